//! The choices of a fit that do not depend on its dynamics or sensors.

use crate::astro::Epoch;
use crate::search::Scope;
use crate::search::guess::Guess;

/// What a fit minimises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The sum of squared residuals.
    #[default]
    Squares,
    /// The sum of their magnitudes, which resists outliers that are left in: the least sum of absolute residuals
    /// (LSAR).
    Absolute,
}

/// When a fit runs the *chain*, a sequential filter on the orbit set of its first track.
///
/// At each instant the set is propagated, projected on the measurements, pruned of the domains that miss them, and
/// merged again (Fossà et al., *A multifidelity approach to robust orbit determination*, section 3.7). The centre of
/// the best domain is one more first guess for the fit, which rejects outliers by its own residuals. The chain needs an
/// Earth orbit and two tracks or more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Chain {
    /// For several passes with at most 40 instants in all, and only as far as takes about a second.
    #[default]
    WhenCheap,
    /// Whenever the first track gives an accurate orbit set.
    Always,
    /// Never.
    Never,
}

/// What a fit estimates of the object's own transmitter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transmitter {
    /// Nothing: it is at its carrier.
    Nominal,
    /// For frequencies, its offset, and any further terms that the data do not rule out.
    #[cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job asks for it"))]
    AsNeeded,
    /// Every term, for frequencies and for range rates.
    Whole,
}

#[derive(Clone, Copy)]
pub(super) struct FitOptions {
    pub transmitter: Transmitter,
    pub loss: Loss,
    pub prune: bool,
    pub chain: Chain,
    pub slice: bool,
    pub set_at_last_tag: bool,
    pub epoch: Option<Epoch>,
    pub guess: Option<Guess>,
    pub scope: Scope,
}
