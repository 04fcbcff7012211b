//! Linear combinations of the components of a map.

use nalgebra::SMatrix;

use super::{Shape, Supported, Taylor};

/// The map `matrix · map`.
pub fn transform<const O: usize, const N: usize, const M: usize, const K: usize>(
    matrix: &SMatrix<f64, K, M>,
    map: &[Taylor<O, N>; M],
) -> [Taylor<O, N>; K]
where
    Shape<O, N>: Supported,
{
    let mut result = [Taylor::constant(0.0); K];
    for (sum, row) in result.iter_mut().zip(matrix.row_iter()) {
        map.iter().zip(row.iter()).for_each(|(component, &factor)| sum.add_scaled(component, factor));
    }
    result
}
