//! A first-order system of any length, and the norms of its error.

use std::ops::Range;

use super::run::{Run, STAGE_COUNT, Step, System, slope_floor, step_for};
use super::solver::{OdeError, Solver};
use super::stepper::Stepper;
use crate::taylor::any::{AnyScalar, Row, constant_part, filled, is_finite, sum_norm};

/// Writes the rates of change, given the time and the state.
pub type Rates<'a, S, V> = &'a mut dyn FnMut(&S, &V, &mut V);

pub(super) struct FirstOrder<'a, S, V> {
    rates: Rates<'a, S, V>,
    origin: f64,
    /// A constant, which hands the time to the rates.
    clock: S,
    solver: &'a Solver,
    /// A component's error is relative to its size, or to this if it is smaller.
    least_size: f64,
}

impl Solver {
    /// Calls `work` with a run for these equations, whose times count from `origin`. It has not begun.
    pub(super) fn with_run<S: AnyScalar, V: Row<S> + 'static, R>(
        &self,
        rates: Rates<S, V>,
        (origin, start): (f64, &V),
        work: impl FnOnce(&mut Run<FirstOrder<S, V>>) -> Result<R, OdeError>,
    ) -> Result<R, OdeError> {
        let clock = filled(start.as_ref().first().ok_or(OdeError::Invalid("the state is empty"))?, 0.0);
        let largest = start.as_ref().iter().map(|own| constant_part(own).abs()).fold(0.0, f64::max);
        let usual = if largest > 0.0 { largest.min(1.0) } else { 1.0 };
        let least_size = self.absolute_tolerance.map_or(usual, |own| own / self.tolerance).max(f64::MIN_POSITIVE);
        let system = FirstOrder { rates, origin, clock, solver: self, least_size };
        let stages = &mut std::array::from_fn::<_, STAGE_COUNT, _>(|_| start.clone());
        work(&mut Run::new(system, self.max_steps, start, stages))
    }
}

impl<S: AnyScalar, V: Row<S> + 'static> FirstOrder<'_, S, V> {
    /// The size of some coefficients of one component over a step.
    #[inline(always)]
    fn size(step: &Step<V>, component: usize, part: Range<usize>) -> f64 {
        let of = |state: &V| sum_norm(&state.as_ref()[component].as_numbers()[part.clone()]);
        of(step.start).max(of(step.near_end))
    }

    /// The error of some coefficients in tolerances: the root sum of squares over the components. Each is relative to
    /// its size, or to its `floor`.
    #[inline(always)]
    fn error_of(&self, step: &Step<V>, part: Range<usize>, floor: impl Fn(usize) -> f64) -> f64 {
        /// So many coefficients are summed side by side.
        const LANES: usize = 32;
        let of_component = |weights: &[(usize, f64)], k: usize| {
            let mut error = 0.0;
            for first in part.clone().step_by(LANES) {
                let sums = &mut [0.0; LANES][..LANES.min(part.end - first)];
                for &(stage, weight) in weights {
                    let rates = &step.rates[stage].as_ref()[k].as_numbers()[first..];
                    sums.iter_mut().zip(rates).for_each(|(sum, rate)| *sum += weight * rate);
                }
                error += sum_norm(sums);
            }
            error / Self::size(step, k, part.clone()).max(floor(k))
        };
        let count = step.start.as_ref().len();
        step.error(|weights| (0..count).map(|k| of_component(weights, k).powi(2)).sum()) / self.solver.tolerance
    }
}

impl<S: AnyScalar, V: Row<S> + 'static> System for FirstOrder<'_, S, V> {
    type State = V;
    type Error = OdeError;
    type Sizes = ();

    #[inline(always)]
    fn set_sum<'a>(sum: &mut V, base: &V, terms: impl Iterator<Item = (f64, &'a V)> + Clone) {
        for (k, (sum, base)) in sum.as_mut().iter_mut().zip(base.as_ref()).enumerate() {
            sum.set_sum(base, terms.clone().map(|(weight, term)| (weight, &term.as_ref()[k])));
        }
    }

    #[inline(always)]
    fn rates(&mut self, time: f64, state: &V, rates: &mut V) -> Result<(), OdeError> {
        self.clock.as_numbers_mut()[0] = self.origin + time;
        (self.rates)(&self.clock, state, rates);
        Ok(())
    }

    fn first_step(&self, state: &V, rates: &V) -> Result<f64, OdeError> {
        let (state, rates) = (state.as_ref(), rates.as_ref());
        state.iter().chain(rates).all(is_finite).then_some(()).ok_or(OdeError::NotFinite(self.origin))?;
        let time_scale = |(own, rate)| constant_part(own).abs().max(self.least_size) / constant_part(rate).abs();
        Ok(step_for(self.solver.tolerance, state.iter().zip(rates).map(time_scale).fold(f64::INFINITY, f64::min)))
    }

    fn longest_step(&self) -> f64 {
        self.solver.max_step
    }

    fn centre_error(&self, step: &Step<V>) -> (f64, ()) {
        (self.error_of(step, 0..1, |_| self.least_size), ())
    }

    /// The larger of the whole polynomials' error over the unit box, and that of the first derivatives by any variable.
    /// These count apart, since a variable may be scaled to be tiny.
    fn slope_error(&self, step: &Step<V>, (): ()) -> f64 {
        let ((order, variables), count) = (self.clock.dimensions(), step.start.as_ref().len());
        let by = |v: usize| {
            let largest = (0..count).map(|k| Self::size(step, k, v..v + 1)).fold(0.0, f64::max);
            let floor =
                |k| slope_floor(Self::size(step, k, 0..1), self.solver.tolerance).max(largest.min(self.least_size));
            self.error_of(step, v..v + 1, floor)
        };
        let len = self.clock.as_numbers().len();
        let whole = if order > 1 { self.error_of(step, 0..len, |_| self.least_size) } else { 0.0 };
        (1..=variables).map(by).fold(whole, f64::max)
    }

    fn stalled(&self, time: f64) -> OdeError {
        OdeError::Stalled(self.origin + time)
    }
}

impl Solver {
    /// [`trajectory`](Self::trajectory), for a state of any kind.
    #[doc(hidden)]
    pub fn trajectory_any<S: AnyScalar, V: Row<S> + 'static>(
        &self,
        rates: Rates<S, V>,
        (from, start): (f64, &V),
        times: &[f64],
        visit: &mut dyn FnMut(usize, &V),
    ) -> Result<(), OdeError> {
        self.check(from, times)?;
        self.with_run(rates, (from, start), |run| run.visit_all(start, times.iter().map(|time| time - from), visit))
    }

    pub(super) fn integrate_any<S: AnyScalar, V: Row<S> + 'static>(
        &self,
        rates: Rates<S, V>,
        [from, to]: [f64; 2],
        start: &V,
    ) -> Result<V, OdeError> {
        let mut end = start.clone();
        self.trajectory_any(rates, (from, start), &[to], &mut |_, state| end.clone_from(state)).map(|()| end)
    }
}
