//! Links between optical tracklets that are too short for orbits of their own.
//!
//! Each tracklet in turn is paired with those that are still free. Two pairs that agree make a triple,
//! which takes up further tracklets. Large groups are set aside first, so most pairs are never tried.
//!
//! Almost any two geosynchronous tracklets make a pair. So in the first rounds each is paired only with the few whose circular
//! orbits are like its own, which places most round orbits at a cost in proportion to their number.

mod crowd;
mod grow;
mod pair;
mod rough;

use std::collections::{HashMap, HashSet};

use self::crowd::{Crowd, MAX_CROWD, Membership};
use self::grow::Pool;
use self::rough::{Nearness, Rough};
use super::link::Link;
use super::outcome::Loner;
use super::tracklet::Tracklet;
use crate::Runner;
use crate::dynamics::{AnyDynamics, Dynamics, StandIn};
use crate::estimate::spread;
use crate::observe::AnyTrack;
use crate::runner::AnyRunner;
use crate::sorting::Sorting;

/// For each round, the most tracklets that one is paired with, and the least size of a group. Large groups are accepted
/// first, since small ones can arise by chance.
const ROUNDS: [(usize, usize); 5] = [(16, 5), (16, 4), (ALL, 5), (ALL, 4), (ALL, 3)];
const ALL: usize = usize::MAX;
/// Tracklets that are followed up at once. It is fixed, so that the result does not depend on the number of threads.
const BATCH: usize = 8;
/// An object this near to another may be mistaken for it.
const CROWDED: Nearness = Nearness { angle: 6e-3, rate_share: 0.015 };
/// Two tracklets alone make a group if the expected number of such pairs by chance is below this.
const CHANCE_PAIRS: f64 = 0.1;
/// Most tracklets of other objects on which that rate of chance pairs is measured.
const CHANCE_TRIALS: usize = 300;
/// Rival partners are counted within this multiple of the time between the two tracklets.
const RIVAL_GAPS: f64 = 2.0;

struct TrackletLinker<'a> {
    dynamics: AnyDynamics<'a>,
    tracks: &'a [&'a AnyTrack<'a>],
    pool: Pool,
    /// The tracklets that are not yet placed, in rising order.
    free: Vec<usize>,
    groups: Vec<Rough>,
    loners: Vec<(usize, Loner)>,
    crowded: HashSet<usize>,
}

/// The result of linking tracklets, by the indices of their tracks.
pub(super) struct Linked {
    /// The links within each group.
    pub links: Vec<Link>,
    /// The tracks that are left out for a reason.
    pub loners: Vec<(usize, Loner)>,
    /// The tracks of neighbours that could not all be told apart.
    pub crowded: HashSet<usize>,
}

/// A candidate group. It stays valid while the tracklets that it `rests_on` are free; the `doubtful` may or may not
/// belong to it.
struct GroupProposal {
    group: Option<Rough>,
    rests_on: Vec<usize>,
    doubtful: Vec<(usize, Loner)>,
    is_settled: bool,
}

