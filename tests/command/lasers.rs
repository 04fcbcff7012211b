//! Laser ranges in the ILRS CRD format.

use crate::Desk;
use crate::support::{Row, number, parse_rows, shared, time};

/// Invented: normal points across midnight in version 2, and full-rate ranges in version 1.
pub const CRD: &str = "\
00 two passes
H1 CRD 2 2022 1 24 3
H2 HILL 7001 1 1 4 NET
H3 ball 2100109 1234 47001 0 1 1
H4 1 2022 1 23 23 58 0 2022 1 24 0 3 0 0 0 0 0 1 0 2 0
C0 0 532.000 std
20 86300.000 990.10 280.20 55 0
11 86300.25 0.040000000000 std 2 120 40 60.0 na na na 5.0 0 na
11 100.5 0.020000000000 std 2 120 35 62.0 na na na 4.0 0 na
50 std 61.0 na na na 0
H8
h1 crd  1 2022  1 23 14
h2 DALE        702  1  1 7
h3 ball         105501 1234    47001 0 1
h4  0 2022  1 23 12  0  0   -1 -1 -1 -1 -1 -1  0 0 0 0 1 0 2 0
10 43201.0 0.010000000000 std 0 2 0 0 -1
10 43202.0 0.010000000000 std 1 0 0 0 -1
10 43203.0 0.017000000000 std 2 1 0 0 -1
30 43203.0 120.0 45.0 0 3 1
h8
h9
";

/// The rows, and what is said.
fn convert(text: &str) -> (Vec<Row>, String) {
    let desk = Desk::new();
    desk.write("file", text);
    let outcome = desk.run("convert file");
    (if outcome.out.is_empty() { Vec::new() } else { parse_rows(&outcome.out) }, outcome.err)
}

#[track_caller]
fn assert_row(row: &Row, stamp: &str, range: f64) {
    assert!(
        (time(&row["time"]) - time(stamp)).abs() < 1e-6 && (number(row, "range_km") - range).abs() < 1e-6,
        "{row:?}"
    );
}

#[test]
fn rows_hold_the_time_of_reception_and_half_the_flight() {
    let (rows, said) = convert(CRD);
    let expected = [
        ("ball-7001-20220123T235800", "7001", "2022-01-23T23:58:20.29", 5_995.849_16),
        ("ball-7001-20220123T235800", "7001", "2022-01-24T00:01:40.52", 2_997.924_58),
        ("ball-0702-20220123T120000", "0702", "2022-01-23T12:00:01", 1_498.962_29),
        ("ball-0702-20220123T120000", "0702", "2022-01-23T12:00:02.005", 1_498.962_29),
    ];
    assert_eq!(rows.len(), expected.len());
    for (row, (track, sensor, stamp, range)) in rows.iter().zip(expected) {
        assert_eq!((&*row["track"], &*row["sensor"]), (track, sensor));
        assert_row(row, stamp, range);
    }
    for remark in
        ["not the centre of mass", "troposphere's delay is not taken off", "1 ranges whose filter", "1 angles"]
    {
        assert!(said.contains(remark) && !said.contains("refused"), "{said}");
    }
}

#[test]
fn a_tag_finds_its_day() {
    let second = |text: String| convert(&text).0.remove(1);
    assert_row(&second(CRD.replace("11 100.5", "11 86500.5")), "2022-01-24T00:01:40.52", 2_997.924_58);
    assert_row(&second(CRD.replace("2022 1 24 0 3 0", "na na na na na na")), "2022-01-24T00:01:40.52", 2_997.924_58);
    let late = convert(&CRD.replace("2022 1 23 23 58 0", "2022 1 24 0 0 1")).0;
    assert_row(&late[0], "2022-01-23T23:58:20.29", 5_995.849_16);
    let leap =
        CRD.replace("2022 1 23 23 58 0 2022 1 24", "2016 12 31 23 58 0 2017 1 1").replace("86300.25", "86400.25");
    assert_row(&convert(&leap).0[0], "2016-12-31T23:59:60.29", 5_995.849_16);
    assert_row(&second(leap), "2017-01-01T00:01:40.52", 2_997.924_58);
}

