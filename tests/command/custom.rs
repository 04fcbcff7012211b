//! A program's own forces, sensors and data in the jobs, and files that are written later.

use std::sync::Mutex;

use orbitset::Warning;
use orbitset::dynamics::forces::CustomForce;
use orbitset::io::{Sensors, StoredSet};
use orbitset::job::{
    Answer, Associate, Body, Export, Fit, Input, Job, Listener, Objects, Predict, Record, Simulate, Workers,
};
use orbitset::observe::{Measurement, Offset};
use orbitset::prelude::*;

use crate::Desk;

const TRUTH: [f64; 6] = [-12_000.0, 16_000.0, 17_000.0, -1.0, -3.1, 2.1];
const RADAR: &str = "[radar]\nlat_deg = 44\nlon_deg = 5.5\nheight_m = 180\nsigma_angle_arcsec = 1\nsigma_range_m = 10";

struct Thrust(f64);

impl Force for Thrust {
    fn acceleration<T: Real>(&self, _: &Environment, state: &State<T>) -> Vector3<T> {
        state.velocity.normalize() * T::from(self.0)
    }
}

/// A radar whose ranges are too long by a share.
struct Stretched {
    radar: GroundSensor,
    share: [(String, f64); 1],
}

impl Observer for Stretched {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.measure_changed(&[], epoch, state, quantities, values);
    }

    fn constants(&self) -> &[(String, f64)] {
        &self.share
    }

    fn measure_changed<T: Real>(
        &self,
        changes: &[f64],
        at: Epoch,
        state: &State<T>,
        all: &[Quantity],
        values: &mut [T],
    ) {
        self.radar.measure(at, state, all, values);
        for (value, _) in values.iter_mut().zip(all).filter(|(_, own)| **own == Quantity::Range) {
            *value *= 1.0 + self.share[0].1 + changes.first().unwrap_or(&0.0);
        }
    }

    fn offset_sigma(&self, offset: Offset) -> Option<f64> {
        (offset == Offset::Constant(0)).then_some(1e-4)
    }
}

fn sensors(share: f64) -> Sensors {
    let plain = Sensors::parse(RADAR, "").unwrap();
    let formula = Stretched { radar: plain.sensor(None).unwrap(), share: [("own.bias_az_arcsec".into(), share)] };
    plain.with_formula("radar", formula, Quantity::RANGE_RADAR.map(|own| (own, None)).into()).unwrap()
}

/// Its name ends as that of a bias in metres does, which must not rescale it.
fn thrust(size: f64, sigma: Option<f64>) -> Vec<CustomForce> {
    vec![CustomForce::new([("thrust.bias_range_m", size, sigma)], |[size]| Thrust(size))]
}

fn estimates(answer: &Answer) -> Vec<(&str, f64, f64)> {
    let Some(Body::Fit(body)) = &answer.body else { panic!("{answer}") };
    body.parameters.iter().map(|own| (own.name.as_str(), own.value, own.sigma)).collect()
}

#[test]
fn a_fit_finds_the_constants_of_a_force_and_of_a_sensor() {
    let (mut simulate, start) = (Simulate::default(), "2022-01-23T00:00:00Z".parse::<Epoch>().unwrap());
    (simulate.source, simulate.sensors) = (Objects::State(TRUTH.into()), "".into());
    (simulate.more_sensors, simulate.physics.forces) = (sensors(1e-4), thrust(1e-6, None));
    simulate.at = (0..40).map(|k| start + 300.0 * f64::from(k)).collect();
    let mut text = Vec::new();
    simulate.run().unwrap().write(simulate.format, &mut text).unwrap();

    let mut fit = Fit::default();
    (fit.input, fit.physics.forces, fit.solve_for) = (Input::new(["seen"]), thrust(0.0, Some(1e-6)), Vec::new());
    fit.input.texts.insert("seen".into(), String::from_utf8(text).unwrap().into());
    fit.input.more_sensors = sensors(3e-5);
    let answer = fit.run().unwrap().answers.remove(0);
    assert!(answer.warnings.is_empty() && estimates(&answer).len() == 2, "{answer}");
    for (own, (name, truth)) in
        estimates(&answer).iter().zip([("thrust.bias_range_m", 1e-6), ("radar.own.bias_az_arcsec", 1e-4)])
    {
        assert!(own.0 == name && (own.1 - truth).abs() < 3.0 * own.2 && own.2 < 0.1 * truth, "{own:?}");
    }

    let mut predict = Predict::default();
    let stored: StoredSet = serde_json::from_value(serde_json::to_value(&answer.set).unwrap()).unwrap();
    assert_eq!(Some(&stored), answer.set.as_ref());
    (predict.sets, predict.at) = (vec![stored], vec![start + 20_000.0]);
    assert!(predict.run().unwrap_err().to_string().contains("needs it again"));
    predict.physics.forces = fit.physics.forces;
    let (later, dynamics) = (predict.run().unwrap().answers.remove(0), Numerical::default().with(Thrust(1e-6)));
    let (truth, orbit) =
        (dynamics.propagate(&State::from(TRUTH), start, predict.at[0]).unwrap(), later.orbit().unwrap());
    assert!((0..6).all(|k| (orbit.lower[k]..orbit.upper[k]).contains(&truth.to_array()[k])), "{later}");
}

