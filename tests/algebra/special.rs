//! Special functions, DACE's text and the tight bounder.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

use orbitset::taylor::{Real, Taylor};
use proptest::prelude::*;

use crate::{assert_close, seeded};

type Small = Taylor<3, 3>;

fn printed_by_dace() -> Vec<BTreeMap<String, String>> {
    serde_json::from_str(include_str!("../data/dace-special.json")).unwrap()
}

#[test]
fn special_functions_match_dace() {
    for case in printed_by_dace() {
        let x = Small::from_dace(&case["argument"]).unwrap();
        for (name, text) in &case {
            let (function, n) = name.split_once(' ').map_or((name.as_str(), 0), |(kind, n)| (kind, n.parse().unwrap()));
            let got = match function {
                "argument" => continue,
                "radius" => {
                    approx::assert_relative_eq!(
                        x.exp().convergence_radius(1e-6).unwrap(),
                        text.parse().unwrap(),
                        max_relative = 1e-12
                    );
                    continue;
                }
                "erfc" => x.erfc(),
                "gamma" => x.gamma(),
                "ln_gamma" => x.ln_gamma(),
                "digamma" => x.digamma(),
                "j" => x.bessel_j(n),
                "y" => x.bessel_y(n),
                "i" => x.bessel_i(n),
                _ => x.bessel_k(n),
            };
            let expected = Small::from_dace(text).unwrap();

            assert_close(got / expected.value(), expected / expected.value(), 1e-11);
        }
    }
}

#[test]
fn special_functions_keep_their_identities() {
    let (one, t) = (Taylor::<6, 1>::constant(1.0), Taylor::<6, 1>::variable(0));
    for centre in [1e-3, 0.4, 3.0, 31.0, 150.0] {
        let x = t * 0.1_f64.min(centre / 4.0) + centre;
        assert_close((x + 1.0).gamma() / (x.gamma() * x), one, 1e-12);
        assert_close((x + 1.0).digamma() - x.digamma(), x.recip(), 1e-13);
        assert_close(x.erf() + x.erfc(), one, 1e-15);
        for n in [-2, 0, 7] {
            assert_close(
                (x.bessel_j(n + 1) * x.bessel_y(n) - x.bessel_j(n) * x.bessel_y(n + 1)) * x * (PI / 2.0),
                one,
                1e-11,
            );
            assert_close((x.bessel_i(n - 1) - x.bessel_i(n + 1)) * x / x.bessel_i(n), one * f64::from(2 * n), 1e-11);
            assert_close((-x).bessel_i(n) / x.bessel_i(n), one * (-1.0_f64).powi(n.into()), 1e-14);
        }
    }
    assert_close(t.bessel_i(0).truncate(4), 1.0 + t * t / 4.0 + t.powi(4) / 64.0, 1e-16);
    assert!(
        (Real::digamma(1.0) + 0.577_215_664_901_532_9).abs() < 2e-15
            && Real::gamma(5.0) == 24.0
            && Real::erfc(0.0) == 1.0
    );
    for pole in [t, t - 3.0, t + f64::NAN, t + f64::NEG_INFINITY] {
        assert!(
            [pole.gamma(), pole.ln_gamma(), pole.digamma(), pole.bessel_y(1), pole.bessel_k(1)]
                .iter()
                .all(|p| p.value().is_nan())
        );
    }
    for extreme in [5e-324, 1e-300, 1e300, f64::MAX, f64::INFINITY] {
        assert!(extreme.bessel_k(0) >= 0.0 && extreme.bessel_i(0) >= 1.0);
    }
}

#[test]
fn text_is_written_as_dace_writes_it() {
    let unnumbered = |text: &str| text.lines().map(|line| line[6..].to_owned()).collect::<BTreeSet<_>>();
    for text in printed_by_dace().iter().flat_map(BTreeMap::values).filter(|text| text.contains('\n')) {
        let polynomial = Small::from_dace(text).unwrap();
        assert_eq!(unnumbered(&polynomial.to_dace()), unnumbered(text));
        assert_eq!(Taylor::<4, 5>::from_dace(text), Ok(polynomial.reshape()));
    }
    assert_eq!(Small::from_dace(&Small::default().to_dace()), Ok(Small::default()));

    let text = &printed_by_dace()[0]["erfc"];
    assert!(Taylor::<2, 3>::from_dace(text).unwrap_err().cause.contains("order"));
    assert!(Taylor::<3, 2>::from_dace(text).unwrap_err().cause.contains("variables"));
    assert!((0..text.len() - 46).all(|end| Small::from_dace(&text[..end]).is_err()));
}

#[test]
fn tight_bounds_hold_every_value_and_little_more() {
    let [x, y] = Taylor::<4, 2>::variables([0.0; 2]);
    // Chebyshev's fourth polynomial runs from -1 to 1, where its terms alone allow -7 to 9.
    let chebyshev = (8.0 * x.powi(4) - 8.0 * x * x + 1.0 + y).tight_bounds(1e-6);
    assert!(
        (-2.000_001..=-2.0).contains(&chebyshev.lower) && (2.0..=2.000_001).contains(&chebyshev.upper),
        "{chebyshev:?}"
    );

    let grid: Vec<_> = (0..81 * 81).map(|k| [k % 81, k / 81].map(|step| f64::from(step) / 40.0 - 1.0)).collect();
    let check = |coefficients: [f64; 15]| {
        let mut p = x;
        p.coefficients_mut().copy_from_slice(&coefficients);
        let (bounds, values) = (p.tight_bounds(1e-3), || p.evaluate_many(&grid));
        let slack =
            [values().fold(f64::MAX, f64::min) - bounds.lower, bounds.upper - values().fold(f64::MIN, f64::max)];
        prop_assert!(slack.iter().all(|slack| (-1e-12..0.01).contains(slack)), "{slack:?}");
        Ok(())
    };
    seeded(50).run(&prop::array::uniform(-1.0..1.0), check).unwrap();
}
