//! The keywords and units that the reader and the writer share.

pub(super) const VERSION: &str = "CCSDS_CDM_VERS";
pub(super) const OBJECTS: [&str; 2] = ["OBJECT1", "OBJECT2"];
pub(super) const COEFFICIENTS: [&str; 2] = ["CD_AREA_OVER_MASS", "CR_AREA_OVER_MASS"];
pub(super) const COEFFICIENT_UNIT: &str = "m**2/kg";
/// Of a position and of a velocity.
pub(super) const STATE_UNITS: [&str; 2] = ["km", "km/s"];
/// The hard-body radius, in a comment.
pub(super) const RADIUS: &str = "HBR";
/// A message's states are in km, and all else in metres.
pub(super) const METRES_IN_KM: f64 = 1e3;
/// Radial, transverse and normal, and their rates.
pub(super) const AXES: [&str; 6] = ["R", "T", "N", "RDOT", "TDOT", "NDOT"];

/// The keyword, place and unit of each number in a covariance's lower triangle, by rows.
pub(super) fn covariance() -> impl Iterator<Item = (String, (usize, usize), &'static str)> {
    crate::io::ccsds::COVARIANCE.iter().map(|&(_, (row, column))| {
        let unit = ["m**2", "m**2/s", "m**2/s**2"][row / 3 + column / 3];
        (format!("C{}_{}", AXES[row], AXES[column]), (row, column), unit)
    })
}
