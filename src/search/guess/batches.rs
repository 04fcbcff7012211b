//! Batches of first guesses for one arc: which methods are run, and on which of its sightings.

use super::{Guess, circular, gauss, gibbs, herrick_gibbs, lambert};
use crate::estimate::SPAN_SIGMAS;
use crate::observe::Sighting;

/// The first sighting, the one nearest the middle of the arc in time, and the last; `None` with fewer than three.
pub fn spanning_three(sightings: &[Sighting]) -> Option<[Sighting; 3]> {
    let [first, inner @ .., last] = sightings else { return None };
    let off_centre = |s: &Sighting| ((s.epoch - first.epoch) - (last.epoch - s.epoch)).abs();
    inner.iter().min_by(|a, b| off_centre(a).total_cmp(&off_centre(b))).map(|middle| [*first, *middle, *last])
}

/// The cheap guesses, which are nearly always enough: Lambert's if two ranges were measured, or else Gauss's roots and
/// the circular orbits.
pub(crate) fn direct(sightings: &[Sighting]) -> Vec<Guess> {
    let mut ranged = sightings.iter().filter(|sighting| sighting.distance.is_some());
    if let (Some(first), Some(last)) = (ranged.next(), ranged.next_back()) {
        return lambert(first, last);
    }
    let [first, .., last] = sightings else { return Vec::new() };
    spanning_three(sightings).iter().flat_map(gauss).chain(circular(first, last)).collect()
}

/// Gauss's method at the 64 corners of the three-sigma box of three directions, for arcs whose curvature is lost in the
/// noise (Losacco et al., section III.B). With three ranges, the methods of Gibbs and Herrick-Gibbs too.
pub(crate) fn corners(sightings: &[Sighting]) -> Vec<Guess> {
    let ranged: Vec<_> = sightings.iter().filter(|sighting| sighting.distance.is_some()).copied().collect();
    let mut guesses: Vec<_> =
        spanning_three(&ranged).iter().flat_map(|three| [gibbs(three), herrick_gibbs(three)]).flatten().collect();
    let Some(three) = spanning_three(sightings) else { return guesses };
    let normal = three[0].direction.cross(&three[2].direction).try_normalize(0.0).unwrap_or_default();
    for corner in 0..64_u32 {
        guesses.extend(gauss(&std::array::from_fn(|k| {
            let sighting = three[k];
            let side = |bit: usize| if corner >> (2 * k + bit) & 1 == 1 { SPAN_SIGMAS } else { -SPAN_SIGMAS };
            let nudge = (normal * side(0) + normal.cross(&sighting.direction) * side(1)) * sighting.sigma;
            Sighting::new(sighting.epoch, sighting.origin, (sighting.direction + nudge).normalize(), sighting.sigma)
        })));
    }
    guesses
}
