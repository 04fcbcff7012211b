//! From one tracklet to the most that share its orbit: pairs, then triples, then one at a time.

use super::pair::{self, Starts};
use super::rough::{Nearness, Rough};
use crate::associate::tracklet::Tracklet;
use crate::astro::constants::DAY;
use crate::dynamics::StandIn;
use crate::estimate::spread;
use crate::sorting::Sorting;

/// Two tracklets that are farther apart than this, s, fit too many counts of revolutions to start a group.
const REACH: f64 = 8.0 * DAY;
/// Two pairs with a tracklet in common agree if their mean motion, and range and range rate at that tracklet, differ
/// by less than this many sigmas plus [`CURVATURE`].
const AGREEING_SIGMAS: f64 = 5.0;
/// Allowance for the error of a linear covariance, as fractions of the mean motion, the range and the speed.
const CURVATURE: [f64; 3] = [5e-4, 0.02, 0.02];
/// Most triples that are fitted for one tracklet.
const FITTED_TRIPLES: usize = 2000;
/// Most of those that are grown into groups.
const GROWN_TRIPLES: usize = 60;
/// A triple's orbit predicts the other tracklets of its object to within this.
const PREDICTED: Nearness = Nearness { angle: 0.15, rate_share: 0.3 };
/// A tracklet is tried in a group if, to first order, it would add less than this to the chi-squared.
const TRIED_COST: f64 = 100.0;
/// It is not looked at again if it would add more than this. More data cannot undo that, but a better linear model might.
const DROPPED_COST: f64 = 100.0 * TRIED_COST;
/// It is kept if the new fit adds less than this.
const KEPT_COST: f64 = 25.0;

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

    /// Those of the sorted `indices` whose tracklets lie within `seconds` of the `anchor`.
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

    /// The orbits of the `anchor` with each `free` tracklet within reach.
    pub fn links(&self, anchor: usize, free: &[usize]) -> Vec<Rough> {
        self.within(free, anchor, REACH).iter().flat_map(|&other| self.pairs(anchor, other)).collect()
    }

    /// Orbits of three tracklets, from two pairs that agree at the anchor. The best come first.
    fn triples(&self, anchor: usize, links: &[Rough]) -> Vec<Rough> {
        let mut signed: Vec<_> = links.iter().map(|link| (link.signature(&self.all[anchor]), link)).collect();
        signed.order_by_number(|own| own.0[0].0);
        let mut agreeing = Vec::new();
        for (own, link) in &signed {
            // Each pair of pairs is found from the one whose mean motion is less sure.
            let sizes = [own[0].0, own[1].0, link.state.velocity.norm()];
            let slack = |k: usize, sigma: f64| AGREEING_SIGMAS * own[k].1.hypot(sigma) + CURVATURE[k] * sizes[k];
            let place =
                |side: f64| signed.partition_point(|(other, _)| other[0].0 < own[0].0 + side * slack(0, own[0].1));
            for (other, surer) in signed[place(-1.0)..place(1.0)].iter().filter(|(other, _)| other[0].1 < own[0].1) {
                let apart = [0, 1, 2].map(|k| (own[k].0 - other[k].0).abs() / slack(k, other[k].1));
                if surer.members != link.members && apart.iter().all(|&share| share < 1.0) {
                    agreeing.push((*surer, *link));
                }
            }
        }
        let tried = spread(agreeing.len(), FITTED_TRIPLES).map(|k| agreeing[k]);
        let fit = |(a, b): (&Rough, &Rough)| a.with(&self.all, &b.members).or_else(|| b.with(&self.all, &a.members));
        let mut triples: Vec<_> = tried.filter_map(fit).collect();
        triples.order_by_number(|own| own.cost);
        triples
    }

    /// Adds `free` tracklets to an orbit for as long as one fits, the best first.
    pub fn grown(&self, mut orbit: Rough, free: &[usize]) -> Rough {
        let mut near = orbit.near(&self.all, free, PREDICTED);
        loop {
            near.retain(|k| orbit.members.binary_search(k).is_err());
            let increments = orbit.increments(&self.all, &near);
            near = increments.iter().filter(|own| own.0 < DROPPED_COST).map(|own| own.1).collect();
            let best = increments.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, next)) = best.filter(|&(added, _)| added < TRIED_COST) else { return orbit };
            match orbit.with(&self.all, &[next]).filter(|larger| larger.cost < orbit.cost + KEPT_COST) {
                Some(larger) => orbit = larger,
                None => near.retain(|&k| k != next),
            }
        }
    }

    /// So many of the `free` tracklets within reach whose circular orbits are most like the `anchor`'s, in rising order.
    fn likeliest(&self, anchor: usize, count: usize, free: &[usize]) -> Vec<usize> {
        let unlikeness =
            |k: usize| self.starts[anchor].unlikeness(&self.starts[k], self.all[k].epoch - self.all[anchor].epoch);
        let mut ranked: Vec<_> = self.within(free, anchor, REACH).iter().map(|&k| (unlikeness(k), k)).collect();
        ranked.order_by_number(|own| own.0);
        let mut likeliest: Vec<_> = ranked.iter().take(count).map(|own| own.1).collect();
        likeliest.sort_unstable();
        likeliest
    }

    /// The largest group of three or more `free` tracklets that holds the `anchor` and two of so many likeliest `partners`.
    pub fn best_group(&self, anchor: usize, partners: usize, free: &[usize]) -> Option<Rough> {
        let mut groups = Vec::<Rough>::new();
        for triple in self.triples(anchor, &self.links(anchor, &self.likeliest(anchor, partners, free))) {
            let holds = |group: &Rough| triple.members.iter().all(|k| group.members.binary_search(k).is_ok());
            if groups.len() < GROWN_TRIPLES && !groups.iter().any(holds) {
                groups.push(self.grown(triple, free));
            }
        }
        groups.into_iter().max_by(|a, b| a.members.len().cmp(&b.members.len()).then(b.cost.total_cmp(&a.cost)))
    }
}
