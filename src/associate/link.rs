//! Whether one orbit may explain two tracks, under the J2 theory.

use super::gate::Invariants;
use super::single::Single;
use crate::astro::State;
use crate::dynamics::{Dynamics, J2};
use crate::estimate::{Data, Problem, Settings};
use crate::observe::{AnyTrack, Track};
use crate::predict::Predictor;
use crate::search;

/// In km/s^1.5: what the J2 theory leaves out, some kilometres a day along a low orbit.
const J2_NOISE: f64 = 5e-7;
/// A pair is tested on this many instants of each track, at this many counts of revolutions.
const LINKED_INSTANTS: usize = 6;
const LINKS: usize = 4;
/// A pair with larger residuals under the J2 theory, in sigmas, is not worth a joint fit.
const LINKED_RMS: f64 = 7.0;
/// A count goes on if it costs under this many times the best, and this much more: the J2 theory's
/// own error is in those costs.
const LEVEL: (f64, f64) = (3.0, 30.0);
/// The count of revolutions is open if the mean motion's sigma moves the phase this far between the tracks, rad.
const OPEN_PHASE: f64 = 0.3;
/// A carried set links a track up to this many times the chi-squared at which it is compatible.
const LEEWAY: f64 = 2.0;
/// For the fit of each count under the J2 theory.
const LINKING: Settings = Settings { budget: 30, ..Settings::ROUGH };

/// Two tracks that one orbit may explain.
pub(super) struct Link {
    pub tracks: [usize; 2],
    /// Near that orbit, at the start of the first track.
    pub starts: Vec<State>,
    /// What the second track's residuals are under the J2 theory, in sigmas squared a measurement.
    pub cost: f64,
}

/// Tests a pair from the track that is known better.
pub(super) fn link(tracks: &[&AnyTrack], singles: &[Option<Single>], pair: [usize; 2]) -> Option<Link> {
    let doubt = |k: usize| {
        singles[k]
            .as_ref()
            .and_then(|single| single.invariants.as_ref())
            .map_or(f64::INFINITY, Invariants::motion_sigma)
    };
    let [from, to] = if doubt(pair[1]) < doubt(pair[0]) { [pair[1], pair[0]] } else { pair };
    let (single, j2) = (singles[from].as_ref()?, J2::default());
    let [known, pass] = [from, to]
        .map(|k| Some(Problem::new(&j2, tracks[k].start()?, tracks[k].observations()).thinned(LINKED_INSTANTS)));
    let (known, pass) = known.zip(pass)?;
    let rows = pass.rows() as f64;
    let (starts, cost) = match &single.set {
        Some(set) if doubt(from) * (pass.epoch - known.epoch).abs() < OPEN_PHASE => {
            let sample: Track<_> = pass.observations.iter().map(|&o| o.clone()).collect();
            let verdict = Predictor::new(&j2).process_noise(J2_NOISE).compatibility(set, &sample).ok()?;
            (verdict.chi_squared < LEEWAY * verdict.threshold)
                .then_some((vec![set.state_at(&verdict.point?)?], verdict.chi_squared))?
        }
        _ => {
            return across_revolutions(tracks, [from, to], single.state);
        }
    };
    Some(Link { tracks: [from, to], starts, cost: cost / rows })
}

/// Tests a pair whose count of revolutions is open, from the first one's own orbit if it has any.
fn across_revolutions(tracks: &[&AnyTrack], pair: [usize; 2], own: State) -> Option<Link> {
    let (data, j2, from) = (Data::new(pair.iter().map(|&k| tracks[k])), J2::default(), tracks[pair[0]].start()?);
    let both = Problem::new(&j2, data.observations.first()?.epoch, data.observations.iter().copied());
    let of_track = |track: usize| (0..data.tracks.len()).filter(|&k| data.tracks[k] == track).collect::<Vec<_>>();
    let mut sample = [0, 1].map(|track| both.thin(of_track(track), LINKED_INSTANTS)).concat();
    sample.sort_unstable();
    let (owners, both): (Vec<_>, _) = (sample.iter().map(|&k| data.tracks[k]).collect(), both.subset(sample).on_sky());
    let seed = j2.propagate(&own, from, both.epoch).ok();
    let rough = search::links(both.under(&j2), &owners, seed.as_slice(), LINKS);
    let fits = rough.iter().filter_map(|state| both.minimise(state, LINKING).ok());
    let fits: Vec<_> = fits.filter(|fit| fit.rms() < LINKED_RMS).collect();
    let least = fits.iter().map(|fit| fit.cost()).min_by(f64::total_cmp)?;
    let starts = fits.iter().filter(|fit| fit.cost() < LEVEL.0 * least + LEVEL.1);
    let starts = starts.filter_map(|fit| j2.propagate(&fit.state, both.epoch, from).ok()).collect();
    Some(Link { tracks: pair, starts, cost: 2.0 * least / both.rows() as f64 })
}
