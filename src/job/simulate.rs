//! Observations of known objects.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use super::error::{JobError, count, elevation, modest, positive, require};
use super::input::read_sensors;
use super::paths::Claims;
use super::physics::Physics;
use super::run::Workers;
use crate::Runner;
use crate::astro::{CentralBody, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, Model};
use crate::estimate::{term, transmitter};
use crate::io::write::{self, AtomicFile, STATE_COLUMNS, csv_row};
use crate::io::{GAP, NamedTrack, Sensors, Tle};
use crate::observe::{
    FieldOfView, GroundSensor, MAX_INSTANTS, Noise, Observation, Observer, QUANTITIES, Quantity, Survey, Track,
};
use crate::sorting::Sorting;
use crate::study::Population;

/// More objects would not fit in memory.
const MAX_OBJECTS: usize = 1_000_000;
/// The largest offset of a transmitter, Hz, and its largest drift, Hz/s.
const MAX_DETUNING: [f64; 2] = [1e6, 1e3];
const MADE_UP_OBJECTS: usize = 10;
const START: &str = "2022-01-23T00:00:00Z";

/// What is observed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Objects {
    /// Those of a file of two-line element sets.
    Tle(PathBuf),
    /// One with this GCRF state at the start.
    State(State),
    /// Made-up ones of this kind.
    Population(Population),
}

/// What a sensor measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measured {
    /// Right ascension and declination.
    RaDec,
    /// Azimuth and elevation.
    AzEl,
    /// Range.
    Range,
    /// Range rate.
    RangeRate,
    /// The received frequency of the object's transmitter.
    Frequency,
}

/// A format of observations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One row an instant.
    #[default]
    Csv,
    /// A CCSDS Tracking Data Message.
    Tdm,
}

/// Makes observations of known objects. The same options give the same numbers, on any number of threads.
///
/// ```
/// use orbitset::job::{Iod, Job, Simulate};
///
/// let mut simulate = Simulate::default();
/// simulate.sensors = "examples/data/sensors.toml".into();
/// simulate.sensor = vec!["radar".into()];
/// simulate.hours = 2.0;
/// let simulation = simulate.run()?;
///
/// // The set of a simulated pass holds its truth.
/// let mut iod = Iod::default();
/// iod.input.tracks = simulation.tracks[..1].to_vec();
/// let answer = iod.run()?.answers.remove(0);
/// let (orbit, (_, truth)) = (answer.orbit().unwrap(), &simulation.truths[0]);
/// assert!((orbit.lower[0]..=orbit.upper[0]).contains(&truth.position.x));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulate {
    /// What is observed.
    pub source: Objects,
    /// How many objects; by default 10 made-up ones, or the whole file.
    pub objects: Option<usize>,
    /// The sensors, as TOML; or an empty path for none.
    pub sensors: PathBuf,
    /// Sensors beside those of the file.
    pub more_sensors: Sensors,
    /// Which of them observe; all if empty.
    pub sensor: Vec<String>,
    /// What they measure. If empty, azimuth and elevation with what else has a sigma, or else RA and Dec.
    pub measure: Vec<Measured>,
    /// When observing starts; by default at the first of `at`, at the last element set's epoch, or on 23 January 2022.
    pub start: Option<Epoch>,
    /// How long it lasts.
    pub hours: f64,
    /// The time between instants, s.
    pub cadence: f64,
    /// If not empty, the sensors observe at just these times, whatever is in view. A gap of 20 minutes ends a track.
    pub at: Vec<Epoch>,
    /// The field of view in azimuth, clockwise, deg. A bistatic radar's is its transmitter's.
    pub azimuth: [f64; 2],
    /// The field of view in elevation, deg.
    pub elevation: [f64; 2],
    /// If given, a sensor that measures only angles sees only sunlit objects, while the Sun is below this elevation, deg.
    pub sun_below: Option<f64>,
    /// A pass with fewer instants is not seen.
    pub min_instants: usize,
    /// A pass is followed for no more instants than this.
    pub max_instants: Option<usize>,
    /// As a multiple of the sensors' sigmas.
    pub noise: f64,
    /// How far each object's transmitter is above the sensors' carriers, Hz.
    pub frequency_offset: f64,
    /// How fast it drifts within a pass, about the middle of that, Hz/s.
    pub frequency_drift: f64,
    /// Of the population and of the noise.
    pub seed: u64,
    /// Of the file of observations.
    pub format: Format,
    /// Where that is written.
    pub output: Option<PathBuf>,
    /// Where each track's object and true state are written, as CSV.
    pub truth: Option<PathBuf>,
    /// The dynamics.
    pub physics: Physics,
}

