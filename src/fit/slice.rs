//! A fit's confidence region in a plane.

use super::region::Slice;
use crate::estimate::{Estimate, Estimator};
use crate::set::{Cost, penalty_limit, summary};

const DIRECTIONS: usize = 48;
/// A point is on the boundary if its cost is within this share of the threshold, which no plot shows.
const ON_BOUNDARY: f64 = 0.01;
const MAX_SECANTS: usize = 8;

/// The region's cut through its two weakest directions, from the true cost.
pub(super) fn trace(estimator: &Estimator, estimate: &Estimate) -> Option<Slice> {
    let (cost, limit) = (
        Cost::new(&estimator.problem(&estimate.used, estimate.epoch), &estimate.minimum).ok()?,
        penalty_limit(&summary(estimator, estimate)),
    );
    Some(Slice::trace(DIRECTIONS, limit.sqrt(), |direction| {
        // Secants between logarithms, in which the penalty is nearly a line, of slope 2 to 4.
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
