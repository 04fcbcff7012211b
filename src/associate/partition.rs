//! From links between pairs of tracks to the partition of them into objects that scores best.
//!
//! Clusters are first merged greedily. The partitions one exchange away are then scored: a better one is taken, and one
//! that is about as good is reported.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::group::{Cluster, Grouper, Thoroughness};
use super::link::Link;
use super::outcome::{Association, Loner};
use crate::Warning;
use crate::estimate::{ALLOWED, Score};
use crate::sorting::Sorting;

/// Two clusters are merged only if this share of the pairs across them are linked.
const LINKED_SHARE: f64 = 0.5;
/// Four elements move an object along its path, so up to this many short tracks of neighbours may fit one orbit by
/// chance. More check each other too well.
pub(crate) const MIXABLE: usize = 6;

/// The links of each connected set of tracks, the best first.
pub(super) fn components(count: usize, mut links: Vec<Link>) -> Vec<Vec<Link>> {
    let mut parents: Vec<_> = (0..count).collect();
    let root = |parents: &mut [usize], mut k: usize| {
        while parents[k] != k {
            parents[k] = parents[parents[k]];
            k = parents[k];
        }
        k
    };
    for link in &links {
        let [a, b] = link.tracks.map(|k| root(&mut parents, k));
        parents[a] = b;
    }
    links.order_by_number(|own| own.cost);
    let mut components = BTreeMap::<usize, Vec<Link>>::new();
    for link in links {
        components.entry(root(&mut parents, link.tracks[0])).or_default().push(link);
    }
    components.into_values().collect()
}

/// `tracks` with `more` added and `less` removed, in rising order.
fn exchanged(tracks: &[usize], more: &[usize], less: Option<usize>) -> Vec<usize> {
    BTreeSet::from_iter(tracks.iter().chain(more).copied().filter(|&k| Some(k) != less)).into_iter().collect()
}

/// A track goes from one cluster to another, and may send one of that one's tracks back.
struct Exchange {
    track: usize,
    returned: Option<usize>,
    /// The cluster that it leaves and the one that it joins, as they would be.
    clusters: [Cluster; 2],
    /// The summed score of those two clusters, before and after.
    scores: [Score; 2],
}

pub(super) struct Partition<'a> {
    grouper: &'a Grouper<'a>,
    links: &'a [Link],
    neighbours: BTreeMap<usize, BTreeSet<usize>>,
    /// Every track that is not yet a loner is in one.
    clusters: Vec<Cluster>,
    /// The joint fits so far.
    known: RefCell<HashMap<Vec<usize>, Option<Cluster>>>,
}

impl<'a> Partition<'a> {
    /// Begins with each track of one connected set in a cluster of its own.
    pub fn new(grouper: &'a Grouper<'a>, links: &'a [Link]) -> Self {
        let mut neighbours = BTreeMap::<usize, BTreeSet<usize>>::new();
        for [a, b] in links.iter().flat_map(Link::both_ways) {
            neighbours.entry(a).or_default().insert(b);
        }
        let clusters = neighbours.keys().map(|&track| Cluster::without_orbit(vec![track])).collect();
        Self { grouper, links, neighbours, clusters, known: RefCell::default() }
    }

    fn cluster_of(&self, track: usize) -> Option<&Cluster> {
        self.clusters.iter().find(|cluster| cluster.tracks.contains(&track))
    }

    /// Puts clusters in place of all that have any of their tracks.
    fn adopt(&mut self, new: impl IntoIterator<Item = Cluster>) {
        for cluster in new {
            self.clusters.retain(|old| old.tracks.iter().all(|k| !cluster.tracks.contains(k)));
            self.clusters.extend(Some(cluster).filter(|own| !own.tracks.is_empty()));
        }
    }

    /// The joint fit of `tracks`, started from the orbit of `near`. If that fails and the orbit is in doubt, it is
    /// started from a link between `near` and a new track.
    fn joint(&self, tracks: Vec<usize>, near: &Cluster) -> Option<Cluster> {
        let fit = |tracks: &Vec<usize>| {
            let is_new = |link: &&Link| {
                link.tracks.iter().all(|k| tracks.contains(k))
                    && near.tracks.contains(&link.tracks[0]) != near.tracks.contains(&link.tracks[1])
            };
            let link = self.links.iter().find(is_new).filter(|_| near.has_rival || near.tracks.len() <= 2);
            let from_cluster = near.guess().and_then(|guess| self.grouper.confirm(tracks, &[guess], Thoroughness::Fit));
            from_cluster.or_else(|| self.grouper.confirm(tracks, &self.grouper.starts_of(link?), Thoroughness::Fit))
        };
        match tracks.len() {
            0 | 1 => Some(Cluster::without_orbit(tracks)),
            _ => self.known.borrow_mut().entry(tracks).or_insert_with_key(fit).clone(),
        }
    }

