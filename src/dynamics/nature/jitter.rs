//! The forces that are left out, as white noise in the acceleration.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Matrix6, Vector6};

use crate::astro::constants::{GRAVITY_RADIUS, MU_EARTH};
use crate::astro::{Coordinates, State};
use crate::dynamics::forces::Geopotential;
use crate::taylor::{Taylor, map};

/// At the surface, EGM96's terms of any one degree from 17 to 70 pull with this share of gravity, rms. A lower degree's
/// pull is greater in inverse proportion.
const PULL: f64 = 2.7e-6;
const LEVEL_FROM: f64 = 17.0;
/// The shares of the gravity left out, and of the small forces, that act as noise across the velocity. The gravity's
/// effects come and go, and so add up to less than a random force's would.
const ACROSS: [f64; 2] = [0.4, 1.0];
/// The same along the velocity. These forces nearly conserve the energy.
const ALONG: [f64; 2] = [0.04, 0.07];
/// A fit's gravity leaves out no more than moves the orbit by this share of a measurement's sigma.
const UNSEEN: f64 = 0.15;
/// Points around the orbit over which the noise is averaged.
const POINTS: usize = 24;

/// White noise for the gravity beyond a degree, and for the small forces: tides, the Earth's own light, winds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Jitter {
    /// That of the small forces at the Earth's surface, km/s^1.5. Like the tides' pull, it falls off with the distance.
    pub(super) noise: f64,
    pub gravity_degree: usize,
}

/// The noise density that the gravity beyond a degree would have if it were random, km/s^1.5.
fn omitted_gravity(degree: usize, radius: f64, speed: f64) -> f64 {
    /// At the surface the series would not converge.
    const LOWEST: f64 = 0.98;
    let (next, ratio) = (degree as f64 + 1.0, (GRAVITY_RADIUS / radius).min(LOWEST));
    let pull = MU_EARTH / (radius * radius) * ratio.powf(next) * PULL * (LEVEL_FROM / next).max(1.0);
    // The pull keeps its sign for half a wavelength, and the later degrees add a geometric series.
    pull * (TAU / 2.0 * radius / (next * speed) / (1.0 - ratio * ratio)).sqrt()
}

impl Jitter {
    /// The spectral density of the acceleration at a state, km²/s³.
    pub(super) fn density(&self, state: &State) -> Matrix3<f64> {
        // A rough orbit may pass through the Earth.
        let (radius, ahead) = (state.position.norm().max(GRAVITY_RADIUS), state.velocity.normalize());
        let gravity = omitted_gravity(self.gravity_degree, radius, state.velocity.norm());
        let small = self.noise * (GRAVITY_RADIUS / radius).powi(4);
        let [along, across] =
            [ALONG, ACROSS].map(|[of_gravity, of_small]| (of_gravity * gravity).powi(2) + (of_small * small).powi(2));
        Matrix3::identity() * across + ahead * ahead.transpose() * (along - across)
    }

    /// The rate at which it spreads these alternate equinoctial elements, averaged over a revolution.
    pub(super) fn diffusion(&self, coordinates: Coordinates, elements: &Vector6<f64>) -> Matrix6<f64> {
        let (eccentricity, perigee) = (elements[1].hypot(elements[2]), elements[2].atan2(elements[1]));
        // Even steps in the eccentric anomaly crowd about the perigee, where the noise is.
        let at = |anomaly: f64| {
            let mut own: [f64; 6] = (*elements).into();
            own[5] = perigee + anomaly - eccentricity * anomaly.sin();
            let state = coordinates.state(&own);
            let by_state = map::jacobian(&coordinates.of(&Taylor::<1, 6>::variables(state.to_array()).into()));
            let kicks = by_state.fixed_columns::<3>(3);
            kicks * self.density(&state) * kicks.transpose() * (1.0 - eccentricity * anomaly.cos())
        };
        (0..POINTS).map(|k| at(TAU * (k as f64 + 0.25) / POINTS as f64)).sum::<Matrix6<f64>>() / POINTS as f64
    }

    /// With the least degree, not below its own, at which the gravity left out moves an orbit by much less than
    /// `precision`, km, over an arc of so many seconds.
    pub fn suited(self, state: &State, seconds: f64, precision: f64) -> Self {
        let (perigee, axis) = (state.perigee_radius(), state.inverse_axis().recip());
        let (speed, motion) = (state.momentum().norm() / perigee, (MU_EARTH / axis.powi(3)).sqrt());
        // White noise moves a free object as `t^1.5`, and an orbit's plane and shape as `√t`. An eccentric orbit feels it
        // only near its perigee.
        let lever = (seconds.powi(3) / 3.0).sqrt().min((seconds / 2.0).sqrt() / motion) * (perigee / axis).powi(2);
        let will_do = |degree: &usize| omitted_gravity(*degree, perigee, speed) * lever <= UNSEEN * precision;
        let gravity_degree = (self.gravity_degree..Geopotential::MAX_DEGREE).find(will_do);
        Self { gravity_degree: gravity_degree.unwrap_or(Geopotential::MAX_DEGREE), ..self }
    }
}
