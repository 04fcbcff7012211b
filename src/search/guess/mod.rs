//! Classical two-body methods, as first guesses and as baselines.
//!
//! All ignore light time, and each returns every admissible solution with the epoch where it holds.

mod doppler;
mod gauss;
mod gibbs;
mod gooding;
mod ranges;

pub use self::doppler::doppler_integration;
pub use self::gauss::{gauss, laplace};
pub use self::gibbs::{gibbs, herrick_gibbs};
pub use self::gooding::gooding;
pub use self::ranges::lambert;
pub(crate) use self::ranges::{circular, scan};
use crate::astro::{Epoch, State};
use crate::observe::Sighting;

/// A state, and when it holds.
pub type Guess = (State, Epoch);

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
            let (sighting, side) = (three[k], |bit: usize| if corner >> (2 * k + bit) & 1 == 1 { 3.0 } else { -3.0 });
            let nudge = (normal * side(0) + normal.cross(&sighting.direction) * side(1)) * sighting.sigma;
            Sighting::new(sighting.epoch, sighting.origin, (sighting.direction + nudge).normalize(), sighting.sigma)
        })));
    }
    guesses
}

/// The roots of a continuous function between the points of a grid, to about nine digits.
fn roots_on_grid(grid: impl Iterator<Item = f64>, function: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut roots, mut previous) = (Vec::new(), (f64::NAN, f64::NAN));
    for x in grid {
        let next = (x, function(x));
        if previous.1 * next.1 <= 0.0 && next.1 != previous.1 {
            // The Illinois form of false position.
            let (mut a, mut b) = (previous, next);
            for _ in 0..60 {
                let x = b.0 - b.1 * (b.0 - a.0) / (b.1 - a.1);
                let (new, step) = ((x, function(x)), (x - b.0).abs());
                a = if new.1 * b.1 < 0.0 { b } else { (a.0, a.1 / 2.0) };
                b = new;
                if step.is_nan() || step <= 1e-9 * x.abs() || new.1 == 0.0 {
                    break;
                }
            }
            roots.extend(b.1.is_finite().then_some(b.0));
        }
        previous = next;
    }
    roots
}

/// `count` numbers from `low` to `high`, each a fixed multiple of the last.
fn geometric(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    let ratio = (high / low).powf(1.0 / (count - 1) as f64);
    std::iter::successors(Some(low), move |x| Some(x * ratio)).take(count)
}
