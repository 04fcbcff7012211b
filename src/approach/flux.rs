//! One draw of the flux into the sphere: two orbits that are made to enter it at a given time and place.
//!
//! The Gaussians are `z + basis u`, with `z` drawn across the basis and `u` solved for. By Rice's formula, the rate of
//! entries through a unit of area is the mean of `density(u) / |det ∂r/∂u|` times the inward speed.

use nalgebra::{Matrix3, Vector3};

use super::cells::{Aim, density};
use super::flight::{DIFFERENCE, Pair, Point};
use crate::astro::State;
use crate::observe::Noise;

/// Jacobians for one draw, and steps with each.
const MAX_ROUNDS: usize = 8;
const MAX_STEPS: usize = 5;
/// The position must be met to this share of the radius, and of a sigma.
const TOLERANCE: f64 = 1e-4;
/// A Jacobian serves for the weight within so many sigmas of where it was taken.
const FRESH: f64 = 0.02;
/// The longest step, and the distance at which the density counts as zero, in sigmas.
const LONGEST_STEP: f64 = 3.0;
const NOWHERE: f64 = 16.0;

pub(super) enum Drawn {
    /// The point, its orbits at the anchor, and the flux, 1/(km² s).
    Entry(Box<(Point, [State; 2], f64)>),
    /// The orbits leave the sphere there, or are impossible.
    Nothing,
    Unsolved,
}

pub(super) fn entry(pair: Pair, aim: &Aim, radius: f64, noise: &mut Noise) -> Drawn {
    solve(pair, aim, radius, pair.draw(noise)).unwrap_or(Drawn::Unsolved)
}

fn solve(pair: Pair, aim: &Aim, radius: f64, free: Point) -> Option<Drawn> {
    let Aim { time, normal, basis, .. } = aim;
    let mut point = free + basis * basis.tr_mul(&(aim.point - free));
    for round in 1..=MAX_ROUNDS {
        let (sheets, start) = (pair.sheets(&point)?, point);
        let gap_at = |point: &Point| pair.gap(&sheets.orbits(point), *time);
        let (mut gap, mut jacobian) = (gap_at(&point)?, Matrix3::zeros());
        for k in 0..3 {
            let moved = gap_at(&(point + basis.column(k) * DIFFERENCE))?;
            jacobian.set_column(k, &((moved.position - gap.position) / DIFFERENCE));
        }
        let (inverse, mut last) = (jacobian.try_inverse()?, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let miss: Vector3<f64> = gap.position - normal * radius;
            let (step, sigmas) = (inverse * miss, basis.tr_mul(&point).norm());
            if sigmas > NOWHERE {
                return Some(Drawn::Nothing);
            }
            let is_met = miss.norm() < TOLERANCE * radius && step.norm() < 10.0 * TOLERANCE;
            if is_met && ((point - start).norm() < FRESH || round == MAX_ROUNDS) {
                let flux = density(sigmas * sigmas) / jacobian.determinant().abs() * -gap.velocity.dot(normal);
                let entry = (flux > 0.0 && sheets.are_possible()).then(|| (point, sheets.orbits(&point), flux));
                return Some(entry.map_or(Drawn::Nothing, |entry| Drawn::Entry(Box::new(entry))));
            }
            if is_met || step.norm() > last {
                break;
            }
            (point, last) = (point - basis * step.cap_magnitude(LONGEST_STEP), step.norm());
            gap = gap_at(&point)?;
        }
    }
    None
}
