//! An adaptive Runge-Kutta integrator of order 8 with dense output, for any scalar.

use std::ops::Range;

use nalgebra::Vector3;

use super::data::dop853::{DENSE, END, ERRORS, NODES, STAGES, Weights};
use super::{DynamicsError, NOT_FINITE, Visitor};
use crate::astro::{Epoch, State};
use crate::taylor::{Real, widely};

/// The bytes of a gradient whose sums cost less than the loop over them: up to seven variables.
const SMALL: usize = 64;
/// First derivatives are held to this many times the tolerance. On an orbit they vary twice as fast as the state, and so
/// err some tens of times more.
const SLOPE_SLACK: f64 = 100.0;
/// They begin to choose the steps at this many times their tolerance, so that the slight kinks of a table of the air do
/// not take a polynomial off its centre's steps.
const TAKEOVER: f64 = 10.0;

/// Dormand and Prince's method of order 8(5, 3), for a state driven by an acceleration.
///
/// A polynomial takes the steps that its centre takes in `f64`, as long as those keep its first derivatives within a
/// thousand times the tolerance. That holds on an ordinary orbit. Where it does not, as about an equilibrium, the steps
/// from there on hold the derivatives to a hundred times the tolerance, and the constant part differs from that of `f64`
/// by the error of the integration. Nothing is allocated.
///
/// ```
/// use orbitset::prelude::*;
///
/// // A harmonic oscillator: x = cos t.
/// let start = State::from([1.0, 0.0, 0.0, 0.0, 1.0, 0.0]);
/// let end = Integrator::default().propagate(&start, Epoch::J2000, Epoch::J2000 + 2.0, |_, state| -state.position)?;
/// assert!((end.position.x - 2.0_f64.cos()).abs() < 1e-10);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integrator {
    tolerance: f64,
    max_steps: usize,
}

/// A relative tolerance of 1e-12, and two million steps: some years of a low orbit.
impl Default for Integrator {
    fn default() -> Self {
        Self { tolerance: 1e-12, max_steps: 2_000_000 }
    }
}

impl Integrator {
    /// The error allowed in one step, relative to the sizes of the position and of the velocity.
    /// One that is not positive cannot be met, so the integration stalls.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: if tolerance > 0.0 { tolerance } else { 0.0 }, ..self }
    }

    /// The number of steps after which an integration counts as stalled.
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// The state at `to` under an acceleration.
    ///
    /// # Errors
    /// [`DynamicsError::Unsupported`] if the state or its acceleration is not finite at the start, and
    /// [`DynamicsError::Stalled`] if the steps run out or shrink to nothing.
    pub fn propagate<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        to: Epoch,
        mut acceleration: impl FnMut(Epoch, &State<T>) -> Vector3<T>,
    ) -> Result<State<T>, DynamicsError> {
        let mut end = *state;
        self.trajectory(state, from, &[to], &mut |_, state| end = *state, |epoch, state| {
            Ok(acceleration(epoch, state))
        })?;
        Ok(end)
    }

    /// Visits the state at each of `epochs`. Sorted epochs cost one integration each way.
    ///
    /// # Errors
    /// As [`propagate`](Self::propagate), or the first error of `acceleration`. Some epochs may have been visited by
    /// then.
    pub fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
        mut acceleration: impl FnMut(Epoch, &State<T>) -> Result<Vector3<T>, DynamicsError>,
    ) -> Result<(), DynamicsError> {
        self.integrate(state, from, epochs, visit, &mut |epoch, state, out| {
            acceleration(epoch, state).map(|own| *out = own)
        })
    }

    /// The same for an acceleration that is written in place. It is compiled once for each scalar.
    #[inline(never)]
    pub(super) fn integrate<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
        acceleration: Acceleration<T>,
    ) -> Result<(), DynamicsError> {
        let targets = epochs.iter().map(|&epoch| epoch - from).enumerate();
        targets.clone().filter(|&(_, time)| time == 0.0).for_each(|(index, _)| visit(index, state));
        for sign in [1.0, -1.0] {
            let mut side = targets.clone().filter(|&(_, time)| time * sign > 0.0);
            let (Some((_, first)), Some((_, last))) = (side.clone().next(), side.clone().next_back()) else {
                continue;
            };
            let horizon = sign * side.clone().fold(0.0, |most, (_, time)| time.abs().max(most));
            // Built in place, since a polynomial's run is hundreds of kilobytes.
            let run = &mut Run {
                settings: self,
                acceleration,
                origin: from,
                horizon,
                time: 0.0,
                end_time: 0.0,
                start: *state,
                end: *state,
                trial: *state,
                rates: &mut [State::default(); NODES.len()],
                has_dense_stages: false,
                follows_slopes: false,
                next_step: 0.0,
                steps: 0,
            };
            run.restart(state)?;
            while let Some((index, time)) = if first.abs() <= last.abs() { side.next() } else { side.next_back() } {
                if time.abs() < run.time.abs() {
                    run.restart(state)?;
                }
                run.visit(time, &mut |state| visit(index, state))?;
            }
        }
        Ok(())
    }
}

