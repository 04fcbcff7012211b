//! Each track to an orbit set.

use std::borrow::Cow;
use std::sync::Arc;

use super::answer::{Answer, Body, RivalBody, SetBody};
use super::any_set::{AnySet, stored_rivals};
use super::assumptions::blame;
use super::custom::CustomSplitter;
use super::error::{JobError, count, expect, positive, require};
use super::input::{Input, Shard};
use super::known::{Guess, Known};
use super::long_arc::LongArc;
use super::messages::Expected;
use super::motion::{Drifting, Motion};
use super::orbit_body::Orbit;
use super::orbit_reader::OrbitReader;
use super::output::Output;
use super::paths::Claims;
use super::physics::{Physics, World, default_settings};
use super::reach;
use super::run::{Job, Workers};
use super::splitting::{Rule, Splitting};
use super::writer::{Solved, Wants, Writer};
use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::Numerical;
use crate::io::{NamedTrack, StoredSet};
use crate::iod::{self, Admissible, InElements, Smoothing, Solution, TrackletMethod};
use crate::observe::{GroundSensor, Regression, Track};
use crate::report::Plot;
use crate::search::{MAX_RIVALS, Weigher};
use crate::split::Ads;
use crate::taylor::{Shape, Supported};

/// The tolerance in velocity is that in position over this time, s.
const TOLERANCE_SECONDS: f64 = 1e4;
/// LOADS weighs a velocity as the length that it gives in this time, s, in which a low orbit turns by a radian.
const RADIAN_SECONDS: f64 = 1e3;
/// A regression of a higher degree follows the noise.
const MAX_DEGREE: usize = 20;

/// How a track becomes the six numbers that span its set: a [`Smoothing`] without its settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SmoothingKind {
    /// All instants, through the orbit.
    #[default]
    Orbit,
    /// Six values from a regression in time.
    Polynomial,
    /// Six raw measurements.
    None,
}

/// Turns each track into an orbit set.
///
/// ```
/// use orbitset::job::{Input, IodJob, Job};
///
/// let mut iod = IodJob::default();
/// iod.input = Input::new(["examples/data/passes.csv"]).sensors("examples/data/sensors.toml");
/// let outcome = iod.run()?;
/// assert!(outcome.is_complete && outcome.answers.len() == 3);
///
/// // The first pass is of a sun-synchronous satellite.
/// let elements = &outcome.answers[0].orbit().unwrap().elements;
/// assert!(98.0 < elements.i_deg.lower && elements.i_deg.upper < 99.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IodJob {
    /// The observations.
    pub input: Input,
    /// How a track becomes six numbers.
    pub smoothing: SmoothingKind,
    /// The degree of the regression; by default it is chosen from the data.
    pub degree: Option<usize>,
    /// The confidence of the regression's intervals; by default that of three sigmas.
    pub confidence: Option<f64>,
    /// Of the polynomials: 2, 4 or 6.
    pub order: usize,
    /// Whether all tracks are one arc.
    pub join: bool,
    /// With `join`, an algorithm for two tracklets. By default every measurement is used.
    pub method: Option<TrackletMethod>,
    /// A further start. A state holds at the first time tag.
    pub guess: Option<Guess>,
    /// The part of the tracks that is done.
    pub shard: Shard,
    /// The most rivals that are listed.
    pub max_rivals: usize,
    /// The dynamics.
    pub physics: Physics,
    /// How domains are split.
    pub splitting: Splitting,
    /// A rule of the user's own, in place of the one in `splitting`.
    pub custom_splitter: Option<CustomSplitter>,
    /// That of [automatic domain splitting](crate::split::Ads) (ADS) in position, m.
    pub tolerance: f64,
    /// Whether ADS judges [Keplerian elements](InElements::keplerian) instead.
    pub split_elements: bool,
    /// As [`iod::Iod::measurement_axes`].
    pub measurement_axes: bool,
    /// The limits of an admissible region.
    pub admissible: Admissible,
    /// The files to write.
    pub output: Output,
}

impl Default for IodJob {
    fn default() -> Self {
        Self {
            input: Input::default(),
            smoothing: SmoothingKind::default(),
            degree: None,
            confidence: None,
            order: 4,
            join: false,
            method: None,
            guess: None,
            shard: Shard::default(),
            max_rivals: MAX_RIVALS,
            physics: Physics::default(),
            splitting: Splitting::default(),
            custom_splitter: None,
            tolerance: 10.0,
            split_elements: false,
            measurement_axes: false,
            admissible: Admissible::default(),
            output: Output::default(),
        }
    }
}

/// What all the tracks share.
struct TrackSolver<'a> {
    job: &'a IodJob,
    world: &'a World,
    model: Drifting<'a>,
    reference: Option<Numerical>,
    guess: Option<Known>,
}