impl Default for Simulate {
    fn default() -> Self {
        let Survey { cadence, min_instants, .. } = Survey::default();
        Self {
            source: Objects::Population(Population::Leo),
            objects: None,
            sensors: "sensors.toml".into(),
            more_sensors: Sensors::default(),
            sensor: Vec::new(),
            measure: Vec::new(),
            start: None,
            hours: 24.0,
            cadence,
            at: Vec::new(),
            azimuth: [0.0, 360.0],
            elevation: [10.0, 90.0],
            sun_below: None,
            min_instants,
            max_instants: None,
            noise: 1.0,
            frequency_offset: 0.0,
            frequency_drift: 0.0,
            seed: 1,
            format: Format::default(),
            output: None,
            truth: None,
            physics: Physics::default(),
        }
    }
}

/// Simulated observations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// When observing started.
    pub start: Epoch,
    /// Numbered in time order, so that their names do not tell their objects.
    pub tracks: Vec<NamedTrack>,
    /// Each one's object, and its true state at the first time tag.
    pub truths: Vec<(String, State)>,
    /// Whether every object could be followed to the end.
    pub is_complete: bool,
}

impl Simulation {
    /// Writes the observations.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Csv => write::observations(&self.tracks, out),
            Format::Tdm => write::tdm(out, self.start, &self.tracks),
        }
    }

    fn write_truths(&self, centre: Option<CentralBody>, out: &mut dyn Write) -> io::Result<()> {
        csv_row(out, ["track", "object", "time"].into_iter().chain(STATE_COLUMNS).chain(["period_s"]))?;
        self.tracks.iter().zip(&self.truths).try_for_each(|(named, (object, state))| {
            let names = [named.id.clone(), object.clone(), named.track.start().unwrap_or(self.start).to_string()];
            let period = centre.and_then(|body| body.period(state)).map_or(String::new(), |period| period.to_string());
            csv_row(out, names.into_iter().chain(state.to_array().map(|x| x.to_string())).chain([period]))
        })
    }
}

type Station = (Arc<GroundSensor>, Vec<(Quantity, f64)>);
type Object = (String, Result<State, DynamicsError>);
/// A track with the true state at its start.
type Seen = (Track<Arc<GroundSensor>>, State);

impl Simulate {
    fn check(&self) -> Result<(), JobError> {
        positive("hours", self.hours)?;
        positive("cadence", self.cadence)?;
        modest("noise", self.noise)?;
        require(
            self.frequency_offset.abs() <= MAX_DETUNING[0] && self.frequency_drift.abs() <= MAX_DETUNING[1],
            "--frequency-offset must be within 1e6 Hz, and --frequency-drift within 1000 Hz/s",
        )?;
        self.sun_below.map_or(Ok(()), |angle| elevation("sun-below", angle))?;
        self.objects.map_or(Ok(()), |objects| count("objects", objects, 1, MAX_OBJECTS))?;
        require(self.max_instants != Some(0), "--max-instants is 0: expected a positive number")?;
        require(
            self.azimuth.iter().chain(&self.elevation).all(|x| x.is_finite()),
            "--azimuth and --elevation need numbers",
        )?;
        require(
            self.hours * 3600.0 / self.cadence <= MAX_INSTANTS as f64,
            "--hours over --cadence is more than 100 million instants",
        )?;
        let catalogue = if let Objects::Tle(path) = &self.source { Some(path) } else { None };
        let inputs = self.physics.paths().chain([&self.sensors]).chain(catalogue);
        Claims::new(inputs, self.output.iter().chain(&self.truth)).map(drop)
    }

