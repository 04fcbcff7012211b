//! What the true dynamics add to the stand-in across a set: drag above all, but also the rest of the
//! gravity field, the Sun and the Moon.
//!
//! The correction is a difference of mean equinoctial elements, which is smooth even where the set reaches round the
//! orbit. It is interpolated between single orbits, the *probes*, that the true dynamics propagate. Each probe is taken
//! where the interpolant is least certain, and tests the interpolant before it becomes a node. Sampling stops when
//! three successive probes match within the tolerance, after a factor of safety; or when the error stalls, or the
//! budget is spent. Any error beyond the tolerance widens the bounds as process noise, with a warning.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector6;

use super::decay::{Brink, Phase, endurance, passes_perigee};
use super::features::{FEATURES, Features};
use super::interpolant::{Interpolant, Place, Row};
use super::leg::{Leg, Probe};
use super::noise::ModelError;
use super::points::Orbit;
use super::scaled::Scaled;
use crate::astro::State;
use crate::dynamics::{Dynamics, DynamicsError};
use crate::sorting::Sorting;
use crate::split::{SAFETY, WorstMisses, worst_of};
use crate::taylor::Real;

/// Budget for all the probes, in revolutions of integration: some seconds' work.
pub(super) const REVOLUTIONS: f64 = 8000.0;
/// Least and greatest limit on the number of probes, whatever the budget. The least gives a slope in each direction and
/// a test of it; the greatest is what a cubic in the three heights of [`Features`] needs.
pub(super) const PROBES: (usize, usize) = (16, 48);
/// The error is the worst miss of this many successive probes, times a factor of safety: one probe may match by luck,
/// and none need be the worst orbit.
const TESTS: usize = 3;
/// Sampling stops once this many probes have not halved the error, since what is left is not smooth. The later half of
/// them then gives the error.
const PATIENCE: usize = 12;
/// Steps of bisection on endurance, a measure of lifetime. They find the fraction of a set that decays to about 2 %.
const HALVINGS: usize = 6;
/// The features of a smaller set are scaled up to this radius, or rounding would hide its curvature.
const LEAST_RADIUS: f64 = 0.02;

