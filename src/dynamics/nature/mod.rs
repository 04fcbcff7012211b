//! The one model of what the built-in dynamics lack against the real world. It has three parts:
//!
//! - the object's area per mass is unknown, and drawn from a [`Population`];
//! - drag and radiation pressure each change in time, by a [`Variation`];
//! - the gravity that is left out, and every other small force, is white noise: the [`Jitter`].
//!
//! [`Departures`] turns the last two into changes of the orbit, for fits and predictions alike.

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

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|own| own.parse().ok()).unwrap_or(default)
}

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
        let [share, walk] = if has_space_weather { [0.15, 0.05] } else { [tune("AIR", 0.2), tune("WALK", 0.1)] };
        Self {
            drag: Variation { share, seconds: tune("TAU", 0.5) * DAY, walk },
            radiation: Variation {
                share: tune("RAD", 0.1),
                seconds: tune("RTAU", 0.5) * DAY,
                walk: tune("RWALK", 0.02),
            },
            noise: tune("NOISE", 4e-9),
            knows: [false; 2],
            keeps_degree: false,
        }
    }

    /// Whether its numbers can be used. Those read from a file may not be.
    pub fn is_sound(&self) -> bool {
        /// In km/s^1.5: a velocity that walks by 0.3 km/s in a day.
        const LOUDEST: f64 = 1e-3;
        self.drag.is_sound() && self.radiation.is_sound() && (0.0..LOUDEST).contains(&self.noise)
    }

    /// The white noise beside a gravity field of this degree.
    pub fn jitter(&self, gravity_degree: usize) -> Jitter {
        Jitter { noise: self.noise, gravity_degree }
    }
}
