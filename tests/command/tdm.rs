//! The keywords of a TDM, one by one, in both syntaxes.

use orbitset::Warning;
use orbitset::prelude::*;
use rand::SeedableRng;
use rand_distr::{Distribution, Normal};

use crate::Desk;
use crate::reading::{assert_near, load, noon, refusals, tdm, tracks, values};

const RADAR: &str = "PARTICIPANT_1=NORTH SITE;PARTICIPANT_2=SAT;PATH=1,2,1";
const DIRECTION: [(&str, f64, f64); 2] = [("ANGLE_1", 0.0, 10.0), ("ANGLE_2", 0.0, 20.0)];

#[test]
fn every_angle_in_the_standards_range_is_a_direction() {
    for (written, correction, expected) in [
        ([10.0, 100.0], 0.0, [190.0, 80.0]),
        ([200.0, 355.0], 0.0, [200.0, -5.0]),
        ([200.0, -170.0], 0.0, [20.0, -10.0]),
        ([200.0, 260.0], 0.0, [20.0, -80.0]),
        ([359.9, 89.9], 0.3, [180.2, 89.8]),
    ] {
        let corrections = format!("CORRECTION_ANGLE_1={correction};CORRECTION_ANGLE_2={correction}");
        let metadata = format!("{RADAR};ANGLE_TYPE=AZEL;{corrections};CORRECTIONS_APPLIED=NO");
        for text in tdm(&[(&metadata, &[("ANGLE_1", 0.0, written[0]), ("ANGLE_2", 0.0, written[1])])]) {
            let found = [Quantity::Azimuth, Quantity::Elevation].map(|angle| values(&load(&text), angle)[0]);
            assert_near(&found, &expected, 1e-9);
        }
    }
}

#[test]
fn frames_are_known_by_their_registered_names() {
    // By 2022 the equinox has moved 22.06 years of 46.12″ + 20.04″ sin α tan δ, and of 20.04″ cos α.
    let precessed = [10.0 - 0.2904, 20.0 - 0.1210];
    for (frame, expected) in
        [("ICRF1", [10.0, 20.0]), ("icrf3", [10.0, 20.0]), ("EMEJ2000", [10.0, 20.0]), ("MOD_EARTH", precessed)]
    {
        for text in tdm(&[(&format!("{RADAR};ANGLE_TYPE=RADEC;REFERENCE_FRAME={frame}"), &DIRECTION)]) {
            assert_near(&Quantity::OPTICAL.map(|angle| values(&load(&text), angle)[0]), &expected, 5e-4);
        }
    }
}

#[test]
fn what_changes_a_meaning_and_is_not_applied_is_refused_by_name() {
    let data = [&DIRECTION[..], &[("RANGE", 0.0, 2000.0), ("DOPPLER_INTEGRATED", 0.0, 0.1)]].concat();
    let sound = format!("{RADAR};ANGLE_TYPE=RADEC;REFERENCE_FRAME=ICRF;INTEGRATION_INTERVAL=1;INTEGRATION_REF=END");
    assert_eq!(tdm(&[(&sound, &data)]).map(|text| refusals(&text)), ["", ""]);
    for (old, new, cause) in [
        ("", "MODE=SINGLE_DIFF;", "SINGLE_DIFF"),
        ("PATH=1,2,1", "PATH_1=1,2;PATH_2=2,1", "differenced"),
        ("", "TIMETAG_REF=BOUNCE;", "TIMETAG_REF"),
        ("", "TIME_SYSTEM=TAI;", "two values"),
        ("", "RECEIVE_DELAY=1e-4;", "RECEIVE_DELAY_1"),
        ("", "RANGE_UNIT=s;", "RANGE_UNITS"),
        ("", "RECEIVE_DELAY_1=154 [us];", "must be in s"),
        ("", "TRANSMIT_DELAY_1=-1;", "negative"),
        ("", "TRANSMIT_DELAY_1=1;", "delays"),
        ("", "CORRECTION_RECEIVE=-0.1;CORRECTIONS_APPLIED=NO;", "CORRECTION_RECEIVE"),
        ("", "CORRECTION_TIMETAG=0.1;", "CORRECTION_TIMETAG"),
        ("", "CORRECTION_RANGE=1;", "CORRECTIONS_APPLIED"),
        ("", "RANGE_MODULUS=262144;", "RANGE_MODULUS"),
        ("=ICRF", "=ITRF2000", "REFERENCE_FRAME"),
        ("=RADEC", "=XEYN", "ANGLE_TYPE"),
        ("INTEGRATION_INTERVAL=1", "", "INTEGRATION_INTERVAL"),
        ("INTEGRATION_REF=END", "", "INTEGRATION_REF"),
        ("PATH=1,2,1", "PARTICIPANT_3=FAR;PATH=3,2,1", "transmitter"),
        ("PARTICIPANT_2=SAT;PATH=1,2,1", "PARTICIPANT_2=SOUTH", "PATH"),
    ] {
        for text in tdm(&[(&sound.replacen(old, new, 1), &data)]) {
            assert!(refusals(&text).contains(cause), "{new}: {}", refusals(&text));
        }
    }
    let [kvn, xml] = tdm(&[(&sound, &data)]);
    for text in [kvn.replace(" 2000\n", " 2000 [m]\n"), xml.replace("<RANGE>", "<RANGE units=\"m\">")] {
        assert!(refusals(&text).contains("must be in km"));
    }
    for text in tdm(&[(&sound, &[&data[..], &[("CLOCK_BIAS", 0.0, 0.5)]].concat())]) {
        assert!(refusals(&text).contains("CLOCK_BIAS"));
        assert_eq!(load(&text).tracks[0].warnings, [Warning::UncertainClock(0.5)]);
    }
}

