//! Every job under every dynamics, against the truth of a simulation under the same.

use std::collections::BTreeMap;
use std::sync::Arc;

use orbitset::associate::{Group, associate};
use orbitset::astro::CentralBody;
use orbitset::astro::constants::MU_EARTH;
use orbitset::dynamics::forces::{CustomForce, Perturbations, ThirdBody};
use orbitset::dynamics::{CustomDynamics, ModelKind, Visitor};
use orbitset::fit::Prior;
use orbitset::io::{NamedTrack, Sensors};
use orbitset::job::{self, Answer, Input, Job, Objects, Passes, Physics, Simulate};
use orbitset::observe::Survey;
use orbitset::prelude::*;
use serde_json::{Value, json};

use crate::flows::encloses;
use crate::support::{SensorTrack, day_zero, distance, holds, instants, observed, time};

const SENSORS: &str = "
[radar]
lat_deg = 50
lon_deg = 10
height_m = 0
sigma_angle_arcsec = 50
sigma_range_m = 30

[telescope]
lat_deg = 30
lon_deg = 0
height_m = 0
sigma_angle_arcsec = 1
";
const HOUR: f64 = 3600.0;
/// How long the radar watches. Each low object passes it four times or more.
const RADAR_HOURS: f64 = 12.0;
/// When the telescope begins its rounds of the high objects, in hours: twice a night, on two nights.
const ROUNDS: [f64; 4] = [0.0, 3.0, 22.0, 26.0];

/// Three objects in different planes, 700 to 1,100 km high.
fn low_objects() -> [State; 3] {
    [[7100.0, 0.002, 1.10, 2.4, 0.5, 0.3], [7300.0, 0.010, 1.20, 2.0, 2.0, 4.0], [7450.0, 0.005, 1.00, 2.7, 4.0, 1.0]]
        .map(|elements| Coordinates::Keplerian.state(&elements))
}

/// Three geosynchronous objects over the telescope's longitude, some degrees apart.
fn high_objects() -> [State; 3] {
    [
        [42_164.0, 0.001, 0.05, 1.0, 0.5, 0.5],
        [42_190.0, 0.003, 0.10, 0.3, 1.0, 0.8],
        [42_140.0, 0.002, 0.15, 1.5, 0.2, 0.5],
    ]
    .map(|elements| Coordinates::Keplerian.state(&elements))
}

fn sensors() -> Sensors {
    Sensors::parse(SENSORS, "").unwrap()
}

/// The times of the tracklets of the high object with this index.
fn tracklet_times(object: usize) -> [Vec<Epoch>; 4] {
    ROUNDS.map(|hour| instants(day_zero() + (hour * HOUR + 600.0 * object as f64), 30.0, 5))
}

/// A track, the index of its object, and that object's true state at the first time tag.
#[derive(Clone)]
struct Seen {
    named: NamedTrack,
    object: usize,
    truth: State,
}

impl Seen {
    fn start(&self) -> Epoch {
        self.named.track.start().unwrap()
    }
}

fn of_object(all: &[Seen], object: usize) -> Vec<Seen> {
    all.iter().filter(|seen| seen.object == object).cloned().collect()
}

/// The indices of each object's tracks, in the order of their first.
fn true_groups(all: &[Seen]) -> Vec<Vec<usize>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    all.iter().enumerate().for_each(|(k, seen)| groups.entry(seen.object).or_default().push(k));
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort();
    groups
}

/// Where an object would be if it ran ten seconds late, some 75 km behind on the same path.
fn decoy_of(dynamics: &impl Dynamics, seen: &Seen) -> SensorTrack {
    let track = seen.named.track.observations();
    let late = dynamics.propagate(&seen.truth, seen.start(), seen.start() + -10.0).unwrap();
    let epochs: Vec<_> = track.iter().map(|own| own.epoch).collect();
    let sigmas: Vec<_> = track[0].measurements().iter().map(|own| (own.quantity, own.sigma().unwrap())).collect();
    observed(dynamics, (&late, seen.start()), &track[0].observer, &epochs, &sigmas, 99)
}

/// The jobs under one choice of physics, and the dynamics that it stands for.
struct Jobs<D> {
    physics: Physics,
    dynamics: D,
}

fn physics(kind: ModelKind) -> Physics {
    let mut physics = Physics::default();
    physics.dynamics = Some(kind);
    physics
}

fn input<'a>(tracks: impl IntoIterator<Item = &'a Seen>) -> Input {
    let mut input = Input::default();
    (input.tracks, input.more_sensors) = (tracks.into_iter().map(|seen| seen.named.clone()).collect(), sensors());
    input
}

