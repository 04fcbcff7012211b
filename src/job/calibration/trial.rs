//! One job of a calibration, and how its answer compares with the truth.

use super::evidence::Observability;
use super::kinds::{Command, Kind, log_uniform};
use super::scene::{Scene, SensorTrack};
use crate::astro::State;
use crate::astro::constants::DAY;
use crate::fit::Loss;
use crate::io::NamedTrack;
use crate::job::physics::World;
use crate::job::{Answer, Associate, Body, FitJob, Input, IodJob, Job, Orbit, Predict, SmoothingKind, Workers};
use crate::observe::Noise;

/// A scene is drawn up to this many times, until the object stays up and is seen.
const DRAWS: usize = 20;
/// A prediction is for this many seconds after the last time tag.
const AHEAD: (f64, f64) = (600.0, DAY);

pub(super) struct Trial {
    pub kind: Kind,
    pub evidence: Observability,
    /// How far the truth is from the middle of the nearest bounds, in their half-widths; `None` if the
    /// job gave no orbit.
    pub miss: Option<f64>,
    /// The codes of its warnings, or why it failed.
    pub remarks: Vec<String>,
}

fn half_widths(orbit: &Orbit, truth: &State) -> f64 {
    let each = orbit.lower.iter().zip(orbit.upper).zip(truth.to_array());
    each.map(|((lower, upper), x)| (2.0 * x - lower - upper).abs() / (upper - lower)).fold(0.0, f64::max)
}

/// The result's orbit and those of its rivals.
fn orbits(answer: &Answer) -> impl Iterator<Item = &Orbit> {
    let rivals: Vec<_> = match &answer.body {
        Some(Body::Set(body)) => body.rivals.iter().map(|rival| &rival.orbit).collect(),
        Some(Body::Fit(body)) => body.rivals.iter().map(|rival| &rival.orbit).collect(),
        Some(Body::Forecast(body)) => body.rivals.iter().map(|rival| &rival.orbit).collect(),
        _ => Vec::new(),
    };
    answer.orbit().into_iter().chain(rivals)
}

fn input(tracks: &[SensorTrack]) -> Input {
    let named = (1..).zip(tracks).map(|(number, track)| NamedTrack::new(format!("{number}"), track.clone()));
    Input { tracks: named.collect(), ..Input::default() }
}

/// Of several answers, that about the most tracks.
fn answer(job: &dyn Job, workers: &Workers, wants_sets: bool) -> Result<Answer, String> {
    let answers = workers.collect(job, wants_sets).map_err(|cause| cause.to_string())?.answers;
    let answer = answers.into_iter().max_by_key(|answer| answer.tracks.len()).ok_or("no answer")?;
    answer.reason.clone().map_or(Ok(answer), Err)
}

fn solve(command: Command, tracks: &[SensorTrack], ahead: f64, workers: &Workers) -> Result<Answer, String> {
    let iod = |smoothing| IodJob { input: input(tracks), join: true, smoothing, ..IodJob::default() };
    let fit = |tracks| FitJob { input: input(tracks), ..FitJob::default() };
    let last = tracks.iter().filter_map(|track| Some(track.start()? + track.duration())).max();
    let carry = |job: &dyn Job| {
        let (sets, at) =
            (Vec::from_iter(answer(job, workers, true)?.set), Vec::from_iter(last.map(|last| last + ahead)));
        Ok::<_, String>(Predict { sets, at, ..Predict::default() })
    };
    let job: &dyn Job = match command {
        Command::Iod => &iod(SmoothingKind::Orbit),
        Command::Polynomial => &iod(SmoothingKind::Polynomial),
        Command::Raw => &iod(SmoothingKind::None),
        Command::Fit => &fit(tracks),
        Command::Lsar => &FitJob { estimator: Loss::Absolute, ..fit(tracks) },
        Command::LsarUnpruned => &FitJob { estimator: Loss::Absolute, prune: false, ..fit(tracks) },
        Command::Prior => {
            let (earlier, newest) = tracks.split_at(tracks.len() - 1);
            &FitJob { prior_set: answer(&fit(earlier), workers, true)?.set, ..fit(newest) }
        }
        Command::Associate => &Associate { input: input(tracks), ..Associate::default() },
        Command::PredictIod => &carry(&iod(SmoothingKind::Orbit))?,
        Command::PredictFit => &carry(&fit(tracks))?,
    };
    answer(job, workers, false)
}

impl Trial {
    /// `None` if no scene of its kind could be drawn.
    pub fn run(kind: Kind, world: &World, noise: &mut Noise, workers: &Workers) -> Option<Self> {
        let scene = (0..DRAWS).find_map(|_| Scene::draw(&kind, world, noise))?;
        let of = |tracks| Observability::of(&kind, &scene, tracks).unwrap_or_default();
        let mut evidence = of(&scene.exact);
        // These commands also solve parts of the data by themselves.
        evidence.is_determined &= match kind.command {
            Command::Prior => of(&scene.exact[..scene.exact.len() - 1]).is_determined,
            Command::Associate => scene.exact.iter().all(|track| track.observations().len() > 1),
            _ => true,
        };
        let tracks = scene.observed(&kind, noise);
        let outcome = solve(kind.command, &tracks, log_uniform(noise, AHEAD), workers);
        let (miss, remarks) = match outcome {
            Ok(answer) => {
                let truth = scene.truth(answer.orbit()?.epoch)?;
                let miss = orbits(&answer).map(|orbit| half_widths(orbit, &truth)).reduce(f64::min);
                (miss, answer.warning_codes.into_iter().map(String::from).collect())
            }
            Err(cause) => (None, vec![cause]),
        };
        Some(Self { kind, evidence, miss, remarks })
    }
}
