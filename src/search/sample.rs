//! The observations that orbits are compared on, in passes.

use std::cell::OnceCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::passes::{is_one_arc, passes, screened};
use super::scope::Rejects;
use super::sights::LINES;
use crate::astro::constants::{EARTH_RADIUS, LOWEST_PERIGEE, SHORTEST_PERIOD};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, StandIn, Surrogate};
use crate::estimate::{Estimator, GATE_SIGMAS, main_stretch};

/// Orbits are compared on about this many observations, and on at least [`LINES`] of each pass.
const SAMPLE: usize = 200;
/// Beyond this distance, km, the Sun and Moon can bend an orbit within days by more than the stand-in allows for.
pub(super) const FAR: f64 = 1e5;
/// A bound object that far away crosses the sky at under this rate, rad/s.
const FAR_RATE: f64 = 3e-5;

pub(super) struct Sample<'a> {
    pub estimator: Estimator<'a>,
    /// The index of each of its observations among them all. Every other index here is of its own.
    pub indices: Vec<usize>,
    pub passes: Vec<Vec<usize>>,
    /// The track of each pass.
    pub tracks: Vec<usize>,
    /// Whether no revolution can hide among them, or between them and a prior.
    pub is_one_arc: bool,
    /// Of all the blocks that it stands for. A surrogate that reaches these can be handed on to the final fit.
    instants: Vec<Epoch>,
    /// Found when first needed, which for one good pass is never.
    stand_in: OnceCell<(StandIn, Arc<[Epoch]>)>,
}

impl<'a> Sample<'a> {
    /// `tracks` has each observation's track. Only of an Earth orbit without a prior are any observations left out.
    pub fn new(whole: &Estimator<'a>, tracks: &[usize], rejects: Rejects) -> Self {
        let (all, count) = (&whole.all, whole.all.epochs.len());
        let may_thin = all.dynamics.orbits_earth() && all.prior().is_none();
        let main = if may_thin && rejects != Rejects::Nothing { main_stretch(&all.epochs) } else { 0..count };
        let mut passes = passes(all, tracks, main.clone());
        if all.dynamics.orbits_earth() && rejects != Rejects::Nothing {
            passes = passes.into_iter().map(|pass| screened(all, pass)).collect();
        }
        if may_thin && count > SAMPLE {
            let each = (SAMPLE / passes.len()).max(LINES);
            passes = passes.into_iter().map(|pass| all.thin(pass, each)).collect();
        }
        let mut indices = if may_thin { passes.concat() } else { whole.everything() };
        indices.sort_unstable();
        let instants = if may_thin { &all.epochs[main] } else { all.instants() };
        let own = all.subset(indices.iter().copied()).at(if may_thin { instants[0] } else { all.epoch });
        let renumbered = |pass: &Vec<usize>| pass.iter().map(|k| indices.partition_point(|other| other < k)).collect();
        Self {
            is_one_arc: own.prior().is_none() && is_one_arc(&own),
            estimator: whole.on(own),
            tracks: passes.iter().map(|pass| tracks[pass[0]]).collect(),
            passes: passes.iter().map(renumbered).collect(),
            indices,
            instants: instants.into(),
            stand_in: OnceCell::new(),
        }
    }

    /// From its epoch over its reach.
    pub fn span(&self) -> [Epoch; 2] {
        [self.estimator.all.epoch, self.estimator.all.epoch + self.estimator.all.reach()]
    }

    /// The seconds over which revolutions are counted. Only an Earth orbit's are.
    pub fn counted_span(&self) -> f64 {
        if self.estimator.all.dynamics.orbits_earth() { self.estimator.all.reach() } else { 0.0 }
    }

    pub fn rows_of(&self, observations: &[usize]) -> usize {
        observations.iter().map(|&k| self.estimator.all.rows_of(k).len()).sum()
    }

    fn prepared(&self) -> &(StandIn, Arc<[Epoch]>) {
        let all = &self.estimator.all;
        self.stand_in
            .get_or_init(|| (StandIn::of(&all.dynamics, all.epoch), Surrogate::epochs(self.span(), &self.instants)))
    }

    pub fn stand_in(&self) -> StandIn {
        self.prepared().0
    }

    /// The stand-in as a surrogate for orbits near one. If that goes round between the observations, it must clear the
    /// air, to within the swing of an osculating perigee.
    pub fn bare(&self, coordinates: Coordinates, near: &State) -> Surrogate {
        let ((stand_in, epochs), all) = (self.prepared(), &self.estimator.all);
        let mut bare = Surrogate::bare(*stand_in, all.dynamics.burns(), coordinates, epochs.clone());
        if near.period().is_some_and(|period| period < all.reach()) {
            let grazing = StandIn::REAL.neglected_of(TAU / SHORTEST_PERIOD, LOWEST_PERIGEE, 0.0);
            bare.lowest_perigee = LOWEST_PERIGEE - GATE_SIGMAS * grazing.shape(0.0) * EARTH_RADIUS;
        }
        bare
    }

    /// Whether half the passes that can tell show an object beyond [`FAR`].
    pub fn seems_far(&self) -> bool {
        let sighting = |k: &usize| self.estimator.all.observations[*k].sighting();
        let is_far = |pass: &Vec<usize>| {
            let (first, last) = (pass.iter().find_map(sighting)?, pass.iter().rev().find_map(sighting)?);
            let seconds = Some(last.epoch - first.epoch).filter(|&seconds| seconds > 0.0);
            first.distance.map(|km| km > FAR).or(seconds.map(|s| first.direction.angle(&last.direction) < FAR_RATE * s))
        };
        let told: Vec<_> = self.passes.iter().filter_map(is_far).collect();
        told.contains(&true) && 2 * told.iter().filter(|&&is_far| is_far).count() >= told.len()
    }
}
