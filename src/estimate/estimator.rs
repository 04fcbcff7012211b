//! Least squares on a state together with blocks of parameters.

use std::cell::RefCell;
use std::ops::{AddAssign, Range};

use nalgebra::{DMatrix, DVector, Vector6};

use super::annealing::Annealing;
use super::conventions::SPAN_SIGMAS;
use super::error::IodError;
use super::forces::Forces;
use super::least_squares::{Dual, Linear, Settings};
use super::parameter::{ParameterEstimate, Unknown};
use super::parameters::Parameters;
use super::problem::Problem;
use super::residuals::Minimum;
use super::start::{Start, state_at};
use super::transmitter;
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Course, Departures, Dynamics, Surrogate};
use crate::taylor::map;

/// The partials by the force parameters are reused between iterations until chi-squared falls below `fraction` of its
/// value where they were computed, less `per_row` for each residual. By then the orbit is a different one.
const STALE_COLUMNS: Staleness = Staleness { fraction: 0.25, per_row: 1e3 };

struct Staleness {
    fraction: f64,
    per_row: f64,
}

/// A fit to some of the observations. The Jacobian's columns are the state and then the *extras*: the estimated
/// parameters, in a priori sigmas from their a priori means. The extras' a priori residuals are the last rows.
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

    /// The sum of squared residuals, without the extras' a priori terms.
    pub fn cost(&self) -> f64 {
        self.minimum.cost() - self.extras.norm_squared()
    }

    /// The number of residuals in [`cost`](Self::cost): the measurements', and those of any prior on the orbit.
    pub fn rows(&self) -> usize {
        self.minimum.linear.residuals.len() - self.extras.len()
    }

    /// The degrees of freedom: [`rows`](Self::rows) less the six of the state.
    pub fn freedom(&self) -> f64 {
        self.rows() as f64 - 6.0
    }
}

/// A problem with all its observations, and the parameters that are estimated besides the state.
pub(crate) struct Estimator<'a> {
    pub all: Problem<'a>,
    pub parameters: &'a Parameters<'a>,
    /// The surrogate that replaces the dynamics over many revolutions, cached from the last fit.
    pub surrogate: RefCell<Option<Surrogate>>,
    /// Whether a fit that fails on the surrogate is tried again by integration, which can take a minute.
    pub may_fall_back: bool,
}

/// Cached partials by the force parameters, which cost an integration each.
struct KnownPartials {
    of_orbit: Vec<Course>,
    of_residuals: DMatrix<f64>,
    /// The chi-squared where they were taken.
    cost: f64,
}

impl<'a> Estimator<'a> {
    /// An estimator of the state alone.
    pub fn plain(all: Problem<'a>) -> Self {
        Self::new(all, Parameters::NONE)
    }

    pub fn new(all: Problem<'a>, parameters: &'a Parameters<'a>) -> Self {
        Self { all, parameters, surrogate: RefCell::default(), may_fall_back: true }
    }

    /// The same parameters on another problem, with a separate copy of the cached surrogate.
    pub fn on(&self, all: Problem<'a>) -> Self {
        Self { all, surrogate: self.surrogate.clone(), ..*self }
    }

    /// A start at `state`, with every parameter at its a priori mean.
    pub fn start(&self, state: State, epoch: Epoch) -> Start {
        Start { epoch, state, extras: DVector::zeros(self.parameters.blocks.len()) }
    }

    /// The index of every observation.
    pub fn everything(&self) -> Vec<usize> {
        (0..self.all.observations.len()).collect()
    }

