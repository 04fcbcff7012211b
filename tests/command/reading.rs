//! What the tests of the readers share.

use orbitset::io::{Loader, Observations, Sensors};
use orbitset::prelude::*;

/// A radar, a second site, and a sensor that has a transmitter of its own.
pub const SITES: &str = "
[\"NORTH SITE\"]\nlat_deg = 45\nlon_deg = 10\nheight_m = 100\nsigma_angle_arcsec = 1\nsigma_range_m = 10\nsigma_range_rate_m_s = 0.1
[SOUTH]\nlat_deg = 42\nlon_deg = 12\nheight_m = 200\nsigma_angle_arcsec = 1
[PAIR]\nlat_deg = 45\nlon_deg = 10\nheight_m = 100\ntransmitter = { lat_deg = 42, lon_deg = 12, height_m = 200 }
";

pub fn try_load(text: &str) -> Result<Observations, String> {
    let loader = Loader::new(Sensors::parse(SITES, "").unwrap());
    loader.load_bytes(text.as_bytes(), "in").map_err(|error| error.to_string())
}

#[track_caller]
pub fn load(text: &str) -> Observations {
    try_load(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// Why all or some of a file is not read.
pub fn refusals(text: &str) -> String {
    try_load(text).map_or_else(|error| error, |read| read.notes.refusals.iter().map(ToString::to_string).collect())
}

/// Every value of a quantity, in degrees, km or km/s.
pub fn values(read: &Observations, quantity: Quantity) -> Vec<f64> {
    let all = read.tracks.iter().flat_map(|named| named.track.observations()).filter_map(|o| o.get(quantity));
    all.map(|m| if quantity.is_angle() { m.value.to_degrees() } else { m.value }).collect()
}

/// Each track's name and number of instants.
pub fn tracks(text: &str) -> Vec<String> {
    load(text).tracks.iter().map(|named| format!("{} x{}", named.id, named.track.observations().len())).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "{found:?} is not {expected:?}");
}

/// A TDM segment's metadata, separated by semicolons, and its keywords, seconds after noon and values.
pub type Segment<'a> = (&'a str, &'a [(&'a str, f64, f64)]);

pub fn noon() -> Epoch {
    crate::support::time("2022-01-23T12:00:00Z")
}

/// A TDM as KVN and as XML.
pub fn tdm(segments: &[Segment]) -> [String; 2] {
    let (mut kvn, mut xml) = ("CCSDS_TDM_VERS = 2.0\n".to_owned(), "<tdm version=\"2.0\"><body>".to_owned());
    for (metadata, data) in segments {
        (kvn, xml) = (kvn + "META_START\n", xml + "<segment><metadata>");
        for (keyword, value) in format!("TIME_SYSTEM=UTC;{metadata}").split(';').filter_map(|pair| pair.split_once('='))
        {
            kvn += &format!("{keyword} = {value}\n");
            xml += &format!("<{keyword}>{value}</{keyword}>");
        }
        (kvn, xml) = (kvn + "META_STOP\nDATA_START\n", xml + "</metadata><data>");
        for &(keyword, seconds, value) in *data {
            let tag = noon() + seconds;
            kvn += &format!("{keyword} = {tag} {value}\n");
            xml += &format!("<observation><EPOCH>{tag}</EPOCH><{keyword}>{value}</{keyword}></observation>");
        }
        (kvn, xml) = (kvn + "DATA_STOP\n", xml + "</data></segment>");
    }
    [kvn, xml + "</body></tdm>"]
}
