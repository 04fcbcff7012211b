//! Close approaches of two orbits, of a conjunction message, or within a catalogue.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use nalgebra::Matrix6;

use super::approach_files::Conjunctions;
use super::approach_pair::{Assessor, Line, When};
use super::error::{JobError, expect, modest, positive, require};
use super::input::Shard;
use super::messages::Expected;
use super::orbit_reader::OrbitReader;
use super::output::Output;
use super::physics::{Physics, World};
use super::run::{Job, Workers};
use super::screening::Screening;
use super::source::{Source, absent};
use super::writer::{Wants, Writer};
use crate::Warning;
use crate::approach::PRECISION;
use crate::astro::Epoch;
use crate::io::{ConjunctionMessage, ConjunctionObject, FileError, StoredSet};
use crate::set::{GaussianError, OrbitSet, symmetric_root};

/// In m. A smaller sphere is lost in the rounding of positions.
const RADII: RangeInclusive<f64> = 1e-3..=1e6;
/// A year, as for screening.
const MAX_HOURS: f64 = 8784.0;
/// A message's covariance is mended if that changes no correlation by more than this, as rounding to three digits may.
const MENDED: f64 = 0.01;

/// Where some orbits are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Orbits {
    /// Stored sets, an OPM or OEM with a covariance, TLEs or OMMs; or conjunction messages.
    File(PathBuf),
    /// Sets in memory, each with its rivals.
    Sets(Vec<StoredSet>),
}

/// Finds close approaches, and the probability of a collision in each.
///
/// It takes two `orbits` and a span; or one file of conjunction messages; or a `catalogue` and a span, to screen `orbits`
/// against, or without any, all against all.
///
/// ```
/// use orbitset::job::{Approach, Body, Job, Orbits};
///
/// let mut approach = Approach::default();
/// approach.orbits = vec![Orbits::File("examples/data/conjunction.cdm".into())];
/// approach.radius_m = Some(10.0);
/// let Some(Body::Encounter(found)) = approach.run()?.answers.remove(0).body else { panic!() };
/// let risk = found.risk.ok_or("no probability")?;
/// assert!(risk.probability_sigma < 0.01 * risk.probability);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Approach {
    /// The two objects, the messages, or the objects to screen.
    pub orbits: Vec<Orbits>,
    /// Catalogue numbers. Of two `orbits`, each that holds several objects takes the next. In screening they choose among
    /// `orbits`, or without any, among the catalogue.
    pub objects: Vec<u32>,
    /// What to screen against.
    pub catalogue: Vec<Orbits>,
    /// When the span begins. A message needs none.
    pub start: Option<Epoch>,
    /// How long it lasts.
    pub hours: Option<f64>,
    /// The sum of the two radii. By default a message's own; screening gives no probabilities without it.
    pub radius_m: Option<f64>,
    /// Screening lists the approaches that are nearer than this.
    pub within_km: Option<f64>,
    /// The part of the span to screen.
    pub shard: Shard,
    /// The sampling error to aim for, as a share of the probability.
    pub precision: f64,
    /// The seed of the draws.
    pub seed: u64,
    /// White noise in the acceleration, m/s^1.5. By default the numerical model has that of
    /// [`Predict`](super::Predict), and dynamics that are taken as exact have none.
    pub process_noise: Option<f64>,
    /// What is to differ from each set's own dynamics.
    pub physics: Physics,
    /// A page with each encounter's plane.
    pub report: Option<PathBuf>,
    /// The likeliest encounter as a conjunction message, in XML if the name ends in `.xml`. With `{}` in the name, each
    /// encounter, numbered from 1.
    pub cdm: Option<PathBuf>,
}

impl Default for Approach {
    fn default() -> Self {
        let (orbits, objects, catalogue, start, hours, radius_m, within_km, shard) = Default::default();
        let (process_noise, physics, report, cdm) = Default::default();
        Self {
            orbits,
            objects,
            catalogue,
            start,
            hours,
            radius_m,
            within_km,
            shard,
            precision: PRECISION,
            seed: Output::default().seed,
            process_noise,
            physics,
            report,
            cdm,
        }
    }
}

impl Orbits {
    fn path(&self) -> Option<&PathBuf> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    fn read(&self, reader: &OrbitReader) -> Result<Vec<Source>, FileError> {
        match self {
            Self::File(path) if ConjunctionMessage::is_in(path) => {
                Err(FileError::new(path, "a conjunction message holds both objects, and is given alone"))
            }
            Self::File(path) => reader.read(path, &[]),
            Self::Sets(sets) => Ok(sets.iter().cloned().map(Source::from).collect()),
        }
    }
}

fn read_all(orbits: &[Orbits], reader: &OrbitReader) -> Result<Vec<Source>, FileError> {
    orbits
        .iter()
        .map(|own| own.read(reader))
        .collect::<Result<Vec<_>, _>>()
        .map(|all| all.into_iter().flatten().collect())
}

