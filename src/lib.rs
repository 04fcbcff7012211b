//! Orbit sets.

#[cfg(feature = "orbits")]
pub mod astro;
#[cfg(feature = "orbits")]
pub mod dynamics;
pub mod split;
pub mod taylor;
