//! Sets of six coordinates for an orbit.

use std::f64::consts::PI;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::constants::MU_EARTH;
use super::vector::{combine, dot, scaled};
use super::{CentralBody, State, wrap_near};
use crate::taylor::{Real, sin_cos_about};

/// A choice of six coordinates, all osculating and in the GCRF. Elements are about the Earth unless they say otherwise.
///
/// The equinoctial sets are regular for circular and equatorial orbits, and singular only at an
/// inclination of 180°. Their `retrograde` forms, singular only at 0°, are the same elements in
/// axes turned by half a turn about x.
///
/// ```
/// use orbitset::prelude::*;
///
/// // At perigee, where the argument of latitude is ω, the radius is a (1 - e).
/// let state = Coordinates::Keplerian.state(&[10_000.0, 0.3, 1.0, 2.0, 0.5, 0.5]);
/// assert!((state.position.norm() - 7000.0).abs() < 1e-9);
///
/// let [p, ..] = Coordinates::modified_equinoctial(&state).of(&state);
/// assert!((p - 10_000.0 * (1.0 - 0.3 * 0.3)).abs() < 1e-9);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Coordinates {
    /// x, y, z, vx, vy, vz.
    Cartesian,
    /// a, e, i, the node Ω, the argument of perigee ω, and the argument of latitude u.
    ///
    /// An equatorial orbit has Ω = 0 and a circular one ω = 0, and neither has an expansion.
    Keplerian,
    /// p, f, g, h, k and the true longitude L (Walker, Ireland and Owens 1985), for any conic.
    ModifiedEquinoctial {
        /// Whether the axes are turned over.
        retrograde: bool,
    },
    /// The mean motion n, f, g, h, k and the mean longitude λ, for bound orbits. Two-body motion is
    /// linear in them.
    AlternateEquinoctial {
        /// Whether the axes are turned over.
        retrograde: bool,
    },
    /// The alternate equinoctial elements about another body.
    #[non_exhaustive]
    About {
        /// That body.
        body: CentralBody,
        /// Whether the axes are turned over.
        retrograde: bool,
    },
}

impl Coordinates {
    /// The modified equinoctial elements that are regular near this state.
    pub fn modified_equinoctial(near: &State) -> Self {
        Self::ModifiedEquinoctial { retrograde: near.momentum().z < 0.0 }
    }

    /// The alternate equinoctial elements that are regular near this state.
    pub fn alternate_equinoctial(near: &State) -> Self {
        Self::AlternateEquinoctial { retrograde: near.momentum().z < 0.0 }
    }

    /// The same about any body.
    pub fn about(body: CentralBody, near: &State) -> Self {
        if body.is_earth() {
            Self::alternate_equinoctial(near)
        } else {
            Self::About { body, retrograde: near.momentum().z < 0.0 }
        }
    }

    /// The body that they are elements about.
    pub(crate) fn body(self) -> CentralBody {
        if let Self::About { body, .. } = self { body } else { CentralBody::EARTH }
    }

    /// Whether this coordinate is an angle that runs through whole turns.
    pub fn wraps(self, index: usize) -> bool {
        match self {
            Self::Cartesian => false,
            Self::Keplerian => index >= 3,
            _ => index == 5,
        }
    }

    /// The coordinates of a state, with angles from 0 to 2π. NaN where they do not exist.
    pub fn of<T: Real>(self, state: &State<T>) -> [T; 6] {
        let elements = match self {
            Self::Cartesian => return state.to_array(),
            Self::Keplerian => keplerian(state),
            Self::ModifiedEquinoctial { retrograde } => equinoctial(&turned(state, retrograde), false),
            Self::AlternateEquinoctial { retrograde } => equinoctial(&turned(state, retrograde), true),
            Self::About { body, retrograde } => {
                let mut elements = Self::AlternateEquinoctial { retrograde }.of(&body.as_earth(state));
                elements[0] /= body.slowness();
                elements
            }
        };
        self.near(elements, &[PI; 6])
    }

    /// The same coordinates with each angle within half a turn of that in `reference`.
    pub fn near<T: Real>(self, mut elements: [T; 6], reference: &[f64; 6]) -> [T; 6] {
        for k in (0..6).filter(|&k| self.wraps(k)) {
            elements[k] = wrap_near(elements[k], reference[k]);
        }
        elements
    }

