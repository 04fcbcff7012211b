//! One orbit from many observations, and from a prior if there is one.

use std::path::PathBuf;

use super::admissible;
use super::answer::{Answer, Body, FitBody};
use super::any_set::{AnySet, stored_rivals};
use super::assumptions::blame;
use super::error::{JobError, require};
use super::input::Input;
use super::known::{Earlier, Guess, Known};
use super::messages::Expected;
use super::motion::Motion;
use super::orbit_reader::OrbitReader;
use super::output::Output;
use super::paths::Claims;
use super::physics::{Physics, World, sensors_of};
use super::reach;
use super::record::Extras;
use super::run::{Job, Listener, Workers};
use super::unknowns::{Coefficient, ParameterKinds, SolveFor, fit_for, midnights};
use super::writer::{Solved, Wants, Writer};
use crate::Warning;
use crate::astro::Epoch;
use crate::estimate::IodError;
use crate::fit::{Chain, Fitted, Loss};
use crate::io::{NamedTrack, StoredSet};
use crate::observe::{Observer, Track};
use crate::report::Plot;
use crate::search::MAX_RIVALS;
use crate::warning::CodedWarning;

/// A stored set must be able to hold the drag of each day, twice over.
const MAX_DAYS: usize = 120;

/// Fits one orbit to all the observations, or one to each track.
///
/// ```
/// use orbitset::job::{FitJob, Input, Job};
///
/// let mut fit = FitJob::default();
/// fit.input = Input::new(["examples/data/gto.csv"]).sensors("examples/data/sensors.toml");
/// let answer = fit.run()?.answers.remove(0);
/// assert!(answer.warnings.is_empty());
///
/// // A geostationary transfer orbit.
/// let elements = &answer.orbit().unwrap().elements;
/// assert!(0.7 < elements.e.lower && elements.e.upper < 0.75);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FitJob {
    /// The observations.
    pub input: Input,
    /// Whether each track is fitted by itself.
    pub each: bool,
    /// What is minimised.
    pub estimator: Loss,
    /// Whether outliers are rejected.
    pub prune: bool,
    /// When the [chain](Chain) is run: a sequential filter that gives one more first guess.
    pub chain: Chain,
    /// What is estimated besides the state. What a prior has estimated is too.
    pub solve_for: Vec<SolveFor>,
    /// When the result holds; by default at the first time tag.
    pub epoch: Option<Epoch>,
    /// A further start. A state holds at that epoch.
    pub guess: Option<Guess>,
    /// A stored set, an OPM or OEM with a covariance, SP3, CPF, a TLE or an OMM, to be weighed with the observations.
    pub prior: Option<PathBuf>,
    /// The catalogue number that chooses it, where that file has several.
    pub object: Option<u32>,
    /// A prior from memory.
    pub prior_set: Option<StoredSet>,
    /// The most rivals that are listed.
    pub max_rivals: usize,
    /// The dynamics.
    pub physics: Physics,
    /// The files to write.
    pub output: Output,
}

impl Default for FitJob {
    fn default() -> Self {
        Self {
            input: Input::default(),
            each: false,
            estimator: Loss::default(),
            prune: true,
            chain: Chain::default(),
            solve_for: vec![SolveFor::Auto],
            epoch: None,
            guess: None,
            prior: None,
            object: None,
            prior_set: None,
            max_rivals: MAX_RIVALS,
            physics: Physics::default(),
            output: Output::default(),
        }
    }
}

fn first_tag(tracks: &[NamedTrack]) -> Epoch {
    tracks.iter().filter_map(|named| named.track.start()).min().unwrap_or(Epoch::J2000)
}

