//! Where each degree lies among the coefficients of a shape that is known only at run time.
//!
//! In the order of [`Taylor::coefficients`](crate::taylor::Taylor::coefficients), the terms of degree `d` in `n`
//! variables are laid out as a polynomial of order `d` in the last `n - 1`. Products and changes of basis recurse on
//! that, so they need no table of exponents.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

/// Pascal's triangle, as the number of monomials below each degree in each number of variables.
pub(super) struct Layout {
    counts: SmallVec<[usize; 256]>,
    degrees: usize,
}

impl Layout {
    /// For a shape whose length does not overflow, and all smaller ones.
    pub fn new(order: usize, nvars: usize) -> Self {
        let degrees = order + 2;
        let mut counts: SmallVec<_> = smallvec![0; degrees * (nvars + 1)];
        for place in (0..counts.len()).filter(|place| place % degrees > 0) {
            counts[place] = if place < degrees { 1 } else { counts[place - 1] + counts[place - degrees] };
        }
        Self { counts, degrees }
    }

    /// The indices of the terms of one degree.
    #[inline]
    pub fn block(&self, degree: usize, nvars: usize) -> Range<usize> {
        let place = nvars * self.degrees + degree;
        self.counts[place]..self.counts[place + 1]
    }
}