    /// Merges along links, taking first those that third tracks bear out.
    fn merge(&mut self) {
        let mut ordered: Vec<_> = self.links.iter().map(|link| link.tracks).collect();
        ordered.order_by_key(|[a, b]| self.neighbours[a].is_disjoint(&self.neighbours[b]));
        for [a, b] in ordered {
            let Some((a, b)) = self.cluster_of(a).zip(self.cluster_of(b)).filter(|(a, b)| a.tracks != b.tracks) else {
                continue;
            };
            // One object's tracks are nearly all linked to each other.
            let linked =
                a.tracks.iter().flat_map(|k| b.tracks.iter().filter(|other| self.neighbours[k].contains(other)));
            if linked.count() as f64 >= LINKED_SHARE * (a.tracks.len() * b.tracks.len()) as f64 {
                let larger = if a.tracks.len() > b.tracks.len() { a } else { b };
                self.adopt(self.joint(exchanged(&a.tracks, &b.tracks, None), larger));
            }
        }
    }

    /// The moves and swaps that would put `track` in the cluster of `other`, to which it is linked.
    fn exchanges(&self, [track, other]: [usize; 2]) -> Vec<Exchange> {
        let clusters = self.cluster_of(track).zip(self.cluster_of(other));
        let Some((home, host)) = clusters.filter(|(home, host)| home.tracks != host.tracks) else { return Vec::new() };
        let fits_among = |new: usize, cluster: &Cluster, old: usize| {
            cluster.tracks.len() <= MIXABLE
                && cluster.tracks.iter().all(|k| *k == old || self.neighbours[&new].contains(k))
        };
        // Two more tracks that agree outweigh a lone one that might.
        let may_move = home.orbit.is_some() && (host.orbit.is_some() || home.tracks.len() == 2);
        let swaps =
            host.tracks.iter().filter(|&&k| k != other && fits_among(track, host, k) && fits_among(k, home, track));
        let exchange = |returned: Option<usize>| {
            let joined = self.joint(exchanged(&host.tracks, &[track], returned), host)?;
            let rest = exchanged(&home.tracks, returned.as_slice(), Some(track));
            // What is left of one object is still one, even if it no longer fixes an orbit.
            let left = self.joint(rest.clone(), home).or(returned.is_none().then(|| Cluster::without_orbit(rest)))?;
            let scores = [home.score + host.score, left.score + joined.score];
            Some(Exchange { track, returned, clusters: [left, joined], scores })
        };
        may_move.then_some(None).into_iter().chain(swaps.copied().map(Some)).filter_map(exchange).collect()
    }

    /// The first exchange that passes a test.
    fn find(&self, test: impl Fn(&Exchange) -> bool) -> Option<Exchange> {
        self.links.iter().flat_map(Link::both_ways).flat_map(|pair| self.exchanges(pair)).find(test)
    }

    /// The groups, and the tracks that fit two.
    pub fn resolve(mut self) -> Association {
        // Most components are one object, with every pair linked. One fit settles those.
        let members: Vec<_> = self.neighbours.keys().copied().collect();
        if members.len() > 2 && 2 * self.links.len() == members.len() * (members.len() - 1) {
            self.adopt(self.grouper.confirm(&members, &self.grouper.starts_of(&self.links[0]), Thoroughness::Search));
        }
        self.merge();
        // A remainder that could not be fitted has no residuals in its score, so it cannot show that a move is better.
        let is_scored = |own: &Exchange| own.clusters[0].orbit.is_some() || own.clusters[0].tracks.len() < 2;
        while let Some(better) = self.find(|own| is_scored(own) && own.scores[1].total() < own.scores[0].total()) {
            self.adopt(better.clusters);
        }

        // A track that fits another cluster about as well is left out of both.
        let mut loners = Vec::new();
        while let Some(rival) = self.find(|own| own.returned.is_none() && own.scores[1].rivals(&own.scores[0])) {
            let Exchange { track, clusters: [left, joined], .. } = rival;
            let sides = vec![left.tracks.clone(), exchanged(&joined.tracks, &[], Some(track))];
            loners.push((track, Loner::Ambiguous(sides)));
            self.adopt([left]);
        }
        // Two tracks that the data allow to swap stay where they are, and their groups get a warning.
        let doubt = |cluster: &Cluster| {
            let is_swap = |own: &Exchange| own.returned.is_some_and(|k| cluster.tracks.contains(&k));
            let swap = self.find(|own| is_swap(own) && own.scores[1].total() < own.scores[0].total() + ALLOWED)?;
            let is_with_stray = swap.clusters[0].tracks.len() == 1;
            let start = self.grouper.tracks[swap.returned?].start().filter(|_| is_with_stray);
            Some(start.map_or(Warning::Crowded, Warning::ContestedTrack))
        };
        let group = |cluster: &Cluster| {
            let mut group = self.grouper.group(cluster.clone())?;
            group.fit.warnings.extend(doubt(cluster));
            Some(group)
        };
        Association { groups: self.clusters.iter().filter_map(group).collect(), loners }
    }
}
