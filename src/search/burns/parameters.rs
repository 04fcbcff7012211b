//! Burns as parameters of a fit.

use std::f64::consts::TAU;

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
/// Step of the finite differences by Δv, km/s. It moves a low orbit by 100 m or more, far above the few metres of noise
/// that days of integration leave.
const STEP: f64 = 1e-4;
/// A burn's time is stepped until its Δv has turned by [`STEP`], but by no more than this angle along the orbit, rad.
const LONGEST_TURN: f64 = 0.1;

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
        let (name, size) = (format!("burn {index}.{part}"), burn.delta_v.norm());
        if part == 0 {
            let step = (STEP / size).min(LONGEST_TURN) * period(near) / TAU;
            Parameter::new(name, 0.0, LINEAR_SHARE * period(near), apply).step(step).nonlinear()
        } else {
            Parameter::new(name, 0.0, size.max(LEAST_SIGMA), apply).step(STEP).curved()
        }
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