#[test]
fn a_modulus_is_harmless_where_the_speed_rules_out_a_multiple() {
    let kept = |modulus: f64, speed: f64| {
        let ranges = [0.0, 10.0, 20.0, 30.0].map(|t| ("RANGE", t, 2.0 * (1000.0 + speed * t)));
        let metadata = format!("{RADAR};ANGLE_TYPE=AZEL;RANGE_MODULUS={modulus}");
        values(&load(&tdm(&[(&metadata, &[&ranges[..], &DIRECTION].concat())])[0]), Quantity::Range).len()
    };
    // At 66,000 km the escape speed is 3.5 km/s.
    assert_eq!([kept(131_072.0, 6.0), kept(131_072.0, 2.0), kept(4000.0, 6.0), kept(2e23, 0.0)], [4, 0, 0, 4]);
}

#[test]
fn a_slope_in_the_noise_changes_no_convention() {
    let (mut rng, noise) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), Normal::new(0.0, 0.08).unwrap());
    for trial in 0..1000 {
        let (count, station) = (2 + trial % 5, ["SOUTH", "PAIR"][trial % 2]);
        let instants = (0..count).map(|k| (k as f64, 0.03 * (k as f64 - 1.0)));
        let data = instants
            .flat_map(|(t, rate)| [("RANGE", t, 2000.0 + noise.sample(&mut rng)), ("DOPPLER_INSTANTANEOUS", t, rate)]);
        let read = load(&tdm(&[(&RADAR.replace("NORTH SITE", station), &data.collect::<Vec<_>>())])[0]);
        assert_near(&[values(&read, Quantity::Range)[0]], &[1000.0], 1.0);
        assert_near(&[values(&read, Quantity::RangeRate)[0]], &[-0.03], 1e-12);
    }
}

#[test]
fn a_clear_slope_settles_conventions_for_all_of_a_sensors_segments() {
    for (range_legs, doppler_legs) in [(2.0, 1.0), (2.0, -1.0), (1.0, 1.0), (1.0, -1.0), (1.0, 2.0), (1.0, -2.0)] {
        let ranges = [0.0, 10.0, 20.0].map(|t| ("RANGE", t, range_legs * (1000.0 + 3.0 * t + 0.01 * t * t)));
        let rates = [1.0, 11.0, 21.0].map(|t| ("DOPPLER_INSTANTANEOUS", t, doppler_legs * (3.0 + 0.02 * t)));
        let lone = [("DOPPLER_INSTANTANEOUS", 9000.0, doppler_legs * 0.5)];
        for text in tdm(&[(RADAR, &ranges), (RADAR, &rates), (&RADAR.replace("SAT", "OTHER"), &lone)]) {
            assert_near(&values(&load(&text), Quantity::Range), &[1000.0, 1031.0, 1064.0], 1e-9);
            assert_near(&values(&load(&text), Quantity::RangeRate), &[3.02, 3.22, 3.42, 0.5], 1e-9);
        }
    }
}

#[test]
fn segments_are_joined_only_where_they_name_one_object() {
    let of = |pairs: [(&str, &str); 2], id: &str| {
        let metadata = pairs
            .map(|(station, object)| format!("{id};PARTICIPANT_1={object};PARTICIPANT_2={station};ANGLE_TYPE=AZEL"));
        let later = DIRECTION.map(|(keyword, _, value)| (keyword, 60.0, value));
        let [kvn, xml] = tdm(&[(&metadata[0], &DIRECTION), (&metadata[1], &later)]).map(|text| tracks(&text));
        assert_eq!(kvn, xml);
        kvn
    };
    assert_eq!(of([("SOUTH", "MY_SAT"), ("PAIR", "my  sat")], ""), ["MY_SAT-1 x2"]);
    assert_eq!(of([("SOUTH", "unknown"); 2], ""), ["unknown-1 x1", "unknown-2 x1"]);
    assert_eq!(of([("SOUTH", "99999"); 2], ""), ["99999-1 x1", "99999-2 x1"]);
    assert_eq!(of([("SOUTH", "UNKNOWN"); 2], "TRACK_ID=7"), ["7 x2"]);
    assert_eq!(of([("SOUTH", "UNKNOWN"), ("PAIR", "UNKNOWN")], "TRACK_ID=7"), ["7 x1", "in:7 x1"]);
    assert_eq!(of([("SOUTH", "A"), ("SOUTH", "B")], "TRACK_ID=7"), ["7 x1", "in:7 x1"]);
}

