//! The rest of a night in a kept catalogue: new objects from the tracks that are left, and what stays in doubt.

use std::collections::{BTreeMap, HashMap};

use super::entry::{Entry, KnownOrbit, SELF_CHECKING, is_of_telescope, start_of};
use super::night::{Fate, Night};
use super::solver::{Refit, Solver, misfit};
use super::vigil::Vigil;
use crate::associate::{Association, Group, Loner, MIXABLE};
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::estimate::VARIANCE_LEEWAY;
use crate::fit::Fitted;
use crate::io::{Identity, NamedTrack};
use crate::{Runner, Warning};

/// A track waits for others this long, s, which is as far as tracklets are linked.
pub(crate) const PATIENCE: f64 = 8.0 * DAY;

/// What makes new objects.
pub(crate) trait Linker: Solver {
    /// The groups among some tracks, which it numbers by their places here.
    fn link(&self, tracks: &[usize]) -> Association;

    /// The fit of a group as an object's orbit.
    fn adopt(&self, tracks: &[usize], fitted: &Fitted) -> Option<Refit<Self::Solution>>;
}

/// Why a track has no object.
#[derive(Clone, Debug)]
pub(crate) enum Waiting {
    /// So many objects explain it about equally well.
    Contested(usize),
    /// It is in a group with these tracks, whose fit has this warning.
    Doubted(Vec<usize>, Warning),
    /// The catalogue's orbits are of a much later time.
    TooOld,
    Alone(Loner),
}

/// A warning that a group may have another orbit, or that its tracks may not be of one object.
fn doubt(fitted: &Fitted, tracks: &[&NamedTrack]) -> Option<Warning> {
    use Warning::{Ambiguous, ContestedTrack, Crowded, Manoeuvre, OpenRegion, Residuals, Rival, RivalLimit};
    // No mixture of more tracks, or of tracks with ranges, comes near one orbit. A misfit is then the sensors' or the model's.
    let may_be_mixed = tracks.len() <= 2 * MIXABLE && tracks.iter().all(|own| is_of_telescope(own));
    let is_doubt = |warning: &&Warning| match warning {
        Rival { .. } | Ambiguous(_) | RivalLimit(_) | OpenRegion => true,
        Crowded | ContestedTrack(_) => tracks.len() < SELF_CHECKING,
        Residuals { .. } => may_be_mixed && misfit(fitted) > VARIANCE_LEEWAY,
        other => may_be_mixed && (other.is_misfit() || matches!(other, Manoeuvre(_))),
    };
    fitted.warnings.iter().find(is_doubt).cloned()
}

