//! Matches tracks against a catalogue of SGP4 element sets.

use nalgebra::Vector6;

use super::element_set::{ElementSet, error_root};
use super::filter::{Filter, Tube};
use super::near::near;
use super::offsets::{MAX_SURPRISE, Offsets, Prediction, TrackSample};
use crate::Runner;
use crate::astro::Epoch;
use crate::dynamics::Sgp4;
use crate::estimate::GATE_SIGMAS;
use crate::observe::Observer;

/// The gates along the track and across it.
const GATES: [Gate; 2] =
    [Gate { sigmas: 30.0, soft_cap: 0.05, hard_cap: 0.5 }, Gate { sigmas: 15.0, soft_cap: 0.005, hard_cap: 0.05 }];

/// The largest error allowed in one direction.
struct Gate {
    /// The limit in sigmas, which is wide because the errors have heavy tails.
    sigmas: f64,
    /// Caps that limit, rad, but not to below [`GATE_SIGMAS`].
    soft_cap: f64,
    /// Caps it whatever the sigma, rad.
    hard_cap: f64,
}

/// The largest errors allowed along the track and across it, rad, given the sigmas in those directions.
fn reach(sigmas: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|k| {
        (GATES[k].sigmas * sigmas[k]).min(GATES[k].soft_cap).max(GATE_SIGMAS * sigmas[k]).min(GATES[k].hard_cap)
    })
}

impl ElementSet {
    fn tube(&self, at: Epoch, lease: f64) -> Option<Tube> {
        let state = self.state(at)?;
        Tube::new(state, at, reach(self.sigmas(&state, at)), lease)
    }

    /// Fits the elements to a track; `None` if that fails, or needs a change beyond the gates.
    fn offsets(&self, sample: &TrackSample) -> Option<(Offsets, Prediction)> {
        let theory = Sgp4::with_bstar(self.bstar).states(&self.elements, self.epoch).ok()?;
        let states = sample.epochs().iter().map(|&at| theory(at).ok()).collect::<Option<Vec<_>>>()?;
        let state = &states[states.len() / 2];
        let [along, across] = self.sigmas(state, sample.epoch);
        let root = error_root(state, [along, across]);
        let limits = reach([along, across]);
        let limits = Vector6::from_fn(|k, _| if k < 5 { limits[1] / across } else { limits[0] / along });
        let prediction = Prediction { states, root, growth: self.growth(along, sample.epoch) };
        let offsets = sample.offsets(&prediction, Some(&limits)).filter(|offsets| {
            offsets.score.priors < MAX_SURPRISE
                && offsets.sigmas.iter().zip(&limits).all(|(own, &limit)| own.abs() < limit)
        })?;
        Some((offsets, prediction))
    }
}

/// An object's index in the catalogue, the epoch of its element set that explains a track, and the fit with
/// the prediction that it started from.
pub(crate) type Match = (usize, Epoch, (Offsets, Prediction));

/// For each track, the objects that explain it. Of each object's element sets, the nearest in time is used.
pub(crate) fn matches<O: Observer>(
    runner: &impl Runner,
    objects: &[Vec<ElementSet>],
    tracks: &[(Filter<O>, TrackSample)],
) -> Vec<Vec<Match>> {
    let nearest = |object: usize, at: Epoch| {
        objects[object].iter().min_by(|a, b| (a.epoch - at).abs().total_cmp(&(b.epoch - at).abs()))
    };
    let tube = |object: usize, at: Epoch, lease: f64| nearest(object, at)?.tube(at, lease);
    let nearby = near(runner, (objects.len(), &tube), &tracks.iter().map(|own| &own.0).collect::<Vec<_>>());
    runner.map(tracks.len(), |k| {
        let sample = &tracks[k].1;
        let fit = |&object: &usize| {
            let set = nearest(object, sample.epoch)?;
            Some((object, set.epoch, set.offsets(sample)?))
        };
        nearby[k].iter().filter_map(fit).collect()
    })
}
