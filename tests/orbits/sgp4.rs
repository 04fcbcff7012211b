//! SGP4, against the `sgp4` crate.

use std::f64::consts::TAU;

use orbitset::astro::gcrf_to_teme;
use orbitset::dynamics::MeanElements;
use orbitset::io::Tle;
use orbitset::prelude::*;
use orbitset::testing::check_dynamics;

use crate::support::*;

/// The largest difference over a week, in mm. Where the crate's orbit decays, ours must too.
fn worst_difference(first: &str, second: &str) -> f64 {
    let ours = Tle::parse(first, second).unwrap();
    let theirs = ::sgp4::Elements::from_tle(None, first.as_bytes(), second.as_bytes()).unwrap();
    let theirs = ::sgp4::Constants::from_elements_afspc_compatibility_mode(&theirs).unwrap();
    let difference = |minutes: f64| {
        let epoch = ours.epoch + 60.0 * minutes;
        let expected = theirs.propagate_afspc_compatibility_mode(::sgp4::MinutesSinceEpoch(minutes)).ok();
        let expected = expected.filter(|state| Vector3::from(state.position).norm() > 6378.135);
        match (ours.state(epoch), expected) {
            (Ok(got), Some(expected)) => {
                let teme = got.rotated(&gcrf_to_teme(epoch));
                1e6 * (teme.position - Vector3::from(expected.position))
                    .norm()
                    .max(100.0 * (teme.velocity - Vector3::from(expected.velocity)).norm())
            }
            (Err(DynamicsError::Decayed(_)), None) => 0.0,
            mismatch => panic!("{first}\n{second}\nat {minutes} min: {mismatch:?}"),
        }
    };
    (-2..=28).map(|k| difference(360.0 * f64::from(k))).fold(0.0, f64::max)
}

/// A made-up set: revolutions a day, eccentricity, inclination in degrees, and B*.
fn made_up(revolutions: f64, eccentricity: f64, inclination: f64, bstar: f64) -> Tle {
    let (mut set, _) = Tle::fit(&Kepler, &orbit("leo"), day_zero(), 60.0).unwrap();
    set.elements = MeanElements {
        mean_motion: revolutions * TAU / 86_400.0,
        eccentricity,
        inclination: inclination.to_radians(),
        node: 5.9,
        perigee: 4.4,
        mean_anomaly: 1.3,
    };
    set.bstar = bstar;
    set
}

/// Low with every drag branch; deep with no, one-day and half-day resonance, and Lyddane's form.
const BRANCHES: [[f64; 4]; 13] = [
    [15.2, 0.001, 51.6, 2e-4],
    [14.3, 0.00005, 98.2, -1e-4],
    [15.9, 0.015, 65.0, 1e-5],
    [15.0, 0.058, 82.0, 1e-5],
    [13.0, 0.1, 179.0, 0.0],
    [2.3, 0.72, 6.0, 5e-4],
    [2.0056, 0.01, 55.0, 0.0],
    [1.0027, 0.0003, 0.4, 0.0],
    [1.0027, 0.08, 42.0, 0.0],
    [2.006, 0.6, 63.4, 1e-4],
    [2.006, 0.68, 63.0, 0.0],
    [2.006, 0.71, 64.0, 0.0],
    [2.006, 0.73, 62.8, 1e-4],
];

