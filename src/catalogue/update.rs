//! Brings one entry up to date with the tracks that it has taken, and with any that may be its own after a burn.

use super::entry::{Entry, KnownOrbit, Window, start_of};
use super::flight::{Flight, Motion};
use super::gate::GATED_BURN;
use super::junction::junction;
use super::outlook::{Hypothesis, Outlook};
use super::review::{Account, review};
use super::sight::sample;
use super::solver::{Refit, Solver};
use crate::astro::{Burn, Epoch};
use crate::estimate::{VARIANCE_LEEWAY, spread};
use crate::fit::Approximation;
use crate::io::NamedTrack;
use crate::observe::AnyTrack;

/// A review weighs no more than this many of an object's tracks, and as many that are in doubt. Its cost grows as the
/// fourth power of their number.
const REVIEWED: usize = 12;

/// Without a prior, a burn needs so many tracks before it: enough to fix an orbit, and to show that they are of one.
const BEFORE_BURN: Counts = Counts { of_angles: 4, with_ranges: 2 };

struct Counts {
    of_angles: usize,
    with_ranges: usize,
}

/// The tracks of a night and of the entries' windows, and what fits them.
pub(super) struct Bench<'a, S> {
    pub solver: &'a S,
    pub tracks: &'a [NamedTrack],
    /// The same with every sigma.
    pub weighted: &'a [AnyTrack<'a>],
}

/// An entry with a new orbit.
pub(crate) struct Update<S> {
    pub entry: Entry,
    /// Its earlier tracks that have proved to be another object's.
    pub released: Vec<usize>,
    pub solution: S,
    pub(super) is_sound: bool,
}

/// A new orbit, if there is one, and the start of a track that only a burn would explain.
pub(super) type Outcome<S> = (Option<Update<S>>, Option<Epoch>);

pub(super) fn burns_of(entry: &Entry) -> Vec<Burn> {
    entry.burns.iter().map(|own| own.burn).collect()
}

fn thinned(tracks: &[usize]) -> impl Iterator<Item = usize> {
    spread(tracks.len(), REVIEWED).map(|k| tracks[k])
}

