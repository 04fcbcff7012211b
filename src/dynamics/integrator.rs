//! The [integrator of any equations](crate::ode), for a position and a velocity.

use nalgebra::Vector3;

use super::multistep::{Acceleration, Halt, Multistep};
use super::{DynamicsError, NOT_FINITE, Visitor};
use crate::astro::{CentralBody, Epoch, State};
use crate::ode::{Run, STAGE_COUNT, Step, Stepper, System, slope_floor, step_for};
use crate::taylor::Real;

/// Adams's method spends some thirty evaluations on its start. It gains on an arc of more than this many radians.
const LEAST_MULTISTEP_ANGLE: f64 = 0.5;
/// In its steps the first derivatives may err by this many times the tolerance. They vary twice as fast as the state, which
/// at the highest order costs a factor of 2¹², but those errors cancel around the orbit.
const MULTISTEP_SLOPE_SLACK: f64 = 1e4;
/// Derivatives that are taken from a simpler model are no better than this, and may jump where that model changes.
const INEXACT_SLOPES: f64 = 1e-4;

/// Dormand and Prince's method of order 8(5, 3), for a state driven by an acceleration.
///
/// A polynomial takes the steps that its centre takes in `f64`, as long as those keep its first derivatives within a
/// thousand times the tolerance. That holds on an ordinary orbit. Where it does not, as about an equilibrium, the steps
/// from there on hold the derivatives to a hundred times the tolerance, and the constant part differs from that of `f64`
/// by the error of the integration. Nothing is allocated.
///
/// [`Numerical`](super::Numerical) takes a bound orbit by Adams's method instead, to the same tolerance and with a third to
/// a ninth of the evaluations, unless the arc is short or that method loses the derivatives.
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
            *out = acceleration(epoch, state)?;
            Ok(f64::INFINITY)
        })
    }

    /// The same for an orbit, by Adams's method if that [suits](suits_multistep) it. The acceleration is written in place.
    pub(super) fn orbit<T: Real>(
        &self,
        (is_multistep, has_exact_slopes): (bool, bool),
        (state, from): (&State<T>, Epoch),
        epochs: &[Epoch],
        visit: Visitor<T>,
        mut acceleration: Acceleration<T>,
    ) -> Result<(), DynamicsError> {
        let mut visited = 0;
        if is_multistep {
            let mut count = |index: usize, state: &State<T>| {
                visited += 1;
                visit(index, state);
            };
            let slope_tolerance =
                if has_exact_slopes { MULTISTEP_SLOPE_SLACK * self.tolerance } else { INEXACT_SLOPES };
            match self.by_multistep((state, from), (epochs, slope_tolerance), &mut count, &mut acceleration) {
                Ok(()) => return Ok(()),
                Err(Halt::Failed(cause)) => return Err(cause),
                Err(Halt::Unsuited) => {}
            }
        }
        // Both methods visit the epochs in one order.
        let mut rest = |index: usize, state: &State<T>| if visited > 0 { visited -= 1 } else { visit(index, state) };
        self.integrate(state, from, epochs, &mut rest, acceleration)
    }

    #[inline(never)]
    fn by_multistep<T: Real>(
        &self,
        (state, from): (&State<T>, Epoch),
        (epochs, slope_tolerance): (&[Epoch], f64),
        visit: Visitor<T>,
        acceleration: &mut Acceleration<T>,
    ) -> Result<(), Halt> {
        // The limit is on the work, of which a step of Dormand and Prince's takes twelve times as much.
        let (max_steps, times) = (self.max_steps.saturating_mul(12), epochs.iter().map(|&epoch| epoch - from));
        Multistep::new(acceleration, from, [self.tolerance, slope_tolerance], max_steps).visit_all(state, times, visit)
    }

    /// By Dormand and Prince's method. It is compiled once for each scalar.
    #[inline(never)]
    fn integrate<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
        acceleration: Acceleration<T>,
    ) -> Result<(), DynamicsError> {
        let system = Motion { acceleration, origin: from, tolerance: self.tolerance };
        let times = epochs.iter().map(|&epoch| epoch - from);
        // Built in place, since a polynomial's stages are hundreds of kilobytes.
        Run::new(system, self.max_steps, state, &mut [State::default(); STAGE_COUNT]).visit_all(state, times, visit)
    }
}

