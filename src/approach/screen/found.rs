//! What a screening finds, and what it had to leave out.

use crate::astro::{Epoch, State};
use crate::dynamics::DynamicsError;

/// The result of a [`Screen`](super::Screen).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Screened {
    /// In the order of time.
    pub minima: Vec<Minimum>,
    /// In the order of the objects, and then of time.
    pub gaps: Vec<Gap>,
}

/// A local minimum of the distance between two objects.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Minimum {
    /// Their places among the objects, the lower first.
    pub objects: [usize; 2],
    /// When they are nearest.
    pub time: Epoch,
    /// The distance then.
    pub miss_km: f64,
    /// The relative speed then, from the change of the positions.
    pub speed_km_s: f64,
    /// Their states then.
    pub states: [State; 2],
    /// Whether an object's velocity contradicts the change of its position, as SGP4's does when it is carried far past
    /// the life of an element set. Such a path is no orbit.
    pub is_erratic: bool,
}

/// A time in which an object was not screened.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// Its place among the objects.
    pub object: usize,
    /// The start.
    pub from: Epoch,
    /// The end.
    pub to: Epoch,
    /// What went wrong first.
    pub cause: GapCause,
}

/// Why an object could not be followed.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum GapCause {
    /// Its motion gave no state.
    #[error(transparent)]
    Failed(#[from] DynamicsError),
    /// No polynomial follows its positions even over one step.
    #[error("its path jumps, or turns faster than any orbit")]
    Rough,
}
