//! The Earth's oblateness to first order, in closed form.
//!
//! The elimination of the parallax (Deprit 1981) turns the J2 problem into a two-body problem with
//! a modified angular momentum, in a plane that turns. Both steps are written here with vectors in
//! place of angles, so nothing divides by the eccentricity, the inclination or `1 - 5 cos² i`.

use std::iter::successors;

use nalgebra::Vector3;

use super::{Dynamics, DynamicsError, NOT_FINITE, Visitor, single_epoch, visit_each};
use crate::astro::constants::{self, GRAVITY_RADIUS, MU_EARTH};
use crate::astro::vector::{add_along, add_multiple, along, combine, cross, dot, norm, rotate, scaled};
use crate::astro::{Conic, EarthOrientation, Epoch, State};
use crate::taylor::Real;

/// The inversion of the short-period terms, as relative errors: of a state, and of its derivatives.
const INVERSION_ERROR: f64 = 1e-15;
const EXPANSION_ERROR: f64 = 1e-10;
/// The most passes for each. A low orbit needs them all.
const INVERSION_PASSES: usize = 5;
const EXPANSION_PASSES: usize = 3;
/// Each pass multiplies the error by at most this many times `J2 (R / p)² / 2`.
const CONTRACTION: f64 = 10.0;

/// Beyond this `J2 (R / p)² / 2` a first-order theory means nothing: p is under 1500 km.
const MAX_OBLATENESS: f64 = 0.01;

/// An analytical theory of J2 about the Earth's pole at the starting epoch.
///
/// It holds for any conic, eccentricity and inclination. Its error is of order J2²: a metre after
/// five minutes in low orbit, and up to a few kilometres a day.
///
/// ```
/// use orbitset::prelude::*;
///
/// // The node of a sun-synchronous orbit follows the Sun, by 0.986° a day.
/// let start = Coordinates::Keplerian.state(&[7078.0, 0.001, 98.19_f64.to_radians(), 1.0, 0.0, 0.8]);
/// let end = J2::default().propagate(&start, Epoch::J2000, Epoch::J2000 + 864_000.0)?;
/// let [_, _, _, node, ..] = Coordinates::Keplerian.of(&end);
/// assert!(((node - 1.0).to_degrees() / 10.0 - 0.986).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct J2 {
    earth: EarthOrientation,
}

impl J2 {
    /// With another table of the Earth's orientation.
    #[must_use]
    pub fn earth_orientation(self, earth: EarthOrientation) -> Self {
        Self { earth }
    }

    /// Whether an orbit keeps far enough from the Earth's centre. One that is not finite fails later, for that reason.
    pub(super) fn holds_for(state: &State) -> bool {
        let oblateness = oblateness(state.momentum().norm_squared());
        oblateness <= MAX_OBLATENESS || oblateness.is_nan()
    }

    /// The state on the theory's own conic, whose elements only drift; `None` where the theory does not hold.
    pub(super) fn mean<T: Real>(&self, state: &State<T>, epoch: Epoch) -> Option<State<T>> {
        let pole = self.earth.frame(epoch).pole();
        let mut mean = mean_of(state, &pole).ok()?;
        let polar = Polar::of(&mean);
        let gain = (polar.momentum_ratio(&pole) - 1.0) * polar.momentum / polar.radius;
        add_multiple(&mut mean.velocity, &polar.axes[1], &gain);
        Some(mean)
    }

    /// The inverse of [`mean`](Self::mean).
    pub(super) fn osculating<T: Real>(&self, mean: &State<T>, epoch: Epoch) -> State<T> {
        let pole = self.earth.frame(epoch).pole();
        Polar::of_conic(mean, &pole).osculating(&pole)
    }

    /// A [`mean`](Self::mean) state at another time; `None` if it is not finite.
    pub(super) fn drifted<T: Real>(&self, mean: &State<T>, from: Epoch, to: Epoch) -> Option<State<T>> {
        let pole = self.earth.frame(from).pole();
        let intermediary = Intermediary::new(Polar::of_conic(mean, &pole), pole);
        let Polar { axes: [radial, transverse, _], radius, radial_speed, .. } = &intermediary.after(to - from)?;
        let velocity = combine(radial_speed, radial, &(intermediary.conic_momentum / *radius), transverse);
        Some(State { position: scaled(radial, radius), velocity })
    }
}

