//! Scenes that deserve a warning, for the codes that no other test raises, and the check that none is left out.

use std::path::Path;

use orbitset::prelude::*;
use serde_json::Value;

use crate::Desk;
use crate::flows::{LOW, RADAR, encloses, part, simulate};
use crate::support::{Row, day_zero, instants, path, state, time};

/// At 820 km. [`RADAR`] sees it twice in the first three hours, and six times in the day.
const ORBIT: [f64; 6] = [7200.0, 0.0, 0.0, 0.0, 2.6, 6.97];
/// [`TELESCOPE`] sees it all the time.
const GEOSYNCHRONOUS: [f64; 6] = [42_164.0, 0.0, 0.0, 0.0, 3.07, 0.17];
const TELESCOPE: &str = "[scope]\nlat_deg = 30\nlon_deg = -110\nheight_m = 0\nsigma_angle_arcsec = 1\n";
const HOUR: f64 = 3600.0;
const SIDEREAL_DAY: f64 = 86_164.0;

fn rust_in(folder: &Path) -> String {
    let text = |path: &Path| match path.extension() {
        Some(extension) if extension == "rs" => std::fs::read_to_string(path).unwrap(),
        _ if path.is_dir() => rust_in(path),
        _ => String::new(),
    };
    std::fs::read_dir(folder).unwrap().map(|entry| text(&entry.unwrap().path())).collect()
}

/// The codes are read from the manual, which a test in `warnings.rs` holds equal to those of `src/warning.rs`.
#[test]
fn every_code_is_named_by_a_test() {
    let (manual, tests) = (std::fs::read_to_string(path("docs/warnings.md")).unwrap(), rust_in(&path("tests")));
    let tests: String = tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let variants: Vec<_> =
        tests.split("Warning::").filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric()).next()).collect();
    let is_named = |code: &&str| {
        let variant: String = code.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        tests.contains(&format!("\"{code}\"")) || variants.contains(&variant.as_str())
    };
    let codes = manual.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let (named, unnamed): (Vec<_>, Vec<_>) = codes.partition(is_named);
    assert!(unnamed.is_empty() && !named.is_empty(), "no test names {unnamed:?}");
}

fn has(line: &Value, code: &str) -> bool {
    line["warning_codes"].as_array().unwrap().iter().any(|own| own == code)
}

#[track_caller]
fn assert_has(line: &Value, code: &str) {
    assert!(has(line, code), "no {code} in {}, {}", line["warning_codes"], line["reason"]);
}

#[track_caller]
fn assert_quiet(line: &Value) {
    assert!(line["status"] == "ok" && line["warnings"] == Value::Array(Vec::new()), "{}", line["warnings"]);
}

/// The flags of `simulate` for one object.
fn object(state: impl Into<State>, start: Epoch) -> String {
    format!("--state={} --start {start}", state.into().to_array().map(|x| x.to_string()).join(","))
}

/// The flags for tracks of `count` instants, `step` seconds apart, that start so many seconds into day zero.
fn at(starts: &[f64], step: f64, count: usize) -> String {
    let epochs = starts.iter().flat_map(|&start| instants(day_zero() + start, step, count));
    epochs.map(|epoch| format!(" --at {epoch}")).collect()
}

/// Writes the simulated tracks to a file of their own, with names that start with the file's.
fn keep(desk: &Desk, name: &str, tracks: &[Row]) {
    let file = format!("{name}.csv");
    part(desk, &file, tracks);
    desk.write(&file, desk.read(&file).replace("\nT", &format!("\n{name}")));
}

/// Changes one column of a file, in the rows whose text holds `among`.
fn change(desk: &Desk, (file, among): (&str, &str), column: &str, change: impl Fn(&str) -> String) {
    let text = desk.read(file);
    let (header, rows) = text.split_once('\n').unwrap();
    let place = header.split(',').position(|name| name == column).unwrap();
    let changed = |row: &str| {
        let cell =
            |(k, cell): (usize, &str)| if k == place && row.contains(among) { change(cell) } else { cell.into() };
        format!("\n{}", row.split(',').enumerate().map(cell).collect::<Vec<String>>().join(","))
    };
    desk.write(file, header.to_owned() + &rows.lines().map(changed).collect::<String>());
}