    fn station(&self, sensors: &Sensors, name: &str, start: Epoch) -> Result<Station, JobError> {
        let sensor = sensors.sensor_near(Some(name), start).map_err(JobError::options)?;
        require(
            self.at.iter().all(|&time| sensor.covers(time)),
            &format!("the orbit of the sensor {name:?} does not cover --at"),
        )?;
        let sigma = |quantity| sensors.sigma(Some(name), quantity);
        let kinds = [
            (Measured::RaDec, &Quantity::OPTICAL[..]),
            (Measured::AzEl, &Quantity::HORIZONTAL),
            (Measured::Range, &[Quantity::Range]),
            (Measured::RangeRate, &[Quantity::RangeRate]),
            (Measured::Frequency, &[Quantity::Frequency]),
        ];
        let quantities: Vec<_> = if !self.measure.is_empty() {
            kinds.iter().filter(|(kind, _)| self.measure.contains(kind)).flat_map(|(_, own)| own.to_vec()).collect()
        } else if let Some(custom) = sensor.custom() {
            custom.quantities.iter().map(|own| own.0).collect()
        } else if sensors.is_radar(Some(name)) {
            let other_angles = if sensor.has_site() { Quantity::OPTICAL } else { Quantity::HORIZONTAL };
            let all = QUANTITIES.iter().map(|row| row.quantity);
            let own: Vec<_> = all.filter(|own| !other_angles.contains(own) && sigma(*own).is_some()).collect();
            // Without any sigma, a receiver is known by its carrier.
            if own.is_empty() { vec![Quantity::Frequency] } else { own }
        } else {
            Quantity::OPTICAL.into()
        };
        let with_sigma = |quantity: Quantity| {
            let lack = || JobError::Options(format!("the sensor {name:?} has no sigma for its {}", quantity.name()));
            sigma(quantity).map(|sigma| (quantity, sigma)).ok_or_else(lack)
        };
        if let Some(lacking) = quantities.iter().find(|&&quantity| !sensor.measures(quantity)) {
            let whose = if sensor.custom().is_some() { "the formula of " } else { "in orbit, " };
            return Err(JobError::Options(format!("{whose}the sensor {name:?} gives no {}", lacking.name())));
        }
        if quantities.iter().any(|&quantity| sensor.lacks_carrier_for(quantity)) {
            return Err(JobError::Options(format!("the sensor {name:?} has no carrier_hz for its frequency")));
        }
        require(
            sensor.has_site() || !self.at.is_empty(),
            "a sensor with no site has no horizon: give its times with --at",
        )?;
        Ok((Arc::new(sensor), quantities.into_iter().map(with_sigma).collect::<Result<_, _>>()?))
    }

    /// The start, and each object's name and state then.
    fn objects(&self, workers: &Workers) -> Result<(Epoch, Vec<Object>), JobError> {
        let (sets, left_out) =
            if let Objects::Tle(path) = &self.source { Tle::read_sound(path)? } else { Default::default() };
        left_out.iter().for_each(|cause| workers.listener.note("refused", &cause.to_string()));
        let start = self.start.or(self.at.iter().min().copied()).or(sets.iter().map(|set| set.epoch).max());
        let start = start.map_or_else(|| START.parse().map_err(JobError::options), Ok)?;
        let objects = match &self.source {
            Objects::State(state) => vec![("1".into(), Ok(*state))],
            Objects::Population(kind) => {
                let draw = |k: usize| (k.to_string(), Ok(kind.draw(&mut Noise::seeded(self.seed).stream(!(k as u64)))));
                (1..=self.objects.unwrap_or(MADE_UP_OBJECTS)).map(draw).collect()
            }
            Objects::Tle(_) => {
                let chosen = sets.iter().take(self.objects.unwrap_or(usize::MAX));
                chosen.map(|set| (set.number.to_string(), set.state(start))).collect()
            }
        };
        Ok((start, objects))
    }

    fn given_passes(&self) -> Option<Vec<Vec<Epoch>>> {
        let times: Vec<_> = BTreeSet::from_iter(self.at.iter().copied()).into_iter().collect();
        (!times.is_empty()).then(|| times.chunk_by(|&a, &b| b - a <= GAP).map(Vec::from).collect())
    }

    fn observe(
        &self,
        model: &Model,
        stations: &[Station],
        (state, start): (State, Epoch),
        mut noise: Noise,
    ) -> Result<Vec<Seen>, DynamicsError> {
        let mut survey = Survey {
            field: FieldOfView::new(self.azimuth[0]..=self.azimuth[1], self.elevation[0]..=self.elevation[1]),
            cadence: self.cadence,
            min_instants: self.min_instants,
            max_instants: self.max_instants.unwrap_or(usize::MAX),
            sun_below_deg: None,
        };
        let mut seen = Vec::new();
        for (sensor, sigmas) in stations {
            survey.sun_below_deg = self.sun_below.filter(|_| sigmas.iter().all(|(quantity, _)| quantity.is_angle()));
            let (mut truth, mut epoch) = (state, start);
            let passes = match self.given_passes() {
                Some(passes) => passes,
                None => survey.passes(sensor, model, &state, start, start..=start + self.hours * 3600.0)?,
            };
            for epochs in passes {
                (truth, epoch) = (model.propagate(&truth, epoch, epochs[0])?, epochs[0]);
                let track = Track::simulate(model, &truth, epoch, sensor.clone(), &epochs, sigmas)?;
                seen.push((track.with_noise(self.noise, &mut noise), truth));
            }
        }
        Ok(self.detuned(seen))
    }