/// The set of one object of a message. A covariance that rounding has left slightly indefinite is mended.
fn set_of(object: &ConjunctionObject, time: Epoch) -> Result<StoredSet, GaussianError> {
    let ConjunctionObject { state, covariance, .. } = object;
    let with = |covariance: &Matrix6<f64>, warnings: &[Warning]| {
        let set = OrbitSet::<4>::from_equinoctial_gaussian(time, state, covariance)?;
        Ok(StoredSet::new(&set, Vec::new(), Vec::new()).with_warnings(warnings))
    };
    with(covariance, &[]).or_else(|cause: GaussianError| {
        let (sigmas, root) = (covariance.diagonal().map(f64::sqrt), symmetric_root(covariance).ok_or(cause)?);
        let mended = root * root.transpose();
        ((mended - covariance).abs() <= sigmas * sigmas.transpose() * MENDED).then_some(()).ok_or(cause)?;
        with(&mended, &[Warning::RoughProbability("a covariance had a negative variance, which was taken as zero")])
    })
}

/// Hands a batch of lines to the listener and the files.
type Sink<'a> = &'a mut dyn FnMut(Vec<Result<Vec<Line>, JobError>>) -> Result<(), JobError>;

impl Approach {
    fn check(&self) -> Result<(), JobError> {
        if let Some(radius) = self.radius_m {
            expect("radius-m", radius, RADII.contains(&radius), "a length from 1 mm to 1,000 km")?;
        }
        self.process_noise.iter().try_for_each(|&density| modest("process-noise", density))?;
        expect("precision", self.precision, (1e-4..=0.5).contains(&self.precision), "a share from 0.0001 to 0.5")?;
        if let Some(hours) = self.hours {
            positive("hours", hours)?;
            expect("hours", hours, hours <= MAX_HOURS, "a year at most")?;
        }
        require(self.start.is_some() == self.hours.is_some(), "--start and --hours go together")?;
        let is_screening = !self.catalogue.is_empty();
        require(is_screening == self.within_km.is_some(), "--catalogue and --within-km go together")?;
        require(is_screening || self.shard == Shard::default(), "--shard needs a --catalogue")?;
        let has_probabilities = !is_screening || self.radius_m.is_some();
        require(has_probabilities || self.cdm.is_none(), "--cdm needs --radius-m")?;
        let forms = "give two orbits, or a conjunction message, or a --catalogue";
        require(is_screening || (1..=2).contains(&self.orbits.len()), forms)
    }

    fn span(&self) -> Result<(Epoch, f64), JobError> {
        self.start.zip(self.hours).ok_or_else(|| JobError::options("the span needs --start and --hours"))
    }

    /// Refuses a start that some orbit would take too long to reach.
    fn check_reach(&self, sources: &[Source], world: &World) -> Result<(), JobError> {
        let check = |start| sources.iter().try_for_each(|own| own.check_reach(start, &self.physics, world));
        self.start.map_or(Ok(()), check).map_err(|cause| JobError::Options(format!("--start: {cause}")))
    }

    /// The one object of each of two files.
    fn pair(&self, reader: &OrbitReader) -> Result<Vec<Source>, JobError> {
        let (mut numbers, mut pair) = (self.objects.iter().copied(), Vec::new());
        for orbits in &self.orbits {
            let mut all = orbits.read(reader)?;
            if let Some(number) = (all.len() > 1 || self.objects.len() > 1).then(|| numbers.next()).flatten() {
                all.retain(|own| own.is_among(&[number]));
                (!all.is_empty()).then_some(()).ok_or_else(|| absent(number))?;
            }
            if all.len() != 1 {
                let cause = format!(
                    "one object's orbit is needed, and there are {}: choose with --object, or # and a name",
                    all.len()
                );
                return Err(orbits
                    .path()
                    .map_or(JobError::options(&cause), |path| FileError::new(path, &cause).into()));
            }
            pair.extend(all);
        }
        if let Some(number) = numbers.find(|&number| pair.iter().all(|own| !own.is_among(&[number]))) {
            return Err(absent(number));
        }
        Ok(pair)
    }

    fn of_pair(&self, assessor: &Assessor, wants: Wants, sink: Sink) -> Result<(), JobError> {
        let (start, hours) = self.span()?;
        let radius = self.radius_m.ok_or_else(|| JobError::options("two orbits need --radius-m"))?;
        let pair = self.pair(assessor.reader)?;
        self.check_reach(&pair, assessor.world)?;
        sink(vec![assessor.lines([&pair[0], &pair[1]], When::Span(start, hours), radius, wants)])
    }

