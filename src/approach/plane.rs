//! The encounter's plane, and the straight-line probability in it.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};

use super::flight::{Flight, Pair};
use crate::astro::State;
use crate::observe::Noise;
use crate::statistics::{quadrature, upper_tail};

/// A slower relative motion, km/s, may be rounding, and has no plane across it.
const STILL: f64 = 1e-9;
/// Sigmas beyond which a Gaussian's density underflows.
const UNDERFLOW: f64 = 39.0;
const PANELS: usize = 100;
/// Newton steps towards the time at which two orbits cross the plane, and the distance from it that ends them, km.
const CROSSING: (usize, f64) = (20, 1e-4);

/// The plane through the first object, across the nominal relative velocity. Its axes are the long and the short one of
/// the Gaussian that the straight-line answer takes for the second object's place. Lengths are in km.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plane {
    /// Those axes, in the GCRF.
    pub axes: [Vector3<f64>; 2],
    /// The mean of that Gaussian.
    pub miss: [f64; 2],
    /// Its standard deviations.
    pub sigmas: [f64; 2],
    /// The radius of the sphere.
    pub radius: f64,
    /// Where [random orbits](super::Approach::cloud) truly cross the plane. Some may not cross it within the encounter.
    pub cloud: Vec<[f64; 2]>,
}

impl Plane {
    /// From the relative state at the closest approach, and the covariance of its position.
    pub(super) fn new(gap: &State, covariance: &Matrix3<f64>, radius: f64) -> Option<Self> {
        let normal = gap.velocity.try_normalize(STILL)?;
        let x = normal.cross(&Vector3::ith(normal.iamin(), 1.0)).normalize();
        let y = normal.cross(&x);
        let moment = |a: &Vector3<f64>, b: &Vector3<f64>| a.dot(&(covariance * b));
        let (sin, cos) = ((2.0 * moment(&x, &y)).atan2(moment(&x, &x) - moment(&y, &y)) / 2.0).sin_cos();
        let axes = [x * cos + y * sin, y * cos - x * sin];
        let (miss, sigmas) = (axes.map(|axis| axis.dot(&gap.position)), axes.map(|a| moment(&a, &a).max(0.0).sqrt()));
        Some(Self { axes, miss, sigmas, radius, cloud: Vec::new() })
    }

    /// The Gaussian's integral over the disc: in closed form along its long axis, and by quadrature along the short one.
    pub(super) fn probability(&self) -> f64 {
        let ([along, across], radius) = (self.miss.map(f64::abs), self.radius);
        let [long, short] = self.sigmas.map(|sigma| sigma.max(1e-9 * radius));
        // With y = radius sin(angle), the integrand is smooth at the rim.
        let [from, to] = [-UNDERFLOW, UNDERFLOW].map(|z| ((across + z * short) / radius).clamp(-1.0, 1.0).asin());
        let strip = |(angle, weight): (f64, f64)| {
            let (y, half_chord) = (radius * angle.sin(), radius * angle.cos());
            let within = upper_tail((along - half_chord) / long) - upper_tail((along + half_chord) / long);
            weight * half_chord * within * (-((y - across) / short).powi(2) / 2.0).exp()
        };
        (quadrature(from, to, PANELS).map(strip).sum::<f64>() / (short * TAU.sqrt())).min(1.0)
    }

    /// Draws so many pairs of orbits for its cloud. The nominal ones cross at `time`.
    pub(super) fn scatter(&mut self, flights: &[Flight; 2], (time, ends): (f64, [f64; 2]), count: usize, seed: u64) {
        let (mut noise, normal) = (Noise::seeded(seed), self.axes[0].cross(&self.axes[1]));
        let crossing = |_| {
            let pair = Pair::drawn(flights, &mut noise);
            let (orbits, mut time) = (pair.orbits(&pair.draw(&mut noise))?, time);
            for _ in 0..CROSSING.0 {
                let gap = pair.gap(&orbits, time)?;
                if gap.position.dot(&normal).abs() < CROSSING.1 {
                    return Some(self.axes.map(|axis| axis.dot(&gap.position)));
                }
                time = (time - gap.position.dot(&normal) / gap.velocity.dot(&normal)).max(ends[0]).min(ends[1]);
            }
            None
        };
        self.cloud = (0..count).filter_map(crossing).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn probability(miss: [f64; 2], sigmas: [f64; 2]) -> f64 {
        Plane { axes: [Vector3::x(), Vector3::y()], miss, sigmas, radius: 1.0, cloud: Vec::new() }.probability()
    }

    #[test]
    fn the_disc_integral_has_its_closed_forms() {
        for sigma in [0.01_f64, 0.5, 3.0, 1e3] {
            let rayleigh = -(-0.5 / (sigma * sigma)).exp_m1();
            assert!((probability([0.0; 2], [sigma; 2]) / rayleigh - 1.0).abs() < 1e-8, "{sigma}");
        }
        // A line that cuts a chord of 1.6, and two points.
        assert!((probability([0.0, 0.6], [0.8, 0.0]) - 0.682_689_492).abs() < 1e-6);
        assert!(probability([0.5, 0.5], [0.0; 2]) > 1.0 - 1e-6 && probability([0.8, 0.8], [0.0; 2]) == 0.0);
    }
}
