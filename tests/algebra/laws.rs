//! Identities that hold for random polynomials of several shapes.

use orbitset::taylor::{Shape, Supported, Taylor, map};
use proptest::array::uniform;
use proptest::collection::vec;

use crate::{assert_close, seeded};

fn laws<const O: usize, const N: usize>()
where
    Shape<O, N>: Supported,
{
    let inputs = (vec(vec(-0.3..0.3, Taylor::<O, N>::LEN), N.max(3)), uniform::<_, N>(-1.0..=1.0));
    let outcome = seeded(16).run(&inputs, |(coefficients, point)| {
        let polynomial = |k: usize| {
            let mut p = Taylor::<O, N>::default();
            p.coefficients_mut().copy_from_slice(&coefficients[k]);
            p
        };
        ring(polynomial(0), polynomial(1), polynomial(2));
        functions(polynomial(0), polynomial(1));
        calculus(polynomial(0), polynomial(1));
        values(polynomial(0), point);
        maps(std::array::from_fn(|k| polynomial(k) + 2.0 * Taylor::variable(k)), point);
        Ok(())
    });
    outcome.unwrap();
}

fn ring<const O: usize, const N: usize>(a: Taylor<O, N>, b: Taylor<O, N>, c: Taylor<O, N>)
where
    Shape<O, N>: Supported,
{
    assert_eq!(a + b, b + a);
    assert_eq!(a * Taylor::constant(1.0), a);
    assert_eq!(a + -a, Taylor::constant(0.0));
    assert_close((a + b) + c, a + (b + c), 1e-15);
    assert_close(a * b, b * a, 1e-14);
    assert_close((a * b) * c, a * (b * c), 1e-14);
    assert_close(a * (b - c), a * b - a * c, 1e-14);
    assert_close(a / (b + 1.0) * (b + 1.0), a, 1e-13);
    assert_close(a.powi(3), a * a * a, 1e-14);
}

fn functions<const O: usize, const N: usize>(a: Taylor<O, N>, b: Taylor<O, N>)
where
    Shape<O, N>: Supported,
{
    let (one, positive) = (Taylor::constant(1.0), a + 1.5);
    let check = |got, expected| assert_close(got, expected, 1e-12);
    check(positive.ln().exp(), positive);
    check(positive.log2().exp2(), positive);
    check(positive.log10(), positive.log(10.0));
    check(a.exp_m1().ln_1p(), a);
    check(positive.sqrt().powi(2), positive);
    check((-positive).cbrt().powi(3), -positive);
    check(positive.powf(b) * positive.powf(-b), one);
    check(positive.powi(-2), (positive * positive).recip());
    check(a.sin().powi(2) + a.cos().powi(2), one);
    check(a.cosh().powi(2) - a.sinh().powi(2), one);
    check(a.sin().asin(), a);
    check(positive.cos().acos(), positive);
    check(a.tan().atan(), a);
    check(a.sinh().asinh(), a);
    check(positive.cosh().acosh(), positive);
    check(a.tanh().atanh(), a);
    check(a.hypot(positive), (a * a + positive * positive).sqrt());
    for angle in [-2.5, -1.0, 0.5, 2.5] {
        check((positive * (b + angle).sin()).atan2(positive * (b + angle).cos()), b + angle);
    }
}

fn calculus<const O: usize, const N: usize>(a: Taylor<O, N>, b: Taylor<O, N>)
where
    Shape<O, N>: Supported,
{
    for v in [0, N - 1] {
        let (da, db) = (a.derivative(v), b.derivative(v));
        assert_close((a * b).derivative(v), (da * b + a * db).truncate(O - 1), 1e-13);
        assert_close(a.sin().derivative(v), (a.cos() * da).truncate(O - 1), 1e-13);
        assert_close(a.integral(v).derivative(v), a.truncate(O - 1), 1e-15);
    }
}

fn values<const O: usize, const N: usize>(a: Taylor<O, N>, point: [f64; N])
where
    Shape<O, N>: Supported,
{
    let monomial = |exponents: [u8; N]| (0..N).map(|v| point[v].powi(exponents[v].into())).product::<f64>();
    let expected: f64 = a.terms().map(|(exponents, c)| c * monomial(exponents)).sum();
    assert!((a.evaluate(&point) - expected).abs() < 1e-13);
    assert_close((0..N).fold(a, |p, v| p.substitute(v, point[v])), expected.into(), 1e-13);
    let points: Vec<_> = (0..19).map(|k| point.map(|x| if k == 0 { x.signum() } else { x / f64::from(k) })).collect();
    assert_eq!(a.evaluate_many(&points).count(), points.len());
    for (point, value) in points.iter().zip(a.evaluate_many(&points)) {
        assert!((a.evaluate(point) - value).abs() < 1e-13);
        assert!(a.bounds().lower - 1e-13 <= value && value <= a.bounds().upper + 1e-13);
    }
    assert_eq!(serde_json::from_str::<Taylor<O, N>>(&serde_json::to_string(&a).unwrap()).unwrap(), a);
}

fn maps<const O: usize, const N: usize>(forward: [Taylor<O, N>; N], point: [f64; N])
where
    Shape<O, N>: Supported,
{
    let (identity, deviation) = (Taylor::variables([0.0; N]), forward.map(|p| p.with_value(0.0)));
    let inverse = map::invert(&forward).unwrap();
    for round_trip in [map::compose(&inverse, &deviation), map::compose(&deviation, &inverse)] {
        (0..N).for_each(|k| assert_close(round_trip[k], identity[k], 1e-12));
    }

    let mut solved = identity;
    [solved[N - 1]] = map::invert_partially(&[forward[N - 1]], [N - 1]).unwrap();
    assert_close(deviation[N - 1].compose(&solved), identity[N - 1], 1e-12);

    let moved = forward[0].compose(&Taylor::variables(point));
    assert!((moved.evaluate(&point.map(|x| -x / 2.0)) - forward[0].evaluate(&point.map(|x| x / 2.0))).abs() < 1e-11);
}

#[test]
fn order_1_in_6_variables() {
    laws::<1, 6>();
}

#[test]
fn order_2_in_3_variables() {
    laws::<2, 3>();
}

#[test]
fn order_4_in_6_variables() {
    laws::<4, 6>();
}

#[test]
fn order_6_in_3_variables() {
    laws::<6, 3>();
}

#[test]
fn order_9_in_1_variable() {
    laws::<9, 1>();
}
