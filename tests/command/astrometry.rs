//! ADES, MPC 80-column and IOD lines, field by field.

use orbitset::Warning;
use orbitset::io::{Loader, Observations, Sensors};
use orbitset::prelude::*;

use crate::Desk;
use crate::formats::{ADES, IOD, MPC};
use crate::reading::{SITES, assert_near, load, noon, refusals, tracks, values};

/// Rows of `name=value` pairs, a minute and a degree apart, as PSV and as XML.
fn ades(rows: &[&str]) -> [String; 2] {
    let (mut psv, mut xml) = (String::new(), "<ades version=\"2022\"><obsBlock><obsData>".to_owned());
    for (k, row) in rows.iter().enumerate() {
        let row = format!("{row};stn=SOUTH;obsTime={};ra={};dec=60", noon() + 60.0 * k as f64, 100 + k);
        let mut fields: Vec<_> = row.split(';').filter_map(|pair| pair.split_once('=')).collect();
        fields.sort_by_key(|&(name, _)| name);
        fields.dedup_by_key(|&mut (name, _)| name);
        let (names, texts): (Vec<_>, Vec<_>) = fields.iter().copied().unzip();
        psv += &format!("{}\n{}\n", names.join("|"), texts.join("|"));
        let elements: String = fields.iter().map(|(name, text)| format!("<{name}>{text}</{name}>")).collect();
        xml += &format!("<optical>{elements}</optical>\n");
    }
    [psv, xml + "</obsData></obsBlock></ades>"]
}

/// An 80-column line with these first 15 columns, so many hundredths of a day after noon.
fn mpc(start: &str, step: usize, code: &str) -> String {
    format!("{start:15}2022 01 23.5{step}000012 30 00.000-00 30 00.00{:21}{code}\n", "")
}

fn sigmas(read: &Observations) -> [f64; 2] {
    Quantity::OPTICAL.map(|angle| read.tracks[0].track.observations()[0].get(angle).unwrap().sigma().unwrap() / ARCSEC)
}

#[test]
fn astrometric_positions_hold_the_aberration_unless_the_sensor_says_no() {
    let (desk, site) = (Desk::new(), "lat_deg = 20\nlon_deg = -156\nheight_m = 3000");
    let shift = |text: &str, key: &str| {
        let sensors = Sensors::parse(&format!("[F51]\n{site}\n{key}\n[0433]\n{site}\n{key}"), "").unwrap();
        let read = Loader::new(sensors).load_bytes(text.as_bytes(), "").unwrap();
        let sensor = &read.tracks[0].track.observations()[0].observer;
        // At the pole of the ecliptic the whole aberration shows.
        let state = State { position: Vector3::new(0.0, -0.3978, 0.9175) * 1e7, velocity: Vector3::zeros() };
        let [own, plain] = [&**sensor, &GroundSensor::new(*sensor.site())].map(|sensor| {
            let mut angles = [0.0; 2];
            sensor.measure(noon(), &state, &Quantity::OPTICAL, &mut angles);
            angles
        });
        ((own[0] - plain[0]) * own[1].cos()).hypot(own[1] - plain[1]) / ARCSEC
    };
    for text in [ADES, MPC] {
        desk.write("night", text);
        let csv = desk.ok("convert night");
        assert_near(&[shift(text, ""), shift(&csv, ""), shift(text, "aberration = false")], &[20.8, 20.8, 0.0], 0.1);
    }
    assert_near(&[shift(IOD, ""), shift(IOD, "aberration = true")], &[0.0, 20.8], 0.1);
}

#[test]
fn ades_uncertainties_reach_the_sigmas() {
    // The object moves 60″ a second in right ascension, which on the sky is halved.
    for (fields, expected) in [
        ("rmsRA=0.5;rmsDec=0.25", [1.0, 0.25]),
        ("rmsRA=0.5;rmsDec=0.25;rmsCorr=-0.44", [1.2, 0.3]),
        ("rmsTime=0.1", [37_f64.sqrt(), 1.0]),
        ("precTime=10", [(60.0 * 0.864 / 12_f64.sqrt()).hypot(1.0), 1.0]),
        ("precRA=0.4;precDec=6", [2.0, 2.0]),
    ] {
        ades(&[fields; 2]).iter().for_each(|text| assert_near(&sigmas(&load(text)), &expected, 1e-9));
    }
    for (seconds, expected) in [(2.0, vec![Warning::UncertainClock(2.0)]), (0.001, vec![])] {
        let row = format!("uncTime={seconds}");
        ades(&[row.as_str(); 2]).iter().for_each(|text| assert_eq!(load(text).tracks[0].warnings, expected));
    }
}

