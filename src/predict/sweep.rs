//! Carries each single orbit once for all the times that a set is wanted at.
//!
//! A [`Correction`](super::correction::Correction) chooses the same few orbits of a set for every time, and the partials by
//! the forces are of one orbit too. So each is integrated through a whole batch of times when the first asks for it.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::correction::{Candidates, Outset};
use super::leg::Batch;
use super::memo::Memo;
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, DynamicsError, StandIn};
use crate::taylor::Real;

/// Times in a batch. Their partials take a few megabytes.
const BATCH: usize = 1024;
/// Batches that are kept, for threads that are at different times.
const KEPT: usize = 8;
/// Patches whose outsets are kept. Each takes 35 kB at order 4.
const OUTSETS: usize = 16;

/// What the predictions of one set, under one dynamics, have in common. Each result depends on the times that were
/// announced, by the error of a step of the integration, and not on the order in which they are asked for.
#[derive(Default)]
pub(crate) struct Sweep {
    /// In time order.
    times: Vec<Epoch>,
    stand_in: OnceLock<StandIn>,
    candidates: OnceLock<Candidates>,
    /// By the index of their first time.
    batches: Memo<usize, Batch, KEPT>,
    /// By the coefficients of their patches. Each is an [`Outset`] of the set's polynomials, unless it has none.
    outsets: Memo<Vec<f64>, Option<Box<dyn Any + Send + Sync>>, OUTSETS>,
}

impl Sweep {
    /// For these times. Any other is carried to by itself.
    #[cfg(feature = "job")]
    pub fn new(times: Vec<Epoch>) -> Self {
        Self { times: crate::sorting::distinct(times), ..Self::default() }
    }

    pub(super) fn stand_in(&self, dynamics: &impl Dynamics, from: Epoch) -> StandIn {
        *self.stand_in.get_or_init(|| StandIn::of(dynamics, from))
    }

    pub(super) fn candidates(&self, make: impl FnOnce() -> Candidates) -> &Candidates {
        self.candidates.get_or_init(make)
    }

    /// Calls `work` with the outset of the patch with this `map`, which is made only once if there are several times.
    pub(super) fn with_outset<T: Real, R>(
        &self,
        map: &[T; 6],
        make: impl Fn() -> Result<Outset<T>, DynamicsError>,
        work: impl FnOnce(&Outset<T>) -> Result<R, DynamicsError>,
    ) -> Result<R, DynamicsError> {
        let key = || map.each_ref().map(T::as_numbers).concat();
        let known = (self.times.len() > 1).then(|| self.outsets.get(key(), || Some(Box::new(make().ok()?))));
        match known.as_deref().and_then(|own| own.as_ref()?.downcast_ref()) {
            Some(outset) => work(outset),
            None => work(&make()?),
        }
    }

    /// The batch of the time `to`, for a set of the epoch `from`.
    pub(super) fn batch(&self, from: Epoch, to: Epoch) -> Arc<Batch> {
        let Ok(index) = self.times.binary_search(&to) else { return Arc::new(Batch::new(from, &[to])) };
        let side = if to > from {
            self.times.partition_point(|&own| own <= from)..self.times.len()
        } else {
            0..self.times.partition_point(|&own| own < from)
        };
        let first = side.start + (index - side.start) / BATCH * BATCH;
        self.batches.get(first, || Batch::new(from, &self.times[first..side.end.min(first + BATCH)]))
    }
}
