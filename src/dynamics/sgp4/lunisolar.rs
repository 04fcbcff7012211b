//! SGP4's deep-space terms of the Sun and the Moon.

use std::f64::consts::{PI, TAU};

use super::elements::{MeanElements, Rates};
use crate::astro::{Epoch, wrap_near};
use crate::taylor::Real;

const SIN_OBLIQUITY: f64 = 0.397_854_16;
const COS_OBLIQUITY: f64 = 0.917_448_67;

/// The mean orbit of a perturbing body. Angles are given as sine and cosine.
struct Body {
    strength: f64,
    mean_motion: f64,
    eccentricity: f64,
    mean_anomaly: f64,
    node: f64,
    inclination: (f64, f64),
    perigee: (f64, f64),
}

fn sun_and_moon(epoch: Epoch) -> [Body; 2] {
    // Days since 1899-12-31T12:00.
    let day = epoch.mjd() - 15_019.5;
    let sun = Body {
        strength: 2.986_479_7e-6,
        mean_motion: 1.194_59e-5,
        eccentricity: 0.016_75,
        mean_anomaly: (6.256_583_7 + 0.017_201_977 * day) % TAU,
        node: 0.0,
        inclination: (SIN_OBLIQUITY, COS_OBLIQUITY),
        perigee: (-0.980_884_58, 0.194_590_5),
    };
    let (ecliptic_node, apse) = ((4.523_602 - 9.242_202_9e-4 * day) % TAU, 5.835_151_4 + 0.001_944_368 * day);
    let (sin, cos) = ecliptic_node.sin_cos();
    let cos_i = 0.913_751_64 - 0.035_680_96 * cos;
    let sin_i = (1.0 - cos_i * cos_i).sqrt();
    let node = (0.089_683_511 * sin / sin_i).asin();
    let between_nodes = (SIN_OBLIQUITY * sin / sin_i).atan2(node.cos() * cos + COS_OBLIQUITY * node.sin() * sin);
    let moon = Body {
        strength: 4.796_806_5e-7,
        mean_motion: 1.583_521_8e-4,
        eccentricity: 0.0549,
        mean_anomaly: (4.719_967_2 + 0.229_971_5 * day - apse) % TAU,
        node,
        inclination: (sin_i, cos_i),
        perigee: (apse + between_nodes - ecliptic_node).sin_cos(),
    };
    [sun, moon]
}

/// Changes of e, i, M, `ω + Ω cos i` and `Ω sin i`.
type Changes<T> = [T; 5];

/// A body's secular rates, and the amplitudes of its three periodic functions.
struct Effect<T> {
    body: Body,
    secular: Changes<T>,
    periodic: [Changes<T>; 3],
}

impl<T: Real> Effect<T> {
    #[inline(never)]
    fn of(body: Body, start: &MeanElements<T>) -> Self {
        let (e, (sin_i, cos_i)) = (start.eccentricity, start.inclination.sin_cos());
        let ((sin_h, cos_h), (sin_w, cos_w)) = ((start.node - body.node).sin_cos(), start.perigee.sin_cos());
        // The direction at an angle from the body's node: its components along the satellite's
        // perigee, at right angles to that in its plane, and along its normal.
        let direction = |sin: f64, cos: f64| {
            let (y, z) = (sin * body.inclination.1, sin * body.inclination.0);
            let (nodal, across) = (cos_h * cos + sin_h * y, cos_h * y - sin_h * cos);
            let ahead = cos_i * across + sin_i * z;
            [nodal * cos_w + ahead * sin_w, ahead * cos_w - nodal * sin_w, cos_i * z - sin_i * across]
        };
        let (sin, cos) = body.perigee;
        let (p, q) = (direction(sin, cos), direction(cos, -sin));

        // Every change is a symmetric bilinear form in two such directions.
        let (e_squared, scale) = (e * e, start.mean_motion.recip() * body.strength);
        let beta = (-e_squared + 1.0).sqrt();
        let (long, short) = (e_squared * 4.0 + 1.0, -e_squared + 1.0);
        let form = |a: &[T; 3], b: &[T; 3]| -> Changes<T> {
            let mixed = |i: usize, j: usize| (a[i] * b[j] + a[j] * b[i]) * 0.5;
            let (along, ahead, tilt_along, tilt_ahead) =
                (a[0] * b[0], a[1] * b[1], mixed(0, 2) * long, mixed(1, 2) * short);
            let apsidal = along * 12.0 - ahead * 3.0;
            [
                e * beta * mixed(0, 1) * -15.0,
                (tilt_along * cos_w - tilt_ahead * sin_w) / beta * 3.0,
                -((along + ahead) * 6.0 + apsidal * (e_squared + 1.0)),
                beta * apsidal,
                (tilt_along * sin_w + tilt_ahead * cos_w) / beta * 3.0,
            ]
            .map(|change| change * scale)
        };
        let (pp, pq, qq, zero) = (form(&p, &p), form(&p, &q), form(&q, &q), T::zero());
        let isotropic = [zero, zero, scale * (e_squared * 3.0 + 7.0), scale * beta * -3.0, zero];
        let secular = std::array::from_fn(|k| (pp[k] + qq[k] + isotropic[k] * 2.0) * body.mean_motion);
        let periodic = [
            pq.map(|x| x * 4.0),
            std::array::from_fn(|k| (qq[k] - pp[k]) * 2.0),
            isotropic.map(|x| x * (6.0 * body.eccentricity)),
        ];
        Self { body, secular, periodic }
    }
}

