//! What the dynamics lack: the truth here has more gravity, another area or other air than the job is told.

use orbitset::astro::Ephemeris;
use orbitset::prelude::*;
use serde_json::{Value, json};

use crate::flows::{LOW, RADAR, encloses, number, part, simulate};
use crate::support::{distance, path, state, time};
use crate::{Desk, state_of};

/// At 620 km.
const FRAGMENT: &str = "--state 7000,0,0,0,2.6,7.08 --area-to-mass 0.3 --gravity-degree 70";
const GEOSYNCHRONOUS: &str = "--state 42164,0,0,0,3.07,0.17";
const TELESCOPE: &str = "[scope]\nlat_deg = 30\nlon_deg = -110\nheight_m = 0\nsigma_angle_arcsec = 1\n";

fn has(line: &Value, code: &str) -> bool {
    line["warning_codes"].as_array().unwrap().contains(&json!(code))
}

#[track_caller]
fn assert_quiet(line: &Value) {
    assert!(line["status"] == "ok" && line["warnings"] == json!([]), "{} {}", line["warnings"], line["reason"]);
}

/// The dynamics that are stored with the first set of a file.
fn stored(desk: &Desk, name: &str) -> Value {
    serde_json::from_str::<Value>(desk.read(name).lines().nth(1).unwrap()).unwrap()["set"]["dynamics"].clone()
}

/// The half-diagonal of the bounds on the position, km.
fn reach(line: &Value) -> f64 {
    (0..3).map(|k| (number(&line["upper"][k]) - number(&line["lower"][k])).powi(2)).sum::<f64>().sqrt() / 2.0
}

/// Four days of an object at 400 km, through a magnetic storm that the mean atmosphere knows nothing of.
fn stormy(desk: &Desk) -> Vec<crate::support::Row> {
    desk.copy(path("tests/data/space-weather.csv"), "weather.csv");
    let world = "--area-to-mass 0.005 --gravity-degree 70 --space-weather weather.csv";
    simulate(desk, RADAR, &format!("{LOW} --start 2022-01-22T00:00:00Z --hours 90 --cadence 60 {world}"))
}

#[test]
fn light_debris_is_fitted_quietly_and_found_again() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{FRAGMENT} --hours 72 --cadence 60"));
    let (old, new) = truths.split_at(truths.len() / 3);
    part(&desk, "old.csv", old);
    part(&desk, "new.csv", new);
    let line = &desk.json("fit old.csv --save old.set")[0];
    assert_quiet(line);
    let drag = &line["parameters"][0];
    assert!(drag["name"] == "cd" && (number(&drag["value_m2_kg"]) - 0.66).abs() < 2.0 * number(&drag["sigma_m2_kg"]));
    assert!(number(&drag["sigma_m2_kg"]) < 0.25, "{drag}");
    assert!(desk.json("predict old.set --observations new.csv").iter().all(|line| line["compatible"] == true));
    assert_quiet(&desk.json("fit new.csv --prior old.set")[0]);
}

#[test]
fn the_set_of_one_pass_allows_for_an_unknown_area() {
    let desk = Desk::new();
    let precise = "[radar]\nlat_deg = 50\nlon_deg = 10\nheight_m = 0\nsigma_angle_arcsec = 2\nsigma_range_m = 1\n";
    let usual_fragment = FRAGMENT.replace("0.3", "0.1");
    let truths = simulate(&desk, precise, &format!("{usual_fragment} --hours 72 --cadence 10"));
    part(&desk, "first.csv", &truths[..1]);
    let last = truths.last().unwrap();
    for job in ["iod", "fit"] {
        let predicted = |flags: &str| {
            desk.json(&format!("{job} first.csv --save first.set {flags}"));
            desk.json(&format!("predict first.set --at {}", last["time"])).remove(0)
        };
        let (natural, exact) = (predicted(""), predicted("--exact-dynamics"));
        assert!(encloses(&natural, &state(last)) && !encloses(&exact, &state(last)), "{job}");
        assert!(reach(&natural) < 4.0 * distance(&state_of(&natural), &state(last)), "{job}: {}", reach(&natural));
    }
}

#[test]
fn a_storm_is_no_manoeuvre_and_the_ephemeris_follows_it() {
    let desk = Desk::new();
    let truths = stormy(&desk);
    assert!(has(&desk.json("fit all.csv --exact-dynamics")[0], "manoeuvre"));
    let line = &desk.json("fit all.csv --solve-for manoeuvre")[0];
    assert_quiet(line);
    assert!(line["outliers"] == json!([]) && encloses(line, &state(&truths[0])) && line["manoeuvres"][0].is_null());

    let (first, last) = (time(&truths[0]["time"]), truths.last().unwrap());
    let seconds = time(&last["time"]) - first;
    desk.json(&format!("fit all.csv --oem arc.oem --step {seconds} --span {}", seconds / 3600.0 + 0.01));
    let end: Vec<f64> =
        desk.read("arc.oem").lines().last().unwrap().split(' ').filter_map(|own| own.parse().ok()).collect();
    assert!(distance(&<[f64; 6]>::try_from(end).unwrap().into(), &state(last)) < 0.1);
}

