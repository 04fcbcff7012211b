//! The methods of Gauss and of Laplace, for three directions on an arc of up to a few tens of
//! degrees (Vallado, *Fundamentals of Astrodynamics and Applications*, section 7.3).

use nalgebra::{Matrix3, Vector3};

use super::Guess;
use super::gibbs::from_positions;
use super::roots::{CONVERGED, roots_on_grid};
use crate::astro::State;
use crate::astro::constants::MU_EARTH;
use crate::observe::Sighting;

/// Least range at which an object is looked for, km. Nearer solutions are the observer's own path.
pub(crate) const MIN_RANGE: f64 = 1.0;
/// Least geocentric distance of a root, as a fraction of the observer's.
const LEAST_RADIUS: f64 = 0.5;

/// The geocentric distances `r` of the points on a line of sight whose range is `a + b / r³`.
///
/// They are the positive roots of `r⁸ - p r⁶ - q r³ - b²`, of which there are at most three. The polynomial's turning
/// points are found first, and bracket the roots however close together they are.
fn radii(sighting: &Sighting, a: f64, b: f64) -> Vec<f64> {
    let site = sighting.origin.position;
    let (p, q) = ((site + sighting.direction * a).norm_squared(), 2.0 * b * (a + site.dot(&sighting.direction)));
    let beyond = 2.0 * p.sqrt().max(q.abs().powf(0.2)).max(b.abs().powf(0.25));
    // The polynomial's derivative over `r²`, which has its own minimum at `r² = 0.45 p`.
    let slope = |r: f64| r.powi(3) * (8.0 * r * r - 6.0 * p) - 3.0 * q;
    let turns = roots_on_grid([0.0, (0.45 * p).sqrt(), beyond], CONVERGED, slope);
    // The same equation as a difference of two distances, which is far more nearly linear than the polynomial.
    let gap = |r: f64| r - sighting.at(a + b / r.powi(3)).norm();
    let least = LEAST_RADIUS * site.norm();
    let grid = [least].into_iter().chain(turns.filter(|&r| r > least)).chain([beyond]);
    roots_on_grid(grid, CONVERGED, gap).filter(|r| a + b / r.powi(3) > MIN_RANGE).collect()
}

/// Gauss's method, with every root in front of the observer, at the middle instant.
pub fn gauss(sightings: &[Sighting; 3]) -> Vec<Guess> {
    let (before, after) = (sightings[0].epoch - sightings[1].epoch, sightings[2].epoch - sightings[1].epoch);
    let span = after - before;
    let directions = Matrix3::from_columns(&sightings.map(|s| s.direction));
    let Some(inverse) = directions.try_inverse() else { return Vec::new() };
    let sites = inverse * Matrix3::from_columns(&sightings.map(|s| s.origin.position));
    // Coplanarity: r2 = c1 r1 + c3 r3, where the f and g series give each c as a + b / r³.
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
        let velocity = middle.origin.velocity + line * receding + rate * distance;
        (State { position: middle.at(distance), velocity }, middle.epoch)
    };
    radii(middle, a, b).into_iter().map(solve).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::Epoch;

    #[test]
    fn the_radii_are_those_that_a_fine_scan_finds() {
        let site = State::from([6400.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let sighting = Sighting::new(Epoch::J2000, site, Vector3::new(0.6, 0.8, 0.0), 1e-6);
        for (a, b, count) in [(1000.0, 1e15, 1), (40_000.0, -2e16, 2), (-1000.0, -1e15, 0)] {
            let range = |r: f64| a + b / r.powi(3);
            let is_beyond = |r: f64| r > sighting.at(range(r)).norm();
            let scanned =
                (3200..60_000).map(f64::from).filter(|&r| is_beyond(r) != is_beyond(r + 1.0) && range(r) > 0.0);
            let found: Vec<_> = radii(&sighting, a, b).into_iter().map(f64::floor).collect();
            assert_eq!((found.len(), found), (count, scanned.collect()));
        }
    }
}