/// A radar with another doubt in each of three spans of time.
struct Doubtful(GroundSensor, Epoch);

const DOUBTS: [&str; 3] = ["icing", "glare", "wind"];

impl Observer for Doubtful {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.0.measure(epoch, state, quantities, values);
    }

    fn doubt(&self, epoch: Epoch, _: &[Measurement]) -> Option<Warning> {
        Some(Warning::Other(DOUBTS[[100.0, 3000.0].iter().filter(|&&end| epoch - self.1 > end).count()].into()))
    }
}

#[test]
fn each_different_doubt_of_a_sensor_is_reported_once() {
    let (mut simulate, start) = (Simulate::default(), "2022-01-23T00:00:00Z".parse::<Epoch>().unwrap());
    let plain = Sensors::parse(RADAR, "").unwrap();
    let (formula, quantities) =
        (Doubtful(plain.sensor(None).unwrap(), start), Quantity::RANGE_RADAR.map(|own| (own, None)));
    (simulate.source, simulate.sensors) = (Objects::State(TRUTH.into()), "".into());
    simulate.more_sensors = plain.with_formula("radar", formula, quantities.into()).unwrap();
    // The first track has two doubts, and the others share the third.
    simulate.at = (0..3).flat_map(|pass| (0..8).map(move |k| start + f64::from(3600 * pass + 60 * k))).collect();
    let tracks = simulate.run().unwrap().tracks;
    assert_eq!(tracks[0].track.doubts(), [DOUBTS[0], DOUBTS[1]].map(|text| Warning::Other(text.into())));

    let (mut fit, mut associate) = (Fit::default(), Associate::default());
    (fit.input.tracks, associate.input.tracks) = (tracks.clone(), tracks);
    assert_eq!(fit.run().unwrap().answers[0].warnings, DOUBTS);
    assert_eq!(associate.run().unwrap().answers[0].warnings, DOUBTS);
}

#[derive(Default)]
struct Keeper(Mutex<Vec<Record>>);

impl Listener for Keeper {
    fn records(&self, records: Vec<Record>) {
        self.0.lock().unwrap().extend(records);
    }

    fn wants_records(&self) -> bool {
        true
    }
}

#[test]
fn records_write_what_the_command_writes() {
    let (desk, keeper, mut fit, mut export) = (Desk::new(), Keeper::default(), Fit::default(), Export::default());
    let file = |name: &str| desk.0.path().join(name);
    fit.input = Input::new([file("gto.csv")]).sensors(file("sensors.toml"));
    assert!(fit.run_on(&Workers::new(None, &keeper).unwrap()).unwrap());
    export.records = serde_json::from_value(serde_json::to_value(&keeper.0).unwrap()).unwrap();
    let output = &mut export.output;
    [output.csv, output.tle, output.samples, output.save] = ["1", "2", "3", "4"].map(|name| Some(file(name)));
    assert!(export.run().unwrap().is_complete);
    desk.ok("fit gto.csv --sensors sensors.toml --csv 1.own --tle 2.own --samples 3.own --save 4.own");
    for name in ["1", "2", "3", "4"] {
        assert_eq!(desk.read(name), desk.read(&format!("{name}.own")));
    }
}
