//! One orbit of a prior, and the block of residuals that stands for it in a fit.

use nalgebra::DMatrix;

use crate::astro::{Epoch, State};
use crate::estimate::{ParameterKind, PriorBlock, StateChart, Summary, Unknown};

/// One orbit with its uncertainty: a Gaussian in a chart of the state, and in the parameters.
#[derive(Clone, Debug)]
pub(crate) struct Belief {
    pub epoch: Epoch,
    pub nominal: State,
    pub(super) chart: StateChart,
    /// Each parameter with its own mean and sigma.
    pub parameters: Vec<(Unknown, ParameterKind)>,
    /// The triangular root of the covariance of the chart's values and the parameters.
    pub(super) root: DMatrix<f64>,
    pub summary: Option<Summary>,
    /// Whether its chart is only roughly that of the data, and it was widened for that.
    pub is_rough: bool,
}

impl Belief {
    /// The least sigma that a fit may give a parameter's own prior. Those priors then hold at most half of what the
    /// belief knows, and its block holds the rest.
    pub fn least_sigma(&self, parameter: usize) -> f64 {
        (2.0 * self.parameters.len() as f64).sqrt() * self.parameters[parameter].0.sigma
    }

    /// For a fit with so many extras. For each of its parameters, `places` has the index of the extra and the sigma of
    /// that one's own prior, whose mean must be the belief's.
    pub fn block(&self, places: &[(usize, f64)], extras: usize) -> Option<PriorBlock<'_>> {
        let size = self.root.nrows();
        // In the belief's whitened variables the information is the identity, of which the fit's own priors take this.
        let taken = DMatrix::from_fn(places.len(), size, |k, v| self.root[(6 + k, v)] / places[k].1);
        let left = (DMatrix::identity(size, size) - taken.tr_mul(&taken)).cholesky()?.l().transpose();
        let rows = left * self.root.solve_lower_triangular(&DMatrix::identity(size, size))?;
        let mut by_extras = DMatrix::zeros(size, extras);
        for (k, &(place, sigma)) in places.iter().enumerate() {
            by_extras.set_column(place, &(rows.column(6 + k) * sigma));
        }
        let Self { epoch, summary, .. } = *self;
        Some(PriorBlock { epoch, chart: &self.chart, by_chart: rows.columns(0, 6).into(), by_extras, summary })
    }
}
