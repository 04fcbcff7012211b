//! The steps of Dormand and Prince's method, for any kind of state.

use std::ops::Range;

use super::dop853::{DENSE, END, ERRORS, NODES, STAGES, Weights};
use super::stepper::Stepper;

/// The stages of a step, with those of its dense output.
pub(crate) const STAGE_COUNT: usize = NODES.len();
/// Those that a state within the step depends on.
const DENSE_STAGES: [usize; 12] = [0, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// Derivatives are held to this many times the tolerance. On an orbit the first ones vary twice as fast as the state, and
/// so err some tens of times more.
const SLOPE_SLACK: f64 = 100.0;
/// They begin to choose the steps at this many times their tolerance, so that the slight kinks of a table of the air do
/// not take a polynomial off its centre's steps.
const TAKEOVER: f64 = 10.0;

/// Equations, and the norms that their errors are measured in. Times count from the start.
pub(crate) trait System {
    type State: Clone + 'static;
    type Error;
    /// The sizes that the error of the constant parts is relative to.
    type Sizes;

    /// `sum = base + Σ weight term`.
    fn set_sum<'a>(
        sum: &mut Self::State,
        base: &Self::State,
        terms: impl Iterator<Item = (f64, &'a Self::State)> + Clone,
    );

    fn rates(&mut self, time: f64, state: &Self::State, rates: &mut Self::State) -> Result<(), Self::Error>;

    /// A length for the first step, which need not be positive or finite; or why none can be taken.
    fn first_step(&self, state: &Self::State, rates: &Self::State) -> Result<f64, Self::Error>;

    #[inline(always)]
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The error of the constant parts, in tolerances.
    fn centre_error(&self, step: &Step<Self::State>) -> (f64, Self::Sizes);

    /// The error of the derivatives, in tolerances. It is zero for numbers.
    fn slope_error(&self, step: &Step<Self::State>, centre: Self::Sizes) -> f64;

    fn stalled(&self, time: f64) -> Self::Error;
}

/// A step that awaits its verdict.
pub(crate) struct Step<'a, S> {
    pub length: f64,
    pub start: &'a S,
    /// The argument of the last stage, which is a rough state at the end.
    pub near_end: &'a S,
    pub rates: &'a [S; STAGE_COUNT],
}

impl<S> Step<'_, S> {
    /// Its error, where `squared_norm` gives that of a weighted sum of the rates.
    #[inline(always)]
    pub fn error(&self, squared_norm: impl Fn(Weights) -> f64) -> f64 {
        // The order-5 estimate is damped by the order-3 one (Hairer, Nørsett and Wanner, Eq. II.10.17).
        let [fifth, third] = ERRORS.map(squared_norm);
        self.length * if fifth == 0.0 { 0.0 } else { fifth / (fifth + 0.01 * third).sqrt() }
    }
}

/// A first step for a state that changes by its own size in `time_scale`. The error goes as the eighth power of a step.
pub(crate) fn step_for(tolerance: f64, time_scale: f64) -> f64 {
    4.0 * tolerance.powf(0.125) * time_scale
}

/// The size of a derivative below which its error would be lost in the rounding of a constant part of this size.
pub(crate) fn slope_floor(size: f64, tolerance: f64) -> f64 {
    (size * f64::EPSILON / (SLOPE_SLACK * tolerance)).max(f64::MIN_POSITIVE)
}

/// An integration, and the step that it took last.
pub(crate) struct Run<'a, S: System> {
    system: S,
    max_steps: usize,
    horizon: f64,
    /// The step runs from `start` at `time` to `end` at `end_time`.
    time: f64,
    end_time: f64,
    start: S::State,
    end: S::State,
    /// Where a stage's argument, or a state within the step, is made.
    trial: S::State,
    /// The rate of change of the state at each stage.
    rates: &'a mut [S::State; STAGE_COUNT],
    has_dense_stages: bool,
    /// Whether the derivatives have refused a step. From then on they choose the steps too.
    follows_slopes: bool,
    next_step: f64,
    steps: usize,
}

impl<'a, S: System> Run<'a, S> {
    /// With room for states `like` this one.
    #[inline(always)]
    pub fn new(system: S, max_steps: usize, like: &S::State, rates: &'a mut [S::State; STAGE_COUNT]) -> Self {
        Self {
            system,
            max_steps,
            horizon: 0.0,
            time: 0.0,
            end_time: 0.0,
            start: like.clone(),
            end: like.clone(),
            trial: like.clone(),
            rates,
            has_dense_stages: false,
            follows_slopes: false,
            next_step: 0.0,
            steps: 0,
        }
    }

    /// Takes another step and gives the times at its ends; `None` at the horizon.
    pub fn advance(&mut self) -> Result<Option<[f64; 2]>, S::Error> {
        if self.end_time == self.horizon {
            return Ok(None);
        }
        self.step().map(|()| Some([self.time, self.end_time]))
    }

