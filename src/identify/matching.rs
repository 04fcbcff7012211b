//! Matches tracks against a catalogue of SGP4 element sets.

use nalgebra::Vector6;

use super::element_set::{ElementSet, Forecast, error_root};
use super::filter::Filter;
use super::linear_gate::Progress;
use super::near::{Tubes, near};
use super::offsets::{MAX_SURPRISE, Offsets, Prediction, TrackSample};
use super::tube::Tube;
use crate::Runner;
use crate::astro::Epoch;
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

impl Forecast {
    fn tube(&self, at: Epoch) -> Option<Tube> {
        Tube::new(self.theory.state(at).ok()?, at, reach(self.sigmas(at)))
    }

    pub(super) fn prediction(&self, sample: &TrackSample) -> Option<Prediction> {
        let states = sample.epochs().iter().map(|&at| self.theory.state(at).ok()).collect::<Option<Vec<_>>>()?;
        let root = error_root(&states[states.len() / 2], self.sigmas(sample.epoch));
        Some(Prediction { states, root, growth: self.growth(sample.epoch) })
    }

    /// Fits the elements to a track; `None` if that fails, or needs a change beyond the gates.
    fn offsets(&self, sample: &TrackSample) -> Option<(Offsets, Prediction)> {
        let [along, across] = self.sigmas(sample.epoch);
        let limits = reach([along, across]);
        let limits = Vector6::from_fn(|k, _| if k < 5 { limits[1] / across } else { limits[0] / along });
        let progress = &mut Progress::default();
        if let Some(own) = &sample.outline {
            (!own.rules_out(&self.prediction(own)?, &limits, progress)).then_some(())?;
        }
        let prediction = self.prediction(sample).filter(|own| !sample.rules_out(own, &limits, progress))?;
        let offsets = sample.offsets(&prediction).filter(|offsets| {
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
    let tubes = |object: usize| -> Tubes {
        let mut last: Option<Forecast> = None;
        Box::new(move |at| {
            let set = nearest(object, at)?;
            if last.as_ref().is_none_or(|own| own.epoch != set.epoch) {
                last = set.forecast().ok();
            }
            last.as_ref()?.tube(at)
        })
    };
    let nearby = near(runner, (objects.len(), &tubes), &tracks.iter().map(|own| &own.0).collect::<Vec<_>>());
    runner.map(tracks.len(), |k| {
        let sample = &tracks[k].1;
        let fit = |&object: &usize| {
            let set = nearest(object, sample.epoch)?;
            Some((object, set.epoch, set.forecast().ok()?.offsets(sample)?))
        };
        nearby[k].iter().filter_map(fit).collect()
    })
}
