//! Adams's method for an orbit, with variable steps and order, at one evaluation of the forces a step.
//!
//! A polynomial through the last accelerations is integrated twice, which predicts the next state. The acceleration there
//! corrects it, and the size of the correction is the error. The polynomial is kept as modified divided differences
//! (Krogh 1974; Shampine and Gordon, *Computer Solution of Ordinary Differential Equations*, chapter 5).

use nalgebra::Vector3;

use super::DynamicsError;
use crate::astro::vector::values;
use crate::astro::{Epoch, State};
use crate::ode::{Stepper, slope_floor};
use crate::taylor::{Real, widely};

/// The most accelerations that a prediction rests on. More would need shorter steps to stay stable.
const MAX_ORDER: usize = 12;
/// With the corrector's.
const TERMS: usize = MAX_ORDER + 1;
/// The longest step, in radians of a circular orbit at the present radius. Beyond it the energy begins to drift.
const LONGEST_ANGLE: f64 = 0.09;
/// A step of the first share of its limit keeps its length, and so its weights. Any other is set to the second share.
const NEAR_LIMIT: [f64; 2] = [0.88, 0.95];
/// A new length of step aims at this share of the tolerance, and a step that exceeds the second share is shortened.
const AIM: f64 = 0.3;
const TOO_CLOSE: f64 = 0.6;
/// Steps grow by less than twofold only after this many of one length, since an even spacing keeps its weights.
const CALM_STEPS: usize = 3;
/// This many refusals in a row mean a jump in the force, across which only the first order holds.
const JUMP_REFUSALS: usize = 3;

/// Writes the acceleration at an epoch and a state, and gives the longest step that the force allows from there.
pub(super) type Acceleration<'a, T> =
    &'a mut dyn FnMut(Epoch, &State<T>, &mut Vector3<T>) -> Result<f64, DynamicsError>;

/// Why an integration ends early.
pub(super) enum Halt {
    Failed(DynamicsError),
    /// The steps have shrunk to nothing, or have lost the derivatives. A one-step method may do better.
    Unsuited,
}

/// What each difference adds over some time: to the position, the velocity and the acceleration.
type Weights = [[f64; 3]; TERMS];

/// The weights for `seconds` after the last step. `ages` are the times from each past step to the last, which is first.
#[inline(never)]
fn weights(ages: &[f64; TERMS], seconds: f64) -> Weights {
    let mut inverses = *ages;
    inverses.iter_mut().for_each(|own| *own = own.recip());
    // Entry `q` is the `q + 1`-fold integral of a Newton basis polynomial over the unit interval, times `q!`.
    let mut integrals: [f64; TERMS + 1] = std::array::from_fn(|q| 1.0 / (q + 1) as f64);
    let (mut weights, mut value) = ([[seconds * seconds / 2.0, seconds, 1.0]; TERMS], 1.0);
    // Written out, the triangle stays in registers. As a loop it takes as long as the forces.
    macro_rules! each {
        ($($k:literal)*) => {$(
            // The next basis polynomial has the further factor `(t + ages[k - 1]) / ages[k]`.
            let (at_end, slope) = ((seconds + ages[$k - 1]) * inverses[$k], seconds * inverses[$k]);
            for q in 0..TERMS + 1 - $k {
                integrals[q] = at_end * integrals[q] - slope * integrals[q + 1];
            }
            value *= at_end;
            weights[$k] = [seconds * seconds * integrals[1], seconds * integrals[0], value];
        )*};
    }
    const { assert!(MAX_ORDER == 12) };
    each!(1 2 3 4 5 6 7 8 9 10 11 12);
    weights
}

/// A length with only its first eight bits. Sums of such steps are exact, and rounding errors do not change them.
fn rounded(seconds: f64) -> f64 {
    f64::from_bits(seconds.to_bits() & (u64::MAX << 45))
}

/// The lengths and the order of the steps. It is the same code for every scalar.
#[derive(Default)]
struct Pace {
    /// The next step, s; negative backwards.
    step: f64,
    /// The number of differences in the prediction.
    order: usize,
    /// The number of differences that are up to date.
    known: usize,
    ages: [f64; TERMS],
    /// Those of the step `weighed_step`.
    weights: Weights,
    weighed_step: f64,
    /// The corrector's weights of its miss in the position and the velocity, for each order.
    correctors: [[f64; 2]; TERMS],
    /// How many of the last steps were of one length, and the count and largest error since that was last reviewed.
    even_steps: usize,
    calm: (usize, f64),
    refusals: usize,
    /// At first each step doubles the length and raises the order.
    is_starting: bool,
}

