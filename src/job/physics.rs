//! The dynamics of a job.

use std::path::PathBuf;

use super::error::{JobError, count, expect, modest, require};
use crate::Warning;
use crate::astro::{EarthOrientation, Ephemeris, Epoch};
use crate::dynamics::forces::{Geopotential, J2Partials, Perturbations, Relativity, SolidTides, SpaceWeather};
use crate::dynamics::{Integrator, J2, Model, ModelKind, ModelSettings, Numerical, Sgp4};
use crate::io::{FileError, NamedTrack, read_text};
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
    /// Whether the solid Earth's tides pull. By default they do where a laser's troposphere is modelled: ranges that
    /// precise feel them.
    pub tides: Option<bool>,
    /// Whether the relativistic term acts.
    pub relativity: Option<bool>,
    /// CelesTrak's table of space weather. With it, the air is that of NRLMSISE-00.
    pub space_weather: Option<PathBuf>,
    /// A JPL SPK file for the Sun and Moon.
    pub ephemeris: Option<PathBuf>,
    /// An IERS finals2000A or finals file, in place of the embedded Earth orientation.
    pub eop: Option<PathBuf>,
}

/// The dynamics, with their files read.
#[derive(Clone)]
pub(super) struct World {
    pub settings: ModelSettings,
    pub earth: EarthOrientation,
    ephemeris: Ephemeris,
    space_weather: Option<SpaceWeather>,
}

impl Physics {
    pub(super) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.ephemeris.iter().chain(&self.eop).chain(&self.space_weather)
    }

    pub(super) fn load(&self) -> Result<World, JobError> {
        let read_eop =
            |path| EarthOrientation::from_finals(&read_text(path)?).map_err(|cause| FileError::new(path, cause));
        let earth = self.eop.as_ref().map(read_eop).transpose()?.unwrap_or_default();
        let ephemeris = self.ephemeris.as_ref().map(Ephemeris::from_spk).transpose().map_err(JobError::options)?;
        let read_weather =
            |path| SpaceWeather::from_csv(&read_text(path)?).map_err(|cause| FileError::new(path, cause));
        let space_weather = self.space_weather.as_ref().map(read_weather).transpose()?;
        let world = World {
            settings: ModelSettings::default(),
            earth,
            ephemeris: ephemeris.unwrap_or_default(),
            space_weather,
        };
        self.with(ModelSettings::default(), &world)
    }

    /// With the same tables as `world`, and some stored settings for what is not given.
    pub(super) fn over(&self, stored: Option<ModelSettings>, world: &World) -> Result<World, JobError> {
        let needs_weather =
            stored.is_some_and(|own| own.space_weather) && self.dynamics.is_none_or(|own| own == ModelKind::Numerical);
        require(
            self.space_weather.is_some() || !needs_weather,
            "the stored set was made with --space-weather, and needs it again",
        )?;
        let blame = |cause| JobError::Options(format!("the dynamics of the stored set are damaged: {cause}"));
        self.with(stored.unwrap_or_default(), world).map_err(blame)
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

    /// The same for the sensors of some tracks.
    pub(super) fn for_tracks(&self, world: World, tracks: &[NamedTrack]) -> World {
        self.for_sensors(world, tracks.iter().flat_map(|named| named.track.observations()).map(|seen| &*seen.observer))
    }

    fn with(&self, stored: ModelSettings, world: &World) -> Result<World, JobError> {
        let settings = ModelSettings {
            model: self.dynamics.unwrap_or(stored.model),
            gravity_degree: self.gravity_degree.unwrap_or(stored.gravity_degree),
            area_to_mass: self.area_to_mass.unwrap_or(stored.area_to_mass),
            cd: self.cd.unwrap_or(stored.cd),
            cr: self.cr.unwrap_or(stored.cr),
            bstar: self.bstar.unwrap_or(stored.bstar),
            tides: self.tides.unwrap_or(stored.tides),
            relativity: self.relativity.unwrap_or(stored.relativity),
            space_weather: self.space_weather.is_some(),
        };
        count("gravity-degree", settings.gravity_degree, 2, Geopotential::MAX_DEGREE)?;
        modest("area-to-mass", settings.area_to_mass)?;
        modest("cd", settings.cd)?;
        modest("cr", settings.cr)?;
        expect("bstar", settings.bstar, settings.bstar.is_finite(), "a number")?;
        Ok(World { settings, ..world.clone() })
    }
}

impl World {
    /// Fails if a force is not known at some time tag. A search would take such a pass for another object's.
    pub fn check_covers(&self, tracks: &[NamedTrack]) -> Result<(), JobError> {
        let Some(weather) = self.space_weather.as_ref().filter(|_| self.is_numerical()) else { return Ok(()) };
        let mut tags = tracks.iter().flat_map(|named| named.track.observations()).map(|seen| seen.epoch);
        tags.try_for_each(|tag| weather.check(tag)).map_err(JobError::options)
    }

    /// A warning if the span of some tracks and instants holds a leap second that is not counted.
    pub fn leap<'a>(&self, tracks: impl IntoIterator<Item = &'a NamedTrack>, others: &[Epoch]) -> Option<Warning> {
        let tags = tracks.into_iter().flat_map(|named| named.track.observations()).map(|seen| seen.epoch);
        let all = tags.chain(others.iter().copied()).map(|epoch| (epoch, epoch));
        let (first, last) = all.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        self.earth.unknown_leap_between(first, last).map(Warning::LeapSecond)
    }

    fn numerical(&self, gravity_degree: usize) -> Numerical {
        let ModelSettings { area_to_mass, cd, cr, tides, relativity, .. } = self.settings;
        let forces = J2Partials(Perturbations {
            space_weather: self.space_weather.clone(),
            tides: tides.then_some(SolidTides),
            relativity: relativity.then_some(Relativity),
            ..Perturbations::new(gravity_degree, area_to_mass, cd, cr)
        });
        Numerical::new(forces).earth_orientation(self.earth.clone()).ephemeris(self.ephemeris.clone())
    }

    pub fn j2(&self) -> Model {
        Model::J2(J2::default().earth_orientation(self.earth.clone()))
    }

    pub fn model(&self) -> Model {
        match self.settings.model {
            ModelKind::Numerical => Model::Numerical(self.numerical(self.settings.gravity_degree)),
            ModelKind::J2 => self.j2(),
            ModelKind::Kepler => Model::Kepler,
            ModelKind::Sgp4 => Model::Sgp4(Sgp4::with_bstar(self.settings.bstar)),
        }
    }

    /// What a simpler model is checked against.
    pub fn reference(&self) -> Option<Numerical> {
        // Beside all of J2 the higher harmonics do not count.
        let degree = if self.settings.model == ModelKind::Kepler { 2 } else { self.settings.gravity_degree };
        let rough = || self.numerical(degree).integrator(Integrator::default().tolerance(CHECKING_TOLERANCE));
        (!self.is_numerical()).then(rough)
    }

    pub fn is_numerical(&self) -> bool {
        self.settings.model == ModelKind::Numerical
    }
}
