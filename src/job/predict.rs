//! Orbits at later times, against later tracks, and at their end.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::answer::{Answer, Orbit};
use super::any_set::family;
use super::custom::CustomSplitter;
use super::decay::Decay;
use super::error::{JobError, modest, positive, require};
use super::input::Input;
use super::messages::Expected;
use super::object::{Object, columns_of};
use super::output::Output;
use super::passes::{PassSearch, Passes};
use super::paths::Claims;
use super::physics::{Physics, World, sensors_of};
use super::record::Nominal;
use super::run::{Job, Workers};
use super::source::{Source, SourceError};
use super::splitting::{Rule, Splitting};
use super::writer::{Solved, Wants, Writer};
use crate::astro::{Epoch, State};
use crate::dynamics::{Model, ModelKind, Multifidelity};
use crate::estimate::IodError;
use crate::identify::OF_DRAG;
use crate::io::{FileError, NamedTrack, StoredSet};
use crate::observe::{GroundSensor, Observer};
use crate::predict::{Predictor, TOLERANCE};
use crate::split::Ads;
use crate::{Runner, Warning};

/// Each time costs a propagation of its own.
const MAX_TIMES: f64 = 1e5;
/// The default process noise, m/s^1.5. It allows about half a kilometre a day along the orbit.
const PROCESS_NOISE: f64 = 1e-5;

/// Carries any orbits: stored sets, each with its rivals, its dynamics and its estimates of Cd and Cr; OPMs and OEMs with
/// covariances; TLEs and OMMs. It gives each at the times `at`; or lists its passes; or says when it comes down; or says
/// for each track of `input` whether it can belong to each.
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
    /// A file of orbits.
    pub file: Option<PathBuf>,
    /// The catalogue numbers of the objects that are wanted; by default all are.
    pub objects: Vec<u32>,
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
    /// Or how to seek the window in which each comes down.
    pub decay: Option<Decay>,
    /// The time between the [covariances](Output::covariances) of an OEM, s. It is rounded to whole steps.
    pub covariance_step: f64,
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
            objects: Vec::new(),
            sets: Vec::new(),
            input: Input::default(),
            at: Vec::new(),
            until: None,
            passes: None,
            decay: None,
            covariance_step: 3600.0,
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
        let questions = [!self.at.is_empty(), !self.input.is_empty(), self.passes.is_some(), self.decay.is_some()];
        let is_one = questions.iter().filter(|&&is_asked| is_asked).count() == 1;
        require(is_one, "a prediction needs either --at or --observations, or else --passes or --decay")?;
        self.decay.iter().try_for_each(Decay::check)?;
        positive("covariance-step", self.covariance_step)?;
        let covariances = self.output.seconds() / self.covariance_step.max(self.output.step);
        require(
            !self.output.covariances || covariances < MAX_TIMES,
            "--span over --covariance-step is more than 100,000",
        )?;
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

    /// The orbits that are wanted, and how many of them are the file's.
    fn sources(&self, world: &World) -> Result<(Vec<Source>, usize), JobError> {
        let given: Vec<_> = self.sets.iter().cloned().map(Source::from).collect();
        let read = self.file.as_ref().map(|path| Source::read(path, &[], world)).transpose()?.unwrap_or_default();
        if let Some(number) =
            self.objects.iter().find(|&&own| !read.iter().chain(&given).any(|one| one.is_among(&[own])))
        {
            return Err(JobError::Options(format!("--object is {number}: no orbit has that catalogue number")));
        }
        let is_wanted = |own: &Source| self.objects.is_empty() || own.is_among(&self.objects);
        let in_file = read.iter().filter(|own| is_wanted(own)).count();
        Ok((read.into_iter().chain(given).filter(is_wanted).collect(), in_file))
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

/// One object of a prediction.
pub(super) struct Subject<'a> {
    job: &'a Predict,
    source: &'a Source,
    world: &'a World,
    /// A stored set serves every question. Any other source gives a set for each time.
    stored: Option<Object<'a>>,
}

/// The answer to a question, or why that question has none.
type Reply<R> = Result<Result<R, IodError>, JobError>;

impl<'a> Subject<'a> {
    /// `path` is the file that it is from, if any.
    pub fn new(
        job: &'a Predict,
        source: &'a Source,
        world: &'a World,
        path: Option<&PathBuf>,
    ) -> Result<Self, JobError> {
        let blame = |cause| match path {
            Some(path) => FileError::new(path, cause).into(),
            None => JobError::Options(cause),
        };
        let stored = match source {
            Source::Stored(set) => Some(job.object(set, job.physics.over(set.dynamics(), world)?).map_err(blame)?),
            Source::File(_) => None,
        };
        Ok(Self { job, source, world, stored })
    }

