//! From an osculating state to SGP4's mean elements.

use super::elements::{MeanElements, is_deep_space};
use super::theory::Theory;
use crate::astro::{Coordinates, Epoch, State, gcrf_to_teme};
use crate::dynamics::DynamicsError;
use crate::taylor::Real;

const MAX_PASSES: usize = 40;
/// In equinoctial elements, with the mean motion relative: 0.1 µm in low orbit.
const CONVERGED: f64 = 2e-14;
/// A mean eccentricity or sine of the inclination under this counts as zero.
const SINGULAR: f64 = 1e-5;

/// Mean equinoctial elements, found by adding to them what their state misses.
pub(super) struct Inversion {
    coordinates: Coordinates,
    bstar: f64,
    epoch: Epoch,
    mean: [f64; 6],
    /// What is still missed. Near the equator, some deep-space states have no mean elements; adding
    /// this to every result keeps the trajectory continuous with its start.
    miss: [f64; 6],
    passes: usize,
}

fn size(miss: &[f64; 6], mean: &[f64; 6]) -> f64 {
    miss[1..].iter().fold((miss[0] / mean[0]).abs(), |most, x| most.max(x.abs()))
}

impl Inversion {
    pub fn solve(teme: &State, bstar: f64, epoch: Epoch) -> Result<Self, DynamicsError> {
        let coordinates = Coordinates::alternate_equinoctial(teme);
        let target = coordinates.of(teme);
        if !target.iter().all(|x| x.is_finite()) {
            return Err(DynamicsError::Unsupported("SGP4 needs a bound orbit"));
        }
        let mut best = Self { coordinates, bstar, epoch, mean: target, miss: [0.0; 6], passes: 1 };
        best.miss = best.miss(&target, &target)?;
        let (mut mean, mut miss) = (best.mean, best.miss);
        for passes in 2..MAX_PASSES {
            if size(&miss, &mean) < CONVERGED {
                break;
            }
            mean = std::array::from_fn(|k| mean[k] + miss[k]);
            miss = best.miss(&mean, &target)?;
            if size(&miss, &mean) < 0.99 * size(&best.miss, &best.mean) {
                best = Self { mean, miss, passes, ..best };
            }
        }
        Ok(best)
    }

    fn classical<T: Real>(&self, &[mean_motion, f, g, h, k, longitude]: &[T; 6]) -> MeanElements<T> {
        let (eccentricity, tilt) = (f.hypot(g), h.hypot(k).atan() * 2.0);
        let (node, apse) = (k.atan2(h), g.atan2(f));
        let prograde = MeanElements {
            mean_motion,
            eccentricity,
            inclination: tilt,
            node,
            perigee: apse - node,
            mean_anomaly: longitude - apse,
        };
        if self.coordinates == (Coordinates::AlternateEquinoctial { retrograde: false }) {
            return prograde;
        }
        // Turning the axes back over swaps the ascending and the descending node.
        let half_turn = std::f64::consts::PI;
        MeanElements {
            inclination: -tilt + half_turn,
            node: -node + half_turn,
            perigee: prograde.perigee + half_turn,
            ..prograde
        }
    }

    fn miss<T: Real>(&self, mean: &[T; 6], target: &[T; 6]) -> Result<[T; 6], DynamicsError> {
        let state = Theory::new(&self.classical(mean), self.bstar, self.epoch)?.teme_state(self.epoch)?;
        let reached = self.coordinates.near(self.coordinates.of(&state), &target.each_ref().map(T::value));
        Ok(std::array::from_fn(|k| target[k] - reached[k]))
    }

    /// The mean elements of a state whose centre is the one solved for. The higher terms converge
    /// at the rate of the centre, and get as many passes.
    pub fn expand<T: Real>(&self, teme: &State<T>) -> Result<MeanElements<T>, DynamicsError> {
        let target = self.coordinates.of(teme);
        let mut mean: [T; 6] = std::array::from_fn(|k| target[k].with_value(self.mean[k]));
        for _ in 0..if T::ORDER == 0 { 0 } else { self.passes.clamp(3, 12) } {
            let miss = self.miss(&mean, &target)?;
            mean = std::array::from_fn(|k| (mean[k] + miss[k]).with_value(self.mean[k]));
        }
        Ok(self.classical(&mean))
    }

    /// Whether SGP4's own expansion is of use over the unit box.
    ///
    /// The terms that are not smooth at a zero eccentricity or inclination are of second order in
    /// the perturbations, and grow by `variation / distance` with each order of the expansion.
    pub fn is_smooth_over<T: Real>(&self, teme: &State<T>) -> bool {
        if T::ORDER == 0 {
            return true;
        }
        let [_, f, g, h, k, _] = self.coordinates.of(teme).map(|element| element.variation());
        let growth = |variation: f64, distance: f64| {
            if distance < SINGULAR { f64::INFINITY } else { (variation / distance).powi(T::ORDER as i32 - 1) }
        };
        // Without drag, the near-Earth theory is smooth in the eccentricity, but for rounding.
        let only_rounding = self.bstar == 0.0 && !is_deep_space(self.mean[0] * 60.0);
        size(&self.miss, &self.mean) < 1e-9
            && growth(f.hypot(g), self.mean[1].hypot(self.mean[2])) < if only_rounding { 1e8 } else { 1e2 }
            && growth(h.hypot(k), self.mean[3].hypot(self.mean[4])) < 1e2
    }

    pub fn gcrf_state<T: Real>(&self, theory: &Theory<T>, epoch: Epoch) -> Result<State<T>, DynamicsError> {
        let mut teme = theory.teme_state(epoch)?;
        if size(&self.miss, &self.mean) > 1e3 * CONVERGED {
            let elements = self.coordinates.of(&teme);
            teme = self.coordinates.state(&std::array::from_fn(|k| elements[k] + self.miss[k]));
        }
        Ok(teme.rotated(&gcrf_to_teme(epoch).transpose()))
    }
}