impl<S: Linker> Night<'_, S> {
    /// Whether an entry's tracks are to be linked anew: it is young, and has taken none tonight. It may be a mixture, or
    /// have missed its next ones.
    fn is_relinked(&self, index: usize, now: Epoch) -> bool {
        let entry = &self.entries[index];
        entry.is_young() && (now - entry.orbit.epoch()).abs() < PATIENCE && matches!(self.fates[index], Fate::Untouched)
    }

    /// Whether a track is from before most objects' orbits reach. It would be linked into a twin of its object.
    fn is_too_old(&self, time: Epoch) -> bool {
        let seen = self.entries.iter().filter(|own| !own.tracks.is_empty());
        let is_later = |own: &&Entry| own.orbit.epoch() - time > PATIENCE && !own.orbit.reaches(time);
        2 * seen.clone().filter(is_later).count() > seen.count()
    }

    /// Makes an object of a group. It takes the place of any young entries of which it has most tracks.
    fn found(&mut self, tracks: Vec<usize>, refit: Refit<S::Solution>, next_number: &mut dyn FnMut() -> u32) {
        let mut shares = BTreeMap::<usize, usize>::new();
        tracks.iter().filter_map(|&k| self.owners[k]).for_each(|owner| *shares.entry(owner).or_default() += 1);
        let (mut heirs, mut losers) = (Vec::new(), Vec::new());
        for (owner, count) in shares {
            let is_heir = 2 * count >= self.entries[owner].tracks.len();
            if is_heir { &mut heirs } else { &mut losers }.push(owner);
        }
        for &old in heirs.iter().chain(&losers) {
            self.release(&self.entries[old].tracks.clone());
            self.fates[old] = if heirs.contains(&old) { Fate::Merged(heirs[0]) } else { Fate::Dissolved };
        }
        let orbit = KnownOrbit::Set(Box::new(refit.set));
        let index = heirs.first().copied().unwrap_or(self.entries.len());
        if index == self.entries.len() {
            // Its tracks' own number may be wrong, or another entry's.
            let called = Identity::common(tracks.iter().map(|&k| &self.bench.tracks[k].object));
            self.entries.push(Entry::new(Identity { number: Some(next_number()), ..called }, orbit.clone()));
            self.fates.push(Fate::Untouched);
        }
        tracks.iter().for_each(|&k| self.owners[k] = Some(index));
        self.entries[index] = Entry { orbit, tracks, unexplained: None, ..self.entries[index].clone() };
        self.fates[index] = Fate::Updated(refit.solution);
    }

    /// Links those of the `free` tracks that are left, and makes an object of each group that is sure. Says why each of
    /// the others waits.
    pub fn link(&mut self, free: &[usize], next_number: &mut dyn FnMut() -> u32) -> HashMap<usize, Waiting> {
        let (all, mut waiting) = (self.bench.tracks, HashMap::new());
        let mut pool = Vec::new();
        for &track in free.iter().filter(|&&k| self.owners[k].is_none()) {
            match self.contested.get(&track) {
                Some(&count) => drop(waiting.insert(track, Waiting::Contested(count))),
                None if self.is_too_old(start_of(&all[track])) => drop(waiting.insert(track, Waiting::TooOld)),
                None => pool.push(track),
            }
        }
        let Some(now) = pool.iter().map(|&k| start_of(&all[k])).max() else { return waiting };
        let young = (0..self.entries.len()).filter(|&k| self.is_relinked(k, now));
        pool.extend(young.flat_map(|k| self.entries[k].tracks.iter().copied()));
        pool.sort_by_key(|&k| (start_of(&all[k]), k));

        let Association { mut groups, loners } = self.bench.solver.link(&pool);
        let among = |places: &[usize]| places.iter().map(|&place| pool[place]).collect::<Vec<_>>();
        waiting.extend(loners.into_iter().map(|(place, why)| (pool[place], Waiting::Alone(why.renumbered(&pool)))));
        // The largest go first, since they are the surest of a young entry's tracks.
        groups.sort_by_key(|own| {
            std::cmp::Reverse(own.tracks.iter().filter(|&&k| self.owners[pool[k]].is_some()).count())
        });
        for Group { tracks, fit } in groups {
            let tracks = among(&tracks);
            let owner = self.owners[tracks[0]];
            if owner.is_some() && tracks.iter().all(|&k| self.owners[k] == owner) {
                continue;
            }
            match doubt(&fit, &tracks.iter().map(|&k| &all[k]).collect::<Vec<_>>()) {
                Some(warning) => {
                    waiting.extend(tracks.iter().map(|&k| (k, Waiting::Doubted(tracks.clone(), warning.clone()))))
                }
                None => {
                    let refit = self.bench.solver.adopt(&tracks, &fit);
                    refit.into_iter().for_each(|own| self.found(tracks.clone(), own, next_number));
                }
            }
        }
        waiting
    }

    /// Looks for a twin of each entry from index `first_new` on. Merges each updated entry with its twin if the tracks
    /// now prove them one, and forgets a twin that has been seen beside it.
    pub fn resolve_twins(&mut self, first_new: usize) {
        for k in first_new..self.entries.len() {
            let Entry { orbit, tracks, .. } = &self.entries[k];
            let twin = self.twin_of((&orbit.nominal(), orbit.epoch()), start_of(&self.bench.tracks[tracks[0]]));
            self.entries[k].twin = twin.and_then(|own| self.entries[own].object.number);
        }
        let places: HashMap<_, _> = self.entries.iter().zip(0..).map(|(own, k)| (own.object.number, k)).collect();
        for k in 0..self.entries.len() {
            let Some(&twin) = self.entries[k].twin.and_then(|own| places.get(&Some(own))) else { continue };
            let is_updated = |k: usize| matches!(self.fates[k], Fate::Updated(_));
            let (is_seen, is_twin_seen) = (is_updated(k), is_updated(twin));
            // A burn could bring one new object to a few tracklets of its neighbour. Another night will tell.
            let is_too_soon = twin >= first_new && self.entries[k].may_be_mixed(self.bench.tracks);
            let is_merged = (is_seen || is_twin_seen) && !is_too_soon && self.try_merge([k, twin]).is_some();
            if is_twin_seen && !is_merged && !is_too_soon {
                self.entries[k].twin = None;
            }
        }
    }

    /// Offers the entries from index `first_new` on those of the `free` tracks that the linker has left.
    pub fn gather_leftovers(&mut self, runner: &impl Runner, first_new: usize, free: &[usize]) {
        let is_left = |k: &usize| self.owners[*k].is_none() && !self.contested.contains_key(k);
        let left: Vec<_> = free.iter().copied().filter(is_left).collect();
        // An entry that may be a mixture is too uncertain to overrule the linker.
        let entries: Vec<_> =
            (first_new..self.entries.len()).filter(|&k| !self.entries[k].may_be_mixed(self.bench.tracks)).collect();
        self.recognise(runner, &entries, &left);
    }

    /// Notes in each entry's record whether it was seen, on the days on which the `new` tracks show that it could be.
    pub fn keep_watch(&mut self, runner: &impl Runner, new: &[usize]) {
        let all = self.bench.tracks;
        let (vigil, entries) = (Vigil::new(new.iter().map(|&k| &all[k])), &self.entries);
        let records =
            runner.map(entries.len(), |k| (!entries[k].tracks.is_empty()).then(|| vigil.record(&entries[k], all)));
        for (entry, watch) in self.entries.iter_mut().zip(records) {
            entry.watch = watch.unwrap_or_default();
        }
    }
}
