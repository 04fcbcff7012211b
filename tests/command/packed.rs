//! Files that are compressed, or saved in wide characters.

use std::io::Write;
use std::process::Stdio;

use flate2::Compression;
use flate2::write::GzEncoder;
use orbitset::io::{Loader, StoredSet, Tle, read_text};
use orbitset::prelude::*;

use crate::Desk;
use crate::formats::{ADES, IOD, MPC, TDM_KVN, TDM_XML};
use crate::support::{day_zero, orbit, path, sensors};

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

fn utf32(text: &str, order: fn(u32) -> [u8; 4]) -> Vec<u8> {
    text.chars().map(u32::from).flat_map(order).collect()
}

fn refusal(bytes: &[u8]) -> String {
    Loader::new(sensors()).load_bytes(bytes, "file").unwrap_err().cause
}

#[test]
fn observations_are_the_same_in_any_packing() {
    let desk = Desk::new();
    for text in [&desk.read("passes.csv").replace("radar", "radar-é𝔸"), TDM_KVN, TDM_XML, IOD, MPC, ADES] {
        desk.write("file", text);
        let (plain, marked) = (desk.ok("convert file"), format!("\u{feff}{text}"));
        let (front, back) = text.as_bytes().split_at(40);
        for bytes in [
            gzip(text),
            [gzip(front), gzip(""), gzip(back)].concat(),
            gzip(utf16(text)),
            utf32(&marked, u32::to_le_bytes),
            utf32(text, u32::to_le_bytes),
            gzip(utf32(&marked, u32::to_be_bytes)),
        ] {
            desk.write("file", bytes);
            assert_eq!(desk.ok("convert file"), plain);
        }
        let mut child = desk.command("convert -").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(&gzip(text)).unwrap();
        assert_eq!(child.wait_with_output().unwrap().stdout, plain.as_bytes());
    }
}

#[test]
fn sensors_element_sets_and_stored_sets_may_be_packed() {
    let desk = Desk::new();
    let packed = |text: &str| {
        desk.write("packed", gzip(text));
        desk.0.path().join("packed")
    };
    let radar = orbitset::io::Sensors::read(packed(&desk.read("sensors.toml"))).unwrap().sensor(Some("radar"));
    assert_eq!(radar.unwrap().site().height_m(), 180.0);
    let tle = Tle::fit(&J2::default(), &orbit("leo"), day_zero(), 6000.0).unwrap().0.to_string();
    assert_eq!(Tle::read(packed(&tle)).unwrap()[0].to_string(), tle);
    let sets = path("tests/data/format-1.set");
    let nominal = |file| StoredSet::read(file).unwrap()[0].nominal();
    assert_eq!(nominal(packed(&std::fs::read_to_string(&sets).unwrap())), nominal(sets));
}

#[test]
fn a_damaged_gzip_file_is_told_as_such() {
    // Longer than the part that tells the format.
    let whole = gzip(std::fs::read_to_string(path("examples/data/day.csv")).unwrap().repeat(6));
    for length in [2, 9, 30, whole.len() / 2, whole.len() - 1] {
        assert_eq!(refusal(&whole[..length]), "the gzip file is cut short");
    }
    for at in [2, 100, whole.len() / 2, whole.len() - 6] {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x55;
        assert!(refusal(&bytes).starts_with("the gzip file is"), "{at}");
    }
}

#[test]
fn the_limits_hold_for_what_is_unpacked() {
    let (desk, mebibyte) = (Desk::new(), gzip(vec![b'x'; 1 << 20]));
    let cause = refusal(&[gzip("time,range_km\n"), mebibyte.repeat(5)].concat());
    assert!(cause.contains("line is longer than the limit"), "{cause}");
    desk.write("huge", mebibyte.repeat(257));
    assert!(read_text(desk.0.path().join("huge")).unwrap_err().cause.contains("limit of 256 MiB"));
}

#[test]
fn other_archives_are_refused_by_name() {
    let tar = [&b"pass.csv"[..], &[0; 249], b"ustar\0"].concat();
    for (bytes, name) in [
        (&b"PK\x03\x04\x14\0"[..], "a zip archive"),
        (b"\xfd7zXZ\0\0", "xz"),
        (b"BZh91AY&SY", "bzip2"),
        (b"\x1f\x9d\x90abc", ".Z"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (&gzip(&tar), "tar"),
        (&gzip(gzip(IOD)), "within a gzip"),
    ] {
        assert!(refusal(bytes).contains(name), "{name}");
    }
}
