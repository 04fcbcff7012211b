//! A box along the valley of the cost, for where the measurements cannot serve as its variables.
//!
//! At a fold of the measurement function two roots meet, and the weakest measurement stops changing
//! along the valley. The distance along it takes that measurement's place.

use nalgebra::Vector6;

use super::cost::Cost;
use super::driver::Driver;
use super::reduction::{Reduction, SPAN_SIGMAS, natural_scales};
use crate::astro::{Coordinates, State};
use crate::estimate::{IodError, Minimum, Problem, as_vector};
use crate::taylor::Real;

/// The first and the longest step along the valley, and the farthest that it is followed, as shares
/// of the sizes of the position and the velocity.
const FIRST_STEP: f64 = 1e-5;
const LONGEST_STEP: f64 = 0.02;
const FARTHEST: f64 = 0.5;
/// Each step is this many times the last.
const GROWTH: f64 = 1.3;

/// A driver whose first variable runs along the valley of a minimum, to where the cost has risen by
/// `radius` squared. The other five are the stronger measurements.
pub(crate) fn driver<'a, H: Real>(
    problem: &Problem<'a, H>,
    minimum: &Minimum,
    radius: f64,
) -> Result<Driver<'a, H>, IodError> {
    let cost = Cost::in_coordinates(Coordinates::Cartesian, problem.rows(), minimum)?;
    let (origin, scales) = (as_vector(&minimum.state), natural_scales(&minimum.state).diagonal());
    let along = cost.axes.column(0).component_div(&scales).normalize();
    let weights: Vector6<f64> = along.component_div(&scales);
    let sums = Reduction::projection(problem.clone(), minimum, SPAN_SIGMAS)?;
    let centred = |distance: f64, half_width: f64, near: &State| {
        Driver::new(sums.along(weights / half_width, (weights.dot(&origin) + distance) / half_width), near)
    };

    let mut floor = vec![(0.0, minimum.state)];
    for side in [-1.0, 1.0] {
        let (mut distance, mut state, mut step) = (0.0_f64, minimum.state, FIRST_STEP);
        while distance.abs() < FARTHEST && cost.penalty(problem, &state) < radius * radius {
            let Ok(next) = centred(distance + side * step, step, &state) else { break };
            (distance, state, step) = (distance + side * step, next.nominal(), (GROWTH * step).min(LONGEST_STEP));
            floor.push((distance, state));
        }
    }
    let [from, to] = [f64::min, f64::max].map(|end| floor.iter().map(|(distance, _)| *distance).fold(0.0, end));
    let middle = (from + to) / 2.0;
    let nearest = floor.iter().min_by(|a, b| (a.0 - middle).abs().total_cmp(&(b.0 - middle).abs()));
    centred(middle, (to - from) / 2.0, &nearest.filter(|_| from < to).ok_or(IodError::Undetermined)?.1)
}
