//! A box along the valley of the cost, for fits where six measurements cannot serve as the variables.
//!
//! At a fold of the measurement function two solutions merge, and the weakest measurement stops changing along the
//! valley. The distance along the valley takes that measurement's place.

use nalgebra::Vector6;

use super::cost::Cost;
use super::driver::Driver;
use super::reduction::{Reduction, natural_scales};
use super::valley::{HOPELESS, Valley};
use crate::astro::{Coordinates, State};
use crate::estimate::{IodError, Minimum, Problem, SPAN_SIGMAS, as_vector};
use crate::sorting::Sorting;
use crate::taylor::Real;

/// The steps by which the valley is followed. Distances are relative to the magnitudes of position and velocity.
struct Steps {
    first: f64,
    /// Ratio of each step to the one before.
    growth: f64,
    longest: f64,
    /// The distance from the minimum at which the walk ends, even if the cost has not risen enough.
    farthest: f64,
}

const STEPS: Steps = Steps { first: 1e-5, growth: 1.3, longest: 0.02, farthest: 0.5 };
/// Cells of the likelihood's profile in each step.
const CELLS_PER_STEP: usize = 4;

/// A driver whose first variable runs along the valley of a minimum, each way until the cost has risen by `radius²`.
/// The other five variables are the stronger measurements. With it comes the likelihood of those variables.
pub(crate) fn driver<'a, H: Real>(
    problem: &Problem<'a, H>,
    minimum: &Minimum,
    radius: f64,
) -> Result<(Driver<'a, H>, Option<Valley>), IodError> {
    let cost = Cost::in_coordinates(Coordinates::Cartesian, problem.rows(), minimum)?;
    let (origin, scales) = (as_vector(&minimum.state), natural_scales(&minimum.state).diagonal());
    let along = cost.axes.column(0).component_div(&scales).normalize();
    let weights: Vector6<f64> = along.component_div(&scales);
    let sums = Reduction::projection(problem.clone(), minimum, SPAN_SIGMAS)?;
    let centred = |distance: f64, half_width: f64, near: &State| {
        Driver::new(sums.along(weights / half_width, (weights.dot(&origin) + distance) / half_width), near)
    };

    // Walk along the valley's floor, where the five stronger measurements are matched exactly.
    let mut floor = vec![(0.0, minimum.state)];
    for side in [-1.0, 1.0] {
        let (mut distance, mut state, mut step) = (0.0_f64, minimum.state, STEPS.first);
        while distance.abs() < STEPS.farthest && cost.penalty(problem, &state) < radius * radius {
            let Ok(next) = centred(distance + side * step, step, &state) else { break };
            (distance, state) = (distance + side * step, next.nominal());
            step = (STEPS.growth * step).min(STEPS.longest);
            floor.push((distance, state));
        }
    }
    let [from, to] = [f64::min, f64::max].map(|end| floor.iter().map(|(distance, _)| *distance).fold(0.0, end));
    let (middle, half) = ((from + to) / 2.0, (to - from) / 2.0);
    let nearest = floor.iter().min_by(|a, b| (a.0 - middle).abs().total_cmp(&(b.0 - middle).abs()));
    let driver = centred(middle, half, &nearest.filter(|_| from < to).ok_or(IodError::Undetermined)?.1)?;

    floor.order_by(|a, b| a.0.total_cmp(&b.0));
    let knots: Vec<f64> = floor.iter().map(|(distance, _)| (distance - middle) / half).collect();
    // The root of the cost's rise is nearly linear between the steps.
    let sigmas: Vec<f64> =
        floor.iter().map(|(_, state)| cost.penalty(problem, state).clamp(0.0, HOPELESS).sqrt()).collect();
    let rise = |k: usize, x: f64| {
        (sigmas[k] + (sigmas[k + 1] - sigmas[k]) * (x - knots[k]) / (knots[k + 1] - knots[k])).powi(2)
    };
    Ok((driver, Valley::new(&knots, CELLS_PER_STEP, [SPAN_SIGMAS; 5], rise)))
}
