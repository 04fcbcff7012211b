//! The variables of a fit.

use nalgebra::DVector;

use super::least_squares::Dual;
use crate::astro::{Coordinates, Epoch, State};

/// Where a fit starts.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub epoch: Epoch,
    pub state: State,
    /// One for each parameter block, in prior sigmas from the prior's mean.
    pub extras: DVector<f64>,
}

impl Start {
    /// From the variables of a fit.
    pub fn at(epoch: Epoch, coordinates: Coordinates, point: &DVector<f64>) -> Self {
        Self { epoch, state: state_at(coordinates, point).value(), extras: point.rows(6, point.len() - 6).into() }
    }

    /// The variables of a fit.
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