fn plus(cell: &str, amount: f64) -> String {
    (cell.parse::<f64>().unwrap() + amount).to_string()
}

/// A desk with so many hours of [`ORBIT`] in `all.csv`, and each track's truth.
fn radar_passes(hours: f64) -> (Desk, Vec<Row>) {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{} --hours {hours} --cadence 30", object(ORBIT, day_zero())));
    (desk, truths)
}

/// The state after a burn along the velocity, of so many m/s.
fn pushed(state: State, speed: f64) -> State {
    State { velocity: state.velocity + state.velocity.normalize() * (speed / 1e3), ..state }
}

#[test]
fn a_pass_whose_tags_are_late_is_discordant() {
    let (desk, truths) = radar_passes(24.0);
    assert_quiet(&desk.json("fit all.csv")[0]);
    // That is 70 m along the path: too little to reject an instant, and plain in a whole pass.
    change(&desk, ("all.csv", &truths[2]["track"]), "time", |tag| (time(tag) + 0.01).to_string());
    assert_has(&desk.json("fit all.csv")[0], "discordant_pass");
}

#[test]
fn a_fit_that_rejects_two_fifths_of_the_instants_says_so() {
    let (desk, truths) = radar_passes(24.0);
    let (text, mut noise) = (desk.read("all.csv"), Noise::seeded(1));
    let blunders: Vec<_> = text.lines().skip(1).enumerate().filter(|(k, _)| k % 5 % 2 == 1).collect();
    for (_, row) in &blunders {
        let error = 5.0 + 50.0 * noise.uniform();
        change(&desk, ("all.csv", row), "range_km", |range| plus(range, error));
    }
    let line = &desk.json("fit all.csv")[0];
    assert_has(line, "many_outliers");
    assert!(encloses(line, &state(&truths[0])) && line["outliers"].as_array().unwrap().len() == blunders.len());
}

#[test]
fn an_object_above_escape_speed_is_unbound() {
    let (desk, truths) = radar_passes(1.0);
    let escaping = pushed(state(&truths[0]), 4000.0);
    simulate(&desk, RADAR, &format!("{} --hours 0.05", object(escaping, time(&truths[0]["time"]))));
    let line = &desk.json("iod all.csv")[0];
    assert_has(line, "unbound");
    assert!(escaping.period().is_none() && encloses(line, &escaping));
}

#[test]
fn suspect_input_has_a_code_for_each_cause() {
    let desk = Desk::new();
    simulate(&desk, &format!("{RADAR}sigma_range_rate_m_s = 1"), &format!("{} --hours 1", object(ORBIT, day_zero())));
    let sound = desk.read("all.csv");
    assert_quiet(&desk.json("iod all.csv")[0]);
    for (column, factor, code) in [
        ("el_deg", -1.0, "below_horizon"),
        ("range_km", 1e3, "huge_range"),
        ("range_rate_km_s", 1e3, "huge_range_rate"),
    ] {
        desk.write("all.csv", &sound);
        change(&desk, ("all.csv", ""), column, |cell| (cell.parse::<f64>().unwrap() * factor).to_string());
        assert_has(&desk.json("iod all.csv --max-domains 4")[0], code);
    }

    desk.write("all.csv", &sound);
    let last = sound.lines().last().unwrap();
    change(&desk, ("all.csv", last), "range_km", |range| plus(range, 0.01));
    desk.write("all.csv", format!("{}\n{last}", desk.read("all.csv")));
    assert_has(&desk.json("iod all.csv")[0], "repeated_time");
}

#[test]
fn a_guess_that_cannot_reach_the_observations_is_unused() {
    let (desk, truths) = radar_passes(3.0);
    // At rest ten days before, it falls straight down.
    let header = "CCSDS_OPM_VERS = 3.0\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC";
    let vector = "EPOCH = 2022-01-13T00:00:00\nX = 7200\nY = 0\nZ = 0\nX_DOT = 0\nY_DOT = 0\nZ_DOT = 0";
    desk.write("falling.opm", format!("{header}\n{vector}\n"));
    let line = &desk.json("fit all.csv --guess falling.opm")[0];
    assert_has(line, "unused_guess");
    assert!(encloses(line, &state(&truths[0])));
}