    fn of_messages(&self, assessor: &Assessor, workers: &Workers, wants: Wants, sink: Sink) -> Result<(), JobError> {
        let (world, alone) = (assessor.world, "one orbit needs another, or a --catalogue");
        let path = self.orbits[0].path().ok_or_else(|| JobError::options(alone))?;
        require(self.objects.is_empty(), "a conjunction message takes no --object")?;
        world.require_earth("a conjunction message").map_err(|cause| FileError::new(path, cause))?;
        let messages = ConjunctionMessage::read(path, &world.earth).map_err(|error| {
            let is_orbit = path.is_file() && OrbitReader::new(world, &()).read(path, &[]).is_ok();
            if is_orbit { FileError::new(path, alone) } else { error }
        })?;
        let assess = |k: usize| {
            let message: &ConjunctionMessage = &messages[k];
            let radius = self.radius_m.or(message.radius_m).filter(|radius| RADII.contains(radius));
            let radius =
                radius.ok_or_else(|| FileError::new(path, "the message gives no usable radius: add --radius-m"))?;
            let source = |k: usize| {
                let (object, label) = (&message.objects[k], format!("object {}", k + 1));
                let set =
                    set_of(object, message.time).map_err(|cause| FileError::new(path, format!("{label}: {cause}")))?;
                let settings = self.physics.of_object(object.coefficients, world)?.settings;
                let label = object.identity.number.map_or(label, |number| number.to_string());
                let set = set.with_tracks(vec![label]).with_object(object.identity.clone());
                Ok::<_, JobError>(Source::from(set.with_dynamics(settings)))
            };
            let when = self.span().map_or(When::Around(message.time), |(start, hours)| When::Span(start, hours));
            let pair = [source(0)?, source(1)?];
            self.check_reach(&pair, world)?;
            assessor.lines(pair.each_ref(), when, radius, wants.at(k))
        };
        workers.in_order(messages.len(), assess, sink)
    }

    fn of_catalogue(&self, assessor: &Assessor, workers: &Workers, wants: Wants, sink: Sink) -> Result<(), JobError> {
        let ((start, hours), world) = (self.span()?, assessor.world);
        let (mut sources, mut others) =
            (read_all(&self.orbits, assessor.reader)?, read_all(&self.catalogue, assessor.reader)?);
        if self.orbits.is_empty() {
            (sources, others) = others.into_iter().partition(|own| own.is_among(&self.objects));
        }
        sources.retain(|own| self.objects.is_empty() || own.is_among(&self.objects));
        if let Some(&number) = self.objects.iter().find(|&&number| sources.iter().all(|own| !own.is_among(&[number]))) {
            return Err(absent(number));
        }
        let primaries = (!self.orbits.is_empty() || !self.objects.is_empty()).then_some(sources.len());
        sources.append(&mut others);
        self.check_reach(&sources, world)?;
        let within_km = self.within_km.unwrap_or_default();
        let screening = Screening { sources: &sources, primaries, start, hours, within_km, shard: self.shard };
        let minima = screening.run(workers, &self.physics, world)?;
        if minima.is_empty() {
            workers.listener.note("note", &format!("no two orbits come within {within_km} km"));
        }
        let line = |k: usize| {
            let pair = minima[k].objects.map(|place| &sources[place]);
            Ok(vec![assessor.of_minimum(pair, &minima[k], self.radius_m, wants.at(k))?])
        };
        workers.in_order(minima.len(), line, sink)
    }
}

impl Job for Approach {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            self.check()?;
            let output = Output { report: self.report.clone(), ..Output::default() };
            let files = self.orbits.iter().chain(&self.catalogue).filter_map(Orbits::path);
            let inputs: Vec<_> = files.chain(self.physics.paths()).collect();
            let mut messages = Conjunctions::begin(self.cdm.as_ref(), output.check(inputs.iter().copied())?)?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            let claimed = (&output, output.check(inputs)?);
            let mut writer = Writer::begin(claimed, &world, listener, "approach", &Expected::of_tracks([]))?;
            let (precision, seed, process_noise) = (self.precision, self.seed, self.process_noise);
            let reader = OrbitReader::new(&world, listener);
            let assessor =
                Assessor { physics: &self.physics, world: &world, reader: &reader, precision, seed, process_noise };
            let wants = Wants::new(&output, listener);
            let sink: Sink = &mut |batch| {
                let lines = batch.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten();
                let (answers, conjunctions): (_, Vec<_>) = lines.map(|line| (line.solved, line.message)).unzip();
                writer.add(answers)?;
                conjunctions.into_iter().try_for_each(|message| messages.add(message))
            };
            match self.orbits.len() {
                _ if !self.catalogue.is_empty() => self.of_catalogue(&assessor, workers, wants, sink),
                1 => self.of_messages(&assessor, workers, wants, sink),
                _ => self.of_pair(&assessor, wants, sink),
            }?;
            messages.finish()?;
            Ok(writer.finish()? && reader.is_whole())
        })
    }
}
