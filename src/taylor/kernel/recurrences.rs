//! Series and quotients, which go degree by degree and never touch a term before it is needed.

use super::isa::Isa;
use super::job::{Job, Slot, fill};
use super::product::add_cross_terms;
use crate::taylor::monomials::count_to;
use crate::taylor::shape::{Coefficients, Shape, Supported};

/// `out = Σ series[k] hᵏ`, where `h` is `scale a` without its constant part, by Horner's rule.
///
/// The k-th partial sum is later multiplied by k such factors, so it is needed only to order
/// `O - k`. All the steps together cost little more than one product.
pub(super) struct Series<'a> {
    pub scale: f64,
    pub series: &'a [f64],
}

impl<const O: usize, const N: usize> Job<O, N> for Series<'_>
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, _: *const f64) {
        let (mut scaled, mut spare) = (Slot::<O, N>::uninit(), Slot::<O, N>::uninit());
        // SAFETY: a step reads the last sum only below its own order, which that sum reaches. The
        // two buffers alternate so that the last step writes all of `out`.
        unsafe {
            let mut step = a;
            if O == 1 || self.scale != 1.0 {
                let all = 0..Coefficients::<O, N>::LEN;
                fill(
                    scaled.as_mut_ptr().cast(),
                    all,
                    #[inline(always)]
                    |k| self.scale * *a.add(k),
                );
                step = scaled.as_ptr().cast();
            }
            let spare = spare.as_mut_ptr().cast::<f64>();
            let (mut next, mut sum) = if O % 2 == 1 { (out, spare) } else { (spare, out) };
            for order in 1..O + 1 {
                let constant = self.series[O + 1 - order];
                fill(
                    next,
                    0..count_to::<O, N>(order),
                    #[inline(always)]
                    |k| constant * *step.add(k),
                );
                *next = self.series[O - order];
                if order > 1 {
                    add_cross_terms::<I, O, N>(next, sum, step, 0, order);
                }
                (next, sum) = (sum, next);
            }
        }
    }
}

/// `out = a / b`, from `out b = a`, at the cost of about one product.
pub(super) struct Quotient;

impl<const O: usize, const N: usize> Job<O, N> for Quotient
where
    Shape<O, N>: Supported,
{
    #[inline(always)]
    unsafe fn run<I: Isa>(self, out: *mut f64, a: *const f64, b: *const f64) {
        let (mut storage, all) = (Slot::<O, N>::uninit(), 0..Coefficients::<O, N>::LEN);
        // SAFETY: both `out` and `divisor` are written whole before they are read. The terms of a
        // degree read only lower degrees of `out`.
        unsafe {
            let (constant, inverse, divisor) = (*a / *b, 1.0 / *b, storage.as_mut_ptr().cast::<f64>());
            fill(
                out,
                all.clone(),
                #[inline(always)]
                |k| I::mul_add(-constant, *b.add(k), *a.add(k)) * inverse,
            );
            *out = constant;
            if const { O > 1 } {
                fill(
                    divisor,
                    all,
                    #[inline(always)]
                    |k| -inverse * *b.add(k),
                );
                for degree in 2..O + 1 {
                    add_cross_terms::<I, O, N>(out, out, divisor, degree, degree);
                }
            }
        }
    }
}
