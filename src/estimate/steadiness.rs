//! The priors of a [transmitter](super::transmitter)'s terms, from the data: empirical Bayes.
//!
//! The terms of one kind share a sigma. Each set of sigmas has a marginal likelihood, in which the orbit and the terms
//! are integrated out of the linearised fit. A sigma is then the largest that this likelihood allows, so where the data
//! say nothing it stays wide. A kind is left out only if the data rule out a free-running crystal, and ask for nothing less.

use nalgebra::{DMatrix, DVector};

use super::least_squares::Linear;
use super::parameters::{ParameterBlock, Parameters};
use super::score::{EQUAL, ONE_SIGMA};
use super::term::Kind;

/// The kinds whose sigmas are set.
const KINDS: [Kind; 5] = [Kind::Bend, Kind::DriftStep, Kind::Drift, Kind::Step, Kind::Receiver];
/// The sigmas that are tried are the widest priors' times these powers of two.
const POWERS: std::ops::RangeInclusive<i32> = -18..=4;
/// So small a share of the widest prior stands for none, and still leaves a term its partials.
const NEGLIGIBLE: f64 = 1e-8;
/// The data ask for a kind if leaving it out costs more than this: two sigmas.
const ASKED_COST: f64 = 4.0;
/// Rounds in which each kind's best sigma is found in turn.
const ROUNDS: usize = 2;

/// The sigma of each of [`KINDS`], as a share of its widest prior.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Steadiness([f64; KINDS.len()]);

/// The place in [`KINDS`] of a block, if its sigma is set here.
fn place(block: &ParameterBlock) -> Option<usize> {
    let kind = block.term()?.kind;
    KINDS.iter().position(|&own| own == kind)
}

impl Steadiness {
    pub const WIDEST: Self = Self([1.0; KINDS.len()]);
    /// A transmitter that keeps its frequency. The receivers may still differ.
    pub const STEADY: Self = Self([NEGLIGIBLE, NEGLIGIBLE, NEGLIGIBLE, NEGLIGIBLE, 1.0]);

    /// `widest` under these priors.
    pub fn applied<'a>(&self, widest: &Parameters<'a>) -> Parameters<'a> {
        let mut parameters = widest.clone();
        for block in &mut parameters.blocks {
            block.unknown.sigma *= place(block).map_or(1.0, |k| self.0[k]);
        }
        parameters
    }

    /// The same, without the kinds that are left out.
    pub fn pruned<'a>(&self, widest: &Parameters<'a>) -> Parameters<'a> {
        let mut parameters = self.applied(widest);
        parameters.blocks.retain(|block| place(block).is_none_or(|k| self.0[k] > NEGLIGIBLE));
        parameters
    }

    fn with(mut self, kind: usize, share: f64) -> Self {
        self.0[kind] = share;
        self
    }
}

/// What a fit's data say of the terms, with every other unknown integrated out.
pub(crate) struct Marginal {
    /// Triangular, with no term applied, and with each in sigmas of its widest prior.
    linear: Linear,
    /// The place in [`KINDS`] of each column.
    kinds: Vec<usize>,
}

impl Marginal {
    /// From a fit with these `extras`, whose first parameters are those of `widest` under the priors `used`.
    pub fn new(fit: &Linear, extras: &DVector<f64>, widest: &Parameters, used: Steadiness) -> Self {
        let (places, kinds): (Vec<_>, Vec<_>) =
            widest.blocks.iter().enumerate().filter_map(|(k, block)| Some((k, place(block)?))).unzip();
        let (mut linear, first_prior) = (fit.clone(), fit.residuals.len() - extras.len());
        for (&k, &kind) in places.iter().zip(&kinds) {
            linear.residuals.axpy(-extras[k], &fit.jacobian.column(6 + k), 1.0);
            linear.jacobian[(first_prior + k, 6 + k)] = 0.0;
            linear.jacobian.column_mut(6 + k).unscale_mut(used.0[kind]);
        }
        let terms: Vec<_> = places.iter().map(|k| 6 + k).collect();
        let order: Vec<_> =
            (0..fit.jacobian.ncols()).filter(|k| !terms.contains(k)).chain(terms.iter().copied()).collect();
        let whole = Linear { jacobian: linear.jacobian.select_columns(&order), ..linear }.triangular();
        let (first, count) = (order.len() - terms.len(), terms.len());
        let jacobian = whole.jacobian.view((first, first), (count, count)).into();
        Self { linear: Linear { residuals: whole.residuals.rows(first, count).into(), jacobian }, kinds }
    }

    /// Twice the negative logarithm of the marginal likelihood, less a constant.
    fn cost(&self, priors: Steadiness) -> f64 {
        let (Linear { residuals, jacobian }, count) = (&self.linear, self.kinds.len());
        let jacobian = DMatrix::from_fn(count, count, |row, k| jacobian[(row, k)] * priors.0[self.kinds[k]]);
        Linear { residuals: residuals.clone(), jacobian }.with_unit_priors(&DVector::zeros(count)).marginal_cost()
    }

    fn shares() -> impl DoubleEndedIterator<Item = f64> {
        [NEGLIGIBLE].into_iter().chain(POWERS.map(|power| 2_f64.powi(power)))
    }

    /// The likeliest share of one kind beside the others', and its cost.
    fn best(&self, priors: Steadiness, kind: usize) -> (f64, f64) {
        let costs = Self::shares().map(|share| (share, self.cost(priors.with(kind, share))));
        costs.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((1.0, f64::NAN))
    }

    /// The priors that the data set. A kind is left out only if it `may_be_steady`.
    pub fn priors(&self, may_be_steady: bool) -> Steadiness {
        let (present, mut priors) = ((0..KINDS.len()).filter(|kind| self.kinds.contains(kind)), Steadiness::WIDEST);
        for kind in (0..ROUNDS).flat_map(|_| present.clone()) {
            priors = priors.with(kind, self.best(priors, kind).0);
        }
        let likeliest = priors;
        for kind in present {
            let ((best, least), at) = (self.best(likeliest, kind), |share| self.cost(likeliest.with(kind, share)));
            let is_absent = may_be_steady && at(NEGLIGIBLE) < (least + ASKED_COST).min(at(1.0) - EQUAL);
            let largest =
                Self::shares().rfind(|&share| share <= (2.0 * best).max(1.0) && at(share) < least + ONE_SIGMA);
            priors = priors.with(kind, if is_absent { NEGLIGIBLE } else { largest.unwrap_or(1.0) });
        }
        priors
    }

    /// Whether a steady transmitter would explain the data clearly worse than one under these priors.
    pub fn rules_out_steady(&self, priors: Steadiness) -> bool {
        self.cost(Steadiness::STEADY) > self.cost(priors) + EQUAL
    }
}
