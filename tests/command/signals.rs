//! A TDM of signals that are followed leg by leg leaves no residual about their orbit.

use orbitset::astro::EarthOrientation;
use orbitset::astro::constants::LIGHT_SPEED;
use orbitset::prelude::*;

use crate::Desk;
use crate::reading::{SITES, load, noon, refusals, tdm};
use crate::support::truth_dynamics;

fn north() -> Site {
    Site::geodetic(45.0, 10.0, 100.0)
}

fn south() -> Site {
    Site::geodetic(42.0, 12.0, 200.0)
}

fn place(site: Site, seconds: f64) -> Vector3<f64> {
    site.state(&EarthOrientation::default().frame(noon() + seconds)).position
}

/// A circular orbit of this radius that passes near the sites at noon.
fn overhead(radius: f64) -> State {
    let up = place(Site::geodetic(40.0, 5.0, 0.0), 0.0).normalize();
    let along = up.cross(&Vector3::new(0.3, 0.5, 1.0)).normalize();
    State { position: up * radius, velocity: along * (398_600.4 / radius).sqrt() }
}

/// What reaches the northern site at one instant.
struct Echo {
    /// When it left the first antenna, s.
    sent: f64,
    /// From the receiver to the object, in the GCRF and as north, east and up.
    lines: [Vector3<f64>; 2],
}

/// `source` is `None` if the object transmits, and `held` is its transponder's delay.
fn echo(orbit: &State, source: Option<Site>, held: f64, received: f64) -> Echo {
    let object = |seconds: f64| truth_dynamics().propagate(orbit, noon(), noon() + seconds).unwrap().position;
    let leg = |end: f64, length: &dyn Fn(f64) -> f64| (0..4).fold(end, |start, _| end - length(start) / LIGHT_SPEED);
    let left = leg(received, &|left| (object(left) - place(north(), received)).norm());
    let (line, arrival) = (object(left) - place(north(), received), object(left - held));
    let sent = source.map_or(left, |site| leg(left - held, &|sent| (arrival - place(site, sent)).norm()));
    Echo { sent, lines: [line, north().horizon(&EarthOrientation::default().frame(noon() + received)) * line] }
}

fn angles(line: &Vector3<f64>) -> [f64; 2] {
    [line.y.atan2(line.x).to_degrees(), (line.z / line.norm()).asin().to_degrees()]
}

/// In both syntaxes, and after conversion to CSV, the residuals are under 0.03″, 0.1 m and 3 mm/s.
#[track_caller]
fn assert_explained(orbit: &State, segments: &[crate::reading::Segment]) {
    let ([kvn, xml], desk) = (tdm(segments), Desk::new());
    desk.write("in.tdm", &kvn);
    desk.write("sites.toml", SITES);
    let csv = desk.ok("convert in.tdm --sensors sites.toml");
    let count: usize = segments.iter().flat_map(|(_, data)| *data).filter(|(k, ..)| !k.starts_with("CLOCK")).count();
    let mut written = Vec::new();
    orbitset::io::write::tdm(&mut written, noon(), &load(&kvn).tracks).unwrap();
    // A written TDM has no name for a transmitter, which the sensor file must then give.
    let written = String::from_utf8(written).ok().filter(|text| !text.contains("SITE TRANSMITTER"));
    for text in [kvn, xml, csv].into_iter().chain(written) {
        let residuals = load(&text).tracks[0].track.residuals(&truth_dynamics(), orbit, noon()).unwrap();
        assert_eq!(residuals.len(), count);
        for residual in residuals {
            let limit = match residual.quantity {
                Quantity::Range => 1e-4,
                Quantity::RangeRate => 3e-6,
                _ => 0.03 * ARCSEC,
            };
            assert!(residual.value.abs() < limit, "{residual:?}\n{text}");
        }
    }
}