impl Pace {
    fn new(step: f64) -> Self {
        let ages = std::array::from_fn(|k| k as f64 * step);
        Self { step, order: 1, known: 1, ages, is_starting: true, ..Self::default() }
    }

    /// Limits the next step, and finds its weights.
    fn prepare(&mut self, longest: f64, remaining: f64) {
        if self.step.abs() > longest {
            let will_do = (NEAR_LIMIT[0] * longest..=longest).contains(&self.weighed_step.abs());
            self.step = if will_do { self.weighed_step } else { rounded(NEAR_LIMIT[1] * longest).copysign(self.step) };
        }
        if self.step.abs() > remaining.abs() {
            self.step = remaining;
        }
        if self.step != self.weighed_step {
            (self.weighed_step, self.even_steps) = (self.step, 0);
        }
        if self.even_steps < TERMS {
            self.weights = weights(&self.ages, self.step);
            for (own, &[position, velocity, value]) in self.correctors.iter_mut().zip(&self.weights) {
                *own = [position / value, velocity / value];
            }
        }
    }

    /// The error in velocity that a prediction of this order leaves, for each unit by which it misses the acceleration.
    fn lever(&self, order: usize) -> f64 {
        (self.correctors[order - 1][1] - self.correctors[order][1]).abs()
    }

    /// Whether the step is accepted, and the order for the next with its error. `errors` are in tolerances, at the orders
    /// from two below the present one to one above it; infinite where there is none.
    fn judge(&self, [lowest, lower, own, higher]: [f64; 4]) -> (bool, usize, f64) {
        let (order, error) = if self.order > 1 && lower <= own && (self.order == 2 || lowest <= own) {
            (self.order - 1, lower)
        } else if higher < own && own <= 1.0 {
            (self.order + 1, higher)
        } else {
            (self.order, own)
        };
        (own <= 1.0, order, error)
    }

    fn refuse(&mut self, order: usize) {
        self.refusals += 1;
        self.order = if self.refusals >= JUMP_REFUSALS { 1 } else { order };
        (self.step, self.calm, self.is_starting) = (self.step / 2.0, (0, 0.0), false);
    }

    /// Ends a step, and chooses the next for this `order`, at which the last had this `error`.
    fn accept(&mut self, order: usize, error: f64) {
        for k in (1..TERMS).rev() {
            self.ages[k] = self.ages[k - 1] + self.step;
        }
        (self.known, self.refusals, self.even_steps) = (self.order + 1, 0, self.even_steps + 1);
        self.is_starting &= order >= self.order && self.order < MAX_ORDER;
        if self.is_starting {
            (self.order, self.step) = (self.order + 1, 2.0 * self.step);
            return;
        }
        (self.order, self.calm) = (order, (self.calm.0 + 1, self.calm.1.max(error)));
        let room = |error: f64| (AIM / error).powf(1.0 / (order + 1) as f64);
        let growth = if error > TOO_CLOSE {
            room(error).clamp(0.5, 0.9)
        } else if error * f64::from(2 << order) < AIM {
            2.0
        } else if self.calm.0 >= CALM_STEPS {
            Some(room(self.calm.1).min(2.0)).filter(|&growth| growth > 1.1).unwrap_or(1.0)
        } else {
            return;
        };
        (self.step, self.calm) = (rounded(self.step * growth), (0, 0.0));
    }
}

/// An integration, and the step that it took last. Times count from `origin`.
pub(super) struct Multistep<'a, 'b, T: Real> {
    acceleration: &'a mut Acceleration<'b, T>,
    origin: Epoch,
    /// The relative error that a step may have, and that of its first derivatives.
    tolerance: f64,
    slope_tolerance: f64,
    max_steps: usize,
    steps: usize,
    horizon: f64,
    /// The times at the two ends of the last step.
    times: [f64; 2],
    pace: Pace,
    /// The longest next step that the force allows.
    allowed: f64,
    state: State<T>,
    /// Where a prediction, or a state within the step, is made, with its acceleration.
    trial: State<T>,
    expected: Vector3<T>,
    /// The acceleration at the prediction, and then its excess over the expected one.
    miss: Vector3<T>,
    /// The last acceleration, and its differences.
    differences: [Vector3<T>; TERMS],
}

/// `sum += factor term`, in plain arithmetic that gives a polynomial's constant part just what it gives a number.
#[inline(always)]
fn add<T: Real>(sum: &mut T, term: &T, factor: f64) {
    sum.as_numbers_mut().iter_mut().zip(term.as_numbers()).for_each(|(sum, term)| *sum += factor * term);
}

