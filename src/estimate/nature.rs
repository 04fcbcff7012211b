//! The parameters with which a fit allows for [nature](crate::dynamics::Nature), near an orbit that was found without.
//!
//! The departures from the dynamics have hundreds of Gaussians. The fit estimates only the combinations of them that the
//! data can see, its *modes*: about two for each pass, and none for a single one.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6xX};

use super::checks::orbit_warning;
use super::error::IodError;
use super::estimator::{Estimate, Estimator};
use super::forces::Flown;
use super::least_squares::Linear;
use super::parameter::Unknown;
use super::parameters::{ParameterBlock, Parameters, Role};
use super::problem::Problem;
use super::start::Start;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Anchor, Course, Departures, Evidence, Jitter, MeanChart, Process, StandIn, Surrogate};
use crate::observe::{Measurement, Observer, Quantity};
use crate::sorting::distinct;

/// An arc of fewer revolutions gives the departures no time to grow.
const SHORT_ARC: f64 = 0.4;
/// Nodes are no closer than the first of these shares of the arc, and no further apart than the second.
const SPACING: [f64; 2] = [1.0 / 48.0, 1.0 / 12.0];
/// A mode is left out if one sigma of it changes the residuals by less than this many sigmas.
const UNSEEN: f64 = 0.25;
/// Most modes. The rest are the weakest, and would only slow the fit.
const MAX_MODES: usize = 96;

/// What a fit says of each force parameter, apart from its prior.
pub(crate) fn evidence(parameters: &Parameters, fit: &Estimate) -> Option<Vec<Evidence>> {
    let root = fit.minimum.linear.covariance_root()?;
    let of = |(k, (own, _)): (usize, (&Unknown, _))| {
        Evidence::between([own.mean, own.sigma], [own.at(fit.extras[k]), root.row(6 + k).norm() * own.sigma])
    };
    Some(parameters.forces().enumerate().map(of).collect())
}

/// Nodes at some sorted instants, thinned, and with more in the long gaps. `seconds` is the length of the arc. Those
/// in a gap are moved to any `preferred` epochs that are near.
fn nodes(instants: &[Epoch], seconds: f64, preferred: &[Epoch]) -> Vec<Epoch> {
    let ([least, most], last) = (SPACING.map(|share| share * seconds), instants[instants.len() - 1]);
    let moved = |at: Epoch| {
        let near = preferred.iter().filter(|&&own| (own - at).abs() < least);
        near.min_by(|&&a, &&b| (a - at).abs().total_cmp(&(b - at).abs())).copied().unwrap_or(at)
    };
    let mut nodes = vec![instants[0]];
    for &next in instants {
        let (from, gap) = (nodes[nodes.len() - 1], next - nodes[nodes.len() - 1]);
        if (gap >= least && last - next >= least / 2.0) || (next == last && gap > 0.0) {
            let parts = (gap / most).ceil().min(SPACING[1].recip());
            nodes.extend((1..parts as usize).map(|k| moved(from + gap * k as f64 / parts)).chain([next]));
        }
    }
    nodes
}

/// An orthonormal basis, by columns, in which no column of `effects` leaves more than [`UNSEEN`]. It is Gram and
/// Schmidt's, with the largest remainder first.
fn modes(mut effects: DMatrix<f64>) -> DMatrix<f64> {
    let mut basis = Vec::new();
    while basis.len() < MAX_MODES {
        let largest = effects.column_iter().map(|own| own.norm()).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((k, size)) = largest.filter(|&(_, size)| size > UNSEEN) else { break };
        let mode = effects.column(k) / size;
        effects.ger(-1.0, &mode, &effects.tr_mul(&mode), 1.0);
        basis.push(mode);
    }
    DMatrix::from_fn(effects.nrows(), basis.len(), |row, k| basis[k][row])
}

/// The error in position, km, that the finest of some measurements would show of the orbit through `state`.
fn precision(problem: &Problem, state: &State) -> f64 {
    let of = |((k, measurement), weight): ((usize, &Measurement), &f64)| {
        let seen = problem.observations[k];
        let distance = || state.position.norm() - seen.observer.station(seen.epoch).map_or(0.0, |own| own.norm());
        let km = match measurement.quantity {
            Quantity::Range => 1.0,
            other if other.is_angle() => distance(),
            _ => measurement.doppler_scale().map_or(f64::INFINITY, |scale| distance() / state.velocity.norm() / scale),
        };
        km.abs() / weight
    };
    problem.measurements().zip(&problem.weights).map(of).fold(f64::INFINITY, f64::min)
}

