//! SPK files for the Sun and Moon.

use orbitset::astro::Ephemeris;
use orbitset::prelude::*;

use crate::packed::gzip;

/// The target, the centre, the frame and the type; and a position that does not change.
type Segment = ([i32; 4], [f64; 3]);

const BODIES: [Segment; 5] = [
    ([10, 0, 1, 2], [1e5, 2e5, 3e5]),
    ([3, 0, 1, 2], [1.4e8, 0.0, 5e7]),
    ([301, 3, 1, 2], [3e5, 2e5, -1e5]),
    ([399, 3, 1, 2], [-3e3, -2e3, 1e3]),
    ([499, 0, 1, 2], [2e8, 0.0, 0.0]),
];

fn spk(segments: &[Segment]) -> Vec<u8> {
    spk_in_order(segments, b"LTL-IEEE", (f64::to_le_bytes, i32::to_le_bytes))
}

/// The bytes of a double, and those of an integer.
type ByteOrder = (fn(f64) -> [u8; 8], fn(i32) -> [u8; 4]);

/// A file record, a record of summaries, one of names, and a Chebyshev record of degree 1 for each segment.
fn spk_in_order(segments: &[Segment], name: &[u8; 8], (double, integer): ByteOrder) -> Vec<u8> {
    let doubles = |values: &[f64]| values.iter().copied().flat_map(double).collect::<Vec<_>>();
    let integers = |values: &[i32]| values.iter().copied().flat_map(integer).collect::<Vec<_>>();
    let free = 385 + 12 * segments.len() as i32;
    let mut file = [b"DAF/SPK ", &integers(&[2, 6])[..], &[b' '; 60], &integers(&[2, 2, free]), name].concat();
    file.resize(1024, 0);
    file.extend(doubles(&[0.0, 0.0, segments.len() as f64]));
    for ((codes, _), first) in segments.iter().zip((385..).step_by(12)) {
        file.extend([doubles(&[-1e9, 1e9]), integers(codes), integers(&[first, first + 11])].concat());
    }
    file.resize(2048, 0);
    file.resize(3072, b' ');
    for (_, [x, y, z]) in segments {
        file.extend(doubles(&[0.0, 1e9, *x, 0.0, *y, 0.0, *z, 0.0, -1e9, 2e9, 8.0, 1.0]));
    }
    file
}

fn read(bytes: &[u8]) -> Result<Option<[Vector3<f64>; 2]>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Ephemeris::from_spk(&file).map(|bodies| bodies.sun_and_moon(Epoch::J2000)).map_err(|error| error.to_string())
}

fn with(segment: usize, code: usize, value: i32) -> Vec<u8> {
    let mut segments = BODIES;
    segments[segment].0[code] = value;
    spk(&segments)
}

#[test]
fn segments_that_are_not_needed_may_be_of_any_kind() {
    for bytes in [spk(&BODIES), with(4, 2, 17), with(4, 3, 21)] {
        let [sun, moon] = read(&bytes).unwrap().unwrap();
        assert!((sun - Vector3::new(-139_897_000.0, 202_000.0, -49_701_000.0)).norm() < 1e-4);
        assert!((moon - Vector3::new(303_000.0, 202_000.0, -101_000.0)).norm() < 1e-6);
    }
}

#[test]
fn a_big_endian_kernel_is_read_whether_or_not_it_names_its_order() {
    for name in [b"BIG-IEEE", &[0; 8]] {
        let [_, moon] = read(&spk_in_order(&BODIES, name, (f64::to_be_bytes, i32::to_be_bytes))).unwrap().unwrap();
        assert!((moon - Vector3::new(303_000.0, 202_000.0, -101_000.0)).norm() < 1e-6);
    }
}

#[test]
fn a_needed_segment_of_another_frame_or_type_is_refused() {
    for (segment, ([body, ..], _)) in BODIES[..4].iter().enumerate() {
        for (code, value, cause) in
            [(2, 17, "ECLIPJ2000"), (2, 2, "B1950"), (2, 13_000, "frame 13000"), (3, 20, "type 20")]
        {
            let error = read(&with(segment, code, value)).unwrap_err();
            assert!(error.contains(cause) && error.contains(&format!("body {body},")), "{error}");
        }
    }
    assert!(read(&gzip(spk(&BODIES))).unwrap_err().contains("gzip"));
}

#[test]
fn a_damaged_kernel_neither_panics_nor_hangs() {
    let whole = spk(&BODIES);
    for length in (0..whole.len()).step_by(56) {
        assert!(read(&whole[..length]).is_err());
    }
    let doubles = [0.0, 2.0, -1.0, 1e30, f64::NAN].map(|x| x.to_le_bytes().to_vec());
    let integers = [0, 1, 3, 9, 13, -1, i32::MAX].map(|x| x.to_le_bytes().to_vec());
    for at in (0..96).chain(1024..1128).chain(3072..3168).step_by(4) {
        for piece in doubles.iter().chain(&integers) {
            let mut bytes = whole.clone();
            bytes[at..at + piece.len()].copy_from_slice(piece);
            // The record of summaries names itself as the next.
            let is_circular = (at, piece) == (1024, &doubles[1]);
            assert!(read(&bytes).is_err() || !is_circular);
        }
    }
}

#[test]
fn the_later_of_two_segments_holds_and_any_common_centre_serves() {
    let moved = [&BODIES[..], &[([301, 3, 1, 2], [1e5, 2e5, 3e5])]].concat();
    let geocentric = [([10, 399, 1, 2], [1.4e8, 0.0, 5e7]), ([301, 399, 1, 2], [103e3, 202e3, 299e3])];
    for segments in [&moved[..], &geocentric] {
        let [_, moon] = read(&spk(segments)).unwrap().unwrap();
        assert!((moon - Vector3::new(103e3, 202e3, 299e3)).norm() < 1e-6, "{moon}");
    }
}

#[test]
fn listed_states_are_interpolated() {
    let cubic =
        |t: f64| [3e5 + t - 2e-6 * t * t + 1e-11 * t.powi(3), 2e5, 1e5, 1.0 - 4e-6 * t + 3e-11 * t * t, 0.0, 0.0];
    let times = [-3e5, -2.2e5, -1e5, -4e4, 3e4, 1e5, 2e5, 3e5];
    // Lagrange's polynomial through four positions is the cubic, and so is Hermite's through two states.
    for (kind, size) in [(9, 4.0), (13, 2.0)] {
        let mut bytes = spk(&[([10, 399, 1, 2], [1.4e8, 0.0, 5e7]), ([301, 399, 1, kind], [0.0; 3])]);
        let words = [times.map(cubic).as_flattened(), &times, &[size - 1.0, 8.0]].concat();
        bytes.truncate(3072 + 96);
        bytes.extend(words.iter().flat_map(|own| own.to_le_bytes()));
        // The second summary's span, and its last word.
        bytes[1088..1104].copy_from_slice([-3e5_f64, 3e5].map(f64::to_le_bytes).as_flattened());
        bytes[1124..1128].copy_from_slice(&(396 + words.len() as i32).to_le_bytes());
        let [_, moon] = read(&bytes).unwrap().unwrap();
        assert!((moon - Vector3::new(3e5, 2e5, 1e5)).norm() < 0.01, "{moon}");
    }
}