    /// Puts a question to the set that serves near a time.
    pub fn ask<R>(&self, near: Option<Epoch>, question: impl FnOnce(&Object) -> Result<R, IodError>) -> Reply<R> {
        self.ask_under(&self.job.physics, near, question)
    }

    fn ask_under<R>(
        &self,
        physics: &Physics,
        near: Option<Epoch>,
        question: impl FnOnce(&Object) -> Result<R, IodError>,
    ) -> Reply<R> {
        if let Some(object) = &self.stored {
            return Ok(question(object));
        }
        let mut set = match self.source.set(near, physics, self.world) {
            Ok(set) => set.into_owned(),
            Err(SourceError::Unusable(cause)) => return Err(cause),
            Err(SourceError::Unreached(cause)) => return Ok(Err(cause.into())),
        };
        let world = physics.over(set.dynamics(), self.world)?;
        if let Some((state, at)) = self.source.listed_state(near).filter(|(_, at)| *at != set.epoch()) {
            let carried = self.job.object(&set, world.clone()).map_err(JobError::Options)?.orbit_at(at);
            set = set.with_warnings(carried.ok().and_then(|(orbit, _)| departure(&orbit, &state)).as_slice());
        }
        Ok(question(&self.job.object(&set, world).map_err(JobError::Options)?))
    }

    fn failure(&self, warnings: &[Warning], cause: IodError) -> Solved {
        let tracks = self.source.tracks().into();
        match &self.stored {
            Some(object) => object.answer(tracks, warnings, Err(cause)),
            None => Answer { object: self.source.object().clone(), ..Answer::new(tracks, warnings, Err(cause)) },
        }
        .into()
    }

    fn name(&self) -> String {
        format!("the set of {}", self.source.tracks().join(", ").escape_debug())
    }

    fn list_passes(
        &self,
        (passes, sensor): (&Passes, (&GroundSensor, bool)),
        workers: &Workers,
        writer: &mut Writer,
        (wants, index): (Wants, usize),
    ) -> Result<(), JobError> {
        let seed = self.job.output.seed;
        let windows = match self.ask(passes.start, |object| PassSearch::new(passes, object, sensor, seed).windows())? {
            Ok(windows) => windows,
            Err(cause) => return writer.add(vec![self.failure(&[], cause)]),
        };
        if windows.is_empty() {
            workers.listener.note("note", &format!("{} has no pass", self.name()));
        }
        let solve = |k: usize| {
            let (window, wants) = (windows[k], wants.at(index * windows.len() + k));
            let search = |object: &Object| Ok(PassSearch::new(passes, object, sensor, seed).solve(window, wants));
            Ok(self.ask(Some(window.best), search)?.unwrap_or_else(|cause| Some(self.failure(&[], cause))))
        };
        workers.in_order(windows.len(), solve, |batch: Vec<Result<_, JobError>>| {
            writer.add(batch.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?)
        })
    }

    fn test(&self, named: &NamedTrack, wants: Wants) -> Result<Solved, JobError> {
        let failure = |cause| Answer::of_tracks([named], &named.warnings, Err(cause)).into();
        Ok(self.ask(named.track.start(), |object| Ok(object.test(named, wants)))?.unwrap_or_else(failure))
    }

    /// Gives an answer the covariances of its ephemeris, as far as the set can be carried, and their warnings.
    fn add_covariances(&self, solved: &mut Solved, start: Epoch, workers: &Workers) -> Result<(), JobError> {
        let output = &self.job.output;
        let stride = ((self.job.covariance_step / output.step).round() as usize).max(1);
        let epochs: Vec<_> = output.ephemeris(start).step_by(stride).skip(1).collect();
        // They are of the orbit that the ephemeris follows, though the file may have a nearer covariance.
        let near = |at: Epoch| Some(if self.source.is_element_set() { at } else { start });
        let carry = |k: usize| self.ask(near(epochs[k]), |object| object.orbit_at(epochs[k]));
        for reply in workers.map(epochs.len(), carry) {
            let (orbit, warnings) = match reply? {
                Ok(carried) => carried,
                Err(cause) => {
                    workers.listener.note("warning", &format!("the covariances of {} end early: {cause}", self.name()));
                    break;
                }
            };
            for warning in warnings {
                if !solved.answer.warning_codes.contains(&warning.code()) {
                    solved.answer.warn(&warning);
                }
            }
            solved.extras.later.push(Nominal::of(&orbit));
        }
        Ok(())
    }

