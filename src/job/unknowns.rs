//! What a job estimates besides the state, and with what priors.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::physics::World;
use crate::astro::Epoch;
use crate::astro::constants::{DAY, LIGHT_SPEED};
use crate::dynamics::forces::{Drag, Geopotential, RadiationPressure};
use crate::dynamics::{Model, ModelSettings, Population};
use crate::estimate::{Apply, Unknown};
use crate::fit::{self, Parameter, ParameterEstimate};
use crate::io::NamedTrack;
use crate::observe::{GroundSensor, Observer, Offset, QUANTITIES, Quantity};

/// The prior sigmas of Cd and Cr for an object whose area is given. They stand for its error and the air's too.
const CD_SIGMA: f64 = 4.4;
const CR_SIGMA: f64 = 1.3;
/// Those of an unknown object's coefficients per mass while its orbit is searched for, m²/kg.
const SEARCH_SIGMAS: [f64; 2] = [0.3, 0.5];
/// Cd is changed by this much to find its effect.
const CD_STEP: f64 = 0.44;
/// No orbit with this perigee radius, km, dips into the air. It is 3,000 km above the highest.
const AIRLESS: f64 = 12_000.0;
/// Cr is changed by this much to find its effect. That is linear, and in a low orbit hardly above the
/// noise of integrating through the Earth's shadow.
const CR_STEP: f64 = 4.0;
/// Those sigmas are this many times wider for a coefficient that is asked for by name.
const NAMED: f64 = 10.0;
/// That of a day's share of drag: about what models of the air miss from one day to the next.
const DAY_SIGMA: f64 = 0.2;
/// What the name of such a share starts with.
const DAY_NAME: &str = "drag.";
/// Where a sensor states none, the prior sigma of its clock, s: it may keep GPS time, or none at all.
const CLOCK_SIGMA: f64 = 10.0;
/// That of the bias of a sensor that measures only range rates, km/s: a radio's frequency is known far less well than a
/// radar's own.
const RADIO_RATE_SIGMA: f64 = 1.0;
/// The keys of the first quantities of a user's own sensors.
const OTHERS: [&str; 8] = ["other_0", "other_1", "other_2", "other_3", "other_4", "other_5", "other_6", "other_7"];

/// What is estimated besides the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolveFor {
    /// Cd and Cr, each under its prior, and reported where the data see it. For frequencies also the transmitter, as far
    /// as the data ask for it.
    Auto,
    /// The drag coefficient.
    Cd,
    /// The radiation pressure coefficient.
    Cr,
    /// A bias in each sensor's range.
    RangeBias,
    /// A bias in each sensor's range rate or frequency.
    RangeRateBias,
    /// A bias in each of each sensor's angles.
    AngleBias,
    /// The seconds by which each sensor's time tags are late.
    TimeBias,
    /// As [`Auto`](Self::Auto), and the share by which drag departs from its mean on each day.
    DailyDrag,
    /// As [`Auto`](Self::Auto), and any impulsive burns between the passes.
    Manoeuvre,
    /// The transmitter's offset and drift in each pass, for frequencies and for range rates.
    Frequency,
}

impl SolveFor {
    /// Whether a list includes [`Auto`](Self::Auto).
    pub(super) fn is_auto(wanted: &[Self]) -> bool {
        [Self::Auto, Self::DailyDrag, Self::Manoeuvre].iter().any(|own| wanted.contains(own))
    }

    /// What asks for the bias in a quantity, if anything does.
    fn bias_in(quantity: Quantity) -> Option<Self> {
        match quantity {
            Quantity::Range => Some(Self::RangeBias),
            Quantity::RangeRate | Quantity::Frequency => Some(Self::RangeRateBias),
            _ => quantity.is_angle().then_some(Self::AngleBias),
        }
    }
}

/// A number of the numerical model that a fit can estimate.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coefficient {
    Cd,
    Cr,
    /// The share by which drag departs from its mean about this midnight.
    Day(Epoch),
}

impl Coefficient {
    pub const BOTH: [Self; 2] = [Self::Cd, Self::Cr];

