//! Singular points, extreme scales, shapes, and the traits of other crates.

use std::f64::consts::{FRAC_PI_2, PI};

use approx::assert_relative_eq;
use nalgebra::{Matrix3, Rotation3, Vector3};
use orbitset::taylor::{Interval, Norm, Real, Taylor, map};

use crate::assert_close;

type P = Taylor<2, 3>;

#[test]
fn lengths_are_binomial_coefficients() {
    assert_eq!(
        [Taylor::<2, 6>::LEN, Taylor::<4, 6>::LEN, Taylor::<4, 9>::LEN, Taylor::<10, 6>::LEN],
        [28, 210, 715, 8008]
    );
    assert_eq!([Taylor::<1, 100>::LEN, Taylor::<100, 1>::LEN], [101, 101]);
}

#[test]
#[allow(clippy::op_ref)]
fn operators_take_values_references_and_numbers() {
    let x = P::variable(0) + 2.0;
    assert_eq!([&x * &x, &x * x, x * &x], [x * x; 3]);
    assert_eq!(3.0 - &x, -(x - 3.0));
    assert_eq!((4.0 / x).coefficient([2, 0, 0]), 0.5);
    assert_eq!((x + 5.0) % 3.0, x - 1.0);
    assert_eq!((4.0 * x + 1.0) % x, P::constant(1.0));
    let mut y = x;
    y *= &x;
    y /= 2.0;
    y -= x;
    assert_eq!(y, x * x * 0.5 - x);
    assert_eq!([x, x].iter().sum::<P>(), 2.0 * x);
    assert_eq!([x, x].into_iter().product::<P>(), x * x);
    assert!(x > P::variable(1) * 100.0 && x != P::constant(2.0));
}

#[test]
fn singular_points_give_nan() {
    let [x, y, _] = P::variables([0.0; 3]);
    let singular =
        [x.sqrt(), x.cbrt(), x.ln(), y / x, 1.0 / x, x / 0.0, x.powi(-2), x.powf(0.5), x.atan2(y), x.hypot(y)];
    let outside =
        [(x - 1.0).sqrt(), (x - 1.0).ln(), (x + 1.0).asin(), (x + 2.0).acos(), (x + 1.0).acosh(), (x + 1.0).atanh()];
    let kinked = [x.abs(), (-x).abs(), (y - 3.0).powf(x + 2.0), y.powf(x + 2.0), Vector3::new(x, y, x).norm()];
    for (k, result) in singular.iter().chain(&outside).chain(&kinked).enumerate() {
        assert!(result.coefficients().iter().all(|c| c.is_nan()), "case {k}: {result}");
        assert_eq!(result.bounds(), Interval::EVERYTHING);
    }
    assert_eq!([x.powi(0), x.powi(1), x.powf(2.0), x.powi(3)], [1.0.into(), x, x * x, 0.0.into()]);
}

#[test]
fn the_roots_and_the_magnitude_of_exactly_zero_are_zero() {
    for zero in [P::default(), -P::default()] {
        let results =
            [zero.abs(), zero.sqrt(), zero.cbrt(), zero.powf(1.5), zero.hypot(zero), Vector3::repeat(zero).norm()];
        assert_eq!(results, [P::default(); 6]);
        assert!(zero.powf(-0.5).value().is_nan() && zero.ln().value().is_nan());
    }
}

#[test]
fn a_matrix_is_pivoted_past_an_entry_whose_constant_part_is_zero() {
    let [x, y, _] = P::variables([0.0, 2.0, 0.0]);
    let matrix = nalgebra::Matrix2::new(x, y, y, x);
    assert_close(matrix.lu().determinant(), x * x - y * y, 1e-15);
}

#[test]
fn atan2_is_right_on_both_axes() {
    for (x0, y0, angle) in [(2.0, 0.0, 0.0), (0.0, 2.0, FRAC_PI_2), (-2.0, 0.0, PI), (0.0, -2.0, -FRAC_PI_2)] {
        let [x, y, _] = P::variables([x0, y0, 0.0]);
        let got = y.atan2(x);
        assert_eq!((got.value(), got.gradient()), (angle, [-y0 / 4.0, x0 / 4.0, 0.0]));
        assert_eq!(got.hessian()[0][1], (y0 * y0 - x0 * x0) / 16.0);
    }
}

#[test]
fn tiny_and_huge_scales_lose_nothing() {
    // mu / r³ in SI units, whose k-th coefficient is (k + 1)(k + 2) / 2 of mu / r³ over (-r)^k.
    let (mu, r0) = (3.986e14, 4.2e7_f64);
    let r = Taylor::<9, 1>::variable(0) + r0;
    for got in [mu / (r * r * r), mu * r.powi(-3), mu * (r * r).powf(-1.5)] {
        for (k, &c) in (0..).zip(got.coefficients()) {
            let expected = f64::from((k + 1) * (k + 2) / 2) * mu / r0.powi(3) / (-r0).powi(k);
            assert_relative_eq!(c, expected, epsilon = 0.0, max_relative = 1e-12);
        }
    }
    let x = P::variable(0) + 1.0;
    assert_close((x * 1e-200).sqrt() * 1e100, x.sqrt(), 1e-15);
    assert_close((x * 3e200).hypot(x * 4e200) / 1e200, x * 5.0, 1e-15);
}

