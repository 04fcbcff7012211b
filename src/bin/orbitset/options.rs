//! Arguments that several subcommands share.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, ValueEnum};
use orbitset::astro::{EarthOrientation, Ephemeris, State};
use orbitset::dynamics::forces::{Drag, Geopotential, J2Partials, Perturbations, RadiationPressure};
use orbitset::dynamics::{Integrator, J2, Model, Numerical, Sgp4};
use orbitset::fit::Parameter;
use orbitset::io::{DopplerSign, FileError, Legs, Loader, Notes, Observations, Sensors, TdmConventions, read_text};
use orbitset::split::Limits;

use crate::output::{Failure, tell};

pub fn number_in(text: &str, is_allowed: impl Fn(f64) -> bool, expected: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|&x: &f64| x.is_finite() && is_allowed(x))
        .ok_or_else(|| format!("expected {expected}"))
}

pub fn finite(text: &str) -> Result<f64, String> {
    number_in(text, |_| true, "a number")
}

pub fn positive(text: &str) -> Result<f64, String> {
    number_in(text, |x| x > 0.0, "a positive number")
}

/// For factors and coefficients, which are near 1 or far below it.
pub fn modest(text: &str) -> Result<f64, String> {
    number_in(text, |x| (0.0..=1000.0).contains(&x), "a number from 0 to 1000")
}

pub fn probability(text: &str) -> Result<f64, String> {
    number_in(text, |x| x > 0.0 && x < 1.0, "a probability between 0 and 1, such as 0.99")
}

/// Some numbers with commas between.
pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parts = text.split(',').map(finite).collect::<Result<Vec<_>, _>>()?;
    parts.try_into().map_err(|_| format!("expected {N} numbers with commas between"))
}

pub fn state(text: &str) -> Result<State, String> {
    numbers::<6>(text).map(State::from)
}

/// Part I of N of some work, as one block, so that the parts' outputs in order are the whole.
#[derive(Clone, Copy)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.parse::<u32>().ok()?, count.parse::<u32>().ok()?)));
        let shard = parts.map(|(index, count)| Self { index: index as usize, count: count as usize });
        shard.filter(|shard| (1..=shard.count).contains(&shard.index)).ok_or("expected I/N with I from 1 to N")
    }
}

impl Shard {
    pub fn of(shard: Option<Self>, len: usize) -> std::ops::Range<usize> {
        shard.map_or(0..len, |Self { index, count }| (index - 1) * len / count..index * len / count)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum LegsName {
    RoundTrip,
    OneWay,
}

#[derive(Clone, Copy, ValueEnum)]
enum SignName {
    Receding,
    Approaching,
}

/// Where the sensors are, and how observation files are read.
#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Input {
    /// The sensors, as TOML; not needed if the observations carry their sites
    #[arg(long, value_name = "FILE")]
    sensors: Option<PathBuf>,
    /// Where a file names no tracks, one ends at a longer gap than this
    #[arg(long, value_name = "SECONDS", default_value = "1200", value_parser = positive)]
    gap: f64,
    /// What a TDM's range covers [default: from the Doppler, else round-trip]
    #[arg(long, value_name = "LEGS")]
    tdm_range: Option<LegsName>,
    /// What a TDM's Doppler covers [default: from the range, else one-way]
    #[arg(long, value_name = "LEGS")]
    tdm_doppler: Option<LegsName>,
    /// When a TDM's Doppler is positive [default: from the range, else receding]
    #[arg(long, value_name = "SIGN")]
    tdm_doppler_sign: Option<SignName>,
}

impl Input {
    pub fn sensors(&self, earth: &EarthOrientation) -> Result<Sensors, FileError> {
        Ok(self.sensors.as_ref().map(Sensors::read).transpose()?.unwrap_or_default().earth_orientation(earth.clone()))
    }

