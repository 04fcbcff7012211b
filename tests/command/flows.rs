//! From one command to the next: stored fits, guesses and priors.

use orbitset::prelude::*;
use serde_json::Value;

use crate::support::{Row, distance, parse_rows, path, state};
use crate::{Desk, state_of};

pub const RADAR: &str =
    "[radar]\nlat_deg = 50\nlon_deg = 10\nheight_m = 0\nsigma_angle_arcsec = 50\nsigma_range_m = 20\n";
/// At 400 km, where drag moves an object by tens of km a day.
pub const LOW: &str = "--state 6778,0,0,0,3.83,6.643";

/// Simulates into `all.csv`, and gives each track's truth.
pub fn simulate(desk: &Desk, sensors: &str, flags: &str) -> Vec<Row> {
    desk.write("sensors.toml", sensors);
    desk.ok(&format!("simulate {flags} --sensors sensors.toml --output all.csv --truth truth.csv"));
    parse_rows(&desk.read("truth.csv"))
}

/// Writes some of the tracks of `all.csv`.
pub fn part(desk: &Desk, name: &str, tracks: &[Row]) {
    let all = desk.read("all.csv");
    let is_kept = |line: &&str| line.contains("time") || tracks.iter().any(|track| line.contains(&track["track"]));
    desk.write(name, all.lines().filter(is_kept).collect::<Vec<_>>().join("\n"));
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value}"))
}

pub fn encloses(orbit: &Value, truth: &State) -> bool {
    (0..6).all(|k| (number(&orbit["lower"][k])..=number(&orbit["upper"][k])).contains(&truth.to_array()[k]))
}

fn says(line: &Value, text: &str) -> bool {
    line["warnings"].to_string().contains(text)
}

/// The tolerance that the manual states for a prior: half a sigma, and a fifth of each sigma.
#[track_caller]
fn assert_alike(updated: &Value, whole: &Value) {
    let sigma = |line: &Value, k: usize| number(&line["covariance"][k][k]).sqrt();
    let state = (0..6).map(|k| [updated, whole].map(|line| (number(&line["state"][k]), sigma(line, k))));
    let of = |line: &Value, name: &Value| {
        let own = line["parameters"].as_array().unwrap().iter().find(|own| own["name"] == *name).unwrap();
        (number(&own["value"]), number(&own["sigma"]))
    };
    let parameters =
        whole["parameters"].as_array().unwrap().iter().map(|own| [updated, whole].map(|line| of(line, &own["name"])));
    for [(own, own_sigma), (wanted, sigma)] in state.chain(parameters) {
        assert!(
            (own - wanted).abs() < 0.5 * sigma && (own_sigma / sigma - 1.0).abs() < 0.2,
            "{own} ± {own_sigma}, not {wanted} ± {sigma}"
        );
    }
    assert_eq!(updated["warnings"], whole["warnings"]);
}

#[test]
fn a_stored_fit_is_carried_with_its_own_drag() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{LOW} --cd 4.5 --hours 60 --cadence 30"));
    let last = truths.last().unwrap();
    part(&desk, "old.csv", &truths[..6]);
    part(&desk, "new.csv", std::slice::from_ref(last));
    desk.json("fit old.csv --exact-dynamics --save fit.set");
    let later = &desk.json(&format!("predict fit.set --at {} --oem later.oem", last["time"]))[0];
    assert!(distance(&state_of(later), &state(last)) < 1.0 && encloses(later, &state(last)), "{later}");
    assert!(
        number(&later["upper"][0]) - number(&later["lower"][0]) < 10.0 && later["warnings"] == Value::Array(Vec::new())
    );
    assert_eq!(desk.json("predict fit.set --observations new.csv")[0]["compatible"], true);

    let overruled = &desk.json(&format!("predict fit.set --at {} --cd 2.3", last["time"]))[0];
    assert!(distance(&state_of(overruled), &state(last)) > 20.0 && says(overruled, "estimate of cd"), "{overruled}");
    desk.json(&format!("predict fit.set --at {} --cd 2.3 --save step.set", truths[6]["time"]));
    let in_steps = &desk.json(&format!("predict step.set --at {}", last["time"]))[0];
    assert!(distance(&state_of(in_steps), &state_of(overruled)) < 0.1);
}

