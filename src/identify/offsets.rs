//! Fits a predicted orbit to a track under a prior on its elements, and scores the match.

use nalgebra::{DVector, Matrix6, Vector6};

use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::Kepler;
use crate::estimate::{Dual, GROSS_SIGMAS, IodError, Linear, Problem, SPAN_SIGMAS, Score, Settings};
use crate::observe::AnyTrack;

/// A track is thinned to this many instants.
const INSTANTS: usize = 24;
/// Degrees of freedom of the Student's t distribution that models the errors of predictions.
const FREEDOM: f64 = 3.0;
/// A change of an element by more sigmas than this is rare even with heavy tails, and gives a warning.
const FAR: f64 = 8.0;
/// For a set too wide for a Gaussian: its assumed width in each of a track's four numbers, in sigmas of the noise.
const WIDE_SET: f64 = 1000.0;
/// At most one instant in this many may be rejected as a blunder.
const BLUNDERS: usize = 4;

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

/// A track, thinned to [`INSTANTS`]. Its epoch is that of the middle one.
pub(crate) struct TrackSample<'a> {
    problem: Problem<'a>,
    pub epoch: Epoch,
}

/// Maps a deviation in sigmas to a residual whose square is Student's cost, `(ν + 1) ln(1 + x² / ν)`.
fn tempered(sigmas: Dual) -> Dual {
    let share = sigmas * sigmas / FREEDOM;
    let factor = if share.value() < 1e-6 { -share / 2.0 + 1.0 } else { (share + 1.0).ln() / share };
    sigmas * (factor * ((FREEDOM + 1.0) / FREEDOM)).sqrt()
}

impl<'a> TrackSample<'a> {
    /// For a track with every sigma.
    pub fn new(track: &'a AnyTrack) -> Result<Self, IodError> {
        let problem = Problem::new(&Kepler, Epoch::J2000, track.observations());
        problem.validate()?;
        let problem = problem.thinned(INSTANTS);
        let epoch = *problem
            .epochs
            .get(problem.epochs.len() / 2)
            .ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        Ok(Self { problem, epoch })
    }

    pub fn epochs(&self) -> &[Epoch] {
        &self.problem.epochs
    }

    /// Fits a change of the alternate equinoctial elements to the track, dropping the worst instants while it fits
    /// poorly. `states` are predicted at [`epochs`](Self::epochs), and `root` is a square root of the elements'
    /// covariance. `None` if no change explains the track.
    pub fn offsets(&self, states: &[State], root: &Matrix6<f64>) -> Option<Offsets> {
        let (count, middle) = (states.len(), states.get(states.len() / 2)?);
        let coordinates = Coordinates::alternate_equinoctial(middle);
        let elements: Vec<_> = states.iter().map(|state| coordinates.of(state)).collect();
        let moved = |k: usize, point: &DVector<f64>| {
            let change = root * Vector6::from_column_slice(point.as_slice());
            let mut own: [_; 6] =
                std::array::from_fn(|row| Dual::affine(change[row], root.row(row).transpose().into()));
            own[5] += own[0] * (self.problem.epochs[k] - self.epoch);
            coordinates.state(&std::array::from_fn(|row| own[row] + elements[k][row]))
        };
        let mut used: Vec<_> = (0..count).collect();
        loop {
            let linearise = &mut |point: &DVector<f64>| {
                let mut rows = Vec::with_capacity(self.problem.rows() + 6);
                used.iter()
                    .for_each(|&k| self.problem.residuals_at(k, &moved(k, point), &mut |_, row| rows.push(*row)));
                rows.extend(Dual::variables(std::array::from_fn(|k| point[k])).map(tempered));
                Ok(Linear::of(&rows))
            };
            let found = Settings::BRIEF.minimise(DVector::zeros(6), linearise).ok()?;
            let misses = found.linear.residuals.rows(0, found.linear.residuals.len() - 6);
            let rms = misses.norm() / (misses.len() as f64).sqrt();
            if rms < SPAN_SIGMAS && misses.amax() < GROSS_SIGMAS {
                let (late, aside) = apart(middle, &moved(count / 2, &found.point).value(), coordinates);
                // Occam's factor, `ln det(I + JᵀJ)`: a vaguer prediction is weaker evidence for a match.
                let slopes = found.linear.jacobian.rows(0, misses.len());
                let unexplained = (Matrix6::identity() + slopes.tr_mul(&slopes)).determinant().ln();
                let (residuals, rejected) =
                    (misses.norm_squared(), Score::of_rejected(self.problem.rows() - misses.len()));
                let score = Score { residuals, priors: found.linear.cost() - residuals, unexplained, ..rejected };
                return Some(Offsets { late, aside, rms, score, sigmas: std::array::from_fn(|k| found.point[k]) });
            }
            if BLUNDERS * (count + 1 - used.len()) > count {
                return None;
            }
            let mut owners =
                used.iter().enumerate().flat_map(|(place, &k)| self.problem.rows_of(k).map(move |_| place));
            let worst = owners.nth(misses.iamax())?;
            used.remove(worst);
        }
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
