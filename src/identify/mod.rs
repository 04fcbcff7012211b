//! Which known objects explain a track.
//!
//! A filter leaves the few that pass near it. Each one's elements are then changed to fit the track, at
//! a cost that its likely error sets.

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