#[test]
fn a_drag_that_the_data_do_not_see_widens_the_prediction() {
    let (desk, sharp) = (Desk::new(), RADAR.replace("= 50\nsigma", "= 0.05\nsigma").replace("= 20", "= 0.05"));
    let truths = simulate(&desk, &sharp, &format!("{LOW} --cd 4.5 --hours 30 --cadence 10"));
    let last = truths.last().unwrap();
    part(&desk, "old.csv", &truths[..1]);
    let holds = |flags: &str| {
        desk.json(&format!("fit old.csv --save fit.set {flags}"));
        encloses(&desk.json(&format!("predict fit.set --at {}", last["time"]))[0], &state(last))
    };
    assert!(holds("") && !holds("--solve-for none"));
}

#[test]
fn a_stored_fit_keeps_its_dynamics() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{LOW} --dynamics kepler --hours 30 --cadence 30"));
    let last = truths.last().unwrap();
    part(&desk, "old.csv", &truths[..3]);
    desk.json("fit old.csv --dynamics kepler --save fit.set");
    let miss = |flags: &str| {
        distance(&state_of(&desk.json(&format!("predict fit.set --at {} {flags}", last["time"]))[0]), &state(last))
    };
    assert!(miss("") < 1.0 && miss("--dynamics numerical") > 100.0);
}

#[test]
fn a_set_that_has_spread_over_revolutions_still_knows_its_object() {
    let desk = Desk::new();
    let scope = "[scope]\nlat_deg = 30\nlon_deg = 10\nheight_m = 0\nsigma_angle_arcsec = 2";
    let truths = simulate(&desk, scope, "--population meo --objects 1 --hours 200 --cadence 120 --max-instants 8");
    part(&desk, "old.csv", &truths[..1]);
    part(&desk, "new.csv", &truths[truths.len() - 1..]);
    for command in ["iod", "fit"] {
        desk.json(&format!("{command} old.csv --save one.set"));
        assert_eq!(desk.json("predict one.set --observations new.csv")[0]["compatible"], true, "{command}");
    }
}

#[test]
fn every_rival_is_stored_carried_tested_and_weighed() {
    let desk = Desk::new();
    let scope = "[scope]\nlat_deg = 30\nlon_deg = -110\nheight_m = 0\nsigma_angle_arcsec = 20";
    simulate(&desk, scope, "--state 42164,0,0,0,3.07,0.17 --hours 289 --cadence 60");
    let all = desk.read("all.csv");
    let lines: Vec<_> = all.lines().collect();
    desk.write("nights.csv", [&lines[..4], &lines[lines.len() - 3..]].concat().join("\n"));
    let fitted = &desk.json("fit nights.csv --max-rivals 3 --save fit.set")[0];

    // Were the second rival the true orbit, this is what the next nights would show.
    let rival = state_of(&fitted["rivals"][1]).to_array().map(|x| x.to_string()).join(",");
    simulate(&desk, scope, &format!("--state {rival} --hours 340 --cadence 600 --elevation=-90,90"));
    let all = desk.read("all.csv");
    let lines: Vec<_> = all.lines().collect();
    desk.write("next.csv", [&lines[..1], &lines[lines.len() - 3..]].concat().join("\n"));
    let verdict = &desk.json("predict fit.set --observations next.csv")[0];
    assert!(verdict["compatible"] == true && verdict["rival"] == 2, "{verdict}");

    let seen = &parse_rows(&desk.read("next.csv"))[0];
    let forecast = &desk.json(&format!("predict fit.set --at {}", seen["time"]))[0];
    let off =
        |orbit: &Value| (number(&orbit["pointing"]["ra_deg"]["value"]) - seen["ra_deg"].parse::<f64>().unwrap()).abs();
    assert!(off(&forecast["rivals"][1]) < 0.05 && off(forecast) > 1.0, "{forecast}");
    assert_eq!(desk.ok(&format!("predict fit.set --at {}", seen["time"])).matches("or a rival").count(), 3);

    let updated = &desk.json(&format!("fit next.csv --prior fit.set --epoch {}", fitted["epoch"].as_str().unwrap()))[0];
    assert!(
        encloses(updated, &state_of(&fitted["rivals"][1])) && updated["rivals"] == Value::Array(Vec::new()),
        "{updated}"
    );
    assert!(
        !says(updated, "orbits fit the data") && says(updated, "when the prior was made: the search reached its limit")
    );
}

