//! One operation on the same dense inputs, in this crate and in each peer that is installed.
//!
//! The C libraries are loaded at run time from the paths in `ORBITSET_DACE` and `ORBITSET_GTPSA`.
//! `tools/peers.py` installs them and sets both.
#![allow(unsafe_code)]

mod dace;
mod dace_rs;
mod gtpsa;
mod jets;

use std::hint::black_box;

use orbitset::taylor::{Shape, Supported, Taylor, map};
use rand::{Rng, SeedableRng};

#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(dead_code, reason = "not every benchmark times every operation")]
pub enum Operation {
    Product,
    Quotient,
    Root,
    Sine,
    Atan2,
    Composition,
    Inversion,
}

/// The inputs, as coefficients in the order of `exponents`.
pub struct Problem {
    operation: Operation,
    order: usize,
    nvars: usize,
    exponents: Vec<Vec<u8>>,
    left: Vec<Vec<f64>>,
    right: Vec<Vec<f64>>,
}

/// A library that holds the inputs and is ready to be timed.
pub trait Contender {
    fn run(&mut self, times: u64);
    /// The coefficients of every component of the last result.
    fn result(&self) -> Vec<f64>;
}

struct Ours<const O: usize, const N: usize>
where
    Shape<O, N>: Supported,
{
    operation: Operation,
    left: [Taylor<O, N>; N],
    right: [Taylor<O, N>; N],
    out: [Taylor<O, N>; N],
}

impl<const O: usize, const N: usize> Contender for Ours<O, N>
where
    Shape<O, N>: Supported,
{
    fn run(&mut self, times: u64) {
        fn repeat<A, R>(times: u64, out: &mut R, a: &A, b: &A, f: impl Fn(&A, &A) -> R) {
            for _ in 0..times {
                black_box(&f(black_box(a), black_box(b)));
            }
            *out = f(a, b);
        }
        let (out, a, b) = (&mut self.out, &self.left, &self.right);
        match self.operation {
            Operation::Product => repeat(times, &mut out[0], &a[0], &b[0], |a, b| a * b),
            Operation::Quotient => repeat(times, &mut out[0], &a[0], &b[0], |a, b| a / b),
            Operation::Root => repeat(times, &mut out[0], &a[0], &b[0], |a, _| a.sqrt()),
            Operation::Sine => repeat(times, &mut out[0], &a[0], &b[0], |a, _| a.sin()),
            Operation::Atan2 => repeat(times, &mut out[0], &a[0], &b[0], |a, b| a.atan2(*b)),
            Operation::Composition => repeat(times, out, a, b, map::compose),
            Operation::Inversion => repeat(times, out, a, b, |a, _| map::invert(a).expect("regular")),
        }
    }

    fn result(&self) -> Vec<f64> {
        let components = &self.out[..self.operation.components(N)];
        components.iter().flat_map(|p| p.coefficients().to_vec()).collect()
    }
}

impl Operation {
    fn components(self, nvars: usize) -> usize {
        if matches!(self, Self::Composition | Self::Inversion) { nvars } else { 1 }
    }
}

/// Hands each library to `time` in turn, ours first, once its result has been checked against ours.
/// Component `k` of each input is near variable `k + shift`.
pub fn each<const O: usize, const N: usize>(
    operation: Operation,
    shift: usize,
    mut time: impl FnMut(&str, &mut dyn Contender),
) where
    Shape<O, N>: Supported,
{
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let is_map = operation.components(2) == 2;
    let mut dense = |component: usize| {
        let mut p = Taylor::<O, N>::default();
        p.coefficients_mut().fill_with(|| rng.random_range(-0.1..0.1));
        p.with_value(if is_map { 0.0 } else { 1.5 }) + Taylor::variable((component + shift) % N)
    };
    let (left, right) = (std::array::from_fn(&mut dense), std::array::from_fn(&mut dense));
    let plain =
        |map: &[Taylor<O, N>; N]| map[..operation.components(N)].iter().map(|p| p.coefficients().to_vec()).collect();
    let exponents = left[0].terms().map(|(e, _)| e.to_vec()).collect();
    let problem = Problem { operation, order: O, nvars: N, exponents, left: plain(&left), right: plain(&right) };
    compare(&problem, &mut Ours { operation, left, right, out: left }, &mut time);
}

fn compare(problem: &Problem, ours: &mut dyn Contender, time: &mut dyn FnMut(&str, &mut dyn Contender)) {
    type Prepare = fn(&Problem) -> Option<Box<dyn Contender>>;
    ours.run(1);
    let expected = ours.result();
    let scale = expected.iter().fold(0.0, |most, c| c.abs().max(most));
    time("orbitset", ours);
    let peers: [(&str, Prepare); 5] = [
        ("GTPSA", gtpsa::prepare),
        ("DACE", dace::prepare),
        ("dace-rs", dace_rs::prepare),
        ("hyperjet", jets::hyperjet),
        ("num-dual", jets::num_dual),
    ];
    for (name, prepare) in peers {
        let Some(mut peer) = prepare(problem) else { continue };
        peer.run(1);
        let result = peer.result();
        let agrees =
            result.len() == expected.len() && result.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-11 * scale);
        assert!(
            agrees,
            "{name} disagrees on {:?} at order {}, {} variables",
            problem.operation, problem.order, problem.nvars
        );
        time(name, peer.as_mut());
    }
}

/// The library that an environment variable names. It stays loaded, so its functions stay valid.
fn load(variable: &str) -> Option<&'static libloading::Library> {
    let path = std::env::var_os(variable)?;
    // SAFETY: whoever sets the variable vouches that it names the library.
    let library = unsafe { libloading::Library::new(&path) };
    Some(Box::leak(Box::new(library.unwrap_or_else(|error| panic!("{variable}: {error}")))))
}

/// # Safety
/// `F` is the type of the function `name`.
unsafe fn function<F: Copy>(library: &'static libloading::Library, name: &str) -> F {
    // SAFETY: the caller's promise.
    *unsafe { library.get::<F>(name.as_bytes()) }.unwrap_or_else(|error| panic!("{name}: {error}"))
}
