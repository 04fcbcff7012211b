//! The distribution of one variable, whole or across one side of a domain.

use std::f64::consts::SQRT_2;

use super::marginal::{Marginal, quadrature};
use crate::split::Domain;

/// How each variable is distributed. The variables are independent.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distribution {
    /// Normal about zero. Beyond -1 and 1, the patches on the rim of a manifold are extrapolated.
    Gaussian {
        /// The standard deviation: a third, if the box from -1 to 1 spans three sigmas each way.
        sigma: f64,
    },
    /// Uniform from -1 to 1.
    Uniform,
}

/// The extent of a domain in one variable.
#[derive(Clone, Copy)]
pub(crate) struct Side {
    centre: f64,
    half_width: f64,
}

impl Side {
    pub fn of<const N: usize>(domain: &Domain<N>) -> [Self; N] {
        std::array::from_fn(|v| Self { centre: domain.centre()[v], half_width: domain.half_width()[v] })
    }

    /// Its ends, in the unit box.
    pub fn ends(self) -> [f64; 2] {
        [self.centre - self.half_width, self.centre + self.half_width]
    }

    /// Its ends in sigmas. One on the rim of the box takes in the tail beyond it.
    pub fn ends_in(self, sigma: f64) -> [f64; 2] {
        let [from, to] = self.ends();
        let is_rim = |end: f64| end > 1.0 - self.half_width;
        [if is_rim(-from) { -f64::INFINITY } else { from / sigma }, if is_rim(to) { f64::INFINITY } else { to / sigma }]
    }

    /// A value of the unit box's variable, in the domain's own.
    pub fn to_local(self, x: f64) -> f64 {
        (x - self.centre) / self.half_width
    }
}

/// The probability that a unit Gaussian exceeds `z`.
pub(crate) fn upper_tail(z: f64) -> f64 {
    libm::erfc(z / SQRT_2) / 2.0
}

impl Distribution {
    /// Gaussian with a sigma of 1.
    pub const STANDARD_NORMAL: Self = Self::Gaussian { sigma: 1.0 };

    /// The probability of a side.
    pub(crate) fn probability(self, side: Side) -> f64 {
        let Self::Gaussian { sigma } = self else { return side.half_width };
        let [from, to] = side.ends_in(sigma);
        // Only the upper tail keeps its digits.
        if from + to < 0.0 { upper_tail(-to) - upper_tail(-from) } else { upper_tail(from) - upper_tail(to) }
    }

    /// Hermite's or Legendre's polynomials.
    pub(super) fn whole(self, degree: usize) -> Marginal {
        match self {
            Self::Gaussian { sigma } => Marginal::even(degree, |j| sigma * j.sqrt()),
            Self::Uniform => Marginal::even(degree, |j| j / (4.0 * j * j - 1.0).sqrt()),
        }
    }

    /// The distribution of a domain's own variable, given that it lies within this side.
    pub(crate) fn within(self, side: Side, degree: usize) -> Marginal {
        /// Sigmas past the peak of a Gaussian times a polynomial, beyond which that is lost in rounding.
        const NEGLIGIBLE_SIGMAS: f64 = 9.0;
        let sigma = match self {
            Self::Gaussian { sigma } if side.half_width < 1.0 => sigma,
            _ => return self.whole(degree),
        };
        let [from, to] = side.ends_in(sigma);
        let innermost = from.max(-to).max(0.0);
        let reach = innermost.hypot(2.0 * (degree as f64).sqrt() + NEGLIGIBLE_SIGMAS);
        let nodes = quadrature(from.max(-reach), to.min(reach), Marginal::panels(degree));
        let weighted =
            |(z, weight): (f64, f64)| (side.to_local(z * sigma), weight * ((innermost.powi(2) - z * z) / 2.0).exp());
        Marginal::of_points(&nodes.map(weighted).collect::<Vec<_>>(), degree)
    }
}
