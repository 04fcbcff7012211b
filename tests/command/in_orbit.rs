//! Observers in orbit. Their directions are computed here, from two known orbits.

use orbitset::prelude::*;
use serde_json::Value;

use crate::precise::{sp3, truth};
use crate::support::{distance, time};
use crate::{Desk, state_of};

const LIGHT_SPEED: f64 = 299_792.458;
const NOON: &str = "2024-01-15T12:00:00Z";
const PLAIN: &str = "sigma_angle_arcsec = 0.5\naberration = false\n";

/// A navigation satellite, at so many seconds from noon.
fn object(seconds: f64) -> State {
    let start = Coordinates::Keplerian.state(&[26_560.0, 0.01, 0.96, 1.2, 2.0, 3.4]);
    J2::default().propagate(&start, time(NOON), time(NOON) + seconds).unwrap()
}

/// A line for each two minutes of an hour, from the time, the right ascension and declination, and the observer's state.
fn lines(line: impl Fn(Epoch, [f64; 2], [f64; 6]) -> String) -> String {
    let each = |k: i32| {
        let (seconds, observer) = (f64::from(k) * 120.0, truth(1, f64::from(k) * 120.0));
        let sight = |flight: f64| object(seconds - flight).position - observer.position;
        let sight = sight((0..3).fold(0.0, |flight, _| sight(flight).norm() / LIGHT_SPEED));
        let angles =
            [sight.y.atan2(sight.x).to_degrees().rem_euclid(360.0), (sight.z / sight.norm()).asin().to_degrees()];
        line(time(NOON) + seconds, angles, observer.to_array()) + "\n"
    };
    (0..30).map(each).collect()
}

pub fn csv() -> String {
    let row = |at, [ra, dec]: [f64; 2], [x, y, z, ..]: [f64; 6]| format!("{at},X01,{ra},{dec},{x},{y},{z}");
    format!("time,sensor,ra_deg,dec_deg,observer_x_km,observer_y_km,observer_z_km\n{}", lines(row))
}

pub fn ades() -> String {
    let row = |at, [ra, dec]: [f64; 2], [x, y, z, ..]: [f64; 6]| {
        format!("A|X01|{at}|{ra:.8}|{dec:.8}|ICRF_KM|399|{x}|{y}|{z}")
    };
    format!("# version=2022\ntrkSub|stn|obsTime|ra|dec|sys|ctr|pos1|pos2|pos3\n{}", lines(row))
}

#[track_caller]
fn assert_found(line: &Value) {
    let truth = object(time(line["epoch"].as_str().unwrap_or_else(|| panic!("{line}"))) - time(NOON));
    assert!(distance(&state_of(line), &truth) < 0.02, "{line}");
}

#[test]
fn each_form_gives_the_orbit_without_a_guess() {
    let desk = Desk::new();
    desk.write("both.sp3", sp3());
    let bare = format!("time,ra_deg,dec_deg\n{}", lines(|at, [ra, dec], _| format!("{at},{ra},{dec}")));
    for (text, place) in [(csv(), ""), (ades(), ""), (bare, "orbit = 'both.sp3#L51'")] {
        desk.write("sensors.toml", format!("[X01]\n{PLAIN}{place}"));
        desk.write("seen", text);
        for job in ["iod", "fit"] {
            assert_found(&desk.json(&format!("{job} seen --dynamics j2"))[0]);
        }
        desk.write("converted.csv", desk.ok("convert seen --sensors sensors.toml"));
        assert_found(&desk.json("fit converted.csv --dynamics j2")[0]);
    }
}

#[test]
fn a_kept_catalogue_remembers_where_the_observer_was() {
    let desk = Desk::new();
    desk.write("sensors.toml", format!("[X01]\n{PLAIN}"));
    let text = csv();
    let rows: Vec<_> = text.lines().collect();
    desk.write("first.csv", rows[..16].join("\n"));
    desk.write("second.csv", [&rows[..1], &rows[16..]].concat().join("\n"));
    desk.json("catalogue add sky.db first.csv --dynamics j2");
    desk.json("catalogue add sky.db second.csv --dynamics j2");
    assert_found(&serde_json::from_str(&desk.ok("predict sky.db --at 2024-01-15T12:30:00Z --json")).unwrap());
}

#[test]
fn what_an_observer_in_orbit_cannot_do_is_refused() {
    let desk = Desk::new();
    desk.write("both.sp3", sp3());
    for (orbit, row, cause) in [
        ("both.sp3", "ra_deg,dec_deg\n2024-01-15T12:30Z", "needs one orbit"),
        ("both.sp3#L51", "ra_deg,dec_deg\n2024-01-16T12:30Z", "does not cover"),
        ("both.sp3#L51", "az_deg,el_deg\n2024-01-15T12:30Z", "no horizon"),
    ] {
        desk.write("sensors.toml", format!("[X01]\n{PLAIN}orbit = '{orbit}'"));
        desk.write("seen.csv", format!("time,{row},10,20\n"));
        let outcome = desk.run("fit seen.csv --sensors sensors.toml");
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{cause}: {}", outcome.err);
    }
    let outcome = desk.run("iod seen.csv --sensors sensors.toml --save both.sp3");
    assert!(outcome.code == 2 && desk.read("both.sp3") == sp3(), "{}", outcome.err);
}
