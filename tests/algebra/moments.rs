//! Moments and mixtures, against closed forms.

use std::collections::BTreeMap;
use std::f64::consts::{PI, SQRT_2, TAU};

use orbitset::prelude::*;
use orbitset::split::{Domain, Manifold, Patch, Quality};
use orbitset::statistics::Distribution::{self, Gaussian, Uniform};
use orbitset::statistics::{MapMoments, MomentsError, SliceMap, mean_and_covariance, moments, reduced};
use orbitset::taylor::{Shape, Supported};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const NORMAL: Distribution = Distribution::STANDARD_NORMAL;

/// The mean, variance, skewness and kurtosis of a component.
fn four(found: &MapMoments, k: usize) -> [f64; 4] {
    [found.mean[k], found.covariance[(k, k)], found.skewness[k], found.kurtosis[k]]
}

/// The same, from the means of the first four powers.
fn from_raw([m1, m2, m3, m4]: [f64; 4]) -> [f64; 4] {
    let variance = m2 - m1 * m1;
    let third = m3 - 3.0 * m1 * m2 + 2.0 * m1.powi(3);
    let fourth = m4 - 4.0 * m1 * m3 + 6.0 * m1 * m1 * m2 - 3.0 * m1.powi(4);
    [m1, variance, third / variance.powf(1.5), fourth / variance.powi(2)]
}

#[track_caller]
fn assert_near(found: [f64; 4], known: [f64; 4], tolerance: f64) {
    let is_near = found.iter().zip(known).all(|(own, known)| (own - known).abs() <= tolerance * known.abs().max(1.0));
    assert!(is_near, "{found:?} for {known:?}");
}

/// The mean of a power of one variable.
fn of_power(variables: Distribution, power: u32) -> f64 {
    match variables {
        _ if power % 2 == 1 => 0.0,
        Gaussian { sigma } => (1..power).step_by(2).map(|odd| f64::from(odd) * sigma * sigma).product(),
        _ => 1.0 / f64::from(power + 1),
    }
}

/// Multiplies out every power of a random polynomial, term by term.
fn check_random<const O: usize, const N: usize>(variables: Distribution)
where
    Shape<O, N>: Supported,
{
    let (mut rng, mut polynomial) = (ChaCha8Rng::seed_from_u64(1), Taylor::<O, N>::default());
    polynomial.coefficients_mut().fill_with(|| rng.random_range(-1.0..1.0));
    let mut power = BTreeMap::from([([0; N], 1.0)]);
    let raw = [(); 4].map(|()| {
        for (before, a) in std::mem::take(&mut power) {
            for (own, b) in polynomial.terms() {
                *power.entry(std::array::from_fn(|v| before[v] + u32::from(own[v]))).or_default() += a * b;
            }
        }
        power.iter().map(|(exponents, c)| exponents.iter().fold(*c, |c, &e| c * of_power(variables, e))).sum()
    });
    assert_near(four(&moments(&[polynomial], variables).unwrap(), 0), from_raw(raw), 1e-11);
}

#[test]
fn no_product_is_truncated() {
    for variables in [NORMAL, Gaussian { sigma: 0.3 }, Uniform] {
        check_random::<5, 1>(variables);
        check_random::<6, 2>(variables);
        check_random::<4, 3>(variables);
        check_random::<2, 6>(variables);
    }
}

#[test]
fn a_high_order_gives_the_lognormal() {
    let (sigma, [x]) = (0.5, Taylor::<30, 1>::variables([0.0]));
    let raw = [1.0, 2.0, 3.0, 4.0].map(|k: f64| ((k * sigma).powi(2) / 2.0).exp());
    assert_near(four(&moments(&[x.exp()], Gaussian { sigma }).unwrap(), 0), from_raw(raw), 1e-11);
}