#[test]
fn tracklets_in_a_plane_through_the_radar_fall_back_on_range_only() {
    let desk = Desk::new();
    // Ranges and rates are the same for an orbit and for its mirror image in that plane.
    let radar = "[radar]\nlat_deg = 0\nlon_deg = -114\nheight_m = 0\nsigma_angle_arcsec = 36\nsigma_range_m = 15
sigma_range_rate_m_s = 0.03";
    let equatorial = State::from([7200.0, 0.0, 0.0, 0.0, 7.45, 0.0]);
    for (name, start) in [("a", 0.0), ("b", 120.0)] {
        let flags = format!("{}{} --seed {start}", object(equatorial, day_zero()), at(&[start], 0.2, 20));
        keep(&desk, name, &simulate(&desk, radar, &flags));
    }
    let line = &desk.json("iod a.csv b.csv --join --method one-angles")[0];
    assert_has(line, "range_only");
    assert!(encloses(line, &equatorial));
}

#[test]
fn a_prior_is_checked_against_the_new_observations() {
    let (desk, truths) = radar_passes(18.0);
    keep(&desk, "old", &truths[..3]);
    keep(&desk, "new", &truths[3..]);
    desk.json("fit old.csv --save old.set");
    assert_quiet(&desk.json("fit new.csv --prior old.set")[0]);
    assert_has(&desk.json("fit old.csv --prior old.set")[0], "prior_overlap");

    let burnt = object(pushed(state(&truths[2]), 0.5), time(&truths[2]["time"]));
    let truths = simulate(&desk, RADAR, &format!("{burnt} --hours 3 --cadence 30 --seed 2"));
    keep(&desk, "new", &truths[1..]);
    assert_has(&desk.json("fit new.csv --prior old.set --no-prune")[0], "prior_conflict");
}

/// Minutes at the same point of a geosynchronous orbit on two nights leave a long, bent valley of orbits.
fn two_nights(desk: &Desk, step: f64, count: usize) {
    let flags = format!("{}{}", object(GEOSYNCHRONOUS, day_zero()), at(&[0.0, SIDEREAL_DAY], step, count));
    simulate(desk, TELESCOPE, &flags);
}

#[test]
fn a_prior_whose_region_bends_is_rough() {
    let desk = Desk::new();
    two_nights(&desk, 60.0, 4);
    desk.json("fit all.csv --save bent.set");
    let later = at(&[SIDEREAL_DAY + HOUR], 60.0, 6);
    let truths = simulate(&desk, TELESCOPE, &format!("{}{later} --seed 2", object(GEOSYNCHRONOUS, day_zero())));
    let line = &desk.json(&format!("fit all.csv --prior bent.set --epoch {}", truths[0]["time"]))[0];
    assert_has(line, "rough_prior");
    assert!(encloses(line, &state(&truths[0])));
}

#[test]
fn what_befalls_a_rival_is_told_as_its_own() {
    let desk = Desk::new();
    two_nights(&desk, 20.0, 3);
    assert_has(&desk.json("fit all.csv --max-rivals 3 --save several.set")[0], "rival");
    // Two domains cannot follow sets so wide for two more days.
    let later = day_zero() + 3.3 * SIDEREAL_DAY;
    assert_has(&desk.json(&format!("predict several.set --at {later} --max-domains 2"))[0], "of_rival");
}

#[test]
fn an_admissible_region_disperses_over_many_revolutions() {
    let desk = Desk::new();
    simulate(&desk, TELESCOPE, &format!("{}{}", object(GEOSYNCHRONOUS, day_zero()), at(&[0.0], 30.0, 2)));
    assert_has(&desk.json("iod all.csv --max-domains 16 --save region.set")[0], "admissible_region");
    let later = day_zero() + 5.0 * SIDEREAL_DAY;
    assert_has(&desk.json(&format!("predict region.set --at {later} --max-domains 16 --dynamics j2"))[0], "dispersed");
}