#[test]
fn every_branch_matches_the_sgp4_crate_to_a_millimetre() {
    for [revolutions, eccentricity, inclination, bstar] in BRANCHES {
        let text = made_up(revolutions, eccentricity, inclination, bstar).to_string();
        let (first, second) = text.split_once('\n').unwrap();
        assert!(worst_difference(first, second) < 1.0, "{text}: {} mm", worst_difference(first, second));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_catalogue_matches_the_sgp4_crate_to_a_millimetre() {
    for (file, count) in [("tle/leo.tle", 1500), ("tle/high.tle", 100)] {
        let text = std::fs::read_to_string(shared(file)).unwrap();
        let lines: Vec<_> = text.lines().filter(|line| line.len() == 69).collect();
        let worst = lines.chunks(2).map(|set| worst_difference(set[0], set[1])).fold(0.0, f64::max);
        println!("{file}: {worst:.4} mm");
        assert!(worst < 1.0 && lines.len() == 2 * count);
        assert_eq!(Tle::read(shared(file)).unwrap().len(), count);
    }
}

#[test]
fn an_osculating_state_leads_back_to_its_elements_and_has_true_derivatives() {
    for [revolutions, eccentricity, inclination, bstar] in BRANCHES {
        let set = made_up(revolutions, eccentricity, inclination, bstar);
        let (model, start, later) = (Sgp4::with_bstar(bstar), set.state(set.epoch).unwrap(), set.epoch + 86_400.0);
        assert!((model.mean_elements(&start, set.epoch).unwrap().eccentricity - eccentricity).abs() < 1e-10, "{set}");
        assert!(
            distance(&model.propagate(&start, set.epoch, later).unwrap(), &set.state(later).unwrap()) < 1e-4,
            "{set}"
        );

        let expansion =
            model.propagate(&State::from(Taylor::<1, 6>::variables(start.to_array())), set.epoch, later).unwrap();
        for k in 0..6 {
            let step = if k < 3 { 1e-3 } else { 1e-7 };
            let moved = |side: f64| {
                model
                    .propagate(
                        &State::from(std::array::from_fn(|j| start.to_array()[j] + f64::from(j == k) * side * step)),
                        set.epoch,
                        later,
                    )
                    .unwrap()
            };
            let slope = (moved(1.0).position - moved(-1.0).position) / (2.0 * step);
            assert!(
                (expansion.position.map(|x| x.gradient()[k]) - slope).norm() < 1e-4 * slope.norm(),
                "{set}, variable {k}"
            );
        }
    }
    for name in ["leo", "sun-synchronous", "critical-inclination"] {
        let small = Taylor::<4, 6>::variables([0.0; 6]);
        let set =
            State::from(std::array::from_fn(|k| small[k] * if k < 3 { 1.0 } else { 1e-3 } + orbit(name).to_array()[k]));
        let (later, corner) = (day_zero() + 6000.0, |x: &State<Taylor<4, 6>>| {
            State::from(x.to_array().map(|c| c.evaluate(&[1.0, -1.0, 1.0, 1.0, -1.0, 1.0])))
        });
        let expected = Sgp4::default().propagate(&corner(&set), day_zero(), later).unwrap();
        assert!(
            distance(&corner(&Sgp4::default().propagate(&set, day_zero(), later).unwrap()), &expected) < 1e-5,
            "{name}"
        );
        check_dynamics(&Sgp4::default(), &orbit(name), day_zero(), 600.0, 1e-3).unwrap();
    }
}

#[test]
fn circular_and_equatorial_orbits_have_finite_and_near_true_derivatives() {
    for [revolutions, eccentricity, inclination] in [
        [15.0, 0.0, 51.0],
        [15.0, 0.01, 0.0],
        [15.0, 0.0, 0.0],
        [15.0, 0.01, 180.0],
        [1.0027, 0.0, 0.0],
        [2.0, 0.0, 55.0],
    ] {
        let set = made_up(revolutions, eccentricity, inclination, 1e-5);
        let (start, later) = (set.state(set.epoch).unwrap(), set.epoch + 5000.0);
        let variables = Taylor::<4, 6>::variables([0.0; 6]);
        let expanded =
            State::from(std::array::from_fn(|k| variables[k] * if k < 3 { 1.0 } else { 1e-3 } + start.to_array()[k]));
        let got = Sgp4::with_bstar(1e-5).propagate(&expanded, set.epoch, later).unwrap();
        let truth = Numerical::default().propagate(&expanded, set.epoch, later).unwrap();
        let miss = (got.position - truth.position).map(|x| x.variation()).norm();
        assert!(got.is_finite() && miss < 0.01 * truth.position.map(|x| x.variation()).norm(), "{set}: {miss}");
    }
}

#[test]
fn decay_is_an_error() {
    let set = made_up(16.3, 0.001, 51.6, 1e-2);
    assert!(set.state(set.epoch + 600.0).is_ok());
    for days in [3.0, 10.0, 100.0] {
        assert!(matches!(set.state(set.epoch + days * 86_400.0), Err(DynamicsError::Decayed(_))), "{days} days");
    }
}
