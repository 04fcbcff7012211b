//! The probability of collision, against plain Monte Carlo and closed forms.

use std::f64::consts::{PI, TAU};

use orbitset::Warning;
use orbitset::approach::{Approach, ApproachError, Encounter, Orbiter};
use orbitset::astro::constants::MU_EARTH;
use orbitset::prelude::*;

use crate::support::{KINDS, day_zero, instants, observed, sensor_under};

const RADIUS: f64 = 7100.0;

/// A circular orbit at the x axis, so many km above `RADIUS`, with this inclination.
fn circular(higher: f64, inclination: f64) -> State {
    let (radius, (sin, cos)) = (RADIUS + higher, inclination.sin_cos());
    let speed = (MU_EARTH / radius).sqrt();
    State::from([radius, 0.0, 0.0, 0.0, speed * cos, speed * sin])
}

fn period() -> f64 {
    circular(0.0, 0.0).period().unwrap()
}

/// The set of an orbit that has `state` at day zero, known so many seconds before to these sigmas in km and km/s.
fn known(dynamics: &impl Dynamics, state: State, before: f64, [position, velocity]: [f64; 2]) -> OrbitSet {
    let (epoch, variances) = (day_zero() + -before, Vector6::from_fn(|k, _| if k < 3 { position } else { velocity }));
    let then = dynamics.propagate(&state, day_zero(), epoch).unwrap();
    OrbitSet::from_equinoctial_gaussian(epoch, &then, &Matrix6::from_diagonal(&variances.map(|x| x * x))).unwrap()
}

fn encounters(dynamics: &impl Dynamics, sets: [&OrbitSet; 2], radius: f64, [from, to]: [f64; 2]) -> Vec<Encounter> {
    let objects = sets.map(|set| Orbiter::new(dynamics, set));
    Approach::new(radius).between(&objects, day_zero() + from, day_zero() + to).unwrap()
}

fn total(encounters: &[Encounter]) -> f64 {
    encounters.iter().map(|own| own.probability).sum()
}

fn codes(encounters: &[Encounter]) -> Vec<&'static str> {
    encounters.iter().flat_map(|own| &own.warnings).map(Warning::code).collect()
}

/// The share of random pairs that come within the radius, having been outside it. Each is moved by the dynamics alone.
fn monte_carlo(dynamics: &impl Dynamics, sets: [&OrbitSet; 2], radius: f64, [from, to]: [f64; 2], draws: usize) -> f64 {
    let steps = ((to - from) / period() * 24.0).ceil();
    let hits = |(a, b): &(State, State)| {
        // The distance, and its rate times that.
        let gap = |time: f64| {
            let [a, b] = [(a, sets[0]), (b, sets[1])]
                .map(|(state, set)| dynamics.propagate(state, set.epoch(), day_zero() + time).unwrap());
            ((b.position - a.position).norm(), (b.position - a.position).dot(&(b.velocity - a.velocity)))
        };
        let (mut last, mut was_outside) = ((from, gap(from)), false);
        (1..=steps as usize).any(|k| {
            let time = from + (to - from) * k as f64 / steps;
            let (before, now) = (last, (time, gap(time)));
            (last, was_outside) = (now, was_outside || before.1.0 > radius);
            let (mut early, mut late, mut extreme) = (before, now, now.1.0);
            // The false position converges fast, since the second figure is nearly linear in time.
            for _ in 0..if before.1.1 * now.1.1 < 0.0 { 4 } else { 0 } {
                let time = early.0 + (late.0 - early.0) * early.1.1 / (early.1.1 - late.1.1);
                let between = (time, gap(time));
                extreme = between.1.0;
                *(if between.1.1 * early.1.1 > 0.0 { &mut early } else { &mut late }) = between;
            }
            let enters = was_outside && extreme < radius;
            was_outside |= extreme > radius;
            enters || (was_outside && now.1.0 < radius)
        })
    };
    let pairs = sets[0].samples_by_likelihood(11).zip(sets[1].samples_by_likelihood(12));
    pairs.take(draws).filter(hits).count() as f64 / draws as f64
}

/// Holds the probability of a span to that of so many plain draws, of which some hundreds must hit.
#[track_caller]
fn holds(dynamics: &impl Dynamics, sets: [&OrbitSet; 2], radius: f64, span: [f64; 2], draws: usize) -> Vec<Encounter> {
    let (found, plain) = (encounters(dynamics, sets, radius, span), monte_carlo(dynamics, sets, radius, span, draws));
    let sigma = found.iter().map(|own| own.probability_sigma).fold(0.0, f64::hypot);
    let allowed = 3.5 * sigma.hypot((plain * (1.0 - plain) / draws as f64).sqrt());
    println!("{:.4e} ± {sigma:.1e} in {} against {plain:.4e} {:?}", total(&found), found.len(), codes(&found));
    assert!(plain * draws as f64 > 300.0 && (total(&found) - plain).abs() <= allowed && sigma < 0.02 * plain);
    assert!(!codes(&found).contains(&"rough_probability"));
    found
}

