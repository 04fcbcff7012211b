//! The dynamics of a job.

use std::collections::HashSet;
use std::path::PathBuf;

use super::error::{JobError, MODEST, count, expect, modest, require};
use crate::Warning;
use crate::astro::{EarthOrientation, Ephemeris, Epoch};
use crate::dynamics::forces::{
    Assembled, CustomForce, EarthGravity, Force, Geopotential, J2Partials, Perturbations, Relativity, SolidTides,
    SpaceWeather, SunAndMoon, ThirdBody,
};
use crate::dynamics::{
    CustomDynamics, Integrator, J2, Jitter, Model, ModelKind, ModelSettings, Nature, Numerical, Sgp4, StandIn,
};
use crate::io::{FileError, NamedTrack, read_table};
use crate::observe::{GroundSensor, Troposphere};

/// A model that only checks another need be good to no more than centimetres.
const CHECKING_TOLERANCE: f64 = 1e-9;

/// The dynamics. What is not given comes from the stored set that a job starts from, or else from
/// [`ModelSettings::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Physics {
    /// The model of the motion.
    pub dynamics: Option<ModelKind>,
    /// The degree and order of the gravity field.
    pub gravity_degree: Option<usize>,
    /// In m²/kg; 0 turns drag and radiation pressure off.
    pub area_to_mass: Option<f64>,
    /// The drag coefficient.
    pub cd: Option<f64>,
    /// The radiation pressure coefficient.
    pub cr: Option<f64>,
    /// SGP4's drag term.
    pub bstar: Option<f64>,
    /// Whether the Sun pulls. By default it does only in the numerical model. Its light is another force.
    pub sun: Option<bool>,
    /// The same for the Moon.
    pub moon: Option<bool>,
    /// Whether the solid Earth's tides pull. By default they do where a laser's troposphere is modelled: ranges that
    /// precise feel them.
    pub tides: Option<bool>,
    /// Whether the relativistic term acts.
    pub relativity: Option<bool>,
    /// Whether the dynamics are taken as exact, as suits simulated data. By default fits and predictions allow for the
    /// object's unknown area, the changing air and the forces that are left out.
    pub exact_dynamics: Option<bool>,
    /// CelesTrak's table of space weather. With it, the air is that of NRLMSISE-00.
    pub space_weather: Option<PathBuf>,
    /// A JPL SPK file for the Sun and Moon.
    pub ephemeris: Option<PathBuf>,
    /// An IERS finals2000A or finals file, in place of the embedded Earth orientation.
    pub eop: Option<PathBuf>,
    /// The user's own forces, beside those of any model but SGP4. Two-body motion and J2 are then integrated.
    pub forces: Vec<CustomForce>,
    /// The user's own equations of motion, in place of `dynamics`.
    pub custom_dynamics: Option<CustomDynamics>,
}

/// The dynamics, with their files read.
#[derive(Clone)]
pub(super) struct World {
    pub settings: ModelSettings,
    pub earth: EarthOrientation,
    ephemeris: Ephemeris,
    space_weather: Option<SpaceWeather>,
    forces: Vec<CustomForce>,
    /// The acceleration of the user's own dynamics.
    equations: Option<CustomForce>,
    /// Whether its stored set was made under other dynamics of the user's own.
    is_substitute: bool,
}

/// Those of a job that is told nothing.
pub(super) fn default_settings() -> ModelSettings {
    ModelSettings { nature: Some(Nature::new(false)), ..ModelSettings::default() }
}

/// The sensor of each observation.
pub(super) fn sensors_of(tracks: &[NamedTrack]) -> impl Iterator<Item = &GroundSensor> {
    tracks.iter().flat_map(|named| named.track.observations()).map(|seen| &*seen.observer)
}

