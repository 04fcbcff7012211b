//! Burns as parameters of a fit.

use nalgebra::Vector3;

use crate::astro::constants::DAY;
use crate::astro::{Burn, State};
use crate::dynamics::Manoeuvrable;
use crate::estimate::Parameter;

/// Number of parameters of one burn: its time, and three components of Δv.
pub(crate) const EACH: usize = 4;
/// Least prior sigma of a component of Δv, km/s: more than any station-keeping takes.
const LEAST_SIGMA: f64 = 0.03;
/// Fraction of the period within which a burn's effect is linear in its time. Also the prior sigma of that time.
pub(crate) const LINEAR_SHARE: f64 = 0.25;
/// Steps of the finite differences by a burn's parameters.
const STEPS: BurnSteps = BurnSteps { seconds: 0.5, km_per_s: 1e-5 };

struct BurnSteps {
    seconds: f64,
    km_per_s: f64,
}

/// The orbit's period, s, or a day if it is unbound.
pub(super) fn period(state: &State) -> f64 {
    state.period().unwrap_or(DAY)
}

/// The parameters of every burn in `dynamics`, as changes from its present values under wide priors. `near` gives the
/// period.
pub(crate) fn parameters<D: Manoeuvrable>(dynamics: &D, near: &State) -> Vec<Parameter<D>> {
    let parameter = |index: usize, burn: Burn, part: usize| {
        let apply = move |dynamics: &D, change: f64| {
            let mut burns = dynamics.burns().to_vec();
            match part.checked_sub(1) {
                None => burns[index].epoch = burn.epoch + change,
                Some(axis) => burns[index].delta_v[axis] = burn.delta_v[axis] + change,
            }
            dynamics.with_burns(&burns)
        };
        let (sigma, step) = if part == 0 {
            (LINEAR_SHARE * period(near), STEPS.seconds)
        } else {
            (burn.delta_v.norm().max(LEAST_SIGMA), STEPS.km_per_s)
        };
        Parameter::new(format!("burn {index}.{part}"), 0.0, sigma, apply).step(step).curved()
    };
    dynamics
        .burns()
        .iter()
        .enumerate()
        .flat_map(|(index, &burn)| (0..EACH).map(move |part| parameter(index, burn, part)))
        .collect()
}

/// A burn with `changes` added to its [`EACH`] parameters.
pub(crate) fn changed(burn: &Burn, changes: &[f64]) -> Burn {
    Burn::new(burn.epoch + changes[0], burn.delta_v + Vector3::from_row_slice(&changes[1..EACH]))
}
