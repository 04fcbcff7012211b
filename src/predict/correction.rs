//! What the true dynamics add to the stand-in across a set: drag above all, but also the rest of the
//! gravity field, the Sun and the Moon.
//!
//! It is a difference of mean equinoctial elements, which is smooth even where the set reaches round the
//! orbit. Single orbits, the probes, are carried by the true dynamics, each where the interpolant through the
//! earlier ones is least sure. So each first tests the interpolant, and then joins it.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector6;

use super::decay::{Brink, endurance, passes_perigee};
use super::features::{FEATURES, Features};
use super::interpolant::{Interpolant, Place};
use super::noise::ModelError;
use super::points::Orbit;
use super::scaled::Scaled;
use crate::estimate::SAFETY;

use crate::astro::{Coordinates, Epoch, State, wrap_near};
use crate::dynamics::{Dynamics, DynamicsError, STAGES, StandIn, stages};
use crate::sorting::Sorting;
use crate::taylor::Real;

/// The probes may cover this many revolutions in all, which is some seconds' work.
pub(super) const REVOLUTIONS: f64 = 8000.0;
/// But there may always be enough for a slope in each direction and its test, and never more than a cubic in the
/// three heights needs.
pub(super) const PROBES: (usize, usize) = (16, 48);
/// The error is the worst miss of this many probes in a row, with a factor of safety: one may hit by luck, and none
/// need be the worst orbit.
const TESTS: usize = 3;
/// Probing ends once this many have not halved the error: what is left is not smooth. Their later half gives the error.
const PATIENCE: usize = 12;
/// These find the share of a set that decays to about 2 %.
const HALVINGS: usize = 6;
/// A smaller set is enlarged to this radius in its features, or rounding would hide its curvature.
const LEAST_RADIUS: f64 = 0.02;
pub(super) const UNBOUND: DynamicsError = DynamicsError::Unsupported("the orbit is unbound");

/// From one epoch to another, in one kind of elements.
pub(super) struct Leg {
    pub stand_in: StandIn,
    pub from: Epoch,
    pub to: Epoch,
    pub coordinates: Coordinates,
}

/// One orbit under the true dynamics.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub start: State,
    pub end: State,
    /// Its mean elements less the stand-in's.
    gap: Vector6<f64>,
}

impl Leg {
    pub fn mean_elements<T: Real>(&self, state: &State<T>, epoch: Epoch) -> Result<[T; 6], DynamicsError> {
        Ok(self.coordinates.of(&self.stand_in.mean(state, epoch).ok_or(UNBOUND)?))
    }

    /// The state at the end that has these mean elements.
    pub fn end<T: Real>(&self, mean: &[T; 6]) -> State<T> {
        self.stand_in.osculating(&self.coordinates.state(mean), self.to)
    }

    pub fn endurance(&self, state: &State) -> f64 {
        endurance(&self.stand_in.mean(state, self.from).unwrap_or(*state))
    }

    fn probe(&self, dynamics: &impl Dynamics, start: &State) -> Result<Probe, DynamicsError> {
        let (epochs, mut states) = (stages(self.from, self.to), [*start; STAGES]);
        dynamics.trajectory(start, self.from, &epochs, &mut |k, state| states[k] = *state)?;
        let (mut gap, step) = (Vector6::zeros(), (self.to - self.from) / STAGES as f64);
        for (state, epoch) in states.iter().zip(epochs) {
            let plain = self.mean_elements(&self.stand_in.propagate(start, self.from, epoch)?, epoch)?;
            let mut next = Vector6::from(self.mean_elements(state, epoch)?) - Vector6::from(plain);
            next[5] = wrap_near(next[5], gap[5] + (gap[0] + next[0]) / 2.0 * step);
            gap = next;
        }
        if gap.sum().is_finite() { Ok(Probe { start: *start, end: states[STAGES - 1], gap }) } else { Err(UNBOUND) }
    }
}

/// An orbit of the set that may become a probe.
struct Member {
    point: [f64; 6],
    state: State,
    endurance: f64,
    outcome: Option<Result<Probe, DynamicsError>>,
}

impl Member {
    fn carry(&mut self, leg: &Leg, dynamics: &impl Dynamics) -> Result<Probe, DynamicsError> {
        *self.outcome.get_or_insert_with(|| leg.probe(dynamics, &self.state))
    }

