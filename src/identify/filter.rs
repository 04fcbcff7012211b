//! A geometric gate: whether an object can be near a track at all. A test takes nanoseconds.

use nalgebra::Vector3;

use super::smoothness::{Smoothness, core};
use super::tube::{DIP, Margins, Station, TUBE_SECONDS, Tube};
use crate::astro::constants::LIGHT_SPEED;
use crate::astro::{Epoch, State};
use crate::estimate::{GROSS_SIGMAS, spread, term};
use crate::observe::{Observation, Observer, Offset, Quantity, Sighting, Track, predict};

/// Instants of a track that are tested. If there are this many, one may fail, as a blunder would.
const INSTANTS: usize = 3;

/// One observation, with the geometry that the tests need.
struct TestedInstant<'a, O> {
    seen: &'a Observation<O>,
    sighting: Option<Sighting>,
    station: Option<Station>,
    /// How far off its clock may be, s.
    lag: f64,
    /// That of each measurement, with any offset.
    sigmas: Vec<f64>,
}

/// The sigma of any offset in one of an observation's quantities.
fn offset_sigma<O: Observer>(seen: &Observation<O>, quantity: Quantity) -> f64 {
    let carrier = seen.observer.carrier().filter(|_| quantity == Quantity::Frequency).unwrap_or(0.0);
    seen.observer.offset_sigma(Offset::Bias(quantity)).unwrap_or(0.0).hypot(carrier * term::Kind::Offset.sigma())
}

impl<'a, O: Observer> TestedInstant<'a, O> {
    fn new(seen: &'a Observation<O>) -> Self {
        Self {
            seen,
            sighting: seen.sighting().map(|line| {
                let angles = seen.measurements().iter().filter(|m| m.quantity.is_angle());
                Sighting { sigma: angles.map(|m| offset_sigma(seen, m.quantity)).fold(line.sigma, f64::hypot), ..line }
            }),
            lag: GROSS_SIGMAS * seen.observer.offset_sigma(Offset::Clock).unwrap_or(0.0),
            station: seen
                .observer
                .station(seen.epoch)
                .map(|place| Station { up: place.normalize(), radius: place.norm() }),
            sigmas: seen
                .measurements()
                .iter()
                .map(|m| m.sigma().unwrap_or(0.0).hypot(offset_sigma(seen, m.quantity)))
                .collect(),
        }
    }

    /// How far its one measurement is from that of an object at rest overhead, which leaves out any ramp of the carrier. NaN
    /// unless the sensor is on the ground.
    fn doppler(&self) -> f64 {
        let mut miss = f64::NAN;
        if let Some(Station { up, radius }) = &self.station {
            let overhead = State { position: up * (2.0 * radius), velocity: Vector3::zeros() };
            predict(&self.seen.observer, self.seen.epoch, self.seen.measurements(), &overhead, |m, &value| {
                miss = m.miss(value)
            });
        }
        miss
    }

    /// Whether an object in the tube may be in view, by the tests that need no propagation.
    #[inline]
    fn may_see(&self, tube: &Tube) -> bool {
        let margins = tube.widened(tube.margins, (self.seen.epoch, self.lag));
        let rises = || self.station.as_ref().is_none_or(|station| tube.rises(station, self.seen.epoch, margins));
        self.sighting.as_ref().map_or_else(rises, |sighting| tube.crosses(sighting, margins))
    }

    /// Whether an object within some margins of the tube could give this observation. `visit` gets the miss of any Doppler
    /// measurement, and the room that the margins give it.
    fn admits(&self, tube: &Tube, margins: Margins, visit: &mut impl FnMut(f64, f64)) -> bool {
        let at = self.seen.epoch;
        let Some((state, reach)) = tube.at(at, tube.widened(margins, (at, self.lag))) else { return false };
        if let Some(sighting) = &self.sighting {
            let line = state.position - sighting.origin.position;
            let ahead = line.dot(&sighting.direction).max(0.0);
            return (line - sighting.direction * ahead).norm() < reach + GROSS_SIGMAS * sighting.sigma * ahead;
        }
        let Some(Station { up, radius }) = &self.station else { return true };
        let line = state.position - up * *radius;
        let range = line.norm();
        let mut is_near = line.dot(up) > -reach - DIP * range;
        if is_near {
            let mut sigmas = self.sigmas.iter();
            predict(&self.seen.observer, self.seen.epoch, self.seen.measurements(), &state, |m, &value| {
                // Twice, for the two legs of a bistatic radar.
                let room = match m.doppler_scale() {
                    Some(scale) => 2.0 * reach * scale * state.velocity.norm() / range,
                    None if m.quantity == Quantity::Range => 2.0 * reach,
                    None => f64::INFINITY,
                };
                is_near &= sigmas.next().is_some_and(|sigma| m.miss(value).abs() < room + GROSS_SIGMAS * sigma);
                m.doppler_scale().into_iter().for_each(|_| visit(m.miss(value), room));
            });
        }
        is_near
    }
}

