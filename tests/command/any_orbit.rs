//! Messages and element sets as sets, what goes out with them, and their decay.

use ccsds_ndm::messages::{oem::Oem, opm::Opm};
use ccsds_ndm::traits::Ndm;
use orbitset::astro::gcrf_to_teme;
use orbitset::dynamics::MeanElements;
use orbitset::dynamics::forces::{J2Partials, Perturbations};
use orbitset::io::write::{OrbitMessage, Spacecraft};
use orbitset::io::{Identity, Tle};
use orbitset::prelude::*;
use serde_json::{Value, json};

use crate::{Desk, state_of};

const DAY: f64 = 86_400.0;
const START: &str = "2024-01-15T00:00:00Z";

fn start() -> Epoch {
    START.parse().unwrap()
}

fn time_of(value: &Value) -> Epoch {
    value.as_str().unwrap_or_else(|| panic!("{value}")).parse().unwrap()
}

fn element_set(number: u32, revolutions_a_day: f64, bstar: f64) -> Tle {
    let mean_motion = revolutions_a_day * std::f64::consts::TAU / DAY;
    let elements =
        MeanElements { mean_motion, eccentricity: 5e-4, inclination: 0.9, node: 1.0, perigee: 2.0, mean_anomaly: 3.0 };
    let mut set = Tle::read(crate::support::path("examples/data/known.tle")).unwrap().remove(0);
    (set.number, set.name, set.epoch, set.elements, set.bstar) = (number, None, start(), elements, bstar);
    set
}

/// With `many.tle`: objects 11 at 800 km, 12 at 420 km, and 13, which is about to come down.
fn desk() -> Desk {
    let (desk, sets) =
        (Desk::new(), [element_set(11, 14.3, 0.0), element_set(12, 15.5, 3e-4), element_set(13, 16.4, 1e-3)]);
    desk.write("many.tle", sets.map(|set| format!("{set}\n")).concat());
    desk
}

/// Good to 10 m and 1 cm/s.
fn write_opm(desk: &Desk, name: &str, state: &State, area_to_mass: f64) {
    let (mut text, object) = (Vec::new(), Identity::default());
    let covariance = Matrix6::from_diagonal(&Vector6::from_fn(|k, _| if k < 3 { 1e-4 } else { 1e-10 }));
    let message = OrbitMessage::new(&object, start()).spacecraft(Spacecraft::new(area_to_mass, 2.0, 1.5));
    message.opm(&mut text, (start(), state), &covariance).unwrap();
    desk.write(name, text);
}

fn circular(height: f64) -> State {
    Coordinates::Keplerian.state(&[6378.137 + height, 1e-3, 0.9, 1.0, 2.0, 3.0])
}

fn refusal(desk: &Desk, arguments: &str) -> String {
    let outcome = desk.run(arguments);
    assert_eq!(outcome.code, 2, "{arguments}: {}", outcome.out);
    outcome.err
}

#[test]
fn an_element_set_moves_by_sgp4_and_has_the_error_of_its_age() {
    let desk = desk();
    let theirs = &sgp4::parse_2les(&desk.read("many.tle")).unwrap()[0];
    let theirs = sgp4::Constants::from_elements_afspc_compatibility_mode(theirs).unwrap();
    let lines = desk.json("predict many.tle --object 11 --at 2024-01-15,2024-01-18,2024-01-13 --rtn");
    assert_eq!(lines.len(), 3);
    for (line, days) in lines.iter().zip([0.0_f64, 3.0, -2.0]) {
        let (position, teme) =
            (state_of(line).position, theirs.propagate(sgp4::MinutesSinceEpoch(1440.0 * days)).unwrap());
        assert!((gcrf_to_teme(start() + days * DAY) * position - Vector3::from(teme.position)).norm() < 1e-3);
        // The figures of docs/catalogues.md. An error of the eccentricity acts twice along the track.
        let (along, across) = (2e-4 + 3e-4 * days.abs(), 1e-4 + 3e-5 * days.abs());
        for (k, expected) in [across, along.hypot(2.0 * across), across].into_iter().enumerate() {
            let sigma = line["rtn"]["sigma_km"][k].as_f64().unwrap() / position.norm();
            assert!((sigma / expected - 1.0).abs() < 0.03, "{days} {k}: {sigma}");
        }
        assert_eq!((&line["object"]["number"], &line["warnings"]), (&json!(11), &json!([])));
    }
    assert!(desk.ok("predict many.tle --object 11 --at 2024-01-16 --rtn").contains("along-track"));
    assert!((time_of(&desk.json("predict many.tle --object 11 --at now")[0]["epoch"]) - Epoch::now()).abs() < DAY);
    assert!(refusal(&desk, "predict many.tle --object 14 --at now").contains("14"));

    let codes =
        |at: &str| desk.json(&format!("predict many.tle --object 13 --at {at}")).remove(0)["warning_codes"].take();
    assert_eq!(
        [codes("2024-01-15T01:00Z"), codes("2024-01-15T08:00Z")],
        [json!([]), json!(["inherited", "may_be_down"])]
    );
    // Long after its decay, SGP4 itself would raise the last one again.
    let lines = desk.json("predict many.tle --at 2024-03-01");
    assert!(lines[1]["status"] == "ok" && lines[2]["reason"].as_str().unwrap().contains("decayed"), "{lines:?}");
}

