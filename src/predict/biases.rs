//! The biases that a fit estimated, in the residuals of a later track.
//!
//! What a bias varies by over the set follows the set's variables. Its Gaussian rest is common to all
//! the rows that it is in, so it is taken out of them together.

use nalgebra::{DMatrix, DVector};

use crate::dynamics::Dynamics;
use crate::estimate::{Linear, Problem};
use crate::observe::{Observer, Quantity};
use crate::set::{Likelihood, root_of_any_size};
use crate::split::Domain;

/// The name that a bias in one quantity of one sensor would have.
pub(crate) type BiasName<'a, B> = &'a dyn Fn(&B, Quantity) -> String;

pub(super) struct Biases<'a> {
    likelihood: &'a Likelihood,
    /// The derivative of each residual by each of the set's parameters.
    columns: DMatrix<f64>,
    /// Less `shrink shrinkᵀ` times themselves, the residuals are independent unit Gaussians again.
    shrink: DMatrix<f64>,
}

impl<'a> Biases<'a> {
    /// `None` if the problem has no row that the set has a bias for.
    pub fn new<B: Observer>(
        likelihood: &'a Likelihood,
        problem: &Problem<impl Dynamics, B>,
        name: BiasName<B>,
    ) -> Option<Self> {
        likelihood.parameters.iter().any(|own| own.is_bias).then_some(())?;
        let mut columns = DMatrix::zeros(problem.rows(), likelihood.parameters.len());
        for (row, ((k, measurement), slope)) in problem.measurements().zip(problem.bias_slopes()).enumerate() {
            let name = name(&problem.observations[k].observer, measurement.quantity);
            if let Some(place) = likelihood.parameters.iter().position(|own| own.is_bias && own.name == name) {
                columns[(row, place)] = slope;
            }
        }
        let spread = Some(&columns * root_of_any_size(&likelihood.covariance())?).filter(|_| columns.norm() > 0.0)?;
        let svd = spread.try_svd(true, false, f64::EPSILON, 500)?;
        let shares = svd.singular_values.map(|size| (1.0 - size.hypot(1.0).recip()).sqrt());
        Some(Self { likelihood, columns, shrink: svd.u? * DMatrix::from_diagonal(&shares) })
    }

    /// Some residuals at a point of a domain, and their derivatives by its variables and any further ones.
    pub fn apply(
        &self,
        Linear { residuals, mut jacobian }: Linear,
        domain: &Domain<6>,
        point: &DVector<f64>,
    ) -> Linear {
        let (own, lines) = (&self.likelihood.parameters, self.likelihood.departures(domain));
        let values =
            DVector::from_fn(own.len(), |k, _| own[k].value) + lines.column(0) + lines.columns(1, 6) * point.rows(0, 6);
        let residuals = residuals + &self.columns * values;
        if jacobian.ncols() > 0 {
            let by_point = jacobian.columns(0, 6) + &self.columns * lines.columns(1, 6);
            jacobian.columns_mut(0, 6).copy_from(&by_point);
        }
        Linear {
            residuals: &residuals - &self.shrink * self.shrink.tr_mul(&residuals),
            jacobian: &jacobian - &self.shrink * self.shrink.tr_mul(&jacobian),
        }
    }
}
