//! The subset of the observations on which the search compares orbits, divided into passes.

use std::cell::OnceCell;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::passes::{is_one_arc, passes, screened};
use super::scope::Rejects;
use super::sights::LINES;
use crate::astro::constants::{EARTH_RADIUS, LOWEST_PERIGEE, SHORTEST_PERIOD};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, StandIn, Surrogate};
use crate::estimate::{Estimator, GATE_SIGMAS};

/// Orbits are compared on about this many observations, and on at least [`LINES`] of each pass.
const SAMPLE: usize = 200;
/// Beyond this distance, km, the Sun and Moon can bend an orbit within days by more than the stand-in allows for.
pub(super) const FAR: f64 = 1e5;
/// A bound object that far away crosses the sky at under this rate, rad/s.
const FAR_RATE: f64 = 3e-5;

pub(super) struct Sample<'a> {
    pub estimator: Estimator<'a>,
    /// For each observation of the sample, its index in the full problem. All other indices here are into the sample.
    pub indices: Vec<usize>,
    pub passes: Vec<Vec<usize>>,
    /// The track of each pass.
    pub tracks: Vec<usize>,
    /// Whether there is no prior, and no gap long enough to leave the count of revolutions in doubt.
    pub is_one_arc: bool,
    /// The epochs before thinning. A surrogate that covers them can be reused by the final fit.
    instants: Vec<Epoch>,
    /// Found when first needed, which for one good pass is never.
    stand_in: OnceCell<(StandIn, Arc<[Epoch]>)>,
}

impl<'a> Sample<'a> {
    /// `tracks` has each observation's track. Only an Earth orbit's observations are thinned, and not with a prior.
    pub fn new(whole: &Estimator<'a>, tracks: &[usize], rejects: Rejects) -> Self {
        let (all, count) = (&whole.all, whole.all.epochs.len());
        let may_thin = all.dynamics.orbits_earth() && all.prior().is_none();
        let may_screen = all.dynamics.orbits_earth() && rejects != Rejects::Nothing;
        let main = if may_screen { all.main_stretch() } else { 0..count };
        let mut passes = passes(all, tracks, main.clone());
        if may_screen {
            passes = passes.into_iter().map(|pass| screened(all, pass)).collect();
        }
        if may_thin && count > SAMPLE {
            let each = (SAMPLE / passes.len()).max(LINES);
            passes = passes.into_iter().map(|pass| all.thin(pass, each)).collect();
        }
        let mut indices = if may_thin { passes.concat() } else { main.clone().collect() };
        indices.sort_unstable();
        let instants = all.subset(main.clone()).instants().to_vec();
        let epoch = if may_thin { instants[0] } else { all.epoch };
        let own = all.subset(indices.iter().copied()).at(epoch);
        let renumbered = |pass: &Vec<usize>| pass.iter().map(|k| indices.partition_point(|other| other < k)).collect();
        Self {
            is_one_arc: own.prior().is_none() && is_one_arc(&own),
            estimator: whole.on(own),
            tracks: passes.iter().map(|pass| tracks[pass[0]]).collect(),
            passes: passes.iter().map(renumbered).collect(),
            indices,
            instants,
            stand_in: OnceCell::new(),
        }
    }

    /// The interval that an orbit must be propagated over.
    pub fn span(&self) -> [Epoch; 2] {
        [self.estimator.all.epoch, self.estimator.all.epoch + self.estimator.all.reach()]
    }

    /// The time, s, over which revolutions are counted; zero unless the orbit is about the Earth.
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

    /// The stand-in as a surrogate with no anchor yet. If the orbit `near` completes a revolution within the data, its
    /// perigee must clear the atmosphere, allowing for the short-period swing of an osculating perigee.
    pub fn bare(&self, coordinates: Coordinates, near: &State) -> Surrogate {
        let ((stand_in, epochs), all) = (self.prepared(), &self.estimator.all);
        let mut bare = Surrogate::bare(*stand_in, all.dynamics.burns(), coordinates, epochs.clone());
        if near.period().is_some_and(|period| period < all.reach()) {
            let grazing = StandIn::REAL.neglected_of(TAU / SHORTEST_PERIOD, LOWEST_PERIGEE, 0.0);
            bare.lowest_perigee = LOWEST_PERIGEE - GATE_SIGMAS * grazing.shape(0.0) * EARTH_RADIUS;
        }
        bare
    }

    /// Whether the range or angular rate puts the object beyond [`FAR`] in at least half the passes that have either.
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