#[test]
fn ades_rows_that_are_no_ground_directions_are_left_out_by_name() {
    for text in ades(&["deprecated=X", "deprecated=", "deprecated=x"]) {
        assert_near(&values(&load(&text), Quantity::RightAscension), &[101.0], 1e-12);
        assert!(load(&text).notes.remarks.concat().contains("2 observations are marked as withdrawn"));
    }
    for (fields, cause) in [
        ("sys=ICRF_KM;ctr=399;pos1=1;pos2=2;pos3=3", "check the units"),
        ("sys=IAU;ctr=399;pos1=1;pos2=2;pos3=3", "IAU"),
        ("sys=WGS84;ctr=301;pos1=1;pos2=2;pos3=3", "ctr"),
        ("pos1=1;pos2=2;pos3=3", "sys"),
        ("frame=B1950", "frame"),
        ("rmsCorr=2", "rmsCorr"),
        ("ra=;delay=1", "radar"),
    ] {
        ades(&[fields]).iter().for_each(|text| assert!(refusals(text).contains(cause), "{}", refusals(text)));
    }
}

#[test]
fn different_objects_are_different_tracks() {
    for (rows, expected) in [
        (["artSat=UNKNOWN;trkSub=a", "artSat=UNKNOWN;trkSub=b"], &["a-1 x1", "b-1 x1"][..]),
        (["trkSub=a", "trkSub=A"], &["a-1 x1", "A-1 x1"]),
        (["trkSub=a;trkID=1", "trkSub=a;trkID=2"], &["a-1 x1", "a-2 x1"]),
        (["trkSub=a", "trkSub=a;stn=PAIR"], &["a-1 x1", "a-2 x1"]),
        (["artSat=1998-067A;trkSub=a", "artSat=1998-067A;trkSub=b;stn=PAIR"], &["1998-067A-1 x2"]),
    ] {
        ades(&rows).iter().for_each(|text| assert_eq!(tracks(text), expected));
    }
    let objects = |text: String| {
        let sensors = Sensors::parse(&SITES.replace("SOUTH", "F51").replace("PAIR", "0433"), "").unwrap();
        let read = Loader::new(sensors).gap(1e5).load_bytes(text.as_bytes(), "").unwrap();
        read.tracks.into_iter().map(|named| (named.object.number, named.object.designator)).collect::<Vec<_>>()
    };
    let pieces = [(None, Some("2019-029A".to_owned())), (None, Some("2019-029B".to_owned()))];
    for names in [["2019-029A", "2019-029B"], ["   2019-029A", "   2019-029B"], ["     19029A", "     19029B"]] {
        assert_eq!(objects(mpc(names[0], 0, "F51") + &mpc(names[1], 1, "F51")), pieces);
    }
    assert_eq!(objects(mpc("    CK20F030", 0, "F51") + &mpc("    CK21A010", 1, "F51")).len(), 2);
    assert_eq!(objects(mpc("25544U98067A", 0, "F51")), [(Some(25_544), Some("1998-067A".into()))]);

    let iod = |first: &str, second: &str| {
        let line = |name| IOD.replace("99999 22 001A", name);
        objects(line(first) + &line(second).replace("120000000", "120100000"))
    };
    assert_eq!(iod("99999 19 029A", "99999 19 029B"), pieces);
    assert_eq!(objects(mpc("     abc0001 X", 0, "F51") + &mpc("     ABC0001", 1, "F51")).len(), 2);
    assert_eq!(iod("25544 19 029A", "25544 19 029B").len(), 2);
    assert_eq!(iod("90001 19 029A", "90001 19 029B").len(), 2);
    assert_eq!(iod("25544 98 067A", "25544        "), [(Some(25_544), Some("1998-067A".into()))]);
}

#[test]
fn the_second_line_of_a_pair_is_never_an_observation() {
    let second = |kind: char, step: usize| {
        format!("     SAT0001  {kind}2022 01 23.5{step}00001 255.7451   - 4.5       1521{:16}247\n", "")
    };
    let first = |kind: char| mpc(&format!("     SAT0001  {kind}"), 0, "247");
    for kind in ['V', 'W'] {
        let read = load(&(first(kind) + &second(kind.to_ascii_lowercase(), 0)));
        let site = read.tracks[0].track.observations()[0].observer.site();
        assert_near(&[site.lat_deg(), site.lon_deg(), site.height_m()], &[-4.5, 255.7451, 1521.0], 0.0);
        assert!(refusals(&(first(kind) + &second(kind.to_ascii_lowercase(), 1))).contains("must repeat"));
        assert!(refusals(&first(kind)).contains("lacks its second"));
    }
    for (kind, cause) in [('R', "radar"), ('Q', "radar")] {
        let told = refusals(&(first(kind) + &second(kind.to_ascii_lowercase(), 0)));
        assert!(told.contains(cause) && !told.contains("in:2"), "{told}");
    }
    for kind in ['S', 'T'] {
        let place = format!(" -{:10.4} +{:10.4} +{:10.4}", 5634.1734, 2466.2657, 3038.3924);
        let line = format!("     SAT0001  {}2022 01 23.5000001{}{:8}247\n", kind.to_ascii_lowercase(), place, "");
        let desk = crate::Desk::new();
        desk.write("pair", first(kind) + &line);
        let row = crate::support::parse_rows(&desk.ok("convert pair")).remove(0);
        assert_eq!((&*row["observer_x_km"], &*row["observer_z_km"]), ("-5634.1734", "3038.3924"));
    }
    // A transit circle's T has no second line.
    assert!(refusals(&first('T')).contains("\"247\" is not in the sensor file"));
    assert!(refusals(&first('X')).contains("withdrawn"));
}