impl<'a> Estimator<'a> {
    /// The white noise, with the degree of gravity that suits the observations and an orbit. `None` if the dynamics are
    /// taken as exact.
    pub fn jitter_for(&self, state: &State) -> Option<Jitter> {
        let (jitter, main) = (self.parameters.jitter?, self.all.subset(self.all.main_stretch()));
        let may_raise = self.parameters.may_regrade() && orbit_warning(state).is_none();
        Some(if may_raise { jitter.suited(state, main.span(), precision(&main, state)) } else { jitter })
    }

    /// The parameters under nature, and `fit` as a start for them. Each coefficient has the prior that its population and
    /// its `evidence` call for, and the modes follow. The state may be wanted at any of `epochs` too.
    ///
    /// The integrations that find the modes also anchor a surrogate on that start, if one is called for.
    pub fn natural(
        &self,
        fit: &Estimate,
        (jitter, evidence): (Jitter, &[Evidence]),
        epochs: &[Epoch],
    ) -> Result<(Parameters<'a>, Start, Option<Surrogate>), IodError> {
        let (mut parameters, mut start) = (self.parameters.regraded(jitter), fit.start());
        let mut strengths = Vec::new();
        for (k, (ParameterBlock { unknown, .. }, evidence)) in parameters.blocks.iter_mut().zip(evidence).enumerate() {
            let value = unknown.at(start.extras[k]);
            let prior = unknown.population.and_then(|own| own.prior(&start.state, *evidence, unknown.sigma));
            *unknown = prior.map_or(unknown.clone(), |[mean, sigma]| unknown.with_prior(mean, sigma));
            start.extras[k] = unknown.extra_at(value);
            let [mean, sigma] = evidence.applied_to([unknown.mean, unknown.sigma]);
            strengths.push(mean.hypot(sigma));
        }
        let problem = self.all.subset(self.reached(&fit.used)).at(fit.epoch);
        let period = start.state.period().filter(|&period| problem.span() > SHORT_ARC * period);
        if period.is_none() || !StandIn::follows(&self.all.dynamics, &start.state, fit.epoch) {
            return Ok((parameters, start, None));
        }
        let ends = [problem.epochs.first(), problem.epochs.last(), fit.used.last().map(|&k| &self.all.epochs[k])];
        let anchors = distinct(ends.into_iter().flatten().chain(epochs).chain([&fit.epoch]).copied().collect());
        let raised = Estimator::new(self.all.clone(), &parameters);
        let bare = raised.bare_surrogate(&problem, &start);
        let wanted = bare.as_ref().map_or(problem.instants(), |own| &own.epochs);
        let nodes = nodes(&distinct([problem.instants(), &anchors].concat()), problem.span(), wanted);

        // The last fit's surrogate may have the partials already, for each sigma of the priors as they were.
        let coordinates = Coordinates::alternate_equinoctial(&start.state);
        let known = |epochs: &[Epoch], course: &Course| {
            let known = self.surrogate.borrow().clone().filter(|own| own.coordinates == coordinates)?;
            let mut slopes = known.slopes_along(epochs, course).filter(|own| own.len() == strengths.len())?;
            for (own, (old, new)) in slopes.iter_mut().zip(self.parameters.unknowns().zip(parameters.unknowns())) {
                own.iter_mut().for_each(|slope| *slope *= new.sigma / old.sigma);
            }
            Some(slopes)
        };
        let flown = raised.forces().flown(&start, (distinct([&nodes, wanted].concat()), coordinates), known)?;
        let chart = MeanChart { stand_in: StandIn::of(&self.all.dynamics, fit.epoch), coordinates };
        let processes = raised.forces().processes(&flown.slopes_at(&nodes), &strengths);
        if let Some(departures) = problem.departures((chart, &flown), (nodes, &anchors), (jitter, &processes))? {
            let unknown = Unknown { reported_below: Some(0.0), ..Unknown::new("departure", 0.0, 1.0) };
            parameters.blocks.extend(vec![ParameterBlock { unknown, role: Role::Departure }; departures.count()]);
            start.extras.resize_vertically_mut(parameters.blocks.len(), 0.0);
            parameters.departures = Some(Arc::new(departures));
        }
        let anchored = |bare: Surrogate| {
            let Start { epoch, state, extras } = start.clone();
            let (course, slopes) = (flown.course_at(&bare.epochs), flown.slopes_at(&bare.epochs));
            bare.anchored(Anchor { epoch, state, extras }, &course, slopes.into()).ok()
        };
        let surrogate = bare.and_then(anchored);
        Ok((parameters, start, surrogate))
    }
}

