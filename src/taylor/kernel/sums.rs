//! Sums of products, such as dot and cross products.
//!
//! In the unrolled kernel a product takes two lanes and a square one, so four lanes make two
//! products, or four squares, in little more than the time of one.

use std::mem::MaybeUninit;
use std::ops::RangeInclusive;

use super::isa::Isa;
use super::job::{Job, Slot, fill};
use super::lanes::Lanes;
use super::product::add_cross_terms;
use super::steps::highest_degree;
use super::unrolled;
use crate::taylor::monomials::{block, count_to};
use crate::taylor::shape::{Array, Coefficients, Shape, Supported};

/// A weight and two factors.
pub(in crate::taylor) type Term<'a, const O: usize, const N: usize> =
    (f64, &'a Coefficients<O, N>, &'a Coefficients<O, N>);

/// The sum of some terms, of which there is at least one, in some degrees. It is added to `out` if
/// `adds`, and else written there, in every degree.
pub(super) struct Sum<'a, const O: usize, const N: usize>
where
    Shape<O, N>: Supported,
{
    pub terms: &'a [Term<'a, O, N>],
    pub degrees: RangeInclusive<usize>,
    pub adds: bool,
}

/// Half of a product: `weight left[i] right[j]` for `i < j`, and half of that for `i = j`.
#[derive(Clone, Copy)]
struct Lane {
    weight: f64,
    left: *const f64,
    right: *const f64,
}

impl<const O: usize, const N: usize> Job<O, N> for &mut Sum<'_, O, N>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, _: *const f64) {
        // SAFETY: `out` is read only once `adds` holds, and the terms are whole polynomials.
        unsafe {
            let products = self.terms.iter().map(|(weight, a, b)| weight * (a.as_slice()[0] * b.as_slice()[0]));
            let constant = products.fold(if self.adds { *out } else { -0.0 }, |sum, product| sum + product);
            if const { I::WIDE && O > 2 && highest_degree(O, N) == O } {
                let idle = Lane { weight: 0.0, left: a, right: a };
                let (mut lanes, mut used) = ([idle; 5], 0);
                for (index, &(weight, a, b)) in self.terms.iter().enumerate() {
                    let (left, right) = (a.as_slice().as_ptr(), b.as_slice().as_ptr());
                    if left == right {
                        lanes[used] = Lane { weight: 2.0 * weight, left, right };
                        used += 1;
                    } else {
                        (lanes[used], lanes[used + 1]) =
                            (Lane { weight, left, right }, Lane { weight, left: right, right: left });
                        used += 2;
                    }
                    while used >= 4 || (used > 0 && index + 1 == self.terms.len()) {
                        self.four_lanes::<I>(out, [lanes[0], lanes[1], lanes[2], lanes[3]]);
                        (lanes, used) = ([lanes[4], idle, idle, idle, idle], used.saturating_sub(4));
                    }
                }
            } else {
                for &term in self.terms {
                    self.one_term::<I>(out, term);
                }
            }
            if *self.degrees.start() == 0 {
                *out = constant;
            }
        }
    }
}

impl<const O: usize, const N: usize> Sum<'_, O, N>
where
    Shape<O, N>: Supported,
{
    /// Takes in what the left factors' constant parts give.
    ///
    /// # Safety
    /// As for [`Job::run`].
    #[inline(always)]
    unsafe fn constant_terms<I: Isa, const W: usize>(&mut self, out: *mut f64, lanes: [Lane; W]) {
        let span = block::<O, N>(*self.degrees.start()).start..count_to::<O, N>(*self.degrees.end());
        // SAFETY: `count_to` has checked that the span is inside a polynomial.
        unsafe {
            let factors = lanes.map(|lane| lane.weight * *lane.left);
            let rest = |k: usize, start: f64| {
                let mut sum = start;
                for lane in 1..W {
                    sum = I::mul_add(factors[lane], *lanes[lane].right.add(k), sum);
                }
                sum
            };
            if !std::mem::replace(&mut self.adds, true) {
                let all = 0..Coefficients::<O, N>::LEN;
                fill(
                    out,
                    all,
                    #[inline(always)]
                    |k| rest(k, factors[0] * *lanes[0].right.add(k)),
                );
            } else if O < 3 || factors != [0.0; W] {
                fill(
                    out,
                    span,
                    #[inline(always)]
                    |k| rest(k, I::mul_add(factors[0], *lanes[0].right.add(k), *out.add(k))),
                );
            }
        }
    }

    /// # Safety
    /// As for [`Job::run`], with every degree unrolled.
    #[inline(always)]
    unsafe fn four_lanes<I: Isa>(&mut self, out: *mut f64, lanes: [Lane; 4]) {
        let mut scratch = MaybeUninit::<[Array<I::Quad, O, N>; 2]>::uninit();
        // SAFETY: the scratch has two vectors a coefficient, and `constant_terms` has written `out`.
        unsafe {
            self.constant_terms::<I, 4>(out, lanes);
            let (lefts, rights) = (lanes.map(|lane| lane.left), lanes.map(|lane| lane.right));
            let weights = Some(I::Quad::of(lanes.map(|lane| lane.weight)));
            let degrees = self.degrees.clone();
            unrolled::add::<I, I::Quad, 4, O, N>(out, [lefts, rights], weights, scratch.as_mut_ptr().cast(), degrees);
        }
    }

    /// # Safety
    /// As for [`Job::run`].
    #[inline(always)]
    unsafe fn one_term<I: Isa>(&mut self, out: *mut f64, (weight, a, b): Term<O, N>) {
        let (mut a, b, mut weighted) = (a.as_slice().as_ptr(), b.as_slice().as_ptr(), Slot::<O, N>::uninit());
        // SAFETY: `constant_terms` has written `out`, and `weighted` is whole before it is read.
        unsafe {
            self.constant_terms::<I, 2>(out, [Lane { weight, left: a, right: b }, Lane { weight, left: b, right: a }]);
            if const { O > 1 } {
                if weight != 1.0 {
                    let all = 0..Coefficients::<O, N>::LEN;
                    fill(
                        weighted.as_mut_ptr().cast(),
                        all,
                        #[inline(always)]
                        |k| weight * *a.add(k),
                    );
                    a = weighted.as_ptr().cast();
                }
                add_cross_terms::<I, O, N>(out, a, b, *self.degrees.start(), *self.degrees.end());
            }
        }
    }
}
