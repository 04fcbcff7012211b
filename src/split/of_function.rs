//! The manifold of a user's function.

use std::cell::RefCell;

use super::gauge::{Gauge, Miss};
use super::probes::{ALL_PROBES, FEW_PROBES};
use super::{AnyPatch, Cut, Domain, Expansion, Limits, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

impl<const O: usize, const N: usize, const M: usize> Manifold<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// Expands a function of the unit box's variables, splitting as needed.
    ///
    /// Each domain is measured at up to 80 points, by the constant parts of the function there. Where that is slow, use
    /// [`of_function_checked_by`](Self::of_function_checked_by).
    pub fn of_function(
        splitter: &impl Splitter,
        limits: Limits,
        function: impl Fn([Taylor<O, N>; N]) -> [Taylor<O, N>; M],
    ) -> Self {
        let plain = |point| function(Taylor::variables(point)).each_ref().map(Taylor::value);
        Self::of_function_checked_by(splitter, limits, &function, plain)
    }

    /// As [`of_function`](Self::of_function), measured against `plain`, which is the same function of numbers.
    ///
    /// ```
    /// use orbitset::split::{Ads, Limits, Manifold};
    /// use orbitset::taylor::Real;
    ///
    /// // Its expansion about zero is zero up to order 4.
    /// fn late<T: Real>([x, y]: [T; 2]) -> [T; 1] {
    ///     [x.powi(4) * y]
    /// }
    ///
    /// let manifold = Manifold::<4, 2, 1>::of_function_checked_by(&Ads::new([1e-3]), Limits::default(), late, late);
    /// assert!(manifold.is_accurate() && manifold.error()[0] < 1e-3);
    /// assert!((manifold.evaluate(&[1.0, 1.0]).unwrap()[0] - 1.0).abs() < 1e-3);
    /// ```
    pub fn of_function_checked_by(
        splitter: &impl Splitter,
        limits: Limits,
        function: impl Fn([Taylor<O, N>; N]) -> [Taylor<O, N>; M],
        plain: impl Fn([f64; N]) -> [f64; M],
    ) -> Self {
        let miss = |patch: &Patch<O, N, M>, point: &[f64; N]| {
            Miss::between(map::evaluate(&patch.map, point), plain(patch.domain.to_global(point)))
        };
        let judge = |map: &[Taylor<O, N>; M]| splitter.judge(map);
        let gauge = Gauge::new(&judge, &miss, ALL_PROBES);
        let whole = Patch::new(Domain::whole(), function(Domain::whole().variables()), Quality::Accurate);
        Self::refine_measured(&mut [whole].into_iter(), &gauge, limits, &mut |part| {
            Expansion::Map(function(part.domain.variables()))
        })
    }

    /// Splits patches until the splitter accepts them all or a limit is reached, the worst first.
    ///
    /// `expand` gets each new part with its parent's polynomials restricted to it, which an implicit function can start
    /// from. It is also given eight tiny parts of each domain, whose constant parts measure that domain's error.
    pub fn refine(
        start: impl IntoIterator<Item = Patch<O, N, M>>,
        splitter: &impl Splitter,
        limits: Limits,
        expand: impl FnMut(&Patch<O, N, M>) -> Expansion<[Taylor<O, N>; M]>,
    ) -> Self {
        let expand = RefCell::new(expand);
        let miss = |patch: &Patch<O, N, M>, point: &[f64; N]| {
            let speck = speck_at(patch, point);
            match expand.borrow_mut()(&speck) {
                Expansion::Map(exact) => Miss::between(values(&speck.map), values(&exact)),
                Expansion::Failed => Miss::UNDEFINED,
                Expansion::Pruned => Miss::NONE,
            }
        };
        let judge = |map: &[Taylor<O, N>; M]| splitter.judge(map);
        let gauge = Gauge::new(&judge, &miss, FEW_PROBES);
        Self::refine_measured(&mut start.into_iter(), &gauge, limits, &mut |part| expand.borrow_mut()(part))
    }

    /// The manifold of `function` applied to this one's values, split further where the result needs it. It is measured
    /// as in [`refine`](Self::refine), and its [error](Self::error) includes what this one's becomes.
    ///
    /// # Errors
    /// The first error of `function` on one of this manifold's own patches. One on a part that is cut from them only
    /// marks that part as [`Quality::Failed`].
    pub fn try_map<const K: usize, E>(
        &self,
        splitter: &impl Splitter,
        limits: Limits,
        mut function: impl FnMut(&Patch<O, N, M>) -> Result<[Taylor<O, N>; K], E>,
    ) -> Result<Manifold<O, N, K>, E> {
        let images =
            self.patches.iter().map(|patch| Ok(Patch::new(patch.domain.clone(), function(patch)?, patch.quality)));
        let images = images.collect::<Result<Vec<_>, E>>()?;
        let mut mapped = Manifold::refine(images, splitter, limits, |part| {
            self.restricted_to(&part.domain).map_or(Expansion::Failed, |source| function(&source).into())
        });
        for image in mapped.patches.iter_mut().filter(|image| image.quality != Quality::Failed) {
            let Some(source) = self.restricted_to(&image.domain) else { continue };
            for miss in &source.misses {
                let moved = Patch { map: std::array::from_fn(|k| source.map[k] + miss[k]), ..source.clone() };
                let change = function(&moved).map(|moved| Miss::between(values(&moved), values(&image.map)).of_map);
                image.add_misses(change.ok().filter(|change| change.iter().all(|x| x.is_finite())).as_slice());
            }
        }
        Ok(mapped)
    }
}

fn values<const O: usize, const N: usize, const M: usize>(map: &[Taylor<O, N>; M]) -> [f64; M]
where
    Shape<O, N>: Supported,
{
    map.each_ref().map(Taylor::value)
}

/// The smallest part of a patch that one cut of each variable gives, at a point in its variables.
fn speck_at<const O: usize, const N: usize, const M: usize>(patch: &Patch<O, N, M>, point: &[f64; N]) -> Patch<O, N, M>
where
    Shape<O, N>: Supported,
{
    let cut = |v: usize| Cut::holding(v as u16, u8::MAX, point[v]);
    (0..N).fold(patch.clone(), |part, v| part.slice(cut(v)))
}