#[test]
fn a_fast_encounter_agrees_with_plain_draws_and_with_the_straight_line() {
    let sets = [circular(0.0, 0.2), circular(0.1, 1.7)].map(|state| known(&Kepler, state, 4000.0, [0.03, 2e-5]));
    let found = holds(&Kepler, sets.each_ref(), 0.05, [-100.0, 100.0], 100_000);
    let [only] = &found[..] else { panic!("{found:?}") };
    assert!((only.time - day_zero()).abs() < 1e-6 && (only.miss() - 0.1).abs() < 1e-6 && only.warnings.is_empty());
    assert!((only.probability / only.probability_linear.unwrap() - 1.0).abs() < 0.02);
}

#[test]
fn a_bent_cloud_hits_where_the_straight_line_misses() {
    let at_perigee = State::from([RADIUS, 0.0, 0.0, 0.0, 9.5, 0.0]);
    // The second is early by 450 km, which is a sigma and a half.
    let early = Kepler.propagate(&circular(0.0, 0.7), day_zero(), day_zero() + 60.0).unwrap();
    let sets = [known(&Kepler, at_perigee, 0.0, [0.05, 1e-5]), known(&Kepler, early, 300.0 * period(), [0.01, 5.5e-5])];
    let found = holds(&Kepler, sets.each_ref(), 3.0, [-200.0, 200.0], 150_000);
    let straight: f64 = found.iter().filter_map(|own| own.probability_linear).sum();
    assert!(straight < total(&found) / 2.0, "{straight}");
}

#[test]
fn slow_neighbours_count_once_however_often_they_meet() {
    // They swing through each other's plane twice a revolution.
    let sets = [circular(0.0, 1.0), circular(0.0, 1.0 + 1e-5)].map(|state| known(&Kepler, state, 0.0, [0.004, 2e-6]));
    let found = holds(&Kepler, sets.each_ref(), 0.015, [0.2 * period(), 1.8 * period()], 10_000);
    assert!(found.len() >= 3 && found.is_sorted_by_key(|own| own.time));
}

#[test]
fn objects_with_no_relative_motion_may_start_within_the_sphere() {
    // The usual equinoctial elements are singular at this inclination.
    let set = known(&Kepler, circular(0.0, PI), 0.0, [0.005, 5e-6]);
    let found = holds(&Kepler, [&set, &set], 0.012, [0.0, 0.9 * period()], 20_000);
    assert!(found[0].probability_linear.is_none() && codes(&found).contains(&"open_encounter"));
}

/// Two minutes of a radar's angles and ranges, which end some revolutions before day zero.
fn one_pass(truth: &State, revolutions: f64) -> OrbitSet {
    let (dynamics, start) = (J2::default(), day_zero() + -revolutions * period());
    let then = dynamics.propagate(truth, day_zero(), start).unwrap();
    let radar = sensor_under(&then, start, 4.0, 3.0);
    let track = observed(&dynamics, (&then, start), &radar, &instants(start, 5.0, 13), KINDS[1].1, 3);
    Iod::new(&dynamics).solve(&track).unwrap().set
}

#[test]
fn the_wide_set_of_one_pass_agrees_with_plain_draws() {
    let (dynamics, wide) = (J2::default(), one_pass(&circular(0.0, 1.0), 10.0));
    let other = known(&dynamics, circular(0.05, 2.5), 0.0, [0.05, 5e-5]);
    let found = holds(&dynamics, [&wide, &other], 15.0, [-600.0, 600.0], 30_000);
    assert!(found[0].plane.as_ref().unwrap().sigmas[0] > 100.0);

    // A real object's size leaves a small probability, which goes as its area and means little.
    let [small, smaller] = [0.01, 0.001].map(|radius| encounters(&dynamics, [&wide, &other], radius, [-600.0, 600.0]));
    assert!((total(&small) / total(&smaller) / 100.0 - 1.0).abs() < 0.03 && total(&small) < 1e-5);
    assert_eq!(codes(&small), ["diluted"]);
}

#[test]
fn a_set_that_wraps_around_its_orbit_is_met_on_every_turn() {
    let (revolutions, speed_sigma) = (400.0, 3e-3);
    let smeared = known(&Kepler, circular(0.0, 0.3), revolutions * period(), [0.1, speed_sigma]);
    let other = known(&Kepler, circular(0.0, 1.9), 0.0, [0.1, 1e-4]);
    let [only] = &encounters(&Kepler, [&smeared, &other], 0.01, [-600.0, 600.0])[..] else { panic!() };
    // The phase is a wrapped Gaussian, of which the straight line has one term.
    let sigma = 3.0 * speed_sigma * revolutions * period() / RADIUS;
    let turns: f64 = (-3..=3).map(|k| (-(TAU * f64::from(k) / sigma).powi(2) / 2.0).exp()).sum();
    assert!(turns > 1.2 && (only.probability / only.probability_linear.unwrap() / turns - 1.0).abs() < 0.02);
}

