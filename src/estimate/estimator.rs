//! Least squares on a state together with parameters of the dynamics and biases of the sensors.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::error::IodError;
use super::least_squares::{Dual, Linear, Settings};
use super::problem::{Minimum, Problem};
use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
use crate::observe::{Observer, Quantity};

/// The step of a parameter's finite difference, in prior sigmas. Orbits are nearly linear in their
/// force coefficients, and a long step drowns the integrator's noise.
const PARAMETER_STEP: f64 = 0.25;
/// An optional parameter counts as seen once the data have cut its sigma to this share.
const SEEN: f64 = 0.9;

type Apply<D> = Arc<dyn Fn(&D, f64) -> D + Send + Sync>;

/// A number in the dynamics that a fit estimates, such as a drag coefficient.
///
/// ```
/// use orbitset::dynamics::{Numerical, forces::Drag};
/// use orbitset::fit::Parameter;
///
/// let cd = Parameter::new("cd", 2.2, 4.4, |model: &Numerical, cd| {
///     model.clone().map_force(|mut forces| {
///         forces.0.drag = Some(Drag::new(cd, 0.01));
///         forces
///     })
/// });
/// ```
pub struct Parameter<D> {
    name: String,
    value: f64,
    sigma: f64,
    is_optional: bool,
    apply: Apply<D>,
}

impl<D> Parameter<D> {
    /// `apply` makes dynamics with the parameter set to a value. Its prior is a Gaussian about
    /// `value`, which must be what the dynamics have now.
    pub fn new(
        name: impl Into<String>,
        value: f64,
        sigma: f64,
        apply: impl Fn(&D, f64) -> D + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), value, sigma, is_optional: false, apply: Arc::new(apply) }
    }

    /// Reported only if the data say something about it. It still widens the covariance.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }
}

/// An estimated parameter or bias, in its own unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParameterEstimate {
    /// The name that it was given.
    pub name: String,
    /// The estimate.
    pub value: f64,
    /// Its standard deviation.
    pub sigma: f64,
}

pub(crate) struct Bias<O> {
    pub name: String,
    pub quantity: Quantity,
    pub sigma: f64,
    pub is_biased: Arc<dyn Fn(&O) -> bool + Send + Sync>,
}

/// Where a fit starts.
#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub epoch: Epoch,
    pub state: State,
    /// The parameters and then the biases, each in prior sigmas from its prior value.
    pub extras: DVector<f64>,
}

/// A fit to some of the observations. The extras' columns follow the state's, and their priors are
/// the last rows.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub epoch: Epoch,
    pub minimum: Minimum,
    pub extras: DVector<f64>,
    /// The indices of the observations, rising.
    pub used: Vec<usize>,
}

impl Estimate {
    pub fn start(&self) -> Start {
        Start { epoch: self.epoch, state: self.minimum.state, extras: self.extras.clone() }
    }

    /// The sum of squared residuals, without the priors.
    pub fn cost(&self) -> f64 {
        self.minimum.cost() - self.extras.norm_squared()
    }

    /// The number of measurements less six.
    pub fn freedom(&self) -> f64 {
        (self.minimum.linear.residuals.len() - self.extras.len()) as f64 - 6.0
    }
}

/// All the observations, and what is estimated from them besides the state.
pub(crate) struct Estimator<'a, D, O> {
    pub all: Problem<'a, D, O>,
    pub parameters: &'a [Parameter<D>],
    pub biases: &'a [Bias<O>],
}

/// The derivatives by the parameters, which are dear, and the cost where they were taken.
#[derive(Default)]
pub(crate) struct Columns(Option<(DMatrix<f64>, f64)>);

