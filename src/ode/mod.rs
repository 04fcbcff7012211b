//! Ordinary differential equations of any length, in numbers or in polynomials. Nothing here knows of orbits.
//!
//! Write the rates of change once, for `T: Real`. From polynomials, a [`Solver`] gives the flow map: the end as a function
//! of the start. It can stop at an event, or split the domain on the way.
//!
//! ```
//! use orbitset::prelude::*;
//!
//! fn pendulum<T: Real>(_time: T, &[angle, rate]: &[T; 2]) -> [T; 2] {
//!     [rate, -angle.sin()]
//! }
//!
//! // Half a swing ends where the rate rises through zero. Its time is a polynomial in the amplitude.
//! let [amplitude] = Taylor::<8, 1>::variables([1.0]);
//! let turn = Solver::default().until(pendulum, [0.0, 10.0], &[amplitude, 0.0.into()], |_, state| state[1])?;
//! let wider = Solver::default().integrate(pendulum, [0.0, turn.time.evaluate(&[0.1])], &[1.1, 0.0])?;
//! assert!(turn.has_crossed && (wider[0] + 1.1).abs() < 1e-10 && wider[1].abs() < 1e-9);
//! # Ok::<(), orbitset::ode::OdeError>(())
//! ```

mod dop853;
mod event;
mod first_order;
mod run;
mod solver;
mod splitting;
mod stepper;

use std::cell::RefCell;

pub use self::event::Stop;
#[cfg(feature = "orbits")]
pub(crate) use self::run::{Run, STAGE_COUNT, Step, System, slope_floor, step_for};
pub use self::solver::{OdeError, Solver};
use self::splitting::Flow;
#[cfg(feature = "orbits")]
pub(crate) use self::stepper::Stepper;
use crate::split::{Domain, Limits, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Real, Shape, Supported, Taylor};

fn in_place<T: Copy, V>(mut rates: impl FnMut(T, &V) -> V) -> impl FnMut(&T, &V, &mut V) {
    move |&time, state, out| *out = rates(time, state)
}

impl Solver {
    /// The state at the second time of `span`, from `start` at the first. The span may run backwards.
    ///
    /// # Errors
    /// If a setting or a time is unusable, the start or its rates are not finite, or the integration stalls.
    pub fn integrate<T: Real, const LEN: usize>(
        &self,
        rates: impl FnMut(T, &[T; LEN]) -> [T; LEN],
        span: [f64; 2],
        start: &[T; LEN],
    ) -> Result<[T; LEN], OdeError> {
        self.integrate_any(&mut in_place(rates), span, start)
    }

    /// Visits the state at each of `times`, with its index. They come from dense output, so sorted times cost one
    /// integration each way.
    ///
    /// # Errors
    /// As [`integrate`](Self::integrate). Some times may have been visited by then.
    pub fn trajectory<T: Real, const LEN: usize>(
        &self,
        rates: impl FnMut(T, &[T; LEN]) -> [T; LEN],
        from: f64,
        start: &[T; LEN],
        times: &[f64],
        mut visit: impl FnMut(usize, &[T; LEN]),
    ) -> Result<(), OdeError> {
        self.trajectory_any(&mut in_place(rates), (from, start), times, &mut visit)
    }

    /// Integrates until `event` first rises through zero, along the direction of the integration, or else to the end of
    /// the span. A start on zero does not count. For polynomials, the crossing is that of the centre, and the time and
    /// the state are expanded so that the event is zero for every value of the variables.
    ///
    /// The event's sign is looked at four times in each step, and a briefer excursion can be missed: see
    /// [`max_step`](Self::max_step).
    ///
    /// # Errors
    /// As [`integrate`](Self::integrate), or if the event is NaN, or the crossing has no expansion.
    pub fn until<T: Real, const LEN: usize>(
        &self,
        rates: impl FnMut(T, &[T; LEN]) -> [T; LEN],
        span: [f64; 2],
        start: &[T; LEN],
        mut event: impl FnMut(T, &[T; LEN]) -> T,
    ) -> Result<Stop<T, [T; LEN]>, OdeError> {
        self.until_any(&mut in_place(rates), span, start, &mut |&time, state| event(time, state))
    }

    /// The flow of a start over the unit box, with each domain cut when the splitter refuses it. Its parts go on from
    /// an earlier step, at which it was still far within the tolerance. At the end, every domain is measured at eight
    /// points against `plain`, the same rates in numbers. Only the parts of one that fails there start again.
    ///
    /// A domain whose centre cannot be integrated is marked [`Quality::Failed`].
    ///
    /// ```
    /// use orbitset::prelude::*;
    ///
    /// fn logistic<T: Real>(_time: T, &[y]: &[T; 1]) -> [T; 1] {
    ///     [y - y * y]
    /// }
    ///
    /// let start = [Taylor::<6, 1>::variable(0) * 0.09 + 0.1];
    /// let (ads, limits) = (Ads::new([1e-8]), Limits::default());
    /// let flow = Solver::default().split_flow(logistic, logistic, [0.0, 4.0], &start, &ads, limits)?;
    /// let exact = 1.0 / (1.0 + 99.0 * (-4.0_f64).exp());
    /// assert!(flow.is_accurate() && (flow.evaluate(&[-1.0]).unwrap()[0] - exact).abs() < 1e-8);
    /// # Ok::<(), orbitset::ode::OdeError>(())
    /// ```
    ///
    /// # Errors
    /// As [`integrate`](Self::integrate), if no domain reaches the end.
    pub fn split_flow<const O: usize, const N: usize, const LEN: usize>(
        &self,
        rates: impl FnMut(Taylor<O, N>, &[Taylor<O, N>; LEN]) -> [Taylor<O, N>; LEN],
        plain: impl FnMut(f64, &[f64; LEN]) -> [f64; LEN],
        span: [f64; 2],
        start: &[Taylor<O, N>; LEN],
        splitter: &impl Splitter,
        limits: Limits,
    ) -> Result<Manifold<O, N, LEN>, OdeError>
    where
        Shape<O, N>: Supported,
    {
        let (mut rates, mut plain) = (in_place(rates), in_place(plain));
        let flow = Flow::<Patch<O, N, LEN>> {
            solver: self,
            rates: RefCell::new(&mut rates),
            plain: RefCell::new(&mut plain),
            span,
            judge: &|map| splitter.judge(map),
        };
        Ok(flow.split(&Patch::new(Domain::whole(), *start, Quality::Accurate), limits)?.into_iter().collect())
    }
}
