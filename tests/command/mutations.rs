//! No input makes a reader panic, or take memory out of proportion.

use std::path::Path;

use orbitset::astro::EarthOrientation;
use orbitset::io::write::OrbitMessage;
use orbitset::io::{ConjunctionMessage, Identity, Loader, OrbitFile, Sensors, StoredSet, Tle};
use orbitset::prelude::*;
use proptest::prelude::{Strategy, any, prop, prop_oneof};
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::earth::FINALS_1980;
use crate::elements::{SET, with_checksum};
use crate::formats::{ADES, IOD, MPC, TDM_KVN, TDM_XML};
use crate::lasers::CRD;
use crate::packed::{gzip, utf16};
use crate::radio::{STRF, TWO_WAY};
use crate::reading::{SITES, tdm};
use crate::sites::{OBSCODES, OBSCODES_JSON, SITES_TXT};
use crate::support::memory::{self, Usage};
use crate::support::{day_zero, orbit, path, sensors};
use crate::{conjunctions, in_orbit, precise};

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

/// Bytes that a reader may hold whatever it reads: its buffers, and the notes that it keeps.
const FIXED: usize = 1 << 20;
/// And for each byte of input. A row of 14 bytes can be a track of its own, with a sensor of its own.
const PER_BYTE: usize = 200;

/// Whether a reader accepts some bytes.
type Reader = Box<dyn Fn(&[u8]) -> bool>;

/// For a longer run, set `ORBITSET_FUZZ` to a factor on the number of cases.
fn effort() -> u32 {
    std::env::var("ORBITSET_FUZZ").map_or(1, |factor| factor.parse().unwrap())
}

fn read_in_proportion(read: impl Fn(&[u8]) -> bool, bytes: &[u8]) -> (bool, Usage) {
    let (is_read, usage) = memory::of(|| read(bytes));
    let start = || String::from_utf8_lossy(&bytes[..bytes.len().min(2000)]);
    assert!(usage.peak as usize <= FIXED + PER_BYTE * bytes.len(), "{usage:?} for {} bytes: {}", bytes.len(), start());
    (is_read, usage)
}

/// `read` accepts the sample, refuses some copies with a few stretches replaced, and panics on none.
fn survives(sample: &[u8], cases: u32, read: impl Fn(&[u8]) -> bool) {
    assert!(read(sample), "{}", String::from_utf8_lossy(sample));
    let piece = prop_oneof![
        3 => select(&PIECES[..]).prop_map(|piece| piece.as_bytes().to_vec()),
        1 => any::<u8>().prop_map(|byte| vec![byte]),
        1 => (any::<Index>(), 1..90_usize).prop_map({
            let sample = sample.to_vec();
            move |(at, length)| sample[at.index(sample.len())..].iter().take(length).copied().collect()
        }),
    ];
    let edits =
        prop::collection::vec((any::<Index>(), prop_oneof![0..3_usize, 0..40_usize], piece, any::<bool>()), 1..4);
    let config = Config { cases: cases * effort(), failure_persistence: None, ..Config::default() };
    let refused = std::cell::Cell::new(0);
    let check = |edits: Vec<(Index, usize, Vec<u8>, bool)>| {
        let mut bytes = sample.to_vec();
        for (at, length, piece, keeps_columns) in edits {
            let start = at.index(bytes.len() + 1);
            let end = (start + if keeps_columns { piece.len() } else { length }).min(bytes.len());
            bytes.splice(start..end, piece);
        }
        refused.set(refused.get() + u32::from(!read(&bytes)));
        Ok(())
    };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha)).run(&edits, check).unwrap();
    assert!(refused.get() > 0);
}

fn of_file(read: fn(&Path) -> bool) -> Reader {
    let file = tempfile::NamedTempFile::new().unwrap();
    Box::new(move |bytes| std::fs::write(&file, bytes).map(|()| read(file.path())).unwrap())
}

fn of_text(read: fn(&str) -> bool) -> Reader {
    Box::new(move |bytes| read(&String::from_utf8_lossy(bytes)))
}

