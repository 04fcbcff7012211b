//! Reduces any number of measurements to the six that an orbit set is expanded in.
//!
//! They are six raw or regressed measurements, or by default the [projections](Reduction::projection) of all the
//! whitened residuals.

use nalgebra::{DVector, Matrix6, Vector3, Vector6};

use super::condense::condense;
use super::gaussian::affine;
use crate::astro::State;
use crate::dynamics::{Dynamics, DynamicsError, Visitor};
use crate::estimate::{IodError, Linear, Minimum, Problem, SPAN_SIGMAS};
use crate::observe::{Quantity, by_sensor, runs};
use crate::taylor::{Real, Shape, Supported, Taylor};

/// Six weighted sums of a problem's residuals, each running from -1 to 1 over the set.
pub(crate) struct Reduction<'a, H: Real> {
    pub problem: Problem<'a, H>,
    /// For each row, its weight in each sum.
    weights: Vec<Vector6<f64>>,
    /// The constant term of each sum, from the priors on any parameters beyond the state.
    constant: Vector6<f64>,
    /// Weights of the state's own components in each sum, if any sum has them.
    of_state: Option<Matrix6<f64>>,
    /// Whether the sums are a [quadrature](super::condense), good only for the terms of second and higher order.
    pub(super) is_condensed: bool,
    /// Whether the dynamics need be expanded only to second order. Over a pass the sensors bend a set far more.
    pub(super) is_motion_quadratic: bool,
}

/// A diagonal matrix of the magnitudes of a state's position and velocity, which make their components comparable.
pub(crate) fn natural_scales(state: &State) -> Matrix6<f64> {
    let sizes = [state.position.norm(), state.velocity.norm()].map(|size| if size > 0.0 { size } else { 1.0 });
    Matrix6::from_diagonal(&Vector6::from_fn(|k, _| sizes[k / 3]))
}