type Acceleration<'a, T> = &'a mut dyn FnMut(Epoch, &State<T>, &mut Vector3<T>) -> Result<(), DynamicsError>;

/// An integration in one direction, and the step that it took last.
struct Run<'a, T: Real> {
    settings: &'a Integrator,
    acceleration: Acceleration<'a, T>,
    origin: Epoch,
    horizon: f64,
    /// The step runs from `start` at `time` to `end` at `end_time`.
    time: f64,
    end_time: f64,
    start: State<T>,
    end: State<T>,
    /// Where a stage's argument, or a state within the step, is made.
    trial: State<T>,
    /// The rate of change of the state at each stage.
    rates: &'a mut [State<T>; NODES.len()],
    has_dense_stages: bool,
    /// Whether the first derivatives have refused a step. From then on they choose the steps too.
    follows_slopes: bool,
    next_step: f64,
    steps: usize,
}

impl<T: Real> Run<'_, T> {
    fn restart(&mut self, state: &State<T>) -> Result<(), DynamicsError> {
        (self.time, self.end_time, self.end, self.steps) = (0.0, 0.0, *state, 0);
        (self.rates[END].position, self.follows_slopes) = (state.velocity, false);
        (self.acceleration)(self.origin, state, &mut self.rates[END].velocity)?;
        // On an orbit, the error of a step is about the eighth power of the angle swept.
        let (State { position, velocity }, acceleration) = (state.value(), self.rates[END].value().velocity);
        let time_scale = (position.norm() / acceleration.norm()).sqrt().min(position.norm() / velocity.norm());
        let step = 4.0 * self.settings.tolerance.powf(0.125) * time_scale;
        self.next_step = if step > 0.0 { step } else { self.horizon.abs() };
        if (position + velocity + acceleration).sum().is_finite() { Ok(()) } else { Err(NOT_FINITE) }
    }

    fn visit(&mut self, time: f64, visit: &mut dyn FnMut(&State<T>)) -> Result<(), DynamicsError> {
        while self.end_time.abs() < time.abs() {
            self.step()?;
        }
        if time == self.end_time {
            visit(&self.end);
            return Ok(());
        }
        if !std::mem::replace(&mut self.has_dense_stages, true) {
            self.stages(END + 1..NODES.len())?;
        }
        let step = self.end_time - self.time;
        let weights = dense_weights((time - self.time) / step).map(|weight| step * weight);
        self.trial.set_sum(&self.start, weights.iter().copied().zip(&*self.rates).filter(|&(weight, _)| weight != 0.0));
        visit(&self.trial);
        Ok(())
    }

    #[inline(always)]
    fn stage(&mut self, stage: usize) -> Result<(), DynamicsError> {
        let (step, argument) = (self.end_time - self.time, if stage == END { &mut self.end } else { &mut self.trial });
        argument
            .set_sum(&self.start, STAGES[stage].iter().map(|&(earlier, weight)| (step * weight, &self.rates[earlier])));
        self.rates[stage].position = argument.velocity;
        (self.acceleration)(self.origin + (self.time + step * NODES[stage]), argument, &mut self.rates[stage].velocity)
    }

    #[inline]
    fn stages(&mut self, mut stages: Range<usize>) -> Result<(), DynamicsError> {
        stages.try_for_each(|stage| self.stage(stage))
    }

    /// Those before the end of a step. For a small gradient they are written out, so that each sum is straight-line
    /// code; a build with debug assertions is spared the time to compile that.
    fn inner_stages(&mut self) -> Result<(), DynamicsError> {
        macro_rules! each {
            ($($stage:literal)*) => { widely(#[inline(always)] || { $(self.stage($stage)?;)* Ok(()) }) };
        }
        if const { T::ORDER == 1 && size_of::<T>() <= SMALL && !cfg!(debug_assertions) } {
            const { assert!(END == 12) };
            each!(1 2 3 4 5 6 7 8 9 10 11)
        } else {
            self.stages(1..END)
        }
    }

    /// Takes one step, as long as the tolerance allows.
    fn step(&mut self) -> Result<(), DynamicsError> {
        (self.time, self.start, self.rates[0], self.has_dense_stages) =
            (self.end_time, self.end, self.rates[END], false);
        let mut growth_limit = 4.0;
        loop {
            self.steps += 1;
            let remaining = (self.horizon - self.time).abs();
            let step = if remaining < 1.05 * self.next_step { remaining } else { self.next_step };
            self.end_time = if step == remaining { self.horizon } else { self.time + step.copysign(self.horizon) };
            if self.steps > self.settings.max_steps || self.end_time == self.time {
                return Err(DynamicsError::Stalled(self.origin + self.time));
            }
            self.inner_stages()?;
            let (mut error, sizes) = self.error_of(State::value, step, [0.0, f64::MIN_POSITIVE]);
            if T::ORDER > 0 && (self.follows_slopes || error <= 1.0) {
                let of_slopes = self.slope_error(step, sizes);
                self.follows_slopes |= of_slopes > TAKEOVER;
                error = if self.follows_slopes && of_slopes > error { of_slopes } else { error };
            }
            self.next_step = step
                * if error >= 0.0 { (0.9 * error.sqrt().sqrt().sqrt().recip()).clamp(0.2, growth_limit) } else { 0.2 };
            if error <= 1.0 {
                return self.stages(END..END + 1);
            }
            growth_limit = 1.0;
        }
    }

    /// The error of a step in tolerances, for one `part` of each state: the constant one, or the derivatives by one
    /// variable. Returns too the sizes of position and velocity that it is relative to, which are at least `floor`.
    #[inline(always)]
    fn error_of(&self, part: impl Fn(&State<T>) -> State, step: f64, floor: [f64; 2]) -> (f64, [f64; 2]) {
        let (start, last) = (part(&self.start), part(&self.rates[END - 1]).position);
        let speed = start.velocity.norm_squared().max(last.norm_squared()).sqrt().max(floor[1]);
        let length = start.position.norm().max(speed * step).max(floor[0]);
        // The order-5 estimate is damped by the order-3 one (Hairer, Nørsett and Wanner, Eq. II.10.17).
        let [fifth, third] = ERRORS.map(|weights| {
            let mut sum = State::default();
            weights.iter().for_each(|&(stage, weight)| sum.add_scaled(&part(&self.rates[stage]), weight));
            (sum.position / length).norm_squared() + (sum.velocity / speed).norm_squared()
        });
        let rate = if fifth == 0.0 { 0.0 } else { fifth / (fifth + 0.01 * third).sqrt() };
        (step * rate / self.settings.tolerance, [length, speed])
    }

    /// The largest error of the derivatives by any one variable, in their own tolerance. Errors below the rounding of
    /// the constant parts, whose sizes are `centre`, do not count.
    fn slope_error(&self, step: f64, centre: [f64; 2]) -> f64 {
        let floor =
            centre.map(|size| (size * f64::EPSILON / (SLOPE_SLACK * self.settings.tolerance)).max(f64::MIN_POSITIVE));
        let by = |v: usize, state: &State<T>| State {
            position: Vector3::from_fn(|k, _| state.position[k].slope(v)),
            velocity: Vector3::from_fn(|k, _| state.velocity[k].slope(v)),
        };
        (0..T::VARIABLES).map(|v| self.error_of(|state| by(v, state), step, floor).0).fold(0.0, f64::max) / SLOPE_SLACK
    }
}

/// The weight of each stage in the state at the fraction `x` of a step. Folding the interpolant
/// into weights spares a polynomial state seven more vectors.
fn dense_weights(x: f64) -> [f64; NODES.len()] {
    let (mut weights, y) = ([0.0; NODES.len()], x * (1.0 - x));
    let mut add = |terms: Weights, factor: f64| terms.iter().for_each(|&(stage, w)| weights[stage] += factor * w);
    // The cubic Hermite interpolant, then the terms that leave both ends alone.
    add(STAGES[END], x - y + 2.0 * x * y);
    add(&[(0, 1.0)], y - x * y);
    add(&[(END, 1.0)], -x * y);
    DENSE.iter().zip([1.0, x, y, x * y]).for_each(|(terms, factor)| add(terms, y * y * factor));
    weights
}
