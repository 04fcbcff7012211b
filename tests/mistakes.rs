//! Values that a user may pass by mistake give an error, NaN or an empty result, and do so soon.
//!
//! Only two-body motion, one kind of sensor and low orders are used, so that this builds quickly.

use orbitset::astro::{Branch, Lambert, LambertError, TimeError, Way};
use orbitset::fit::{BoundaryMethod, TaylorFit};
use orbitset::iod::IodError;
use orbitset::observe::{Regression, RegressionError, Survey};
use orbitset::prelude::*;
use orbitset::search::{Guesser, guess};
use orbitset::split::{Manifold, Quality};
use orbitset::study::Pass;
use orbitset::taylor::{Interval, map};

const NAN: f64 = f64::NAN;
const INFINITY: f64 = f64::INFINITY;
const NO_PROBABILITIES: [f64; 4] = [95.0, -0.95, NAN, INFINITY];

fn start() -> Epoch {
    "2022-01-23T00:00:00".parse().unwrap()
}

fn geostationary() -> State {
    State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.0])
}

fn telescope() -> GroundSensor {
    GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0))
}

/// Directions two minutes apart.
fn track(instants: u32) -> Track<GroundSensor> {
    let epochs: Vec<_> = (0..instants).map(|k| start() + 120.0 * f64::from(k)).collect();
    let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, 0.5 * ARCSEC));
    let exact = Track::simulate(&Kepler, &geostationary(), start(), telescope(), &epochs, &sigmas).unwrap();
    exact.with_noise(1.0, &mut Noise::seeded(1))
}

#[test]
fn a_confidence_that_is_no_probability_gives_a_region_with_nothing_in_it() {
    let (solver, track) = (TaylorFit::new(Kepler), track(15));
    let fit = solver.solve(&track).unwrap();
    // The 95 % quantile of F with 6 and 24 degrees of freedom is 2.5082.
    assert!((fit.region(0.95).threshold() / (6.0 / 24.0 * fit.cost()) - 2.5082).abs() < 1e-4);
    assert!(fit.region(95.0).threshold().is_nan());
    for confidence in NO_PROBABILITIES {
        let region = fit.region(confidence);
        assert!(region.threshold().is_nan());
        assert!(!region.contains(fit.state()) && !region.ellipsoid_contains(fit.state()));
        for method in [BoundaryMethod::Quadratic, BoundaryMethod::Polynomial] {
            assert_eq!(region.boundary(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0], method), None);
        }
        assert_eq!(region.slice(4).boundary.len(), 0);
        assert_eq!(region.weak_line(1.0).len(), 1, "only the best orbit");
    }
    assert_eq!([0.0, 1e-200, 1.0].map(|confidence| fit.region(confidence).threshold()), [0.0, 0.0, INFINITY]);
    assert!((0.0..1e-3).contains(&fit.region(1e-99).threshold()));

    let region = fit.region(0.95);
    assert_eq!(region.slice(0).boundary.len(), 0);
    for direction in [[0.0; 6], [NAN; 6]] {
        assert_eq!(region.boundary(&direction, BoundaryMethod::Polynomial), None);
    }
}

#[test]
fn a_fit_refuses_too_few_or_unsound_measurements() {
    let solver = TaylorFit::new(Kepler);
    let error = |track: Track<GroundSensor>| solver.solve(&track).err();
    assert_eq!(error(track(0)), Some(IodError::TooFewData { measurements: 0, instants: 0 }));
    assert_eq!(error(track(1)), Some(IodError::TooFewData { measurements: 2, instants: 1 }));
    for factor in [0.0, -1.0, NAN, INFINITY] {
        let unsound = track(5).with_noise(factor, &mut Noise::seeded(2));
        assert_eq!(
            error(unsound),
            Some(IodError::BadMeasurement { epoch: start(), quantity: Quantity::RightAscension })
        );
    }
}

#[test]
fn a_regression_refuses_a_percentage_and_a_degree_that_is_too_high() {
    for confidence in NO_PROBABILITIES.into_iter().chain([0.0, 1.0]) {
        let outcome = Regression::default().confidence(confidence).smooth(&track(5));
        assert!(matches!(outcome, Err(RegressionError::Confidence(given)) if given.to_bits() == confidence.to_bits()));
    }
    for (degree, needed) in [(5, 6), (usize::MAX, usize::MAX)] {
        let error = Regression::default().degree(degree).smooth(&track(5)).unwrap_err();
        assert_eq!(error, RegressionError::TooFewInstants { quantity: Quantity::Declination, found: 5, needed });
    }
}

#[test]
fn an_empty_track_gives_empty_results() {
    let empty = track(0);
    assert_eq!((empty.start(), empty.duration(), empty.doubts()), (None, 0.0, vec![]));
    assert_eq!(empty.residuals(&Kepler, &geostationary(), start()), Ok(vec![]));
    assert_eq!(Regression::default().smooth(&empty).unwrap().observations().len(), 0);
    assert_eq!(empty.clone().with_time_errors(|_| 1.0).observations().len(), 0);
    assert_eq!(guess::doppler_integration(&empty), []);
    assert_eq!(Pass::new(geostationary(), empty).cramer_rao(&Kepler), None);
}