#[test]
fn the_groups_of_an_association_are_stored_and_know_their_tracks() {
    let desk = Desk::new();
    let groups = desk.json("associate day.csv --save day.set");
    let verdicts = desk.json("predict day.set --observations day.csv");
    let tracks: usize = groups.iter().map(|line| line["tracks"].as_array().unwrap().len()).sum();
    assert_eq!(verdicts.len(), tracks * groups.iter().filter(|line| line["status"] == "ok").count());
    for verdict in verdicts {
        assert_eq!(
            verdict["compatible"],
            verdict["set"].as_array().unwrap().contains(&verdict["tracks"][0]),
            "{verdict}"
        );
    }
    assert!(desk.run("fit day.csv --sensors sensors.toml --prior day.set").err.contains("one object's orbit"));
}

#[test]
fn a_prior_night_after_night_gives_the_fit_of_everything() {
    let desk = Desk::new();
    let truths =
        simulate(&desk, &format!("{RADAR}bias_range_m = 300"), &format!("{LOW} --cd 4.5 --hours 60 --cadence 30"));
    desk.write("sensors.toml", RADAR);
    part(&desk, "first.csv", &truths[..1]);
    desk.json("fit first.csv --exact-dynamics --solve-for auto,range-bias --save 0.set");
    let mut updated = Value::Null;
    for (night, tracks) in truths[1..].chunks(3).enumerate() {
        part(&desk, "new.csv", tracks);
        updated = desk.json(&format!("fit new.csv --prior {night}.set --save {}.set", night + 1)).remove(0);
    }
    let epoch = updated["epoch"].as_str().unwrap();
    let whole = &desk.json(&format!("fit all.csv --exact-dynamics --solve-for auto,range-bias --epoch {epoch}"))[0];
    assert_alike(&updated, whole);
    assert!(encloses(&updated, &state(truths.iter().find(|truth| truth["time"] == epoch).unwrap())));
    let last = truths[1..].len().div_ceil(3);
    assert!(
        desk.json(&format!("predict {last}.set --observations new.csv")).iter().all(|line| line["compatible"] == true)
    );
}

#[test]
fn a_prior_of_five_days_of_heavy_drag_is_not_too_sure_of_itself() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, "--state 6728,0,0,0,3.85,6.665 --hours 130 --cadence 30");
    let (old, new) = truths.split_at(truths.len() - 1);
    part(&desk, "old.csv", old);
    part(&desk, "new.csv", new);
    desk.json("fit old.csv --exact-dynamics --save old.set");
    let updated = &desk.json("fit new.csv --prior old.set")[0];
    let mut whole = desk.json(&format!("fit all.csv --exact-dynamics --epoch {}", new[0]["time"])).remove(0);
    // Cd is known to 2e-5 of itself, and two integrations of this arc differ by as much. So it is held to the truth.
    let [cd, of_whole] = [
        updated["parameters"][0].clone(),
        std::mem::replace(&mut whole["parameters"], serde_json::json!([]))[0].take(),
    ];
    assert!((number(&cd["value"]) - 2.2).abs() < 3.0 * number(&cd["sigma"]), "{cd}");
    assert!((number(&cd["sigma"]) / number(&of_whole["sigma"]) - 1.0).abs() < 0.2, "{cd} {of_whole}");
    assert_alike(updated, &whole);
    assert!(encloses(updated, &state(&new[0])));
}

#[test]
fn a_prior_that_barely_bounds_the_eccentricity_still_holds_the_truth_weeks_later() {
    let desk = Desk::new();
    let scope = "[scope]\nlat_deg = 30\nlon_deg = -110\nheight_m = 0\nsigma_angle_arcsec = 20";
    let start = "--state 42164,0,0,0,3.1,0.45 --hours 1250 --cadence 60 --elevation=-90,90";
    simulate(&desk, scope, start);
    let all = desk.read("all.csv");
    let lines: Vec<_> = all.lines().collect();
    desk.write("old.csv", [&lines[..3], &lines[4290..4292]].concat().join("\n"));
    desk.write("new.csv", [&lines[..1], &lines[lines.len() - 4..]].concat().join("\n"));
    desk.json("fit old.csv --max-rivals 0 --save old.set");
    let updated = &desk.json("fit new.csv --prior old.set --epoch 2022-01-23T00:00:00Z")[0];
    let mut orbits = updated["rivals"].as_array().unwrap().iter().chain([updated]);
    assert!(orbits.any(|orbit| encloses(orbit, &State::from([42164.0, 0.0, 0.0, 0.0, 3.1, 0.45]))), "{updated}");
}

