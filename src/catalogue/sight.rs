//! One track as a measurement of an object's mean elements.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6xX, Vector6};

use super::flight::Flight;
use super::gate::{GATED_BURN, reach_of_burn};
use crate::astro::{Epoch, State};
use crate::dynamics::{Kepler, MeanChart};
use crate::estimate::{
    Dual, Leverage, Linear, PriorBlock, Problem, REJECTION_SIGMAS, SPAN_SIGMAS, Score, SensorOffset, Settings, Unknown,
    considered,
};
use crate::observe::AnyTrack;
use crate::set::triangular_root;
use crate::taylor::Real;

/// A track is thinned to this many instants.
const INSTANTS: usize = 24;
/// At most one instant in this many may be rejected as a blunder.
const BLUNDERS: usize = 4;
/// Spacing of the first guesses along the orbit, rad: well within the arc of a low orbit that a site sees.
const SPACING: f64 = 0.05;
/// A track is another object's if it needs a change of more than this many sigmas, with those of a burn included.
const FOREIGN: f64 = 7.0;

/// The measurements that a [`Sight`] is made from.
pub(super) fn sample<'a>(track: &'a AnyTrack) -> Option<Problem<'a>> {
    let problem = Problem::new(&Kepler, track.start()?, track.observations());
    problem.validate().ok().map(|()| problem.thinned(INSTANTS))
}

/// The same for another orbit, which measures all six elements.
pub(super) fn sample_of_orbit<'a>(orbit: &'a PriorBlock) -> Problem<'a> {
    Problem::new(&Kepler, orbit.epoch, []).with_prior(Some(orbit))
}

/// A track's residuals as a linear function of the change in the elements, reduced to six rows.
#[derive(Clone)]
pub(super) struct Reduced {
    /// The change about which it is linear.
    pub change: Vector6<f64>,
    pub residuals: Vector6<f64>,
    pub jacobian: Matrix6<f64>,
    /// The chi-squared that no change removes.
    pub rest: f64,
}

/// The nominal orbit at one instant of a track.
#[derive(Clone, Copy)]
struct Instant {
    epoch: Epoch,
    mean: [f64; 6],
    /// Its state less the one that the stand-in gives those mean elements.
    remainder: [f64; 6],
}

pub(super) struct Sight<'a> {
    /// The index of its track.
    pub track: usize,
    /// Its middle instant, at which a change of the elements is given.
    pub epoch: Epoch,
    /// What each of the flight's Gaussians does to the elements then.
    pub errors: Matrix6xX<f64>,
    /// About the change that fits this track alone.
    pub own: Reduced,
    /// What that fit leaves, and the price of the blunders.
    pub score: Score,
    chart: MeanChart,
    /// Without blunders.
    problem: Problem<'a>,
    instants: Vec<Instant>,
    /// Those that its sensors state, and those of any transmitter. They are taken as new in each track.
    offsets: Vec<(Unknown, SensorOffset<'static>)>,
}

impl<'a> Sight<'a> {
    /// `None` if the track is far from the flight, if no orbit near it fits the track, or if the flight ends before.
    pub fn new(track: usize, problem: Problem<'a>, flight: &Flight) -> Option<Self> {
        let (chart, epoch) = (flight.chart, problem.instants()[problem.instants().len() / 2]);
        let instant = |&epoch: &Epoch| {
            let state = flight.state(epoch)?;
            let mean = chart.of(&state, epoch);
            let rough = chart.state(&mean, epoch).to_array();
            Some(Instant { epoch, mean, remainder: std::array::from_fn(|k| state.to_array()[k] - rough[k]) })
        };
        let (change, jacobian, rows) = (Vector6::zeros(), Matrix6::zeros(), problem.rows());
        let mut sight = Self {
            track,
            epoch,
            errors: flight.errors(epoch)?,
            own: Reduced { change, residuals: change, jacobian, rest: 0.0 },
            score: Score::default(),
            chart,
            instants: problem.instants().iter().map(instant).collect::<Option<_>>()?,
            offsets: considered(&problem.observations, false),
            problem,
        };
        let (change, cost) = sight.fit_alone(&sight.wide_root(flight)?)?;
        sight.own = sight.reduced(&change)?;
        sight.score = Score { residuals: cost, ..Score::of_rejected(rows - sight.problem.rows()) };
        Some(sight)
    }

    /// The degrees of freedom of its own fit, which takes four for a tracklet and at most six.
    pub fn freedom(&self) -> f64 {
        self.problem.weights.len().saturating_sub(4) as f64
    }

    /// A square root of the covariance of the elements, widened for a burn.
    fn wide_root(&self, flight: &Flight) -> Option<Matrix6<f64>> {
        let [along, across] = reach_of_burn(&flight.state(self.epoch)?, GATED_BURN, self.epoch - flight.epoch);
        let sigmas = Vector6::new(across * self.instants[0].mean[0], across, across, across, across, along);
        let count = self.errors.ncols();
        let mut root = DMatrix::zeros(6, count + 6);
        root.columns_mut(0, count).copy_from(&self.errors);
        root.columns_mut(count, 6).set_diagonal(&DVector::from_row_slice(sigmas.as_slice()));
        Some(triangular_root(&root).fixed_view::<6, 6>(0, 0).into())
    }