    /// The state with these coordinates.
    pub fn state<T: Real>(self, elements: &[T; 6]) -> State<T> {
        match (self, elements) {
            (Self::Cartesian, _) => State::from(*elements),
            (Self::Keplerian, &[a, e, inclination, node, perigee, latitude]) => {
                let (sin, cos) = (latitude - perigee).sin_cos();
                let (radius, speeds) = polar_motion(a * (-(e * e) + 1.0), e * cos, e * sin);
                in_orbital_plane(radius, speeds, latitude.sin_cos(), node, inclination)
            }
            (Self::ModifiedEquinoctial { retrograde }, _) => turned(&from_modified(elements), retrograde),
            (Self::AlternateEquinoctial { retrograde }, _) => turned(&from_alternate(elements), retrograde),
            (Self::About { body, retrograde }, &[motion, f, g, h, k, longitude]) => {
                let elements = [motion * body.slowness(), f, g, h, k, longitude];
                let State { position, velocity } = Self::AlternateEquinoctial { retrograde }.state(&elements);
                State { position, velocity: velocity.map(|speed| speed / body.slowness()) }
            }
        }
    }
}

fn turned<T: Real>(state: &State<T>, retrograde: bool) -> State<T> {
    let turn = |v: &Vector3<T>| Vector3::new(v[0], -v[1], -v[2]);
    if retrograde { State { position: turn(&state.position), velocity: turn(&state.velocity) } } else { *state }
}

/// What every element set starts from.
struct Geometry<T> {
    normal: Vector3<T>,
    radius: T,
    semi_latus: T,
    /// `e cos ν` and `e sin ν`
    eccentric: (T, T),
}

impl<T: Real> Geometry<T> {
    fn of(state: &State<T>) -> Self {
        let (momentum, radius) = (state.momentum(), dot(&state.position, &state.position).sqrt());
        let square = dot(&momentum, &momentum);
        let (size, semi_latus) = (square.sqrt(), square / MU_EARTH);
        let e_sin = size * dot(&state.position, &state.velocity) / radius / MU_EARTH;
        Self {
            normal: scaled(&momentum, &size.recip()),
            radius,
            semi_latus,
            eccentric: (semi_latus / radius - 1.0, e_sin),
        }
    }
}

#[inline(never)]
fn keplerian<T: Real>(state: &State<T>) -> [T; 6] {
    let Geometry { normal: n, eccentric: (e_cos, e_sin), .. } = Geometry::of(state);
    let (r, sin_inclination, e) = (&state.position, n[0].hypot(n[1]), e_cos.hypot(e_sin));
    let (node, latitude) = if sin_inclination.value() == 0.0 {
        (T::zero(), (r[1] * n[2]).atan2(r[0]))
    } else {
        (n[0].atan2(-n[1]), r[2].atan2(r[1] * n[0] - r[0] * n[1]))
    };
    let perigee = if e.value() == 0.0 { T::zero() } else { latitude - e_sin.atan2(e_cos) };
    [state.inverse_axis().recip(), e, sin_inclination.atan2(n[2]), node, perigee, latitude]
}

/// The unit vectors in the orbital plane from which longitudes count.
pub(crate) fn equinoctial_axes<T: Real>(h: T, k: T) -> [Vector3<T>; 2] {
    let scale = (h * h + k * k + 1.0).recip() * 2.0;
    let (hs, ks) = (h * scale, k * scale);
    let mixed = h * ks;
    [Vector3::new(-(k * ks) + 1.0, mixed, -ks), Vector3::new(mixed, -(h * hs) + 1.0, hs)]
}

#[inline(never)]
fn equinoctial<T: Real>(state: &State<T>, alternate: bool) -> [T; 6] {
    let Geometry { normal, radius, semi_latus, eccentric: (e_cos, e_sin) } = Geometry::of(state);
    let (h, k) = (-normal[1] / (normal[2] + 1.0), normal[0] / (normal[2] + 1.0));
    let [x, y] = &equinoctial_axes(h, k);
    let (cos, sin) = (dot(x, &state.position) / radius, dot(y, &state.position) / radius);
    let (f, g) = (e_cos * cos + e_sin * sin, e_cos * sin - e_sin * cos);
    if !alternate {
        return [semi_latus, f, g, h, k, sin.atan2(cos)];
    }
    let eta_squared = -(f * f + g * g) + 1.0;
    let inverse_axis = eta_squared / semi_latus;
    [
        (inverse_axis * MU_EARTH).sqrt() * inverse_axis,
        f,
        g,
        h,
        k,
        mean_longitude([cos, sin], [f, g], eta_squared.sqrt()),
    ]
}