/// `J2 (R / p)² / 2`, from the square of the angular momentum.
#[inline]
fn oblateness<T: Real>(momentum_squared: T) -> T {
    momentum_squared.powi(-2) * (constants::J2 * (GRAVITY_RADIUS * MU_EARTH).powi(2) / 2.0)
}

/// A state in polar form: radial, transverse and normal axes, and the motion along them.
struct Polar<T> {
    axes: [Vector3<T>; 3],
    radius: T,
    radial_speed: T,
    momentum: T,
}

impl<T: Real> Polar<T> {
    fn of(state: &State<T>) -> Self {
        let (radius, vector) = (norm(&state.position), state.momentum());
        let (radial, momentum) = (scaled(&state.position, &radius.recip()), norm(&vector));
        let normal = scaled(&vector, &momentum.recip());
        Self {
            radial_speed: dot(&radial, &state.velocity),
            axes: [radial, cross(&normal, &radial), normal],
            radius,
            momentum,
        }
    }

    /// From a state on the theory's conic, whose angular momentum is greater by the [ratio](Self::momentum_ratio).
    fn of_conic(mean: &State<T>, pole: &Vector3<f64>) -> Self {
        let mut polar = Self::of(mean);
        // The square of that ratio solves `y = 1 + x y²`, where `1 + x` is the same square taken at the conic's momentum.
        let (q, c) = (polar.oblateness(), along(&polar.axes[2], pole));
        polar.momentum *= ((q * (c * c * 3.0 - 1.0) + 0.25).sqrt() + 0.5).sqrt();
        polar
    }

    fn oblateness(&self) -> T {
        oblateness(self.momentum * self.momentum)
    }

    /// The angular momentum of the theory's conic, over this one.
    fn momentum_ratio(&self, pole: &Vector3<f64>) -> T {
        let (q, c) = (self.oblateness(), along(&self.axes[2], pole));
        (q - q * c * c * 3.0 + 1.0).sqrt()
    }

    fn vector(&self, components: &Vector3<T>) -> Vector3<T> {
        let mut sum = combine(&components[0], &self.axes[0], &components[1], &self.axes[1]);
        add_multiple(&mut sum, &self.axes[2], &components[2]);
        sum
    }

    /// The short-period terms `(∂W/∂v, -∂W/∂r)` in the polar axes. The generating function is
    /// `W = k F`, with `k = Θ J2 (R / p)² / 2` and `F = σ (ξ² + 2χ² - 1) - (3/2 + 2κ) ξ χ`, where
    /// `(κ, σ) = e (cos ν, sin ν)` and `(ξ, χ, c)` are the pole's polar components.
    fn short_period(&self, pole: &Vector3<f64>) -> [Vector3<T>; 2] {
        let Self { radius, radial_speed, momentum, .. } = *self;
        let (xi, chi, c) = (along(&self.axes[0], pole), along(&self.axes[1], pole), along(&self.axes[2], pole));
        let (q, inverse_radius) = (self.oblateness(), radius.recip());
        let transverse_speed = momentum * inverse_radius;
        let (one_plus_kappa, sigma) = (momentum * transverse_speed / MU_EARTH, momentum * radial_speed / MU_EARTH);
        let (weight, mixed) = (one_plus_kappa * 2.0 - 0.5, xi * chi);

        // Partial derivatives of F; then of W, each over q.
        let by_sigma = xi * xi + chi * chi * 2.0 - 1.0;
        let (by_xi, by_chi) = (sigma * xi * 2.0 - weight * chi, sigma * chi * 4.0 - weight * xi);
        let kappa_term = one_plus_kappa * mixed * -2.0;
        let by_momentum = weight * mixed * 3.0 + (kappa_term - sigma * by_sigma) * 2.0;

        let shift = Vector3::new(one_plus_kappa * by_sigma, by_momentum, c * by_chi);
        let kick = Vector3::new(
            transverse_speed * (kappa_term - by_momentum),
            radial_speed * by_momentum - transverse_speed * (chi * by_xi - xi * by_chi + shift[0]),
            c * (radial_speed * by_chi - transverse_speed * by_xi),
        );
        let length = q * radius;
        [scaled(&shift, &length), scaled(&kick, &q)]
    }