impl IodJob {
    fn check(&self) -> Result<Claims, JobError> {
        expect("order", self.order, [2, 4, 6].contains(&self.order), "2, 4 or 6")?;
        positive("tolerance", self.tolerance)?;
        self.degree.map_or(Ok(()), |degree| count("degree", degree, 1, MAX_DEGREE))?;
        let probability =
            |p: f64| expect("confidence", p, p > 0.0 && p < 1.0, "a probability between 0 and 1, such as 0.99");
        self.confidence.map_or(Ok(()), probability)?;
        let is_regressed = matches!(self.smoothing(), Smoothing::Polynomial(_));
        let is_unset = self.degree.is_none() && self.confidence.is_none();
        require(is_regressed || is_unset, "--degree and --confidence need --smoothing polynomial or --method")?;
        require(self.join || self.method.is_none(), "--method needs --join")?;
        require(!self.join || self.shard == Shard::default(), "--shard does not go with --join")?;
        require(
            self.custom_splitter.is_none() || !self.split_elements,
            "a splitting rule of your own goes with no --split-elements",
        )?;
        self.splitting.check(self.custom_splitter.as_ref())?;
        self.input.check_output(&self.output, self.physics.paths().chain(self.guess.iter().filter_map(Guess::path)))
    }

    fn smoothing(&self) -> Smoothing {
        let regression = self.degree.map_or(Regression::default(), |degree| Regression::default().degree(degree));
        let regression = self.confidence.map_or(regression, |confidence| regression.confidence(confidence));
        match self.smoothing {
            SmoothingKind::Orbit if self.method.is_none() => Smoothing::Orbit,
            SmoothingKind::None => Smoothing::None,
            _ => Smoothing::Polynomial(regression),
        }
    }

    /// The generic solver with these options.
    pub(super) fn solver<'a, const ORDER: usize>(&self, model: &'a Drifting) -> iod::Iod<&'a Drifting<'a>, Rule, ORDER>
    where
        Shape<ORDER, 6>: Supported,
    {
        let km = self.tolerance / 1e3;
        let rule = match self.splitting.loads() {
            Some(loads) => Rule::Loads(loads.scales([RADIAN_SECONDS, RADIAN_SECONDS, RADIAN_SECONDS, 1.0])),
            None if self.split_elements => Rule::Keplerian(InElements::keplerian()),
            None => Rule::Ads(Ads::new([km, km, km, km / TOLERANCE_SECONDS])),
        };
        iod::Iod::new(model)
            .order::<ORDER>()
            .splitter(self.custom_splitter.clone().map_or(rule, Rule::Custom))
            .smoothing(self.smoothing())
            .max_rivals(self.max_rivals)
            .measurement_axes(self.measurement_axes)
            .admissible(self.admissible)
            .limits(self.splitting.limits)
    }
}

