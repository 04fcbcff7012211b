//! The moments of a set under its likelihood, and its Gaussian mixture.

use nalgebra::{DVector, Matrix6, Vector6};

use super::gaussian::dynamic;
use super::orbit_set::OrbitSet;
use crate::astro::State;
use crate::estimate::as_vector;
use crate::split::Patch;
use crate::statistics::{Component, MapMoments, SliceMap, UpTo, components};
use crate::taylor::{Shape, Supported, Taylor, map};

/// The nodes of the five-point Gauss-Hermite rule for a unit Gaussian, and their weights.
const HERMITE: [(f64, f64); 5] = [
    (0.0, 8.0 / 15.0),
    (-1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (-2.856_970_013_872_806, 0.011_257_411_327_720_69),
    (2.856_970_013_872_806, 0.011_257_411_327_720_69),
];

/// The first two moments of the Cartesian state.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The mean, which departs from the nominal orbit as the set bends.
    pub mean: State,
    /// The covariance about that mean.
    pub covariance: Matrix6<f64>,
}

/// The moments of the Gaussian `mean + root z`, for unit Gaussians `z`.
fn gaussian(mean: Vector6<f64>, root: &Matrix6<f64>) -> MapMoments {
    MapMoments::of_gaussian(DVector::from_column_slice(mean.as_slice()), dynamic(&(root * root.transpose())))
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// The mean and covariance under the likelihood, to the full order of the polynomials and with any process noise.
    /// The patches on the rim are extrapolated over the tails, and pruned parts count as impossible.
    #[inline(never)]
    pub fn moments(&self) -> Moments {
        let MapMoments { mean, covariance, .. } = MapMoments::of_mixture(6, &self.weighted_parts(UpTo::Second));
        Moments {
            mean: std::array::from_fn(|k| mean[k]).into(),
            covariance: Matrix6::from_column_slice(covariance.as_slice()),
        }
    }

    /// The [skewness](MapMoments::skewness) and [kurtosis](MapMoments::kurtosis) of each component of the Cartesian
    /// state, under the same distribution as [`moments`](Self::moments).
    pub fn skewness_and_kurtosis(&self) -> (Vector6<f64>, Vector6<f64>) {
        let MapMoments { skewness, kurtosis, .. } = MapMoments::of_mixture(6, &self.weighted_parts(UpTo::Fourth));
        (Vector6::from_column_slice(skewness.as_slice()), Vector6::from_column_slice(kurtosis.as_slice()))
    }

    /// The Cartesian state as a Gaussian mixture, whose mean and covariance are those of [`moments`](Self::moments).
    ///
    /// Each patch gives one Gaussian, with its own probability, mean and covariance. A set that has been carried
    /// forward is first cut further, into patches that each span a small part of the orbit.
    /// [`reduced`](crate::statistics::reduced) merges the components into fewer.
    pub fn mixture(&self) -> Vec<Component<6>> {
        components(&self.weighted_parts(UpTo::Second))
    }

    /// The weight and the moments of each patch that has any probability.
    #[inline(never)]
    fn weighted_parts(&self, highest: UpTo) -> Vec<(f64, MapMoments)> {
        let densities = self.densities();
        let part = |patch: &Patch<O, 6, 6>| {
            let (weight, sides) = self.weighed(&patch.domain, &densities)?;
            let marginals: [_; 6] = std::array::from_fn(|v| densities[v].within(sides[v], highest.degree(O)));
            let own = SliceMap::of(&self.coordinates.state(&patch.map).to_array()).moments_under(&marginals, highest);
            Some((weight, self.noise_moments(patch).map(|noise| own.plus(&noise)).unwrap_or(own)))
        };
        self.resolved().patches().iter().filter_map(part).collect()
    }

    /// The moments of what the process noise adds to the state at a patch's centre; `None` if there is none. It is
    /// linear but for its part along the orbit, which bends.
    fn noise_moments(&self, patch: &Patch<O, 6, 6>) -> Option<MapMoments> {
        let (root, state) = (self.noise_root?, self.sensitive_state(patch)?);
        let slopes = map::jacobian::<1, 6, 6>(&state.to_array()) * root;
        let bent = self.noise_along().and_then(|along| {
            let centre = Vector6::from(patch.map.each_ref().map(Taylor::value));
            let change = |sigmas: f64| {
                let moved = self.coordinates.state(&(centre + along * sigmas).into());
                gaussian(as_vector(&moved) - as_vector(&state.value()), &Matrix6::zeros())
            };
            let nodes = HERMITE.map(|(sigmas, weight)| (weight, change(sigmas)));
            // The unit Gaussians' combination that moves the longitude.
            let direction = root.row(5).normalize();
            let across = gaussian(Vector6::zeros(), &(slopes - slopes * direction.tr_mul(&direction)));
            Some(MapMoments::of_mixture(6, &nodes).plus(&across)).filter(|own| own.covariance.sum().is_finite())
        });
        Some(bent.unwrap_or_else(|| gaussian(Vector6::zeros(), &slopes)))
    }
}
