//! The body that an orbit goes round.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::State;
use super::constants::{EARTH_RADIUS, J2, MU_EARTH, MU_MOON, MU_SUN};
use super::vector::{along, dot, root_power};
use crate::taylor::Real;

/// A body that is orbited. States about it are from its centre, in km and km/s along the axes of the GCRF.
///
/// As [`Dynamics`](crate::dynamics::Dynamics) it is the motion under its own [`attraction`](Self::attraction).
///
/// ```
/// use orbitset::astro::CentralBody;
/// use orbitset::astro::constants::{AU, DAY};
/// use orbitset::prelude::*;
///
/// let sun = CentralBody::SUN;
/// let planet = State::from([AU, 0.0, 0.0, 0.0, (sun.mu() / AU).sqrt(), 0.0]);
/// assert!((sun.period(&planet).unwrap() / DAY - 365.257).abs() < 1e-3);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CentralBody {
    mu: f64,
    radius: f64,
    j2: f64,
    pole: [f64; 3],
}

impl Eq for CentralBody {}

impl CentralBody {
    /// With its pole of 2000.
    pub const EARTH: Self = Self { j2: J2, ..Self::new(MU_EARTH, EARTH_RADIUS) };
    /// With GRAIL's J2 about the mean pole, from which the true one stays 1.5° away.
    pub const MOON: Self = Self { j2: 2.0321e-4, pole: [0.0, -0.398_122, 0.917_333], ..Self::new(MU_MOON, 1738.0) };
    /// As a sphere.
    pub const SUN: Self = Self::new(MU_SUN, 695_700.0);

    /// A sphere with this gravitational parameter, km³/s², and radius, km.
    pub const fn new(mu: f64, radius: f64) -> Self {
        Self { mu, radius, j2: 0.0, pole: [0.0, 0.0, 1.0] }
    }

    /// With this J2 about a pole.
    #[must_use]
    pub fn oblate(self, j2: f64, pole: Vector3<f64>) -> Self {
        Self { j2, pole: pole.normalize().into(), ..self }
    }

    /// km³/s²
    pub fn mu(&self) -> f64 {
        self.mu
    }

    /// km
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The acceleration that its mass and its J2 give at a place, km/s².
    pub fn attraction<T: Real>(&self, position: &Vector3<T>) -> Vector3<T> {
        let mut total = Vector3::zeros();
        oblate_attraction(
            &mut total,
            position,
            &self.pole.into(),
            [self.mu, self.j2 * self.mu * self.radius * self.radius],
        );
        total
    }

    /// The two-body period of a state, s; `None` if the orbit is unbound.
    pub fn period(&self, state: &State) -> Option<f64> {
        self.as_earth(state).period().map(|period| period * self.slowness())
    }

    /// How many times as long as about the Earth an orbit of the same size takes.
    pub(crate) fn slowness(&self) -> f64 {
        (MU_EARTH / self.mu).sqrt()
    }

    /// The state that lies on the same conic about the Earth, and so has the same Keplerian elements.
    pub(crate) fn as_earth<T: Real>(&self, state: &State<T>) -> State<T> {
        State { velocity: state.velocity.map(|speed| speed * self.slowness()), ..*state }
    }

    pub(crate) fn is_earth(&self) -> bool {
        *self == Self::EARTH
    }

    /// Whether its numbers can be those of a body.
    pub(crate) fn is_sound(&self) -> bool {
        self.mu > 0.0
            && self.radius > 0.0
            && (self.mu + self.radius + self.j2 + Vector3::from(self.pole).sum()).is_finite()
    }
}

/// Writes the acceleration of a point mass `mu`, and of a J2 term whose `J2 μ R²` is `size`.
#[inline(always)]
pub(crate) fn oblate_attraction<T: Real>(
    total: &mut Vector3<T>,
    r: &Vector3<T>,
    pole: &Vector3<f64>,
    [mu, size]: [f64; 2],
) {
    let (square, z) = (dot(r, r), along(r, pole));
    // A number waits less for a product than for a quotient; a long polynomial takes the same time for either.
    let inverse = const { T::ORDER <= 1 }.then(|| root_power(&square, -2));
    let over_square = |x: &T| if let Some(inverse) = &inverse { x.times(inverse) } else { x.over(&square) };
    let third = root_power(&square, -3);
    let fifth = over_square(&third);
    let polar = fifth.times(&z);
    let tilted = polar.times(&over_square(&z));
    let radial = T::combination([(7.5 * size, &tilted), (-1.5 * size, &fifth), (-mu, &third)]);
    let outward = [&r[0].times(&radial), &r[1].times(&radial), &r[2].times(&radial)];
    for k in 0..3 {
        total[k].set_sum(outward[k], std::iter::once((-3.0 * size * pole[k], &polar)));
    }
}
