//! The verdict on a track, and what the searches for it share.

use crate::Warning;

/// A rough search sees this many instants of each make-up.
pub(super) const ROUGH_INSTANTS: usize = 4;
/// A search goes on while a round gains this share of the chi-squared, and this much more.
const WORTHWHILE: (f64, f64) = (0.01, 0.1);

/// The verdict on a track.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Compatibility {
    /// Whether `chi_squared` is within `threshold`.
    pub compatible: bool,
    /// The least sum of squared residuals that was found for one orbit of the set, in sigmas,
    /// with that of the process noise which it needs. Infinite if no orbit reaches the track.
    pub chi_squared: f64,
    /// What noise alone exceeds once in ten thousand tracks. If the set is from a fit whose residuals
    /// were larger than their sigmas, the noise is taken to be as large again.
    pub threshold: f64,
    /// Where in the set's box that orbit is. The search covers the whole of a
    /// [turned](crate::iod::OrbitSet::turn) box, so the point may then lie beyond the set's own.
    pub point: Option<[f64; 6]>,
    /// Empty if the verdict can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl Compatibility {
    pub(super) fn new(chi_squared: f64, threshold: f64, point: Option<[f64; 6]>) -> Self {
        Self { compatible: chi_squared <= threshold, chi_squared, threshold, point, warnings: Vec::new() }
    }
}

pub(super) fn has_gained(before: f64, after: f64) -> bool {
    after < (1.0 - WORTHWHILE.0) * before - WORTHWHILE.1
}
