//! The variables of a fit.

use nalgebra::DVector;

use super::least_squares::Dual;
use crate::astro::{Coordinates, Epoch, State};

/// An orbit and parameter values, from which a fit can start.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub epoch: Epoch,
    pub state: State,
    /// One for each parameter block, in a priori sigmas from the a priori mean.
    pub extras: DVector<f64>,
}

impl Start {
    /// The inverse of [`point`](Self::point).
    pub fn at(epoch: Epoch, coordinates: Coordinates, point: &DVector<f64>) -> Self {
        Self { epoch, state: state_at(coordinates, point).value(), extras: point.rows(6, point.len() - 6).into() }
    }

    /// The vector that a fit solves for: the state in `coordinates`, and then the extras.
    pub fn point(&self, coordinates: Coordinates) -> DVector<f64> {
        DVector::from_iterator(
            6 + self.extras.len(),
            coordinates.of(&self.state).into_iter().chain(self.extras.iter().copied()),
        )
    }
}

/// The state at a fit's variables, with its derivatives by the first six.
pub(crate) fn state_at(coordinates: Coordinates, point: &DVector<f64>) -> State<Dual> {
    coordinates.state(&Dual::variables(std::array::from_fn(|k| point[k])))
}
