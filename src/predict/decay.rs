//! Finds which orbits of a set re-enter before a given time.
//!
//! The orbits are ranked by a proxy for their lifetime, the [`endurance`]. Bisection along that ranking, with the true
//! dynamics, finds where decay gives way to survival.

use std::f64::consts::TAU;

use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Coordinates, State};

/// Density scale height `H` of the atmosphere at the heights where orbits decay, km.
const SCALE_HEIGHT: f64 = 40.0;
/// Lifetime scales roughly as `h⁷ (1 + a e / H)^1.5` for a perigee height `h`. This is the power of the second factor
/// once the seventh root is taken.
const ECCENTRIC_POWER: f64 = 1.5 / 7.0;

/// The height of the circular orbit that has about the same lifetime as this mean orbit, km.
pub(super) fn endurance(mean: &State) -> f64 {
    let (axis, perigee) = (mean.inverse_axis().recip(), mean.perigee_radius());
    (perigee - EARTH_RADIUS) * (1.0 + (axis - perigee).max(0.0) / SCALE_HEIGHT).powf(ECCENTRIC_POWER)
}

/// Where a two-body orbit is in its revolution.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    /// From 0 to 2π.
    mean_anomaly: f64,
    mean_motion: f64,
}

impl Phase {
    pub fn of(state: &State) -> Self {
        let [mean_motion, f, g, _, _, longitude] = Coordinates::alternate_equinoctial(state).of(state);
        Self { mean_anomaly: (longitude - g.atan2(f)).rem_euclid(TAU), mean_motion }
    }

    /// Whether it passes its perigee within `seconds`, which may be negative.
    pub fn passes_perigee(self, seconds: f64) -> bool {
        !(0.0..TAU).contains(&(self.mean_anomaly + self.mean_motion * seconds))
    }
}

pub(super) fn passes_perigee(state: &State, seconds: f64) -> bool {
    Phase::of(state).passes_perigee(seconds)
}

/// A bracket on the endurance that separates decay from survival, km.
#[derive(Clone, Copy)]
pub(super) struct Brink {
    /// The highest endurance that is known to decay.
    pub decayed: f64,
    /// The lowest endurance that is known to survive; infinite if none does.
    pub survived: f64,
}

impl Brink {
    /// Bisects a list of rising `endurances` up to `halvings` times; `None` if even its first orbit survives.
    ///
    /// `survives` propagates the orbit with a given index. `survivor` is the endurance of an orbit that is already
    /// known to survive, if there is one.
    pub fn find(
        endurances: &[f64],
        survivor: Option<f64>,
        halvings: usize,
        mut survives: impl FnMut(usize) -> bool,
    ) -> Option<Self> {
        if endurances.is_empty() || survives(0) {
            return None;
        }
        let last = endurances.len() - 1;
        let (mut low, mut high, mut survived) = match survivor {
            Some(own) => (0, endurances.partition_point(|&other| other < own), own),
            None if survives(last) => (0, last, endurances[last]),
            None => (last, last, f64::INFINITY),
        };
        for _ in 0..halvings {
            match (low + high) / 2 {
                middle if middle == low => break,
                middle if survives(middle) => (high, survived) = (middle, endurances[middle]),
                middle => low = middle,
            }
        }
        Some(Self { decayed: endurances[low].min(survived), survived })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bracket among endurances of 100 to 163 km, of which those from `least` up survive, and the propagations used.
    fn bracket(least: f64, survivor: Option<f64>, halvings: usize) -> (Option<(f64, f64)>, usize) {
        let (endurances, mut calls): (Vec<_>, _) = ((100..164).map(f64::from).collect(), 0);
        let brink = Brink::find(&endurances, survivor, halvings, |k| {
            calls += 1;
            endurances[k] >= least
        });
        (brink.map(|brink| (brink.decayed, brink.survived)), calls)
    }

    #[test]
    fn bisection_finds_the_neighbours_of_the_brink() {
        for least in (101..164).map(f64::from) {
            let (exact, calls) = bracket(least, None, 20);
            assert!(exact == Some((least - 1.0, least)) && calls <= 8, "{least}");
            assert_eq!(bracket(least, Some(170.0), 20).0, exact);
            let (decayed, survived) = bracket(least, None, 2).0.unwrap();
            assert!(decayed < least && least <= survived && survived - decayed <= 16.0, "{least}");
        }
    }

    #[test]
    fn a_set_may_survive_or_decay_whole() {
        assert_eq!(bracket(0.0, None, 20), (None, 1));
        assert_eq!(bracket(200.0, None, 20), (Some((163.0, f64::INFINITY)), 2));
        assert_eq!(bracket(200.0, Some(210.0), 20).0, Some((163.0, 210.0)));
    }

    #[test]
    fn endurance_is_the_height_of_a_circle_and_grows_with_the_apogee() {
        let with = |e: f64| {
            endurance(&Coordinates::Keplerian.state(&[(EARTH_RADIUS + 200.0) / (1.0 - e), e, 1.0, 0.0, 0.0, 1.0]))
        };
        assert!((with(0.0) - 200.0).abs() < 1e-3 && with(0.0) < with(0.01) && with(0.01) < with(0.5));
    }

    #[test]
    fn from_apogee_the_perigee_is_half_a_period_away_either_way() {
        let apogee = State::from([20_000.0, 0.0, 0.0, 0.0, 3.0, 1.0]);
        for (periods, passes) in [(0.49, false), (0.51, true), (-0.49, false), (-0.51, true)] {
            assert_eq!(passes_perigee(&apogee, periods * apogee.period().unwrap()), passes);
        }
    }
}