    pub fn name(self) -> String {
        match self {
            Self::Cd => "cd".into(),
            Self::Cr => "cr".into(),
            Self::Day(midnight) => format!("{DAY_NAME}{:.10}", midnight.to_string()),
        }
    }

    /// The one that an estimate is of, if any. A stored set knows it only by its [name](Self::name).
    pub fn of(estimate: &ParameterEstimate) -> Option<Self> {
        let day = || Some(Self::Day(format!("{}T00:00:00", estimate.name.strip_prefix(DAY_NAME)?).parse().ok()?));
        Self::BOTH.into_iter().find(|own| own.name() == estimate.name).or_else(day)
    }

    pub fn is_any(estimate: &ParameterEstimate) -> bool {
        Self::of(estimate).is_some()
    }

    fn value(self, settings: &ModelSettings) -> f64 {
        match self {
            Self::Cd => settings.cd,
            Self::Cr => settings.cr,
            Self::Day(_) => 0.0,
        }
    }

    /// Whether an estimate of it under some settings still holds under others.
    pub fn holds(self, then: &ModelSettings, now: &ModelSettings) -> bool {
        let has_same_air = self == Self::Cr || then.space_weather == now.space_weather;
        has_same_air && (self.value(then), then.area_to_mass) == (self.value(now), now.area_to_mass)
    }

    fn set(self, model: &Model, value: f64, area_to_mass: f64) -> Model {
        model.with_forces(|forces, _| match self {
            Self::Cd => forces.drag = Some(Drag::new(value, area_to_mass)),
            Self::Cr => forces.radiation = Some(RadiationPressure::new(value, area_to_mass)),
            Self::Day(midnight) => forces.daily_drag.set(midnight, value),
        })
    }

    /// As a parameter, if the model has it.
    pub fn parameter(self, world: &World, is_named: bool) -> Option<Parameter<Model>> {
        let (area, widening) = (world.settings.area_to_mass, if is_named { NAMED } else { 1.0 });
        let apply = move |model: &Model, value| self.set(model, value, area);
        let with_sigma = |sigma: f64| Parameter::new(self.name(), self.value(&world.settings), sigma, apply);
        // `k` is 0 for drag, and 1 for radiation.
        let coefficient = |k: usize, sigma: f64| {
            let Some(nature) = world.nature() else { return with_sigma(widening * sigma) };
            let (is_known, sigma) = (nature.knows[k], widening * sigma.max(self.value(&world.settings)));
            let mut own = with_sigma(if is_known { sigma } else { sigma.max(SEARCH_SIGMAS[k] / area) });
            own.unknown.population = (!is_known && !is_named).then_some(Population { unit: area });
            (own.unknown.variation, own.unknown.is_considered) = (Some([nature.drag, nature.radiation][k]), true);
            own
        };
        let parameter = match self {
            Self::Cd => coefficient(0, CD_SIGMA).non_negative().step(widening * CD_STEP).below(AIRLESS),
            Self::Cr => coefficient(1, CR_SIGMA).non_negative().step(CR_STEP),
            Self::Day(midnight) => with_sigma(DAY_SIGMA).step(DAY_SIGMA).during([midnight + -DAY, midnight + DAY]),
        };
        (world.is_numerical() && area > 0.0).then(|| if is_named { parameter } else { parameter.optional() })
    }
}

/// The constants of the user's forces that are to be estimated.
pub(super) fn constants(world: &World) -> impl Iterator<Item = Parameter<Model>> {
    world.unknown_constants().map(|(name, value, sigma)| {
        let own = name.to_owned();
        let mut parameter =
            Parameter::new(name, value, sigma, move |model: &Model, value| model.with_constant(&own, value));
        parameter.unknown.is_considered = true;
        parameter.nonlinear()
    })
}

/// The model with any coefficients and constants that were estimated.
pub(super) fn tuned(world: &World, estimates: &[ParameterEstimate]) -> Model {
    estimates.iter().fold(world.model(), |model, estimate| match Coefficient::of(estimate) {
        Some(coefficient) => coefficient.set(&model, estimate.value, world.settings.area_to_mass),
        None if world.unknown_constants().any(|own| own.0 == estimate.name) => {
            model.with_constant(&estimate.name, estimate.value)
        }
        None => model,
    })
}

