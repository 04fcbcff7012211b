//! The elementary functions as methods. Their formulas are in [`elementary`].

use super::any::AnyScalar;
use super::{Shape, Supported, Taylor, elementary};

/// The methods that every kind of polynomial has.
macro_rules! elementary_methods {
    () => {
        elementary_methods! {
            /// The square root.
            sqrt
            /// The cube root, of either sign.
            cbrt
            /// The exponential.
            exp
            /// `2^self`.
            exp2
            /// `exp(self) - 1`, accurate near zero.
            exp_m1
            /// The natural logarithm.
            ln
            /// `ln(1 + self)`, accurate near zero.
            ln_1p
            /// The logarithm to base 2.
            log2
            /// The logarithm to base 10.
            log10
            /// The sine.
            sin
            /// The cosine.
            cos
            /// The tangent.
            tan
            /// The arcsine.
            asin
            /// The arccosine.
            acos
            /// The arctangent.
            atan
            /// The hyperbolic sine.
            sinh
            /// The hyperbolic cosine.
            cosh
            /// The hyperbolic tangent.
            tanh
            /// The inverse hyperbolic sine.
            asinh
            /// The inverse hyperbolic cosine.
            acosh
            /// The inverse hyperbolic tangent.
            atanh
            /// The polynomial or its negative, whichever has a positive constant part. It has no expansion about zero.
            abs
        }

        /// A whole power. The constant part may be zero unless the exponent is negative.
        pub fn powi(self, exponent: i32) -> Self {
            elementary::powi(&self, exponent)
        }

        /// A power whose exponent is a number or another polynomial.
        pub fn powf(self, exponent: impl Into<Self>) -> Self {
            elementary::powf(&self, &exponent.into())
        }

        /// `sqrt(self² + other²)`, without overflow.
        pub fn hypot(self, other: Self) -> Self {
            elementary::hypot(&self, &other)
        }

        /// The angle of the point `(x, self)`, in any quadrant and on both axes.
        pub fn atan2(self, x: Self) -> Self {
            elementary::atan2(&self, &x)
        }
    };
    ($($(#[$doc:meta])+ $name:ident)+) => {$(
        $(#[$doc])+
        pub fn $name(self) -> Self {
            elementary::$name(&self)
        }
    )+};
}
pub(super) use elementary_methods;

impl<const O: usize, const N: usize> Taylor<O, N>
where
    Shape<O, N>: Supported,
{
    /// Applies a function of your own. `fill` receives `ORDER + 1` slots, and writes the
    /// function's Taylor coefficients `f⁽ᵏ⁾(x) / k!` at the constant part `x`.
    ///
    /// ```
    /// # use orbitset::taylor::Taylor;
    /// let x = Taylor::<3, 1>::variable(0);
    /// assert_eq!(x.apply_series(|series| series.fill(1.0)), (1.0 - x).recip());
    /// ```
    #[inline]
    pub fn apply_series(self, fill: impl FnOnce(&mut [f64])) -> Self {
        self.apply_scaled_series(1.0, fill)
    }

    elementary_methods!();

    /// `1 / self`.
    pub fn recip(self) -> Self {
        1.0 / self
    }

    /// The logarithm to a base that is a number or another polynomial.
    pub fn log(self, base: impl Into<Self>) -> Self {
        self.ln() / base.into().ln()
    }

    /// The sine and the cosine.
    pub fn sin_cos(self) -> (Self, Self) {
        elementary::sin_cos(&self)
    }
}
