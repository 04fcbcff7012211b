//! The air, the tides and the Moon, through the command.

use orbitset::observe::{Troposphere, Weather};
use orbitset::prelude::*;
use serde_json::json;

use crate::flows::{LOW, RADAR, encloses, number, simulate};
use crate::lasers::CRD;
use crate::reading::tdm;
use crate::support::{parse_rows, path, shared, state};
use crate::{Desk, state_of};

/// What each row's sensor adds to a range at the zenith, in m.
fn zenith_delays(keys: &str, file: &str) -> Vec<f64> {
    let desk = Desk::new();
    desk.write("file", file);
    let site = format!("lat_deg = 0\nlon_deg = 0\nheight_m = 0\n{keys}\n");
    let sensors = orbitset::io::Sensors::parse(&format!("[7001]\n{site}[702]\n{site}"), "sensors").unwrap();
    let tracks = orbitset::io::Loader::new(sensors).load(&[desk.0.path().join("file")]).unwrap().tracks;
    let added = |seen: &Observation<std::sync::Arc<GroundSensor>>| {
        let position = seen.observer.station(seen.epoch).unwrap() * 2.0;
        let (state, mut ranges) = (State { position, velocity: Vector3::zeros() }, [[0.0]; 2]);
        seen.observer.measure(seen.epoch, &state, &[Quantity::Range], &mut ranges[0]);
        GroundSensor::new(*seen.observer.site()).measure(seen.epoch, &state, &[Quantity::Range], &mut ranges[1]);
        (ranges[0][0] - ranges[1][0]) * 1e3
    };
    let mut all: Vec<_> = tracks.iter().flat_map(|named| named.track.observations()).collect();
    all.sort_by_key(|seen| std::cmp::Reverse(seen.epoch));
    all.into_iter().map(added).collect()
}

fn expected(model: Troposphere, weather: Weather) -> f64 {
    model.delay(&Site::geodetic(0.0, 0.0, 0.0), &weather, Epoch::J2000, std::f64::consts::FRAC_PI_2) * 1e3
}

#[test]
fn the_weather_and_the_wavelength_of_a_file_set_the_delay() {
    let (measured, standard) = (Weather::new(990.1, 280.2, 55.0), Weather::standard(0.0));
    let [green, red] = [532.0, 1064.0].map(|wavelength_nm| Troposphere::Optical { wavelength_nm });
    let weather_last =
        CRD.replace("20 86300.000 990.10 280.20 55 0\n", "").replace("H8", "20 150 990.1 280.2 55 0\nH8");
    let desk = Desk::new();
    desk.write("crd", CRD.replace("532.000", "1064"));
    let air = [("PRESSURE", 60.0, 990.1), ("TEMPERATURE", 60.0, 280.2), ("RHUMIDITY", 60.0, 55.0)];
    let ranging = ("PARTICIPANT_1=7001;PARTICIPANT_2=SAT;PATH=1,2,1", &[("RANGE", 0.0, 2000.0)][..]);
    let [kvn, xml] = tdm(&[ranging, ("PARTICIPANT_1=7001", &air)]);
    let [elsewhere, _] = tdm(&[ranging, ("PARTICIPANT_1=702", &air)]);
    for (file, wanted) in [
        (CRD.to_owned(), expected(green, measured)),
        (weather_last, expected(green, measured)),
        (desk.ok("convert crd"), expected(red, measured)),
        (CRD.replace("990.10 280.20 55", "99010 7 -1"), expected(green, standard)),
        (CRD.replace("3 0 0 0 0 0 1 0 2 0", "3 0 0 1 0 0 1 0 2 0"), 0.0),
        (kvn, expected(Troposphere::Radio, measured)),
        (xml, expected(Troposphere::Radio, measured)),
        (elsewhere, expected(Troposphere::Radio, standard)),
    ] {
        assert!((zenith_delays("troposphere = true", &file)[0] - wanted).abs() < 1e-4, "{file}");
        assert_eq!(zenith_delays("", &file)[0], 0.0);
    }
}