/// The mean longitude, from the cosine and the sine of the true one, the eccentricity vector, and `eta = sqrt(1 - e²)`.
#[inline]
pub(crate) fn mean_longitude<T: Real>([cos, sin]: [T; 2], [f, g]: [T; 2], eta: T) -> T {
    // The eccentric longitude `F`, from the place in the plane as `from_alternate` gives it; then `λ = F - e sin E`.
    let scale = eta / (f * cos + g * sin + 1.0);
    let (lag, distance) = ((f * sin - g * cos) * scale, eta * scale);
    let bend = lag / (eta + 1.0);
    (sin * distance + g + f * bend).atan2(cos * distance + f - g * bend) - lag
}

/// The true anomaly less the mean one, from `e cos ν`, `e sin ν` and `eta = sqrt(1 - e²)`.
pub(crate) fn equation_of_centre<T: Real>(e_cos: T, e_sin: T, eta: T) -> T {
    // tan((ν - E) / 2) = e sin ν / (1 + eta + e cos ν), and M = E - e sin E.
    (e_sin / (eta + e_cos + 1.0)).atan() * 2.0 + eta * e_sin / (e_cos + 1.0)
}

/// The radius, and the radial and transverse speeds.
fn polar_motion<T: Real>(semi_latus: T, e_cos: T, e_sin: T) -> (T, [T; 2]) {
    let speed = (semi_latus / MU_EARTH).sqrt().recip();
    (semi_latus / (e_cos + 1.0), [speed * e_sin, speed * (e_cos + 1.0)])
}

/// The state at an angle, given by its sine and cosine, from the first of two axes.
fn between_axes<T: Real>(
    [x, y]: &[Vector3<T>; 2],
    (sin, cos): (T, T),
    radius: T,
    [radial, transverse]: [T; 2],
) -> State<T> {
    State {
        position: combine(&(radius * cos), x, &(radius * sin), y),
        velocity: combine(&(radial * cos - transverse * sin), x, &(radial * sin + transverse * cos), y),
    }
}

fn from_modified<T: Real>(&[semi_latus, f, g, h, k, longitude]: &[T; 6]) -> State<T> {
    let (sin, cos) = longitude.sin_cos();
    let (radius, speeds) = polar_motion(semi_latus, f * cos + g * sin, f * sin - g * cos);
    between_axes(&equinoctial_axes(h, k), (sin, cos), radius, speeds)
}

#[inline(never)]
fn from_alternate<T: Real>(&[motion, f, g, h, k, mean_longitude]: &[T; 6]) -> State<T> {
    let OnEllipse { place: [x, y], rate: [x_rate, y_rate], e_cos, .. } =
        OnEllipse::at(mean_longitude, [f, g], (-(f * f + g * g) + 1.0).sqrt());
    // `n a = (μ n)^(1/3)`
    let mean_speed = (motion.abs() * MU_EARTH).cbrt();
    let (axis, speed, [first, second]) =
        (mean_speed / motion.abs(), mean_speed / (-e_cos + 1.0), equinoctial_axes(h, k));
    State {
        position: combine(&(axis * x), &first, &(axis * y), &second),
        velocity: combine(&(speed * x_rate), &first, &(speed * y_rate), &second),
    }
}

/// The state with this radius, radial and transverse speeds, and sine and cosine of the argument of latitude.
pub(crate) fn in_orbital_plane<T: Real>(
    radius: T,
    speeds: [T; 2],
    latitude: (T, T),
    node: T,
    inclination: T,
) -> State<T> {
    let ((sin_node, cos_node), (sin_i, cos_i)) = (node.sin_cos(), inclination.sin_cos());
    let axes = [Vector3::new(cos_node, sin_node, T::zero()), Vector3::new(-sin_node * cos_i, cos_node * cos_i, sin_i)];
    between_axes(&axes, latitude, radius, speeds)
}