impl<'a, S: Solver> Bench<'a, S> {
    /// The outlook of an entry on some tracks, from an orbit of its own that may be taken as loose.
    pub fn outlook(&self, entry: &Entry, (motion, is_loose): (&Motion, bool), tracks: &[usize]) -> Option<Outlook<'a>> {
        let samples: Vec<_> = tracks.iter().filter_map(|&k| Some((k, sample(&self.weighted[k])?))).collect();
        let instants: Vec<_> = samples.iter().flat_map(|own| own.1.instants()).copied().collect();
        let flight = Flight::new(motion, is_loose, &burns_of(entry), &instants)?;
        Some(Outlook::new(flight, samples, entry.usual_variance(self.tracks)))
    }

    /// The fit of a window without the tracks that are `refused`, nor any that the fit itself rejects.
    fn fit(
        &self,
        entry: &Entry,
        (window, refused): (&Window, &[usize]),
        near: Option<&Approximation>,
    ) -> Option<Update<S::Solution>> {
        let tracks: Vec<_> = window.tracks.iter().copied().filter(|k| !refused.contains(k)).collect();
        let (last, mut near) = (start_of(&self.tracks[*tracks.last()?]), near.cloned());
        near.iter_mut().for_each(|own| own.burns.retain(|burn| (window.start..last).contains(&burn.0.epoch)));
        let refit = self.solver.refit(entry, &Window { tracks: tracks.clone(), ..*window }, near.as_ref())?;
        if !refit.rejected.is_empty() {
            let refused = [refused, &refit.rejected].concat();
            let keeps_most = 2 * entry.tracks.iter().filter(|k| refused.contains(k)).count() <= entry.tracks.len();
            let again = keeps_most.then(|| self.fit(entry, (window, &refused), near.as_ref()))??;
            return Some(Update { is_sound: false, ..again });
        }
        // Biases may leave every fit of an object poor. A far worse one than its last has a foreign track.
        (entry.tracks.is_empty() || refit.misfit < VARIANCE_LEEWAY * entry.usual_variance(self.tracks)).then_some(())?;
        let is_sound = refit.is_sound();
        let Refit { set, burns, solution, .. } = refit;
        let earlier = entry.burns.iter().filter(|own| own.burn.epoch < window.start).copied();
        let updated = Entry {
            orbit: KnownOrbit::Set(Box::new(set)),
            prior: window.prior.cloned(),
            has_earlier: entry.has_earlier || entry.tracks.iter().any(|k| !window.tracks.contains(k)),
            tracks,
            burns: earlier.chain(burns).collect(),
            unexplained: entry.unexplained.filter(|&own| own > last),
            ..entry.clone()
        };
        let released = entry.tracks.iter().copied().filter(|k| refused.contains(k)).collect();
        Some(Update { entry: updated, released, solution, is_sound })
    }

    /// The account of a window, whose `doubtful` tracks the orbit has not predicted.
    fn review(&self, entry: &Entry, window: &Window, doubtful: &[usize]) -> Option<Account> {
        let first = start_of(&self.tracks[*window.tracks.first()?]);
        // Without a prior, the orbit only says where to look, and the tracks themselves say the rest.
        let (motion, is_loose) = match window.prior.and_then(|own| self.solver.motion(own, first)) {
            Some(motion) => (motion, false),
            None => (self.solver.motion(&entry.orbit, first)?, true),
        };
        let (new, sure): (Vec<_>, Vec<_>) = window.tracks.iter().partition(|k| doubtful.contains(k));
        let weighed: Vec<_> = thinned(&sure).chain(thinned(&new)).collect();
        let outlook = self.outlook(entry, (&motion, is_loose), &weighed)?;
        let before = match (is_loose, entry.has_only_angles(self.tracks)) {
            (false, _) => 0,
            (true, true) => BEFORE_BURN.of_angles,
            (true, false) => BEFORE_BURN.with_ranges,
        };
        let mut account = review(&outlook, |k| entry.tracks.contains(&k), before, entry.has_open_burn(self.tracks))?;
        account.refused.extend(new.into_iter().filter(|&k| outlook.place_of(k).is_none()));
        Some(account)
    }

    /// The update with the tracks that an outlook has predicted, and with those of the `doubtful` ones that a review
    /// accepts.
    pub fn update(
        &self,
        entry: &Entry,
        outlook: &Outlook,
        taken: &[usize],
        doubtful: &[usize],
    ) -> Outcome<S::Solution> {
        let plain = || {
            let mut places: Vec<_> = taken.iter().filter_map(|&k| outlook.place_of(k)).collect();
            places.sort_unstable();
            let (places, calm): (Vec<_>, _) = (thinned(&places).collect(), Hypothesis::default());
            let mut near = outlook.orbit(&places, calm, &outlook.explain(&places, calm)?)?;
            near.burns = burns_of(entry).into_iter().map(|own| (own, Vec::new())).collect();
            self.fit(entry, (&entry.window(taken, self.tracks, false), &[]), Some(&near))
        };
        // The tracks of neighbours are better shared out all at once, by the linker.
        if let Some(&first) = doubtful.first().filter(|_| entry.may_be_mixed(self.tracks)) {
            return (None, Some(start_of(&self.tracks[first])));
        }
        let is_routine = doubtful.is_empty() && !entry.has_open_burn(self.tracks);
        let mut first = is_routine.then(plain);
        if let Some(sound) = first.take_if(|own| own.as_ref().is_some_and(|own| own.is_sound)) {
            return (sound, None);
        }
        let window = entry.window(&[taken, doubtful].concat(), self.tracks, true);
        let Some(account) = self.review(entry, &window, doubtful) else { return (first.unwrap_or_else(plain), None) };
        let new: Vec<_> = taken.iter().chain(doubtful).copied().filter(|k| !account.refused.contains(k)).collect();
        let is_as_before = account.refused.iter().all(|k| doubtful.contains(k))
            && new.len() == taken.len()
            && account.orbit.burns.iter().all(|own| own.1.is_empty())
            && !entry.has_open_burn(self.tracks);
        let reviewed = || {
            // A new burn needs all the tracks from before it.
            let has_burn = !account.orbit.burns.is_empty();
            self.fit(entry, (&entry.window(&new, self.tracks, has_burn), &account.refused), Some(&account.orbit))
        };
        let has_changed = !new.is_empty() || entry.tracks.iter().any(|k| account.refused.contains(k));
        let update = (has_changed && !is_as_before).then(reviewed).flatten();
        (update.or_else(|| first.unwrap_or_else(plain)), account.unexplained)
    }

    /// The update of an entry that has no outlook, with those of its candidates that one orbit explains. They come the
    /// likeliest first: a wide set may be compatible with each of several tracks that are not all of one object.
    pub fn update_by_search(&self, entry: &Entry, candidates: &[usize]) -> Option<Update<S::Solution>> {
        let with = |new: &[usize]| {
            let update = self.fit(entry, (&entry.window(new, self.tracks, false), &[]), None)?;
            update.is_sound.then(|| (update, new.to_vec()))
        };
        let add = |so_far: Option<(_, Vec<usize>)>, &next: &usize| {
            with(&so_far.iter().flat_map(|own| &own.1).copied().chain([next]).collect::<Vec<_>>()).or(so_far)
        };
        let one_by_one = || (candidates.len() > 1).then(|| candidates.iter().fold(None, add))?;
        with(candidates).or_else(one_by_one).map(|own| own.0)
    }

    /// The update of an entry with all the tracks of another's window, if one orbit explains both, with a burn or without.
    pub fn absorb(&self, host: &Entry, guest: &Entry) -> Option<Update<S::Solution>> {
        self.absorb_linearly(host, &guest.tracks).or_else(|| self.absorb_across_burn(host, guest))
    }

    fn absorb_linearly(&self, entry: &Entry, tracks: &[usize]) -> Option<Update<S::Solution>> {
        let window = entry.window(tracks, self.tracks, true);
        let account = self.review(entry, &window, tracks)?;
        let weighed: Vec<_> =
            thinned(&window.tracks.iter().copied().filter(|k| tracks.contains(k)).collect::<Vec<_>>()).collect();
        account.refused.iter().all(|k| tracks.contains(k) && !weighed.contains(k)).then_some(())?;
        self.fit(entry, (&window, &[]), Some(&account.orbit)).filter(|own| own.is_sound)
    }

    /// Across a burn that is too large for the linear model. Neighbours' paths meet too, but more slowly.
    fn absorb_across_burn(&self, host: &Entry, guest: &Entry) -> Option<Update<S::Solution>> {
        let last_seen = self.tracks[*host.tracks.last()?].track.end()?;
        let gap = [last_seen, start_of(&self.tracks[*guest.tracks.first()?])];
        (!guest.may_be_mixed(self.tracks) && host.orbit.reaches(gap[1])).then_some(())?;
        let [earlier, later] = [host, guest].map(|own| self.solver.motion(&own.orbit, own.orbit.epoch()));
        let (near, size) = junction([(&earlier?, &burns_of(host)), (&later?, &burns_of(guest))], gap)?;
        (size > GATED_BURN).then_some(())?;
        self.fit(host, (&host.window(&guest.tracks, self.tracks, true), &[]), Some(&near)).filter(|own| own.is_sound)
    }

    /// As [`absorb`](Self::absorb), by a search for the orbit and its burns, which is for entries that the user knows to be one.
    #[cfg(feature = "catalogue")]
    pub fn absorb_by_search(&self, entry: &Entry, tracks: &[usize]) -> Option<Update<S::Solution>> {
        let window = Window { prior: None, ..entry.window(tracks, self.tracks, true) };
        self.fit(entry, (&window, &[]), None).filter(|own| tracks.iter().all(|k| own.entry.tracks.contains(k)))
    }
}
