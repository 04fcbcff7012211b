//! Stopping where a function of the state rises through zero.

use super::first_order::Rates;
use super::solver::{OdeError, Solver};
use super::stepper::Stepper;
use crate::taylor::any::{AnyScalar, Row, constant_part, filled, sum_norm, with_constant_part};

/// The event's sign is looked at so many times in each step.
const LOOKS: u8 = 4;
/// Its rate is a central difference over this share of the step, each way.
const DIFFERENCE: f64 = 1e-5;
/// The expansion of the time has converged when an iteration changes it by less than this share.
const CONVERGED: f64 = 1e-9;

/// Where an integration with an event ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop<T, State> {
    /// The time. At a crossing it depends on the variables.
    pub time: T,
    /// The state at that time.
    pub state: State,
    /// Whether the event came before the end of the span.
    pub has_crossed: bool,
}

/// Gives the event's value, given the time and the state.
pub type Event<'a, S, V> = &'a mut dyn FnMut(&S, &V) -> S;

impl Solver {
    /// [`until`](Self::until), for a state of any kind.
    #[doc(hidden)]
    pub fn until_any<S: AnyScalar, V: Row<S> + 'static>(
        &self,
        rates: Rates<S, V>,
        [from, to]: [f64; 2],
        start: &V,
        event: Event<S, V>,
    ) -> Result<Stop<S, V>, OdeError> {
        self.check(from, &[to])?;
        let (mut stop, step) = self.with_run(rates, (from, start), |run| {
            run.begin(start, to - from)?;
            let zero = filled(&start.as_ref()[0], 0.0);
            let clock = |time: f64| with_constant_part(zero.clone(), time);
            let mut is_below = |elapsed: f64, state: &V| match constant_part(&event(&clock(from + elapsed), state)) {
                value if value.is_nan() => Err(OdeError::NotFinite(from + elapsed)),
                value => Ok(value < 0.0),
            };
            let mut below = is_below(0.0, start)?.then_some(0.0);
            while let Some([first, last]) = run.advance()? {
                for left in (0..LOOKS).rev() {
                    let mut above = last - (last - first) * f64::from(left) / f64::from(LOOKS);
                    if is_below(above, run.at(above)?)? {
                        below = Some(above);
                    } else if let Some(mut below) = below {
                        // Bisection ends at or just past the root, so an integration from there does not stop at once.
                        for _ in 0..f64::MANTISSA_DIGITS {
                            let middle = below.midpoint(above);
                            *if is_below(middle, run.at(middle)?)? { &mut below } else { &mut above } = middle;
                        }
                        let state = run.at(above)?.clone();
                        return Ok((Stop { time: clock(from + above), state, has_crossed: true }, last - first));
                    }
                }
            }
            Ok((Stop { time: clock(to), state: run.at(to - from)?.clone(), has_crossed: false }, 0.0))
        })?;
        if stop.has_crossed && stop.time.as_numbers().len() > 1 {
            self.expand(rates, event, &mut stop, step * DIFFERENCE)?;
        }
        Ok(stop)
    }

    /// Takes each solution from the time of the centre's crossing to its own.
    ///
    /// A delay that is a polynomial is flown as `dy/ds = delay f(time + s delay, y)` from 0 to 1. Newton's method with
    /// the centre's rate of the event then gains one order in each iteration.
    fn expand<S: AnyScalar, V: Row<S> + 'static>(
        &self,
        rates: Rates<S, V>,
        event: Event<S, V>,
        stop: &mut Stop<S, V>,
        nudge: f64,
    ) -> Result<(), OdeError> {
        let (centre, crossing) = (stop.state.clone(), constant_part(&stop.time));
        // A nudge that the time can hold exactly.
        let nudge = (crossing + nudge.abs().max(crossing.abs() * f64::EPSILON * 16.0)) - crossing;
        let mut tangent = centre.clone();
        rates(&stop.time, &centre, &mut tangent);
        let [behind, at, ahead] = [-nudge, 0.0, nudge].map(|by| {
            let moved = |k: usize| S::combination([(1.0, &centre.as_ref()[k]), (by, &tangent.as_ref()[k])]);
            let time = with_constant_part(stop.time.clone(), crossing + by);
            constant_part(&event(&time, &V::of(centre.as_ref().len(), moved)))
        });
        let is_straight = at.abs().max((ahead + behind).abs()) < 0.1 * (ahead - behind).abs();
        is_straight.then_some(()).ok_or(OdeError::Grazing(crossing))?;

        let (rate, (order, _)) = ((ahead - behind) / (2.0 * nudge), stop.time.dimensions());
        let mut delay = filled(&stop.time, 0.0);
        for iteration in 0..2 * order + 8 {
            let excess = with_constant_part(event(&stop.time, &stop.state), 0.0);
            let change = sum_norm(excess.as_numbers()) / rate.abs();
            if iteration > order && change <= CONVERGED * (sum_norm(delay.as_numbers()) + nudge / DIFFERENCE) {
                return Ok(());
            }
            delay = S::combination([(1.0, &delay), (-rate.recip(), &excess)]);
            let mut delayed = |share: &S, state: &V, out: &mut V| {
                rates(&with_constant_part(S::combination([(constant_part(share), &delay)]), crossing), state, out);
                out.as_mut().iter_mut().for_each(|rate| *rate = rate.times(&delay));
            };
            let end = self.max_step(f64::INFINITY).integrate_any(&mut delayed, [0.0, 1.0], &centre);
            stop.state = end.map_err(|_| OdeError::Grazing(crossing))?;
            stop.time = with_constant_part(delay.clone(), crossing);
        }
        Err(OdeError::Grazing(crossing))
    }
}
