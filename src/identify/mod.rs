//! Which known objects explain a track.
//!
//! A geometric filter leaves the few objects that pass near the track. The elements of each are then adjusted to fit
//! it, under a prior from their expected error.

mod cloud;
mod element_sets;
mod filter;
mod offsets;
#[cfg(test)]
mod tests;

pub(crate) use self::cloud::Cloud;
pub(crate) use self::element_sets::{ElementSet, matches};
pub(crate) use self::filter::Filter;
pub(crate) use self::offsets::{Offsets, TrackSample};