#[test]
fn wrong_keys_of_the_air_and_the_clock_are_named() {
    for (key, cause) in [
        ("wavelength_nm = 0.532", "check its unit"),
        ("refraction = 'laser'", "optical or radio"),
        ("sigma_time_s = 0", "positive"),
        ("sigma_time_s = 1e9", "no more than 600"),
        ("sigma_bias_range = 1", "sigma_bias_range_m"),
        ("troposphere = 1", "true or false"),
    ] {
        let error = orbitset::io::Sensors::parse(&format!("{RADAR}{key}"), "sensors").unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_laser_turns_the_tides_on_unless_they_are_turned_off() {
    let desk = Desk::new();
    simulate(
        &desk,
        &format!("{RADAR}troposphere = true\nwavelength_nm = 532"),
        &format!("{LOW} --hours 3 --cadence 60"),
    );
    for (flag, has_tides) in [("", true), ("--tides=false", false)] {
        desk.json(&format!("fit all.csv --save own.set {flag}"));
        assert_eq!(desk.read("own.set").contains("\"tides\":true"), has_tides);
    }
}

#[test]
fn a_storm_is_followed_by_space_weather_or_by_daily_drag() {
    const WEATHER: &str = "--space-weather weather.csv";
    let desk = Desk::new();
    desk.copy(path("tests/data/space-weather.csv"), "weather.csv");
    let flags = format!("{LOW} --start 2022-01-22T00:00:00Z --hours 72 --cadence 60 --area-to-mass 0.003 {WEATHER}");
    let truths = simulate(&desk, RADAR, &flags);
    let fit = |flags: &str| {
        desk.json(&format!("fit all.csv --exact-dynamics --area-to-mass 0.003 --no-prune {flags}")).remove(0)
    };
    let (mean, daily, actual) =
        (fit(""), fit("--solve-for daily-drag --save daily.set"), fit(&format!("{WEATHER} --save own.set")));
    let [mean_rms, daily_rms, actual_rms] = [&mean, &daily, &actual].map(|line| number(&line["rms"]));
    assert!(actual_rms < 1.2 && daily_rms < mean_rms / 3.0 && mean_rms > 3.0, "{mean_rms} {daily_rms} {actual_rms}");
    assert!(encloses(&actual, &state(&truths[0])) && actual["warnings"] == json!([]), "{}", actual["warnings"]);
    assert_eq!(
        daily["parameters"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|own| own["name"].to_string().contains("drag.2022-01-2"))
            .count(),
        4
    );

    let earlier = &truths[truths.len() - 3];
    let line = &desk.json(&format!("predict own.set --at {} {WEATHER}", earlier["time"]))[0];
    assert!(encloses(line, &state(earlier)) && line["warnings"] == json!([]), "{line}");
    assert!(
        !desk.json(&format!("predict daily.set --at {}", earlier["time"]))[0]["warning_codes"]
            .to_string()
            .contains("unused")
    );
    assert!(desk.run("predict own.set --at 2022-01-26T00:00:00Z").err.contains("needs it again"));
    desk.write("short.csv", desk.read("weather.csv").lines().take(7).collect::<Vec<_>>().join("\n"));
    for job in ["fit", "iod", "associate"] {
        let outcome = desk.run(&format!("{job} all.csv --sensors sensors.toml --space-weather short.csv"));
        assert!(outcome.code == 2 && outcome.err.contains("does not cover 2022-01-24"), "{}", outcome.err);
    }
    let beyond = &desk.json(&format!("predict own.set --at 2022-03-01T00:00:00Z {WEATHER}"))[0];
    assert!(beyond["reason"].to_string().contains("space weather does not cover"), "{beyond}");
}

#[test]
fn an_orbit_that_passes_the_moon_is_found() {
    let desk = Desk::new();
    for name in ["cislunar.csv", "cislunar.toml"] {
        desk.copy(path("tests/data").join(name), name);
    }
    desk.write("sensors.toml", desk.read("cislunar.toml"));
    let truth = State::from([
        -267_550.289_372,
        -28_227.304_273,
        -36_135.243_343,
        -0.428_440_282,
        -1.062_286_621,
        -0.450_657_022,
    ]);
    let line = &desk.json("fit cislunar.csv")[0];
    assert!(encloses(line, &truth) && (state_of(line).position - truth.position).norm() < 120.0, "{line}");
    assert_eq!([&line["warnings"], &line["outliers"]], [&json!([]); 2]);
}

#[test]
#[ignore = "needs ../shared"]
fn real_laser_ranges_are_fitted_to_five_centimetres() {
    let desk = Desk::new();
    desk.copy(shared("cases/format-real-crd/lageos2.npt"), "lageos2.npt");
    let sensors = std::fs::read_to_string(shared("cases/model-real-lageos/sensors.toml")).unwrap();
    desk.write(
        "sensors.toml",
        sensors.replace("wavelength_nm = 532", "tides = true\nrelativity = true\nbias_range_m = -0.251"),
    );
    let start = "--epoch 2016-02-13T16:00:00 --guess 7527,-9646,1464,3.034,1.715,-4.448";
    let line = &desk.json(&format!(
        "fit lageos2.npt {start} --gravity-degree 20 --area-to-mass 0.000697 --cr 1.134 --relativity --no-prune"
    ))[0];
    let orekit = Vector3::new(7_526.993_267, -9_646.310_557, 1_464.110_016);
    // The sigmas are 0.1 m.
    assert!(number(&line["rms"]) < 0.5 && (state_of(line).position - orekit).norm() < 2e-4, "{}", line["rms"]);
    assert_eq!(
        parse_rows(&desk.ok("convert lageos2.npt")).iter().filter(|row| row["pressure_hpa"].is_empty()).count(),
        0
    );
}
