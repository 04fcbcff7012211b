//! Bounds over an orbit set on the state, on its elements, and on a sensor's readings.

use std::borrow::Cow;

use nalgebra::Vector6;

use super::element_bounds::{Bounded, ElementBounds, Regular, nearly_linear_ranges, wrapped_hull};
use super::envelope::Envelope;
use super::extremes::halve_largest;
use super::orbit_set::OrbitSet;
use super::region::within_reach;
use super::truncation::truncation_margin;
use crate::astro::{Coordinates, Epoch, State};
use crate::estimate::Dual;
use crate::observe::{Measurement, Observer, Quantity, predict};
use crate::split::{Expansion, Limits, Manifold, Patch};
use crate::taylor::{Interval, Real, Shape, Supported, Taylor};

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
        let ranges = if is_stored {
            let of = |patch: &Patch<O, 6, 6>| std::array::from_fn(|k| self.component_range(patch, k));
            self.manifold.patches().iter().map(of).collect()
        } else {
            self.patch_ranges(
                |state| coordinates.of(state),
                |state| coordinates.of(state),
                std::array::from_fn(|k| coordinates.wraps(k)),
            )
        };
        self.hull_of(&ranges, coordinates)
    }

    /// The [`bounds`](Self::bounds) and the [`elements`](Self::elements), which share most of their work.
    #[inline(never)]
    pub(crate) fn extent(&self) -> ([Interval; 6], ElementBounds) {
        if self.coordinates == Coordinates::Cartesian || self.is_region() {
            return (self.bounds(), self.elements());
        }
        let (mut of_state, mut of_elements) = (Vec::new(), Vec::new());
        for patch in self.resolved().patches() {
            let state = &self.coordinates.state(&patch.map);
            of_state.push(self.ranges_over(patch, &state.to_array(), &State::to_array, [false; 6]));
            of_elements.push(self.elements_over(patch, state));
        }
        (self.hull_of(&of_state, Coordinates::Cartesian), self.elements_within(&of_elements))
    }

    /// The bounds of some coordinates, from their ranges over each patch.
    fn hull_of(&self, ranges: &[[Interval; 6]], coordinates: Coordinates) -> [Interval; 6] {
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
        let over = |patch: &Patch<O, 6, 6>| self.elements_over(patch, &self.coordinates.state(&patch.map));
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
                    .map(|ranges| ranges.zip(&self.element_margins(only), |range, &margin| range.widened(margin)))
            }
            _ => None,
        };
        self.elements_within(&quick.map_or_else(ranges, |ranges| vec![ranges]))
    }

    fn element_margins(&self, patch: &Patch<O, 6, 6>) -> Regular<f64> {
        let regular = self.sensitive_state(patch).map(|state| Regular::of(&self.body.as_earth(&state)));
        regular.map(|all| all.map(|own| self.margin(patch, own.gradient()))).unwrap_or_default()
    }

    /// The ranges of the elements over a patch that has this state.
    #[inline(never)]
    fn elements_over(&self, patch: &Patch<O, 6, 6>, state: &State<Taylor<O, 6>>) -> Regular<Interval> {
        let regular = Regular::of(&self.body.as_earth(state));
        regular
            .zip(&self.element_margins(patch), |own, &margin| self.range(patch, own, margin + truncation_margin(own)))
    }

    /// The bounds of the elements, from their ranges over each patch.
    fn elements_within(&self, ranges: &[Regular<Interval>]) -> ElementBounds {
        let elements = ElementBounds::new(&self.body.as_earth(&self.nominal), ranges);
        Envelope::of(self).map_or(elements, |envelope| envelope.clip_elements(elements))
    }

    /// What a sensor would read at the set's epoch, for the nominal orbit and over the set.
    pub fn reading(&self, observer: &impl Observer, quantity: Quantity) -> Bounded {
        let asked = [Measurement::new(quantity, 0.0, None)];
        let mut value = f64::NAN;
        predict(observer, self.epoch, &asked, &self.nominal, |_, &read| value = read);
        let read = |state: &State<Taylor<O, 6>>| reading_of(observer, self.epoch, quantity, state);
        let slope = |state: &State<Dual>| reading_of(observer, self.epoch, quantity, state);
        let ranges = if self.is_region() {
            self.region_reading(quantity, read, slope)
        } else {
            self.patch_ranges(read, slope, [quantity.wraps()]).concat()
        };
        let value = if quantity.wraps() { value.rem_euclid(std::f64::consts::TAU) } else { value };
        Bounded { value, bounds: wrapped_hull(ranges.into_iter(), quantity.wraps().then_some(value)) }
    }

    /// The patches, cut finely enough that the Cartesian state is a good polynomial over each. A patch in equinoctial
    /// elements may otherwise reach far round the orbit.
    #[inline(never)]
    pub(super) fn resolved(&self) -> Cow<'_, Manifold<O, 6, 6>> {
        let (patches, nominal) = (self.manifold.patches(), self.coordinates.body().as_earth(&self.nominal));
        let Some(period) = nominal.period().filter(|_| self.coordinates != Coordinates::Cartesian) else {
            return Cow::Borrowed(&self.manifold);
        };
        // The ratio of the rates of true and mean anomaly at perigee, where it is greatest.
        let perigee_rate =
            nominal.momentum().norm() / nominal.perigee_radius().powi(2) * period / std::f64::consts::TAU;
        let too_wide = |patch: &mut Patch<O, 6, 6>| {
            let longitude = &patch.map[5];
            let split = halve_largest(longitude.gradient().map(f64::abs), longitude.variation());
            split.filter(|split| split.excess > MAX_ANOMALY_SWEEP / perigee_rate)
        };
        let limits = Limits::new(usize::MAX, patches.len() + MAX_EXTRA_PATCHES);
        Cow::Owned(Manifold::refine_by(&mut patches.iter().cloned(), &too_wide, limits, &mut |part| {
            // The rim of a confidence region may pass `e = 1`, beyond which the elements describe no orbit.
            let has_orbit = || self.coordinates.state(&part.map.each_ref().map(Taylor::value)).is_finite();
            let is_kept = self.likelihood.is_none() || (self.reaches(&part.domain) && has_orbit());
            if is_kept { Expansion::Map(part.map) } else { Expansion::Pruned }
        }))
    }

    /// The ranges of some functions of the state over each patch. `slopes` are the same functions at first order,
    /// and `wraps` says which are angles.
    fn patch_ranges<const K: usize>(
        &self,
        functions: impl Fn(&State<Taylor<O, 6>>) -> [Taylor<O, 6>; K],
        slopes: impl Fn(&State<Dual>) -> [Dual; K],
        wraps: [bool; K],
    ) -> Vec<[Interval; K]> {
        let ranges = |patch: &Patch<O, 6, 6>| {
            self.ranges_over(patch, &functions(&self.coordinates.state(&patch.map)), &slopes, wraps)
        };
        self.resolved().patches().iter().map(ranges).collect()
    }

    /// The same over one patch, where the functions have these `values`.
    fn ranges_over<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        values: &[Taylor<O, 6>; K],
        slopes: &dyn Fn(&State<Dual>) -> [Dual; K],
        wraps: [bool; K],
    ) -> [Interval; K] {
        let (margins, truncation) = (self.margins(patch, slopes), self.truncation_of(patch, values, slopes, wraps));
        let bend = self.bend_of(patch, slopes, wraps);
        std::array::from_fn(|k| self.range(patch, &values[k], margins[k] + truncation[k] + bend[k]))
    }

    /// The range of one of a patch's own components.
    pub(super) fn component_range(&self, patch: &Patch<O, 6, 6>, k: usize) -> Interval {
        // The patches of an admissible region may be too rough to have been measured.
        let truncation = if self.is_region() { truncation_margin(&patch.map[k]) } else { 0.0 };
        self.range(patch, &patch.map[k], self.margin(patch, Vector6::ith(k, 1.0).into()) + truncation)
    }

    /// The range of a function over the part of the set that a patch holds, widened by its [margin](Self::margin).
    #[inline(never)]
    pub(super) fn range(&self, patch: &Patch<O, 6, 6>, function: &Taylor<O, 6>, margin: f64) -> Interval {
        let overhang = self.turn.as_ref().map_or(0.0, |turn| turn.overhang(&patch.domain, function.gradient()));
        let own =
            self.likelihood.as_ref().map_or_else(|| function.bounds(), |ball| ball.part(&patch.domain).range(function));
        own.widened(margin - overhang)
    }
}

fn reading_of<T: Real>(observer: &impl Observer, epoch: Epoch, quantity: Quantity, state: &State<T>) -> [T; 1] {
    let mut reading = [T::default()];
    observer.measure(epoch, state, &[quantity], &mut reading);
    reading
}