#[test]
fn an_estimated_bias_is_one_number_for_a_whole_track() {
    let desk = Desk::new();
    let truths = simulate(&desk, &format!("{RADAR}bias_range_m = 500"), "--state 7378,0,0,0,3.67,6.37 --hours 30");
    desk.write("sensors.toml", RADAR);
    for count in [1, 3] {
        part(&desk, "old.csv", &truths[..count]);
        desk.json(&format!("fit old.csv --solve-for auto,range-bias --save {count}.set"));
        let verdicts = desk.json(&format!("predict {count}.set --observations all.csv"));
        assert!(verdicts.iter().all(|line| line["compatible"] == true && !says(line, "bias")), "{verdicts:?}");
    }
    // One pass leaves the bias uncertain by km, which does not excuse ranges that zigzag by 200 m.
    part(&desk, "new.csv", &truths[1..2]);
    let rows = parse_rows(&desk.read("new.csv"));
    let zigzag = rows.iter().zip([0.2, -0.2].into_iter().cycle()).map(|(row, step)| {
        format!(
            "{},{},{},{}\n",
            row["time"],
            row["az_deg"],
            row["el_deg"],
            row["range_km"].parse::<f64>().unwrap() + step
        )
    });
    desk.write("bad.csv", format!("time,az_deg,el_deg,range_km\n{}", zigzag.collect::<String>()));
    assert_eq!(desk.json("predict 1.set --observations bad.csv")[0]["compatible"], false);

    part(&desk, "old.csv", &truths[..1]);
    desk.json("fit old.csv --save plain.set");
    assert!(says(
        &desk.json("fit new.csv --prior plain.set --solve-for auto,range-bias")[0],
        "without an estimate of radar.bias_range_m"
    ));
}

#[test]
fn a_prior_may_be_a_set_of_any_order_or_an_opm_and_one_direction_is_enough() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, "--state 7378,0,0,0,3.67,6.37 --hours 30 --cadence 30");
    part(&desk, "old.csv", &truths[..1]);
    part(&desk, "new.csv", &truths[2..3]);
    let one: Vec<_> = desk.read("new.csv").lines().take(2).map(String::from).collect();
    desk.write("new.csv", one.join("\n"));
    let whole = &desk.json(&format!("fit old.csv new.csv --epoch {}", truths[2]["time"]))[0];
    for (command, prior) in
        [("iod --order 2 --save", "old.set"), ("iod --order 6 --save", "old.set"), ("fit --opm", "old.opm")]
    {
        desk.json(&format!("{command} {prior} old.csv"));
        assert_alike(&desk.json(&format!("fit new.csv --prior {prior}"))[0], whole);
    }
}

#[test]
fn a_prior_that_does_not_belong_is_not_taken_in_silence() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, "--state 7378,0,0,0,3.67,6.37 --hours 30 --cadence 30");
    part(&desk, "old.csv", &truths[..4]);
    desk.json("fit old.csv --save old.set --tle old.tle");
    assert!(says(&desk.json("fit old.csv --prior old.set")[0], "count twice"));
    desk.json("iod old.csv --join --save joined.set");
    assert!(says(&desk.json("fit old.csv --prior joined.set")[0], "count twice"));
    let others = simulate(&desk, RADAR, "--state 7300,0,0,0,4,6.2 --hours 30 --cadence 30");
    for other in others.chunks(1) {
        part(&desk, "new.csv", other);
        assert!(
            desk.json("fit new.csv --prior old.set")[0]["reason"].to_string().contains("rules out every observation")
        );
    }

    // A burn of 0.1 m/s.
    let truths = simulate(&desk, RADAR, "--state 7378,0,0,0,3.67,6.3701 --hours 30 --cadence 30");
    part(&desk, "new.csv", &truths[truths.len() - 1..]);
    let line = &desk.json("fit new.csv --prior old.set")[0];
    assert!(line.to_string().contains("manoeuvred"), "{line}");
    assert!(says(&desk.json("fit new.csv --prior old.set --no-prune")[0], "sigmas from the prior"));

    let error = |flags: &str| {
        let outcome = desk.run(&format!("fit new.csv --sensors sensors.toml {flags}"));
        assert_eq!(outcome.code, 2, "{flags}");
        outcome.err
    };
    assert!(error("--prior old.tle --object 7").contains("catalogue number 7"));
    assert!(error("--prior old.set --guess old.tle").contains("only start"));
    assert!(error("--prior old.set --save old.set").contains("would be overwritten"));
    assert!(error("--prior old.set --area-to-mass 0.1").contains("another --dynamics or --area-to-mass"));
    assert!(error("--guess nowhere.tle").contains("nowhere.tle"));
}

