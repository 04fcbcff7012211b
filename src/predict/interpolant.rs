//! A smooth function through scattered values, which knows where it is least sure.
//!
//! It is the mean of a Gaussian process with the kernel `1 / (1 + r²)`. Over a small set that tends to a
//! polynomial of low order; over a large one it stays bounded.

use nalgebra::{SVector, Vector6};

use super::features::FEATURES;
use crate::taylor::Real;

/// The variance of a value's own noise, over that of the function. It keeps the factorisation clear of rounding.
const NUGGET: f64 = 1e-12;

pub(super) type Place = SVector<f64, FEATURES>;

struct Node {
    place: Place,
    /// Its row of the Cholesky factor of the kernel's matrix.
    row: Vec<f64>,
    /// Its value with that factor's inverse applied once, and twice.
    whitened: Vector6<f64>,
    weight: Vector6<f64>,
}

#[derive(Default)]
pub(super) struct Interpolant(Vec<Node>);

impl Interpolant {
    /// Fills `row` with the start of a place's row of the factor, and returns the variance that is left there.
    pub fn doubt(&self, place: &Place, row: &mut Vec<f64>) -> f64 {
        for node in self.0.iter().skip(row.len()) {
            let known: f64 = row.iter().zip(&node.row).map(|(a, b)| a * b).sum();
            row.push(((1.0 + (place - node.place).norm_squared()).recip() - known) / node.row[row.len()]);
        }
        1.0 - row.iter().map(|x| x * x).sum::<f64>()
    }

    pub fn add(&mut self, place: Place, value: Vector6<f64>) {
        let mut row = Vec::new();
        let diagonal = (self.doubt(&place, &mut row).max(0.0) + NUGGET).sqrt();
        let known: Vector6<f64> = self.0.iter().zip(&row).map(|(node, factor)| node.whitened * *factor).sum();
        row.push(diagonal);
        self.0.push(Node { place, row, whitened: (value - known) / diagonal, weight: Vector6::zeros() });
        for k in (0..self.0.len()).rev() {
            let later: Vector6<f64> = self.0[k + 1..].iter().map(|node| node.weight * node.row[k]).sum();
            self.0[k].weight = (self.0[k].whitened - later) / self.0[k].row[k];
        }
    }

    /// The function at a place, less its value at the origin.
    pub fn at<T: Real>(&self, place: &[T; FEATURES]) -> [T; 6] {
        let (square, mut sum) = (place.iter().map(|&x| x * x).sum::<T>(), [T::zero(); 6]);
        for node in &self.0 {
            // Written as a difference from the origin's kernel, so that large weights lose no digits.
            let (base, mut farther) = (1.0 + node.place.norm_squared(), square);
            place.iter().zip(&node.place).for_each(|(x, own)| farther.add_scaled(x, -2.0 * own));
            let change = farther / (farther + base);
            sum.iter_mut().zip(&node.weight).for_each(|(sum, weight)| sum.add_scaled(&change, -weight / base));
        }
        sum
    }
}