fn line(answer: &Answer) -> Value {
    serde_json::to_value(answer).unwrap()
}

fn lines(job: &dyn Job) -> Vec<Value> {
    job.run().unwrap().answers.iter().map(line).collect()
}

/// The one warning allowed is that a simple model is not the real world's, which holds even if the data follow it.
#[track_caller]
fn assert_sound(what: &str, line: &Value, truth: &State) {
    let is_quiet = line["warning_codes"].as_array().unwrap().iter().all(|code| code == "dynamics");
    assert!(line["status"] == "ok" && is_quiet, "{what}: {} {}", line["reason"], line["warnings"]);
    assert!(encloses(line, truth), "{what} misses {truth:?}: {line}");
}

impl<D: Dynamics> Jobs<D> {
    /// The tracks of some objects, in time order. Their truths must follow the dynamics.
    fn simulate(&self, objects: [State; 3], choose: impl Fn(&mut Simulate, usize)) -> Vec<Seen> {
        let mut all = Vec::new();
        for (object, state) in objects.into_iter().enumerate() {
            let mut job = Simulate::default();
            (job.source, job.start, job.seed) = (Objects::State(state), Some(day_zero()), object as u64);
            (job.sensors, job.more_sensors, job.physics) = ("".into(), sensors(), self.physics.clone());
            choose(&mut job, object);
            let simulation = job.run().unwrap();
            assert!(simulation.tracks.len() >= 4, "object {object} has {} tracks", simulation.tracks.len());
            let mut last = (state, day_zero());
            for (named, (_, truth)) in simulation.tracks.into_iter().zip(simulation.truths) {
                let seen = Seen { named: NamedTrack::new(format!("{object}{}", named.id), named.track), object, truth };
                let carried = self.dynamics.propagate(&last.0, last.1, seen.start()).unwrap();
                assert!(distance(&carried, &truth) < 1e-3, "simulate is {} km off", distance(&carried, &truth));
                last = (truth, seen.start());
                all.push(seen);
            }
        }
        all.sort_by_key(Seen::start);
        all
    }

    fn iod(&self, all: &[Seen]) {
        let mut job = job::Iod::default();
        (job.input, job.physics) = (input(all), self.physics.clone());
        let lines = lines(&job);
        assert_eq!(lines.len(), all.len());
        lines.iter().zip(all).for_each(|(line, seen)| assert_sound("iod", line, &seen.truth));
    }

    /// At the first track's start, where its truth is known.
    fn fit(&self, tracks: &[Seen], prior: Option<&Answer>) -> Answer {
        let mut job = job::Fit::default();
        (job.input, job.physics, job.epoch) = (input(tracks), self.physics.clone(), Some(tracks[0].start()));
        job.prior_set = prior.map(|answer| answer.set.clone().unwrap());
        let answer = job.run().unwrap().answers.remove(0);
        assert_sound(if prior.is_some() { "fit with a prior" } else { "fit" }, &line(&answer), &tracks[0].truth);
        answer
    }

    fn update(&self, prior: &Answer, next: &[Seen]) {
        let variance = |answer: Answer| (0..6).map(|k| answer.orbit().unwrap().covariance[k][k]).sum::<f64>();
        assert!(variance(self.fit(next, Some(prior))) < 0.5 * variance(self.fit(next, None)), "the prior adds nothing");
    }

    fn predict(&self, fitted: &Answer, next: &Seen) {
        let mut base = job::Predict::default();
        (base.sets, base.physics, base.input) = (vec![fitted.set.clone().unwrap()], self.physics.clone(), input([]));

        let mut job = base.clone();
        job.at = vec![next.start()];
        assert_sound("predict at a time", &lines(&job)[0], &next.truth);

        // The simulated track starts at the first instant above the same lowest elevation.
        let (mut job, mut passes) = (base.clone(), Passes::within(1.0));
        passes.start = Some(next.start() + -HOUR / 2.0);
        (job.passes, job.sensor) = (Some(passes), Some("radar".into()));
        let [pass] = &lines(&job)[..] else { panic!("passes: {:?}", lines(&job)) };
        let early = next.start() - time(pass["start"].as_str().unwrap());
        assert!(early.abs() < 30.0 && pass["probability"].as_f64().unwrap() > 0.99, "passes: {pass}");

        let mut job = base;
        job.input.tracks = vec![next.named.clone(), NamedTrack::new("decoy", decoy_of(&self.dynamics, next))];
        let verdicts = lines(&job);
        assert!(verdicts[0]["compatible"] == true && verdicts[1]["compatible"] == false, "{verdicts:?}");
    }

