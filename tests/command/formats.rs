//! The observation formats: small files written here, and the public samples.

use std::io::Write;
use std::process::Stdio;

use crate::Desk;
use crate::support::{Row, number, parse_rows, shared, time};

pub const TDM_KVN: &str = "CCSDS_TDM_VERS = 2.0
CREATION_DATE = 2022-023T13:00:00
ORIGINATOR = TEST
META_START
TIME_SYSTEM = TAI
PARTICIPANT_1 = 0433
PARTICIPANT_2 = PROBE
MODE = SEQUENTIAL
PATH = 1,2,1
RANGE_UNITS = km
ANGLE_TYPE = AZEL
CORRECTION_RANGE = -1.0
CORRECTIONS_APPLIED = NO
META_STOP
DATA_START
RANGE = 2022-023T12:00:37 2402.0
ANGLE_1 = 2022-023T12:00:37 187.5
ANGLE_2 = 2022-023T12:00:37 30.25
DATA_STOP
";

pub const TDM_XML: &str = r#"<?xml version="1.0"?>
<tdm id="CCSDS_TDM_VERS" version="1.0"><header/><body><segment><metadata>
<TIME_SYSTEM>UTC</TIME_SYSTEM><PARTICIPANT_1>0433</PARTICIPANT_1><PARTICIPANT_2>PROBE</PARTICIPANT_2>
<MODE>SEQUENTIAL</MODE><PATH>2,1</PATH><ANGLE_TYPE>RADEC</ANGLE_TYPE><REFERENCE_FRAME>ICRF</REFERENCE_FRAME></metadata><data>
<observation><EPOCH>2022-01-23T12:00:00</EPOCH><ANGLE_1>187.5</ANGLE_1></observation>
<observation><EPOCH>2022-01-23T12:00:00</EPOCH><ANGLE_2>-0.5</ANGLE_2></observation>
</data></segment></body></tdm>"#;

pub const IOD: &str = "99999 22 001A   0433 G 20220123120000000 17 25 1230000-003000 37 S\n";
pub const MPC: &str = "     TEST001  C2022 01 23.50000 12 30 00.00 -00 30 00.0          12.0 V      F51\n";
pub const ADES: &str = "# version=2017\ntrkSub|mode|stn|obsTime|ra|dec|rmsRA|rmsDec\nTEST|CCD|F51|2022-01-23T12:00:00Z|187.5|-0.5|0.5|0.25\n";

/// Each of `expected` is a column and its value.
#[track_caller]
fn assert_row(rows: &[Row], stamp: &str, expected: &[(&str, f64)], tolerance: f64) {
    let is_match = |row: &Row| {
        (time(&row["time"]) - time(stamp)).abs() < 1e-3
            && expected
                .iter()
                .all(|&(column, value)| !row[column].is_empty() && (number(row, column) - value).abs() <= tolerance)
    };
    assert!(rows.iter().any(is_match), "no {stamp} {expected:?} in {:?}", &rows[..rows.len().min(9)]);
}

fn sky(ra: f64, dec: f64) -> Vec<(&'static str, f64)> {
    vec![("ra_deg", ra), ("dec_deg", dec)]
}

