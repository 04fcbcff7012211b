//! `orbitset predict`.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::path::PathBuf;

use orbitset::Warning;
use orbitset::astro::{Epoch, State};
use orbitset::dynamics::{Dynamics, Model, Multifidelity, Sgp4};
use orbitset::io::{FileError, NamedTrack, Observations, StoredSet};
use orbitset::iod::{OrbitSet, Prediction, Predictor};
use orbitset::observe::{GroundSensor, Observer, Quantity};
use orbitset::report::Plot;
use orbitset::split::{Ads, Loads};
use orbitset::taylor::{Shape, Supported};
use serde::Serialize;

use crate::export::{Export, Exporter};
use crate::iod::set_plots;
use crate::options::{self, Input, Physics, Rule, Splitting, World};
use crate::output::{Body, Failure, Line, Orbit, Outcome, Ranged, in_order, print};

const MAX_TIMES: f64 = 1e5;

/// Carry stored sets forward: bounds at a later time, where to look, and which tracks can belong
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  orbitset predict pass.set --sensors sensors.toml --observations later.csv\n  \
    orbitset predict pass.set --sensors sensors.toml --sensor radar --at 2022-01-24T00:00:00Z")]
#[command(group = clap::ArgGroup::new("question").required(true).args(["observations", "at"]))]
pub struct Arguments {
    /// A file from `orbitset iod --save`
    set: PathBuf,
    /// Say for each track in these files whether one orbit of the set explains it
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["csv", "opm", "oem", "tle", "samples"])]
    observations: Vec<PathBuf>,
    /// Give the set at these UTC times
    #[arg(long, value_name = "TIME", value_delimiter = ',')]
    at: Vec<Epoch>,
    /// And from the last of them on, every --step until this time
    #[arg(long, value_name = "TIME", requires = "at")]
    until: Option<Epoch>,
    /// Also give what this sensor would read
    #[arg(long, value_name = "NAME", requires = "at")]
    sensor: Option<String>,
    /// White noise in the acceleration, for forces that the model lacks, in m/s^1.5
    #[arg(long, value_name = "DENSITY", default_value = "1e-5", value_parser = options::modest)]
    process_noise: f64,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    physics: Physics,
    #[command(flatten)]
    splitting: Splitting,
    /// The tolerance of ADS
    #[arg(long, value_name = "M", default_value = "100", value_parser = options::positive)]
    tolerance: f64,
    #[command(flatten)]
    export: Export,
}

#[derive(Serialize)]
struct Verdict {
    set: Vec<String>,
    compatible: bool,
    chi_squared: f64,
    threshold: f64,
}

impl Body for Verdict {
    fn describe(&self, text: &mut String) {
        let (verdict, set) = (if self.compatible { "compatible" } else { "not compatible" }, self.set.join(", "));
        let _ = writeln!(
            text,
            ": {verdict} with the set of {} (chi-squared {:.1}, limit {:.1})",
            set.escape_debug(),
            self.chi_squared,
            self.threshold
        );
    }
}

#[derive(Serialize)]
struct Forecast {
    #[serde(flatten)]
    orbit: Orbit,
    mean: [f64; 6],
    domains: usize,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pointing: BTreeMap<&'static str, Ranged>,
}

impl Body for Forecast {
    fn describe(&self, text: &mut String) {
        let _ = writeln!(text, ": {} domain{}", self.domains, if self.domains == 1 { "" } else { "s" });
        self.orbit.describe(text);
        self.pointing.iter().for_each(|(name, reading)| reading.row(name, 4, text));
    }
}

impl AsRef<Orbit> for Forecast {
    fn as_ref(&self) -> &Orbit {
        &self.orbit
    }
}

/// What is asked of every set.
struct Questions<'a> {
    arguments: &'a Arguments,
    world: World,
    predictor: Predictor<Multifidelity<Model, Model>, Rule>,
    observations: Option<Observations>,
    times: Vec<Epoch>,
    sensor: Option<GroundSensor>,
}

