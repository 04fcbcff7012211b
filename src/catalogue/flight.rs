//! An object's nominal orbit at some instants, with its errors there as a linear function of unit Gaussians.
//!
//! The errors are changes of the mean alternate equinoctial elements, in which they stay linear for days. The Gaussians
//! are those of the orbit and its force parameters, then four for each known burn, and then those of
//! [nature](crate::dynamics::Nature).

use std::ops::Range;

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6x3, Matrix6xX, Vector6};

use crate::astro::{Burn, Coordinates, Epoch, State, local_axes};
use crate::dynamics::{Course, Departures, Dynamics, Jitter, Manoeuvrable, MeanChart, Model, StandIn};
use crate::estimate::{Dual, Forces, Parameter, Parameters, Start};
use crate::search::burns::parameters::EACH;
use crate::set::Belief;
use crate::taylor::map;

/// Nature's processes are constant over each of about this many intervals.
const INTERVALS: f64 = 12.0;
/// The sigma of each component of a known burn, as a share of its size.
const BURN_SHARE: f64 = 0.3;
/// The sigma of its time, as a share of the period.
const BURN_PHASE: f64 = 0.03;
/// A loose orbit's sigmas are this many times the fitted ones, so that its own tracks can be weighed again.
const LOOSE: f64 = 100.0;

/// An orbit with what carries it.
pub(crate) struct Motion {
    pub model: Model,
    /// The same without its higher terms of gravity, if it has any. It serves for the partials by the forces.
    pub coarse: Option<Model>,
    /// Every force parameter that the model has.
    pub forces: Vec<Parameter<Model>>,
    pub jitter: Jitter,
    pub belief: Belief,
}

impl Motion {
    pub(super) fn chart(&self) -> MeanChart {
        let Belief { nominal, epoch, .. } = &self.belief;
        MeanChart {
            stand_in: StandIn::of(&self.model, *epoch),
            coordinates: Coordinates::alternate_equinoctial(nominal),
        }
    }

    /// The value of each force parameter, and a square root of the covariance of the mean elements and those values.
    pub(super) fn root(&self, chart: MeanChart, is_loose: bool) -> Option<(Vec<f64>, DMatrix<f64>)> {
        let Belief { nominal, epoch, parameters, summary, .. } = &self.belief;
        let known = self.belief.root_in(&chart.state(&Dual::variables(chart.of(nominal, *epoch)), *epoch))?;
        let (count, size) = (self.forces.len(), known.ncols());
        let (mut values, mut root) = (Vec::new(), DMatrix::zeros(6 + count, size + count));
        root.view_mut((0, 0), (6, size)).copy_from(&(known.rows(0, 6) * if is_loose { LOOSE } else { 1.0 }));
        for (k, Parameter { unknown, .. }) in self.forces.iter().enumerate() {
            let place = parameters.iter().position(|(own, _)| own.name == unknown.name);
            values.push(place.map_or(unknown.mean, |place| parameters[place].0.mean));
            match place {
                Some(place) if is_loose => root[(6 + k, size + k)] = values[k].hypot(3.0 * parameters[place].0.sigma),
                Some(place) => root.view_mut((6 + k, 0), (1, size)).copy_from(&known.row(6 + place)),
                // A fit that did not estimate it was told its value.
                None if summary.is_some() => {}
                None => root[(6 + k, size + k)] = unknown.sigma_on(nominal),
            }
        }
        Some((values, root))
    }
}

pub(super) struct Flight {
    pub chart: MeanChart,
    /// The epoch of the orbit that it starts from.
    pub epoch: Epoch,
    pub period: f64,
    /// The burns that it makes, in time order.
    pub burns: Vec<Burn>,
    /// In time order, as far as the orbit lasts.
    epochs: Vec<Epoch>,
    states: Vec<State>,
    /// The name and the value of each force parameter.
    forces: Vec<(String, f64)>,
    /// For each, a small step, and what that step does to the osculating elements at each epoch.
    steps: Vec<(f64, Course)>,
    /// A square root of the covariance of the mean elements at `epoch` and of the force parameters.
    root: DMatrix<f64>,
    departures: Departures,
    /// What nature's Gaussians do at each node of the departures.
    of_nature: Vec<Matrix6xX<f64>>,
}

