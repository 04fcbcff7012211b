//! `orbitset simulate`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::ValueEnum;
use orbitset::Runner;
use orbitset::astro::{Epoch, State};
use orbitset::dynamics::{Dynamics, DynamicsError, Model};
use orbitset::io::write::{self, AtomicFile, STATE_COLUMNS, csv_row};
use orbitset::io::{NamedTrack, Sensors, Tle};
use orbitset::observe::{FieldOfView, GroundSensor, Noise, Quantity, Survey, Track};
use orbitset::study::Population;

use crate::options::{self, Physics};
use crate::output::{Failure, Outcome, Threads, print, tell};

const MAX_INSTANTS: f64 = 1e8;

#[derive(Clone, Copy, ValueEnum)]
enum PopulationName {
    Leo,
    Meo,
    Geo,
    Gto,
    Molniya,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Measured {
    RaDec,
    AzEl,
    Range,
    RangeRate,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Csv,
    Tdm,
}

/// Make observations of known objects
///
/// Tracks are numbered in time order, so only the truth file tells which object each is of. The
/// same arguments give the same bytes, at any number of threads.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  orbitset simulate --population leo --objects 5 --sensors examples/data/sensors.toml --sensor radar"
)]
#[command(group = clap::ArgGroup::new("source").required(true).args(["tle", "state", "population"]))]
pub struct Arguments {
    /// The objects of a file of two-line element sets
    #[arg(long, value_name = "FILE")]
    tle: Option<PathBuf>,
    /// One object with this GCRF state at --start, in km and km/s
    #[arg(long, value_name = "X,Y,Z,VX,VY,VZ", value_parser = options::state, allow_hyphen_values = true)]
    state: Option<State>,
    /// Made-up objects of this kind
    #[arg(long, value_name = "KIND")]
    population: Option<PopulationName>,
    /// The number of objects [default: 10 made-up ones, or the whole file]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    objects: Option<u32>,
    /// The sensors, as TOML
    #[arg(long, value_name = "FILE")]
    sensors: PathBuf,
    /// Which of them observe [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    sensor: Vec<String>,
    /// What they measure [default: az-el with what else has a sigma, or else ra-dec]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    measure: Vec<Measured>,
    /// When observing starts, UTC [default: the last element set's epoch, or 2022-01-23T00:00Z]
    #[arg(long, value_name = "TIME")]
    start: Option<Epoch>,
    /// How long it lasts
    #[arg(long, default_value = "24", value_parser = options::positive)]
    hours: f64,
    /// The time between instants
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = options::positive)]
    cadence: f64,
    /// The field of view in azimuth, clockwise; a bistatic radar's is its transmitter's
    #[arg(long, value_name = "FROM,TO", default_value = "0,360", value_parser = options::numbers::<2>, allow_hyphen_values = true)]
    azimuth: [f64; 2],
    /// The field of view in elevation
    #[arg(long, value_name = "FROM,TO", default_value = "10,90", value_parser = options::numbers::<2>, allow_hyphen_values = true)]
    elevation: [f64; 2],
    /// A pass with fewer instants is not seen
    #[arg(long, value_name = "N", default_value_t = 4)]
    min_instants: usize,
    /// A pass is followed for no more instants than this
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_instants: Option<u32>,
    /// The noise, as a multiple of the sensors' sigmas
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = options::modest)]
    noise: f64,
    /// The seed of the population and of the noise
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The format of the observations
    #[arg(long, default_value = "csv")]
    format: Format,
    /// Write the observations here [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write each track's object and true state here, as CSV
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    physics: Physics,
}

type Station = (Arc<GroundSensor>, Vec<(Quantity, f64)>);
type Object = (String, Result<State, DynamicsError>);
/// A track with the true state at its start.
type Seen = (Track<Arc<GroundSensor>>, State);

impl Arguments {
    fn station(&self, sensors: &Sensors, name: &str) -> Result<Station, Failure> {
        use Quantity::{Azimuth, Declination, Elevation, Range, RangeRate, RightAscension};
        let (sensor, sigma) = (sensors.sensor(Some(name))?, |quantity| sensors.sigma(Some(name), quantity));
        let ranging: Vec<_> = [Range, RangeRate].into_iter().filter(|&quantity| sigma(quantity).is_some()).collect();
        let chosen = [&[RightAscension, Declination][..], &[Azimuth, Elevation], &[Range], &[RangeRate]];
        let quantities = match (self.measure.is_empty(), ranging.is_empty()) {
            (false, _) => (0..4)
                .filter(|&k| self.measure.iter().any(|&kind| kind as usize == k))
                .flat_map(|k| chosen[k].to_vec())
                .collect(),
            (true, true) => chosen[0].to_vec(),
            (true, false) => chosen[1].iter().copied().filter(|&angle| sigma(angle).is_some()).chain(ranging).collect(),
        };
        let with_sigma = |quantity: Quantity| {
            sigma(quantity)
                .map(|sigma| (quantity, sigma))
                .ok_or_else(|| format!("the sensor {name:?} has no sigma for its {}", quantity.name()))
        };
        Ok((Arc::new(sensor), quantities.into_iter().map(with_sigma).collect::<Result<_, _>>()?))
    }

