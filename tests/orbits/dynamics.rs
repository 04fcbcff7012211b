//! Propagation, against Orekit.

use std::sync::atomic::{AtomicUsize, Ordering};

use orbitset::astro::Ephemeris;
use orbitset::astro::constants::MU_EARTH;
use orbitset::dynamics::forces::{Geopotential, Oblateness, Perturbations, SunAndMoon};
use orbitset::prelude::*;
use orbitset::testing::{Mismatch, check_dynamics};

use crate::support::*;

/// The largest miss of the seven orbits, in metres.
fn worst_miss(dynamics: &impl Dynamics, model: &str, seconds: f64) -> f64 {
    let reference =
        rows("propagation.csv").into_iter().filter(|row| row["model"] == model && number(row, "elapsed_s") == seconds);
    let misses: Vec<_> = reference
        .map(|row| {
            1e3 * distance(
                &dynamics.propagate(&orbit(&row["case"]), day_zero(), day_zero() + seconds).unwrap(),
                &state(&row),
            )
        })
        .collect();
    println!("{model} after {seconds} s: {misses:.3?} m");
    assert_eq!(misses.len(), 7);
    misses.into_iter().fold(0.0, f64::max)
}

#[test]
fn gravity_matches_orekit_to_a_metre_at_twelve_hours() {
    assert!(worst_miss(&Numerical::new(Oblateness), "j2", 43_200.0) < 1.0);
    assert!(worst_miss(&Numerical::new(Geopotential::new(16)), "gravity", 43_200.0) < 1.0);
    assert!(worst_miss(&Numerical::new(Geopotential::new(16)).with(SunAndMoon), "gravity_sun_moon", 43_200.0) < 1.0);
}

#[test]
fn all_forces_match_orekit_to_ten_metres_at_twelve_hours() {
    assert!(worst_miss(&Numerical::default(), "full", 43_200.0) < 10.0);
    assert!(worst_miss(&Numerical::default(), "full", 432_000.0) < 200.0);
}

#[test]
#[ignore = "needs ORBITSET_SPK, the path of de440.bsp"]
fn a_jpl_ephemeris_gives_orekits_sun_and_moon() {
    let ephemeris = Ephemeris::from_spk(std::env::var_os("ORBITSET_SPK").unwrap()).unwrap();
    let dynamics = Numerical::new(Geopotential::new(16)).with(SunAndMoon).ephemeris(ephemeris.clone());
    assert!(worst_miss(&dynamics, "gravity_sun_moon", 43_200.0) < 0.02);
    assert!(worst_miss(&Numerical::default().ephemeris(ephemeris), "full", 432_000.0) < 200.0);
    assert!(Ephemeris::from_spk(path("Cargo.toml")).unwrap_err().to_string().contains("not a usable JPL SPK file"));
}

#[test]
fn analytical_j2_matches_orekit() {
    assert!(worst_miss(&J2::default(), "j2", 300.0) < 10.0);
    assert!(worst_miss(&J2::default(), "j2", 43_200.0) < 5000.0);
    for (name, state) in orbits() {
        let just_after = J2::default().propagate(&state, day_zero(), day_zero() + 1e-6).unwrap();
        assert!((just_after.position - state.position - state.velocity * 1e-6).norm() < 1e-9, "{name}");
    }
}

#[test]
fn every_conic_matches_the_integrator() {
    let escape = (2.0 * MU_EARTH / 7000.0).sqrt();
    for factor in [0.72, 0.9, 0.999_999, 1.0, 1.000_001, 1.1, 3.0] {
        let state = State::from([7000.0, 0.0, 0.0, 0.0, 0.6 * factor * escape, 0.8 * factor * escape]);
        for seconds in [-40_000.0, 1.0, 700.0, 200_000.0] {
            let to = day_zero() + seconds;
            let miss = |a: Result<State, _>, b: Result<State, DynamicsError>| {
                distance(&a.unwrap(), &b.unwrap()) / b.unwrap().position.norm()
            };
            assert!(
                miss(Kepler.propagate(&state, day_zero(), to), Numerical::new(()).propagate(&state, day_zero(), to))
                    < 1e-7,
                "{factor}, {seconds}"
            );
            let oblate = Numerical::new(Oblateness).propagate(&state, day_zero(), to);
            assert!(miss(J2::default().propagate(&state, day_zero(), to), oblate) < 2e-3, "{factor}, {seconds}");
        }
    }
}

#[test]
fn polynomials_agree_with_finite_differences_on_every_orbit() {
    for (name, state) in orbits() {
        let check = |outcome: Result<(), Mismatch>, model: &str| {
            outcome.unwrap_or_else(|error| panic!("{name}, {model}: {error}"))
        };
        check(check_dynamics(&Kepler, &state, day_zero(), 9000.0, 1e-6), "two-body");
        check(check_dynamics(&J2::default(), &state, day_zero(), 2000.0, 1e-6), "J2");
        check(
            check_dynamics(&Numerical::new(Perturbations::new(8, 1.0, 2.2, 0.0)), &state, day_zero(), 300.0, 1e-6),
            "exact partials",
        );
        check(check_dynamics(&Numerical::default(), &state, day_zero(), 300.0, 1e-4), "J2 partials");
        check(check_dynamics(&Multifidelity::default(), &state, day_zero(), 300.0, 1e-2), "multifidelity");
    }
}

