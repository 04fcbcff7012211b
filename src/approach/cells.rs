//! Where and when orbits enter the sphere, by the linear models: the density that draws are taken from.
//!
//! Time and the sphere's surface are cut into cells, most finely where the flux may be largest. Its bound in each cell
//! proposes candidates, and one of those is picked by the models' own flux.

use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::Vector3;

use super::branch::Branch;
use super::flight::{Flight, Pair, Point};
use super::likeliest::{Basis, Node, orthonormal};
use crate::observe::Noise;

/// Cutting ends when the upper bound of the whole flux is this near the lower, or at so many cells.
const BOUNDS_RATIO: f64 = 6.0;
const MAX_CELLS: usize = 40_000;
/// Candidates for one draw, if the bounds were exact; and the limits on their number.
const CANDIDATES: (f64, [usize; 2]) = (24.0, [48, 512]);
/// The share of draws that follow the bounds alone, and so reach where the models are wrong.
const DEFENSIVE: f64 = 0.03;

/// The density of three unit Gaussians.
pub(super) fn density(sigmas_squared: f64) -> f64 {
    (-sigmas_squared / 2.0).exp() / (TAU * TAU.sqrt())
}

/// The time between two nodes of a branch.
struct Segment<'a> {
    balls: [usize; 2],
    nodes: &'a [Node; 2],
    /// The balls' weight times the duration and the radius squared.
    measure: f64,
}

/// A share of a segment's time, the angle from the thinnest axis, and the angle about it.
type Place = [f64; 3];

impl Segment<'_> {
    fn normal(&self, [_, polar, azimuth]: Place) -> Vector3<f64> {
        let ((sin, cos), (y, x)) = (polar.sin_cos(), azimuth.sin_cos());
        self.nodes[0].axes * Vector3::new(sin * x, sin * y, cos)
    }

    /// The likeliest point with a relative position.
    fn point(&self, share: f64, position: &Vector3<f64>) -> Point {
        let [a, b] = self.nodes;
        (a.centre + a.gain * position) * (1.0 - share) + (b.centre + b.gain * position) * share
    }

    /// The mean inward speed, counting outward ones as zero, and the whole speed: each over the volume of the sigmas.
    fn speeds(&self, share: f64, normal: &Vector3<f64>, radius: f64) -> [f64; 2] {
        let [a, b] = self.nodes;
        let velocity = |node: &Node| node.velocity + node.shear * normal * radius;
        let (velocity, node) = (velocity(a).lerp(&velocity(b), share), if share < 0.5 { a } else { b });
        let (inward, variance) = (-velocity.dot(normal), normal.dot(&(node.scatter * normal)).max(0.0));
        // Exact for a Gaussian whose mean is zero or large, and never less between.
        let mean = (inward + (inward * inward + variance / FRAC_PI_2).sqrt()) / 2.0;
        [mean, velocity.norm() + variance.sqrt()].map(|speed| speed / (a.volume + (b.volume - a.volume) * share))
    }
}

#[derive(Clone, Copy)]
struct Cell {
    segment: usize,
    corners: [Place; 2],
    /// Bounds of its flux, and the estimate from its centre.
    upper: f64,
    lower: f64,
    middle: f64,
    /// The coordinate along which the density varies most.
    roughest: usize,
}

/// The size of a cell, in shares of time and steradians.
fn size([low, high]: &[Place; 2]) -> f64 {
    (high[0] - low[0]) * (low[1].cos() - high[1].cos()) * (high[2] - low[2])
}

impl Cell {
    fn new(segments: &[Segment], index: usize, corners: [Place; 2], radius: f64) -> Self {
        let (segment, [low, high]) = (&segments[index], corners);
        let centre: Place = std::array::from_fn(|k| (low[k] + high[k]) / 2.0);
        let point_at = |place: Place| segment.point(place[0], &(segment.normal(place) * radius));
        let (point, angles) = (point_at(centre), [0.0, (high[1] - low[1]) / 2.0, (high[2] - low[2]) / 2.0]);
        let (sigmas, outward) = (point.norm(), point.try_normalize(0.0).unwrap_or_default());
        // How far the point moves to each pair of faces: towards the origin, and in all.
        let moves: [(f64, f64); 3] = std::array::from_fn(|k| {
            let to_face =
                |face: Place| point_at(std::array::from_fn(|j| if j == k { face[j] } else { centre[j] })) - point;
            let (a, b) = (to_face(low), to_face(high));
            let length = a.norm().max(b.norm());
            (a.dot(&outward).abs().max(b.dot(&outward).abs()) + length * angles[k] / 2.0, length)
        });
        let (along, length) = moves.iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        let roughness = Vector3::from(moves.map(|(along, length)| 2.0 * sigmas * along + length * length));
        let [inward, whole] = segment.speeds(centre[0], &segment.normal(centre), radius);
        let (scale, most_inward) = (segment.measure * size(&corners), inward + whole * (angles[1] + angles[2]) / 3.0);
        Self {
            segment: index,
            corners,
            upper: scale * most_inward * density((sigmas - along).max(0.0).powi(2)),
            lower: scale * most_inward * density((sigmas + along).powi(2) + length * length),
            middle: scale * inward * density(sigmas * sigmas),
            roughest: roughness.imax(),
        }
    }

