//! Several tracks against one object.
//!
//! An element set that is late on one pass is late on the next, so the passes' scores do not add: that would count one
//! error many times. Each pass's change of the elements is mostly common to all, and partly its own.

use nalgebra::{DMatrix, DVector, Matrix6xX};

use super::offsets::{Leg, Offsets, Prediction, TrackSample, adjust};
use crate::estimate::considered;

/// The share of each sigma that is a pass's own: SGP4's periodic errors, and the changing air.
const OWN: f64 = 0.5;
/// The common variables: one for each element, and one for the growth of the along-track error.
const COMMON: usize = 7;

/// The fit of one object to several tracks in time order, given what it predicts for each. `None` unless it explains each.
pub(crate) fn joint_offsets(tracks: &[(&TrackSample, Prediction)]) -> Option<Offsets> {
    let (variables, common) = (COMMON + 6 * tracks.len(), (1.0 - OWN * OWN).sqrt());
    let (mut legs, mut stacked, mut alone) = (Vec::new(), DMatrix::zeros(6 * tracks.len(), variables), Vec::new());
    for (k, (sample, prediction)) in tracks.iter().enumerate() {
        let mut leg = Leg::new(sample, prediction, Matrix6xX::identity(6))?;
        alone.extend(leg.explain()?.sigmas);
        leg.by_variables = Matrix6xX::identity(variables) * common;
        leg.by_variables[(5, 5)] = common * (1.0 - prediction.growth.powi(2)).sqrt();
        leg.by_variables[(5, 6)] = common * prediction.growth;
        leg.by_variables.columns_mut(COMMON + 6 * k, 6).fill_diagonal(OWN);
        stacked.rows_mut(6 * k, 6).copy_from(&leg.by_variables);
        legs.push(leg);
    }
    // Start from the least variables that give each pass the change that it needs alone.
    let start = stacked.tr_mul(&(&stacked * stacked.transpose()).cholesky()?.solve(&DVector::from(alone)));
    let observations: Vec<_> =
        tracks.iter().flat_map(|(sample, _)| sample.problem.observations.iter().copied()).collect();
    let unknowns = considered(&observations, tracks.iter().any(|(sample, _)| sample.with_rates));
    Some(adjust(&legs, &unknowns, start)?.0)
}
