//! A local linear model of the true dynamics less a patch's polynomials, learnt from the orbits that a search has
//! already propagated.

use nalgebra::{Matrix6, Vector6};

/// Shortest step that updates the slope, km. Over a shorter one the difference would be the integrator's noise.
const LEAST_STEP: f64 = 1e-3;

/// An affine function of a patch's variables, which Broyden's update makes pass through the last two values.
#[derive(Clone, Copy, Default)]
pub(super) struct Secant {
    pub slope: Matrix6<f64>,
    /// The last point, and the value there.
    last: Option<(Vector6<f64>, Vector6<f64>)>,
}

impl Secant {
    /// The function at a point; zero before the first update.
    pub fn at(&self, point: &[f64; 6]) -> Vector6<f64> {
        self.last.map_or(Vector6::zeros(), |(last, value)| value + self.slope * (Vector6::from(*point) - last))
    }

    /// Adds the value at one more point. `shape` maps a step in the variables to the lengths, in km, that the value
    /// depends on; the slope changes as little as possible in that metric.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn six_orthogonal_steps_recover_an_affine_function() {
        let slope = Matrix6::from_fn(|i, j| ((i * 6 + j) as f64).sin());
        let function = |point: [f64; 6]| slope * Vector6::from(point) + Vector6::repeat(2.0);
        let (mut secant, shape) = (Secant::default(), Matrix6::from_diagonal(&Vector6::from_fn(|k, _| 1.0 + k as f64)));
        let corner = |steps: usize| std::array::from_fn(|k| f64::from(k < steps));
        for steps in 0..=6 {
            secant.update(corner(steps), function(corner(steps)), &shape);
            let before = corner(steps.saturating_sub(1));
            assert!((secant.at(&before) - function(before)).norm() < 1e-12);
        }
        assert!((secant.slope - slope).norm() < 1e-12);
    }

    #[test]
    fn a_step_within_the_noise_moves_the_value_but_not_the_slope() {
        let mut secant = Secant::default();
        secant.update([0.0; 6], Vector6::zeros(), &Matrix6::identity());
        secant.update([LEAST_STEP / 10.0; 6], Vector6::x(), &Matrix6::identity());
        assert_eq!(secant.at(&[1.0; 6]), Vector6::x());
    }
}
