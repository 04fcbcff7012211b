//! One orbit of a prior, and the block of a priori residuals that represents it in a fit.

use nalgebra::DMatrix;

use super::gaussian::triangular_root;
use crate::astro::{Epoch, State};
use crate::estimate::{ParameterKind, PriorBlock, StateChart, Summary, Unknown};

/// One orbit with its uncertainty: a joint Gaussian in a [chart](StateChart) of the state and in the parameters.
#[derive(Clone, Debug)]
pub(crate) struct Belief {
    pub epoch: Epoch,
    pub nominal: State,
    pub(super) chart: StateChart,
    /// Each parameter with its marginal mean and sigma.
    pub parameters: Vec<(Unknown, ParameterKind)>,
    /// The lower-triangular square root of the joint covariance of the chart's values and the parameters.
    pub(super) root: DMatrix<f64>,
    pub summary: Option<Summary>,
    /// Whether the chart only approximates the likelihood of the data, so that the covariance was widened.
    pub is_rough: bool,
    /// Whether its epoch says nothing of when its data were taken, as for an element set that was carried there.
    pub is_carried: bool,
}

impl Belief {
    /// The least a priori sigma that a fit may give a parameter: `√(2 n)` times the belief's, for `n` parameters. The
    /// parameters' a priori rows then carry at most half of the belief's information, and its block carries the rest.
    pub fn least_sigma(&self, parameter: usize) -> f64 {
        (2.0 * self.parameters.len() as f64).sqrt() * self.parameters[parameter].0.sigma
    }

    /// With an independent error of this sigma added to a parameter.
    pub fn loosened(mut self, parameter: usize, sigma: f64) -> Self {
        let size = self.root.nrows();
        let mut root = self.root.insert_column(size, 0.0);
        root[(6 + parameter, size)] = sigma;
        self.root = triangular_root(&root);
        self.parameters[parameter].0.sigma = self.root.row(6 + parameter).norm();
        self
    }

    /// A square root of the joint covariance of six variables and the parameters. `state` is the nominal one, with its
    /// derivatives by those variables.
    #[cfg(feature = "job")]
    pub fn root_in(&self, state: &State<crate::estimate::Dual>) -> Option<DMatrix<f64>> {
        use crate::taylor::map;
        let (mut root, back) = (self.root.clone(), map::invert_matrix(&map::jacobian(&self.chart.of(state))).ok()?);
        root.rows_mut(0, 6).copy_from(&(back * self.root.fixed_rows::<6>(0)));
        Some(root)
    }

    /// The six a priori residuals of the orbit alone, whatever the parameters are.
    #[cfg(feature = "job")]
    pub fn marginal_block(&self) -> Option<PriorBlock<'_>> {
        let by_chart = self.root.view((0, 0), (6, 6)).solve_lower_triangular(&DMatrix::identity(6, 6))?;
        let Self { epoch, summary, .. } = *self;
        Some(PriorBlock { epoch, chart: &self.chart, by_chart, by_extras: DMatrix::zeros(6, 0), summary })
    }

    /// The a priori residuals for a fit with `extras` parameters. For each parameter of the belief, `places` gives its
    /// index in the fit and its a priori sigma there. Its a priori mean there must be the belief's.
    pub fn block(&self, places: &[(usize, f64)], extras: usize) -> Option<PriorBlock<'_>> {
        let size = self.root.nrows();
        // In whitened variables the belief's information matrix is the identity. Subtract the part that the parameters'
        // a priori rows already carry, so that it is not counted twice.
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
