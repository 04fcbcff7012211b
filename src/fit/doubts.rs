//! What the sensors find suspect about the observations of a fit.

use crate::Warning;
use crate::observe::{AnyTrack, Track};

/// The distinct warnings that the sensors give about these tracks.
pub(super) fn doubts(tracks: &[AnyTrack]) -> Vec<Warning> {
    Warning::distinct(tracks.iter().flat_map(Track::doubts))
}
