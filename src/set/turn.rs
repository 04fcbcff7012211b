//! The *turned axes* of a box of six measurements, along which it splits into few domains.
//!
//! On a short arc the state is nonlinear in only one or two combinations of six raw or regressed measurements, such as
//! the track's curvature. Narrowing one by a factor `k` takes up to `k⁶` domains if they are cut along the measurements
//! (hundreds, in practice), and `k` if they are cut along the combination itself. So the driver splits an enclosing box
//! along those combinations, and drops its parts outside the original box. The option `--measurement-axes` cuts along
//! the measurements, as the papers do.
//!
//! The set is still the original box: points, samples and moments refer to it. Bounds, and the search for a compatible
//! orbit, cover slightly more.

use nalgebra::{Matrix6, Vector6};

use super::reduction::natural_scales;
use crate::astro::State;
use crate::estimate::MAX_ITERATIONS;
use crate::split::Domain;
use crate::taylor::{Shape, Supported, Taylor};

/// The matrix that takes a point of the original unit box to the smallest turned box that encloses it. Its rows are
/// orthogonal, and the absolute values in each sum to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn(Matrix6<f64>);

impl Turn {
    /// `None` unless the rows are orthogonal and normalised in that way.
    pub fn new(matrix: Matrix6<f64>) -> Option<Self> {
        let products = matrix * matrix.transpose();
        let flaw = (products - Matrix6::from_diagonal(&products.diagonal())).norm()
            + matrix.abs().column_sum().add_scalar(-1.0).norm();
        (flaw < 1e-9).then_some(Self(matrix))
    }

    /// The turn to the principal axes of the gradients of a state's highest order, the most nonlinear first; `None` if
    /// that order is zero.
    pub fn of<const O: usize>(state: &[Taylor<O, 6>; 6]) -> Option<Self>
    where
        Shape<O, 6>: Supported,
    {
        let (scales, mut gram) = (natural_scales(&State::from(state.each_ref().map(Taylor::value))), Matrix6::zeros());
        for (component, scale) in state.iter().zip(&scales.diagonal()) {
            let top = (component - component.truncate(O - 1)) / *scale;
            let slopes: [_; 6] = std::array::from_fn(|variable| top.derivative(variable));
            for term in 0..Taylor::<O, 6>::LEN {
                let gradient = Vector6::from_fn(|variable, _| slopes[variable].coefficients()[term]);
                gram += gradient * gradient.transpose();
            }
        }
        let size = Some(gram.norm()).filter(|size: &f64| size.is_normal())?;
        let axes = (gram / size).try_svd(true, false, f64::EPSILON, 500)?.u?;
        Self::new(Matrix6::from_fn(|axis, k| axes[(k, axis)] / axes.column(axis).abs().sum()))
    }

    pub fn matrix(&self) -> &Matrix6<f64> {
        &self.0
    }

    /// The matrix from the turned box back to the original one.
    pub fn inverse(&self) -> Matrix6<f64> {
        Matrix6::from_fn(|k, axis| self.0[(axis, k)] * self.stretch(axis).powi(2))
    }

    /// The length of a turned axis, in half-widths of the original box.
    pub fn stretch(&self, axis: usize) -> f64 {
        self.0.row(axis).norm().recip()
    }

    /// Whether a domain of the turned box is proven to lie outside the original box. Alternating projections between
    /// the two find the normal of a separating plane.
    pub fn misses(&self, domain: &Domain<6>) -> bool {
        let (centre, half) = (Vector6::from(domain.centre()), Vector6::from(domain.half_width()));
        let (inverse, mut inside) = (self.inverse(), Vector6::zeros());
        (0..MAX_ITERATIONS).any(|_| {
            let nearest = inverse * (self.0 * inside).sup(&(centre - half)).inf(&(centre + half));
            inside = nearest.map(|x| x.clamp(-1.0, 1.0));
            // The plane separates them if, along the gap, the whole domain lies beyond the box's farthest corner.
            let gap = nearest - inside;
            let slopes = inverse.tr_mul(&gap);
            slopes.dot(&centre) - slopes.abs().dot(&half) > (1.0 + 1e-9) * gap.abs().sum()
        })
    }

    /// How far, at each end, the range of a linear function over a domain exceeds its range over the domain's part of
    /// the original box. Only axes that were never cut are counted, so this is an underestimate and is safe to take off
    /// a bound.
    pub fn overhang(&self, domain: &Domain<6>, gradient: [f64; 6]) -> f64 {
        let uncut = Vector6::from_fn(|axis, _| if domain.half_width()[axis] == 1.0 { gradient[axis] } else { 0.0 });
        let overhang = uncut.abs().sum() - self.0.tr_mul(&uncut).abs().sum();
        if overhang.is_finite() { overhang } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observe::Noise;
    use crate::split::Cut;

    /// Of a state that is nonlinear mostly in `x0 + 2 x1 - x2`.
    fn turn() -> Turn {
        let mut state = Taylor::<4, 6>::variables([7000.0, 0.0, 0.0, 0.0, 7.5, 0.0]);
        let x = Taylor::<4, 6>::variables([0.0; 6]);
        state[0] += (x[0] + x[1] * 2.0 - x[2]).powi(4);
        state[1] += (x[0] * 2.0 - x[1]).powi(4) * 0.1;
        Turn::of(&state).unwrap()
    }

    #[test]
    fn the_first_axis_is_the_nonlinear_combination() {
        let (turn, wanted) = (turn(), Vector6::new(1.0, 2.0, -1.0, 0.0, 0.0, 0.0).normalize());
        assert!(turn.matrix().row(0).transpose().normalize().dot(&wanted).abs() > 0.999);
        assert!((turn.inverse() * turn.matrix() - Matrix6::identity()).norm() < 1e-12);
        assert_eq!(Turn::of(&Taylor::<4, 6>::variables([1.0; 6])), None);
        assert_eq!(Turn::new(Matrix6::identity() * 0.5), None);
    }

    #[test]
    fn only_domains_without_a_point_of_the_box_are_missed() {
        let (turn, mut noise, mut missed) = (turn(), Noise::seeded(1), 0);
        // A third of the coordinates are on a face of the box.
        let mut draw = || Vector6::from_fn(|_, _| (3.0 * noise.uniform() - 1.5).clamp(-1.0, 1.0));
        let points: Vec<[f64; 6]> = (0..2000).map(|_| (turn.matrix() * draw()).into()).collect();
        for index in 0..64 {
            let cuts =
                vec![Cut { variable: 0, parts: 8, index: index / 8 }, Cut { variable: 1, parts: 8, index: index % 8 }];
            let domain: Domain<6> = cuts.try_into().unwrap();
            if turn.misses(&domain) {
                assert!(!points.iter().any(|point| domain.contains(point)), "{index}");
                missed += 1;
            }
        }
        assert!(missed >= 2, "{missed}");
    }

    #[test]
    fn the_overhang_leaves_the_range_over_the_original_box() {
        // The first variable of the original box, as a function of the turned ones, runs from -1 to 1.
        let gradient: Vector6<f64> = turn().inverse().row(0).transpose();
        let overhang = turn().overhang(&Domain::whole(), gradient.into());
        assert!(overhang > 0.1 && (gradient.abs().sum() - overhang - 1.0).abs() < 1e-12);
    }
}
