//! Time and frames.

use orbitset::astro::{EarthOrientation, EopError, TimeError, gcrf_to_teme};
use orbitset::prelude::*;

use crate::support::*;

#[test]
fn sites_match_orekit_to_five_centimetres() {
    for row in rows("stations.csv") {
        let site = Site::geodetic(number(&row, "lat_deg"), number(&row, "lon_deg"), number(&row, "height_m"));
        let (got, expected) = (site.state(&EarthOrientation::default().frame(time(&row["time"]))), state(&row));
        assert!(distance(&got, &expected) < 5e-5 && (got.velocity - expected.velocity).norm() < 1e-7, "{row:?}");
        println!("site {:.2} mm", distance(&got, &expected) * 1e6);
    }
}

#[test]
fn teme_matches_orekit_to_five_centimetres() {
    for row in rows("teme.csv") {
        let got = state_with(&row, "teme_").rotated(&gcrf_to_teme(time(&row["time"])).transpose());
        assert!(distance(&got, &state(&row)) < 5e-5 && (got.velocity - state(&row).velocity).norm() < 1e-6, "{row:?}");
    }
}

#[test]
fn times_are_read_in_every_iso_form_and_written_back() {
    let expected = "2020-02-29T23:30:05.250000Z";
    for text in [
        expected,
        "2020-02-29 23:30:05.25",
        "2020-060T23:30:05,25 UTC",
        "2020-03-01T01:00:05.25+01:30",
        "2020/02/29 18:30:05.25-0500",
    ] {
        assert_eq!(time(text).to_string(), expected, "{text}");
    }
    assert_eq!(time("1999-12-31T23:59:59.000000001").to_string(), "1999-12-31T23:59:59.000000001Z");
    assert_eq!(Epoch::from_mjd(51_544.5), Ok(time("2000-01-01T12:00")));
    assert_eq!(Epoch::J2000.to_string(), "2000-01-01T11:58:55.816000Z");
}

#[test]
fn leap_seconds_count_and_false_ones_are_refused() {
    assert_eq!(time("2017-01-01T00:00:00") - time("2016-12-31T23:59:59"), 2.0);
    assert_eq!(time("2017-01-01T00:59:60.5+01:00"), time("2016-12-31T23:59:60.5"));
    assert_eq!(time("2017-01-01T00:00") - time("1972-01-01T00:00"), 16_437.0 * 86_400.0 + 27.0);
    for (text, error) in [
        ("2017-12-31T23:59:60", TimeError::LeapSecond),
        ("2016-12-31T23:58:60", TimeError::LeapSecond),
        ("2021-02-29T00:00:00", TimeError::Date),
        ("2021-366T00:00:00", TimeError::Date),
        ("2021-01-01T25:00:00", TimeError::TimeOfDay),
        ("1960-01-01T00:00:00", TimeError::Year(1960)),
        ("01/02/2021 00:00:00", TimeError::Format),
        ("2021-01-01T00:00:00 TAI", TimeError::Format),
    ] {
        assert_eq!(text.parse::<Epoch>(), Err(error), "{text}");
    }
}

#[test]
fn a_table_from_a_file_turns_the_earth_by_its_ut1() {
    let table = |ut1: f64, skipped: u32| {
        let line =
            |mjd: u32| format!("{:7}{:8.2} I  0.100000 0.000000  0.300000 0.000000  I{ut1:10.7}\n", "", f64::from(mjd));
        EarthOrientation::from_finals(&(70_000..70_008).filter(|&mjd| mjd != skipped).map(line).collect::<String>())
    };
    let (epoch, site) = (Epoch::from_mjd(70_003.3).unwrap(), Site::geodetic(0.0, 0.0, 0.0));
    let [early, late] = [-0.2, 0.3].map(|ut1| site.state(&table(ut1, 0).unwrap().frame(epoch)));
    assert!((late.position - early.position - early.velocity * 0.5).norm() < 1e-5);
    assert!(table(0.0, 0).unwrap().span().contains(&epoch) && !EarthOrientation::default().span().contains(&epoch));
    assert_eq!(table(0.0, 70_002).unwrap_err(), EopError::Gap(3));
    assert!(EarthOrientation::default().span().contains(&time("1973-02-01T00:00")));
}
