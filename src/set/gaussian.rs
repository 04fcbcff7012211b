//! Polynomials in a set's variables, and Gaussians as linear maps of unit ones.

use nalgebra::{DMatrix, Matrix6};

use crate::taylor::{Shape, Supported, Taylor};

/// `centre + axes δ`.
pub(crate) fn affine<const O: usize>(centre: [f64; 6], axes: &Matrix6<f64>) -> [Taylor<O, 6>; 6]
where
    Shape<O, 6>: Supported,
{
    std::array::from_fn(|k| Taylor::affine(centre[k], axes.row(k).transpose().into()))
}

/// From as many coefficients as it has.
pub(crate) fn from_coefficients<const O: usize>(coefficients: &[f64]) -> Taylor<O, 6>
where
    Shape<O, 6>: Supported,
{
    let mut polynomial = Taylor::<O, 6>::default();
    polynomial.coefficients_mut().copy_from_slice(coefficients);
    polynomial
}

/// The same matrix, without its size in its type.
pub(super) fn dynamic(matrix: &Matrix6<f64>) -> DMatrix<f64> {
    DMatrix::from_column_slice(6, 6, matrix.as_slice())
}

/// A matrix `S` with `S Sᵀ = covariance`, whose columns are the principal axes of the
/// correlations. The covariance may be singular.
pub(crate) fn root_of_any_size(covariance: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let sigmas = covariance.diagonal().map(|variance| variance.sqrt().max(f64::MIN_POSITIVE.sqrt()));
    let correlation = covariance.component_div(&(&sigmas * sigmas.transpose()));
    let eigen = correlation.sum().is_finite().then(|| correlation.try_symmetric_eigen(f64::EPSILON, 500))??;
    let lengths = eigen.eigenvalues.map(|x| x.max(0.0).sqrt());
    Some(DMatrix::from_diagonal(&sigmas) * eigen.eigenvectors * DMatrix::from_diagonal(&lengths))
}

/// The same for a state.
pub(crate) fn symmetric_root(covariance: &Matrix6<f64>) -> Option<Matrix6<f64>> {
    root_of_any_size(&dynamic(covariance)).map(|root| root.fixed_view::<6, 6>(0, 0).into())
}

/// The lower triangular root of `root rootᵀ`, without the digits that forming that would lose.
pub(super) fn triangular_root(root: &DMatrix<f64>) -> DMatrix<f64> {
    root.transpose().qr().r().transpose()
}
