//! The first four moments of a random vector, and those of mixtures and sums of such vectors.

use nalgebra::{DMatrix, DVector};

/// Why there are no moments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MomentsError {
    /// A slice of coefficients is not of the stated shape.
    #[error("{found} coefficients are no polynomial of order {order} in {nvars} variables")]
    Shape {
        /// The stated order.
        order: usize,
        /// The stated number of variables.
        nvars: usize,
        /// The length of the slice.
        found: usize,
    },
    /// The square of a polynomial would have more than 2²⁵ coefficients, which take 268 MB.
    #[error(
        "skewness and kurtosis need each polynomial's whole square, and at order {order} in {nvars} variables that has \
         more than 2^25 coefficients; the mean and the covariance have no such limit"
    )]
    TooLarge {
        /// The order of the polynomials.
        order: usize,
        /// Their number of variables.
        nvars: usize,
    },
    /// A Gaussian's sigma is not positive and finite.
    #[error("the sigma of the variables must be positive and finite")]
    Sigma,
    /// The patches that have any probability were all pruned.
    #[error("no patch is left where the variables have any probability")]
    Impossible,
}

/// The moments of the components of a map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MapMoments {
    /// The mean.
    pub mean: DVector<f64>,
    /// The covariance about that mean.
    pub covariance: DMatrix<f64>,
    /// Each component's third central moment over its sigma cubed. It is NaN for a constant.
    pub skewness: DVector<f64>,
    /// Each one's fourth central moment over its variance squared: 3 for a Gaussian, and NaN for a constant.
    pub kurtosis: DVector<f64>,
}

impl MapMoments {
    pub(crate) fn of_gaussian(mean: DVector<f64>, covariance: DMatrix<f64>) -> Self {
        let size = mean.len();
        Self { mean, covariance, skewness: DVector::zeros(size), kurtosis: DVector::repeat(size, 3.0) }
    }

    /// The second, third and fourth central moments of a component, in powers of some unit.
    fn central(&self, k: usize, unit: f64) -> [f64; 3] {
        let ratio = self.covariance[(k, k)].sqrt() / unit;
        if ratio == 0.0 {
            return [0.0; 3];
        }
        [ratio.powi(2), self.skewness[k] * ratio.powi(3), self.kurtosis[k] * ratio.powi(4)]
    }

    /// Of a vector of this size that is one of some parts, each as likely as its weight. With no part, all is NaN.
    pub(crate) fn of_mixture(size: usize, parts: &[(f64, Self)]) -> Self {
        let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
        let average =
            |of: &dyn Fn(&Self) -> f64| parts.iter().map(|(weight, part)| weight * of(part)).sum::<f64>() / total;
        // From one of the parts, so that a component which is constant stays exactly so.
        let origin = |k: usize| parts.first().map_or(0.0, |(_, first)| first.mean[k]);
        let mean = DVector::from_fn(size, |k, _| origin(k) + average(&|part| part.mean[k] - origin(k)));
        let offset = |part: &Self, k: usize| part.mean[k] - mean[k];
        let covariance = DMatrix::from_fn(size, size, |i, j| {
            average(&|part| part.covariance[(i, j)] + offset(part, i) * offset(part, j))
        });
        let about_mean = |part: &Self, k: usize| {
            let sigma = covariance[(k, k)].sqrt();
            let ([second, third, fourth], d) = (part.central(k, sigma), offset(part, k) / sigma);
            [third + d * (3.0 * second + d * d), fourth + d * (4.0 * third + d * (6.0 * second + d * d))]
        };
        let [skewness, kurtosis] =
            [0, 1].map(|which| DVector::from_fn(size, |k, _| average(&|part| about_mean(part, k)[which])));
        Self { mean, covariance, skewness, kurtosis }
    }

    /// Of the sum with an independent vector.
    #[cfg(feature = "orbits")]
    pub(crate) fn plus(&self, other: &Self) -> Self {
        let mut sum = Self::of_gaussian(&self.mean + &other.mean, &self.covariance + &other.covariance);
        for k in 0..sum.mean.len() {
            let [a, b] = [self, other].map(|own| own.central(k, sum.covariance[(k, k)].sqrt()));
            (sum.skewness[k], sum.kurtosis[k]) = (a[1] + b[1], a[2] + 6.0 * a[0] * b[0] + b[2]);
        }
        sum
    }
}