    /// The problem of the observations `used` and any prior, for a state at `epoch`.
    pub fn problem(&self, used: &[usize], epoch: Epoch) -> Problem<'_> {
        self.all.subset(used.iter().copied()).at(epoch)
    }

    /// Calls `work` with `problem` as these parameter values change it: its dynamics, its sensors and its prior.
    pub fn with_extras<R>(&self, problem: &Problem, extras: &DVector<f64>, work: impl FnOnce(Problem) -> R) -> R {
        Forces { dynamics: problem.dynamics, ..self.forces() }
            .with(extras, |dynamics| work(self.adjusted(problem.under(dynamics), extras)))
    }

    /// Applies the parameters that act on residuals directly: the sensors' offsets, the departures, and the extras'
    /// terms in a prior.
    fn adjusted<'p>(&self, mut problem: Problem<'p>, extras: &DVector<f64>) -> Problem<'p> {
        for (block, &extra) in self.parameters.blocks.iter().zip(extras) {
            block.sensor().into_iter().for_each(|own| problem.apply(own, block.unknown.at(extra)));
        }
        if let Some(prior) = problem.prior() {
            let shifts = &prior.by_extras * extras.rows(0, prior.by_extras.ncols());
            problem.shift(problem.observations.len(), shifts.iter().copied());
        }
        if let Some((departures, drift)) =
            self.parameters.departures.as_ref().zip(self.parameters.drift(problem.epoch, extras))
        {
            for block in 0..problem.instants().len() {
                problem.adjustment_of(block).departure = Some((departures.chart, drift.at(problem.epoch_of(block))));
            }
        }
        problem
    }

    /// The residuals of `state` in `problem`, followed by the extras' a priori residuals.
    pub fn values(&self, problem: &Problem, state: &State, extras: &DVector<f64>) -> Result<DVector<f64>, IodError> {
        let own = self.with_extras(problem, extras, |problem| problem.values(state))?;
        Ok(DVector::from_iterator(own.len() + extras.len(), own.iter().chain(extras).copied()))
    }

    /// Sets every force parameter to the physical value zero, and returns whether any changed.
    pub fn switch_off_forces(&self, extras: &mut DVector<f64>) -> bool {
        let before = extras.clone();
        self.parameters.forces().zip(extras.iter_mut()).for_each(|((own, _), extra)| *extra = own.extra_at(0.0));
        *extras != before
    }

    pub(super) fn forces(&self) -> Forces<'a> {
        Forces { dynamics: self.all.dynamics, parameters: self.parameters }
    }

    /// The partials of the residuals by the force parameters, per a priori sigma. `states` is the orbit at each block,
    /// and `slopes` are its own partials. `by_states` has those of each residual by its block's state, if they are known.
    fn force_partials(
        problem: &Problem,
        (states, coordinates): (&[State], Coordinates),
        slopes: &[Course],
        by_states: &[Vector6<f64>],
    ) -> DMatrix<f64> {
        let mut columns = DMatrix::zeros(problem.rows(), slopes.len());
        for k in (0..states.len()).filter(|&k| slopes.iter().any(|own| own[k].norm() > 0.0)) {
            let block = problem.block_at(k);
            let state = coordinates.state(&Dual::variables(coordinates.of(&states[block])));
            let mut fill = |row: usize, by_coordinates: Vector6<f64>| {
                slopes.iter().enumerate().for_each(|(j, own)| columns[(row, j)] = by_coordinates.dot(&own[k]));
            };
            if by_states.is_empty() {
                problem.residuals_at(block, &state, &mut |row, residual| fill(row, residual.gradient().into()));
            } else {
                let by_coordinates = map::jacobian(&state.to_array());
                problem.rows_of(block).for_each(|row| fill(row, by_coordinates.tr_mul(&by_states[row])));
            }
        }
        columns
    }

    /// The residuals under departures, with their partials by the state's variables and by the modes. Returns too their
    /// partials by the state at each block, which it writes to `states`.
    fn linearise_departed(
        &self,
        problem: &Problem,
        (state, departures): (&State<Dual>, &Departures),
        states: &mut [State],
    ) -> Result<(Linear, Vec<Vector6<f64>>), IodError> {
        let (rows, first_mode) = (problem.rows(), 6 + self.parameters.named());
        let (mut residuals, mut jacobian) =
            (DVector::zeros(rows), DMatrix::zeros(rows, first_mode + departures.count()));
        let (at_nodes, mut by_states) = (departures.from(problem.epoch), vec![Vector6::zeros(); rows]);
        problem.visit_states(&problem.dynamics, state, &mut |block, state| {
            states[block] = state.value();
            let (own, by_state) = problem.by_mean_elements(block, departures.chart, &states[block]);
            let (transition, (k, weights)) =
                (map::jacobian(&state.to_array()), departures.weights(problem.epoch_of(block)));
            for (place, row) in problem.rows_of(block).enumerate() {
                let by_elements = Vector6::from_fn(|element, _| own.jacobian[(place, element)]);
                (residuals[row], by_states[row]) = (own.residuals[place], by_state.tr_mul(&by_elements));
                jacobian.fixed_view_mut::<1, 6>(row, 0).tr_copy_from(&transition.tr_mul(&by_states[row]));
                let [before, after] = weights.map(|own| own.tr_mul(&by_elements));
                for (mode, ends) in at_nodes[k].column_iter().zip(at_nodes[k + 1].column_iter()).enumerate() {
                    jacobian[(row, first_mode + mode)] = before.dot(&ends.0) + after.dot(&ends.1);
                }
            }
        })?;
        Ok((Linear { residuals, jacobian }, by_states))
    }

    /// The residuals and their Jacobian by the state's variables and the extras, with the extras' a priori rows last.
    fn linearise(
        &self,
        problem: &Problem,
        (state, extras): (&State<Dual>, DVector<f64>),
        known: &mut Option<KnownPartials>,
    ) -> Result<Linear, IodError> {
        if extras.is_empty() {
            return Ok(problem.linearise(state)?);
        }
        let (rows, count) = (problem.rows(), extras.len());
        let mut states = vec![State::default(); problem.instants().len()];
        let mut linear = self.with_extras(problem, &extras, |problem| {
            let (mut linear, by_states) = match self.parameters.departures.as_deref() {
                Some(departures) => self.linearise_departed(&problem, (state, departures), &mut states)?,
                None => (problem.linearise_along(state, &mut |k, state| states[k] = state.value())?, Vec::new()),
            };
            linear.jacobian.resize_horizontally_mut(6 + count, 0.0);
            for (j, block) in self.parameters.blocks.iter().enumerate() {
                let slopes = block.sensor().map(|own| problem.slopes_along(own, block.unknown.sigma, &states));
                slopes.into_iter().for_each(|slopes| linear.jacobian.set_column(6 + j, &slopes));
            }
            let (cost, is_curved) = (linear.cost(), self.parameters.forces().any(|(_, own)| own.is_curved));
            let is_fresh = |own: &KnownPartials| {
                !is_curved && own.cost < cost / STALE_COLUMNS.fraction + STALE_COLUMNS.per_row * rows as f64
            };
            let orbit = Start { epoch: problem.epoch, state: state.value(), extras: extras.clone() };
            let coordinates = problem.coordinates(&orbit.state);
            let of_residuals =
                |slopes: &[Course]| Self::force_partials(&problem, (&states, coordinates), slopes, &by_states);
            let by_forces = match known.take().filter(is_fresh) {
                Some(own) if by_states.is_empty() => own,
                // A force and its variation nearly cancel, so their partials must be taken at the same place.
                Some(own) => KnownPartials { of_residuals: of_residuals(&own.of_orbit), ..own },
                None => {
                    let own = (0..states.len()).map(|k| coordinates.of(&states[problem.block_at(k)]).into()).collect();
                    let of_orbit = self.forces().slopes(&orbit, (problem.instants(), coordinates), &own)?;
                    KnownPartials { of_residuals: of_residuals(&of_orbit), of_orbit, cost }
                }
            };
            let columns = &known.insert(by_forces).of_residuals;
            linear.jacobian.columns_mut(6, columns.ncols()).copy_from(columns);
            Ok::<_, IodError>(linear)
        })?;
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

    /// A robust fit from `start`: the nearby orbit that most observations agree with, and all its residuals.
    pub fn anneal(&self, start: &Start, annealing: Annealing) -> Result<(Start, DVector<f64>), IodError> {
        let problem = self.all.clone().at(start.epoch);
        let coordinates = problem.coordinates(&start.state);
        let mut linearise = self.lineariser(&problem, coordinates);
        let found = annealing.minimise(start.point(coordinates), &mut linearise)?;
        Ok((Start::at(start.epoch, coordinates, &found.point), found.linear.residuals))
    }

    /// The least-squares fit of the observations `used`, by iteration from `start`.
    pub fn fit(&self, used: Vec<usize>, start: &Start, settings: Settings) -> Result<Estimate, IodError> {
        let problem = self.problem(&used, start.epoch);
        problem.require_enough()?;
        if let Some(fit) = self.fit_through_surrogate(&problem, &used, start, settings) {
            return Ok(fit);
        }
        if !self.may_fall_back && self.calls_for_surrogate(&problem, start) {
            return Err(IodError::Undetermined);
        }
        let coordinates = problem.coordinates(&start.state);
        let mut linearise = self.lineariser(&problem, coordinates);
        let (minimum, extras) = Minimum::find(settings, (coordinates, start.point(coordinates)), &mut linearise)?;
        Ok(Estimate { epoch: start.epoch, minimum, extras, used })
    }

    /// The same fit with its state and Jacobian at another epoch: the orbit is propagated there and fitted again.
    pub fn moved(&self, estimate: Estimate, epoch: Epoch) -> Result<Estimate, IodError> {
        if epoch == estimate.epoch {
            return Ok(estimate);
        }
        // The cached surrogate may belong to another orbit.
        self.surrogate.take();
        let Estimate { minimum, extras, .. } = &estimate;
        let state = self.forces().with(extras, |own| own.propagate(&minimum.state, estimate.epoch, epoch))?;
        let state =
            self.parameters.drift(estimate.epoch, extras).map_or(state, |drift| drift.moved(&state, epoch, 1.0));
        self.fit(estimate.used, &Start { epoch, state, extras: estimate.extras }, Settings::FINE)
    }

    /// The observations that the orbit of those `used` is followed to: all but any stray ones that it leaves out.
    pub fn reached(&self, used: &[usize]) -> Range<usize> {
        let main = self.all.main_stretch();
        if used.iter().all(|k| main.contains(k)) { main } else { 0..self.all.epochs.len() }
    }

    /// The residual of every measurement under a fit, rejected ones included, in sigmas.
    pub fn residuals_of(&self, estimate: &Estimate) -> Result<DVector<f64>, IodError> {
        if estimate.rows() == self.all.rows() {
            return Ok(estimate.minimum.linear.residuals.rows(0, self.all.weights.len()).into());
        }
        // A surrogate on which the fit is firm saves an integration.
        let covers = |own: &Surrogate| self.all.epochs.iter().all(|epoch| own.epochs.binary_search(epoch).is_ok());
        let surrogate = self.surrogate.borrow().as_ref().map(Surrogate::without_floor);
        let surrogate = surrogate.filter(|own| covers(own) && self.is_firm(own, estimate));
        self.through(&surrogate, |own| own.residuals_everywhere(&estimate.start(), &estimate.used))
    }

    /// The residual of every measurement under `orbit`, in sigmas. It is infinite for a rejected observation that lies
    /// outside the [`Problem::main_stretch`], or that the orbit cannot be propagated to.
    pub fn residuals_everywhere(&self, orbit: &Start, used: &[usize]) -> Result<DVector<f64>, IodError> {
        let mut values = DVector::repeat(self.all.weights.len(), f64::INFINITY);
        let reached = self.reached(used);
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

    /// Each parameter's estimate in its physical unit. `root` is a square root of the covariance of the state and
    /// extras.
    fn estimates(&self, orbit: &Start, root: &DMatrix<f64>) -> impl Iterator<Item = (&Unknown, ParameterEstimate)> {
        self.parameters.unknowns().enumerate().map(|(k, own)| {
            let (value, sigma) = (own.at(orbit.extras[k]), root.row(6 + k).norm() * own.sigma);
            (own, ParameterEstimate { name: own.name.clone(), value, sigma })
        })
    }

    /// Warns of each non-negative parameter whose estimate is more than three sigmas below zero.
    pub fn negatives(&self, orbit: &Start, root: &DMatrix<f64>) -> Vec<Warning> {
        let check = |(own, ParameterEstimate { name, value, sigma }): (&Unknown, _)| {
            (own.is_non_negative && value < -SPAN_SIGMAS * sigma).then_some(Warning::NegativeParameter { name, value })
        };
        self.estimates(orbit, root).filter_map(check).collect()
    }

    /// The estimates to report: all but those of optional parameters that the data hardly constrain.
    pub fn report(&self, orbit: &Start, root: &DMatrix<f64>) -> Vec<ParameterEstimate> {
        let is_seen = |(own, estimate): &(&Unknown, ParameterEstimate)| {
            own.reported_below.is_none_or(|limit| estimate.sigma < limit)
        };
        let blocks = &self.parameters.blocks;
        let others =
            self.estimates(orbit, root).zip(blocks).filter(|(own, block)| block.term().is_none() && is_seen(own));
        others
            .map(|((_, estimate), _)| estimate)
            .chain(transmitter::report(blocks, orbit.extras.as_slice(), root))
            .collect()
    }
}
