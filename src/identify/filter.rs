//! A geometric gate: whether an object can be near a track at all. A test takes nanoseconds.

use nalgebra::Vector3;

use super::offsets::BLUNDERS;
use super::smoothness::Smoothness;
use crate::astro::constants::{EARTH_SPIN, LIGHT_SPEED, MU_EARTH};
use crate::astro::{Conic, Epoch, State};
use crate::estimate::{GROSS_SIGMAS, spread, term};
use crate::observe::{Observation, Observer, Offset, Quantity, Sighting, Track, predict};

/// Time, s, for which a two-body orbit stands in for an object on each side of its epoch.
pub(super) const TUBE_SECONDS: f64 = 3600.0;
/// The error of two-body motion after that time, as a fraction of the orbit's radius.
const TUBE_ERROR: f64 = 0.025;
/// Instants of a track that are tested. If there are this many, one may fail, as a blunder would.
const INSTANTS: usize = 3;

/// A two-body orbit with margins along and across its track, which holds an object for an hour or two.
#[derive(Clone)]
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
    /// How early or late the object may be, s.
    seconds: f64,
    /// How far off the path it may be, as a fraction of its radius.
    aside: f64,
}

impl Tube {
    /// For errors of up to `along` and `across` the track, as geocentric angles, rad, and for use within `lease`
    /// seconds of `epoch`.
    pub fn new(state: State, epoch: Epoch, [along, across]: [f64; 2], lease: f64) -> Option<Self> {
        let (period, perigee) = (state.period()?, state.perigee_radius());
        let (normal, outward) = (state.momentum().normalize(), state.position.normalize());
        // The true anomaly is within `2 e (1 + e)` of the mean one, at the start and at the end.
        let eccentricity = 1.0 - perigee * state.inverse_axis();
        Some(Self {
            conic: Conic::through(&state, MU_EARTH),
            normal,
            axes: [outward, normal.cross(&outward)],
            mean_motion: std::f64::consts::TAU / period,
            unevenness: 4.0 * eccentricity * (1.0 + eccentricity),
            radii: [perigee, 2.0 / state.inverse_axis() - perigee],
            seconds: along / std::f64::consts::TAU * period,
            aside: across + TUBE_ERROR * lease / TUBE_SECONDS,
            state,
            epoch,
        })
    }

    /// For a sensor whose clock may be off by so many seconds, in which the Earth turns it too.
    fn mistimed(&self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds, aside: self.aside + EARTH_SPIN * seconds, ..self.clone() }
    }

    /// Its early and its late half; `None` unless it is much longer than it is wide.
    fn halves(&self) -> Option<[Self; 2]> {
        /// The shortest tube that is halved, rad, and the longest.
        const LENGTHS: [f64; 2] = [1e-3, 1.0];
        let (seconds, length) = (self.seconds / 2.0, self.seconds * self.mean_motion);
        let is_long = length > self.aside.max(LENGTHS[0]) && length < LENGTHS[1];
        is_long.then(|| [seconds, -seconds].map(|shift| Self { epoch: self.epoch + shift, seconds, ..self.clone() }))
    }

    /// Whether a line of sight may meet the orbital plane between the radii of perigee and apogee.
    fn crosses(&self, sighting: &Sighting) -> bool {
        let (height, climb) = (self.normal.dot(&sighting.origin.position), self.normal.dot(&sighting.direction));
        let (along, start) =
            (sighting.origin.position.dot(&sighting.direction), sighting.origin.position.norm_squared());
        let radii = [self.radii[0] * (1.0 - self.aside), self.radii[1] * (1.0 + self.aside)];
        let range = |radius: f64| (along * along + radius * radius - start).max(0.0).sqrt() - along;
        let [near, far] = radii.map(|radius| height + climb * range(radius).max(0.0));
        let room = (self.aside + GROSS_SIGMAS * sighting.sigma) * radii[1];
        // A sensor above the perigee may also meet those radii looking down, so it always passes.
        start > radii[0] * radii[0] || (near.min(far) < room && near.max(far) > -room)
    }

    /// Whether the object may be above a station's horizon at an epoch, by tests that need no Kepler's equation.
    fn rises(&self, station: &Vector3<f64>, epoch: Epoch) -> bool {
        // A direction `u` is above the horizon at the apogee's radius if `u · station` is over this.
        let (square, size) = (station.norm_squared(), station.norm());
        let least = square / self.radii[1] - self.aside * size;
        let [outward, ahead] = self.axes.map(|axis| axis.dot(station));
        // Any part of the orbit, and then the part where the object is.
        (least < 0.0 || outward * outward + ahead * ahead > least * least) && {
            let (sin, cos) = (self.mean_motion * (epoch - self.epoch)).sin_cos();
            // At its perigee the object moves by less than twice the apogee's radius a radian.
            outward * cos + ahead * sin > least - (self.unevenness + 2.0 * self.seconds * self.mean_motion) * size
        }
    }

    /// The two-body state at an epoch, and how far from it the object may be, km.
    fn at(&self, epoch: Epoch) -> Option<(State, f64)> {
        let state = self.conic.state(&self.state, &self.conic.advance(epoch - self.epoch)?);
        Some((state, self.seconds * state.velocity.norm() + self.aside * state.position.norm()))
    }
}

