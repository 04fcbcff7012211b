//! The measurement models.

use std::f64::consts::TAU;

use orbitset::io::Loader;
use orbitset::observe::RangeRate;
use orbitset::prelude::*;
use orbitset::testing::check_observer;

use crate::support::*;

fn assert_matches_orekit(passes: &[(SensorTrack, State)]) {
    let residuals: Vec<_> = passes
        .iter()
        .flat_map(|(track, truth)| track.residuals(&truth_dynamics(), truth, track.start().unwrap()).unwrap())
        .collect();
    for (quantity, limit) in
        ALL.into_iter().zip([0.01 * ARCSEC, 0.01 * ARCSEC, 0.01 * ARCSEC, 0.01 * ARCSEC, 5e-5, 1e-6])
    {
        let squares: Vec<_> = residuals.iter().filter(|r| r.quantity == quantity).map(|r| r.value * r.value).collect();
        let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
        println!("{}: {:.3} of the limit", quantity.name(), rms / limit);
        assert!(rms < limit, "{}: {} of the limit", quantity.name(), rms / limit);
    }
}

#[test]
fn all_six_quantities_match_orekit() {
    assert_matches_orekit(&(0..3).flat_map(orekit_passes).collect::<Vec<_>>());
}

#[test]
#[ignore = "needs ../shared and gzip"]
fn all_thousand_passes_match_orekit() {
    let text =
        std::process::Command::new("gzip").arg("-dc").arg(shared("sim/leo/clean.csv.gz")).output().unwrap().stdout;
    let (text, truths) =
        (String::from_utf8(text).unwrap(), parse_rows(&std::fs::read_to_string(shared("sim/leo/truth.csv")).unwrap()));
    let mut passes = Vec::new();
    for sensor in ["telescope", "radar"] {
        let table: String = text
            .lines()
            .enumerate()
            .map(|(k, line)| format!("{line},{}\n", if k == 0 { "sensor" } else { sensor }))
            .collect();
        for (named, truth) in
            Loader::new(sensors()).load_bytes(table.as_bytes(), "clean.csv").unwrap().tracks.into_iter().zip(&truths)
        {
            let own = |mut observation: Observation<_>| {
                observation.retain(|m| Quantity::OPTICAL.contains(&m.quantity) == (sensor == "telescope"));
                observation
            };
            passes.push((named.track.into_iter().map(own).collect(), state(truth)));
        }
    }
    assert_eq!(passes.len(), 2000);
    assert_matches_orekit(&passes);
}

fn read(sensor: &GroundSensor, seconds: f64) -> [f64; 6] {
    let (epoch, mut values) = (day_zero() + seconds, [0.0; 6]);
    sensor.measure(epoch, &Kepler.propagate(&orbit("leo"), day_zero(), epoch).unwrap(), &ALL, &mut values);
    values
}

fn sensors_near_leo() -> [GroundSensor; 2] {
    let monostatic = (*sensor_under(&orbit("leo"), day_zero(), 4.0, 7.0)).clone();
    [monostatic.clone().transmitter(*sensor_under(&orbit("leo"), day_zero(), 1.0, 9.0).site()), monostatic]
}

#[test]
fn every_option_has_true_derivatives() {
    for sensor in sensors_near_leo() {
        let everything = sensor
            .clone()
            .aberration(true)
            .refraction(true)
            .range_rate(RangeRate::Derivative)
            .bias(Quantity::Range, 1.0);
        for sensor in [sensor.clone(), sensor.light_time(false), everything] {
            check_observer(&sensor, &ALL, &orbit("leo"), day_zero(), 1e-6).unwrap();
        }
    }
}

#[test]
fn the_derivative_convention_is_the_slope_of_the_range() {
    for sensor in sensors_near_leo() {
        let slope = (read(&sensor, 0.02)[4] - read(&sensor, -0.02)[4]) / 0.04;
        assert!((read(&sensor.clone().range_rate(RangeRate::Derivative), 0.0)[5] - slope).abs() < 1e-6);
        assert!((read(&sensor, 0.0)[5] - slope).abs() > 1e-5);
    }
}

#[test]
fn refraction_and_biases_add_what_they_should() {
    let [_, sensor] = sensors_near_leo();
    let plain = read(&sensor, 0.0);
    // Above 15°, sea-level refraction is 58″ times the cotangent.
    let lift = (read(&sensor.clone().refraction(true), 0.0)[3] - plain[3]) / ARCSEC;
    assert!(plain[3] > 0.26 && (lift * plain[3].tan() / 58.0 - 1.0).abs() < 0.08, "{lift}");
    assert!((read(&sensor.bias(Quantity::Range, 0.08), 0.0)[4] - plain[4] - 0.08).abs() < 1e-12);
}

#[test]
fn angle_differences_go_the_short_way() {
    assert!((Measurement::new(Quantity::Azimuth, TAU - 0.01, None).miss(0.01) - 0.02).abs() < 1e-14);
    assert_eq!(Measurement::new(Quantity::Range, 7.0, None).miss(0.0), -7.0);
}
