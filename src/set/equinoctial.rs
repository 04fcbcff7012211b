//! The set of a Gaussian in equinoctial elements.

use nalgebra::Matrix6;

use super::gaussian::{GaussianError, affine, checked_root, dynamic, triangular_root};
use super::orbit_set::OrbitSet;
use crate::astro::{Coordinates, Epoch, State};
use crate::estimate::{Dual, SPAN_SIGMAS};
use crate::split::{Domain, Patch, Quality};
use crate::taylor::{Shape, Supported, map};

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// The box of three sigmas of an Earth orbit whose errors are Gaussian in [equinoctial
    /// elements](Coordinates::alternate_equinoctial), so that an error along the track follows the orbit. The Cartesian
    /// covariance, which may be singular, is mapped there linearly. Any inclination will do. An unbound orbit has no
    /// such elements, and stays Cartesian.
    ///
    /// ```
    /// use orbitset::prelude::*;
    ///
    /// // 100 km along a circular orbit, which runs backwards round the equator.
    /// let mean = State::from([7000.0, 0.0, 0.0, 0.0, -7.546_053, 0.0]);
    /// let along = Vector6::new(0.0, -100.0, 0.0, -7.546_053 / 70.0, 0.0, 0.0);
    /// let set: OrbitSet = OrbitSet::from_equinoctial_gaussian(Epoch::J2000, &mean, &(along * along.transpose()))?;
    /// assert!(set.samples(1).take(100).all(|orbit| (orbit.position.norm() - 7000.0).abs() < 0.01));
    /// # Ok::<(), orbitset::set::GaussianError>(())
    /// ```
    ///
    /// # Errors
    /// As [`try_from_gaussian`](Self::try_from_gaussian).
    pub fn from_equinoctial_gaussian(
        epoch: Epoch,
        mean: &State,
        covariance: &Matrix6<f64>,
    ) -> Result<Self, GaussianError> {
        mean.is_finite().then_some(()).ok_or(GaussianError::NotFinite)?;
        let elements = Coordinates::alternate_equinoctial(mean).of(&State::from(Dual::variables(mean.to_array())));
        let root = map::jacobian::<1, 6, 6>(&elements) * checked_root(covariance)?;
        if mean.period().is_some() && root.sum().is_finite() {
            Ok(Self::from_equinoctial_root(epoch, mean, &root))
        } else {
            Self::try_from_gaussian(epoch, mean, covariance)
        }
    }

    /// The same from a square root of the covariance of a bound orbit's alternate equinoctial elements.
    pub(crate) fn from_equinoctial_root(epoch: Epoch, mean: &State, root: &Matrix6<f64>) -> Self {
        let coordinates = Coordinates::alternate_equinoctial(mean);
        // With the mean motion in the first variable alone, the set grows along the track in that one.
        let axes = triangular_root(&dynamic(root)).fixed_view::<6, 6>(0, 0) * SPAN_SIGMAS;
        let whole = Patch::new(Domain::whole(), affine(coordinates.of(mean), &axes), Quality::Accurate);
        Self::from_parts(epoch, *mean, coordinates, [whole].into_iter().collect())
    }
}