impl Physics {
    pub(super) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.ephemeris.iter().chain(&self.eop).chain(&self.space_weather)
    }

    /// The Earth's orientation and the Sun and Moon that a job will use, for a sensor that needs the same.
    ///
    /// # Errors
    /// If a file is unusable.
    pub fn tables(&self) -> Result<(EarthOrientation, Ephemeris), JobError> {
        let read_eop = |path: &PathBuf| {
            EarthOrientation::from_finals(&read_table(path)?).map_err(|cause| FileError::new(path, cause))
        };
        let earth = self.eop.as_ref().map(read_eop).transpose()?.unwrap_or_default();
        let ephemeris = self.ephemeris.as_ref().map(Ephemeris::from_spk).transpose().map_err(JobError::options)?;
        Ok((earth, ephemeris.unwrap_or_default()))
    }

    /// The model that it asks for, if any.
    fn model(&self) -> Option<ModelKind> {
        self.custom_dynamics.as_ref().map(|_| ModelKind::Custom).or(self.dynamics)
    }

    fn check_model(&self, otherwise: ModelKind) -> Result<(), JobError> {
        let (model, has_switches) = (self.model().unwrap_or(otherwise), self.sun.or(self.moon).is_some());
        require(self.dynamics.is_none_or(|own| own == model), "dynamics of your own go with no other --dynamics")?;
        require(
            model != ModelKind::Custom || self.custom_dynamics.is_some(),
            "the dynamics are of the user's own, and none are given",
        )?;
        let centre = self.custom_dynamics.as_ref().map(|own| own.signature.centre);
        require(
            centre.flatten().is_none_or(|body| body.is_sound()),
            "a central body needs a positive mass and radius",
        )?;
        let is_geocentric = centre.is_none_or(|own| own.is_some_and(|body| body.is_earth()));
        require(!has_switches || is_geocentric, "--sun and --moon need dynamics whose centre is the Earth")?;
        require(
            !has_switches || model != ModelKind::Sgp4,
            "SGP4 has its own Sun and Moon, and takes no --sun or --moon",
        )?;
        require(
            self.forces.is_empty() || model != ModelKind::Sgp4,
            "a force of your own needs --dynamics numerical, j2 or kepler",
        )
    }

    fn equations(&self) -> Option<&CustomForce> {
        self.custom_dynamics.as_ref().map(|own| &own.acceleration)
    }

    fn check_forces(&self) -> Result<(), JobError> {
        self.check_model(ModelKind::default())?;
        let mut names = HashSet::from(["cd", "cr"]);
        for (name, value, sigma) in self.forces.iter().chain(self.equations()).flat_map(|force| &force.constants) {
            require(names.insert(name), &format!("two constants of the forces are called {name}"))?;
            let is_sound = value.is_finite() && sigma.is_none_or(|sigma| sigma > 0.0 && sigma.is_finite());
            require(is_sound, &format!("the constant {name} needs a finite value, and any sigma must be positive"))?;
        }
        Ok(())
    }

    pub(super) fn load(&self) -> Result<World, JobError> {
        self.check_forces()?;
        let (earth, ephemeris) = self.tables()?;
        let read_weather =
            |path: &PathBuf| SpaceWeather::from_csv(&read_table(path)?).map_err(|cause| FileError::new(path, cause));
        let space_weather = self.space_weather.as_ref().map(read_weather).transpose()?;
        let world = World {
            settings: ModelSettings::default(),
            earth,
            ephemeris,
            space_weather,
            forces: self.forces.clone(),
            equations: self.equations().cloned(),
            is_substitute: false,
        };
        self.with(default_settings(), &world)
    }

    /// With the same tables as `world`, and some stored settings for what is not given.
    pub(super) fn over(&self, stored: Option<ModelSettings>, world: &World) -> Result<World, JobError> {
        let needs_weather =
            stored.is_some_and(|own| own.space_weather) && self.model().is_none_or(|own| own == ModelKind::Numerical);
        require(
            self.space_weather.is_some() || !needs_weather,
            "the stored set was made with --space-weather, and needs it again",
        )?;
        require(
            !self.forces.is_empty() || !stored.is_some_and(|own| own.custom_forces),
            "the stored set was made with a force of the user's own, and needs it again",
        )?;
        require(
            self.model().is_some() || stored.is_none_or(|own| own.model != ModelKind::Custom),
            "the stored set was made under dynamics of the user's own, and needs them again",
        )?;
        self.check_model(stored.unwrap_or_default().model)?;
        let blame = |cause| JobError::Options(format!("the dynamics of the stored set are damaged: {cause}"));
        let world = self.with(stored.unwrap_or_else(default_settings), world).map_err(blame)?;
        let is_substitute = stored.and_then(|own| own.custom).is_some_and(|own| Some(own) != world.settings.custom);
        Ok(World { is_substitute, ..world })
    }

    /// The job's dynamics for an object whose file gives its coefficients of drag and radiation per mass, m²/kg. Those
    /// hold for exact dynamics too.
    pub(super) fn of_object(&self, coefficients: [Option<f64>; 2], world: &World) -> Result<World, JobError> {
        let nature = Self { exact_dynamics: Some(false), ..self.clone() }.nature(&world.settings);
        let given = world.with_settings(ModelSettings { nature, ..world.settings }).with_coefficients(coefficients);
        self.with(given.settings, world)
    }

    /// Whether it lets an element set move by SGP4.
    pub(super) fn leaves_sgp4(&self) -> bool {
        self.model().map_or(self.forces.is_empty(), |own| own == ModelKind::Sgp4)
    }

    /// As [`over`](Self::over), for the settings of an answer, which nothing may change.
    pub(super) fn of_answer(&self, settings: ModelSettings, world: &World) -> Result<World, JobError> {
        let world = self.over(Some(settings), world)?;
        require(
            !world.is_substitute,
            "the result was made under other dynamics of the user's own, and needs them again",
        )?;
        Ok(world)
    }

    /// With the defaults that depend on the sensors.
    pub(super) fn for_sensors<'a>(
        &self,
        mut world: World,
        mut sensors: impl Iterator<Item = &'a GroundSensor>,
    ) -> World {
        let is_laser =
            |sensor: &GroundSensor| matches!(sensor.corrections().troposphere, Some(Troposphere::Optical { .. }));
        world.settings.tides |= self.tides.is_none() && sensors.any(is_laser);
        world
    }

    /// The same for the sensors of some tracks, if it [covers](World::covering) their time tags.
    pub(super) fn for_tracks(&self, world: World, tracks: &[NamedTrack]) -> Result<World, JobError> {
        self.for_sensors(world, sensors_of(tracks)).covering(tracks)
    }

    /// The model of nature for a job, from that of some stored settings.
    fn nature(&self, stored: &ModelSettings) -> Option<Nature> {
        let is_exact = self.exact_dynamics.unwrap_or(stored.nature.is_none());
        let fresh = Nature::new(self.space_weather.is_some());
        let mut nature = stored.nature.unwrap_or(fresh);
        if stored.space_weather != self.space_weather.is_some() {
            nature.drag = fresh.drag;
        }
        nature.knows[0] |= self.area_to_mass.or(self.cd).is_some();
        nature.knows[1] |= self.area_to_mass.or(self.cr).is_some();
        nature.keeps_degree |= self.gravity_degree.is_some();
        (!is_exact).then_some(nature)
    }

    fn with(&self, stored: ModelSettings, world: &World) -> Result<World, JobError> {
        require(stored.nature.is_none_or(|own| own.is_sound()), "the model of nature has an impossible number")?;
        let model = self.model().unwrap_or(stored.model);
        // Another model has its own idea of the Sun and Moon.
        let [sun, moon] = [stored.sun, stored.moon].map(|own| own.filter(|_| model == stored.model));
        let settings = ModelSettings {
            model,
            gravity_degree: self.gravity_degree.unwrap_or(stored.gravity_degree),
            area_to_mass: self.area_to_mass.unwrap_or(stored.area_to_mass),
            cd: self.cd.unwrap_or(stored.cd),
            cr: self.cr.unwrap_or(stored.cr),
            bstar: self.bstar.unwrap_or(stored.bstar),
            tides: self.tides.unwrap_or(stored.tides),
            relativity: self.relativity.unwrap_or(stored.relativity),
            space_weather: self.space_weather.is_some(),
            custom_forces: !self.forces.is_empty(),
            sun: self.sun.or(sun),
            moon: self.moon.or(moon),
            custom: self.custom_dynamics.as_ref().map(|own| own.signature),
            nature: self.nature(&stored),
        };
        count("gravity-degree", settings.gravity_degree, 2, Geopotential::MAX_DEGREE)?;
        modest("area-to-mass", settings.area_to_mass)?;
        modest("cd", settings.cd)?;
        modest("cr", settings.cr)?;
        expect("bstar", settings.bstar, settings.bstar.is_finite(), "a number")?;
        Ok(world.with_settings(settings))
    }
}

