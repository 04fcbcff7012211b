//! The observations that orbits are compared on, in passes.

use super::passes::passes;
use super::sights::LINES;
use crate::astro::Epoch;
use crate::estimate::{Estimator, main_stretch};

/// Orbits are compared on about this many observations, and on at least [`LINES`] of each pass.
const SAMPLE: usize = 200;

pub(super) struct Sample<'a> {
    pub estimator: Estimator<'a>,
    /// The index of each of its observations among them all. Every other index here is of its own.
    pub indices: Vec<usize>,
    /// Of all the observations that it stands for.
    pub epochs: Vec<Epoch>,
    pub passes: Vec<Vec<usize>>,
    /// The track of each pass.
    pub tracks: Vec<usize>,
}

impl<'a> Sample<'a> {
    /// `tracks` has each observation's track.
    pub fn new(estimator: &Estimator<'a>, tracks: &[usize]) -> Self {
        let (all, main) = (&estimator.all, main_stretch(&estimator.all.epochs));
        let (epochs, passes) = (all.epochs[main.clone()].to_vec(), passes(all, tracks, main));
        let count = if all.observations.len() <= SAMPLE { SAMPLE } else { (SAMPLE / passes.len()).max(LINES) };
        let thinned: Vec<_> = passes.into_iter().map(|pass| all.thin(pass, count)).collect();
        let mut indices = thinned.concat();
        indices.sort_unstable();
        let own = all.subset(indices.iter().copied()).at(epochs[0]);
        let renumbered = |pass: Vec<usize>| pass.iter().map(|k| indices.partition_point(|other| other < k)).collect();
        Self {
            estimator: Estimator {
                surrogate: estimator.surrogate.clone(),
                ..Estimator::new(own, estimator.parameters, estimator.biases)
            },
            epochs,
            tracks: thinned.iter().map(|pass| tracks[pass[0]]).collect(),
            passes: thinned.into_iter().map(renumbered).collect(),
            indices,
        }
    }
}