    fn probe(&self) -> Option<Probe> {
        self.outcome?.ok()
    }
}

pub(super) struct Correction {
    pub leg: Leg,
    /// The nominal orbit, or if that decays, one from the middle of those that do not.
    pub anchor: Probe,
    /// Set if part of the set decays.
    pub brink: Option<Brink>,
    features: Features,
    origin: [f64; FEATURES],
    zoom: f64,
    interpolant: Interpolant,
    /// In order of endurance.
    candidates: Vec<Member>,
    /// What the last probes show it to miss by, in each element.
    error: Vector6<f64>,
    /// In km, and what turns elements into km.
    tolerance: f64,
    lengths: Vector6<f64>,
}

impl Correction {
    /// For a set with this nominal orbit and these others. It fails only if no orbit arrives.
    pub fn new(
        dynamics: &impl Dynamics,
        leg: Leg,
        nominal: &State,
        others: &[Orbit],
        tolerance: f64,
    ) -> Result<Self, DynamicsError> {
        let own = leg.probe(dynamics, nominal);
        if let Some(cause) = own.err().filter(|cause| !matches!(cause, DynamicsError::Decayed(_))) {
            return Err(cause);
        }
        let candidate = |&(point, state)| Member { point, state, endurance: leg.endurance(&state), outcome: None };
        let mut candidates: Vec<_> = others.iter().map(candidate).collect();
        candidates.order_by_number(|own| own.endurance);

        // An orbit that is yet to reach its perigee says nothing of where decay ends.
        let is_tried = |own: &&mut Member| passes_perigee(&own.state, leg.to - leg.from);
        let mut tried: Vec<_> = candidates.iter_mut().filter(is_tried).collect();
        let endurances: Vec<_> = tried.iter().map(|own| own.endurance).collect();
        let survivor = own.ok().filter(|_| passes_perigee(nominal, leg.to - leg.from)).map(|_| leg.endurance(nominal));
        let survives = |k: usize| !matches!(tried[k].carry(&leg, dynamics), Err(DynamicsError::Decayed(_)));
        let brink = Brink::find(&endurances, survivor, HALVINGS, survives);
        if let Some(Brink { survived, .. }) = brink {
            candidates.retain(|own| own.endurance >= survived || !passes_perigee(&own.state, leg.to - leg.from));
        }
        let anchor = own.or_else(|cause| {
            let middle = candidates.len() / 2;
            let stand_in = candidates.get_mut(middle).and_then(|own| own.carry(&leg, dynamics).ok());
            stand_in.or_else(|| candidates.iter().rev().find_map(Member::probe)).ok_or(cause)
        })?;

        let mean = leg.stand_in.mean(&anchor.start, leg.from).ok_or(UNBOUND)?;
        let (features, lengths) =
            (Features::about(&mean), Scaled::to_lengths(leg.coordinates, &anchor.end, ()).0.into());
        let (origin, interpolant, error) = (features.of(&mean), Interpolant::default(), Vector6::zeros());
        let mut correction = Self {
            leg,
            anchor,
            brink,
            features,
            origin,
            zoom: 1.0,
            interpolant,
            candidates,
            error,
            tolerance,
            lengths,
        };
        correction.learn(dynamics);
        Ok(correction)
    }

    fn place<T: Real>(&self, state: &State<T>) -> Option<[T; FEATURES]> {
        let features = self.features.of(&self.leg.stand_in.mean(state, self.leg.from)?);
        Some(std::array::from_fn(|k| (features[k] - self.origin[k]) * self.zoom))
    }

    fn km(&self, elements: &Vector6<f64>) -> f64 {
        elements.component_mul(&self.lengths).norm()
    }

