//! Least squares on a state together with blocks of parameters.

use std::cell::RefCell;
use std::ops::AddAssign;

use nalgebra::{DMatrix, DVector};

use super::annealing::Annealing;
use super::conventions::SPAN_SIGMAS;
use super::error::IodError;
use super::forces::Forces;
use super::least_squares::{Dual, Linear, Settings};
use super::offsets::SIGMA_STEP;
use super::parameter::{ParameterEstimate, Unknown};
use super::parameters::Parameters;
use super::problem::Problem;
use super::residuals::Minimum;
use super::sampling::main_stretch;
use super::start::{Start, state_at};
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Course, Dynamics, Surrogate};

/// The derivatives by the forces are taken anew once the cost has fallen below this share of what it was, and by more
/// than this many sigmas squared a row: the orbit is then another one.
const STALE_COLUMNS: (f64, f64) = (0.25, 1e3);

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

    /// The sum of squared residuals, without the extras' priors.
    pub fn cost(&self) -> f64 {
        self.minimum.cost() - self.extras.norm_squared()
    }

    /// The number of those residuals.
    pub fn rows(&self) -> usize {
        self.minimum.linear.residuals.len() - self.extras.len()
    }

    /// The degrees of freedom: that number less six.
    pub fn freedom(&self) -> f64 {
        self.rows() as f64 - 6.0
    }
}

/// A whole problem, and what is estimated from it besides the state.
pub(crate) struct Estimator<'a> {
    pub all: Problem<'a>,
    pub parameters: &'a Parameters<'a>,
    /// What takes the place of the dynamics over many revolutions, as the last fit left it.
    pub surrogate: RefCell<Option<Surrogate>>,
}

/// The derivatives by the forces, which cost an integration each, and the cost where they were taken.
type KnownColumns = Option<(DMatrix<f64>, f64)>;

impl<'a> Estimator<'a> {
    /// With nothing estimated besides the state.
    pub fn plain(all: Problem<'a>) -> Self {
        Self::new(all, Parameters::NONE)
    }

    pub fn new(all: Problem<'a>, parameters: &'a Parameters<'a>) -> Self {
        Self { all, parameters, surrogate: RefCell::default() }
    }

    /// The same estimation on another problem, with its own copy of the surrogate.
    pub fn on(&self, all: Problem<'a>) -> Self {
        Self { all, surrogate: self.surrogate.clone(), ..*self }
    }

    /// With every parameter at its prior's mean.
    pub fn start(&self, state: State, epoch: Epoch) -> Start {
        Start { epoch, state, extras: DVector::zeros(self.parameters.blocks.len()) }
    }

    /// The index of every observation.
    pub fn everything(&self) -> Vec<usize> {
        (0..self.all.observations.len()).collect()
    }

