//! Elementary and special functions of any scalar. Each is its one-variable series, composed with the argument.
//!
//! Powers and logarithms are series in the argument's relative change, so that their coefficients neither overflow nor
//! underflow in any units.

use std::f64::consts::{LN_2, LOG2_E, LOG10_E, PI};

use super::any::{AnyScalar, constant_part, filled, is_finite, with_constant_part};
use super::{series, special};

/// Defines functions whose series, at the constant part `x`, is in `scale` times the rest.
macro_rules! by_series {
    ($x:ident, $s:ident: $($name:ident: $scale:expr, $fill:expr;)*) => {$(
        #[inline]
        pub(super) fn $name<S: AnyScalar>(argument: &S) -> S {
            let $x = constant_part(argument);
            argument.apply_scaled_series($scale, |$s| $fill)
        }
    )*};
}

by_series! { x, s:
    exp: 1.0, series::cyclic(s, &[x.exp()]);
    exp2: LN_2, series::cyclic(s, &[x.exp2()]);
    exp_m1: 1.0, { series::cyclic(s, &[x.exp()]); s[0] = x.exp_m1() };
    ln: x.recip(), series::logarithm(s, x.ln(), 1.0);
    ln_1p: (1.0 + x).recip(), series::logarithm(s, x.ln_1p(), 1.0);
    log2: x.recip(), series::logarithm(s, x.log2(), LOG2_E);
    log10: x.recip(), series::logarithm(s, x.log10(), LOG10_E);
    sin: 1.0, { let (sin, cos) = x.sin_cos(); series::cyclic(s, &[sin, cos, -sin, -cos]) };
    cos: 1.0, { let (sin, cos) = x.sin_cos(); series::cyclic(s, &[cos, -sin, -cos, sin]) };
    tan: 1.0, { let tan = x.tan(); series::tangent(s, tan, 1.0 + tan * tan, 1.0) };
    asin: 1.0, series::inverse_function(s, x.asin(), 1.0, one_minus_square(x), -0.5);
    acos: 1.0, series::inverse_function(s, x.acos(), -1.0, one_minus_square(x), -0.5);
    atan: 1.0, series::inverse_function(s, x.atan(), 1.0, one_plus_square(x), -1.0);
    sinh: 1.0, series::cyclic(s, &[x.sinh(), x.cosh()]);
    cosh: 1.0, series::cyclic(s, &[x.cosh(), x.sinh()]);
    tanh: 1.0, series::tangent(s, x.tanh(), x.cosh().powi(-2), -1.0);
    asinh: 1.0, series::inverse_function(s, x.asinh(), 1.0, one_plus_square(x), -0.5);
    acosh: 1.0, series::inverse_function(s, x.acosh(), 1.0, one_minus_square(x).map(|q| -q), -0.5);
    atanh: 1.0, series::inverse_function(s, x.atanh(), 1.0, one_minus_square(x), -1.0);
    erf: 1.0, series::erf(s, x, libm::erf(x), 1.0);
    erfc: 1.0, series::erf(s, x, libm::erfc(x), -1.0);
}

#[inline]
pub(super) fn sin_cos<S: AnyScalar>(x: &S) -> (S, S) {
    sin_cos_about(x, constant_part(x).sin_cos())
}

/// The same where those of the constant part are known.
#[inline]
pub(crate) fn sin_cos_about<S: AnyScalar>(x: &S, (sin, cos): (f64, f64)) -> (S, S) {
    let of = |cycle: [f64; 4]| x.apply_scaled_series(1.0, |s| series::cyclic(s, &cycle));
    (of([sin, cos, -sin, -cos]), of([cos, -sin, -cos, sin]))
}

/// `1 - (x + h)²`, by powers of `h`.
fn one_minus_square(x: f64) -> [f64; 3] {
    [(1.0 - x) * (1.0 + x), -2.0 * x, -1.0]
}

fn one_plus_square(x: f64) -> [f64; 3] {
    [1.0 + x * x, 2.0 * x, 1.0]
}

/// Whether every coefficient is zero. Its roots and its magnitude are then zero too, though they have no series.
#[inline]
fn is_exactly_zero(x: &impl AnyScalar) -> bool {
    constant_part(x) == 0.0 && x.as_numbers().iter().all(|&c| c == 0.0)
}

fn scaled<S: AnyScalar>(x: &S, factor: f64) -> S {
    S::combination([(factor, x)])
}

/// The power whose constant part is `value`.
#[inline]
fn power<S: AnyScalar>(x: &S, value: f64, exponent: f64) -> S {
    if exponent > 0.0 && is_exactly_zero(x) {
        return filled(x, 0.0);
    }
    x.apply_scaled_series(constant_part(x).recip(), |s| series::binomial(s, value, exponent))
}