impl Questions<'_> {
    fn test<const ORDER: usize>(&self, stored: &StoredSet, set: &OrbitSet<ORDER>, named: &NamedTrack) -> Line<Verdict>
    where
        Shape<ORDER, 6>: Supported,
    {
        let verdict = self.predictor.compatibility(set, &named.track);
        let body = verdict.map(|v| Verdict {
            set: stored.tracks().into(),
            compatible: v.compatible,
            chi_squared: v.chi_squared,
            threshold: v.threshold,
        });
        Line::new(vec![named.id.clone()], &[named.warnings.clone(), named.track.doubts()].concat(), body)
    }

    fn forecast<const ORDER: usize>(
        &self,
        stored: &StoredSet,
        set: &OrbitSet<ORDER>,
        time: Epoch,
    ) -> (Line<Forecast>, Vec<State>)
    where
        Shape<ORDER, 6>: Supported,
    {
        let (outcome, export) = (self.predictor.propagate(set, time), &self.arguments.export);
        let mut warnings = outcome.as_ref().map_or(Vec::new(), |prediction| prediction.warnings.clone());
        warnings.extend(self.sensor.as_ref().and_then(|sensor| sensor.doubt(time, &[])));
        let body = outcome.as_ref().map(|prediction| {
            let (set, degrees) = (&prediction.set, 1.0_f64.to_degrees());
            let readings = [
                ("az_deg", Quantity::Azimuth, degrees),
                ("el_deg", Quantity::Elevation, degrees),
                ("ra_deg", Quantity::RightAscension, degrees),
                ("dec_deg", Quantity::Declination, degrees),
                ("range_km", Quantity::Range, 1.0),
                ("range_rate_km_s", Quantity::RangeRate, 1.0),
            ];
            let pointing = self.sensor.iter().flat_map(|sensor| {
                readings.map(|(name, quantity, factor)| (name, Ranged::new(set.reading(sensor, quantity), factor)))
            });
            let moments = set.moments();
            let orbit = Orbit::new(time, set.nominal(), set.bounds(), &moments.covariance, set.elements());
            Forecast {
                orbit,
                mean: moments.mean.to_array(),
                domains: set.manifold().patches().len(),
                pointing: pointing.collect(),
            }
        });
        let samples = outcome
            .iter()
            .flat_map(|prediction| self.samples(set, prediction, export.seed, export.samples_wanted()))
            .collect();
        (Line::new(stored.tracks().into(), &warnings, body), samples)
    }

    /// Orbits of a carried set. Where it has dispersed, they are carried one by one, and those that decay are left out.
    fn samples<const ORDER: usize>(
        &self,
        set: &OrbitSet<ORDER>,
        later: &Prediction<ORDER>,
        seed: u64,
        count: usize,
    ) -> Vec<State>
    where
        Shape<ORDER, 6>: Supported,
    {
        if !later.warnings.iter().any(|warning| matches!(warning, Warning::Dispersed(_))) {
            return later.set.samples(seed).take(count).collect();
        }
        let carry = |state| self.world.model.propagate(&state, set.epoch(), later.set.epoch()).ok();
        set.samples(seed).take(count).filter_map(carry).collect()
    }

    fn ask<const ORDER: usize>(&self, stored: &StoredSet, exporter: &mut Exporter) -> Option<Result<(), Failure>>
    where
        Shape<ORDER, 6>: Supported,
    {
        let (set, json) = (stored.to_set::<ORDER>()?, self.arguments.export.json);
        let inherited = || stored.warnings().iter().map(|warning| format!("when the set was made: {warning}"));
        Some(match &self.observations {
            Some(Observations { tracks, notes, .. }) => in_order(
                tracks,
                |named| (named, self.test(stored, &set, named)),
                |batch| {
                    batch.into_iter().try_for_each(|(named, mut line)| {
                        line.warnings.extend(inherited());
                        exporter.show(&line, || self.sky_of_track(&set, named).into_iter().collect());
                        print(|out| out.write_all(line.with_notes(notes).render(json).as_bytes()))
                    })
                },
            ),
            None => {
                // The first result carries the plots for all the times.
                let mut plots = Some(|| {
                    let sky = self.sensor.iter().map(|sensor| Plot::sky(sensor, &self.clouds(&set, &self.times), &[]));
                    sky.chain(
                        self.predictor.propagate(&set, self.times[0]).iter().flat_map(|first| set_plots(&first.set)),
                    )
                    .collect()
                });
                in_order(
                    &self.times,
                    |&time| self.forecast(stored, &set, time),
                    |batch| {
                        batch.into_iter().try_for_each(|(mut line, samples)| {
                            line.warnings.extend(inherited());
                            print(|out| out.write_all(line.render(json).as_bytes()))?;
                            exporter.show(&line, || plots.take().map_or(Vec::new(), |plots| plots()));
                            exporter.add(&line, &self.world.model, &samples)
                        })
                    },
                )
            }
        })
    }

    /// The nominal orbit and some samples at up to a dozen of the times.
    fn clouds<const ORDER: usize>(&self, set: &OrbitSet<ORDER>, times: &[Epoch]) -> Vec<(Epoch, State, Vec<State>)>
    where
        Shape<ORDER, 6>: Supported,
    {
        let carried = times
            .iter()
            .step_by(times.len().div_ceil(12).max(1))
            .filter_map(|&time| self.predictor.propagate(set, time).ok());
        carried.map(|later| (later.set.epoch(), *later.set.nominal(), self.samples(set, &later, 1, 400))).collect()
    }

    fn sky_of_track<const ORDER: usize>(&self, set: &OrbitSet<ORDER>, named: &NamedTrack) -> Option<Plot>
    where
        Shape<ORDER, 6>: Supported,
    {
        let (first, last) = named.track.observations().first().zip(named.track.observations().last())?;
        let sightings = named.track.observations().iter().filter_map(|observation| observation.sighting());
        let seen: Vec<_> =
            sightings.map(|s| (s.epoch, State { position: s.at(s.distance.unwrap_or(1e4)), ..s.origin })).collect();
        Some(Plot::sky(&first.observer, &self.clouds(set, &[first.epoch, last.epoch]), &seen))
    }
}

