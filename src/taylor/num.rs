//! The traits of `num-traits` and `approx`.

use approx::{AbsDiffEq, RelativeEq, UlpsEq};
use num_traits::{FromPrimitive, Inv, MulAdd, Num, One, Pow, Signed, ToPrimitive, Zero};

use super::{Shape, Supported, Taylor};

/// Implements a trait for every shape.
macro_rules! for_every_shape {
    ($(impl $trait:path { $($body:tt)* })*) => {$(
        impl<const O: usize, const N: usize> $trait for Taylor<O, N>
        where
            Shape<O, N>: Supported,
        {
            $($body)*
        }
    )*};
}
pub(super) use for_every_shape;

for_every_shape! {
    impl Zero {
        #[inline]
        fn zero() -> Self {
            Self::constant(0.0)
        }

        fn is_zero(&self) -> bool {
            self.coefficients().iter().all(|&c| c == 0.0)
        }
    }

    impl One {
        #[inline]
        fn one() -> Self {
            Self::constant(1.0)
        }
    }

    impl Num {
        type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

        fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
            f64::from_str_radix(text, radix).map(Self::constant)
        }
    }

    impl Signed {
        fn abs(&self) -> Self {
            Taylor::abs(*self)
        }

        fn abs_sub(&self, other: &Self) -> Self {
            if self <= other { Self::zero() } else { self - other }
        }

        fn signum(&self) -> Self {
            Self::constant(self.value().signum())
        }

        fn is_positive(&self) -> bool {
            self.value().is_sign_positive()
        }

        fn is_negative(&self) -> bool {
            self.value().is_sign_negative()
        }
    }

    impl FromPrimitive {
        fn from_i64(n: i64) -> Option<Self> {
            n.to_f64().map(Self::constant)
        }

        fn from_u64(n: u64) -> Option<Self> {
            n.to_f64().map(Self::constant)
        }

        fn from_f64(n: f64) -> Option<Self> {
            Some(Self::constant(n))
        }
    }

    impl ToPrimitive {
        fn to_i64(&self) -> Option<i64> {
            self.value().to_i64()
        }

        fn to_u64(&self) -> Option<u64> {
            self.value().to_u64()
        }

        fn to_f64(&self) -> Option<f64> {
            Some(self.value())
        }
    }

    impl Inv {
        type Output = Self;

        fn inv(self) -> Self {
            self.recip()
        }
    }

    impl MulAdd {
        type Output = Self;

        fn mul_add(self, factor: Self, mut addend: Self) -> Self {
            addend.add_product(&self, &factor);
            addend
        }
    }

    impl Pow<i32> {
        type Output = Self;

        fn pow(self, exponent: i32) -> Self {
            self.powi(exponent)
        }
    }

    impl Pow<f64> {
        type Output = Self;

        fn pow(self, exponent: f64) -> Self {
            self.powf(exponent)
        }
    }

    // nalgebra requires a tolerance of the scalar's own type; its constant part is what counts.
    impl AbsDiffEq {
        type Epsilon = Self;

        fn default_epsilon() -> Self {
            Self::constant(f64::default_epsilon())
        }

        fn abs_diff_eq(&self, other: &Self, epsilon: Self) -> bool {
            self.coefficients().abs_diff_eq(other.coefficients(), epsilon.value())
        }
    }

    impl RelativeEq {
        fn default_max_relative() -> Self {
            Self::constant(f64::default_max_relative())
        }

        fn relative_eq(&self, other: &Self, epsilon: Self, max_relative: Self) -> bool {
            self.coefficients().relative_eq(other.coefficients(), epsilon.value(), max_relative.value())
        }
    }

    impl UlpsEq {
        fn default_max_ulps() -> u32 {
            f64::default_max_ulps()
        }

        fn ulps_eq(&self, other: &Self, epsilon: Self, max_ulps: u32) -> bool {
            self.coefficients().ulps_eq(other.coefficients(), epsilon.value(), max_ulps)
        }
    }
}
