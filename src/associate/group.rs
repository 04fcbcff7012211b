//! The joint fit that confirms a group of tracks, and its result.

use super::link::Link;
use super::outcome::Group;
use super::single::Single;
use crate::Warning;
use crate::astro::{CentralBody, State};
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::{ALLOWED, Data, Estimate, Problem, ROUGH_INSTANTS, Score, Settings, orbit_warning};
use crate::fit::Fitting;
use crate::observe::AnyTrack;
use crate::search::guess::Guess;
use crate::search::{Candidate, Orbits, Others, contenders, keep_pace};
use crate::sorting::Sorting;

/// Width of the prior on each element of a new object's orbit, in sigmas of its fit. So linking a track is
/// worth 120 in chi-squared, of which noise takes 6; the rest allows for biases and for forces that the model lacks.
const ANY_ORBIT: f64 = 22_000.0;
/// A confirming fit stops within a tenth of a sigma of its minimum.
const CONFIRMING: Settings = Settings { budget: 12, gain: 1e-2, ..Settings::FINE };
/// A start that leaves larger residuals under the stand-in, in sigmas, is not worth an integration.
const HOPELESS_RMS: f64 = 100.0;

/// How hard to look for the joint fit of some tracks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Thoroughness {
    /// Least squares from the given orbits.
    Fit,
    /// A search for the orbit if that fails. It costs tens of fits, so it is for tracks that very likely have one.
    Search,
}

/// Tracks that are taken for one object.
#[derive(Clone)]
pub(super) struct Cluster {
    /// In rising order.
    pub tracks: Vec<usize>,
    /// Their joint fit, if they have one.
    pub orbit: Option<Candidate>,
    /// The price of one more object, plus the chi-squared beyond what the tracks' separate fits leave.
    pub score: Score,
    /// Whether the data also allow another number of revolutions.
    pub has_rival: bool,
}

impl Cluster {
    pub fn without_orbit(tracks: Vec<usize>) -> Self {
        Self { tracks, orbit: None, score: Score::of_unexplained(6, ANY_ORBIT), has_rival: false }
    }

    pub fn guess(&self) -> Option<Guess> {
        self.orbit.as_ref().map(|own| (*own.state(), own.estimate.epoch))
    }
}

pub(super) struct Grouper<'a> {
    pub fit: &'a Fitting<'a>,
    pub stand_in: StandIn,
    pub tracks: &'a [&'a AnyTrack<'a>],
    /// The same, with stated offsets as noise.
    pub loose: &'a [&'a AnyTrack<'a>],
    pub singles: &'a [Option<Single>],
}