#[test]
fn a_refusal_by_a_set_that_partly_decays_is_rough() {
    let desk = Desk::new();
    let truths = simulate(&desk, RADAR, &format!("{LOW} --cadence 5 --min-instants 3 --max-instants 3"));
    keep(&desk, "brief", &truths[..1]);
    desk.json("iod brief.csv --save wide.set");
    let truths = simulate(&desk, RADAR, "--state 6900,0,0,0,3.9,6.5 --cadence 30 --max-instants 6");
    keep(&desk, "stranger", &truths[truths.len() - 1..]);
    let flags = "--area-to-mass 0.1 --gravity-degree 2 --max-domains 8";
    let line = &desk.json(&format!("predict wide.set --observations stranger.csv {flags}"))[0];
    assert_has(line, "rough_search");
    assert_eq!(line["compatible"], false);
}

#[test]
fn a_burn_between_passes_half_a_day_apart_is_loose() {
    let (desk, truths) = radar_passes(3.0);
    keep(&desk, "before", &truths);
    // A push out of the plane does the same at every crossing of its line of nodes.
    let burn = day_zero() + 9.0 * HOUR;
    let mut there = Numerical::default().propagate(&ORBIT.into(), day_zero(), burn).unwrap();
    there.velocity += there.momentum().normalize() * 0.005;
    let truths = simulate(&desk, RADAR, &format!("{} --hours 11 --cadence 30 --seed 2", object(there, burn)));
    keep(&desk, "after", &truths);
    assert_has(&desk.json("fit before.csv after.csv --solve-for manoeuvre")[0], "loose_burn");
}

#[test]
fn an_object_far_from_its_element_set_is_a_far_candidate() {
    let (desk, truths) = radar_passes(3.0);
    desk.json("fit all.csv --tle known.tle");
    keep(&desk, "seen", &truths[1..]);
    assert_quiet(&desk.json("identify seen.csv --catalogue known.tle")[0]);
    // That is 26 km along the path, where a fresh set's sigma is under 2.
    change(&desk, ("seen.csv", ""), "time", |tag| (time(tag) + 3.5).to_string());
    assert_has(&desk.json("identify seen.csv --catalogue known.tle")[0], "far_candidate");
}

#[test]
fn a_track_that_two_fragments_share_is_contested_or_left_out() {
    let (desk, flags) = (Desk::new(), "--hours 3 --max-instants 8");
    let is_contested = |&seed: &u64| {
        // They part on the first pass, where one track serves for both. On the next they are 20 km apart.
        let truths = simulate(&desk, RADAR, &format!("{} {flags} --seed {seed}", object(ORBIT, day_zero())));
        keep(&desk, "a", &truths);
        let fragment = object(pushed(state(&truths[0]), 1.0), time(&truths[0]["time"]));
        let truths = simulate(&desk, RADAR, &format!("{fragment} {flags} --seed {}", seed + 100));
        keep(&desk, "b", &truths[1..2]);
        let lines = desk.json("associate a.csv b.csv");
        let mut groups = lines.iter().filter(|line| line["status"] == "ok");
        groups.clone().for_each(|line| assert_has(line, "contested_track"));
        groups.next().is_some()
    };
    assert!((1..=8).filter(is_contested).count() > 0);
}

#[test]
fn neighbours_whose_tracklets_cannot_all_be_placed_are_crowded() {
    let desk = Desk::new();
    // Four objects 15 km apart, of which the last is seen too seldom to have an orbit.
    let rounds: [&[f64]; 4] = [&[0.0, 3.0, 22.0, 26.0], &[0.1, 3.1, 22.1, 26.1], &[0.2, 3.2, 22.2, 26.2], &[1.3]];
    for (k, hours) in rounds.into_iter().enumerate() {
        let along = 15.0 * k as f64;
        let state = [42_164.0, along, 15.0 * (k % 2) as f64, -3.0747 * along / 42_164.0, 3.0747, 2e-5 * along];
        let times = at(&hours.iter().map(|hour| hour * HOUR).collect::<Vec<_>>(), 30.0, 5);
        let truths = simulate(&desk, TELESCOPE, &format!("{}{times} --seed {k}", object(state, day_zero())));
        keep(&desk, &format!("n{k}"), &truths);
    }
    let lines = desk.json("associate n0.csv n1.csv n2.csv n3.csv");
    assert!(lines.iter().any(|line| has(line, "crowded")), "{lines:?}");
}
