//! From an orbit that was found under exact dynamics to its fit under [nature](crate::dynamics::Nature).
//!
//! The search may have rejected whole passes that only the air had moved. They are taken back one by one, the nearest
//! first, if the others predict them.

use super::passes::{passes, screened};
use crate::astro::Epoch;
use crate::dynamics::{Evidence, Jitter, Surrogate};
use crate::estimate::{
    Estimate, Estimator, FALSE_REFUSAL, IodError, Score, Settings, Start, Unknown, VARIANCE_LEEWAY, evidence, settle,
};
use crate::observe::chi_squared_quantile;

/// Passes are no longer tried once this many in a row have been refused.
const REFUSALS: usize = 4;
/// Most times that passes are taken back under one surrogate, before it is corrected.
const ROUNDS: usize = 3;

/// How a fit is to be made again under nature.
#[derive(Clone, Copy)]
pub(crate) struct Refit<'a> {
    /// Each observation's track.
    pub tracks: &'a [usize],
    /// Further epochs at which the state will be wanted.
    pub epochs: &'a [Epoch],
    /// The white noise, with the degree of gravity; `None` for exact dynamics.
    pub jitter: Option<Jitter>,
    /// Whether it is the best orbit. Only then may the degree fall back to that of the search, and the fit to integration.
    pub is_best: bool,
}

impl Refit<'_> {
    /// For the rivals, which are held to the best orbit's degree of gravity.
    pub fn of_rivals(mut self, degree: Option<usize>) -> Self {
        self.is_best = false;
        self.jitter.iter_mut().zip(degree).for_each(|(jitter, degree)| jitter.gravity_degree = degree);
        self
    }

    /// Calls `work` with the estimator and the fit under nature; or with those given, if there is none.
    pub fn of<R>(
        &self,
        plain: &Estimator,
        fit: Estimate,
        work: impl FnOnce(&Estimator, Estimate) -> Result<R, IodError>,
    ) -> Result<R, IodError> {
        let Some(jitter) = self.jitter else { return work(plain, fit) };
        let first = evidence(plain.parameters, &fit).ok_or(IodError::Undetermined)?;
        let (parameters, start, surrogate) = plain.natural(&fit, (jitter, &first), self.epochs)?;
        let natural = Estimator { may_fall_back: self.is_best, ..Estimator::new(plain.all.clone(), &parameters) };
        let found = self.sorted(&natural, (&start, surrogate), fit.used.clone())?;
        // Higher degrees that make the fit worse are not in the data, which must then be simulated.
        let [before, after] = [&fit, &found].map(|own| Score::of_fit(own, plain.all.rows()));
        if self.is_best && plain.parameters.jitter != self.jitter && !after.rivals(&before) {
            return Self { jitter: plain.parameters.jitter, ..*self }.of(plain, fit, work);
        }
        // The forces vary in proportion to their strengths, which a fit without nature may have misjudged.
        let second = evidence(&parameters, &found).ok_or(IodError::Undetermined)?;
        let is_misjudged = |((own, _), (first, second)): ((&Unknown, _), (&Evidence, &Evidence))| {
            let variance = |evidence: &Evidence| {
                let [mean, sigma] = evidence.applied_to([own.mean, own.sigma]);
                mean * mean + sigma * sigma
            };
            own.variation.is_some() && variance(second) > VARIANCE_LEEWAY * variance(first)
        };
        if parameters.departures.is_none() || !parameters.forces().zip(first.iter().zip(&second)).any(is_misjudged) {
            return work(&natural, found);
        }
        let (parameters, start, surrogate) = plain.natural(&fit, (jitter, &second), self.epochs)?;
        let natural = Estimator { may_fall_back: self.is_best, ..Estimator::new(plain.all.clone(), &parameters) };
        work(&natural, self.sorted(&natural, (&start, surrogate), fit.used)?)
    }

    /// The fit from `start`, with every pass that it can take. A surrogate may be `anchored` there already.
    fn sorted(
        &self,
        estimator: &Estimator,
        (start, anchored): (&Start, Option<Surrogate>),
        used: Vec<usize>,
    ) -> Result<Estimate, IodError> {
        let whole = estimator.problem(&estimator.reached(&used).collect::<Vec<_>>(), start.epoch);
        let passes = passes(&estimator.all, self.tracks, estimator.all.main_stretch());
        estimator.surrogate.replace(anchored.or_else(|| estimator.surrogate_near(&whole, start)));
        let mut fit = estimator.fit(used, start, Settings::FINE)?;
        for _ in 0..ROUNDS {
            let surrogate = estimator.surrogate_near(&whole, &fit.start());
            let grown = estimator.through(&surrogate, |cheap| grown(cheap, &passes, &fit));
            let Some(grown) = grown.and_then(|own| estimator.fit(own.used.clone(), &own.start(), Settings::FINE).ok())
            else {
                break;
            };
            fit = grown;
        }
        settle(estimator, fit)
    }
}

/// The fit with those of the passes that it lacks and predicts; `None` if there are none.
fn grown(estimator: &Estimator, passes: &[Vec<usize>], fit: &Estimate) -> Option<Estimate> {
    let all = &estimator.all;
    let share_in = |fit: &Estimate, pass: &[usize]| {
        pass.iter().filter(|k| fit.used.binary_search(k).is_ok()).count() as f64 / pass.len() as f64
    };
    let mut missing: Vec<_> = passes.iter().filter(|pass| share_in(fit, pass) < 0.5).collect();
    let (mut best, mut refusals) = (None::<Estimate>, 0);
    while refusals < REFUSALS {
        let known = best.as_ref().unwrap_or(fit);
        let away = |pass: &[usize]| {
            let whole = passes.iter().filter(|own| share_in(known, own) >= 0.5).map(|own| all.epochs[own[0]]);
            let epochs = whole.chain(all.prior().map(|prior| prior.epoch));
            epochs.map(|epoch| (all.epochs[pass[0]] - epoch).abs()).fold(f64::INFINITY, f64::min)
        };
        let Some(next) = (0..missing.len()).min_by(|&a, &b| away(missing[a]).total_cmp(&away(missing[b]))) else {
            break;
        };
        let mut used = [known.used.clone(), screened(all, missing.swap_remove(next).clone())].concat();
        used.sort_unstable();
        used.dedup();
        let is_predicted = |trial: &Estimate| {
            let (more, variance) = (trial.rows() as f64 - known.rows() as f64, known.minimum.rms().max(1.0).powi(2));
            let rise = (trial.minimum.cost() - known.minimum.cost()) / variance;
            more > 0.0 && rise < chi_squared_quantile(1.0 - FALSE_REFUSAL, more)
        };
        let trial = estimator.fit(used, &known.start(), Settings::BRIEF).ok();
        // A blunder in the pass must not count against it.
        let trial = trial.and_then(|own| if is_predicted(&own) { Some(own) } else { settle(estimator, own).ok() });
        match trial.filter(is_predicted) {
            Some(trial) => (best, refusals) = (Some(trial), 0),
            None => refusals += 1,
        }
    }
    best
}