/// An orbit of the set that may become a probe.
#[derive(Clone, Copy)]
struct Member {
    /// Its place in the set's variables.
    point: [f64; 6],
    state: State,
    endurance: f64,
    phase: Phase,
    /// `None` where the stand-in has no mean orbit for it.
    features: Option<[f64; FEATURES]>,
    /// `None` until it has been integrated.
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

/// The orbits of a set that may become probes. They are the same for every leg from its epoch.
pub(super) struct Candidates {
    nominal: State,
    features: Features,
    /// In ascending order of endurance.
    members: Vec<Member>,
}

impl Candidates {
    /// From a set's `nominal` orbit and `others` spread over it, at the start of a leg.
    pub fn new(leg: &Leg, nominal: &State, others: &[Orbit]) -> Self {
        let features = Features::about(&leg.mean_start(nominal).unwrap_or(*nominal));
        let member = |&(point, state): &Orbit| {
            let mean = leg.mean_start(&state).ok();
            let (endurance, features) = (endurance(&mean.unwrap_or(state)), mean.map(|own| features.of(&own)));
            Member { point, state, endurance, phase: Phase::of(&state), features, outcome: None }
        };
        let mut members: Vec<_> = others.iter().map(member).collect();
        members.order_by_number(|own| own.endurance);
        Self { nominal: *nominal, features, members }
    }
}

/// An orbit at a set's epoch, without the short-period terms.
pub(super) struct Outset<T: Real> {
    mean: State<T>,
    features: [T; FEATURES],
}

/// The stand-in plus an interpolant of what it lacks, for one set over one leg.
pub(super) struct Correction {
    pub leg: Leg,
    /// The probe of the nominal orbit, or if that decays, of one from the middle of the survivors.
    pub anchor: Probe,
    /// The endurances between which orbits begin to decay; `None` if none does.
    pub brink: Option<Brink>,
    features: Features,
    /// The anchor's features. The interpolant's argument is `(features - origin) * zoom`.
    origin: [f64; FEATURES],
    zoom: f64,
    interpolant: Interpolant,
    /// Possible probes, in ascending order of endurance.
    candidates: Vec<Member>,
    /// The interpolant's worst misses at the last probes.
    pub misses: WorstMisses<6>,
    /// The error allowed, km.
    tolerance: f64,
    /// Factors that turn each element into km.
    lengths: Vector6<f64>,
}

impl Correction {
    /// Builds the correction to a `tolerance` in km. Decay is an error only if no orbit survives.
    pub fn new(
        dynamics: &impl Dynamics,
        leg: Leg,
        Candidates { nominal, features, members }: &Candidates,
        tolerance: f64,
    ) -> Result<Self, DynamicsError> {
        let own = leg.probe(dynamics, nominal);
        if let Some(cause) = own.err().filter(|cause| !matches!(cause, DynamicsError::Decayed(_))) {
            return Err(cause);
        }
        let mut candidates = members.clone();

        // An orbit that does not reach its perigee during the leg says nothing about which orbits decay.
        let is_tried = |own: &&mut Member| own.phase.passes_perigee(leg.to - leg.from);
        let mut tried: Vec<_> = candidates.iter_mut().filter(is_tried).collect();
        let endurances: Vec<_> = tried.iter().map(|own| own.endurance).collect();
        let survivor = own.ok().filter(|_| passes_perigee(nominal, leg.to - leg.from)).map(|_| leg.endurance(nominal));
        let survives = |k: usize| !matches!(tried[k].carry(&leg, dynamics), Err(DynamicsError::Decayed(_)));
        let brink = Brink::find(&endurances, survivor, HALVINGS, survives);
        if let Some(Brink { survived, .. }) = brink {
            candidates.retain(|own| own.endurance >= survived || !own.phase.passes_perigee(leg.to - leg.from));
        }
        let anchor = own.or_else(|cause| {
            let middle = candidates.len() / 2;
            let stand_in = candidates.get_mut(middle).and_then(|own| own.carry(&leg, dynamics).ok());
            stand_in.or_else(|| candidates.iter().rev().find_map(Member::probe)).ok_or(cause)
        })?;

        let mean = leg.mean_start(&anchor.start)?;
        let (features, lengths) = (*features, Scaled::to_lengths(leg.coordinates, &anchor.end, ()).0.into());
        let (origin, interpolant) = (features.of(&mean), Interpolant::default());
        let mut correction = Self {
            leg,
            anchor,
            brink,
            features,
            origin,
            zoom: 1.0,
            interpolant,
            candidates,
            misses: WorstMisses::new(),
            tolerance,
            lengths,
        };
        correction.learn(dynamics);
        Ok(correction)
    }

    fn km(&self, elements: &Vector6<f64>) -> f64 {
        elements.component_mul(&self.lengths).norm()
    }

    /// Adds probes until the interpolant meets the tolerance, the error stalls, or the budget is spent.
    fn learn(&mut self, dynamics: &impl Dynamics) {
        let placed =
            |(k, own): (usize, &Member)| Some((k, Place::from(own.features?) - Place::from(self.origin), Row::new()));
        let mut open: Vec<_> = self.candidates.iter().enumerate().filter_map(placed).collect();
        open.retain(|(_, place, _)| place.sum().is_finite());
        let radius = open.iter().map(|(_, place, _)| place.norm()).fold(f64::EPSILON, f64::max);
        self.zoom = (LEAST_RADIUS / radius).max(1.0);
        open.iter_mut().for_each(|(_, place, _)| *place *= self.zoom);
        self.interpolant.add(Place::zeros(), Vector6::zeros());

        let revolutions = self.leg.coordinates.of(&self.anchor.start)[0] * (self.leg.to - self.leg.from).abs() / TAU;
        let (mut misses, mut record) = (Vec::new(), (0, f64::INFINITY));
        for _ in 0..((REVOLUTIONS / revolutions) as usize).clamp(PROBES.0, PROBES.1) {
            // Orbits that the search for decay has integrated already cost nothing, so they come first.
            let worth = open.iter_mut().map(|(k, place, row)| {
                self.interpolant.doubt(place, row) + f64::from(self.candidates[*k].outcome.is_some())
            });
            let Some((best, _)) = worth.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let (k, place, _) = open.swap_remove(best);
            let Ok(probe) = self.candidates[k].carry(&self.leg, dynamics) else { continue };
            let value = probe.gap - self.anchor.gap;
            misses.push((Vector6::from(self.interpolant.at(&place.into())) - value).into());
            self.interpolant.add(place, value);

            self.misses = worst_of(misses.iter().rev().take(TESTS).copied());
            match self.km(&self.error()) {
                km if km <= self.tolerance && misses.len() >= TESTS => return,
                km if km < record.1 / 2.0 => record = (misses.len(), km),
                _ if misses.len() >= record.0 + PATIENCE => break,
                _ => {}
            }
        }
        self.misses = worst_of(misses.into_iter().rev().take(PATIENCE / 2));
    }

