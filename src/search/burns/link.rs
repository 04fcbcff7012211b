//! Extends an orbit to one more stretch of observations, with a burn if it needs one.

use std::sync::Arc;

use nalgebra::{DVector, Vector3};

use super::parameters::{EACH, LINEAR_SHARE, changed, parameters, period};
use super::starts;
use super::stretches::Stretch;
use crate::astro::{Burn, Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, Manoeuvrable, StandIn, Surrogate};
use crate::estimate::{Estimate, Estimator, IodError, Parameter, Score, Settings, Start, settle};
use crate::search::sample::Sample;
use crate::search::scope::FINALISTS;
use crate::sorting::Sorting;

/// Penalty for each burn, in chi-squared: three sigmas for four unknowns, and for a choice among tens of revolutions.
const PRICE: f64 = 25.0;
/// Above this Δv, km/s, the prior on a burn's size is log-uniform, so a large burn is penalised a little more.
const SMALL: f64 = 1e-3;
/// Most first guesses at a burn that are fitted. Also sets how many instants they are ranked on.
const GUESSED_STARTS: usize = 16;
/// Starts with zero Δv, spread evenly over the gap. Half as many again are spread over the wider window.
const IDLE_STARTS: usize = 24;
/// Rounds of integrating and refitting that confirm a path under the true dynamics.
const ANCHORS: usize = 3;

/// Whether two burns are too far apart in time for a fit to get from one to the other.
fn are_apart(a: &Burn, b: &Burn, period: f64) -> bool {
    (a.epoch - b.epoch).abs() > LINEAR_SHARE / 2.0 * period
}

/// An orbit with burns, and the observations that it explains.
#[derive(Clone)]
pub(crate) struct BurnPath {
    /// The initial state, and the estimated parameters other than those of the burns.
    pub start: Start,
    pub burns: Vec<Burn>,
    /// For each burn, the burns that would fit about as well in its place.
    pub alternatives: Vec<Vec<Burn>>,
    pub used: Vec<usize>,
    /// Scored against all the observations, with the penalty for its burns.
    pub score: Score,
}

/// Fits paths with burns across the gaps of one sample of observations.
pub(super) struct BurnLinker<'a, D> {
    estimator: &'a Estimator<'a>,
    /// The estimator's dynamics and parameters, with their concrete types.
    forces: (&'a D, &'a [Parameter<D>]),
    gaps: &'a [usize],
    stand_in: StandIn,
    epochs: Arc<[Epoch]>,
}

impl<'a, D: Manoeuvrable> BurnLinker<'a, D> {
    pub fn new(sample: &'a Sample<'a>, forces: (&'a D, &'a [Parameter<D>]), gaps: &'a [usize]) -> Self {
        let (estimator, epochs) = (&sample.estimator, Surrogate::epochs(sample.span(), &sample.estimator.all.epochs));
        Self { estimator, forces, gaps, stand_in: sample.stand_in(), epochs }
    }

    /// The path of a fit without burns.
    pub fn path(&self, estimate: &Estimate) -> BurnPath {
        let score = Score::of_fit(estimate, self.estimator.all.rows());
        BurnPath {
            start: estimate.start(),
            burns: Vec::new(),
            alternatives: Vec::new(),
            used: estimate.used.clone(),
            score,
        }
    }

    /// A surrogate that is anchored on one integration of the path, with its burns. The surrogate applies burns to the
    /// stand-in too, so it holds however large they are.
    fn anchored(&self, path: &BurnPath) -> Result<Surrogate, IodError> {
        let Estimator { all, parameters, .. } = self.estimator;
        let (dynamics, coordinates) =
            (self.forces.0.with_burns(&path.burns), Coordinates::alternate_equinoctial(&path.start.state));
        let bare = Surrogate::bare(self.stand_in, &path.burns, coordinates, self.epochs.clone());
        let parameters = parameters.with_forces(&dynamics, self.forces.1);
        Estimator::new(all.under(&dynamics), &parameters).anchor(&bare, &path.start, None)
    }

    /// Fits a path and its burns to the observations that it uses. With `sorts`, outliers are then decided anew.
    fn fit(&self, surrogate: &Surrogate, path: &BurnPath, sorts: bool) -> Result<BurnPath, IodError> {
        let (surrogate, forces) = (surrogate.with_burns(&path.burns), self.forces.1.len());
        let of_burns = parameters(&surrogate, &path.start.state);
        let unknowns = [self.estimator.surrogate_forces(), of_burns.clone()].concat();
        let unknowns = self.estimator.parameters.with_surrogate(&surrogate, &unknowns);
        let cheap = Estimator::new(self.estimator.all.under(&surrogate), &unknowns);
        let extras = path.start.extras.clone().insert_rows(forces, of_burns.len(), 0.0);
        let fit = cheap.fit(path.used.clone(), &Start { extras, ..path.start.clone() }, Settings::BRIEF)?;
        let fit = if sorts { settle(&cheap, fit)? } else { fit };

        let changes: Vec<_> =
            of_burns.iter().zip(fit.extras.iter().skip(forces)).map(|(own, &x)| own.unknown.at(x)).collect();
        let burns: Vec<_> = path.burns.iter().zip(changes.chunks(EACH)).map(|(burn, own)| changed(burn, own)).collect();
        let unexplained = burns.iter().map(|burn| PRICE + 6.0 * (burn.delta_v.norm() / SMALL).ln_1p()).sum();
        let extras: DVector<f64> = fit.extras.clone().remove_rows(forces, of_burns.len());
        Ok(BurnPath {
            start: Start { extras, ..fit.start() },
            burns,
            alternatives: path.alternatives.clone(),
            used: fit.used.clone(),
            score: Score { unexplained, ..Score::of_fit(&fit, self.estimator.all.rows()) },
        })
    }