impl Grouper<'_> {
    fn data(&self, tracks: &[usize]) -> Data<'_> {
        Data::new(tracks.iter().map(|&k| self.tracks[k]))
    }

    pub fn starts_of(&self, link: &Link) -> Vec<Guess> {
        link.starts.iter().filter_map(|&state| Some((state, self.tracks[link.tracks[0]].start()?))).collect()
    }

    /// The joint fit of some tracks, from the best of some orbits, if it scores better than an object for each track.
    pub fn confirm(&self, tracks: &[usize], starts: &[Guess], thoroughness: Thoroughness) -> Option<Cluster> {
        let (data, loose) = (self.data(tracks), Data::new(tracks.iter().map(|&k| self.loose[k])));
        let parameters = self.fit.parameters_for(&data.observations).ok()?;
        let estimator = self.fit.estimator(&data, &parameters).ok()?;
        let (first, rows, alone) = (estimator.all.epoch, estimator.all.rows(), Cluster::without_orbit(tracks.into()));
        // Only the tracks' own fits may say that the sigmas are too small.
        let own: f64 = tracks.iter().filter_map(|&k| self.singles[k].as_ref()).map(|single| single.cost).sum();
        let variance = (own / rows as f64).max(1.0);
        let score =
            |fit: &Candidate| Score { residuals: (fit.estimate.minimum.cost() - own) / variance, ..alone.score };

        let sound = |fit: Estimate| {
            let fit = Candidate { surrogate: estimator.surrogate.borrow().clone(), ..Candidate::new(fit, rows) };
            let is_better = score(&fit).total() < tracks.len() as f64 * alone.score.total();
            (is_better && orbit_warning(fit.state()).is_none()).then_some(fit)
        };

        // The stand-in brings the orbit near, and turns away what is hopeless, at little cost.
        let sample = Problem::new(&self.stand_in, first, loose.observations).thinned(ROUGH_INSTANTS * tracks.len());
        let fit = |&(state, epoch): &(State, _)| {
            let rough =
                Problem::minimise(&sample, &self.stand_in.propagate(&state, epoch, first).ok()?, Settings::BRIEF);
            let start = estimator.start(rough.ok().filter(|rough| rough.rms() < HOPELESS_RMS)?.state, first);
            sound(estimator.fit(estimator.everything(), &start, CONFIRMING).ok()?)
        };
        let mut fits: Vec<_> = starts.iter().filter_map(fit).collect();
        // Where drag takes the orbit far from the stand-in, only the search, which fits that drift, brings it near.
        let has_drifted = |(state, _): &&Guess| {
            let neglected = self.stand_in.neglected(state);
            neglected.after_fit(estimator.all.span()) > neglected.shape(0.0)
        };
        if let Some(&start) =
            starts.iter().find(has_drifted).filter(|_| fits.is_empty() && thoroughness == Thoroughness::Search)
        {
            let orbits = self.fit.orbits_near(&estimator, &data, start).into_iter().flat_map(Orbits::all);
            fits.extend(orbits.filter_map(|own| sound(own.confirm(&estimator, estimator.everything()).ok()?)));
        }
        fits.order_by_number(|fit| score(fit).total());
        let best = fits.first()?.clone();
        let allowed = contenders(fits, Some(CentralBody::EARTH), Candidate::standing);
        let has_rival = allowed.iter().any(|other| !keep_pace(best.state(), other.state(), estimator.all.span()));
        Some(Cluster { score: score(&best), orbit: Some(best), has_rival, ..alone })
    }

    /// A cluster's fit, with the rivals that other counts of revolutions give.
    pub fn group(&self, cluster: Cluster) -> Option<Group> {
        let (data, Candidate { estimate: own, surrogate, .. }) = (self.data(&cluster.tracks), cluster.orbit?);
        let parameters = self.fit.parameters_for(&data.observations).ok()?;
        let estimator = self.fit.estimator(&data, &parameters).ok()?;
        estimator.surrogate.replace(surrogate);
        let (estimate, others) = match self.fit.orbits_near(&estimator, &data, (own.minimum.state, own.epoch)) {
            Ok(Orbits { best, others }) if !keep_pace(best.state(), &own.minimum.state, estimator.all.span()) => {
                // Another count comes first. Every track has been confirmed, so none may be rejected.
                let other = best.confirm(&estimator, own.used.clone()).ok();
                match other.filter(|other| other.minimum.cost() < own.minimum.cost() + ALLOWED) {
                    Some(other) => (other, others),
                    None => (own, Others { is_cut_short: true, ..others }),
                }
            }
            Ok(Orbits { others, .. }) => (own, others),
            Err(_) => (own, Others { is_cut_short: true, ..Others::default() }),
        };
        let mut fit = self.fit.finish(&estimator, &data, estimate, &others).ok()?;
        // The fit under nature rejects blunders, and must not drop a whole track in silence.
        let is_dropped = |&track: &usize| {
            let own = fit.residuals.iter().filter(|own| own.track == track);
            2 * own.clone().filter(|own| own.is_outlier).count() >= own.count()
        };
        let dropped = (0..cluster.tracks.len()).find(is_dropped).and_then(|k| self.tracks[cluster.tracks[k]].start());
        fit.warnings.extend(dropped.map(Warning::DiscordantPass));
        Some(Group { fit, tracks: cluster.tracks })
    }
}
