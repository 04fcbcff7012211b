//! What a job estimates besides the state, and with what priors.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::physics::World;
use crate::astro::constants::ARCSEC;
use crate::dynamics::forces::{Drag, RadiationPressure};
use crate::dynamics::{Model, ModelSettings};
use crate::fit::{self, Parameter, ParameterEstimate};
use crate::io::NamedTrack;
use crate::observe::{GroundSensor, Quantity};

/// The prior sigmas of Cd and Cr. They stand for the unknown area and air density too, so they are wide.
const CD_SIGMA: f64 = 4.4;
const CR_SIGMA: f64 = 1.3;
/// Cr is changed by this much to find its effect. That is linear, and in a low orbit hardly above the
/// noise of integrating through the Earth's shadow.
const CR_STEP: f64 = 4.0;
/// Those sigmas are this many times wider for a coefficient that is asked for by name.
const NAMED: f64 = 10.0;
/// The prior sigma of a range's bias, km: a transponder's delay may be left in.
const RANGE_SIGMA: f64 = 20.0;
/// That of a range rate's, km/s: a radio's frequency is known far less well than a radar's own.
const RADAR_RATE_SIGMA: f64 = 0.01;
const RADIO_RATE_SIGMA: f64 = 1.0;
/// That of an angle's, rad: 0.2°, for a mount that was never calibrated.
const ANGLE_SIGMA: f64 = 720.0 * ARCSEC;

/// What is estimated besides the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolveFor {
    /// Cd and Cr, each held near its given value, and reported where the data see it.
    Auto,
    /// The drag coefficient.
    Cd,
    /// The radiation pressure coefficient.
    Cr,
    /// A bias in each sensor's range.
    RangeBias,
    /// A bias in each sensor's range rate.
    RangeRateBias,
    /// A bias in each of each sensor's angles.
    AngleBias,
}

/// A coefficient of the numerical model that a fit can estimate.
#[derive(Clone, Copy)]
pub(super) enum Coefficient {
    Cd,
    Cr,
}

impl Coefficient {
    pub const BOTH: [Self; 2] = [Self::Cd, Self::Cr];

    pub fn name(self) -> &'static str {
        ["cd", "cr"][self as usize]
    }

    /// Whether an estimate is of one of them.
    pub fn is_any(estimate: &ParameterEstimate) -> bool {
        Self::BOTH.iter().any(|own| own.name() == estimate.name)
    }

    pub fn value(self, settings: &ModelSettings) -> f64 {
        [settings.cd, settings.cr][self as usize]
    }

    fn set(self, model: &Model, value: f64, area_to_mass: f64) -> Model {
        let Model::Numerical(numerical) = model else { return model.clone() };
        Model::Numerical(numerical.clone().map_force(|mut forces| {
            match self {
                Self::Cd => forces.0.drag = Some(Drag::new(value, area_to_mass)),
                Self::Cr => forces.0.radiation = Some(RadiationPressure::new(value, area_to_mass)),
            }
            forces
        }))
    }

    /// As a parameter, if the model has it.
    pub fn parameter(self, world: &World, is_named: bool) -> Option<Parameter<Model>> {
        let (area, sigma) = (world.settings.area_to_mass, [CD_SIGMA, CR_SIGMA][self as usize]);
        let sigma = if is_named { NAMED * sigma } else { sigma };
        let apply = move |model: &Model, value| self.set(model, value, area);
        let parameter = Parameter::new(self.name(), self.value(&world.settings), sigma, apply).non_negative();
        let parameter = if let Self::Cr = self { parameter.step(CR_STEP) } else { parameter };
        (world.is_numerical() && area > 0.0).then(|| if is_named { parameter } else { parameter.optional() })
    }
}

/// The model with any coefficients that were estimated.
pub(super) fn tuned(world: &World, estimates: &[ParameterEstimate]) -> Model {
    Coefficient::BOTH.into_iter().fold(world.model(), |model, coefficient| {
        match estimates.iter().find(|estimate| estimate.name == coefficient.name()) {
            Some(estimate) => coefficient.set(&model, estimate.value, world.settings.area_to_mass),
            None => model,
        }
    })
}

/// The key of a quantity, the unit of its residuals and biases, and that unit in the library's.
pub(super) fn naming(quantity: Quantity) -> (&'static str, &'static str, f64) {
    match quantity {
        Quantity::RightAscension => ("ra", "arcsec", ARCSEC),
        Quantity::Declination => ("dec", "arcsec", ARCSEC),
        Quantity::Azimuth => ("az", "arcsec", ARCSEC),
        Quantity::Elevation => ("el", "arcsec", ARCSEC),
        Quantity::Range => ("range", "m", 1e-3),
        _ => ("range_rate", "m_s", 1e-3),
    }
}

pub(super) fn bias_name(sensor: &str, quantity: Quantity) -> String {
    let (key, unit, _) = naming(quantity);
    format!("{sensor}.bias_{key}_{unit}")
}

/// The unit that a parameter's name ends in, in the library's.
pub(super) fn unit_of(name: &str) -> f64 {
    let units = [Quantity::Azimuth, Quantity::Range, Quantity::RangeRate].map(naming);
    units.iter().find(|(_, unit, _)| name.ends_with(&format!("_{unit}"))).map_or(1.0, |&(.., size)| size)
}

/// A fit that estimates what is `wanted`, and whatever a prior has `known` estimates of.
pub(super) fn fit_for(
    world: &World,
    tracks: &[NamedTrack],
    wanted: &[SolveFor],
    known: &[ParameterEstimate],
) -> fit::Fit<Model, Arc<GroundSensor>> {
    let (mut fit, is_known) = (fit::Fit::new(world.model()), |name: &str| known.iter().any(|own| own.name == name));
    for (coefficient, by_name) in Coefficient::BOTH.into_iter().zip([SolveFor::Cd, SolveFor::Cr]) {
        let is_named = wanted.contains(&by_name);
        if is_named || wanted.contains(&SolveFor::Auto) || is_known(coefficient.name()) {
            fit = coefficient.parameter(world, is_named).into_iter().fold(fit, fit::Fit::solve_for);
        }
    }
    let observations = tracks.iter().flat_map(|named| named.track.observations());
    let measured: BTreeSet<_> =
        observations.flat_map(|o| o.measurements().iter().map(|m| (o.observer.name(), m.quantity))).collect();
    for &(sensor, quantity) in &measured {
        let is_radio = measured.iter().filter(|(name, _)| *name == sensor).count() == 1;
        let (kind, sigma) = match quantity {
            Quantity::Range => (SolveFor::RangeBias, RANGE_SIGMA),
            Quantity::RangeRate => {
                (SolveFor::RangeRateBias, if is_radio { RADIO_RATE_SIGMA } else { RADAR_RATE_SIGMA })
            }
            _ => (SolveFor::AngleBias, ANGLE_SIGMA),
        };
        let (name, sensor) = (bias_name(sensor, quantity), sensor.to_owned());
        if wanted.contains(&kind) || is_known(&name) {
            fit = fit.solve_for_bias(name, quantity, sigma, move |own: &Arc<GroundSensor>| own.name() == sensor);
        }
    }
    fit
}