    /// Refits a path [`ANCHORS`] times, each under a new surrogate. Outliers are decided from the second round on.
    fn confirmed(&self, path: BurnPath) -> Result<BurnPath, IodError> {
        (1..=ANCHORS).try_fold(path, |path, round| self.fit(&self.anchored(&path)?, &path, round > 1))
    }

    /// The span in which to look for a burn at the gap before observation `gap`. It takes in the neighbouring gap on
    /// each side, since an orbit may have absorbed one pass from beyond the burn.
    fn window(&self, gap: usize) -> [Epoch; 2] {
        let (place, epochs) = (self.gaps.partition_point(|&own| own < gap), &self.estimator.all.epochs);
        [epochs[self.gaps[place.saturating_sub(1)] - 1], epochs[self.gaps[(place + 1).min(self.gaps.len() - 1)]]]
    }

    /// Starts for the burn between a path and the stretch `next`: the best distinct guesses, then burns of zero Δv.
    fn starts(&self, surrogate: &Surrogate, path: &BurnPath, next: &Stretch, gap: usize) -> Vec<Burn> {
        let (all, window, period) = (&self.estimator.all, self.window(gap), period(&path.start.state));
        let inner = all.epochs[if gap == next.observations.start { gap - 1 } else { gap }];
        let known: Option<State> = surrogate.propagate(&path.start.state, path.start.epoch, inner).ok();
        let others = next.orbits.iter().map(|orbit| (*orbit.state(), orbit.estimate.epoch));
        let guesses = others
            .filter_map(|other| Some(starts::between(self.stand_in, [(known?, inner), other], window, period)))
            .flatten();
        let problem =
            self.estimator.problem(&all.thin(next.observations.clone(), GUESSED_STARTS), path.start.epoch).on_sky();
        let cost = |burn: Burn| {
            problem.under(&surrogate.with_burns(&[&path.burns[..], &[burn]].concat())).cost(&path.start.state)
        };
        let mut ranked: Vec<_> = guesses.map(|burn| (cost(burn), burn)).collect();
        ranked.order_by_number(|own| own.0);
        let mut burns = Vec::<Burn>::new();
        for (_, burn) in ranked {
            let is_new = burns.len() < GUESSED_STARTS && burns.iter().all(|old| are_apart(old, &burn, period));
            burns.extend(is_new.then_some(burn));
        }
        let idle = starts::instants([all.epochs[gap - 1], all.epochs[gap]], IDLE_STARTS)
            .chain(starts::instants(window, IDLE_STARTS / 2));
        burns.into_iter().chain(idle.map(|epoch| Burn::new(epoch, Vector3::zeros()))).collect()
    }

    /// The best-scoring of three: the path unchanged, and the path extended to `next` with and without one more burn.
    /// `gap` is the index of the observation that follows the gap between them.
    pub fn extend(&self, path: BurnPath, next: &Stretch, gap: usize) -> BurnPath {
        let Ok(surrogate) = self.anchored(&path) else { return path };
        let own = next
            .orbits
            .first()
            .map_or_else(|| next.observations.clone().collect(), |orbit| orbit.estimate.used.clone());
        let taking = |path: &BurnPath, more: &mut dyn Iterator<Item = usize>| {
            let mut used: Vec<_> = path.used.iter().copied().chain(more).collect();
            used.sort_unstable();
            used.dedup();
            BurnPath { used, ..path.clone() }
        };
        let with_all = |path: &BurnPath| self.fit(&surrogate, &taking(path, &mut own.iter().copied()), false);
        let pass_of = |k: usize| self.gaps.partition_point(|&own| own <= k);
        let nearest = pass_of(if gap == next.observations.start { gap } else { gap - 1 });
        let with_burn = |burn: Burn| {
            let mut trial = taking(&path, &mut own.iter().copied().filter(|&k| pass_of(k) == nearest));
            trial.burns.push(burn);
            // A start with zero Δv is first fitted to the nearest pass alone, which it misses least.
            with_all(&if burn.delta_v.norm() == 0.0 { self.fit(&surrogate, &trial, false)? } else { trial })
        };
        let span = self.estimator.all.epoch..self.estimator.all.epoch + self.estimator.all.span();
        let fits = self.starts(&surrogate, &path, next, gap).into_iter().filter_map(|burn| with_burn(burn).ok());
        let mut fits: Vec<_> = fits.filter(|fit| fit.burns.iter().all(|burn| span.contains(&burn.epoch))).collect();
        fits.order_by_number(|own| own.score.of_data());

        let (new, period) = (|path: &BurnPath| path.burns[path.burns.len() - 1], period(&path.start.state));
        let mut distinct = Vec::<&BurnPath>::new();
        for fit in &fits {
            let is_new = distinct.iter().all(|old| are_apart(&new(old), &new(fit), period));
            distinct.extend((is_new && distinct.len() < FINALISTS).then_some(fit));
        }
        let confirmed: Vec<_> = distinct.into_iter().filter_map(|fit| self.confirmed(fit.clone()).ok()).collect();
        let burning = confirmed.iter().min_by(|a, b| a.score.of_data().total_cmp(&b.score.of_data())).map(|best| {
            let near = confirmed.iter().chain(&fits).filter(|fit| fit.score.rivals(&best.score));
            BurnPath { alternatives: [&path.alternatives[..], &[near.map(new).collect()]].concat(), ..best.clone() }
        });
        let coasting = with_all(&path).and_then(|fit| self.confirmed(fit)).ok();
        burning
            .into_iter()
            .chain(coasting)
            .fold(path, |best, other| if other.score.of_data() < best.score.of_data() { other } else { best })
    }
}
