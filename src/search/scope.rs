//! How far a search goes.

/// The most [rivals](crate::set::Rival) that are listed, unless a caller asks for another number.
pub const MAX_RIVALS: usize = 40;
/// So many of the best candidates get a treatment that is too costly for all.
pub(super) const FINALISTS: usize = 3;

/// How far a search goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scope {
    /// The most rivals that are wanted.
    pub rivals: usize,
    pub reach: Reach,
    pub rejects: Rejects,
}

/// Where a search looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    /// From the caller's guesses alone.
    Guesses,
    /// Also at their neighbours with other counts of revolutions, because a guess is known to fit.
    Neighbours,
    Everywhere,
}

/// What an orbit may leave out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rejects {
    Nothing,
    Instants,
    Passes,
}

impl Default for Scope {
    fn default() -> Self {
        Self { rivals: MAX_RIVALS, reach: Reach::Everywhere, rejects: Rejects::Passes }
    }
}

impl Scope {
    /// For a caller that needs only the best fit, which the population's prior may not have put first.
    pub(super) fn brief() -> Self {
        Self { rivals: FINALISTS, ..Self::default() }
    }
}
