//! Finds the times of an encounter at which a collision is possible, and follows the likeliest one through them.

use super::flight::{Flight, Pair, Point, grid};
use super::likeliest::{Linear, Node, Unfound};

/// A collision that is more sigmas away counts as impossible. Its probability is below 1e-22.
pub(super) const FAR: f64 = 10.0;
/// Times at which the squared sigmas exceed the least by this much are left out. They hold 1e-9 of the probability.
const NEGLIGIBLE: f64 = 40.0;
/// A set that spreads along its orbit is searched from points this far apart, rad, and from so many each way at most.
const STARTS: (f64, usize) = (0.6, 24);
/// The most sigmas from one node to the next, and that interpolation between them may miss.
const STRIDE: f64 = 3.0;
const INTERPOLATION: f64 = 0.2;
const MAX_HALVINGS: usize = 6;
const MAX_TRIALS: usize = 200;

/// The likeliest collision of two balls, at successive times.
pub(super) struct Branch {
    pub balls: [usize; 2],
    pub nodes: Vec<Node>,
}

/// All the branches of an encounter.
#[derive(Default)]
pub(super) struct Branches {
    pub all: Vec<Branch>,
    /// The time and the sigmas of the likeliest collision.
    pub likeliest: Option<(f64, f64)>,
    /// Whether the relative position has no spread in some direction, so that it has no density.
    pub is_singular: bool,
    /// Whether some collisions may have been missed.
    pub is_partial: bool,
}

struct Tracer<'a> {
    pair: Pair<'a>,
    radius: f64,
    found: &'a mut Branches,
}

impl Tracer<'_> {
    fn node(&mut self, near: Point, time: f64) -> Option<Node> {
        let node = Node::new(&Linear::likeliest(self.pair, self.radius, near, [time; 2]).ok()?, self.radius);
        self.found.is_singular |= node.is_none();
        node
    }

    /// Adds the nodes that interpolation needs after `from`, and then `to`.
    fn bridge(&mut self, from: &Node, to: Node, halvings: usize, nodes: &mut Vec<Node>) {
        let middle = (halvings > 0).then(|| self.node((from.point + to.point) / 2.0, (from.time + to.time) / 2.0));
        let is_needed = |middle: &Node| {
            let of_gain = ((from.gain + to.gain) / 2.0 - middle.gain).norm() * self.radius;
            ((from.centre + to.centre) / 2.0 - middle.centre).norm() + of_gain > INTERPOLATION
        };
        match middle.flatten().filter(is_needed) {
            Some(middle) => {
                self.bridge(from, middle.clone(), halvings - 1, nodes);
                self.bridge(&middle, to, halvings - 1, nodes);
            }
            None => nodes.push(to),
        }
    }

    /// The nodes after `seed` towards the time `end`, until their squared sigmas exceed `limit`.
    fn follow(&mut self, seed: &Node, end: f64, limit: f64) -> Vec<Node> {
        let (mut nodes, mut last) = (Vec::new(), seed.clone());
        let mut step = (seed.gain * seed.velocity).norm().recip().min((end - seed.time).abs());
        for _ in 0..MAX_TRIALS {
            if last.time == end || last.point.norm_squared() > limit || self.found.is_singular {
                return nodes;
            }
            let time = if step < (end - last.time).abs() { last.time + step.copysign(end - last.time) } else { end };
            step = (time - last.time).abs();
            match self.node(last.point, time).map(|next| ((next.point - last.point).norm(), next)) {
                Some((stride, next)) if stride < STRIDE => {
                    self.bridge(&last, next.clone(), MAX_HALVINGS, &mut nodes);
                    (last, step) = (next, if stride < STRIDE / 2.0 { 2.0 * step } else { step });
                }
                _ => step /= 2.0,
            }
        }
        // A set with an edge, as an admissible region has, ends a branch early, but only in its tail.
        self.found.is_partial |= last.point.norm_squared() < limit - NEGLIGIBLE * 0.75;
        nodes
    }

    /// Whether a seed lies on one of these branches.
    fn is_known(&mut self, seed: &Linear, first: usize, spacing: f64) -> bool {
        let nearest = |branch: &Branch| {
            let later = branch.nodes.partition_point(|node| node.time < seed.time);
            branch.nodes.get(later).filter(|node| later > 0 || node.time == seed.time).map(|node| node.point)
        };
        let starts: Vec<_> = self.found.all[first..].iter().filter_map(nearest).collect();
        starts
            .into_iter()
            .filter_map(|start| self.node(start, seed.time))
            .any(|own| (own.point - seed.point).norm() < spacing)
    }
}

