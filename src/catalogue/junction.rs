//! The one burn, of any size, that takes an earlier orbit into a later one: it is where their paths meet.

use std::f64::consts::TAU;

use nalgebra::{DVector, Vector3};

use super::flight::{Flight, Motion};
use crate::astro::constants::MU_EARTH;
use crate::astro::{Burn, Epoch, State, local_axes};
use crate::dynamics::Dynamics;
use crate::estimate::GATE_SIGMAS;
use crate::fit::Approximation;
use crate::sorting::Sorting;

/// The paths are compared so many times in a revolution.
const PER_REVOLUTION: f64 = 32.0;

/// The later orbit with its own burns, the earlier's, and one between two times that joins them; and that one's size, km/s.
/// `None` if their paths do not meet within their errors.
pub(super) fn junction(orbits: [(&Motion, &[Burn]); 2], [first, last]: [Epoch; 2]) -> Option<(Approximation, f64)> {
    (first < last).then_some(())?;
    let count = (PER_REVOLUTION * (last - first) / orbits[0].0.belief.nominal.period()?).ceil();
    let step = (last - first) / count;
    let epochs: Vec<_> = (0..count as u32).map(|k| first + (f64::from(k) + 0.5) * step).collect();
    let [earlier, later] = orbits.map(|(motion, burns)| Flight::new(motion, false, burns, &epochs));
    let (earlier, later) = (earlier?, later?);
    // Over half a step, the relative motion is taken for straight.
    let approach = |&at: &Epoch| {
        let (one, other) = (earlier.state(at)?, later.state(at)?);
        let (apart, drift) = (other.position - one.position, other.velocity - one.velocity);
        let seconds = (-apart.dot(&drift) / drift.norm_squared()).clamp(-step / 2.0, step / 2.0);
        Some(((apart + drift * seconds).norm(), at, seconds)).filter(|own| own.0.is_finite())
    };
    let (miss, at, seconds) = epochs.iter().filter_map(approach).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let state = |own: &Flight| own.chart.stand_in.propagate(&own.state(at)?, at, at + seconds).ok();
    let (before, after) = (state(&earlier)?, state(&later)?);
    let sigma = |own: &Flight| Some(own.errors(at)?.rows(1, 5).norm() * after.position.norm());
    let bend = (after.velocity - before.velocity).norm() * step * TAU / PER_REVOLUTION;
    (miss < GATE_SIGMAS * sigma(&earlier)?.hypot(sigma(&later)?) + bend).then_some(())?;

    // The earlier orbit keeps its energy across the miss, and so its count of revolutions.
    let fall = 2.0 * MU_EARTH * (after.position.norm().recip() - before.position.norm().recip());
    let velocity = before.velocity * (1.0 + fall / before.velocity.norm_squared()).sqrt();
    let delta_v =
        Vector3::from(local_axes(&State { velocity, ..after }).map(|axis| axis.dot(&(after.velocity - velocity))));
    let burn = Burn::new(at + seconds, delta_v);
    let mut burns: Vec<_> = orbits.iter().flat_map(|own| own.1).chain([&burn]).map(|&own| (own, Vec::new())).collect();
    burns.order_by_key(|own| own.0.epoch);
    let forces = later.forces_at(&DVector::zeros(later.of_nature().end));
    Some((Approximation { epoch: later.epoch, state: orbits[1].0.belief.nominal, forces, burns }, delta_v.norm()))
}
