//! A manifold whose shape and number of components are chosen at run time, for the Python package. It is no part of the
//! Rust API.

use super::manifold::descend;
use super::misses::Misses;
use super::probes::ALL_PROBES;
use super::{Ads, AnyGauge, AnyMiss, AnyPatch, Cut, Expansion, Limits, Quality};
use crate::taylor::{AnyScalar, HeapTaylor};

/// As [`Patch`](super::Patch).
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the fields are those of `Patch` and its domain")]
pub struct HeapPatch {
    pub centre: Vec<f64>,
    pub half_width: Vec<f64>,
    pub map: Vec<HeapTaylor>,
    pub quality: Quality,
    history: Vec<Cut>,
    misses: Misses<Vec<f64>>,
}

impl HeapPatch {
    /// Polynomials of one shape, over the unit box.
    pub(crate) fn whole(map: Vec<HeapTaylor>) -> Self {
        let count = map.first().map_or(0, |first| first.dimensions().1);
        let (centre, half_width) = (vec![0.0; count], vec![1.0; count]);
        Self { centre, half_width, map, quality: Quality::Accurate, history: Vec::new(), misses: Misses::new() }
    }

    /// As [`Patch::error`](super::Patch::error).
    pub fn error(&self) -> Vec<f64> {
        (0..self.map.len()).map(|k| self.misses.iter().fold(0.0, |sum, miss| miss[k].hypot(sum))).collect()
    }
}

impl AnyPatch for HeapPatch {
    type Component = HeapTaylor;
    type Map = Vec<HeapTaylor>;
    type Point = Vec<f64>;
    type Values = Vec<f64>;

    fn history(&self) -> &[Cut] {
        &self.history
    }

    fn extent(&self) -> [Vec<f64>; 2] {
        [self.centre.clone(), self.half_width.clone()]
    }

    fn components(&self) -> &Vec<HeapTaylor> {
        &self.map
    }

    fn contents(&mut self) -> (&mut Vec<HeapTaylor>, &mut Quality, &mut Misses<Vec<f64>>) {
        (&mut self.map, &mut self.quality, &mut self.misses)
    }

    fn slice(&self, cut: Cut) -> Self {
        let [mut centre, mut half_width] = self.extent();
        cut.narrow(&mut centre, &mut half_width);
        let (map, history) = (cut.restrict(&self.map), [&self.history[..], &[cut]].concat());
        Self { centre, half_width, map, history, quality: self.quality, misses: self.misses.clone() }
    }

    fn values_at(&self, point: &Vec<f64>) -> Vec<f64> {
        HeapTaylor::evaluate_all(&self.map, point).collect()
    }

    fn variables(&self) -> usize {
        self.centre.len()
    }
}

/// As [`Manifold`](super::Manifold). Its methods are those of the same names there.
#[derive(Clone, Debug)]
pub struct HeapManifold {
    /// Sorted by history.
    patches: Vec<HeapPatch>,
}

#[expect(missing_docs, reason = "the methods are those of `Manifold`")]
impl HeapManifold {
    pub(crate) fn new(mut patches: Vec<HeapPatch>) -> Self {
        patches.sort_by(|a, b| a.history.cmp(&b.history));
        Self { patches }
    }

    /// The variables have the shape of `like`. Both functions always give the same number of components, and one or more.
    pub fn of_function_checked_by(
        (ads, limits): (&Ads, Limits),
        like: &HeapTaylor,
        function: &dyn Fn(&[HeapTaylor]) -> Vec<HeapTaylor>,
        plain: &dyn Fn(&[f64]) -> Vec<f64>,
    ) -> Self {
        let miss =
            |patch: &HeapPatch, point: &Vec<f64>| AnyMiss::between(patch.values_at(point), plain(&patch.global(point)));
        let judge = |map: &Vec<HeapTaylor>| ads.judge_any(map);
        let expand = |patch: &HeapPatch| {
            let variable = |v: usize| {
                let mut own = like.constant(patch.centre[v]);
                own.as_numbers_mut()[1 + v] = patch.half_width[v];
                own
            };
            function(&(0..patch.variables()).map(variable).collect::<Vec<_>>())
        };
        let whole = HeapPatch::whole(expand(&HeapPatch::whole(vec![like.clone()])));
        let gauge = AnyGauge::new(&judge, &miss, ALL_PROBES);
        Self::new(gauge.refine(&mut [whole].into_iter(), limits, &mut |part| Expansion::Map(expand(part))))
    }

    pub fn patches(&self) -> &[HeapPatch] {
        &self.patches
    }

    pub fn evaluate(&self, point: &[f64]) -> Option<Vec<f64>> {
        let is_inside = point.iter().all(|x| x.abs() <= 1.0 + 8.0 * f64::EPSILON);
        let patch = descend(&self.patches, point.to_vec()).filter(|_| is_inside)?;
        Some(patch.values_at(&(0..point.len()).map(|v| (point[v] - patch.centre[v]) / patch.half_width[v]).collect()))
    }
}
