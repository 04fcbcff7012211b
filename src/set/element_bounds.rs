//! Bounds on Keplerian elements.
//!
//! The elements themselves have no expansion at a circular or equatorial orbit, nor `a` at a
//! parabola. So polynomials are bounded only for quantities that are regular there, and the
//! elements follow from those bounds by interval arithmetic.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::astro::constants::MU_EARTH;
use crate::astro::vector::{dot, root_power, scaled};
use crate::astro::{Coordinates, State, wrap_near};
use crate::taylor::{Interval, Norm, Real, Taylor};

/// A nominal value, and a range that holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounded {
    /// For the nominal orbit.
    pub value: f64,
    /// Over all orbits. For an angle it may reach below zero or past a turn.
    pub bounds: Interval,
}

/// Osculating elements in km and rad, each with its bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ElementBounds {
    /// Negative if unbound. Where both kinds of orbit are allowed, the bounds are those on the
    /// nominal orbit's side, and one is infinite.
    pub semi_major_axis: Bounded,
    /// The eccentricity.
    pub eccentricity: Bounded,
    /// The inclination.
    pub inclination: Bounded,
    /// The right ascension of the ascending node; a whole turn if an equatorial orbit is allowed.
    pub node: Bounded,
    /// The argument of perigee; a whole turn if a circular orbit is allowed.
    pub perigee: Bounded,
    /// The argument of latitude.
    pub latitude: Bounded,
}

/// `1 / a`, then a [`polar`] triple for the eccentricity vector and the node, `cos i`, and triples
/// for the arguments of perigee and of latitude.
pub(crate) fn regular_quantities<T: Real>(state: &State<T>) -> [T; 14] {
    let (r, momentum) = (&state.position, state.momentum());
    let momentum_squared = dot(&momentum, &momentum);
    let (inverse_radius, inverse_size) = (root_power(&dot(r, r), -1), root_power(&momentum_squared, -1));
    let (size, n) = (momentum_squared * inverse_size, scaled(&momentum, &inverse_size));
    let rate = size * inverse_radius / MU_EARTH;
    let (e_cos, e_sin) = (size * rate - 1.0, dot(r, &state.velocity) * rate);
    // r sin i (cos u, sin u)
    let nodal = T::sum_of_products([(1.0, &r[1], &n[0]), (-1.0, &r[0], &n[1])]) * inverse_radius;
    let across = r[2] * inverse_radius;
    let [anomaly, e_along, e_across] = polar(e_cos, e_sin);
    let [node, node_along, node_across] = polar(-n[1], n[0]);
    let [perigee, perigee_along, perigee_across] = polar(
        T::sum_of_products([(1.0, &nodal, &e_cos), (1.0, &across, &e_sin)]),
        T::sum_of_products([(1.0, &across, &e_cos), (-1.0, &nodal, &e_sin)]),
    );
    let [latitude, latitude_along, latitude_across] = polar(nodal, across);
    let inverse_axis = inverse_radius * 2.0 - dot(&state.velocity, &state.velocity) / MU_EARTH;
    [
        inverse_axis,
        anomaly,
        e_along,
        e_across,
        node,
        node_along,
        node_across,
        n[2],
        perigee,
        perigee_along,
        perigee_across,
        latitude,
        latitude_along,
        latitude_across,
    ]
}

/// The ranges of the [`regular_quantities`] from order 2, at a fraction of the cost of order 4;
/// `None` unless all are nearly linear.
pub(super) fn nearly_linear_ranges(state: &State<Taylor<2, 6>>) -> Option<[Interval; 14]> {
    /// The largest ratio of the second order to the first.
    const MAX_BEND: f64 = 0.02;
    /// `1 / a`, and the components of each vector, which share a scale.
    const GROUPS: [Range<usize>; 5] = [0..1, 1..4, 4..8, 8..11, 11..14];
    let quantities = regular_quantities(state);
    let norms = quantities.each_ref().map(|quantity| quantity.order_norms(Norm::Sum));
    let size =
        |group: &Range<usize>, order: usize| norms[group.clone()].iter().map(|norm| norm[order - 1]).sum::<f64>();
    let bend = GROUPS.iter().map(|group| (size(group, 2) / size(group, 1)).abs()).max_by(f64::total_cmp)?;
    (bend <= MAX_BEND).then(|| {
        std::array::from_fn(|k| {
            // The dropped orders are about `bend` times the second; this allows for ten times that.
            let (Interval { lower, upper }, margin) = (quantities[k].bounds(), 10.0 * bend * norms[k][1]);
            Interval { lower: lower - margin, upper: upper + margin }
        })
    })
}

