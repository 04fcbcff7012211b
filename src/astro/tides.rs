//! The solid Earth's tide, in the terms of the IERS Conventions (2010), chapters 6 and 7.
//!
//! Both effects include the permanent tide, so they go with EGM96 and with ITRF sites, which are tide-free.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Vector3};
use sofars::fundargs::{fad03, faf03, falp03, faom03};

use super::constants::{ARCSEC, DAY, GRAVITY_RADIUS, MU_EARTH, MU_MOON, MU_SUN};
use super::{EarthFrame, Epoch};

/// The Love numbers k of degree 2 by order, real and imaginary, for an anelastic Earth (Table 6.3).
#[expect(clippy::approx_constant, reason = "it is near the logarithm of 2 by chance")]
const POTENTIAL_LOVE: [(f64, f64); 3] = [(0.301_90, 0.0), (0.298_30, -0.001_44), (0.301_02, -0.001_30)];
/// The Love and Shida numbers h and l of degrees 2 and 3 (section 7.1.1).
const SURFACE_LOVE: [(f64, f64); 2] = [(0.6078, 0.0847), (0.292, 0.015)];
/// What the core's resonance adds to the daily waves K1, its nodal neighbour, P1 and ψ1: to the normalised C21 and
/// S21, in and out of phase (Table 6.5a), and to a site's height, in km (Table 7.3a).
const RESONANT: [(f64, f64, f64); 4] = [
    (470.9e-12, -30.2e-12, 12.00e-6),
    (68.1e-12, -4.6e-12, 1.73e-6),
    (-43.4e-12, 2.9e-12, -1.23e-6),
    (-20.6e-12, -0.3e-12, -0.50e-6),
];
/// By how much sidereal time gains on the Earth's rotation angle in a century, rad.
const PRECESSION: f64 = 4612.157 * ARCSEC;

/// What raises the tide at one instant.
pub(crate) struct Tide {
    /// The Sun and the Moon in the ITRF, each with its mass in Earths.
    bodies: [(Vector3<f64>, f64); 2],
    /// The arguments of the [`RESONANT`] waves at Greenwich.
    phases: [f64; 4],
}

impl Tide {
    pub fn new(epoch: Epoch, frame: &EarthFrame, [sun, moon]: [Vector3<f64>; 2]) -> Self {
        let t = (epoch - Epoch::J2000) / (36_525.0 * DAY);
        let k1 = frame.to_itrf[(0, 1)].atan2(frame.to_itrf[(0, 0)]) + PRECESSION * t + PI;
        let (node, sun_longitude) = (faom03(t), faf03(t) - fad03(t) + faom03(t));
        Self {
            bodies: [(frame.to_itrf * sun, MU_SUN / MU_EARTH), (frame.to_itrf * moon, MU_MOON / MU_EARTH)],
            phases: [k1, k1 - node, k1 - 2.0 * sun_longitude, k1 + falp03(t)],
        }
    }

    /// The matrix `Q` of the potential `μ R² rᵀ Q r / r⁵` that the tide adds, in the ITRF (Eqs. 6.6 and 6.8).
    pub fn quadrupole(&self) -> Matrix3<f64> {
        let (root_5, root_15) = (5_f64.sqrt(), 15_f64.sqrt());
        // The normalised C and S of each order.
        let mut harmonics = [(0.0, 0.0); 3];
        for (body, mass) in self.bodies {
            let (u, size) = (body.normalize(), mass * (GRAVITY_RADIUS / body.norm()).powi(3) / 5.0);
            let raised = [
                (root_5 * (1.5 * u.z * u.z - 0.5), 0.0),
                (root_15 * u.z * u.x, root_15 * u.z * u.y),
                (root_15 * (u.x * u.x - u.y * u.y) / 2.0, root_15 * u.x * u.y),
            ];
            for ((sum, (c, s)), (real, imaginary)) in harmonics.iter_mut().zip(raised).zip(POTENTIAL_LOVE) {
                *sum = (sum.0 + size * (real * c + imaginary * s), sum.1 + size * (real * s - imaginary * c));
            }
        }
        let [(c20, _), (mut c21, mut s21), (c22, s22)] = harmonics;
        for (phase, (within, across, _)) in self.phases.iter().zip(RESONANT) {
            let (sin, cos) = phase.sin_cos();
            (c21, s21) = (c21 + within * sin + across * cos, s21 + within * cos - across * sin);
        }
        Matrix3::from_diagonal(&Vector3::new(-0.5, -0.5, 1.0)) * (root_5 * c20)
            + Matrix3::new(c22, s22, c21, s22, -c22, s21, c21, s21, 0.0) * (root_15 / 2.0)
    }

