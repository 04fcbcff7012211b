//! An orbit with its bounds, as answers give it.

use nalgebra::Matrix6;
use serde::Serialize;

use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Epoch, State};
use crate::io::write::STATE_COLUMNS;
use crate::set::{Bounded, ElementBounds};
use crate::taylor::Interval;

pub(super) const ELEMENT_COLUMNS: [&str; 6] = ["a_km", "e", "i_deg", "raan_deg", "argp_deg", "u_deg"];

/// A value with its bounds. In JSON an infinite bound is `null`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Ranged {
    /// For the nominal orbit.
    pub value: f64,
    /// The least over all orbits.
    pub lower: f64,
    /// The greatest.
    pub upper: f64,
}

/// Osculating elements.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Elements {
    /// The semi-major axis.
    pub a_km: Ranged,
    /// The eccentricity.
    pub e: Ranged,
    /// The inclination.
    pub i_deg: Ranged,
    /// The right ascension of the ascending node.
    pub raan_deg: Ranged,
    /// The argument of perigee.
    pub argp_deg: Ranged,
    /// The argument of latitude.
    pub u_deg: Ranged,
    /// The two-body period; infinite if the orbit is unbound.
    pub period_min: Ranged,
    /// The height of perigee above the equatorial radius.
    pub perigee_height_km: Ranged,
    /// That of apogee; infinite if the orbit is unbound.
    pub apogee_height_km: Ranged,
}

/// An orbit with its uncertainty.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Orbit {
    /// When it holds.
    pub epoch: Epoch,
    /// The GCRF position and velocity, km and km/s.
    pub state: [f64; 6],
    /// The least value of each component.
    pub lower: [f64; 6],
    /// The greatest.
    pub upper: [f64; 6],
    /// Of the state.
    pub covariance: [[f64; 6]; 6],
    /// With their bounds. Under dynamics with no central body they are NaN, and no part of the JSON.
    #[serde(skip_serializing_if = "Elements::are_undefined")]
    pub elements: Elements,
}

impl Elements {
    /// Whether they are those of dynamics with no central body.
    pub(super) fn are_undefined(&self) -> bool {
        [self.e.value, self.e.lower, self.e.upper].iter().all(|x| x.is_nan())
    }
}

impl Ranged {
    pub(super) fn new(Bounded { value, bounds }: Bounded, factor: f64) -> Self {
        Self { value: value * factor, lower: bounds.lower * factor, upper: bounds.upper * factor }
    }

    fn height(Bounded { value, bounds }: Bounded) -> Self {
        let [value, lower, upper] = [value, bounds.lower, bounds.upper].map(|radius| radius - EARTH_RADIUS);
        Self { value, lower, upper }
    }
}

impl Orbit {
    pub(super) fn new(
        (epoch, state): (Epoch, &State),
        bounds: [Interval; 6],
        covariance: &Matrix6<f64>,
        elements: ElementBounds,
    ) -> Self {
        let keplerian = elements.keplerian();
        let [a_km, e, i_deg, raan_deg, argp_deg, u_deg] =
            std::array::from_fn(|k| Ranged::new(keplerian[k], if k < 2 { 1.0 } else { 1.0_f64.to_degrees() }));
        let period_min = Ranged::new(elements.period(), 1.0 / 60.0);
        let [perigee_height_km, apogee_height_km] = elements.apsides().map(Ranged::height);
        Self {
            epoch,
            state: state.to_array(),
            lower: bounds.map(|b| b.lower),
            upper: bounds.map(|b| b.upper),
            covariance: (*covariance).into(),
            elements: Elements {
                a_km,
                e,
                i_deg,
                raan_deg,
                argp_deg,
                u_deg,
                period_min,
                perigee_height_km,
                apogee_height_km,
            },
        }
    }

    /// The components of the state and then the elements, by name.
    pub(super) fn columns(&self) -> impl Iterator<Item = (&'static str, Ranged)> {
        let components = (0..6).map(|k| Ranged { value: self.state[k], lower: self.lower[k], upper: self.upper[k] });
        let Elements { a_km, e, i_deg, raan_deg, argp_deg, u_deg, .. } = self.elements;
        let names = STATE_COLUMNS.into_iter().chain(ELEMENT_COLUMNS);
        names.zip(components.chain([a_km, e, i_deg, raan_deg, argp_deg, u_deg]))
    }
}
