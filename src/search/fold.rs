//! The second minimum that lies across a fold of the measurement function.
//!
//! Few measurements often allow two orbits in one valley, too near each other for any rough theory
//! to tell apart. Along the valley the residuals are nearly a parabola, whose other root is the twin.

use nalgebra::DVector;

use super::arc::is_promising;
use crate::estimate::{Estimate, Estimator, Start, Weakest};

/// The valley's bend is measured over this share of the orbit's size, and trusted over the second.
const PROBE: f64 = 3e-3;
const REACH: f64 = 1.0;

/// Where a fit's twin would be, if it seems to have one.
pub(super) fn twin(estimator: &Estimator, fit: &Estimate) -> Option<Start> {
    let (problem, state) = (estimator.problem(&fit.used, fit.epoch), &fit.minimum.state);
    let coordinates = problem.coordinates(state);
    let point = fit.start().point(coordinates);
    let here = estimator.lineariser(&problem, coordinates)(&point).ok()?;
    let Weakest { root, whitened: weakest, length, .. } = Weakest::of(&here, coordinates, state)?;

    let start_at = |there: &DVector<f64>| Start::at(fit.epoch, coordinates, there);
    let at = |sigmas: f64| {
        let Start { state, extras, .. } = start_at(&(&point + &root * &weakest * sigmas));
        estimator.values(&problem, &state, &extras).ok()
    };
    let probe = PROBE / length;
    let bend = (at(probe)? + at(-probe)? - &here.residuals * 2.0) / (2.0 * probe * probe);
    let absorbed = root.tr_mul(&here.jacobian.tr_mul(&bend));
    let sigmas = -weakest.dot(&absorbed).recip();
    // This step cancels all of the bend that an orbit can take up.
    let step = &root * absorbed * -(sigmas * sigmas);
    let cost = (&here.residuals + &here.jacobian * &step + bend * (sigmas * sigmas)).norm_squared();
    (sigmas.abs() * length < REACH && is_promising(cost, here.cost())).then(|| start_at(&(&point + step)))
}