impl<'a, 'b, T: Real> Multistep<'a, 'b, T> {
    #[inline(always)]
    pub fn new(
        acceleration: &'a mut Acceleration<'b, T>,
        origin: Epoch,
        [tolerance, slope_tolerance]: [f64; 2],
        max_steps: usize,
    ) -> Self {
        Self {
            acceleration,
            origin,
            tolerance,
            slope_tolerance,
            max_steps,
            steps: 0,
            horizon: 0.0,
            times: [0.0; 2],
            pace: Pace::default(),
            allowed: f64::INFINITY,
            state: State::default(),
            trial: State::default(),
            expected: Vector3::zeros(),
            miss: Vector3::zeros(),
            differences: [Vector3::zeros(); TERMS],
        }
    }

    /// The seconds in which a circular orbit at the present radius turns by one radian.
    fn time_scale(&self) -> f64 {
        (values(&self.state.position).norm_squared() / values(&self.differences[0]).norm_squared()).sqrt().sqrt()
    }

    /// Makes the trial state from the first `count` differences, with these weights or else those of the step.
    #[inline(never)]
    fn extrapolate(&mut self, count: usize, weights: Option<&Weights>) {
        let weights = &weights.unwrap_or(&self.pace.weights)[..count];
        if const { T::ORDER > 2 } {
            // The same sums, a few coefficients at a time, which then stay in registers.
            let zero = &T::zero();
            for axis in 0..3 {
                let (position, velocity) = (&self.state.position[axis], &self.state.velocity[axis]);
                let outputs =
                    [&mut self.trial.position[axis], &mut self.trial.velocity[axis], &mut self.expected[axis]];
                let rests = [&[(weights[0][1], velocity), (1.0, position)][..], &[(1.0, velocity)], &[]];
                for (k, (output, rest)) in outputs.into_iter().zip(rests).enumerate() {
                    let own = self.differences.iter().zip(weights).rev().map(|(own, weights)| (weights[k], &own[axis]));
                    let mut terms = [(0.0, zero); TERMS + 2];
                    terms.iter_mut().zip(own.chain(rest.iter().copied())).for_each(|(slot, term)| *slot = term);
                    output.set_sum(zero, terms[..count + rest.len()].iter().copied());
                }
            }
            return;
        }
        widely(
            #[inline(always)]
            || {
                for axis in 0..3 {
                    let mut sums = [T::zero(); 3];
                    for (difference, weights) in self.differences.iter().zip(weights).rev() {
                        (0..3).for_each(|k| add(&mut sums[k], &difference[axis], weights[k]));
                    }
                    add(&mut sums[0], &self.state.velocity[axis], weights[0][1]);
                    add(&mut sums[0], &self.state.position[axis], 1.0);
                    add(&mut sums[1], &self.state.velocity[axis], 1.0);
                    [self.trial.position[axis], self.trial.velocity[axis], self.expected[axis]] = sums;
                }
            },
        );
    }

    /// The errors that [`Pace::judge`] takes, where the prediction has missed the acceleration by `miss`.
    #[inline(always)]
    fn errors(&self, miss: Vector3<f64>) -> [f64; 4] {
        let Pace { order, known, ref weights, .. } = self.pace;
        let scale = (self.tolerance * values(&self.state.velocity).norm()).recip();
        let term = |k: usize| values(&self.differences[k]) * weights[k][2];
        let error = |order: usize, miss: Vector3<f64>| self.pace.lever(order) * scale * miss.norm();
        let lower = miss + term(order - 1);
        [
            if order > 2 { error(order - 2, lower + term(order - 2)) } else { f64::INFINITY },
            if order > 1 { error(order - 1, lower) } else { f64::INFINITY },
            error(order, miss),
            if order < known.min(MAX_ORDER) { error(order + 1, miss - term(order)) } else { f64::INFINITY },
        ]
    }

    /// Whether the step holds the first derivatives by every variable.
    #[inline(always)]
    fn holds_slopes(&self, time_scale: f64) -> bool {
        let floor = slope_floor(values(&self.state.velocity).norm(), self.tolerance).powi(2);
        let limit = (self.slope_tolerance / self.pace.lever(self.pace.order)).powi(2);
        let rate = time_scale.powi(-2);
        (1..=T::VARIABLES).all(|v| {
            let square = |vector: &Vector3<T>| (0..3).map(|axis| vector[axis].as_numbers()[v].powi(2)).sum::<f64>();
            let size = square(&self.trial.velocity) + square(&self.trial.position) * rate + floor;
            square(&self.miss).partial_cmp(&(limit * size)).is_none_or(|own| own.is_le())
        })
    }

