//! The encounters of two objects, as answers.

use std::borrow::Cow;

use super::answer::{Answer, Body};
use super::approach_body::{EncounterBody, Risk};
use super::error::JobError;
use super::object::Object;
use super::orbit_reader::OrbitReader;
use super::physics::{Physics, World};
use super::predict::Predict;
use super::source::{Source, SourceError};
use super::subject::Subject;
use super::writer::{Solved, Wants};
use crate::Warning;
use crate::approach::screen::{Elements, Minimum, Motion};
use crate::approach::{Approach, ApproachError, Encounter, Hypothesis, Orbiter, Path, tolerance_for};
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, DynamicsError, Model};
use crate::estimate::IodError;
use crate::io::{ConjunctionMessage, ConjunctionObject, StoredSet};
use crate::report::Plot;

/// Orbits in the plot of an encounter's plane.
const CLOUD: usize = 1200;
/// What a conjunction message calls the method.
const METHOD: &str = "ORBITSET-FLUX";

/// Which encounters are wanted.
#[derive(Clone, Copy)]
pub(super) enum When {
    /// All from a time on, for so many hours.
    Span(Epoch, f64),
    /// The one of a conjunction message.
    Around(Epoch),
    /// One of those that screening found.
    Minimum(Epoch),
}

impl When {
    fn ends(self) -> [Epoch; 2] {
        match self {
            Self::Span(start, hours) => [start, start + hours * 3600.0],
            Self::Around(time) | Self::Minimum(time) => [time; 2],
        }
    }
}

/// One answer, with its conjunction message.
pub(super) struct Line {
    pub solved: Solved,
    pub message: Option<ConjunctionMessage>,
}

/// What a job gives all its pairs.
pub(super) struct Assessor<'a> {
    pub physics: &'a Physics,
    pub world: &'a World,
    pub reader: &'a OrbitReader<'a>,
    pub precision: f64,
    pub seed: u64,
    pub process_noise: Option<f64>,
}

/// An encounter, with the warnings that the sets themselves hold.
type Found = Result<Vec<(Encounter, Vec<Answer>)>, ApproachError>;

fn name(source: &Source) -> String {
    let object = source.object();
    let number = object.number.map(|number| number.to_string());
    let name = object.name.clone().filter(|name| Some(name) != number.as_ref());
    let names: Vec<_> = number.into_iter().chain(name).collect();
    let name = if names.is_empty() { source.tracks().first().cloned() } else { Some(names.join(" ")) };
    name.unwrap_or_else(|| "an orbit".into()).replace(char::is_control, "?")
}

fn answer(pair: [&Source; 2], warnings: &[Warning], outcome: Result<EncounterBody, ApproachError>) -> Answer {
    let tracks = pair.iter().flat_map(|own| own.tracks()).cloned().collect();
    Answer::new(tracks, warnings, outcome.map(|body| Body::Encounter(Box::new(body))))
}

fn body(pair: [&Source; 2], time: Epoch, [miss_km, speed_km_s]: [f64; 2], risk: Option<Risk>) -> EncounterBody {
    EncounterBody {
        objects: pair.map(|own| own.object().clone()),
        time,
        miss_km,
        speed_km_s,
        risk,
        names: pair.map(name),
    }
}

fn risk(found: &Encounter, radius_m: f64) -> Risk {
    let Encounter { probability, probability_sigma, probability_linear, likeliest_time, rivals, weight, .. } = *found;
    Risk { radius_m, probability, probability_sigma, probability_linear, likeliest_time, orbits: rivals, weight }
}

/// `of_sets` are empty answers about each object, for their warnings.
fn line(pair: [&Source; 2], found: &Encounter, of_sets: &[Answer], body: EncounterBody) -> Line {
    let object = |k: usize| ConjunctionObject::new(pair[k].object().clone(), found.states[k], found.covariances[k]);
    let mut message = ConjunctionMessage::new(found.time, [object(0), object(1)]);
    (message.probability, message.radius_m) = body.risk.map(|own| (own.probability, own.radius_m)).unzip();
    message.method = Some(METHOD.into());
    let mut answer = answer(pair, &found.warnings, Ok(body));
    for warning in of_sets.iter().flat_map(Answer::coded_warnings) {
        if !answer.warnings.contains(&warning.text) {
            answer.warn(warning);
        }
    }
    let plots = found.plane.iter().filter(|plane| !plane.cloud.is_empty()).map(Plot::encounter).collect();
    Line { solved: Solved::with_plots(answer, plots), message: Some(message) }
}

/// The nominal orbit of a source that says more of it than one state does.
fn own_path<'a>(
    source: &'a Source,
    object: &'a Object,
    bstar: Option<f64>,
    [start, end]: [Epoch; 2],
) -> Option<Path<'a>> {
    let is_sgp4 = matches!(object.model, Model::Sgp4(_));
    if let Some(set) = source.element_set(object.stored.epoch()).filter(|_| is_sgp4) {
        let motion = Elements::new(&set.elements, bstar.unwrap_or(set.bstar), set.epoch);
        return Some(Box::new(move |at| motion.state(at)));
    }
    let listed = move |near| source.listed_state(Some(near));
    (listed(start)?.1 != listed(end)?.1).then_some(Box::new(move |at| {
        let (state, from) = listed(at).ok_or(DynamicsError::Unsupported("the ephemeris has no state"))?;
        object.model.propagate(&state, from, at)
    }))
}