    /// The sets are of all objects but the last, whose track must then have no candidate.
    fn identify(&self, fitted: &[Answer], tracks: &[&Seen]) {
        let mut job = job::Identify::default();
        (job.input, job.physics) = (input(tracks.iter().copied()), self.physics.clone());
        job.sets = fitted.iter().map(|answer| answer.set.clone().unwrap()).collect();
        let lines = lines(&job);
        assert_eq!(lines.len(), tracks.len());
        for (line, seen) in lines.iter().zip(tracks) {
            let found: Vec<_> = line["candidates"].as_array().unwrap().iter().map(|own| own["set"].clone()).collect();
            let wanted = Vec::from_iter(fitted.get(seen.object).map(|answer| json!(answer.tracks)));
            assert!(found == wanted && line["warnings"] == json!([]), "identify: {line}");
        }
    }

    fn associate(&self, what: &str, all: &[Seen]) {
        let mut job = job::Associate::default();
        (job.input, job.physics) = (input(all), self.physics.clone());
        let (lines, groups) = (lines(&job), true_groups(all));
        let names = |group: &Vec<usize>| group.iter().map(|&k| all[k].named.id.clone()).collect::<Value>();
        let found: Vec<_> = lines.iter().map(|line| line["tracks"].clone()).collect();
        assert_eq!(found, groups.iter().map(names).collect::<Vec<_>>(), "{what}");
        lines.iter().zip(groups).for_each(|(line, group)| assert_sound(what, line, &all[group[0]].truth));
    }

    fn run_all(&self) {
        let low = self.simulate(low_objects(), |job, _| {
            (job.sensor, job.hours, job.cadence) = (vec!["radar".into()], RADAR_HOURS, 15.0);
            (job.min_instants, job.max_instants) = (12, Some(12));
        });
        let high = self.simulate(high_objects(), |job, object| {
            (job.sensor, job.at) = (vec!["telescope".into()], tracklet_times(object).concat());
        });
        let objects = [0, 1, 2].map(|object| of_object(&low, object));

        self.iod(&objects[0]);
        let fitted = [0, 1].map(|object| self.fit(&objects[object][..3], None));
        self.update(&fitted[0], &objects[0][3..4]);
        self.predict(&fitted[0], &objects[0][3]);
        self.identify(&fitted, &objects.each_ref().map(|tracks| &tracks[3]));
        self.associate("associate on radar tracks", &low);
        self.associate("associate on optical tracklets", &high);
    }
}

#[test]
fn under_two_body_motion() {
    Jobs { physics: physics(ModelKind::Kepler), dynamics: Kepler }.run_all();
}

#[test]
fn under_the_j2_theory() {
    Jobs { physics: physics(ModelKind::J2), dynamics: J2::default() }.run_all();
}

#[test]
fn under_sgp4() {
    Jobs { physics: physics(ModelKind::Sgp4), dynamics: Sgp4::default() }.run_all();
}

#[test]
fn under_the_numerical_model() {
    Jobs { physics: physics(ModelKind::Numerical), dynamics: Numerical::default() }.run_all();
}

/// Along the velocity, in km/s².
struct Thrust(f64);

impl Force for Thrust {
    fn acceleration<T: Real>(&self, _: &Environment, state: &State<T>) -> Vector3<T> {
        state.velocity.normalize() * T::from(self.0)
    }
}

/// It puts a low object 28 km behind in 12 hours, and a high one 130 km in 26.
const THRUST: f64 = 1e-8;

#[test]
fn under_a_users_own_force() {
    let mut physics = physics(ModelKind::Numerical);
    physics.forces = vec![thrust()];
    Jobs { physics, dynamics: Numerical::default().with(Thrust(THRUST)) }.run_all();
}

/// A spherical Earth, with no J2, and that thrust.
struct Spiral;

impl Dynamics for Spiral {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        let mut end = *state;
        self.trajectory(state, from, &[to], &mut |_, state| end = *state).map(|()| end)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        Integrator::default().trajectory(state, from, epochs, visit, |_, state| {
            let gravity = state.position * (state.position.norm().powi(-3) * -MU_EARTH);
            Ok(gravity + state.velocity.normalize() * T::from(THRUST))
        })
    }
}

fn thrust() -> CustomForce {
    CustomForce::new([("thrust", THRUST, None)], |[size]| Thrust(size))
}

#[test]
fn under_a_force_on_two_body_motion() {
    let mut physics = physics(ModelKind::Kepler);
    physics.forces = vec![thrust()];
    Jobs { physics, dynamics: Spiral }.run_all();
}

