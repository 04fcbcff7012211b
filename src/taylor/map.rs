//! Maps: arrays of polynomials in the same variables.
//!
//! ```
//! use orbitset::taylor::{Taylor, map};
//!
//! let [r, angle] = Taylor::<8, 2>::variables([2.0, 0.0]);
//! let to_polar = map::invert(&[r * angle.cos(), r * angle.sin()])?;
//! let [dr, turn] = map::evaluate(&to_polar, &[0.0, 0.1]);
//! assert!((2.0 + dr - 2.0_f64.hypot(0.1)).abs() < 1e-12);
//! assert!((turn - 0.1_f64.atan2(2.0)).abs() < 1e-12);
//! # Ok::<(), map::SingularMap>(())
//! ```

use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, OMatrix, OVector, SMatrix, U1};

pub use super::linear::transform;
use super::{Shape, Supported, Taylor, near_diagonal};

/// Above this condition number, after scaling, an inverse has about one correct digit.
const MAX_CONDITION: f64 = 1e15;

/// The map has no inverse near the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the map cannot be inverted: its linear part is singular, or a coefficient is not finite")]
#[non_exhaustive]
pub struct SingularMap;

/// The value of every component at a point. The components share the work on the monomials.
pub fn evaluate<const O: usize, const N: usize, const M: usize>(map: &[Taylor<O, N>; M], point: &[f64; N]) -> [f64; M]
where
    Shape<O, N>: Supported,
{
    let monomials = Taylor::monomials_at(point);
    map.each_ref().map(|component| component.dot(&monomials))
}

/// The linear part: one row a component, one column a variable.
pub fn jacobian<const O: usize, const N: usize, const M: usize>(map: &[Taylor<O, N>; M]) -> SMatrix<f64, M, N>
where
    Shape<O, N>: Supported,
{
    SMatrix::from_fn(|component, variable| map[component].coefficients()[1 + variable])
}

/// The map `outer ∘ inner`.
pub fn compose<const O: usize, const N: usize, const M: usize, const K: usize>(
    outer: &[Taylor<O, M>; K],
    inner: &[Taylor<O, N>; M],
) -> [Taylor<O, N>; K]
where
    Shape<O, N>: Supported,
    Shape<O, M>: Supported,
{
    std::array::from_fn(|k| outer[k].compose(inner))
}

/// The variables as functions of the map's deviation from its constant part.
///
/// This is the fixed-point iteration of Fossà, Losacco and Armellin, *Perturbed initial orbit
/// determination*, Eq. 6. Up to order 8, a map whose linear part is nearly diagonal takes a shorter
/// way to the same result.
///
/// ```
/// use orbitset::taylor::{Taylor, map};
///
/// // The inverse of exp(x) - 1 is ln(1 + y).
/// let [x] = Taylor::<5, 1>::variables([0.0]);
/// let [inverse] = map::invert(&[x.exp()])?;
/// assert!((inverse - x.ln_1p()).coefficients().iter().all(|c| c.abs() < 1e-14));
/// assert!(map::invert(&[x * x]).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the linear part is singular to working precision, or a coefficient of the inverse is not finite.
#[inline(never)]
pub fn invert<const O: usize, const N: usize>(map: &[Taylor<O, N>; N]) -> Result<[Taylor<O, N>; N], SingularMap>
where
    Shape<O, N>: Supported,
{
    let linear_inverse = invert_matrix(&jacobian(map))?;
    let inverse = if near_diagonal::suits::<O, N>(&linear_inverse) {
        near_diagonal::invert(map, &linear_inverse)
    } else {
        invert_by_iteration(map, &linear_inverse)
    };
    if inverse.iter().all(Taylor::is_finite) { Ok(inverse) } else { Err(SingularMap) }
}

/// Each pass settles one more order and computes no further.
#[inline(never)]
fn invert_by_iteration<const O: usize, const N: usize>(
    map: &[Taylor<O, N>; N],
    linear_inverse: &SMatrix<f64, N, N>,
) -> [Taylor<O, N>; N]
where
    Shape<O, N>: Supported,
{
    let mut nonlinear = transform(&-linear_inverse, map);
    nonlinear.iter_mut().for_each(|component| component.coefficients_mut()[..=N].fill(0.0));
    let slopes = |row: usize| std::array::from_fn(|column| linear_inverse[(row, column)]);
    let mut inverse: [_; N] = std::array::from_fn(|row| Taylor::affine(0.0, slopes(row)));
    for order in 2..=O {
        // Order k of the result reads only lower orders of `inverse`, so it can be updated in place.
        for row in 0..N {
            inverse[row] = nonlinear[row].compose_deviations(&inverse, order);
            inverse[row].coefficients_mut()[1..=N].copy_from_slice(&slopes(row));
        }
    }
    inverse
}

/// Solves `M` equations for `M` of the variables, and leaves the others as parameters.
///
/// Component `k` of the result is variable `unknowns[k]`. In it, that same variable stands for the
/// deviation of `equations[k]` from its constant part.
///
/// ```
/// use orbitset::taylor::{Taylor, map};
///
/// // The unit circle near (0, 1), as y of x. The second variable of `dy` is the change of x² + y².
/// let [x, y] = Taylor::<6, 2>::variables([0.0, 1.0]);
/// let [dy] = map::invert_partially(&[x * x + y * y], [1])?;
/// assert!((1.0 + dy.evaluate(&[0.1, 0.0]) - 0.99_f64.sqrt()).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If an index in `unknowns` is repeated or is no variable, or as [`invert`] for the equations in those variables.
pub fn invert_partially<const O: usize, const N: usize, const M: usize>(
    equations: &[Taylor<O, N>; M],
    unknowns: [usize; M],
) -> Result<[Taylor<O, N>; M], SingularMap>
where
    Shape<O, N>: Supported,
{
    let mut augmented = Taylor::variables([0.0; N]);
    for (k, &unknown) in unknowns.iter().enumerate() {
        if unknowns[..k].contains(&unknown) {
            return Err(SingularMap);
        }
        *augmented.get_mut(unknown).ok_or(SingularMap)? = equations[k];
    }
    let inverse = invert(&augmented)?;
    Ok(unknowns.map(|unknown| inverse[unknown]))
}

/// The inverse of a matrix, refused if singular. Rows and columns are scaled first, so that the
/// verdict does not depend on units.
#[inline(never)]
pub(crate) fn invert_matrix<const N: usize>(matrix: &SMatrix<f64, N, N>) -> Result<SMatrix<f64, N, N>, SingularMap> {
    scaled_inverse(matrix)
}

/// The same, for a size that may be known only at run time.
pub(super) fn scaled_inverse<D: Dim>(matrix: &OMatrix<f64, D, D>) -> Result<OMatrix<f64, D, D>, SingularMap>
where
    DefaultAllocator: Allocator<D, D> + Allocator<D>,
{
    let (size, _) = matrix.shape_generic();
    let rows = OVector::from_fn_generic(size, U1, |i, _| matrix.row(i).amax().recip());
    let scaled = matrix.map_with_location(|i, _, own| own * rows[i]);
    let columns = OVector::from_fn_generic(size, U1, |j, _| scaled.column(j).amax().recip());
    let scaled = scaled.map_with_location(|_, j, own| own * columns[j]);
    let mut inverse = scaled.clone();
    let inverted = nalgebra::try_invert_to(scaled.clone(), &mut inverse);
    if inverted && scaled.norm() * inverse.norm() < MAX_CONDITION {
        Ok(inverse.map_with_location(|i, j, own| columns[i] * own * rows[j]))
    } else {
        Err(SingularMap)
    }
}