impl Assessor<'_> {
    /// Screening moves an element set by SGP4 whatever the job's dynamics, and its probability must be of the same orbit.
    fn physics_of(&self, source: &Source, when: When) -> Physics {
        let is_sgp4 = matches!(when, When::Minimum(_)) && source.is_element_set();
        if is_sgp4 { Physics { bstar: self.physics.bstar, ..Physics::default() } } else { self.physics.clone() }
    }

    /// The prediction that carries a set as exactly as its size asks for.
    fn predict(&self, stored: &StoredSet, physics: Physics) -> Result<Predict, JobError> {
        let mut predict = Predict { physics, ..Predict::default() };
        let object = self.object(&predict, stored)?;
        let tolerances = object.sets().map(|set| tolerance_for(&*set.spread(), &object.model));
        predict.tolerance = 1e3 * tolerances.fold(f64::INFINITY, f64::min);
        if let Some(density) = self.process_noise.or(object.world.jitter().is_none().then_some(0.0)) {
            (predict.process_noise, predict.keeps_process_noise) = (density, true);
        }
        Ok(predict)
    }

    fn object<'a>(&self, predict: &Predict, stored: &'a StoredSet) -> Result<Object<'a>, JobError> {
        predict.object(stored, predict.physics.over(stored.dynamics(), self.world)?).map_err(JobError::Options)
    }

    fn encounters(&self, pair: [&Source; 2], when: When, radius_m: f64, wants: Wants) -> Result<Found, JobError> {
        let ends @ [start, end] = when.ends();
        let set = |source: &Source| {
            let at = |near| source.set(Some(near), &self.physics_of(source, when), self.world).map(Cow::into_owned);
            at(start + (end - start) / 2.0).or_else(|_| at(start))
        };
        let sets = match pair.map(set) {
            [Ok(first), Ok(second)] => [first, second],
            [Err(SourceError::Unusable(cause)), _] | [_, Err(SourceError::Unusable(cause))] => return Err(cause),
            [Err(SourceError::Unreached(cause)), _] | [_, Err(SourceError::Unreached(cause))] => {
                return Ok(Err(cause.into()));
            }
        };
        let predict = |k: usize| self.predict(&sets[k], self.physics_of(pair[k], when));
        let predicts = [predict(0)?, predict(1)?];
        let objects = [self.object(&predicts[0], &sets[0])?, self.object(&predicts[1], &sets[1])?];
        let subject = |k: usize| Subject::new(&predicts[k], pair[k], self.world, None);
        let subjects = [subject(0)?, subject(1)?];
        let orbiters = [0, 1].map(|k| {
            let (object, subject) = (&objects[k], &subjects[k]);
            let hypotheses = object.sets().enumerate().map(|(number, set)| Hypothesis {
                dynamics: (&object.model).into(),
                epoch: set.epoch(),
                spread: set.spread(),
                // The source gave a set once, so it is usable.
                carry: Box::new(move |to| {
                    subject.ask(Some(to), |own| own.spread_at(number, to)).unwrap_or(Err(IodError::NoOrbit))
                }),
                path: own_path(pair[k], object, self.physics.bstar, ends),
            });
            Orbiter { hypotheses: hypotheses.collect() }
        });
        let approach = Approach::new(radius_m / 1e3).precision(self.precision).seed(self.seed);
        let approach = approach.cloud(if wants.plots { CLOUD } else { 0 });
        let found = match when {
            When::Span(..) => approach.between(&orbiters, start, end),
            When::Around(time) => approach.around(&orbiters, time),
            When::Minimum(time) => approach.at_minimum(&orbiters, time),
        };
        let with_doubts = |encounter: Encounter| {
            let doubts = |own: &Object| {
                let leap = own.world.leap([], &[own.stored.epoch(), encounter.time]);
                Ok(own.answer(Vec::new(), leap.as_slice(), Err(IodError::NoOrbit)))
            };
            let of_sets = subjects.iter().filter_map(|own| own.ask(Some(encounter.time), doubts).ok()?.ok()).collect();
            (encounter, of_sets)
        };
        Ok(found.map(|all| all.into_iter().map(with_doubts).collect()))
    }

    /// One line an encounter, or one that says why there is none.
    pub fn lines(&self, pair: [&Source; 2], when: When, radius_m: f64, wants: Wants) -> Result<Vec<Line>, JobError> {
        let of_encounter = |(found, of_sets): &(Encounter, Vec<Answer>)| {
            line(
                pair,
                found,
                of_sets,
                body(pair, found.time, [found.miss(), found.speed()], Some(risk(found, radius_m))),
            )
        };
        Ok(match self.encounters(pair, when, radius_m, wants)? {
            Ok(all) => all.iter().map(of_encounter).collect(),
            Err(cause) => vec![Line { solved: answer(pair, &[], Err(cause)).into(), message: None }],
        })
    }

    /// The line of a minimum that screening found. That is of the best orbits, and so is its probability.
    pub fn of_minimum(
        &self,
        pair: [&Source; 2],
        minimum: &Minimum,
        radius_m: Option<f64>,
        wants: Wants,
    ) -> Result<Line, JobError> {
        let body = |risk| body(pair, minimum.time, [minimum.miss_km, minimum.speed_km_s], risk);
        let bare = |warnings: &[Warning]| Line { solved: answer(pair, warnings, Ok(body(None))).into(), message: None };
        let best = |radius| {
            let all = self.encounters(pair, When::Minimum(minimum.time), radius, wants)?;
            Ok::<_, JobError>(
                all.map(|all| all.into_iter().find(|own| own.0.rivals == [0, 0]).map(|own| (own, radius))),
            )
        };
        let mut line = match radius_m.map(best).transpose()? {
            Some(Ok(Some(((found, of_sets), radius)))) => {
                line(pair, &found, &of_sets, body(Some(risk(&found, radius))))
            }
            Some(Err(cause)) => bare(&[Warning::NoProbability(cause.to_string())]),
            _ => bare(&[]),
        };
        if minimum.is_erratic {
            line.solved.answer.warn(&Warning::ErraticElements);
        }
        Ok(line)
    }
}
