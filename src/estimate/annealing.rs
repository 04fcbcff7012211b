//! Robust least squares by graduated non-convexity: Cauchy's loss, with a scale that shrinks stage by stage.

use nalgebra::DVector;

use super::error::IodError;
use super::least_squares::{Found, Linear, Lineariser};

/// Factor by which the scale of the loss shrinks from one stage to the next.
const COOLING: f64 = 5.0;
/// Most evaluations of the residuals in one stage.
const STAGE_BUDGET: usize = 7;
/// A stage ends when the next step would lower the loss by less than this fraction of the scale squared.
const SETTLED: f64 = 5e-3;

/// Cauchy's loss, `s² ln(1 + r²/s²)`: quadratic for residuals well under the scale `s`, and logarithmic beyond.
pub(crate) fn cauchy(residual: f64, scale: f64) -> f64 {
    scale * scale * (residual / scale).powi(2).ln_1p()
}

impl Linear {
    /// The reweighted least-squares problem whose gradient at this point is that of the [`cauchy`] loss.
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

    /// Minimises the loss from `point`, stage by stage. Fails only if the residuals at `point` are not finite.
    pub fn minimise(&self, mut point: DVector<f64>, linearise: Lineariser) -> Result<Found, IodError> {
        let mut linear = Some(linearise(&point)?).filter(Linear::is_finite).ok_or(IodError::NoOrbit)?;
        // Any scale above the largest residual acts as plain least squares, so start no higher.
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