#[test]
fn a_far_tail_has_its_closed_form() {
    // With round Gaussians, a small sphere holds its area times the density.
    let (sigma, radius, miss) = (0.1_f64, 0.002_f64, 0.74_f64);
    let sets = [circular(0.0, 0.0), circular(miss, 1.5)].map(|state| known(&Kepler, state, 0.0, [sigma, 1e-6]));
    let variance = 2.0 * sigma * sigma;
    let expected = PI * radius * radius * (-miss * miss / (2.0 * variance)).exp() / (TAU * variance);
    let found = encounters(&Kepler, sets.each_ref(), radius, [-60.0, 60.0]);
    assert!((1e-10..2e-10).contains(&expected) && (total(&found) / expected - 1.0).abs() < 0.02, "{found:?}");
    assert!(found[0].warnings.is_empty());
}

#[test]
fn sets_far_sharper_than_the_sphere_hit_or_miss_or_graze() {
    let probability = |miss: f64, sigma: f64| {
        let sets = [circular(0.0, 0.0), circular(miss, 1.5)].map(|state| known(&Kepler, state, 0.0, [sigma, 0.0]));
        let found = encounters(&Kepler, sets.each_ref(), 0.02, [-60.0, 60.0]);
        (total(&found), found[0].probability_linear.unwrap())
    };
    for (miss, sigma) in [(0.01, 0.0), (0.03, 0.0), (0.01, 1e-4), (0.02, 1e-4), (0.0208, 1e-4), (0.02, 1e-8)] {
        let (curved, straight) = probability(miss, sigma);
        assert!((curved - straight).abs() <= 0.04 * straight, "{miss} {sigma}: {curved} against {straight}");
    }
}

#[test]
fn the_stated_sigma_is_the_scatter_between_seeds() {
    let sets = [circular(0.0, 0.2), circular(0.3, 0.21)].map(|state| known(&Kepler, state, 5e4, [0.03, 2e-5]));
    let objects = sets.each_ref().map(|set| Orbiter::new(&Kepler, set));
    let run = |seed| Approach::new(0.01).precision(0.05).seed(seed).around(&objects, day_zero()).unwrap().remove(0);
    let all: Vec<_> = (0..24).map(run).collect();
    let mean = total(&all) / 24.0;
    let chi_squared: f64 = all.iter().map(|own| ((own.probability - mean) / own.probability_sigma).powi(2)).sum();
    assert!((7.0..55.0).contains(&chi_squared), "{chi_squared}");
    assert_eq!(run(0).probability, all[0].probability);
}

#[test]
fn rivals_share_the_probability() {
    let [ours, far, near] = [circular(0.0, 0.0), circular(50.0, 1.5), circular(0.1, 1.5)]
        .map(|state| known(&Kepler, state, 0.0, [0.1, 1e-5]));
    let objects = [Orbiter::new(&Kepler, &ours), Orbiter::new(&Kepler, &far).with_rival(&Kepler, &near)];
    let mut found = Approach::new(0.01).between(&objects, day_zero() + -60.0, day_zero() + 60.0).unwrap();
    found.sort_by_key(|own| own.rivals);
    let alone = total(&encounters(&Kepler, [&ours, &near], 0.01, [-60.0, 60.0]));
    assert_eq!((found[0].rivals, found[0].probability, found[1].rivals, found[1].weight), ([0, 0], 0.0, [0, 1], 0.5));
    assert!((found[1].probability / alone - 0.5).abs() < 0.01);
}

#[test]
fn dynamics_of_any_kind_serve() {
    struct Coasting;

    impl Dynamics for Coasting {
        fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
            Ok(State { position: state.position + state.velocity * T::from(to - from), ..*state })
        }

        fn orbits_earth(&self) -> bool {
            false
        }
    }

    let covariance = Matrix6::from_diagonal(&Vector6::new(1.0, 2.0, 3.0, 1e-4, 2e-4, 1e-4));
    let set = |state: [f64; 6]| OrbitSet::try_from_gaussian(day_zero(), &state.into(), &covariance).unwrap();
    let sets = [set([0.0; 6]), set([-5.0, 1.0, 0.0, 0.03, 0.0, 0.0])];
    holds(&Coasting, sets.each_ref(), 1.0, [0.0, 600.0], 40_000);
}

#[test]
fn unusable_settings_are_refused() {
    let set = known(&Kepler, circular(0.0, 0.0), 0.0, [0.1, 1e-5]);
    let objects = [&set, &set].map(|set| Orbiter::new(&Kepler, set));
    let error =
        |radius, seconds| Approach::new(radius).between(&objects, day_zero(), day_zero() + seconds).unwrap_err();
    assert!([0.0, -1.0, f64::NAN].iter().all(|&radius| matches!(error(radius, 1.0), ApproachError::Settings)));
    assert!(matches!((error(1.0, 0.0), error(1.0, 1e9)), (ApproachError::EmptySpan, ApproachError::LongSpan)));
}
