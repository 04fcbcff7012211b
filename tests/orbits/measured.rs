//! Integrations and carried sets against plain numbers, where an estimate of their error goes wrong.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector6};
use orbitset::Warning;
use orbitset::astro::Ephemeris;
use orbitset::dynamics::forces::{Perturbations, RadiationPressure};
use orbitset::dynamics::{Model, Multifidelity, Sgp4};
use orbitset::io::StoredSet;
use orbitset::prelude::*;
use orbitset::taylor::{Norm, Polynomial};

use crate::support::{day_zero, distance, holds, orekit_passes};

const RATE: f64 = 0.0011;
/// The predictor's default, km.
const TOLERANCE: f64 = 0.1;

/// Clohessy and Wiltshire's motion relative to a circular orbit, with a push, km/s², wherever x is over 1 km.
struct Relative(f64);

impl Dynamics for Relative {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        Integrator::default().propagate(state, from, to, |_, State { position: r, velocity: v }| {
            let push = (r.x - 1.0).max(T::zero()) * self.0;
            Vector3::new(
                r.x * (3.0 * RATE * RATE) + v.y * (2.0 * RATE),
                v.x * (-2.0 * RATE),
                r.z * -RATE.powi(2) + push,
            )
        })
    }

    fn orbits_earth(&self) -> bool {
        false
    }
}

fn gaussian(mean: State, position: f64, velocity: f64) -> OrbitSet {
    let variances = Vector6::from_fn(|k, _| if k < 3 { position * position } else { velocity * velocity });
    OrbitSet::from_gaussian(day_zero(), &mean, &Matrix6::from_diagonal(&variances)).unwrap()
}

/// Carries a set, checks that its bounds and its stated error hold at the corners and at random points, and returns it
/// with its warnings and its worst miss, km.
fn carried(dynamics: &impl Dynamics, set: &OrbitSet, seconds: f64) -> (OrbitSet, Vec<Warning>, f64) {
    let (end, mut noise) = (set.epoch() + seconds, Noise::seeded(5));
    let later = Predictor::new(dynamics).propagate(set, end).unwrap();
    let corners = (0..64).map(|k| std::array::from_fn(|v| if k >> v & 1 == 1 { 1.0 } else { -1.0 }));
    let (bounds, inner) = (later.set.bounds(), (0..16).map(|_| [(); 6].map(|()| 2.0 * noise.uniform() - 1.0)));
    let miss = |point| {
        let truth = dynamics.propagate(&set.state_at(&point).unwrap(), set.epoch(), end).unwrap();
        assert!(holds(&bounds, &truth), "{point:?} of {:?}: {truth:?} in {bounds:?}", set.nominal());
        distance(&truth, &later.set.state_at(&point).unwrap())
    };
    let worst = corners.chain(inner).map(miss).fold(0.0, f64::max);
    let stated = later.set.polynomial_error();
    assert!(worst < 4.0 * stated + 0.01 * TOLERANCE, "{worst} km, stated as {stated}, for {:?}", set.nominal());
    (later.set, later.warnings, worst)
}

#[test]
fn derivatives_about_an_equilibrium_are_those_of_the_closed_form() {
    let (start, seconds) = (State::from(Taylor::<2, 6>::variables([0.0; 6])), 3.3 * TAU / RATE);
    let end = Relative(0.0).propagate(&start, day_zero(), day_zero() + seconds).unwrap();
    let ((sin, cos), State { position, .. }) = ((RATE * seconds).sin_cos(), end);
    let errors = [
        position.z.gradient()[2] - cos,
        position.z.gradient()[5] * RATE - sin,
        position.x.gradient()[0] - (4.0 - 3.0 * cos),
        position.y.gradient()[0] / (6.0 * (sin - RATE * seconds)) - 1.0,
    ];
    assert!(errors.iter().all(|error| error.abs() < 1e-8), "{errors:?}");
}

#[test]
fn the_response_to_a_parameter_is_right_from_rest() {
    // x'' = p - x has x = p (1 - cos t).
    let push = Vector3::new(Taylor::<1, 1>::variable(0), 0.0.into(), 0.0.into());
    let end =
        Integrator::default().propagate(&State::default(), day_zero(), day_zero() + 20.0, |_, at| push - at.position);
    assert!((end.unwrap().position.x.gradient()[0] - (1.0 - 20_f64.cos())).abs() < 1e-8);
}