#[test]
fn a_prior_is_updated_night_after_night_through_a_storm() {
    let desk = Desk::new();
    let truths = stormy(&desk);
    part(&desk, "new.csv", &truths[..3]);
    desk.json("fit new.csv --save 0.set");
    for (night, tracks) in truths[3..].chunks(3).enumerate() {
        part(&desk, "new.csv", tracks);
        let line = &desk.json(&format!("fit new.csv --prior {night}.set --save {}.set", night + 1))[0];
        assert_quiet(line);
        assert!(line["outliers"] == json!([]) && encloses(line, &state(&tracks[0])) && reach(line) < 0.3, "{night}");
    }
}

#[test]
fn the_air_does_not_bend_an_orbit_of_least_absolute_residuals_to_another_objects_pass() {
    let desk = Desk::new();
    let [pruned, kept] =
        ["", "--estimator lsar --no-prune"].map(|flags| desk.json(&format!("fit gto.csv {flags}")).remove(0));
    assert!(!has(&kept, "dragged") && distance(&state_of(&kept), &state_of(&pruned)) < 2.0, "{}", kept["warnings"]);
}

#[test]
fn an_initial_orbit_over_several_passes_allows_for_nature_too() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{FRAGMENT} --hours 30 --cadence 60"));
    let line = &desk.json("iod all.csv --join")[0];
    assert_quiet(line);
    assert!(encloses(line, &state(&truths[0])) && reach(line) < 1.0);
    assert!(has(&desk.json("iod all.csv --join --exact-dynamics")[0], "residuals"));
}

#[test]
fn the_degree_of_gravity_follows_the_height_the_span_and_the_precision() {
    let desk = Desk::new();
    let degree = |sensors: &str, object: &str, passes: usize, flags: &str| {
        let truths = simulate(&desk, sensors, &format!("{object} --hours 24 --cadence 60 --gravity-degree 70"));
        part(&desk, "some.csv", &truths[..passes.min(truths.len())]);
        desk.json(&format!("fit some.csv --save own.set {flags}"));
        number(&stored(&desk, "own.set")["gravity_degree"])
    };
    let (higher, coarse) = ("--state 7400,0,0,0,2.6,6.87", RADAR.replace("= 20", "= 200"));
    let usual = degree(RADAR, LOW, 9, "");
    let lesser = [degree(RADAR, higher, 9, ""), degree(RADAR, LOW, 1, ""), degree(&coarse, LOW, 9, "")];
    assert!(usual >= 45.0 && lesser.iter().all(|&own| own < usual - 10.0), "{usual} {lesser:?}");
    assert_eq!([degree(RADAR, LOW, 9, "--gravity-degree 20"), degree(RADAR, LOW, 9, "--exact-dynamics")], [20.0, 16.0]);
}

#[test]
fn an_opm_or_an_element_set_says_what_the_object_is_like() {
    let desk = Desk::new();
    simulate(&desk, TELESCOPE, &format!("{GEOSYNCHRONOUS} --hours 20 --cadence 1200"));
    desk.json("fit all.csv --opm own.opm");
    let spacecraft =
        "MASS = 40\nSOLAR_RAD_AREA = 12\nSOLAR_RAD_COEFF = 1.5\nDRAG_AREA = 0\nDRAG_COEFF = 2\nCOV_REF_FRAME";
    let is_of_object =
        |line: &str| ["COMMENT", "MASS", "SOLAR_RAD", "DRAG", "USER"].iter().any(|key| line.starts_with(key));
    let bare: String = desk.read("own.opm").split_inclusive('\n').filter(|line| !is_of_object(line)).collect();
    desk.write("light.opm", bare.replace("COV_REF_FRAME", spacecraft));
    let coefficients = |flags: &str| {
        desk.json(&format!("fit all.csv --save own.set {flags}"));
        let own = stored(&desk, "own.set");
        ["cd", "cr"].map(|name| (1e4 * number(&own[name]) * number(&own["area_to_mass"])).round() / 1e4)
    };
    assert_eq!(coefficients("--prior light.opm"), [0.022, 0.45]);
    assert_eq!(coefficients("--guess light.opm --cr 2"), [0.022, 0.02]);

    simulate(&desk, RADAR, &format!("{FRAGMENT} --hours 24 --cadence 60"));
    desk.json("fit all.csv --omm own.omm");
    let bstar = desk.read("own.omm").lines().find(|line| line.starts_with("BSTAR")).unwrap().to_owned();
    desk.write("own.omm", desk.read("own.omm").replace(&bstar, "BSTAR = 0.01"));
    assert_eq!(coefficients("--guess own.omm"), [0.1274, 0.013]);
}

