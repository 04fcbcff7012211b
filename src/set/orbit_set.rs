//! Every orbit that some measurements allow.

use std::borrow::Cow;
use std::convert::Infallible;

use nalgebra::{Matrix6, Vector6};

use super::Admissible;
use super::element_bounds::{Bounded, ElementBounds, nearly_linear_ranges, regular_quantities, wrapped_hull};
use super::reduction::SPAN_SIGMAS;
use super::region::{truncation_margin, within_reach};
use super::turn::Turn;
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::observe::{Measurement, Noise, Observer, Quantity, predict};
use crate::split::{Ads, Domain, Limits, Manifold, Patch, Quality, Split, Splitter};
use crate::taylor::{Interval, Polynomial, Shape, Supported, Taylor};

/// Sampling ends if this many points in a row fall where a set was pruned.
const MAX_DRAWS: usize = 1_000_000;

/// Orbits at one epoch, as polynomials in six variables that each run from -1 to 1: three sigmas
/// each way of a measurement, or of a combination of measurements.
///
/// A set that has been carried forward may also hold process noise: a Gaussian, independent of the
/// six variables, that widens every bound by three of its sigmas.
#[derive(Clone, Debug, PartialEq)]
pub struct OrbitSet<const ORDER: usize = 4>
where
    Shape<ORDER, 6>: Supported,
{
    epoch: Epoch,
    pub(crate) nominal: State,
    coordinates: Coordinates,
    manifold: Manifold<ORDER, 6, 6>,
    /// A square root of the process noise's covariance, in `coordinates`.
    pub(crate) noise_root: Option<Matrix6<f64>>,
    pub(crate) turn: Option<Turn>,
    /// What the elements of an admissible region are clipped to. Narrower ones than the default are
    /// neither stored nor carried.
    pub(super) limits: Admissible,
}

/// A splitter that judges a Cartesian state by its image in other coordinates.
#[derive(Clone, Debug, PartialEq)]
pub struct InElements<S>(pub Coordinates, pub S);

