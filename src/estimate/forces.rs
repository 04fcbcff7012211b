//! Dynamics together with the parameters that change them.

use nalgebra::{DVector, Vector6};

use super::course::{Course, course, lead};
use super::parameter::Parameter;
use super::start::Start;
use crate::astro::{Coordinates, Epoch};
use crate::dynamics::{Dynamics, DynamicsError};

pub(crate) struct Forces<'a, D> {
    pub dynamics: &'a D,
    pub parameters: &'a [Parameter<D>],
}

impl<D: Dynamics> Forces<'_, D> {
    /// The dynamics with these extras in force; `None` if there is no parameter.
    pub fn adjusted(&self, extras: &DVector<f64>) -> Option<D> {
        self.parameters.iter().zip(extras).fold(None, |adjusted: Option<D>, (parameter, &extra)| {
            Some((parameter.apply)(adjusted.as_ref().unwrap_or(self.dynamics), parameter.unknown.at(extra)))
        })
    }

    pub fn course(&self, orbit: &Start, epochs: &[Epoch], coordinates: Coordinates) -> Result<Course, DynamicsError> {
        let adjusted = self.adjusted(&orbit.extras);
        course(adjusted.as_ref().unwrap_or(self.dynamics), (&orbit.state, orbit.epoch), epochs, coordinates)
    }

    /// What one prior sigma of each parameter adds to an orbit's own course.
    pub fn slopes(&self, orbit: &Start, epochs: &[Epoch], coordinates: Coordinates, own: &Course) -> Vec<Course> {
        let slope = |k: usize, step: f64| {
            let mut nudged = orbit.clone();
            nudged.extras[k] += step;
            let change = lead(coordinates, &self.course(&nudged, epochs, coordinates).ok()?, own);
            change.iter().map(|change| change.sum().is_finite().then_some(change / step)).collect::<Option<Course>>()
        };
        // More drag may bring the orbit down. If less does no better, the parameter is left to its prior.
        let either = |k: usize| {
            let step = self.parameters[k].step / self.parameters[k].unknown.sigma;
            slope(k, step).or_else(|| slope(k, -step))
        };
        (0..self.parameters.len()).map(|k| either(k).unwrap_or(vec![Vector6::zeros(); epochs.len()])).collect()
    }
}