#[test]
fn a_survey_with_no_instants_has_no_passes_and_one_with_too_many_is_refused() {
    let lengths = |cadence: f64, seconds: f64| {
        let mut survey = Survey::default();
        survey.cadence = cadence;
        let passes = survey.passes(&telescope(), &Kepler, &geostationary(), start(), start()..=start() + seconds);
        passes.map(|passes| passes.iter().map(Vec::len).collect::<Vec<_>>())
    };
    assert_eq!(lengths(60.0, 600.0), Ok(vec![11]));
    for (cadence, seconds) in [(0.0, 600.0), (-60.0, 600.0), (NAN, 600.0), (INFINITY, 600.0), (60.0, -600.0)] {
        assert_eq!(lengths(cadence, seconds), Ok(vec![]));
    }
    // A cadence in days, and a window without an end.
    for (cadence, seconds) in [(5.0 / 86_400.0, 86_400.0), (5.0, INFINITY)] {
        assert!(matches!(lengths(cadence, seconds), Err(DynamicsError::Unsupported(why)) if why.contains("cadence")));
    }
}

#[test]
fn an_integrator_that_cannot_take_a_step_stalls() {
    let tolerances = [0.0, -1e-9, NAN].map(|tolerance| Integrator::default().tolerance(tolerance));
    for integrator in tolerances.into_iter().chain([Integrator::default().max_steps(0)]) {
        let gravity = |_, state: &State| state.position * (-398_600.44 / state.position.norm().powi(3));
        let outcome = integrator.propagate(&geostationary(), start(), start() + 86_400.0, gravity);
        assert_eq!(outcome, Err(DynamicsError::Stalled(start())));
    }
}

#[test]
fn two_body_problems_refuse_what_is_no_orbit() {
    for state in [State::default(), State::from([NAN; 6]), State::from([INFINITY; 6])] {
        assert!(matches!(Kepler.propagate(&state, start(), start() + 60.0), Err(DynamicsError::Unsupported(_))));
    }
    let (lambert, from, to) = (Lambert::new(Way::Short), Vector3::x() * 7000.0, Vector3::y() * 7000.0);
    for seconds in [0.0, -1500.0, NAN, INFINITY] {
        assert_eq!(lambert.solve(&from, &to, seconds), Err(LambertError::TooFast));
    }
    assert_eq!(lambert.revolutions(u32::MAX, Branch::Left).solve(&from, &to, 1500.0), Err(LambertError::TooFast));
    assert_eq!(lambert.solve(&from, &from, 1500.0), Err(LambertError::Collinear));
    assert_eq!(lambert.solve(&Vector3::zeros(), &to, 1500.0), Err(LambertError::Collinear));
}

#[test]
fn one_sighting_three_times_gives_no_guess() {
    let sighting = track(1).observations()[0].sighting().unwrap();
    let three = [sighting; 3];
    assert_eq!([guess::gauss, guess::laplace, guess::gooding].map(|method| method(&three).len()), [0; 3]);
    assert_eq!([guess::gibbs(&three), guess::herrick_gibbs(&three)], [None; 2]);
    assert_eq!(guess::lambert(&sighting, &sighting), []);
    assert_eq!(guess::spanning_three(&[]), None);
}

#[test]
fn fixed_guesses_need_no_observation() {
    let fixed = vec![(geostationary(), start())];
    assert_eq!(Guesser::<GroundSensor>::guesses(&fixed, &[]), fixed);
}

#[test]
fn times_that_do_not_exist_are_refused_and_sums_stop_at_the_ends() {
    // The last is a Julian Date.
    for mjd in [NAN, -1.0, INFINITY, 2_459_602.5] {
        assert_eq!(Epoch::from_mjd(mjd), Err(TimeError::Date));
    }
    assert_eq!(Epoch::from_utc(22, 1, 23, 0, 0, 0.0), Err(TimeError::Year(22)));
    assert_eq!(Epoch::from_utc(2022, 23, 1, 0, 0, 0.0), Err(TimeError::Date));
    assert_eq!(Epoch::from_utc(2022, 1, 23, u32::MAX, 0, NAN), Err(TimeError::TimeOfDay));
    for (end, year) in [(start() + INFINITY, 2292), (start() + -INFINITY, 1707)] {
        assert_eq!(end.date().0, year);
        assert!((telescope().station(end).unwrap().norm() - 6376.0).abs() < 1.0);
    }
}

#[test]
fn splitting_ends_at_its_limits_whatever_the_tolerance() {
    let split = |tolerance: f64, limits| {
        let sine = Manifold::of_function(&Ads::new([tolerance]), limits, |[x]: [Taylor<2, 1>; 1]| [(x + 0.5).sin()]);
        assert_eq!([sine.evaluate(&[1.5]), sine.evaluate(&[NAN])], [None; 2]);
        (sine.patches().len(), sine.quality())
    };
    assert_eq!(split(1e-9, Limits::new(0, 0)), (1, Quality::DepthLimit));
    assert_eq!(split(1e-9, Limits::new(20, 0)), (1, Quality::DomainLimit));
    assert_eq!([0.0, NAN].map(|tolerance| split(tolerance, Limits::new(20, 8))), [(8, Quality::DomainLimit); 2]);
}

#[test]
fn the_algebra_drops_what_is_above_its_order_and_bounds_anything() {
    let [x, y] = Taylor::<2, 2>::variables([0.0; 2]);
    assert_eq!((x * y).truncate(usize::MAX), x * y);
    assert_eq!((x * y).coefficient([200, 200]), 0.0);
    assert_eq!(Taylor::<2, 2>::from_terms([([3, 0], 1.0)]), Taylor::constant(0.0));
    assert_eq!(map::invert_partially(&[x + y], [2]).ok(), None);
    assert_eq!((x * NAN).tight_bounds(1e-9), Interval::EVERYTHING);
    for tolerance in [0.0, -1.0, NAN] {
        assert_eq!((x + y).tight_bounds(tolerance), Interval { lower: -2.0, upper: 2.0 });
    }
}

#[test]
#[should_panic = "no variable 2 in a polynomial of 2, counted from 0"]
fn a_variable_that_does_not_exist_panics_as_documented() {
    let _ = Taylor::<2, 2>::variable(0).derivative(2);
}
