//! What observations say of a ring, whatever the time that the object takes to go round it.

use super::families::TrialOrbit;
use super::ring::{MeanOrbit, Ring};
use crate::estimate::Dual;
use crate::observe::Noise;

/// Each member of a sequence is compared with this many after it, so that one blunder does not cut it in two.
const NEIGHBOURS: usize = 2;

/// Where on a ring one pass puts the object.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    /// From the theory's epoch, s.
    pub time: f64,
    /// The mean longitude at the theory's epoch that would bring it there.
    pub origin: Dual,
    /// What the measurements' noise does to that, rad.
    pub sigma: f64,
}

/// Some passes against one ring, with derivatives by its elements.
#[derive(Default)]
pub(super) struct RingMisses {
    /// In sigmas that allow for the theory's error.
    pub misses: Vec<Dual>,
    /// One a pass, in time order.
    pub phases: Vec<Phase>,
}

pub(super) trait Evidence {
    fn read(&self, orbit: &MeanOrbit<Dual>) -> RingMisses;

    /// A ring of the trial's shape that agrees with one of the passes; `None` if a glance shows
    /// that it cannot agree with the others.
    fn ring(&self, trial: &TrialOrbit, noise: &mut Noise) -> Option<Ring>;
}

/// The pairs that are compared in a sequence.
pub(super) fn neighbours<T>(members: &[T]) -> impl Iterator<Item = (&T, &T)> {
    members
        .iter()
        .enumerate()
        .flat_map(|(k, first)| members[k + 1..].iter().take(NEIGHBOURS).map(move |second| (first, second)))
}

/// One of some things, at random.
pub(super) fn pick<'a, T>(things: &'a [T], noise: &mut Noise) -> Option<&'a T> {
    things.get((noise.uniform() * things.len() as f64) as usize)
}
