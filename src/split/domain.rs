//! A part of the unit box, known by the cuts that made it.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::taylor::calculus::rescale;
use crate::taylor::{AnyPolynomial, Row, Shape, Supported, Taylor};

/// One step in a domain's history: part `index` of `parts` equal slices across `variable`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cut {
    /// The variable that was cut across.
    pub variable: u16,
    /// The number of slices.
    pub parts: u8,
    /// The slice, from 0 at the lower end.
    pub index: u8,
}

impl Cut {
    /// The slice that holds the value `at` of the variable.
    pub(super) fn holding(variable: u16, parts: u8, at: f64) -> Self {
        Self { variable, parts, index: (((at + 1.0) / 2.0 * f64::from(parts)) as u8).min(parts - 1) }
    }

    /// The slice's centre and half-width, in the variables of the domain that was cut.
    pub(super) fn offset_and_scale(self) -> (f64, f64) {
        let parts = f64::from(self.parts);
        ((2.0 * f64::from(self.index) + 1.0 - parts) / parts, 1.0 / parts)
    }

    /// Some polynomials of the domain that was cut, in the variables of the slice.
    pub(super) fn restrict<P: AnyPolynomial, M: Row<P>>(self, map: &M) -> M {
        let ((offset, scale), map) = (self.offset_and_scale(), map.as_ref());
        M::of(map.len(), |k| rescale(&map[k], self.variable.into(), offset, scale))
    }

    /// Narrows a domain's centre and half-widths to the slice.
    pub(super) fn narrow(self, centre: &mut [f64], half_width: &mut [f64]) {
        let ((offset, scale), v) = (self.offset_and_scale(), usize::from(self.variable));
        centre[v] += offset * half_width[v];
        half_width[v] *= scale;
    }
}

/// A box inside the unit box of `N` variables. Its own variables run from -1 to 1 across it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Cut>", into = "Vec<Cut>")]
pub struct Domain<const N: usize> {
    centre: [f64; N],
    half_width: [f64; N],
    history: SmallVec<[Cut; 16]>,
}

impl<const N: usize> Domain<N> {
    /// The unit box itself.
    pub fn whole() -> Self {
        Self { centre: [0.0; N], half_width: [1.0; N], history: SmallVec::new() }
    }

    /// The centre, in the unit box.
    pub fn centre(&self) -> [f64; N] {
        self.centre
    }

    /// Half the length of each side.
    pub fn half_width(&self) -> [f64; N] {
        self.half_width
    }

    /// The cuts that made this domain, oldest first.
    pub fn history(&self) -> &[Cut] {
        &self.history
    }

    /// The share of the unit box that this domain fills.
    pub fn share(&self) -> f64 {
        self.half_width.iter().product()
    }

    /// A point of the unit box in this domain's own variables.
    pub fn to_local(&self, point: &[f64; N]) -> [f64; N] {
        std::array::from_fn(|v| (point[v] - self.centre[v]) / self.half_width[v])
    }

    /// A point given in this domain's own variables, in the unit box.
    pub fn to_global(&self, local: &[f64; N]) -> [f64; N] {
        std::array::from_fn(|v| self.centre[v] + self.half_width[v] * local[v])
    }

    /// Whether a point of the unit box is in this domain or, to rounding, on its boundary.
    pub fn contains(&self, point: &[f64; N]) -> bool {
        (0..N).all(|v| (point[v] - self.centre[v]).abs() <= self.half_width[v] + 8.0 * f64::EPSILON)
    }

    /// The unit box's variables, as polynomials in this domain's own.
    pub fn variables<const O: usize>(&self) -> [Taylor<O, N>; N]
    where
        Shape<O, N>: Supported,
    {
        std::array::from_fn(|v| Taylor::variable(v) * self.half_width[v] + self.centre[v])
    }

    pub(super) fn child(&self, cut: Cut) -> Self {
        let mut child = self.clone();
        cut.narrow(&mut child.centre, &mut child.half_width);
        child.history.push(cut);
        child
    }

    pub(super) fn from_history(history: &[Cut]) -> Self {
        history.iter().fold(Self::whole(), |domain, &cut| domain.child(cut))
    }
}

impl<const N: usize> TryFrom<Vec<Cut>> for Domain<N> {
    type Error = String;

    fn try_from(history: Vec<Cut>) -> Result<Self, String> {
        match history.iter().find(|cut| usize::from(cut.variable) >= N || cut.index >= cut.parts) {
            Some(cut) => Err(format!("{cut:?} is no cut of a box in {N} variables")),
            None => Ok(Self::from_history(&history)),
        }
    }
}

impl<const N: usize> From<Domain<N>> for Vec<Cut> {
    fn from(domain: Domain<N>) -> Self {
        domain.history.into_vec()
    }
}