    /// The interpolant's error in each element, with the factor of safety.
    fn error(&self) -> Vector6<f64> {
        self.misses.iter().fold(Vector6::zeros(), |most, &miss| most.sup(&Vector6::from(miss).abs())) * SAFETY
    }

    /// What it needs of a state at the start. That is the same for every leg from one epoch.
    pub fn outset<T: Real>(&self, state: &State<T>) -> Result<Outset<T>, DynamicsError> {
        self.leg.mean_start(state).map(|mean| Outset { features: self.features.of(&mean), mean })
    }

    /// An orbit's mean elements at the end of the leg, and the correction to its longitude less the anchor's, rad.
    pub fn carry<T: Real>(&self, Outset { mean, features }: &Outset<T>) -> Result<([T; 6], f64), DynamicsError> {
        let plain = self.leg.drifted(mean, self.leg.to)?;
        let added = self.interpolant.at(&std::array::from_fn(|k| (features[k] - self.origin[k]) * self.zoom));
        Ok((std::array::from_fn(|k| plain[k] + added[k] + self.anchor.gap[k]), added[5].value()))
    }

    /// One orbit at the end of the leg.
    pub fn flow<T: Real>(&self, state: &State<T>) -> Option<State<T>> {
        Some(self.leg.end(&self.carry(&self.outset(state).ok()?).ok()?.0))
    }

    /// The share of the candidates that the dynamics were seen to fail on, other than those beyond the brink of decay.
    pub fn failed_share(&self) -> Option<f64> {
        let failures = self.candidates.iter().filter(|own| matches!(own.outcome, Some(Err(_)))).count();
        (failures > 0).then(|| failures as f64 / self.candidates.len() as f64)
    }

    /// Whether the interpolant met the tolerance, and no part of the set decays.
    pub fn is_accurate(&self) -> bool {
        self.brink.is_none() && self.km(&self.error()) <= self.tolerance
    }

    /// The model error, if it exceeds the tolerance. `carried` evaluates the finished polynomials at a point of the
    /// set, so their truncation error counts too.
    pub fn excess(&self, carried: impl Fn(&[f64; 6]) -> Option<[f64; 6]>) -> Option<ModelError> {
        let coordinates = self.leg.coordinates;
        let miss = |own: &Member| {
            let (end, carried) = (own.probe()?.end, carried(&own.point)?);
            Some((Vector6::from(coordinates.near(coordinates.of(&end), &carried)) - Vector6::from(carried)).abs())
        };
        let seen = self.candidates.iter().filter_map(miss).fold(Vector6::zeros(), |most, miss| most.sup(&miss));
        // Orbits between the lowest surviving probe and the highest decayed one have sunk further than any probe shows.
        let sunk = self.brink.and(self.candidates.iter().find_map(Member::probe)).map(|lowest| lowest.gap.abs());
        let error = self.error().sup(&(sunk.unwrap_or_default() * SAFETY));
        if self.is_accurate() && seen.component_mul(&self.lengths).max() <= self.tolerance {
            return None;
        }
        Some(self.limited(error + seen * SAFETY))
    }

    /// The interpolant's measured error, unless it [is accurate](Self::is_accurate).
    pub fn doubt(&self) -> Option<ModelError> {
        (!self.is_accurate()).then(|| self.limited(self.error()))
    }

    fn limited(&self, error: Vector6<f64>) -> ModelError {
        // Cap each element's error: beyond these, noise would give invalid elements, or repeat the same orbits.
        let [motion, f, g, ..] = self.leg.coordinates.of(&self.anchor.end);
        let room = (1.0 - f.hypot(g)) / 2.0;
        let reach = error.inf(&Vector6::new(motion / 2.0, room, room, 1.0, 1.0, PI));
        ModelError { reach, km: self.km(&reach) }
    }
}
