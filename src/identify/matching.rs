//! Matches tracks against a catalogue of SGP4 element sets.

use nalgebra::{Matrix6, Vector6};

use super::filter::{Filter, TUBE_SECONDS, Tube};
use super::offsets::{Offsets, TrackSample};
use crate::Runner;
use crate::astro::constants::DAY;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{MeanElements, Sgp4};
use crate::estimate::GATE_SIGMAS;
use crate::observe::Observer;
use crate::sorting::Sorting;

/// Along-track sigma of an element set, as a geocentric angle: rad at its epoch, and its growth in rad a day. In a low
/// orbit that is 1.5 km, and 2 km a day.
const ALONG: [f64; 2] = [2e-4, 3e-4];
/// The same across the track: in a low orbit 0.7 km, and 0.2 km a day.
const ACROSS: [f64; 2] = [1e-4, 3e-5];
/// Relative sigma of the air's density, and so of the along-track displacement that drag causes.
const OF_DRAG: f64 = 0.2;
/// The gates along the track and across it.
const GATES: [Gate; 2] =
    [Gate { sigmas: 30.0, soft_cap: 0.05, hard_cap: 0.5 }, Gate { sigmas: 15.0, soft_cap: 0.005, hard_cap: 0.05 }];
/// Largest prior cost of the change in all six elements. It allows the largest along-track error, with five sigmas in
/// two more elements.
const MAX_SURPRISE: f64 = 41.0;
/// Objects that one parallel task propagates.
const CHUNK: usize = 1024;

/// The largest error allowed in one direction.
struct Gate {
    /// The limit in sigmas, which is wide because the errors have heavy tails.
    sigmas: f64,
    /// Caps that limit, rad, but not to below [`GATE_SIGMAS`].
    soft_cap: f64,
    /// Caps it whatever the sigma, rad.
    hard_cap: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ElementSet {
    pub epoch: Epoch,
    pub elements: MeanElements,
    pub bstar: f64,
}

/// The largest errors allowed along the track and across it, rad, given the sigmas in those directions.
fn reach(sigmas: [f64; 2]) -> [f64; 2] {
    [0, 1].map(|k| {
        (GATES[k].sigmas * sigmas[k]).min(GATES[k].soft_cap).max(GATE_SIGMAS * sigmas[k]).min(GATES[k].hard_cap)
    })
}

impl ElementSet {
    fn state(&self, at: Epoch) -> Option<State> {
        Sgp4::with_bstar(self.bstar).state(&self.elements, self.epoch, at).ok()
    }

    /// The sigmas along the track and across it, rad, at time `at`, when SGP4 gives `state`.
    fn sigmas(&self, state: &State, at: Epoch) -> [f64; 2] {
        let [along, across] = [ALONG, ACROSS].map(|[at_once, daily]| at_once + daily * (at - self.epoch).abs() / DAY);
        let still = (self.bstar != 0.0).then(|| Self { bstar: 0.0, ..*self }.state(at)).flatten();
        let lead = still.map_or(0.0, |still| (still.position - state.position).norm() / state.velocity.norm());
        [along + OF_DRAG * lead * self.elements.mean_motion, across]
    }

    fn tube(&self, at: Epoch, lease: f64) -> Option<Tube> {
        let state = self.state(at)?;
        Tube::new(state, at, reach(self.sigmas(&state, at)), lease)
    }

    /// Fits the elements to a track; `None` if that fails, or needs a change beyond the gates.
    fn offsets(&self, sample: &TrackSample) -> Option<Offsets> {
        let states = sample.epochs().iter().map(|&at| self.state(at)).collect::<Option<Vec<_>>>()?;
        let state = &states[states.len() / 2];
        let ([along, across], [motion, _, _, h, k, _]) =
            (self.sigmas(state, sample.epoch), Coordinates::alternate_equinoctial(state).of(state));
        let tilt = across * (1.0 + h * h + k * k) / 2.0;
        let root = Matrix6::from_diagonal(&Vector6::new(across * motion, across, across, tilt, tilt, along));
        let is_within = |(index, sigmas): (usize, &f64)| {
            let kind = usize::from(index < 5);
            sigmas.abs() * [along, across][kind] < reach([along, across])[kind]
        };
        sample
            .offsets(&states, &root)
            .filter(|offsets| offsets.score.priors < MAX_SURPRISE && offsets.sigmas.iter().enumerate().all(is_within))
    }
}

/// An object's index in the catalogue, the epoch of its element set that explains a track, and the fit.
pub(crate) type Match = (usize, Epoch, Offsets);

/// For each track, the objects that explain it. Of each object's element sets, the nearest in time is used.
pub(crate) fn matches<O: Observer>(
    runner: &impl Runner,
    objects: &[Vec<ElementSet>],
    tracks: &[(Filter<O>, TrackSample)],
) -> Vec<Vec<Match>> {
    let nearest = |object: usize, at: Epoch| {
        objects[object].iter().min_by(|a, b| (a.epoch - at).abs().total_cmp(&(b.epoch - at).abs()))
    };
    let (mut order, mut found): (Vec<_>, _) = ((0..tracks.len()).collect(), vec![Vec::new(); tracks.len()]);
    order.order_by_key(|&k| tracks[k].0.epoch);
    // SGP4 propagates each object once for all the tracks of a time slot, whose instants one tube then covers.
    let width = 1.5 * TUBE_SECONDS;
    let slot = |k: usize| ((tracks[k].0.epoch - Epoch::J2000) / width).floor();
    for group in order.chunk_by(|&a, &b| slot(a) == slot(b)) {
        let centre = Epoch::J2000 + (slot(group[0]) + 0.5) * width;
        let tubes = runner.map(objects.len().div_ceil(CHUNK), |chunk| {
            let own = CHUNK * chunk..objects.len().min(CHUNK * (chunk + 1));
            own.filter_map(|object| Some((object, nearest(object, centre)?.tube(centre, TUBE_SECONDS)?)))
                .collect::<Vec<_>>()
        });
        let each = runner.map(group.len(), |place| {
            let (filter, sample) = &tracks[group[place]];
            let near = tubes.iter().flatten().filter(|(_, tube)| filter.admits(tube));
            let fit = |object: usize| {
                // A tube for this track alone is far narrower.
                let is_near =
                    |set: &&ElementSet| set.tube(filter.epoch, filter.reach()).is_some_and(|tube| filter.admits(&tube));
                let set = nearest(object, sample.epoch).filter(is_near)?;
                Some((object, set.epoch, set.offsets(sample)?))
            };
            near.filter_map(|&(object, _)| fit(object)).collect()
        });
        group.iter().zip(each).for_each(|(&k, own)| found[k] = own);
    }
    found
}
