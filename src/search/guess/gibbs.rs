//! The velocity from three positions (Vallado, *Fundamentals of Astrodynamics and Applications*,
//! section 7.5).

use nalgebra::Vector3;

use super::Guess;
use crate::astro::constants::MU_EARTH;
use crate::astro::{Epoch, State};
use crate::observe::Sighting;

type Positions = [(Vector3<f64>, Epoch); 3];

/// Angle between the outer positions above which Gibbs's method is more accurate than Herrick-Gibbs, rad.
const WIDE_ARC: f64 = 0.35;

/// The sightings' positions; `None` unless all three have a range.
fn measured(sightings: &[Sighting; 3]) -> Option<Positions> {
    let [a, b, c] = sightings.map(|s| s.position().map(|position| (position, s.epoch)));
    Some([a?, b?, c?])
}

/// The guess with this velocity at the middle position, if it is finite.
fn at_middle(positions: &Positions, velocity: Vector3<f64>) -> Option<Guess> {
    Some((State { position: positions[1].0, velocity }, positions[1].1)).filter(|(state, _)| state.is_finite())
}

/// Gibbs's method: exact for a conic and independent of the times, but ill-conditioned on a short arc.
fn by_gibbs(positions: &Positions) -> Option<Guess> {
    let (mut n, mut d, mut s) = (Vector3::zeros(), Vector3::zeros(), Vector3::zeros());
    for k in 0..3 {
        let [this, next, last] = [k, k + 1, k + 2].map(|j| positions[j % 3].0);
        n += next.cross(&last) * this.norm();
        d += next.cross(&last);
        s += this * (next.norm() - last.norm());
    }
    at_middle(positions, (d.cross(&positions[1].0.normalize()) + s) * (MU_EARTH / n.dot(&d)).sqrt())
}

/// The Herrick-Gibbs method: a Taylor series in time, with two-body accelerations.
fn by_herrick_gibbs(positions: &Positions) -> Option<Guess> {
    let (first, second) = (positions[1].1 - positions[0].1, positions[2].1 - positions[1].1);
    let whole = first + second;
    let weights = [(-second, first * whole), (second - first, first * second), (first, second * whole)];
    let terms = positions
        .iter()
        .zip(weights)
        .map(|((r, _), (factor, product))| r * factor * (product.recip() + MU_EARTH / (12.0 * r.norm().powi(3))));
    at_middle(positions, terms.sum())
}

/// The state at the middle position, by whichever method suits the length of the arc.
pub(super) fn from_positions(positions: &Positions) -> Option<Guess> {
    if positions[0].0.angle(&positions[2].0) > WIDE_ARC { by_gibbs(positions) } else { by_herrick_gibbs(positions) }
}

/// Gibbs's method, for three sightings with distances that lie degrees apart or more.
///
/// ```
/// use orbitset::prelude::*;
/// use orbitset::search::guess::gibbs;
///
/// let start = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let sightings = [-300.0, 0.0, 300.0].map(|seconds| {
///     let epoch = Epoch::J2000 + seconds;
///     let position = Kepler.propagate(&start, Epoch::J2000, epoch).unwrap().position;
///     let mut sighting = Sighting::new(epoch, State::default(), position.normalize(), ARCSEC);
///     sighting.distance = Some(position.norm());
///     sighting
/// });
/// let (state, epoch) = gibbs(&sightings).unwrap();
/// assert!(epoch == Epoch::J2000 && (state.velocity - start.velocity).norm() < 1e-9);
/// ```
pub fn gibbs(sightings: &[Sighting; 3]) -> Option<Guess> {
    by_gibbs(&measured(sightings)?)
}

/// The Herrick-Gibbs method, for three sightings with distances that lie close together.
pub fn herrick_gibbs(sightings: &[Sighting; 3]) -> Option<Guess> {
    by_herrick_gibbs(&measured(sightings)?)
}
