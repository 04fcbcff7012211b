//! Bounds on Keplerian elements.
//!
//! The elements have no expansion at a circular or equatorial orbit, nor has `a` at a parabola. So polynomials are
//! bounded only for quantities that are [`Regular`] there, and the elements follow by interval arithmetic.
//!
//! Perigee and apogee have polynomials of their own: `a` and `e` vary together, so `a (1 ± e)` from their separate
//! bounds can be many times too wide.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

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
    /// The radii of perigee and apogee, before [`apsides`](Self::apsides) narrows them by `a` and `e`.
    pub(super) radii: [Bounded; 2],
}

/// Functions of the state that have an expansion at every orbit, or their ranges. Each angle is represented by a plane
/// vector, as a [`polar`] triple.
#[derive(Default)]
pub(super) struct Regular<T> {
    inverse_axis: T,
    cos_inclination: T,
    /// In turn: `e` at the true anomaly; `sin i` at the node; `e sin i` at the argument of perigee; and `sin i` at the
    /// argument of latitude.
    vectors: [[T; 3]; 4],
    /// The central eccentricity `c`, and the inverse radii of perigee and apogee, `(1 ± e) / p`. Since `e` has no
    /// expansion at zero, `along + across² / 2c` stands in for it, in the components of its vector.
    apsides: [T; 3],
}

impl<T> Regular<T> {
    pub fn zip<U, V>(&self, other: &Regular<U>, f: impl Fn(&T, &U) -> V) -> Regular<V> {
        Regular {
            inverse_axis: f(&self.inverse_axis, &other.inverse_axis),
            cos_inclination: f(&self.cos_inclination, &other.cos_inclination),
            vectors: from_fn(|v| from_fn(|k| f(&self.vectors[v][k], &other.vectors[v][k]))),
            apsides: from_fn(|k| f(&self.apsides[k], &other.apsides[k])),
        }
    }

    pub fn map<V>(&self, f: impl Fn(&T) -> V) -> Regular<V> {
        self.zip(self, |own, _| f(own))
    }
}

impl Regular<f64> {
    /// Totals over the quantities that fix `a`, `e`, `i`, the argument of perigee and that of latitude. Those of one
    /// total share a scale.
    pub fn totals(&self) -> [f64; 5] {
        let [eccentricity, node, perigee, latitude] = self.vectors.map(|triple| triple.iter().sum::<f64>());
        [self.inverse_axis, eccentricity, node + self.cos_inclination, perigee, latitude]
    }
}

impl<T: Real> Regular<T> {
    pub fn of(state: &State<T>) -> Self {
        let (r, momentum) = (&state.position, state.momentum());
        let momentum_squared = dot(&momentum, &momentum);
        let (inverse_radius, inverse_size) = (root_power(&dot(r, r), -1), root_power(&momentum_squared, -1));
        let (size, n) = (momentum_squared * inverse_size, scaled(&momentum, &inverse_size));
        let rate = size * inverse_radius / MU_EARTH;
        let (e_cos, e_sin) = (size * rate - 1.0, dot(r, &state.velocity) * rate);
        // r sin i (cos u, sin u)
        let nodal = T::sum_of_products([(1.0, &r[1], &n[0]), (-1.0, &r[0], &n[1])]) * inverse_radius;
        let across = r[2] * inverse_radius;
        let eccentricity = polar(e_cos, e_sin);
        let perigee = polar(
            T::sum_of_products([(1.0, &nodal, &e_cos), (1.0, &across, &e_sin)]),
            T::sum_of_products([(1.0, &across, &e_cos), (-1.0, &nodal, &e_sin)]),
        );
        let (centre, inverse_latus) = (eccentricity[1].value(), inverse_size * inverse_size * MU_EARTH);
        let swing = (eccentricity[1] + eccentricity[2] * eccentricity[2] / (2.0 * centre)) * inverse_latus;
        Self {
            inverse_axis: inverse_radius * 2.0 - dot(&state.velocity, &state.velocity) / MU_EARTH,
            cos_inclination: n[2],
            vectors: [eccentricity, polar(-n[1], n[0]), perigee, polar(nodal, across)],
            apsides: [centre.into(), inverse_latus + swing, inverse_latus - swing],
        }
    }
}

