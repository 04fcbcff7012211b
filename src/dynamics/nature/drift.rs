//! Changes of an orbit's mean elements, and an orbit that follows a fitted history of them.

use nalgebra::{Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, StandIn, Visitor};
use crate::taylor::{Real, Taylor, map};

/// Mean alternate equinoctial elements. A departure is added to these, so that J2's short-period terms follow it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MeanChart {
    pub stand_in: StandIn,
    pub coordinates: Coordinates,
}

impl MeanChart {
    pub fn of<T: Real>(&self, state: &State<T>, epoch: Epoch) -> [T; 6] {
        self.coordinates.of(&self.stand_in.mean(state, epoch).unwrap_or(*state))
    }

    pub fn state<T: Real>(&self, elements: &[T; 6], epoch: Epoch) -> State<T> {
        self.stand_in.osculating(&self.coordinates.state(elements), epoch)
    }

    /// A state with `change` added to its mean elements.
    #[inline(never)]
    pub fn shifted<T: Real>(&self, state: &State<T>, epoch: Epoch, change: &[T; 6]) -> State<T> {
        let mean = self.stand_in.mean(state, epoch).unwrap_or(*state);
        let elements = self.coordinates.of(&mean);
        let moved = self.state(&std::array::from_fn(|k| elements[k] + change[k]), epoch);
        as_difference(&moved, &self.stand_in.osculating(&mean.value(), epoch), &state.value())
    }

    /// That [`shifted`](Self::shifted) state as a linear function of its mean elements, and their partials by the `state`.
    pub fn linearised(&self, state: &State, epoch: Epoch, change: &[f64; 6]) -> (State<Taylor<1, 6>>, Matrix6<f64>) {
        let elements = self.of(state, epoch);
        let at = |elements| self.state(&Taylor::variables(elements), epoch);
        let unmoved = at(elements);
        let moved = if *change == [0.0; 6] { unmoved } else { at(std::array::from_fn(|k| elements[k] + change[k])) };
        let by_state = map::invert_matrix(&map::jacobian(&unmoved.to_array())).unwrap_or(Matrix6::repeat(f64::NAN));
        (as_difference(&moved, &unmoved.value(), state), by_state)
    }
}

/// `moved`, about `state` plus its difference from `unmoved`. The error of inverting the theory cancels in that.
fn as_difference<T: Real>(moved: &State<T>, unmoved: &State, state: &State) -> State<T> {
    let State { position, velocity } = moved.value();
    moved.with_value(&State {
        position: state.position + (position - unmoved.position),
        velocity: state.velocity + (velocity - unmoved.velocity),
    })
}

/// The interval between rising `nodes` that holds an epoch, and the weights of a departure at its two ends. Each element
/// changes evenly, but for the longitude, which follows the mean motion. Outside the nodes the nearest one serves.
pub(super) fn between(nodes: &[Epoch], epoch: Epoch) -> (usize, [Matrix6<f64>; 2]) {
    let k = nodes.partition_point(|&own| own <= epoch).clamp(1, nodes.len() - 1) - 1;
    let length = nodes[k + 1] - nodes[k];
    let share = ((epoch - nodes[k]) / length).clamp(0.0, 1.0);
    let mut weights = [1.0 - share, share].map(Matrix6::from_diagonal_element);
    let sag = share * (1.0 - share) * length / 2.0;
    (weights[0][(5, 0)], weights[1][(5, 0)]) = (sag, -sag);
    (k, weights)
}

/// How far a fitted orbit departs from its dynamics along the arc.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drift {
    pub(super) chart: MeanChart,
    /// At least two, rising.
    pub(super) nodes: Vec<Epoch>,
    pub(super) changes: Vec<[f64; 6]>,
}

impl Drift {
    /// Whether its fields agree. Those read from a file may not.
    pub fn is_sound(&self) -> bool {
        self.nodes.len() > 1 && self.nodes.len() == self.changes.len() && self.nodes.is_sorted_by(|a, b| a < b)
    }

    pub fn at(&self, epoch: Epoch) -> [f64; 6] {
        let (k, [before, after]) = between(&self.nodes, epoch);
        (before * Vector6::from(self.changes[k]) + after * Vector6::from(self.changes[k + 1])).into()
    }

    /// A state of the dynamics, moved to the drifting orbit; or with a `sign` of -1, back.
    pub fn moved<T: Real>(&self, state: &State<T>, epoch: Epoch, sign: f64) -> State<T> {
        self.chart.shifted(state, epoch, &self.at(epoch).map(|change| T::from(sign * change)))
    }

    /// As [`Dynamics::trajectory`], with the drift added between its first and last node.
    pub fn trajectory<T: Real>(
        &self,
        dynamics: &impl Dynamics,
        (state, from): (&State<T>, Epoch),
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        let within = |epoch: Epoch| epoch.clamp(self.nodes[0], self.nodes[self.nodes.len() - 1]);
        let start = self.moved(&dynamics.propagate(state, from, within(from))?, within(from), -1.0);
        let inner: Vec<_> = epochs.iter().map(|&epoch| within(epoch)).collect();
        let mut states = vec![start; epochs.len()];
        let mut keep = |k: usize, own: &State<T>| states[k] = self.moved(own, inner[k], 1.0);
        dynamics.trajectory(&start, within(from), &inner, &mut keep)?;
        // Those beyond either end go on from there.
        let places: Vec<_> = (0..epochs.len()).collect();
        for run in places.chunk_by(|&a, &b| inner[a] == inner[b]) {
            let first = run[0];
            let outer = &epochs[first..][..run.len()];
            dynamics.trajectory(&states[first], inner[first], outer, &mut |k, own| visit(first + k, own))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linearised_shift_has_the_slopes_of_the_shift() {
        let (epoch, state) = (Epoch::J2000, Coordinates::Keplerian.state(&[7000.0, 0.02, 1.0, 1.0, 2.0, 3.0]));
        let chart = MeanChart { stand_in: StandIn::REAL, coordinates: Coordinates::alternate_equinoctial(&state) };
        let change = [1e-7, 1e-4, -2e-4, 1e-4, 3e-4, 0.05];
        let (moved, by_state) = chart.linearised(&state, epoch, &change);
        let slopes = map::jacobian(&moved.to_array()) * by_state;
        for k in 0..6 {
            let step = if k < 3 { 1e-2 } else { 1e-5 };
            let at = |by: f64| {
                let near: [f64; 6] = (Vector6::from(state.to_array()) + Vector6::ith(k, by)).into();
                Vector6::from(chart.shifted(&near.into(), epoch, &change).to_array())
            };
            assert!((at(0.0) - Vector6::from(moved.value().to_array())).norm() < 1e-10);
            let difference = (at(step) - at(-step)) / (2.0 * step);
            assert!((difference - slopes.column(k)).norm() < 1e-6 * difference.norm(), "{k}");
        }
    }
}
