//! The gate: a quick test, with no propagation, that rules out pairs of tracks whose mean motion, plane or phase
//! differ.

use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

use super::tracklet::{Geometric, Tracklet};
use crate::astro::constants::MU_EARTH;
use crate::astro::vector::{along, dot, norm, scaled};
use crate::astro::{Coordinates, EarthOrientation, Epoch, State, wrap_near};
use crate::dynamics::{Neglected, StandIn};
use crate::estimate::{Dual, GATE_SIGMAS};
use crate::taylor::map;

/// An orbit is gated only if the relative sigma of its mean motion is below this.
const MAX_MOTION_SIGMA: f64 = 0.1;

/// The quantities of an orbit that are constant, or advance steadily, under the stand-in. Pairs are a value and its
/// sigma.
pub(super) struct Invariants {
    epoch: Epoch,
    /// The mean motion that the conserved energy gives.
    motion: (f64, f64),
    /// The plane's unit normal, which precesses about `pole`.
    normal: (Vector3<f64>, f64),
    /// The size of the angular momentum, km²/s.
    momentum: f64,
    pole: Vector3<f64>,
    node_rate: (f64, f64),
    /// The unit vector in the plane at the mean argument of latitude: where the object would be on a circular orbit.
    mean_direction: (Vector3<f64>, f64),
    /// How much faster than `motion` that vector turns within the precessing plane, rad/s.
    phase_drift: f64,
    neglected: Neglected,
}

impl Invariants {
    /// `None` for an unbound orbit, or one so uncertain that its sigmas mean little.
    pub fn of(stand_in: StandIn, state: &State, epoch: Epoch, covariance: &Matrix6<f64>) -> Option<Self> {
        let (pole, x) =
            (EarthOrientation::default().frame(epoch).pole(), State::from(Dual::variables(state.to_array())));
        let sigma = |q: &Dual| (covariance * Vector6::from(q.gradient())).dot(&Vector6::from(q.gradient())).sqrt();
        let spread = |v: &Vector3<Dual>| {
            let slopes = map::jacobian(&<[Dual; 3]>::from(*v));
            (v.map(|c| c.value()), Matrix3::trace(&(slopes * covariance * slopes.transpose())).sqrt())
        };
        let (radius, momentum) = (norm(&x.position), x.momentum());
        let (motion, normal) = (stand_in.mean_motion(&x, &pole), scaled(&momentum, &norm(&momentum).recip()));
        // Only the anomaly's secular rate needs the eccentricity, and `motion` already includes it; so pass η = 1.
        let rates = stand_in.secular_rates(dot(&momentum, &momentum) / MU_EARTH, 1.0.into(), along(&normal, &pole));
        let (node_rate, phase_drift) = (motion * rates.node, motion.value() * rates.perigee.value());
        // The equation of the centre: the true longitude less the mean one.
        let longitude = |coordinates: Coordinates| coordinates.of(&x)[5];
        let centre =
            longitude(Coordinates::modified_equinoctial(state)) - longitude(Coordinates::alternate_equinoctial(state));
        let (radial, (sin, cos)) = (scaled(&x.position, &radius.recip()), centre.sin_cos());
        let mean_direction = spread(&(scaled(&radial, &cos) - scaled(&normal.cross(&radial), &sin)));

        let motion = (motion.value(), sigma(&motion));

        let is_usable = motion.1 < MAX_MOTION_SIGMA * motion.0 && mean_direction.1.is_finite();
        is_usable.then(|| Self {
            epoch,
            motion,
            normal: spread(&normal),
            momentum: state.momentum().norm(),
            pole,
            node_rate: (node_rate.value(), sigma(&node_rate)),
            mean_direction,
            phase_drift,
            neglected: stand_in.neglected(state).if_light(),
        })
    }

    pub fn motion_sigma(&self) -> f64 {
        self.motion.1
    }

