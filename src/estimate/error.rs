//! Why observations give no orbit.

use crate::astro::Epoch;
use crate::dynamics::DynamicsError;
use crate::observe::{Quantity, RegressionError};

/// Why observations give no orbit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum IodError {
    /// Fewer than six numbers, or a single instant.
    #[error(
        "too few data: {measurements} measurements at {instants} distinct instants; an orbit needs directions at three instants, or directions with ranges or range rates at two"
    )]
    TooFewData {
        /// How many numbers there are.
        measurements: usize,
        /// How many different time tags there are.
        instants: usize,
    },
    /// A value or sigma that is no use.
    #[error("the {} at {epoch} needs a finite value and a positive sigma", quantity.name())]
    BadMeasurement {
        /// Its time tag.
        epoch: Epoch,
        /// What it measures.
        quantity: Quantity,
    },
    /// Nothing to make a first guess from.
    #[error(
        "the data do not determine an orbit by themselves: a first guess needs directions at two instants or more, or ranges, range rates or frequencies on several passes"
    )]
    NoDirections,
    /// The dynamics have no built-in first guess.
    #[error("dynamics that name no central body need a first guess from the caller")]
    NoGuess,
    /// No first guess led anywhere.
    #[error("no orbit was found that passes near the measurements")]
    NoOrbit,
    /// Some change of the orbit leaves every measurement as it is.
    #[error("the data do not determine an orbit: the arc is too short, or its geometry is degenerate")]
    Undetermined,
    /// The six chosen measurements fit no orbit exactly.
    #[error("no orbit passes exactly through the six measurements: the arc is too short for their noise")]
    NoExactOrbit,
    /// A tracklet algorithm lacks what it needs; the text says what.
    #[error("this method needs {0}")]
    Needs(&'static str),
    /// The measurements contradict each other.
    #[error("no orbit within the directions' intervals agrees with the ranges and range rates")]
    Inconsistent,
    /// Too few measurements for an orbit, and no satellite could have given them; the text says why.
    #[error("no orbit is admissible: {0}")]
    NoAdmissibleOrbit(&'static str),
    /// No orbit near a prior explains any of the observations.
    #[error(
        "the prior rules out every observation: the object may have manoeuvred or be another one; fit without the prior"
    )]
    AgainstPrior,
    /// A regression failed.
    #[error(transparent)]
    Regression(#[from] RegressionError),
    /// A propagation failed.
    #[error(transparent)]
    Dynamics(#[from] DynamicsError),
}

impl IodError {
    /// Returns `instead` if the error only says that a trial orbit decayed or left the range of its model, which says
    /// nothing about the real object. Any other error is returned as it is.
    pub(crate) fn unless_of_a_trial(self, instead: Self) -> Self {
        match self {
            Self::Dynamics(DynamicsError::Stalled(_) | DynamicsError::Unsupported(_)) => instead,
            Self::Dynamics(cause) if cause.is_end() => instead,
            other => other,
        }
    }
}
