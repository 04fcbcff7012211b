//! Stored sets at later times, and against later tracks.

use std::collections::HashSet;
use std::path::PathBuf;

use super::any_set::family;
use super::custom::CustomSplitter;
use super::error::{JobError, modest, positive, require};
use super::input::Input;
use super::messages::Expected;
use super::object::{Object, columns_of};
use super::output::Output;
use super::passes::{PassSearch, Passes};
use super::paths::Claims;
use super::physics::{Physics, World, sensors_of};
use super::run::{Job, Workers};
use super::splitting::{Rule, Splitting};
use super::writer::{Solved, Wants, Writer};
use crate::astro::Epoch;
use crate::dynamics::{Model, Multifidelity};
use crate::io::{FileError, StoredSet};
use crate::observe::GroundSensor;
use crate::predict::{Predictor, TOLERANCE};
use crate::split::Ads;

/// Each time costs a propagation of its own.
const MAX_TIMES: f64 = 1e5;
/// The default process noise, m/s^1.5. It allows about half a kilometre a day along the orbit.
const PROCESS_NOISE: f64 = 1e-5;

/// Carries stored sets, each with its rivals, its dynamics and its estimates of Cd and Cr. It gives
/// each set at the times `at`; or lists its passes; or says for each track of `input` whether it
/// can belong to each set.
///
/// ```
/// use orbitset::job::{Input, Iod, Job, Orbit, Predict};
///
/// let mut iod = Iod::default();
/// iod.input = Input::new(["examples/data/passes.csv"]).sensors("examples/data/sensors.toml");
/// let first = iod.run()?.answers.remove(0);
/// let before = first.orbit().unwrap();
///
/// let mut predict = Predict::default();
/// predict.sets.extend(first.set.clone());
/// predict.at = vec![before.epoch + 6000.0];
/// let later = predict.run()?.answers.remove(0);
///
/// // A revolution later, the position is less certain.
/// let width = |orbit: &Orbit| orbit.upper[0] - orbit.lower[0];
/// assert!(width(later.orbit().unwrap()) > width(before));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Predict {
    /// A file of stored sets.
    pub file: Option<PathBuf>,
    /// Sets that follow those of the file.
    pub sets: Vec<StoredSet>,
    /// The tracks to test, and the sensors.
    pub input: Input,
    /// The times.
    pub at: Vec<Epoch>,
    /// And from the last of them on, every [`Output::step`] until this time.
    pub until: Option<Epoch>,
    /// Or the passes to list.
    pub passes: Option<Passes>,
    /// The sensor whose readings or passes are given. By default the only one, if there is just one.
    pub sensor: Option<String>,
    /// White noise in the acceleration, for forces that the model lacks, in m/s^1.5. Left at its default, it gives way
    /// to noise that follows the orbit's height and the degree of gravity, unless the dynamics are taken as exact.
    pub process_noise: f64,
    /// Whether the command was given that noise, though it may equal the default.
    pub(crate) keeps_process_noise: bool,
    /// What is to differ from each set's own dynamics.
    pub physics: Physics,
    /// How domains are split.
    pub splitting: Splitting,
    /// A rule of the user's own, in place of the one in `splitting`.
    pub custom_splitter: Option<CustomSplitter>,
    /// That of [automatic domain splitting](crate::split::Ads), and of the polynomials against the dynamics, m.
    pub tolerance: f64,
    /// The files to write.
    pub output: Output,
}

impl Default for Predict {
    fn default() -> Self {
        Self {
            file: None,
            sets: Vec::new(),
            input: Input::default(),
            at: Vec::new(),
            until: None,
            passes: None,
            sensor: None,
            process_noise: PROCESS_NOISE,
            keeps_process_noise: false,
            physics: Physics::default(),
            splitting: Splitting::default(),
            custom_splitter: None,
            tolerance: TOLERANCE * 1e3,
            output: Output::default(),
        }
    }
}

impl Predict {
    fn check(&self) -> Result<Claims, JobError> {
        require(self.file.is_some() || !self.sets.is_empty(), "a prediction needs a stored set")?;
        let questions = [!self.at.is_empty(), !self.input.is_empty(), self.passes.is_some()];
        let is_one = questions.iter().filter(|&&is_asked| is_asked).count() == 1;
        require(is_one, "a prediction needs either --at or --observations, or else --passes")?;
        self.passes.iter().try_for_each(Passes::check)?;
        let is_of_times =
            self.until.is_some() || (self.sensor.is_some() && self.passes.is_none()) || self.output.has_orbits();
        require(!self.at.is_empty() || !is_of_times, "--until, --sensor and files of orbits need --at")?;
        modest("process-noise", self.process_noise)?;
        positive("tolerance", self.tolerance)?;
        self.splitting.check(self.custom_splitter.as_ref())?;
        self.output.check(self.input.paths().chain(self.physics.paths()).chain(&self.file))
    }