impl TrackSolver<'_> {
    fn solve<const ORDER: usize>(&self, tracks: &[NamedTrack], wants: Wants) -> Solved
    where
        Shape<ORDER, 6>: Supported,
    {
        let trimmed = reach::without_strays(tracks);
        let tracks = trimmed.as_deref().unwrap_or(tracks);
        let (each, joined) =
            (|| tracks.iter().map(|named| &named.track), || Track::join(tracks.iter().map(|named| &named.track)));
        let guessed = self.guess.as_ref().zip(each().filter_map(Track::start).min());
        let (guesses, unused) = guessed.map(|(known, at)| known.guesses(self.world, tracks, at)).unwrap_or_default();
        let ends = [each().filter_map(Track::start).min(), each().filter_map(Track::end).max()]
            .map(|own| own.unwrap_or(Epoch::J2000));
        if let Err(cause) = self.world.check_reach(guesses.first().map(|own| &own.0), &ends) {
            return Answer::of_tracks(tracks, &[], Err(cause)).into();
        }
        let long = self.job.method.is_none().then(|| LongArc::of(self.world, tracks, &guesses)).flatten();
        let drifting = long.as_ref().map(|own| own.motion.drifting(self.world));
        let model = drifting.as_ref().unwrap_or(&self.model);
        let iod = self.reference.iter().cloned().fold(self.job.solver::<ORDER>(model), iod::Iod::check_against);
        let mut outcome = match (self.job.method, tracks) {
            (None, [only]) => iod.solve_with(&only.track, &guesses),
            (None, _) => iod.solve_with(&joined(), &guesses),
            (Some(method), _) => {
                let iod = guesses.iter().take(1).fold(iod, |iod, (state, _)| iod.guess(*state));
                iod.solve_tracklets(method, &each().cloned().collect::<Vec<_>>())
            }
        };
        long.iter().zip(&mut outcome).for_each(|(own, solution)| own.widen(solution));
        let mut warnings: Vec<_> = tracks.iter().flat_map(|named| named.warnings.clone()).chain(unused).collect();
        warnings.extend(outcome.as_ref().map_or_else(|_| joined().doubts(), |solution| solution.warnings.clone()));
        warnings.extend(self.world.leap(tracks, &[]));
        warnings.extend(self.world.unknown_constants().map(|own| Warning::UnallowedOffset(own.0.into())));
        blame(tracks, outcome.is_err(), &mut warnings);
        let mut solved = Solved::from(Answer::of_tracks(tracks, &warnings, outcome.as_ref().map(body)));
        let Ok(solution) = &outcome else { return solved };
        let guessed = self.guess.as_ref().and_then(|known| known.object_of(self.world, solved.answer.orbit()?));
        solved.answer.object.complete_from(&guessed.unwrap_or_default());
        solved.answer.set =
            wants.set.then(|| self.stored(&solution.set, &solved.answer).with_rivals(stored_rivals(&solution.rivals)));
        solved.extras.motion =
            Some(long.as_ref().map_or_else(|| Motion::new(self.world, &[], &[]), |own| own.motion.clone()));
        solved.extras.has_set_plots = wants.all_plots();
        if wants.plots {
            // Those of elements are about the Earth.
            let orbits_earth = self.world.settings.orbits_earth();
            let (elements, rivals) = (solution.set.elements(), if orbits_earth { &solution.rivals[..] } else { &[] });
            solved.extras.plots = [residuals(model, joined(), &solution.set)]
                .into_iter()
                .chain(Plot::rivals(&elements, rivals))
                .chain(Plot::side_by_side(&elements, rivals))
                .chain(wants.all_plots().then(|| solution.set.plots(orbits_earth)).into_iter().flatten())
                .collect();
        }
        solved
    }

    /// A closed form serves one pass, but a prediction is still best made by the full model. So only other settings
    /// of that are kept, and dynamics that the user put together.
    fn stored(&self, set: &dyn AnySet, answer: &Answer) -> StoredSet {
        let (stored, settings) =
            (set.stored(&answer.tracks).with_coded_warnings(answer.coded_warnings()), self.world.settings);
        if self.world.is_integrated() && settings != default_settings() {
            stored.with_dynamics(settings)
        } else {
            stored
        }
    }
}

fn residuals(model: &Drifting, track: Track<Arc<GroundSensor>>, set: &dyn AnySet) -> Plot {
    let weighted = Weigher::new(model).widened(&track).map_or(Cow::Borrowed(&track), |(own, _)| own);
    Plot::residuals(&weighted.residuals(model, &set.nominal(), set.epoch()).unwrap_or_default())
}

fn body<const ORDER: usize>(Solution { set, covariance, rms, rivals, .. }: &Solution<ORDER>) -> Body
where
    Shape<ORDER, 6>: Supported,
{
    let orbit = Orbit::new((set.epoch(), set.nominal()), set.bounds(), covariance, set.elements());
    Body::Set(Box::new(SetBody {
        orbit,
        domains: set.domains(),
        polynomial_error_km: set.polynomial_error(),
        rms: *rms,
        rivals: rivals.iter().map(|rival| RivalBody::new(set.epoch(), rival)).collect(),
    }))
}

impl Job for IodJob {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.check()?;
            let (world, listener) = (&self.physics.load()?, workers.listener);
            if self.split_elements || self.method.is_some() {
                world.require_earth("--split-elements or --method")?;
            }
            let guess = self.guess.as_ref().map(|guess| guess.load(&OrbitReader::new(world, listener))).transpose()?;
            let observations = self.input.load(&world.earth, listener)?;
            let tracks = &observations.tracks;
            let world = &self.physics.for_tracks(world.clone(), tracks)?;
            let arcs: Vec<_> =
                tracks[self.shard.of(tracks.len())].chunks(if self.join { usize::MAX } else { 1 }).collect();
            // Those of every shard, so that no two shards write one file.
            let expected = Expected::of_tracks(tracks.iter().take(if self.join { 1 } else { usize::MAX }));
            let mut writer = Writer::begin((&self.output, claims), world, listener, "iod", &expected)?;
            let solver =
                TrackSolver { job: self, world, model: world.model().into(), reference: world.reference(), guess };
            let wants = Wants::new(&self.output, listener);
            let solve = |k: usize| {
                let solved = match self.order {
                    2 => solver.solve::<2>(arcs[k], wants.at(k)),
                    4 => solver.solve::<4>(arcs[k], wants.at(k)),
                    _ => solver.solve::<6>(arcs[k], wants.at(k)),
                };
                Solved { answer: solved.answer.with_notes(&observations.notes), ..solved }
            };
            workers.in_order(arcs.len(), solve, |batch| writer.add(batch))?;
            writer.finish()
        })
    }
}
