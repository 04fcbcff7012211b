//! The span in equal steps. They depend on the whole span alone, so every part of it sees the same ones.

use crate::astro::Epoch;

/// The longest step, s. Shorter ones need more grids, and longer ones put more objects in a cell.
const LONGEST_STEP: f64 = 32.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Steps {
    start: Epoch,
    /// Of one step.
    pub seconds: f64,
    pub count: usize,
}

impl Steps {
    pub fn new(start: Epoch, span: f64) -> Self {
        let count = (span / LONGEST_STEP).ceil().max(1.0);
        Self { start, seconds: span / count, count: count as usize }
    }

    /// The time so many steps after the start.
    pub fn time(&self, steps: f64) -> Epoch {
        self.start + steps * self.seconds
    }
}
