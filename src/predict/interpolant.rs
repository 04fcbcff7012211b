//! Interpolates scattered values, and tells where a further value would help most.
//!
//! The interpolant is the mean of a Gaussian process with the kernel `1 / (1 + r²)`. Over a small set that tends to a
//! polynomial of low order; over a large one it stays bounded.

use nalgebra::{SVector, Vector6};
use smallvec::SmallVec;

use super::features::FEATURES;
use crate::taylor::Real;

/// Noise variance of each value, relative to the process's variance. It keeps the Cholesky factorisation clear of
/// rounding error.
const NUGGET: f64 = 1e-12;

/// A point in the space of features.
pub(super) type Place = SVector<f64, FEATURES>;

/// One number for each node. Most interpolants have only a few.
pub(super) type Row = SmallVec<[f64; 4]>;

struct Node {
    place: Place,
    /// The node's row of `L`, the Cholesky factor of the kernel matrix.
    row: Row,
    /// The node's row of `L⁻¹ y`, for the values `y`.
    whitened: Vector6<f64>,
    /// The node's row of `L⁻ᵀ L⁻¹ y`: the coefficient of its kernel.
    weight: Vector6<f64>,
}

#[derive(Default)]
pub(super) struct Interpolant(Vec<Node>);

impl Interpolant {
    /// The posterior variance at a place, from 0 at a node to 1 far from all.
    ///
    /// `row` caches the place's row of `L`. Start with an empty one; a later call extends it only by the nodes added
    /// since.
    pub fn doubt(&self, place: &Place, row: &mut Row) -> f64 {
        for node in self.0.iter().skip(row.len()) {
            let known: f64 = row.iter().zip(&node.row).map(|(a, b)| a * b).sum();
            row.push(((1.0 + (place - node.place).norm_squared()).recip() - known) / node.row[row.len()]);
        }
        1.0 - row.iter().map(|x| x * x).sum::<f64>()
    }

    /// Adds a node, extending the factorisation by one row.
    pub fn add(&mut self, place: Place, value: Vector6<f64>) {
        let mut row = Row::new();
        let diagonal = (self.doubt(&place, &mut row).max(0.0) + NUGGET).sqrt();
        let known: Vector6<f64> = self.0.iter().zip(&row).map(|(node, factor)| node.whitened * *factor).sum();
        row.push(diagonal);
        self.0.push(Node { place, row, whitened: (value - known) / diagonal, weight: Vector6::zeros() });
        for k in (0..self.0.len()).rev() {
            let later: Vector6<f64> = self.0[k + 1..].iter().map(|node| node.weight * node.row[k]).sum();
            self.0[k].weight = (self.0[k].whitened - later) / self.0[k].row[k];
        }
    }

    /// The interpolant at a place, less its value at the origin.
    pub fn at<T: Real>(&self, place: &[T; FEATURES]) -> [T; 6] {
        let (square, mut sum) = (place.iter().map(|&x| x * x).sum::<T>(), [T::zero(); 6]);
        for node in &self.0 {
            // Each kernel is differenced from its value at the origin analytically, so that large weights lose no
            // digits.
            let (base, mut farther) = (1.0 + node.place.norm_squared(), square);
            place.iter().zip(&node.place).for_each(|(x, own)| farther.add_scaled(x, -2.0 * own));
            let change = farther / (farther + base);
            sum.iter_mut().zip(&node.weight).for_each(|(sum, weight)| sum.add_scaled(&change, -weight / base));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observe::Noise;

    fn function(place: &Place) -> Vector6<f64> {
        Vector6::from_fn(|k, _| (place[0] + k as f64 * place[1] / 5.0).sin() + 7.0)
    }

    /// Random places in the plane of the first two features.
    fn places(seed: u64, count: usize) -> Vec<Place> {
        let mut noise = Noise::seeded(seed);
        (0..count).map(|_| Place::from_fn(|k, _| if k < 2 { 0.4 * noise.uniform() - 0.2 } else { 0.0 })).collect()
    }

    #[test]
    fn it_passes_through_its_nodes_and_follows_a_smooth_function_between_them() {
        let (mut interpolant, nodes) = (Interpolant::default(), [vec![Place::zeros()], places(1, 30)].concat());
        nodes.iter().for_each(|place| interpolant.add(*place, function(place) - function(&Place::zeros())));
        for (places, limit) in [(nodes, 1e-6), (places(2, 50), 1e-3)] {
            for place in places {
                let error = Vector6::from(interpolant.at(&place.into())) + function(&Place::zeros()) - function(&place);
                assert!(error.amax() < limit, "{error}");
            }
        }
    }

    #[test]
    fn the_doubt_is_the_posterior_variance_and_its_cache_changes_nothing() {
        let (mut interpolant, place, mut cache) = (Interpolant::default(), Place::ith(0, 1.0), Row::new());
        interpolant.add(Place::zeros(), Vector6::zeros());
        // 1 - k², where the kernel k is 1/2 at unit distance.
        let mut before = interpolant.doubt(&place, &mut cache);
        assert!((before - 0.75).abs() < 1e-9);
        for node in places(3, 5).into_iter().chain([place]) {
            interpolant.add(node, Vector6::zeros());
            let doubt = interpolant.doubt(&place, &mut cache);
            assert!(doubt <= before && doubt == interpolant.doubt(&place, &mut Row::new()));
            before = doubt;
        }
        assert!(before.abs() < 1e-9);
    }
}
