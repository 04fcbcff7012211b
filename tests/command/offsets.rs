//! Clocks and biases: stated, and solved for.

use orbitset::prelude::*;
use serde_json::{Value, json};

use crate::Desk;
use crate::flows::{encloses, number, part, simulate};
use crate::support::{parse_rows, state, time};

const SCOPE: &str = "[scope]\nlat_deg = 50\nlon_deg = 10\nheight_m = 0\nsigma_angle_arcsec = 1\n";
const OTHER: &str = "[other]\nlat_deg = 44\nlon_deg = 20\nheight_m = 0\nsigma_angle_arcsec = 1\n";
const ORBIT: &str = "--state 7500,0,0,0,2.6,6.81 --cadence 90";

/// Makes the tags of one sensor in `all.csv` late.
fn delay(desk: &Desk, sensor: &str, seconds: f64) {
    let text = desk.read("all.csv");
    let lines = text.lines().skip(1).zip(parse_rows(&text)).map(|(line, row)| {
        let late = time(&row["time"]) + if row["sensor"] == sensor { seconds } else { 0.0 };
        line.replace(&row["time"], &late.to_string())
    });
    desk.write("all.csv", text.lines().take(1).map(String::from).chain(lines).collect::<Vec<_>>().join("\n"));
}

/// Whether a result holds the true orbit, which has a row's state at its time.
fn holds(line: &Value, truth: &crate::support::Row) -> bool {
    let epoch = time(line["epoch"].as_str().unwrap());
    encloses(line, &Numerical::default().propagate(&state(truth), time(&truth["time"]), epoch).unwrap())
}

#[test]
fn a_clock_that_keeps_gps_time_is_found() {
    let desk = Desk::new();
    let truths = simulate(&desk, &format!("{SCOPE}{OTHER}"), &format!("{ORBIT} --hours 6"));
    delay(&desk, "scope", 18.0);
    let line = &desk.json("fit all.csv --solve-for time-bias")[0];
    for (own, (name, seconds)) in
        line["parameters"].as_array().unwrap().iter().zip([("time.other.bias_s", 0.0), ("time.scope.bias_s", 18.0)])
    {
        assert!(
            own["name"] == name && (number(&own["value"]) - seconds).abs() < 3.0 * number(&own["sigma"]).min(0.1),
            "{own}"
        );
    }
    assert!(
        holds(line, &truths[0]) && line["warnings"] == json!([]) && line["outliers"] == json!([]),
        "{}",
        line["warnings"]
    );
}

#[test]
fn a_stated_clock_widens_sets_fits_and_verdicts() {
    let desk = Desk::new();
    let truths = simulate(&desk, SCOPE, &format!("{ORBIT} --hours 7"));
    part(&desk, "right.csv", &truths[..truths.len() - 1]);
    desk.json("fit right.csv --save right.set");
    delay(&desk, "scope", 0.4);
    part(&desk, "first.csv", &truths[1..2]);
    part(&desk, "last.csv", &truths[truths.len() - 1..]);
    for (key, allows) in [("", false), ("sigma_time_s = 0.5", true)] {
        desk.write("sensors.toml", format!("{SCOPE}{key}"));
        for command in ["iod first.csv", "iod first.csv --smoothing none", "fit first.csv"] {
            let line = &desk.json(command)[0];
            assert!(holds(line, &truths[1]) == allows && line["warnings"] == json!([]), "{command} {key}: {line}");
        }
        assert_eq!(desk.json("predict right.set --observations last.csv")[0]["compatible"], allows);
    }
    // An estimate of the clock is stored, and serves the sensor's next track.
    part(&desk, "late.csv", &truths[..truths.len() - 1]);
    desk.json("fit late.csv --save late.set");
    assert_eq!(desk.json("predict late.set --observations last.csv")[0]["compatible"], true);
    desk.json("fit late.csv --exact-dynamics --save late.set");
    assert!(desk.read("late.set").contains("\"version\":5"));
    // An OPM does not say how its state goes with the clock.
    desk.json("fit late.csv --opm late.opm");
    assert_eq!(desk.json("fit last.csv --prior late.opm")[0]["warning_codes"], json!(["new_unknown"]));
    delay(&desk, "scope", 5.0);
    part(&desk, "last.csv", &truths[truths.len() - 1..]);
    assert_eq!(desk.json("predict right.set --observations last.csv")[0]["compatible"], false);
}

#[test]
fn tracks_are_linked_across_a_stated_clock() {
    let desk = Desk::new();
    let truths = simulate(&desk, &format!("{SCOPE}sigma_time_s = 0.5\n{OTHER}"), &format!("{ORBIT} --hours 5"));
    delay(&desk, "scope", 0.4);
    let lines = desk.json("associate all.csv");
    assert!(lines.len() == 1 && holds(&lines[0], &truths[0]), "{lines:?}");
}

#[test]
fn a_stated_bias_widens_the_bounds_and_sets_the_prior() {
    let (desk, radar) = (Desk::new(), format!("{SCOPE}sigma_range_m = 2\n"));
    let truths = simulate(&desk, &format!("{radar}bias_range_m = 12"), &format!("{ORBIT} --hours 3"));
    part(&desk, "first.csv", &truths[..1]);
    desk.write("sensors.toml", format!("{radar}sigma_bias_range_m = 10"));
    for command in ["iod first.csv", "fit first.csv"] {
        assert!(holds(&desk.json(command)[0], &truths[0]), "{command}");
    }
    desk.write("sensors.toml", format!("{radar}sigma_bias_range_m = 0.01"));
    let own = &desk.json("fit first.csv --solve-for range-bias")[0]["parameters"][0];
    assert!((number(&own["sigma"]) - 0.01).abs() < 1e-4, "{own}");
}

#[test]
fn a_set_that_cannot_allow_for_an_offset_says_so() {
    let desk = Desk::new();
    desk.write("sensors.toml", format!("{SCOPE}sigma_time_s = 0.5"));
    desk.write("two.csv", "time,az_deg,el_deg\n2022-01-23T00:00:00,180,32.7\n2022-01-23T00:02:00,180.01,32.7\n");
    assert_eq!(desk.json("iod two.csv")[0]["warning_codes"], json!(["admissible_region", "unallowed_offset"]));
}