/// Points from which to search, and the least sigmas between them. A set that wraps around its orbit can collide in
/// several ways at one time.
fn starts(pair: Pair, found: &mut Branches) -> (Vec<Point>, f64) {
    let (mut points, mut spacing) = (vec![Point::zeros()], 1.0_f64);
    for k in (0..2).filter(|&k| pair.flights[k].has_centre()) {
        let Some((state, slopes)) = pair.flights[k].linearised(pair.balls[k], &[0.0; 12], 0.0) else { continue };
        let ahead = slopes.fixed_rows::<3>(0).tr_mul(&state.velocity.normalize()) / state.position.norm();
        let sigmas = STARTS.0 / ahead.norm();
        // Beyond these sigmas the probability is under 1e-12.
        let (wanted, stride) = ((7.0 / sigmas) as usize, ahead * (sigmas / ahead.norm()));
        if wanted > 0 {
            found.is_partial |= wanted > 2 * STARTS.1;
            let stride = Point::from_fn(|v, _| if v / 12 == k { stride[v % 12] } else { 0.0 });
            let count = wanted.min(STARTS.1) as i32;
            let along = |point: Point| (-count..=count).map(move |j| point + stride * f64::from(j));
            (points, spacing) = (points.into_iter().flat_map(along).collect(), spacing.min(sigmas));
        }
    }
    (points, spacing)
}

/// Searches each step of an encounter by itself, so that no branch is counted twice.
pub(super) fn branches(flights: &[Flight; 2], radius: f64, ends: [f64; 2], step: f64) -> Branches {
    let (mut found, times) = (Branches::default(), Vec::from_iter(grid(ends, step)));
    let (mut groups, mut least) = (Vec::new(), f64::INFINITY);
    for pair in Pair::all(flights).filter(|pair| pair.weight() > 0.0) {
        let ((points, spacing), penalty) = (starts(pair, &mut found), -2.0 * pair.weight().ln());
        for leg in times.windows(2).map(|leg| [leg[0], leg[1]]) {
            let mut seeds = Vec::new();
            for &point in &points {
                match Linear::likeliest(pair, radius, point, leg) {
                    Ok(seed) if seed.point.norm() < FAR => seeds.push(seed),
                    Err(Unfound::Unsettled) => found.is_partial |= points.len() == 1,
                    _ => {}
                }
            }
            for seed in &seeds {
                if seed.point.norm_squared() + penalty < least {
                    least = seed.point.norm_squared() + penalty;
                    found.likeliest = Some((seed.time, seed.point.norm()));
                }
            }
            groups.extend((!seeds.is_empty()).then_some((pair, leg, seeds, spacing, penalty)));
        }
    }
    for (pair, [from, to], seeds, spacing, penalty) in groups {
        let (first, limit) = (found.all.len(), least + NEGLIGIBLE - penalty);
        let mut tracer = Tracer { pair, radius, found: &mut found };
        for seed in seeds.iter().filter(|seed| seed.point.norm_squared() < limit) {
            if tracer.is_known(seed, first, spacing) {
                continue;
            }
            let Some(node) = Node::new(seed, radius) else {
                tracer.found.is_singular = true;
                continue;
            };
            let (earlier, later) = (tracer.follow(&node, from, limit), tracer.follow(&node, to, limit));
            let nodes = earlier.into_iter().rev().chain([node]).chain(later).collect();
            tracer.found.all.push(Branch { balls: pair.balls, nodes });
        }
    }
    found
}
