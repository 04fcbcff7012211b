//! Where an object is at any time.

use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, MeanElements, Sgp4, Sgp4Theory, Visitor};

/// Seconds between checkpoints: a few steps of an integrator.
const CHECKPOINT_SPACING: f64 = 600.0;

/// One object's path. All the objects of a screening must be in the same frame.
pub trait Motion: Sync {
    /// The state at a time. It must not depend on what was asked before.
    ///
    /// # Errors
    /// If the object cannot be followed to that time.
    fn state(&self, at: Epoch) -> Result<State, DynamicsError>;

    /// Visits the state at each of some rising times, which are minutes apart at most. Override it where they can share work.
    ///
    /// # Errors
    /// As [`state`](Self::state), for any of the times.
    fn states(&self, times: &[Epoch], visit: Visitor<f64>) -> Result<(), DynamicsError> {
        times.iter().enumerate().try_for_each(|(index, &at)| self.state(at).map(|state| visit(index, &state)))
    }
}

impl<M: Motion + ?Sized> Motion for Box<M> {
    fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        M::state(self, at)
    }

    fn states(&self, times: &[Epoch], visit: Visitor<f64>) -> Result<(), DynamicsError> {
        M::states(self, times, visit)
    }
}

/// An element set, which moves by SGP4.
pub struct Elements(Result<Box<Sgp4Theory<f64>>, DynamicsError>);

impl Elements {
    /// From mean elements and B* at their epoch. Elements that SGP4 refuses fail at every time.
    pub fn new(elements: &MeanElements, bstar: f64, epoch: Epoch) -> Self {
        Self(Sgp4::with_bstar(bstar).theory(elements, epoch).map(Box::new))
    }
}

impl Motion for Elements {
    fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        self.0.as_ref().map_err(|&cause| cause)?.state(at)
    }
}

/// A state, which moves by some dynamics.
#[derive(Clone, Debug)]
pub struct Carried<D> {
    dynamics: D,
    /// Never empty, and in the order of time.
    checkpoints: Vec<(Epoch, State)>,
    /// Why the object could not be carried to this time, or any later.
    end: Option<(Epoch, DynamicsError)>,
}

impl<D: Dynamics> Carried<D> {
    /// Each state is carried from this one, which suits an analytical theory.
    pub fn new(dynamics: D, state: State, epoch: Epoch) -> Self {
        Self { dynamics, checkpoints: vec![(epoch, state)], end: None }
    }

    /// Carries it once from `start` to `end`, and keeps a state every ten minutes, from which the others are then carried.
    /// That suits an integrator. The path up to `end` does not depend on `end`. An object that cannot be carried to some
    /// time fails from then on.
    #[must_use]
    pub fn with_checkpoints(mut self, start: Epoch, end: Epoch) -> Self {
        let (mut from, mut state) = match self.state(start) {
            Ok(state) => (start, state),
            Err(cause) => return Self { end: Some((start + -CHECKPOINT_SPACING, cause)), ..self },
        };
        (self.checkpoints, self.end) = (vec![(from, state)], None);
        while from < end && self.end.is_none() {
            let to = from + CHECKPOINT_SPACING;
            match self.dynamics.propagate(&state, from, to) {
                Ok(next) => {
                    (from, state) = (to, next);
                    self.checkpoints.push((from, state));
                }
                Err(cause) => self.end = Some((to, cause)),
            }
        }
        self
    }

    /// The latest checkpoint up to a time, or else the first.
    fn checkpoint(&self, at: Epoch) -> Result<&(Epoch, State), DynamicsError> {
        match self.end {
            Some((end, cause)) if at >= end => Err(cause),
            _ => Ok(&self.checkpoints[self.checkpoints.partition_point(|(own, _)| *own <= at).saturating_sub(1)]),
        }
    }
}

impl<D: Dynamics> Motion for Carried<D> {
    fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        self.checkpoint(at).and_then(|(from, state)| self.dynamics.propagate(state, *from, at))
    }

    fn states(&self, times: &[Epoch], visit: Visitor<f64>) -> Result<(), DynamicsError> {
        let Some(&first) = times.first() else { return Ok(()) };
        self.checkpoint(first).and_then(|(from, state)| self.dynamics.trajectory(state, *from, times, visit))
    }
}
