//! What a fit estimates besides the state.

use std::sync::Arc;

use crate::observe::Quantity;

type Apply<D> = Arc<dyn Fn(&D, f64) -> D + Send + Sync>;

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
    pub(super) name: String,
    pub(super) value: f64,
    pub(super) sigma: f64,
    pub(super) is_optional: bool,
    pub(super) apply: Apply<D>,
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
        Self { name: name.into(), value, sigma, is_optional: false, apply: Arc::new(apply) }
    }

    /// Reported only if the data say something about it. It still widens the covariance.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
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

pub(crate) struct Bias<O> {
    pub name: String,
    pub quantity: Quantity,
    pub sigma: f64,
    pub is_biased: Arc<dyn Fn(&O) -> bool + Send + Sync>,
}
