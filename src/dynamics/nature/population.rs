//! The prior on an unknown object's coefficients of drag and radiation per mass.
//!
//! It spans four orders of magnitude, so no one Gaussian can stand for it. Instead the posterior is found on a grid, and a
//! fit is given the Gaussian prior that leads to the same.

use crate::astro::State;
use crate::astro::constants::{DAY, EARTH_RADIUS, MU_EARTH};
use crate::dynamics::data::harris_priester::DENSITIES;

/// Intact objects, and fragments. The spreads take in the mean atmosphere's error over a solar cycle.
const KINDS: [Kind; 2] =
    [Kind { share: 0.75, median_m2_kg: 0.015, spread: 2.5 }, Kind { share: 0.25, median_m2_kg: 0.15, spread: 4.0 }];
/// The grid runs from the first to the second of these, m²/kg.
const RANGE: [f64; 2] = [1e-4, 10.0];
const STEPS: usize = 240;
/// Data that give a coefficient to this share of itself need no prior, and are too sharp for the grid.
const DECISIVE: f64 = 0.2;
/// Objects that would sink by more than this many km a day are rare, by the square of that rate.
const SHORT_LIVED: f64 = 0.5;
/// Three sigmas reach this quantile of the posterior. The last objects are so light that they would swamp all bounds.
const COVERED: f64 = 0.98;
/// No prior is narrower than the spread of intact objects, m²/kg.
const NARROWEST: f64 = 0.015;

/// A log-normal distribution, whose sigma is a factor of `spread`.
struct Kind {
    share: f64,
    median_m2_kg: f64,
    spread: f64,
}

/// The population of Earth satellites, as a prior on one coefficient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Population {
    /// The m²/kg in one unit of the coefficient.
    pub unit: f64,
}

/// A Gaussian likelihood of a coefficient `x`, `exp(pull x - information x² / 2)`. The default says nothing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    information: f64,
    pull: f64,
}

impl Evidence {
    /// What took a Gaussian prior to a posterior, each a mean and a sigma.
    pub fn between(prior: [f64; 2], posterior: [f64; 2]) -> Self {
        let [before, after] = [prior[1], posterior[1]].map(|sigma| sigma.powi(-2));
        Self { information: (after - before).max(0.0), pull: posterior[0] * after - prior[0] * before }
    }

    /// The posterior's mean and sigma, from a prior's.
    pub fn applied_to(&self, [mean, sigma]: [f64; 2]) -> [f64; 2] {
        let information = self.information + sigma.powi(-2);
        [(self.pull + mean * sigma.powi(-2)) / information, information.sqrt().recip()]
    }
}

/// The km by which the mean atmosphere lowers an orbit's perigee in a day, for each m²/kg.
fn sinking(state: &State) -> f64 {
    /// Of the air at the heights where this matters, km.
    const SCALE_HEIGHT: f64 = 60.0;
    let (axis, perigee) = (state.inverse_axis().recip(), state.perigee_radius());
    let Some([_, night, day]) = DENSITIES.iter().find(|row| row[0] >= perigee - EARTH_RADIUS) else { return 0.0 };
    // An eccentric orbit meets the air only at its perigee, and loses its apogee first.
    let exposure = (1.0 + (axis - perigee).max(0.0) / SCALE_HEIGHT).powf(-1.5);
    1e3 * (night + day) / 2.0 * (MU_EARTH * perigee).sqrt() * DAY * exposure
}

impl Population {
    /// The coefficient of a random object, from a uniform number and a unit Gaussian. Every object comes down in the end,
    /// so no kind counts as rare in a low orbit.
    pub fn draw(&self, uniform: f64, gaussian: f64) -> f64 {
        let kind = &KINDS[usize::from(uniform >= KINDS[0].share)];
        (kind.median_m2_kg * kind.spread.powf(gaussian)).clamp(RANGE[0], RANGE[1]) / self.unit
    }

    /// The mean and sigma of the Gaussian prior which, with this evidence, covers what the population would leave
    /// possible on the orbit through `state`. Its sigma is at most `widest`, or its mean. `None` if the data rule out every object.
    pub fn prior(&self, state: &State, evidence: Evidence, widest: f64) -> Option<[f64; 2]> {
        let Evidence { information, pull } = evidence;
        let sigmas = pull / information.sqrt();
        if information * widest * widest >= 1.0 && sigmas.abs() * DECISIVE > 1.0 {
            return (sigmas > 0.0).then(|| [pull / information, widest.max(pull / information)]);
        }
        let (sinking, [low, high]) = (sinking(state), RANGE);
        let grid: Vec<_> = (0..=STEPS).map(|k| low * (high / low).powf(k as f64 / STEPS as f64) / self.unit).collect();
        let logarithm = |&x: &f64| {
            let density = |kind: &Kind| {
                let sigma = kind.spread.ln();
                kind.share / sigma * (-0.5 * ((x * self.unit / kind.median_m2_kg).ln() / sigma).powi(2)).exp()
            };
            let survival = -((x * self.unit * sinking / SHORT_LIVED).powi(2)).ln_1p();
            KINDS.iter().map(density).sum::<f64>().ln() + survival + pull * x - information * x * x / 2.0
        };
        let logarithms: Vec<_> = grid.iter().map(logarithm).collect();
        let most = logarithms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let mut total = 0.0;
        let sum = |own: &f64| {
            total += (own - most).exp();
            total
        };
        let sums: Vec<_> = logarithms.iter().map(sum).collect();
        let quantile = |share: f64| grid[sums.partition_point(|&own| own < share * total).min(STEPS)];
        let (median, reach) = (quantile(0.5), quantile(COVERED));
        let left = (((reach - median) / 3.0).powi(-2) - information).max(widest.max(median).powi(-2));
        Some([median, left.sqrt().recip().max(NARROWEST / self.unit)]).filter(|own| own[1].is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::Coordinates;

    /// The posterior's mean and sigma at a height, km, after a measurement of the coefficient.
    fn posterior(height: f64, measured: Option<[f64; 2]>) -> Option<[f64; 2]> {
        let state = Coordinates::Keplerian.state(&[EARTH_RADIUS + height, 0.0, 1.0, 0.0, 0.0, 0.0]);
        let evidence = measured.map_or_else(Evidence::default, |own| Evidence::between([0.0, f64::INFINITY], own));
        Some(evidence.applied_to(Population { unit: 1.0 }.prior(&state, evidence, 0.5)?))
    }

    #[test]
    fn without_data_light_objects_are_covered_only_where_they_last() {
        let [low, middle, high] = [350.0, 800.0, 36_000.0].map(|height| posterior(height, None).unwrap());
        assert!(low[1] < 0.03 && middle[1] > 0.25 && high[1] > 0.25, "{low:?} {middle:?} {high:?}");
        assert!([low, middle, high].iter().all(|[mean, _]| (0.005..0.03).contains(mean)));
    }

    #[test]
    fn the_data_outweigh_it_where_they_are_clear() {
        let [mean, sigma] = posterior(36_000.0, Some([5.0, 0.5])).unwrap();
        assert!((mean - 5.0).abs() < 0.05 && (sigma - 0.5).abs() < 0.05, "{mean} {sigma}");
        // A negative value is drawn to those of real objects if it may be chance, and else left for a warning.
        let [mean, sigma] = posterior(36_000.0, Some([-0.1, 0.1])).unwrap();
        assert!(mean > 0.0 && sigma < 0.05, "{mean} {sigma}");
        assert_eq!(posterior(36_000.0, Some([-0.1, 0.01])), None);
    }
}