#[test]
fn singular_maps_are_errors_in_any_units() {
    let [x, y, z] = P::variables([0.0; 3]);
    assert!(map::invert(&[x, y, z * z]).is_err());
    assert!(map::invert(&[x * 0.1 + y * 0.3, x * 0.2 + y * 0.6 + x * x, z]).is_err());
    assert!(map::invert(&[x, y, z.sqrt()]).is_err());
    assert!(map::invert_partially(&[x + y], [2]).is_err());
    assert!(map::invert_partially(&[x, y], [0, 0]).is_err());
    assert!(map::invert_partially(&[x], [3]).is_err());
    assert_relative_eq!(map::invert(&[x * 1e-30, y * 1e30, z]).unwrap()[0], x * 1e30);
}

#[test]
fn a_lone_order_gives_no_estimate() {
    let x = Taylor::<2, 3>::variable(0);
    assert_eq!(x.sin().next_order_estimate(Norm::Max), None);
    assert_relative_eq!((1.0 - x / 2.0).recip().next_order_estimate(Norm::Sum).unwrap(), 0.125, max_relative = 1e-14);
}

#[test]
fn nalgebra_carries_derivatives() {
    let r = Vector3::from(P::variables([1.0, 2.0, 2.0]));
    assert_close(r.norm(), (r.x * r.x + r.y * r.y + r.z * r.z).sqrt(), 1e-15);
    assert_relative_eq!(r.norm().gradient()[0], 1.0 / 3.0);
    let other = Vector3::new(r.y * r.z, r.x.sin(), 1.0.into());
    assert_close(r.cross(&other).dot(&r), 0.0.into(), 1e-14);

    let matrix = Matrix3::from_columns(&[other, r, r.cross(&other)]) - Matrix3::from_diagonal_element(4.0.into());
    let solution = matrix.lu().solve(&r).unwrap();
    (0..3).for_each(|k| assert_close((matrix * solution)[k], r[k], 1e-13));

    let turned = Rotation3::from_axis_angle(&Vector3::z_axis(), P::variable(0)) * Vector3::<P>::x();
    assert_eq!(turned.y.gradient(), [1.0, 0.0, 0.0]);
}

#[test]
fn reshaping_keeps_what_fits() {
    let [x, y, z] = Taylor::<6, 3>::variables([0.1, 0.2, 0.3]);
    let [u, v, w, ..] = Taylor::<4, 6>::variables([0.1, 0.2, 0.3, 0.0, 0.0, 0.0]);
    assert_close((x * y).exp().hypot(z).reshape(), (u * v).exp().hypot(w), 1e-14);
    assert_close((x * y).exp().reshape(), ((Taylor::<9, 1>::variable(0) + 0.1) * 0.2).exp().truncate(6), 1e-15);
}

#[test]
fn display_reads_as_a_formula() {
    let [x, y, z] = P::variables([0.0; 3]);
    assert_eq!((2.0 - 0.5 * x + 1e-7 * x * z - 3.0 * y * y).to_string(), "2 - 0.5 x0 + 1e-7 x0 x2 - 3 x1^2");
    assert_eq!(format!("{:.2} and {}", -x / 3.0, x * 0.0), "-0.33 x0 and 0");
}

#[test]
fn serde_refuses_another_shape_of_the_same_length() {
    let text = serde_json::to_string(&Taylor::<2, 3>::variable(0)).unwrap();
    let error = serde_json::from_str::<Taylor<3, 2>>(&text).unwrap_err();
    assert!(error.to_string().contains("expected order 3, 2 variables"), "{error}");
}

#[test]
fn shapes_run_side_by_side_on_default_thread_stacks() {
    macro_rules! sine_coefficient {
        ($order:literal, $nvars:literal) => {
            std::thread::spawn(|| {
                let sum: Taylor<$order, $nvars> = (0..$nvars).map(Taylor::variable).sum();
                // Each term of degree 3 in sin(sum) is -1/6 times a multinomial coefficient.
                sum.sin().asin().sin().coefficient(std::array::from_fn(|v| u8::from(v < 3)))
            })
        };
    }
    let threads: Vec<_> =
        (0..4).flat_map(|_| [sine_coefficient!(10, 6), sine_coefficient!(4, 6), sine_coefficient!(6, 3)]).collect();
    for thread in threads {
        assert_relative_eq!(thread.join().unwrap(), -1.0, max_relative = 1e-13);
    }
}

#[test]
fn maps_invert_in_mixed_units_whether_or_not_they_are_nearly_diagonal() {
    let [x, y, z] = Taylor::<7, 3>::variables([0.0; 3]);
    let bent = [(x + z * x).sin(), (y - x * x).exp_m1(), (z + y * z).atan()];
    let mixed = [bent[0] - bent[2] * 0.2, bent[1] + bent[0] * 0.3, bent[2] + (bent[0] - bent[1]) * 0.1];
    for (plain, units) in [bent, mixed, [mixed[1], mixed[2], mixed[0]]]
        .into_iter()
        .flat_map(|plain| [[1.0; 3], [1e-12, 1.0, 1e9]].map(|units| (plain, units)))
    {
        let forward = map::compose(&plain, &[x * units[0], y * units[1], z * units[2]]);
        let round_trip = map::compose(&forward, &map::invert(&forward).unwrap());
        (0..3).for_each(|k| assert!((round_trip[k] - [x, y, z][k]).variation() < 1e-11, "{}", round_trip[k]));
    }
}
