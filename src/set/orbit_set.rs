//! Every orbit that some measurements allow.

use std::convert::Infallible;

use nalgebra::{Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use super::Admissible;
use super::gaussian::{GaussianError, affine, checked_root, symmetric_root};
use super::likelihood::Likelihood;
use super::turn::Turn;
use super::valley::Valley;
use crate::Warning;
use crate::astro::{CentralBody, Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{ParameterEstimate, SPAN_SIGMAS};
use crate::split::{Ads, Domain, Limits, Manifold, Patch, Quality, Split, Splitter};
use crate::taylor::{Polynomial, Shape, Supported};

/// Keeps a point off a domain's faces.
pub(super) const JUST_INSIDE: f64 = 1.0 - 1e-6;

/// What a set's variables mean, and so how it is bounded, sampled and carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SetKind {
    /// The box of the errors of six measurements, or of six combinations of them.
    Box,
    /// The ball inside the box, in which the variables are Gaussian. Such a set has a [`Likelihood`].
    ConfidenceRegion,
    /// The orbits that too few measurements leave open, within limits on their elements. It is always Cartesian.
    AdmissibleRegion,
}

/// Orbits at one epoch, as polynomials in six variables that each run from -1 to 1.
///
/// From [`Iod`](crate::iod::Iod) the set is that whole box: three sigmas each way of a measurement, or of a combination
/// of measurements. From a [`Fit`](crate::fit::Fit), and for a rival, it is the ball inside the box: the confidence
/// region at 99.73 %. A region that bends too much for that is covered by several balls, each in its own slice of the
/// first variable.
///
/// Of a pruned [tracklet](crate::iod::TrackletMethod) set only part of the box is left. Its variables are combinations
/// of all its measurements, and span more than three sigmas.
///
/// A set that has been carried forward may also hold process noise: a Gaussian, independent of the
/// six variables, that widens every bound by three of its sigmas.
///
/// ```
/// use nalgebra::{Matrix6, Vector6};
/// use orbitset::prelude::*;
///
/// // Sigmas of 100 m and 10 cm/s.
/// let mean = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let variances = Vector6::new(1e-2, 1e-2, 1e-2, 1e-8, 1e-8, 1e-8);
/// let set: OrbitSet = OrbitSet::from_gaussian(Epoch::J2000, &mean, &Matrix6::from_diagonal(&variances)).unwrap();
///
/// let [x, ..] = set.bounds();
/// assert!((x.lower - 6999.7).abs() < 1e-6 && (x.upper - 7000.3).abs() < 1e-6);
/// assert_eq!(set.state_at(&[0.0; 6]), Some(mean));
///
/// let axis = set.elements().semi_major_axis.bounds;
/// assert!(set.samples(1).take(100).all(|orbit| axis.contains(1.0 / orbit.inverse_axis())));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct OrbitSet<const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    pub(super) epoch: Epoch,
    pub(crate) nominal: State,
    /// The central body that its elements refer to.
    pub(crate) body: CentralBody,
    pub(super) coordinates: Coordinates,
    pub(super) manifold: Manifold<ORDER, 6, 6>,
    /// A square root of the process noise's covariance, in `coordinates`.
    pub(crate) noise_root: Option<Matrix6<f64>>,
    pub(crate) turn: Option<Turn>,
    /// Whether its [kind](Self::kind) is an admissible region.
    pub(super) is_admissible: bool,
    /// The limits to which an admissible region's elements are clipped. Limits narrower than the default are lost when
    /// the set is stored or propagated.
    pub(super) limits: Admissible,
    /// Half-width of the box in units of three sigmas. It differs from 1 for another confidence level or estimated
    /// sigmas.
    pub(crate) stretch: f64,
    /// Set if it is a confidence region.
    pub(crate) likelihood: Option<Box<Likelihood>>,
    /// Set if it is a box whose first variable runs along the valley of the cost.
    pub(crate) valley: Option<Box<Valley>>,
}

/// A splitter that judges a Cartesian state by its image in other coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct InElements<S>(pub Coordinates, pub S);

impl InElements<Ads> {
    /// The tolerances of Losacco et al., *Robust initial orbit determination for short-arc Doppler radar observations*:
    /// 10 m in a, 0.01 in e, and 1e-5° in i, Ω and u.
    pub fn keplerian() -> Self {
        let angle = 1e-5_f64.to_radians();
        Self(Coordinates::Keplerian, Ads::new([0.01, 0.01, angle, angle, f64::INFINITY, angle]))
    }
}