impl FitJob {
    fn check(&self) -> Result<Claims, JobError> {
        let starts = [self.guess.is_some(), self.prior.is_some(), self.prior_set.is_some()];
        require(
            starts.iter().filter(|&&is_given| is_given).count() < 2,
            "a prior is the only start: it goes with no --guess and no other prior",
        )?;
        require(
            !self.solve_for.contains(&SolveFor::Manoeuvre) || (self.prior.is_none() && self.prior_set.is_none()),
            "--solve-for manoeuvre goes with no --prior: fit the observations from both sides of the burn",
        )?;
        require(self.object.is_none() || self.prior.is_some(), "--object chooses from the file of --prior")?;
        let known = self.guess.iter().filter_map(Guess::path).chain(&self.prior);
        self.input.check_output(&self.output, self.physics.paths().chain(known))
    }

    /// The prior, and the dynamics with what it leaves to them.
    fn earlier(
        &self,
        world: World,
        span: &[Epoch],
        listener: &dyn Listener,
    ) -> Result<(World, Option<Earlier>), JobError> {
        let earlier = match (&self.prior, &self.prior_set) {
            (Some(path), _) => {
                Earlier::read((path, self.object), &OrbitReader::new(&world, listener), &self.physics, span)?
            }
            (_, Some(set)) => Earlier::of_set(set, &world).map_err(JobError::Options)?,
            _ => return Ok((world, None)),
        };
        let world = match earlier.dynamics {
            None => self.physics.of_object(earlier.coefficients, &world)?,
            stored => self.physics.over(stored, &world)?,
        };
        let is_tuned = earlier.parameters.iter().any(Coefficient::is_any);
        let (then, now) = (earlier.dynamics.unwrap_or(world.settings), world.settings);
        let is_alike =
            world.is_numerical() && (now.area_to_mass, now.space_weather) == (then.area_to_mass, then.space_weather);
        require(
            is_alike || !is_tuned,
            "the prior's Cd and Cr were estimated with another --dynamics or --area-to-mass, or without --space-weather: leave those out",
        )?;
        if is_tuned && (self.physics.cd.or(self.physics.cr).is_some() || self.solve_for.is_empty()) {
            listener
                .note("note", "the prior's Cd and Cr are estimated further, whatever --cd, --cr and --solve-for say");
        }
        Ok((world, Some(earlier)))
    }

