//! The verdict on whether a track belongs to a set, and the settings that the searches for it share.

use crate::Warning;
use crate::estimate::Settings;
use crate::split::Domain;

/// Instants of each kind that are kept for the first search from every start, which need only find the right part of
/// the orbit.
pub(super) const SEARCH_INSTANTS: usize = 4;
/// Starts that are refined under the stand-in.
pub(super) const ROUGH_STARTS: usize = 48;
/// The best of those, which are then refined under the true dynamics.
pub(super) const FINE_STARTS: usize = 8;
/// Most corrections of one start by the true dynamics, and most crossings into a neighbouring patch.
pub(super) const MAX_ROUNDS: usize = 12;
/// Enough iterations for a start to approach its local minimum.
pub(super) const FIRST_STEPS: Settings = Settings { budget: 12, ..Settings::ROUGH };
/// In a patch's variables: a point this near a face is on it, and the neighbouring patch is sought this far beyond.
const FACE: f64 = 1e-6;

/// The verdict on a track.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Compatibility {
    /// Whether `chi_squared` is within `threshold`.
    pub compatible: bool,
    /// The least sum of squared residuals, in sigmas, that was found for one orbit of the set, plus the cost of the
    /// process noise that the orbit needs. Infinite if no orbit can be carried to the track.
    pub chi_squared: f64,
    /// The chi-squared that noise alone exceeds once in ten thousand tracks. If the set is from a fit whose residuals
    /// were larger than their sigmas, it is scaled by that fit's variance factor.
    pub threshold: f64,
    /// Where in the set's box that orbit is. The search covers the whole of any [enclosing
    /// box](crate::set::OrbitSet::turn), so the point may then lie beyond the set's own.
    pub point: Option<[f64; 6]>,
    /// Empty if the verdict can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl Compatibility {
    pub(super) fn new(chi_squared: f64, threshold: f64, point: Option<[f64; 6]>) -> Self {
        Self { compatible: chi_squared <= threshold, chi_squared, threshold, point, warnings: Vec::new() }
    }
}

/// For each face of a domain that `point` (in the domain's variables) lies on, a point just beyond it, in the set's.
pub(super) fn beyond_faces(domain: &Domain<6>, point: [f64; 6]) -> impl Iterator<Item = [f64; 6]> {
    (0..6).rev().filter(move |&v| point[v].abs() > 1.0 - FACE).map(move |v| {
        let mut local = point.map(|x| x.clamp(FACE - 1.0, 1.0 - FACE));
        local[v] = (1.0 + FACE).copysign(local[v]);
        domain.to_global(&local)
    })
}