/// The midnights from the one before some tracks to the one after them.
pub(super) fn midnights(tracks: &[NamedTrack]) -> impl Iterator<Item = Epoch> {
    let days = tracks.iter().flat_map(|named| named.track.observations()).map(|seen| seen.epoch.mjd() as i32);
    let (first, last) = days.clone().min().zip(days.max()).unwrap_or((1, -1));
    (first..=last + 1).filter_map(|day| Epoch::from_mjd(day.into()).ok())
}

/// The key of a quantity, the unit of its residuals and biases, and that unit in the library's.
pub(super) fn naming(quantity: Quantity) -> (&'static str, &'static str, f64) {
    if let Quantity::Other(k) | Quantity::OtherAngle(k) = quantity {
        return (OTHERS.get(usize::from(k)).unwrap_or(&"other"), "", 1.0);
    }
    quantity.description().map_or(("other", "", 1.0), |row| (row.key, row.error_unit.suffix, row.error_unit.size))
}

pub(super) fn bias_name(sensor: &impl Observer, offset: Offset) -> String {
    let name = sensor.sensor_name();
    match offset {
        Offset::Clock => format!("time.{name}.bias_s"),
        Offset::Bias(quantity) => format!("{name}{}", bias_suffix(quantity)),
        Offset::Constant(k) => format!("{name}.{}", sensor.constants()[k].0),
    }
}

fn bias_suffix(quantity: Quantity) -> String {
    let (key, unit, _) = naming(quantity);
    format!(".bias_{key}_{unit}")
}

