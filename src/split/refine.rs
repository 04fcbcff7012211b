//! The splitting loop, which every manifold comes from.

use std::collections::BinaryHeap;

use super::gauge::{AnyGauge, Gauge};
use super::{AnyPatch, Cut, Domain, Manifold, Patch, Quality, Split};
use crate::taylor::any::is_finite;
use crate::taylor::{Shape, Supported};

/// When splitting stops, whatever the splitter says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most cuts that may lead to one domain.
    pub depth: usize,
    /// The most domains in a manifold.
    pub domains: usize,
}

impl Limits {
    /// At most `depth` cuts a domain, and `domains` domains.
    pub const fn new(depth: usize, domains: usize) -> Self {
        Self { depth, domains }
    }
}

/// 20 cuts and 512 domains.
impl Default for Limits {
    fn default() -> Self {
        Self::new(20, 512)
    }
}

/// What came of expanding a function over a part of a domain that was cut.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Expansion<Map> {
    /// The polynomials.
    Map(Map),
    /// There is no expansion here. The part keeps its parent's, marked [`Quality::Failed`].
    Failed,
    /// The part is of no interest, and is left out of the manifold.
    Pruned,
}

impl<Map, E> From<Result<Map, E>> for Expansion<Map> {
    fn from(result: Result<Map, E>) -> Self {
        result.map_or(Self::Failed, Self::Map)
    }
}

/// Gets a new part with its parent's polynomials restricted to it, and may give it misses.
type Expander<'a, P> = &'a mut dyn FnMut(&mut P) -> Expansion<<P as AnyPatch>::Map>;

impl<const O: usize, const N: usize, const M: usize> Manifold<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// The manifold of [`AnyGauge::refine`].
    pub(crate) fn refine_measured(
        start: &mut dyn Iterator<Item = Patch<O, N, M>>,
        gauge: &Gauge<O, N, M>,
        limits: Limits,
        expand: Expander<Patch<O, N, M>>,
    ) -> Self {
        gauge.refine(start, limits, expand).into_iter().collect()
    }

    /// The manifold of [`refine`].
    #[cfg(feature = "orbits")]
    pub(crate) fn refine_by(
        start: &mut dyn Iterator<Item = Patch<O, N, M>>,
        judge: &dyn Fn(&mut Patch<O, N, M>) -> Option<Split>,
        limits: Limits,
        expand: Expander<Patch<O, N, M>>,
    ) -> Self {
        refine(start, judge, limits, expand).into_iter().collect()
    }

    /// The patch that holds `domain`, restricted to it.
    pub fn restricted_to(&self, domain: &Domain<N>) -> Option<Patch<O, N, M>> {
        let patch = self.patch_at(&domain.centre())?;
        let further = domain.history().strip_prefix(patch.domain.history())?;
        Some(further.iter().fold(patch.clone(), |patch, &cut| patch.slice(cut)))
    }
}

/// Splits patches until `judge` accepts them all or a limit is reached, the worst first. It is compiled once for each
/// shape.
#[inline(never)]
pub(crate) fn refine<P: AnyPatch>(
    start: &mut dyn Iterator<Item = P>,
    judge: &dyn Fn(&mut P) -> Option<Split>,
    limits: Limits,
    expand: Expander<P>,
) -> Vec<P> {
    let mut work = Work { slots: Vec::new(), queue: BinaryHeap::new() };
    let judge = |patch: &mut P| if *patch.contents().1 == Quality::Failed { None } else { judge(patch) };
    let is_finite = |map: &P::Map| map.as_ref().iter().all(is_finite);
    for mut patch in start {
        if !is_finite(patch.components()) {
            *patch.contents().1 = Quality::Failed;
        }
        work.push(judge(&mut patch), patch);
    }
    let mut count = work.slots.len();
    while let Some((_, slot)) = work.queue.pop() {
        let Some((Some(Split { variable, parts, .. }), mut parent)) = work.slots[slot].take() else {
            continue;
        };
        let stop = if variable >= parent.variables() || parts < 2 {
            Some(Quality::Failed)
        } else if parent.history().len() >= limits.depth {
            Some(Quality::DepthLimit)
        } else {
            (count + usize::from(parts) - 1 > limits.domains).then_some(Quality::DomainLimit)
        };
        if let Some(reason) = stop {
            let (_, quality, _) = parent.contents();
            *quality = reason.max(*quality);
            work.slots[slot] = Some((None, parent));
            continue;
        }
        count -= 1;
        for index in 0..parts {
            let mut part = parent.slice(Cut { variable: variable as u16, parts, index });
            match expand(&mut part) {
                Expansion::Map(map) if is_finite(&map) => *part.contents().0 = map,
                Expansion::Pruned => continue,
                _ => *part.contents().1 = Quality::Failed,
            }
            count += 1;
            work.push(judge(&mut part), part);
        }
    }
    work.slots.into_iter().flatten().map(|(_, patch)| *patch).collect()
}

impl<P: AnyPatch> AnyGauge<'_, P> {
    /// Splits patches until it accepts them all or a limit is reached. Those that a limit stops are measured too.
    pub fn refine(&self, start: &mut dyn Iterator<Item = P>, limits: Limits, expand: Expander<P>) -> Vec<P> {
        let mut patches = refine(start, &|patch| self.verdict(patch), limits, expand);
        self.measure_inaccurate(&mut patches);
        patches
    }
}

/// The patches so far, and a queue of those that are to be cut.
struct Work<P> {
    slots: Vec<Option<(Option<Split>, Box<P>)>>,
    /// The bits of a positive `f64` sort as the number does.
    queue: BinaryHeap<(u64, usize)>,
}

impl<P> Work<P> {
    fn push(&mut self, verdict: Option<Split>, patch: P) {
        if let Some(split) = verdict {
            self.queue.push((split.excess.abs().to_bits(), self.slots.len()));
        }
        self.slots.push(Some((verdict, Box::new(patch))));
    }
}