#[test]
fn the_kit_catches_a_formula_that_drops_its_derivatives() {
    struct Careless;
    impl Dynamics for Careless {
        fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
            Ok(State {
                velocity: Kepler.propagate(&state.value(), from, to)?.lift().velocity,
                ..Kepler.propagate(state, from, to)?
            })
        }
    }
    let error = check_dynamics(&Careless, &orbit("leo"), day_zero(), 600.0, 1e-6).unwrap_err();
    assert!(error.to_string().starts_with("the gradient and finite differences differ in output 3"), "{error}");
}

#[test]
fn dense_output_is_accurate_and_costs_one_integration() {
    let (state, mut evaluations) = (orbit("gto"), [0, 0]);
    for (slot, epochs) in evaluations
        .iter_mut()
        .zip([vec![day_zero() + -9000.0, day_zero() + 41_000.0], instants(day_zero() + -9000.0, 10.0, 5001)])
    {
        let mut seen = 0;
        let mut visit = |k: usize, got: &State| {
            assert!(distance(got, &Kepler.propagate(&state, day_zero(), epochs[k]).unwrap()) < 1e-5);
            seen += 1;
        };
        let gravity = |_, x: &State| {
            *slot += 1;
            Ok(x.position * (-MU_EARTH / x.position.norm().powi(3)))
        };
        Integrator::default().trajectory(&state, day_zero(), &epochs, &mut visit, gravity).unwrap();
        assert_eq!(seen, epochs.len());
    }
    assert!(4 * evaluations[1] <= 5 * evaluations[0], "{evaluations:?}");
}

#[test]
fn hopeless_states_are_errors() {
    let (falling, later) = (State::from([6600.0, 0.0, 0.0, 0.0, 5.0, 1.0]), day_zero() + 600.0);
    assert!(matches!(Numerical::default().propagate(&falling, day_zero(), later), Err(DynamicsError::Decayed(_))));
    assert!(Sgp4::default().propagate(&falling, day_zero(), later).is_err());
    for state in [State::default(), State::from([f64::NAN; 6]), State::from([1e300; 6])] {
        assert!(
            Kepler.propagate(&state, day_zero(), later).is_err()
                && J2::default().propagate(&state, day_zero(), later).is_err()
        );
        assert!(Sgp4::default().propagate(&state, day_zero(), later).is_err());
        assert!(Numerical::default().propagate(&state, day_zero(), later).ok().is_none_or(|end| end.is_finite()));
    }
}

/// Each order takes its own number of Newton steps on Kepler's equation.
#[test]
fn two_body_expansions_return_to_their_start_at_every_order() {
    fn check<const ORDER: usize>()
    where
        orbitset::taylor::Shape<ORDER, 2>: orbitset::taylor::Supported,
    {
        let escaping = State { velocity: orbit("leo").velocity * 1.6, ..orbit("leo") };
        let cases = [orbit("leo"), orbit("gto"), escaping];
        for (centre, seconds) in cases.into_iter().flat_map(|centre| [30.0, 1500.0, 9000.0].map(|t| (centre, t))) {
            let [x, y] = Taylor::<ORDER, 2>::variables([0.0; 2]);
            let mut start: State<Taylor<ORDER, 2>> = centre.lift();
            start.position[0] += x * 100.0 + y * x * 30.0;
            start.velocity[1] += y * 0.1;
            let end = Kepler.propagate(&start, day_zero(), day_zero() + seconds).unwrap();
            let back = Kepler.propagate(&end, day_zero() + seconds, day_zero()).unwrap();
            for (back, start) in back.position.iter().zip(&start.position) {
                assert!((back - start).variation() < 1e-7, "order {ORDER}, {seconds} s: {}", back - start);
            }
        }
    }
    check::<1>();
    check::<2>();
    check::<3>();
    check::<4>();
    check::<5>();
    check::<9>();
}

