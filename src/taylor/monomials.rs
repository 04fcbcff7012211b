//! The order of the monomials.
//!
//! Monomials are graded: by total degree, then by falling exponent of the first variable, of the
//! second, and so on. In two variables: 1, x, y, x², xy, y², x³. So truncation keeps a prefix, and
//! an index does not depend on the order of the polynomial.
#![allow(long_running_const_eval)]

use std::ops::Range;

/// How many monomials in `nvars` variables have a degree below `degree`.
#[inline(always)]
pub(super) const fn count_below(degree: usize, nvars: usize) -> usize {
    if degree == 0 {
        return 0;
    }
    let (mut count, mut k) = (1, 1);
    while k < degree {
        count = count * (nvars + k) / k;
        k += 1;
    }
    count
}

/// The number of coefficients of a shape; `None` if that overflows.
pub(crate) fn length(order: usize, nvars: usize) -> Option<usize> {
    let (fewer, more) = (order.min(nvars), order.max(nvars));
    (1..=fewer).try_fold(1_usize, |count, k| Some(count.checked_mul(more.checked_add(k)?)? / k))
}

/// Where each degree ends, so that run-time code divides nothing.
struct Ends<const O: usize, const N: usize>;

impl<const O: usize, const N: usize> Ends<O, N> {
    const AFTER_DEGREE: &'static [usize; O] = &{
        let (mut ends, mut k) = ([0; O], 0);
        while k < O {
            ends[k] = count_below(k + 2, N);
            k += 1;
        }
        ends
    };
}

/// How many monomials have at most this degree, which is at most `O`.
#[inline(always)]
pub(super) const fn count_to<const O: usize, const N: usize>(degree: usize) -> usize {
    if degree == 0 { 1 } else { Ends::<O, N>::AFTER_DEGREE[degree - 1] }
}

/// The indices of the monomials of one degree, which is at most `O`.
#[inline(always)]
pub(super) const fn block<const O: usize, const N: usize>(degree: usize) -> Range<usize> {
    let start = if degree == 0 { 0 } else { count_to::<O, N>(degree - 1) };
    start..count_to::<O, N>(degree)
}

/// The index of a monomial.
pub(super) const fn index_of<const N: usize>(exponents: &[u8; N]) -> usize {
    let (mut index, mut tail_degree, mut tail) = (0, 0, 1);
    while tail <= N {
        tail_degree += exponents[N - tail] as usize;
        index += count_below(tail_degree, tail);
        tail += 1;
    }
    index
}

/// The total degree of a monomial.
pub(super) fn degree_of(exponents: &[u8]) -> usize {
    exponents.iter().map(|&e| usize::from(e)).sum()
}

/// Steps to the next monomial.
pub(super) const fn advance<const N: usize>(exponents: &mut [u8; N]) {
    let last = exponents[N - 1];
    exponents[N - 1] = 0;
    let mut next = N - 1;
    while next > 0 && exponents[next - 1] == 0 {
        next -= 1;
    }
    if next > 0 {
        exponents[next - 1] -= 1;
    }
    exponents[next] = last.wrapping_add(1);
}
