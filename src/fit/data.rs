//! The observations of a fit.

use crate::Warning;
use crate::observe::{Observation, Observer, Track};

/// More of the sensors' doubts than this would only repeat each other.
pub(crate) const MAX_DOUBTS: usize = 4;

/// What the sensors find suspect about some tracks.
pub(super) fn doubts<O: Observer>(tracks: &[Track<O>]) -> Vec<Warning> {
    let mut doubts: Vec<_> = tracks.iter().flat_map(Track::doubts).collect();
    doubts.dedup_by_key(|doubt| std::mem::discriminant(doubt));
    doubts.truncate(MAX_DOUBTS);
    doubts
}

/// The observations of some tracks in time order, and the index of each one's track.
pub(crate) struct Data<'a, O> {
    pub observations: Vec<&'a Observation<O>>,
    pub tracks: Vec<usize>,
}

impl<'a, O> Data<'a, O> {
    pub fn new(tracks: impl Iterator<Item = &'a Track<O>>) -> Self {
        let mut all: Vec<_> = tracks
            .enumerate()
            .flat_map(|(index, track)| track.observations().iter().map(move |o| (o, index)))
            .collect();
        all.sort_by_key(|(observation, _)| observation.epoch);
        let (observations, tracks) = all.into_iter().unzip();
        Self { observations, tracks }
    }
}
