//! Elementary functions. Each is its one-variable series, composed with the argument.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E};

use super::{Shape, Supported, Taylor, series};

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
        self.series_in(1.0, fill)
    }

    /// A series in `scale (self - value)`. Powers and logarithms scale by `1 / value`, so that
    /// their coefficients neither overflow nor underflow in any units.
    #[inline]
    pub(super) fn series_in(&self, scale: f64, fill: impl FnOnce(&mut [f64])) -> Self {
        let mut buffer = [[0.0; O]; 2];
        let series = &mut buffer.as_flattened_mut()[..=O];
        fill(series);
        if scale.is_finite() && series.iter().all(|c| c.is_finite()) {
            Self(self.0.series(scale, series))
        } else {
            Self::nan()
        }
    }

    /// Whether every coefficient is zero. Its roots and its magnitude are then zero too, though they have no series.
    #[inline]
    fn is_exactly_zero(&self) -> bool {
        self.value() == 0.0 && self.coefficients().iter().all(|&c| c == 0.0)
    }

    /// The power whose constant part is `value`.
    fn power(&self, value: f64, exponent: f64) -> Self {
        if exponent > 0.0 && self.is_exactly_zero() {
            return Self::default();
        }
        self.series_in(self.value().recip(), |s| series::binomial(s, value, exponent))
    }

    /// `1 / self`.
    pub fn recip(self) -> Self {
        1.0 / self
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.power(self.value().sqrt(), 0.5)
    }

    /// The cube root, of either sign.
    pub fn cbrt(self) -> Self {
        self.power(self.value().cbrt(), 1.0 / 3.0)
    }

    /// A whole power. The constant part may be zero unless the exponent is negative.
    pub fn powi(self, exponent: i32) -> Self {
        match exponent {
            2 => self * self,
            0.. => self.apply_series(|s| series::whole_power(s, self.value(), exponent)),
            _ => self.power(self.value().powi(exponent), exponent.into()),
        }
    }

    /// A power whose exponent is a number or another polynomial.
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        let (value, power) = (self.value().powf(exponent.value()), exponent.value());
        if exponent.coefficients()[1..].iter().any(|&c| c != 0.0) {
            match self.ln() * exponent {
                _ if power > 0.0 && self.is_exactly_zero() => Self::default(),
                logarithm if logarithm.is_finite() => logarithm.apply_series(|s| series::cyclic(s, &[value])),
                _ => Self::nan(),
            }
        } else if f64::from(power as i32) == power {
            self.powi(power as i32)
        } else {
            self.power(value, power)
        }
    }

    /// `sqrt(self² + other²)`, without overflow.
    pub fn hypot(self, other: Self) -> Self {
        if self.is_exactly_zero() && other.is_exactly_zero() {
            return Self::default();
        }
        let length = self.value().hypot(other.value());
        let (x, y) = (self / length, other / length);
        Self::sum_of_products([(1.0, &x, &x), (1.0, &y, &y)]).power(length, 0.5)
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        self.apply_series(|s| series::cyclic(s, &[self.value().exp()]))
    }

    /// `2^self`.
    pub fn exp2(self) -> Self {
        self.series_in(LN_2, |s| series::cyclic(s, &[self.value().exp2()]))
    }

    /// `exp(self) - 1`, accurate near zero.
    pub fn exp_m1(self) -> Self {
        self.apply_series(|s| {
            series::cyclic(s, &[self.value().exp()]);
            s[0] = self.value().exp_m1();
        })
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.series_in(self.value().recip(), |s| series::logarithm(s, self.value().ln(), 1.0))
    }

    /// `ln(1 + self)`, accurate near zero.
    pub fn ln_1p(self) -> Self {
        self.series_in((1.0 + self.value()).recip(), |s| series::logarithm(s, self.value().ln_1p(), 1.0))
    }

    /// The logarithm to base 2.
    pub fn log2(self) -> Self {
        self.series_in(self.value().recip(), |s| series::logarithm(s, self.value().log2(), LOG2_E))
    }

    /// The logarithm to base 10.
    pub fn log10(self) -> Self {
        self.series_in(self.value().recip(), |s| series::logarithm(s, self.value().log10(), LOG10_E))
    }

    /// The logarithm to a base that is a number or another polynomial.
    pub fn log(self, base: impl Into<Self>) -> Self {
        self.ln() / base.into().ln()
    }

    /// The sine.
    pub fn sin(self) -> Self {
        let (sin, cos) = self.value().sin_cos();
        self.apply_series(|s| series::cyclic(s, &[sin, cos, -sin, -cos]))
    }

    /// The cosine.
    pub fn cos(self) -> Self {
        let (sin, cos) = self.value().sin_cos();
        self.apply_series(|s| series::cyclic(s, &[cos, -sin, -cos, sin]))
    }

    /// The sine and the cosine.
    pub fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    /// The tangent.
    pub fn tan(self) -> Self {
        let tan = self.value().tan();
        self.apply_series(|s| series::tangent(s, tan, 1.0 + tan * tan, 1.0))
    }

    /// The arcsine.
    pub fn asin(self) -> Self {
        self.apply_series(|s| series::inverse_function(s, self.value().asin(), 1.0, self.one_minus_square(), -0.5))
    }

    /// The arccosine.
    pub fn acos(self) -> Self {
        self.apply_series(|s| series::inverse_function(s, self.value().acos(), -1.0, self.one_minus_square(), -0.5))
    }

    /// The arctangent.
    pub fn atan(self) -> Self {
        self.apply_series(|s| series::inverse_function(s, self.value().atan(), 1.0, self.one_plus_square(), -1.0))
    }

    /// The angle of the point `(x, self)`, in any quadrant and on both axes.
    pub fn atan2(self, x: Self) -> Self {
        // Turned so that the centre lies on the x axis, the angle is a plain arctangent near zero.
        let (x0, y0) = (x.value(), self.value());
        let size = x0.abs().max(y0.abs());
        let (cos, sin) = (x0 / size, y0 / size);
        let across = Self(self.0.zip(&x.0, move |y, x| y * cos - x * sin));
        let along = Self(self.0.zip(&x.0, move |y, x| x * cos + y * sin));
        let angle = if size > 0.0 { y0.atan2(x0) } else { f64::NAN };
        (across / along).apply_series(|s| series::inverse_function(s, angle, 1.0, [1.0, 0.0, 1.0], -1.0))
    }

    /// The hyperbolic sine.
    pub fn sinh(self) -> Self {
        self.apply_series(|s| series::cyclic(s, &[self.value().sinh(), self.value().cosh()]))
    }

    /// The hyperbolic cosine.
    pub fn cosh(self) -> Self {
        self.apply_series(|s| series::cyclic(s, &[self.value().cosh(), self.value().sinh()]))
    }

    /// The hyperbolic tangent.
    pub fn tanh(self) -> Self {
        self.apply_series(|s| series::tangent(s, self.value().tanh(), self.value().cosh().powi(-2), -1.0))
    }

    /// The inverse hyperbolic sine.
    pub fn asinh(self) -> Self {
        self.apply_series(|s| series::inverse_function(s, self.value().asinh(), 1.0, self.one_plus_square(), -0.5))
    }

    /// The inverse hyperbolic cosine.
    pub fn acosh(self) -> Self {
        let square_minus_one = self.one_minus_square().map(|q| -q);
        self.apply_series(|s| series::inverse_function(s, self.value().acosh(), 1.0, square_minus_one, -0.5))
    }

    /// The inverse hyperbolic tangent.
    pub fn atanh(self) -> Self {
        self.apply_series(|s| series::inverse_function(s, self.value().atanh(), 1.0, self.one_minus_square(), -1.0))
    }

    /// The polynomial or its negative, whichever has a positive constant part. It has no expansion about zero.
    pub fn abs(self) -> Self {
        if self.value() == 0.0 && !self.is_exactly_zero() { Self::nan() } else { self.pivot_size() }
    }

    /// As [`abs`](Self::abs), but with the sign of a zero constant part taken as it is. nalgebra compares these to choose
    /// pivots, which a NaN would spoil.
    pub(super) fn pivot_size(self) -> Self {
        if self.value().is_sign_negative() { -self } else { self }
    }

    fn one_minus_square(&self) -> [f64; 3] {
        let x = self.value();
        [(1.0 - x) * (1.0 + x), -2.0 * x, -1.0]
    }

    fn one_plus_square(&self) -> [f64; 3] {
        let x = self.value();
        [1.0 + x * x, 2.0 * x, 1.0]
    }
}
