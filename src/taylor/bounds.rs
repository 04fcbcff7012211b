//! The range of a polynomial over the box where every variable runs from -1 to 1.

use serde::{Deserialize, Serialize};

use super::any::{AnyPolynomial, constant_part, is_finite};
use super::calculus::{derivative, rescale};
use super::reduce::sum_in_lanes;
use super::{Shape, Supported, Taylor};

/// The most times that [`Taylor::tight_bounds`] halves a box.
const MAX_HALVINGS: usize = 14;

/// A closed range of numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    /// The least value.
    pub lower: f64,
    /// The greatest value.
    pub upper: f64,
}

impl Interval {
    /// All numbers.
    pub const EVERYTHING: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Whether `value` is in the range, ends included.
    pub fn contains(&self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    /// `upper - lower`.
    pub fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// The least range that holds both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }

    /// With a margin on each side.
    pub(crate) fn widened(self, margin: f64) -> Self {
        Self { lower: self.lower - margin, upper: self.upper + margin }
    }

    /// The part of this range that is in another. It is reversed if there is none.
    #[cfg(feature = "orbits")]
    pub(crate) fn clipped(self, to: Self) -> Self {
        Self { lower: self.lower.max(to.lower), upper: self.upper.min(to.upper) }
    }
}

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// A range that holds every value over the unit box, where each variable runs from -1 to 1, found term by term. It
    /// is exact for an affine polynomial, and [`Interval::EVERYTHING`] if a coefficient is NaN.
    ///
    /// ```
    /// use orbitset::taylor::Taylor;
    ///
    /// let [x, y] = Taylor::<3, 2>::variables([0.0, 0.0]);
    /// let bounds = (x * 2.0 + y * y).bounds();
    /// assert_eq!((bounds.lower, bounds.upper), (-2.0, 3.0));
    /// ```
    pub fn bounds(&self) -> Interval {
        by_terms(self)
    }

    /// A narrower range than [`bounds`](Self::bounds), by branch and bound, at many times the cost.
    ///
    /// Each end is within `tolerance` of the true extreme, unless 14 halvings of the box do not
    /// settle it. Even then the range holds every value, up to rounding.
    ///
    /// ```
    /// use orbitset::taylor::Taylor;
    ///
    /// // The least value is -1/4, at x = 1/2.
    /// let [x] = Taylor::<3, 1>::variables([0.0]);
    /// let parabola = x * x - x;
    /// assert_eq!(parabola.bounds().lower, -1.0);
    /// assert!((parabola.tight_bounds(1e-3).lower + 0.25).abs() <= 1e-3);
    /// ```
    pub fn tight_bounds(&self, tolerance: f64) -> Interval {
        by_halving(self, tolerance)
    }

    /// A range that holds every value over the unit ball.
    #[cfg(feature = "orbits")]
    pub(crate) fn ball_bounds(&self) -> Interval {
        // A monomial peaks where the square of each variable is its share of the degree: at `Π e^(e / 2) / d^(d / 2)`.
        let root_powers: [f64; O] = std::array::from_fn(|k| ((k + 1) as f64).powi(k as i32 + 1).sqrt());
        let root_power = |exponent: usize| root_powers[exponent.saturating_sub(1)];
        let mut higher = Self::default();
        for degree in 2..=O {
            let (block, scale) = (super::monomials::block::<O, N>(degree), root_power(degree).recip());
            let terms = self.coefficients()[block.clone()].iter().zip(&Self::exponents()[block.clone()]);
            for (own, (c, exponents)) in higher.coefficients_mut()[block].iter_mut().zip(terms) {
                *own = exponents.iter().fold(c * scale, |peak, &e| peak * root_power(e.into()));
            }
        }
        let higher = higher.bounds();
        let linear = self.gradient().iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        Interval { lower: self.value() - linear + higher.lower, upper: self.value() + linear + higher.upper }
    }
}

#[inline]
pub(super) fn by_terms(polynomial: &impl AnyPolynomial) -> Interval {
    let (coefficients, masks) = (&polynomial.as_numbers()[1..], &polynomial.sign_changes()[1..]);
    // A term runs between its coefficient and either the negative of that, or zero.
    let other_end = |c: f64, mask: u64| f64::from_bits((-c).to_bits() & mask);
    let below =
        sum_in_lanes(coefficients, masks, |c, mask| if c < other_end(c, mask) { c } else { other_end(c, mask) });
    let above =
        sum_in_lanes(coefficients, masks, |c, mask| if other_end(c, mask) > c { other_end(c, mask) } else { c });
    let bounds = Interval { lower: constant_part(polynomial) + below, upper: constant_part(polynomial) + above };
    if bounds.lower <= bounds.upper { bounds } else { Interval::EVERYTHING }
}

pub(super) fn by_halving<P: AnyPolynomial>(polynomial: &P, tolerance: f64) -> Interval {
    if !is_finite(polynomial) {
        return Interval::EVERYTHING;
    }
    let lowest = |own: P| least(&mut constant_part(&own), own, tolerance, MAX_HALVINGS);
    Interval { lower: lowest(polynomial.clone()), upper: -lowest(P::combination([(-1.0, polynomial)])) }
}

/// A lower bound. `reached` is the least value that is known to be taken.
fn least<P: AnyPolynomial>(reached: &mut f64, mut polynomial: P, tolerance: f64, halvings: usize) -> f64 {
    let mut widest = (0, 0.0);
    for variable in 0..polynomial.dimensions().1 {
        // Where the slope keeps its sign, the least value is on one face.
        match by_terms(&derivative(&polynomial, variable)) {
            slope if slope.lower >= 0.0 => polynomial = rescale(&polynomial, variable, -1.0, 0.0),
            slope if slope.upper <= 0.0 => polynomial = rescale(&polynomial, variable, 1.0, 0.0),
            slope if slope.width() > widest.1 => widest = (variable, slope.width()),
            _ => {}
        }
    }
    *reached = reached.min(constant_part(&polynomial));
    let lower = by_terms(&polynomial).lower;
    if halvings == 0 || lower >= *reached - tolerance {
        return lower;
    }
    let downhill = -0.5_f64.copysign(polynomial.as_numbers()[1 + widest.0]);
    let [a, b] = [downhill, -downhill]
        .map(|centre| least(reached, rescale(&polynomial, widest.0, centre, 0.5), tolerance, halvings - 1));
    a.min(b).max(lower)
}
