//! How far a search goes.

/// The most [rivals](crate::set::Rival) that are listed, unless a caller asks for another number.
pub const MAX_RIVALS: usize = 40;
/// Number of best candidates that get a step too costly for all, such as a converged fit under the true dynamics.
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
    /// Also at the orbits with neighbouring counts of revolutions. For a guess that is already known to fit.
    Neighbours,
    /// Over all orbits.
    Everywhere,
}

/// What a fit may reject as outliers: nothing, single instants, or also whole passes.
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
    /// For a caller that needs only the best fit. A few rivals are kept, since the population prior may rank one above
    /// it.
    pub(super) fn brief() -> Self {
        Self { rivals: FINALISTS, ..Self::default() }
    }
}
