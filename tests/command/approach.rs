//! `approach` on two orbits and on a conjunction message.

use orbitset::prelude::*;
use serde_json::Value;

use crate::Desk;
use crate::support::path;

const SPAN: &str = "--radius-m 20 --start 2024-01-16T05:30Z --hours 1";

/// `ours.opm` all but hits the object of `first-pass.csv`.
fn desk() -> Desk {
    let desk = Desk::new();
    for name in ["ours.opm", "conjunction.cdm", "first-pass.csv", "sky.tle"] {
        desk.copy(path("examples/data").join(name), name);
    }
    desk
}

fn approach(desk: &Desk, arguments: &str) -> Vec<Value> {
    desk.ok(&format!("approach {arguments} --json")).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn number(line: &Value, key: &str) -> f64 {
    line[key].as_f64().unwrap_or_else(|| panic!("no {key} in {line}"))
}

fn has(line: &Value, code: &str) -> bool {
    line["warning_codes"].as_array().unwrap().iter().any(|own| own == code)
}

/// An OPM at 2024-01-01 whose sigmas are 10 m and 1 cm/s.
fn opm(state: [f64; 6]) -> String {
    let (nameless, epoch, mut text) = (Default::default(), "2024-01-01T00:00Z".parse::<Epoch>().unwrap(), Vec::new());
    let covariance = Matrix6::from_diagonal(&Vector6::new(1e-4, 1e-4, 1e-4, 1e-10, 1e-10, 1e-10));
    orbitset::io::write::OrbitMessage::new(&nameless, epoch)
        .opm(&mut text, (epoch, &state.into()), &covariance)
        .unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn one_pass_gives_a_diluted_probability_a_report_and_a_message_that_reads_back() {
    let desk = desk();
    desk.ok("iod first-pass.csv --sensors sensors.toml --save first.set");
    let found = approach(&desk, &format!("ours.opm first.set {SPAN} --report plane.html --cdm out-{{}}.xml"));
    let [line] = &found[..] else { panic!("{found:?}") };
    assert!(has(line, "diluted") && number(line, "miss_km") > 100.0 && line["objects"][0]["name"] == "OURS");
    // The likeliest collision is the true one.
    let likeliest: Epoch = line["likeliest_time"].as_str().unwrap().parse().unwrap();
    assert!((likeliest - "2024-01-16T06:00Z".parse::<Epoch>().unwrap()).abs() < 0.1);
    assert!(desk.read("plane.html").contains("true orbits") && desk.read("out-1.xml").starts_with("<?xml"));

    let again = &approach(&desk, "out-1.xml")[0];
    assert!((number(again, "probability_linear") / number(line, "probability_linear") - 1.0).abs() < 1e-3);
    assert!((number(again, "probability") / number(line, "probability") - 1.0).abs() < 0.1);
}

#[test]
fn a_message_gives_one_line_whatever_the_threads_and_dynamics() {
    let desk = desk();
    let found = approach(&desk, "conjunction.cdm --threads 1");
    assert_eq!((found.len(), &found), (1, &approach(&desk, "conjunction.cdm --threads 2 --radius-m 20")));
    for dynamics in ["kepler", "j2", "sgp4"] {
        let line = &approach(&desk, &format!("conjunction.cdm --dynamics {dynamics}"))[0];
        assert!((number(line, "probability") / number(&found[0], "probability_linear") - 1.0).abs() < 0.03, "{line}");
    }
    assert!(desk.ok("approach conjunction.cdm").contains("straight line"));
}

#[test]
fn a_message_of_drifting_objects_tells_of_a_risk_beside_its_encounter() {
    // They cross each other's plane twice a revolution.
    let desk = desk();
    desk.write("a.opm", opm([7000.0, 0.0, 0.0, 0.0, 7.546_053, 0.0]));
    desk.write("b.opm", opm([7000.0, 0.0, 0.0, 0.0, 7.546_053, 0.0005]));
    let both = "a.opm b.opm --radius-m 10 --start 2024-01-01T00:20Z --hours 1.6 --dynamics kepler";
    assert!(approach(&desk, &format!("{both} --cdm slow-{{}}.cdm")).len() >= 2);
    assert!(has(&approach(&desk, "slow-2.cdm --dynamics kepler")[0], "open_encounter"));
}

#[test]
fn screening_adds_the_probability_that_the_pair_has_alone() {
    let (desk, span) = (desk(), "--radius-m 1e5 --start 2024-01-15T12:00Z --hours 6");
    // Screening keeps to SGP4 for element sets.
    let screened =
        &approach(&desk, &format!("--catalogue sky.tle --object 90001 --within-km 2000 {span} --dynamics kepler"))[0];
    let alone = &approach(&desk, &format!("sky.tle sky.tle --object 90001,90004 {span}"))[0];
    assert_eq!(screened["objects"], alone["objects"]);
    assert!((number(screened, "miss_km") - number(alone, "miss_km")).abs() < 1e-3);
    assert!((number(screened, "probability_linear") / number(alone, "probability_linear") - 1.0).abs() < 1e-2);
}

#[test]
fn the_span_ends_where_an_object_comes_down() {
    let desk = desk();
    desk.write("low.opm", opm([6520.0, 0.0, 0.0, 0.0, 7.819, 0.0]));
    desk.write("high.opm", opm([7000.0, 0.0, 0.0, 0.0, 0.0, 7.546]));
    let found = approach(&desk, "low.opm high.opm --radius-m 10 --start 2024-01-01 --hours 48");
    assert!(has(&found[0], "early_end") && number(&found[0], "probability") == 0.0);
}

#[test]
fn screening_keeps_the_approaches_that_it_cannot_vouch_for() {
    let desk = desk();
    // Months of a negative drag term have left no orbit.
    let lines = [
        "1 00059U 58002B   23305.00000000  .00000023  00000-0 -30000-2 0  4752",
        "2 00059  53.0000 348.7242 0001000 331.7664  19.3264 16.20000000413669",
    ];
    desk.write("wild.tle", lines.join("\n"));
    let found = approach(&desk, "ours.opm --catalogue wild.tle --within-km 1e5 --start 2024-01-16T05:30Z --hours 1");
    assert!(found.iter().any(|line| has(line, "erratic_elements")));

    // Two points leave an admissible region, which a day spreads around the Earth.
    desk.write("two.csv", desk.read("first-pass.csv").lines().take(3).collect::<Vec<_>>().join("\n"));
    desk.ok("iod two.csv --sensors sensors.toml --dynamics j2 --save two.set");
    let span = "--within-km 1e5 --start 2024-01-17 --hours 1 --radius-m 10 --dynamics j2";
    let line = &approach(&desk, &format!("two.set --catalogue ours.opm {span}"))[0];
    assert!(has(line, "no_probability") && line.get("probability").is_none(), "{line}");
}

#[test]
fn mistakes_are_named() {
    let desk = desk();
    desk.write("bare.cdm", desk.read("conjunction.cdm").replace("COMMENT HBR", "COMMENT"));
    desk.write("wrong.cdm", desk.read("conjunction.cdm").replacen("CT_T = ", "CT_T = -", 1));
    let cases = [
        ("ours.opm --radius-m 5", "needs another"),
        ("ours.opm ours.opm --radius-m 5", "--start and --hours"),
        ("ours.opm ours.opm --start now --hours 1", "--radius-m"),
        ("ours.opm ours.opm ours.opm", "give two orbits"),
        (&format!("ours.opm sky.tle {SPAN}"), "--object"),
        (&format!("ours.opm sky.tle --object 7 {SPAN}"), "no orbit has that catalogue number"),
        (&format!("ours.opm conjunction.cdm {SPAN}"), "given alone"),
        ("bare.cdm", "--radius-m"),
        ("wrong.cdm", "wrong.cdm"),
        ("conjunction.cdm --radius-m 0", "--radius-m is 0"),
        ("conjunction.cdm --precision nan", "--precision"),
        ("conjunction.cdm --start now --hours -1", "--hours"),
        ("conjunction.cdm --cdm conjunction.cdm", "named twice"),
        ("conjunction.cdm --shard 1/2", "--catalogue"),
        ("--catalogue sky.tle --start now --hours 1", "--within-km"),
    ];
    for (arguments, cause) in cases {
        let outcome = desk.run(&format!("approach {arguments}"));
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{arguments}: {}", outcome.err);
    }
}
