//! The sum of squared residuals about its minimum, along the covariance's principal axes.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};
use smallvec::SmallVec;

use super::gaussian::affine;
use super::reduction::natural_scales;
use crate::astro::{Coordinates, State};
use crate::estimate::{Dual, Estimate, Estimator, IodError, Minimum, Problem};
use crate::observe::f_quantile;
use crate::taylor::{Real, Shape, Supported, Taylor, map};

/// `K²` of the F-test (Principe, Armellin and Lewis, Eq. 33).
pub(crate) fn threshold(cost: f64, freedom: f64, confidence: f64) -> f64 {
    6.0 / freedom * cost * f_quantile(confidence, 6.0, freedom)
}

/// The sum of squared residuals near a minimum, with any further parameters marginalised. Its methods are for the
/// problem that the minimum is of.
pub(crate) struct Cost {
    pub coordinates: Coordinates,
    pub centre: Vector6<f64>,
    /// The principal axes of the covariance in `coordinates`, each one sigma long, longest first.
    pub axes: Matrix6<f64>,
    /// Their lengths, with position and velocity each relative to its own size.
    pub lengths: Vector6<f64>,
    at_minimum: DVector<f64>,
    /// An orthonormal basis of the changes in the residuals that the parameters can make.
    absorbed: DMatrix<f64>,
    /// How the best parameters change over one sigma of each axis.
    extras_slopes: DMatrix<f64>,
}

impl Cost {
    pub fn new(problem: &Problem, minimum: &Minimum) -> Result<Self, IodError> {
        Self::in_coordinates(problem.coordinates(&minimum.state), problem.rows(), minimum)
    }

    /// For a problem of so many rows.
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
        Ok(Self {
            coordinates,
            centre: elements.map(|e| e.value()).into(),
            axes,
            lengths,
            at_minimum: linear.residuals.rows(0, rows).into(),
            absorbed,
            extras_slopes: whole_root.rows(6, extras) * basis * DMatrix::from_fn(6, 6, |i, j| sources[(j, i)]),
        })
    }

    /// The cost above the minimum; infinite where there is no orbit.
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

    /// The residuals, priors included, at some sigmas along each axis, with the parameters at their
    /// best there. [`penalty`](Self::penalty) takes their effect as linear, which over days it is not.
    pub fn profile(&self, estimator: &Estimator, estimate: &Estimate, sigmas: &Vector6<f64>) -> Option<DVector<f64>> {
        let (problem, extras) =
            (estimator.problem(&estimate.used, estimate.epoch), &estimate.extras + &self.extras_slopes * sigmas);
        let all = estimator.values(&problem, &self.state(sigmas), &extras).ok()?;
        Some(&all - &self.absorbed * self.absorbed.tr_mul(&all))
    }

    /// What one sigma along each axis adds to the coordinates, and then to the best parameters.
    pub fn root(&self) -> DMatrix<f64> {
        let mut root = self.extras_slopes.clone().insert_rows(0, 6, 0.0);
        root.fixed_view_mut::<6, 6>(0, 0).copy_from(&self.axes);
        root
    }

    /// The state at some sigmas along each axis.
    pub fn state(&self, sigmas: &Vector6<f64>) -> State {
        self.coordinates.state(&(self.centre + self.axes * sigmas).into())
    }

    /// The same as a polynomial in further sigmas along each axis.
    fn expanded_state<const ORDER: usize>(&self, sigmas: &Vector6<f64>) -> State<Taylor<ORDER, 6>>
    where
        Shape<ORDER, 6>: Supported,
    {
        self.coordinates.state(&affine((self.centre + self.axes * sigmas).into(), &self.axes))
    }

    /// `Jᵀ J` at that state, in sigmas along each axis.
    pub fn gauss_newton(&self, problem: &Problem, sigmas: &Vector6<f64>) -> Option<Matrix6<f64>> {
        let jacobian = problem.linearise(&self.expanded_state(sigmas)).ok()?.jacobian;
        Some(jacobian.fixed_columns::<6>(0).tr_mul(&jacobian.fixed_columns::<6>(0)))
    }

    /// The penalty about that state, in sigmas along each axis.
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
