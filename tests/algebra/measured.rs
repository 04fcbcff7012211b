//! Functions on which an estimate of the truncation error goes wrong.

use std::f64::consts::PI;

use orbitset::split::{Ads, Domain, Expansion, Limits, Loads, Manifold, Patch, Quality, Split, Splitter};
use orbitset::taylor::{Norm, Polynomial, Real, Shape, Supported, Taylor};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::seeded;

const KINDS: usize = 8;
const ROOMY: Limits = Limits::new(60, 100_000);

/// One of several kinds of function, with two numbers from 0 to 1 that vary it.
fn awkward<T: Real>(kind: usize, [a, b]: [f64; 2], x: T) -> T {
    match kind {
        0 => (x * (1.0 + 3.0 * a) + PI).sin() * (1.0 + b),
        1 => (x * (0.1 + a)).cos() * (100.0 * b),
        2 => x * 1000.0 + (x + 1.05 + a).recip() * (1e-3 * b),
        // Its poles are off the real axis.
        3 => ((x - a).powi(2) + 0.01 + b).recip() * 1e-2,
        4 => x.powi(5 + (6.0 * a) as i32) * b + x,
        5 => (x * (1.0 + a)).sin().powi(7) * b,
        // It is zero at both ends, and flat in the middle.
        6 => x.powi(6) * (-x * x + 1.0) * (a + b),
        _ => (x - (1.8 * a - 0.9)).abs() * (1e-2 * b),
    }
}

/// The worst error over many points, after checking that the bounds hold them.
fn worst_error<const O: usize, const N: usize>(manifold: &Manifold<O, N, 1>, function: impl Fn([f64; N]) -> f64) -> f64
where
    Shape<O, N>: Supported,
{
    let (mut rng, [bounds]) = (ChaCha8Rng::seed_from_u64(1), manifold.bounds().unwrap());
    // Some lie on the faces.
    let points = (0..2000).map(|_| [(); N].map(|()| rng.random_range(-1.1..1.1_f64).clamp(-1.0, 1.0)));
    let error = |point| {
        assert!(bounds.lower - 1e-12 <= function(point) && function(point) <= bounds.upper + 1e-12);
        (manifold.evaluate(&point).unwrap()[0] - function(point)).abs()
    };
    points.map(error).fold(0.0, f64::max)
}

fn holds_on_a_line<const O: usize>(splitter: &impl Splitter, tolerance: f64, kind: usize, shape: [f64; 2])
where
    Shape<O, 1>: Supported,
{
    let manifold = Manifold::<O, 1, 1>::of_function(splitter, ROOMY, |[x]| [awkward(kind, shape, x)]);
    let error = worst_error(&manifold, |[x]| awkward(kind, shape, x));
    assert!(manifold.is_accurate() && error < tolerance, "kind {kind}, order {O}: {error}");
    assert!(error < 2.0 * manifold.error()[0] + 1e-12, "kind {kind}, order {O}: {error}, {:?}", manifold.error());
}

