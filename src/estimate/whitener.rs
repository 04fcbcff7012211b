//! Unknowns that act linearly on residuals, allowed for without estimating them.

use nalgebra::{DMatrix, DVector};

use crate::taylor::Real;

/// Makes independent unit Gaussians of residuals that hold, besides unit noise, `B x` for unit Gaussians `x`. It
/// multiplies them by `(I + B Bᵀ)^(-1/2)`, which is `I - S Sᵀ` for the orthogonal columns `S` that it keeps.
pub(crate) struct Whitener(DMatrix<f64>);

impl Whitener {
    /// From the columns of `B`; `None` if one is not finite.
    pub fn new(columns: &[DVector<f64>]) -> Option<Self> {
        if columns.is_empty() {
            return Some(Self(DMatrix::zeros(0, 0)));
        }
        let spread = Some(DMatrix::from_columns(columns)).filter(|own| own.sum().is_finite())?;
        let svd = spread.try_svd(true, false, f64::EPSILON, 500)?;
        let shares = svd.singular_values.map(|size| (1.0 - size.hypot(1.0).recip()).sqrt());
        Some(Self(svd.u? * DMatrix::from_diagonal(&shares)))
    }

    pub fn apply<T: Real>(&self, residuals: &mut [T]) {
        for column in self.0.as_slice().chunks(self.0.nrows().max(1)) {
            let mut share = T::zero();
            residuals.iter().zip(column).for_each(|(residual, &s)| share.add_scaled(residual, s));
            residuals.iter_mut().zip(column).for_each(|(residual, &s)| residual.add_scaled(&share, -s));
        }
    }
}
