//! One object of a prediction, and the set that serves each question about it.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::answer::Answer;
use super::decay::Decay;
use super::error::JobError;
use super::object::Object;
use super::passes::{PassSearch, Passes};
use super::physics::{Physics, World};
use super::predict::Predict;
use super::record::Nominal;
use super::run::Workers;
use super::source::{Source, SourceError};
use super::writer::{Solved, Wants, Writer};
use crate::astro::{Epoch, State};
use crate::dynamics::ModelKind;
use crate::estimate::IodError;
use crate::identify::OF_DRAG;
use crate::io::{FileError, NamedTrack};
use crate::observe::GroundSensor;
use crate::predict::Sweep;
use crate::{Runner, Warning};

/// Most covariances that share a sweep with the forecasts.
const MAX_EXPECTED: usize = 1_000_000;

pub(super) struct Subject<'a> {
    job: &'a Predict,
    source: &'a Source,
    world: &'a World,
    /// A stored set serves every question. Any other source gives a set for each time.
    stored: Option<Object<'a>>,
    /// The epoch and the sweep of such a set, if it is the same for all the times that are expected.
    sweep: OnceLock<(Epoch, Arc<Sweep>)>,
}

/// The answer to a question, or why that question has none.
pub(super) type Reply<R> = Result<Result<R, IodError>, JobError>;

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
        Ok(Self { job, source, world, stored, sweep: OnceLock::new() })
    }

    /// Announces the times of the questions to come, so that each orbit is integrated only once for all of them.
    pub fn expect(&self, times: &[Epoch]) {
        let sweep = || Arc::new(Sweep::new(times.into()));
        if let Some(object) = &self.stored {
            return object.sweep_by(sweep);
        }
        let set_near = |at: Option<&Epoch>| {
            let set = self.source.set(Some(*at?), &self.job.physics, self.world).ok()?;
            Some((set.epoch(), set.dynamics()))
        };
        let first = (times.len() > 1).then(|| set_near(times.iter().min())).flatten();
        if let Some((epoch, _)) = first.filter(|_| first == set_near(times.iter().max())) {
            self.sweep.get_or_init(|| (epoch, sweep()));
        }
    }

    /// The same for [forecasts](Self::forecast), with their covariances unless there are very many.
    pub fn expect_forecasts(&self, times: &[Epoch]) {
        let starts = times.iter().filter(|_| self.job.output.covariances);
        let covariances = starts.flat_map(|&start| self.covariance_epochs(start)).take(MAX_EXPECTED);
        self.expect(&times.iter().copied().chain(covariances).collect::<Vec<_>>());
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
        if let Some(listed) = self.source.listed_state(near).filter(|(_, at)| *at != set.epoch()) {
            let doubt = off_ephemeris(&self.job.object(&set, world.clone()).map_err(JobError::Options)?, listed);
            set = set.with_warnings(doubt.as_slice());
        }
        let object = self.job.object(&set, world).map_err(JobError::Options)?;
        if let Some((_, sweep)) = self.sweep.get().filter(|own| own.0 == set.epoch()) {
            object.sweep_by(|| sweep.clone());
        }
        Ok(question(&object))
    }

    pub fn failure(&self, warnings: &[Warning], cause: IodError) -> Solved {
        let tracks = self.source.tracks().into();
        match &self.stored {
            Some(object) => object.answer(tracks, warnings, Err(cause)),
            None => Answer { object: self.source.object().clone(), ..Answer::new(tracks, warnings, Err(cause)) },
        }
        .into()
    }

    pub fn name(&self) -> String {
        format!("the set of {}", self.source.tracks().join(", ").escape_debug())
    }

    pub fn list_passes(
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
        self.expect(&windows.iter().map(|own| own.best).collect::<Vec<_>>());
        let solve = |k: usize| {
            let (window, wants) = (windows[k], wants.at(index * windows.len() + k));
            let search = |object: &Object| Ok(PassSearch::new(passes, object, sensor, seed).solve(window, wants));
            Ok(self.ask(Some(window.best), search)?.unwrap_or_else(|cause| Some(self.failure(&[], cause))))
        };
        workers.in_order(windows.len(), solve, |batch: Vec<Result<_, JobError>>| {
            writer.add(batch.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?)
        })
    }

    pub fn test(&self, named: &NamedTrack, wants: Wants) -> Result<Solved, JobError> {
        let failure = |cause: &dyn Display| Answer::of_tracks([named], &named.warnings, Err(cause)).into();
        let mut ends = named.track.start().into_iter().chain(named.track.end());
        if let Err(cause) = ends.try_for_each(|tag| self.source.check_reach(tag, &self.job.physics, self.world)) {
            return Ok(failure(&cause));
        }
        Ok(self
            .ask(named.track.start(), |object| Ok(object.test(named, wants)))?
            .unwrap_or_else(|cause| failure(&cause)))
    }

    /// The times after its `start` at which an ephemeris has covariances.
    fn covariance_epochs(&self, start: Epoch) -> Vec<Epoch> {
        let output = &self.job.output;
        let stride = ((self.job.covariance_step / output.step).round() as usize).max(1);
        output.ephemeris(start).step_by(stride).skip(1).collect()
    }

    /// Gives an answer the covariances of its ephemeris, as far as the set can be carried, and their warnings.
    fn add_covariances(&self, solved: &mut Solved, start: Epoch, workers: &Workers) -> Result<(), JobError> {
        let epochs = self.covariance_epochs(start);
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

    /// The set at one of some times, with the covariances of its ephemeris if those are wanted.
    pub fn forecast(
        &self,
        (times, k): (&[Epoch], usize),
        sensor: Option<&GroundSensor>,
        workers: &Workers,
        wants: Wants,
    ) -> Reply<Solved> {
        // The first answer has the plots for all the times.
        let mut reply =
            self.ask(Some(times[k]), |object| object.forecast(times, k, sensor, wants.plotted_if(k == 0)))?;
        if let Some(solved) = reply.as_mut().ok().filter(|_| self.job.output.covariances) {
            self.add_covariances(solved, times[k], workers)?;
        }
        Ok(reply)
    }

    pub fn decay(&self, mut decay: Decay, workers: &Workers) -> Result<Solved, JobError> {
        let (mut physics, is_element_set) = (self.job.physics.clone(), self.source.is_element_set());
        if is_element_set && physics.leaves_sgp4() {
            physics.dynamics.get_or_insert(ModelKind::Numerical);
        }
        let is_of_bstar = is_element_set && physics.cd.or(physics.area_to_mass).is_none();
        let reply = self.ask_under(&physics, self.source.last_break(), |object| {
            let knows_drag = object.world.nature().is_some_and(|own| own.knows[0]);
            decay.drag_sigma = decay.drag_sigma.or((is_of_bstar && knows_drag).then_some(OF_DRAG));
            Ok(decay.answer(object, workers, self.job.output.seed))
        });
        reply?.map_or_else(|cause| Ok(self.failure(&[], cause)), |answer| answer.map(Solved::from))
    }
}

/// A warning if a state that an ephemeris lists is outside the bounds that its covariance leads to.
pub(super) fn off_ephemeris(object: &Object, (listed, at): (State, Epoch)) -> Option<Warning> {
    let (orbit, _) = object.orbit_at(at).ok()?;
    let is_inside = (0..3).all(|k| (orbit.lower[k]..=orbit.upper[k]).contains(&listed.position[k]));
    (!is_inside).then(|| Warning::OffEphemeris((listed.position - State::from(orbit.state).position).norm()))
}