    /// Adds probes until they pass their tests, or cost too much.
    fn learn(&mut self, dynamics: &impl Dynamics) {
        let placed = |(k, own): (usize, &Member)| Some((k, Place::from(self.place(&own.state)?), Vec::new()));
        let mut open: Vec<_> = self.candidates.iter().enumerate().filter_map(placed).collect();
        open.retain(|(_, place, _)| place.sum().is_finite());
        let radius = open.iter().map(|(_, place, _)| place.norm()).fold(f64::EPSILON, f64::max);
        self.zoom = (LEAST_RADIUS / radius).max(1.0);
        open.iter_mut().for_each(|(_, place, _)| *place *= self.zoom);
        self.interpolant.add(Place::zeros(), Vector6::zeros());

        let revolutions = self.leg.coordinates.of(&self.anchor.start)[0] * (self.leg.to - self.leg.from).abs() / TAU;
        let (mut misses, mut record) = (Vec::new(), (0, f64::INFINITY));
        let worst = |misses: &[Vector6<f64>], count| {
            misses.iter().rev().take(count).fold(Vector6::zeros(), |most, miss| most.sup(miss)) * SAFETY
        };
        for _ in 0..((REVOLUTIONS / revolutions) as usize).clamp(PROBES.0, PROBES.1) {
            // Those that have been carried already come first.
            let worth = open.iter_mut().map(|(k, place, row)| {
                self.interpolant.doubt(place, row) + f64::from(self.candidates[*k].outcome.is_some())
            });
            let Some((best, _)) = worth.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let (k, place, _) = open.swap_remove(best);
            let Ok(probe) = self.candidates[k].carry(&self.leg, dynamics) else { continue };
            let value = probe.gap - self.anchor.gap;
            misses.push((value - Vector6::from(self.interpolant.at(&place.into()))).abs());
            self.interpolant.add(place, value);

            self.error = worst(&misses, TESTS);
            match self.km(&self.error) {
                km if km <= self.tolerance && misses.len() >= TESTS => return,
                km if km < record.1 / 2.0 => record = (misses.len(), km),
                _ if misses.len() >= record.0 + PATIENCE => break,
                _ => {}
            }
        }
        self.error = worst(&misses, PATIENCE / 2);
    }

    /// The mean elements at the end of the leg, and what the correction adds to the longitude beyond the anchor's.
    pub fn carry<T: Real>(&self, state: &State<T>) -> Result<([T; 6], f64), DynamicsError> {
        let Leg { stand_in, from, to, .. } = self.leg;
        let plain = self.leg.mean_elements(&stand_in.propagate(state, from, to)?, to)?;
        let added = self.interpolant.at(&self.place(state).ok_or(UNBOUND)?);
        Ok((std::array::from_fn(|k| plain[k] + added[k] + self.anchor.gap[k]), added[5].value()))
    }

    /// Whether it passed its tests, for the whole set.
    pub fn is_accurate(&self) -> bool {
        self.brink.is_none() && self.km(&self.error) <= self.tolerance
    }

    /// The error, if it is over the tolerance. `carried` gives the elements that the finished polynomials have at a
    /// point, so their truncation counts too.
    pub fn excess(&self, carried: impl Fn(&[f64; 6]) -> Option<[f64; 6]>) -> Option<ModelError> {
        let coordinates = self.leg.coordinates;
        let miss = |own: &Member| {
            let (end, carried) = (own.probe()?.end, carried(&own.point)?);
            Some((Vector6::from(coordinates.near(coordinates.of(&end), &carried)) - Vector6::from(carried)).abs())
        };
        let seen = self.candidates.iter().filter_map(miss).fold(Vector6::zeros(), |most, miss| most.sup(&miss));
        // The orbits between the last probe to arrive and the first not to have sunk further than either shows.
        let sunk = self.brink.and(self.candidates.iter().find_map(Member::probe)).map(|lowest| lowest.gap.abs());
        let error = self.error.sup(&(sunk.unwrap_or_default() * SAFETY));
        if self.is_accurate() && seen.component_mul(&self.lengths).max() <= self.tolerance {
            return None;
        }
        Some(self.limited(error + seen * SAFETY))
    }

    /// The error that its tests show, if it failed them.
    pub fn doubt(&self) -> Option<ModelError> {
        (!self.is_accurate()).then(|| self.limited(self.error))
    }

    fn limited(&self, error: Vector6<f64>) -> ModelError {
        // Past these limits, noise would give no orbit, or the same ones again.
        let [motion, f, g, ..] = self.leg.coordinates.of(&self.anchor.end);
        let room = (1.0 - f.hypot(g)) / 2.0;
        let reach = error.inf(&Vector6::new(motion / 2.0, room, room, 1.0, 1.0, PI));
        ModelError { reach, km: self.km(&reach) }
    }
}
