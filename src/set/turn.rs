//! Other axes for a box of six measurements, along which it splits into few domains.
//!
//! On a short arc the state is nonlinear in one or two combinations of the measurements, such as
//! the track's curvature. Narrowing one by a factor `k` takes up to `k⁶` domains if they are cut
//! along the measurements, and `k` if they are cut along the combination itself.

use nalgebra::{Matrix6, Vector6};

use super::reduction::natural_scales;
use crate::astro::State;
use crate::split::Domain;
use crate::taylor::{Shape, Supported, Taylor};

const PROJECTIONS: usize = 30;

/// Takes a point of the unit box to one of the least turned box that encloses it. The rows are
/// orthogonal, and the magnitudes in each sum to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Turn(Matrix6<f64>);

impl Turn {
    /// `None` unless the matrix is as described.
    pub fn new(matrix: Matrix6<f64>) -> Option<Self> {
        let products = matrix * matrix.transpose();
        let flaw = (products - Matrix6::from_diagonal(&products.diagonal())).norm()
            + matrix.abs().column_sum().add_scalar(-1.0).norm();
        (flaw < 1e-9).then_some(Self(matrix))
    }

    /// To the principal axes of the gradients of a state's top order, the most nonlinear first.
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

    pub fn inverse(&self) -> Matrix6<f64> {
        Matrix6::from_fn(|k, axis| self.0[(axis, k)] * self.stretch(axis).powi(2))
    }

    /// How many times longer an axis is than those of the unit box.
    pub fn stretch(&self, axis: usize) -> f64 {
        self.0.row(axis).norm().recip()
    }

    /// Whether a domain is proven to hold nothing of the unit box. Projecting from one to the other
    /// in turn finds the direction of the gap between them.
    pub fn misses(&self, domain: &Domain<6>) -> bool {
        let (inverse, centre, half) =
            (self.inverse(), Vector6::from(domain.centre()), Vector6::from(domain.half_width()));
        let mut inside = Vector6::zeros();
        (0..PROJECTIONS).any(|_| {
            let nearest = inverse * (self.0 * inside).sup(&(centre - half)).inf(&(centre + half));
            inside = nearest.map(|x| x.clamp(-1.0, 1.0));
            // Along the gap, the whole domain must lie beyond the box's farthest corner.
            let gap = nearest - inside;
            let slopes = inverse.tr_mul(&gap);
            slopes.dot(&centre) - slopes.abs().dot(&half) > (1.0 + 1e-9) * gap.abs().sum()
        })
    }

    /// By how much the range of a linear part over a domain exceeds, at each end, its range over
    /// what the domain holds of the unit box. Only the axes that were never cut are counted.
    pub fn overhang(&self, domain: &Domain<6>, gradient: [f64; 6]) -> f64 {
        let uncut = Vector6::from_fn(|axis, _| if domain.half_width()[axis] == 1.0 { gradient[axis] } else { 0.0 });
        let overhang = uncut.abs().sum() - self.0.tr_mul(&uncut).abs().sum();
        if overhang.is_finite() { overhang } else { 0.0 }
    }
}