fn local(az: f64, el: f64, more: &[(&'static str, f64)]) -> Vec<(&'static str, f64)> {
    [&[("az_deg", az), ("el_deg", el)], more].concat()
}

#[test]
fn each_format_is_told_by_its_content_on_standard_input() {
    let desk = Desk::new();
    let converted = |text: &str, flags: &str| {
        let mut child = desk
            .command(&format!("convert - {flags}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success(), "{output:?}");
        (parse_rows(std::str::from_utf8(&output.stdout).unwrap()), String::from_utf8(output.stderr).unwrap())
    };
    let noon = "2022-01-23T12:00:00Z";
    [TDM_XML, IOD, MPC, ADES].iter().for_each(|text| assert_row(&converted(text, "").0, noon, &sky(187.5, -0.5), 1e-5));
    assert_row(&converted(ADES, "").0, noon, &[("sigma_dec_arcsec", 0.25)], 0.0);
    for (flags, range, said) in [("", 1200.5, "round trip"), ("--tdm-range one-way", 2401.0, "one way")] {
        let (rows, notes) = converted(TDM_KVN, flags);
        assert_row(&rows, noon, &local(187.5, 30.25, &[("range_km", range)]), 1e-9);
        assert!(notes.contains(said), "{notes}");
    }
}

/// The rows, the exit status and the notes.
fn sample(name: &str) -> (Vec<Row>, i32, String) {
    let desk = Desk::new();
    desk.copy(shared("formats").join(name), "sample");
    let outcome = desk.run("convert sample");
    (if outcome.out.is_empty() { Vec::new() } else { parse_rows(&outcome.out) }, outcome.code, outcome.err)
}

#[test]
#[ignore = "needs ../shared"]
fn public_samples_give_their_published_values() {
    let (range, rate) = ("range_km", "range_rate_km_s");
    #[rustfmt::skip]
    let cases = [
        ("tdm/v2-e16-radec.kvn", 6, "2012-10-29T17:46:39.02", sky(332.229875, -16.3028389)),
        ("tdm/v2-e22-radec-corrections.kvn", 3, "2019-10-21T18:59:38.869", sky(333.64830529, 5.23646136)),
        ("tdm/v2-e17-radar.kvn", 3, "2011-05-11T10:26:33.2613", local(191.40208435, 25.44166756, &[(range, 1403.3948)])),
        // Integrated Doppler goes to the middle of its interval, and so into rows of its own.
        ("tdm/v2-e08-azel-range-doppler.kvn", 13, "2007-08-29T06:00:02", local(99.5320425, 1.26724167, &[(range, 40016.524895367)])),
        ("tdm/v1-example8.kvn", 9, "2007-08-29T06:00:01.5", vec![(rate, -0.885640091)]),
        ("tdm/v1-example6.kvn", 4, "1998-06-10T00:57:37", local(256.64002393, 13.38100016, &[])),
        ("tdm/all-keywords.kvn", 2, "2017-06-14T10:53:03", vec![(rate, 0.003)]),
        ("tdm/v1-odtk-radec-excerpt.kvn", 10, "2012-08-20T11:00:00", sky(28.525307975, -6.236791832)),
        // These two are tagged at transmission, and come out a light time later.
        ("tdm/v1-odlab-extra-column.kvn", 7, "2009-05-01T02:37:20.6176", vec![(range, 10555.5736015)]),
        ("../real/leo-envisat-range-doppler/2002-009A.tdm", 913, "2016-09-06T08:27:08.6691", vec![(range, 1365.21644), (rate, -5.353941)]),
        ("../real/meo-gps27663-single-pass/03005A.tdm", 60, "2020-09-17T04:19:56.716", sky(3.248498, 51.543302)),
        ("iod/video-two-passes.iod", 15, "2020-03-16T19:22:05.771", [sky(184.019, 26.108667), vec![("sigma_time_s", 0.1), ("sigma_dec_arcsec", 18.0)]].concat()),
        ("mpc/two-sites.obs80", 12, "2020-08-18T08:02:14.496", sky(323.491917, 12.223825)),
        ("mpc/with-header.obs80", 6, "2023-03-05T23:57:42.624", sky(138.695875, 1.410806)),
        ("mpc/constructed-roving-gps.obs80", 3, "2020-09-17T04:19:56.755", [sky(3.2485, 51.543303), vec![("lat_deg", 32.903056), ("height_m", 2225.0)]].concat()),
        ("ades/2023MQ5.psv", 2, "2023-07-06T00:17:43.77", [sky(273.13141, 40.61177), vec![("sigma_dec_arcsec", 0.12)]].concat()),
        ("ades/leap-second.psv", 1, "2015-06-30T23:59:60", sky(215.65605, -13.547872)),
        ("ades/constructed-roving-gps.psv", 3, "2020-09-17T04:19:56.716", [sky(3.248498, 51.543302), vec![("lon_deg", 254.470444)]].concat()),
    ];
    for (name, count, stamp, expected) in cases {
        let (rows, ..) = sample(name);
        assert_eq!(rows.len(), count, "{name}");
        assert_row(&rows, stamp, &expected, 1e-5);
    }
    for twin in ["v1-example8", "v1-example6", "all-keywords"] {
        assert_eq!(sample(&format!("tdm/{twin}.kvn")).0, sample(&format!("tdm/{twin}.xml")).0);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn iod_lines_give_one_direction_in_every_format_and_equinox() {
    let (rows, ..) = sample("iod/real-each-code.iod");
    for (stamp, ra, dec) in [
        ("2010-03-28T04:19:13.260", 183.63154, 39.34213),
        ("2010-03-14T21:59:42.000", 114.389167, 4.507778),
        ("2010-03-27T20:13:13.170", 354.69717, 62.13234),
        ("2010-03-04T20:14:08.000", 80.4625, 4.19),
        ("2010-02-18T12:10:03.290", 288.96682, 70.49157),
        ("2009-07-26T03:24:56.400", 264.65321, -4.64754),
        ("2010-01-22T05:07:14.280", 143.13525, 6.2285),
        ("2009-07-21T23:20:47.300", 338.167083, 16.114),
        ("2010-03-06T19:47:27.000", 184.162083, -0.635),
    ] {
        assert_row(&rows, stamp, &sky(ra, dec), 3e-4);
    }
    let (rows, ..) = sample("iod/spec-examples.iod");
    assert_row(&rows, "2008-11-22T11:22:33.444", &sky(171.28849, 11.10091), 3e-4);
    assert_row(&rows, "2008-11-22T11:22:33", &sky(170.639167, 11.2222), 1e-5);

    let (rows, ..) = sample("iod/constructed-all-formats.iod");
    assert_eq!(rows.len(), 7);
    for row in rows {
        let expected = if row["ra_deg"].is_empty() { local(86.6751, 30.8178, &[]) } else { sky(184.019, 26.1087) };
        assert_row(&[row], "2020-03-16T19:22:05.771", &expected, 2.5e-4);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn what_cannot_be_used_is_refused_by_name() {
    for (name, code, cause) in [
        ("tdm/v2-e08-azel-range-doppler.kvn", 1, "XSYE"),
        ("tdm/v1-example8.kvn", 1, "check its unit"),
        ("tdm/v1-example6.kvn", 1, "relay"),
        ("tdm/v2-e19-range-units-ru.kvn", 2, "RU"),
        ("tdm/v2-e23-doppler-count.xml", 2, "DOPPLER_COUNT"),
        ("iod/real-day-zero.iod", 2, "no such date"),
        ("odm/opm-itrf.kvn", 2, "no observations"),
        ("odm/opm-covariance.xml", 2, "not a CCSDS TDM"),
        ("odm/oem-iss-gcrf.kvn", 2, "no observations"),
    ] {
        let (_, status, notes) = sample(name);
        assert!(status == code && notes.contains(cause), "{name}: {notes}");
    }
}
