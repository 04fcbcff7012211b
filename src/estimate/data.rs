//! The observations of a fit.

use crate::observe::{AnySensor, Observation, Track};
use crate::sorting::Sorting;

/// The observations of some tracks in time order, and the index of each one's track.
pub(crate) struct Data<'a, O = AnySensor<'a>> {
    pub observations: Vec<&'a Observation<O>>,
    pub tracks: Vec<usize>,
    /// Factor by which bounds must be widened because the sigmas were estimated; 1 if they were stated.
    pub widening: f64,
}

impl<'a, O> Data<'a, O> {
    pub fn new(tracks: impl Iterator<Item = &'a Track<O>>) -> Self {
        let mut all: Vec<_> = tracks
            .enumerate()
            .flat_map(|(index, track)| track.observations().iter().map(move |o| (o, index)))
            .collect();
        all.order_by_key(|(observation, _)| observation.epoch);
        let (observations, tracks) = all.into_iter().unzip();
        Self { observations, tracks, widening: 1.0 }
    }
}