    #[inline(always)]
    fn stage(&mut self, stage: usize) -> Result<(), S::Error> {
        let (step, argument) = (self.end_time - self.time, if stage == END { &mut self.end } else { &mut self.trial });
        let terms = STAGES[stage].iter().map(|&(earlier, weight)| (step * weight, &self.rates[earlier]));
        S::set_sum(argument, &self.start, terms);
        self.system.rates(self.time + step * NODES[stage], argument, &mut self.rates[stage])
    }

    #[inline]
    fn stages(&mut self, mut stages: Range<usize>) -> Result<(), S::Error> {
        stages.try_for_each(|stage| self.stage(stage))
    }

    /// Takes one step, as long as the tolerance allows.
    fn step(&mut self) -> Result<(), S::Error> {
        let (first, rest) = self.rates.split_at_mut(END);
        first[0].clone_from(&rest[0]);
        self.start.clone_from(&self.end);
        (self.time, self.has_dense_stages) = (self.end_time, false);
        let mut growth_limit = 4.0;
        loop {
            self.steps += 1;
            let (remaining, wanted) =
                ((self.horizon - self.time).abs(), self.next_step.min(self.system.longest_step()));
            let length = if remaining < 1.05 * wanted { remaining } else { wanted };
            self.end_time = if length == remaining { self.horizon } else { self.time + length.copysign(self.horizon) };
            if self.steps > self.max_steps || self.end_time == self.time {
                return Err(self.system.stalled(self.time));
            }
            self.stages(1..END)?;
            let step = Step { length, start: &self.start, near_end: &self.trial, rates: self.rates };
            let (mut error, sizes) = self.system.centre_error(&step);
            if self.follows_slopes || error <= 1.0 {
                let of_slopes = self.system.slope_error(&step, sizes) / SLOPE_SLACK;
                self.follows_slopes |= of_slopes > TAKEOVER;
                error = if self.follows_slopes && of_slopes > error { of_slopes } else { error };
            }
            self.next_step = length
                * if error >= 0.0 { (0.9 * error.sqrt().sqrt().sqrt().recip()).clamp(0.2, growth_limit) } else { 0.2 };
            if error <= 1.0 {
                return self.stages(END..END + 1);
            }
            growth_limit = 1.0;
        }
    }
}

impl<S: System> Stepper for Run<'_, S> {
    type State = S::State;
    type Error = S::Error;

    fn begin(&mut self, state: &S::State, horizon: f64) -> Result<(), S::Error> {
        (self.time, self.end_time, self.horizon, self.steps, self.follows_slopes) = (0.0, 0.0, horizon, 0, false);
        self.end.clone_from(state);
        self.system.rates(0.0, state, &mut self.rates[END])?;
        let step = self.system.first_step(state, &self.rates[END])?;
        self.next_step = if step > 0.0 { step } else { horizon.abs() };
        Ok(())
    }

    fn earliest(&self) -> f64 {
        self.time
    }

    fn at(&mut self, time: f64) -> Result<&S::State, S::Error> {
        while self.end_time.abs() < time.abs() {
            self.step()?;
        }
        if time == self.end_time {
            return Ok(&self.end);
        }
        if !std::mem::replace(&mut self.has_dense_stages, true) {
            self.stages(END + 1..STAGE_COUNT)?;
        }
        let step = self.end_time - self.time;
        let weights = dense_weights((time - self.time) / step);
        let terms = DENSE_STAGES.into_iter().map(|stage| (step * weights[stage], &self.rates[stage]));
        S::set_sum(&mut self.trial, &self.start, terms);
        Ok(&self.trial)
    }
}

/// The weight of each stage in the state at the fraction `x` of a step. Folding the interpolant
/// into weights spares a polynomial state seven more vectors.
#[inline]
fn dense_weights(x: f64) -> [f64; STAGE_COUNT] {
    // The cubic Hermite interpolant, then the terms that leave both ends alone.
    const TERMS: [[f64; STAGE_COUNT]; 7] = {
        let sparse = [STAGES[END], &[(0, 1.0)], &[(END, 1.0)], DENSE[0], DENSE[1], DENSE[2], DENSE[3]];
        let (mut terms, mut row) = ([[0.0; STAGE_COUNT]; 7], 0);
        while row < terms.len() {
            let mut k = 0;
            while k < sparse[row].len() {
                terms[row][sparse[row][k].0] = sparse[row][k].1;
                k += 1;
            }
            row += 1;
        }
        terms
    };
    let (y, square) = (x * (1.0 - x), (x * (1.0 - x)).powi(2));
    let factors = [x - y + 2.0 * x * y, y - x * y, -x * y, square, square * x, square * y, square * x * y];
    let mut weights = [0.0; STAGE_COUNT];
    for (terms, factor) in TERMS.iter().zip(factors) {
        (0..STAGE_COUNT).for_each(|stage| weights[stage] += factor * terms[stage]);
    }
    weights
}
