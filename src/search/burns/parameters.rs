//! Burns as parameters of a fit.

use nalgebra::Vector3;

use crate::astro::constants::DAY;
use crate::astro::{Burn, State};
use crate::dynamics::Manoeuvrable;
use crate::estimate::Parameter;

/// The parameters of one burn: its time, and its three components.
pub(crate) const EACH: usize = 4;
/// A burn's components have at least this prior sigma, km/s: more than any station-keeping takes.
const LEAST_SIGMA: f64 = 0.03;
/// Within this share of the period, a burn's effect is linear in its time. It is also that time's prior sigma.
pub(crate) const LINEAR_SHARE: f64 = 0.25;
/// Their effects are found from changes of so many seconds, and km/s.
const STEPS: (f64, f64) = (0.5, 1e-5);

/// That of the orbit, or a day if it has none.
pub(super) fn period(state: &State) -> f64 {
    state.period().unwrap_or(DAY)
}

/// The parameters of the burns that some dynamics make near a state. Each has a wide prior about its present value.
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
            (LINEAR_SHARE * period(near), STEPS.0)
        } else {
            (burn.delta_v.norm().max(LEAST_SIGMA), STEPS.1)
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

/// A burn with its [`EACH`] parameters at these values.
pub(crate) fn changed(burn: &Burn, changes: &[f64]) -> Burn {
    Burn::new(burn.epoch + changes[0], burn.delta_v + Vector3::from_row_slice(&changes[1..EACH]))
}
