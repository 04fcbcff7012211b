//! Gravity beyond the Earth's central attraction.

use std::fmt;
use std::sync::Arc;

use nalgebra::Vector3;

use super::{Environment, Force};
use crate::astro::constants::{GRAVITY_RADIUS, J2, MU_EARTH, MU_MOON, MU_SUN};
use crate::astro::vector::{add_multiple, dot, lift, norm, offset, root_power, rotate, scaled};
use crate::astro::{State, oblateness};
use crate::dynamics::data::egm96::COEFFICIENTS;
use crate::taylor::Real;

/// The Earth's J2 term alone, about the pole of each instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Oblateness;

impl Force for Oblateness {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        oblateness(&state.position, &environment.earth.pole(), J2 * MU_EARTH * GRAVITY_RADIUS * GRAVITY_RADIUS)
    }
}

/// The Sun and the Moon as point masses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SunAndMoon;

impl Force for SunAndMoon {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let bodies = [(environment.sun, MU_SUN), (environment.moon, MU_MOON)];
        let mut total = lift(&bodies.iter().map(|(body, mu)| body * (-mu / body.norm().powi(3))).sum());
        for (body, mu) in bodies {
            let from_body = offset(&state.position, &-body);
            add_multiple(&mut total, &from_body, &(root_power(dot(&from_body, &from_body), -3) * -mu));
        }
        total
    }
}

/// The EGM96 field from degree 2 up, J2 included, by the method of Pines (1973), which is regular
/// at the poles.
#[derive(Clone)]
pub struct Geopotential {
    degree: usize,
    /// Order by order, and within an order by rising degree, from the order itself.
    terms: Arc<[Term]>,
}

/// What one normalised derived Legendre function `A(n, m)` takes and gives.
struct Term {
    /// `A(n, m) = a u A(n - 1, m) - b A(n - 2, m)`; on the diagonal, `a A(m - 1, m - 1)`.
    a: f64,
    b: f64,
    /// Its weights, as C and S pairs, in the potential, in the radial derivative, and in the
    /// derivative by `u` of order `m - 1`.
    weights: [f64; 6],
}

impl Geopotential {
    /// The highest degree that is embedded.
    pub const MAX_DEGREE: usize = 36;

    /// To this degree and order, which is held between 2 and [`MAX_DEGREE`](Self::MAX_DEGREE).
    pub fn new(degree: usize) -> Self {
        let degree = degree.clamp(2, Self::MAX_DEGREE);
        let harmonic = |n: usize, m: usize| {
            if n < 2 { [0.0; 2] } else { COEFFICIENTS[n * (n + 1) / 2 - 3 + m] }
        };
        let term = |(degree, order): (usize, usize)| {
            let (n, m) = (degree as f64, order as f64);
            let (a, b) = match (degree - order, order) {
                (0, 0) => (1.0, 0.0),
                (0, 1) => (3.0, 0.0),
                (0, _) => (1.0 + 0.5 / m, 0.0),
                _ => {
                    let b = (2.0 * n + 1.0) * ((n - 1.0).powi(2) - m * m) / ((2.0 * n - 3.0) * (n * n - m * m));
                    ((4.0 * n * n - 1.0) / (n * n - m * m), b.abs())
                }
            };
            let ([c, s], radial) = (harmonic(degree, order), n + m + 1.0);
            let [lower_c, lower_s] = order.checked_sub(1).map_or([0.0; 2], |lower| harmonic(degree, lower));
            let slope = ((n - m + 1.0) * (n + m) / if order == 1 { 2.0 } else { 1.0 }).sqrt();
            Term { a: a.sqrt(), b: b.sqrt(), weights: [c, s, radial * c, radial * s, slope * lower_c, slope * lower_s] }
        };
        Self { degree, terms: (0..=degree).flat_map(|m| (m..=degree).map(move |n| (n, m))).map(term).collect() }
    }
}

impl Force for Geopotential {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let fixed = rotate(&environment.earth.to_itrf, &state.position);
        let inverse_radius = norm(&fixed).recip();
        let (unit, ratio) = (scaled(&fixed, &inverse_radius), inverse_radius * GRAVITY_RADIUS);
        let (rising, falling) = (unit[2] * ratio, ratio * ratio);

        // `(cos, sin)` is `(x + i y)^m` of the unit vector, and each `A(n, m)` carries `ratio^n`.
        let (mut cos, mut sin, mut diagonal) = (T::one(), T::zero(), T::one());
        let (mut gradient, mut radial, mut terms) = (Vector3::<T>::zeros(), T::zero(), &self.terms[..]);
        for order in 0..=self.degree {
            let (column, rest) = terms.split_at(self.degree + 1 - order);
            terms = rest;
            if order > 0 {
                diagonal = diagonal * ratio * column[0].a;
            }
            let (mut older, mut newer) = (T::zero(), diagonal);
            let mut sums = column[0].weights.map(|weight| diagonal * weight);
            for term in &column[1..] {
                (older, newer) = (newer, rising * term.a * newer - falling * term.b * older);
                sums.iter_mut().zip(term.weights).for_each(|(sum, weight)| sum.add_scaled(&newer, weight));
            }
            let [c, s, radial_c, radial_s, slope_c, slope_s] = sums;
            if order > 0 {
                gradient[0].add_scaled(&(c * cos + s * sin), order as f64);
                gradient[1].add_scaled(&(s * cos - c * sin), order as f64);
                gradient[2] += slope_c * cos + slope_s * sin;
                (cos, sin) = (unit[0] * cos - unit[1] * sin, unit[0] * sin + unit[1] * cos);
            }
            radial -= radial_c * cos + radial_s * sin;
        }
        radial -= unit[2] * gradient[2];
        add_multiple(&mut gradient, &unit, &radial);
        rotate(
            &environment.earth.to_itrf.transpose(),
            &scaled(&gradient, &(inverse_radius * inverse_radius * MU_EARTH)),
        )
    }
}

impl fmt::Debug for Geopotential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Geopotential({})", self.degree)
    }
}