#[test]
fn what_changes_a_range_is_told_or_refused() {
    const FLAGS: &str = "3 0 0 0 0 0 1 0 2 0";
    for (old, new, rows, cause) in [
        (FLAGS, "3 0 0 1 1 1 1 0 2 0", 4, "are to the centre of mass, and the station has taken off"),
        (FLAGS, "3 0 0 0 0 0 1 0 4 1", 4, "suspect"),
        (FLAGS, "3 0 0 0 0 0 1 0 2 2", 2, "data quality alert 2"),
        (FLAGS, "3 0 0 0 0 0 0 0 2 0", 2, "station's system delay"),
        (FLAGS, "3 0 0 na 0 0 1 0 2 0", 2, "troposphere flag"),
        (FLAGS, "3 0 0 0 0 0 1 0 1 0", 2, "one-way"),
        (FLAGS, "3 0 0 0 0 0 1 0 3 0", 2, "receive times"),
        (FLAGS, "3 0 0 0 0 0 1", 2, "range type"),
        ("1 1 4 NET", "1 1 1 NET", 2, "time scale 1"),
        ("47001 0 1 1", "47001 0 3 1", 2, "transponder's system delay"),
        ("47001 0 1 1", "47001 2 4 1", 2, "asynchronous"),
        ("47001 0 1 1", "47001 0 1 3", 2, "Moon"),
        ("CRD 2", "CRD 3", 2, "version 3"),
        ("h2 DALE", "00 DALE", 2, "no H2"),
        ("h4  0", "00  0", 2, "in no pass"),
        ("std 2 120 40", "std 3 120 40", 3, "epoch event 3 is one-way"),
        ("0.040000000000", "-1", 3, "no time of flight"),
        ("0.040000000000", "na", 3, "time of flight"),
        ("11 100.5", "11 40000.5", 3, "outside the pass"),
        ("11 100.5", "17 100.5", 3, "no CRD record"),
        ("h8\nh9\n", "", 4, "cut short"),
    ] {
        let (got, said) = convert(&CRD.replace(old, new));
        assert!(got.len() == rows && said.contains(cause), "{new}: {} rows, {said}", got.len());
    }
}

#[test]
fn a_target_without_a_name_goes_by_its_designator() {
    let rows = convert(&CRD.replace("ball", "na")).0;
    assert!(rows[0]["track"].starts_with("2021-001J-") && rows[2]["track"].starts_with("2001-055A-"), "{rows:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn real_normal_points_match_an_independent_reading() {
    let read = |name| std::fs::read_to_string(shared(name)).unwrap();
    let rows = convert(&read("cases/format-real-crd/lageos2.npt")).0;
    let truths = parse_rows(&read("cases/model-real-lageos/ranges.csv"));
    assert_eq!((rows.len(), truths.len()), (95, 95));
    for truth in truths {
        let row = rows.iter().find(|row| (time(&row["time"]) - time(&truth["time"])).abs() < 2e-6).unwrap();
        // Those ranges are to the centre of mass.
        assert!((number(row, "range_km") + 0.251e-3 - number(&truth, "range_km")).abs() < 1e-6);
        assert_eq!(row["sensor"], truth["sensor"]);
    }
}

#[test]
fn a_later_release_replaces_its_pass_and_two_colours_are_two_ranges() {
    let pass = &CRD[..CRD.find("h1 crd").unwrap()];
    let later = pass.replace("3 0 0 0 0 0 1", "3 0 1 0 0 0 1").replace("0.020000000000", "0.030000000000");
    for text in [[pass, &later].concat(), [&later, pass].concat()] {
        let (rows, said) = convert(&text);
        assert!(rows.len() == 2 && said.contains("release"), "{said}");
        assert_row(&rows[1], "2022-01-24T00:01:40.53", 4_496.886_87);
    }
    let colours = "C0 0 1064.000 red\n11 100.5 0.019999999000 red 2 120 35 62.0 na na na 4.0 0 na\n50 std";
    let (rows, said) = convert(&pass.replace("50 std", colours));
    assert!(rows.len() == 3 && !said.contains("refused"), "{said}");
}

#[test]
fn the_centre_of_mass_is_corrected_for_once() {
    use orbitset::io::{Loader, Sensors};
    use orbitset::prelude::*;

    let mixed = CRD.replace("3 0 0 0 0 0 1", "3 0 0 0 1 0 1").replace(" 105501 ", "2100109 ");
    let load = |key: &str| {
        let sites = ["7001", "0702"].map(|name| format!("[{name}]\nlat_deg = 1\nlon_deg = 2\nheight_m = 3\n{key}\n"));
        Loader::new(Sensors::parse(&sites.concat(), "").unwrap()).load_bytes(mixed.as_bytes(), "").unwrap().tracks
    };
    let warns = |key| load(key).iter().flat_map(|own| &own.warnings).any(|own| own.code() == "centre_of_mass");
    assert!(warns("") && !warns("centre_of_mass_m = 0.251"));

    let (state, at) = (crate::support::orbit("leo"), crate::support::day_zero());
    let ranges = |key| {
        let range = |own: &orbitset::io::NamedTrack| {
            let sensor = own.track.observations()[0].observer.clone();
            let track = Track::simulate(&Kepler, &state, at, sensor, &[at], &[(Quantity::Range, 1.0)]).unwrap();
            track.observations()[0].measurements()[0].value
        };
        load(key).iter().map(range).collect::<Vec<_>>()
    };
    let (plain, corrected) = (ranges(""), ranges("centre_of_mass_m = 0.251"));
    assert!(corrected[0] == plain[0] && (plain[1] - corrected[1] - 0.251e-3).abs() < 1e-9, "{plain:?} {corrected:?}");
}
