//! Plausibility tests of a single result: its orbit, and the size of its residuals.

use std::collections::BTreeMap;

use super::conventions::FALSE_ALARM;
use super::least_squares::Linear;
use super::problem::Problem;
use crate::Warning;
use crate::astro::{CentralBody, State};
use crate::observe::chi_squared_tail;
use crate::taylor::Real;

/// An rms residual below this, in sigmas, gives no warning. With many data, even a harmless error in a stated sigma is
/// statistically significant.
const HARMLESS_RMS: f64 = 1.2;

/// Warns if an orbit cannot be an Earth satellite's: it is unbound, or its perigee is below the surface.
pub(crate) fn orbit_warning(state: &State) -> Option<Warning> {
    warning_about(Some(CentralBody::EARTH), state)
}

/// As [`orbit_warning`], about any central body. Without a body there is no warning.
pub(crate) fn warning_about(body: Option<CentralBody>, state: &State) -> Option<Warning> {
    let (body, state) = body.map(|body| (body, body.as_earth(state)))?;
    let depth = body.radius() - state.perigee_radius();
    if state.period().is_none() {
        Some(Warning::Unbound)
    } else {
        (depth > 0.0).then(|| if body.is_earth() { Warning::ThroughEarth(depth) } else { Warning::ThroughBody(depth) })
    }
}

/// Chi-squared tests of a fit's residuals, for each quantity and for all together, so that a generous sigma on one
/// quantity cannot hide the misfit of another.
pub(crate) fn residual_warning<H: Real>(problem: &Problem<H>, fit: &Linear) -> Option<Warning> {
    let test = |what, cost: f64, freedom: f64| {
        let rms = (cost / freedom).sqrt();
        (freedom > 0.0 && rms > HARMLESS_RMS && chi_squared_tail(cost, freedom) < FALSE_ALARM).then_some((what, rms))
    };
    let mut sums = BTreeMap::new();
    for ((_, measurement), residual) in problem.measurements().zip(&fit.residuals) {
        let (cost, count) = sums.entry(measurement.quantity).or_insert((0.0, 0.0));
        (*cost, *count) = (*cost + residual * residual, *count + 1.0);
    }
    let each = sums.into_iter().filter_map(|(quantity, (cost, count))| test(quantity.name(), cost, count));
    let worst = each.max_by(|a, b| a.1.total_cmp(&b.1));
    let whole = || test("the measurements", fit.cost(), fit.residuals.len() as f64 - fit.jacobian.ncols() as f64);
    worst.or_else(whole).map(|(what, rms)| Warning::Residuals { what, rms })
}