#[test]
fn an_element_set_gives_passes_knows_its_tracks_and_is_a_prior() {
    let desk = desk();
    desk.write(
        "sensors.toml",
        "[radar]\nlat_deg = 44\nlon_deg = 5\nheight_m = 0\nsigma_angle_arcsec = 72\nsigma_range_m = 20\n",
    );
    desk.write("one.tle", format!("{}\n", element_set(12, 15.5, 3e-4)));
    let pass = desk.json("predict many.tle --object 12 --passes 24 --min-elevation 20").remove(0);
    let times: Vec<_> = (0..5).map(|k| (time_of(&pass["centre"]["time"]) + 5.0 * f64::from(k)).to_string()).collect();
    desk.ok(&format!("simulate --tle one.tle --sensors sensors.toml --at {} --output seen.csv", times.join(",")));

    let verdicts = desk.json("predict many.tle --object 11,12 --observations seen.csv");
    assert_eq!([&verdicts[0]["compatible"], &verdicts[1]["compatible"]], [false, true]);

    let alone = desk.json("fit seen.csv").remove(0);
    let updated = desk.json("fit seen.csv --prior many.tle --object 12").remove(0);
    let variance = |line: &Value| (3..6).map(|k| line["covariance"][k][k].as_f64().unwrap()).sum::<f64>();
    let truth = element_set(12, 15.5, 3e-4).state(time_of(&updated["epoch"])).unwrap();
    assert!(variance(&updated) < variance(&alone) / 25.0 && updated["object"]["number"] == 12, "{updated}");
    assert!((state_of(&updated).velocity - truth.velocity).norm_squared() < 9.0 * variance(&updated));
    assert!(refusal(&desk, "fit seen.csv --sensors sensors.toml --prior many.tle").contains("--object"));
}

#[test]
fn an_opm_moves_with_its_own_coefficients_and_hands_them_on() {
    let (desk, state) = (Desk::new(), circular(400.0));
    write_opm(&desk, "light.opm", &state, 0.2);
    let model = Numerical::new(J2Partials(Perturbations::new(16, 0.2, 2.0, 1.5)));
    let truth = model.propagate(&state, start(), start() + 7200.0).unwrap();
    let miss = |arguments: &str| (state_of(&desk.json(arguments)[0]).position - truth.position).norm();
    assert!(miss("predict light.opm --at 2024-01-15T02:00Z") < 1e-3);
    assert!(miss("predict light.opm --at 2024-01-15T02:00Z --exact-dynamics") < 1e-3);
    assert!(miss("predict light.opm --at 2024-01-15T02:00Z --area-to-mass 0.01") > 1.0);

    desk.json("predict light.opm --at 2024-01-15T01:00Z --opm later.opm");
    let written = Opm::from_kvn(&desk.read("later.opm")).unwrap().body.segment.data;
    assert!(written.spacecraft_parameters.is_some() && miss("predict later.opm --at 2024-01-15T02:00Z") < 1e-3);

    // Defaults are written as such, and are not read back as knowledge.
    desk.json("iod passes.csv --opm {}.opm");
    assert!(desk.read("range.opm").contains("USER_DEFINED_ASSUMED = DRAG SOLAR_RAD"));
    assert!(!desk.read("later.opm").contains("ASSUMED"));
}

