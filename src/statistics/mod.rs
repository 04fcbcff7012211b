//! Moments and Gaussian mixtures of polynomials whose variables are random and independent.
//!
//! The moments are those of the polynomials as they stand, exact to rounding: no product is truncated. A
//! [`Manifold`](crate::split::Manifold) has [`moments`](crate::split::Manifold::moments) and a
//! [`mixture`](crate::split::Manifold::mixture) too.
//!
//! ```
//! use orbitset::statistics::{Distribution, moments};
//! use orbitset::taylor::Taylor;
//!
//! // Chi-squared with two degrees of freedom.
//! let [x, y] = Taylor::<2, 2>::variables([0.0; 2]);
//! let found = moments(&[x * x + y * y], Distribution::STANDARD_NORMAL)?;
//! assert!((found.mean[0] - 2.0).abs() < 1e-13 && (found.covariance[0] - 4.0).abs() < 1e-13);
//! assert!((found.skewness[0] - 2.0).abs() < 1e-13 && (found.kurtosis[0] - 9.0).abs() < 1e-13);
//! # Ok::<(), orbitset::statistics::MomentsError>(())
//! ```

mod basis;
mod distribution;
mod layout;
mod manifold;
mod marginal;
mod mixture;
mod moments;
mod polynomials;
mod square;

pub use self::distribution::Distribution;
#[cfg(feature = "orbits")]
pub(crate) use self::distribution::{Side, upper_tail};
#[cfg(feature = "orbits")]
pub(crate) use self::marginal::{Marginal, quadrature};
#[cfg(feature = "orbits")]
pub(crate) use self::mixture::components;
pub use self::mixture::{Component, reduced};
pub use self::moments::{MapMoments, MomentsError};
#[cfg(feature = "orbits")]
pub(crate) use self::polynomials::UpTo;
pub use self::polynomials::{SliceMap, mean_and_covariance, moments};
