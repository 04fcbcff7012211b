//! The likelihood of a set whose first variable runs along the valley of the cost, and is no Gaussian.

use serde::{Deserialize, Serialize};

/// A cost that leaves no probability, and is finite so that it can be stored.
pub(super) const HOPELESS: f64 = 1e9;

/// The cost is taken as a profile along the first variable, plus a square in each of the others. Costs and sigmas are
/// those of the set's own problem, before any [stretch](super::OrbitSet::stretch).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Valley {
    /// The ends of some cells of the first variable, ascending.
    edges: Vec<f64>,
    /// The cost on the valley's floor in each cell, less any constant.
    costs: Vec<f64>,
    /// For each other variable, the sigmas from the centre of the box to its rim.
    spans: [f64; 5],
}

impl Valley {
    /// With `cells` equal cells between each two knots. `cost` takes the index of the knot before a point, and the
    /// point. `None` unless it is [sound](Self::is_sound).
    pub fn new(knots: &[f64], cells: usize, spans: [f64; 5], cost: impl Fn(usize, f64) -> f64) -> Option<Self> {
        let (mut edges, mut costs) = (vec![*knots.first()?], Vec::new());
        for (k, pair) in knots.windows(2).enumerate() {
            let at = |cell: f64| pair[0] + (pair[1] - pair[0]) * cell / cells as f64;
            edges.extend((1..=cells).map(|cell| at(cell as f64)));
            costs.extend((0..cells).map(|cell| cost(k, at(cell as f64 + 0.5))));
        }
        Some(Self { edges, costs, spans }).filter(Self::is_sound)
    }

    /// Whether the fields agree. Those read from a file may not.
    pub fn is_sound(&self) -> bool {
        !self.costs.is_empty()
            && self.edges.len() == self.costs.len() + 1
            && self.edges.windows(2).all(|pair| pair[0] < pair[1])
            && self.edges.iter().all(|edge| edge.abs() < 2.0)
            && self.costs.iter().all(|cost| cost.is_finite())
            && self.spans.iter().all(|&span| span > 0.0 && span.is_finite())
    }

    /// The sigmas from the centre of the box to its rim, in a variable after the first.
    pub fn span(&self, variable: usize) -> f64 {
        self.spans[variable - 1]
    }

    /// The distribution of the first variable, if the true sigmas are smaller by this factor.
    pub(super) fn histogram(&self, stretch: f64) -> Histogram<'_> {
        let least = self.costs.iter().copied().fold(f64::INFINITY, f64::min);
        let mut below = vec![0.0];
        for (k, cost) in self.costs.iter().enumerate() {
            let density = (-(cost - least) * stretch * stretch / 2.0).exp();
            below.push(below[k] + density * (self.edges[k + 1] - self.edges[k]));
        }
        Histogram { edges: &self.edges, below }
    }
}

/// A density that is constant in each of some cells, and zero outside them. Its total is not 1.
pub(super) struct Histogram<'a> {
    edges: &'a [f64],
    /// The weight below each edge.
    below: Vec<f64>,
}

impl Histogram<'_> {
    pub fn weight_below(&self, x: f64) -> f64 {
        interpolate(self.edges, &self.below, x)
    }

    /// The inverse of [`weight_below`](Self::weight_below).
    pub fn quantile(&self, weight: f64) -> f64 {
        interpolate(&self.below, self.edges, weight)
    }

    /// The ends and the density of each part of a cell that lies within an interval.
    pub fn cells_within(&self, [from, to]: [f64; 2]) -> impl Iterator<Item = ([f64; 2], f64)> {
        let cells = self.edges.windows(2).zip(self.below.windows(2));
        let cut = cells.map(move |(x, below)| ([x[0].max(from), x[1].min(to)], (below[1] - below[0]) / (x[1] - x[0])));
        cut.filter(|([from, to], _)| from < to)
    }
}

/// Linear between the points of a table whose `xs` never fall, and level beyond them.
fn interpolate(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    match xs.partition_point(|&own| own <= x) {
        0 => ys[0],
        k if k == xs.len() => ys[k - 1],
        k => ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1]),
    }
}
