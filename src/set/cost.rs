//! The cost, or sum of squared residuals, about its minimum, in sigmas along the covariance's principal axes.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};
use smallvec::SmallVec;

use super::gaussian::affine;
use super::reduction::natural_scales;
use crate::astro::{Coordinates, State};
use crate::estimate::{Dual, Estimate, Estimator, IodError, Minimum, Problem};
use crate::observe::f_quantile;
use crate::taylor::{Real, Shape, Supported, Taylor, map};

/// `K²` of the F-test (Principe, Armellin and Lewis, Eq. 33): how far above its minimum `cost` the boundary of the
/// confidence region lies, with `freedom` degrees of freedom.
pub(crate) fn threshold(cost: f64, freedom: f64, confidence: f64) -> f64 {
    6.0 / freedom * cost * f_quantile(confidence, 6.0, freedom)
}

/// The cost near a minimum, with any parameters beyond the state marginalised. Its methods must be given the problem
/// that the minimum belongs to.
pub(crate) struct Cost {
    pub coordinates: Coordinates,
    /// The best state, in `coordinates`.
    pub centre: Vector6<f64>,
    /// The principal axes of the covariance in `coordinates`, each one sigma long, longest first.
    pub axes: Matrix6<f64>,
    /// The axes' lengths, with position and velocity each relative to its own magnitude.
    pub lengths: Vector6<f64>,
    /// The residuals at the minimum, without the priors' rows.
    at_minimum: DVector<f64>,
    /// An orthonormal basis of the changes in the residuals that the parameters can absorb.
    absorbed: DMatrix<f64>,
    /// The change of the best parameters per sigma along each axis.
    extras_slopes: DMatrix<f64>,
    /// The change of the residuals, priors included, per sigma along each axis. Its columns are orthonormal.
    residual_slopes: DMatrix<f64>,
}

impl Cost {
    /// In the coordinates that the problem is solved in.
    pub fn new(problem: &Problem, minimum: &Minimum) -> Result<Self, IodError> {
        Self::in_coordinates(problem.coordinates(&minimum.state), problem.rows(), minimum)
    }

    /// In the given coordinates. `rows` is the number of measurements; any further residuals are priors.
    pub fn in_coordinates(coordinates: Coordinates, rows: usize, minimum: &Minimum) -> Result<Self, IodError> {
        let (linear, scales) = (&minimum.linear, natural_scales(&minimum.state));
        let whole_root = linear.covariance_root().ok_or(IodError::Undetermined)?;
        let root = scales.try_inverse().ok_or(IodError::Undetermined)? * whole_root.fixed_rows::<6>(0);
        let (basis, triangle) = root.transpose().qr().unpack();
        let square: Matrix6<f64> = triangle.fixed_view::<6, 6>(0, 0).transpose();
        let svd = square.try_svd(true, true, f64::EPSILON, 500).ok_or(IodError::Undetermined)?;
        let ((turn, sources), lengths) = (svd.u.zip(svd.v_t).ok_or(IodError::Undetermined)?, svd.singular_values);
        let elements = coordinates.of(&Dual::variables(minimum.state.to_array()).into());
        let axes = map::jacobian(&elements) * scales * turn * Matrix6::from_diagonal(&lengths);
        let extras = linear.jacobian.ncols() - 6;
        let absorbed = if extras == 0 { DMatrix::zeros(rows, 0) } else { linear.jacobian.columns(6, extras).qr().q() };
        let per_sigma = whole_root * basis * DMatrix::from_fn(6, 6, |i, j| sources[(j, i)]);
        Ok(Self {
            coordinates,
            centre: elements.map(|e| e.value()).into(),
            axes,
            lengths,
            at_minimum: linear.residuals.rows(0, rows).into(),
            absorbed,
            extras_slopes: per_sigma.rows(6, extras).into(),
            residual_slopes: &linear.jacobian * per_sigma,
        })
    }

    /// The cost of a state above the minimum, with the parameters refitted to first order; infinite where the state
    /// cannot be propagated.
    pub fn penalty<T: Real, H: Real>(&self, problem: &Problem<H>, state: &State<T>) -> T {
        let (mut total, mut absorbed) = (T::zero(), SmallVec::<[T; 2]>::from_elem(T::zero(), self.absorbed.ncols()));
        let outcome = problem.residuals(state, &mut |row, residual| {
            let change = *residual - self.at_minimum[row];
            total.add_product(&change, &(*residual + self.at_minimum[row]));
            absorbed
                .iter_mut()
                .zip(self.absorbed.row(row).iter())
                .for_each(|(sum, &weight)| sum.add_scaled(&change, weight));
        });
        absorbed.iter().for_each(|sum| total -= *sum * *sum);
        if outcome.is_ok() && total.is_finite() { total } else { f64::INFINITY.into() }
    }

    /// The residuals, priors included, at `sigmas` along the axes, with the parameters at their best values there.
    /// Unlike [`penalty`](Self::penalty), this evaluates the parameters' effect in full: over days it is not linear.
    pub fn profile(&self, estimator: &Estimator, estimate: &Estimate, sigmas: &Vector6<f64>) -> Option<DVector<f64>> {
        let (problem, extras) =
            (estimator.problem(&estimate.used, estimate.epoch), &estimate.extras + &self.extras_slopes * sigmas);
        let all = estimator.values(&problem, &self.state(sigmas), &extras).ok()?;
        Some(&all - &self.absorbed * self.absorbed.tr_mul(&all))
    }

    /// The change of the coordinates that best explains a change of the [`profile`](Self::profile).
    pub fn shift_by(&self, change: &DVector<f64>) -> Vector6<f64> {
        self.axes * self.residual_slopes.tr_mul(change).fixed_rows::<6>(0)
    }

    /// A square root of the joint covariance: what one sigma along each axis adds to the coordinates, and then to the
    /// parameters.
    pub fn root(&self) -> DMatrix<f64> {
        let mut root = self.extras_slopes.clone().insert_rows(0, 6, 0.0);
        root.fixed_view_mut::<6, 6>(0, 0).copy_from(&self.axes);
        root
    }

    /// The state at `sigmas` along the axes.
    pub fn state(&self, sigmas: &Vector6<f64>) -> State {
        self.coordinates.state(&(self.centre + self.axes * sigmas).into())
    }

    /// The state about that point, as a polynomial in further sigmas along the axes.
    fn expanded_state<const ORDER: usize>(&self, sigmas: &Vector6<f64>) -> State<Taylor<ORDER, 6>>
    where
        Shape<ORDER, 6>: Supported,
    {
        self.coordinates.state(&affine((self.centre + self.axes * sigmas).into(), &self.axes))
    }

    /// The normal matrix `Jᵀ J` at `sigmas` along the axes, in those variables.
    pub fn gauss_newton(&self, problem: &Problem, sigmas: &Vector6<f64>) -> Option<Matrix6<f64>> {
        let jacobian = problem.linearise(&self.expanded_state(sigmas)).ok()?.jacobian;
        Some(jacobian.fixed_columns::<6>(0).tr_mul(&jacobian.fixed_columns::<6>(0)))
    }

    /// The [`penalty`](Self::penalty) about the point at `sigmas`, as a polynomial in further sigmas along the axes.
    pub fn expansion<const ORDER: usize>(
        &self,
        problem: &Problem<Taylor<ORDER, 6>>,
        sigmas: &Vector6<f64>,
    ) -> Taylor<ORDER, 6>
    where
        Shape<ORDER, 6>: Supported,
    {
        self.penalty(problem, &self.expanded_state(sigmas))
    }
}