/// Nodes from the first epoch to the last, with `origin` among them.
fn nodes([first, last]: [Epoch; 2], origin: Epoch) -> Vec<Epoch> {
    let side = |end: Epoch| {
        let count = (INTERVALS * (end - origin).abs() / (last - first)).ceil() as u32;
        (1..=count)
            .map(move |k| if k == count { end } else { origin + (end - origin) * f64::from(k) / f64::from(count) })
    };
    side(first).rev().chain([origin]).chain(side(last)).collect()
}

impl Flight {
    /// The flight through some instants. Of the `burns`, it makes those between them and the orbit's epoch. `None` if the
    /// orbit cannot be carried at all.
    pub fn new(motion: &Motion, is_loose: bool, burns: &[Burn], instants: &[Epoch]) -> Option<Self> {
        /// Keeps the first node from the last, s.
        const MARGIN: f64 = 1.0;
        let (chart, Belief { nominal, epoch, .. }) = (motion.chart(), &motion.belief);
        let span = instants.iter().fold([*epoch, *epoch + MARGIN], |[first, last], &at| [first.min(at), last.max(at)]);
        let burns: Vec<_> = burns.iter().filter(|own| (span[0]..span[1]).contains(&own.epoch)).copied().collect();
        let (model, (values, root)) = (motion.model.with_burns(&burns), motion.root(chart, is_loose)?);
        let parameters = Parameters::new(&model, &motion.forces);
        let extras = parameters.unknowns().zip(&values).map(|(own, &value)| own.extra_at(value));
        let start = Start { epoch: *epoch, state: *nominal, extras: DVector::from_vec(extras.collect()) };
        let forces: Forces = Forces { dynamics: (&model).into(), parameters: &parameters };

        let mut nodes = nodes(span, *epoch);
        let mut epochs = [&nodes, instants].concat();
        epochs.sort_unstable();
        epochs.dedup();
        let mut reached = vec![None; epochs.len()];
        let mut keep = |k: usize, state: &State| reached[k] = Some(*state).filter(|own| own.period().is_some());
        let outcome = forces.with(&start.extras, |own| own.trajectory(nominal, *epoch, &epochs, &mut keep));
        outcome.err().is_none_or(|cause| cause.is_end()).then_some(())?;
        let (epochs, states): (Vec<_>, Vec<_>) =
            epochs.into_iter().zip(reached).filter_map(|(at, state)| Some((at, state?))).unzip();
        nodes.retain(|own| epochs.binary_search(own).is_ok());
        (nodes.len() > 1).then_some(())?;

        let course: Course = states.iter().map(|own| chart.coordinates.of(own).into()).collect();
        let cheap = motion.coarse.as_ref().map(|own| own.with_burns(&burns)).and_then(|model| {
            let forces: Forces =
                Forces { dynamics: (&model).into(), parameters: &Parameters::new(&model, &motion.forces) };
            Some(forces.with_differences(&start, &epochs, chart.coordinates).ok()?.slopes)
        });
        let slopes = cheap.or_else(|| forces.slopes(&start, (&epochs, chart.coordinates), &course).ok())?;
        let at_nodes = |all: &Course| nodes.iter().map(|own| all[epochs.partition_point(|at| at < own)]).collect();
        let strengths: Vec<_> = (6..).zip(&values).map(|(row, value)| value.hypot(root.row(row).norm())).collect();
        let processes = forces.processes(&slopes.iter().map(at_nodes).collect::<Vec<Course>>(), &strengths);
        let own: Course = at_nodes(&course);
        let departures = Departures::new(chart, (nodes, *epoch), &own, Some(motion.jitter), &processes)?;
        let steps = parameters.forces().zip(slopes).map(|((unknown, own), slopes)| {
            (own.step, slopes.iter().map(|slope| slope * (own.step / unknown.sigma)).collect())
        });
        Some(Self {
            chart,
            epoch: *epoch,
            period: nominal.period()?,
            burns,
            epochs,
            states,
            forces: parameters.unknowns().map(|own| own.name.clone()).zip(values).collect(),
            steps: steps.collect(),
            root,
            of_nature: departures.from(*epoch),
            departures,
        })
    }