    fn osculating(&self, pole: &Vector3<f64>) -> State<T> {
        let [mut position, mut velocity] = self.short_period(pole);
        position[0] += self.radius;
        velocity[0] += self.radial_speed;
        velocity[1] += self.momentum / self.radius;
        State { position: self.vector(&position), velocity: self.vector(&velocity) }
    }
}

/// One fixed-point pass towards the state whose short-period terms make it `osculating`.
fn nearer_mean<T: Real>(osculating: &State<T>, mean: &State<T>, pole: &Vector3<f64>) -> State<T> {
    let polar = Polar::of(mean);
    let [shift, kick] = polar.short_period(pole);
    State { position: osculating.position - polar.vector(&shift), velocity: osculating.velocity - polar.vector(&kick) }
}

fn mean_of<T: Real>(state: &State<T>, pole: &Vector3<f64>) -> Result<State<T>, DynamicsError> {
    if !J2::holds_for(&state.value()) {
        return Err(DynamicsError::Unsupported("the J2 theory does not hold for an orbit so near the Earth's centre"));
    }
    let gain = CONTRACTION * oblateness(state.value().momentum().norm_squared());
    let passes =
        |wanted: f64| successors(Some(gain), move |error| Some(error * gain)).take_while(move |&own| own > wanted);
    let plain = state.value();
    let centre = passes(INVERSION_ERROR).take(INVERSION_PASSES).fold(plain, |mean, _| nearer_mean(&plain, &mean, pole));
    let mut mean = state.with_value(&centre);
    for _ in passes(EXPANSION_ERROR).take(if T::ORDER == 0 { 0 } else { EXPANSION_PASSES }) {
        mean = nearer_mean(state, &mean, pole);
    }
    Ok(mean.with_value(&centre))
}

/// The motion without its short-period terms.
struct Intermediary<T> {
    pole: Vector3<f64>,
    start: Polar<T>,
    conic: Conic<T>,
    conic_momentum: T,
    /// How far the object turns in its plane, and the plane about the pole, a radian of the conic.
    latitude_rate: T,
    node_rate: T,
}

impl<T: Real> Intermediary<T> {
    #[inline(never)]
    fn new(start: Polar<T>, pole: Vector3<f64>) -> Self {
        let (q, c) = (start.oblateness(), along(&start.axes[2], &pole));
        let ratio = start.momentum_ratio(&pole);
        let (Polar { radius, radial_speed, .. }, conic_momentum) = (&start, start.momentum * ratio);
        let speed_squared = radial_speed.powi(2) + (conic_momentum / *radius).powi(2);
        let conic = Conic::new(MU_EARTH, *radius, *radius * *radial_speed, speed_squared);
        let (latitude_rate, node_rate) = ((q * c * c * 6.0 - q + 1.0) / ratio, q * c / ratio * -3.0);
        Self { pole, start, conic, conic_momentum, latitude_rate, node_rate }
    }

    fn after(&self, elapsed: f64) -> Option<Polar<T>> {
        let progress = self.conic.advance(elapsed)?;
        let swept = self.conic.swept_angle(&progress, self.conic_momentum);
        let ((sin, cos), (sin_node, cos_node)) =
            ((swept * self.latitude_rate).sin_cos(), (swept * self.node_rate).sin_cos());
        let about_pole = |v: &Vector3<T>| {
            let mut turned = combine(&cos_node, v, &sin_node, &rotate(&self.pole.cross_matrix(), v));
            add_along(&mut turned, &self.pole, &(along(v, &self.pole) * (-cos_node + 1.0)));
            turned
        };
        let [radial, transverse, normal] = &self.start.axes;
        let (radial, normal) = (about_pole(&combine(&cos, radial, &sin, transverse)), about_pole(normal));
        let (axes, radial_speed) = ([radial, cross(&normal, &radial), normal], self.conic.radial_speed(&progress));
        Some(Polar { axes, radius: progress.radius, radial_speed, momentum: self.start.momentum })
    }
}

impl Dynamics for J2 {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        single_epoch(self, state, from, to)
    }

    #[inline(never)]
    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        let pole = self.earth.frame(from).pole();
        let intermediary = Intermediary::new(Polar::of(&mean_of(state, &pole)?), pole);
        visit_each(state, from, epochs, visit, |epoch| {
            Ok(intermediary.after(epoch - from).as_ref().ok_or(NOT_FINITE)?.osculating(&pole))
        })
    }
}