    /// One object's tracks, with its transmitter's offset and drift in their frequencies.
    fn detuned(&self, seen: Vec<Seen>) -> Vec<Seen> {
        let span = |(track, _): &Seen| {
            let mut heard = track.observations().iter().filter(|own| own.get(Quantity::Frequency).is_some());
            heard.clone().next().zip(heard.next_back()).map(|(first, last)| [first.epoch, last.epoch])
        };
        let passes = transmitter::merged(seen.iter().filter_map(span).collect());
        let detune = |mut own: Observation<Arc<GroundSensor>>| {
            let hz = self.frequency_offset + self.frequency_drift * term::since_middle(&passes, own.epoch);
            let factor = own.observer.carrier().map_or(1.0, |carrier| 1.0 + hz / carrier);
            own.measurements_mut()
                .iter_mut()
                .filter(|m| m.quantity == Quantity::Frequency)
                .for_each(|m| m.value *= factor);
            own
        };
        seen.into_iter().map(|(track, state)| (track.into_iter().map(detune).collect(), state)).collect()
    }

    /// Makes the observations on all cores, and writes any files.
    ///
    /// # Errors
    /// If an option or a file is unusable.
    pub fn run(&self) -> Result<Simulation, JobError> {
        self.run_on(&Workers::new(None, &())?)
    }

    /// The same on some workers, whose listener hears which objects were lost.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_on(&self, workers: &Workers) -> Result<Simulation, JobError> {
        self.check()?;
        let (world, (start, objects)) = (self.physics.load()?, self.objects(workers)?);
        let file = Some(&self.sensors).filter(|path| !path.as_os_str().is_empty());
        let sensors = read_sensors(file, &self.more_sensors, &world.earth)?;
        let names =
            if self.sensor.is_empty() { sensors.names().map(String::from).collect() } else { self.sensor.clone() };
        let stations = names.iter().map(|name| self.station(&sensors, name, start)).collect::<Result<Vec<_>, _>>()?;
        if !matches!(self.source, Objects::State(_)) {
            world.require_earth("--tle or --population")?;
        }
        let (flag, ends) = match self.at.is_empty() {
            true => ("hours", vec![start, start + self.hours * 3600.0]),
            false => ("at", [&self.at[..], &[start]].concat()),
        };
        let mut states = objects.iter().filter_map(|own| own.1.as_ref().ok());
        let ends: Vec<_> = ends.iter().min().into_iter().chain(ends.iter().max()).copied().collect();
        states
            .try_for_each(|state| world.check_reach(Some(state), &ends))
            .map_err(|cause| JobError::Options(format!("--{flag}: {cause}")))?;
        let (observers, centre) = (stations.iter().map(|(sensor, _)| &**sensor), world.settings.centre());
        world.check_sensors(observers.clone())?;
        let model = self.physics.for_sensors(world, observers).model();
        let [output, truth] = [&self.output, &self.truth].map(|path| path.as_ref().map(AtomicFile::create).transpose());
        let (output, truth) = (output?, truth?);

        let observe = |k: usize| {
            self.observe(&model, &stations, (objects[k].1?, start), Noise::seeded(self.seed).stream(k as u64))
        };
        let (mut seen, mut is_complete) = (Vec::new(), true);
        for ((name, _), result) in objects.iter().zip(workers.map(objects.len(), observe)) {
            match result {
                Ok(passes) => seen.extend(passes.into_iter().map(|(track, state)| (track, (name.clone(), state)))),
                Err(cause) => {
                    workers.listener.note("failed", &format!("object {name}: {cause}"));
                    is_complete = false;
                }
            }
        }
        if seen.is_empty() {
            workers.listener.note("note", "no object came into the field of view");
        }
        seen.order_by_key(|(track, _)| track.start());
        let (tracks, truths) =
            (1..).zip(seen).map(|(k, (track, truth))| (NamedTrack::new(format!("T{k:04}"), track), truth)).unzip();
        let simulation = Simulation { start, tracks, truths, is_complete };
        output.map(|file| file.finish_with(|out| simulation.write(self.format, out))).transpose()?;
        truth.map(|file| file.finish_with(|out| simulation.write_truths(centre, out))).transpose()?;
        Ok(simulation)
    }
}
