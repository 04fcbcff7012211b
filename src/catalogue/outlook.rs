//! How well one object's orbit predicts some tracks together.
//!
//! The tracks' residuals are linear in the [flight](super::flight)'s Gaussians, so they are one Gaussian vector. Its
//! likelihood is the score, and needs no further integration whichever tracks are chosen.

use nalgebra::{DMatrix, DVector, Vector6};

use super::burn::{FoundBurn, Whitened, likeliest};
use super::flight::Flight;
use super::sight::{Reduced, Sight};
use crate::astro::{Burn, Epoch};
use crate::estimate::{FALSE_ALARM, FALSE_REFUSAL, Problem, Score, has_gained};
use crate::fit::Approximation;
use crate::observe::{chi_squared_quantile, chi_squared_tail};
use crate::sorting::Sorting;

/// Most times that the tracks are linearised.
const ROUNDS: usize = 5;
/// The sigma of what the linear model lacks in each element at each track: a constant, and a share of the change. That
/// is mostly gravity's short-period terms, which follow the object along its orbit. It is relative for the mean motion.
const LACKING: Lacking = Lacking { constant: 5e-7, share: 2e-4 };
/// In a storm nature's sigmas are this many times the usual ones.
const STORM: f64 = 3.0;
/// The prices of a storm and of a burn. About one arc in thirty has the first. One in a hundred has the second, at one
/// of some thirty times that the data can tell apart.
const STORM_PRICE: f64 = 7.0;
const BURN_PRICE: f64 = 16.0;
/// A track of an unknown object may lie anywhere in a range of this many sigmas, in each of four numbers.
const ANYWHERE: f64 = 1000.0;

struct Lacking {
    constant: f64,
    share: f64,
}

/// The score of a track that is not the object's.
pub(super) fn stray() -> f64 {
    Score::of_unexplained(4, ANYWHERE).total()
}

/// What is supposed to have happened besides the flight. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Hypothesis {
    /// The flight's last burn was not made.
    pub undoes_burn: bool,
    pub has_storm: bool,
    /// One more burn was made, between these times.
    pub burn: Option<[Epoch; 2]>,
}

/// Some tracks under a hypothesis.
#[derive(Default)]
pub(super) struct Explanation {
    /// Chi-squared beyond what each track's own fit leaves, over the orbit's variance factor.
    pub excess: f64,
    /// That, with Occam's factor for the width of the prediction and the hypothesis's price.
    pub score: f64,
    pub burn: Option<FoundBurn>,
    /// The likeliest values of the flight's Gaussians, and the change of the elements at each track.
    gaussians: DVector<f64>,
    changes: Vec<Vector6<f64>>,
}

/// Whether noise can give this excess in so many tracks, each of which measures six numbers at most.
pub(super) fn is_plausible(excess: f64, tracks: usize) -> bool {
    excess < chi_squared_quantile(1.0 - FALSE_REFUSAL, 6.0 * tracks as f64)
}

/// An object's flight, and the tracks that are near it.
pub(super) struct Outlook<'a> {
    pub flight: Flight,
    /// In time order. Its methods name them by their places here.
    pub sights: Vec<Sight<'a>>,
    /// By which the stated variances are too small.
    variance_factor: f64,
}

