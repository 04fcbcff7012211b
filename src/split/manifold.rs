//! A function over the unit box, as one polynomial map a domain.

use serde::{Deserialize, Serialize};

use super::gauge::{Misses, SAFETY};
use super::{Cut, Domain};
use crate::sorting::Sorting;
use crate::taylor::{Interval, Shape, Supported, Taylor, map};

/// Whether a patch met its tolerance, and if not, why splitting stopped. Worse is greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Quality {
    /// The splitter accepted it, and the error that was measured.
    Accurate,
    /// It has been cut as often as the limits allow.
    DepthLimit,
    /// The manifold has as many domains as the limits allow.
    DomainLimit,
    /// The function has no expansion at its centre; the map is that of a larger domain.
    Failed,
}

/// A map of `M` components over one domain, in that domain's own variables.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Patch<const ORDER: usize, const NVARS: usize, const M: usize>
where
    Shape<ORDER, NVARS>: Supported,
{
    /// Where the map holds.
    pub domain: Domain<NVARS>,
    /// The polynomials.
    pub map: [Taylor<ORDER, NVARS>; M],
    /// How well they hold.
    pub quality: Quality,
    /// The worst differences that were measured between the polynomials and the function. They are kept as vectors,
    /// since the errors of the components are correlated. Independent sources of error add further ones.
    pub(crate) misses: Misses<M>,
}

impl<const O: usize, const N: usize, const M: usize> Patch<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// A map over a domain.
    pub fn new(domain: Domain<N>, map: [Taylor<O, N>; M], quality: Quality) -> Self {
        Self { domain, map, quality, misses: Misses::new() }
    }

    /// The error that was measured in each component: the root sum of squares of the worst misses, so at least the
    /// largest. It is zero if none was measured.
    pub fn error(&self) -> [f64; M] {
        std::array::from_fn(|k| self.misses.iter().fold(0.0, |sum, miss| miss[k].hypot(sum)))
    }

    /// The patch of the first `K` components, which must be at most `M`.
    #[cfg(feature = "orbits")]
    pub(crate) fn head<const K: usize>(&self) -> Patch<O, N, K> {
        let misses = self.misses.iter().map(|miss| std::array::from_fn(|k| miss[k])).collect();
        Patch { domain: self.domain.clone(), map: std::array::from_fn(|k| self.map[k]), quality: self.quality, misses }
    }

    /// The same polynomials over one slice of the domain.
    pub(super) fn slice(&self, cut: Cut) -> Self {
        let (offset, scale) = cut.offset_and_scale();
        let map = std::array::from_fn(|k| self.map[k].rescale(cut.variable.into(), offset, scale));
        Self { domain: self.domain.child(cut), map, quality: self.quality, misses: self.misses.clone() }
    }
}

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
        let (mut candidates, mut local) = (self.patches.as_slice(), *point);
        for depth in 0.. {
            let Some(&cut) = candidates.first()?.domain.history().get(depth) else { break };
            let variable = usize::from(cut.variable);
            let cut = Cut::holding(cut.variable, cut.parts, local[variable]);
            let (offset, scale) = cut.offset_and_scale();
            local[variable] = (local[variable] - offset) / scale;
            let start = candidates.partition_point(|p| p.domain.history().get(depth) < Some(&cut));
            let end = candidates.partition_point(|p| p.domain.history().get(depth) <= Some(&cut));
            candidates = &candidates[start..end];
        }
        candidates.first().filter(|patch| patch.domain.contains(point))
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
