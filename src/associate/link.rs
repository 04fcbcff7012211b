//! Whether one orbit may explain two tracks, under the stand-in.

use super::gate::Invariants;
use super::single::Single;
use crate::astro::State;
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::{Data, Problem, ROUGH_INSTANTS, Settings, VARIANCE_LEEWAY};
use crate::observe::{AnyTrack, Track};
use crate::predict::Predictor;
use crate::search::{self, arc, may_compete};

/// A pair with larger residuals under the stand-in, in sigmas, is not worth a joint fit.
const LINKED_RMS: f64 = 7.0;
/// The count of revolutions is open if the mean motion's sigma moves the phase this far between the tracks, rad.
const OPEN_PHASE: f64 = 0.3;

/// Two tracks that one orbit may explain.
pub(super) struct Link {
    pub tracks: [usize; 2],
    /// States near that orbit, at the first time tag of the first track.
    pub starts: Vec<State>,
    /// Chi-squared under the stand-in, per measurement of the second track.
    pub cost: f64,
}

impl Link {
    pub fn both_ways(&self) -> [[usize; 2]; 2] {
        [self.tracks, [self.tracks[1], self.tracks[0]]]
    }
}

/// Tests a pair by carrying the orbit set of the track with the surer mean motion to the other track.
pub(super) fn link(
    stand_in: StandIn,
    tracks: &[&AnyTrack],
    singles: &[Option<Single>],
    pair: [usize; 2],
) -> Option<Link> {
    let doubt = |k: usize| {
        singles[k]
            .as_ref()
            .and_then(|single| single.invariants.as_ref())
            .map_or(f64::INFINITY, Invariants::motion_sigma)
    };
    let [from, to] = if doubt(pair[1]) < doubt(pair[0]) { [pair[1], pair[0]] } else { pair };
    let single = singles[from].as_ref()?;
    let [known, pass] = [from, to]
        .map(|k| Some(Problem::new(&stand_in, tracks[k].start()?, tracks[k].observations()).thinned(ROUGH_INSTANTS)));
    let (known, pass) = known.zip(pass)?;
    let rows = pass.rows() as f64;
    let (starts, cost) = match &single.set {
        Some(set) if doubt(from) * (pass.epoch - known.epoch).abs() < OPEN_PHASE => {
            let sample: Track<_> = pass.observations.iter().map(|&o| o.clone()).collect();
            let noise = stand_in.neglected(&single.state).noise_density(pass.epoch - known.epoch);
            let verdict = Predictor::new(&stand_in).process_noise(noise).compatibility(set, &sample).ok()?;
            (verdict.chi_squared < VARIANCE_LEEWAY * verdict.threshold)
                .then_some((vec![set.state_at(&verdict.point?)?], verdict.chi_squared))?
        }
        _ => return across_revolutions(stand_in, tracks, [from, to], single.state),
    };
    Some(Link { tracks: [from, to], starts, cost: cost / rows })
}

/// Tests a pair whose count of revolutions is open, from the first one's own orbit if it has any.
fn across_revolutions(stand_in: StandIn, tracks: &[&AnyTrack], pair: [usize; 2], own: State) -> Option<Link> {
    let (data, from) = (Data::new(pair.iter().map(|&k| tracks[k])), tracks[pair[0]].start()?);
    let both = Problem::new(&stand_in, data.observations.first()?.epoch, data.observations.iter().copied());
    let of_track = |track: usize| (0..data.tracks.len()).filter(|&k| data.tracks[k] == track).collect::<Vec<_>>();
    let mut sample = [0, 1].map(|track| both.thin(of_track(track), ROUGH_INSTANTS)).concat();
    sample.sort_unstable();
    let (owners, both): (Vec<_>, _) = (sample.iter().map(|&k| data.tracks[k]).collect(), both.subset(sample).on_sky());
    let seed = stand_in.propagate(&own, from, both.epoch).ok().map(|state| (state, both.epoch));
    let rough = search::links(both.clone(), &owners, seed.as_slice());
    let fits = rough.iter().filter_map(|state| both.minimise(state, Settings::BRIEF).ok());
    let fits: Vec<_> = fits.filter(|fit| fit.rms() < LINKED_RMS).collect();
    let least = Some(arc::least_cost(&fits)).filter(|least| least.is_finite())?;
    let starts = fits.iter().filter(|fit| may_compete(fit.cost(), least));
    let starts = starts.filter_map(|fit| stand_in.propagate(&fit.state, both.epoch, from).ok()).collect();
    Some(Link { tracks: pair, starts, cost: 2.0 * least / both.rows() as f64 })
}