#[test]
fn the_segments_of_one_instant_make_one_observation() {
    for object in ["SAT", "UNKNOWN_OBJECT"] {
        let angles = format!("PARTICIPANT_1=SOUTH;PARTICIPANT_2={object};PATH=2,1;ANGLE_TYPE=AZEL");
        let ranges = angles.replace("2,1", "1,2,1");
        let parts = [(&*angles, &DIRECTION[..1]), (&angles, &DIRECTION[1..]), (&ranges, &[("RANGE", 0.0, 2000.0)])];
        for text in tdm(&parts) {
            assert_eq!(tracks(&text), [format!("{object}-1 x1")]);
            assert_near(&values(&load(&text), Quantity::Range), &[1000.0], 1e-9);
        }
    }
    // Two detections in one frame, and one identifier in two messages.
    let unknown = "PARTICIPANT_1=SOUTH;PARTICIPANT_2=UNKNOWN;PATH=2,1;ANGLE_TYPE=AZEL";
    assert_eq!(tracks(&tdm(&[(unknown, &DIRECTION[..]); 2])[0]).len(), 2);
    assert_eq!(tracks(&tdm(&[(&format!("{unknown};TRACK_ID=7"), &DIRECTION)])[0].repeat(2)).len(), 2);
}

#[test]
fn a_clock_record_is_applied_anywhere_in_its_file_or_else_warns() {
    let [pass, _] = tdm(&[(&format!("{RADAR};ANGLE_TYPE=AZEL"), &DIRECTION)]);
    let clock = |name: &str| tdm(&[(&format!("PARTICIPANT_1={name};PARTICIPANT_2=UTC"), &[("CLOCK_BIAS", 0.0, 0.5)])]);
    assert_eq!(load(&(clock("NORTH SITE")[0].clone() + &pass)).tracks[0].track.start(), Some(noon() + 0.5));
    let stray = pass.clone() + &clock("MASER")[0];
    assert!(refusals(&stray).contains("\"MASER\" is not applied"));
    assert_eq!(load(&stray).tracks[0].warnings, [Warning::UncertainClock(0.5)]);
    assert_eq!(load(&(pass + &clock("SOUTH")[0])).tracks[0].warnings, []);
}

#[test]
fn an_uplink_or_a_blunder_past_the_modulus_spoils_only_its_segment() {
    let ranges = [("RANGE", 0.0, 900.0), ("RANGE", 10.0, 5000.0), ("RANGE", 20.0, 910.0)];
    for (metadata, cause) in
        [(RADAR.replace("1,2,1", "1,2"), "uplink"), (format!("{RADAR};RANGE_MODULUS=1000"), "MODULUS")]
    {
        let [text, _] = tdm(&[(&metadata, &ranges), (&format!("{RADAR};ANGLE_TYPE=AZEL"), &DIRECTION)]);
        assert!(refusals(&text).contains(cause) && tracks(&text) == ["SAT-1 x1"], "{text}");
    }
}

#[test]
fn what_a_file_leaves_open_is_named_only_beside_a_poor_result() {
    let desk = Desk::new();
    desk.ok("simulate --state=1251,4873,5289,-0.35,5.48,-4.98 --start 2024-12-14T08:50:48Z --sensors sensors.toml --sensor radar --hours 24 --max-instants 9 --format tdm --output all.tdm");
    let whole = desk.read("all.tdm");
    let first = whole.split_inclusive("DATA_STOP\n").next().unwrap();
    let ranging: String = first.split_inclusive('\n').filter(|line| !line.starts_with("DOPPLER")).collect();
    let halve = |line: &str| match line.rsplit_once(' ').filter(|_| line.starts_with("RANGE =")) {
        Some((start, range)) => format!("{start} {}\n", range.parse::<f64>().unwrap() / 2.0),
        None => format!("{line}\n"),
    };
    desk.write("sound.tdm", &ranging);
    desk.write("halved.tdm", ranging.lines().map(halve).collect::<String>());
    desk.write("degraded.tdm", ranging.replace("META_STOP", "DATA_QUALITY = DEGRADED\nMETA_STOP"));
    for job in ["iod", "fit"] {
        let codes = |file: &str| desk.json(&format!("{job} {file}"))[0]["warning_codes"].to_string();
        assert_eq!([codes("sound.tdm"), codes("halved.tdm --tdm-range one-way")], ["[]", "[]"]);
        assert!(codes("halved.tdm").contains("open_convention"), "{}", codes("halved.tdm"));
        assert_eq!(codes("degraded.tdm"), r#"["degraded"]"#);
    }
}