fn observation_samples() -> Vec<(Vec<u8>, Reader)> {
    let csv = "time;ra;dec;range_m;sigma_time_s;sensor\n2022-023 12:00:00+01:00;12h30m00,5s;-00°30';1.200,5;0,1;433\n59602,5;1;2;3;4;433\n";
    let radar = "track,time,sensor,range_rate,doppler_interval_s,signal_from,sigma_clock_s,norad_id\n,UTC,,m/s,s,,s,\na,59602.5,SOUTH,5,60,PAIR,0.1,7\nb,59602.6,SOUTH,6,NaN,NA,,\n";
    let metadata = "PARTICIPANT_1=NORTH SITE;PARTICIPANT_2=SAT;PARTICIPANT_3=SOUTH;MODE=SEQUENTIAL;PATH=3,2,1;\
        TIMETAG_REF=TRANSMIT;INTEGRATION_INTERVAL=10;INTEGRATION_REF=END;RANGE_UNITS=km;RANGE_MODULUS=2e7;\
        ANGLE_TYPE=RADEC;REFERENCE_FRAME=TOD;RECEIVE_DELAY_1=1e-6;TRANSMIT_DELAY_2=2e-6;CORRECTION_RANGE=0.1;\
        CORRECTIONS_APPLIED=NO";
    let at = |t: f64| [("RANGE", t, 4e3 + t), ("DOPPLER_INTEGRATED", t, 1.0), ("ANGLE_1", t, 9.0), ("ANGLE_2", t, 8.0)];
    let clock = [("CLOCK_BIAS", 0.0, 1e-5), ("CLOCK_DRIFT", 0.0, 1e-9)];
    let full = tdm(&[
        (metadata, [0.0, 10.0, 20.0].map(at).as_flattened()),
        ("PARTICIPANT_1=UTC;PARTICIPANT_2=NORTH SITE", &clock),
        ("PARTICIPANT_1=UTC;PARTICIPANT_2=SOUTH", &clock),
    ]);
    let ades = "<ades version=\"2022\">\n<optical>\n<trkSub>A</trkSub><stn>F51</stn><obsTime>2022-01-23T12:00:00Z</obsTime>\n\
        <ra>187.5</ra><dec>-0.5</dec><rmsRA>0.5</rmsRA><rmsDec>0.5</rmsDec><rmsCorr>0.1</rmsCorr><precTime>10</precTime>\
        <precRA>0.1</precRA><precDec>1</precDec><uncTime>0.1</uncTime>\n</optical>\n</ades>";
    let tones = [
        ("TRANSMIT_FREQ_1", 0.0, 2.21e9),
        ("TRANSMIT_FREQ_RATE_1", 5.0, 2.0),
        ("RECEIVE_FREQ_1", 20.0, 900.0),
        ("RECEIVE_FREQ", 30.0, 800.0),
    ];
    let link = tdm(&[(&format!("{TWO_WAY};FREQ_OFFSET=2.4e9;INTEGRATION_INTERVAL=10;INTEGRATION_REF=END"), &tones)]);
    let radio = "time,sensor,frequency_mhz,carrier_hz,carrier_rate_hz_s,signal_from\n59602.5,SOUTH,437.5,,,\n59602.6,SOUTH,437.6,437.6e6,1,SOUTH\n";
    let [csv_in_orbit, ades_in_orbit] =
        [in_orbit::csv(), in_orbit::ades()].map(|text| text.split_inclusive('\n').take(5).collect::<String>());
    let texts =
        [csv, radar, radio, STRF, &link[0], &link[1], TDM_KVN, TDM_XML, &full[0], &full[1], IOD, MPC, ADES, ades, CRD];
    let sites =
        ["0433", "F51", "7001", "0702"].map(|name| format!("[{name}]\nlat_deg = 1\nlon_deg = 2\nheight_m = 3\n"));
    let reader = || -> Reader {
        let loader = Loader::new(Sensors::parse(&(sites.concat() + SITES), "").unwrap());
        Box::new(move |bytes| loader.load_bytes(bytes, "damaged").is_ok())
    };
    texts
        .map(Vec::from)
        .into_iter()
        .chain([gzip(ADES), utf16(ADES), csv_in_orbit.into(), ades_in_orbit.into()])
        .map(|sample| (sample, reader()))
        .collect()
}

