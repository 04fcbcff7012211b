//! How a large shape's variables are divided for the product by [blocks](super::blocks), and the table that drives it.
#![allow(long_running_const_eval)]

use std::ops::Range;

use super::steps::{block_len, can_unroll, highest_degree, pair_count};
use crate::taylor::monomials::count_below;

/// The indices of two outer monomials, the lower first, and of their product.
pub type OuterPair = [u32; 3];

/// The length of the table of pairs, for a shape whose number of coefficients has so many binary digits.
pub const fn pair_capacity(digits: u32) -> usize {
    2 << digits
}

/// How many unordered pairs of monomials have a product of this degree.
const fn pairs_of(degree: usize, nvars: usize) -> usize {
    pair_count(degree, nvars) + block_len(degree, nvars)
}

pub(crate) struct Outer<const O: usize, const N: usize>;

impl<const O: usize, const N: usize> Outer<O, N> {
    /// The most variables whose product is unrolled, or one more if pairs would outnumber coefficients. It is 0
    /// where blocks do not serve: the whole shape is unrolled, or they are so small that their pairs outgrow the table.
    pub(super) const INNER_VARIABLES: usize = {
        let mut inner = N;
        while inner > 0 && highest_degree(O, inner) < O {
            inner -= 1;
        }
        let len = count_below(O + 1, N);
        if inner + 1 < N && can_unroll(O, inner + 1) && Self::pairs_below(O + 1, N - inner) > len {
            inner += 1;
        }
        let capacity = pair_capacity(len.ilog2() + 1);
        if 1 < inner && inner < N && Self::pairs_below(O + 1, N - inner) <= capacity { inner } else { 0 }
    };

    const ENDS: &'static [usize; O] = &{
        let (mut ends, mut degree) = ([0; O], 0);
        while Self::INNER_VARIABLES > 0 && degree < O {
            ends[degree] = Self::pairs_below(degree + 2, N - Self::INNER_VARIABLES);
            degree += 1;
        }
        ends
    };

    const fn pairs_below(degree: usize, outer: usize) -> usize {
        if degree == 0 { 0 } else { Self::pairs_below(degree - 1, outer) + pairs_of(degree - 1, outer) }
    }

    /// Where the pairs whose product has this degree stand in the table.
    #[inline(always)]
    pub(super) fn pairs_of_degree(degree: usize) -> Range<usize> {
        let end = |degree: usize| if degree == 0 { 1 } else { Self::ENDS[degree - 1] };
        if degree == 0 { 0..1 } else { end(degree - 1)..end(degree) }
    }

    /// Every pair of outer monomials, by the degree of their product.
    pub const fn pairs<const CAPACITY: usize>(exponents: &[u8], shifts: &[u32]) -> [OuterPair; CAPACITY] {
        let (mut pairs, mut count) = ([[0; 3]; CAPACITY], 1);
        if Self::INNER_VARIABLES == 0 {
            return pairs;
        }
        let (outer, len) = (N - Self::INNER_VARIABLES, exponents.len() / N);
        let monomials = Self::outer_monomials::<CAPACITY>(exponents, outer);
        let mut degree = 1;
        while degree <= O {
            let (mut left, mut low) = (0, 0);
            while 2 * low <= degree {
                let (mut right, end) = (count_below(degree - low, outer), count_below(degree - low + 1, outer));
                if right < left {
                    right = left;
                }
                let first = count;
                while right < end {
                    pairs[count] = [monomials[left], monomials[right], monomials[right]];
                    (count, right) = (count + 1, right + 1);
                }
                // Multiplies the whole row by the left monomial, one variable at a time.
                let (mut variable, mut power) = (0, 0);
                while variable < outer {
                    if power == exponents[monomials[left] as usize * N + variable] {
                        (variable, power) = (variable + 1, 0);
                        continue;
                    }
                    let mut k = first;
                    while k < count {
                        pairs[k][2] = shifts[variable * len + pairs[k][2] as usize];
                        k += 1;
                    }
                    power += 1;
                }
                left += 1;
                low += (left == count_below(low + 1, outer)) as usize;
            }
            degree += 1;
        }
        pairs
    }

    /// The indices of the monomials in the first `outer` variables alone.
    const fn outer_monomials<const CAPACITY: usize>(exponents: &[u8], outer: usize) -> [u32; CAPACITY] {
        let (mut monomials, mut count, mut index) = ([0; CAPACITY], 0, 0);
        while index * N < exponents.len() {
            let mut variable = outer;
            while variable < N && exponents[index * N + variable] == 0 {
                variable += 1;
            }
            if variable == N {
                monomials[count] = index as u32;
                count += 1;
            }
            index += 1;
        }
        monomials
    }
}
