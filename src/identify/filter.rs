//! Whether an object can be near a track at all, in nanoseconds.

use nalgebra::Vector3;

use crate::astro::constants::MU_EARTH;
use crate::astro::{Conic, Epoch, State};
use crate::estimate::GROSS_SIGMAS;
use crate::estimate::spread;
use crate::observe::{Observation, Observer, Quantity, Sighting, Track, predict};

/// A two-body orbit stands in for an object within this time, s, to this share of its radius.
pub(super) const LEASE: (f64, f64) = (3600.0, 0.025);
/// Of so many instants, one may be a blunder.
const INSTANTS: usize = 3;

/// An object for an hour or two.
pub(crate) struct Tube {
    state: State,
    epoch: Epoch,
    conic: Conic<f64>,
    normal: Vector3<f64>,
    /// Of its perigee and apogee, km.
    radii: [f64; 2],
    /// How early or late it may be, s, and how far aside, as a share of its radius.
    seconds: f64,
    aside: f64,
}

impl Tube {
    /// For errors of up to these angles, along its path and across it, and for so many seconds.
    pub fn new(state: State, epoch: Epoch, [along, across]: [f64; 2], lease: f64) -> Option<Self> {
        let (period, perigee) = (state.period()?, state.perigee_radius());
        Some(Self {
            conic: Conic::through(&state, MU_EARTH),
            normal: state.momentum().normalize(),
            radii: [perigee, 2.0 / state.inverse_axis() - perigee],
            seconds: along / std::f64::consts::TAU * period,
            aside: across + LEASE.1 * lease / LEASE.0,
            state,
            epoch,
        })
    }

    /// Whether a line of sight meets its plane between its perigee and its apogee.
    fn crosses(&self, sighting: &Sighting) -> bool {
        let (height, climb) = (self.normal.dot(&sighting.origin.position), self.normal.dot(&sighting.direction));
        let (along, start) =
            (sighting.origin.position.dot(&sighting.direction), sighting.origin.position.norm_squared());
        let radii = [self.radii[0] * (1.0 - self.aside), self.radii[1] * (1.0 + self.aside)];
        let range = |radius: f64| (along * along + radius * radius - start).max(0.0).sqrt() - along;
        let [near, far] = radii.map(|radius| height + climb * range(radius).max(0.0));
        let room = (self.aside + GROSS_SIGMAS * sighting.sigma) * radii[1];
        // From above the perigee, the line also meets such radii on its way down.
        start > radii[0] * radii[0] || (near.min(far) < room && near.max(far) > -room)
    }

    /// Whether any of its orbit is above a station's horizon.
    fn rises(&self, station: &Vector3<f64>) -> bool {
        let (height, square) = (self.normal.dot(station), station.norm_squared());
        // The station's distance from the plane's axis, against the least that the apogee can be seen from.
        let room = self.aside * self.radii[1];
        (square - height * height).sqrt() * self.radii[1] > square - room * square.sqrt()
    }

    /// Its state, and how far from that it may be, km.
    fn at(&self, epoch: Epoch) -> Option<(State, f64)> {
        let state = self.conic.state(&self.state, &self.conic.advance(epoch - self.epoch)?);
        Some((state, self.seconds * state.velocity.norm() + self.aside * state.position.norm()))
    }
}

struct TestedInstant<'a, O> {
    seen: &'a Observation<O>,
    sighting: Option<Sighting>,
    station: Option<Vector3<f64>>,
}

impl<O: Observer> TestedInstant<'_, O> {
    fn admits(&self, tube: &Tube) -> bool {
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
                let room = match m.quantity {
                    Quantity::Range => 2.0 * reach,
                    Quantity::RangeRate => 2.0 * reach * state.velocity.norm() / line.norm(),
                    _ => f64::INFINITY,
                };
                is_near &= m.miss(value).abs() < room + GROSS_SIGMAS * m.sigma().unwrap_or(0.0);
            });
        }
        is_near
    }
}

/// A few instants from the middle of a track.
pub(crate) struct Filter<'a, O> {
    pub epoch: Epoch,
    instants: Vec<TestedInstant<'a, O>>,
}

impl<'a, O: Observer> Filter<'a, O> {
    pub fn new(track: &'a Track<O>) -> Option<Self> {
        let all = track.observations();
        let epoch = all.get(all.len() / 2)?.epoch;
        let near: Vec<_> = all.iter().filter(|seen| (seen.epoch - epoch).abs() < LEASE.0 / 4.0).collect();
        let instant = |seen: &'a Observation<O>| TestedInstant {
            seen,
            sighting: seen.sighting(),
            station: seen.observer.station(seen.epoch),
        };
        Some(Self { epoch, instants: spread(near.len(), INSTANTS).map(|k| instant(near[k])).collect() })
    }

    /// How far its instants are from its epoch, s.
    pub fn reach(&self) -> f64 {
        self.instants.iter().fold(0.0, |most, instant| (instant.seen.epoch - self.epoch).abs().max(most))
    }

    pub fn admits(&self, tube: &Tube) -> bool {
        let spare = usize::from(self.instants.len() == INSTANTS);
        self.instants.iter().filter(|instant| !instant.admits(tube)).nth(spare).is_none()
    }
}
