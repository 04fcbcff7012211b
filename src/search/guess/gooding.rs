//! Gooding 1996, *A new procedure for the solution of the classical problem of minimal orbit
//! determination from three lines of sight*.

use nalgebra::{Vector2, Vector3};

use super::roots::CONVERGED;
use super::{Guess, circular, gauss};
use crate::astro::vector::{along, lift, norm, offset, scaled};
use crate::astro::{Lambert, State, Way};
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::MAX_ITERATIONS;
use crate::observe::Sighting;
use crate::taylor::{Taylor, map};

/// Two solutions whose positions differ by less than this are the same, km.
const SAME_POSITION: f64 = 0.1;
/// Longest Newton step, as a fraction of each range. It keeps the ranges positive.
const LONGEST_STEP: f64 = 0.5;

/// The two-body orbits through three lines of sight, over less than half a revolution, at the first
/// instant. The two outer distances start from Gauss's roots and from circular orbits.
pub fn gooding(sightings: &[Sighting; 3]) -> Vec<Guess> {
    let [first, _, last] = sightings;
    let mut solutions: Vec<Guess> = Vec::new();
    for (state, epoch) in gauss(sightings).into_iter().chain(circular(first, last)) {
        let distance =
            |s: &Sighting| Some((Kepler.propagate(&state, epoch, s.epoch).ok()?.position - s.origin.position).norm());
        let found =
            distance(first).zip(distance(last)).and_then(|(near, far)| iterate(sightings, Vector2::new(near, far)));
        let is_new =
            |new: &State| solutions.iter().all(|(old, _)| (old.position - new.position).norm() > SAME_POSITION);
        solutions.extend(found.filter(is_new).map(|state| (state, first.epoch)));
    }
    solutions
}

/// Newton's method on the first and last ranges, until the Lambert arc between them meets the middle line of sight.
fn iterate([first, middle, last]: &[Sighting; 3], mut distances: Vector2<f64>) -> Option<State> {
    let across = middle.direction.cross(&Vector3::ith(middle.direction.iamin(), 1.0)).normalize();
    for _ in 0..MAX_ITERATIONS {
        let [near, far] = Taylor::<1, 2>::variables(distances.into());
        let point = |s: &Sighting, distance| offset(&scaled(&lift(&s.direction), &distance), &s.origin.position);
        let [start, _] =
            Lambert::new(Way::Short).solve(&point(first, near), &point(last, far), last.epoch - first.epoch).ok()?;
        let line =
            offset(&Kepler.propagate(&start, first.epoch, middle.epoch).ok()?.position, &-middle.origin.position);
        let miss = [across, middle.direction.cross(&across)].map(|axis| along(&line, &axis) / norm(&line));
        let step = map::jacobian(&miss).try_inverse()? * Vector2::new(miss[0].value(), miss[1].value());
        let change = step.component_div(&distances).amax();
        if change < CONVERGED {
            return Some(start.value());
        }
        distances -= step * (LONGEST_STEP / change).min(1.0);
    }
    None
}