    /// The start, and each object's name and state then.
    fn objects(&self) -> Result<(Epoch, Vec<Object>), Failure> {
        let (sets, count) = (
            self.tle.as_ref().map(Tle::read).transpose()?.unwrap_or_default(),
            self.objects.map(|count| count as usize),
        );
        let start = self
            .start
            .or(sets.iter().map(|set| set.epoch).max())
            .map_or_else(|| Epoch::from_utc(2022, 1, 23, 0, 0, 0.0), Ok)?;
        let kinds = [Population::Leo, Population::Meo, Population::Geo, Population::Gto, Population::Molniya];
        let objects = match (self.state, self.population) {
            (Some(state), _) => vec![("1".into(), Ok(state))],
            (_, Some(kind)) => (1..=count.unwrap_or(10))
                .map(|k| {
                    (k.to_string(), Ok(kinds[kind as usize].draw(&mut Noise::seeded(self.seed).stream(!(k as u64)))))
                })
                .collect(),
            _ => sets
                .iter()
                .take(count.unwrap_or(usize::MAX))
                .map(|set| (set.number.to_string(), set.state(start)))
                .collect(),
        };
        Ok((start, objects))
    }

    fn observe(
        &self,
        model: &Model,
        stations: &[Station],
        start: Epoch,
        state: &State,
        mut noise: Noise,
    ) -> Result<Vec<Seen>, DynamicsError> {
        let mut survey = Survey::default();
        survey.field = FieldOfView::new(self.azimuth[0]..=self.azimuth[1], self.elevation[0]..=self.elevation[1]);
        (survey.cadence, survey.min_instants, survey.max_instants) =
            (self.cadence, self.min_instants, self.max_instants.map_or(usize::MAX, |most| most as usize));
        let mut seen = Vec::new();
        for (sensor, sigmas) in stations {
            let (mut truth, mut epoch) = (*state, start);
            for epochs in survey.passes(sensor, model, state, start, start..=start + self.hours * 3600.0)? {
                (truth, epoch) = (model.propagate(&truth, epoch, epochs[0])?, epochs[0]);
                seen.push((
                    Track::simulate(model, &truth, epoch, sensor.clone(), &epochs, sigmas)?
                        .with_noise(self.noise, &mut noise),
                    truth,
                ));
            }
        }
        Ok(seen)
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    if arguments.hours * 3600.0 / arguments.cadence > MAX_INSTANTS {
        return Err("--hours over --cadence is more than 100 million instants".into());
    }
    let (world, (start, objects)) = (arguments.physics.load()?, arguments.objects()?);
    let sensors = Sensors::read(&arguments.sensors)?.earth_orientation(world.earth.clone());
    let names: Vec<_> = if arguments.sensor.is_empty() {
        sensors.names().collect()
    } else {
        arguments.sensor.iter().map(String::as_str).collect()
    };
    let stations = names.into_iter().map(|name| arguments.station(&sensors, name)).collect::<Result<Vec<_>, _>>()?;
    let (output, truth) = (
        arguments.output.as_ref().map(AtomicFile::create).transpose()?,
        arguments.truth.as_ref().map(AtomicFile::create).transpose()?,
    );

    let results = Threads.map(objects.len(), |k| {
        arguments.observe(
            &world.model,
            &stations,
            start,
            &objects[k].1?,
            Noise::seeded(arguments.seed).stream(k as u64),
        )
    });
    let (mut seen, all_made) = (Vec::new(), results.iter().all(Result::is_ok));
    for ((name, _), result) in objects.iter().zip(results) {
        seen.extend(
            result
                .map_err(|cause| tell("failed", format_args!("object {name}: {cause}")))
                .into_iter()
                .flatten()
                .map(|pass| (name, pass)),
        );
    }
    seen.sort_by_key(|(_, (track, _))| track.start());
    if seen.is_empty() {
        tell("note", "no object came into the field of view");
    }
    let (tracks, truths): (Vec<_>, Vec<_>) = (1..)
        .zip(seen)
        .map(|(k, (name, (track, state)))| (NamedTrack::new(format!("T{k:04}"), track), (name, state)))
        .unzip();

    let observations = |out: &mut dyn Write| match arguments.format {
        Format::Csv => write::observations(&tracks, out),
        Format::Tdm => write::tdm(out, start, &tracks),
    };
    match output {
        Some(file) => file.finish_with(observations)?,
        None => print(observations)?,
    }
    let states = |out: &mut dyn Write| {
        csv_row(out, ["track", "object", "time"].into_iter().chain(STATE_COLUMNS).chain(["period_s"]))?;
        tracks.iter().zip(&truths).try_for_each(|(named, (object, state))| {
            let numbers = state
                .to_array()
                .map(Some)
                .into_iter()
                .chain([state.period()])
                .map(|x| x.map_or(String::new(), |x| x.to_string()));
            csv_row(
                out,
                [named.id.clone(), object.to_string(), named.track.start().unwrap_or(start).to_string()]
                    .into_iter()
                    .chain(numbers),
            )
        })
    };
    truth.map(|file| file.finish_with(states)).transpose()?;
    Ok(all_made)
}
