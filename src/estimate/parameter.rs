//! What a fit estimates besides the state.

use std::sync::Arc;

use crate::astro::Epoch;
use crate::dynamics::Multifidelity;

/// An optional parameter counts as seen once the data have cut its sigma to this share.
const SEEN: f64 = 0.9;
/// The default step of a finite difference, in prior sigmas. Elements are nearly linear in force
/// coefficients, and a long step drowns the integrator's noise.
const STEP: f64 = 0.1;

/// Makes dynamics with one parameter set to a value.
pub(super) type Apply<D> = Arc<dyn Fn(&D, f64) -> D + Send + Sync>;

/// A named number with a Gaussian prior. A fit's variable for it, its extra, is in sigmas from the mean.
#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    pub name: String,
    pub mean: f64,
    pub sigma: f64,
    /// If set, it is reported only where its estimate has a smaller sigma than this.
    pub reported_below: Option<f64>,
    /// Whether an estimate below zero calls for a warning.
    pub is_non_negative: bool,
}

impl Unknown {
    pub fn new(name: impl Into<String>, mean: f64, sigma: f64) -> Self {
        Self { name: name.into(), mean, sigma, reported_below: None, is_non_negative: false }
    }

    /// Reported only if the data say something about it.
    pub fn optional(self) -> Self {
        Self { reported_below: Some(SEEN * self.sigma), ..self }
    }

    pub fn is_optional(&self) -> bool {
        self.reported_below.is_some()
    }

    pub fn at(&self, extra: f64) -> f64 {
        self.mean + extra * self.sigma
    }

    pub fn extra_at(&self, value: f64) -> f64 {
        (value - self.mean) / self.sigma
    }
}

/// How the orbit's derivative by a parameter of the dynamics is found.
#[derive(Clone, Copy, Default)]
pub(crate) struct Differencing {
    /// Of its finite difference, in its own unit.
    pub step: f64,
    /// Whether its effect changes with its value, so that no step of a fit can use the slopes of another.
    pub is_curved: bool,
    /// Whether it may bend within one step, so that its difference must be central.
    pub is_central: bool,
    /// If set, it acts on an Earth orbit only between these instants.
    pub span: Option<[Epoch; 2]>,
}

impl Differencing {
    pub fn acts_within(&self, [first, last]: [Epoch; 2]) -> bool {
        self.span.is_none_or(|[start, end]| start < last && first < end)
    }
}

/// A number in the dynamics that a fit estimates, such as a drag coefficient.
///
/// ```
/// use orbitset::dynamics::{Numerical, forces::Drag};
/// use orbitset::fit::Parameter;
///
/// let cd = Parameter::new("cd", 2.2, 4.4, |model: &Numerical, cd| {
///     model.clone().map_force(|mut forces| {
///         forces.0.drag = Some(Drag::new(cd, 0.01));
///         forces
///     })
/// });
/// ```
pub struct Parameter<D> {
    pub(crate) unknown: Unknown,
    pub(super) differencing: Differencing,
    pub(super) apply: Apply<D>,
}

impl<D> Clone for Parameter<D> {
    fn clone(&self) -> Self {
        Self { unknown: self.unknown.clone(), apply: self.apply.clone(), ..*self }
    }
}

impl<D> Parameter<D> {
    /// `apply` makes dynamics with the parameter set to a value. Its prior is a Gaussian about
    /// `value`, which must be what the dynamics have now.
    pub fn new(
        name: impl Into<String>,
        value: f64,
        sigma: f64,
        apply: impl Fn(&D, f64) -> D + Send + Sync + 'static,
    ) -> Self {
        let differencing = Differencing { step: STEP * sigma, ..Differencing::default() };
        Self { unknown: Unknown::new(name, value, sigma), differencing, apply: Arc::new(apply) }
    }

    /// Reported only if the data say something about it. It still widens the covariance.
    #[must_use]
    pub fn optional(mut self) -> Self {
        self.unknown = self.unknown.optional();
        self
    }

    /// With a warning if its estimate is negative beyond doubt. The estimate is not held back.
    #[must_use]
    pub fn non_negative(mut self) -> Self {
        self.unknown.is_non_negative = true;
        self
    }

    /// With its effect found from a change of this size, in place of a tenth of its sigma. A weak force
    /// needs a large one, or the integrator's noise passes for its effect.
    #[must_use]
    pub fn step(mut self, step: f64) -> Self {
        self.differencing.step = if step.is_normal() { step } else { self.differencing.step };
        self
    }

    /// The same parameter in the precise half of a [`Multifidelity`], which is how a fit's set is best carried.
    pub fn of_precise<C: Clone>(self) -> Parameter<Multifidelity<D, C>>
    where
        D: 'static,
    {
        let Self { unknown, differencing, apply } = self;
        let apply = move |both: &Multifidelity<D, C>, value| Multifidelity {
            precise: apply(&both.precise, value),
            cheap: both.cheap.clone(),
        };
        Parameter { unknown, differencing, apply: Arc::new(apply) }
    }

    /// Acting only between two instants, as one knot of a process in time does.
    #[cfg(feature = "job")]
    pub(crate) fn during(mut self, span: [Epoch; 2]) -> Self {
        self.differencing.span = Some(span);
        self
    }

    /// For one of whose effect nothing is known.
    #[cfg(feature = "job")]
    pub(crate) fn nonlinear(mut self) -> Self {
        self.differencing.is_central = true;
        self.curved()
    }

    pub(crate) fn curved(mut self) -> Self {
        self.differencing.is_curved = true;
        self
    }
}

/// An estimated parameter or bias, in its own unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ParameterEstimate {
    /// The name that it was given.
    pub name: String,
    /// The estimate.
    pub value: f64,
    /// Its standard deviation.
    pub sigma: f64,
}
