//! Faults that move an orbit and hardly raise its residuals. Each is sought by the score test: how much
//! chi-squared one linear step would gain if the fault were allowed for.

use std::collections::BTreeMap;

use nalgebra::DVector;

use super::conventions::FALSE_ALARM;
use super::conventions::SAME_SIGMAS;
use super::least_squares::Linear;
use super::leverage::{Leverage, Remedy};
use super::offsets::TIME_STEP;
use super::outliers::{Misses, REJECTION_SIGMAS};
use super::problem::Problem;
use super::score::EQUAL;
use crate::Warning;
use crate::astro::State;
use crate::observe::{Observer, Offset, Quantity, by_sensor, chi_squared_tail, runs};

/// An instant with this share of the information on some direction is unchecked: an error that stays
/// under the screen for outliers can then move the orbit by over 140 sigmas.
const LONE: f64 = 0.999;
/// Where it leaves residuals of over twice the sigmas, a fault is named only if it is most of the misfit.
const UNEXPLAINED: f64 = 4.0;
/// Of two explanations, the one with more unknowns must gain this much more for each.
const PRICE: f64 = 3.0;
/// Large gains within this share of each other are a tie: the linear model is no better than that.
const TIE: f64 = 0.05;
/// A fit falls apart at a gap if orbits of their own on each side would take away this share of its misfit.
const PARTED: f64 = 0.7;

struct Audit<'a> {
    problem: &'a Problem<'a>,
    leverage: Leverage,
    /// The observations of each sensor.
    sensors: Vec<Vec<usize>>,
}

/// The likeliest fault, if there is a sign of one, and any instant that nothing checks. `fit` is the
/// linear model at `state`.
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

/// Of some observations that each follow a gap, the one at which a misfit is that of two orbits.
pub(crate) fn parting(problem: &Problem, fit: &Linear, starts: impl Iterator<Item = usize>) -> Option<usize> {
    let leverage = Leverage::of(fit);
    let apart = |k: usize| Some((k, leverage.apart(&(problem.rows_of(k).start..problem.rows()).collect::<Vec<_>>())?));
    let (k, best) = starts.filter_map(apart).max_by(|a, b| a.1.gain.total_cmp(&b.1.gain))?;
    let misfit = leverage.residuals.norm_squared() - problem.rows() as f64;
    (best.gain > PARTED * misfit && chi_squared_tail(best.gain, best.unknowns.max(1.0)) < FALSE_ALARM).then_some(k)
}

impl Audit<'_> {
    fn name(&self, sensor: usize) -> String {
        match self.problem.observations[self.sensors[sensor][0]].observer.sensor_name() {
            "" => format!("sensor {}", sensor + 1),
            name => format!("`{}`", name.escape_debug()),
        }
    }

    /// Whether the best of so many tests gains more than noise would, at the level that the remedy leaves.
    fn is_real(&self, remedy: &Remedy, fit: &Linear, tests: usize) -> bool {
        let freedom = (fit.jacobian.nrows() as f64 - fit.jacobian.ncols() as f64 - remedy.unknowns).max(1.0);
        let variance = ((self.leverage.residuals.norm_squared() - remedy.gain) / freedom).max(1.0);
        let explains = variance < UNEXPLAINED || remedy.gain > variance * freedom;
        explains && chi_squared_tail(remedy.gain / variance, remedy.unknowns) * (tests as f64) < FALSE_ALARM
    }

    /// What leaving out one measurement would gain, where the residuals warn by themselves. Among a few instants
    /// a blunder raises them all and cannot be singled out, but must not pass for another fault.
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

    fn outlier(&self) -> Option<(Remedy, Warning)> {
        let misses = Misses::left_out(self.problem, &self.leverage);
        let (k, sigmas) =
            (0..self.problem.observations.len()).map(|k| (k, misses.of(k))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let gain = sigmas * sigmas;
        (sigmas > REJECTION_SIGMAS && chi_squared_tail(gain, 1.0) * (self.problem.rows() as f64) < FALSE_ALARM).then(
            || (Remedy { gain, unknowns: 1.0, shift: 0.0 }, Warning::Outlier { epoch: self.problem.epochs[k], sigmas }),
        )
    }

    /// Of several, the one with the greatest share.
    fn lone_point(&self) -> Option<Warning> {
        let shares = (0..self.problem.observations.len())
            .filter_map(|k| Some((k, self.leverage.share_over(self.problem.rows_of(k), LONE)?)));
        shares.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(k, _)| Warning::LonePoint(self.problem.epochs[k]))
    }

    /// With one sensor, a clock offset only turns the orbit about the Earth's axis, and cannot show.
    fn clocks(&self, state: &State) -> Vec<(Remedy, Warning)> {
        let Some(states) = (self.sensors.len() > 1).then(|| self.problem.states(state).ok()).flatten() else {
            return Vec::new();
        };
        let by_lag = self.problem.effect_along((Offset::Clock, &|_| true), &states, TIME_STEP).odd / TIME_STEP;
        let of_sensor = |(sensor, own): (usize, &Vec<usize>)| {
            let mut column = DVector::zeros(self.leverage.residuals.len());
            own.iter().flat_map(|&k| self.problem.rows_of(k)).for_each(|row| column[row] = by_lag[row]);
            let (remedy, seconds) = self.leverage.with_column(&column)?;
            Some((remedy, Warning::ClockOffset { sensor: self.name(sensor), seconds }))
        };
        self.sensors.iter().enumerate().filter_map(of_sensor).collect()
    }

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

    /// A pass of one instant is a matter for the screen for outliers.
    fn passes(&self) -> Vec<(Remedy, Warning)> {
        let passes: Vec<_> = self.sensors.iter().flat_map(|own| runs(&self.problem.observations, own)).collect();
        let apart = |pass: &&[usize]| {
            let rows: Vec<_> = pass.iter().flat_map(|&k| self.problem.rows_of(k)).collect();
            Some((self.leverage.apart(&rows)?, Warning::DiscordantPass(self.problem.epochs[pass[0]])))
        };
        passes.iter().filter(|pass| passes.len() > 1 && pass.len() > 1).filter_map(apart).collect()
    }
}
