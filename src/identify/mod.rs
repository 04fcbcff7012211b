//! Which known objects explain a track.
//!
//! A geometric filter leaves the few objects that pass near the track. The elements of each are then adjusted to fit
//! it, under a prior from their expected error.

mod cloud;
mod element_set;
mod filter;
mod joint;
mod linear_gate;
mod matching;
mod near;
mod offsets;
mod smoothness;
#[cfg(test)]
mod tests;
mod tube;

pub(crate) use self::cloud::Cloud;
pub(crate) use self::element_set::{ElementSet, OF_DRAG};
pub(crate) use self::filter::Filter;
pub(crate) use self::joint::joint_offsets;
pub(crate) use self::matching::matches;
pub(crate) use self::near::{Tubes, near};
pub(crate) use self::offsets::{Offsets, Prediction, TrackSample};
pub(crate) use self::tube::Tube;