#[test]
fn the_tolerance_holds_on_random_functions_of_one_variable() {
    let outcome = seeded(200).run(&(0..KINDS, [0.0..1.0, 0.01..1.0], -7.0..-3.0), |(kind, shape, digits)| {
        let tolerance = 10_f64.powf(digits);
        holds_on_a_line::<2>(&Ads::new([tolerance]), tolerance, kind, shape);
        holds_on_a_line::<4>(&Ads::new([tolerance]), tolerance, kind, shape);
        holds_on_a_line::<5>(&Ads::new([tolerance]), tolerance, kind, shape);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn the_tolerance_holds_on_random_functions_of_three_variables() {
    fn mixed<T: Real>((kind, shape, slant): (usize, [f64; 2], f64), [x, y, z]: [T; 3]) -> [T; 1] {
        [awkward(kind, shape, x * slant - z * (1.0 - slant)) * (y * 0.1 + 1.0)]
    }
    let outcome = seeded(32).run(&(0..KINDS, [0.0..1.0, 0.01..1.0], 0.0..1.0), |case| {
        let (function, plain) = (|x| mixed(case, x), |x| mixed(case, x));
        let manifold = Manifold::<4, 3, 1>::of_function_checked_by(&Ads::new([1e-3]), ROOMY, function, plain);
        let error = worst_error(&manifold, |x| plain(x)[0]);
        assert!(manifold.is_accurate() && error < 1e-3, "{case:?}: {error}");
        Ok(())
    });
    outcome.unwrap();
}

/// A user's rule that rests on DACE's estimate.
struct Extrapolating(f64);

impl Splitter for Extrapolating {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        let excess = map[0].next_order_estimate(Norm::Sum)? / self.0;
        (excess > 1.0).then(|| Split::new(0, 2, excess))
    }
}

#[test]
fn a_users_splitter_is_held_to_its_own_tolerance() {
    (0..KINDS).for_each(|kind| holds_on_a_line::<4>(&Extrapolating(1e-6), 1e-6, kind, [0.7, 0.5]));
}

#[test]
fn loads_cuts_what_its_two_orders_cannot_show() {
    let manifold = Manifold::<2, 1, 1>::of_function(&Loads::new(0.03), ROOMY, |[x]| [x + x.powi(3)]);
    assert!(manifold.is_accurate() && worst_error(&manifold, |[x]| x + x.powi(3)) < 1e-3);
}

#[test]
fn a_function_that_the_polynomials_hold_exactly_is_one_domain() {
    fn domains<const O: usize>(function: impl Fn([Taylor<O, 2>; 2]) -> [Taylor<O, 2>; 1]) -> usize
    where
        Shape<O, 2>: Supported,
    {
        Manifold::of_function(&Ads::new([1e-9]), ROOMY, function).patches().len()
    }
    assert_eq!([domains::<1>(|[x, y]| [x * 50.0 - y]), domains::<2>(|[x, y]| [x * 50.0 - y])], [1, 1]);
    assert_eq!([domains::<4>(|[x, y]| [x * 50.0 - y]), domains::<4>(|[x, y]| [x * y + x])], [1, 1]);
}

#[test]
fn a_variable_without_effect_is_not_cut_where_two_errors_cancel() {
    // At the corners, halving x or y makes the error larger.
    let function = |[x, y, _]: [Taylor<4, 3>; 3]| [x.powi(6) - y.powi(6) * 0.9];
    let manifold = Manifold::of_function(&Ads::new([1e-2]), Limits::default(), function);
    assert!(manifold.is_accurate() && manifold.patches().iter().all(|patch| patch.domain.half_width()[2] == 1.0));
}

#[test]
fn a_jump_or_a_hole_in_one_corner_is_not_called_accurate() {
    let (ads, limits) = (Ads::new([1e-6]), Limits::new(20, 40));
    let beyond = |x: [Taylor<2, 6>; 6]| x[0] - x[1] - x[2] + x[3] - x[4] + x[5] > 5.5.into();
    let jump = Manifold::of_function(&ads, limits, |x| [x[0] + f64::from(beyond(x))]);
    let hole = Manifold::of_function(&ads, limits, |x| [if beyond(x) { f64::NAN.into() } else { x[0] }]);
    assert!(!jump.is_accurate() && !hole.is_accurate());
    assert!((jump.error()[0] - 1.0).abs() < 1e-12 && jump.bounds().unwrap()[0].contains(2.0));
}

#[test]
fn refined_mapped_and_merged_manifolds_are_measured_too() {
    let (ads, late) = (Ads::new([1e-6]), |domain: &Domain<1>| [domain.variables::<4>()[0].powi(7)]);
    let whole = Patch::new(Domain::whole(), late(&Domain::whole()), Quality::Accurate);
    let refined = Manifold::refine([whole], &ads, ROOMY, |part| Expansion::Map(late(&part.domain)));
    let line = Manifold::<4, 1, 1>::of_function(&ads, ROOMY, |x| x);
    let mapped = line.try_map(&ads, ROOMY, |patch| Ok::<_, ()>([patch.map[0].powi(7)])).unwrap();
    for manifold in [refined.clone(), mapped, refined.clone().merge(&ads)] {
        assert!(manifold.is_accurate() && worst_error(&manifold, |[x]| x.powi(7)) < 1e-6);
    }

    // The first manifold's error is magnified, though the second step is exact.
    let magnified = refined.try_map(&Ads::new([1.0]), ROOMY, |patch| Ok::<_, ()>([patch.map[0] * 1e3])).unwrap();
    assert!((magnified.error()[0] / refined.error()[0] / 1e3 - 1.0).abs() < 1e-3);
}