impl<S: Splitter> Splitter for InElements<S> {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.1.judge(&self.0.of(&State::from(*map.first_chunk()?)))
    }
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    pub(crate) fn from_parts(
        epoch: Epoch,
        nominal: State,
        coordinates: Coordinates,
        manifold: Manifold<O, 6, 6>,
    ) -> Self {
        Self {
            epoch,
            nominal,
            body: CentralBody::EARTH,
            coordinates,
            manifold,
            noise_root: None,
            turn: None,
            is_admissible: false,
            limits: Admissible::default(),
            stretch: 1.0,
            likelihood: None,
            valley: None,
        }
    }

    pub(crate) fn kind(&self) -> SetKind {
        match self.likelihood {
            Some(_) => SetKind::ConfidenceRegion,
            None if self.is_admissible => SetKind::AdmissibleRegion,
            None => SetKind::Box,
        }
    }

    /// Takes the central body from `dynamics`, if they name one.
    pub(crate) fn under(self, dynamics: &impl Dynamics) -> Self {
        Self { body: body_of(dynamics).unwrap_or(self.body), ..self }
    }

    /// The same set with other patches, as after splitting or pruning.
    pub(crate) fn with_manifold(&self, manifold: Manifold<O, 6, 6>) -> Self {
        Self { manifold, likelihood: self.likelihood.clone(), valley: self.valley.clone(), ..*self }
    }

    /// A set with another nominal orbit and no patches, at the same epoch and with the same process noise.
    pub(crate) fn about(&self, nominal: State) -> Self {
        Self { nominal, is_admissible: false, valley: None, ..self.with_manifold(Manifold::from_iter([])) }
    }

    /// The box of three sigmas along each principal axis of a state's covariance; `None` if that
    /// is not positive definite. [`try_from_gaussian`](Self::try_from_gaussian) checks more, and says what is wrong.
    pub fn from_gaussian(epoch: Epoch, mean: &State, covariance: &Matrix6<f64>) -> Option<Self> {
        Some(Self::from_root(epoch, mean, &covariance.cholesky().and(symmetric_root(covariance))?))
    }

    /// The box of three sigmas along each principal axis of a state's covariance, which may be singular. The set's
    /// [moments](Self::moments) are that mean and covariance.
    ///
    /// # Errors
    /// If a number is not finite, or the covariance is not symmetric and positive semidefinite, to rounding.
    pub fn try_from_gaussian(epoch: Epoch, mean: &State, covariance: &Matrix6<f64>) -> Result<Self, GaussianError> {
        mean.is_finite().then_some(()).ok_or(GaussianError::NotFinite)?;
        Ok(Self::from_root(epoch, mean, &checked_root(covariance)?))
    }

    fn from_root(epoch: Epoch, mean: &State, root: &Matrix6<f64>) -> Self {
        let whole = Patch::new(Domain::whole(), affine(mean.to_array(), &(root * SPAN_SIGMAS)), Quality::Accurate);
        Self::from_parts(epoch, *mean, Coordinates::Cartesian, Manifold::from_iter([whole]))
    }

    /// The epoch of the orbits.
    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// The orbit that fits best.
    pub fn nominal(&self) -> &State {
        &self.nominal
    }

    /// What the components of [`manifold`](Self::manifold) are: Cartesian when the set is made,
    /// and equinoctial once it has been carried forward, unless its orbit is unbound or reaches towards the Moon.
    pub fn coordinates(&self) -> Coordinates {
        self.coordinates
    }

    /// The polynomials. Their variables are the set's own, unless there is a [`turn`](Self::turn).
    pub fn manifold(&self) -> &Manifold<O, 6, 6> {
        &self.manifold
    }

    /// The matrix that takes a point of the set's box to the variables of the
    /// [`manifold`](Self::manifold), if those differ.
    ///
    /// A box of six single measurements that has to be split is enclosed in one whose first axis is their most
    /// nonlinear combination, and that box is split. Its axes are said to be *turned*. The set is still the first box.
    pub fn turn(&self) -> Option<Matrix6<f64>> {
        self.turn.map(|turn| *turn.matrix())
    }

    /// The covariance of the process noise, in [`coordinates`](Self::coordinates).
    pub fn process_noise(&self) -> Option<Matrix6<f64>> {
        self.noise_root.map(|root| root * root.transpose())
    }

    /// The parameters and biases that were estimated with it, whether or not the data constrained them.
    pub fn parameters(&self) -> Vec<ParameterEstimate> {
        self.likelihood.as_deref().map_or_else(Vec::new, Likelihood::estimates)
    }

    /// Whether a domain may hold any of the set.
    pub(crate) fn reaches(&self, domain: &Domain<6>) -> bool {
        self.likelihood.as_ref().is_none_or(|likelihood| likelihood.part(domain).meets_ball())
    }

    /// A point of a domain, in its local variables, moved into the set if that is a ball, and off the domain's faces,
    /// which belong to its neighbours too.
    pub(crate) fn within(&self, domain: &Domain<6>, local: &[f64; 6]) -> [f64; 6] {
        let in_ball = self.likelihood.as_ref().map(|likelihood| likelihood.part(domain).within_ball(local));
        in_ball.unwrap_or(*local).map(|x| x * JUST_INSIDE)
    }

    /// Warns if the set describes the orbit after a burn, and `epoch` is before that burn.
    pub(crate) fn doubt_at(&self, epoch: Epoch) -> Option<Warning> {
        self.likelihood.as_ref()?.data.doubt_at(epoch)
    }

    /// A warning if splitting stopped short of its tolerance.
    pub fn warning(&self) -> Option<Warning> {
        (!self.manifold.is_accurate()).then(|| Warning::Splitting(self.manifold.quality()))
    }

    /// The orbit at a point of the box; `None` where no patch holds it, as in a part that was pruned.
    pub fn state_at(&self, point: &[f64; 6]) -> Option<State> {
        self.manifold.evaluate(&self.in_manifold(*point)).map(|elements| self.coordinates.state(&elements))
    }

    /// A point of the set's box in the manifold's variables.
    pub(super) fn in_manifold(&self, point: [f64; 6]) -> [f64; 6] {
        self.turn.map_or(point, |turn| (turn.matrix() * Vector6::from(point)).into())
    }

    /// The set in any coordinates, split further where they need it. Angles stay within half a
    /// turn of the nominal orbit's at the centre of each patch.
    pub fn express(&self, coordinates: Coordinates, splitter: &impl Splitter, limits: Limits) -> Manifold<O, 6, 6> {
        let reference = coordinates.of(&self.nominal);
        let convert =
            |patch: &Patch<O, 6, 6>| coordinates.near(coordinates.of(&self.coordinates.state(&patch.map)), &reference);
        let Ok(manifold) = self.manifold.try_map(splitter, limits, |patch| Ok::<_, Infallible>(convert(patch)));
        manifold
    }
}
