//! Anonymous tracks into groups that are one object each.
//!
//! Each track gives an orbit set. Pairs are gated on what an orbit keeps, tested by carrying one set
//! to the other track, and merged best first; every merge is confirmed by a joint fit.

mod gate;
mod group;

use self::gate::Invariants;
use self::group::Grouper;
use crate::astro::State;
use crate::dynamics::{Dynamics, J2};
use crate::estimate::{IodError, Problem, Settings, with_sigmas};
use crate::fit::{Data, Fit, Fitted};
use crate::iod::Iod;
use crate::observe::{Observer, Track};
use crate::predict::Predictor;
use crate::search;
use crate::set::OrbitSet;
use crate::split::{Ads, Limits};
use crate::{Runner, Serial};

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

/// Tracks of one object, and their orbit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// The indices of two tracks or more, rising.
    pub tracks: Vec<usize>,
    /// The orbit at the first time tag. Its residuals count tracks within the group.
    pub fit: Fitted,
}

/// Why a track is in no group.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loner {
    /// No other track fits it.
    Unmatched,
    /// It fits each of these sets of tracks about as well, and they do not fit each other.
    Ambiguous(Vec<Vec<usize>>),
    /// It cannot be used.
    Unusable(IodError),
}

/// Every track, in one group or alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Association {
    /// By their first track.
    pub groups: Vec<Group>,
    /// By index.
    pub loners: Vec<(usize, Loner)>,
}

/// What one track says by itself.
struct Single {
    state: State,
    /// The least sum of squared residuals.
    cost: f64,
    /// If it is accurate, and of a possible satellite.
    set: Option<OrbitSet<2>>,
    invariants: Option<Invariants>,
}

/// Two tracks that one orbit may explain.
struct Link {
    tracks: [usize; 2],
    /// Near that orbit, at the start of the first track.
    starts: Vec<State>,
    /// What the second track's residuals are under the J2 theory, in sigmas squared a measurement.
    cost: f64,
}

fn single<O: Observer + Clone>(track: &Track<O>) -> Result<Single, IodError> {
    let rough = Iod::new(J2::default())
        .order::<2>()
        .splitter(Ads::new([1.0, 1.0, 1.0, 1e-3]))
        .limits(Limits::new(3, 4))
        .without_regions();
    let rows = track.observations().iter().map(|o| o.measurements().len()).sum::<usize>() as f64;
    match rough.solve(track) {
        Ok(found) => {
            let (state, is_sound) = (
                *found.set.nominal(),
                found.set.manifold().is_accurate() && crate::estimate::orbit_warning(found.set.nominal()).is_none(),
            );
            let invariants =
                Invariants::of(&state, found.set.epoch(), &(found.covariance * found.rms.max(1.0).powi(2)))
                    .filter(|_| is_sound);
            Ok(Single { state, cost: found.rms.powi(2) * rows, set: is_sound.then_some(found.set), invariants })
        }
        Err(cause @ (IodError::BadMeasurement { .. } | IodError::NoDirections | IodError::Regression(_))) => Err(cause),
        Err(cause) if rows < 4.0 => Err(cause),
        // Too short for an orbit of its own; a link then starts from a circular one.
        Err(_) => Ok(Single { state: State::default(), cost: 0.0, set: None, invariants: None }),
    }
}

/// Tests a pair from the track that is known better.
fn link<O: Observer + Clone>(tracks: &[&Track<O>], singles: &[Option<Single>], pair: [usize; 2]) -> Option<Link> {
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
        Some(set) if doubt(from) * (pass.epoch - known.epoch).abs() < 0.3 => {
            let sample: Track<_> = pass.observations.iter().map(|&o| o.clone()).collect();
            let verdict = Predictor::new(&j2).process_noise(J2_NOISE).compatibility(set, &sample).ok()?;
            (verdict.chi_squared < 2.0 * verdict.threshold)
                .then_some((vec![set.state_at(&verdict.point?)?], verdict.chi_squared))?
        }
        _ => {
            return across_revolutions(tracks, [from, to], single.state);
        }
    };
    Some(Link { tracks: [from, to], starts, cost: cost / rows })
}