/// `e cos E` and `e sin E`, from the sine and cosine of an eccentric longitude and the eccentricity vector `(f, g)`.
#[inline]
fn projections<T: Real>((sin, cos): (T, T), f: T, g: T) -> (T, T) {
    (f * cos + g * sin, f * sin - g * cos)
}

/// The sine and cosine of `angle`, from those of an angle that is less by `step`. A short step needs only a series.
#[inline]
fn stepped((sin, cos): (f64, f64), step: f64, angle: f64) -> (f64, f64) {
    /// Up to here, rad, the series are exact to rounding.
    const SHORT: f64 = 0.04;
    if step.abs() > SHORT {
        return angle.sin_cos();
    }
    let (square, fourth) = (step * step, step.powi(4));
    let sine = step + step * square * (-1.0 / 6.0 + square * (1.0 / 120.0) - fourth * (1.0 / 5040.0));
    let versine = square * (0.5 - square * (1.0 / 24.0) + fourth * (1.0 / 720.0 - square * (1.0 / 40320.0)));
    (sin + (cos * sine - sin * versine), cos - (sin * sine + cos * versine))
}

/// Solves Kepler's equation in numbers, by Halley's method. Returns the eccentric longitude, with its sine and cosine.
pub(super) fn eccentric_root(mean: f64, f: f64, g: f64) -> (f64, (f64, f64)) {
    /// Below this eccentricity the mean longitude is a good start. From Danby's, it converges at any below 1.
    const NEARLY_ROUND: f64 = 0.5;
    let (eccentricity, mut root, mut sin_cos) = ((f * f + g * g).sqrt(), mean, mean.sin_cos());
    if eccentricity > NEARLY_ROUND {
        root += (0.85 * eccentricity).copysign(projections(sin_cos, f, g).1);
        sin_cos = root.sin_cos();
    }
    for _ in 0..60 {
        let (e_cos, e_sin) = projections(sin_cos, f, g);
        let nearness = (1.0 - e_cos).recip();
        let (newton, curvature) = ((root - e_sin - mean) * nearness, e_sin * nearness);
        let next = root - newton / (1.0 - newton * curvature / 2.0).max(0.5);
        let step = next - root;
        (root, sin_cos) = (next, stepped(sin_cos, step, next));
        // The error that is left is `step³ (curvature² / 4 - e cos E / (6 (1 - e cos E)))`.
        if step.abs().powi(3) * (curvature * curvature + eccentricity * nearness.abs()) < f64::EPSILON {
            break;
        }
    }
    (root, sin_cos)
}

/// A point of an ellipse, by its eccentric longitude (Broucke and Cefola 1972).
pub(crate) struct OnEllipse<T> {
    /// In the plane, in semi-major axes.
    pub place: [T; 2],
    /// Its derivative by the eccentric longitude.
    rate: [T; 2],
    /// `e cos E` and `e sin E`
    pub e_cos: T,
    pub e_sin: T,
}

impl<T: Real> OnEllipse<T> {
    /// At a mean longitude, for an eccentricity vector and `eta = sqrt(1 - e²)`.
    #[inline(always)]
    pub fn at(mean: T, [f, g]: [T; 2], eta: T) -> Self {
        let (root, at_root) = eccentric_root(mean.value(), f.value(), g.value());
        // To first order, and then each step of Newton's doubles the number of right ones.
        let (sin, cos) = at_root;
        let mut eccentric =
            ((mean + f * sin - g * cos) * (1.0 - f.value() * cos - g.value() * sin).recip()).with_value(root);
        for _ in 0..T::ORDER.max(1).ilog2() {
            let (e_cos, e_sin) = projections(sin_cos_about(&eccentric, at_root), f, g);
            eccentric = (eccentric - (eccentric - e_sin - mean) / (-e_cos + 1.0)).with_value(root);
        }
        let ((sin, cos), squash) = (sin_cos_about(&eccentric, at_root), (eta + 1.0).recip());
        let (e_cos, e_sin) = projections((sin, cos), f, g);
        let (bend, bend_rate) = (squash * e_sin, squash * e_cos);
        Self {
            place: [cos - f + g * bend, sin - g - f * bend],
            rate: [g * bend_rate - sin, cos - f * bend_rate],
            e_cos,
            e_sin,
        }
    }
}
