//! The one score of a hypothesis: an orbit, a grouping of tracks, or a catalogue's object for a track.

use std::ops::Add;

use super::annealing::cauchy;
use super::estimator::Estimate;

/// The data allow a hypothesis whose score is within this of the best. It is the 99.73 % quantile of chi-squared for
/// six degrees of freedom, which also bounds a fit's confidence region.
pub(crate) const ALLOWED: f64 = 20.06;
/// A hypothesis within this of the best is over 1 % as likely, so the data do not choose between them.
pub(crate) const EQUAL: f64 = 9.0;
/// The values of one unknown that are within this of the best make its one-sigma interval.
pub(super) const ONE_SIGMA: f64 = 1.0;
/// Penalty for a rejected measurement: about one in fifty is a blunder, which may land anywhere within some hundred
/// sigmas.
const REJECTION: f64 = 16.0;
/// Penalty for assuming that all the stated sigmas are too small.
const WRONG_SIGMAS: f64 = 10.0;
/// Largest factor by which the stated variances may be inflated under that assumption.
const MAX_VARIANCE_FACTOR: f64 = 100.0;
/// Scale of the Cauchy loss on a parameter, in a priori sigmas. Its prior is only a guess, and so has heavy tails.
const PRIOR_SCALE: f64 = 2.0;

/// Twice the negative logarithm of a posterior probability, by its terms. The unit is that of chi-squared, lower is
/// better, and only differences on the same data have a meaning.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Score {
    /// Chi-squared of the measurements that are kept.
    pub residuals: f64,
    /// Penalty for the measurements that are rejected as blunders.
    pub rejected: f64,
    /// A priori term of the parameters, or of the change to a known orbit.
    pub priors: f64,
    /// Occam's factor for what the hypothesis does not predict: a track that no orbit explains, a new orbit, a burn.
    pub unexplained: f64,
    /// Term of the population prior, which grows as the orbit is less like those of real satellites.
    pub population: f64,
}

impl Score {
    /// The score of `rows` residuals with chi-squared `cost`, and of `rejected` more. The residuals' term is the lesser
    /// of chi-squared and the penalised likelihood with inflated variances.
    pub fn of_residuals(cost: f64, rows: usize, rejected: usize) -> Self {
        let factor = (cost / rows as f64).clamp(1.0, MAX_VARIANCE_FACTOR);
        let residuals = cost.min(cost / factor + rows as f64 * factor.ln() + WRONG_SIGMAS);
        Self { residuals, ..Self::of_rejected(rejected) }
    }

    pub fn of_rejected(rows: usize) -> Self {
        Self { rejected: REJECTION * rows as f64, ..Self::default() }
    }

    /// The score of a fit to a problem with `rows` residuals. Those that the fit left out count as rejected.
    pub fn of_fit(fit: &Estimate, rows: usize) -> Self {
        let priors = fit.extras.iter().map(|&extra| cauchy(extra, PRIOR_SCALE)).sum();
        Self { priors, ..Self::of_residuals(fit.cost(), fit.rows(), rows - fit.rows()) }
    }

    /// Occam's factor for `numbers` free values, each uniform over `width` times its noise.
    pub fn of_unexplained(numbers: usize, width: f64) -> Self {
        Self { unexplained: 2.0 * numbers as f64 * width.ln(), ..Self::default() }
    }

    /// The score without the population prior, which is a rough model: it may order hypotheses, but never rules one
    /// out.
    pub fn of_data(&self) -> f64 {
        self.residuals + self.rejected + self.priors + self.unexplained
    }

    pub fn total(&self) -> f64 {
        self.of_data() + self.population
    }

    /// Whether this hypothesis is within [`EQUAL`] of `best`, on the data alone.
    pub fn rivals(&self, best: &Self) -> bool {
        self.of_data() < best.of_data() + EQUAL
    }
}

/// The joint score of two hypotheses about independent data.
impl Add for Score {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            residuals: self.residuals + other.residuals,
            rejected: self.rejected + other.rejected,
            priors: self.priors + other.priors,
            unexplained: self.unexplained + other.unexplained,
            population: self.population + other.population,
        }
    }
}
