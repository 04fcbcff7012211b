//! The crates `hyperjet` and `num-dual`, whose shapes are fixed when compiled, like ours. They hold derivatives where we
//! hold coefficients, and reach orders 3 and 2. Only products in six variables are compared.

use std::hint::black_box;
use std::ops::Mul;

use hyperjet::jets::{Jet1, Jet2, Jet3};
use nalgebra::SMatrix;
use num_dual::{Derivative, Dual2SVec64, DualSVec64};

use super::{Contender, Operation, Problem};

const N: usize = 6;

/// The derivative by some variables, which are in falling order.
type Derivatives<'a> = &'a dyn Fn(&[usize]) -> f64;

trait Jet: Copy + Mul<Output = Self> + 'static {
    fn new(derivative: Derivatives) -> Self;
    fn derivative(&self, by: &[usize]) -> f64;
}

/// The place of a derivative among those of its order, in a packed lower triangle or tetrahedron.
fn packed(by: &[usize]) -> usize {
    let figurate =
        |(dimension, &k): (usize, &usize)| (0..=dimension).fold(1, |count, step| count * (k + step) / (step + 1));
    by.iter().rev().enumerate().map(figurate).sum()
}

fn triangle<const LEN: usize>(order: u32, derivative: Derivatives) -> [f64; LEN] {
    let mut all = [0.0; LEN];
    let digits = |number: usize| (0..order).map(|place| number / N.pow(place) % N).collect::<Vec<_>>();
    for by in (0..N.pow(order)).map(digits).filter(|by| by.is_sorted_by(|a, b| a >= b)) {
        all[packed(&by)] = derivative(&by);
    }
    all
}

macro_rules! hyperjet {
    ($jet:ty: $($field:ident $order:literal)*) => {
        impl Jet for $jet {
            fn new(derivative: Derivatives) -> Self {
                Self { value: derivative(&[]), $($field: triangle($order, derivative)),* }
            }

            fn derivative(&self, by: &[usize]) -> f64 {
                [&[self.value][..], $(&self.$field),*][by.len()][packed(by)]
            }
        }
    };
}
hyperjet!(Jet1<N>: grad 1);
hyperjet!(Jet2<N, 21>: grad 1 hess 2);
hyperjet!(Jet3<N, 21, 56>: grad 1 hess 2 tens 3);

impl Jet for DualSVec64<N> {
    fn new(derivative: Derivatives) -> Self {
        Self::new(derivative(&[]), Derivative::some(SMatrix::from_fn(|k, _| derivative(&[k]))))
    }

    fn derivative(&self, by: &[usize]) -> f64 {
        by.first().map_or(self.re, |&k| self.eps.unwrap_generic(nalgebra::Const, nalgebra::U1)[k])
    }
}

impl Jet for Dual2SVec64<N> {
    fn new(derivative: Derivatives) -> Self {
        let (first, second) =
            (SMatrix::from_fn(|_, k| derivative(&[k])), SMatrix::from_fn(|j, k| derivative(&[j.max(k), j.min(k)])));
        Self::new(derivative(&[]), Derivative::some(first), Derivative::some(second))
    }

    fn derivative(&self, by: &[usize]) -> f64 {
        let six = nalgebra::Const::<N>;
        match *by {
            [k] => self.v1.unwrap_generic(nalgebra::U1, six)[k],
            [j, k] => self.v2.unwrap_generic(six, six)[(j, k)],
            _ => self.re,
        }
    }
}

struct Product<J> {
    /// For each monomial, its variables, and the ratio of its derivative to its coefficient.
    monomials: Vec<(Vec<usize>, f64)>,
    factors: [J; 2],
}

fn product<J: Jet>(problem: &Problem) -> Option<Box<dyn Contender>> {
    let monomial = |exponents: &Vec<u8>| {
        let variables = (0..N).rev().flat_map(|k| std::iter::repeat_n(k, exponents[k].into())).collect();
        (variables, exponents.iter().flat_map(|&power| 1..=power).map(f64::from).product())
    };
    let monomials: Vec<(Vec<_>, f64)> = problem.exponents.iter().map(monomial).collect();
    let factors = [&problem.left[0], &problem.right[0]].map(|coefficients| {
        J::new(&|by| {
            monomials.iter().zip(coefficients).find(|(own, _)| own.0 == by).map_or(f64::NAN, |(own, c)| own.1 * c)
        })
    });
    Some(Box::new(Product { monomials, factors }))
}

impl<J: Jet> Contender for Product<J> {
    fn run(&mut self, times: u64) {
        for _ in 0..times {
            black_box(&(*black_box(&self.factors[0]) * *black_box(&self.factors[1])));
        }
    }

    fn result(&self) -> Vec<f64> {
        let product = self.factors[0] * self.factors[1];
        self.monomials.iter().map(|(by, ratio)| product.derivative(by) / ratio).collect()
    }
}

pub fn hyperjet(problem: &Problem) -> Option<Box<dyn Contender>> {
    match (problem.operation, problem.nvars, problem.order) {
        (Operation::Product, N, 1) => product::<Jet1<N>>(problem),
        (Operation::Product, N, 2) => product::<Jet2<N, 21>>(problem),
        (Operation::Product, N, 3) => product::<Jet3<N, 21, 56>>(problem),
        _ => None,
    }
}

pub fn num_dual(problem: &Problem) -> Option<Box<dyn Contender>> {
    match (problem.operation, problem.nvars, problem.order) {
        (Operation::Product, N, 1) => product::<DualSVec64<N>>(problem),
        (Operation::Product, N, 2) => product::<Dual2SVec64<N>>(problem),
        _ => None,
    }
}
