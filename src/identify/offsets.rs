//! Fits a predicted orbit to a track under a prior on its elements and on the sensors' offsets, and scores the match.

use std::borrow::Cow;

use nalgebra::{DMatrix, DVector, Matrix6, Matrix6xX, Vector3, Vector6};

use super::smoothness::{BLUNDERS, Smoothness, core};
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::Kepler;
use crate::estimate::{
    Dual, GROSS_SIGMAS, IodError, Linear, Problem, SPAN_SIGMAS, Score, SensorOffset, Settings, Unknown, considered,
    spread,
};
use crate::observe::{AnyTrack, Observer, Offset};
use crate::taylor::{Real, Taylor};

/// A track is thinned to this many instants.
const INSTANTS: usize = 24;
/// The instants of an outline. A Doppler curve holds about four numbers.
const OUTLINE: usize = 5;
/// Degrees of freedom of the Student's t distribution that models the errors of predictions.
const FREEDOM: f64 = 3.0;
/// A change of an element by more sigmas than this is rare even with heavy tails, and gives a warning.
const FAR: f64 = 8.0;
/// For a set too wide for a Gaussian: its assumed width in each of a track's four numbers, in sigmas of the noise.
const WIDE_SET: f64 = 1000.0;
/// Largest prior cost of the change in an element set, with that of any offsets. It allows the largest along-track error, with
/// five sigmas in two more elements.
pub(super) const MAX_SURPRISE: f64 = 41.0;

/// The fit of one predicted orbit to a track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offsets {
    /// How much later than predicted the object passed, s.
    pub late: f64,
    /// Its distance from the predicted path, km.
    pub aside: f64,
    /// Of the residuals after the fit, in sigmas.
    pub rms: f64,
    /// Its `priors` term is the cost of the change in the elements.
    pub score: Score,
    /// The change of each element, in the prediction's sigmas.
    pub sigmas: [f64; 6],
}

impl Offsets {
    /// For a set that explains a track of `rows` measurements with chi-squared `residuals`, but whose nominal orbit is
    /// far from the track.
    pub fn of_wide_set(residuals: f64, rows: usize) -> Self {
        let score = Score { residuals, ..Score::of_unexplained(4, WIDE_SET) };
        Self { late: f64::NAN, aside: f64::NAN, rms: (residuals / rows as f64).sqrt(), score, sigmas: [0.0; 6] }
    }

    /// Warnings that this best match may be the wrong object, given the matches of `others`.
    pub fn doubts<'a>(&self, others: impl Iterator<Item = &'a Self>) -> Vec<Warning> {
        let rivals = others.filter(|other| other.score.rivals(&self.score)).count();
        let sigmas = Vector6::from(self.sigmas).amax();
        let several = (rivals > 0).then_some(Warning::SeveralCandidates(rivals + 1));
        several.into_iter().chain((sigmas > FAR).then_some(Warning::FarCandidate(sigmas))).collect()
    }
}

/// A predicted orbit at the instants of a [`TrackSample`].
#[derive(Clone)]
pub(crate) struct Prediction {
    pub states: Vec<State>,
    /// A square root of the covariance of the alternate equinoctial elements.
    pub root: Matrix6<f64>,
    /// The share of the along-track sigma that has grown since the orbit's epoch; negative before that.
    pub growth: f64,
}

/// A track, thinned to [`INSTANTS`]. Its epoch is that of the middle one.
pub(crate) struct TrackSample<'a> {
    pub(super) problem: Problem<'a>,
    pub epoch: Epoch,
    /// Whether its range rates are of a transmitter.
    pub(super) with_rates: bool,
    /// The offsets of its sensors and of any transmitter.
    pub(super) unknowns: Vec<(Unknown, SensorOffset<'static>)>,
    /// The sensor's place at each instant, if the linear gate can judge the track: a Doppler curve with no gross
    /// blunder, and no unknowns but biases.
    pub(super) stations: Option<Vec<Vector3<f64>>>,
    /// What one sigma of each of those unknowns adds to the residuals, if it is a bias and so the same for every orbit.
    biases: Vec<Option<DVector<f64>>>,
    /// For a Doppler curve, a few instants of its core, on which the linear gate rules out most objects at less cost.
    pub(super) outline: Option<Box<Self>>,
    /// For an outline, none of whose instants may be rejected: the most that a blunder adds to a value.
    pub(super) jump: Option<f64>,
}