    /// Whether some range and range rate give a tracklet this orbit's angular momentum vector, after precession.
    fn admits_tracklet(&self, tracklet: &Tracklet) -> bool {
        /// The ranges that are tried, km. Between two of them, the momentum changes by less than `SHARE`.
        const RANGES: Geometric = Geometric { first: 150.0, ratio: 1.08, count: 110 };
        /// Mismatch allowed in the angular momentum besides noise, as a fraction of it.
        const SHARE: f64 = 0.12;
        let seconds = tracklet.epoch - self.epoch;
        let normal = nalgebra::Rotation3::new(self.pole * (self.node_rate.0 * seconds)) * self.normal.0;
        let doubt = self.normal.1.hypot(self.node_rate.1 * seconds).hypot(self.motion.1 / self.motion.0);
        (0..RANGES.count as i32).map(|k| RANGES.first * RANGES.ratio.powi(k)).any(|range| {
            // The unknown range rate changes the momentum along `free`, so that component of the miss is removed.
            let still = tracklet.state(range, 0.0);
            let (miss, free) = (still.momentum() - normal * self.momentum, still.position.cross(&tracklet.direction));
            let left = miss - free * (miss.dot(&free) / free.norm_squared().max(f64::MIN_POSITIVE));
            let noise = doubt + tracklet.sigmas[1] * range * still.position.norm() / self.momentum;
            left.norm() < (SHARE + GATE_SIGMAS * noise) * self.momentum
        })
    }

    /// Whether two orbits agree in mean motion, plane and phase, within the gate.
    fn admits(&self, other: &Self) -> bool {
        let seconds = other.epoch - self.epoch;
        let best = if self.motion.1 < other.motion.1 { self } else { other };
        let motion_sigma = self.motion.1.hypot(other.motion.1) + best.neglected.motion(seconds);
        if (self.motion.0 - other.motion.0).abs() > GATE_SIGMAS * motion_sigma {
            return false;
        }
        let turn = nalgebra::Rotation3::new(self.pole * (best.node_rate.0 * seconds));
        let plane_sigma = self.normal.1.hypot(other.normal.1).hypot(best.node_rate.1 * seconds);
        if (turn * self.normal.0 - other.normal.0).norm() > GATE_SIGMAS * (plane_sigma + best.neglected.shape(seconds))
        {
            return false;
        }
        // The phase is compared modulo a revolution. With a sigma near one radian, any phase passes.
        let (from, to) = (turn * self.mean_direction.0, other.mean_direction.0);
        let lag = wrap_near(
            other.normal.0.dot(&from.cross(&to)).atan2(from.dot(&to)) - (best.motion.0 + best.phase_drift) * seconds,
            0.0,
        );
        let phase_sigma = self.mean_direction.1.hypot(other.mean_direction.1).hypot(best.motion.1 * seconds);
        lag.abs() < GATE_SIGMAS * (phase_sigma + best.neglected.phase(seconds))
    }
}

/// What the gate knows of a usable track. A track with neither field passes with any other.
#[derive(Clone, Copy)]
pub(super) struct Gated<'a> {
    pub invariants: Option<&'a Invariants>,
    pub tracklet: Option<&'a Tracklet>,
}

impl Gated<'_> {
    fn admits(self, other: Self) -> bool {
        let [own, theirs] = [self, other].map(|one| one.tracklet.filter(|tracklet| tracklet.is_whole));
        match (own.or(theirs), self.invariants, other.invariants) {
            // Pairs of tracklets are left to the optical linker.
            (Some(_), ..) if self.tracklet.is_some() && other.tracklet.is_some() => false,
            (Some(short), long, _) if own.is_none() => long.is_none_or(|long| long.admits_tracklet(short)),
            (Some(short), _, long) => long.is_none_or(|long| long.admits_tracklet(short)),
            (None, Some(own), Some(theirs)) => own.admits(theirs),
            (None, ..) => self.tracklet.is_none() || other.tracklet.is_none(),
        }
    }
}

/// Indices of the pairs of tracks that pass the gate. An unusable track is `None`.
pub(super) fn pairs(tracks: &[Option<Gated>]) -> Vec<[usize; 2]> {
    // A comparison takes nanoseconds, so even all pairs of 100,000 tracks cost less than their fits.
    let usable: Vec<_> = tracks.iter().enumerate().filter_map(|(index, track)| Some((index, (*track)?))).collect();
    let mut pairs = Vec::new();
    for (position, &(index, own)) in usable.iter().enumerate() {
        let admitted = usable[position + 1..].iter().filter(|(_, other)| own.admits(*other));
        pairs.extend(admitted.map(|&(other, _)| [index, other]));
    }
    pairs
}
