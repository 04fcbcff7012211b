//! Finding an object again: when a sensor can see its orbit set, and where to point.
//!
//! The set stands as samples, so any shape will do, and rivals are just further samples.

mod pointings;
mod windows;

pub(crate) use self::pointings::{Glimpse, Pointing, cover};
pub(crate) use self::windows::{Swarm, Window, windows};