/// The middle half of one sensor's Doppler curve. An unknown frequency hides each single value, but not their differences.
struct Curve<'a, O> {
    /// Its first, its last and its middle instant.
    instants: [TestedInstant<'a, O>; 3],
    /// How far through the time between the first two the middle one is.
    share: f64,
    /// The most that noise, a blunder and the transmitter's bends add to one value, and its drift to their difference.
    room: f64,
    drift: f64,
    /// The least change of a range rate in a second that could give it, km/s². No high object gives that of a low pass.
    range_acceleration: f64,
}

impl<'a, O: Observer> Curve<'a, O> {
    fn new(near: &[&'a Observation<O>]) -> Option<Self> {
        let inner = &near[core(near.len())];
        let Smoothness { jump, noise, scale } = Smoothness::of(inner)?;
        let seconds = near[near.len() - 1].epoch - near[0].epoch;
        let [drift, bend] = term::wander(seconds).map(|own| own * LIGHT_SPEED * scale);
        let places = [0, inner.len() - 1, inner.len() / 2];
        let [start, end, middle] = places.map(|k| inner[k].epoch - inner[0].epoch);
        let (room, drift) = (jump + GROSS_SIGMAS * noise.hypot(bend), GROSS_SIGMAS * drift * (end - start));
        let instants = places.map(|k| TestedInstant::new(inner[k]));
        // A bistatic radar has two legs.
        let of_one_leg = ((instants[1].doppler() - instants[0].doppler()).abs() - 2.0 * room - drift) / (2.0 * scale);
        Some(Self {
            range_acceleration: (of_one_leg / (end - start)).max(0.0),
            instants,
            share: (middle - start) / (end - start),
            room,
            drift,
        })
    }

    fn admits(&self, tube: &Tube) -> bool {
        tube.range_acceleration > self.range_acceleration
            && self.instants.iter().all(|own| own.may_see(tube))
            && self.admits_part(tube, tube.margins)
    }

    /// An error along the track is the same at every instant. So the tube is halved until that error is the lesser one.
    fn admits_part(&self, tube: &Tube, margins: Margins) -> bool {
        let halves = || tube.halves(margins, self.instants[0].seen.epoch);
        self.admits_whole(tube, margins)
            && halves().is_none_or(|halves| halves.into_iter().any(|half| self.admits_part(tube, half)))
    }

    fn admits_whole(&self, tube: &Tube, margins: Margins) -> bool {
        let miss = |k: usize| {
            let mut found = (0.0, f64::INFINITY);
            self.instants[k].admits(tube, margins, &mut |miss, room| found = (miss, room + self.room)).then_some(found)
        };
        let Some((first, last)) = miss(0).and_then(|first| Some((first, miss(1)?))) else { return false };
        let between = |first: f64, last: f64| first + (last - first) * self.share;
        (last.0 - first.0).abs() <= first.1 + last.1 + self.drift
            && miss(2)
                .is_some_and(|middle| (middle.0 - between(first.0, last.0)).abs() <= middle.1 + first.1.max(last.1))
    }
}

/// The gate for one track, from a few instants near its middle.
pub(crate) struct Filter<'a, O> {
    pub epoch: Epoch,
    instants: Vec<TestedInstant<'a, O>>,
    curve: Option<Curve<'a, O>>,
}

impl<'a, O: Observer> Filter<'a, O> {
    pub fn new(track: &'a Track<O>) -> Option<Self> {
        let all = track.observations();
        let epoch = all.get(all.len() / 2)?.epoch;
        let near: Vec<_> = all.iter().filter(|seen| (seen.epoch - epoch).abs() < TUBE_SECONDS / 4.0).collect();
        let instants = spread(near.len(), INSTANTS).map(|k| TestedInstant::new(near[k])).collect();
        Some(Self { epoch, instants, curve: Curve::new(&near) })
    }

    /// Whether an object in the tube could give the track.
    pub fn admits(&self, tube: &Tube) -> bool {
        let spare = usize::from(self.instants.len() == INSTANTS);
        let fails = |own: &&TestedInstant<O>| !(own.may_see(tube) && own.admits(tube, tube.margins, &mut |_, _| {}));
        self.curve.as_ref().is_none_or(|curve| curve.admits(tube))
            && self.instants.iter().filter(fails).nth(spare).is_none()
    }
}
