//! Tests for faults that move an orbit but hardly raise its residuals: a clock offset, a bias, a discordant pass. Each
//! is a score test: how far chi-squared would fall in one linear step if the fault were estimated too.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::conventions::{FALSE_ALARM, SAME_SIGMAS, VARIANCE_LEEWAY};
use super::least_squares::Linear;
use super::leverage::{Leverage, Remedy};
use super::offsets::TIME_STEP;
use super::outliers::{Misses, REJECTION_SIGMAS};
use super::problem::Problem;
use super::score::EQUAL;
use crate::Warning;
use crate::astro::State;
use crate::observe::{Observer, Offset, Quantity, by_sensor, chi_squared_tail, runs};

/// Leverage above which no other observation checks an instant. An error in it that passes the outlier test can then
/// move the orbit by over 140 sigmas.
const LONE: f64 = 0.999;
/// Reduced chi-squared above which residuals are a misfit (twice the sigmas). A fault that leaves such a misfit is
/// reported only if it explains more chi-squared than it leaves.
const UNEXPLAINED: f64 = 4.0;
/// Penalty in chi-squared for each unknown that a fault adds, when faults are ranked.
const PRICE: f64 = 3.0;
/// Falls in chi-squared that differ by less than this fraction are a tie: the linear model is no more accurate.
const TIE: f64 = 0.05;
/// A fit is split at a gap if separate orbits on the two sides would remove this fraction of its excess chi-squared.
const PARTED: f64 = 0.7;

struct Audit<'a> {
    problem: &'a Problem<'a>,
    leverage: Leverage,
    /// For each sensor, the indices of its observations.
    sensors: Vec<Vec<usize>>,
}

/// Two warnings: of the likeliest fault, if any is significant, and of an instant that no other checks. `fit` is the
/// problem linearised at `state`.
pub(crate) fn audit(problem: &Problem, state: &State, fit: &Linear) -> [Option<Warning>; 2] {
    let audit = Audit { problem, leverage: Leverage::of(fit), sensors: by_sensor(&problem.observations) };
    let blunder = audit.blunder_gain(fit);
    let faults = [audit.clocks(state), audit.biases(), audit.passes()].into_iter().flat_map(|kind| {
        let count = kind.len();
        let is_named = |remedy: &Remedy| {
            audit.is_real(remedy, fit, count) && remedy.shift > SAME_SIGMAS && remedy.gain > (1.0 + TIE) * blunder
        };
        kind.into_iter().filter(|(remedy, _)| is_named(remedy)).collect::<Vec<_>>()
    });
    // In a high orbit a clock offset looks like a bias in right ascension. It is the commoner fault, so it wins a tie.
    let worth = |(remedy, fault): &(Remedy, Warning)| {
        remedy.gain - PRICE * remedy.unknowns
            + if matches!(fault, Warning::ClockOffset { .. }) { EQUAL + TIE * remedy.gain } else { 0.0 }
    };
    let likeliest = faults.chain(audit.outlier()).max_by(|a, b| worth(a).total_cmp(&worth(b)));
    [likeliest.map(|(_, warning)| warning), audit.lone_point()]
}

/// The observation at which a poor fit is best split into two orbits, if that explains the misfit. `starts` are the
/// candidates, each the first observation after a gap.
pub(crate) fn parting(problem: &Problem, fit: &Linear, starts: impl Iterator<Item = usize>) -> Option<usize> {
    let leverage = Leverage::of(fit);
    let apart = |k: usize| Some((k, leverage.apart(&(problem.rows_of(k).start..problem.rows()).collect::<Vec<_>>())?));
    let (k, best) = starts.filter_map(apart).max_by(|a, b| a.1.gain.total_cmp(&b.1.gain))?;
    let misfit = leverage.residuals.norm_squared() - problem.rows() as f64;
    (best.gain > PARTED * misfit && chi_squared_tail(best.gain, best.unknowns.max(1.0)) < FALSE_ALARM).then_some(k)
}

/// The observation before which the orbit most clearly changed by more than the fit's parameters allow, if it did.
/// `starts` are the candidates, each the first observation after a gap. It also says whether that leaves a good fit.
pub(crate) fn kink(problem: &Problem, fit: &Linear, starts: &[usize]) -> Option<(usize, bool)> {
    let leverage = Leverage::of(fit);
    let apart = |&k: &usize| {
        let later = problem.rows_of(k).start..problem.weights.len();
        let own = |row: usize, column: usize| if later.contains(&row) { fit.jacobian[(row, column)] } else { 0.0 };
        (k, leverage.with_columns(&DMatrix::from_fn(fit.jacobian.nrows(), 6, own)))
    };
    let (k, best) = starts.iter().map(apart).max_by(|a, b| a.1.gain.total_cmp(&b.1.gain))?;
    let left = ((leverage.residuals.norm_squared() - best.gain) / problem.rows() as f64).max(1.0);
    // The leeway is for the air, which has heavier tails than a Gaussian.
    let chance = chi_squared_tail(best.gain / (VARIANCE_LEEWAY * left), best.unknowns.max(1.0));
    (chance * (starts.len() as f64) < FALSE_ALARM).then_some((k, left < VARIANCE_LEEWAY))
}