    pub fn problem(&self, used: &[usize], epoch: Epoch) -> Problem<'_> {
        self.all.subset(used.iter().copied()).at(epoch)
    }

    /// Hands `work` a problem with these extras in force.
    pub fn with_extras<R>(&self, problem: &Problem, extras: &DVector<f64>, work: impl FnOnce(Problem) -> R) -> R {
        Forces { dynamics: problem.dynamics, ..self.forces() }
            .with(extras, |dynamics| work(self.adjusted(problem.under(dynamics), extras)))
    }

    /// With what the extras do other than through the orbit.
    fn adjusted<'p>(&self, mut problem: Problem<'p>, extras: &DVector<f64>) -> Problem<'p> {
        for (block, &extra) in self.parameters.blocks.iter().zip(extras) {
            block.sensor().into_iter().for_each(|own| problem.apply(own, block.unknown.at(extra)));
        }
        if let Some(prior) = problem.prior() {
            problem.shift(problem.observations.len(), (&prior.by_extras * extras).iter().copied());
        }
        problem
    }

    /// The residuals of an orbit in a problem, and then those of its extras' priors.
    pub fn values(&self, problem: &Problem, state: &State, extras: &DVector<f64>) -> Result<DVector<f64>, IodError> {
        let own = self.with_extras(problem, extras, |problem| problem.values(state))?;
        Ok(DVector::from_iterator(own.len() + extras.len(), own.iter().chain(extras).copied()))
    }

    /// Sets the value of every force to zero, and says whether that changed any.
    pub fn switch_off_forces(&self, extras: &mut DVector<f64>) -> bool {
        let before = extras.clone();
        self.parameters.forces().zip(extras.iter_mut()).for_each(|((own, _), extra)| *extra = own.extra_at(0.0));
        *extras != before
    }

    pub(super) fn forces(&self) -> Forces<'a> {
        Forces { dynamics: self.all.dynamics, parameters: self.parameters }
    }

    /// The derivative of each residual by each force, along an orbit with these states at the blocks.
    fn force_columns(&self, problem: &Problem, orbit: &Start, states: &[State]) -> Result<DMatrix<f64>, IodError> {
        let (coordinates, block) = (problem.coordinates(&orbit.state), |instant: usize| problem.block_at(instant));
        let own: Course = (0..states.len()).map(|k| coordinates.of(&states[block(k)]).into()).collect();
        let slopes = self.forces().slopes(orbit, (problem.instants(), coordinates), &own)?;
        let mut columns = DMatrix::zeros(problem.rows(), slopes.len());
        for (j, slopes) in slopes.iter().enumerate() {
            for (k, slope) in slopes.iter().enumerate().filter(|(_, slope)| slope.norm() > 0.0) {
                for side in [-0.5, 0.5] {
                    let state = coordinates.state(&(own[k] + slope * (side * SIGMA_STEP)).into());
                    let mut add = |row, value: &f64| columns[(row, j)] += value * side.signum() / SIGMA_STEP;
                    problem.residuals_at(block(k), &state, &mut add);
                }
            }
        }
        Ok(columns)
    }

    fn linearise(
        &self,
        problem: &Problem,
        (state, extras): (&State<Dual>, DVector<f64>),
        known: &mut KnownColumns,
    ) -> Result<Linear, IodError> {
        if extras.is_empty() {
            return Ok(problem.linearise(state)?);
        }
        let (rows, count) = (problem.rows(), extras.len());
        let mut states = vec![State::default(); problem.instants().len()];
        let mut linear = self.with_extras(problem, &extras, |problem| {
            let mut linear = problem.linearise_along(state, &mut |k, state| states[k] = state.value())?;
            linear.jacobian.resize_horizontally_mut(6 + count, 0.0);
            for (j, block) in self.parameters.blocks.iter().enumerate() {
                let slopes = block.sensor().map(|own| problem.slopes_along(own, block.unknown.sigma, &states));
                slopes.into_iter().for_each(|slopes| linear.jacobian.set_column(6 + j, &slopes));
            }
            Ok::<_, IodError>(linear)
        })?;
        let (cost, is_curved) = (linear.cost(), self.parameters.forces().any(|(_, own)| own.is_curved));
        let by_forces = match known.take().filter(|_| !is_curved) {
            Some(columns) if columns.1 < cost / STALE_COLUMNS.0 + STALE_COLUMNS.1 * rows as f64 => columns,
            _ => {
                let orbit = Start { epoch: problem.epoch, state: state.value(), extras: extras.clone() };
                (self.force_columns(problem, &orbit, &states)?, cost)
            }
        };
        linear.jacobian.columns_mut(6, by_forces.0.ncols()).copy_from(&known.insert(by_forces).0);
        if let Some(prior) = problem.prior() {
            linear.jacobian.view_mut((problem.weights.len(), 6), prior.by_extras.shape()).add_assign(&prior.by_extras);
        }
        Ok(linear.with_unit_priors(&extras))
    }

    /// The residuals and their derivatives as a function of a fit's variables.
    pub fn lineariser<'b>(
        &'b self,
        problem: &'b Problem,
        coordinates: Coordinates,
    ) -> impl FnMut(&DVector<f64>) -> Result<Linear, IodError> + 'b {
        let mut columns = None;
        move |x| self.linearise(problem, (&state_at(coordinates, x), x.rows(6, x.len() - 6).into()), &mut columns)
    }

    /// The orbit near a start that most of the observations agree with, and all their residuals.
    pub fn anneal(&self, start: &Start, annealing: Annealing) -> Result<(Start, DVector<f64>), IodError> {
        let problem = self.all.clone().at(start.epoch);
        let coordinates = problem.coordinates(&start.state);
        let mut linearise = self.lineariser(&problem, coordinates);
        let found = annealing.minimise(start.point(coordinates), &mut linearise)?;
        Ok((Start::at(start.epoch, coordinates, &found.point), found.linear.residuals))
    }

    /// The least-squares fit of some observations that is nearest to a start.
    pub fn fit(&self, used: Vec<usize>, start: &Start, settings: Settings) -> Result<Estimate, IodError> {
        let problem = self.problem(&used, start.epoch);
        problem.require_enough()?;
        if let Some(fit) = self.fit_through_surrogate(&problem, &used, start, settings) {
            return Ok(fit);
        }
        let coordinates = problem.coordinates(&start.state);
        let mut linearise = self.lineariser(&problem, coordinates);
        let (minimum, extras) = Minimum::find(settings, (coordinates, start.point(coordinates)), &mut linearise)?;
        Ok(Estimate { epoch: start.epoch, minimum, extras, used })
    }

    /// The same orbit, with its derivatives, at another epoch.
    pub fn moved(&self, estimate: Estimate, epoch: Epoch) -> Result<Estimate, IodError> {
        if epoch == estimate.epoch {
            return Ok(estimate);
        }
        // The last surrogate may be another orbit's.
        self.surrogate.take();
        let Estimate { minimum, extras, .. } = &estimate;
        let state = self.forces().with(extras, |own| own.propagate(&minimum.state, estimate.epoch, epoch))?;
        self.fit(estimate.used, &Start { epoch, state, extras: estimate.extras }, Settings::FINE)
    }

    /// The residual of every measurement under a fit.
    pub fn residuals_of(&self, estimate: &Estimate) -> Result<DVector<f64>, IodError> {
        if estimate.rows() == self.all.rows() {
            return Ok(estimate.minimum.linear.residuals.rows(0, self.all.weights.len()).into());
        }
        self.residuals_everywhere(&estimate.start(), &estimate.used)
    }

    /// The residual of every measurement. Those of outliers that the orbit does not live to see, or that lie far
    /// from the [`main_stretch`], are infinite.
    pub fn residuals_everywhere(&self, orbit: &Start, used: &[usize]) -> Result<DVector<f64>, IodError> {
        let mut values = DVector::repeat(self.all.weights.len(), f64::INFINITY);
        let main = main_stretch(&self.all.epochs);
        let reached = if used.iter().all(|k| main.contains(k)) { main } else { 0..self.all.epochs.len() };
        let first = self.all.rows_of(reached.start).start;
        let outcome =
            self.with_extras(&self.all.subset(reached).with_prior(None).at(orbit.epoch), &orbit.extras, |problem| {
                problem.residuals(&orbit.state, &mut |row, &value| values[first + row] = value)
            });
        if outcome.is_err() {
            let own = self.values(&self.problem(used, orbit.epoch), &orbit.state, &orbit.extras)?;
            used.iter().flat_map(|&k| self.all.rows_of(k)).zip(&own).for_each(|(row, &value)| values[row] = value);
        }
        Ok(values)
    }

    /// Each parameter's estimate, given a root of the whole covariance.
    fn estimates(&self, orbit: &Start, root: &DMatrix<f64>) -> impl Iterator<Item = (&Unknown, ParameterEstimate)> {
        self.parameters.unknowns().enumerate().map(|(k, own)| {
            let (value, sigma) = (own.at(orbit.extras[k]), root.row(6 + k).norm() * own.sigma);
            (own, ParameterEstimate { name: own.name.clone(), value, sigma })
        })
    }

    /// A warning for each parameter that cannot be negative, and is by more than three of its sigmas.
    pub fn negatives(&self, orbit: &Start, root: &DMatrix<f64>) -> Vec<Warning> {
        let check = |(own, ParameterEstimate { name, value, sigma }): (&Unknown, _)| {
            (own.is_non_negative && value < -SPAN_SIGMAS * sigma).then_some(Warning::NegativeParameter { name, value })
        };
        self.estimates(orbit, root).filter_map(check).collect()
    }

    /// The estimates that were asked for, and those of optional parameters that the data see.
    pub fn report(&self, orbit: &Start, root: &DMatrix<f64>) -> Vec<ParameterEstimate> {
        let is_seen = |(own, estimate): &(&Unknown, ParameterEstimate)| {
            own.reported_below.is_none_or(|limit| estimate.sigma < limit)
        };
        self.estimates(orbit, root).filter(is_seen).map(|(_, estimate)| estimate).collect()
    }
}