    pub(super) fn solve(
        &self,
        world: &World,
        starts: (Option<&Known>, Option<&Earlier>),
        tracks: &[NamedTrack],
        wants: Wants,
    ) -> (Solved, Vec<Warning>) {
        let (guess, earlier) = starts;
        let fit = fit_for(world, tracks, &self.solve_for, earlier.map_or(&[], |earlier| &earlier.parameters))
            .loss(self.estimator)
            .prune(self.prune)
            .chain(self.chain)
            .max_rivals(self.max_rivals)
            .set_at_last_tag(wants.set)
            .slice(wants.all_plots());
        let fit = self.epoch.into_iter().fold(fit, crate::fit::Fit::epoch);
        let at = self.epoch.filter(|_| matches!(guess, Some(Known::State(_)))).unwrap_or(first_tag(tracks));
        let (guesses, unused) = guess.map(|known| known.guesses(world, tracks, at)).unwrap_or_default();
        let (known, span) =
            (earlier.map(|own| &own.state).or(guesses.first().map(|own| &own.0)), reach::span(tracks, !self.prune));
        let instants = |more: Option<Epoch>| {
            span.iter().copied().chain(earlier.map(|own| own.epoch)).chain(more).collect::<Vec<_>>()
        };
        let of_epoch =
            |()| world.check_reach(known, &instants(self.epoch)).map_err(|cause| format!("--epoch: {cause}"));
        if let Err(cause) = world.check_reach(known, &instants(None)).and_then(of_epoch) {
            return (Answer::of_tracks(tracks, &[], Err(cause)).into(), Vec::new());
        }
        let plain: Vec<_> = tracks.iter().map(|named| named.track.clone()).collect();
        let outcome = match earlier {
            Some(earlier) => fit.update(&earlier.prior, &plain),
            None if self.solve_for.contains(&SolveFor::Manoeuvre) => fit.solve_with_burns(&plain, &guesses),
            None => fit.solve_with(&plain, &guesses),
        };

        let mut warnings: Vec<_> = tracks.iter().flat_map(|named| named.warnings.clone()).chain(unused).collect();
        warnings
            .retain(|own| !(matches!(own, Warning::UncertainClock(_)) && self.solve_for.contains(&SolveFor::TimeBias)));
        warnings
            .extend(outcome.as_ref().map_or_else(|_| Track::join(&plain).doubts(), |fitted| fitted.warnings.clone()));
        let others: Vec<_> = self.epoch.into_iter().chain(earlier.map(|earlier| earlier.epoch)).collect();
        warnings.extend(world.leap(tracks, &others).into_iter().chain(world.substitution()));
        // What `solved` cannot tell: a short arc that gave no orbit, or an open region at another epoch.
        let is_short = match &outcome {
            Ok(fitted) => {
                self.epoch.is_some() && !fitted.outgrows_set && fitted.warnings.contains(&Warning::OpenRegion)
            }
            Err(cause) => matches!(cause, IodError::TooFewData { .. } | IodError::Undetermined | IodError::NoOrbit),
        };
        let each: Vec<_> = tracks.iter().collect();
        let region = || admissible::solved(world, &each, (outcome.as_ref().ok(), self.epoch), &warnings, wants);
        let region = (is_short && earlier.is_none()).then(region).flatten();
        blame(tracks, outcome.is_err(), &mut warnings);
        let inherited = earlier.map_or(&[][..], |earlier| &earlier.warnings);
        let mut solved = region.unwrap_or_else(|| match outcome {
            Ok(fitted) => solved(world, &each, &fitted, (&warnings, inherited), wants),
            Err(cause) => Answer::of_tracks(tracks, &warnings, Err(cause)).with_inherited(inherited).into(),
        });
        let mut winner = None;
        if let (Some(guess), Some(Body::Fit(body)), Some(motion)) =
            (guess, &mut solved.answer.body, &solved.extras.motion)
        {
            body.guesses = guess.ranked(world, (&body.orbit, &motion.drifting(world)), tracks);
            winner = body.guesses.first().filter(|own| own.won).map(|own| own.object.clone());
        }
        let known = earlier
            .map(|earlier| earlier.object.clone())
            .or(winner)
            .or_else(|| guess?.object_of(world, solved.answer.orbit()?));
        solved.answer.object.complete_from(&known.unwrap_or_default());
        (solved, warnings)
    }
}

/// The answer for a fit of some tracks, with its own warnings and those of its prior.
pub(super) fn solved(
    world: &World,
    tracks: &[&NamedTrack],
    fitted: &Fitted,
    (warnings, inherited): (&[Warning], &[CodedWarning]),
    wants: Wants,
) -> Solved {
    let region = fitted.outgrows_set.then(|| admissible::solved(world, tracks, (Some(fitted), None), warnings, wants));
    if let Some(region) = region.flatten() {
        return region;
    }
    let world = &world.at_degree(fitted.gravity_degree);
    let ids: Vec<_> = tracks.iter().map(|named| named.id.clone()).collect();
    let body = Body::Fit(Box::new(FitBody::new(fitted, &ids, &ParameterKinds::new(world, tracks))));
    let mut answer =
        Answer::of_tracks(tracks.iter().copied(), warnings, Ok::<_, String>(body)).with_inherited(inherited);
    if wants.set {
        let stored = fitted.set.stored(&answer.tracks);
        let stored = stored.with_coded_warnings(answer.coded_warnings()).with_warnings(&fitted.set_warnings);
        answer.set = Some(stored.with_rivals(stored_rivals(&fitted.rivals)).with_dynamics(world.settings));
    }
    let is_apart = wants.region && fitted.region != fitted.set;
    let extras = Extras {
        motion: Some(Motion::new(world, &fitted.parameters, &fitted.manoeuvres).with_drift(fitted.drift.clone())),
        region: is_apart.then(|| {
            fitted
                .region
                .stored(&answer.tracks)
                .with_coded_warnings(answer.coded_warnings())
                .with_dynamics(world.settings)
        }),
        plots: if wants.plots { plots(world, fitted, wants.all_plots()) } else { Vec::new() },
        has_set_plots: wants.all_plots(),
        ..Extras::default()
    };
    Solved { answer, extras }
}

