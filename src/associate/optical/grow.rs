//! From one tracklet to the most that share its orbit: pairs, then triples, then one at a time.

use super::pair::{self, Starts};
use super::rough::Rough;
use crate::associate::tracklet::Tracklet;
use crate::astro::constants::DAY;
use crate::dynamics::StandIn;
use crate::estimate::spread;
use crate::sorting::Sorting;

/// Two tracklets that are farther apart than this, s, fit too many counts of revolutions to start a group.
const REACH: f64 = 8.0 * DAY;
/// Two pairs agree within so many sigmas, and these shares of the mean motion, the range and the speed,
/// which allow for the bend of their valleys.
const AGREEING: (f64, [f64; 3]) = (5.0, [5e-4, 0.02, 0.02]);
/// The most triples that are fitted, and that are grown, for one tracklet.
const MAX_TRIPLES: (usize, usize) = (2000, 60);
/// A triple predicts its object to this angle, rad, and this share of its rate.
const NEAR: (f64, f64) = (0.15, 0.3);
/// A tracklet is tried if it seems to add less chi-squared than the first, and kept if it adds less than the second.
const ADDED: (f64, f64) = (100.0, 25.0);

/// Tracklets in time order.
pub(super) struct Pool {
    pub stand_in: StandIn,
    pub all: Vec<Tracklet>,
    starts: Vec<Starts>,
}

impl Pool {
    pub fn new(stand_in: StandIn, mut all: Vec<Tracklet>) -> Self {
        all.order_by_key(|tracklet| tracklet.epoch);
        Self { stand_in, starts: all.iter().map(Starts::of).collect(), all }
    }

    /// Those of some rising indices that are within so many seconds of a tracklet.
    pub fn within<'a>(&self, indices: &'a [usize], anchor: usize, seconds: f64) -> &'a [usize] {
        let before = |limit: f64| indices.partition_point(|&k| self.all[k].epoch - self.all[anchor].epoch < limit);
        &indices[before(-seconds)..before(seconds)]
    }

    /// The orbits of two tracklets, at the first one's epoch.
    pub fn pairs(&self, anchor: usize, other: usize) -> impl Iterator<Item = Rough> {
        let ends = [anchor, other];
        let states = (anchor != other)
            .then(|| pair::states(self.stand_in, ends.map(|k| &self.all[k]), ends.map(|k| &self.starts[k])));
        let members = move || vec![anchor.min(other), anchor.max(other)];
        (states.into_iter().flatten())
            .filter_map(move |state| Rough::fit(self.stand_in, &self.all, members(), &state, self.all[anchor].epoch))
    }

    /// The same with each of some others.
    pub fn links(&self, anchor: usize, free: &[usize]) -> Vec<Rough> {
        self.within(free, anchor, REACH).iter().flat_map(|&other| self.pairs(anchor, other)).collect()
    }

    /// Orbits of three, from two pairs that put the anchor in one place. The best come first.
    fn triples(&self, anchor: usize, links: &[Rough]) -> Vec<Rough> {
        let mut signed: Vec<_> = links.iter().map(|link| (link.signature(&self.all[anchor]), link)).collect();
        signed.order_by_number(|own| own.0[0].0);
        let mut agreeing = Vec::new();
        for (own, link) in &signed {
            // Each pair of pairs is found from the one whose mean motion is less sure.
            let sizes = [own[0].0, own[1].0, link.state.velocity.norm()];
            let slack = |k: usize, sigma: f64| AGREEING.0 * own[k].1.hypot(sigma) + AGREEING.1[k] * sizes[k];
            let place =
                |side: f64| signed.partition_point(|(other, _)| other[0].0 < own[0].0 + side * slack(0, own[0].1));
            for (other, surer) in signed[place(-1.0)..place(1.0)].iter().filter(|(other, _)| other[0].1 < own[0].1) {
                let apart = [0, 1, 2].map(|k| (own[k].0 - other[k].0).abs() / slack(k, other[k].1));
                if surer.members != link.members && apart.iter().all(|&share| share < 1.0) {
                    agreeing.push((*surer, *link));
                }
            }
        }
        let tried = spread(agreeing.len(), MAX_TRIPLES.0).map(|k| agreeing[k]);
        let fit = |(a, b): (&Rough, &Rough)| a.with(&self.all, &b.members).or_else(|| b.with(&self.all, &a.members));
        let mut triples: Vec<_> = tried.filter_map(fit).collect();
        triples.order_by_number(|own| own.cost);
        triples
    }

    /// Takes up tracklets, the best first.
    pub fn grown(&self, mut orbit: Rough, free: &[usize]) -> Rough {
        let mut near = orbit.near(&self.all, free, NEAR);
        loop {
            near.retain(|k| orbit.members.binary_search(k).is_err());
            let best = orbit.increments(&self.all, &near).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, next)) = best.filter(|&(added, _)| added < ADDED.0) else { return orbit };
            match orbit.with(&self.all, &[next]).filter(|larger| larger.cost < orbit.cost + ADDED.1) {
                Some(larger) => orbit = larger,
                None => near.retain(|&k| k != next),
            }
        }
    }

    /// The largest group of three or more that holds a tracklet.
    pub fn best_group(&self, anchor: usize, free: &[usize]) -> Option<Rough> {
        let mut groups = Vec::<Rough>::new();
        for triple in self.triples(anchor, &self.links(anchor, free)) {
            let holds = |group: &Rough| triple.members.iter().all(|k| group.members.binary_search(k).is_ok());
            if groups.len() < MAX_TRIPLES.1 && !groups.iter().any(holds) {
                groups.push(self.grown(triple, free));
            }
        }
        groups.into_iter().max_by(|a, b| a.members.len().cmp(&b.members.len()).then(b.cost.total_cmp(&a.cost)))
    }
}