impl<'a, H: Real> Reduction<'a, H> {
    /// The residuals' projections on an orthonormal basis of the Jacobian's columns: six independent unit Gaussians
    /// that hold all the information about the state. The basis is the left singular vectors, weakest first, so that
    /// splitting can follow the weak direction alone.
    ///
    /// Each sum spans `sigmas` each way. Columns after the sixth belong to further parameters, whose priors are the
    /// last rows. The basis is orthogonal to those columns, which marginalises the parameters.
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
        Ok(Self { problem, weights, constant, of_state: None, is_condensed: false, is_motion_quadratic: false })
    }

    /// Six single measurements: the papers' choice for one pass of one sensor, or else the six that best determine the
    /// orbit near `state`.
    pub fn selection(problem: &Problem<'a, H>, state: &State) -> Result<Self, IodError> {
        let is_one_pass =
            matches!(&by_sensor(&problem.observations)[..], [own] if runs(&problem.observations, own).len() == 1);
        let classical = classical_rows(problem).filter(|_| is_one_pass);
        Ok(Self::of_rows(problem, classical.map_or_else(|| strongest_rows(&problem.linearise_at(state)?, state), Ok)?))
    }

    /// Variable `k` of the set is the measurement in `rows[k]`.
    pub fn of_rows(problem: &Problem<'a, H>, rows: [usize; 6]) -> Self {
        let is_used = |k: &usize| rows.iter().any(|row| problem.rows_of(*k).contains(row));
        let used: Vec<_> = (0..problem.observations.len()).filter(is_used).collect();
        let weight = |row| Vector6::from_fn(|k, _| f64::from(rows[k] == row) / SPAN_SIGMAS);
        let weights = used.iter().flat_map(|&k| problem.rows_of(k)).map(weight).collect();
        Self {
            problem: problem.subset(used),
            weights,
            constant: Vector6::zeros(),
            of_state: None,
            is_condensed: false,
            is_motion_quadratic: false,
        }
    }

    /// A [projection](Self::projection) over fewer instants with nearly the same terms of second and higher order.
    /// `nonlinearity` is the ratio of those terms to the slopes.
    pub(super) fn condensed(&self, nonlinearity: f64) -> Option<Self> {
        let (instants, weights) = condense(&self.problem, &self.weights, nonlinearity)?;
        Some(Self { problem: self.problem.subset(instants), weights, is_condensed: true, ..*self })
    }

    /// The reduction whose sums are `matrix` times these.
    pub fn combined(&self, matrix: &Matrix6<f64>) -> Self {
        let weights = self.weights.iter().map(|weight| matrix * weight).collect();
        let (constant, of_state) = (matrix * self.constant, self.of_state.map(|weights| matrix * weights));
        Self { problem: self.problem.clone(), weights, constant, of_state, ..*self }
    }

    /// The reduction with `weights · state - offset` in place of the first sum.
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

    /// [`measure`](Self::measure) under other dynamics.
    pub fn measure_under<T: Real>(&self, dynamics: &impl Dynamics, state: &State<T>) -> Result<[T; 6], DynamicsError> {
        self.sums(state, &|visit| self.problem.visit_states(dynamics, state, visit))
    }

    /// The six sums about a `centre`, as polynomials in the variables that move it along these `axes`.
    pub fn expand<const O: usize>(
        &self,
        centre: [f64; 6],
        axes: &Matrix6<f64>,
    ) -> Result<[Taylor<O, 6>; 6], DynamicsError>
    where
        Shape<O, 6>: Supported,
    {
        let state = State::from(affine(centre, axes));
        if O <= 2 || !self.is_motion_quadratic {
            return self.measure(&state);
        }
        self.sums(&state, &|visit| {
            self.problem.visit_states(&self.problem.dynamics, &affine::<2>(centre, axes).into(), &mut |k, own| {
                let raised =
                    |own: &Vector3<Taylor<2, 6>>| Vector3::new(own[0].reshape(), own[1].reshape(), own[2].reshape());
                visit(k, &State { position: raised(&own.position), velocity: raised(&own.velocity) });
            })
        })
    }

    /// The six sums for a state, which `fly` carries to each block.
    fn sums<T: Real>(
        &self,
        state: &State<T>,
        fly: &dyn Fn(Visitor<T>) -> Result<(), DynamicsError>,
    ) -> Result<[T; 6], DynamicsError> {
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
        fly(&mut |k, state| self.problem.residuals_at(k, state, &mut add))?;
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
    let row = |quantity| row_of(problem, observation, quantity);
    Quantity::PAIRS.iter().find_map(|pair| Some([row(pair[0])?, row(pair[1])?]))
}

/// The papers' six measurements: direction and range, or else direction and range rate, at both ends of the arc. For an
/// arc of directions alone, those at both ends and nearest the middle.
fn classical_rows<H: Real>(problem: &Problem<H>) -> Option<[usize; 6]> {
    let (count, epoch) = (problem.observations.len(), |k: usize| problem.observations[k].epoch);
    for quantity in [Quantity::Range, Quantity::RangeRate] {
        let complete = |k| Some((epoch(k), direction_rows(problem, k)?, row_of(problem, k, quantity)?));
        let ends = (0..count).find_map(complete).zip((0..count).rev().find_map(complete));
        if let Some(((_, [a, b], c), (_, [d, e], f))) = ends.filter(|(first, last)| first.0 < last.0) {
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

/// The six rows of the Jacobian that best determine the state, by pivoted Gram-Schmidt: each is the longest once those
/// before it are projected out.
fn strongest_rows(linear: &Linear, state: &State) -> Result<[usize; 6], IodError> {
    let scaled = linear.jacobian.fixed_columns::<6>(0) * natural_scales(state);
    let mut remainders: Vec<Vector6<f64>> = scaled.row_iter().map(|row| row.transpose()).collect();
    let mut rows = [0; 6];
    for row in &mut rows {
        let longest = remainders.iter().map(Vector6::norm).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        *row = longest.ok_or(IodError::Undetermined)?.0;
        let unit = remainders[*row].try_normalize(0.0).ok_or(IodError::Undetermined)?;
        remainders.iter_mut().for_each(|remainder| *remainder -= unit * unit.dot(remainder));
    }
    rows.sort_unstable();
    Ok(rows)
}
