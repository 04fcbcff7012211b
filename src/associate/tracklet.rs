//! A short optical track as a direction and its rate (the attributable of Milani et al. 2004).

use nalgebra::{DMatrix, Vector3};

use crate::astro::vector::{along, dot, norm, offset, scaled};
use crate::astro::{Epoch, State};
use crate::estimate::GATE_SIGMAS;
use crate::observe::{AnyObservation, AnyTrack, Sighting};
use crate::taylor::Real;

/// How far from the middle instant a quadratic in time still gives the angular rate.
const REACH: ArcLimit = ArcLimit { radians: 0.045, seconds: 900.0 };
/// The middle instant's two neighbours are used up to this angle from it, rad, at the price of a rougher rate.
const MAX_STEP: f64 = 0.4;

struct ArcLimit {
    radians: f64,
    seconds: f64,
}

/// The geometric sequence `first * ratio^k`, for `k` below `count`: a grid of trial distances.
pub(super) struct Geometric {
    pub first: f64,
    pub ratio: f64,
    pub count: usize,
}

/// An attributable: a unit direction and its rate, 1/s, as seen from the sensor's state `origin`.
#[derive(Clone, Debug)]
pub(super) struct Tracklet {
    /// The index of its track.
    pub track: usize,
    /// Whether it covers all of its track, which then holds no more information than the attributable.
    pub is_whole: bool,
    /// The mean of its time tags.
    pub epoch: Epoch,
    pub origin: State,
    pub direction: Vector3<f64>,
    pub rate: Vector3<f64>,
    /// Sigmas of the direction, rad, and of its rate, rad/s.
    pub sigmas: [f64; 2],
}

impl Tracklet {
    /// The attributable at the middle of track number `index`. `None` unless the track has only directions, and one
    /// sensor measured two instants or more there.
    pub fn of(index: usize, track: &AnyTrack) -> Option<Self> {
        let sighting = |seen: &AnyObservation| {
            seen.sighting().filter(|_| seen.measurements().iter().all(|m| m.quantity.is_angle()))
        };
        let all = track.observations().iter().map(sighting).collect::<Option<Vec<_>>>()?;
        let middle = *all.get(all.len() / 2)?;
        let apart = |other: &Sighting| other.direction.angle(&middle.direction);
        let neighbours = all.iter().skip((all.len() / 2).saturating_sub(1)).take(3);
        let reach = neighbours.map(apart).filter(|&angle| angle < MAX_STEP).fold(REACH.radians, f64::max);
        let is_near = |other: &&Sighting| {
            let (seconds, moved) =
                ((other.epoch - middle.epoch).abs(), (other.origin.position - middle.origin.position).norm());
            // Exclude other sites, which lie farther off than this sensor can have moved.
            moved <= 2.0 * middle.origin.velocity.norm() * seconds && apart(other) <= reach && seconds < REACH.seconds
        };
        let near: Vec<_> = all.iter().filter(is_near).copied().collect();
        (near.first()?.epoch < near.last()?.epoch).then(|| Self::through(index, &near, near.len() == all.len()))?
    }

    /// That of a track, among some in the order of their tracks.
    pub fn find(all: &[Self], track: usize) -> Option<&Self> {
        all.binary_search_by_key(&track, |own| own.track).ok().map(|place| &all[place])
    }

    /// Fits a quadratic in time to the directions, or a line if there are only two instants.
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
        // The rate's truncation error: the first neglected term, for motion along a straight line.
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

    /// The object's state for a given range, km, and range rate, km/s.
    pub fn state<T: Real>(&self, range: T, range_rate: T) -> State<T> {
        State {
            position: Vector3::from_fn(|k, _| range * self.direction[k] + self.origin.position[k]),
            velocity: Vector3::from_fn(|k, _| {
                range_rate * self.direction[k] + range * self.rate[k] + self.origin.velocity[k]
            }),
        }
    }

    /// The range and range rate of a state, projected on the tracklet's direction.
    pub fn ranging<T: Real>(&self, state: &State<T>) -> [T; 2] {
        let [line, motion] = self.relative(state);
        [along(&line, &self.direction), along(&motion, &self.direction)]
    }

    fn relative<T: Real>(&self, state: &State<T>) -> [Vector3<T>; 2] {
        [offset(&state.position, &-self.origin.position), offset(&state.velocity, &-self.origin.velocity)]
    }

    /// The attributable of a state less this one: two angles on the sky, rad, and then their rates, rad/s.
    pub fn misses<T: Real>(&self, state: &State<T>) -> [T; 4] {
        let [line, motion] = self.relative(state);
        let nearness = norm(&line).recip();
        let seen = scaled(&line, &nearness);
        let rate = scaled(&(motion - scaled(&seen, &dot(&seen, &motion))), &nearness);
        // A stereographic projection, so that the opposite direction does not also give zero.
        let stretch = (along(&seen, &self.direction) + 1.0).recip() * 2.0;
        let first = self.direction.cross(&Vector3::ith(self.direction.iamin(), 1.0)).normalize();
        let axes = [first, self.direction.cross(&first)];
        let ([x, y], [u, v]) = (
            axes.map(|axis| along(&seen, &axis) * stretch),
            axes.map(|axis| along(&rate, &axis) - self.rate.dot(&axis)),
        );
        [x, y, u, v]
    }

    /// Whether a state appears within `angle`, rad, of the tracklet, with its angular rate matching to the fraction
    /// `share`, plus noise.
    pub fn is_near(&self, state: &State, angle: f64, share: f64) -> bool {
        let [x, y, u, v] = self.misses(state);
        x * x + y * y < angle * angle && u.hypot(v) < share * self.rate.norm() + GATE_SIGMAS * self.sigmas[1]
    }

    /// Reciprocal sigmas for [`misses`](Self::misses), with a model error of `floor`, rad, added in quadrature.
    pub fn weights(&self, floor: f64) -> [f64; 4] {
        /// A short-period error of ε rad changes the angular rate by a few times ε, as a fraction of that rate.
        const OF_RATE: f64 = 3.0;
        let (angle, rate) = (self.sigmas[0].hypot(floor), self.sigmas[1].hypot(OF_RATE * floor * self.rate.norm()));
        [angle, angle, rate, rate].map(f64::recip)
    }
}