#[test]
fn an_oem_carries_the_covariances_of_a_prediction_and_serves_as_an_orbit() {
    let desk = Desk::new();
    // It runs backwards round the equator.
    write_opm(&desk, "back.opm", &State::from([7200.0, 0.0, 0.0, 0.0, -7.45, 0.0]), 0.01);
    let flags = "--at 2024-01-15 --span 2 --step 600";
    desk.json(&format!("predict back.opm {flags} --oem with.oem --covariances"));
    let matrices = Oem::from_kvn(&desk.read("with.oem")).unwrap().body.segment.remove(0).data.covariance_matrix;
    let direct = desk.json("predict back.opm --at 2024-01-15T02:00Z").remove(0);
    let variance = |line: &Value| line["covariance"][1][1].as_f64().unwrap();
    assert!(matrices.len() == 3 && (matrices[2].cy_y.value / variance(&direct) - 1.0).abs() < 1e-9);
    let again = desk.json("predict with.oem --at 2024-01-15T02:00Z").remove(0);
    assert!((variance(&again) / variance(&direct) - 1.0).abs() < 1e-3, "{again}");
    assert_eq!(desk.json("predict with.oem --at 2024-01-15T01:20Z")[0]["warnings"], json!([]));

    let astray = desk.json("predict with.oem --at 2024-01-15T01:20Z --dynamics kepler").remove(0);
    assert!(astray["warning_codes"].as_array().unwrap().contains(&json!("off_ephemeris")), "{astray}");
    desk.json(&format!("predict back.opm {flags} --oem bare.oem"));
    assert!(refusal(&desk, "predict bare.oem --at 2024-01-15").contains("no covariance"));
}

#[test]
fn an_ephemeris_ends_where_its_orbit_comes_down() {
    let desk = Desk::new();
    write_opm(&desk, "low.opm", &circular(160.0), 0.02);
    let down = time_of(&desk.json("predict low.opm --decay --draws 40 --exact-dynamics")[0]["time"]);
    let outcome = desk.run("predict low.opm --at 2024-01-15 --oem low.oem");
    assert!(outcome.code == 0 && outcome.err.contains("ends early"), "{}", outcome.err);
    let text = desk.read("low.oem");
    let last: Epoch = text.lines().last().unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((0.0..100.0).contains(&(down - last)) && Oem::from_kvn(&text).is_ok(), "{down} {last}");

    let outcome = desk.run("predict low.opm --at 2024-01-15 --until 2024-01-17 --step 3600 --exact-dynamics --json");
    assert!(outcome.code == 0 && outcome.err.contains("end early"), "{}", outcome.err);
    assert!((outcome.out.lines().count() as f64 - (down - start()) / 3600.0 - 0.5).abs() < 0.8);
}

#[test]
fn each_of_many_times_on_both_sides_of_the_epoch_gets_what_it_would_alone() {
    let desk = Desk::new();
    write_opm(&desk, "low.opm", &circular(400.0), 0.02);
    let all = desk.json("predict low.opm --at 2024-01-14T12:00 --until 2024-01-16 --step 5400");
    assert_eq!(all.len(), 25);
    for together in all.iter().step_by(4) {
        let alone = desk.json(&format!("predict low.opm --at {}", together["epoch"].as_str().unwrap())).remove(0);
        assert!((state_of(together).position - state_of(&alone).position).norm() < 1e-4, "{alone}");
        let width = |line: &Value| line["upper"][0].as_f64().unwrap() - line["lower"][0].as_f64().unwrap();
        assert!((width(together) / width(&alone) - 1.0).abs() < 1e-3, "{alone}");
        assert_eq!(together["warnings"], alone["warnings"]);
    }
}

#[test]
fn the_window_of_a_decay_is_as_wide_as_the_drag_is_uncertain() {
    let desk = desk();
    write_opm(&desk, "low.opm", &circular(160.0), 0.02);
    let days = |arguments: &str| {
        let line = desk.json(&format!("predict {arguments} --decay --draws 80")).remove(0);
        assert!(line["probability"] == 1.0 && line["warnings"] == json!([]), "{line}");
        ["start", "time", "end"].map(|key| (time_of(&line[key]) - start()) / DAY)
    };
    let [exact, air, unknown] =
        ["--exact-dynamics", "--drag-sigma 0", ""].map(|flags| days(&format!("low.opm {flags}")));
    assert!(unknown[0] < air[0] && air[0] < exact[0] && exact[2] < air[2] && air[2] < unknown[2]);
    assert!(exact[2] < 1.01 * exact[0] && (air[1] / exact[1] - 1.0).abs() < 0.1, "{exact:?} {air:?}");

    // King-Hele: a circular orbit lasts as long as it takes to sink by a scale height, here 22 km, at its first rate.
    let set = element_set(13, 16.4, 1e-3);
    let axis = |bstar: f64| {
        let state = Sgp4::with_bstar(bstar).state(&set.elements, start(), start() + DAY / 16.4).unwrap();
        state.inverse_axis().recip()
    };
    let (expected, [first, median, last]) = (22.0 / 16.4 / (axis(0.0) - axis(set.bstar)), days("many.tle --object 13"));
    assert!((median / expected - 1.0).abs() < 0.25 && (2.0..4.0).contains(&(last / first)), "{median} {expected}");

    let flags = "predict many.tle --object 11 --decay --days 0.1 --draws 40";
    assert!(desk.json(flags)[0]["time"].is_null() && desk.ok(flags).contains("none of 40 orbits"));
    let on = |threads: u8| desk.ok(&format!("predict low.opm --decay --draws 40 --threads {threads}"));
    assert_eq!(on(1), on(3));
    for flags in ["--dynamics j2", "--days 0", "--draws 3", "--drag-sigma nan"] {
        let flag = flags.split(' ').next().unwrap();
        assert!(refusal(&desk, &format!("predict low.opm --decay {flags}")).contains(flag));
    }
}