fn plots(world: &World, fitted: &Fitted, of_set: bool) -> Vec<Plot> {
    // Those of elements are about the Earth.
    let (rivals, of_set) = if world.settings.orbits_earth() { (&fitted.rivals[..], of_set) } else { (&[][..], false) };
    let optional = [
        Plot::rivals(&fitted.elements, rivals),
        fitted.slice.as_ref().map(Plot::region),
        (!fitted.chain.is_empty()).then(|| Plot::chain(&fitted.chain)),
    ];
    let first = [Plot::residuals(&fitted.residuals)].into_iter().chain(optional.into_iter().flatten());
    let first = first.chain(Plot::side_by_side(&fitted.elements, rivals));
    first.chain(of_set.then(|| Plot::elements(&fitted.state, fitted.samples(1))).into_iter().flatten()).collect()
}

impl Job for FitJob {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.check()?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            let observations = self.input.load_whole(&world.earth, listener)?;
            let (world, earlier) = self.earlier(world, &reach::span(&observations.tracks, false), listener)?;
            let is_inherited = earlier.as_ref().is_some_and(|earlier| earlier.dynamics.is_some());
            let world = if is_inherited {
                world.covering(&observations.tracks)
            } else {
                self.physics.for_tracks(world, &observations.tracks)
            }?;
            let is_named =
                [SolveFor::Cd, SolveFor::Cr, SolveFor::DailyDrag].iter().any(|own| self.solve_for.contains(own));
            let has_them = Coefficient::Cd.parameter(&world, true).is_some();
            require(
                has_them || !is_named,
                "--solve-for cd, cr and daily-drag need --dynamics numerical and a positive --area-to-mass",
            )?;
            require(
                world.is_numerical() || !self.solve_for.contains(&SolveFor::Manoeuvre),
                "--solve-for manoeuvre needs --dynamics numerical",
            )?;
            let is_nominal = !SolveFor::is_auto(&self.solve_for) && !self.solve_for.contains(&SolveFor::Frequency);
            if is_nominal && sensors_of(&observations.tracks).any(|sensor| sensor.carrier().is_some()) {
                listener.note(
                    "note",
                    "without auto or frequency in --solve-for, the transmitter is taken to be at its carrier",
                );
            }
            let guess = self.guess.as_ref().map(|guess| guess.load(&OrbitReader::new(&world, listener))).transpose()?;
            // With `each`, the tracks may be of other objects than the guess.
            let given =
                guess.as_ref().filter(|_| !self.each).map(|own| own.coefficients(first_tag(&observations.tracks)));
            let world = world.with_coefficients(given.unwrap_or_default());

            let arcs: Vec<_> = observations.tracks.chunks(if self.each { 1 } else { usize::MAX }).collect();
            let is_long = |arc: &&[NamedTrack]| midnights(arc).nth(MAX_DAYS).is_some();
            let is_too_long = self.solve_for.contains(&SolveFor::DailyDrag) && arcs.iter().any(is_long);
            require(!is_too_long, "--solve-for daily-drag takes an arc of under 120 days")?;
            let expected = Expected::of_tracks(arcs.iter().flat_map(|arc| arc.first()));
            let mut writer = Writer::begin((&self.output, claims), &world, listener, "fit", &expected)?;
            let wants = Wants::new(&self.output, listener);
            let solve = |k: usize| {
                let (solved, _) = self.solve(&world, (guess.as_ref(), earlier.as_ref()), arcs[k], wants.at(k));
                Solved { answer: solved.answer.with_notes(&observations.notes), ..solved }
            };
            workers.in_order(arcs.len(), solve, |batch| writer.add(batch))?;
            writer.finish()
        })
    }
}
