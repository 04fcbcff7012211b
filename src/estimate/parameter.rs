//! What a fit estimates besides the state.

use std::sync::Arc;

use crate::astro::{Epoch, State};
use crate::dynamics::{Evidence, Multifidelity, Population, Variation};

/// An optional parameter is reported once the data reduce its sigma below this fraction of the a priori one.
const SEEN: f64 = 0.9;
/// Default step of a finite difference, in a priori sigmas. Elements are nearly linear in force coefficients, and a
/// long step keeps the difference well above the integrator's noise.
const STEP: f64 = 0.1;

/// Makes dynamics with one parameter set to a value.
pub(crate) type Apply<D> = Arc<dyn Fn(&D, f64) -> D + Send + Sync>;

/// The same change to the precise dynamics of a [`Multifidelity`].
pub(crate) fn in_precise<D: 'static, C: Clone>(apply: Apply<D>) -> Apply<Multifidelity<D, C>> {
    Arc::new(move |both, value| Multifidelity { precise: apply(&both.precise, value), cheap: both.cheap.clone() })
}

/// A named parameter with a Gaussian prior. A fit solves for its *extra*, `(value - mean) / sigma`.
#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    pub name: String,
    pub mean: f64,
    pub sigma: f64,
    /// If set, it is reported only where its estimate has a smaller sigma than this.
    pub reported_below: Option<f64>,
    /// Whether an estimate below zero calls for a warning.
    pub is_non_negative: bool,
    /// If set, the Gaussian is only wide enough for a search, and this is the true prior.
    pub population: Option<Population>,
    /// How the force that it scales changes in time.
    pub variation: Option<Variation>,
    /// Whether it widens the prediction of a set that was made without it: a *consider parameter*.
    pub is_considered: bool,
}

impl Unknown {
    pub fn new(name: impl Into<String>, mean: f64, sigma: f64) -> Self {
        let (name, population, variation) = (name.into(), None, None);
        Self {
            name,
            mean,
            sigma,
            reported_below: None,
            is_non_negative: false,
            population,
            variation,
            is_considered: false,
        }
    }

    /// With another Gaussian as its whole prior.
    pub fn with_prior(&self, mean: f64, sigma: f64) -> Self {
        let reported_below = self.reported_below.map(|limit| limit.min(SEEN * sigma));
        Self { mean, sigma, reported_below, population: None, ..self.clone() }
    }

    /// Its sigma before any measurement of it, for an object on the orbit through `state`.
    pub fn sigma_on(&self, state: &State) -> f64 {
        let prior = self.population.and_then(|own| own.prior(state, Evidence::default(), self.sigma));
        prior.map_or(self.sigma, |[_, sigma]| sigma)
    }

    /// Marks it to be reported only if the data reduce its sigma.
    pub fn optional(self) -> Self {
        Self { reported_below: Some(SEEN * self.sigma), ..self }
    }

    pub fn is_optional(&self) -> bool {
        self.reported_below.is_some()
    }

    /// The physical value at `extra` a priori sigmas from the mean.
    pub fn at(&self, extra: f64) -> f64 {
        self.mean + extra * self.sigma
    }

    /// The inverse of [`at`](Self::at).
    pub fn extra_at(&self, value: f64) -> f64 {
        (value - self.mean) / self.sigma
    }
}

/// How the orbit's derivative by a parameter of the dynamics is found.
#[derive(Clone, Copy, Default)]
pub(crate) struct Differencing {
    /// Step of the finite difference, in the parameter's unit.
    pub step: f64,
    /// Whether the partials depend on the parameter's value, so that every iteration must recompute them.
    pub is_curved: bool,
    /// Whether the effect may be nonlinear within one step, so that the difference must be central.
    pub is_central: bool,
    /// If set, it acts on an Earth orbit only between these instants.
    pub span: Option<[Epoch; 2]>,
    /// If set, it has no effect on an Earth orbit whose perigee radius is over this, km.
    pub ceiling: Option<f64>,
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

    /// Reports it only if the data reduce its sigma. It is still estimated, and widens the covariance.
    #[must_use]
    pub fn optional(mut self) -> Self {
        self.unknown = self.unknown.optional();
        self
    }

    /// Warns if its estimate is significantly negative. The estimate is not constrained.
    #[must_use]
    pub fn non_negative(mut self) -> Self {
        self.unknown.is_non_negative = true;
        self
    }

    /// Sets the step of its finite difference, which is a tenth of its sigma by default. A weak force needs a large
    /// step, or the integrator's noise swamps its effect.
    #[must_use]
    pub fn step(mut self, step: f64) -> Self {
        self.differencing.step = if step.is_normal() { step } else { self.differencing.step };
        self
    }

    /// The same parameter in the precise dynamics of a [`Multifidelity`], which best propagates a fit's set.
    pub fn of_precise<C: Clone>(self) -> Parameter<Multifidelity<D, C>>
    where
        D: 'static,
    {
        let Self { unknown, differencing, apply } = self;
        Parameter { unknown, differencing, apply: in_precise(apply) }
    }

    /// The dynamics with it set to a value.
    pub(crate) fn applied(&self, dynamics: &D, value: f64) -> D {
        (self.apply)(dynamics, value)
    }

    /// Limits its action to a time span, as for one knot of a process such as daily drag.
    #[cfg(feature = "job")]
    pub(crate) fn during(mut self, span: [Epoch; 2]) -> Self {
        self.differencing.span = Some(span);
        self
    }

    /// Limits its action to orbits whose perigee radius is under so many km, which spares the others an integration.
    #[cfg(feature = "job")]
    pub(crate) fn below(mut self, radius: f64) -> Self {
        self.differencing.ceiling = Some(radius);
        self
    }

    /// Assumes nothing about its effect: the partials are central differences, recomputed at every iteration.
    pub(crate) fn nonlinear(mut self) -> Self {
        self.differencing.is_central = true;
        self.curved()
    }

    /// Has its partials recomputed at every iteration.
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
