//! The reader against Orekit's frames, published examples, identities and our own writers.

use std::path::Path;

use nalgebra::{Matrix6, Vector3, Vector6};

use crate::astro::constants::{ARCSEC, EARTH_SPIN};
use crate::astro::{EarthOrientation, Epoch, Site, State};
use crate::io::{FileError, OrbitFile, Tle, write};

const NOON: &str = "2022-01-23T12:00:00";
const LOW: [f64; 6] = [5000.0, -3000.0, 4000.0, 1.5, 6.5, 3.1];
const NAMES: [&str; 6] = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"];
const OMM: &str = "CCSDS_OMM_VERS = 2.0
CREATION_DATE =
OBJECT_NAME = TEST [A]
OBJECT_ID = 2020-001A
CENTER_NAME = EARTH
REF_FRAME = TEME
TIME_SYSTEM = UTC
MEAN_ELEMENT_THEORY = SGP/SGP4
EPOCH = 2022-01-23T12:00:00.000000
MEAN_MOTION = 15.5 [rev/day]
ECCENTRICITY = .0012
INCLINATION = 51.6 [deg]
RA_OF_ASC_NODE = 120.25
ARG_OF_PERICENTER = 30.5
MEAN_ANOMALY = 200.75
EPHEMERIS_TYPE = 0
NORAD_CAT_ID = 12345
BSTAR = .25E-3 [1/ER]
";

fn time(text: &str) -> Epoch {
    text.parse().unwrap()
}

fn read(text: impl AsRef<[u8]>) -> Result<OrbitFile, FileError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    OrbitFile::read(&file, &EarthOrientation::default())
}

fn states(text: &str, near: &str) -> Vec<(State, Epoch)> {
    read(text).unwrap().states_near(time(near))
}

fn state(text: &str) -> State {
    states(text, NOON)[0].0
}

fn prior(text: &str) -> Result<(Epoch, State, Matrix6<f64>), FileError> {
    read(text)?.with_covariance(time(NOON))
}

/// Within so many km and km/s.
#[track_caller]
fn assert_near(found: State, truth: impl Into<State>, position: f64, velocity: f64) {
    let truth = truth.into();
    let misses = ((found.position - truth.position).norm(), (found.velocity - truth.velocity).norm());
    assert!(misses.0 <= position && misses.1 <= velocity, "{misses:?}");
}

/// Within a part of the products of the sigmas.
#[track_caller]
fn assert_alike(found: Matrix6<f64>, truth: Matrix6<f64>, part: f64) {
    let sigmas = truth.diagonal().map(f64::sqrt);
    let miss = (found - truth).component_div(&(sigmas * sigmas.transpose())).amax();
    assert!(miss <= part, "{miss}");
}

fn metadata(frame: &str) -> String {
    format!("OBJECT_NAME = A\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\nTIME_SYSTEM = UTC\n")
}

/// The epoch is on line 6, and the state on lines 7 to 12.
fn opm(frame: &str, epoch: &str, state: [f64; 6]) -> String {
    let lines: String = NAMES.iter().zip(state).map(|(name, x)| format!("{name} = {x}\n")).collect();
    format!("CCSDS_OPM_VERS = 3.0\n{}EPOCH = {epoch}\n{lines}", metadata(frame))
}

/// Full, with sigmas near 100 m and 0.1 m/s.
fn spread() -> Matrix6<f64> {
    let root = Matrix6::from_fn(|i, j| (f64::from(i == j) + 0.2 * ((7 * i + j) as f64).sin()) * [0.1, 1e-4][i / 3]);
    root * root.transpose()
}

fn keywords(matrix: Matrix6<f64>) -> String {
    let line = |i: usize, j: usize| format!("C{}_{} = {:e}\n", NAMES[i], NAMES[j], matrix[(i, j)]);
    (0..6).flat_map(|i| (0..=i).map(move |j| line(i, j))).collect()
}

fn triangle(epoch: &str, matrix: Matrix6<f64>) -> String {
    let row = |i: usize| (0..=i).map(|j| format!("{:e} ", matrix[(i, j)])).collect::<String>() + "\n";
    format!("EPOCH = {epoch}\n{}", (0..6).map(row).collect::<String>())
}

/// States at these minutes after noon, each with its x.
fn segment(rows: &[(u32, f64)]) -> String {
    let row = |(minute, x): &(u32, f64)| format!("2022-01-23T12:{minute:02}:00 {x} -3000 4000 1.5 6.5 3.1\n");
    format!("META_START\n{}META_STOP\n{}", metadata("GCRF"), rows.iter().map(row).collect::<String>())
}

