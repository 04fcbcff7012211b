//! The functions that polynomials and recorded formulas share, under numpy's and scipy's names.

use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Sub};

use orbitset::taylor::{HeapTaylor, Real};

/// What these functions ask of a number or a polynomial, whose shape may be known only at run time. `Kind`
/// only keeps the two implementations apart.
pub trait Algebra<Kind>:
    Clone
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// A constant of the same shape.
    fn like(&self, number: f64) -> Self;
    fn centre(&self) -> f64;
    fn with_centre(self, centre: f64) -> Self;
    fn smooth(&self, function: Unary) -> Self;
    fn power(self, exponent: Self) -> Self;
    fn arctan2(self, x: Self) -> Self;
    fn hypotenuse(self, other: Self) -> Self;
}

pub enum Inline {}
pub enum OnHeap {}

/// An argument that may be a plain number, which is far cheaper than a constant polynomial.
pub enum Operand<'a, T> {
    Number(f64),
    Value(&'a T),
}

impl<T> Operand<'_, T> {
    pub fn value<K>(&self) -> f64
    where
        T: Algebra<K>,
    {
        match self {
            Self::Number(number) => *number,
            Self::Value(value) => value.centre(),
        }
    }

    #[inline(always)]
    pub fn lifted_like<K>(&self, like: &T) -> T
    where
        T: Algebra<K>,
    {
        match *self {
            Self::Number(number) => like.like(number),
            Self::Value(value) => value.clone(),
        }
    }

    pub fn lifted(&self) -> T
    where
        T: Real,
    {
        self.lifted_like(&T::zero())
    }
}

/// Hands a macro each smooth function of one argument.
macro_rules! with_smooth_functions {
    ($then:ident) => {
        $then! { x:
            negative = -x, positive = x, absolute = x.abs(), fabs = x.abs(), conjugate = x,
            square = x.powi(2), reciprocal = x.recip(), sqrt = x.sqrt(), cbrt = x.cbrt(),
            exp = x.exp(), exp2 = x.exp2(), expm1 = x.exp_m1(),
            log = x.ln(), log2 = x.log2(), log10 = x.log10(), log1p = x.ln_1p(),
            sin = x.sin(), cos = x.cos(), tan = x.tan(), arcsin = x.asin(), arccos = x.acos(), arctan = x.atan(),
            sinh = x.sinh(), cosh = x.cosh(), tanh = x.tanh(),
            arcsinh = x.asinh(), arccosh = x.acosh(), arctanh = x.atanh(),
            degrees = x * (180.0 / PI), rad2deg = x * (180.0 / PI), radians = x * (PI / 180.0), deg2rad = x * (PI / 180.0),
            erf = x.erf(), erfc = x.erfc(), gamma = x.gamma(), gammaln = x.ln_gamma(),
            psi = x.digamma(),
        }
    };
}
pub(crate) use with_smooth_functions;

macro_rules! unary {
    ($x:ident: $($name:ident = $value:expr,)*) => {
        /// A smooth function of one argument.
        #[derive(Clone, Copy)]
        #[expect(non_camel_case_types, reason = "they are numpy's names")]
        pub enum Unary {
            $($name,)*
        }

        impl Unary {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$name),)*
                    _ => None,
                }
            }
        }

        // The two kinds of scalar have these methods under the same names.
        unary!(@impl [T: Real] Inline T, |_own, number| number.into(), $x: $($name = $value,)*);
        unary!(@impl [] OnHeap HeapTaylor, |own, number| own.constant(number), $x: $($name = $value,)*);
    };
    (@impl [$($generic:tt)*] $kind:ident $scalar:ty, |$own:ident, $number:ident| $constant:expr, $x:ident: $($name:ident = $value:expr,)*) => {
        impl<$($generic)*> Algebra<$kind> for $scalar {
            #[inline(always)]
            fn like(&self, $number: f64) -> Self {
                let $own = self;
                $constant
            }

            #[inline(always)]
            fn centre(&self) -> f64 {
                self.value()
            }

            fn with_centre(self, centre: f64) -> Self {
                self.with_value(centre)
            }

            #[inline(never)]
            fn smooth(&self, function: Unary) -> Self {
                let $x = self.clone();
                match function {
                    $(Unary::$name => $value,)*
                }
            }

            fn power(self, exponent: Self) -> Self {
                self.powf(exponent)
            }

            fn arctan2(self, x: Self) -> Self {
                self.atan2(x)
            }

            fn hypotenuse(self, other: Self) -> Self {
                self.hypot(other)
            }
        }
    };
}
with_smooth_functions!(unary);