/// Maps a deviation in sigmas to a residual whose square is Student's cost, `(ν + 1) ln(1 + x² / ν)`.
fn tempered<T: Real>(sigmas: T) -> T {
    let share = sigmas * sigmas / FREEDOM;
    let factor = if share.value() < 1e-6 { -share / 2.0 + 1.0 } else { (share + 1.0).ln() / share };
    sigmas * (factor * ((FREEDOM + 1.0) / FREEDOM)).sqrt()
}

/// Student's cost of a deviation in sigmas.
pub(super) fn surprise(sigmas: f64) -> f64 {
    tempered(sigmas).powi(2)
}

/// One track of a fit, with the orbit that is predicted for it.
pub(super) struct Leg<'a> {
    pub sample: &'a TrackSample<'a>,
    pub prediction: &'a Prediction,
    coordinates: Coordinates,
    /// The predicted ones, at each instant.
    elements: Vec<[f64; 6]>,
    /// The change of the elements, in the prediction's sigmas, for each of the fit's variables.
    pub by_variables: Matrix6xX<f64>,
    /// The instants that are not rejected.
    used: Vec<usize>,
}

impl<'a> Leg<'a> {
    pub fn new(sample: &'a TrackSample, prediction: &'a Prediction, by_variables: Matrix6xX<f64>) -> Option<Self> {
        let coordinates = Coordinates::alternate_equinoctial(prediction.states.get(prediction.states.len() / 2)?);
        let elements = prediction.states.iter().map(|state| coordinates.of(state)).collect();
        Some(Self {
            sample,
            prediction,
            coordinates,
            elements,
            by_variables,
            used: (0..prediction.states.len()).collect(),
        })
    }

    fn rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.used.iter().flat_map(|&k| self.sample.problem.rows_of(k))
    }

    fn sigmas(&self, point: &DVector<f64>) -> Vector6<f64> {
        &self.by_variables * point.rows(0, self.by_variables.ncols())
    }

    /// The state at instant `k` once the elements have changed by `sigmas`, with its derivatives by those.
    pub fn moved(&self, k: usize, sigmas: &Vector6<f64>) -> State<Dual> {
        let (root, TrackSample { problem, epoch, .. }) = (&self.prediction.root, self.sample);
        let change = root * sigmas;
        let mut own: [_; 6] = std::array::from_fn(|row| Dual::affine(change[row], root.row(row).transpose().into()));
        own[5] += own[0] * (problem.epochs[k] - *epoch);
        self.coordinates.state(&std::array::from_fn(|row| own[row] + self.elements[k][row]))
    }

    /// Fits it alone, with its six variables, and rejects the worst instants while it fits poorly.
    pub fn explain(&mut self) -> Option<Offsets> {
        let TrackSample { problem, unknowns, .. } = self.sample;
        loop {
            let (offsets, misses) = adjust(std::slice::from_ref(self), unknowns, DVector::zeros(6))?;
            if offsets.rms < SPAN_SIGMAS && misses.amax() < GROSS_SIGMAS {
                return Some(offsets);
            }
            if BLUNDERS * (self.elements.len() + 1 - self.used.len()) > self.elements.len() {
                return None;
            }
            let mut owners =
                self.used.iter().enumerate().flat_map(|(place, &k)| problem.rows_of(k).map(move |_| place));
            let worst = owners.nth(misses.iamax())?;
            self.used.remove(worst);
        }
    }

    /// Its residuals at a `point` of the fit: the variables, and then the `unknowns` in their sigmas.
    pub fn linearise(&self, unknowns: &[(Unknown, SensorOffset)], point: &DVector<f64>) -> Linear {
        let (sigmas, first) = (self.sigmas(point), self.by_variables.ncols());
        let mut problem = Cow::Borrowed(&self.sample.problem);
        // A joint fit has other unknowns than the track alone.
        let biases = if std::ptr::eq(unknowns, &self.sample.unknowns[..]) { &self.sample.biases[..] } else { &[] };
        let bias = |j: usize| biases.get(j).and_then(Option::as_ref);
        for (j, (own, offset)) in unknowns.iter().enumerate().filter(|&(j, _)| bias(j).is_none()) {
            problem.to_mut().apply(offset, own.at(point[first + j]));
        }
        let (mut rows, mut states) = (Vec::with_capacity(problem.rows()), self.prediction.states.clone());
        for &k in &self.used {
            let state = self.moved(k, &sigmas);
            problem.residuals_at(k, &state, &mut |_, row| rows.push(*row));
            states[k] = state.value();
        }
        let mut residuals = DVector::from_iterator(rows.len(), rows.iter().map(Dual::value));
        let mut jacobian = DMatrix::zeros(rows.len(), point.len());
        for (mut column, by_variable) in jacobian.column_iter_mut().zip(self.by_variables.column_iter()) {
            column.iter_mut().zip(&rows).for_each(|(own, row)| *own = by_variable.dot(&Vector6::from(row.gradient())));
        }
        for (j, (own, offset)) in unknowns.iter().enumerate() {
            let (slopes, amount) = match bias(j) {
                Some(slopes) => (slopes, point[first + j]),
                None => (&problem.slopes_along(offset, own.sigma, &states), 0.0),
            };
            for (place, row) in self.rows().enumerate() {
                jacobian[(place, first + j)] = slopes[row];
                residuals[place] += amount * slopes[row];
            }
        }
        Linear { residuals, jacobian }
    }
}