/// One observation, with the geometry that the tests need.
struct TestedInstant<'a, O> {
    seen: &'a Observation<O>,
    sighting: Option<Sighting>,
    station: Option<Vector3<f64>>,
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
            station: seen.observer.station(seen.epoch),
            sigmas: seen
                .measurements()
                .iter()
                .map(|m| m.sigma().unwrap_or(0.0).hypot(offset_sigma(seen, m.quantity)))
                .collect(),
        }
    }

    /// Whether an object in the tube could give this observation. The tests that need no propagation come first. `visit`
    /// gets the miss of any Doppler measurement, and the room that the tube gives it.
    fn admits(&self, tube: &Tube, visit: &mut impl FnMut(f64, f64)) -> bool {
        let mistimed;
        let tube = if self.lag > 0.0 {
            mistimed = tube.mistimed(self.lag);
            &mistimed
        } else {
            tube
        };
        let rises = || self.station.is_none_or(|station| tube.rises(&station, self.seen.epoch));
        if !self.sighting.as_ref().map_or_else(rises, |sighting| tube.crosses(sighting)) {
            return false;
        }
        let Some((state, reach)) = tube.at(self.seen.epoch) else { return false };
        if let Some(sighting) = &self.sighting {
            let line = state.position - sighting.origin.position;
            let ahead = line.dot(&sighting.direction).max(0.0);
            return (line - sighting.direction * ahead).norm() < reach + GROSS_SIGMAS * sighting.sigma * ahead;
        }
        let Some(station) = self.station else { return true };
        let line = state.position - station;
        let mut is_near = line.dot(&station) > -reach * station.norm();
        if is_near {
            let mut sigmas = self.sigmas.iter();
            predict(&self.seen.observer, self.seen.epoch, self.seen.measurements(), &state, |m, &value| {
                // Twice, for the two legs of a bistatic radar.
                let room = match m.doppler_scale() {
                    Some(scale) => 2.0 * reach * scale * state.velocity.norm() / line.norm(),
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
}

impl<'a, O: Observer> Curve<'a, O> {
    fn new(near: &[&'a Observation<O>]) -> Option<Self> {
        // A fit may reject a quarter of a track, and at either end that may part from the rest without a jump. A single
        // instant cannot.
        let ends = Some(near.len() / BLUNDERS).filter(|&ends| ends > 1).unwrap_or(0);
        let inner = &near[ends..near.len() - ends];
        let Smoothness { jump, noise, scale } = Smoothness::of(inner)?;
        let seconds = near[near.len() - 1].epoch - near[0].epoch;
        let [drift, bend] = term::wander(seconds).map(|own| own * LIGHT_SPEED * scale);
        let places = [0, inner.len() - 1, inner.len() / 2];
        let [start, end, middle] = places.map(|k| inner[k].epoch - inner[0].epoch);
        Some(Self {
            instants: places.map(|k| TestedInstant::new(inner[k])),
            share: (middle - start) / (end - start),
            room: jump + GROSS_SIGMAS * noise.hypot(bend),
            drift: GROSS_SIGMAS * drift * (end - start),
        })
    }

    /// An error along the track is the same at every instant. So the tube is halved until that error is the lesser one.
    fn admits(&self, tube: &Tube) -> bool {
        self.admits_whole(tube) && tube.halves().is_none_or(|halves| halves.iter().any(|half| self.admits(half)))
    }

    fn admits_whole(&self, tube: &Tube) -> bool {
        let miss = |k: usize| {
            let mut found = (0.0, f64::INFINITY);
            self.instants[k].admits(tube, &mut |miss, room| found = (miss, room + self.room)).then_some(found)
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

    /// The greatest time between its epoch and any of its instants, s.
    pub fn reach(&self) -> f64 {
        self.instants.iter().fold(0.0, |most, instant| (instant.seen.epoch - self.epoch).abs().max(most))
    }

    /// Whether an object in the tube could give the track.
    pub fn admits(&self, tube: &Tube) -> bool {
        let spare = usize::from(self.instants.len() == INSTANTS);
        self.curve.as_ref().is_none_or(|curve| curve.admits(tube))
            && self.instants.iter().filter(|instant| !instant.admits(tube, &mut |_, _| {})).nth(spare).is_none()
    }
}
