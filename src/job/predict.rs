//! What a prediction is asked: for orbits at later times, against later tracks, or at their end.

use std::path::PathBuf;

use super::any_set::family;
use super::custom::CustomSplitter;
use super::decay::Decay;
use super::error::{JobError, modest, positive, require};
use super::input::Input;
use super::object::Object;
use super::orbit_reader::OrbitReader;
use super::output::Output;
use super::passes::Passes;
use super::paths::Claims;
use super::physics::{Physics, World};
use super::source::{Source, absent};
use super::splitting::{Rule, Splitting};
use crate::astro::Epoch;
use crate::dynamics::{Model, Multifidelity};
use crate::io::StoredSet;
use crate::predict::{Predictor, TOLERANCE};
use crate::split::Ads;

/// Each time has polynomials of its own.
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
    pub(super) fn check(&self) -> Result<Claims, JobError> {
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
        self.input.check_output(&self.output, self.physics.paths().chain(&self.file))
    }

    pub(super) fn times(&self) -> Result<Vec<Epoch>, JobError> {
        let Some((&last, until)) = self.at.last().zip(self.until) else { return Ok(self.at.clone()) };
        let steps = (until - last) / self.output.step;
        require((0.0..MAX_TIMES).contains(&steps), "--until must follow --at, by no more than 100,000 times --step")?;
        Ok(self.at.iter().copied().chain((1..=steps as usize).map(|k| last + k as f64 * self.output.step)).collect())
    }

    /// The orbits that are wanted, and how many of them are the file's.
    pub(super) fn sources(&self, reader: &OrbitReader) -> Result<(Vec<Source>, usize), JobError> {
        let given: Vec<_> = self.sets.iter().cloned().map(Source::from).collect();
        let read = self.file.as_ref().map(|path| reader.read(path, &self.objects)).transpose()?.unwrap_or_default();
        if let Some(&number) =
            self.objects.iter().find(|&&own| !read.iter().chain(&given).any(|one| one.is_among(&[own])))
        {
            return Err(absent(number));
        }
        let is_wanted = |own: &Source| self.objects.is_empty() || own.is_among(&self.objects);
        let in_file = read.len();
        let sources: Vec<_> = read.into_iter().chain(given).filter(is_wanted).collect();
        self.check_reach(&sources, reader.world)?;
        Ok((sources, in_file))
    }

    /// Refuses at once a time that some orbit would take too long to reach.
    fn check_reach(&self, sources: &[Source], world: &World) -> Result<(), JobError> {
        let ends = self.at.iter().min().into_iter().chain(self.at.iter().max()).map(|&time| ("at", time));
        let last = self.at.iter().chain(&self.until).max().filter(|_| self.output.covariances);
        let others = [
            self.until.map(|time| ("until", time)),
            self.passes.as_ref().and_then(|own| own.start).map(|time| ("start", time)),
            last.map(|&time| ("span", time + self.output.seconds())),
        ];
        ends.chain(others.into_iter().flatten()).try_for_each(|(flag, time)| {
            let checked = sources.iter().try_for_each(|own| own.check_reach(time, &self.physics, world));
            checked.map_err(|cause| JobError::Options(format!("--{flag}: {cause}")))
        })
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
