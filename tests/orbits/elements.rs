//! Element sets and Lambert's problem.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use orbitset::astro::constants::MU_EARTH;
use orbitset::astro::vector::lift;
use orbitset::astro::{Branch, Lambert, LambertError, Way};
use orbitset::prelude::*;
use orbitset::taylor::Norm;

use crate::support::*;

#[test]
fn elements_follow_their_definitions() {
    let [a, e, i, node, perigee, anomaly] = [26_000.0, 0.6, 1.1, 4.0, 5.0, 2.0_f64];
    let state = Coordinates::Keplerian.state(&[a, e, i, node, perigee, perigee + anomaly]);
    assert_relative_eq!(state.position.norm(), a * (1.0 - e * e) / (1.0 + e * anomaly.cos()), max_relative = 1e-14);
    assert_relative_eq!(
        state.momentum().normalize(),
        Vector3::new(i.sin() * node.sin(), -i.sin() * node.cos(), i.cos()),
        epsilon = 1e-14
    );
    let eccentric = 2.0 * (((1.0 - e) / (1.0 + e)).sqrt() * (anomaly / 2.0).tan()).atan();
    let (apse, tilt) = (node + perigee, (i / 2.0).tan());
    let with = |first: f64, angle: f64| {
        [first, e * apse.cos(), e * apse.sin(), tilt * node.cos(), tilt * node.sin(), (apse + angle) % TAU]
    };
    for (coordinates, expected) in [
        (Coordinates::Keplerian, [a, e, i, node, perigee, (perigee + anomaly) % TAU]),
        (Coordinates::modified_equinoctial(&state), with(a * (1.0 - e * e), anomaly)),
        (
            Coordinates::alternate_equinoctial(&state),
            with((MU_EARTH / a.powi(3)).sqrt(), eccentric - e * eccentric.sin()),
        ),
    ] {
        assert_relative_eq!(coordinates.of(&state)[..], expected[..], max_relative = 1e-12);
    }
}

#[test]
fn equinoctial_elements_are_regular_for_circular_equatorial_and_retrograde_orbits() {
    let speed = (MU_EARTH / 7000.0).sqrt();
    let circles = [speed, -speed].map(|speed| State::from([7000.0, 0.0, 0.0, 0.0, speed, 0.0]));
    for state in orbits().into_iter().map(|(_, state)| state).chain(circles) {
        let identity = Taylor::<2, 6>::variables(state.to_array());
        for coordinates in [Coordinates::modified_equinoctial(&state), Coordinates::alternate_equinoctial(&state)] {
            let back = coordinates.state(&coordinates.of(&identity.into())).to_array();
            (0..6).for_each(|k| approx::assert_abs_diff_eq!(back[k], identity[k], epsilon = 1e-8.into()));
        }
        assert!(distance(&Coordinates::Keplerian.state(&Coordinates::Keplerian.of(&state)), &state) < 1e-8);
    }
}

#[test]
fn lambert_finds_the_orbit_that_was_flown() {
    let hyperbola = State::from([7000.0, 0.0, 1000.0, -1.0, 12.0, 2.0]);
    let parabola = State::from([7000.0, 0.0, 0.0, 0.0, (2.0 * MU_EARTH / 7000.0).sqrt(), 0.0]);
    for state in orbits().into_iter().map(|(_, state)| state).chain([hyperbola, parabola]) {
        for turns in [0.001, 0.1, 0.4999, 0.5001, 0.75, 0.98, 1.3, 2.7, 6.2] {
            let period = state.period().filter(|&period| period < 1e6);
            let (seconds, whole) = (turns * period.unwrap_or(3000.0), period.map_or(0, |_| turns as u32));
            let end = Kepler.propagate(&state, day_zero(), day_zero() + seconds).unwrap();
            let is_short = state.position.cross(&end.position).dot(&state.momentum()) > 0.0;
            for way in [
                if is_short { Way::Short } else { Way::Long },
                if state.momentum().z > 0.0 { Way::Prograde } else { Way::Retrograde },
            ] {
                let solve = |branch| {
                    Lambert::new(way).revolutions(whole, branch).solve(&state.position, &end.position, seconds).unwrap()
                };
                let miss = |[from, to]: [State; 2]| {
                    (from.velocity - state.velocity).norm() + (to.velocity - end.velocity).norm()
                };
                assert!(
                    miss(solve(Branch::Left)).min(miss(solve(Branch::Right))) < 1e-7,
                    "{state:?} after {turns} turns"
                );
            }
        }
    }
}

#[test]
fn lambert_holds_near_half_a_turn_and_at_three_quarters() {
    let (from, speed) = (Vector3::new(7000.0, 0.0, 0.0), (MU_EARTH / 7000.0).sqrt());
    for angle in [PI - 1e-6, PI + 1e-6, 1.5 * PI] {
        let to = Vector3::new(angle.cos(), angle.sin(), 0.0) * 7000.0;
        let [start, _] = Lambert::new(Way::Prograde).solve(&from, &to, angle * 7000.0 / speed).unwrap();
        assert_relative_eq!(start.velocity, Vector3::y() * speed, epsilon = 1e-8);
    }
    assert_eq!(Lambert::new(Way::Short).solve(&from, &-from, 3000.0), Err(LambertError::Collinear));
    let too_many = Lambert::new(Way::Short).revolutions(3, Branch::Left);
    assert_eq!(too_many.solve(&from, &Vector3::new(0.0, 7000.0, 0.0), 3000.0), Err(LambertError::TooFast));
}

#[test]
fn lambert_on_polynomials_inverts_two_body_motion() {
    let state = orbit("molniya");
    for (seconds, revolutions) in [(900.0, 0), (50_000.0, 1)] {
        let target = Kepler.propagate(&state, day_zero(), day_zero() + seconds).unwrap().position;
        let to = lift(&target) + Vector3::from_fn(|k, _| Taylor::<4, 6>::variable(k) * 50.0);
        let from = lift(&state.position) + Vector3::from_fn(|k, _| Taylor::variable(k + 3) * 50.0);
        let [start, _] =
            Lambert::new(Way::Prograde).revolutions(revolutions, Branch::Right).solve(&from, &to, seconds).unwrap();
        let miss = Kepler.propagate(&start, day_zero(), day_zero() + seconds).unwrap().position - to;
        assert!(
            miss.iter().all(|x| x.value().abs() < 1e-7 && x.order_norms(Norm::Max).iter().all(|&size| size < 1e-8)),
            "{miss}"
        );
    }
}