/// The states are on lines 8 to 10, and the first covariance starts on line 12.
fn oem() -> String {
    let each = [(0, 1.0), (5, 2.0), (20, 3.0)]
        .map(|(minute, size)| triangle(&format!("2022-01-23T12:{minute:02}:00"), spread() * size));
    let states = segment(&[(0, 5000.0), (10, 5010.0), (20, 5020.0)]);
    format!("CCSDS_OEM_VERS = 3.0\n{states}COVARIANCE_START\n{}COVARIANCE_STOP\n", each.concat())
}

/// Lines of keywords as elements.
fn elements(kvn: &str) -> String {
    let element = |(keyword, value): (&str, &str)| match value.strip_suffix(']').and_then(|v| v.split_once(" [")) {
        Some((value, unit)) if keyword != "OBJECT_NAME" => format!("<{keyword} units='{unit}'>{value}</{keyword}>\n"),
        _ => format!("<{keyword}>{value}</{keyword}>\n"),
    };
    kvn.lines()
        .filter(|line| !line.starts_with("CCSDS"))
        .filter_map(|line| line.split_once(" = "))
        .map(element)
        .collect()
}

/// Each keyword keeps its line.
fn xml(message: &str, kvn: &str) -> String {
    format!("<{message} version='3.0'><body><segment><data>\n{}</data></segment></body></{message}>", elements(kvn))
}

fn oem_xml() -> String {
    let state = opm("GCRF", NOON, LOW);
    format!(
        "<oem version='2.0'><body><segment><metadata>{}</metadata><data><COMMENT>a</COMMENT>\
         <stateVector>{}</stateVector><covarianceMatrix><EPOCH>{NOON}</EPOCH>{}</covarianceMatrix>\
         </data></segment></body></oem>",
        elements(&metadata("GCRF")),
        elements(&state[state.find("EPOCH").unwrap()..]),
        elements(&keywords(spread()))
    )
}

/// The set of [`OMM`], with some text replaced.
fn two_lines(from: &str, to: &str) -> String {
    let lines = [
        "1 12345U 20001A   22023.50000000  .00000000  00000-0  25000-3 0  999",
        "2 12345  51.6000 120.2500 0012000  30.5000 200.7500 15.50000000    1",
    ];
    let sum = |line: &str| line.chars().map(|c| c.to_digit(10).unwrap_or(u32::from(c == '-'))).sum::<u32>() % 10;
    lines.map(|line| line.replace(from, to)).map(|line| format!("{line}{}\n", sum(&line))).concat()
}

/// The set of [`OMM`] as JSON and as CSV.
fn lists() -> [String; 2] {
    let pairs = OMM.lines().skip(8).filter_map(|line| line.split(" [").next()?.split_once(" = "));
    let (keys, values): (Vec<_>, Vec<_>) = pairs.clone().unzip();
    let json = |(key, value): (&str, &str)| match value.parse::<f64>() {
        Ok(number) => format!("\"{key}\":{number}"),
        Err(_) => format!("\"{key}\":\"{value}\""),
    };
    [
        format!("[{{\"DECAY_DATE\":null,{}}}]", pairs.map(json).collect::<Vec<_>>().join(",")),
        format!("OBJECT_NAME,{}\n\"A, B\",{}\n", keys.join(","), values.join(",")),
    ]
}

/// The rows of a reference file, without its header.
fn reference(name: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)).unwrap();
    text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
}

fn numbers<const K: usize>(cells: &[String]) -> [f64; K] {
    std::array::from_fn(|k| cells[k].parse().unwrap())
}

#[test]
fn teme_and_itrf_agree_with_orekit() {
    for row in reference("teme.csv") {
        assert_near(state(&opm("TEME", &row[0], numbers(&row[1..]))), numbers(&row[7..]), 5e-6, 5e-7);
    }
    for (row, name) in reference("stations.csv").iter().zip(["ITRF", "ITRF-93", "ITRF1997", "itrf_2014"].iter().cycle())
    {
        let ([latitude, longitude, height], frame) =
            (numbers(&row[1..]), EarthOrientation::default().frame(time(NOON)));
        let fixed = frame.to_itrf * Site::geodetic(latitude, longitude, height).state(&frame).position;
        let found = state(&opm(name, &row[4], [fixed.x, fixed.y, fixed.z, 0.0, 0.0, 0.0]));
        assert_near(found, numbers(&row[5..]), 1e-5, 1e-7);
    }
}