    fn times(&self) -> Result<Vec<Epoch>, JobError> {
        let Some((&last, until)) = self.at.last().zip(self.until) else { return Ok(self.at.clone()) };
        let steps = (until - last) / self.output.step;
        require((0.0..MAX_TIMES).contains(&steps), "--until must follow --at, by no more than 100,000 times --step")?;
        Ok(self.at.iter().copied().chain((1..=steps as usize).map(|k| last + k as f64 * self.output.step)).collect())
    }

    /// A stored set, with what carries it. The error is a sentence for the user.
    pub(super) fn object<'a>(&self, stored: &'a StoredSet, world: World) -> Result<Object<'a>, String> {
        world.admit(stored)?;
        let is_default = self.process_noise == PROCESS_NOISE && !self.keeps_process_noise;
        let jitter = world.jitter().filter(|_| is_default);
        Ok(Object::new(stored, family(stored)?, world, |dynamics| self.predictor(dynamics).jitter(jitter)))
    }

    fn predictor(&self, dynamics: Multifidelity<Model, Model>) -> Predictor<Multifidelity<Model, Model>, Rule> {
        let rule = self.splitting.loads().map_or(Rule::Ads(Ads::new([self.tolerance / 1e3])), Rule::Loads);
        let rule = self.custom_splitter.clone().map_or(rule, Rule::Custom);
        let predictor = Predictor::new(dynamics).splitter(rule).model_tolerance(self.tolerance / 1e3);
        predictor.limits(self.splitting.limits).process_noise(self.process_noise / 1e3)
    }
}

fn list_passes(
    search: &PassSearch,
    stored: &StoredSet,
    workers: &Workers,
    writer: &mut Writer,
    (wants, index): (Wants, usize),
) -> Result<(), JobError> {
    let windows = match search.windows() {
        Ok(windows) => windows,
        Err(cause) => return writer.add(vec![search.failure(cause)]),
    };
    if windows.is_empty() {
        workers.listener.note("note", &format!("the set of {} has no pass", stored.tracks().join(", ").escape_debug()));
    }
    let solve = |k: usize| search.solve(windows[k], wants.at(index * windows.len() + k));
    workers.in_order(windows.len(), solve, |batch| writer.add(batch.into_iter().flatten().collect()))
}

impl Job for Predict {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.check()?;
            let (world, listener, times) = (self.physics.load()?, workers.listener, self.times()?);
            let read = self.file.as_ref().map(StoredSet::read).transpose()?.unwrap_or_default();
            let observations = (!self.input.is_empty()).then(|| self.input.load(&world.earth, listener)).transpose()?;
            let sensors = self.input.read_sensors(&world.earth)?;
            let wants_sensor =
                self.sensor.is_some() || self.passes.is_some() || (!times.is_empty() && sensors.names().count() == 1);
            let sensor =
                wants_sensor.then(|| sensors.sensor(self.sensor.as_deref())).transpose().map_err(JobError::options)?;
            let has_horizon = self.passes.is_none() || sensor.iter().all(GroundSensor::has_site);
            require(has_horizon, "a sensor with no site has no horizon, and so no passes")?;
            world.check_sensors(sensor.iter().chain(observations.iter().flat_map(|own| sensors_of(&own.tracks))))?;
            let mut keys = HashSet::new();
            if let Some((key, ..)) = sensor.iter().flat_map(columns_of).find(|column| !keys.insert(column.0)) {
                listener.note(
                    "warning",
                    &format!("several quantities of the sensor have the key {key}: only the last is given"),
                );
            }
            // Where to point does not depend on what a user's formula then reads.
            let sensor = sensor.map(|own| if self.passes.is_some() { own.with_custom(None) } else { own });
            let expected = Expected::at_times(read.iter().chain(&self.sets).map(StoredSet::tracks), &times);
            let mut writer = Writer::begin((&self.output, claims), &world, listener, "predict", &expected)?;
            let wants = Wants::new(&self.output, listener);

            for (index, stored) in read.iter().chain(&self.sets).enumerate() {
                let world = self.physics.over(stored.dynamics(), &world)?;
                let object = self.object(stored, world).map_err(|cause| {
                    match self.file.as_ref().filter(|_| index < read.len()) {
                        Some(path) => FileError::new(path, cause).into(),
                        None => JobError::Options(cause),
                    }
                })?;
                if let Some((passes, sensor)) = self.passes.as_ref().zip(sensor.as_ref()) {
                    let is_radar = sensors.is_radar(self.sensor.as_deref());
                    let search = PassSearch::new(passes, &object, (sensor, is_radar), self.output.seed);
                    list_passes(&search, stored, workers, &mut writer, (wants, index))?;
                    continue;
                }
                let (count, tracks) =
                    observations.as_ref().map_or((times.len(), None), |own| (own.tracks.len(), Some(own)));
                let answer = |k: usize| match tracks {
                    Some(own) => {
                        let solved = object.test(&own.tracks[k], wants.at(index * count + k));
                        Solved { answer: solved.answer.with_notes(&own.notes), ..solved }
                    }
                    // The first answer has the plots for all the times.
                    None => object.forecast(&times, k, sensor.as_ref(), wants.at(index).plotted_if(k == 0)),
                };
                workers.in_order(count, answer, |batch| writer.add(batch))?;
            }
            writer.finish()
        })
    }
}
