//! One batch of tracks against a catalogue: which are of known objects, and those objects' new orbits.

use std::collections::{BTreeMap, BTreeSet};

use super::assign::{Assignment, Bid, assign, bids, by_track};
use super::entry::{Entry, KnownOrbit, start_of};
use super::gate::Reach;
use super::outlook::Outlook;
use super::review::may_be_own;
use super::solver::Solver;
use super::twins::{are_one_orbit, joined, keeps_names, remoteness};
use super::update::{Bench, Update};
use crate::Runner;
use crate::astro::{Epoch, State};
use crate::identify::{Filter, Tubes, near};
use crate::io::NamedTrack;
use crate::observe::AnyTrack;

/// An imported orbit is searched as a whole set once its longitude has a larger sigma than this, rad. Its polynomials
/// then say more than a Gaussian can.
const SEARCHED_FROM: f64 = 0.01;
/// With a larger sigma than this, rad, an orbit has lost count of its revolutions.
const ADRIFT: f64 = 1.0;

/// How an entry can recognise its tracks.
enum Method {
    /// Not at all: it is merged, or too old.
    None,
    Search,
    Linear(Box<Reach>),
}

/// What has become of an entry.
pub(crate) enum Fate<S> {
    Untouched,
    Updated(S),
    /// It is part of the entry with this index.
    Merged(usize),
    /// Its tracks have proved to be of other objects.
    #[cfg(feature = "catalogue")]
    Dissolved,
}

pub(crate) struct Night<'a, S: Solver> {
    pub(super) bench: Bench<'a, S>,
    pub entries: Vec<Entry>,
    pub fates: Vec<Fate<S::Solution>>,
    /// The entry of each track.
    pub owners: Vec<Option<usize>>,
    /// The tracks that several entries explain about equally well, each with their number.
    pub contested: BTreeMap<usize, usize>,
    /// The tracks that an entry has recognised, and that its orbit could not take up. Each has that entry.
    pub unfitted: BTreeMap<usize, usize>,
    /// The tracks that an entry has given up.
    pub released: BTreeSet<usize>,
    /// Whether an imported set is carried any distance.
    pub is_unbounded: bool,
}

