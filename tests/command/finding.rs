//! Data whose right orbit, or right grouping, is easy to miss.

use orbitset::prelude::*;
use serde_json::Value;

use crate::Desk;
use crate::flows::encloses;
use crate::support::path;

fn desk_with(file: &str, sensors: &str) -> Desk {
    let desk = Desk::new();
    desk.copy(path("tests/data").join(file), file);
    desk.write("sensors.toml", sensors);
    desk
}

fn result_or_rival_encloses(line: &Value, truth: [f64; 6]) -> bool {
    line["rivals"].as_array().unwrap().iter().chain([line]).any(|orbit| encloses(orbit, &State::from(truth)))
}

fn has_code(line: &Value, code: &str) -> bool {
    line["warning_codes"].as_array().unwrap().contains(&code.into())
}

#[test]
fn a_guess_at_a_wrong_orbit_does_not_hide_the_true_one() {
    let desk = desk_with(
        "two-curves.csv",
        "[site]\nlat_deg = 48.1\nlon_deg = 11.6\nheight_m = 520\nsigma_range_rate_m_s = 40",
    );
    let truth = [4920.064, 3547.514, 3338.783, -2.268311, -3.063750, 6.565199];
    for guess in ["", "--guess=4608,-1205,4456,-2.082,6.481,4.039"] {
        let line = &desk.json(&format!("fit two-curves.csv --solve-for auto,range-rate-bias {guess}"))[0];
        assert!(result_or_rival_encloses(line, truth) && has_code(line, "rival"), "{line}");
    }
}

#[test]
fn two_positions_half_a_revolution_apart_have_more_roots_than_lamberts() {
    let desk = Desk::new();
    desk.copy(path("tests/data/half-revolution.csv"), "half-revolution.csv");
    for command in ["fit half-revolution.csv", "iod half-revolution.csv --join"] {
        let line: Value = serde_json::from_str(&desk.ok(&format!("{command} --json"))).unwrap();
        assert!(result_or_rival_encloses(&line, [7500.0, 0.0, 0.0, 0.0, 5.2, 5.11]), "{line}");
    }
}

#[test]
fn two_pairings_that_fit_equally_are_both_in_doubt() {
    let sigmas = "sigma_angle_arcsec = 200\nsigma_range_m = 20\nsigma_range_rate_m_s = 0.5";
    let desk =
        desk_with("fragments.csv", &format!("[radar]\nlat_deg = 44.07\nlon_deg = 5.53\nheight_m = 180\n{sigmas}"));
    let lines = desk.json("associate fragments.csv");
    assert!(lines.len() == 2 && lines.iter().all(|line| has_code(line, "crowded")), "{lines:?}");
}

#[test]
fn the_tracklets_of_a_transfer_orbit_that_grazes_the_air_are_one_group() {
    let desk = Desk::new();
    desk.write("sensors.toml", "[scope]\nlat_deg = 30\nlon_deg = -110\nheight_m = 0\nsigma_angle_arcsec = 1");
    let tracklet =
        |hour: u32| [0, 1, 2].map(|minute| format!("2022-01-{}T{:02}:0{minute}:00Z", 23 + hour / 24, hour % 24));
    let times = [3, 7, 16, 27, 37, 48, 58, 69, 79, 90].map(tracklet).concat().join(",");
    desk.ok(&format!(
        "simulate --state 6530,0,0,0,9.2534,4.4816 --area-to-mass 0.02 --start 2022-01-23T00:00:00Z --at {times} \
         --sensors sensors.toml --output nights.csv"
    ));
    let lines = desk.json("associate nights.csv");
    assert!(lines.len() == 1 && lines[0]["tracks"].as_array().unwrap().len() == 10, "{lines:?}");
}

#[test]
fn a_halo_orbit_behind_the_moon_is_found_from_hourly_directions() {
    let desk = Desk::new();
    desk.write("sensors.toml", "[scope]\nlat_deg = 28\nlon_deg = -16\nheight_m = 2000\nsigma_angle_arcsec = 1");
    let truth = [-402_507.6, 13_945.4, -37_447.6, 0.053945, -0.849407, -0.419819];
    let times: Vec<_> = (0..15).map(|k| format!("2022-01-{}T0{}:00:00Z", 23 + k / 5, k % 5)).collect();
    let state = truth.map(|x| x.to_string()).join(",");
    desk.ok(&format!(
        "simulate --state={state} --start {} --at {} --sensors sensors.toml --output nights.csv",
        times[0],
        times.join(",")
    ));
    let line = &desk.json("iod nights.csv --join")[0];
    assert!(encloses(line, &State::from(truth)) && line["warnings"] == Value::Array(Vec::new()), "{line}");
    assert!((0.0..0.01).contains(&line["polynomial_error_km"].as_f64().unwrap()), "{line}");
}