    /// The state at one of its instants, after a change of the elements.
    fn state_at<T: Real>(&self, instant: usize, change: &[T; 6]) -> State<T> {
        let Instant { epoch, mean, remainder } = &self.instants[instant];
        let mut elements: [T; 6] = std::array::from_fn(|k| change[k] + mean[k]);
        elements[5] += change[0] * (*epoch - self.epoch);
        let rough = self.chart.state(&elements, *epoch).to_array();
        std::array::from_fn::<_, 6, _>(|k| rough[k] + remainder[k]).into()
    }

    /// The last instant, and the state then after a change of the elements.
    pub fn end(&self, change: &Vector6<f64>) -> (Epoch, State) {
        let last = self.instants.len() - 1;
        (self.instants[last].epoch, self.state_at(last, &(*change).into()))
    }

    /// The residuals after a change of the elements. The Jacobian's columns are the sensors' offsets, in their sigmas,
    /// and then the variables that the change depends on.
    fn linear(&self, change: &[Dual; 6]) -> Linear {
        let (rows, count) = (self.problem.rows(), self.offsets.len());
        let mut linear = Linear { residuals: DVector::zeros(rows), jacobian: DMatrix::zeros(rows, count + 6) };
        let mut states = Vec::with_capacity(self.instants.len());
        for k in 0..self.instants.len() {
            let state = self.state_at(k, change);
            self.problem.residuals_at(k, &state, &mut |row, residual| {
                linear.residuals[row] = residual.value();
                linear.jacobian.view_mut((row, count), (1, 6)).copy_from_slice(&residual.gradient());
            });
            states.push(state.value());
        }
        for (k, (unknown, offset)) in self.offsets.iter().enumerate() {
            linear.jacobian.set_column(k, &self.problem.slopes_along(offset, unknown.sigma, &states));
        }
        linear
    }

    /// The linear model about a change, with the sensors' offsets marginalised.
    pub fn reduced(&self, change: &Vector6<f64>) -> Option<Reduced> {
        let (linear, count) = (self.linear(&Dual::variables((*change).into())), self.offsets.len());
        let weights = DVector::from_fn(count + 6, |k, _| f64::from(k < count));
        let square = linear.with_priors(&weights, &DVector::zeros(count + 6)).triangular();
        Some(Reduced {
            change: *change,
            residuals: square.residuals.fixed_rows::<6>(count).into(),
            jacobian: square.jacobian.fixed_view::<6, 6>(count, count).into(),
            rest: linear.cost() - square.cost(),
        })
        .filter(|own| (own.rest + own.jacobian.sum()).is_finite())
    }

    /// The best of some points along the orbit, in the variables of `root`.
    fn first_guess(&self, root: &Matrix6<f64>) -> Vector6<f64> {
        let along = root.row(5).transpose();
        let (steps, step) =
            (((FOREIGN * along.norm()).min(PI) / SPACING) as i32, along * (SPACING / along.norm_squared()));
        let (middle, on_sky) = (self.instants.len() / 2, self.problem.clone().on_sky());
        let cost = |&k: &i32| {
            let (mut cost, state) = (0.0, self.state_at(middle, &(root * step * f64::from(k)).into()));
            on_sky.residuals_at(middle, &state, &mut |_, value: &f64| cost += value * value);
            cost
        };
        let costs = (-steps..=steps).map(|k| (cost(&k), k)).filter(|own| own.0.is_finite());
        step * f64::from(costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |own| own.1))
    }

    /// Fits a change of the elements under a prior with this root, and drops blunders. Gives the change and chi-squared.
    fn fit_alone(&mut self, root: &Matrix6<f64>) -> Option<(Vector6<f64>, f64)> {
        let (count, whole) = (self.offsets.len(), self.instants.len());
        let mut point = DVector::zeros(count + 6);
        point.fixed_rows_mut::<6>(count).copy_from(&self.first_guess(root));
        loop {
            let linearise = &mut |point: &DVector<f64>| {
                let change = root * point.fixed_rows::<6>(count);
                let mut linear =
                    self.linear(&std::array::from_fn(|k| Dual::affine(change[k], root.row(k).transpose().into())));
                linear.residuals += linear.jacobian.columns(0, count) * point.rows(0, count);
                Ok(linear.with_unit_priors(point))
            };
            let found = Settings::BRIEF.minimise(point, linearise).ok()?;
            let (rows, leverage) = (self.problem.rows(), Leverage::of(&found.linear));
            let (cost, sigmas) = (found.linear.cost(), found.point.fixed_rows::<6>(count).norm());
            let miss = |k: usize| {
                let standardised = |row: usize| leverage.residuals[row].abs() / leverage.redundancy(row).sqrt();
                self.problem.rows_of(k).map(standardised).fold(0.0, f64::max)
            };
            let misses = (0..self.problem.observations.len()).map(|k| (miss(k), k));
            let worst = misses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|own| own.0 > REJECTION_SIGMAS);
            point = found.point;
            match worst.filter(|_| BLUNDERS * (whole + 1 - self.instants.len()) <= whole.max(BLUNDERS + 1) && whole > 2)
            {
                Some((_, worst)) => {
                    self.problem = self.problem.subset((0..self.instants.len()).filter(|&k| k != worst));
                    self.instants.remove(worst);
                }
                None => {
                    let cost = cost - sigmas * sigmas;
                    let fits = sigmas < FOREIGN && cost < SPAN_SIGMAS * SPAN_SIGMAS * rows as f64;
                    return fits.then(|| (root * point.fixed_rows::<6>(count), cost));
                }
            }
        }
    }
}
