//! Undoing cuts that are no longer needed (Fossà et al., *A multifidelity approach to robust orbit
//! determination*, section 2.5).

use super::gauge::{Gauge, Miss};
use super::misses::worst_of;
use super::probes::ALL_PROBES;
use super::{Domain, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

impl<const O: usize, const N: usize, const M: usize> Manifold<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// Joins every complete family of sibling patches whose parent the splitter accepts, again and again. The parent is
    /// the middle sibling, stretched (Fossà et al., *A multifidelity approach to robust orbit determination*, Eq. 12).
    ///
    /// The paper judges the stretched polynomial alone, which cannot see what only an outer sibling holds. Here it is
    /// also measured against the siblings, and their [errors](Patch::error) add to its own.
    #[must_use]
    pub fn merge(self, splitter: &impl Splitter) -> Self {
        self.merge_by(&|parent, family| {
            let miss = |parent: &Patch<O, N, M>, point: &[f64; N]| {
                let global = parent.domain.to_global(point);
                family.iter().find(|sibling| sibling.domain.contains(&global)).map_or(Miss::UNDEFINED, |sibling| {
                    let truth = map::evaluate(&sibling.map, &sibling.domain.to_local(&global));
                    Miss::between(map::evaluate(&parent.map, point), truth)
                })
            };
            let judge = |map: &[Taylor<O, N>; M]| splitter.judge(map);
            let gauge = Gauge::new(&judge, &miss, ALL_PROBES);
            let is_accepted = gauge.verdict(parent).is_none();
            parent.add_misses(&worst_of(family.iter().flat_map(|sibling| &sibling.misses).copied()));
            is_accepted
        })
    }

    /// The same, where `accepts` measures a parent, given its family.
    pub(crate) fn merge_by(self, accepts: &dyn Fn(&mut Patch<O, N, M>, &[Patch<O, N, M>]) -> bool) -> Self {
        let mut patches = Vec::with_capacity(self.patches.len());
        for patch in self.patches {
            patches.push(patch);
            while let Some((first, mut parent)) = parent_of_last(&patches) {
                if !accepts(&mut parent, &patches[first..]) {
                    break;
                }
                patches.truncate(first);
                patches.push(parent);
            }
        }
        Self { patches }
    }
}

/// If the list ends in a whole family of accurate patches: where that starts, and the parent.
fn parent_of_last<const O: usize, const N: usize, const M: usize>(
    patches: &[Patch<O, N, M>],
) -> Option<(usize, Patch<O, N, M>)>
where
    Shape<O, N>: Supported,
{
    let (cut, ancestry) = patches.last()?.domain.history().split_last()?;
    let (parts, variable) = (usize::from(cut.parts), usize::from(cut.variable));
    let family = &patches[patches.len().checked_sub(parts)?..];
    let is_sibling =
        |patch: &Patch<O, N, M>| patch.domain.history().split_last().is_some_and(|(_, rest)| rest == ancestry);
    if !family.iter().all(|patch| is_sibling(patch) && patch.quality == Quality::Accurate) {
        return None;
    }
    let (middle, domain) = (&family[parts / 2], Domain::from_history(ancestry));
    let (offset, scale) = middle.domain.history().last()?.offset_and_scale();
    let stretched: [_; M] = std::array::from_fn(|k| middle.map[k].rescale(variable, -offset / scale, 1.0 / scale));
    Some((patches.len() - parts, Patch::new(domain, stretched, Quality::Accurate)))
}