/// The values are those of the low orbit in the paper AAS 06-675, by Vallado and others.
#[test]
fn frames_of_date_agree_with_a_published_example() {
    let at = |frame, given| state(&opm(frame, "2004-04-06T07:51:28.386009", given));
    let j2000 = at("J2000", [5102.5096, 6123.01152, 6378.1363, -4.7432196, 0.7905366, 5.53375619]);
    let tod = [5094.5147804, 6127.3664612, 6380.3445328, -4.746088567, 0.786077222, 5.531931288];
    let mod_ = [5094.0290167, 6127.8709363, 6380.2478885, -4.746262495, 0.786014149, 5.531791025];
    assert_near(at("TOD", tod), j2000, 1e-6, 1e-8);
    assert_near(at("MOD", mod_), j2000, 1e-6, 1e-8);
    let itrf = at("ITRF", [-1033.479383, 7901.2952754, 6380.3565958, -3.22563652, -2.87245145, 5.531924446]);
    let pef = [-1033.4750313, 7901.3055856, 6380.3445328, -3.225632747, -2.872442511, 5.531931288];
    // Polar motion is 16 m here, and the example does not interpolate it.
    assert_near(at("PEF", pef), itrf, 1e-4, 1e-7);
}

#[test]
fn the_frame_bias_is_that_of_the_iers_conventions() {
    let (xi, eta, origin) = (-0.016_617 * ARCSEC, -0.006_819_2 * ARCSEC, -0.0146 * ARCSEC);
    let pole = state(&opm("EME2000", NOON, [0.0, 0.0, 1e4, 1.0, 0.0, 0.0]));
    assert_near(pole, [1e4 * xi, 1e4 * eta, 1e4, 1.0, origin, -xi], 1e-7, 1e-11);
    assert_eq!(state(&opm("ICRF", NOON, LOW)), LOW.into());
}

#[test]
fn a_frames_epoch_holds_only_a_frame_of_date() {
    let frozen = |frame| state(&(opm(frame, NOON, LOW) + "REF_FRAME_EPOCH = 2000-01-01T11:58:55.816"));
    assert_near(frozen("MOD"), state(&opm("EME2000", NOON, LOW)), 1e-9, 1e-12);
    assert_eq!(frozen("ITRF2000"), state(&opm("ITRF2000", NOON, LOW)));
}

#[test]
fn time_systems_are_converted() {
    for (system, tag) in [("TAI", "12:00:37"), ("GPS", "12:00:18"), ("tt", "12:01:09.184")] {
        let text = opm("ITRF", &format!("2022-023T{tag}"), LOW).replace("UTC", system);
        assert_eq!(states(&text, NOON), states(&opm("ITRF", NOON, LOW), NOON));
    }
}

#[test]
fn a_covariance_turns_as_small_changes_of_the_state_do() {
    for frame in ["EME2000", "MOD", "TOD", "TEME", "ITRF", "GTOD"] {
        let at = |x: Vector6<f64>| Vector6::from(state(&opm(frame, NOON, x.into())).to_array());
        let columns: [_; 6] = std::array::from_fn(|k| at(Vector6::from(LOW) + Vector6::ith(k, 1.0)) - at(LOW.into()));
        let jacobian = Matrix6::from_columns(&columns);
        let truth = jacobian * spread() * jacobian.transpose();
        assert_alike(prior(&(opm(frame, NOON, LOW) + &keywords(spread()))).unwrap().2, truth, 1e-8);
        let other = format!("{}COV_REF_FRAME = {frame}\n{}", opm("GCRF", NOON, LOW), keywords(spread()));
        assert_alike(prior(&other).unwrap().2, truth, 1e-8);
    }
}

