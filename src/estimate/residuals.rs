//! The residuals of a state, their derivatives, and the nearest minimum of their squares.

use nalgebra::{DMatrix, DVector, Vector6};

use super::error::IodError;
use super::least_squares::{Dual, Linear, Lineariser, Settings};
use super::pole::PolarDirection;
use super::problem::{Adjustment, Problem};
use super::start::state_at;
use crate::astro::{Coordinates, State};
use crate::dynamics::{Dynamics, DynamicsError, Visitor, coast};
use crate::observe::{Changed, predict};
use crate::taylor::Real;

/// Receives a row and its residual: predicted less measured, in sigmas.
type RowVisitor<'a, T> = &'a mut dyn FnMut(usize, &T);

/// A local minimum of the sum of squared residuals.
#[derive(Clone, Debug)]
pub(crate) struct Minimum {
    pub state: State,
    /// The residuals there, and their derivatives by the Cartesian state.
    pub linear: Linear,
    pub converged: bool,
}

impl Minimum {
    /// Minimises from `start`, whose first six variables are the state in `coordinates`. Also returns the fitted
    /// extras.
    pub(super) fn find(
        settings: Settings,
        (coordinates, start): (Coordinates, DVector<f64>),
        linearise: Lineariser,
    ) -> Result<(Self, DVector<f64>), IodError> {
        let found = settings.minimise(start, linearise)?;
        let (state, mut linear) = (state_at(coordinates, &found.point).value(), found.linear);
        linear.change_variables(coordinates, &state);
        Ok((Self { state, linear, converged: found.converged }, found.point.remove_rows(0, 6)))
    }

    pub fn cost(&self) -> f64 {
        self.linear.cost()
    }

    /// The root mean square residual, in sigmas.
    pub fn rms(&self) -> f64 {
        (self.cost() / self.linear.residuals.len() as f64).sqrt()
    }

    /// The state after one more Gauss-Newton step, if that is short enough to trust unchecked; else the state itself.
    pub fn stepped(&self) -> State {
        let triangular = Some(self.linear.triangular()).filter(|own| own.cost() < Settings::FINE.gain);
        let step = triangular.and_then(|own| own.step());
        step.map_or(self.state, |step| <[f64; 6]>::from(as_vector(&self.state) + step.fixed_rows::<6>(0)).into())
    }

    /// The Mahalanobis distance from this minimum to another state, to first order.
    pub fn sigmas_to(&self, other: &State) -> f64 {
        (self.linear.jacobian.columns(0, 6) * (as_vector(other) - as_vector(&self.state))).norm()
    }
}

pub(crate) fn as_vector(state: &State) -> Vector6<f64> {
    state.to_array().into()
}

