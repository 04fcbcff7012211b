//! Rotations to the classical equators and equinoxes: IAU 1976 precession and IAU 1980 nutation.

use std::sync::LazyLock;

use nalgebra::Matrix3;
use sofars::pnp;

use super::time::Epoch;

pub const JD_2000: f64 = 2_451_545.0;

fn from_rows(rows: [[f64; 3]; 3]) -> Matrix3<f64> {
    Matrix3::from(rows).transpose()
}

/// From the GCRF to the mean equator and equinox of J2000.
pub fn frame_bias() -> Matrix3<f64> {
    static BIAS: LazyLock<Matrix3<f64>> = LazyLock::new(|| from_rows(pnp::bp00(JD_2000, 0.0).0));
    *BIAS
}

/// From the mean equator and equinox of J2000 to those of a Julian Date in two parts.
pub fn precession((day, fraction): (f64, f64)) -> Matrix3<f64> {
    from_rows(pnp::pmat76(day, fraction))
}

pub fn gcrf_to_mean_of_date(epoch: Epoch) -> Matrix3<f64> {
    precession(epoch.julian_tt()) * frame_bias()
}

pub fn gcrf_to_true_of_date(epoch: Epoch) -> Matrix3<f64> {
    let (day, fraction) = epoch.julian_tt();
    from_rows(pnp::nutm80(day, fraction)) * gcrf_to_mean_of_date(epoch)
}