/// The participants and the path, the transmitting site, and the legs in a written Doppler.
fn paths() -> [(&'static str, Option<Site>, f64); 5] {
    [
        ("PARTICIPANT_1=north_site;PARTICIPANT_2=SAT;PATH=1,2,1", Some(north()), 2.0),
        ("PARTICIPANT_1=NORTH  SITE;PARTICIPANT_2=SAT;PATH=2,1", None, 1.0),
        ("PARTICIPANT_1=NORTH SITE;PARTICIPANT_2=SAT;PARTICIPANT_3=SOUTH;PATH=3,2,1", Some(south()), 1.0),
        // The path overrules a sensor's transmitter, unless it names a site that is not known.
        ("PARTICIPANT_1=PAIR;PARTICIPANT_2=SAT;PATH=1,2,1", Some(north()), 2.0),
        ("PARTICIPANT_1=PAIR;PARTICIPANT_2=SAT;PARTICIPANT_3=ELSEWHERE;PATH=3,2,1", Some(south()), 1.0),
    ]
}

#[test]
fn delays_come_off_ranges_and_tags_on_every_path() {
    let (orbit, received) = (overhead(7400.0), 40.0);
    for ((path, source, _), held) in paths().into_iter().flat_map(|path| [(path, 2e-6), (path, 0.02)]) {
        let held = if source.is_some() { held } else { 0.0 };
        let (Echo { sent, lines }, out, back) = (echo(&orbit, source, held, received), 3e-3, 7e-3);
        let first = path.split_once("PATH=").map(|(_, path)| &path[..1]).unwrap();
        let through = format!("RECEIVE_DELAY_2={0};TRANSMIT_DELAY_2={0}", held / 2.0);
        let delays = format!("TRANSMIT_DELAY_{first}={out};RECEIVE_DELAY_1={back};{}", source.map_or("", |_| &through));
        let (range, [az, el]) = ((received + back - (sent - out)) * LIGHT_SPEED, angles(&lines[1]));
        for (reference, tag) in [("RECEIVE", received + back), ("TRANSMIT", sent - out)] {
            let metadata = format!("{path};{delays};ANGLE_TYPE=AZEL;TIMETAG_REF={reference}");
            let segment = (&*metadata, &[("RANGE", tag, range), ("ANGLE_1", tag, az), ("ANGLE_2", tag, el)][..]);
            if held > 1e-3 && first == "3" {
                assert!(refusals(&tdm(&[segment])[0]).contains("TRANSMIT_DELAY exceed"));
            } else {
                assert_explained(&orbit, &[segment]);
            }
        }
    }
}

#[test]
fn directions_may_be_tagged_at_transmission() {
    for ((path, source, _), radius) in paths().into_iter().flat_map(|path| [(path, 7400.0), (path, 42_164.0)]) {
        let orbit = overhead(radius);
        let Echo { sent, lines } = echo(&orbit, source, 0.0, 40.0);
        for (kind, line) in ["RADEC", "AZEL"].into_iter().zip(lines) {
            let metadata = format!("{path};ANGLE_TYPE={kind};REFERENCE_FRAME=GCRF;TIMETAG_REF=TRANSMIT");
            let [first, second] = angles(&line);
            assert_explained(&orbit, &[(&metadata, &[("ANGLE_1", sent, first), ("ANGLE_2", sent, second)])]);
        }
    }
}

#[test]
fn integrated_doppler_is_the_change_of_range_over_its_interval() {
    let orbit = overhead(7000.0);
    for ((path, source, legs), seconds) in paths().into_iter().zip([60.0, 120.0, 1.0, 10.0, 30.0]) {
        let ends = [5.0, 5.0 + seconds];
        let sent = ends.map(|received| echo(&orbit, source, 0.0, received).sent);
        let change = ((ends[1] - sent[1]) - (ends[0] - sent[0])) * LIGHT_SPEED / legs;
        let by_transmission = sent[1] - sent[0];
        for (tags, interval, tag) in [
            ("INTEGRATION_REF=START", seconds, ends[0]),
            ("INTEGRATION_REF=MIDDLE", seconds, ends[0] + seconds / 2.0),
            ("INTEGRATION_REF=END", seconds, ends[1]),
            ("INTEGRATION_REF=END;TIMETAG_REF=TRANSMIT", by_transmission, sent[1]),
        ] {
            let metadata = format!("{path};INTEGRATION_INTERVAL={interval};{tags}");
            assert_explained(&orbit, &[(&metadata, &[("DOPPLER_INTEGRATED", tag, change / interval)])]);
        }
    }
}

#[test]
fn a_clock_segment_corrects_tags_and_three_way_ranges() {
    let (orbit, received) = (overhead(7400.0), 40.0);
    let Echo { sent, .. } = echo(&orbit, Some(south()), 0.0, received);
    // UTC less each station's clock.
    let (tag, drift) = (received - 0.25, 1e-6);
    let range = (tag - (sent - 0.249)) * LIGHT_SPEED;
    let north_clock = [("CLOCK_BIAS", -60.0, 0.25 - drift * (tag + 60.0)), ("CLOCK_DRIFT", -60.0, drift)];
    assert_explained(
        &orbit,
        &[
            (paths()[2].0, &[("RANGE", tag, range)]),
            ("PARTICIPANT_1=NORTH_SITE;PARTICIPANT_2=UTC", &north_clock),
            ("PARTICIPANT_1=UTC;PARTICIPANT_2=SOUTH", &[("CLOCK_BIAS", 0.0, -0.249)]),
        ],
    );
}
