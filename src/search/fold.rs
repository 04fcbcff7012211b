//! The second minimum that lies across a fold of the measurement function.
//!
//! Few measurements often allow two orbits in one valley of the cost, too close together for a rough model to separate.
//! Along the valley the residuals are nearly a parabola, whose other root is the second orbit: the *twin*.

use nalgebra::DVector;

use super::arc::is_promising;
use crate::estimate::{Estimate, Estimator, Start, Weakest};

/// Step of the finite difference for the valley's curvature, as a fraction of the orbit's size.
const PROBE: f64 = 3e-3;
/// Farthest that the parabola is trusted, as a fraction of the orbit's size.
const REACH: f64 = 1.0;

/// A start near a fit's twin; `None` if the parabola puts it too far away, or predicts a poor fit there.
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
    // This step cancels the part of the curvature term that lies in the Jacobian's column space.
    let step = &root * absorbed * -(sigmas * sigmas);
    let cost = (&here.residuals + &here.jacobian * &step + bend * (sigmas * sigmas)).norm_squared();
    (sigmas.abs() * length < REACH && is_promising(cost, here.cost())).then(|| start_at(&(&point + step)))
}
