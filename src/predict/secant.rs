//! What the true dynamics add to a patch's polynomials near the orbits that they have carried.

use nalgebra::{Matrix6, Vector6};

/// Over a shorter step than this, km, a slope would be that of the integrator's noise.
const LEAST_STEP: f64 = 1e-3;

/// An affine function of the patch's variables, which Broyden's method fits to its last two values.
#[derive(Clone, Copy, Default)]
pub(super) struct Secant {
    pub slope: Matrix6<f64>,
    /// The last point, and the value there.
    last: Option<(Vector6<f64>, Vector6<f64>)>,
}

impl Secant {
    pub fn at(&self, point: &[f64; 6]) -> Vector6<f64> {
        self.last.map_or(Vector6::zeros(), |(last, value)| value + self.slope * (Vector6::from(*point) - last))
    }

    /// Takes in one more value. `shape` turns a step into the lengths, in km, that the value depends on.
    pub fn update(&mut self, point: [f64; 6], value: Vector6<f64>, shape: &Matrix6<f64>) {
        if let Some((last, _)) = self.last {
            let change = shape * (Vector6::from(point) - last);
            if change.norm() > LEAST_STEP {
                self.slope += (value - self.at(&point)) * shape.tr_mul(&change).transpose() / change.norm_squared();
            }
        }
        self.last = Some((point.into(), value));
    }
}
