//! What the sensors find suspect about the observations of a fit.

use crate::Warning;
use crate::observe::{AnyTrack, Track};

/// More of the sensors' doubts than this would only repeat each other.
pub(crate) const MAX_DOUBTS: usize = 4;

/// What the sensors find suspect about some tracks.
pub(super) fn doubts(tracks: &[AnyTrack]) -> Vec<Warning> {
    let mut doubts: Vec<_> = tracks.iter().flat_map(Track::doubts).collect();
    doubts.dedup_by_key(|doubt| std::mem::discriminant(doubt));
    doubts.truncate(MAX_DOUBTS);
    doubts
}