/// The ranges of the radii of perigee and apogee over one part. What is not known runs from zero to infinity.
fn radius_ranges(part: &Regular<Interval>) -> [Interval; 2] {
    let ([_, along, across], [centre, perigee, apogee]) = (part.vectors[0], part.apsides);
    let (across, centre) = (across.upper.max(-across.lower), centre.lower);
    // The true `e / p` less its stand-in. This falls with `along`, and rises with `across` while `e` is under `c`, so
    // its extremes are at known points of the rectangle.
    let inverse_latus = (perigee.upper + apogee.upper) / 2.0;
    let lack =
        |along: f64, across: f64| (along.hypot(across) - along - across * across / (2.0 * centre)) * inverse_latus;
    let least = lack(along.upper.max(centre), across);
    let most = lack(along.lower, across.min((centre * centre - along.lower * along.lower).max(0.0).sqrt()));
    let inverted = |lower: f64, upper: f64| Interval {
        lower: if upper <= 0.0 { f64::INFINITY } else { upper.recip().max(0.0) },
        upper: if lower > 0.0 { lower.recip() } else { f64::INFINITY },
    };
    [inverted(perigee.lower + least, perigee.upper + most), inverted(apogee.lower - most, apogee.upper - least)]
}

impl Bounded {
    /// Clips the bounds to limits that are also known to hold, but never past the nominal value. A NaN is no limit.
    pub(super) fn within(self, lower: f64, upper: f64) -> Self {
        let Self { value, bounds } = self;
        let (lower, upper) = (bounds.lower.max(lower).min(value), bounds.upper.min(upper).max(value));
        Self { value, bounds: Interval { lower, upper } }
    }
}

/// The ranges of the [`Regular`] quantities from order 2, at a fraction of the cost of order 4; `None` unless all are
/// nearly linear.
pub(super) fn nearly_linear_ranges(state: &State<Taylor<2, 6>>) -> Option<Regular<Interval>> {
    /// The largest ratio of the second order to the first that counts as nearly linear.
    const MAX_RATIO: f64 = 0.02;
    let quantities = Regular::of(state);
    let norms = quantities.map(|quantity| quantity.order_norms(Norm::Sum));
    let [first, second] = [0, 1].map(|order| norms.map(|norm| norm[order]).totals());
    let ratio = second.iter().zip(first).map(|(second, first)| (second / first).abs()).max_by(f64::total_cmp)?;
    let range = |quantity: &Taylor<2, 6>, norm: &[f64; 2]| {
        // The third order is about `ratio` times the second. The margin is ten times that.
        quantity.bounds().widened(10.0 * ratio * norm[1])
    };
    (ratio <= MAX_RATIO).then(|| quantities.zip(&norms, range))
}

/// A plane vector as the angle of its central value, and its components along and across that central direction.
fn polar<T: Real>(x: T, y: T) -> [T; 3] {
    let angle = y.value().atan2(x.value());
    let (sin, cos) = angle.sin_cos();
    let mut triple = [angle.into(), x * cos, y * cos];
    triple[1].add_scaled(&y, sin);
    triple[2].add_scaled(&x, -sin);
    triple
}

/// The ranges of a vector's length and angle over the rectangle of its [`polar`] triple. The angle is a full turn if
/// the rectangle may hold the origin.
fn length_and_angle([centre, along, across]: [Interval; 3]) -> (Interval, Interval) {
    let longest = along.upper.max(-along.lower).hypot(across.upper.max(-across.lower));
    let (length, centre) = (Interval { lower: along.lower.max(0.0), upper: longest }, centre.lower);
    let turn = |across: f64| if along.lower > 0.0 { across.atan2(along.lower) } else { PI.copysign(across) };
    (length, Interval { lower: centre + turn(across.lower.min(-0.0)), upper: centre + turn(across.upper.max(0.0)) })
}