impl TrackletLinker<'_> {
    fn is_free(&self, tracklet: &usize) -> bool {
        self.free.binary_search(tracklet).is_ok()
    }

    fn tracks_of(&self, tracklets: &[usize]) -> Vec<usize> {
        let mut tracks: Vec<_> = tracklets.iter().map(|&k| self.pool.all[k].track).collect();
        tracks.sort_unstable();
        tracks
    }

    fn propose(&self, anchor: usize, partners: usize) -> Option<GroupProposal> {
        let (all, rough) = (&self.pool.all, self.pool.best_group(anchor, partners, &self.free)?);
        let mut crowd = rough.near(all, &self.free, CROWDED);
        crowd.retain(|k| rough.members.binary_search(k).is_err());
        crowd.order_by(|&a, &b| (all[a].epoch - rough.epoch).abs().total_cmp(&(all[b].epoch - rough.epoch).abs()));
        crowd.truncate(MAX_CROWD.saturating_sub(rough.members.len()));
        if crowd.is_empty() {
            return Some(GroupProposal {
                rests_on: rough.members.clone(),
                group: Some(rough),
                doubtful: Vec::new(),
                is_settled: true,
            });
        }
        crowd.extend(&rough.members);
        crowd.sort_unstable();
        let precise = Crowd::new(self.dynamics, self.tracks, all, &rough, &crowd)?;
        let Membership { sure, doubtful, is_settled } = precise.verdict(crowd.binary_search(&anchor).ok()?)?;
        let among = |places: &[usize]| places.iter().map(|&place| crowd[place]).collect::<Vec<_>>();
        let whole = among(&sure.iter().chain(doubtful.iter().map(|(place, _)| place)).copied().collect::<Vec<_>>());
        let doubt = |(place, elsewhere): &(usize, Vec<usize>)| {
            let here: Vec<_> = whole.iter().copied().filter(|&k| k != crowd[*place]).collect();
            let (here, there) = (self.tracks_of(&here), self.tracks_of(&among(elsewhere)));
            (
                crowd[*place],
                if there.is_empty() { Loner::Unconfirmed(here) } else { Loner::Ambiguous(vec![here, there]) },
            )
        };
        let doubtful = doubtful.iter().map(doubt).collect();
        let group = (sure.len() > 1)
            .then(|| Rough::fit(self.pool.stand_in, all, among(&sure), &rough.state, rough.epoch))
            .flatten();
        Some(GroupProposal { group, rests_on: crowd, doubtful, is_settled })
    }

    fn accept(&mut self, GroupProposal { group, rests_on, doubtful, is_settled }: GroupProposal) {
        self.crowded.extend(rests_on.iter().filter(|_| !is_settled).map(|&k| self.pool.all[k].track));
        let members = group.iter().flat_map(|group| &group.members);
        let taken: Vec<_> = members.chain(doubtful.iter().map(|(k, _)| k)).copied().collect();
        self.free.retain(|k| !taken.contains(k));
        self.groups.extend(group);
        self.loners.extend(doubtful);
    }

    fn find_groups(&mut self, runner: &AnyRunner) {
        let mut known = HashMap::<usize, Option<GroupProposal>>::new();
        for (partners, least) in ROUNDS {
            let mut waiting: Vec<_> = self.free.iter().rev().copied().collect();
            while !waiting.is_empty() {
                let batch: Vec<_> =
                    std::iter::from_fn(|| waiting.pop()).filter(|k| self.is_free(k)).take(BATCH).collect();
                let holds =
                    |own: &Option<GroupProposal>| own.iter().flat_map(|own| &own.rests_on).all(|k| self.is_free(k));
                let stale: Vec<_> = batch.iter().copied().filter(|k| !known.get(k).is_some_and(holds)).collect();
                known.extend(stale.iter().copied().zip(runner.map(stale.len(), |k| self.propose(stale[k], partners))));
                for anchor in batch {
                    let Some(Some(own)) = known.get(&anchor) else { continue };
                    let size = own.group.as_ref().map_or(0, |group| group.members.len()) + own.doubtful.len();
                    if !own.rests_on.iter().all(|k| self.is_free(k)) {
                        waiting.push(anchor);
                    } else if size >= least {
                        known.remove(&anchor).flatten().into_iter().for_each(|own| self.accept(own));
                    }
                }
            }
            // A wider search may do better.
            known.retain(|_, _| partners == ALL);
        }
    }

    /// How many of the free tracklets near one would pair with it by chance, to judge by those in groups.
    fn chance(&self, anchor: usize, placed: &[usize], seconds: f64) -> f64 {
        let (others, rivals) =
            (self.pool.within(placed, anchor, seconds), self.pool.within(&self.free, anchor, seconds));
        let tried = spread(others.len(), CHANCE_TRIALS).map(|k| others[k]);
        let hits = tried.filter(|&other| self.pool.pairs(anchor, other).next().is_some()).count();
        hits as f64 / others.len().clamp(1, CHANCE_TRIALS) as f64 * rivals.len().saturating_sub(1) as f64
    }

    /// Among what is left, two tracklets are a group only if neither has another partner as near in time.
    fn find_pairs(&mut self, runner: &AnyRunner) {
        let mut placed: Vec<_> = self.groups.iter().flat_map(|group| group.members.clone()).collect();
        placed.sort_unstable();
        let gap = |pair: &Rough| self.pool.all[pair.members[1]].epoch - self.pool.all[pair.members[0]].epoch;
        let judged = runner.map(self.free.len(), |k| {
            let (anchor, mut links) = (self.free[k], self.pool.links(self.free[k], &self.free));
            links.order_by(|a, b| gap(a).total_cmp(&gap(b)).then(a.cost.total_cmp(&b.cost)));
            let seconds = RIVAL_GAPS * gap(links.first()?);
            let partner = |pair: &Rough| pair.members[usize::from(pair.members[0] == anchor)];
            let mut partners: Vec<_> = links.iter().filter(|pair| gap(pair) <= seconds).map(partner).collect();
            partners.dedup();
            let is_sure = partners.len() == 1 && self.chance(anchor, &placed, seconds) < CHANCE_PAIRS;
            Some((partners, is_sure.then(|| links.swap_remove(0))))
        });
        let judged: HashMap<_, _> =
            self.free.iter().copied().zip(judged).filter_map(|(k, own)| Some((k, own?))).collect();
        for anchor in std::mem::take(&mut self.free) {
            let Some((partners, pair)) = judged.get(&anchor) else { continue };
            let is_mutual = matches!(judged.get(&partners[0]), Some((theirs, Some(_))) if theirs[0] == anchor);
            match pair.as_ref().filter(|_| is_mutual) {
                Some(pair) => self.groups.extend((anchor < partners[0]).then(|| pair.clone())),
                None if partners.len() == 1 => self.loners.push((anchor, Loner::Unconfirmed(self.tracks_of(partners)))),
                None => {
                    let sides = self.tracks_of(partners).into_iter().map(|track| vec![track]).collect();
                    self.loners.push((anchor, Loner::Ambiguous(sides)));
                }
            }
        }
    }

    /// Every pair of a group, each with the group's orbit.
    fn links_of(&self, group: &Rough) -> Vec<Link> {
        let tracks = self.tracks_of(&group.members);
        let from = |(place, &first): (usize, &usize)| {
            let start = self.tracks[first]
                .start()
                .and_then(|at| self.pool.stand_in.propagate(&group.state, group.epoch, at).ok());
            let cost = group.cost / (4 * tracks.len()) as f64;
            tracks[place + 1..].iter().map(move |&other| Link {
                tracks: [first, other],
                starts: start.into_iter().collect(),
                cost,
            })
        };
        tracks.iter().enumerate().flat_map(from).collect()
    }
}

pub(super) fn links(
    runner: &AnyRunner,
    (dynamics, stand_in): (AnyDynamics, StandIn),
    tracks: &[&AnyTrack],
    tracklets: Vec<Tracklet>,
) -> Linked {
    let (free, pool) = ((0..tracklets.len()).collect(), Pool::new(stand_in, tracklets));
    let mut linker = TrackletLinker {
        dynamics,
        tracks,
        pool,
        free,
        groups: Vec::new(),
        loners: Vec::new(),
        crowded: HashSet::new(),
    };
    linker.find_groups(runner);
    linker.find_pairs(runner);
    let links = linker.groups.iter().flat_map(|group| linker.links_of(group)).collect();
    let loners = linker.loners.into_iter().map(|(k, why)| (linker.pool.all[k].track, why)).collect();
    Linked { links, loners, crowded: linker.crowded }
}
