//! The product of a shape too large to unroll, from unrolled products in its last `K` variables.
//!
//! A polynomial is a sum of *outer* monomials, in the other variables, each times an *inner* polynomial. Every degree of an
//! inner polynomial is one run of coefficients, so nothing is rearranged. Two outer monomials `l` and `r` give
//! `a_l b_r + a_r b_l`, which fills the four lanes of the unrolled kernel.

use std::mem::MaybeUninit;
use std::ops::RangeInclusive;

use super::isa::Isa;
use super::job::fill;
use super::lanes::Lanes;
use super::outer::{Outer, OuterPair};
use super::steps::{MAX_DEGREE, block_len};
use super::unrolled::{self, repeat};
use crate::taylor::monomials::count_below;
use crate::taylor::shape::{Coefficients, Shape, Storage, Supported};

/// No inner polynomial that can be unrolled has more coefficients below its order.
const MAX_INNER_LEN: usize = 384;

/// Adds some degrees of the product of the non-constant parts of `a` and `b` to `out`.
///
/// # Safety
/// As for [`add_cross_terms`](super::product::add_cross_terms), and the shape has inner variables.
#[inline(always)]
pub(super) unsafe fn add_outlined<I: Isa, const O: usize, const N: usize>(
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    lowest: usize,
    highest: usize,
) where
    Shape<O, N>: Supported,
{
    // SAFETY: the caller's promise.
    unsafe {
        I::outlined(
            #[inline(always)]
            move || add::<I, O, N>(out, a, b, lowest, highest),
        );
    }
}

/// # Safety
/// As for [`add_outlined`].
#[inline(always)]
unsafe fn add<I: Isa, const O: usize, const N: usize>(
    out: *mut f64,
    a: *const f64,
    b: *const f64,
    lowest: usize,
    highest: usize,
) where
    Shape<O, N>: Supported,
{
    // Chosen in a constant, as in `unrolled::add_degree`.
    let add = const {
        let mut add: unsafe fn(*mut f64, *const f64, *const f64, usize, usize) = |_, _, _, _, _| {};
        repeat!(K in 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 => {
            if I::UNROLL && K == Outer::<O, N>::INNER_VARIABLES {
                add = Blocks::<O, N, K>::add::<I>;
            }
        });
        add
    };
    // SAFETY: the caller's promise.
    unsafe { add(out, a, b, lowest, highest) }
}

#[derive(Clone, Copy)]
struct Blocks<const O: usize, const N: usize, const K: usize> {
    out: *mut f64,
    a: *const f64,
    b: *const f64,
}

