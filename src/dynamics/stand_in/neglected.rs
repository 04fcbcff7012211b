//! The one model of how far the stand-in drifts from a real orbit. Each error is about one sigma.

use std::f64::consts::TAU;

use super::StandIn;
use crate::astro::State;
use crate::astro::constants::{DAY, EARTH_RADIUS, MU_EARTH};

/// Periodic effect of the gravity field beyond J2, as a share of the radius.
const GRAVITY_PERIODIC: f64 = 1e-4;
/// Its effect on the mean motion, as a share of that: some 15 km a day along a low orbit.
const GRAVITY_MOTION: f64 = 2.5e-5;
/// Slow turn of the plane and the perigee that it and radiation pressure give, rad/s.
const SLOW_TURN: f64 = 1e-5 / DAY;
/// Share of the J2 rates that a first-order theory lacks.
const SECOND_ORDER: f64 = 1e-3;
/// `mu / d³` of the Moon and the Sun together, 1/s².
const TIDE: f64 = 1.26e-13;
/// Share of the tides' turn that is left once they are averaged over a revolution and added to first order.
const UNAVERAGED_TIDES: f64 = 0.1;
/// Drag's daily change of the mean motion, as a share of it, at [`DRAG_HEIGHT`]: five times a typical object's.
const DRAG: f64 = 1e-3;
/// In km.
const DRAG_HEIGHT: f64 = 300.0;
/// Scale height of the air, km. Drag is taken to grow no further from two of these below [`DRAG_HEIGHT`].
const SCALE_HEIGHT: f64 = 70.0;
/// Light debris feels this many times that drag.
const LIGHT_DEBRIS: f64 = 10.0;
/// An orbit of fewer revolutions a day can resonate with the Earth's rotation.
const RESONANT_REVOLUTIONS: f64 = 3.0;
/// Daily change of the mean motion without drag, as a share of it: for a resonant orbit, and for any other.
const AIRLESS_DRIFT: [f64; 2] = [6e-6, 1.5e-6];
/// Share of that change which itself varies from day to day, with the air's density.
const UNSTEADY: f64 = 0.1;
/// Share of a periodic error that shows between two positions, however near in time.
const AT_ONCE: f64 = 0.03;
/// Largest error that mean elements are allowed. With a hundredth, an orbit at the Moon's distance would fit anything.
const MOST: f64 = 5e-3;

/// The forces that the stand-in leaves out of one orbit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neglected {
    /// The orbit's mean motion, rad/s, its eccentricity, and the height of its perigee, km.
    mean_motion: f64,
    eccentricity: f64,
    perigee_height: f64,
    /// Size of J2's short-period terms, as a share of the radius. Only mean and osculating elements lack them.
    short_period: f64,
    /// Rate at which the Sun and Moon turn the plane and the perigee, rad/s.
    tidal_turn: f64,
    /// Drag, as a multiple of [`DRAG`].
    lightness: f64,
}

impl StandIn {
    /// For a bound orbit with this mean motion, semi-major axis and eccentricity.
    pub fn neglected_of(self, mean_motion: f64, axis: f64, eccentricity: f64) -> Neglected {
        Neglected {
            mean_motion,
            eccentricity,
            perigee_height: axis * (1.0 - eccentricity) - EARTH_RADIUS,
            short_period: self.oblateness(axis * (1.0 - eccentricity * eccentricity)),
            // A long ellipse gives the tides a long lever.
            tidal_turn: TIDE / mean_motion * (1.0 + 4.0 * eccentricity),
            lightness: 1.0,
        }
    }

    /// For the orbit through a state. An unbound one counts as a circle of its present radius.
    pub fn neglected(self, state: &State) -> Neglected {
        let bound = Some(state.inverse_axis().recip()).filter(|&axis| axis > 0.0 && axis.is_finite());
        let (axis, eccentricity) =
            bound.map_or((state.position.norm(), 0.0), |axis| (axis, (1.0 - state.perigee_radius() / axis).max(0.0)));
        self.neglected_of((MU_EARTH / axis.powi(3)).sqrt(), axis, eccentricity)
    }
}

