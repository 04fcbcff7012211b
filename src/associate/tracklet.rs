//! A short optical track as a direction and its rate (the attributable of Milani et al. 2004).

use nalgebra::{DMatrix, Vector3};

use crate::astro::vector::{along, dot, norm, offset, scaled};
use crate::astro::{Epoch, State};
use crate::estimate::GATE_SIGMAS;
use crate::observe::{AnyObservation, AnyTrack, Sighting};
use crate::taylor::Real;

/// Farther from the middle than this angle, rad, or this time, s, a parabola no longer gives the rate.
const REACH: (f64, f64) = (0.045, 900.0);
/// The next instants count up to this angle, rad, at the price of a rougher rate.
const MAX_STEP: f64 = 0.4;

#[derive(Clone, Debug)]
pub(super) struct Tracklet {
    /// The index of its track.
    pub track: usize,
    /// Whether it is all of its track, which is then too short for more.
    pub is_whole: bool,
    /// The mean of its time tags.
    pub epoch: Epoch,
    pub origin: State,
    pub direction: Vector3<f64>,
    pub rate: Vector3<f64>,
    /// Of the direction, rad, and of its rate, rad/s.
    pub sigmas: [f64; 2],
}

impl Tracklet {
    /// From the middle of a track. `None` unless one sensor measured only directions there, at two instants or more.
    pub fn of(index: usize, track: &AnyTrack) -> Option<Self> {
        let sighting = |seen: &AnyObservation| {
            seen.sighting().filter(|_| seen.measurements().iter().all(|m| m.quantity.is_angle()))
        };
        let all = track.observations().iter().map(sighting).collect::<Option<Vec<_>>>()?;
        let middle = *all.get(all.len() / 2)?;
        let apart = |other: &Sighting| other.direction.angle(&middle.direction);
        let neighbours = all.iter().skip((all.len() / 2).saturating_sub(1)).take(3);
        let reach = neighbours.map(apart).filter(|&angle| angle < MAX_STEP).fold(REACH.0, f64::max);
        let is_near = |other: &&Sighting| {
            let (seconds, moved) =
                ((other.epoch - middle.epoch).abs(), (other.origin.position - middle.origin.position).norm());
            // A second site would be farther off than the first can move.
            moved <= 2.0 * middle.origin.velocity.norm() * seconds && apart(other) <= reach && seconds < REACH.1
        };
        let near: Vec<_> = all.iter().filter(is_near).copied().collect();
        (near.first()?.epoch < near.last()?.epoch).then(|| Self::through(index, &near, near.len() == all.len()))?
    }

    fn through(track: usize, all: &[Sighting], is_whole: bool) -> Option<Self> {
        let (start, count) = (all[0].epoch, all.len());
        let epoch = start + all.iter().map(|one| one.epoch - start).sum::<f64>() / count as f64;
        let (unit, terms) = (epoch - start, all.chunk_by(|a, b| a.epoch == b.epoch).count().min(3));
        let powers = DMatrix::from_fn(count, terms, |k, power| ((all[k].epoch - epoch) / unit).powi(power as i32));
        let weights = powers.tr_mul(&powers).try_inverse()? * powers.transpose();
        let term = |power: usize, of: fn(&Sighting) -> Vector3<f64>| -> Vector3<f64> {
            all.iter().enumerate().map(|(k, one)| of(one) * weights[(power, k)]).sum()
        };
        let series: Vec<_> = (0..terms).map(|power| term(power, |one| one.direction)).collect();
        let fitted =
            |k: usize| series.iter().enumerate().map(|(power, c)| c * powers[(k, power)]).sum::<Vector3<f64>>();
        let squares: f64 = all.iter().enumerate().map(|(k, one)| (one.direction - fitted(k)).norm_squared()).sum();
        let scatter = (squares / (2 * (count - terms)).max(1) as f64).sqrt();
        let sigma = all.iter().fold(scatter, |most, one| most.max(one.sigma));
        let (direction, rate) = (series[0].normalize(), series[1] / unit);
        // The first term that is left out, for motion along a straight line.
        let truncation = rate.norm() * (rate.norm() * unit).powi(2) / 3.0;
        let own = Self {
            track,
            is_whole,
            epoch,
            origin: State {
                position: term(0, |one| one.origin.position),
                velocity: term(0, |one| one.origin.velocity),
            },
            direction,
            rate: rate - direction * direction.dot(&rate),
            sigmas: [sigma * weights.row(0).norm(), (sigma * weights.row(1).norm() / unit).hypot(truncation)],
        };
        own.sigmas.iter().all(|&sigma| sigma > 0.0 && sigma.is_finite()).then_some(own)
    }

    /// The object's state if it is so far away, and recedes so fast.
    pub fn state<T: Real>(&self, range: T, range_rate: T) -> State<T> {
        State {
            position: Vector3::from_fn(|k, _| range * self.direction[k] + self.origin.position[k]),
            velocity: Vector3::from_fn(|k, _| {
                range_rate * self.direction[k] + range * self.rate[k] + self.origin.velocity[k]
            }),
        }
    }

    /// The range and its rate, of an object in some state.
    pub fn ranging<T: Real>(&self, state: &State<T>) -> [T; 2] {
        let [line, motion] = self.relative(state);
        [along(&line, &self.direction), along(&motion, &self.direction)]
    }

    fn relative<T: Real>(&self, state: &State<T>) -> [Vector3<T>; 2] {
        [offset(&state.position, &-self.origin.position), offset(&state.velocity, &-self.origin.velocity)]
    }

    /// What the sensor would see of a state, less what it saw: two angles, and then their rates.
    pub fn misses<T: Real>(&self, state: &State<T>) -> [T; 4] {
        let [line, motion] = self.relative(state);
        let nearness = norm(&line).recip();
        let seen = scaled(&line, &nearness);
        let rate = scaled(&(motion - scaled(&seen, &dot(&seen, &motion))), &nearness);
        // Stereographic, so that the opposite direction is no fit.
        let stretch = (along(&seen, &self.direction) + 1.0).recip() * 2.0;
        let first = self.direction.cross(&Vector3::ith(self.direction.iamin(), 1.0)).normalize();
        let axes = [first, self.direction.cross(&first)];
        let ([x, y], [u, v]) = (
            axes.map(|axis| along(&seen, &axis) * stretch),
            axes.map(|axis| along(&rate, &axis) - self.rate.dot(&axis)),
        );
        [x, y, u, v]
    }

    /// Whether an object in some state is within an angle of it, and moves alike to a share of its rate.
    pub fn is_near(&self, state: &State, angle: f64, share: f64) -> bool {
        let [x, y, u, v] = self.misses(state);
        x * x + y * y < angle * angle && u.hypot(v) < share * self.rate.norm() + GATE_SIGMAS * self.sigmas[1]
    }

    /// Its sigmas for [`misses`](Self::misses), under a model that errs by an angle `floor`.
    pub fn weights(&self, floor: f64) -> [f64; 4] {
        /// An error that comes and goes within a revolution changes the rate by a few times its own size.
        const OF_RATE: f64 = 3.0;
        let (angle, rate) = (self.sigmas[0].hypot(floor), self.sigmas[1].hypot(OF_RATE * floor * self.rate.norm()));
        [angle, angle, rate, rate].map(f64::recip)
    }
}
