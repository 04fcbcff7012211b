//! The six measurements that an orbit set is expanded in.

use nalgebra::{DVector, Matrix6, Vector6};

use super::condense::condense;
use crate::astro::State;
use crate::dynamics::{Dynamics, DynamicsError};
use crate::estimate::{IodError, Linear, Minimum, Problem};
use crate::observe::{Quantity, by_sensor, runs};
use crate::taylor::Real;

/// Six weighted sums of a problem's residuals, each running from -1 to 1 over the set.
pub(crate) struct Reduction<'a, H: Real> {
    pub problem: Problem<'a, H>,
    /// For each row, its weight in each sum.
    weights: Vec<Vector6<f64>>,
    /// What the priors of any further parameters add to each sum.
    constant: Vector6<f64>,
    /// The weight of each component of the state itself in each sum, if it has any.
    of_state: Option<Matrix6<f64>>,
    /// Whether only its terms of second and higher order are to be used.
    pub(super) is_condensed: bool,
}

/// The set spans this many sigmas each way.
pub(crate) const SPAN_SIGMAS: f64 = 3.0;

/// The sizes of a state's position and velocity, which make their components comparable.
pub(crate) fn natural_scales(state: &State) -> Matrix6<f64> {
    let sizes = [state.position.norm(), state.velocity.norm()].map(|size| if size > 0.0 { size } else { 1.0 });
    Matrix6::from_diagonal(&Vector6::from_fn(|k, _| sizes[k / 3]))
}

impl<'a, H: Real> Reduction<'a, H> {
    /// The residuals' projections on an orthonormal basis of the Jacobian's columns: independent
    /// unit Gaussians that hold all the information. The basis is the singular vectors, weakest
    /// direction first, so that splitting can follow that direction alone.
    ///
    /// Each sum runs over `sigmas` each way. Columns after the sixth are of further parameters, with
    /// their priors as the last rows; the basis is orthogonal to those, which marginalises them.
    pub fn projection(problem: Problem<'a, H>, minimum: &Minimum, sigmas: f64) -> Result<Self, IodError> {
        let Linear { residuals, jacobian } = &minimum.linear;
        let (extras, mut ordered) = (jacobian.ncols() - 6, jacobian.clone());
        ordered.columns_mut(0, extras).copy_from(&jacobian.columns(6, extras));
        ordered.columns_mut(extras, 6).copy_from(&(jacobian.fixed_columns::<6>(0) * natural_scales(&minimum.state)));
        let (q, r) = ordered.qr().unpack();
        let r: Matrix6<f64> = r.fixed_view::<6, 6>(extras, extras).into();
        let turn = r.try_svd(true, false, f64::EPSILON, 500).and_then(|svd| svd.u).ok_or(IodError::Undetermined)?;
        let basis = q.fixed_columns::<6>(extras) * turn;
        let mut weights: Vec<_> = basis.row_iter().map(|row| Vector6::from_fn(|k, _| row[5 - k] / sigmas)).collect();
        let priors = weights.split_off(problem.rows());
        let constant =
            priors.iter().zip(residuals.iter().skip(problem.rows())).map(|(weight, prior)| weight * *prior).sum();
        Ok(Self { problem, weights, constant, of_state: None, is_condensed: false })
    }

    /// Six single measurements: the papers' choice for one pass of one sensor, or else the six that
    /// best fix the orbit near `state`.
    pub fn selection(problem: &Problem<'a, H>, state: &State) -> Result<Self, IodError> {
        let is_one_pass =
            matches!(&by_sensor(&problem.observations)[..], [own] if runs(&problem.observations, own).len() == 1);
        let rows = classical_rows(problem)
            .filter(|_| is_one_pass)
            .map_or_else(|| strongest_rows(&problem.linearise_at(state)?, state), Ok)?;
        Ok(Self::of_rows(problem, rows))
    }

    /// Variable `k` of the set is the measurement in `rows[k]`.
    pub fn of_rows(problem: &Problem<'a, H>, rows: [usize; 6]) -> Self {
        let used: Vec<_> = (0..problem.observations.len())
            .filter(|&k| rows.iter().any(|row| problem.rows_of(k).contains(row)))
            .collect();
        let weight = |row| Vector6::from_fn(|k, _| f64::from(rows[k] == row) / SPAN_SIGMAS);
        let weights = used.iter().flat_map(|&k| problem.rows_of(k)).map(weight).collect();
        Self { problem: problem.subset(used), weights, constant: Vector6::zeros(), of_state: None, is_condensed: false }
    }

    /// A [projection](Self::projection) over fewer instants, which has nearly its terms of second and higher order.
    pub(super) fn condensed(&self, tolerance: f64) -> Option<Self> {
        let (instants, weights) = condense(&self.problem, &self.weights, tolerance)?;
        Some(Self { problem: self.problem.subset(instants), weights, is_condensed: true, ..*self })
    }

