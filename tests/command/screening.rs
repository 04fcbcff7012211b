//! `approach --catalogue`: every kind of orbit, shards, and objects that are left out.

use std::f64::consts::TAU;

use orbitset::io::write::OrbitMessage;
use orbitset::io::{Identity, Tle};
use orbitset::prelude::*;
use serde_json::Value;

use crate::Desk;
use crate::support::day_zero;

/// Circular polar orbits in twelve planes, which all meet over each pole.
fn element_set(number: u32) -> Tle {
    let mut set = Tle::parse(
        "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
        "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
    )
    .unwrap();
    let (k, own) = (f64::from(number), &mut set.elements);
    (own.mean_motion, own.eccentricity, own.inclination) = (15.0 * TAU / 86_400.0, 1e-4, TAU / 4.0);
    (own.node, own.perigee, own.mean_anomaly) = (k / 4.0, 0.0, k * 2e-4);
    (set.number, set.epoch) = (number, day_zero());
    Tle::parse(&set.to_string()[..69], &set.to_string()[70..]).unwrap()
}

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("all.tle", (1..=12).map(|number| format!("{}\n", element_set(number))).collect::<String>());
    desk
}

fn screen(options: &str) -> String {
    format!("approach {options} --start {} --hours 1.5 --within-km 5 --json", day_zero())
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn numbers(line: &Value) -> [Option<u64>; 2] {
    [0, 1].map(|k| line["objects"][k]["number"].as_u64())
}

#[test]
fn shards_in_order_are_the_whole_and_a_primary_has_its_share() {
    let desk = desk();
    let whole = desk.ok(&screen("--catalogue all.tle --threads 1"));
    let shards = (1..=3).map(|k| desk.ok(&screen(&format!("--catalogue all.tle --threads 2 --shard {k}/3"))));
    assert!(whole.lines().count() > 30);
    assert_eq!(shards.collect::<String>(), whole);

    desk.write("one.tle", element_set(1).to_string());
    let of_first: Vec<_> = lines(&whole).into_iter().filter(|line| numbers(line)[0] == Some(1)).collect();
    assert!(!of_first.is_empty());
    assert_eq!(lines(&desk.ok(&screen("one.tle --catalogue all.tle"))), of_first);
}

#[test]
fn a_message_moves_by_the_jobs_dynamics() {
    // It crosses the path of object 3, 1 km above it, after ten minutes.
    let (desk, time) = (desk(), day_zero() + 600.0);
    let (other, mut text) = (element_set(3).state(time).unwrap(), Vec::new());
    let (up, across) = (other.position.normalize(), other.momentum().normalize());
    let state = State { position: other.position + up, velocity: across * 7.6 + up * up.dot(&other.velocity) };
    let (nameless, covariance) = (Identity::default(), Matrix6::identity() * 1e-10);
    OrbitMessage::new(&nameless, time).opm(&mut text, (time, &state), &covariance).unwrap();
    desk.write("own.opm", text);
    for dynamics in ["kepler", "numerical"] {
        let found = lines(&desk.ok(&screen(&format!("own.opm --catalogue all.tle --dynamics {dynamics}"))));
        assert_eq!(numbers(&found[0]), [None, Some(3)]);
        let late = found[0]["time"].as_str().unwrap().parse::<Epoch>().unwrap() - time;
        assert!(late.abs() < 1e-4 && (found[0]["miss_km"].as_f64().unwrap() - 1.0).abs() < 1e-4, "{}", found[0]);
    }
}

#[test]
fn a_decayed_object_is_named_and_spoils_nothing() {
    let (desk, mut fallen) = (desk(), element_set(77));
    (fallen.epoch, fallen.bstar) = (day_zero() + -30.0 * 86_400.0, 0.5);
    desk.write("old.tle", fallen.to_string());
    let outcome = desk.run(&screen("--catalogue all.tle --catalogue old.tle"));
    assert!(outcome.err.contains("77 is left out") && outcome.err.contains("decayed"), "{}", outcome.err);
    assert_eq!(outcome.out, desk.ok(&screen("--catalogue all.tle")));

    let alone = desk.run(&screen("--catalogue old.tle"));
    assert!(alone.code == 2 && alone.err.contains("too few objects"), "{}", alone.err);
}