/// The angle of a plane vector's centre, and the vector's components along and across that centre.
fn polar<T: Real>(x: T, y: T) -> [T; 3] {
    let angle = y.value().atan2(x.value());
    let (sin, cos) = angle.sin_cos();
    let mut triple = [angle.into(), x * cos, y * cos];
    triple[1].add_scaled(&y, sin);
    triple[2].add_scaled(&x, -sin);
    triple
}

/// The ranges of length and of angle over the rectangle of a [`polar`] triple.
fn length_and_angle(triple: &[Interval]) -> (Interval, Interval) {
    let (centre, along, across) = (triple[0].lower, triple[1], triple[2]);
    let length = Interval {
        lower: along.lower.max(0.0),
        upper: along.upper.max(-along.lower).hypot(across.upper.max(-across.lower)),
    };
    let turn = |across: f64| {
        if along.lower > 0.0 { across.atan2(along.lower) } else { PI.copysign(across) }
    };
    (length, Interval { lower: centre + turn(across.lower.min(-0.0)), upper: centre + turn(across.upper.max(0.0)) })
}

/// The hull of some ranges. If they are of an angle, each is first moved by whole turns towards
/// its `nominal` value, and the hull is at most a turn.
pub(crate) fn wrapped_hull(ranges: impl Iterator<Item = Interval>, nominal: Option<f64>) -> Interval {
    let Some(nominal) = nominal else {
        return ranges.reduce(Interval::hull).unwrap_or(Interval::EVERYTHING);
    };
    let moved = ranges.map(|Interval { lower, upper }| {
        let shift = wrap_near((lower + upper) / 2.0, nominal) - (lower + upper) / 2.0;
        if shift.is_finite() { Interval { lower: lower + shift, upper: upper + shift } } else { Interval::EVERYTHING }
    });
    moved.reduce(Interval::hull).filter(|hull| hull.width() < TAU - 1e-9).unwrap_or(Interval { lower: 0.0, upper: TAU })
}

impl ElementBounds {
    /// From the ranges of the [`regular_quantities`] over each part of a region.
    pub(crate) fn new(nominal: &State, parts: &[[Interval; 14]]) -> Self {
        let values = Coordinates::Keplerian.of(nominal);
        let bounded = |k: usize, range: &dyn Fn(&[Interval; 14]) -> Interval| {
            let bounds = wrapped_hull(parts.iter().map(range), Coordinates::Keplerian.wraps(k).then_some(values[k]));
            Bounded { value: values[k], bounds: bounds.hull(Interval { lower: values[k], upper: values[k] }) }
        };
        let inverse = wrapped_hull(parts.iter().map(|part| part[0]), None);
        let (upper, lower) = if values[0] > 0.0 {
            (inverse.upper, inverse.lower.max(0.0))
        } else {
            (inverse.upper.min(-0.0), inverse.lower)
        };
        let inclination = |part: &[Interval; 14]| {
            let by_cosine = Interval { lower: part[7].upper.min(1.0).acos(), upper: part[7].lower.max(-1.0).acos() };
            // Near the equator the sine is the sharper bound.
            let least = length_and_angle(&part[4..7]).0.lower.min(1.0).asin();
            Interval { lower: by_cosine.lower.max(least), upper: by_cosine.upper.min(PI - least) }
        };
        Self {
            semi_major_axis: bounded(0, &|_| Interval { lower: upper.recip(), upper: lower.recip() }),
            eccentricity: bounded(1, &|part| length_and_angle(&part[1..4]).0),
            inclination: bounded(2, &inclination),
            node: bounded(3, &|part| length_and_angle(&part[4..7]).1),
            perigee: bounded(4, &|part| length_and_angle(&part[8..11]).1),
            latitude: bounded(5, &|part| length_and_angle(&part[11..14]).1),
        }
    }

    /// With bounds that also hold those of another region.
    pub(crate) fn hull(&self, other: &Self) -> Self {
        let (own, other) = (self.keplerian(), other.keplerian());
        let [semi_major_axis, eccentricity, inclination, node, perigee, latitude] = std::array::from_fn(|k| {
            let Bounded { value, bounds } = own[k];
            let hull =
                wrapped_hull([bounds, other[k].bounds].into_iter(), Coordinates::Keplerian.wraps(k).then_some(value));
            Bounded { value, bounds: hull }
        });
        Self { semi_major_axis, eccentricity, inclination, node, perigee, latitude }
    }

    /// The six in the order of [`Coordinates::Keplerian`].
    pub fn keplerian(&self) -> [Bounded; 6] {
        [self.semi_major_axis, self.eccentricity, self.inclination, self.node, self.perigee, self.latitude]
    }
}