    /// The set at each time. Those of `--until` end where all of it has come down.
    fn list_times(
        &self,
        (times, sensor): (&[Epoch], Option<&GroundSensor>),
        workers: &Workers,
        writer: &mut Writer,
        wants: Wants,
    ) -> Result<(), JobError> {
        let (named, first_end) = (self.job.at.len(), AtomicUsize::new(usize::MAX));
        let is_wanted = |k: usize| k < named || k <= first_end.load(Ordering::Relaxed);
        let forecast = |k: usize| -> Reply<Solved> {
            // The first answer has the plots for all the times.
            let mut reply =
                self.ask(Some(times[k]), |object| object.forecast(times, k, sensor, wants.plotted_if(k == 0)))?;
            match &mut reply {
                Ok(solved) if self.job.output.covariances => self.add_covariances(solved, times[k], workers)?,
                Err(IodError::Dynamics(cause)) if cause.is_end() && k + 1 >= named => {
                    first_end.fetch_min(k, Ordering::Relaxed);
                }
                _ => {}
            }
            Ok(reply)
        };
        workers.in_order(
            times.len(),
            |k| is_wanted(k).then(|| (k, forecast(k))),
            |batch| {
                let mut answers = Vec::new();
                for (k, reply) in batch.into_iter().flatten().filter(|(k, _)| is_wanted(*k)) {
                    match reply? {
                        Ok(solved) => answers.push(solved),
                        Err(cause) if k >= named && k == first_end.load(Ordering::Relaxed) => {
                            workers
                                .listener
                                .note("warning", &format!("the times of {} end early: {cause}", self.name()));
                        }
                        Err(cause) => answers
                            .push(self.failure(sensor.and_then(|own| own.doubt(times[k], &[])).as_slice(), cause)),
                    }
                }
                writer.add(answers)
            },
        )
    }

    fn decay(&self, mut decay: Decay, workers: &Workers) -> Result<Solved, JobError> {
        let (mut physics, is_element_set) = (self.job.physics.clone(), self.source.is_element_set());
        if is_element_set && physics.leaves_sgp4() {
            physics.dynamics.get_or_insert(ModelKind::Numerical);
        }
        let is_of_bstar = is_element_set && physics.cd.or(physics.area_to_mass).is_none();
        let reply = self.ask_under(&physics, None, |object| {
            let knows_drag = object.world.nature().is_some_and(|own| own.knows[0]);
            decay.drag_sigma = decay.drag_sigma.or((is_of_bstar && knows_drag).then_some(OF_DRAG));
            Ok(decay.answer(object, workers, self.job.output.seed))
        });
        reply?.map_or_else(|cause| Ok(self.failure(&[], cause)), |answer| answer.map(Solved::from))
    }
}

/// A warning if a state that an ephemeris lists is outside the bounds that its covariance leads to.
fn departure(orbit: &Orbit, listed: &State) -> Option<Warning> {
    let is_inside = (0..3).all(|k| (orbit.lower[k]..=orbit.upper[k]).contains(&listed.position[k]));
    (!is_inside).then(|| Warning::OffEphemeris((listed.position - State::from(orbit.state).position).norm()))
}

impl Job for Predict {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.check()?;
            let (world, listener, times) = (self.physics.load()?, workers.listener, self.times()?);
            let (sources, in_file) = self.sources(&world)?;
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
            let expected = Expected::at_times(sources.iter().map(Source::tracks), &times);
            let mut writer = Writer::begin((&self.output, claims), &world, listener, "predict", &expected)?;
            let wants = Wants::new(&self.output, listener);

            for (index, source) in sources.iter().enumerate() {
                let subject = Subject::new(self, source, &world, self.file.as_ref().filter(|_| index < in_file))?;
                if let Some((passes, sensor)) = self.passes.as_ref().zip(sensor.as_ref()) {
                    let sensor = (sensor, sensors.is_radar(self.sensor.as_deref()));
                    subject.list_passes((passes, sensor), workers, &mut writer, (wants, index))?;
                } else if let Some(decay) = self.decay {
                    writer.add(vec![subject.decay(decay, workers)?])?;
                } else if let Some(own) = &observations {
                    let test = |k: usize| {
                        let solved = subject.test(&own.tracks[k], wants.at(index * own.tracks.len() + k))?;
                        Ok(Solved { answer: solved.answer.with_notes(&own.notes), ..solved })
                    };
                    workers.in_order(own.tracks.len(), test, |batch| {
                        writer.add(batch.into_iter().collect::<Result<_, JobError>>()?)
                    })?;
                } else {
                    subject.list_times((&times, sensor.as_ref()), workers, &mut writer, wants.at(index))?;
                }
            }
            writer.finish()
        })
    }
}