impl<D: Dynamics, O: Observer> Estimator<'_, D, O> {
    pub fn start(&self, state: State, epoch: Epoch) -> Start {
        Start { epoch, state, extras: DVector::zeros(self.parameters.len() + self.biases.len()) }
    }

    /// Whether this extra is a parameter that was not asked for by name.
    pub fn is_optional(&self, extra: usize) -> bool {
        self.parameters.get(extra).is_some_and(|parameter| parameter.is_optional)
    }

    /// The derivative of each residual by each bias.
    fn bias_columns(&self, problem: &Problem<D, O>) -> DMatrix<f64> {
        let mut columns = DMatrix::zeros(problem.rows(), self.biases.len());
        for (row, (k, measurement)) in problem.measurements().enumerate() {
            let applies = |bias: &Bias<O>| {
                bias.quantity == measurement.quantity && (bias.is_biased)(&problem.observations[k].observer)
            };
            self.biases
                .iter()
                .enumerate()
                .filter(|(_, bias)| applies(bias))
                .for_each(|(j, bias)| columns[(row, j)] = bias.sigma * problem.weights[row]);
        }
        columns
    }

    /// Hands `work` the problem with these extras in force.
    pub fn with_extras<R>(
        &self,
        problem: &Problem<D, O>,
        extras: &DVector<f64>,
        work: impl FnOnce(Problem<D, O>) -> R,
    ) -> R {
        let mut adjusted: Option<D> = None;
        for (parameter, offset) in self.parameters.iter().zip(extras) {
            adjusted = Some((parameter.apply)(
                adjusted.as_ref().unwrap_or(problem.dynamics),
                parameter.value + offset * parameter.sigma,
            ));
        }
        let mut twin = problem.under(adjusted.as_ref().unwrap_or(problem.dynamics));
        if !self.biases.is_empty() {
            twin.offsets =
                (self.bias_columns(problem) * extras.rows(self.parameters.len(), self.biases.len())).as_slice().into();
        }
        work(twin)
    }

    pub fn problem(&self, used: &[usize], epoch: Epoch) -> Problem<'_, D, O> {
        self.all.subset(used.iter().copied()).at(epoch)
    }

    pub fn linearise(
        &self,
        problem: &Problem<D, O>,
        state: &State<Dual>,
        extras: &DVector<f64>,
        known: &mut Columns,
    ) -> Result<Linear, IodError> {
        let Linear { residuals, jacobian } = self.with_extras(problem, extras, |problem| problem.linearise(state))?;
        let (rows, count, cost) = (problem.rows(), self.parameters.len(), residuals.norm_squared());
        let columns = match known.0.take() {
            Some(columns) if columns.1 < 4.0 * cost + 1e3 * rows as f64 => columns,
            _ => {
                let mut columns = DMatrix::zeros(rows, count);
                for k in 0..count {
                    let mut nudged = extras.clone();
                    nudged[k] += PARAMETER_STEP;
                    // Where more drag would bring the orbit down, the parameter is left to its prior.
                    let values = self.with_extras(problem, &nudged, |problem| problem.values(&state.value()));
                    values.iter().for_each(|values| columns.set_column(k, &((values - &residuals) / PARAMETER_STEP)));
                }
                (columns, cost)
            }
        };
        let mut jacobian = jacobian.resize(rows + extras.len(), 6 + extras.len(), 0.0);
        jacobian.view_mut((0, 6), (rows, count)).copy_from(&known.0.insert(columns).0);
        jacobian.view_mut((0, 6 + count), (rows, self.biases.len())).copy_from(&self.bias_columns(problem));
        jacobian.view_mut((rows, 6), (extras.len(), extras.len())).fill_with_identity();
        Ok(Linear {
            residuals: DVector::from_iterator(rows + extras.len(), residuals.iter().chain(extras).copied()),
            jacobian,
        })
    }

    pub fn fit(&self, used: Vec<usize>, start: &Start, settings: Settings) -> Result<Estimate, IodError> {
        let (problem, count, mut columns) = (self.problem(&used, start.epoch), start.extras.len(), Columns::default());
        problem.require_enough()?;
        let coordinates = problem.coordinates(&start.state);
        let state_at = |x: &DVector<f64>| coordinates.state(&Dual::variables(std::array::from_fn(|k| x[k])));
        let point = DVector::from_iterator(
            6 + count,
            coordinates.of(&start.state).into_iter().chain(start.extras.iter().copied()),
        );
        let found = settings
            .minimise(point, &mut |x| self.linearise(&problem, &state_at(x), &x.rows(6, count).into(), &mut columns))?;
        let (state, mut linear) = (state_at(&found.point).value(), found.linear);
        linear.change_variables(coordinates, &state);
        Ok(Estimate {
            epoch: start.epoch,
            minimum: Minimum { state, linear, converged: found.converged },
            extras: found.point.rows(6, count).into(),
            used,
        })
    }

    /// The same orbit, with its derivatives, at another epoch.
    pub fn moved(&self, estimate: Estimate, epoch: Epoch) -> Result<Estimate, IodError> {
        if epoch == estimate.epoch {
            return Ok(estimate);
        }
        let carry = |problem: Problem<D, O>| problem.dynamics.propagate(&estimate.minimum.state, estimate.epoch, epoch);
        let state = self.with_extras(&self.problem(&[], epoch), &estimate.extras, carry)?;
        self.fit(estimate.used, &Start { epoch, state, extras: estimate.extras }, Settings::FINE)
    }

    /// The residual of every row. Those of outliers that the orbit does not live to see are infinite.
    pub fn residuals_everywhere(&self, orbit: &Start, used: &[usize]) -> Result<DVector<f64>, IodError> {
        let mut values = DVector::repeat(self.all.rows(), f64::INFINITY);
        let outcome = self.with_extras(&self.all, &orbit.extras, |problem| {
            problem.at(orbit.epoch).residuals(&orbit.state, &mut |row, &value| values[row] = value)
        });
        if outcome.is_err() {
            let own = self
                .with_extras(&self.problem(used, orbit.epoch), &orbit.extras, |problem| problem.values(&orbit.state))?;
            used.iter().flat_map(|&k| self.all.rows_of(k)).zip(&own).for_each(|(row, &value)| values[row] = value);
        }
        Ok(values)
    }

    /// The extras in their own units, given a root of the whole covariance.
    pub fn report(&self, orbit: &Start, root: &DMatrix<f64>) -> Vec<ParameterEstimate> {
        let priors = self
            .parameters
            .iter()
            .map(|p| (&p.name, p.value, p.sigma))
            .chain(self.biases.iter().map(|b| (&b.name, 0.0, b.sigma)));
        let estimate = |(k, (name, value, sigma)): (usize, (&String, f64, f64))| {
            let share = root.row(6 + k).norm();
            (!self.is_optional(k) || share < SEEN).then(|| ParameterEstimate {
                name: name.clone(),
                value: value + orbit.extras[k] * sigma,
                sigma: share * sigma,
            })
        };
        priors.enumerate().filter_map(estimate).collect()
    }
}