#[test]
fn on_an_ordinary_orbit_a_polynomial_takes_its_centres_steps() {
    fn evaluations<T: Real>(start: State<T>) -> usize {
        let mut count = 0;
        let pull = |_, at: &State<T>| {
            count += 1;
            at.position * (at.position.norm().powi(-3) * -398_600.4)
        };
        Integrator::default().propagate(&start, day_zero(), day_zero() + 86_400.0, pull).unwrap();
        count
    }
    for (axis, eccentricity) in [(7000.0, 0.0), (8000.0, 0.1), (24_500.0, 0.72), (42_164.0, 0.0)] {
        let start = Coordinates::Keplerian.state(&[axis, eccentricity, 1.0, 2.0, 3.0, 4.0]);
        assert_eq!(evaluations(Taylor::<1, 6>::variables(start.to_array()).into()), evaluations(start), "{axis} km");
    }
}

#[test]
fn a_linear_flow_is_one_domain_and_a_kink_in_it_is_seen() {
    let set = gaussian([0.9, -1.0, 0.0, 0.0, -1.8 * RATE, 0.0].into(), 0.1, 1e-9);
    let (linear, warnings, worst) = carried(&Relative(0.0), &set, TAU / RATE);
    assert!(linear.manifold().patches().len() == 1 && warnings.is_empty() && worst < 1e-6, "{worst}");

    let at_rest = gaussian([1e-3, -1.0, 0.0, 0.0, 0.0, 0.0].into(), 1e-2, 1e-9);
    assert_eq!(carried(&Relative(0.0), &at_rest, TAU / RATE).0.manifold().patches().len(), 1);

    // The nominal orbit stays below 1 km, so its polynomials know nothing of the push.
    let (kinked, warnings, worst) = carried(&Relative(1e-5), &set, 0.3 * TAU / RATE);
    assert!(kinked.manifold().patches().len() > 1 && warnings.is_empty() && worst < TOLERANCE, "{worst}");
}

#[test]
fn an_orbit_that_passes_beside_the_shadow_does_not_hide_those_that_enter_it() {
    let sail = Numerical::new(RadiationPressure::new(1.3, 20.0));
    let sun = Ephemeris::default().sun_and_moon(day_zero()).unwrap()[0].normalize();
    let (aside, across) = (sun.cross(&Vector3::z()).normalize(), sun.cross(&sun.cross(&Vector3::z())).normalize());
    let mean = State { position: sun * -42_000.0 + aside * 6800.0 - across * 1500.0, velocity: across * 3.07 };
    let (later, warnings, worst) = carried(&sail, &gaussian(mean, 100.0, 1e-6), 10_000.0);
    assert!(later.manifold().patches().len() > 1 && (worst < TOLERANCE || !warnings.is_empty()), "{worst}");
}

/// Random sets from a low orbit to the Moon's distance, each carried for up to some revolutions.
fn hold_the_tolerance(dynamics: &impl Dynamics, seed: u64, count: usize) {
    let (mut noise, mut warned) = (Noise::seeded(seed), 0);
    for k in 0..count {
        let mut between = |low: f64, high: f64| low * (high / low).powf(noise.uniform());
        let apogee = 7200.0 * 56_f64.powf(k as f64 / (count - 1) as f64);
        let perigee = between(7100.0_f64.max(apogee / 6.0), apogee);
        let [axis, eccentricity] = [(apogee + perigee) / 2.0, (apogee - perigee) / (apogee + perigee)];
        let angles = [between(0.1, 3.0), between(1.0, 7.3), between(1.0, 7.3), between(1.0, 7.3)];
        let mean = Coordinates::Keplerian.state(&[axis, eccentricity, angles[0], angles[1], angles[2], angles[3]]);
        let (size, period) = (between(1e-5, 3e-4), mean.period().unwrap());
        let seconds = (between(0.5, 8.0) * period).min(8e5);
        let (_, warnings, worst) =
            carried(dynamics, &gaussian(mean, size * axis, size * mean.velocity.norm()), seconds);
        assert!(worst < TOLERANCE || !warnings.is_empty(), "apogee {apogee} km, {seconds} s: {worst} km");
        warned += usize::from(!warnings.is_empty());
    }
    // A set that is spread round the perigee of an eccentric orbit can outgrow the limit on domains.
    assert!(warned <= 1, "{warned}");
}

#[test]
fn random_sets_hold_the_tolerance_under_the_analytical_theories() {
    hold_the_tolerance(&Kepler, 1, 12);
    hold_the_tolerance(&J2::default(), 2, 12);
    hold_the_tolerance(&Sgp4::default(), 3, 6);
}