#[test]
fn a_force_that_names_its_breaks_is_not_stepped_over() {
    /// 1 m/s² along x, for two seconds.
    struct Pulse(Epoch);

    impl Force for Pulse {
        fn acceleration<T: Real>(&self, environment: &Environment, _: &State<T>) -> Vector3<T> {
            Vector3::x() * T::from(if (0.0..2.0).contains(&(environment.epoch - self.0)) { 1e-3 } else { 0.0 })
        }

        fn breaks(&self, visit: &mut dyn FnMut(Epoch)) {
            [self.0, self.0 + 2.0].into_iter().for_each(visit);
        }
    }

    let (state, start) = (State::from([42_164.0, 0.0, 0.0, 0.0, 3.07, 0.0]), Epoch::J2000);
    for sign in [1.0, -1.0] {
        let (end, plain) = (start + sign * 3100.0, Numerical::new(()));
        let pushed = plain.clone().with(Pulse(start + sign * 3000.0)).propagate(&state, start, end).unwrap();
        let change = pushed.velocity - plain.propagate(&state, start, end).unwrap().velocity;
        assert!((change - Vector3::x() * (sign * 2e-3)).norm() < 1e-6, "{change}");
    }
}

/// No force, and a count of how often it is asked.
#[derive(Default)]
struct Counted(AtomicUsize);

impl Force for &Counted {
    fn acceleration<T: Real>(&self, _: &Environment, _: &State<T>) -> Vector3<T> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Vector3::zeros()
    }
}

#[test]
fn a_long_arc_follows_keplers_orbit_both_ways_at_few_evaluations() {
    for (case, most) in [("leo", 200.0), ("gto", 400.0)] {
        let (state, counted, mut seen) = (orbit(case), Counted::default(), 0);
        let period = state.period().unwrap();
        let epochs = instants(day_zero() + -4.0 * period, period / 100.0, 1001);
        let mut visit = |k: usize, got: &State| {
            let exact = Kepler.propagate(&state, day_zero(), epochs[k]).unwrap();
            assert!(distance(got, &exact) < 1e-4 && (got.velocity - exact.velocity).norm() < 1e-7, "{case} at {k}");
            seen += 1;
        };
        Numerical::new(&counted).trajectory(&state, day_zero(), &epochs, &mut visit).unwrap();
        // Dormand and Prince's method takes over 600 a revolution.
        let each = counted.0.into_inner() as f64 / 10.0;
        assert!(seen == epochs.len() && each < most, "{case}: {each}");
    }
}

#[test]
fn the_edges_of_the_shadow_cost_a_low_orbit_centimetres_a_day() {
    let fine = Numerical::default().integrator(Integrator::default().tolerance(1e-15));
    for node in [0.0, 2.0, 4.0, 5.5] {
        let (start, to) = (Coordinates::Keplerian.state(&[7100.0, 0.005, 1.2, node, 1.0, 2.0]), day_zero() + 86_400.0);
        let [own, truth] = [&Numerical::default(), &fine].map(|model| model.propagate(&start, day_zero(), to).unwrap());
        assert!(distance(&own, &truth) < 1.5e-4, "{}", distance(&own, &truth));
    }
}

#[test]
fn a_long_arc_has_keplers_derivatives() {
    let (counted, to) = (Counted::default(), day_zero() + 43_200.0);
    for case in ["leo", "gto"] {
        let start = State::from(Taylor::<2, 6>::variables(orbit(case).to_array()));
        let ends =
            [Numerical::new(&counted).propagate(&start, day_zero(), to), Kepler.propagate(&start, day_zero(), to)];
        let [own, exact] = ends.map(|end| end.unwrap().to_array());
        for (own, exact) in own.iter().zip(&exact) {
            assert!((*own - *exact).variation() < 1e-7 * exact.variation(), "{case}");
        }
    }
}

#[test]
fn derivatives_that_swing_faster_than_the_orbit_are_followed_and_each_epoch_is_visited_once() {
    /// From an hour on, it pulls an object towards the equator with this angular frequency, rad/s.
    struct Spring(f64);

    impl Force for Spring {
        fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
            let stiffness = if environment.epoch - day_zero() > 3600.0 { self.0 * self.0 } else { 0.0 };
            Vector3::new(T::zero(), T::zero(), state.position.z * -stiffness)
        }
    }

    // In the equator the orbit itself feels nothing.
    let (radius, spring) = (7000.0_f64, 0.03);
    let motion = (MU_EARTH / radius.powi(3)).sqrt();
    let mut start = State::from([radius, 0.0, 0.0, 0.0, radius * motion, 0.0]).lift();
    start.position.z = Taylor::<1, 6>::variable(0);
    let (epochs, mut visits) = (instants(day_zero(), 600.0, 13), [0; 13]);
    let mut visit = |k: usize, state: &State<Taylor<1, 6>>| {
        let (seconds, swing) = (epochs[k] - day_zero(), motion.hypot(spring));
        let ((sin, cos), later) = ((motion * seconds.min(3600.0)).sin_cos(), swing * (seconds - 3600.0).max(0.0));
        let exact = cos * later.cos() - sin * motion / swing * later.sin();
        assert!((state.position.z.gradient()[0] - exact).abs() < 1e-5, "at {k}");
        visits[k] += 1;
    };
    Numerical::new(Spring(spring)).trajectory(&start, day_zero(), &epochs, &mut visit).unwrap();
    assert_eq!(visits, [1; 13]);
}
