//! The boundary of a fit's confidence region in the plane of its two weakest directions, for plots.

use super::region::Slice;
use crate::estimate::{Estimate, Estimator};
use crate::set::{Cost, penalty_limit, summary};

/// Number of rays along which the boundary is found.
const DIRECTIONS: usize = 48;
/// A point is on the boundary if its cost is within this fraction of the threshold, an error that no plot shows.
const ON_BOUNDARY: f64 = 0.01;
/// Most evaluations of the cost on one ray. Each propagates the whole arc, so a ray that has no end is given up early.
const MAX_SECANTS: usize = 8;

/// Traces the boundary from the true cost, with any parameters at their best values.
pub(super) fn trace(estimator: &Estimator, estimate: &Estimate) -> Option<Slice> {
    let cost = Cost::new(&estimator.problem(&estimate.used, estimate.epoch), &estimate.minimum).ok()?;
    let limit = penalty_limit(&summary(estimator, estimate));
    Some(Slice::trace(DIRECTIONS, limit.sqrt(), |direction| {
        // The secant method on log cost against log distance, which is nearly a line, of slope 2 to 4.
        let (mut distance, mut previous) = (limit.sqrt(), None);
        for _ in 0..MAX_SECANTS {
            let penalty =
                cost.profile(estimator, estimate, &(direction * distance))?.norm_squared() - estimate.minimum.cost();
            let (x, y) = (distance.ln(), (penalty / limit).ln());
            if y.abs() < ON_BOUNDARY {
                return Some(distance);
            }
            let slope =
                previous.replace((x, y)).map_or(2.0, |(old_x, old_y): (f64, f64)| ((y - old_y) / (x - old_x)).max(0.5));
            distance = (x - y / slope).exp();
        }
        None
    }))
}
