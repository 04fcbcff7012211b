//! How much a set's process noise, and the measured error of its polynomials, widen a bound.

use nalgebra::Vector6;

use super::orbit_set::OrbitSet;
use crate::astro::{State, wrap_near};
use crate::estimate::{Dual, SPAN_SIGMAS};
use crate::split::{Miss, Patch, SAFETY, most_nonlinear};
use crate::taylor::{Shape, Supported, Taylor, map};

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// The error of the polynomials in position, km, as it was measured against plain numbers in the worst patch. It
    /// includes what a carried set inherited. Every bound is widened by twice its share of that error.
    ///
    /// It says nothing of a patch that has [failed](crate::split::Quality::Failed), nor of how true the dynamics are.
    pub fn polynomial_error(&self) -> f64 {
        let of = |patch: &Patch<O, 6, 6>| {
            let position = self.sensitive_state(patch)?.position;
            Some(position.map(|own| patch.error_along(own.gradient())).norm())
        };
        self.manifold.patches().iter().filter_map(of).fold(0.0, f64::max)
    }

    /// The state at the centre of a patch, with its derivatives by the set's coordinates; `None` if nothing widens the
    /// patch's bounds.
    pub(super) fn sensitive_state(&self, patch: &Patch<O, 6, 6>) -> Option<State<Dual>> {
        let is_widened = self.noise_root.is_some() || !patch.misses.is_empty();
        is_widened.then(|| self.coordinates.state(&Dual::variables(patch.map.each_ref().map(Taylor::value))))
    }

    /// The margin on a function that has this gradient by the set's coordinates.
    pub(super) fn margin(&self, patch: &Patch<O, 6, 6>, gradient: [f64; 6]) -> f64 {
        let sigma = self.noise_root.map_or(0.0, |root| root.tr_mul(&Vector6::from(gradient)).norm());
        SPAN_SIGMAS * sigma + SAFETY * patch.error_along(gradient)
    }

    /// The margins on some functions of the state.
    pub(super) fn margins<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        functions: impl Fn(&State<Dual>) -> [Dual; K],
    ) -> [f64; K] {
        let margins = |state| functions(&state).map(|function| self.margin(patch, function.gradient()));
        self.sensitive_state(patch).map_or([0.0; K], margins)
    }

    /// The margins for the truncation of `polynomials`, which are those `functions` of a patch's state. They are measured
    /// at the two corners where they are likely to be worst. `wraps` says which are angles.
    pub(super) fn truncation_of<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        polynomials: &[Taylor<O, 6>; K],
        functions: impl Fn(&State<Dual>) -> [Dual; K],
        wraps: [bool; K],
    ) -> [f64; K] {
        let (corner, _): ([f64; 6], _) = most_nonlinear(polynomials);
        let [one, other] = [corner, corner.map(|x| -x)].map(|corner| {
            let point = self.within(&patch.domain, &corner);
            let exact = functions(&self.coordinates.state(&map::evaluate(&patch.map, &point)).lift());
            let miss = Miss::between(map::evaluate(polynomials, &point), exact.map(|own| own.value())).of_map;
            std::array::from_fn::<_, K, _>(|k| if wraps[k] { wrap_near(miss[k], 0.0) } else { miss[k] })
        });
        // A corner that is no orbit gives NaN, which `max` passes over.
        std::array::from_fn(|k| SAFETY * one[k].abs().max(other[k].abs()).max(0.0))
    }

    /// The change of the coordinates that goes with one sigma of process noise along the orbit; `None` if there is none.
    /// It may be hundreds of km, and then bends with the orbit.
    pub(super) fn noise_along(&self) -> Option<Vector6<f64>> {
        let root = self.noise_root.filter(|_| self.coordinates.wraps(5))?;
        Some(root * root.row(5).transpose().try_normalize(0.0)?)
    }

    /// The margins for that bend, beyond those that are linear in the noise. `wraps` says which functions are angles.
    pub(super) fn bend_of<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        functions: impl Fn(&State<Dual>) -> [Dual; K],
        wraps: [bool; K],
    ) -> [f64; K] {
        let Some(along) = self.noise_along() else { return [0.0; K] };
        let centre = Vector6::from(patch.map.each_ref().map(Taylor::value));
        let [behind, own, ahead] = [-SPAN_SIGMAS, 0.0, SPAN_SIGMAS]
            .map(|sigmas| functions(&self.coordinates.state(&Dual::variables((centre + along * sigmas).into()))));
        std::array::from_fn(|k| {
            let linear = SPAN_SIGMAS * Vector6::from(own[k].gradient()).dot(&along).abs();
            let change = |end: &[Dual; K]| end[k].value() - own[k].value();
            let changes = [change(&behind), change(&ahead)].map(|x| if wraps[k] { wrap_near(x, 0.0) } else { x });
            (changes[0].abs().max(changes[1].abs()) - linear).max(0.0)
        })
    }

    /// The gradients of some functions of the state by the six unit Gaussians of process noise, at the centre of a
    /// patch; `None` if the set has no process noise.
    pub(crate) fn noise_slopes<const K: usize>(
        &self,
        patch: &Patch<O, 6, 6>,
        functions: impl Fn(&State<Dual>) -> [Dual; K],
    ) -> Option<[Vector6<f64>; K]> {
        let root = self.noise_root?;
        Some(functions(&self.sensitive_state(patch)?).map(|function| root.tr_mul(&Vector6::from(function.gradient()))))
    }
}
