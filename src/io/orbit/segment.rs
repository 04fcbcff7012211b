//! The states of one OPM, or of one unbroken stretch of an ephemeris.

use nalgebra::{Matrix6, Vector6};

use crate::astro::interpolation::{interpolate, window};
use crate::astro::{Epoch, State};

/// Tags this near, in s, are one instant written to different digits. A low orbit moves 8 mm in it.
pub(super) const SAME_INSTANT: f64 = 1e-6;
/// States that differ by no more than this, in km and km/s, are one state written to the metre.
const SAME_STATE: [f64; 2] = [2e-3, 2e-6];
/// So many states are interpolated, with their velocities.
const NODES: usize = 6;

#[derive(Clone, Debug)]
pub(super) struct Covariance {
    pub line: usize,
    pub epoch: Epoch,
    pub state: State,
    /// `None` if it is not positive definite, which does not spoil the state.
    pub matrix: Option<Matrix6<f64>>,
}

#[derive(Clone, Debug)]
pub(super) struct Segment {
    /// At least one, in rising time.
    pub states: Vec<(State, Epoch)>,
    pub covariances: Vec<Covariance>,
    /// False for an OPM, whose state says nothing of what happens before and after it.
    pub is_ephemeris: bool,
    /// For a format without covariances, the sigmas that are assumed on each axis, km and km/s.
    pub sigmas: Option<[f64; 2]>,
}

impl Segment {
    pub fn start(&self) -> Epoch {
        self.states[0].1
    }

    pub fn end(&self) -> Epoch {
        self.states[self.states.len() - 1].1
    }

    /// The seconds by which an instant is outside it.
    pub fn distance(&self, epoch: Epoch) -> f64 {
        (self.start() - epoch).max(epoch - self.end()).max(0.0)
    }

    /// Whether another begins with its last state, so that nothing happened between them.
    pub fn leads_into(&self, next: &Self) -> bool {
        let ((last, _), (first, _)) = (self.states[self.states.len() - 1], next.states[0]);
        [self, next].iter().all(|own| own.is_ephemeris && own.sigmas.is_none())
            && (next.start() - self.end()).abs() <= SAME_INSTANT
            && (first.position - last.position).amax() <= SAME_STATE[0]
            && (first.velocity - last.velocity).amax() <= SAME_STATE[1]
    }

    /// The state at an instant within it, and by how much that changes with one node fewer, in km and km/s.
    pub fn interpolate(&self, epoch: Epoch) -> (State, [f64; 2]) {
        let next = self.states.partition_point(|(_, at)| *at < epoch);
        let through = |count: usize| {
            let nodes = &self.states[window(self.states.len(), count, next)];
            interpolate(nodes.iter().map(|(state, at)| (*at - epoch, state.position, Some(state.velocity))))
        };
        let count = NODES.min(self.states.len());
        let (fine, rough) = (through(count), through((count - 1).max(1)));
        (fine, [(fine.position - rough.position).norm(), (fine.velocity - rough.velocity).norm()])
    }

    /// Under its assumed sigmas, the state and the covariance at the instant within it that is nearest to `epoch`.
    pub fn assumed_near(&self, epoch: Epoch) -> Option<(Epoch, State, Matrix6<f64>)> {
        let (sigmas, epoch) = (self.sigmas?, epoch.clamp(self.start(), self.end()));
        let (state, errors) = self.interpolate(epoch);
        let variances = Vector6::from_fn(|k, _| sigmas[k / 3].powi(2) + errors[k / 3].powi(2));
        Some((epoch, state, Matrix6::from_diagonal(&variances)))
    }
}
