//! The Earth of WGS72, and the polynomials that SGP4's coefficients are.

use crate::taylor::Real;

pub(super) const RADIUS_KM: f64 = 6378.135;
/// `sqrt(mu)`
pub(super) const KE: f64 = 0.074_366_916_133_173_42;
pub(super) const ZONAL_2: f64 = 0.001_082_616;
pub(super) const ZONAL_3: f64 = -0.000_002_538_81;
pub(super) const ZONAL_4: f64 = -0.000_001_655_97;

/// `c[0] + c[1] x + c[2] x² + …`
pub(super) fn polynomial<T: Real>(x: &T, c: &[f64]) -> T {
    let Some((&last, rest)) = c.split_last() else { return T::zero() };
    rest.iter().rev().fold(T::from(last), |sum, &c| sum * *x + c)
}
