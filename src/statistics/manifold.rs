//! The moments of a manifold, and its Gaussian mixture.

use super::distribution::{Distribution, Side};
use super::mixture::{Component, components};
use super::moments::{MapMoments, MomentsError};
use super::polynomials::{SliceMap, UpTo};
use crate::split::{Manifold, Patch};
use crate::taylor::{Shape, Supported};

impl<const O: usize, const N: usize, const M: usize> Manifold<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// The mean and covariance of the components, and each one's skewness and kurtosis. Pruned parts count as
    /// impossible.
    ///
    /// ```
    /// use orbitset::prelude::*;
    /// use orbitset::split::Manifold;
    /// use orbitset::statistics::Distribution;
    ///
    /// let function = |[x]: [Taylor<6, 1>; 1]| [(x * 2.0).exp()];
    /// let manifold = Manifold::of_function(&Ads::new([1e-9]), Limits::default(), function);
    /// let found = manifold.moments(Distribution::Uniform)?;
    /// assert!((found.mean[0] - 2.0_f64.sinh() / 2.0).abs() < 1e-9);
    /// # Ok::<(), orbitset::statistics::MomentsError>(())
    /// ```
    ///
    /// # Errors
    /// If a sigma is not positive, no patch has any probability, or the shape is [too large](MomentsError::TooLarge).
    pub fn moments(&self, variables: Distribution) -> Result<MapMoments, MomentsError> {
        Ok(MapMoments::of_mixture(M, &self.weighted_parts(variables, UpTo::Fourth)?))
    }

    /// One Gaussian for each patch that has any probability, with that probability and the patch's own mean and
    /// covariance. So the mixture has the manifold's mean and covariance.
    ///
    /// # Errors
    /// If a sigma is not positive, or no patch has any probability.
    pub fn mixture(&self, variables: Distribution) -> Result<Vec<Component<M>>, MomentsError> {
        Ok(components(&self.weighted_parts(variables, UpTo::Second)?))
    }

    /// The probability and the moments of each patch that has any.
    fn weighted_parts(&self, variables: Distribution, highest: UpTo) -> Result<Vec<(f64, MapMoments)>, MomentsError> {
        highest.check(O, N)?;
        if matches!(variables, Distribution::Gaussian { sigma } if !(sigma > 0.0 && sigma.is_finite())) {
            return Err(MomentsError::Sigma);
        }
        let part = |patch: &Patch<O, N, M>| {
            let sides = Side::of(&patch.domain);
            let weight: f64 = sides.iter().map(|&side| variables.probability(side)).product();
            let marginals = || sides.map(|side| variables.within(side, highest.degree(O)));
            weight.is_normal().then(|| (weight, SliceMap::of(&patch.map).moments_under(&marginals(), highest)))
        };
        let parts: Vec<_> = self.patches().iter().filter_map(part).collect();
        if parts.is_empty() { Err(MomentsError::Impossible) } else { Ok(parts) }
    }
}