    /// How far it moves an ITRF place, km: Eqs. 7.5, 7.6 and the height of Eq. 7.12. The rest is under 2 mm.
    pub fn displacement(&self, place: &Vector3<f64>) -> Vector3<f64> {
        let (up, [(h2, l2), (h3, l3)]) = (place.normalize(), SURFACE_LOVE);
        let of_body = |(body, mass): &(Vector3<f64>, f64)| {
            let (towards, ratio) = (body.normalize(), GRAVITY_RADIUS / body.norm());
            let (cos, level) = (towards.dot(&up), towards - up * towards.dot(&up));
            let second = up * (h2 * (1.5 * cos * cos - 0.5)) + level * (3.0 * l2 * cos);
            let third = up * (h3 * cos * (2.5 * cos * cos - 1.5)) + level * (l3 * (7.5 * cos * cos - 1.5));
            (second + third * ratio) * (mass * GRAVITY_RADIUS * ratio.powi(3))
        };
        let of_wave = |(phase, (.., height)): (&f64, (f64, f64, f64))| {
            up * (2.0 * height * up.z * (up.x * phase.sin() + up.y * phase.cos()))
        };
        self.bodies.iter().map(of_body).chain(self.phases.iter().zip(RESONANT).map(of_wave)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::EarthOrientation;

    /// The test cases of the IERS's DEHANTTIDEINEL: the site, the Sun, the Moon and the displacement, in m.
    #[test]
    fn sites_move_as_the_iers_has_them() {
        #[rustfmt::skip]
        let cases = [
            ("2009-04-13", [[4_075_578.385, 931_852.890, 4_801_570.154], [137_859_926_952.0, 54_228_127_881.0, 23_509_422_342.0],
                [-179_996_231.9, -312_468_450.1, -169_288_918.6], [0.077_004_2, 0.063_040_6, 0.055_165_7]]),
            ("2012-07-13", [[1_112_189.660, -4_842_955.026, 3_985_352.284], [-54_537_460_436.0, 130_244_288_385.0, 56_463_429_032.0],
                [300_396_716.9, 243_238_281.5, 120_548_075.9], [-0.020_368_3, 0.056_582_5, -0.075_976_8]]),
            ("2015-07-15", [[1_112_200.570, -4_842_957.851, 3_985_345.912], [100_210_282_452.0, 103_055_630_398.0, 56_855_096_480.0],
                [369_817_604.4, 1_897_917.5, 120_804_980.8], [0.005_095_7, 0.082_866_3, -0.063_663_5]]),
        ];
        for (day, vectors) in cases {
            let epoch = format!("{day}T00:00:00").parse().unwrap();
            let (frame, [site, sun, moon, expected]) =
                (EarthOrientation::default().frame(epoch), vectors.map(|v| Vector3::from(v) / 1e3));
            let tide = Tide::new(epoch, &frame, [sun, moon].map(|body| frame.to_itrf.tr_mul(&body)));
            let miss = (tide.displacement(&site) - expected).norm();
            assert!(miss < 2e-6, "{day}: {miss} km");
        }
    }
}