#[test]
fn the_covariance_is_that_of_isserlis() {
    let [x, y] = Taylor::<2, 2>::variables([0.0; 2]);
    let map = [x, x * y + x * 2.0, (x + y).powi(2) + 5.0];
    let (mean, covariance) = mean_and_covariance(&map, NORMAL);
    assert!((mean - Vector3::new(0.0, 0.0, 7.0)).amax() < 1e-14);
    assert!((covariance - Matrix3::new(1.0, 2.0, 0.0, 2.0, 5.0, 2.0, 0.0, 2.0, 8.0)).amax() < 1e-14);
    assert_eq!(moments(&map, NORMAL).unwrap().covariance.as_slice(), covariance.as_slice());
}

#[test]
fn neither_a_large_constant_nor_a_small_unit_costs_digits() {
    let [x] = Taylor::<2, 1>::variables([0.0]);
    let found = moments(&[x * x * 1e-9 + 42_164.0, x * x * 1e-120, Taylor::constant(3.0)], NORMAL).unwrap();
    for k in 0..2 {
        assert!((found.skewness[k] - 8.0_f64.sqrt()).abs() < 1e-13 && (found.kurtosis[k] - 15.0).abs() < 1e-13);
    }
    assert!(matches!(four(&found, 2), [3.0, 0.0, a, b] if a.is_nan() && b.is_nan()));
}

#[test]
fn a_shape_is_checked_at_run_time() {
    // The sum of 40 uniform variables.
    let sum = [1.0; 41];
    let found = SliceMap::new(1, 40, vec![&sum]).unwrap().moments(Uniform).unwrap();
    assert_near(four(&found, 0), [1.0, 40.0 / 3.0, 0.0, 3.0 - 1.2 / 40.0], 1e-13);
    for (order, nvars) in [(2, 40), (0, 40), (40, 0), (usize::MAX, usize::MAX)] {
        assert_eq!(
            SliceMap::new(order, nvars, vec![&sum]).err(),
            Some(MomentsError::Shape { order, nvars, found: 41 })
        );
    }
    assert!(SliceMap::new(1, 40, Vec::new()).is_err());

    let wide = vec![1.0; 20_000];
    let map = SliceMap::new(1, 19_999, vec![&wide]).unwrap();
    assert_eq!(map.moments(NORMAL), Err(MomentsError::TooLarge { order: 1, nvars: 19_999 }));
    assert_eq!(map.mean_and_covariance(NORMAL).1[0], 19_999.0);
}

/// Cuts each variable into parts of at most this half-width, whatever the function, if the map starts with the
/// variables.
struct Finer(f64, u8);

impl Splitter for Finer {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        map.iter().take(2).position(|own| own.variation() > self.0).map(|variable| Split::new(variable, self.1, 2.0))
    }
}

#[test]
fn cutting_a_polynomial_changes_none_of_its_moments() {
    let function = |[x, y]: [Taylor<4, 2>; 2]| [x, y, (x + y * 0.5 + 0.3).powi(4) - x * y];
    for splitter in [Finer(0.07, 2), Finer(0.4, 3)] {
        let manifold = Manifold::of_function(&splitter, Limits::new(20, 1000), function);
        assert!(manifold.patches().len() >= 9);
        for variables in [Uniform, NORMAL, Gaussian { sigma: 1.0 / 3.0 }, Gaussian { sigma: 0.02 }] {
            let whole = moments(&function(Taylor::variables([0.0; 2])), variables).unwrap();
            let found = manifold.moments(variables).unwrap();
            (0..3).for_each(|k| assert_near(four(&found, k), four(&whole, k), 1e-8));
            assert!((&found.covariance - &whole.covariance).amax() < 1e-10 * whole.covariance.amax());
        }
    }
}

