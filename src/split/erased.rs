//! Any splitter behind one type.

use super::{Split, Splitter};
use crate::taylor::{Polynomial, Standard, Taylor, for_scalar};

/// [`Splitter::judge`], for one polynomial.
pub(crate) trait Judges<P> {
    fn verdict(&self, map: &[P]) -> Option<Split>;
}

impl<S: Splitter, P: Polynomial> Judges<P> for S {
    fn verdict(&self, map: &[P]) -> Option<Split> {
        self.judge(map)
    }
}

/// [`Splitter`] as a trait object.
pub(crate) trait Rule<H>:
    Sync + Judges<Taylor<1, 6>> + Judges<Taylor<2, 6>> + Judges<Standard> + Judges<H>
{
}

impl<S: Splitter, H: Polynomial> Rule<H> for S {}

/// Any splitter, for the [erased polynomials](crate::taylor::pick) and `H`.
#[derive(Clone, Copy)]
pub(crate) struct AnySplitter<'a, H>(pub &'a dyn Rule<H>);

impl<H: Polynomial> Splitter for AnySplitter<'_, H> {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        for_scalar!(self.0, Rule<H> as Judges<P> [Taylor<1, 6>, Taylor<2, 6>, Standard, H]).verdict(map)
    }
}
