//! The least sum of absolute residuals, by a sequence of linear programmes (Fossà et al., *A
//! multifidelity approach to robust orbit determination*, Eqs. 38 to 42).

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};
use nalgebra::{DMatrix, DVector};

use super::conventions::MAX_ITERATIONS;
use super::error::IodError;
use super::estimator::Estimator;
use super::least_squares::Linear;
use super::start::Start;

/// Ratio of this estimator's sigma to that of least squares, under Gaussian noise.
pub(crate) const SIGMA_FACTOR: f64 = 1.24;
/// The line search divides a failed step by three, until it is shorter than this many sigmas and so negligible.
const SHORTEST_STEP: f64 = 0.02;

/// The `x` with the least `Σ |residuals + design x|`, with one slack variable a row.
fn linear_programme(design: &DMatrix<f64>, residuals: &DVector<f64>) -> Option<DVector<f64>> {
    let (rows, unknowns) = design.shape();
    let (mut starts, mut places, mut values) = (vec![0], Vec::new(), Vec::new());
    for column in design.column_iter() {
        places.extend(0..2 * rows);
        values.extend(column.iter().copied().chain(column.iter().map(|x| -x)));
        starts.push(places.len());
    }
    for row in 0..rows {
        places.extend([row, rows + row]);
        values.extend([-1.0, -1.0]);
        starts.push(places.len());
    }
    let (size, constraints) = (unknowns + rows, CscMatrix::new(2 * rows, unknowns + rows, starts, places, values));
    let limits: Vec<_> = residuals.iter().map(|x| -x).chain(residuals.iter().copied()).collect();
    let costs: Vec<_> = (0..size).map(|k| f64::from(k >= unknowns)).collect();
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let mut solver = DefaultSolver::new(
        &CscMatrix::zeros((size, size)),
        &costs,
        &constraints,
        &limits,
        &[NonnegativeConeT(2 * rows)],
        settings,
    )
    .ok()?;
    solver.solve();
    matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
        .then(|| DVector::from_row_slice(&solver.solution.x[..unknowns]))
}

/// The orbit of least absolute residuals for the observations `used`. Optional force parameters, and the departures from
/// the dynamics, keep their values from `start`, since under this loss their priors would hardly resist an outlier.
pub(crate) fn minimise(estimator: &Estimator, used: &[usize], start: Start) -> Result<Start, IodError> {
    let problem = estimator.problem(used, start.epoch);
    let is_free = |k: &usize| estimator.parameters.forces().nth(k - 6).is_none_or(|(own, _)| !own.is_optional());
    let free: Vec<_> = (0..6).chain((6..6 + estimator.parameters.named()).filter(is_free)).collect();
    let coordinates = problem.coordinates(&start.state);
    let (mut point, mut linearise) = (start.point(coordinates), estimator.lineariser(&problem, coordinates));
    let mut linear = linearise(&point)?;
    for _ in 0..MAX_ITERATIONS {
        // In variables that make the columns orthonormal, the programme is well scaled.
        let reduced = Linear { residuals: linear.residuals.clone(), jacobian: linear.jacobian.select_columns(&free) };
        let root = reduced.covariance_root().ok_or(IodError::Undetermined)?;
        let whitened = linear_programme(&(reduced.jacobian * &root), &reduced.residuals).ok_or(IodError::NoOrbit)?;
        let step = root * &whitened;
        let shares = std::iter::successors(Some(1.0), |share| Some(share / 3.0))
            .take_while(|share| share * whitened.norm() > SHORTEST_STEP);
        let mut trials = shares.filter_map(|share| {
            let mut trial = point.clone();
            free.iter().zip(&step).for_each(|(&k, change)| trial[k] += share * change);
            Some((linearise(&trial).ok()?, trial))
        });
        let Some(better) = trials.find(|(there, _)| there.residuals.lp_norm(1) < linear.residuals.lp_norm(1)) else {
            break;
        };
        (linear, point) = better;
    }
    Ok(Start::at(start.epoch, coordinates, &point))
}
