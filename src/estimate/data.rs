//! The observations of a fit.

use crate::observe::{AnySensor, Measurement, Observation, Quantity, Track};
use crate::sorting::Sorting;

/// The observations of some tracks in time order, and the index of each one's track.
pub(crate) struct Data<'a, O = AnySensor<'a>> {
    pub observations: Vec<&'a Observation<O>>,
    pub tracks: Vec<usize>,
    /// Factor by which bounds must be widened because the sigmas were estimated; 1 if they were stated.
    pub widening: f64,
    /// For each observation of a [Doppler curve](super::curves), its quantity and the factor by which its sigma exceeds
    /// that of one point. Empty without curves.
    pub inflations: Vec<Option<(Quantity, f64)>>,
}

impl<'a, O> Data<'a, O> {
    pub fn new(tracks: impl Iterator<Item = &'a Track<O>>) -> Self {
        let mut all: Vec<_> = tracks
            .enumerate()
            .flat_map(|(index, track)| track.observations().iter().map(move |o| (o, index)))
            .collect();
        all.order_by_key(|(observation, _)| observation.epoch);
        let (observations, tracks) = all.into_iter().unzip();
        Self { observations, tracks, widening: 1.0, inflations: Vec::new() }
    }

    /// The factor by which the sigma of a quantity of observation `k` exceeds that of one point.
    pub fn inflation(&self, k: usize, quantity: Quantity) -> f64 {
        self.inflations.get(k).copied().flatten().filter(|own| own.0 == quantity).map_or(1.0, |own| own.1)
    }

    /// Copies of its `count` tracks, with any new `sigma` that is given for an observation's index, and a measurement
    /// with its place in that.
    pub fn with_sigmas(&self, count: usize, sigma: impl Fn(usize, usize, &Measurement) -> Option<f64>) -> Vec<Track<O>>
    where
        O: Clone,
    {
        let mut tracks = vec![Vec::new(); count];
        for (k, (&observation, &track)) in self.observations.iter().zip(&self.tracks).enumerate() {
            let mut observation = observation.clone();
            for (place, m) in observation.measurements_mut().iter_mut().enumerate() {
                *m = Measurement::new(m.quantity, m.value, sigma(k, place, m).or(m.sigma()));
            }
            tracks[track].push(observation);
        }
        tracks.into_iter().map(Track::from_iter).collect()
    }
}
