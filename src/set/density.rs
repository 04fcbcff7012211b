//! How the variables of each kind of set are distributed. Its moments, its mixture and its samples by likelihood share
//! it.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use super::admissible::is_range;
use super::orbit_set::OrbitSet;
use super::valley::Histogram;
use crate::estimate::SPAN_SIGMAS;
use crate::split::Domain;
use crate::statistics::{Distribution, Marginal, Side, quadrature, upper_tail};
use crate::taylor::{Shape, Supported};

/// The distribution of one variable of a set's manifold, or of one ball's.
pub(super) enum Density<'a> {
    Plain(Distribution),
    AlongValley(Histogram<'a>),
}

impl Density<'_> {
    /// In proportion to the probability of a side.
    fn weight(&self, side: Side) -> f64 {
        match (self, side.ends()) {
            (Self::Plain(distribution), _) => distribution.probability(side),
            (Self::AlongValley(histogram), [from, to]) => histogram.weight_below(to) - histogram.weight_below(from),
        }
    }

    /// The distribution of a domain's own variable, given that it lies within this side.
    pub fn within(&self, side: Side, degree: usize) -> Marginal {
        match self {
            Self::Plain(distribution) => distribution.within(side, degree),
            Self::AlongValley(histogram) => {
                let of_cell = |(ends, density): ([f64; 2], f64)| {
                    let [from, to] = ends.map(|end| side.to_local(end));
                    let panels = ((to - from) / 2.0 * Marginal::panels(degree) as f64).ceil() as usize;
                    quadrature(from, to, panels).map(move |(x, weight)| (x, weight * density))
                };
                Marginal::of_points(&histogram.cells_within(side.ends()).flat_map(of_cell).collect::<Vec<_>>(), degree)
            }
        }
    }

    /// A draw from [that distribution](Self::within), given a uniform one from 0 to 1.
    pub fn draw_within(&self, side: Side, uniform: f64) -> f64 {
        let between = |[from, to]: [f64; 2]| from + uniform * (to - from);
        side.to_local(match *self {
            Self::Plain(Distribution::Uniform) => between(side.ends()),
            Self::Plain(Distribution::Gaussian { sigma }) => {
                let ends = side.ends_in(sigma);
                // Only the upper tail keeps its digits.
                let sign = if ends[0] + ends[1] < 0.0 { -1.0 } else { 1.0 };
                sign * sigma * SQRT_2 * erfc_inv(2.0 * between(ends.map(|end| upper_tail(sign * end))))
            }
            Self::AlongValley(ref histogram) => {
                histogram.quantile(between(side.ends().map(|end| histogram.weight_below(end))))
            }
        })
    }
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// The sigmas from the centre of the set's box, or of a ball, to its rim.
    pub(super) fn span(&self) -> f64 {
        self.likelihood.as_ref().map_or(SPAN_SIGMAS * self.stretch, |likelihood| likelihood.radius)
    }

    /// That of each variable. They are independent.
    pub(super) fn densities(&self) -> [Density<'_>; 6] {
        let gaussian = |span: f64| Density::Plain(Distribution::Gaussian { sigma: span.recip() });
        std::array::from_fn(|v| match &self.valley {
            Some(valley) if v == 0 => Density::AlongValley(valley.histogram(self.stretch)),
            Some(valley) => gaussian(valley.span(v) * self.stretch),
            None if self.is_admissible && is_range(v) => Density::Plain(Distribution::Uniform),
            None => gaussian(self.span() * self.turn.map_or(1.0, |turn| turn.stretch(v))),
        })
    }

    /// A weight in proportion to a domain's probability, and its sides in the variables of `densities`; `None` if it
    /// has no probability.
    pub(super) fn weighed(&self, domain: &Domain<6>, densities: &[Density; 6]) -> Option<(f64, [Side; 6])> {
        let in_ball = self.likelihood.as_ref().map(|likelihood| {
            let part = likelihood.part(domain);
            (likelihood.weights[part.ball], Side::of(&part.domain))
        });
        let (share, sides) = in_ball.unwrap_or_else(|| (1.0, Side::of(domain)));
        let weight = densities.iter().zip(sides).fold(share, |product, (density, side)| product * density.weight(side));
        (weight >= f64::MIN_POSITIVE).then_some((weight, sides))
    }
}