#[test]
fn a_smooth_misfit_is_not_taken_for_noise() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{LOW} --hours 24 --cadence 2 --exact-dynamics"));
    part(&desk, "pass.csv", &truths[..1]);
    desk.write("sensors.toml", RADAR.replace("sigma_range_m = 20\n", ""));
    let text = desk.read("pass.csv");
    let column = text.lines().next().unwrap().split(',').position(|name| name == "range_km").unwrap();
    let fitted = |km: f64| {
        let waved = text.lines().enumerate().map(|(k, line)| {
            let mut cells: Vec<_> = line.split(',').map(String::from).collect();
            assert!(cells.pop().is_some_and(|sigma| k > 0 || sigma == "sigma_range_m"));
            if let Ok(range) = cells[column].parse::<f64>() {
                cells[column] = (range + km * (k as f64 / 6.0).sin()).to_string();
            }
            cells.join(",")
        });
        desk.write("waved.csv", waved.collect::<Vec<_>>().join("\n"));
        desk.json("fit waved.csv").remove(0)
    };
    let (white, mild, gross) = (fitted(0.0), fitted(0.04), fitted(0.3));
    assert_quiet(&white);
    assert_quiet(&mild);
    // The wave has twice the variance of the noise. A correlation of 2/3 widens three sigmas by √5.
    let sigmas = |line: &Value| reach(line) / (0..3).map(|k| number(&line["covariance"][k][k])).sum::<f64>().sqrt();
    assert!(sigmas(&white) < 5.0 && sigmas(&mild) > 3.0 * 5_f64.sqrt(), "{} {}", sigmas(&white), sigmas(&mild));
    assert!(has(&gross, "smooth_misfit") && encloses(&gross, &state(&truths[0])), "{}", gross["warnings"]);
}

#[test]
fn an_orbit_ends_where_it_meets_the_moon() {
    let start = time("2022-01-23T00:00:00Z");
    let [moon, later] = [0.0, 1.0].map(|seconds| Ephemeris::default().sun_and_moon(start + seconds).unwrap()[1]);
    // At rest 10,000 km above its centre, an object falls for 15,300 s.
    let falling = State { position: moon + moon.normalize() * 1e4, velocity: later - moon };
    let Err(DynamicsError::StruckMoon(at)) = Numerical::default().propagate(&falling, start, start + 86_400.0) else {
        panic!("it went through");
    };
    assert!((at - start - 15_300.0).abs() < 150.0, "{}", at - start);
    assert!(Numerical::new(()).propagate(&falling, start, start + 86_400.0).is_ok());
}

#[test]
fn a_fit_that_cannot_allow_for_nature_says_so() {
    let desk = Desk::new();
    // The first object has come down by the time of the other's pass.
    let truths = simulate(&desk, RADAR, "--state 6590,0,0,0,3.89,6.74 --hours 12 --cadence 10 --exact-dynamics");
    part(&desk, "doomed.csv", &truths);
    let truths = simulate(&desk, RADAR, &format!("{LOW} --start 2022-01-26T00:00:00Z --hours 24 --cadence 60"));
    part(&desk, "other.csv", &truths[..1]);
    let line = &desk.json("fit doomed.csv other.csv")[0];
    assert!(has(line, "exact_dynamics"), "{} {}", line["warnings"], line["reason"]);
}

/// The model of nature in format 4 must load in every later release.
#[test]
fn a_stored_set_keeps_its_own_model_of_nature() {
    let desk = Desk::new();
    desk.copy(path("tests/data/format-4-nature.set"), "own.set");
    let predicted =
        |name: &str, flags: &str| desk.json(&format!("predict {name} --at 2022-01-26T00:00:00Z {flags}")).remove(0);
    let own = predicted("own.set", "--save later.set");
    assert_quiet(&own);
    assert_eq!(stored(&desk, "later.set"), stored(&desk, "own.set"));

    desk.write("wild.set", crate::stored::resealed(&desk.read("own.set").replace("\"walk\":0.1", "\"walk\":0.9")));
    assert!(reach(&predicted("wild.set", "")) > 2.0 * reach(&own));
    assert!(reach(&predicted("own.set", "--exact-dynamics")) < 0.9 * reach(&own));
    desk.write("bad.set", crate::stored::resealed(&desk.read("own.set").replace("\"walk\":0.1", "\"walk\":-1")));
    let outcome = desk.run("predict bad.set --at 2022-01-26T00:00:00Z");
    assert!(outcome.code == 2 && outcome.err.contains("model of nature"), "{}", outcome.err);

    // A released set was fitted under exact dynamics, and stays so unless it is told otherwise.
    desk.copy(path("tests/data/format-2.set"), "old.set");
    assert_eq!(predicted("old.set", ""), predicted("old.set", "--exact-dynamics"));
    assert_ne!(predicted("old.set", ""), predicted("old.set", "--exact-dynamics=false"));
}