impl Neglected {
    /// The same for light debris, as a gate must assume.
    pub fn if_light(self) -> Self {
        Self { lightness: LIGHT_DEBRIS, ..self }
    }

    /// What mean elements with the averaged [`Tides`](super::Tides) miss between two positions some seconds apart, as a
    /// share of the radius. Periodic terms take part of a revolution to show.
    pub fn by_mean_elements(&self, seconds: f64) -> f64 {
        let (seconds, turn) = (seconds.abs(), self.turn() - (1.0 - UNAVERAGED_TIDES) * self.tidal_turn);
        let shown = (2.0 * self.mean_motion * seconds).clamp(AT_ONCE, 1.0);
        ((self.periodic() + self.short_period).min(MOST) * shown + turn * seconds).min(MOST)
    }

    /// The part of the [`drift`](Self::drift) that no constant can stand for, rad/s².
    pub fn unsteady_drift(&self) -> f64 {
        UNSTEADY * self.drift()
    }

    /// The periodic effect of the tides, as a share of the radius or of the mean motion.
    fn tidal_periodic(&self) -> f64 {
        2.0 * self.tidal_turn / self.mean_motion
    }

    fn periodic(&self) -> f64 {
        GRAVITY_PERIODIC + self.tidal_periodic()
    }

    /// In rad/s.
    fn turn(&self) -> f64 {
        SLOW_TURN + SECOND_ORDER * self.short_period * self.mean_motion + self.tidal_turn
    }

    /// The rate of change of the mean motion, from drag or resonance, rad/s².
    pub fn drift(&self) -> f64 {
        let density = ((DRAG_HEIGHT - self.perigee_height) / SCALE_HEIGHT).min(2.0).exp();
        // An eccentric orbit meets the air only near its perigee.
        let drag = self.lightness * DRAG * density / (1.0 + 4.0 * self.eccentricity.sqrt());
        let is_resonant = self.mean_motion < RESONANT_REVOLUTIONS * TAU / DAY;
        (drag + AIRLESS_DRIFT[usize::from(!is_resonant)]) * self.mean_motion / DAY
    }

    /// The error of the osculating plane, rad, and of the eccentricity vector, after some seconds.
    pub fn shape(&self, seconds: f64) -> f64 {
        self.periodic() + self.short_period + self.turn() * seconds.abs()
    }

    /// The error of the mean motion after some seconds, rad/s.
    pub fn motion(&self, seconds: f64) -> f64 {
        (GRAVITY_MOTION + self.tidal_periodic()) * self.mean_motion + self.drift() * seconds.abs()
    }

    /// The lead along the orbit that this builds up, rad.
    fn lead(&self, seconds: f64) -> f64 {
        self.motion(seconds / 2.0) * seconds.abs()
    }

    /// The error of the osculating mean longitude after some seconds, rad. An error in the eccentricity counts twice.
    pub fn phase(&self, seconds: f64) -> f64 {
        2.0 * self.shape(seconds) + self.lead(seconds)
    }

    /// The slow errors that a fit over so many seconds cannot absorb, as a share of the radius: the root mean square
    /// of a line about its mean, and of a parabola about its best line.
    pub fn after_fit(&self, seconds: f64) -> f64 {
        self.turn() * seconds / 12_f64.sqrt() + self.drift() * seconds * seconds / 2.0 / 180_f64.sqrt()
    }

    /// The density of white acceleration noise that gives the same lead, km/s^1.5. Its sigma along the track is
    /// `sqrt(3) density t^1.5`.
    pub fn noise_density(&self, seconds: f64) -> f64 {
        let (axis, seconds) =
            ((MU_EARTH / self.mean_motion.powi(2)).cbrt(), seconds.abs().max(self.mean_motion.recip()));
        axis * self.lead(seconds) / (3.0 * seconds.powi(3)).sqrt()
    }
}
