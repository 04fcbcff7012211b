//! Whether ranges that were reduced by a modulus are still the whole ranges.

use super::ranging::Datum;
use crate::astro::constants::{EARTH_RADIUS, EARTH_SPIN, MU_EARTH};

/// The Moon's distance, km, which few satellites pass, and the Earth's Hill radius, which none does.
const LUNAR: f64 = 3.8e5;
const HILL: f64 = 1.5e6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Whole {
    Surely,
    /// Unless the object is beyond the Moon.
    Likely,
    Unknown,
}

/// `share` turns written ranges and their `modulus` into one way. `fastest` is the largest one-way Doppler.
pub(super) fn judge(ranges: &[Datum], modulus: f64, share: f64, fastest: f64) -> Whole {
    let steps = ranges.windows(2).map(|pair| (pair[1].value - pair[0].value, pair[1].epoch - pair[0].epoch));
    if modulus * share >= HILL {
        return Whole::Surely;
    }
    if steps.clone().any(|(change, _)| change.abs() > modulus / 2.0) {
        return Whole::Unknown;
    }
    // Over half the track at a time, so that noise and one blunder do not pass for speed.
    let apart = ranges.iter().zip(&ranges[ranges.len().div_ceil(2)..]);
    let mut slopes: Vec<_> = apart.map(|(a, b)| ((b.value - a.value) * share / (b.epoch - a.epoch)).abs()).collect();
    slopes.retain(|slope| slope.is_finite());
    slopes.sort_by(f64::total_cmp);
    let speed = slopes.get(slopes.len().saturating_sub(1) / 2).map_or(fastest, |slope| slope.max(fastest));
    // One modulus farther out, no bound object moves so fast along the line.
    let nearest = ranges.iter().map(|datum| datum.value).fold(f64::INFINITY, f64::min);
    let radius = ((nearest + modulus) * share - EARTH_RADIUS).max(EARTH_RADIUS);
    match speed > (2.0 * MU_EARTH / radius).sqrt() + EARTH_SPIN * EARTH_RADIUS {
        true => Whole::Surely,
        false if modulus * share >= LUNAR => Whole::Likely,
        false => Whole::Unknown,
    }
}
