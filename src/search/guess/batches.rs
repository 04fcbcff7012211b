//! Which methods are run on which sightings of an arc.

use super::{Guess, circular, gauss, gibbs, herrick_gibbs, lambert};
use crate::observe::Sighting;

/// The half-width of the box whose corners are tried, in sigmas.
const CORNER_SIGMAS: f64 = 3.0;

/// The first, the last, and the one nearest the middle of the time between.
pub fn spanning_three(sightings: &[Sighting]) -> Option<[Sighting; 3]> {
    let [first, inner @ .., last] = sightings else { return None };
    let off_centre = |s: &Sighting| ((s.epoch - first.epoch) - (last.epoch - s.epoch)).abs();
    inner.iter().min_by(|a, b| off_centre(a).total_cmp(&off_centre(b))).map(|middle| [*first, *middle, *last])
}

/// The cheap guesses that are nearly always enough: Lambert's where distances were measured, and
/// else Gauss's roots and the circular orbits.
pub(crate) fn direct(sightings: &[Sighting]) -> Vec<Guess> {
    let mut ranged = sightings.iter().filter(|sighting| sighting.distance.is_some());
    if let (Some(first), Some(last)) = (ranged.next(), ranged.next_back()) {
        return lambert(first, last);
    }
    let mut guesses = spanning_three(sightings).map_or(Vec::new(), |three| gauss(&three));
    if let [first, .., last] = sightings {
        guesses.extend(circular(first, last));
    }
    guesses
}

/// Gauss's method at the 64 corners of the three-sigma box of three directions, for arcs whose
/// curvature is lost in the noise (Losacco et al., section III.B); and the three-position methods.
pub(crate) fn corners(sightings: &[Sighting]) -> Vec<Guess> {
    let ranged: Vec<_> = sightings.iter().filter(|sighting| sighting.distance.is_some()).copied().collect();
    let mut guesses: Vec<_> =
        spanning_three(&ranged).iter().flat_map(|three| [gibbs(three), herrick_gibbs(three)]).flatten().collect();
    let Some(three) = spanning_three(sightings) else { return guesses };
    let normal = three[0].direction.cross(&three[2].direction).try_normalize(0.0).unwrap_or_default();
    for corner in 0..64_u32 {
        guesses.extend(gauss(&std::array::from_fn(|k| {
            let (sighting, side) =
                (three[k], |bit: usize| if corner >> (2 * k + bit) & 1 == 1 { CORNER_SIGMAS } else { -CORNER_SIGMAS });
            let nudge = (normal * side(0) + normal.cross(&sighting.direction) * side(1)) * sighting.sigma;
            Sighting::new(sighting.epoch, sighting.origin, (sighting.direction + nudge).normalize(), sighting.sigma)
        })));
    }
    guesses
}
