//! Finding an object again: when a sensor can see its orbit set, and where to point.
//!
//! The set is represented by samples, so it may have any shape, and its rivals are just further samples.

mod pointings;
mod swarm;
mod windows;

pub(crate) use self::pointings::{Glimpse, Pointing, cover};
pub(crate) use self::swarm::Swarm;
pub(crate) use self::windows::{Window, windows};