/// Fits the variables of some legs, which start at `start` and follow Student's law, and some Gaussian `unknowns`.
/// Returns the match, whose place against the prediction is that of the last leg, and the residuals.
pub(super) fn adjust(
    legs: &[Leg],
    unknowns: &[(Unknown, SensorOffset)],
    start: DVector<f64>,
) -> Option<(Offsets, DVector<f64>)> {
    let (variables, rows) = (start.len(), legs.iter().flat_map(Leg::rows).count());
    let size = variables + unknowns.len();
    let linearise = &mut |point: &DVector<f64>| {
        let (mut residuals, mut jacobian, mut first) =
            (DVector::zeros(rows + size), DMatrix::zeros(rows + size, size), 0);
        for own in legs.iter().map(|leg| leg.linearise(unknowns, point)) {
            residuals.rows_mut(first, own.residuals.len()).copy_from(&own.residuals);
            jacobian.rows_mut(first, own.residuals.len()).copy_from(&own.jacobian);
            first += own.residuals.len();
        }
        for (k, &value) in point.iter().enumerate() {
            let [variable] = Taylor::<1, 1>::variables([value]);
            let prior = if k < variables { tempered(variable) } else { variable };
            (residuals[rows + k], jacobian[(rows + k, k)]) = (prior.value(), prior.gradient()[0]);
        }
        Ok(Linear { residuals, jacobian })
    };
    let found = Settings::BRIEF.minimise(start.resize_vertically(size, 0.0), linearise).ok()?;
    let (misses, last) = (found.linear.residuals.rows(0, rows).into_owned(), legs.last()?);
    let (middle, sigmas) = (last.elements.len() / 2, last.sigmas(&found.point));
    let (late, aside) = apart(&last.prediction.states[middle], &last.moved(middle, &sigmas).value(), last.coordinates);
    // Occam's factor, `ln det(I + JᵀJ)`: a vaguer prediction is weaker evidence for a match.
    let of_data = Linear { residuals: misses.clone(), jacobian: found.linear.jacobian.rows(0, rows).into() };
    let (_, unexplained) = of_data.with_unit_priors(&found.point).least_cost_and_volume();
    let rejected = Score::of_rejected(legs.iter().map(|leg| leg.sample.problem.rows()).sum::<usize>() - rows);
    let residuals = misses.norm_squared();
    let score = Score { residuals, priors: found.linear.cost() - residuals, unexplained, ..rejected };
    let rms = (residuals / rows as f64).sqrt();
    Some((Offsets { late, aside, rms, score, sigmas: sigmas.into() }, misses))
}