#[test]
fn random_sets_hold_the_tolerance_under_integrated_forces() {
    hold_the_tolerance(&Model::default(), 4, 6);
    hold_the_tolerance(&Multifidelity::default(), 5, 6);
    hold_the_tolerance(&Numerical::new(Perturbations::new(2, 0.01, 2.2, 1.3)), 6, 4);
}

#[test]
fn a_halo_orbit_is_followed_past_the_moon() {
    let halo = State::from([-402_507.551276, 13_945.402710, -37_447.614719, 0.053945, -0.849407, -0.419819]);
    for days in [4.0, 10.0] {
        let (later, warnings, worst) = carried(&Multifidelity::default(), &gaussian(halo, 3.0, 1e-5), days * 86_400.0);
        assert!(later.coordinates() == Coordinates::Cartesian && warnings.is_empty() && worst < TOLERANCE, "{worst}");
    }
}

#[test]
fn the_error_that_a_limit_leaves_is_stated_stored_and_carried_on() {
    let set = gaussian([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6].into(), 10.0, 4e-2);
    let (middle, end) = (day_zero() + 20_000.0, day_zero() + 30_000.0);
    let rough = Predictor::new(J2::default()).limits(Limits::new(0, 1)).propagate(&set, middle).unwrap().set;
    assert!(rough.polynomial_error() > 10.0 * TOLERANCE && rough.warning().is_some());
    assert_eq!(StoredSet::new(&rough, Vec::new(), Vec::new()).to_set(), Some(rough.clone()));

    let later = Predictor::new(J2::default()).propagate(&rough, end).unwrap().set;
    let miss = |side: f64| {
        let truth = J2::default().propagate(&set.state_at(&[side; 6]).unwrap(), day_zero(), end).unwrap();
        assert!(holds(&later.bounds(), &truth));
        distance(&truth, &later.state_at(&[side; 6]).unwrap())
    };
    let worst = miss(1.0).max(miss(-1.0));
    assert!(worst > TOLERANCE && worst < 2.0 * later.polynomial_error(), "{worst}, {}", later.polynomial_error());
}

#[test]
fn the_driver_sees_a_branch_that_its_centre_does_not_take() {
    /// Two-body motion, but an orbit that starts beyond this x, km, drifts along z by 1 m/s.
    struct Branching(f64);
    impl Dynamics for Branching {
        fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
            let mut start = *state;
            start.velocity.z += 1e-3 * f64::from(state.position.x.value() > self.0);
            Kepler.propagate(&start, from, to)
        }
    }
    let track = &orekit_passes(1)[0].0;
    let plain = Iod::new(Kepler).solve(track).unwrap().set;
    let edge = plain.nominal().position.x + 0.05 * plain.bounds()[0].width();
    let branched = Iod::new(Branching(edge)).limits(Limits::new(20, 16)).solve(track).unwrap().set;
    assert!(plain.warning().is_none() && branched.warning().is_some());

    // Beyond the edge, the same measurements need an orbit that starts slower by the drift.
    let errors = branched.manifold().error();
    assert!((0.9e-3..2.5e-3).contains(&errors[5]), "{errors:?}");
    assert!(branched.bounds()[5].lower < plain.bounds()[5].lower - 1e-3);
}

#[test]
fn the_seams_of_a_split_set_are_not_taken_for_errors_of_its_propagation() {
    /// Cuts only a series that does not decay, as that of a measured error does not.
    struct Measuring;
    impl Splitter for Measuring {
        fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
            let is_flat = |own: &P| own.order_norms(Norm::Sum).next() == own.order_norms(Norm::Sum).next_back();
            Ads::new([1e-2]).judge(map).filter(|_| map.iter().all(is_flat))
        }
    }
    let set = gaussian([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6].into(), 1.0, 1e-3);
    let split =
        Predictor::new(J2::default()).splitter(Ads::new([3e-3])).propagate(&set, day_zero() + 86_400.0).unwrap();
    assert!(split.set.manifold().patches().len() > 1 && split.warnings.is_empty());

    // Two-body motion is linear in these elements, while it draws the two sides of each seam far apart.
    let later = Predictor::new(Kepler).splitter(Measuring).propagate(&split.set, day_zero() + 1e6).unwrap();
    assert!(later.warnings.is_empty() && later.set.manifold().patches().len() <= split.set.manifold().patches().len());
    assert!(later.set.polynomial_error() > 1e-2, "{}", later.set.polynomial_error());
}