impl<'a> Outlook<'a> {
    /// From the [samples](super::sight::sample) of some tracks, each with its index. The flight has their instants.
    /// `usual_variance` is the least variance factor.
    pub fn new(flight: Flight, samples: Vec<(usize, Problem<'a>)>, usual_variance: f64) -> Self {
        let mut sights: Vec<_> = samples.into_iter().filter_map(|(k, own)| Sight::new(k, own, &flight)).collect();
        sights.order_by_key(|own| own.epoch);
        let (cost, freedom) =
            sights.iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.score.residuals, sum.1 + own.freedom()));
        let is_noisy = freedom > 0.0 && chi_squared_tail(cost, freedom) < FALSE_ALARM;
        Self { flight, sights, variance_factor: usual_variance.max(if is_noisy { cost / freedom } else { 1.0 }) }
    }

    pub fn place_of(&self, track: usize) -> Option<usize> {
        self.sights.iter().position(|own| own.track == track)
    }

    /// The explanation of some sights, in rising order; `None` if the arithmetic fails.
    pub fn explain(&self, places: &[usize], hypothesis: Hypothesis) -> Option<Explanation> {
        if places.is_empty() {
            return Some(Explanation::default());
        }
        let sights: Vec<_> = places.iter().map(|&k| &self.sights[k]).collect();
        let mut found =
            self.solve(&sights, &sights.iter().map(|own| own.own.clone()).collect::<Vec<_>>(), hypothesis)?;
        for _ in 1..ROUNDS {
            let reduced = sights.iter().zip(&found.changes).map(|(own, change)| own.reduced(change));
            let next = self.solve(&sights, &reduced.collect::<Option<Vec<_>>>()?, hypothesis)?;
            let is_steady = !has_gained(found.score, next.score) && !has_gained(next.score, found.score);
            found = next;
            if is_steady {
                break;
            }
        }
        Some(found)
    }

    /// The explanation under one linearisation of each sight.
    fn solve(&self, sights: &[&Sight], reduced: &[Reduced], hypothesis: Hypothesis) -> Option<Explanation> {
        let (flight, rows) = (&self.flight, 6 * sights.len());
        let undone = flight.burns.last().filter(|_| hypothesis.undoes_burn);
        let mut weights = DVector::repeat(flight.of_nature().end, 1.0);
        weights.rows_range_mut(flight.of_nature()).fill(if hypothesis.has_storm { STORM } else { 1.0 });
        weights.rows_range_mut(flight.of_last_burn()).fill(f64::from(undone.is_none()));

        // The residuals are `effects * gaussians - misses`, plus unit noise and what the model lacks.
        let (mut effects, mut misses) = (DMatrix::zeros(rows, weights.len()), DVector::zeros(rows));
        let (mut covariance, mut centres, mut lacking) = (DMatrix::identity(rows, rows), Vec::new(), Vec::new());
        for (k, (sight, Reduced { change, residuals, jacobian, .. })) in sights.iter().zip(reduced).enumerate() {
            let centre = undone.map_or(Some(Vector6::zeros()), |burn| Some(-self.effect_of(burn, sight.epoch)?))?;
            let mut variances = Vector6::repeat((LACKING.constant + LACKING.share * change.rows(1, 5).norm()).powi(2));
            variances[0] *= (std::f64::consts::TAU / flight.period).powi(2);
            let of_lack = nalgebra::Matrix6::from_diagonal(&variances) * jacobian.transpose();
            effects.rows_mut(6 * k, 6).copy_from(&(jacobian * &sight.errors));
            misses.rows_mut(6 * k, 6).copy_from(&(jacobian * (change - centre) - residuals));
            let mut block = covariance.fixed_view_mut::<6, 6>(6 * k, 6 * k);
            block += jacobian * of_lack;
            centres.push(centre);
            lacking.push(of_lack);
        }
        effects.column_iter_mut().zip(&weights).for_each(|(mut column, &weight)| column *= weight);
        covariance.gemm(1.0, &effects, &effects.transpose(), 1.0);
        let root = covariance.cholesky()?.unpack();
        let mut whitened = root.solve_lower_triangular(&misses)?;

        let mut price = 2.0 * root.diagonal().map(f64::ln).sum() + STORM_PRICE * f64::from(hypothesis.has_storm);
        price += BURN_PRICE * (f64::from(hypothesis.burn.is_some()) - f64::from(undone.is_some()));
        let burn = match hypothesis.burn {
            Some(span) => {
                let by_start =
                    sights.iter().zip(reduced).map(|(sight, own)| own.jacobian * flight.transition(sight.epoch));
                let tracks: Vec<_> = sights.iter().map(|own| own.epoch).zip(by_start).collect();
                let found = likeliest(flight, span, &Whitened { tracks: &tracks, root: &root, misses: &whitened })?;
                (whitened, price) = (whitened - &found.effect, price + found.occam);
                Some(found)
            }
            None => None,
        };
        let pulls = root.tr_solve_lower_triangular(&whitened)?;
        let gaussians = effects.tr_mul(&pulls).component_mul(&weights);
        let change = |k: usize| {
            let of_burn =
                burn.as_ref().map_or(Some(Vector6::zeros()), |own| self.effect_of(&own.burn, sights[k].epoch))?;
            Some(centres[k] + of_burn + &sights[k].errors * &gaussians + lacking[k] * pulls.fixed_rows::<6>(6 * k))
        };
        let rests = sights.iter().zip(reduced).map(|(sight, own)| own.rest - sight.score.residuals).sum::<f64>();
        let excess =
            (whitened.norm_squared() + burn.as_ref().map_or(0.0, |own| own.cost) + rests) / self.variance_factor;
        let changes = (0..sights.len()).map(change).collect::<Option<_>>()?;
        excess.is_finite().then_some(Explanation { excess, score: excess + price, burn, gaussians, changes })
    }

    /// What a burn does to the elements at a time, for the same state at the flight's epoch.
    fn effect_of(&self, burn: &Burn, at: Epoch) -> Option<Vector6<f64>> {
        let flight = &self.flight;
        Some(flight.transition(at) * flight.impulse(burn.epoch)? * burn.delta_v * flight.crossing(burn.epoch, at))
    }

    /// The orbit of an explanation, at the end of the last of its sights.
    pub fn orbit(&self, places: &[usize], hypothesis: Hypothesis, found: &Explanation) -> Option<Approximation> {
        let (epoch, state) = self.sights[*places.last()?].end(found.changes.last()?);
        let kept = &self.flight.burns[..self.flight.burns.len().saturating_sub(usize::from(hypothesis.undoes_burn))];
        let new = found.burn.iter().map(|own| (own.burn, own.alternatives.clone()));
        let mut burns: Vec<_> = kept.iter().map(|&own| (own, Vec::new())).chain(new).collect();
        burns.order_by_key(|own| own.0.epoch);
        Some(Approximation { epoch, state, forces: self.flight.forces_at(&found.gaussians), burns })
    }
}
