//! A two-body orbit that stands in for an object near one time, and the quickest tests of where it can be seen.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use crate::astro::constants::{EARTH_RADIUS, EARTH_SPIN, MU_EARTH};
use crate::astro::{Conic, Epoch, State};
use crate::estimate::GROSS_SIGMAS;
use crate::observe::Sighting;

/// Time, s, for which a two-body orbit stands in for an object on each side of its epoch.
pub(super) const TUBE_SECONDS: f64 = 3600.0;
/// The error of two-body motion after that time, as a fraction of the orbit's radius.
const TUBE_ERROR: f64 = 0.025;
/// Refraction and the Earth's flattening let a sensor see this far below its geocentric horizon, rad.
pub(super) const DIP: f64 = 0.015;

/// How far an object may be from a two-body orbit.
#[derive(Clone, Copy)]
pub(super) struct Margins {
    /// How late it is, s, give or take `seconds`.
    late: f64,
    seconds: f64,
    /// How far off the path it may be, as a fraction of its radius.
    aside: f64,
}

/// A two-body orbit with margins along and across its track, which holds an object for an hour or two.
pub(crate) struct Tube {
    state: State,
    epoch: Epoch,
    conic: Conic<f64>,
    normal: Vector3<f64>,
    /// The direction of the object at `epoch`, and the one a quarter of a turn ahead.
    axes: [Vector3<f64>; 2],
    /// rad/s
    mean_motion: f64,
    /// The most that the object may stray from an even motion at that rate, rad.
    unevenness: f64,
    /// Radii of perigee and apogee, km.
    radii: [f64; 2],
    /// The most that its range rate from the ground changes in a second, km/s².
    pub(super) range_acceleration: f64,
    /// Those at `epoch`.
    pub(super) margins: Margins,
}

impl Tube {
    /// For errors of up to `along` and `across` the track, as geocentric angles, rad.
    pub fn new(state: State, epoch: Epoch, [along, across]: [f64; 2]) -> Option<Self> {
        let (period, perigee) = (state.period()?, state.perigee_radius());
        let (normal, outward) = (state.momentum().normalize(), state.position.normalize());
        // The true anomaly is within `2 e (1 + e)` of the mean one, at the start and at the end.
        let eccentricity = 1.0 - perigee * state.inverse_axis();
        // That is `v² / ρ` from the line of sight's turn, and gravity. The site adds its speed, and its pull to the axis.
        let (lowest, site_speed) = (perigee * (1.0 - across - TUBE_ERROR), EARTH_SPIN * EARTH_RADIUS);
        let speed = state.momentum().norm() / lowest + site_speed;
        Some(Self {
            range_acceleration: speed * speed / (lowest - EARTH_RADIUS).max(0.0)
                + MU_EARTH / (lowest * lowest)
                + EARTH_SPIN * site_speed,
            conic: Conic::through(&state, MU_EARTH),
            normal,
            axes: [outward, normal.cross(&outward)],
            mean_motion: TAU / period,
            unevenness: 4.0 * eccentricity * (1.0 + eccentricity),
            radii: [perigee, 2.0 / state.inverse_axis() - perigee],
            margins: Margins { late: 0.0, seconds: along / TAU * period, aside: across },
            state,
            epoch,
        })
    }

    /// Some margins as they are at another time, for a sensor whose clock may be off by `lag`, s, in which the Earth turns too.
    pub(super) fn widened(&self, margins: Margins, (at, lag): (Epoch, f64)) -> Margins {
        let aside = margins.aside + TUBE_ERROR / TUBE_SECONDS * (at - self.epoch).abs() + EARTH_SPIN * lag;
        Margins { seconds: margins.seconds + lag, aside, ..margins }
    }

