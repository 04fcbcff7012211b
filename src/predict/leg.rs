//! Single orbits that the true dynamics carry from a set's epoch, each once for a whole batch of times.

use std::sync::Arc;

use nalgebra::Vector6;

use super::decay::endurance;
use super::memo::Memo;
use crate::astro::{Coordinates, Epoch, State, wrap_near};
use crate::dynamics::{Dynamics, DynamicsError, StandIn, stages};
use crate::estimate::Flown;
use crate::sorting::distinct;
use crate::taylor::Real;

pub(super) const UNBOUND: DynamicsError = DynamicsError::Unsupported("the orbit is unbound");

/// A propagation from one epoch to another, with the stand-in and the elements that it is described in.
pub(super) struct Leg {
    pub stand_in: StandIn,
    pub from: Epoch,
    pub to: Epoch,
    pub coordinates: Coordinates,
    /// It holds the time `to`.
    pub batch: Arc<Batch>,
}

/// One orbit that the true dynamics have propagated over a leg.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub start: State,
    pub end: State,
    /// Its final mean elements less those that the stand-in predicts.
    pub gap: Vector6<f64>,
}

impl Leg {
    pub fn mean_elements<T: Real>(&self, state: &State<T>, epoch: Epoch) -> Result<[T; 6], DynamicsError> {
        Ok(self.coordinates.of(&self.stand_in.mean(state, epoch).ok_or(UNBOUND)?))
    }

    /// A state at its start, without the short-period terms.
    pub fn mean_start<T: Real>(&self, state: &State<T>) -> Result<State<T>, DynamicsError> {
        self.stand_in.mean(state, self.from).ok_or(UNBOUND)
    }

    /// The mean elements that the stand-in gives such a state at an epoch.
    pub fn drifted<T: Real>(&self, mean: &State<T>, epoch: Epoch) -> Result<[T; 6], DynamicsError> {
        Ok(self.coordinates.of(&self.stand_in.drifted(mean, self.from, epoch).ok_or(UNBOUND)?))
    }

    /// The osculating state at the end of the leg that has these mean elements.
    pub fn end<T: Real>(&self, mean: &[T; 6]) -> State<T> {
        self.stand_in.osculating(&self.coordinates.state(mean), self.to)
    }

    /// A measure of the lifetime of an orbit at the start of the leg: see [`endurance`].
    pub fn endurance(&self, state: &State) -> f64 {
        endurance(&self.mean_start(state).unwrap_or(*state))
    }

    /// One orbit at its end.
    pub fn probe(&self, dynamics: &impl Dynamics, start: &State) -> Result<Probe, DynamicsError> {
        self.batch.probe(self, dynamics, start)
    }

    /// Integrates one orbit through some `times` in place of the leg's end, the nearest first. Its difference from the
    /// stand-in is followed in stages, to keep count of whole revolutions.
    fn probes(&self, dynamics: &impl Dynamics, start: &State, times: &[Epoch]) -> Vec<Result<Probe, DynamicsError>> {
        let epochs = outwards([times, &stages(self.from, times[times.len() - 1])].concat(), self.from);
        let mut states = vec![None; epochs.len()];
        let outcome = dynamics.trajectory(start, self.from, &epochs, &mut |k, state| states[k] = Some(*state));
        let (mut gap, mut before, mut probes) = (Vector6::zeros(), self.from, Vec::new());
        let mean = self.mean_start(start);
        let mut follow = |(state, epoch): (Option<State>, Epoch)| {
            let end = state.ok_or(outcome.err().unwrap_or(UNBOUND))?;
            let reached = self.mean_elements(&end, epoch)?;
            let mut next = Vector6::from(reached) - Vector6::from(self.drifted(&mean?, epoch)?);
            next[5] = wrap_near(next[5], gap[5] + (gap[0] + next[0]) / 2.0 * (epoch - before));
            (gap, before) = (Some(next).filter(|own| own.sum().is_finite()).ok_or(UNBOUND)?, epoch);
            probes.extend((times.get(probes.len()) == Some(&epoch)).then_some(Ok(Probe { start: *start, end, gap })));
            Ok(())
        };
        // The dynamics' own failure comes first, since an orbit on its way down may fail the stand-in too.
        let cause = outcome.and(states.into_iter().zip(epochs).try_for_each(&mut follow)).err();
        probes.resize(times.len(), Err(cause.unwrap_or(UNBOUND)));
        probes
    }
}

/// Some times on one side of a set's epoch, and the orbits that have been carried to them, by their starts.
#[derive(Default)]
pub(super) struct Batch {
    /// The nearest first.
    times: Vec<Epoch>,
    probes: Memo<State, Vec<Result<Probe, DynamicsError>>>,
    flown: Memo<State, Option<Flown>>,
}

/// Epochs on one side of `from`, in the order in which an integration meets them, each once.
pub(super) fn outwards(epochs: Vec<Epoch>, from: Epoch) -> Vec<Epoch> {
    let mut epochs = distinct(epochs);
    if epochs.first().is_some_and(|&first| first < from) {
        epochs.reverse();
    }
    epochs
}

impl Batch {
    /// Of one time or more, on one side of `from`.
    pub fn new(from: Epoch, times: &[Epoch]) -> Self {
        Self { times: outwards(times.into(), from), ..Self::default() }
    }

    /// One orbit at the end of a leg.
    fn probe(&self, leg: &Leg, dynamics: &impl Dynamics, start: &State) -> Result<Probe, DynamicsError> {
        let all = self.probes.get(*start, || leg.probes(dynamics, start, &self.times));
        let is_past = |end: Epoch| (leg.to - end) * (leg.to - leg.from) >= 0.0;
        match all[self.times.iter().position(|&own| own == leg.to).unwrap_or(0)] {
            Err(cause @ (DynamicsError::Decayed(end) | DynamicsError::StruckMoon(end))) if is_past(end) => Err(cause),
            // The failure may belong to a later time, such as one beyond a table of space weather.
            Err(_) if self.times.len() > 1 => leg.probes(dynamics, start, &[leg.to])[0],
            own => own,
        }
    }

    /// The orbit from a `start` that has been probed, with its partials. `fly` gets the times that the probe reached.
    pub fn flown(&self, start: &State, fly: impl FnOnce(&[Epoch]) -> Option<Flown>) -> Arc<Option<Flown>> {
        let reached = || self.probes.get(*start, Vec::new).iter().take_while(|own| own.is_ok()).count();
        self.flown.get(*start, || fly(&self.times[..reached()]))
    }
}
