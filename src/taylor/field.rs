//! The traits that make a polynomial an element of nalgebra's vectors and matrices.

use std::f64::consts;

use simba::scalar::{ComplexField, Field, RealField, SubsetOf};
use simba::simd::{PrimitiveSimdValue, SimdValue};

use super::num::for_every_shape;
use super::{Shape, Supported, Taylor, elementary};

/// Methods that call the inherent method of the same name.
macro_rules! inherent {
    ($($name:ident($($argument:ident: $type:ty)?))*) => {$(
        #[inline(always)]
        fn $name(self $(, $argument: $type)?) -> Self {
            Taylor::$name(self $(, $argument)?)
        }
    )*};
}

/// Step functions, whose derivatives are zero.
macro_rules! steps {
    ($($name:ident)*) => {$(
        fn $name(self) -> Self {
            Self::constant(self.value().$name())
        }
    )*};
}

macro_rules! constants {
    ($($name:ident $constant:ident)*) => {$(
        fn $name() -> Self {
            Self::constant(consts::$constant)
        }
    )*};
}

macro_rules! subset {
    ($($float:ty)*) => {$(
        impl<const O: usize, const N: usize> SubsetOf<Taylor<O, N>> for $float
        where
            Shape<O, N>: Supported,
        {
            fn to_superset(&self) -> Taylor<O, N> {
                Taylor::constant((*self).into())
            }

            fn from_superset_unchecked(element: &Taylor<O, N>) -> Self {
                element.value() as Self
            }

            fn is_in_subset(element: &Taylor<O, N>) -> bool {
                element.coefficients()[1..].iter().all(|&c| c == 0.0)
            }
        }
    )*};
}

subset!(f32 f64);

for_every_shape! {
    impl SubsetOf<Self> {
        fn to_superset(&self) -> Self {
            *self
        }

        fn from_superset_unchecked(element: &Self) -> Self {
            *element
        }

        fn is_in_subset(_: &Self) -> bool {
            true
        }
    }

    impl SimdValue {
        const LANES: usize = 1;
        type Element = Self;
        type SimdBool = bool;

        fn splat(value: Self) -> Self {
            value
        }

        fn extract(&self, _: usize) -> Self {
            *self
        }

        // The trait declares these two unsafe; their bodies are not.
        #[allow(unsafe_code)]
        unsafe fn extract_unchecked(&self, _: usize) -> Self {
            *self
        }

        #[allow(unsafe_code)]
        unsafe fn replace_unchecked(&mut self, _: usize, value: Self) {
            *self = value;
        }

        fn replace(&mut self, _: usize, value: Self) {
            *self = value;
        }

        fn select(self, condition: bool, other: Self) -> Self {
            if condition { self } else { other }
        }
    }

    impl PrimitiveSimdValue {}

    impl Field {}

    impl ComplexField {
        type RealField = Self;

        inherent! {
            abs() recip() sqrt() cbrt() powi(exponent: i32) powf(exponent: Self) hypot(other: Self)
            exp() exp2() exp_m1() ln() ln_1p() log2() log10() log(base: Self)
            sin() cos() tan() asin() acos() atan() sinh() cosh() tanh() asinh() acosh() atanh()
        }

        steps!(floor ceil round trunc signum);

        #[inline(always)]
        fn from_real(real: Self) -> Self {
            real
        }

        #[inline(always)]
        fn real(self) -> Self {
            self
        }

        #[inline(always)]
        fn conjugate(self) -> Self {
            self
        }

        fn imaginary(self) -> Self {
            Self::constant(0.0)
        }

        fn modulus(self) -> Self {
            Taylor::abs(self)
        }

        fn norm1(self) -> Self {
            elementary::pivot_size(&self)
        }

        #[inline(always)]
        fn modulus_squared(self) -> Self {
            self * self
        }

        fn argument(self) -> Self {
            Self::constant(self.value().argument())
        }

        fn to_exp(self) -> (Self, Self) {
            (elementary::pivot_size(&self), ComplexField::signum(self))
        }

        #[inline(always)]
        fn scale(self, factor: Self) -> Self {
            self * factor
        }

        #[inline(always)]
        fn unscale(self, divisor: Self) -> Self {
            self / divisor
        }

        fn fract(self) -> Self {
            self.with_value(self.value().fract())
        }

        fn mul_add(self, factor: Self, addend: Self) -> Self {
            num_traits::MulAdd::mul_add(self, factor, addend)
        }

        fn sin_cos(self) -> (Self, Self) {
            Taylor::sin_cos(self)
        }

        fn powc(self, exponent: Self) -> Self {
            Taylor::powf(self, exponent)
        }

        fn is_finite(&self) -> bool {
            Taylor::is_finite(self)
        }

        fn try_sqrt(self) -> Option<Self> {
            Some(Taylor::sqrt(self)).filter(|root| !root.value().is_nan())
        }
    }

    impl RealField {
        inherent!(atan2(x: Self));

        constants! {
            pi PI two_pi TAU frac_pi_2 FRAC_PI_2 frac_pi_3 FRAC_PI_3 frac_pi_4 FRAC_PI_4
            frac_pi_6 FRAC_PI_6 frac_pi_8 FRAC_PI_8 frac_1_pi FRAC_1_PI frac_2_pi FRAC_2_PI
            frac_2_sqrt_pi FRAC_2_SQRT_PI e E log2_e LOG2_E log10_e LOG10_E ln_2 LN_2 ln_10 LN_10
        }

        fn is_sign_positive(&self) -> bool {
            self.value().is_sign_positive()
        }

        fn is_sign_negative(&self) -> bool {
            self.value().is_sign_negative()
        }

        fn copysign(self, sign: Self) -> Self {
            Taylor::abs(self) * sign.value().signum()
        }

        fn max(self, other: Self) -> Self {
            if other > self || self.value().is_nan() { other } else { self }
        }

        fn min(self, other: Self) -> Self {
            if other < self || self.value().is_nan() { other } else { self }
        }

        fn clamp(self, least: Self, greatest: Self) -> Self {
            if self < least { least } else if self > greatest { greatest } else { self }
        }

        fn min_value() -> Option<Self> {
            Some(Self::constant(f64::MIN))
        }

        fn max_value() -> Option<Self> {
            Some(Self::constant(f64::MAX))
        }
    }
}
