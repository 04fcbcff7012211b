//! Orbit sets.

pub mod split;
pub mod taylor;
