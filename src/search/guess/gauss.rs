//! The methods of Gauss and of Laplace, for three directions on an arc of up to a few tens of
//! degrees (Vallado, *Fundamentals of Astrodynamics and Applications*, section 7.3).

use nalgebra::{Matrix3, Vector3};

use super::Guess;
use super::gibbs::from_positions;
use super::roots::roots_on_grid;
use crate::astro::State;
use crate::astro::constants::MU_EARTH;
use crate::observe::Sighting;

/// Nearer than this, km, a root is the observer's own path.
const MIN_DISTANCE: f64 = 1.0;
/// No root is looked for under this share of the observer's distance from the Earth's centre.
const LEAST_RADIUS: f64 = 0.5;

/// The radii `r` along a line of sight at which the distance is `a + b / r³`.
///
/// They are the positive roots of `r⁸ - p r⁶ - q r³ - b²`, of which there are at most three. Its
/// turning points, found first, separate them however close they are.
fn radii(sighting: &Sighting, a: f64, b: f64) -> Vec<f64> {
    let site = sighting.origin.position;
    let (p, q) = ((site + sighting.direction * a).norm_squared(), 2.0 * b * (a + site.dot(&sighting.direction)));
    let beyond = 2.0 * p.sqrt().max(q.abs().powf(0.2)).max(b.abs().powf(0.25));
    let slope = |r: f64| r.powi(3) * (8.0 * r * r - 6.0 * p) - 3.0 * q;
    let turns = roots_on_grid([0.0, (0.45 * p).sqrt(), beyond].into_iter(), slope);
    // As a gap between two radii, which is far nearer linear than the polynomial.
    let gap = |r: f64| r - sighting.at(a + b / r.powi(3)).norm();
    let least = LEAST_RADIUS * site.norm();
    let grid = [least].into_iter().chain(turns.into_iter().filter(|&r| r > least)).chain([beyond]);
    roots_on_grid(grid, gap).into_iter().filter(|r| a + b / r.powi(3) > MIN_DISTANCE).collect()
}

/// Gauss's method, with every root in front of the observer, at the middle instant.
pub fn gauss(sightings: &[Sighting; 3]) -> Vec<Guess> {
    let (before, after) = (sightings[0].epoch - sightings[1].epoch, sightings[2].epoch - sightings[1].epoch);
    let span = after - before;
    let Some(inverse) = Matrix3::from_columns(&sightings.map(|s| s.direction)).try_inverse() else {
        return Vec::new();
    };
    let sites = inverse * Matrix3::from_columns(&sightings.map(|s| s.origin.position));
    // r2 = c1 r1 + c3 r3, where each c is a + b / r³.
    let a = Vector3::new(after / span, -1.0, -before / span);
    let b = Vector3::new(a.x * (span * span - after * after), 0.0, a.z * (span * span - before * before))
        * (MU_EARTH / 6.0);
    let solve = |radius: f64| {
        let c = a + b / radius.powi(3);
        let distances = -(sites * c).component_div(&c);
        let positions = [0, 1, 2].map(|k| (sightings[k].at(distances[k]), sightings[k].epoch));
        from_positions(&positions).filter(|_| distances.min() > 0.0)
    };
    radii(&sightings[1], (sites * a).y, (sites * b).y).into_iter().filter_map(solve).collect()
}

/// Laplace's method, with every root in front of the observer, at the middle instant. The
/// direction's derivatives come from a parabola, so it is the least accurate method here.
pub fn laplace(sightings: &[Sighting; 3]) -> Vec<Guess> {
    let middle = &sightings[1];
    let (before, after) = (sightings[0].epoch - middle.epoch, sightings[2].epoch - middle.epoch);
    let (early, late) =
        ((sightings[0].direction - middle.direction) / before, (sightings[2].direction - middle.direction) / after);
    let (rate, curvature) =
        ((early * after - late * before) / (after - before), (late - early) * 2.0 / (after - before));
    let site_acceleration = (sightings[2].origin.velocity - sightings[0].origin.velocity) / (after - before);

    // The equation of motion, dotted with vectors that remove all but one unknown.
    let (line, site) = (middle.direction, middle.origin.position);
    let (without_rate, without_distance) = (line.cross(&rate), line.cross(&curvature));
    let determinant = without_rate.dot(&curvature);
    let (a, b) =
        (-without_rate.dot(&site_acceleration) / determinant, -MU_EARTH * without_rate.dot(&site) / determinant);
    let solve = |radius: f64| {
        let distance = a + b / radius.powi(3);
        let receding =
            without_distance.dot(&(site_acceleration + site * MU_EARTH / radius.powi(3))) / (2.0 * determinant);
        (
            State {
                position: middle.at(distance),
                velocity: middle.origin.velocity + line * receding + rate * distance,
            },
            middle.epoch,
        )
    };
    radii(middle, a, b).into_iter().map(solve).collect()
}