impl Arguments {
    fn times(&self) -> Result<Vec<Epoch>, Failure> {
        let Some((&last, until)) = self.at.last().zip(self.until) else {
            return Ok(self.at.clone());
        };
        let steps = (until - last) / self.export.step;
        if !(0.0..MAX_TIMES).contains(&steps) {
            return Err("--until must follow --at, by no more than 100,000 times --step".into());
        }
        Ok(self.at.iter().copied().chain((1..=steps as usize).map(|k| last + k as f64 * self.export.step)).collect())
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (world, sets, times) = (arguments.physics.load()?, StoredSet::read(&arguments.set)?, arguments.times()?);
    let observations =
        times.is_empty().then(|| arguments.input.load(&arguments.observations, &world.earth)).transpose()?;
    let sensors = arguments.input.sensors(&world.earth)?;
    let wants_sensor = arguments.sensor.is_some() || (!times.is_empty() && sensors.names().count() == 1);
    let sensor = wants_sensor.then(|| sensors.sensor(arguments.sensor.as_deref())).transpose()?;

    let cheap = if world.is_numerical() { Model::Sgp4(Sgp4::default()) } else { world.model.clone() };
    let rule = arguments
        .splitting
        .loads()
        .map_or(Rule::Ads(Ads::new([arguments.tolerance / 1e3])), |threshold| Rule::Loads(Loads::new(threshold)));
    let predictor = Predictor::new(Multifidelity::new(world.model.clone(), cheap))
        .splitter(rule)
        .limits(arguments.splitting.limits());
    let mut exporter = arguments.export.begin("predict", sets.len() * times.len())?;
    let questions = Questions {
        arguments,
        world,
        predictor: predictor.process_noise(arguments.process_noise / 1e3),
        observations,
        times,
        sensor,
    };
    for stored in &sets {
        let answered = questions
            .ask::<2>(stored, &mut exporter)
            .or_else(|| questions.ask::<4>(stored, &mut exporter))
            .or_else(|| questions.ask::<6>(stored, &mut exporter));
        answered.ok_or_else(|| {
            FileError::new(
                &arguments.set,
                format_args!("the set has order {}; the command reads 2, 4 and 6", stored.order()),
            )
        })??;
    }
    exporter.finish()
}
