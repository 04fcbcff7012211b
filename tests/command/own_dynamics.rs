//! A user's own dynamics, guesser and splitting rule in jobs, against the closed form of a spring.

use orbitset::astro::CentralBody;
use orbitset::dynamics::forces::CustomForce;
use orbitset::dynamics::{CustomDynamics, ModelKind};
use orbitset::io::{Sensors, StoredSet};
use orbitset::job::{
    Answer, Body, CustomGuesser, CustomSplitter, FitJob, Guess, Input, IodJob, Job, Objects, Physics, Predict, Simulate,
};
use orbitset::prelude::*;

use crate::support::{day_zero, instants};

/// Of the spring, rad/s.
const RATE: f64 = 1e-3;
/// Far inside the Earth, if it were measured from there.
const TRUTH: [f64; 6] = [100.0, -50.0, 20.0, 0.02, 0.08, -0.05];
const LATER: f64 = 9000.0;

struct Spring(f64);

impl Force for Spring {
    fn acceleration<T: Real>(&self, _: &Environment, state: &State<T>) -> Vector3<T> {
        state.position * T::from(-self.0 * self.0)
    }
}

fn spring(rate: f64) -> CustomDynamics {
    CustomDynamics::new("spring", CustomForce::new([("rate", rate, None)], |[rate]| Spring(rate)))
}

fn physics(dynamics: CustomDynamics) -> Physics {
    let mut physics = Physics::default();
    physics.custom_dynamics = Some(dynamics);
    physics
}

fn true_x(seconds: f64) -> f64 {
    TRUTH[0] * (RATE * seconds).cos() + TRUTH[3] / RATE * (RATE * seconds).sin()
}

/// Reads the component with each quantity's number.
struct Ruler;

impl Observer for Ruler {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        for (value, quantity) in values.iter_mut().zip(quantities) {
            *value = if let &Quantity::Other(k) = quantity { state.position[usize::from(k)] } else { f64::NAN.into() };
        }
    }
}

fn sensors() -> Sensors {
    let quantities = (0..3).map(|k| (Quantity::Other(k), Some(0.01))).collect();
    Sensors::parse("[ruler]", "").unwrap().with_formula("ruler", Ruler, quantities).unwrap()
}

fn observations() -> Input {
    let mut job = Simulate::default();
    (job.source, job.at) = (Objects::State(TRUTH.into()), instants(day_zero(), 200.0, 12));
    (job.sensors, job.more_sensors, job.physics) = ("".into(), sensors(), physics(spring(RATE)));
    let mut input = Input::default();
    input.tracks = job.run().unwrap().tracks;
    input
}

/// At rest where it was first seen.
fn guesser() -> Option<Guess> {
    Some(Guess::Custom(CustomGuesser::new(|tracks| {
        let first = &tracks[0].track.observations()[0];
        let position = Vector3::from_fn(|k, _| first.measurements()[k].value);
        vec![(State { position, velocity: Vector3::zeros() }, first.epoch)]
    })))
}

fn fitted() -> Answer {
    let mut job = FitJob::default();
    (job.input, job.physics, job.guess) = (observations(), physics(spring(RATE)), guesser());
    job.run().unwrap().answers.remove(0)
}

fn predicted(set: &StoredSet, physics: Physics) -> Result<Answer, String> {
    let mut job = Predict::default();
    (job.sets, job.at, job.physics) = (vec![set.clone()], vec![day_zero() + LATER], physics);
    job.input.more_sensors = sensors();
    job.run().map(|mut outcome| outcome.answers.remove(0)).map_err(|error| error.to_string())
}

#[test]
fn a_fit_is_carried_and_read_with_no_central_body() {
    let fitted = fitted();
    assert!(fitted.warnings.is_empty(), "{fitted}");
    assert!(serde_json::to_value(&fitted).unwrap().get("elements").is_none());
    let later = predicted(&fitted.set.unwrap(), physics(spring(RATE))).unwrap();
    let Some(Body::Forecast(forecast)) = &later.body else { panic!("{later}") };
    let x = forecast.pointing["other_0"];
    assert!(later.warnings.is_empty() && x.lower < true_x(LATER) && true_x(LATER) < x.upper, "{later}");
    assert!(x.upper - x.lower < 0.1 && forecast.pointing.len() == 3 && later.to_string().contains("other_2"));
}

#[test]
fn a_set_moves_under_no_other_dynamics_in_silence() {
    let set = fitted().set.unwrap();
    assert_eq!(predicted(&set, physics(spring(1.01 * RATE))).unwrap().warning_codes, ["other_dynamics"]);
    let with_model = |model, mut physics: Physics| {
        physics.dynamics = Some(model);
        physics
    };
    for (physics, cause) in [
        (Physics::default(), "needs them again"),
        (with_model(ModelKind::Kepler, Physics::default()), "another centre"),
        (with_model(ModelKind::Custom, Physics::default()), "none are given"),
        (with_model(ModelKind::J2, physics(spring(RATE))), "no other --dynamics"),
        (physics(spring(RATE).about(CentralBody::MOON)), "another centre"),
        (physics(spring(RATE).about(CentralBody::new(f64::NAN, 1.0))), "positive mass"),
    ] {
        let error = predicted(&set, physics).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

/// Halves a domain until x varies by no more than this, km.
struct Narrow(f64);

impl Splitter for Narrow {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        let slope = |variable: &usize| map[0].derivative(*variable).value().abs();
        let steepest = (0..P::NVARS).max_by(|a, b| slope(a).total_cmp(&slope(b)))?;
        let excess = map[0].bounds().width() / self.0;
        (excess > 1.0).then(|| Split::new(steepest, 2, excess))
    }
}

#[test]
fn a_users_rule_splits_a_set_that_is_linear() {
    let mut job = IodJob::default();
    (job.input, job.physics, job.guess) = (observations(), physics(spring(RATE)), guesser());
    let whole = job.run().unwrap().answers.remove(0);
    let most = 0.7 * whole.orbit().map(|own| own.upper[0] - own.lower[0]).unwrap();
    job.custom_splitter = Some(CustomSplitter::new(Narrow(most)));
    let sets = [whole, job.run().unwrap().answers.remove(0)].map(|own| own.set.unwrap().to_set::<4>().unwrap());
    let [whole, split] = sets.each_ref().map(|set| set.manifold().patches());
    assert!(whole.len() == 1 && split.len() > 1 && split.iter().all(|patch| patch.map[0].bounds().width() <= most));
}