pub(super) struct Lunisolar<T> {
    effects: [Effect<T>; 2],
    eccentricity_rate: T,
    inclination_rate: T,
    pub rates: Rates<T>,
}

impl<T: Real> Lunisolar<T> {
    #[inline(never)]
    pub fn new(start: &MeanElements<T>, epoch: Epoch) -> Self {
        let effects = sun_and_moon(epoch).map(|body| Effect::of(body, start));
        let [eccentricity_rate, inclination_rate, mean_anomaly, apse, tilt] =
            std::array::from_fn(|k| effects[0].secular[k] + effects[1].secular[k]);
        // Within 3° of the equator the theory holds the node still.
        let (is_inclined, (sin_i, cos_i)) =
            ((0.052_359_877..=PI - 0.052_359_877).contains(&start.inclination.value()), start.inclination.sin_cos());
        let node = if is_inclined { tilt / sin_i } else { T::zero() };
        Self {
            effects,
            eccentricity_rate,
            inclination_rate,
            rates: Rates { node, perigee: apse - node * cos_i, mean_anomaly },
        }
    }

    pub fn advance(&self, mean: &mut MeanElements<T>, t: f64) {
        mean.eccentricity.add_scaled(&self.eccentricity_rate, t);
        mean.inclination.add_scaled(&self.inclination_rate, t);
        self.rates.advance(mean, t);
    }

    #[inline(never)]
    pub fn add_periodic(&self, mean: &mut MeanElements<T>, t: f64) {
        let mut changes = [T::zero(); 5];
        for Effect { body, periodic, .. } in &self.effects {
            let anomaly = body.mean_anomaly + body.mean_motion * t;
            let (sin, cos) = (anomaly + 2.0 * body.eccentricity * anomaly.sin()).sin_cos();
            for (amplitudes, function) in periodic.iter().zip([0.5 * sin * sin - 0.25, -0.5 * sin * cos, sin]) {
                changes
                    .iter_mut()
                    .zip(amplitudes)
                    .for_each(|(change, amplitude)| change.add_scaled(amplitude, function));
            }
        }
        let [eccentricity, inclination, mean_anomaly, mut apse, tilt] = changes;
        mean.eccentricity += eccentricity;
        mean.inclination += inclination;
        mean.mean_anomaly += mean_anomaly;
        let (sin_i, cos_i) = mean.inclination.sin_cos();
        let turn = if mean.inclination.value() >= 0.2 {
            tilt / sin_i
        } else {
            // Lyddane's form, in which the AFSPC code takes the node between 0 and 2π.
            apse -= inclination * wrap_near(mean.node, PI) * sin_i;
            tilt.atan2(sin_i + inclination * cos_i)
        };
        mean.node += turn;
        mean.perigee += apse - turn * cos_i;
    }
}
