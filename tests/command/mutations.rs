//! No input makes a reader panic.

use orbitset::astro::EarthOrientation;
use orbitset::io::{Loader, Sensors, StoredSet, Tle};
use orbitset::prelude::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::formats::{ADES, IOD, MPC, TDM_KVN, TDM_XML};
use crate::support::{path, sensors};

const PIECES: [&str; 24] = [
    "",
    " ",
    "\n",
    "\r",
    ",",
    ";",
    "\"",
    "=",
    "|",
    "<",
    "-",
    "é",
    "𝔸",
    "°",
    "NaN",
    "inf",
    "1e999",
    "1e-320",
    "0",
    "99999999999999999999",
    "60",
    ":",
    "META_START\n",
    "\u{feff}",
];

/// `read` accepts the text, refuses some copies with a few stretches replaced, and panics on none.
fn survives(text: &str, cases: u32, read: impl Fn(&[u8]) -> bool) {
    assert!(read(text.as_bytes()), "{text}");
    let edits = prop::collection::vec(
        (any::<Index>(), prop_oneof![0..3_usize, 0..40_usize], select(&PIECES[..]), any::<bool>()),
        1..4,
    );
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    let refused = std::cell::Cell::new(0);
    let check = |edits: Vec<(Index, usize, &str, bool)>| {
        let mut bytes = text.as_bytes().to_vec();
        for (at, length, piece, keeps_columns) in edits {
            let start = at.index(bytes.len() + 1);
            let end = (start + if keeps_columns { piece.len() } else { length }).min(bytes.len());
            bytes.splice(start..end, piece.bytes());
        }
        refused.set(refused.get() + u32::from(!read(&bytes)));
        Ok(())
    };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha)).run(&edits, check).unwrap();
    assert!(refused.get() > 0);
}

#[test]
fn observation_readers_survive_damage() {
    let csv = "time;ra;dec;range_m;sigma_time_s;sensor\n2022-023 12:00:00+01:00;12h30m00,5s;-00°30';1.200,5;0,1;433\n59602,5;1;2;3;4;433\n";
    let loader = Loader::new(
        Sensors::parse(
            "[0433]\nlat_deg = 1\nlon_deg = 2\nheight_m = 3\n[F51]\nlat_deg = 1\nlon_deg = 2\nheight_m = 3",
            "",
        )
        .unwrap(),
    );
    for text in [csv, TDM_KVN, TDM_XML, IOD, MPC, ADES] {
        survives(text, 3000, |bytes| loader.load_bytes(bytes, "damaged").is_ok());
    }
}

#[test]
fn other_readers_survive_damage() {
    let read = |name| std::fs::read_to_string(path(name)).unwrap();
    let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    survives(&read("examples/data/sensors.toml"), 2000, |bytes| Sensors::parse(&lossy(bytes), "").is_ok());
    survives("2016-12-31T23:59:60.5+00:00", 5000, |bytes| lossy(bytes).parse::<Epoch>().is_ok());

    let day = |mjd| format!("22 123 {mjd}.00 I  0.041000 0.000020  0.300000 0.000020  I-0.1050000 0.0000100\n");
    survives(&(59602..59608).map(day).collect::<String>(), 2000, |bytes| {
        EarthOrientation::from_finals(&lossy(bytes)).map(|earth| earth.frame(*earth.span().end())).is_ok()
    });

    let file = tempfile::NamedTempFile::new().unwrap();
    let saved = |bytes: &[u8]| std::fs::write(&file, bytes).map(|()| &file).unwrap();
    let tle = Tle::fit(&J2::default(), &crate::support::orbit("leo"), crate::support::day_zero(), 6000.0).unwrap().0;
    survives(&tle.to_string(), 1000, |bytes| Tle::read(saved(bytes)).is_ok());
    survives(&read("tests/data/format-1.set"), 1000, |bytes| {
        StoredSet::read(saved(bytes))
            .map(|sets| sets.iter().filter_map(StoredSet::to_set::<2>).map(|set| set.bounds()).collect::<Vec<_>>())
            .is_ok()
    });
}

#[test]
fn the_solver_survives_damaged_observations() {
    let (text, loader) = (std::fs::read_to_string(path("examples/data/passes.csv")).unwrap(), Loader::new(sensors()));
    let iod = Iod::new(J2::default()).order::<2>().limits(Limits::new(2, 4));
    let few: String = text.lines().step_by(6).map(|line| format!("{line}\n")).collect();
    survives(&few, 1500, |bytes| {
        loader
            .load_bytes(bytes, "damaged")
            .is_ok_and(|loaded| loaded.tracks.iter().all(|named| iod.solve(&named.track).is_ok()))
    });
}