impl<'a, S: Solver> Night<'a, S> {
    /// The `tracks` are those of the entries' windows, and the free ones. `weighted` are the same with every sigma.
    pub fn new(solver: &'a S, entries: Vec<Entry>, tracks: &'a [NamedTrack], weighted: &'a [AnyTrack<'a>]) -> Self {
        let mut owners = vec![None; tracks.len()];
        entries.iter().enumerate().for_each(|(k, own)| own.tracks.iter().for_each(|&track| owners[track] = Some(k)));
        let (fates, (contested, unfitted, released)) =
            (entries.iter().map(|_| Fate::Untouched).collect(), Default::default());
        Self {
            bench: Bench { solver, tracks, weighted },
            entries,
            fates,
            owners,
            contested,
            unfitted,
            released,
            is_unbounded: false,
        }
    }

    pub fn is_live(&self, entry: usize) -> bool {
        matches!(self.fates[entry], Fate::Untouched | Fate::Updated(_))
    }

    /// The entry that another is now part of, or that one itself.
    pub fn heir_of(&self, entry: usize) -> usize {
        if let Fate::Merged(into) = self.fates[entry] { self.heir_of(into) } else { entry }
    }

    /// The method of an entry, for tracks between two times.
    fn method(&self, index: usize, [first, last]: [Epoch; 2]) -> Method {
        let entry = &self.entries[index];
        let (nearest, is_imported) = (entry.orbit.epoch().clamp(first, last), entry.prior.is_some());
        match &entry.orbit {
            _ if !self.is_live(index) => return Method::None,
            KnownOrbit::Elements(_) => return Method::Search,
            orbit if !orbit.reaches(nearest) => return if self.is_unbounded { Method::Search } else { Method::None },
            KnownOrbit::Set(_) => {}
        }
        let motion =
            self.bench.solver.motion(&entry.orbit, nearest).filter(|own| !(is_imported && own.belief.is_rough));
        let is_narrow = |own: &Reach| !is_imported || own.phase_sigma(first).max(own.phase_sigma(last)) < SEARCHED_FROM;
        let is_far = self.is_unbounded && !(entry.orbit.reaches(first) && entry.orbit.reaches(last));
        let reach = motion.as_ref().and_then(Reach::new).filter(|own| is_narrow(own) && !is_far);
        reach.map_or(Method::Search, |own| Method::Linear(Box::new(own)))
    }

    /// The outlook and the first bids of each of some entries, for the `free` tracks.
    fn foresee(&self, runner: &impl Runner, entries: &[usize], free: &[usize]) -> Vec<(Option<Outlook<'a>>, Vec<Bid>)> {
        let Bench { solver, tracks, weighted } = self.bench;
        let starts = free.iter().map(|&k| start_of(&tracks[k]));
        let span = [starts.clone().min(), starts.max()].map(|own| own.unwrap_or(Epoch::J2000));
        let methods = runner.map(entries.len(), |k| self.method(entries[k], span));
        let tubes = |k: usize| -> Tubes {
            let (method, orbit) = (&methods[k], &self.entries[entries[k]].orbit);
            Box::new(move |at| match method {
                Method::Linear(reach) if orbit.reaches(at) && reach.phase_sigma(at) < ADRIFT => reach.tube(at),
                _ => None,
            })
        };
        let filters: Vec<_> = free.iter().filter_map(|&k| Some((k, Filter::new(&weighted[k])?))).collect();
        let mut nearby = vec![Vec::new(); entries.len()];
        let objects = near(runner, (entries.len(), &tubes), &filters.iter().map(|own| &own.1).collect::<Vec<_>>());
        filters.iter().zip(objects).for_each(|((track, _), own)| own.into_iter().for_each(|k| nearby[k].push(*track)));

        let mut found = runner.map(entries.len(), |k| {
            let entry = &self.entries[entries[k]];
            let motion = nearby[k].first().and_then(|&track| solver.motion(&entry.orbit, start_of(&tracks[track])));
            let outlook = motion.and_then(|own| self.bench.outlook(entry, (&own, false), &nearby[k]));
            let first = outlook.as_ref().map(|own| bids(entries[k], own, &[], |_| true));
            (outlook, first.unwrap_or_default())
        });
        let searched: Vec<_> = (0..entries.len()).filter(|&k| matches!(methods[k], Method::Search)).collect();
        let orbits: Vec<_> = searched.iter().map(|&k| &self.entries[entries[k]].orbit).collect();
        for bid in if orbits.is_empty() { Vec::new() } else { solver.search(&orbits, free) } {
            found[searched[bid.entry]].1.push(Bid { entry: entries[searched[bid.entry]], ..bid });
        }
        found
    }

    pub(super) fn release(&mut self, tracks: &[usize]) {
        tracks.iter().for_each(|&track| self.owners[track] = None);
        self.released.extend(tracks);
    }

    pub(super) fn apply(&mut self, index: usize, Update { entry, released, solution, .. }: Update<S::Solution>) {
        self.release(&released);
        entry.tracks.iter().for_each(|&track| self.owners[track] = Some(index));
        (self.entries[index], self.fates[index]) = (entry, Fate::Updated(solution));
    }

    /// Makes one entry of two, under the names of `keeper`. It has the orbit of the update, or else the later of theirs.
    pub(super) fn join(&mut self, [keeper, other]: [usize; 2], update: Option<Update<S::Solution>>) {
        let rank = |own: &Entry| (!own.tracks.is_empty(), own.orbit.epoch());
        let later = if rank(&self.entries[other]) > rank(&self.entries[keeper]) { other } else { keeper };
        let (fitted, fate) = match update {
            Some(own) => {
                self.release(&own.released);
                (own.entry, Fate::Updated(own.solution))
            }
            None => (self.entries[later].clone(), std::mem::replace(&mut self.fates[later], Fate::Untouched)),
        };
        self.entries[keeper] = joined(fitted, &self.entries[keeper], &self.entries[other]);
        (self.fates[keeper], self.fates[other]) = (fate, Fate::Merged(keeper));
        self.owners.iter_mut().filter(|own| **own == Some(other)).for_each(|own| *own = Some(keeper));
    }

    /// Merges two entries if their tracks prove them to be one, or for want of tracks their orbits. Gives the one kept.
    pub(super) fn try_merge(&mut self, mut pair: [usize; 2]) -> Option<usize> {
        let is_unseen_element_set = |k: usize| matches!(self.entries[k].orbit, KnownOrbit::Elements(_));
        let are_named = pair.iter().all(|&k| self.entries[k].has_given_number);
        // An element set is too rough to tell an object from its neighbour.
        (pair.iter().all(|&k| self.is_live(k) && !is_unseen_element_set(k)) && !are_named).then_some(())?;
        pair.sort_by_key(|&k| self.entries[k].tracks.last().map(|&track| start_of(&self.bench.tracks[track])));
        let [host, guest] = pair.map(|k| &self.entries[k]);
        let update = if guest.tracks.is_empty() {
            let [one, other] = [host, guest].map(|own| self.bench.solver.motion(&own.orbit, own.orbit.epoch()));
            are_one_orbit(&one?, &other?).then_some(None)?
        } else {
            Some(self.bench.absorb(host, guest)?)
        };
        let order = if keeps_names(host, guest) { pair } else { [pair[1], pair[0]] };
        self.join(order, update);
        Some(order[0])
    }

    /// Merges two entries at the user's word. False if no orbit explains the tracks of both, which changes nothing.
    #[cfg(feature = "catalogue")]
    pub fn merge(&mut self, pair: [usize; 2]) -> bool {
        let [keeper, other] = pair.map(|k| &self.entries[k]);
        let are_seen = !keeper.tracks.is_empty() && !other.tracks.is_empty();
        let [host, guest] = if keeper.orbit.epoch() < other.orbit.epoch() { [keeper, other] } else { [other, keeper] };
        let fit = || self.bench.absorb(host, guest).or_else(|| self.bench.absorb_by_search(host, &guest.tracks));
        // Over a longer gap, the later tracks alone give the orbit.
        let update = (are_seen && host.orbit.reaches(guest.orbit.epoch())).then(fit);
        let is_possible = update.as_ref().is_none_or(Option::is_some);
        if is_possible {
            self.join(pair, update.flatten());
        }
        is_possible
    }

    /// The entry that an orbit from `since` on is likeliest to be of: one that is near, and that has not been seen since.
    pub fn twin_of(&self, orbit: (&State, Epoch), since: Epoch) -> Option<usize> {
        let is_silent = |&k: &usize| {
            let Entry { tracks, orbit, .. } = &self.entries[k];
            self.is_live(k)
                && (orbit.epoch() < since || (tracks.is_empty() && matches!(orbit, KnownOrbit::Elements(_))))
        };
        let near = (0..self.entries.len())
            .filter(is_silent)
            .filter_map(|k| Some((remoteness(&self.entries[k].orbit, orbit)?, k)));
        near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }

    /// Gives each of the `free` tracks to the one among some entries that it is of, if any, and fits those again.
    pub fn recognise(&mut self, runner: &impl Runner, entries: &[usize], free: &[usize]) {
        let (mut outlooks, mut first): (Vec<_>, Vec<_>) = self.entries.iter().map(|_| (None, Vec::new())).unzip();
        for (&k, own) in entries.iter().zip(self.foresee(runner, entries, free)) {
            (outlooks[k], first[k]) = own;
        }
        let pair = |bids: &Vec<Bid>| bids.get(1).map(|second| [bids[0].entry, second.entry]);
        let pairs: BTreeSet<_> = by_track(&first).values().filter_map(pair).collect();
        let merged: BTreeSet<_> =
            pairs.iter().filter_map(|&pair| self.try_merge(pair).map(|_| pair)).flatten().collect();
        let merged = Vec::from_iter(merged);
        for (&k, own) in merged.iter().zip(self.foresee(runner, &merged, free)) {
            (outlooks[k], first[k]) = own;
        }

        let numbers: Vec<_> = self.entries.iter().map(|own| own.object.number).collect();
        let Assignment { taken, contested } = assign(runner, &outlooks, &numbers, first);
        let claimed: BTreeSet<_> = taken.iter().flatten().copied().chain(contested.iter().map(|own| own.0)).collect();
        let update = |night: &Self, k: usize| {
            let (entry, Some(outlook)) = (&night.entries[k], &outlooks[k]) else {
                return (
                    (!taken[k].is_empty())
                        .then(|| night.bench.update_by_search(&night.entries[k], &taken[k]))
                        .flatten(),
                    None,
                );
            };
            // A burn could bring an orbit of tonight to a neighbour's tracks before that has had its own turn.
            let may_burn = matches!(night.fates[k], Fate::Untouched);
            let is_free = |track: usize| may_burn && !claimed.contains(&track) && night.owners[track].is_none();
            let places = (0..outlook.sights.len()).filter(|&place| is_free(outlook.sights[place].track));
            let is_doubtful = |&place: &usize| may_be_own(outlook, place);
            let doubtful: Vec<_> = places.filter(is_doubtful).map(|place| outlook.sights[place].track).collect();
            if taken[k].is_empty() && doubtful.is_empty() {
                (None, None)
            } else {
                night.bench.update(entry, outlook, &taken[k], &doubtful)
            }
        };
        for (&k, outcome) in entries.iter().zip(runner.map(entries.len(), |k| update(self, entries[k]))) {
            // Two entries may have explained one track by a burn each.
            let is_taken =
                |own: &Update<_>| own.entry.tracks.iter().any(|&track| self.owners[track].is_some_and(|own| own != k));
            let (new, unexplained) = if outcome.0.as_ref().is_some_and(is_taken) { update(self, k) } else { outcome };
            new.into_iter().for_each(|own| self.apply(k, own));
            self.entries[k].unexplained = unexplained.or(self.entries[k].unexplained);
            self.unfitted
                .extend(taken[k].iter().filter(|&&track| self.owners[track].is_none()).map(|&track| (track, k)));
        }
        self.contested.extend(contested);

        // An element set that explains the tracks of one of our own objects may be of the same.
        for [ours, theirs] in pairs.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
            let is_unseen = matches!(self.entries[theirs].orbit, KnownOrbit::Elements(_));
            if is_unseen && !self.entries[ours].has_given_number && self.is_live(ours) {
                self.entries[ours].twin = self.entries[theirs].object.number;
            }
        }
    }
}
