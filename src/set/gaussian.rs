//! Square roots of covariances, and the polynomials that map a set's variables through them.

use nalgebra::{DMatrix, Matrix6};

use crate::taylor::{Shape, Supported, Taylor};

/// Most that a correlation may be off, as by rounding to eight digits, in a matrix that is taken for a covariance.
const CORRELATION_TOLERANCE: f64 = 1e-6;
/// Less than any real covariance, and more than the root leaves of an exact zero.
const NO_VARIANCE: f64 = 1e-100;

/// Why a mean and a covariance are no Gaussian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GaussianError {
    /// One of their numbers is infinite or NaN.
    #[error("the state and its covariance must be finite")]
    NotFinite,
    /// The covariance differs from its transpose.
    #[error("the covariance is not symmetric")]
    Asymmetric,
    /// Some combination of the components has a negative variance.
    #[error("the covariance is not positive semidefinite: some combination of the components has a negative variance")]
    Indefinite,
}

/// `centre + axes δ`, as polynomials in `δ`.
pub(crate) fn affine<const O: usize>(centre: [f64; 6], axes: &Matrix6<f64>) -> [Taylor<O, 6>; 6]
where
    Shape<O, 6>: Supported,
{
    std::array::from_fn(|k| Taylor::affine(centre[k], axes.row(k).transpose().into()))
}

/// The polynomial with these coefficients. Panics unless there is exactly one for each monomial.
pub(crate) fn from_coefficients<const O: usize>(coefficients: &[f64]) -> Taylor<O, 6>
where
    Shape<O, 6>: Supported,
{
    let mut polynomial = Taylor::<O, 6>::default();
    polynomial.coefficients_mut().copy_from_slice(coefficients);
    polynomial
}

/// The same matrix with a run-time size.
pub(super) fn dynamic(matrix: &Matrix6<f64>) -> DMatrix<f64> {
    DMatrix::from_column_slice(6, 6, matrix.as_slice())
}

/// A matrix `S` with `S Sᵀ = covariance`, whose columns are the principal axes of the correlation matrix, so that the
/// units do not matter. The covariance may be singular; `None` if it is not finite.
pub(crate) fn root_of_any_size(covariance: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let sigmas = covariance.diagonal().map(|variance| variance.sqrt().max(f64::MIN_POSITIVE.sqrt()));
    let correlation = covariance.component_div(&(&sigmas * sigmas.transpose()));
    let eigen = correlation.sum().is_finite().then(|| correlation.try_symmetric_eigen(f64::EPSILON, 500))??;
    let lengths = eigen.eigenvalues.map(|x| x.max(0.0).sqrt());
    Some(DMatrix::from_diagonal(&sigmas) * eigen.eigenvectors * DMatrix::from_diagonal(&lengths))
}

/// [`root_of_any_size`] for the covariance of a state.
pub(crate) fn symmetric_root(covariance: &Matrix6<f64>) -> Option<Matrix6<f64>> {
    root_of_any_size(&dynamic(covariance)).map(|root| root.fixed_view::<6, 6>(0, 0).into())
}

/// [`symmetric_root`] of a matrix that may be no covariance.
pub(super) fn checked_root(covariance: &Matrix6<f64>) -> Result<Matrix6<f64>, GaussianError> {
    covariance.sum().is_finite().then_some(()).ok_or(GaussianError::NotFinite)?;
    let sigmas = covariance.diagonal().map(|variance| variance.abs().sqrt());
    let is_near = |other: &Matrix6<f64>| {
        (other - covariance).abs() <= (sigmas * sigmas.transpose() * CORRELATION_TOLERANCE).add_scalar(NO_VARIANCE)
    };
    is_near(&covariance.transpose()).then_some(()).ok_or(GaussianError::Asymmetric)?;
    // The root leaves out any negative part.
    let has_variances = covariance.diagonal().min() >= 0.0;
    let root = symmetric_root(covariance).filter(|root| has_variances && is_near(&(root * root.transpose())));
    root.ok_or(GaussianError::Indefinite)
}

/// The lower triangular root of `root rootᵀ`. It comes from a QR factorisation, since forming the product would lose
/// half the digits.
pub(crate) fn triangular_root(root: &DMatrix<f64>) -> DMatrix<f64> {
    root.transpose().qr().r().transpose()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_reproduces_a_singular_covariance_whatever_its_units() {
        // Of rank 3, with sigmas from 1 to 1e-10.
        let sigma = |k: usize| 0.01_f64.powi(k as i32);
        let factor = Matrix6::from_fn(|i, j| if j < 3 { sigma(i) * ((i * j + i) as f64).cos() } else { 0.0 });
        let covariance = factor * factor.transpose();
        let root = symmetric_root(&covariance).unwrap();
        let error = root * root.transpose() - covariance;
        assert!(Matrix6::from_fn(|i, j| error[(i, j)] / (sigma(i) * sigma(j))).norm() < 1e-12);
        assert_eq!(symmetric_root(&Matrix6::zeros()), Some(Matrix6::zeros()));
        assert_eq!(symmetric_root(&Matrix6::repeat(f64::NAN)), None);
    }

    #[test]
    fn the_triangular_root_keeps_a_direction_that_the_covariance_would_lose() {
        // The covariance rounds to all ones.
        let lower = triangular_root(&DMatrix::from_row_slice(2, 3, &[0.6, 0.8, 0.0, 0.6, 0.8, 1e-10]));
        assert_eq!((lower.shape(), lower[(0, 1)]), ((2, 2), 0.0));
        assert!((lower[(0, 0)] * lower[(1, 0)] - 1.0).abs() < 1e-14 && (lower[(1, 1)].abs() - 1e-10).abs() < 1e-15);
    }
}