#[test]
fn a_guess_of_any_kind_and_another_day_starts_a_fit_that_needs_one() {
    let desk = Desk::new();
    let sites = [(50, 10), (45, 20), (55, 25)]
        .map(|(lat, lon)| format!("[at{lon}]\nlat_deg = {lat}\nlon_deg = {lon}\nheight_m = 0\nsigma_range_m = 5\n"));
    let flags = "--state 7378,0,0,0,3.67,6.37 --hours 30 --cadence 30";
    let truths = simulate(&desk, RADAR, flags);
    part(&desk, "old.csv", &truths[..3]);
    desk.json("fit old.csv --save old.set --tle old.tle --opm old.opm --oem old.oem --span 3");
    let truths = simulate(&desk, &sites.concat(), flags);
    let seen = &truths[truths.len() - 3..];
    part(&desk, "new.csv", seen);
    for file in ["old.set", "old.tle", "old.opm", "old.oem"] {
        for command in ["fit", "iod --join"] {
            let line = &desk.json(&format!("{command} new.csv --guess {file}"))[0];
            assert!(distance(&state_of(line), &state(&seen[0])) < 0.5, "{command} {file}: {line}");
        }
    }
    part(&desk, "new.csv", &seen[..1]);
    assert_eq!(desk.json("fit new.csv")[0]["status"], "failed");
    assert_eq!(desk.json("fit new.csv --guess old.tle")[0]["status"], "ok");
}

/// Format 2 must load in every later release.
#[test]
fn a_file_of_format_two_is_carried_and_its_damage_is_seen() {
    let desk = Desk::new();
    desk.copy(path("tests/data/format-2.set"), "old.set");
    let stored = &orbitset::io::StoredSet::read(path("tests/data/format-2.set")).unwrap()[0];
    let names: Vec<_> = stored.to_set::<4>().unwrap().parameters().into_iter().map(|own| own.name).collect();
    assert_eq!(stored.warning_codes()[..2], [Some("rival"), Some("ambiguous")]);
    assert!(names == ["cd", "cr"] && stored.rivals().len() == 1 && stored.dynamics().unwrap().area_to_mass == 0.02);
    let truths = simulate(
        &desk,
        "[scope]\nlat_deg = 30\nlon_deg = -110\nheight_m = 0\nsigma_angle_arcsec = 20",
        "--state 42164,0,0,0,3.07,0.17 --area-to-mass 0.02 --hours 1 --cadence 600",
    );
    let line = &desk.json(&format!("predict old.set --at {}", truths[0]["time"]))[0];
    assert!(encloses(line, &state(&truths[0])) && line["rivals"].as_array().unwrap().len() == 1, "{line}");

    let text = desk.read("old.set");
    let without_rival: Vec<_> = text.lines().filter(|line| !line.starts_with("{\"rival")).collect();
    for (damaged, cause) in [
        (without_rival.join("\n"), "lines are missing"),
        (text.replace("\"weights\":[", "\"weights\":[0.5,"), "do not agree"),
        (text.replace("\"covariance\":[", "\"covariance\":[1,"), "do not agree"),
        (text.replace("\"gravity_degree\":16", "\"gravity_degree\":1000"), "stored set are damaged"),
        (text.replace("\"value\":2.2,", "\"value\":1e9,"), "which no object has"),
    ] {
        desk.write("bad.set", damaged);
        let outcome = desk.run("predict bad.set --at 2022-01-23T00:00:00Z");
        assert!(outcome.code == 2 && outcome.err.contains(cause), "{}", outcome.err);
    }
}
