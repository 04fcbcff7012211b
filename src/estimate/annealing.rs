//! Least squares that resists blunders: Cauchy's loss, at a scale that shrinks.

use nalgebra::DVector;

use super::error::IodError;
use super::least_squares::{Found, Linear, Lineariser};

/// Each stage's scale is this many times the next.
const COOLING: f64 = 5.0;
/// The most evaluations in a stage.
const STAGE_BUDGET: usize = 7;
/// A stage ends when a step gains less than this share of its scale squared.
const SETTLED: f64 = 5e-3;

/// The square of a residual while that is well under `scale`, and its logarithm beyond.
pub(crate) fn cauchy(residual: f64, scale: f64) -> f64 {
    scale * scale * (residual / scale).powi(2).ln_1p()
}

impl Linear {
    /// The least-squares problem that has the gradient of [`cauchy`] here.
    pub fn reweighted(&self, scale: f64) -> Self {
        let weights = self.residuals.map(|residual| (1.0 + (residual / scale).powi(2)).sqrt().recip());
        let mut jacobian = self.jacobian.clone();
        jacobian.column_iter_mut().for_each(|mut column| column.component_mul_assign(&weights));
        Self { residuals: self.residuals.component_mul(&weights), jacobian }
    }
}

/// The scales of the loss in the first stage and in the last, in sigmas.
#[derive(Clone, Copy)]
pub(crate) struct Annealing {
    first: f64,
    last: f64,
}

impl Annealing {
    pub fn between(first: f64, last: f64) -> Self {
        Self { first, last }
    }

    /// Fails only if the start itself has no finite residuals.
    pub fn minimise(&self, mut point: DVector<f64>, linearise: Lineariser) -> Result<Found, IodError> {
        let mut linear = Some(linearise(&point)?).filter(Linear::is_finite).ok_or(IodError::NoOrbit)?;
        // Above the largest residual, every scale is plain least squares.
        let (mut scale, mut converged) = (self.first.min(linear.residuals.amax()).max(self.last), false);
        loop {
            let cost = |linear: &Linear| linear.residuals.iter().map(|&residual| cauchy(residual, scale)).sum::<f64>();
            let (mut share, mut here, mut step) = (1.0, cost(&linear), None);
            for _ in 0..STAGE_BUDGET {
                let Some(full) = step.take().or_else(|| {
                    let system = linear.reweighted(scale).triangular();
                    converged = system.cost() < SETTLED * scale * scale;
                    system.step().filter(|_| !converged)
                }) else {
                    break;
                };
                let trial = &point + &full * share;
                match linearise(&trial).ok().filter(Linear::is_finite).map(|there| (cost(&there), there)) {
                    Some((less, there)) if less < here => {
                        (point, linear, here, share) = (trial, there, less, (3.0 * share).min(1.0))
                    }
                    _ => (step, share) = (Some(full), share / 4.0),
                }
            }
            if scale <= self.last {
                return Ok(Found { point, linear, converged });
            }
            scale = (scale / COOLING).max(self.last);
        }
    }
}