impl Problem<'_> {
    /// The modes about an orbit that has been `flown` to the nodes and to every instant; `None` if the data can see none.
    fn departures(
        &self,
        (chart, flown): (MeanChart, &Flown),
        (nodes, anchors): (Vec<Epoch>, &[Epoch]),
        (jitter, processes): (Jitter, &[Process]),
    ) -> Result<Option<Departures>, IodError> {
        let latest = self.instants()[self.instants().len() - 1];
        let (origin, course) = (nodes[nodes.partition_point(|&own| own <= latest).max(1) - 1], flown.course_at(&nodes));
        let all = Departures::new(chart, (nodes, origin), &course, Some(jitter), processes);
        let all = all.ok_or(IodError::Undetermined)?;
        let blocks: Vec<_> = (0..self.instants().len()).map(|block| self.epoch_of(block)).collect();
        let states: Vec<_> = flown.course_at(&blocks).iter().map(|&own| chart.coordinates.state(&own.into())).collect();
        let modes = modes(self.effects(&all, &states, anchors));
        Ok((modes.ncols() > 0).then(|| all.reduced(&modes)))
    }

    /// The residuals of a block and their partials by the mean elements, where the dynamics give it this state; and the
    /// partials of those elements by the state.
    pub(super) fn by_mean_elements(&self, block: usize, chart: MeanChart, state: &State) -> (Linear, Matrix6<f64>) {
        let mut adjustment = self.adjustments.get(block).cloned().unwrap_or_default();
        let change = adjustment.departure.take().map_or([0.0; 6], |(_, change)| change);
        let ((moved, by_state), mut rows) = (chart.linearised(state, self.epoch_of(block), &change), Vec::new());
        self.adjusted_residuals(block, Some(&adjustment), &moved, &mut |_, residual| rows.push(*residual));
        (Linear::of(&rows), by_state)
    }

    /// Columns that span the effects of the Gaussians on the residuals, for a state that is given at any of `anchors`.
    /// The residuals of each interval are first reduced to twelve: six for the departure at each of its ends.
    fn effects(&self, departures: &Departures, states: &[State], anchors: &[Epoch]) -> DMatrix<f64> {
        let (mut by_ends, mut intervals) = (DMatrix::zeros(self.rows(), 12), Vec::new());
        for (block, state) in states.iter().enumerate() {
            let (rows, (k, [before, after])) = (self.rows_of(block), departures.weights(self.epoch_of(block)));
            let own = self.by_mean_elements(block, departures.chart, state).0.jacobian;
            by_ends.view_mut((rows.start, 0), (rows.len(), 6)).copy_from(&(&own * before));
            by_ends.view_mut((rows.start, 6), (rows.len(), 6)).copy_from(&(&own * after));
            intervals.extend(rows.map(|row| (k, row)));
        }
        intervals.sort_unstable();
        let relative: Vec<Vec<Matrix6xX<f64>>> = anchors.iter().map(|&epoch| departures.from(epoch)).collect();
        let mut columns: Vec<DVector<f64>> = Vec::new();
        for own in intervals.chunk_by(|a, b| a.0 == b.0) {
            let (k, reduced) = (own[0].0, by_ends.select_rows(own.iter().map(|(_, row)| row)).qr().r());
            for at in &relative {
                let effect = reduced.columns(0, 6) * &at[k] + reduced.columns(6, 6) * &at[k + 1];
                columns.extend(effect.row_iter().map(|row| row.transpose()).filter(|own| own.norm() > UNSEEN));
            }
        }
        DMatrix::from_fn(departures.count(), columns.len(), |row, k| columns[k][row])
    }
}
