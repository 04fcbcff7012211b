//! The residuals of a ring (an orbit without its phase) against observations, and the phase that each pass implies.

use super::families::TrialOrbit;
use super::ring::{MeanOrbit, Ring};
use crate::estimate::Dual;
use crate::observe::Noise;

/// Each member of a sequence is compared with this many after it, so that one blunder does not cut it in two.
const NEIGHBOURS: usize = 2;

/// Where on a ring one pass puts the object.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    /// Time since the rings' reference epoch, s.
    pub time: f64,
    /// The mean longitude at the reference epoch, rad, that brings the object to this pass.
    pub origin: Dual,
    /// Sigma of that longitude from measurement noise, rad.
    pub sigma: f64,
}

/// The residuals and phases of the passes for one ring, with derivatives by its elements.
#[derive(Default)]
pub(super) struct RingMisses {
    /// Residuals, in sigmas that include the ring's model error.
    pub misses: Vec<Dual>,
    /// One for each pass, in time order.
    pub phases: Vec<Phase>,
}

/// Observations in a form that a ring can be fitted to.
pub(super) trait Evidence {
    /// The residuals and phases for one ring.
    fn read(&self, orbit: &MeanOrbit<Dual>) -> RingMisses;

    /// A random ring of the trial's shape that agrees with one pass; `None` if a quick test shows that it cannot agree
    /// with the others.
    fn ring(&self, trial: &TrialOrbit, noise: &mut Noise) -> Option<Ring>;
}

/// Each member of a sequence, paired with each of the next [`NEIGHBOURS`].
pub(super) fn neighbours<T>(members: &[T]) -> impl Iterator<Item = (&T, &T)> {
    members
        .iter()
        .enumerate()
        .flat_map(|(k, first)| members[k + 1..].iter().take(NEIGHBOURS).map(move |second| (first, second)))
}

/// A random element; `None` if there are none.
pub(super) fn pick<'a, T>(things: &'a [T], noise: &mut Noise) -> Option<&'a T> {
    things.get((noise.uniform() * things.len() as f64) as usize)
}