#[inline]
pub(super) fn sqrt<S: AnyScalar>(x: &S) -> S {
    power(x, constant_part(x).sqrt(), 0.5)
}

#[inline]
pub(super) fn cbrt<S: AnyScalar>(x: &S) -> S {
    power(x, constant_part(x).cbrt(), 1.0 / 3.0)
}

#[inline]
pub(super) fn powi<S: AnyScalar>(x: &S, exponent: i32) -> S {
    match exponent {
        2 => x.times(x),
        0.. => x.apply_scaled_series(1.0, |s| series::whole_power(s, constant_part(x), exponent)),
        _ => power(x, constant_part(x).powi(exponent), exponent.into()),
    }
}

pub(super) fn powf<S: AnyScalar>(x: &S, exponent: &S) -> S {
    let centre = constant_part(exponent);
    let value = constant_part(x).powf(centre);
    if exponent.as_numbers()[1..].iter().any(|&c| c != 0.0) {
        let logarithm = ln(x).times(exponent);
        if centre > 0.0 && is_exactly_zero(x) {
            filled(x, 0.0)
        } else if is_finite(&logarithm) {
            logarithm.apply_scaled_series(1.0, |s| series::cyclic(s, &[value]))
        } else {
            filled(x, f64::NAN)
        }
    } else if f64::from(centre as i32) == centre {
        powi(x, centre as i32)
    } else {
        power(x, value, centre)
    }
}

pub(super) fn hypot<S: AnyScalar>(x: &S, y: &S) -> S {
    if is_exactly_zero(x) && is_exactly_zero(y) {
        return filled(x, 0.0);
    }
    let length = constant_part(x).hypot(constant_part(y));
    let [x, y] = [x, y].map(|own| with_constant_part(scaled(own, length.recip()), constant_part(own) / length));
    power(&S::combination([(1.0, &x.times(&x)), (1.0, &y.times(&y))]), length, 0.5)
}

pub(super) fn atan2<S: AnyScalar>(y: &S, x: &S) -> S {
    // Turned so that the centre lies on the x axis, the angle is a plain arctangent near zero.
    let (x0, y0) = (constant_part(x), constant_part(y));
    let size = x0.abs().max(y0.abs());
    let (cos, sin) = (x0 / size, y0 / size);
    let (across, along) = (S::combination([(cos, y), (-sin, x)]), S::combination([(cos, x), (sin, y)]));
    let angle = if size > 0.0 { y0.atan2(x0) } else { f64::NAN };
    across.over(&along).apply_scaled_series(1.0, |s| series::inverse_function(s, angle, 1.0, [1.0, 0.0, 1.0], -1.0))
}

pub(super) fn abs<S: AnyScalar>(x: &S) -> S {
    if constant_part(x) == 0.0 && !is_exactly_zero(x) { filled(x, f64::NAN) } else { pivot_size(x) }
}

/// As [`abs`], but with the sign of a zero constant part taken as it is. nalgebra compares these to choose pivots, which
/// a NaN would spoil.
pub(super) fn pivot_size<S: AnyScalar>(x: &S) -> S {
    if constant_part(x).is_sign_negative() { scaled(x, -1.0) } else { x.clone() }
}

pub(super) fn gamma<S: AnyScalar>(x: &S) -> S {
    ln_gamma(x).apply_scaled_series(1.0, |s| series::cyclic(s, &[libm::tgamma(constant_part(x))]))
}

pub(super) fn ln_gamma<S: AnyScalar>(x: &S) -> S {
    let (centre, value) = (constant_part(x), libm::lgamma(constant_part(x)));
    if centre <= 0.0 && value.is_finite() {
        let (angle, mirrored) = reflection(x);
        let sum = S::combination([(-1.0, &ln(&abs(&sin(&angle)))), (-1.0, &ln_gamma(&mirrored))]);
        return with_constant_part(sum, value);
    }
    x.apply_scaled_series(1.0, |s| special::ln_gamma(s, centre, value))
}

pub(super) fn digamma<S: AnyScalar>(x: &S) -> S {
    if constant_part(x) <= 0.0 {
        let (angle, mirrored) = reflection(x);
        return S::combination([(1.0, &digamma(&mirrored)), (-PI, &cos(&angle).over(&sin(&angle)))]);
    }
    x.apply_scaled_series(1.0, |s| special::digamma(s, constant_part(x)))
}

/// The arguments of the gamma function's reflection formula: `π x` less whole half turns, so that the poles fall
/// exactly on zero, and `1 - x`.
fn reflection<S: AnyScalar>(x: &S) -> (S, S) {
    let centre = constant_part(x);
    (
        with_constant_part(scaled(x, PI), (centre - centre.round()) * PI),
        with_constant_part(scaled(x, -1.0), 1.0 - centre),
    )
}