fn other_samples() -> Vec<(Vec<u8>, Reader)> {
    let read = |name| std::fs::read_to_string(path(name)).unwrap();
    let sites = || {
        of_text(|text| Sensors::parse(text, "").is_ok_and(|all| all.names().any(|name| all.sensor(Some(name)).is_ok())))
    };
    let earth =
        || of_text(|text| EarthOrientation::from_finals(text).map(|earth| earth.frame(*earth.span().end())).is_ok());
    let day = |mjd| format!("22 123 {mjd}.00 I  0.041000 0.000020  0.300000 0.000020  I-0.1050000 0.0000100\n");
    let orbits = || {
        of_file(|path| {
            OrbitFile::read(path, &EarthOrientation::default()).map(|file| file.states_near(day_zero())).is_ok()
        })
    };
    let stored = || {
        of_file(|path| {
            let bounds = |set: &StoredSet| set.to_set::<2>().map(|set| set.bounds());
            StoredSet::read(path).map(|sets| sets.iter().map(bounds).collect::<Vec<_>>()).is_ok()
        })
    };
    let (object, state, set) = (Identity::default(), (day_zero(), orbit("leo")), Tle::parse(SET[0], SET[1]).unwrap());
    let (message, [mut opm, mut oem, mut omm]) = (OrbitMessage::new(&object, day_zero()), [(); 3].map(|()| Vec::new()));
    message.opm(&mut opm, (state.0, &state.1), &nalgebra::Matrix6::identity()).unwrap();
    message.oem(&mut oem, &[state]).unwrap();
    message.omm(&mut omm, &set).unwrap();
    let conjunction = || of_file(|path| ConjunctionMessage::read(path, &EarthOrientation::default()).is_ok());
    let [cdm_kvn, cdm_xml] = conjunctions::samples();
    vec![
        (read("examples/data/sensors.toml").into(), sites()),
        (OBSCODES.into(), sites()),
        (OBSCODES_JSON.into(), sites()),
        (SITES_TXT.into(), sites()),
        (precise::SINEX.into(), sites()),
        (precise::sp3().into(), orbits()),
        (precise::cpf().into(), orbits()),
        ("2016-12-31T23:59:60.5+00:00".into(), of_text(|text| text.parse::<Epoch>().is_ok())),
        ((59602..59608).map(day).collect::<String>().into(), earth()),
        (FINALS_1980.into(), earth()),
        (format!("0 NAME\n{set}\n").into(), orbits()),
        (SET.map(|line| format!("{}\n", &line[..68])).concat().into(), of_text(reads_with_checksums)),
        (opm, orbits()),
        (oem, orbits()),
        (omm, orbits()),
        (read("tests/data/format-1.set").into(), stored()),
        (read("tests/data/format-2.set").into(), stored()),
        (read("tests/data/format-4.set").into(), stored()),
        (read("tests/data/format-4-nature.set").into(), stored()),
        (read("tests/data/format-5.set").into(), stored()),
        (cdm_kvn.into(), conjunction()),
        (cdm_xml.into(), conjunction()),
    ]
}

/// So that damage gets past the checksum, to the fields.
fn reads_with_checksums(text: &str) -> bool {
    let lines: Vec<_> = text.lines().map(with_checksum).collect();
    lines.len() > 1 && Tle::parse(&lines[0], &lines[1]).map(|set| (set.to_string(), set.state(day_zero()))).is_ok()
}

#[test]
fn observation_readers_survive_damage() {
    for (sample, read) in observation_samples() {
        survives(&sample, 2000, |bytes| read_in_proportion(&read, bytes).0);
    }
}

#[test]
fn other_readers_survive_damage() {
    for (sample, read) in other_samples() {
        // The first reading may fill a table that then stays.
        read(&sample);
        survives(&sample, 1000, |bytes| read_in_proportion(&read, bytes).0);
    }
}

/// All that is allocated stands for the work, which a clock would measure less surely.
#[test]
fn a_part_that_is_repeated_costs_in_proportion() {
    const COPIES: [usize; 2] = [200, 1600];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (sample, read) in observation_samples().into_iter().chain(other_samples()) {
        let is_edge = |&k: &usize| k == 0 || k == sample.len() || b"\n>".contains(&sample[k - 1]);
        let edges: Vec<_> = (0..=sample.len()).filter(is_edge).collect();
        for _ in 0..12 * effort() {
            let [a, b] = [(); 2].map(|()| edges[random.random_range(0..edges.len())]);
            let part = a.min(b)..a.max(b).min(a.min(b) + 2000);
            let [few, many] = COPIES.map(|copies| {
                let bytes = [&sample[..part.start], &sample[part.clone()].repeat(copies), &sample[part.end..]].concat();
                read_in_proportion(&read, &bytes).1.total
            });
            // Vectors double as they grow.
            assert!(many <= FIXED + 3 * few * COPIES[1] / COPIES[0], "{}", String::from_utf8_lossy(&sample[part]));
        }
    }
}

#[test]
fn the_solver_survives_damaged_observations() {
    let (text, loader) = (std::fs::read_to_string(path("examples/data/passes.csv")).unwrap(), Loader::new(sensors()));
    let iod = Iod::new(J2::default()).order::<2>().limits(Limits::new(2, 4));
    let few: String = text.lines().step_by(6).map(|line| format!("{line}\n")).collect();
    survives(few.as_bytes(), 1500, |bytes| {
        loader
            .load_bytes(bytes, "damaged")
            .is_ok_and(|loaded| loaded.tracks.iter().all(|named| iod.solve(&named.track).is_ok()))
    });
}