impl Audit<'_> {
    /// A sensor's name as a warning shows it, or its number if it has none.
    fn name(&self, sensor: usize) -> String {
        match self.problem.observations[self.sensors[sensor][0]].observer.sensor_name() {
            "" => format!("sensor {}", sensor + 1),
            name => format!("`{}`", name.escape_debug()),
        }
    }

    /// Whether a remedy's fall in chi-squared is significant as the best of `tests` trials. The noise variance is
    /// estimated from the residuals that the remedy leaves, and is at least the stated one.
    fn is_real(&self, remedy: &Remedy, fit: &Linear, tests: usize) -> bool {
        let freedom = (fit.jacobian.nrows() as f64 - fit.jacobian.ncols() as f64 - remedy.unknowns).max(1.0);
        let variance = ((self.leverage.residuals.norm_squared() - remedy.gain) / freedom).max(1.0);
        let explains = variance < UNEXPLAINED || remedy.gain > variance * freedom;
        explains && chi_squared_tail(remedy.gain / variance, remedy.unknowns) * (tests as f64) < FALSE_ALARM
    }

    /// The fall in chi-squared from dropping the worst measurement, if the fit is poor; else zero. Among few instants a
    /// blunder raises every residual and cannot be singled out, so any other fault must explain more than this.
    fn blunder_gain(&self, fit: &Linear) -> f64 {
        let (residuals, freedom) =
            (&self.leverage.residuals, fit.jacobian.nrows() as f64 - fit.jacobian.ncols() as f64);
        let cost = residuals.norm_squared();
        let gains = (0..self.problem.rows()).map(|row| (residuals[row] / self.leverage.residual_sigma(row)).powi(2));
        if cost > UNEXPLAINED * freedom && chi_squared_tail(cost, freedom) < FALSE_ALARM {
            gains.fold(0.0, f64::max)
        } else {
            0.0
        }
    }

    /// The observation with the largest leave-one-out residual, if that is significant.
    fn outlier(&self) -> Option<(Remedy, Warning)> {
        // Scaling only lowers a miss, and takes a sort.
        let is_small =
            |row: usize| self.leverage.residuals[row].abs() <= REJECTION_SIGMAS * self.leverage.residual_sigma(row);
        (!(0..self.problem.rows()).all(is_small)).then_some(())?;
        let misses = Misses::left_out(self.problem, &self.leverage);
        let (k, sigmas) =
            (0..self.problem.observations.len()).map(|k| (k, misses.of(k))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let gain = sigmas * sigmas;
        (sigmas > REJECTION_SIGMAS && chi_squared_tail(gain, 1.0) * (self.problem.rows() as f64) < FALSE_ALARM).then(
            || (Remedy { gain, unknowns: 1.0, shift: 0.0 }, Warning::Outlier { epoch: self.problem.epochs[k], sigmas }),
        )
    }

    /// Warns of the observation with the highest leverage, if that exceeds [`LONE`].
    fn lone_point(&self) -> Option<Warning> {
        let shares = (0..self.problem.observations.len())
            .filter_map(|k| Some((k, self.leverage.share_over(self.problem.rows_of(k), LONE)?)));
        shares.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(k, _)| Warning::LonePoint(self.problem.epochs[k]))
    }

    /// Tests each sensor for a clock offset. With only one sensor, an offset merely rotates the orbit about the Earth's
    /// axis, and is unobservable.
    fn clocks(&self, state: &State) -> Vec<(Remedy, Warning)> {
        let Some(states) = (self.sensors.len() > 1).then(|| self.problem.states(state).ok()).flatten() else {
            return Vec::new();
        };
        let by_lag = self.problem.effect_along((Offset::Clock, &|_| true, None), &states, TIME_STEP).odd / TIME_STEP;
        let of_sensor = |(sensor, own): (usize, &Vec<usize>)| {
            let mut column = DVector::zeros(self.leverage.residuals.len());
            own.iter().flat_map(|&k| self.problem.rows_of(k)).for_each(|row| column[row] = by_lag[row]);
            let (remedy, seconds) = self.leverage.with_column(&column)?;
            Some((remedy, Warning::ClockOffset { sensor: self.name(sensor), seconds }))
        };
        self.sensors.iter().enumerate().filter_map(of_sensor).collect()
    }

    /// Tests each quantity of each sensor for a constant bias.
    fn biases(&self) -> Vec<(Remedy, Warning)> {
        let mut found = Vec::new();
        for (sensor, own) in self.sensors.iter().enumerate() {
            let mut columns = BTreeMap::<Quantity, DVector<f64>>::new();
            for &k in own {
                for m in self.problem.observations[k].measurements() {
                    let column =
                        columns.entry(m.quantity).or_insert_with(|| DVector::zeros(self.leverage.residuals.len()));
                    let slopes = self.problem.rows_of(k).zip(self.problem.bias_slopes(k, m.quantity));
                    slopes.for_each(|(row, slope)| column[row] = slope);
                }
            }
            found.extend(columns.into_iter().filter_map(|(quantity, column)| {
                let (remedy, bias) = self.leverage.with_column(&column)?;
                let (sensor, what) = (self.name(sensor), quantity.name());
                Some((remedy, Warning::SensorBias { sensor, what, sigmas: bias * column.max() }))
            }));
        }
        found
    }

    /// Tests each pass for belonging to another orbit. Passes of one instant are left to the outlier test.
    fn passes(&self) -> Vec<(Remedy, Warning)> {
        let passes: Vec<_> = self.sensors.iter().flat_map(|own| runs(&self.problem.observations, own)).collect();
        let apart = |pass: &&[usize]| {
            let rows: Vec<_> = pass.iter().flat_map(|&k| self.problem.rows_of(k)).collect();
            Some((self.leverage.apart(&rows)?, Warning::DiscordantPass(self.problem.epochs[pass[0]])))
        };
        passes.iter().filter(|pass| passes.len() > 1 && pass.len() > 1).filter_map(apart).collect()
    }
}
