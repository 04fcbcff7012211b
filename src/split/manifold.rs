//! A function over the unit box, as one polynomial map a domain.

use super::misses::SAFETY;
use super::{AnyPatch, Cut, Patch, Quality};
use crate::sorting::Sorting;
use crate::taylor::{Interval, Shape, Supported, map};

/// A function as piecewise polynomials: patches that do not overlap. They tile the unit box, where each variable runs
/// from -1 to 1, unless some have been pruned (dropped).
///
/// ```
/// use orbitset::split::{Ads, Limits, Manifold};
/// use orbitset::taylor::Taylor;
///
/// let function = |[x]: [Taylor<5, 1>; 1]| [(x + 1.5).ln()];
/// let logarithm = Manifold::of_function(&Ads::new([1e-7]), Limits::default(), function);
/// assert!(logarithm.is_accurate() && logarithm.evaluate(&[-0.5]).unwrap()[0].abs() < 1e-6);
/// assert_eq!(logarithm.patches().iter().map(|patch| patch.domain.share()).sum::<f64>(), 1.0);
/// assert_eq!(logarithm.evaluate(&[2.0]), None);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Manifold<const ORDER: usize, const NVARS: usize, const M: usize>
where
    Shape<ORDER, NVARS>: Supported,
{
    /// Sorted by history, so that the descendants of a domain are consecutive.
    pub(super) patches: Vec<Patch<ORDER, NVARS, M>>,
}

impl<const O: usize, const N: usize, const M: usize> FromIterator<Patch<O, N, M>> for Manifold<O, N, M>
where
    Shape<O, N>: Supported,
{
    fn from_iter<I: IntoIterator<Item = Patch<O, N, M>>>(patches: I) -> Self {
        let mut patches: Vec<_> = patches.into_iter().collect();
        // Patches are large: this sort moves each of them once.
        patches.order_by(|a, b| a.domain.history().cmp(b.domain.history()));
        Self { patches }
    }
}

impl<const O: usize, const N: usize, const M: usize> Manifold<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// The patches.
    pub fn patches(&self) -> &[Patch<O, N, M>] {
        &self.patches
    }

    /// The quality of the worst patch.
    pub fn quality(&self) -> Quality {
        self.patches.iter().map(|patch| patch.quality).max().unwrap_or(Quality::Accurate)
    }

    /// Whether every patch met the tolerance, with no limit reached.
    pub fn is_accurate(&self) -> bool {
        self.quality() == Quality::Accurate
    }

    /// The patch that holds a point of the unit box.
    pub fn patch_at(&self, point: &[f64; N]) -> Option<&Patch<O, N, M>> {
        descend(&self.patches, *point).filter(|patch| patch.domain.contains(point))
    }

    /// The function at a point of the unit box; `None` where no patch holds it.
    pub fn evaluate(&self, point: &[f64; N]) -> Option<[f64; M]> {
        self.patch_at(point).map(|patch| map::evaluate(&patch.map, &patch.domain.to_local(point)))
    }

    /// The largest [error](Patch::error) of each component over the patches.
    pub fn error(&self) -> [f64; M] {
        self.patches.iter().map(Patch::error).fold([0.0; M], |a, b| std::array::from_fn(|k| a[k].max(b[k])))
    }

    /// A range for each component that holds all its values, widened by twice the [error](Patch::error); `None` if no
    /// patch is left.
    pub fn bounds(&self) -> Option<[Interval; M]> {
        let each = self.patches.iter().map(|patch| {
            let error = patch.error();
            std::array::from_fn::<_, M, _>(|k| patch.map[k].bounds().widened(SAFETY * error[k]))
        });
        each.reduce(|a, b| std::array::from_fn(|k| a[k].hull(b[k])))
    }

    /// Points drawn evenly from the patches, without end, and the function at each.
    /// `uniform` gives random numbers from 0 to 1.
    pub fn samples<'a>(
        &'a self,
        mut uniform: impl FnMut() -> f64 + 'a,
    ) -> impl Iterator<Item = ([f64; N], [f64; M])> + 'a {
        let mut total = 0.0;
        let running = self.patches.iter().map(|patch| {
            total += patch.domain.share();
            total
        });
        let ends: Vec<f64> = running.collect();
        std::iter::from_fn(move || {
            let share = uniform() * total;
            let patch = self.patches.get(ends.partition_point(|&end| end < share))?;
            let local = std::array::from_fn(|_| 2.0 * uniform() - 1.0);
            Some((patch.domain.to_global(&local), map::evaluate(&patch.map, &local)))
        })
    }

    /// The patches, whose domains must stay as they are.
    #[cfg(feature = "orbits")]
    pub(crate) fn patches_mut(&mut self) -> &mut [Patch<O, N, M>] {
        &mut self.patches
    }

    /// Prunes the patches that `keep` refuses.
    pub fn retain(&mut self, keep: impl FnMut(&Patch<O, N, M>) -> bool) {
        self.patches.retain(keep);
    }
}

/// Of patches that are sorted by history, the one that the cuts lead a point to. It need not hold the point.
pub(super) fn descend<P: AnyPatch>(mut candidates: &[P], mut point: P::Point) -> Option<&P> {
    for depth in 0.. {
        let Some(&cut) = candidates.first()?.history().get(depth) else { break };
        let local = &mut point.as_mut()[usize::from(cut.variable)];
        let cut = Cut::holding(cut.variable, cut.parts, *local);
        let (offset, scale) = cut.offset_and_scale();
        *local = (*local - offset) / scale;
        let start = candidates.partition_point(|p| p.history().get(depth) < Some(&cut));
        let end = candidates.partition_point(|p| p.history().get(depth) <= Some(&cut));
        candidates = &candidates[start..end];
    }
    candidates.first()
}