    fn halves(&self) -> [[Place; 2]; 2] {
        let (mut halves, k) = ([self.corners; 2], self.roughest);
        let middle = (self.corners[0][k] + self.corners[1][k]) / 2.0;
        (halves[0][1][k], halves[1][0][k]) = (middle, middle);
        halves
    }
}

/// A time and a place of entry.
pub(super) struct Aim {
    pub balls: [usize; 2],
    pub time: f64,
    /// The outward normal of the sphere.
    pub normal: Vector3<f64>,
    /// The likeliest point that enters there, and the directions that move the relative position.
    pub point: Point,
    pub basis: Basis,
    /// What turns the flux there, a unit of area and time, into an unbiased estimate of the whole.
    pub weight: f64,
}

pub(super) struct Cells<'a> {
    segments: Vec<Segment<'a>>,
    cells: Vec<Cell>,
    /// The sum of the upper bounds, through each cell.
    running: Vec<f64>,
    radius: f64,
    /// A rough value of the whole flux: the expected number of entries.
    pub flux: f64,
}

impl<'a> Cells<'a> {
    /// `None` if no flux is left.
    pub fn new(flights: &[Flight; 2], branches: &'a [Branch], radius: f64) -> Option<Self> {
        let of_branch = |&Branch { balls, ref nodes }: &'a Branch| {
            let scale = Pair { flights, balls }.weight() * radius * radius;
            let pairs = nodes.windows(2).filter_map(|nodes| nodes.first_chunk::<2>());
            pairs.map(move |nodes| Segment { balls, nodes, measure: scale * (nodes[1].time - nodes[0].time) })
        };
        let segments: Vec<_> = branches.iter().flat_map(of_branch).collect();
        let octant = |k: usize| {
            let (polar, azimuth) = ((k % 2) as f64 * FRAC_PI_2, (k / 2 % 4) as f64 * FRAC_PI_2);
            Cell::new(&segments, k / 8, [[0.0, polar, azimuth], [1.0, polar + FRAC_PI_2, azimuth + FRAC_PI_2]], radius)
        };
        let mut cells: Vec<_> = (0..8 * segments.len()).map(octant).collect();
        // The bits of positive numbers are in their order.
        let doubt = |cells: &[Cell], k: usize| ((cells[k].upper - cells[k].lower).abs().to_bits(), k);
        let mut queue: BinaryHeap<_> = (0..cells.len()).map(|k| doubt(&cells, k)).collect();
        let total = |cells: &[Cell], of: fn(&Cell) -> f64| cells.iter().map(of).sum::<f64>();
        let most = cells.len() + MAX_CELLS;
        while cells.len() < most && total(&cells, |own| own.upper) > BOUNDS_RATIO * total(&cells, |own| own.lower) {
            for _ in 0..cells.len() / 4 {
                let (_, k) = queue.pop()?;
                let [first, second] =
                    cells[k].halves().map(|half| Cell::new(&segments, cells[k].segment, half, radius));
                cells[k] = first;
                cells.push(second);
                queue.extend([doubt(&cells, k), doubt(&cells, cells.len() - 1)]);
            }
        }
        let add = |sum: &mut f64, cell: &Cell| {
            *sum += cell.upper;
            Some(*sum)
        };
        let (running, flux): (Vec<_>, _) = (cells.iter().scan(0.0, add).collect(), total(&cells, |own| own.middle));
        (running.last()?.is_normal() && flux.is_normal()).then_some(Self { segments, cells, running, radius, flux })
    }

    /// Resampled importance sampling, with the candidates stratified over the cells.
    pub fn draw(&self, noise: &mut Noise) -> Option<Aim> {
        let (total, (exact, [fewest, most])) = (*self.running.last()?, CANDIDATES);
        let count = ((exact * total / self.flux) as usize).clamp(fewest, most);
        let (mut sum, mut picked) = (0.0, None);
        for stratum in 0..count {
            let level = (stratum as f64 + noise.uniform()) / count as f64 * total;
            let Some(cell) = self.cells.get(self.running.partition_point(|&end| end <= level)) else { continue };
            let (segment, [low, high]) = (&self.segments[cell.segment], cell.corners);
            let mut between = |from: f64, to: f64| from + (to - from) * noise.uniform();
            let (share, polar) = (between(low[0], high[0]), between(low[1].cos(), high[1].cos()).acos());
            let normal = segment.normal([share, polar, between(low[2], high[2])]);
            let point = segment.point(share, &(normal * self.radius));
            let flux = density(point.norm_squared()) * segment.speeds(share, &normal, self.radius)[0];
            let inverse_density = segment.measure * size(&cell.corners) * total / cell.upper;
            let weight = flux * inverse_density + DEFENSIVE * self.flux;
            sum += weight;
            if noise.uniform() * sum <= weight {
                picked = Some((segment, share, normal, point, inverse_density / weight));
            }
        }
        let (&Segment { balls, nodes: [a, b], .. }, share, normal, point, factor) = picked?;
        let basis = orthonormal(a.basis * (1.0 - share) + b.basis * b.basis.tr_mul(&a.basis) * share);
        let time = a.time + (b.time - a.time) * share;
        Some(Aim { balls, time, normal, point, basis, weight: factor * sum / count as f64 })
    }
}