impl<'a> TrackSample<'a> {
    /// For a track with every sigma. It allows for the offsets that its sensors state, and for the transmitter of any
    /// frequencies.
    pub fn new(track: &'a AnyTrack) -> Result<Self, IodError> {
        let problem = Problem::new(&Kepler, Epoch::J2000, track.observations());
        problem.validate()?;
        let problem = problem.thinned(INSTANTS);
        let epoch = *problem
            .epochs
            .get(problem.epochs.len() / 2)
            .ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        Ok(Self::of(problem, epoch, false))
    }

    fn of(problem: Problem<'a>, epoch: Epoch, with_rates: bool) -> Self {
        let unknowns = considered(&problem.observations, with_rates);
        let bias = |(own, offset): &(Unknown, SensorOffset)| {
            matches!(offset.offset, Offset::Bias(_)).then(|| problem.slopes_along(offset, own.sigma, &[]))
        };
        let biases: Vec<_> = unknowns.iter().map(bias).collect();
        let is_gated = Smoothness::of(&problem.observations).is_some_and(|own| own.has_no_gross_jump())
            && biases.iter().all(Option::is_some);
        let stations =
            problem.observations.iter().map(|seen| seen.observer.station(seen.epoch).filter(|_| is_gated)).collect();
        let sample = Self { problem, epoch, with_rates, unknowns, stations, biases, outline: None, jump: None };
        Self { outline: sample.outline(), ..sample }
    }

    fn outline(&self) -> Option<Box<Self>> {
        let (core, stations) =
            (Some(core(self.epochs().len())).filter(|own| own.len() > OUTLINE)?, self.stations.as_ref()?);
        // It has the same middle instant, and one row for each.
        let kept: Vec<_> = spread(core.len(), OUTLINE).map(|k| core.start + k).collect();
        Some(Box::new(Self {
            jump: Some(Smoothness::of(&self.problem.observations[core])?.jump),
            stations: Some(kept.iter().map(|&k| stations[k]).collect()),
            biases: self.biases.iter().map(|own| Some(own.as_ref()?.select_rows(&kept))).collect(),
            unknowns: self.unknowns.clone(),
            problem: self.problem.subset(kept),
            outline: None,
            ..*self
        }))
    }

    /// Takes its range rates too for those of a transmitter.
    pub fn with_radio_rates(self) -> Self {
        Self::of(self.problem, self.epoch, true)
    }

    pub fn epochs(&self) -> &[Epoch] {
        &self.problem.epochs
    }

    /// Fits a change of the alternate equinoctial elements to the track, dropping the worst instants while it fits
    /// poorly. `None` if no change explains the track.
    pub fn offsets(&self, prediction: &Prediction) -> Option<Offsets> {
        Leg::new(self, prediction, Matrix6xX::identity(6))?.explain()
    }
}

/// The time, s, by which `found` trails `predicted` along its orbit, and its distance from that orbit, km.
fn apart(predicted: &State, found: &State, coordinates: Coordinates) -> (f64, f64) {
    /// Steps along the tangent, each of which squares the error.
    const STEPS: usize = 4;
    let (mut elements, mut nearest, mut late) = (coordinates.of(predicted), *predicted, 0.0);
    for _ in 0..STEPS {
        let ahead = (found.position - nearest.position).dot(&nearest.velocity) / nearest.velocity.norm_squared();
        elements[5] += ahead * elements[0];
        (nearest, late) = (coordinates.state(&elements), late - ahead);
    }
    (late, (found.position - nearest.position).norm())
}