impl InElements<Ads> {
    /// The tolerances of Losacco et al.: 10 m in a, 0.01 in e, and 1e-5° in i, Ω and u.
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
        Self { epoch, nominal, coordinates, manifold, noise_root: None, turn: None, limits: Admissible::default() }
    }

    /// The same set, cut or pruned otherwise.
    pub(crate) fn with_manifold(&self, manifold: Manifold<O, 6, 6>) -> Self {
        Self { manifold, ..*self }
    }

    /// One orbit at the same epoch and with the same process noise, without polynomials.
    pub(crate) fn about(&self, nominal: State) -> Self {
        Self { nominal, manifold: Manifold::from_iter([]), ..*self }
    }

    /// The box of three sigmas along each principal axis of a state's covariance; `None` if that
    /// is not positive definite.
    pub fn from_gaussian(epoch: Epoch, mean: &State, covariance: &Matrix6<f64>) -> Option<Self> {
        let axes = covariance.cholesky().and(symmetric_root(covariance))? * SPAN_SIGMAS;
        let whole = Patch::new(Domain::whole(), affine(mean.to_array(), &axes), Quality::Accurate);
        Some(Self::from_parts(epoch, *mean, Coordinates::Cartesian, Manifold::from_iter([whole])))
    }

    /// When the orbits hold.
    pub fn epoch(&self) -> Epoch {
        self.epoch
    }

    /// The orbit that fits best.
    pub fn nominal(&self) -> &State {
        &self.nominal
    }

    /// What the components of [`manifold`](Self::manifold) are: Cartesian when the set is made,
    /// and equinoctial once it has been carried forward.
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
    /// A box of six single measurements that has to be split is enclosed in one whose first axis
    /// is their most nonlinear combination, and that box is split. The set is still the first box.
    pub fn turn(&self) -> Option<Matrix6<f64>> {
        self.turn.map(|turn| *turn.matrix())
    }

    /// The covariance of the process noise, in [`coordinates`](Self::coordinates).
    pub fn process_noise(&self) -> Option<Matrix6<f64>> {
        self.noise_root.map(|root| root * root.transpose())
    }

    /// A warning if splitting stopped short of its tolerance.
    pub fn warning(&self) -> Option<Warning> {
        (!self.manifold.is_accurate()).then(|| Warning::Splitting(self.manifold.quality()))
    }

    /// The orbit at a point of the box; `None` where the polynomials do not reach, as in a part that
    /// was pruned.
    pub fn state_at(&self, point: &[f64; 6]) -> Option<State> {
        self.manifold.evaluate(&self.in_manifold(*point)).map(|elements| self.coordinates.state(&elements))
    }

    /// A point of the set's box in the manifold's variables.
    fn in_manifold(&self, point: [f64; 6]) -> [f64; 6] {
        self.turn.map_or(point, |turn| (turn.matrix() * Vector6::from(point)).into())
    }

    /// A point drawn evenly from the set's box, in the manifold's variables.
    fn draw(&self, noise: &mut Noise) -> [f64; 6] {
        self.in_manifold([(); 6].map(|()| 2.0 * noise.uniform() - 1.0))
    }

    /// Orbits drawn evenly from the box, without end, each with a draw of any process noise.
    pub fn samples(&self, seed: u64) -> impl Iterator<Item = State> + '_ {
        let (mut points, mut kicks) = (Noise::seeded(seed), Noise::seeded(seed).stream(1));
        let drawn: Box<dyn Iterator<Item = [f64; 6]> + Send> = if self.turn.is_some() {
            // The patches hold more than the box, and where they were pruned, less.
            let mut draw = move |_| self.manifold.evaluate(&self.draw(&mut points));
            Box::new(std::iter::from_fn(move || (0..MAX_DRAWS).find_map(&mut draw)))
        } else {
            Box::new(self.manifold.samples(move || points.uniform()).map(|(_, elements)| elements))
        };
        drawn.map(move |elements| {
            let kick =
                self.noise_root.map_or(Vector6::zeros(), |root| root * Vector6::from_fn(|_, _| kicks.gaussian()));
            self.coordinates.state(&(Vector6::from(elements) + kick).into())
        })
    }

    /// The share of the set that lies in some of its domains.
    pub(crate) fn share_in(&self, domains: &[&Domain<6>]) -> f64 {
        if self.turn.is_none() {
            let total: f64 = self.manifold.patches().iter().map(|patch| patch.domain.share()).sum();
            return domains.iter().map(|domain| domain.share()).sum::<f64>() / total;
        }
        // The set is not spread evenly over a turned box.
        let mut noise = Noise::seeded(0);
        let points = (0..10_000).map(|_| self.draw(&mut noise));
        let is_inside = |point: &[f64; 6]| domains.iter().any(|domain| domain.contains(point));
        let kept: Vec<_> = points.filter(|point| self.manifold.patch_at(point).is_some()).collect();
        kept.iter().filter(|point| is_inside(point)).count() as f64 / kept.len().max(1) as f64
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

    /// Bounds of the Cartesian state.
    pub fn bounds(&self) -> [Interval; 6] {
        self.bounds_in(Coordinates::Cartesian)
    }

    /// Bounds of any coordinates. Those of an angle hold the nominal value, and so may reach below
    /// zero or past a turn.
    pub fn bounds_in(&self, coordinates: Coordinates) -> [Interval; 6] {
        if coordinates == Coordinates::Keplerian {
            return self.elements().keplerian().map(|element| element.bounds);
        }
        let ranges = if (coordinates, self.coordinates, self.noise_root) == (Coordinates::Cartesian, coordinates, None)
        {
            self.manifold
                .patches()
                .iter()
                .map(|patch| patch.map.each_ref().map(|p| self.range(patch, p, 0.0)))
                .collect()
        } else {
            self.patch_ranges(|state| coordinates.of(state))
        };
        let nominal = coordinates.of(&self.nominal);
        let bounds = std::array::from_fn(|k| {
            wrapped_hull(ranges.iter().map(|range| range[k]), coordinates.wraps(k).then_some(nominal[k]))
        });
        if coordinates == Coordinates::Cartesian && self.is_region() { within_reach(bounds) } else { bounds }
    }

    /// The osculating elements about the Earth, with bounds that hold for circular and equatorial
    /// orbits too.
    pub fn elements(&self) -> ElementBounds {
        if self.is_region() {
            let known = self.manifold.patches().iter().all(|patch| !patch.is_enclosure());
            let ranges = if known { self.patch_ranges(regular_quantities) } else { vec![[Interval::EVERYTHING; 14]] };
            return self.limits.clip(ElementBounds::new(&self.nominal, &ranges));
        }
        let quick = match self.manifold.patches() {
            [only]
                if O > 2 && (self.coordinates, self.noise_root, self.turn) == (Coordinates::Cartesian, None, None) =>
            {
                nearly_linear_ranges(&only.map.each_ref().map(Taylor::reshape::<2, 6>).into())
            }
            _ => None,
        };
        ElementBounds::new(
            &self.nominal,
            &quick.map_or_else(|| self.patch_ranges(regular_quantities), |ranges| vec![ranges]),
        )
    }

    /// What a sensor would read at the set's epoch, for the nominal orbit and over the set.
    pub fn reading(&self, observer: &impl Observer, quantity: Quantity) -> Bounded {
        let asked = [Measurement::new(quantity, 0.0, None)];
        let mut value = f64::NAN;
        predict(observer, self.epoch, &asked, &self.nominal, |_, &read| value = read);
        let read = |state: &State<Taylor<O, 6>>| {
            let mut reading = [Taylor::default()];
            observer.measure(self.epoch, state, &[quantity], &mut reading);
            reading
        };
        let ranges =
            if self.is_region() { self.region_reading(quantity, read) } else { self.patch_ranges(read).concat() };
        let value = if quantity.wraps() { value.rem_euclid(std::f64::consts::TAU) } else { value };
        Bounded { value, bounds: wrapped_hull(ranges.into_iter(), quantity.wraps().then_some(value)) }
    }

    /// The patches, cut finely enough that the Cartesian state is a good polynomial over each. An
    /// equinoctial patch may reach far round the orbit.
    pub(super) fn resolved(&self) -> Cow<'_, Manifold<O, 6, 6>> {
        /// Of the longitude over a patch, rad.
        struct Sweep(f64);
        impl Splitter for Sweep {
            fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
                let slopes = map[5].terms().skip(1).take(6).map(|(_, c)| c.abs());
                let (variable, _) = slopes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
                (map[5].variation() > self.0).then(|| Split::new(variable, 2, map[5].variation()))
            }
        }
        let (patches, nominal) = (self.manifold.patches(), &self.nominal);
        let Some(period) = nominal.period().filter(|_| self.coordinates != Coordinates::Cartesian) else {
            return Cow::Borrowed(&self.manifold);
        };
        // The true anomaly runs ahead of the mean one by this factor at perigee.
        let perigee_rate =
            nominal.momentum().norm() / nominal.perigee_radius().powi(2) * period / std::f64::consts::TAU;
        let limits = Limits::new(usize::MAX, patches.len() + 1024);
        Cow::Owned(Manifold::refine(patches.to_vec(), &Sweep(0.05 / perigee_rate), limits, |part| {
            Ok::<_, Infallible>(part.map).into()
        }))
    }

    /// The derivatives of some functions of the state by six unit Gaussians of process noise, at
    /// the centre of a patch.
    pub(crate) fn noise_slopes<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        functions: impl Fn(&State<Taylor<O, 6>>) -> [Taylor<O, 6>; K],
    ) -> Option<[Vector6<f64>; K]> {
        let noisy = affine(patch.map.each_ref().map(Taylor::value), &self.noise_root?);
        Some(functions(&self.coordinates.state(&noisy)).map(|function| function.gradient().into()))
    }

    /// The ranges of some functions of the state over each patch, widened by any process noise.
    fn patch_ranges<const K: usize>(
        &self,
        functions: impl Fn(&State<Taylor<O, 6>>) -> [Taylor<O, 6>; K],
    ) -> Vec<[Interval; K]> {
        let ranges = |patch: &Patch<O, 6, 6>| {
            let (values, slopes) =
                (functions(&self.coordinates.state(&patch.map)), self.noise_slopes(patch, &functions));
            std::array::from_fn(|k| self.range(patch, &values[k], slopes.map_or(0.0, |slopes| slopes[k].norm())))
        };
        self.resolved().patches().iter().map(ranges).collect()
    }

    /// The range of a function over a patch's part of the set, with noise of this sigma.
    pub(super) fn range(&self, patch: &Patch<O, 6, 6>, function: &Taylor<O, 6>, sigma: f64) -> Interval {
        let overhang = self.turn.as_ref().map_or(0.0, |turn| turn.overhang(&patch.domain, function.gradient()));
        let truncation = if self.is_region() { truncation_margin(function) } else { 0.0 };
        let (Interval { lower, upper }, margin) = (function.bounds(), SPAN_SIGMAS * sigma - overhang + truncation);
        Interval { lower: lower - margin, upper: upper + margin }
    }
}

/// `centre + axes δ`.
pub(crate) fn affine<const O: usize>(centre: [f64; 6], axes: &Matrix6<f64>) -> [Taylor<O, 6>; 6]
where
    Shape<O, 6>: Supported,
{
    std::array::from_fn(|k| Taylor::affine(centre[k], axes.row(k).transpose().into()))
}

/// A matrix `S` with `S Sᵀ = covariance`, whose columns are the principal axes of the
/// correlations. The covariance may be singular.
pub(crate) fn symmetric_root(covariance: &Matrix6<f64>) -> Option<Matrix6<f64>> {
    let sigmas = covariance.diagonal().map(|variance| variance.sqrt().max(f64::MIN_POSITIVE.sqrt()));
    let correlation = covariance.component_div(&(sigmas * sigmas.transpose()));
    let eigen = correlation.sum().is_finite().then(|| correlation.try_symmetric_eigen(f64::EPSILON, 500))??;
    Some(
        Matrix6::from_diagonal(&sigmas)
            * eigen.eigenvectors
            * Matrix6::from_diagonal(&eigen.eigenvalues.map(|x| x.max(0.0).sqrt())),
    )
}