/// Each offset that the sensors of some tracks have, by the sensor's name.
fn offsets_of<'a>(
    tracks: impl IntoIterator<Item = &'a NamedTrack>,
) -> BTreeMap<(&'a str, Offset), &'a Arc<GroundSensor>> {
    let observations = tracks.into_iter().flat_map(|named| named.track.observations());
    observations
        .flat_map(|seen| seen.offsets().map(|offset| ((seen.observer.name(), offset), &seen.observer)))
        .collect()
}

/// What an estimate is of.
#[derive(Clone, Copy)]
enum JobParameter {
    /// Cd or Cr, of an object with this many m²/kg.
    Coefficient(f64),
    /// A constant of a user's force.
    Force,
    Sensor(Offset),
}

/// The kind of each parameter that a fit of some tracks can have made, by its name.
pub(super) struct ParameterKinds(BTreeMap<String, JobParameter>);

impl ParameterKinds {
    pub fn new(world: &World, tracks: &[&NamedTrack]) -> Self {
        let offsets = offsets_of(tracks.iter().copied()).into_iter();
        let of_sensors = offsets.map(|((_, offset), sensor)| (bias_name(sensor, offset), JobParameter::Sensor(offset)));
        let of_forces = world.unknown_constants().map(|(name, ..)| (name.to_owned(), JobParameter::Force));
        let area = JobParameter::Coefficient(world.settings.area_to_mass);
        Self(of_sensors.chain(of_forces).chain(Coefficient::BOTH.map(|own| (own.name(), area))).collect())
    }

    /// The area-to-mass ratio that a parameter multiplies, m²/kg, if it does.
    pub fn area_of(&self, name: &str) -> Option<f64> {
        if let Some(&JobParameter::Coefficient(area)) = self.0.get(name) { Some(area) } else { None }
    }

    /// The unit in which a parameter is reported, in the library's. Only a bias has one of its own.
    pub fn unit_of(&self, name: &str) -> f64 {
        // A prior may hold the bias of a sensor that made none of these tracks, and stores only its name.
        let of_prior = || QUANTITIES.iter().map(|row| row.quantity).find(|&own| name.ends_with(&bias_suffix(own)));
        let biased = match self.0.get(name) {
            Some(&JobParameter::Sensor(Offset::Bias(quantity))) => Some(quantity),
            Some(_) => None,
            None => of_prior(),
        };
        biased.map_or(1.0, |quantity| naming(quantity).2)
    }
}

/// What asks for an offset, and its prior sigma if the sensor states none. A sensor `is_radio` if it measures one quantity.
pub(super) fn usual_prior(sensor: &GroundSensor, offset: Offset, is_radio: bool) -> (Option<SolveFor>, Option<f64>) {
    match (offset, sensor.carrier()) {
        (Offset::Clock, _) => (Some(SolveFor::TimeBias), Some(CLOCK_SIGMA)),
        (Offset::Bias(Quantity::RangeRate), _) if is_radio => (Some(SolveFor::RangeRateBias), Some(RADIO_RATE_SIGMA)),
        (Offset::Bias(Quantity::Frequency), Some(hz)) => {
            (Some(SolveFor::RangeRateBias), Some(RADIO_RATE_SIGMA * hz / LIGHT_SPEED))
        }
        (Offset::Bias(quantity), _) => (SolveFor::bias_in(quantity), quantity.bias_sigma()),
        (Offset::Constant(_), _) => (None, None),
    }
}

/// Gives a model another degree of gravity.
pub(super) fn set_degree() -> Apply<Model> {
    Arc::new(|model, degree| model.with_forces(|forces, _| forces.gravity = Geopotential::new(degree as usize)))
}

/// A fit that estimates what is `wanted`, and whatever a prior has `known` estimates of.
pub(super) fn fit_for(
    world: &World,
    tracks: &[NamedTrack],
    wanted: &[SolveFor],
    known: &[ParameterEstimate],
) -> fit::Fit<Model, Arc<GroundSensor>> {
    let (mut fit, is_known) = (fit::Fit::new(world.model()), |name: &str| known.iter().any(|own| own.name == name));
    if let Some((nature, jitter)) = world.nature().zip(world.jitter()) {
        fit = fit.with_nature(jitter, (!nature.keeps_degree).then(set_degree));
    }
    let is_auto = SolveFor::is_auto(wanted);
    if wanted.contains(&SolveFor::Frequency) {
        fit = fit.solve_for_frequency();
    } else if is_auto {
        fit = fit.transmitter(fit::Transmitter::AsNeeded);
    }
    for (coefficient, by_name) in Coefficient::BOTH.into_iter().zip([SolveFor::Cd, SolveFor::Cr]) {
        let is_named = wanted.contains(&by_name);
        if is_named || is_auto || is_known(&coefficient.name()) {
            fit = coefficient.parameter(world, is_named).into_iter().fold(fit, fit::Fit::solve_for);
        }
    }
    let known_days = known.iter().filter_map(Coefficient::of).filter(|own| matches!(own, Coefficient::Day(_)));
    let new_days =
        wanted.contains(&SolveFor::DailyDrag).then(|| midnights(tracks)).into_iter().flatten().map(Coefficient::Day);
    let days = known_days.chain(new_days.filter(|day| !is_known(&day.name())));
    fit = days.filter_map(|day| day.parameter(world, true)).fold(fit, fit::Fit::solve_for);
    fit = constants(world).fold(fit, fit::Fit::solve_for);

    let offsets = offsets_of(tracks);
    for (&(sensor, offset), observer) in &offsets {
        let stated = observer.offset_sigma(offset);
        let is_radio = offsets.keys().filter(|&&(name, own)| name == sensor && own != Offset::Clock).count() == 1;
        let (kind, usual) = usual_prior(observer, offset, is_radio);
        // An offset that no option asks for is estimated only under the sensor's own sigma.
        let Some(sigma) = stated.or(kind.and(usual)) else { continue };
        let (unknown, sensor) =
            (Unknown::new(bias_name(observer, offset), offset.nominal(observer), sigma), sensor.to_owned());
        let is_asked = kind.is_none_or(|kind| wanted.contains(&kind)) || (stated.is_none() && is_known(&unknown.name));
        if is_asked || stated.is_some() {
            let unknown = if is_asked { unknown } else { unknown.optional() };
            fit = fit.solve_for_offset(unknown, offset, move |own: &Arc<GroundSensor>| own.name() == sensor);
        }
    }
    fit
}
