//! A geometric gate: whether an object can be near a track at all. A test takes nanoseconds.

use nalgebra::Vector3;

use crate::astro::constants::{EARTH_SPIN, MU_EARTH};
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
        Some(Self {
            conic: Conic::through(&state, MU_EARTH),
            normal: state.momentum().normalize(),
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

    /// Whether any part of the orbit may be above a station's horizon.
    fn rises(&self, station: &Vector3<f64>) -> bool {
        let (height, square) = (self.normal.dot(station), station.norm_squared());
        // Compare the station's distance from the orbit's axis with the least from which the apogee's radius is
        // visible.
        let room = self.aside * self.radii[1];
        (square - height * height).sqrt() * self.radii[1] > square - room * square.sqrt()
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
}

/// The sigma of any offset in one of an observation's quantities.
fn offset_sigma<O: Observer>(seen: &Observation<O>, quantity: Quantity) -> f64 {
    let carrier = seen.observer.carrier().filter(|_| quantity == Quantity::Frequency).unwrap_or(0.0);
    seen.observer.offset_sigma(Offset::Bias(quantity)).unwrap_or(0.0).hypot(carrier * term::Kind::Offset.sigma())
}

impl<O: Observer> TestedInstant<'_, O> {
    /// Whether an object in the tube could give this observation. The tests that need no propagation come first.
    fn admits(&self, tube: &Tube) -> bool {
        let mistimed;
        let tube = if self.lag > 0.0 {
            mistimed = tube.mistimed(self.lag);
            &mistimed
        } else {
            tube
        };
        let rises = || self.station.is_none_or(|station| tube.rises(&station));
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
            predict(&self.seen.observer, self.seen.epoch, self.seen.measurements(), &state, |m, &value| {
                // Twice, for the two legs of a bistatic radar.
                let room = match m.doppler_scale() {
                    Some(scale) => 2.0 * reach * scale * state.velocity.norm() / line.norm(),
                    None if m.quantity == Quantity::Range => 2.0 * reach,
                    None => f64::INFINITY,
                };
                let sigma = m.sigma().unwrap_or(0.0).hypot(offset_sigma(self.seen, m.quantity));
                is_near &= m.miss(value).abs() < room + GROSS_SIGMAS * sigma;
            });
        }
        is_near
    }
}

/// The gate for one track, from a few instants near its middle.
pub(crate) struct Filter<'a, O> {
    pub epoch: Epoch,
    instants: Vec<TestedInstant<'a, O>>,
}

impl<'a, O: Observer> Filter<'a, O> {
    pub fn new(track: &'a Track<O>) -> Option<Self> {
        let all = track.observations();
        let epoch = all.get(all.len() / 2)?.epoch;
        let near: Vec<_> = all.iter().filter(|seen| (seen.epoch - epoch).abs() < TUBE_SECONDS / 4.0).collect();
        let instant = |seen: &'a Observation<O>| TestedInstant {
            seen,
            sighting: seen.sighting().map(|line| {
                let angles = seen.measurements().iter().filter(|m| m.quantity.is_angle());
                Sighting { sigma: angles.map(|m| offset_sigma(seen, m.quantity)).fold(line.sigma, f64::hypot), ..line }
            }),
            lag: GROSS_SIGMAS * seen.observer.offset_sigma(Offset::Clock).unwrap_or(0.0),
            station: seen.observer.station(seen.epoch),
        };
        Some(Self { epoch, instants: spread(near.len(), INSTANTS).map(|k| instant(near[k])).collect() })
    }

    /// The greatest time between its epoch and any of its instants, s.
    pub fn reach(&self) -> f64 {
        self.instants.iter().fold(0.0, |most, instant| (instant.seen.epoch - self.epoch).abs().max(most))
    }

    /// Whether an object in the tube could give the track.
    pub fn admits(&self, tube: &Tube) -> bool {
        let spare = usize::from(self.instants.len() == INSTANTS);
        self.instants.iter().filter(|instant| !instant.admits(tube)).nth(spare).is_none()
    }
}