    /// With `matrix` times the six sums in their place.
    pub fn combined(&self, matrix: &Matrix6<f64>) -> Self {
        let weights = self.weights.iter().map(|weight| matrix * weight).collect();
        Self {
            problem: self.problem.clone(),
            weights,
            constant: matrix * self.constant,
            of_state: self.of_state.map(|weights| matrix * weights),
            ..*self
        }
    }

    /// With `weights · state - offset` in place of the first sum.
    pub fn along(&self, weights: Vector6<f64>, offset: f64) -> Self {
        let mut changed = self.combined(&Matrix6::from_diagonal(&Vector6::from_fn(|k, _| f64::from(k > 0))));
        (changed.constant[0], changed.of_state) = (-offset, Some(Vector6::x() * weights.transpose()));
        changed
    }

    /// What a change of the residuals adds to the six sums.
    pub fn sums_of(&self, change: &DVector<f64>) -> Vector6<f64> {
        self.weights.iter().zip(change).map(|(weight, &change)| weight * change).sum()
    }

    /// The six sums for a state. Nothing is allocated.
    pub fn measure<T: Real>(&self, state: &State<T>) -> Result<[T; 6], DynamicsError> {
        self.measure_under(&self.problem.dynamics, state)
    }

    /// The same under other dynamics.
    pub fn measure_under<T: Real>(&self, dynamics: &impl Dynamics, state: &State<T>) -> Result<[T; 6], DynamicsError> {
        let mut sums: [T; 6] = std::array::from_fn(|k| self.constant[k].into());
        if let Some(weights) = &self.of_state {
            for (component, column) in state.to_array().iter().zip(weights.column_iter()) {
                sums.iter_mut().zip(&column).for_each(|(sum, &weight)| sum.add_scaled(component, weight));
            }
        }
        let mut add = |row: usize, residual: &T| {
            for (sum, &weight) in sums.iter_mut().zip(&self.weights[row]).filter(|&(_, &weight)| weight != 0.0) {
                sum.add_scaled(residual, weight);
            }
        };
        let problem = &self.problem;
        problem.visit_states(dynamics, state, &mut |k, state| problem.residuals_at(k, state, &mut add))?;
        Ok(sums)
    }
}

/// The row of a quantity in one observation.
pub(crate) fn row_of<H: Real>(problem: &Problem<H>, observation: usize, quantity: Quantity) -> Option<usize> {
    let position = problem.observations[observation].measurements().iter().position(|m| m.quantity == quantity)?;
    Some(problem.rows_of(observation).start + position)
}

/// The rows of the two angles in one observation.
pub(crate) fn direction_rows<H: Real>(problem: &Problem<H>, observation: usize) -> Option<[usize; 2]> {
    Quantity::PAIRS
        .iter()
        .find_map(|pair| Some([row_of(problem, observation, pair[0])?, row_of(problem, observation, pair[1])?]))
}

/// Directions with ranges, or else with rates, at both ends; or else directions at both ends and
/// in the middle.
fn classical_rows<H: Real>(problem: &Problem<H>) -> Option<[usize; 6]> {
    let (count, epoch) = (problem.observations.len(), |k: usize| problem.observations[k].epoch);
    for quantity in [Quantity::Range, Quantity::RangeRate] {
        let complete = |k| Some((epoch(k), direction_rows(problem, k)?, row_of(problem, k, quantity)?));
        if let (Some((start, [a, b], c)), Some((end, [d, e], f))) =
            ((0..count).find_map(complete), (0..count).rev().find_map(complete))
            && start < end
        {
            return Some([a, b, c, d, e, f]);
        }
    }
    let directions: Vec<_> = (0..count).filter_map(|k| Some((epoch(k), direction_rows(problem, k)?))).collect();
    let (&(start, [a, b]), &(end, [e, f])) = (directions.first()?, directions.last()?);
    let off_centre = |at| ((at - start) - (end - at)).abs();
    let inner = directions.iter().filter(|&&(at, _)| start < at && at < end);
    let &(_, [c, d]) = inner.min_by(|x, y| f64::total_cmp(&off_centre(x.0), &off_centre(y.0)))?;
    let only_directions = 2 * directions.len() == problem.rows();
    only_directions.then_some([a, b, c, d, e, f])
}

/// Takes, six times, the row that is longest once those already taken are projected out.
fn strongest_rows(linear: &Linear, state: &State) -> Result<[usize; 6], IodError> {
    let scaled = linear.jacobian.fixed_columns::<6>(0) * natural_scales(state);
    let mut remainders: Vec<Vector6<f64>> = scaled.row_iter().map(|row| row.transpose()).collect();
    let mut rows = [0; 6];
    for row in &mut rows {
        *row = (0..remainders.len())
            .max_by(|&a, &b| remainders[a].norm().total_cmp(&remainders[b].norm()))
            .ok_or(IodError::Undetermined)?;
        let unit = remainders[*row].try_normalize(0.0).ok_or(IodError::Undetermined)?;
        remainders.iter_mut().for_each(|remainder| *remainder -= unit * unit.dot(remainder));
    }
    rows.sort_unstable();
    Ok(rows)
}
