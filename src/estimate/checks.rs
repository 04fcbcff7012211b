//! Tests of a result that need no other result.

use std::collections::BTreeMap;

use super::conventions::FALSE_ALARM;
use super::least_squares::Linear;
use super::problem::Problem;
use crate::Warning;
use crate::astro::{CentralBody, State};
use crate::observe::chi_squared_tail;
use crate::taylor::Real;

/// With many data, any flaw in a sigma is significant; under this many sigmas it does no harm.
const HARMLESS_RMS: f64 = 1.2;

/// Why an orbit cannot be an Earth satellite's.
pub(crate) fn orbit_warning(state: &State) -> Option<Warning> {
    warning_about(Some(CentralBody::EARTH), state)
}

/// The same about any body, if there is one.
pub(crate) fn warning_about(body: Option<CentralBody>, state: &State) -> Option<Warning> {
    let (body, state) = body.map(|body| (body, body.as_earth(state)))?;
    let depth = body.radius() - state.perigee_radius();
    if state.period().is_none() {
        Some(Warning::Unbound)
    } else {
        (depth > 0.0).then(|| if body.is_earth() { Warning::ThroughEarth(depth) } else { Warning::ThroughBody(depth) })
    }
}

/// Tests the residuals of a fit, all together and quantity by quantity: a generous sigma on one
/// must not hide a misfit of another.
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