#[test]
fn an_orbits_own_axes_come_from_its_inertial_state() {
    // At rest on the equator, an object moves east.
    let text = opm("ITRF", NOON, [42_164.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert!((state(&text).velocity.norm() - 42_164.0 * EARTH_SPIN).abs() < 1e-9);
    for (text, axes) in [(text, "RTN"), (opm("TOD", NOON, LOW), "RSW"), (opm("GCRF", NOON, LOW), "TNW")] {
        let (_, found, matrix) = prior(&format!("{text}COV_REF_FRAME = {axes}\n{}", keywords(spread()))).unwrap();
        let (r, v) = (found.position, found.velocity);
        let (first, other) = if axes == "TNW" { (v, -r) } else { (r, v) };
        let second = other - first * first.dot(&other) / first.norm_squared();
        let units = [first, second, r.cross(&v)].map(|axis: Vector3<f64>| axis.normalize());
        let project = Matrix6::from_fn(|i, j| if i / 3 == j / 3 { units[i % 3][j % 3] } else { 0.0 });
        assert_alike(project * matrix * project.transpose(), spread(), 1e-12);
    }
}

#[test]
fn our_own_messages_are_read_back() {
    let (mut text, epoch, given) = (Vec::new(), time(NOON) + 0.123_456_789, State::from(LOW));
    write::opm(&mut text, "a b", &["x = 1".into()], epoch, (epoch, &given), &spread()).unwrap();
    let (at, found, matrix) = read(&text).unwrap().with_covariance(epoch + 1e5).unwrap();
    assert_eq!((at, found), (epoch, given));
    assert_alike(matrix, spread(), 1e-15);

    let rows: Vec<_> =
        (0..5).map(|k| (epoch + 60.0 * f64::from(k), LOW.map(|x| x + f64::from(k) / 3.0).into())).collect();
    text.clear();
    write::oem(&mut text, "", &[], epoch, &rows).unwrap();
    for (seconds, k) in [(-1e6, 0), (89.0, 1), (91.0, 2), (1e6, 4)] {
        let [(found, at)] = read(&text).unwrap().states_near(epoch + seconds)[..] else { panic!() };
        assert_eq!(at, rows[k].0);
        assert_near(found, rows[k].1, 1e-7, 1e-10);
    }
}

#[test]
fn xml_and_metres_mean_the_same() {
    let text = opm("GCRF", NOON, LOW) + &keywords(spread());
    let variance = format!("CX_X = {:e}", spread()[0]);
    let metres = text.replace("X = 5000", "X = 5e6 [m]").replace("6.5", "6500 [M/S]").replace("3.1\n", "3.1 [km/s]\n");
    let metres = metres.replace(&variance, &format!("CX_X = {} [m^2]", spread()[0] * 1e6));
    for other in [xml("opm", &text), xml("opm", &metres), metres, oem_xml()] {
        let (epoch, found, matrix) = prior(&other).unwrap();
        assert_eq!((epoch, found), (time(NOON), LOW.into()));
        assert_alike(matrix, spread(), 1e-15);
    }
}

#[test]
fn an_ephemeris_gives_the_nearest_covariance_that_has_a_state() {
    for (near, at, x, size) in [(6, 0, 5000.0, 1.0), (11, 20, 5020.0, 3.0)] {
        let minute = |count: u32| time(NOON) + f64::from(60 * count);
        let (epoch, found, matrix) = read(oem()).unwrap().with_covariance(minute(near)).unwrap();
        assert_eq!((epoch, found.position.x), (minute(at), x));
        assert_alike(matrix, spread() * size, 1e-15);
    }
}

#[test]
fn segments_are_told_apart_by_object_side_and_usable_span() {
    let (before, after) = (segment(&[(0, 5000.0), (10, 5010.0)]), segment(&[(10, 6010.0), (20, 6020.0)]));
    let xs = |after: &str, near: &str| {
        let found = states(&format!("CCSDS_OEM_VERS = 2.0\n{before}{after}"), &format!("2022-01-23T12:{near}"));
        found.iter().map(|(state, _)| state.position.x).collect::<Vec<_>>()
    };
    assert_eq!([xs(&after, "09"), xs(&after, "11"), xs(&after, "30")], [[5010.0], [6010.0], [6020.0]]);
    assert_eq!(xs(&after.replace("= A", "= B"), "30"), [5010.0, 6020.0]);
    assert_eq!(xs(&after.replace("META_STOP", "USEABLE_STOP_TIME = 2022-01-23T12:15:00\nMETA_STOP"), "30"), [6010.0]);
}

#[test]
fn an_element_set_is_the_same_in_every_form() {
    let (lines, later) = (two_lines("", ""), "2022-01-25T00:00:00");
    let (first, second) = lines.trim().split_once('\n').unwrap();
    let set = sgp4::Elements::from_tle(None, first.as_bytes(), second.as_bytes()).unwrap();
    let constants = sgp4::Constants::from_elements_afspc_compatibility_mode(&set).unwrap();
    let teme = constants.propagate_afspc_compatibility_mode(sgp4::MinutesSinceEpoch(2160.0)).unwrap();
    let truth = state(&opm("TEME", later, [teme.position, teme.velocity].as_flattened().try_into().unwrap()));
    let [json, csv] = lists();
    let respelt = csv.replace(",0,12345,", ",0.0,12345.0,").replace(',', ";").replace('.', ",");
    let gathered = format!("<ndm><COMMENT>a</COMMENT>{0}{0}</ndm>", xml("omm", OMM));
    for text in [format!("0 NAME\n{lines}"), lines.clone(), OMM.into(), xml("omm", OMM), gathered, json, csv, respelt] {
        let [(found, epoch)] = states(&text, later)[..] else { panic!("{text}") };
        assert_eq!(epoch, time(later));
        assert_near(found, truth, 1e-6, 1e-9);
    }
}

#[test]
fn each_object_gives_its_nearest_set() {
    let (newer, other, later) = (two_lines("22023", "22033"), two_lines("12345", "12346"), "2022-02-01T00:00:00");
    let each = [&newer, &other].map(|text| states(text, later)[0]);
    assert_eq!(states(&format!("{}{other}{newer}", two_lines("", "")), later), each);
    assert_eq!(states(&two_lines("12345", "99999").repeat(2), later).len(), 2);
    // It has decayed by then.
    assert_eq!(states(&two_lines("25000-3", "25000-0"), later)[0].1, time(NOON));
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, FileError>, line: Option<usize>, cause: &str) {
    let error = outcome.expect_err(cause);
    assert!(error.line == line && error.cause.contains(cause) && !error.file.is_empty(), "{cause}: {error}");
}

#[test]
fn faults_name_their_line_and_cause() {
    let full = format!("{}COV_REF_FRAME = RTN\n{}", opm("GCRF", NOON, LOW), keywords(spread()));
    let of_opm = [
        ("EARTH", "MOON", 3, "CENTER_NAME = \"MOON\""),
        ("GCRF", "MCI", 4, "REF_FRAME = \"MCI\""),
        ("GCRF", "RTN", 4, "REF_FRAME = \"RTN\""),
        ("UTC", "TDB", 5, "TIME_SYSTEM = \"TDB\""),
        ("01-23", "02-30", 6, "no such date"),
        ("5000", "NaN", 7, "not a finite number"),
        ("5000", "1e999", 7, "not a finite number"),
        ("5000", "5000 [ft]", 7, "unit \"ft\""),
        ("1.5\n", "1.5 [km]\n", 10, "expected [km/s]"),
        ("6.5\n", "6500\n", 7, "check the units"),
        ("Y = -3000", "X = -3000", 8, "given twice"),
        ("Y = -3000\n", "", 1, "has no Y"),
        ("RTN", "RSW_ROTATING", 13, "\"RSW_ROTATING\" is not read"),
        ("COV_REF_FRAME", "COV_FRAME", 13, "no keyword \"COV_FRAME\""),
        ("CZ_Y =", "COMMENT =", 14, "partial"),
    ];
    for (from, to, line, cause) in of_opm {
        let text = full.replacen(from, to, 1);
        assert_refused(read(&text), Some(line), cause);
        assert_refused(read(xml("opm", &text)), Some(line), cause);
    }
    let (oem, [json, csv]) = (oem(), lists());
    let others = [
        (&*full, "3.0", "4.0", 1, "1, 2 and 3 are"),
        (&full, "OPM", "TDM", 1, "\"TDM\" is not read"),
        (OMM, "SGP/SGP4", "SGP4-XP", 8, "\"SGP4-XP\""),
        (OMM, "SGP/SGP4", "DSST", 8, "\"DSST\""),
        (OMM, "TEME", "EME2000", 6, "only TEME"),
        (OMM, "TYPE = 0", "TYPE = 4", 16, "SGP4-XP"),
        (OMM, "BSTAR", "BTERM", 1, "no BSTAR"),
        (OMM, ".0012", "1.2", 1, "eccentricity"),
        (&oem, "5010 ", "", 9, "6 or 9 numbers"),
        (&oem, "5010", "inf", 9, "not a finite number"),
        (&oem, "META_STOP\n", "", 7, "expected META_STOP"),
        (&oem, "12:00:00\n", "12:00:00\n1\n", 14, "needs 2 numbers"),
        (&oem, "COVARIANCE_STOP\n", "", 32, "cut short"),
        (&json, "}]", "}", 1, "not valid JSON"),
        (&json, "[", "[\n\n1,", 3, "expected an object"),
        (&csv, "15.5", "15,5", 2, "cells"),
    ];
    for (text, from, to, line, cause) in others {
        assert_refused(read(text.replacen(from, to, 1)), Some(line), cause);
    }
    assert_refused(read(two_lines("-3 0", "-3 4")), Some(1), "SGP4-XP");
    assert_refused(read(two_lines("120.2500", "     NaN")), Some(2), "");
    assert_refused(read("<a>".repeat(100)), None, "nests deeper");
    assert_refused(read("time,ra_deg\n"), None, "format is not known");
    assert_refused(read(""), None, "empty");
    assert_refused(read("[]"), None, "no orbit");
}

#[test]
fn what_cannot_be_a_prior_still_gives_a_state() {
    let bare = opm("GCRF", NOON, LOW);
    let (full, burn) = (bare.clone() + &keywords(spread()), "MAN_EPOCH_IGNITION = 2022-01-24T00:00:00\nMAN_DV_1 = 1\n");
    let cases = [
        (bare.clone(), None, "no covariance"),
        (OMM.to_owned() + &keywords(spread()), None, "element set"),
        (full.clone() + &full.replace("= A", "= B"), None, "2 objects"),
        (full + burn + burn, Some(34), "manoeuvres"),
        (bare.clone() + &keywords(Matrix6::zeros()), Some(13), "not positive definite"),
        (bare + &keywords(Matrix6::repeat(2.0) - Matrix6::identity()), Some(13), "not positive definite"),
        (oem().replace(":00\n", ":01\n"), Some(13), "state at its epoch"),
    ];
    for (text, line, cause) in cases {
        assert!(!states(&text, NOON).is_empty());
        assert_refused(prior(&text), line, cause);
    }
}

#[test]
fn damaged_files_never_panic_or_give_what_is_not_finite() {
    let ([json, csv], full) = (lists(), opm("ITRF", NOON, LOW) + &keywords(spread()));
    for text in [full, oem(), oem_xml(), OMM.into(), two_lines("", ""), json, csv] {
        for (at, patch) in (0..text.len()).zip(["é", "9", "\n", "e99", "-", "["].iter().cycle()) {
            let patched = format!("{}{patch}{}", &text[..at], &text[at + 1..]);
            for file in [&patched, &text[..at]].into_iter().flat_map(read) {
                assert!(file.states_near(time(NOON) + 1e5).iter().all(|(state, _)| state.is_finite()));
                assert!(file.with_covariance(time(NOON)).iter().all(|(.., matrix)| matrix.cholesky().is_some()));
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn published_files_are_read() {
    let shared = |name: &str| Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    let open = |name: &str| OrbitFile::read(shared(name), &EarthOrientation::default()).unwrap();
    let samples = [
        ("opm-itrf.kvn", "1998-12-18T14:28:15.1172", [6503.514, 1239.647, -717.49], "no covariance"),
        ("opm-covariance.kvn", "1998-12-18T14:28:15.1172", [6503.514, 1239.647, -717.49], ""),
        ("opm-covariance.xml", "1996-12-18T14:28:15.1172", [6503.514, 1239.647, -717.49], "not positive definite"),
        ("opm-units.kvn", "2006-06-03T00:00:00", [6655.9942, -40218.5751, -82.9177], ""),
        ("oem-iss-gcrf.kvn", "2017-04-11T22:31:43.121856", [2906.2752, 4076.3581, 4561.3637], "no covariance"),
        ("oem-iss-eme2000.kvn", "2022-01-17T12:00:00", [545.284, 4217.4574, 5288.8099], "no covariance"),
    ];
    for (name, epoch, position, refusal) in samples {
        let file = open(&format!("formats/odm/{name}"));
        let [(found, at)] = file.states_near(Epoch::J2000)[..] else { panic!("{name}") };
        assert_eq!(at, time(epoch));
        assert!((found.position.norm() - Vector3::<f64>::from(position).norm()).abs() < 1e-3, "{name}");
        let cause = file.with_covariance(at).err().map(|error| error.cause).unwrap_or_default();
        assert!(cause.contains(refusal) && cause.is_empty() == refusal.is_empty(), "{name}: {cause}");
    }
    assert!(open("cases/flow-prior-opm/prior.opm").with_covariance(time(NOON)).is_ok());
    for name in ["tle/leo.tle", "tle/high.tle", "cases/flow-guess-tle/old.tle"] {
        let sets = Tle::read(shared(name)).unwrap();
        let each: Vec<_> = sets.iter().map(|set| (set.state(time(NOON)).unwrap(), time(NOON))).collect();
        assert_eq!(open(name).states_near(time(NOON)), each);
    }
}
