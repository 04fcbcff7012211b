//! The one model of what the built-in dynamics lack against the real world. It has three parts:
//!
//! - the object's area per mass is unknown, and drawn from a [`Population`];
//! - drag and radiation pressure each change in time, by a [`Variation`];
//! - the gravity that is left out, and every other small force, is white noise: the [`Jitter`].
//!
//! [`Departures`] turns the last two into changes of the orbit, for fits and predictions alike. The numbers were
//! chosen for the likelihood of precise orbits of real satellites: see `docs/accuracy.md`.
#![cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job attaches the model"))]

mod departures;
mod drift;
mod jitter;
mod population;
mod variation;

use serde::{Deserialize, Serialize};

pub(crate) use self::departures::{Departures, Process};
pub(crate) use self::drift::{Drift, MeanChart};
pub(crate) use self::jitter::Jitter;
pub(crate) use self::population::{Evidence, Population};
pub(crate) use self::variation::Variation;
use crate::astro::constants::DAY;

/// Drag in the mean atmosphere. It varies from day to day, and walks with the Sun's rotation and cycle.
const MEAN_AIR: Variation = Variation { share: 0.2, seconds: DAY / 2.0, walk: 0.1, uneven: 0.2 };
/// Drag in an atmosphere that follows the space weather.
const ACTUAL_AIR: Variation = Variation { share: 0.15, walk: 0.05, uneven: 0.1, ..MEAN_AIR };
/// Radiation pressure on an object that is no sphere.
const SUNLIGHT: Variation = Variation { share: 0.05, seconds: DAY / 2.0, walk: 0.02, uneven: 0.0 };
/// The small forces at the Earth's surface, km/s^1.5: in a low orbit, some metres a day across the track.
const NOISE: f64 = 2e-8;

/// The numbers of the model, which are stored with each set.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nature {
    /// Of drag: the air's density above all, and the area that the object turns to it.
    pub drag: Variation,
    /// Of radiation pressure, as the object turns.
    pub radiation: Variation,
    /// The white noise of the small forces at the Earth's surface, km/s^1.5: see [`Jitter`].
    pub noise: f64,
    /// Whether the coefficient of drag, and that of radiation, are known to be near those of the dynamics.
    pub knows: [bool; 2],
    /// Whether a fit must keep the degree of the gravity field.
    pub keeps_degree: bool,
}

impl Nature {
    /// For an unknown object, in the mean atmosphere or in one that follows the space weather.
    pub fn new(has_space_weather: bool) -> Self {
        let drag = if has_space_weather { ACTUAL_AIR } else { MEAN_AIR };
        Self { drag, radiation: SUNLIGHT, noise: NOISE, knows: [false; 2], keeps_degree: false }
    }

    /// Whether its numbers can be used. Those read from a file may not be.
    pub fn is_sound(&self) -> bool {
        /// In km/s^1.5: a velocity that walks by 0.3 km/s in a day.
        const LOUDEST: f64 = 1e-3;
        self.drag.is_sound() && self.radiation.is_sound() && (0.0..LOUDEST).contains(&self.noise)
    }

    /// The white noise beside a gravity field of this degree, with or without the solid Earth's tides.
    pub fn jitter(&self, gravity_degree: usize, has_tides: bool) -> Jitter {
        /// Those tides are most of the small forces. The oceans' are this share of them.
        const OCEANS: f64 = 0.1;
        Jitter { noise: self.noise * if has_tides { OCEANS } else { 1.0 }, gravity_degree }
    }
}