    /// The early and the late half of some margins; `None` unless at this time they are longer than they are wide.
    pub(super) fn halves(&self, margins: Margins, at: Epoch) -> Option<[Margins; 2]> {
        /// The shortest tube that is halved, rad, and the longest.
        const LENGTHS: [f64; 2] = [1e-3, 1.0];
        let (seconds, length) = (margins.seconds / 2.0, margins.seconds * self.mean_motion);
        let is_long = length > self.widened(margins, (at, 0.0)).aside.max(LENGTHS[0]) && length < LENGTHS[1];
        is_long.then(|| [seconds, -seconds].map(|shift| Margins { late: margins.late + shift, seconds, ..margins }))
    }

    /// Whether a line of sight may meet the orbital plane between the radii of perigee and apogee.
    pub(super) fn crosses(&self, sighting: &Sighting, Margins { aside, .. }: Margins) -> bool {
        let (height, climb) = (self.normal.dot(&sighting.origin.position), self.normal.dot(&sighting.direction));
        let (along, start) =
            (sighting.origin.position.dot(&sighting.direction), sighting.origin.position.norm_squared());
        let radii = [self.radii[0] * (1.0 - aside), self.radii[1] * (1.0 + aside)];
        let range = |radius: f64| (along * along + radius * radius - start).max(0.0).sqrt() - along;
        let [near, far] = radii.map(|radius| height + climb * range(radius).max(0.0));
        let room = (aside + GROSS_SIGMAS * sighting.sigma) * radii[1];
        // A sensor above the perigee may also meet those radii looking down, so it always passes.
        start > radii[0] * radii[0] || (near.min(far) < room && near.max(far) > -room)
    }

    /// Whether the object may be above a station's horizon at an epoch, without Kepler's equation. Every pair of an object
    /// and a track takes this test, so it has no branch and calls nothing.
    #[inline]
    pub(super) fn rises(&self, station: &Station, epoch: Epoch, Margins { seconds, aside, .. }: Margins) -> bool {
        // A direction `u` is above the horizon at the apogee's radius if `u · up` is over this.
        let least = station.radius / self.radii[1] - aside - DIP;
        let ([outward, ahead], angle) =
            (self.axes.map(|axis| axis.dot(&station.up)), self.mean_motion * (epoch - self.epoch));
        let (sin, cos) = rough_sin_cos(angle);
        // At its perigee the object moves by less than twice the apogee's radius a radian.
        let is_there = outward * cos + ahead * sin > least - self.unevenness - 2.0 * seconds * self.mean_motion;
        // Any part of the orbit, and the part where the object is.
        ((least < 0.0) | (outward * outward + ahead * ahead > least * least)) & (is_there | (angle.abs() > TAU))
    }

    /// The two-body state at an epoch, and how far from it the object may be, km.
    pub(super) fn at(&self, epoch: Epoch, Margins { late, seconds, aside }: Margins) -> Option<(State, f64)> {
        let state = self.conic.state(&self.state, &self.conic.advance(epoch - self.epoch - late)?);
        Some((state, seconds * state.velocity.norm() + aside * state.position.norm()))
    }
}

/// Good to 0.001 up to a whole turn: series for an eighth of the angle, which is then doubled three times.
#[inline]
fn rough_sin_cos(angle: f64) -> (f64, f64) {
    let (x, square) = (angle / 8.0, angle * angle / 64.0);
    let sin = x + x * square * (square * (1.0 / 120.0) - 1.0 / 6.0);
    let cos = 1.0 + square * (square * (1.0 / 24.0 - square * (1.0 / 720.0)) - 0.5);
    (0..3).fold((sin, cos), |(sin, cos), _| (2.0 * sin * cos, (cos - sin) * (cos + sin)))
}

/// Where a sensor stands: its direction from the Earth's centre, and its distance, km.
pub(super) struct Station {
    pub up: Vector3<f64>,
    pub radius: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rough_sine_and_cosine_hold_over_a_turn_each_way() {
        for angle in (-100..=100).map(|k| TAU * f64::from(k) / 100.0) {
            let (sin, cos) = rough_sin_cos(angle);
            assert!((sin - angle.sin()).hypot(cos - angle.cos()) < 1e-3, "{angle}");
        }
    }
}
