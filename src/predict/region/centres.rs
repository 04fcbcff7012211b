//! Propagates the centres of a region's patches by the true dynamics, and measures the error away from them.

use nalgebra::Vector6;

use crate::astro::constants::{EARTH_RADIUS, SHORT_LIVED_HEIGHT};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::{as_vector, spread};
use crate::predict::correction::{Candidates, Correction, PROBES, REVOLUTIONS};
use crate::predict::decay::endurance;
use crate::predict::leg::{Batch, Leg};
use crate::predict::noise::ModelError;
use crate::predict::points::{Orbit, spread_over};
use crate::set::{Admissible, OrbitSet};
use crate::sorting::Sorting;
use crate::split::{Manifold, SAFETY, WorstMisses, worst_of};
use crate::taylor::{Shape, Supported};

pub(super) struct Centres<'a, D> {
    dynamics: &'a D,
    stand_in: StandIn,
    from: Epoch,
    to: Epoch,
    /// Replaces the dynamics when the centres are too many to integrate one by one.
    correction: Option<Correction>,
}

/// Whether the perigee is clear of the dense air. Lower down, drag on a patch's centre says nothing of its other
/// orbits.
fn is_clear(state: &State) -> bool {
    state.perigee_radius() > EARTH_RADIUS + SHORT_LIVED_HEIGHT
}

impl<'a, D: Dynamics> Centres<'a, D> {
    /// For propagating `centres`. With a `tolerance`, km, they are interpolated if integrating all would exceed the
    /// budget.
    pub fn new(
        dynamics: &'a D,
        stand_in: StandIn,
        (from, to): (Epoch, Epoch),
        mut centres: Vec<Orbit>,
        tolerance: Option<f64>,
    ) -> Self {
        centres.retain(|(_, state)| is_clear(state) && state.period().is_some());
        let revolutions: f64 = centres.iter().filter_map(|(_, state)| Some((to - from).abs() / state.period()?)).sum();
        let correction = tolerance.filter(|_| revolutions > REVOLUTIONS).and_then(|tolerance| {
            let (_, highest) = centres.iter().max_by(|a, b| endurance(&a.1).total_cmp(&endurance(&b.1)))?;
            let leg = Leg {
                stand_in,
                from,
                to,
                coordinates: Coordinates::alternate_equinoctial(highest),
                batch: Batch::new(from, &[to]).into(),
            };
            let candidates = Candidates::new(&leg, highest, &centres);
            Correction::new(dynamics, leg, &candidates, tolerance).ok()
        });
        Self { dynamics, stand_in, from, to, correction }
    }

    /// The final state of a centre; `None` if the stand-in's result is to be kept.
    pub fn end(&self, centre: &State) -> Option<State> {
        is_clear(centre).then_some(())?;
        match &self.correction {
            Some(own) => own.flow(centre).filter(State::is_finite),
            None => self.dynamics.propagate(centre, self.from, self.to).ok(),
        }
    }

    /// The worst misses of `carried`, the propagated patches of `set`, against the true dynamics. Their truncation error
    /// is left out, because each patch has measured its own.
    pub fn misses<const O: usize>(&self, set: &OrbitSet<O>, carried: &Manifold<O, 6, 6>) -> WorstMisses<6>
    where
        Shape<O, 6>: Supported,
    {
        let mut orbits = spread_over(set);
        orbits.retain(|(point, state)| {
            Admissible::default().admits(state) && carried.patch_at(point).is_some_and(|patch| !patch.is_enclosure())
        });
        orbits.order_by(|a, b| endurance(&a.1).total_cmp(&endurance(&b.1)));
        let by_theory = |state: &State| Some(as_vector(&self.stand_in.propagate(state, self.from, self.to).ok()?));
        let miss = |(point, state): &Orbit| {
            let patch = carried.patch_at(point)?;
            let centre = set.manifold().evaluate(&patch.domain.centre())?.into();
            let shift = Vector6::from_fn(|k, _| patch.map[k].value()) - by_theory(&centre)?;
            let exact = self.dynamics.propagate(state, self.from, self.to).ok()?;
            Some((by_theory(state)? + shift - as_vector(&exact)).into())
        };
        // Test orbits spread in lifetime, from the one most perturbed by drag to the one most perturbed by the Moon.
        worst_of(spread(orbits.len(), PROBES.0).filter_map(|k| miss(&orbits[k])))
    }
}

/// The error that some misses of a state show, if it exceeds the tolerance. A region's orbits point every way, so it is
/// the same along each axis.
pub(super) fn excess(misses: &[[f64; 6]], tolerance: f64) -> Option<ModelError> {
    let (km, speed) = misses.iter().map(|&miss| State::from(miss)).fold((0.0, 0.0), |(km, speed): (f64, f64), miss| {
        (km.max(SAFETY * miss.position.norm()), speed.max(SAFETY * miss.velocity.norm()))
    });
    (km > tolerance).then(|| ModelError { reach: Vector6::new(km, km, km, speed, speed, speed), km })
}
