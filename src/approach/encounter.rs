//! What is found of a close approach.

use nalgebra::Matrix6;

use super::plane::Plane;
use crate::Warning;
use crate::astro::{Epoch, State};

/// One close approach of two objects. It lasts from one greatest distance of their nominal orbits to the next, and for
/// at most a revolution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Encounter {
    /// When the nominal orbits are nearest.
    pub time: Epoch,
    /// Those orbits then.
    pub states: [State; 2],
    /// The covariance of each, to first order.
    pub covariances: [Matrix6<f64>; 2],
    /// That the objects enter the sphere in this encounter, having entered it in no earlier one of the span. It includes
    /// the `weight`.
    pub probability: f64,
    /// The standard error of that, from sampling.
    pub probability_sigma: f64,
    /// The usual answer, for straight lines and Gaussian positions, times the `weight`. `None` where the nominal orbits
    /// have no relative motion, or are nearest at an end of the encounter.
    pub probability_linear: Option<f64>,
    /// When a collision is likeliest; `None` if there is no chance of one. For a wide set it may be far from `time`.
    pub likeliest_time: Option<Epoch>,
    /// Which orbit of each object this is about: 0 for its own set, and from 1 for its rivals.
    pub rivals: [usize; 2],
    /// The probability that those two are the true ones.
    pub weight: f64,
    /// The plane across the relative velocity; `None` where `probability_linear` is.
    pub plane: Option<Plane>,
    /// Empty if it can be taken at face value.
    pub warnings: Vec<Warning>,
}

impl Encounter {
    /// The distance between the nominal orbits, km.
    pub fn miss(&self) -> f64 {
        (self.states[1].position - self.states[0].position).norm()
    }

    /// Their relative speed, km/s.
    pub fn speed(&self) -> f64 {
        (self.states[1].velocity - self.states[0].velocity).norm()
    }
}
