//! The settings of an integration, and its errors.

/// Why an integration did not end.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum OdeError {
    /// An argument cannot be used.
    #[error("{0}")]
    Invalid(&'static str),
    /// The state, its rates or the event has no finite value, or no expansion, at this time.
    #[error("the state, its rates or the event is not finite at the time {0}")]
    NotFinite(f64),
    /// The steps ran out, or shrank to nothing, at this time.
    #[error(
        "the integration stalls at the time {0}: the equations are singular or stiff there, the tolerance is too fine, or \
         the steps have run out"
    )]
    Stalled(f64),
    /// The event only touches zero at this time, or jumps across it, so the time is no smooth function of the variables.
    #[error("the event does not cross zero smoothly at the time {0}, so that time has no expansion")]
    Grazing(f64),
}

/// Dormand and Prince's method of order 8(5, 3), for a first-order system of any length and any scalar.
///
/// A polynomial takes the steps that its centre takes in `f64`, as long as those keep its first derivatives, and its
/// values over the unit box, within a thousand times the tolerance. Where they do not, as about an equilibrium, the steps
/// from there on hold both to a hundred times the tolerance. Where the rates branch, a polynomial follows its centre.
///
/// Nothing is allocated. The stack holds some 25 copies of the state, and 50 for an event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solver {
    pub(super) tolerance: f64,
    pub(super) absolute_tolerance: Option<f64>,
    pub(super) max_step: f64,
    pub(super) max_steps: usize,
}

/// A tolerance of 1e-12, and two million steps of any length.
impl Default for Solver {
    fn default() -> Self {
        Self { tolerance: 1e-12, absolute_tolerance: None, max_step: f64::INFINITY, max_steps: 2_000_000 }
    }
}

impl Solver {
    /// The error allowed in one step, relative to the size of each component.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The error that is always allowed in one step, however small a component is. By default it is the
    /// [`tolerance`](Self::tolerance), times the largest component at the start if that is under 1 and not zero. Lower it
    /// if a far smaller component matters.
    #[must_use]
    pub fn absolute_tolerance(self, tolerance: f64) -> Self {
        Self { absolute_tolerance: Some(tolerance), ..self }
    }

    /// The longest step, to a twentieth. A pulse in the rates, or in an event, that is much shorter than a step can be
    /// missed.
    #[must_use]
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// The number of steps after which an integration counts as stalled.
    #[must_use]
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Refuses settings that cannot be used, and times that are no finite distance from `from`.
    pub(super) fn check(&self, from: f64, times: &[f64]) -> Result<(), OdeError> {
        let is_positive = |own: f64| own > 0.0 && own.is_finite();
        if !(is_positive(self.tolerance) && self.absolute_tolerance.is_none_or(is_positive)) {
            Err(OdeError::Invalid("a tolerance must be a positive number"))
        } else if !is_positive(self.max_step.min(f64::MAX)) || self.max_step.is_nan() {
            Err(OdeError::Invalid("the longest step must be positive"))
        } else if !(from.is_finite() && times.iter().all(|time| (time - from).is_finite())) {
            Err(OdeError::Invalid("a time is not finite"))
        } else {
            Ok(())
        }
    }
}