    /// Moves to the end of the step. `acceleration` is the constant part of that at the prediction.
    #[inline(always)]
    fn correct(&mut self, acceleration: Vector3<f64>) {
        let Pace { order, ref weights, ref correctors, .. } = self.pace;
        let ([of_position, of_velocity], place) = (correctors[order], values(&self.trial.position));
        // The correction moves the position, and so changes the acceleration by the gradient of a point mass,
        // `μ / r³ (3 r̂ r̂ᵀ - I)`. That makes the method as stable as a second evaluation would.
        let inverse_square = place.norm_squared().recip();
        let feedback = -acceleration.dot(&place) * inverse_square * of_position;
        let mut radial = T::zero();
        (0..3).for_each(|axis| add(&mut radial, &self.miss[axis], 3.0 * feedback * inverse_square * place[axis]));
        for axis in 0..3 {
            let mut next = T::zero();
            add(&mut next, &self.miss[axis], 1.0 - feedback);
            add(&mut next, &radial, place[axis]);
            (self.state.position[axis], self.state.velocity[axis]) =
                (self.trial.position[axis], self.trial.velocity[axis]);
            add(&mut self.state.position[axis], &next, of_position);
            add(&mut self.state.velocity[axis], &next, of_velocity);
            self.differences[order][axis] = next;
            for k in (0..order).rev() {
                let (lower, higher) = self.differences.split_at_mut(k + 1);
                let pairs = lower[k][axis].as_numbers_mut().iter_mut().zip(higher[0][axis].as_numbers());
                pairs.for_each(|(lower, higher)| *lower = higher + weights[k][2] * *lower);
            }
        }
    }

    /// Takes one step, as long as the tolerance allows.
    fn step(&mut self) -> Result<(), Halt> {
        let (time, time_scale) = (self.times[1], self.time_scale());
        loop {
            self.steps += 1;
            if self.steps > self.max_steps {
                return Err(Halt::Failed(DynamicsError::Stalled(self.origin + time)));
            }
            let remaining = self.horizon - time;
            self.pace.prepare(self.allowed.min(LONGEST_ANGLE * time_scale), remaining);
            let end = if self.pace.step == remaining { self.horizon } else { time + self.pace.step };
            if end == time || !end.is_finite() {
                return Err(Halt::Unsuited);
            }
            self.extrapolate(self.pace.order, None);
            let allowed = (self.acceleration)(self.origin + end, &self.trial, &mut self.miss).map_err(Halt::Failed)?;
            let acceleration = values(&self.miss);
            let (is_accepted, order, error) = self.pace.judge(self.errors(acceleration - values(&self.expected)));
            if !is_accepted {
                self.pace.refuse(order);
                continue;
            }
            let holds_slopes = widely(
                #[inline(always)]
                || {
                    (0..3).for_each(|axis| add(&mut self.miss[axis], &self.expected[axis], -1.0));
                    self.correct(acceleration);
                    self.holds_slopes(time_scale)
                },
            );
            self.pace.accept(order, error);
            (self.times, self.allowed) = ([time, end], allowed);
            return if holds_slopes { Ok(()) } else { Err(Halt::Unsuited) };
        }
    }
}

impl<T: Real> Stepper for Multistep<'_, '_, T> {
    type State = State<T>;
    type Error = Halt;

    fn begin(&mut self, state: &State<T>, horizon: f64) -> Result<(), Halt> {
        (self.state, self.horizon, self.times, self.steps) = (*state, horizon, [0.0; 2], 0);
        self.allowed = (self.acceleration)(self.origin, state, &mut self.differences[0]).map_err(Halt::Failed)?;
        // The error of the first order goes as the square of a step.
        self.pace = Pace::new(rounded(self.time_scale() * self.tolerance.sqrt() / 2.0).copysign(horizon));
        Ok(())
    }

    fn earliest(&self) -> f64 {
        self.times[0]
    }

    fn at(&mut self, time: f64) -> Result<&State<T>, Halt> {
        while self.times[1].abs() < time.abs() {
            self.step()?;
        }
        if time == self.times[1] {
            return Ok(&self.state);
        }
        self.extrapolate(self.pace.known, Some(&weights(&self.pace.ages, time - self.times[1])));
        Ok(&self.trial)
    }
}
