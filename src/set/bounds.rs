//! Bounds over an orbit set on the state, on its elements, and on a sensor's readings.

use std::borrow::Cow;

use nalgebra::Vector6;

use super::element_bounds::{Bounded, ElementBounds, Regular, nearly_linear_ranges, wrapped_hull};
use super::envelope::Envelope;
use super::extremes::halve_largest;
use super::gaussian::affine;
use super::orbit_set::OrbitSet;
use super::region::within_reach;
use super::truncation::truncation_margin;
use crate::astro::{Coordinates, State};
use crate::estimate::SPAN_SIGMAS;
use crate::observe::{Measurement, Observer, Quantity, predict};
use crate::split::{Expansion, Limits, Manifold, Patch, Split, Splitter};
use crate::taylor::{Interval, Polynomial, Shape, Supported, Taylor};

/// Largest variation of true anomaly over a patch that is converted to a Cartesian state, rad. Even order 2 is then
/// good to 2 parts in 100,000.
const MAX_ANOMALY_SWEEP: f64 = 0.05;
/// Most patches that are added to meet [`MAX_ANOMALY_SWEEP`].
const MAX_EXTRA_PATCHES: usize = 1024;

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// Bounds of the Cartesian state.
    pub fn bounds(&self) -> [Interval; 6] {
        self.bounds_in(Coordinates::Cartesian)
    }

    /// Bounds of any coordinates. Those of an angle contain the nominal value, and so may reach below zero or past a
    /// full turn.
    #[inline(never)]
    pub fn bounds_in(&self, coordinates: Coordinates) -> [Interval; 6] {
        if coordinates == Coordinates::Keplerian {
            return self.elements().keplerian().map(|element| element.bounds);
        }
        let is_stored = coordinates == Coordinates::Cartesian && self.coordinates == coordinates;
        let ranges = if is_stored && self.noise_root.is_none() {
            let of = |patch: &Patch<O, 6, 6>| patch.map.each_ref().map(|component| self.range(patch, component, 0.0));
            self.manifold.patches().iter().map(of).collect()
        } else {
            self.patch_ranges(|state| coordinates.of(state))
        };
        let nominal = coordinates.of(&self.nominal);
        let bounds = std::array::from_fn(|k| {
            // Inaccurate polynomials may leave out even the nominal orbit.
            let own = self.likelihood.as_ref().map(|_| Interval { lower: nominal[k], upper: nominal[k] });
            wrapped_hull(ranges.iter().map(|range| range[k]).chain(own), coordinates.wraps(k).then_some(nominal[k]))
        });
        match coordinates {
            Coordinates::Cartesian if self.is_region() => within_reach(bounds),
            Coordinates::Cartesian => Envelope::of(self).map_or(bounds, |envelope| envelope.clip_state(bounds)),
            _ => bounds,
        }
    }

    /// The osculating elements about the central body, with bounds that hold for circular and equatorial
    /// orbits too.
    #[inline(never)]
    pub fn elements(&self) -> ElementBounds {
        let regular = |state: State<Taylor<O, 6>>| Regular::of(&self.body.as_earth(&state));
        let over = |patch: &Patch<O, 6, 6>| {
            let sigma = |noisy: &Taylor<O, 6>| Vector6::from(noisy.gradient()).norm();
            let sigmas = self.noisy_state(patch).map(|state| regular(state).map(sigma)).unwrap_or_default();
            regular(self.coordinates.state(&patch.map)).zip(&sigmas, |own, &sigma| self.range(patch, own, sigma))
        };
        let ranges = || self.resolved().patches().iter().map(over).collect::<Vec<_>>();
        if self.is_region() {
            let known = self.manifold.patches().iter().all(|patch| !patch.is_enclosure());
            let ranges = if known { ranges() } else { vec![Regular::<()>::default().map(|_| Interval::EVERYTHING)] };
            return self.limits.clip(ElementBounds::new(&self.nominal, &ranges));
        }
        // A single, nearly linear domain is bounded at order 2, which is far cheaper.
        let is_plain_box = self.likelihood.is_none()
            && (self.coordinates, self.noise_root, self.turn) == (Coordinates::Cartesian, None, None);
        let quick = match self.manifold.patches() {
            [only] if O > 2 && is_plain_box => {
                nearly_linear_ranges(&self.body.as_earth(&only.map.each_ref().map(Taylor::reshape::<2, 6>).into()))
            }
            _ => None,
        };
        let ranges = quick.map_or_else(ranges, |ranges| vec![ranges]);
        let elements = ElementBounds::new(&self.body.as_earth(&self.nominal), &ranges);
        Envelope::of(self).map_or(elements, |envelope| envelope.clip_elements(elements))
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

    /// The patches, cut finely enough that the Cartesian state is a good polynomial over each. A patch in equinoctial
    /// elements may otherwise reach far round the orbit.
    #[inline(never)]
    pub(super) fn resolved(&self) -> Cow<'_, Manifold<O, 6, 6>> {
        /// Cuts a patch while its mean longitude varies by more than this, rad.
        struct Sweep(f64);
        impl Splitter for Sweep {
            fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
                let slopes = map[5].terms().skip(1).take(6).map(|(_, c)| c.abs());
                halve_largest(slopes, map[5].variation()).filter(|split| split.excess > self.0)
            }
        }
        let (patches, nominal) = (self.manifold.patches(), self.coordinates.body().as_earth(&self.nominal));
        let Some(period) = nominal.period().filter(|_| self.coordinates != Coordinates::Cartesian) else {
            return Cow::Borrowed(&self.manifold);
        };
        // The ratio of the rates of true and mean anomaly at perigee, where it is greatest.
        let perigee_rate =
            nominal.momentum().norm() / nominal.perigee_radius().powi(2) * period / std::f64::consts::TAU;
        let limits = Limits::new(usize::MAX, patches.len() + MAX_EXTRA_PATCHES);
        Cow::Owned(Manifold::refine(patches.to_vec(), &Sweep(MAX_ANOMALY_SWEEP / perigee_rate), limits, |part| {
            // The rim of a confidence region may pass `e = 1`, beyond which the elements describe no orbit.
            let has_orbit = || self.coordinates.state(&part.map.each_ref().map(Taylor::value)).is_finite();
            let is_kept = self.likelihood.is_none() || (self.reaches(&part.domain) && has_orbit());
            if is_kept { Expansion::Map(part.map) } else { Expansion::Pruned }
        }))
    }

    /// The state at the centre of a patch, as a polynomial in six unit Gaussians of process noise; `None` without any.
    fn noisy_state(&self, patch: &Patch<O, 6, 6>) -> Option<State<Taylor<O, 6>>> {
        Some(self.coordinates.state(&affine(patch.map.each_ref().map(Taylor::value), &self.noise_root?)))
    }

    /// The gradients of some functions of the state by the six unit Gaussians of process noise, at the centre of a
    /// patch; `None` if the set has no process noise.
    pub(crate) fn noise_slopes<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        functions: impl Fn(&State<Taylor<O, 6>>) -> [Taylor<O, 6>; K],
    ) -> Option<[Vector6<f64>; K]> {
        Some(functions(&self.noisy_state(patch)?).map(|function| function.gradient().into()))
    }

    /// The ranges of some functions of the state over each patch, widened by any process noise.
    fn patch_ranges<const K: usize>(
        &self,
        functions: impl Fn(&State<Taylor<O, 6>>) -> [Taylor<O, 6>; K],
    ) -> Vec<[Interval; K]> {
        let ranges = |patch: &Patch<O, 6, 6>| {
            let values = functions(&self.coordinates.state(&patch.map));
            let slopes = self.noise_slopes(patch, &functions);
            std::array::from_fn(|k| self.range(patch, &values[k], slopes.map_or(0.0, |slopes| slopes[k].norm())))
        };
        self.resolved().patches().iter().map(ranges).collect()
    }

    /// The range of a function over the part of the set that a patch holds, widened for process noise that gives the
    /// function this `sigma`.
    #[inline(never)]
    pub(super) fn range(&self, patch: &Patch<O, 6, 6>, function: &Taylor<O, 6>, sigma: f64) -> Interval {
        let overhang = self.turn.as_ref().map_or(0.0, |turn| turn.overhang(&patch.domain, function.gradient()));
        let truncation = if self.is_region() { truncation_margin(function) } else { 0.0 };
        let own =
            self.likelihood.as_ref().map_or_else(|| function.bounds(), |ball| ball.part(&patch.domain).range(function));
        let (Interval { lower, upper }, margin) = (own, SPAN_SIGMAS * sigma - overhang + truncation);
        Interval { lower: lower - margin, upper: upper + margin }
    }
}