    pub fn loader(&self, earth: &EarthOrientation) -> Result<Loader, FileError> {
        let legs = |name| if let LegsName::RoundTrip = name { Legs::RoundTrip } else { Legs::OneWay };
        let mut tdm = TdmConventions::default();
        (tdm.range, tdm.doppler) = (self.tdm_range.map(legs), self.tdm_doppler.map(legs));
        tdm.doppler_sign = self
            .tdm_doppler_sign
            .map(|name| if let SignName::Receding = name { DopplerSign::Receding } else { DopplerSign::Approaching });
        Ok(Loader::new(self.sensors(earth)?).gap(self.gap).tdm(tdm))
    }

    /// Reads the files, and tells the user what was chosen or refused.
    pub fn load(&self, files: &[PathBuf], earth: &EarthOrientation) -> Result<Observations, FileError> {
        let observations = self.loader(earth)?.load(files)?;
        tell_notes(&observations.notes);
        Ok(observations)
    }
}

pub fn tell_notes(notes: &Notes) {
    notes.remarks.iter().for_each(|remark| tell("note", remark));
    notes.refusals.iter().for_each(|refusal| tell("refused", refusal));
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ModelName {
    /// Gravity field, Sun, Moon, drag and radiation pressure
    Numerical,
    /// Analytical J2
    J2,
    /// Two-body motion
    Kepler,
    /// SGP4
    Sgp4,
}

/// The dynamics.
#[derive(Args)]
#[command(next_help_heading = "Dynamics")]
pub struct Physics {
    /// The model of the motion
    #[arg(long, value_name = "MODEL", default_value = "numerical")]
    dynamics: ModelName,
    /// The degree and order of the gravity field
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u8).range(2..=Geopotential::MAX_DEGREE as i64))]
    gravity_degree: u8,
    /// The area-to-mass ratio; 0 turns drag and radiation pressure off
    #[arg(long, value_name = "M2/KG", default_value = "0.01", value_parser = modest)]
    area_to_mass: f64,
    /// The drag coefficient
    #[arg(long, default_value = "2.2", value_parser = modest)]
    cd: f64,
    /// The radiation pressure coefficient
    #[arg(long, default_value = "1.3", value_parser = modest)]
    cr: f64,
    /// SGP4's drag term
    #[arg(long, default_value = "0", value_parser = finite, allow_negative_numbers = true)]
    bstar: f64,
    /// A JPL SPK file for the Sun and Moon, such as de440.bsp
    #[arg(long, value_name = "FILE")]
    ephemeris: Option<PathBuf>,
    /// An IERS finals2000A file, in place of the embedded Earth orientation
    #[arg(long, value_name = "FILE")]
    eop: Option<PathBuf>,
}

/// The dynamics, with their files read.
pub struct World {
    pub earth: EarthOrientation,
    pub model: Model,
    /// What a simpler model is checked against.
    pub reference: Option<Numerical>,
    pub area_to_mass: f64,
    /// Cd and Cr.
    coefficients: [f64; 2],
}

impl Physics {
    pub fn load(&self) -> Result<World, Failure> {
        let read_eop =
            |path| EarthOrientation::from_finals(&read_text(path)?).map_err(|cause| FileError::new(path, cause));
        let earth = self.eop.as_ref().map(read_eop).transpose()?.unwrap_or_default();
        let ephemeris = self.ephemeris.as_ref().map(Ephemeris::from_spk).transpose()?.unwrap_or_default();
        let forces = Perturbations::new(self.gravity_degree.into(), self.area_to_mass, self.cd, self.cr);
        let numerical = Numerical::new(J2Partials(forces)).earth_orientation(earth.clone()).ephemeris(ephemeris);
        let model = match self.dynamics {
            ModelName::Numerical => Model::Numerical(numerical.clone()),
            ModelName::J2 => Model::J2(J2::default().earth_orientation(earth.clone())),
            ModelName::Kepler => Model::Kepler,
            ModelName::Sgp4 => Model::Sgp4(Sgp4::with_bstar(self.bstar)),
        };
        // Centimetres are enough for a warning, and beside all of J2 the higher harmonics do not count.
        let rough = numerical.clone().integrator(Integrator::default().tolerance(1e-9));
        let reference = match self.dynamics {
            ModelName::Numerical => None,
            ModelName::Kepler => Some(rough.map_force(|mut forces| {
                forces.0.gravity = Geopotential::new(2);
                forces
            })),
            ModelName::J2 | ModelName::Sgp4 => Some(rough),
        };
        Ok(World { earth, model, reference, area_to_mass: self.area_to_mass, coefficients: [self.cd, self.cr] })
    }
}