/// The whole quotient, and the exact remainder with the divisor's sign, as in Python.
fn floor_division(a: f64, b: f64) -> (f64, f64) {
    let remainder = if (a % b) * b < 0.0 { a % b + b } else { a % b };
    (((a - remainder) / b).round(), remainder)
}

/// A function of two arguments that carries derivatives.
#[derive(Clone, Copy)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Remainder,
    Arctan2,
    Hypot,
    Maximum,
    Minimum,
}

impl Binary {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "add" => Self::Add,
            "subtract" => Self::Subtract,
            "multiply" => Self::Multiply,
            "divide" => Self::Divide,
            "power" | "float_power" => Self::Power,
            "remainder" => Self::Remainder,
            "arctan2" => Self::Arctan2,
            "hypot" => Self::Hypot,
            "maximum" => Self::Maximum,
            "minimum" => Self::Minimum,
            _ => return None,
        })
    }

    /// `like` has the shape of the result.
    #[inline(never)]
    pub fn apply<T: Algebra<K>, K>(self, a: Operand<T>, b: Operand<T>, like: &T) -> T {
        use Operand::{Number, Value};
        let lifted = |own: &Operand<T>| own.lifted_like(like);
        match (self, &a, &b) {
            (Self::Add, &Value(a), &Number(b)) | (Self::Add, &Number(b), &Value(a)) => a.clone() + b,
            (Self::Multiply, &Value(a), &Number(b)) | (Self::Multiply, &Number(b), &Value(a)) => a.clone() * b,
            (Self::Subtract, &Value(a), &Number(b)) => a.clone() - b,
            (Self::Divide, &Value(a), &Number(b)) => a.clone() / b,
            (Self::Add, ..) => lifted(&a) + lifted(&b),
            (Self::Subtract, ..) => lifted(&a) - lifted(&b),
            (Self::Multiply, ..) => lifted(&a) * lifted(&b),
            (Self::Divide, ..) => lifted(&a) / lifted(&b),
            (Self::Power, ..) => lifted(&a).power(lifted(&b)),
            (Self::Remainder, ..) => {
                let (quotient, remainder) = floor_division(a.value(), b.value());
                (lifted(&a) - lifted(&b) * quotient).with_centre(remainder)
            }
            (Self::Arctan2, ..) => lifted(&a).arctan2(lifted(&b)),
            (Self::Hypot, ..) => lifted(&a).hypotenuse(lifted(&b)),
            // As in numpy, NaN wins.
            (Self::Maximum, ..) => lifted(if a.value() >= b.value() || a.value().is_nan() { &a } else { &b }),
            (Self::Minimum, ..) => lifted(if a.value() <= b.value() || a.value().is_nan() { &a } else { &b }),
        }
    }
}

/// A function without derivatives, which sees only constant parts. Truth is 1, and falsehood 0.
#[derive(Clone, Copy)]
pub struct Step {
    pub arity: usize,
    /// One of a single argument ignores the second.
    pub apply: fn(f64, f64) -> f64,
    pub is_truth: bool,
}

impl Step {
    pub fn named(name: &str) -> Option<Self> {
        let (arity, is_truth, apply): (_, _, fn(f64, f64) -> f64) = match name {
            "floor" => (1, false, |x, _| x.floor()),
            "ceil" => (1, false, |x, _| x.ceil()),
            "trunc" => (1, false, |x, _| x.trunc()),
            "rint" => (1, false, |x, _| x.round_ties_even()),
            "sign" => (1, false, |x, _| if x == 0.0 { 0.0 } else { x.signum() }),
            "floor_divide" => (2, false, |a, b| floor_division(a, b).0),
            "logical_not" | "invert" => (1, true, |x, _| (x == 0.0).into()),
            "logical_and" | "bitwise_and" => (2, true, |a, b| (a != 0.0 && b != 0.0).into()),
            "logical_or" | "bitwise_or" => (2, true, |a, b| (a != 0.0 || b != 0.0).into()),
            "less" => (2, true, |a, b| (a < b).into()),
            "less_equal" => (2, true, |a, b| (a <= b).into()),
            "greater" => (2, true, |a, b| (a > b).into()),
            "greater_equal" => (2, true, |a, b| (a >= b).into()),
            "equal" => (2, true, |a, b| (a == b).into()),
            "not_equal" => (2, true, |a, b| (a != b).into()),
            _ => return None,
        };
        Some(Self { arity, apply, is_truth })
    }
}

/// How many arguments a function takes; 0 if there is none of that name.
pub fn arity(name: &str) -> usize {
    let smooth = Unary::named(name).map(|_| 1).or(Binary::named(name).map(|_| 2));
    smooth.or(Step::named(name).map(|step| step.arity)).unwrap_or(0)
}
