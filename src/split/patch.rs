//! One domain's polynomials, and how well they hold.

use serde::{Deserialize, Serialize};

use super::misses::{Misses, WorstMisses};
use super::{Cut, Domain};
use crate::taylor::{AnyPolynomial, Row, Shape, Supported, Taylor, map};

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

/// What the splitting loop and the gauge ask of a patch, whose sizes may be known only at run time.
pub(crate) trait AnyPatch: Clone {
    type Component: AnyPolynomial;
    type Map: Row<Self::Component>;
    /// A number for each variable.
    type Point: Row<f64>;
    /// A number for each component.
    type Values: Row<f64>;

    fn history(&self) -> &[Cut];

    /// The domain's centre and half-widths.
    fn extent(&self) -> [Self::Point; 2];

    fn components(&self) -> &Self::Map;

    fn contents(&mut self) -> (&mut Self::Map, &mut Quality, &mut Misses<Self::Values>);

    /// The same polynomials over one slice of the domain.
    fn slice(&self, cut: Cut) -> Self;

    /// At a point in its own variables.
    fn values_at(&self, point: &Self::Point) -> Self::Values;

    fn variables(&self) -> usize {
        self.extent()[0].as_ref().len()
    }

    /// A point in its own variables, in the unit box.
    fn global(&self, point: &Self::Point) -> Self::Point {
        let [centre, half_width] = self.extent();
        Row::of(self.variables(), |v| centre.as_ref()[v] + half_width.as_ref()[v] * point.as_ref()[v])
    }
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
    pub(crate) misses: WorstMisses<M>,
}

impl<const O: usize, const N: usize, const M: usize> Patch<O, N, M>
where
    Shape<O, N>: Supported,
{
    /// A map over a domain.
    pub fn new(domain: Domain<N>, map: [Taylor<O, N>; M], quality: Quality) -> Self {
        Self { domain, map, quality, misses: WorstMisses::new() }
    }

    /// The patch of the first `K` components, which must be at most `M`.
    #[cfg(feature = "orbits")]
    pub(crate) fn head<const K: usize>(&self) -> Patch<O, N, K> {
        let misses = self.misses.iter().map(|miss| std::array::from_fn(|k| miss[k])).collect();
        Patch { domain: self.domain.clone(), map: std::array::from_fn(|k| self.map[k]), quality: self.quality, misses }
    }

    /// The error that was measured in each component: the root sum of squares of the worst misses, so at least the
    /// largest. It is zero if none was measured.
    pub fn error(&self) -> [f64; M] {
        std::array::from_fn(|k| self.error_along(std::array::from_fn(|j| f64::from(j == k))))
    }

    /// The error of a function that has this gradient by the components.
    pub(crate) fn error_along(&self, gradient: [f64; M]) -> f64 {
        self.misses.iter().fold(0.0, |sum, miss| dot(&gradient, miss).hypot(sum))
    }

    /// Adds the misses of a further source of error. `M` vectors with the same sums of products then replace them all,
    /// so that a manifold which is mapped again and again does not grow.
    pub(crate) fn add_misses(&mut self, more: &[[f64; M]]) {
        self.misses.extend_from_slice(more);
        if self.misses.len() > M {
            let rows = nalgebra::DMatrix::from_row_slice(self.misses.len(), M, self.misses.as_flattened()).qr().r();
            self.misses = rows.row_iter().map(|row| std::array::from_fn(|k| row[k])).collect();
        }
    }

    /// What the misses become under a function of the components, to first order about the patch's centre; `None` if the
    /// function has no finite value there.
    #[cfg(feature = "orbits")]
    pub(crate) fn misses_through(
        &self,
        function: impl Fn(&[Taylor<1, M>; M]) -> Option<[Taylor<1, M>; M]>,
    ) -> Option<WorstMisses<M>>
    where
        Shape<1, M>: Supported,
    {
        if self.misses.is_empty() {
            return Some(WorstMisses::new());
        }
        let image = function(&Taylor::<1, M>::variables(self.map.each_ref().map(Taylor::<O, N>::value)))?;
        let moved = |miss: &[f64; M]| image.map(|own| dot(&own.gradient(), miss));
        image.iter().all(Taylor::<1, M>::is_finite).then(|| self.misses.iter().map(moved).collect())
    }
}

impl<const O: usize, const N: usize, const M: usize> AnyPatch for Patch<O, N, M>
where
    Shape<O, N>: Supported,
{
    type Component = Taylor<O, N>;
    type Map = [Taylor<O, N>; M];
    type Point = [f64; N];
    type Values = [f64; M];

    fn history(&self) -> &[Cut] {
        self.domain.history()
    }

    fn extent(&self) -> [[f64; N]; 2] {
        [self.domain.centre(), self.domain.half_width()]
    }

    fn components(&self) -> &Self::Map {
        &self.map
    }

    fn contents(&mut self) -> (&mut Self::Map, &mut Quality, &mut WorstMisses<M>) {
        (&mut self.map, &mut self.quality, &mut self.misses)
    }

    fn slice(&self, cut: Cut) -> Self {
        Self {
            domain: self.domain.child(cut),
            map: cut.restrict(&self.map),
            quality: self.quality,
            misses: self.misses.clone(),
        }
    }

    fn values_at(&self, point: &[f64; N]) -> [f64; M] {
        map::evaluate(&self.map, point)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