#[test]
fn a_fit_comes_down_with_the_drag_that_it_found() {
    let (desk, state) = (Desk::new(), circular(190.0));
    desk.write(
        "sensors.toml",
        "[radar]\nlat_deg = 44\nlon_deg = 5\nheight_m = 0\nsigma_angle_arcsec = 72\nsigma_range_m = 20\n",
    );
    let (numbers, at) =
        (state.to_array().map(|x| x.to_string()), |k: i32| start() + f64::from(k / 5 * 3000 + k % 5 * 20));
    let times: Vec<_> = (0..20).map(|k| at(k).to_string()).collect();
    let truth = format!("--state={} --start {START} --cd 4 --at {}", numbers.join(","), times.join(","));
    desk.ok(&format!("simulate {truth} --noise 0 --sensors sensors.toml --output seen.csv"));
    write_opm(&desk, "truth.opm", &state, 0.02);
    let down = time_of(&desk.json("predict truth.opm --decay --draws 40 --exact-dynamics")[0]["time"]);

    let fitted = desk.json("fit seen.csv --exact-dynamics --save fit.set").remove(0);
    let line = desk.json("predict fit.set --decay --draws 80").remove(0);
    // A lifetime goes inversely with the drag, and the window is four sigmas wide.
    let [first, median, last] = ["start", "time", "end"].map(|key| time_of(&line[key]));
    let width = 4.0 * fitted["parameters"][0]["sigma"].as_f64().unwrap() / 4.0 * (down - start());
    assert!((median - down).abs() < 0.1 * width && (0.6..1.4).contains(&((last - first) / width)), "{down}: {line}");
}

#[test]
fn a_covariance_is_not_carried_across_a_burn_in_silence() {
    let desk = Desk::new();
    let state = |from: &State, seconds: f64| J2::default().propagate(from, start(), start() + seconds).unwrap();
    let (before, mut after) = (circular(800.0), state(&circular(800.0), 3600.0));
    after.velocity *= 1.001;
    let after = J2::default().propagate(&after, start() + 3600.0, start()).unwrap();
    let listed = |from: &State, minutes: std::ops::RangeInclusive<u32>| {
        minutes.map(|k| 60.0 * f64::from(k)).map(|t| (start() + t, state(from, t))).collect::<Vec<_>>()
    };
    let states = [listed(&before, 0..=60), listed(&after, 60..=240)].concat();
    let covariance = Matrix6::from_diagonal(&Vector6::from_fn(|k, _| if k < 3 { 1e-4 } else { 1e-10 }));
    let covariances = [3000.0, 14_400.0].map(|t| (start() + t, covariance));
    for count in [2, 1] {
        let (mut text, object) = (Vec::new(), Identity::default());
        OrbitMessage::new(&object, start()).oem_with_covariances(&mut text, &states, &covariances[..count]).unwrap();
        desk.write("burn.oem", text);
        assert_eq!(Oem::from_kvn(&desk.read("burn.oem")).unwrap().body.segment.len(), 2);
        let line = desk.json("predict burn.oem --at 2024-01-15T01:10Z --dynamics j2").remove(0);
        let is_right = crate::support::distance(&state_of(&line), &state(&after, 4200.0)) < 1e-3;
        let warns = line["warning_codes"].as_array().unwrap().contains(&json!("ephemeris_break"));
        assert_eq!((is_right, warns), (count == 2, count == 1), "{line}");
    }
}

#[test]
fn what_is_unusable_in_a_catalogue_is_counted_and_a_cut_is_told() {
    let desk = desk();
    let text = desk.read("many.tle");
    for (changed, objects, said) in [
        (text.replacen("1 00011U", "1 00011X?", 1), 2, "left out"),
        (format!("{text}\nNo.  Name  Period\n11  first  100.7\n"), 3, ""),
        (text[..text.len() - 30].into(), 0, "cut short"),
    ] {
        desk.write("changed.tle", changed);
        let outcome = desk.run("predict changed.tle --at 2024-01-15T01:00Z --json");
        assert!(outcome.out.lines().count() == objects && outcome.err.contains(said), "{}", outcome.err);
    }
}
