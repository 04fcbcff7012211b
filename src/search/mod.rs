//! From observations to candidate orbits.

pub(crate) mod arc;
mod grow;
pub mod guess;
pub(crate) mod link;
mod passes;

pub(crate) use self::grow::Grower;