#[test]
fn a_manifold_has_the_moments_of_its_function() {
    let manifold =
        Manifold::of_function(&Ads::new([1e-10]), Limits::default(), |[x]: [Taylor<8, 1>; 1]| [(x * 2.0).exp()]);
    let raw = |of: fn(f64) -> f64| from_raw([2.0, 4.0, 6.0, 8.0].map(of));
    assert_near(four(&manifold.moments(Uniform).unwrap(), 0), raw(|k| k.sinh() / k), 1e-9);
    assert_near(four(&manifold.moments(Gaussian { sigma: 0.2 }).unwrap(), 0), raw(|k| (0.02 * k * k).exp()), 1e-8);
}

#[test]
fn each_component_of_a_mixture_is_a_truncated_gaussian() {
    let mut line = Manifold::of_function(&Finer(0.3, 2), Limits::default(), |x: [Taylor<2, 1>; 1]| x);
    let (sigma, density) = (0.4, |z: f64| (-z * z / 2.0).exp() / TAU.sqrt());
    let mixture = line.mixture(Gaussian { sigma }).unwrap();
    assert_eq!(mixture.len(), 4);
    for (own, ends) in mixture.iter().zip([-99.0, -1.25, 0.0, 1.25, 99.0].windows(2)) {
        let (a, b) = (ends[0], ends[1]);
        let weight = (libm::erf(b / SQRT_2) - libm::erf(a / SQRT_2)) / 2.0;
        let mean = (density(a) - density(b)) / weight;
        let variance = 1.0 + (a * density(a) - b * density(b)) / weight - mean * mean;
        let found = [own.weight, own.mean[0] / sigma, own.covariance[0] / (sigma * sigma), 0.0];
        assert_near(found, [weight, mean, variance, 0.0], 1e-11);
    }

    // What is left is the half-normal.
    line.retain(|patch| patch.domain.centre()[0] > 0.0);
    let mean = (2.0 / PI).sqrt();
    assert_near(four(&line.moments(NORMAL).unwrap(), 0), from_raw([mean, 1.0, 2.0 * mean, 3.0]), 1e-11);
    assert_eq!(line.mixture(Uniform).unwrap().iter().map(|own| own.weight).collect::<Vec<_>>(), [0.5; 2]);
}

#[test]
fn a_reduced_mixture_keeps_its_moments_and_its_clusters() {
    // Three strips of a plane, with a constant beside it.
    let plane = |[x, y]: [Taylor<2, 2>; 2]| [x, y, Taylor::constant(5.0)];
    let mut strips = Manifold::of_function(&Finer(0.07, 2), Limits::new(20, 1000), plane);
    let middles = [-0.9375, 0.0625, 0.5625];
    strips.retain(|patch| middles.contains(&patch.domain.centre()[0]));
    let (all, whole) = (strips.mixture(Uniform).unwrap(), strips.moments(Uniform).unwrap());
    let three = reduced(&all, 3);
    for middle in middles {
        let own = three.iter().find(|own| (own.mean[0] - middle).abs() < 1e-14).unwrap();
        let of_strip = Matrix3::from_diagonal(&Vector3::new(1.0 / 256.0, 1.0, 0.0)) / 3.0;
        assert!((own.weight - 1.0 / 3.0).abs() < 1e-14 && (own.covariance - of_strip).amax() < 1e-14);
    }
    let [one] = reduced(&all, 0)[..] else { panic!() };
    assert!((one.mean - &whole.mean).amax() < 1e-14 && (one.covariance - &whole.covariance).amax() < 1e-14);
    assert_eq!((three.len(), reduced(&all, 48), reduced::<3>(&[], 1)), (3, all, Vec::new()));
}

#[test]
fn a_manifold_without_probability_says_so() {
    let whole = Patch::new(Domain::whole(), Taylor::<2, 1>::variables([0.0]), Quality::Accurate);
    let mut manifold = Manifold::from_iter([whole]);
    for sigma in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(manifold.moments(Gaussian { sigma }), Err(MomentsError::Sigma));
    }
    manifold.retain(|_| false);
    assert_eq!(manifold.mixture(Uniform), Err(MomentsError::Impossible));
}