    /// The nominal state at one of its instants; `None` if the orbit ends before.
    pub fn state(&self, at: Epoch) -> Option<State> {
        Some(self.states[self.epochs.binary_search(&at).ok()?])
    }

    /// The partials of the mean elements at a time by those at its start.
    pub fn transition(&self, at: Epoch) -> Matrix6<f64> {
        self.departures.transition(at)
    }

    fn back_from(&self, at: Epoch) -> Option<Matrix6<f64>> {
        map::invert_matrix(&self.transition(at)).ok()
    }

    /// The change of the mean elements at its start that has the same effect as a burn, for each component of Δv.
    pub fn impulse(&self, at: Epoch) -> Option<Matrix6x3<f64>> {
        let near = self.epochs.partition_point(|&own| own <= at).saturating_sub(1);
        let state = self.chart.stand_in.propagate(&self.states[near], self.epochs[near], at).ok()?;
        let by_state = map::jacobian(&self.chart.coordinates.of(&Dual::variables(state.to_array()).into()));
        let axes = nalgebra::Matrix3::from_columns(&local_axes(&state));
        Some(self.back_from(at)? * by_state.fixed_columns::<3>(3) * axes)
    }

    /// 1 if a burn lies on the way forward from its epoch to a time, -1 if on the way back, and else 0.
    pub fn crossing(&self, burn: Epoch, at: Epoch) -> f64 {
        f64::from(at > burn) - f64::from(self.epoch > burn)
    }

    /// The columns of the Gaussians of its last burn.
    pub fn of_last_burn(&self) -> Range<usize> {
        self.of_nature().start - EACH.min(EACH * self.burns.len())..self.of_nature().start
    }

    /// The columns of nature's Gaussians, which are the last.
    pub fn of_nature(&self) -> Range<usize> {
        let first = self.root.ncols() + EACH * self.burns.len();
        first..first + self.departures.count()
    }

    /// What each Gaussian does to the mean elements at one of its instants.
    pub fn errors(&self, at: Epoch) -> Option<Matrix6xX<f64>> {
        let (place, Self { chart, root, .. }) = (self.epochs.binary_search(&at).ok()?, self);
        let (mut errors, transition) = (Matrix6xX::zeros(self.of_nature().end), self.transition(at));
        let mut of_orbit = transition * self.back_from(self.epoch)? * root.fixed_rows::<6>(0);
        let osculating = Vector6::from(chart.coordinates.of(&self.states[place]));
        let mean = chart.of(&self.states[place], at);
        for (row, (step, changes)) in (6..).zip(&self.steps) {
            let moved = chart.of(&chart.coordinates.state(&(osculating + changes[place]).into()), at);
            let slope = (Vector6::from(chart.coordinates.near(moved, &mean)) - Vector6::from(mean)) / *step;
            of_orbit += slope * root.row(row);
        }
        errors.columns_mut(0, root.ncols()).copy_from(&of_orbit);
        for (k, burn) in self.burns.iter().enumerate().filter(|(_, own)| self.crossing(own.epoch, at) != 0.0) {
            let effect = |seconds: f64| Some(transition * self.impulse(burn.epoch + seconds)?);
            let (first, half) = (root.ncols() + EACH * k, BURN_PHASE * self.period / 2.0);
            let sign = self.crossing(burn.epoch, at);
            errors.set_column(first, &((effect(half)? - effect(-half)?) * burn.delta_v * sign));
            errors.columns_mut(first + 1, 3).copy_from(&(effect(0.0)? * (sign * BURN_SHARE * burn.delta_v.norm())));
        }
        let (k, [before, after]) = self.departures.weights(at);
        errors
            .columns_range_mut(self.of_nature())
            .copy_from(&(before * &self.of_nature[k] + after * &self.of_nature[k + 1]));
        errors.sum().is_finite().then_some(errors)
    }

    /// The force parameters at these values of the Gaussians.
    pub fn forces_at(&self, gaussians: &DVector<f64>) -> Vec<(String, f64)> {
        let changes = &self.root * gaussians.rows(0, self.root.ncols());
        self.forces
            .iter()
            .zip(changes.iter().skip(6))
            .map(|((name, value), more)| (name.clone(), value + more))
            .collect()
    }
}