/// The whole acceleration of [`Spiral`].
impl Force for Spiral {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        state.position * (state.position.norm().powi(-3) * -MU_EARTH) + Thrust(THRUST).acceleration(environment, state)
    }
}

#[test]
fn under_a_users_own_equations() {
    let mut physics = physics(ModelKind::Custom);
    let spiral = CustomDynamics::new("spiral", CustomForce::new([], |[]| Spiral));
    physics.custom_dynamics = Some(spiral.about(CentralBody::EARTH));
    Jobs { physics, dynamics: Spiral }.run_all();
}

#[test]
fn under_the_numerical_model_without_the_moon() {
    let mut physics = physics(ModelKind::Numerical);
    physics.moon = Some(false);
    let mut forces = Perturbations::default();
    forces.sun_and_moon = None;
    Jobs { physics, dynamics: Numerical::new(forces).with(ThirdBody::Sun) }.run_all();
}

/// The tracks of some objects under [`Spiral`], at the times that are given for each.
fn spiralling(
    objects: [State; 3],
    (sensor, sigmas): (&Arc<GroundSensor>, &[(Quantity, f64)]),
    times: impl Fn(usize, &State) -> Vec<Vec<Epoch>>,
) -> Vec<Seen> {
    let mut all = Vec::new();
    for (object, state) in objects.iter().enumerate() {
        for epochs in times(object, state) {
            let truth = Spiral.propagate(state, day_zero(), epochs[0]).unwrap();
            let track = observed(&Spiral, (&truth, epochs[0]), sensor, &epochs, sigmas, all.len() as u64);
            all.push(Seen { named: NamedTrack::new(all.len().to_string(), track), object, truth });
        }
    }
    all.sort_by_key(Seen::start);
    all
}

#[test]
fn under_a_users_own_dynamics() {
    let [radar, telescope] = ["radar", "telescope"].map(|name| Arc::new(sensors().sensor(Some(name)).unwrap()));
    let mut survey = Survey::default();
    (survey.cadence, survey.min_instants, survey.max_instants) = (15.0, 12, 12);
    let sigmas = [(Quantity::Azimuth, 50.0 * ARCSEC), (Quantity::Elevation, 50.0 * ARCSEC), (Quantity::Range, 0.03)];
    let low = spiralling(low_objects(), (&radar, &sigmas), |_, state| {
        survey.passes(&radar, &Spiral, state, day_zero(), day_zero()..=day_zero() + RADAR_HOURS * HOUR).unwrap()
    });
    let sigmas = Quantity::OPTICAL.map(|angle| (angle, ARCSEC));
    let high = spiralling(high_objects(), (&telescope, &sigmas), |object, _| tracklet_times(object).into());
    let tracks = |all: &[Seen]| all.iter().map(|seen| seen.named.track.clone()).collect::<Vec<_>>();
    let own = of_object(&low, 0);

    for seen in &own {
        let found = Iod::new(Spiral).solve(&seen.named.track).unwrap();
        assert!(found.warnings.is_empty() && holds(&found.set.bounds(), &seen.truth), "iod: {:?}", found.warnings);
    }

    let (fit, next) = (Fit::new(Spiral), &own[3]);
    let fitted = fit.solve(&tracks(&own[..3])).unwrap();
    assert!(fitted.warnings.is_empty() && holds(&fitted.bounds, &own[0].truth), "fit: {:?}", fitted.warnings);
    let prior = Prior::new(&fitted.set).unwrap();
    let updated = Fit::new(Spiral).epoch(next.start()).update(&prior, &tracks(&own[3..4])).unwrap();
    assert!(updated.warnings.is_empty() && holds(&updated.bounds, &next.truth), "update: {:?}", updated.warnings);

    let predictor = Predictor::new(Spiral);
    let later = predictor.propagate(&fitted.set, next.start()).unwrap();
    assert!(later.warnings.is_empty() && holds(&later.set.bounds(), &next.truth), "predict: {:?}", later.warnings);
    assert!(predictor.compatibility(&fitted.set, &next.named.track).unwrap().compatible);
    assert!(!predictor.compatibility(&fitted.set, &decoy_of(&Spiral, next)).unwrap().compatible);

    for (what, all) in [("radar tracks", &low), ("optical tracklets", &high)] {
        let association = associate(&fit, &tracks(all));
        let found: Vec<_> = association.groups.iter().map(|group| group.tracks.clone()).collect();
        assert_eq!(found, true_groups(all), "{what}: {:?}", association.loners);
        for Group { tracks, fit, .. } in &association.groups {
            assert!(fit.warnings.is_empty() && holds(&fit.bounds, &all[tracks[0]].truth), "{what}: {:?}", fit.warnings);
        }
    }
}
