//! The built-in dynamics as plain numbers, which a file can hold.

use serde::{Deserialize, Serialize};

use super::Nature;
use super::custom::Signature;
use super::forces::{AREA_TO_MASS, CD, CR, GRAVITY_DEGREE};
#[cfg(feature = "job")]
use crate::astro::CentralBody;

/// Which [`Model`](super::Model).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ModelKind {
    /// The gravity field, the Sun and Moon, drag and radiation pressure.
    #[default]
    Numerical,
    /// The analytical J2 theory.
    J2,
    /// Two-body motion.
    Kepler,
    /// SGP4.
    Sgp4,
    /// A user's [own](super::CustomDynamics), which no file holds.
    Custom,
}

/// A [`Model`](super::Model), apart from its tables of the Earth's orientation, the Sun and Moon, and space weather.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelSettings {
    /// Which model.
    pub model: ModelKind,
    /// The degree and order of the gravity field.
    pub gravity_degree: usize,
    /// In m²/kg.
    pub area_to_mass: f64,
    /// The drag coefficient.
    pub cd: f64,
    /// The radiation pressure coefficient.
    pub cr: f64,
    /// SGP4's drag term, in inverse Earth radii.
    pub bstar: f64,
    /// Whether the solid Earth's tides pull.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub tides: bool,
    /// Whether the relativistic term acts.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub relativity: bool,
    /// Whether the air is that of NRLMSISE-00, which needs a table of space weather.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub space_weather: bool,
    /// Whether it has a user's forces, which no file holds.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub custom_forces: bool,
    /// Whether the Sun pulls; by default only in the numerical model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sun: Option<bool>,
    /// The same for the Moon.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub moon: Option<bool>,
    /// That of a user's own dynamics.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) custom: Option<Signature>,
    /// What the numerical model is taken to lack; `None` if it is taken as exact.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) nature: Option<Nature>,
}

/// Those of the default [`Numerical`](super::Numerical).
impl Default for ModelSettings {
    fn default() -> Self {
        let model = ModelKind::default();
        Self {
            model,
            gravity_degree: GRAVITY_DEGREE,
            area_to_mass: AREA_TO_MASS,
            cd: CD,
            cr: CR,
            bstar: 0.0,
            tides: false,
            relativity: false,
            space_weather: false,
            custom_forces: false,
            sun: None,
            moon: None,
            custom: None,
            nature: None,
        }
    }
}

#[cfg(feature = "job")]
impl ModelSettings {
    /// The body that states are measured from, if there is one.
    pub(crate) fn centre(&self) -> Option<CentralBody> {
        self.custom.map_or(Some(CentralBody::EARTH), |own| own.centre)
    }

    pub(crate) fn orbits_earth(&self) -> bool {
        self.centre() == Some(CentralBody::EARTH)
    }
}