/// A coefficient of the numerical model that a fit can estimate.
#[derive(Clone, Copy)]
pub enum Coefficient {
    Cd,
    Cr,
}

impl Coefficient {
    pub const BOTH: [Self; 2] = [Self::Cd, Self::Cr];

    pub fn name(self) -> &'static str {
        ["cd", "cr"][self as usize]
    }

    pub fn set(self, model: &Model, value: f64, area_to_mass: f64) -> Model {
        let Model::Numerical(numerical) = model else { return model.clone() };
        Model::Numerical(numerical.clone().map_force(|mut forces| {
            match self {
                Self::Cd => forces.0.drag = Some(Drag::new(value, area_to_mass)),
                Self::Cr => forces.0.radiation = Some(RadiationPressure::new(value, area_to_mass)),
            }
            forces
        }))
    }
}

impl World {
    /// A coefficient as a parameter, if the model has it. It stands for the unknown area and air
    /// density too, so its prior is wide; and ten times wider if it was asked for by name.
    pub fn parameter(&self, coefficient: Coefficient, is_named: bool) -> Option<Parameter<Model>> {
        let (area, value, sigma) =
            (self.area_to_mass, self.coefficients[coefficient as usize], [4.4, 1.3][coefficient as usize]);
        let parameter = Parameter::new(
            coefficient.name(),
            value,
            if is_named { 10.0 * sigma } else { sigma },
            move |model, value| coefficient.set(model, value, area),
        );
        (self.is_numerical() && area > 0.0).then(|| if is_named { parameter } else { parameter.optional() })
    }

    pub fn is_numerical(&self) -> bool {
        matches!(self.model, Model::Numerical(_))
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum RuleName {
    /// Halve a domain while its truncation error is above the tolerance
    Ads,
    /// Cut a domain in three while its nonlinearity index is above the threshold
    Loads,
}

/// How domains are split.
#[derive(Args)]
#[command(next_help_heading = "Splitting")]
pub struct Splitting {
    /// The rule for splitting
    #[arg(long, value_name = "RULE", default_value = "ads")]
    splitter: RuleName,
    /// The threshold of LOADS
    #[arg(long, value_name = "INDEX", default_value = "0.03", value_parser = positive)]
    nonlinearity: f64,
    /// The most cuts that may lead to one domain
    #[arg(long, value_name = "N", default_value_t = Limits::default().depth as u8)]
    max_depth: u8,
    /// The most domains in a set
    #[arg(long, value_name = "N", default_value_t = Limits::default().domains as u32, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    max_domains: u32,
}

impl Splitting {
    pub fn limits(&self) -> Limits {
        Limits::new(self.max_depth.into(), self.max_domains as usize)
    }

    /// The threshold, if LOADS is chosen.
    pub fn loads(&self) -> Option<f64> {
        (self.splitter == RuleName::Loads).then_some(self.nonlinearity)
    }
}

/// The splitters that the command offers.
pub enum Rule {
    Ads(orbitset::split::Ads),
    Loads(orbitset::split::Loads),
    Keplerian(orbitset::iod::InElements<orbitset::split::Ads>),
}

impl orbitset::split::Splitter for Rule {
    fn judge<P: orbitset::taylor::Polynomial>(&self, map: &[P]) -> Option<orbitset::split::Split> {
        match self {
            Self::Ads(rule) => rule.judge(map),
            Self::Loads(rule) => rule.judge(map),
            Self::Keplerian(rule) => rule.judge(map),
        }
    }
}