impl<H: Real> Problem<'_, H> {
    /// Propagates `state` under `dynamics`, and visits each block's index with the state at its epoch.
    pub fn visit_states<T: Real>(
        &self,
        dynamics: &impl Dynamics,
        state: &State<T>,
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        dynamics.trajectory(state, self.epoch, self.instants(), &mut |k, state| visit(self.block_at(k), state))
    }

    /// An orbit's state at each block.
    pub fn states(&self, state: &State) -> Result<Vec<State>, DynamicsError> {
        let mut states = vec![*state; self.instants().len()];
        self.visit_states(&self.dynamics, state, &mut |k, state| states[k] = *state)?;
        Ok(states)
    }

    /// Visits every residual. Nothing is allocated.
    pub fn residuals<T: Real>(&self, state: &State<T>, visit: RowVisitor<T>) -> Result<(), DynamicsError> {
        self.visit_states(&self.dynamics, state, &mut |k, state| self.residuals_at(k, state, visit))
    }

    /// Visits the residuals of one block, given the state at that block's epoch.
    pub fn residuals_at<T: Real>(&self, block: usize, state: &State<T>, visit: RowVisitor<T>) {
        self.adjusted_residuals(block, self.adjustments.get(block), state, visit);
    }

    /// As [`residuals_at`](Self::residuals_at), with `adjustment` in place of the stored one.
    pub(super) fn adjusted_residuals<T: Real>(
        &self,
        block: usize,
        adjustment: Option<&Adjustment>,
        state: &State<T>,
        visit: RowVisitor<T>,
    ) {
        let (lag, constants, shifts) =
            adjustment.map_or((0.0, &[][..], &[][..]), |own| (own.lag, &own.constants, &own.shifts));
        let (first, shift) = (self.rows_of(block).start, |k: usize| shifts.get(k).copied().unwrap_or(0.0));
        let (departed, departure) = (&mut None, adjustment.and_then(|own| own.departure.as_ref()));
        let state = match departure {
            Some((chart, change)) => departed.insert(chart.shifted(state, self.epoch_of(block), &change.map(T::from))),
            None => state,
        };
        let Some(observation) = self.observations.get(block) else {
            let mut shifted = |k: usize, residual: &T| visit(first + k, &(*residual + shift(k)));
            return self.prior().into_iter().for_each(|prior| prior.residuals(state, &mut shifted));
        };
        // `state` is at the time tag. A clock offset is not linearised: the state coasts to the true instant under the
        // central body's gravity.
        let (earlier, mut epoch, mut state) = (&mut None, observation.epoch, state);
        if lag != 0.0 {
            epoch = epoch + -lag;
            state = earlier.insert(coast(&self.dynamics, state, observation.epoch, epoch));
        }
        let (sensor, mut k) = (Changed(&observation.observer, constants), 0);
        let polar = PolarDirection::of(observation).map(|polar| (polar.pair, polar.misses(&sensor, epoch, state)));
        predict(&sensor, epoch, observation.measurements(), state, |measurement, value| {
            let on_sky = polar
                .as_ref()
                .and_then(|(pair, misses)| misses.get(pair.iter().position(|&own| own == measurement.quantity)?));
            let (value, miss) =
                on_sky.map_or_else(|| (value, measurement.miss(value.value())), |miss| (miss, miss.value()));
            let mut residual = *value * self.weights[first + k];
            residual.set_value(miss * self.weights[first + k] + shift(k));
            visit(first + k, &residual);
            k += 1;
        });
    }

    pub fn values(&self, state: &State) -> Result<DVector<f64>, DynamicsError> {
        let mut values = DVector::zeros(self.rows());
        self.residuals(state, &mut |row, &value| values[row] = value)?;
        Ok(values)
    }

    /// The sum of squared residuals; infinite if the orbit cannot be propagated to every block.
    pub fn cost(&self, state: &State) -> f64 {
        let mut cost = 0.0;
        let outcome = self.residuals(state, &mut |_, value| cost += value * value);
        if outcome.is_ok() && cost.is_finite() { cost } else { f64::INFINITY }
    }

    /// The residuals and their derivatives by whatever the state depends on.
    pub fn linearise(&self, state: &State<Dual>) -> Result<Linear, DynamicsError> {
        self.linearise_along(state, &mut |_, _| {})
    }

    /// As [`linearise`](Self::linearise), and also visits the state at each block.
    pub(super) fn linearise_along(&self, state: &State<Dual>, visit: Visitor<Dual>) -> Result<Linear, DynamicsError> {
        let mut linear = Linear { residuals: DVector::zeros(self.rows()), jacobian: DMatrix::zeros(self.rows(), 6) };
        self.visit_states(&self.dynamics, state, &mut |k, state| {
            visit(k, state);
            self.residuals_at(k, state, &mut |row, residual| {
                linear.residuals[row] = residual.value();
                linear.jacobian.row_mut(row).copy_from_slice(&residual.gradient());
            });
        })?;
        Ok(linear)
    }

    /// The residuals and their Jacobian by the Cartesian state.
    pub fn linearise_at(&self, state: &State) -> Result<Linear, DynamicsError> {
        self.linearise(&Dual::variables(state.to_array()).into())
    }

    /// The least-squares orbit nearest to a guess.
    pub fn minimise(&self, guess: &State, settings: Settings) -> Result<Minimum, IodError> {
        let coordinates = self.coordinates(guess);
        let start = (coordinates, DVector::from_row_slice(&coordinates.of(guess)));
        Ok(Minimum::find(settings, start, &mut |x| Ok(self.linearise(&state_at(coordinates, x))?))?.0)
    }
}