/// Whether an orbit is bound, and is followed for long enough.
pub(super) fn suits_multistep(body: CentralBody, (state, from): (&State, Epoch), epochs: &[Epoch]) -> bool {
    let least = LEAST_MULTISTEP_ANGLE * state.position.norm() / state.velocity.norm();
    epochs.iter().any(|&epoch| (epoch - from).abs() > least) && body.period(state).is_some()
}

/// A position and a velocity under an acceleration. Errors are relative to the lengths of the two vectors.
struct Motion<'a, T: Real> {
    acceleration: Acceleration<'a, T>,
    origin: Epoch,
    tolerance: f64,
}

impl<T: Real> System for Motion<'_, T> {
    type State = State<T>;
    type Error = DynamicsError;
    type Sizes = [f64; 2];

    #[inline(always)]
    fn set_sum<'a>(sum: &mut State<T>, base: &State<T>, terms: impl Iterator<Item = (f64, &'a State<T>)> + Clone) {
        sum.set_sum(base, terms);
    }

    #[inline(always)]
    fn rates(&mut self, time: f64, state: &State<T>, rates: &mut State<T>) -> Result<(), DynamicsError> {
        rates.position = state.velocity;
        (self.acceleration)(self.origin + time, state, &mut rates.velocity).map(drop)
    }

    fn first_step(&self, state: &State<T>, rates: &State<T>) -> Result<f64, DynamicsError> {
        let (State { position, velocity }, acceleration) = (state.value(), rates.value().velocity);
        let time_scale = (position.norm() / acceleration.norm()).sqrt().min(position.norm() / velocity.norm());
        let is_finite = (position + velocity + acceleration).sum().is_finite();
        if is_finite { Ok(step_for(self.tolerance, time_scale)) } else { Err(NOT_FINITE) }
    }

    #[inline(always)]
    fn centre_error(&self, step: &Step<State<T>>) -> (f64, [f64; 2]) {
        self.error_of(step, State::value, [0.0, f64::MIN_POSITIVE])
    }

    /// The largest of those by any one variable.
    #[inline(always)]
    fn slope_error(&self, step: &Step<State<T>>, centre: [f64; 2]) -> f64 {
        let floor = centre.map(|size| slope_floor(size, self.tolerance));
        let by = |v: usize, state: &State<T>| State {
            position: Vector3::from_fn(|k, _| state.position[k].as_numbers()[1 + v]),
            velocity: Vector3::from_fn(|k, _| state.velocity[k].as_numbers()[1 + v]),
        };
        (0..T::VARIABLES).map(|v| self.error_of(step, |state| by(v, state), floor).0).fold(0.0, f64::max)
    }

    fn stalled(&self, time: f64) -> DynamicsError {
        DynamicsError::Stalled(self.origin + time)
    }
}

impl<T: Real> Motion<'_, T> {
    /// The error of a step in tolerances, for one `part` of each state: the constant one, or the derivatives by one
    /// variable. Returns too the sizes of position and velocity that it is relative to, which are at least `floor`.
    #[inline(always)]
    fn error_of(&self, step: &Step<State<T>>, part: impl Fn(&State<T>) -> State, floor: [f64; 2]) -> (f64, [f64; 2]) {
        let (start, last) = (part(step.start), part(step.near_end).velocity);
        let speed = start.velocity.norm_squared().max(last.norm_squared()).sqrt().max(floor[1]);
        let length = start.position.norm().max(speed * step.length).max(floor[0]);
        let error = step.error(
            #[inline(always)]
            |weights| {
                let mut sum = State::default();
                weights.iter().for_each(|&(stage, weight)| sum.add_scaled(&part(&step.rates[stage]), weight));
                (sum.position / length).norm_squared() + (sum.velocity / speed).norm_squared()
            },
        );
        (error / self.tolerance, [length, speed])
    }
}
