//! The moments of polynomials.

use nalgebra::{DMatrix, DVector, SMatrix, SVector};

use super::basis::{Basis, covariance};
use super::distribution::Distribution;
use super::marginal::Marginal;
use super::moments::{MapMoments, MomentsError};
use crate::taylor::{Shape, Supported, Taylor, length};

/// Most coefficients in the square of a polynomial.
const MAX_SQUARE: usize = 1 << 25;

/// The mean and covariance of a map's components. Up to order 16 in 12 variables, it allocates nothing.
///
/// Together with a state, the components may be measurements of it: the blocks of the covariance then give the gain of
/// a Kalman filter.
pub fn mean_and_covariance<const O: usize, const N: usize, const M: usize>(
    map: &[Taylor<O, N>; M],
    variables: Distribution,
) -> (SVector<f64, M>, SMatrix<f64, M, M>)
where
    Shape<O, N>: Supported,
{
    let (marginals, mut expanded) = ([variables.whole(O)], *map);
    let basis = Basis::new(O, N, &marginals);
    expanded.iter_mut().for_each(|own| basis.expand(own.coefficients_mut(), O));
    let between = |i: usize, j: usize| covariance(expanded[i].coefficients(), expanded[j].coefficients());
    (SVector::from_fn(|k, _| expanded[k].value()), SMatrix::from_fn(between))
}

/// The mean and covariance of a map's components, and each one's skewness and kurtosis.
///
/// # Errors
/// [`MomentsError::TooLarge`], for some shapes of over 8,000 coefficients.
pub fn moments<const O: usize, const N: usize, const M: usize>(
    map: &[Taylor<O, N>; M],
    variables: Distribution,
) -> Result<MapMoments, MomentsError>
where
    Shape<O, N>: Supported,
{
    SliceMap::of(map).moments(variables)
}

/// The highest moment that is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum UpTo {
    /// The skewness and kurtosis are then left as those of a Gaussian.
    Second,
    Fourth,
}

impl UpTo {
    /// The degree of the orthonormal polynomials that it takes, for a map of this order.
    pub fn degree(self, order: usize) -> usize {
        if self == Self::Second { order } else { 2 * order }
    }

    /// Refuses a shape whose squares would take too much memory.
    pub(super) fn check(self, order: usize, nvars: usize) -> Result<(), MomentsError> {
        let fits = self == Self::Second || length(2 * order, nvars).is_some_and(|length| length <= MAX_SQUARE);
        fits.then_some(()).ok_or(MomentsError::TooLarge { order, nvars })
    }
}

/// A map whose shape is known only at run time.
#[derive(Clone, Debug)]
pub struct SliceMap<'a> {
    order: usize,
    nvars: usize,
    components: Vec<&'a [f64]>,
}

impl<'a> SliceMap<'a> {
    /// From the coefficients of each component, in the order of [`Taylor::coefficients`].
    ///
    /// # Errors
    /// [`MomentsError::Shape`] unless there is a component, the order and the number of variables are 1 or more, and
    /// each component has all the coefficients of that shape.
    pub fn new(order: usize, nvars: usize, components: Vec<&'a [f64]>) -> Result<Self, MomentsError> {
        let expected = length(order, nvars).filter(|&length| length > 1);
        let mut lengths = components.iter().map(|own| own.len()).chain(components.is_empty().then_some(0));
        match lengths.find(|&found| Some(found) != expected) {
            Some(found) => Err(MomentsError::Shape { order, nvars, found }),
            None => Ok(Self { order, nvars, components }),
        }
    }

    pub(crate) fn of<const O: usize, const N: usize>(map: &'a [Taylor<O, N>]) -> Self
    where
        Shape<O, N>: Supported,
    {
        Self { order: O, nvars: N, components: map.iter().map(Taylor::coefficients).collect() }
    }

    /// As the function [`mean_and_covariance`].
    pub fn mean_and_covariance(&self, variables: Distribution) -> (DVector<f64>, DMatrix<f64>) {
        let found = self.moments_under(&[variables.whole(self.order)], UpTo::Second);
        (found.mean, found.covariance)
    }

    /// As the function [`moments`].
    ///
    /// # Errors
    /// As that function.
    pub fn moments(&self, variables: Distribution) -> Result<MapMoments, MomentsError> {
        UpTo::Fourth.check(self.order, self.nvars)?;
        Ok(self.moments_under(&[variables.whole(UpTo::Fourth.degree(self.order))], UpTo::Fourth))
    }

    /// Under a marginal for each variable, or one for all. They must reach the [degree](UpTo::degree) for `highest`.
    pub(crate) fn moments_under(&self, marginals: &[Marginal], highest: UpTo) -> MapMoments {
        let (basis, size) = (Basis::new(highest.degree(self.order), self.nvars, marginals), self.components.len());
        let mut expanded: Vec<Vec<f64>> = self.components.iter().map(|own| own.to_vec()).collect();
        expanded.iter_mut().for_each(|own| basis.expand(own, self.order));
        let mut found = MapMoments::of_gaussian(
            DVector::from_fn(size, |k, _| expanded[k][0]),
            DMatrix::from_fn(size, size, |i, j| covariance(&expanded[i], &expanded[j])),
        );
        for k in (0..size).filter(|_| highest == UpTo::Fourth) {
            [found.skewness[k], found.kurtosis[k]] =
                basis.skewness_and_kurtosis(self.components[k], &expanded[k], self.order);
        }
        found
    }
}