impl<const O: usize, const N: usize, const K: usize> Blocks<O, N, K>
where
    Shape<O, N>: Supported,
{
    /// # Safety
    /// As for [`add`].
    #[inline(always)]
    unsafe fn add<I: Isa>(out: *mut f64, a: *const f64, b: *const f64, lowest: usize, highest: usize) {
        let blocks = Self { out, a, b };
        for outer in 0..highest + 1 {
            let pairs = &Shape::<O, N>::OUTER_PAIRS[Outer::<O, N>::pairs_of_degree(outer)];
            let lowest = lowest.saturating_sub(outer);
            // SAFETY: the inner and the outer degree together are in the caller's range.
            unsafe {
                // Most pairs have little left to do, so those loops are compiled for their bounds.
                match highest - outer {
                    0 => blocks.add_pairs::<I>(pairs, 0..=0),
                    1 => blocks.add_pairs::<I>(pairs, lowest..=1),
                    2 => blocks.add_pairs::<I>(pairs, lowest..=2),
                    highest => blocks.add_pairs::<I>(pairs, lowest..=highest),
                }
            }
        }
    }

    /// Adds the given inner degrees of each pair.
    ///
    /// # Safety
    /// As for [`add`], in those degrees plus the pairs' own.
    #[inline(always)]
    unsafe fn add_pairs<I: Isa>(self, pairs: &[OuterPair], degrees: RangeInclusive<usize>) {
        const { assert!(count_below(O, K) <= MAX_INNER_LEN) };
        let (Self { out, a, b }, lowest, highest) = (self, *degrees.start(), *degrees.end());
        let mut scratch = MaybeUninit::<[[I::Quad; MAX_INNER_LEN]; 2]>::uninit();
        // SAFETY: only monomials below the top degree are shifted. A factor's run is read only beside a non-constant
        // monomial, so below the caller's highest degree; and a degree's steps read the runs interleaved before it.
        unsafe {
            let straight = scratch.as_mut_ptr().cast::<I::Quad>();
            let swapped = straight.add(MAX_INNER_LEN);
            // A run times the first inner variable starts the next run.
            let next_run = Shape::<O, N>::SHIFTS.as_ptr().add((N - K) * Coefficients::<O, N>::LEN);
            for pair in pairs {
                let [first_left, first_right, mut target] = pair.map(|index| index as usize);
                let (mut left, mut right) = (first_left, first_right);
                if lowest == 0 && left != 0 {
                    let sum = I::mul_add(*a.add(left), *b.add(right), *out.add(target));
                    *out.add(target) = if left == right { sum } else { I::mul_add(*b.add(left), *a.add(right), sum) };
                }
                let mut origins = [out; MAX_DEGREE + 1];
                repeat!(DEGREE in 1 2 3 4 5 6 7 8 9 10 11 12 => {
                    if const { DEGREE <= O } && DEGREE <= highest {
                        [left, right, target] = [left, right, target].map(|run| *next_run.add(run) as usize);
                        let (start, len) = const { (count_below(DEGREE, K), block_len(DEGREE, K)) };
                        if DEGREE >= lowest {
                            if first_left != 0 && left != right {
                                self.add_multiples::<I, 2>(target, len, [(first_left, right), (first_right, left)]);
                            } else if first_right != 0 {
                                self.add_multiples::<I, 1>(target, len, [(first_right, left)]);
                            }
                            origins[DEGREE] = out.add(target - start);
                        }
                        if const { DEGREE < O } && DEGREE < highest {
                            let (a_left, b_left) = (a.add(left), b.add(left));
                            let (a_right, b_right) = (a.add(right), b.add(right));
                            I::Quad::interleave(swapped.add(start), [b_right, a_right, b_left, a_left], len);
                            if const { 2 * DEGREE <= O } && 2 * DEGREE <= highest {
                                I::Quad::interleave(straight.add(start), [a_left, b_left, a_right, b_right], len);
                                if left == right {
                                    // Both halves of the lanes hold the one product.
                                    for k in start..start + len {
                                        *straight.add(k) = I::Quad::of([0.5; 4]).mul(*straight.add(k));
                                    }
                                }
                            }
                        }
                    }
                });
                // These come last, so that they need not wait for what has just been stored.
                repeat!(DEGREE in 2 3 4 5 6 7 8 9 10 11 12 => {
                    if const { DEGREE <= O } && degrees.contains(&DEGREE) {
                        unrolled::add_degree::<I, I::Quad, 4, O, K, DEGREE>(origins[DEGREE], straight, swapped);
                    }
                });
            }
        }
    }

    /// For each `(constant, run)`, adds `a[constant] b[run..] + b[constant] a[run..]` to the run at `target`.
    ///
    /// # Safety
    /// The processor has `I`, and every run has `len` initialised coefficients.
    #[inline(always)]
    unsafe fn add_multiples<I: Isa, const COUNT: usize>(
        self,
        target: usize,
        len: usize,
        terms: [(usize, usize); COUNT],
    ) {
        let Self { out, a, b } = self;
        // SAFETY: the caller's promise.
        unsafe {
            let (out, terms) =
                (out.add(target), terms.map(|(constant, run)| (*a.add(constant), *b.add(constant), run)));
            fill(
                out,
                0..len,
                #[inline(always)]
                |k| {
                    let mut sum = *out.add(k);
                    for (a0, b0, run) in terms {
                        sum = I::mul_add(a0, *b.add(run + k), I::mul_add(b0, *a.add(run + k), sum));
                    }
                    sum
                },
            );
        }
    }
}
