//! The satellite that a sensor is on.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Kepler};

#[derive(Clone)]
#[cfg_attr(not(feature = "io"), expect(dead_code, reason = "only a file puts a sensor in orbit"))]
pub(crate) enum Platform {
    /// Its state at one observation. Two-body motion serves for the seconds by which a clock is off.
    Passing(Epoch, State),
    /// Its whole orbit, where that is known.
    Along(Arc<dyn Fn(Epoch) -> Option<State> + Send + Sync + RefUnwindSafe>),
}

impl Platform {
    /// NaN where it is not known.
    pub fn state(&self, epoch: Epoch) -> State {
        match self {
            Self::Passing(at, state) if *at == epoch => *state,
            Self::Passing(at, state) => Kepler
                .propagate(state, *at, epoch)
                .unwrap_or(State { position: state.position + state.velocity * (epoch - *at), ..*state }),
            Self::Along(orbit) => orbit(epoch).unwrap_or([f64::NAN; 6].into()),
        }
    }
}

impl fmt::Debug for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passing(epoch, state) => f.debug_tuple("Passing").field(epoch).field(state).finish(),
            Self::Along(_) => f.write_str("Along"),
        }
    }
}