impl World {
    /// Fails if a sensor does not suit its centre, or if a force is not known at some time tag. A search would take such a
    /// pass for another object's.
    pub fn covering(self, tracks: &[NamedTrack]) -> Result<Self, JobError> {
        self.check_sensors(sensors_of(tracks))?;
        let Some(weather) = self.space_weather.as_ref().filter(|_| self.is_numerical()) else { return Ok(self) };
        let mut tags = tracks.iter().flat_map(|named| named.track.observations()).map(|seen| seen.epoch);
        tags.try_for_each(|tag| weather.check(tag)).map_err(JobError::options)?;
        Ok(self)
    }

    /// A warning if the span of some tracks and instants holds a leap second that is not counted.
    pub fn leap<'a>(&self, tracks: impl IntoIterator<Item = &'a NamedTrack>, others: &[Epoch]) -> Option<Warning> {
        let tags = tracks.into_iter().flat_map(|named| named.track.observations()).map(|seen| seen.epoch);
        let all = tags.chain(others.iter().copied()).map(|epoch| (epoch, epoch));
        let (first, last) = all.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        self.earth.unknown_leap_between(first, last).map(Warning::LeapSecond)
    }

    /// A warning if its stored set was made under other dynamics of the user's own.
    pub fn substitution(&self) -> Option<Warning> {
        self.is_substitute.then_some(Warning::OtherDynamics)
    }

    fn third_bodies(&self) -> Vec<ThirdBody> {
        let switches = [(ThirdBody::Sun, self.settings.sun), (ThirdBody::Moon, self.settings.moon)];
        switches.into_iter().filter(|own| own.1.unwrap_or(self.is_numerical())).map(|own| own.0).collect()
    }

    fn integrating<F: Force>(&self, forces: F) -> Numerical<F> {
        Numerical::new(forces).earth_orientation(self.earth.clone()).ephemeris(self.ephemeris.clone())
    }

    fn assembled(&self, gravity: EarthGravity) -> Model {
        let equations = self.equations.iter().filter(|_| self.settings.model == ModelKind::Custom);
        let custom = equations.chain(self.forces.iter().filter(|_| self.settings.custom_forces)).cloned().collect();
        let third_bodies = if self.settings.orbits_earth() { self.third_bodies() } else { Vec::new() };
        Model::Assembled(self.integrating(Assembled { gravity, third_bodies, custom }).about(self.settings.centre()))
    }

    fn numerical(&self, gravity_degree: usize) -> Numerical {
        let ModelSettings { area_to_mass, cd, cr, tides, relativity, .. } = self.settings;
        let (sun_and_moon, third_body) = match [self.settings.sun, self.settings.moon].map(|own| own.unwrap_or(true)) {
            [true, true] => (Some(SunAndMoon), None),
            [true, false] => (None, Some(ThirdBody::Sun)),
            [false, has_moon] => (None, has_moon.then_some(ThirdBody::Moon)),
        };
        self.integrating(J2Partials(Perturbations {
            sun_and_moon,
            third_body,
            space_weather: self.space_weather.clone(),
            high_air: self.settings.nature.is_some(),
            tides: tides.then_some(SolidTides),
            relativity: relativity.then_some(Relativity),
            ..Perturbations::new(gravity_degree, area_to_mass, cd, cr)
        }))
    }

    /// The name, the value and the sigma of each constant of the user's forces and dynamics that is to be estimated.
    pub fn unknown_constants(&self) -> impl Iterator<Item = (&str, f64, f64)> {
        let all = self.equations.iter().chain(&self.forces).flat_map(|force| &force.constants);
        all.filter_map(|(name, value, sigma)| Some((name.as_str(), *value, (*sigma)?)))
    }

    pub fn with_settings(&self, settings: ModelSettings) -> Self {
        Self { settings, ..self.clone() }
    }

    /// The closed-form model that stands in for its own near an epoch. Only an Earth orbit has one.
    pub fn stand_in(&self, epoch: Epoch) -> Model {
        if !self.settings.orbits_earth() {
            return self.model();
        }
        let model = if StandIn::of(&self.model(), epoch).is_oblate() { ModelKind::J2 } else { ModelKind::Kepler };
        self.with_settings(ModelSettings { model, ..ModelSettings::default() }).model()
    }

    pub fn model(&self) -> Model {
        match self.settings.model {
            ModelKind::Numerical if self.settings.custom_forces => {
                Model::Custom(self.numerical(self.settings.gravity_degree).with(self.forces.clone()))
            }
            ModelKind::Numerical => Model::Numerical(self.numerical(self.settings.gravity_degree)),
            ModelKind::Custom => self.assembled(EarthGravity::None),
            ModelKind::J2 if self.is_integrated() => self.assembled(EarthGravity::Oblate),
            ModelKind::Kepler if self.is_integrated() => self.assembled(EarthGravity::PointMass),
            ModelKind::J2 => Model::J2(J2::default().earth_orientation(self.earth.clone())),
            ModelKind::Kepler => Model::Kepler,
            ModelKind::Sgp4 => Model::Sgp4(Sgp4::with_bstar(self.settings.bstar)),
        }
    }

    /// What a closed-form model is checked against. One that the user put together is taken as meant.
    pub fn reference(&self) -> Option<Numerical> {
        // Beside all of J2 the higher harmonics do not count.
        let degree = if self.settings.model == ModelKind::Kepler { 2 } else { self.settings.gravity_degree };
        let rough = || self.numerical(degree).integrator(Integrator::default().tolerance(CHECKING_TOLERANCE));
        (!self.is_integrated()).then(rough)
    }

    /// What the dynamics lack. The simpler models lack far more, and are taken as they are.
    pub fn nature(&self) -> Option<Nature> {
        self.settings.nature.filter(|_| self.is_numerical())
    }

    /// The white noise that they lack.
    pub fn jitter(&self) -> Option<Jitter> {
        self.nature().map(|own| own.jitter(self.settings.gravity_degree, self.settings.tides))
    }

    /// With the coefficients of drag and radiation per mass that a file gives, m²/kg, where the user gave none. Those that
    /// no object has say nothing.
    pub fn with_coefficients(mut self, coefficients: [Option<f64>; 2]) -> Self {
        const REAL: std::ops::Range<f64> = 1e-5..100.0;
        /// Leaves room for an estimate that is so many times the given value.
        const HEADROOM: f64 = 2.0;
        let ModelSettings { area_to_mass, cd, cr, nature: Some(nature), .. } = &mut self.settings else { return self };
        let is_told = nature.knows.contains(&true);
        for ((own, is_known), given) in [&mut *cd, &mut *cr].into_iter().zip(&mut nature.knows).zip(coefficients) {
            if let Some(given) = given.filter(|given| !*is_known && REAL.contains(given)) {
                (*own, *is_known) = (given / *area_to_mass, true);
            }
        }
        // A very light object has a greater area, and not an impossible coefficient.
        let excess = (cd.max(*cr) * HEADROOM / MODEST).max(1.0);
        if !is_told && coefficients.iter().any(Option::is_some) {
            (*area_to_mass, *cd, *cr) = (*area_to_mass * excess, *cd / excess, *cr / excess);
        }
        self
    }

    /// With the degree of gravity that a fit chose, if it did.
    pub fn at_degree(&self, degree: Option<usize>) -> Self {
        self.with_settings(ModelSettings {
            gravity_degree: degree.unwrap_or(self.settings.gravity_degree),
            ..self.settings
        })
    }

    pub fn is_numerical(&self) -> bool {
        self.settings.model == ModelKind::Numerical
    }

    /// Whether its model is no closed form.
    pub fn is_integrated(&self) -> bool {
        match self.settings.model {
            ModelKind::Numerical | ModelKind::Custom => true,
            ModelKind::J2 | ModelKind::Kepler => self.settings.custom_forces || !self.third_bodies().is_empty(),
            ModelKind::Sgp4 => false,
        }
    }
}