/// The hull of some ranges. For an angle, give its `nominal` value: each range is first moved by whole turns towards
/// that, and the hull is at most a turn.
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
    /// From the ranges of the [`Regular`] quantities over each part of a set.
    pub(super) fn new(nominal: &State, parts: &[Regular<Interval>]) -> Self {
        let values = Coordinates::Keplerian.of(nominal);
        let bounded = |k: usize, range: &dyn Fn(&Regular<Interval>) -> Interval| {
            let bounds = wrapped_hull(parts.iter().map(range), Coordinates::Keplerian.wraps(k).then_some(values[k]));
            Bounded { value: values[k], bounds: bounds.hull(Interval { lower: values[k], upper: values[k] }) }
        };
        let inverse = wrapped_hull(parts.iter().map(|part| part.inverse_axis), None);
        // `a` is bounded only on the nominal orbit's side of the parabola.
        let (least, most) = if values[0] > 0.0 { (0.0, f64::INFINITY) } else { (f64::NEG_INFINITY, -0.0) };
        let Interval { lower, upper } = inverse.clipped(Interval { lower: least, upper: most });
        let inclination = |part: &Regular<Interval>| {
            let cosine = part.cos_inclination;
            let by_cosine = Interval { lower: cosine.upper.min(1.0).acos(), upper: cosine.lower.max(-1.0).acos() };
            // Near the equator the sine is the sharper bound.
            let least = length_and_angle(part.vectors[1]).0.lower.min(1.0).asin();
            Interval { lower: by_cosine.lower.max(least), upper: by_cosine.upper.min(PI - least) }
        };
        let apogee = if values[0] > 0.0 { values[0] * (1.0 + values[1]) } else { f64::INFINITY };
        let radii = [(0, nominal.perigee_radius()), (1, apogee)].map(|(k, value)| {
            let bounds = wrapped_hull(parts.iter().map(|part| radius_ranges(part)[k]), None);
            Bounded { value, bounds }.within(0.0, f64::INFINITY)
        });
        Self {
            radii,
            semi_major_axis: bounded(0, &|_| Interval { lower: upper.recip(), upper: lower.recip() }),
            eccentricity: bounded(1, &|part| length_and_angle(part.vectors[0]).0),
            inclination: bounded(2, &inclination),
            node: bounded(3, &|part| length_and_angle(part.vectors[1]).1),
            perigee: bounded(4, &|part| length_and_angle(part.vectors[2]).1),
            latitude: bounded(5, &|part| length_and_angle(part.vectors[3]).1),
        }
    }

    /// With the bounds widened to hold those of another set too.
    pub(crate) fn hull(&self, other: &Self) -> Self {
        let (near, far) = (self.apsides(), other.apsides());
        let radii = [0, 1].map(|k| Bounded { bounds: near[k].bounds.hull(far[k].bounds), ..near[k] });
        let (own, other) = (self.keplerian(), other.keplerian());
        let [semi_major_axis, eccentricity, inclination, node, perigee, latitude] = from_fn(|k| {
            let angle = Coordinates::Keplerian.wraps(k).then_some(own[k].value);
            Bounded { bounds: wrapped_hull([own[k].bounds, other[k].bounds].into_iter(), angle), ..own[k] }
        });
        Self { semi_major_axis, eccentricity, inclination, node, perigee, latitude, radii }
    }

    /// The distances of perigee and of apogee from the centre, km. An unbound orbit's apogee is infinite.
    ///
    /// `a` and `e` mostly vary together over a set, so these bounds can be far narrower than those of `a (1 ± e)`.
    pub fn apsides(&self) -> [Bounded; 2] {
        if self.semi_major_axis.value < 0.0 {
            return self.radii;
        }
        let ([perigee, apogee], a, e) = (self.radii, self.semi_major_axis.bounds, self.eccentricity.bounds);
        let perigee = perigee.within(a.lower * (1.0 - e.upper), a.upper * (1.0 - e.lower));
        let apogee = apogee
            .within(a.lower * (1.0 + e.lower), a.upper * (1.0 + e.upper))
            .within(2.0 * a.lower - perigee.bounds.upper, 2.0 * a.upper - perigee.bounds.lower);
        [perigee, apogee]
    }

    /// The two-body period about the Earth, s. An unbound orbit's is infinite.
    #[cfg(feature = "job")]
    pub(crate) fn period(&self) -> Bounded {
        let period = |axis: f64| if axis < 0.0 { f64::INFINITY } else { TAU * (axis.powi(3) / MU_EARTH).sqrt() };
        let (Bounded { value, bounds }, [perigee, apogee]) = (self.semi_major_axis, self.apsides());
        // The bounds of a negative `a` leave out any bound orbits of the set, so take the least `a` from the apsides.
        let least = if value < 0.0 { (perigee.bounds.lower + apogee.bounds.lower) / 2.0 } else { bounds.lower };
        Bounded { value: period(value), bounds: Interval { lower: period(least), upper: period(bounds.upper) } }
    }

    /// The six in the order of [`Coordinates::Keplerian`].
    pub fn keplerian(&self) -> [Bounded; 6] {
        [self.semi_major_axis, self.eccentricity, self.inclination, self.node, self.perigee, self.latitude]
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{Matrix6, Vector6};

    use super::*;
    use crate::astro::Epoch;
    use crate::set::OrbitSet;

    /// Three sigmas are `km` in each component of position, and a ten-thousandth of that per second in velocity.
    fn set(elements: [f64; 6], km: f64) -> OrbitSet {
        let variances = Vector6::from_fn(|k, _| (km / if k < 3 { 3.0 } else { 3e4 }).powi(2));
        let nominal = Coordinates::Keplerian.state(&elements);
        OrbitSet::from_gaussian(Epoch::J2000, &nominal, &Matrix6::from_diagonal(&variances)).unwrap()
    }

    /// The corners of the box, and random orbits within it.
    fn orbits(set: &OrbitSet) -> Vec<State> {
        let corner = |bits: u32| set.state_at(&from_fn(|k| if bits >> k & 1 == 1 { 1.0 } else { -1.0 })).unwrap();
        (0..64).map(corner).chain(set.samples(1).take(300)).collect()
    }

    /// The six elements, and then the radii of perigee and apogee.
    fn values(state: &State) -> Vec<f64> {
        let elements = Coordinates::Keplerian.of(state);
        [&elements[..], &[-1.0, 1.0].map(|side| elements[0] * (1.0 + side * elements[1]))].concat()
    }

    fn bounds(set: &OrbitSet) -> Vec<Bounded> {
        [&set.elements().keplerian()[..], &set.elements().apsides()].concat()
    }

    #[test]
    fn the_bounds_hold_every_orbit_even_where_the_elements_are_singular() {
        for (eccentricity, inclination) in [(0.3, 1.0), (1e-4, 1.0), (0.3, 0.0), (0.0, 0.0), (0.01, PI - 1e-4)] {
            for km in [0.1, 30.0] {
                let set = set([20_000.0, eccentricity, inclination, 0.001, 2.0, 4.0], km);
                let bounds = bounds(&set);
                for (k, value) in orbits(&set).iter().flat_map(|orbit| values(orbit).into_iter().enumerate()) {
                    let Interval { lower, upper } = bounds[k].bounds;
                    let value = if (3..6).contains(&k) { wrap_near(value, lower.midpoint(upper)) } else { value };
                    let slack = 1e-10 * value.abs().max(1.0);
                    assert!(
                        (lower - slack..=upper + slack).contains(&value),
                        "e {eccentricity}, i {inclination}, {km} km: {k}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_bounds_of_a_small_regular_set_are_tight() {
        let set = set([20_000.0, 0.3, 1.0, 1.0, 2.0, 4.0], 1.0);
        for (k, bounded) in bounds(&set).into_iter().enumerate() {
            let points =
                orbits(&set).into_iter().map(|orbit| values(&orbit)[k]).map(|x| Interval { lower: x, upper: x });
            let ratio = bounded.bounds.width() / points.reduce(Interval::hull).unwrap().width();
            assert!(ratio < 1.01, "{k}: {ratio}");
        }
    }

    #[test]
    fn a_hull_of_angles_is_taken_about_the_nominal_value() {
        let hull = |ranges: &[(f64, f64)]| {
            wrapped_hull(ranges.iter().map(|&(lower, upper)| Interval { lower, upper }), Some(0.1))
        };
        let across_zero = hull(&[(0.0, 0.2), (TAU - 0.3, TAU - 0.1)]);
        assert!((across_zero.lower + 0.3).abs() < 1e-12 && across_zero.upper == 0.2);
        assert_eq!(hull(&[(-3.5, 0.0), (0.0, 3.5)]), Interval { lower: 0.0, upper: TAU });
    }
}