/// Tests a pair whose count of revolutions is open, from the first one's own orbit if it has any.
fn across_revolutions<O: Observer>(tracks: &[&Track<O>], pair: [usize; 2], own: State) -> Option<Link> {
    let (data, j2, from) = (Data::new(pair.iter().map(|&k| tracks[k])), J2::default(), tracks[pair[0]].start()?);
    let both = Problem::new(&j2, data.observations.first()?.epoch, data.observations.iter().copied());
    let of_track = |track: usize| (0..data.tracks.len()).filter(|&k| data.tracks[k] == track).collect::<Vec<_>>();
    let mut sample = [0, 1].map(|track| both.thin(of_track(track), LINKED_INSTANTS)).concat();
    sample.sort_unstable();
    let (owners, both): (Vec<_>, _) = (sample.iter().map(|&k| data.tracks[k]).collect(), both.subset(sample).on_sky());
    let seed = j2.propagate(&own, from, both.epoch).ok();
    let rough = search::links(both.under(&j2), &owners, seed.as_slice(), LINKS);
    let fits = rough.iter().filter_map(|state| both.minimise(state, Settings { budget: 30, ..Settings::ROUGH }).ok());
    let fits: Vec<_> = fits.filter(|fit| fit.rms() < LINKED_RMS).collect();
    let least = fits.iter().map(|fit| fit.cost()).min_by(f64::total_cmp)?;
    let starts = fits.iter().filter(|fit| fit.cost() < LEVEL.0 * least + LEVEL.1);
    let starts = starts.filter_map(|fit| j2.propagate(&fit.state, both.epoch, from).ok()).collect();
    Some(Link { tracks: pair, starts, cost: 2.0 * least / both.rows() as f64 })
}

/// Groups tracks of Earth satellites by object, on one thread. `fit` has the dynamics and the
/// parameters of the joint fits.
pub fn associate<D: Dynamics, O: Observer + Clone>(fit: &Fit<D, O>, tracks: &[Track<O>]) -> Association {
    associate_with(&Serial, fit, tracks)
}

/// The same, with the work shared out by `runner`. The result does not depend on how.
pub fn associate_with<D: Dynamics, O: Observer + Clone>(
    runner: &impl Runner,
    fit: &Fit<D, O>,
    tracks: &[Track<O>],
) -> Association {
    let prepared = runner.map(tracks.len(), |k| with_sigmas(&tracks[k]).and_then(|track| Ok((single(&track)?, track))));
    let (mut loners, mut singles, mut weighted) = (Vec::new(), Vec::new(), Vec::new());
    for (index, outcome) in prepared.into_iter().enumerate() {
        let (single, track) = outcome.map_err(|cause| loners.push((index, Loner::Unusable(cause)))).ok().unzip();
        singles.push(single);
        weighted.push(track.unwrap_or(std::borrow::Cow::Borrowed(&tracks[index])));
    }
    let tracks: Vec<&Track<O>> = weighted.iter().map(|track| &**track).collect();
    let pairs = gate::pairs(
        &singles.iter().map(|single| single.as_ref().map(|single| single.invariants.as_ref())).collect::<Vec<_>>(),
    );
    let links: Vec<_> = runner.map(pairs.len(), |k| link(&tracks, &singles, pairs[k])).into_iter().flatten().collect();

    let (components, grouper) =
        (group::components(tracks.len(), links), Grouper { fit, tracks: &tracks, singles: &singles });
    let mut association = Association { groups: Vec::new(), loners };
    for part in runner.map(components.len(), |k| grouper.resolve(&components[k])) {
        association.groups.extend(part.groups);
        association.loners.extend(part.loners);
    }
    let mut is_placed = vec![false; tracks.len()];
    association
        .groups
        .iter()
        .flat_map(|group| &group.tracks)
        .chain(association.loners.iter().map(|(k, _)| k))
        .for_each(|&k| is_placed[k] = true);
    association.loners.extend((0..tracks.len()).filter(|&k| !is_placed[k]).map(|k| (k, Loner::Unmatched)));
    association.groups.sort_by_key(|group| group.tracks[0]);
    association.loners.sort_by_key(|&(index, _)| index);
    association
}
