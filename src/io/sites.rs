//! Published lists of sites: the Minor Planet Center's observatory codes, and the stations of amateur
//! satellite observers. `sinex` has those of geodesy.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;
use std::sync::Arc;

use nalgebra::Vector3;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;

use super::columns::check_site;
use super::error::{Fault, FileError, quoted};
use super::sinex::{self, Marker, Markers};
use super::text::Lines;
use crate::astro::Site;
use crate::astro::constants::EARTH_RADIUS;

/// The heights of the land, m, with room for rounding. Beyond them a digit is wrong.
const GROUND: RangeInclusive<f64> = -2000.0..=9000.0;
/// Parallax constants with fewer decimals than these leave a site kilometres off, which is refused,
/// or hundreds of metres, which is told.
const USABLE_DECIMALS: usize = 4;
const FINE_DECIMALS: usize = 5;
/// The longitude and the two parallax constants in an MPC line, from 0, and where each has its point. In `ObsCodes`
/// they touch, and in `ObsCodesF` a blank stands between them.
const MPC_LAYOUTS: [[(Range<usize>, usize); 3]; 2] =
    [[(4..13, 7), (13..21, 14), (21..30, 23)], [(4..13, 7), (14..22, 15), (23..32, 25)]];
/// The MPC has about 3,000.
const MAX_SITES: usize = 100_000;
/// Their keys in the MPC's extended file, and in the answers of its service.
const MPC_KEYS: [[&str; 2]; 3] = [["Longitude", "longitude"], ["cos", "rhocosphi"], ["sin", "rhosinphi"]];
const NO_PLACE: &str = "has no fixed place on the ground: its observations must carry their own";

/// What a list says of one code. Each text goes on from "the sensor X".
#[derive(Clone, Debug)]
pub(super) struct Listed {
    pub site: Result<Site, String>,
    /// What a user of the site should know.
    pub remark: Option<String>,
    /// Where it is at each time, if it moves.
    pub marker: Option<Arc<Marker>>,
}

impl From<Result<Site, String>> for Listed {
    fn from(site: Result<Site, String>) -> Self {
        Self { site, remark: None, marker: None }
    }
}

/// What a file of sensors holds.
pub(super) enum Content {
    Sites(BTreeMap<String, Listed>),
    /// The text of what is no list of sites.
    Other(String),
}

pub(super) fn content(lines: Lines) -> Result<Content, Fault> {
    if lines.head.lines().any(sinex::is_first_line) {
        let mut markers = Markers::default();
        return markers.read(lines).and_then(|()| of_markers(markers)).map(Content::Sites);
    }
    let text = lines.into_table()?;
    parse(&text).map_or(Ok(Content::Other(text)), |sites| sites.map(Content::Sites))
}

/// The sites of one list, or of several files in SINEX.
pub(super) fn read(files: &[PathBuf]) -> Result<BTreeMap<String, Listed>, FileError> {
    let mut markers = Markers::default();
    for path in files {
        let lines = Lines::open(path).map_err(|fault| fault.in_file(path))?;
        if lines.head.lines().any(sinex::is_first_line) {
            markers.read(lines).map_err(|fault| fault.in_file(path))?;
            continue;
        }
        return match content(lines).map_err(|fault| fault.in_file(path))? {
            Content::Sites(sites) if files.len() == 1 => Ok(sites),
            _ => Err(FileError::new(path, "expected one list of sites, or several in SINEX")),
        };
    }
    of_markers(markers).map_err(|fault| fault.in_file(&files[0]))
}

fn of_markers(markers: Markers) -> Result<BTreeMap<String, Listed>, Fault> {
    gather(markers.all.into_iter().map(|(code, marker)| {
        let listed = Listed::from(marker.site(None).and_then(|(site, _)| on_ground(site)));
        (code, Listed { marker: Some(Arc::new(marker)), ..listed })
    }))
}

/// The sites of a list by their codes; `None` if the text is no such list.
fn parse(text: &str) -> Option<Result<BTreeMap<String, Listed>, Fault>> {
    let text = text.trim_start_matches('\u{feff}');
    if text.trim_start().starts_with('{') {
        return Some(json(text).and_then(gather));
    }
    // Every sensor file in TOML has a table or a key.
    let is_toml = |line: &str| line.split(['#', '<']).next().is_some_and(|code| code.contains("lat_deg"));
    if text.lines().any(|line| line.trim_start().starts_with('[') || is_toml(line)) {
        return None;
    }
    let lines = || (1..).zip(text.lines().map(|line| line.trim_start_matches('\u{feff}')));
    if lines().any(|(_, line)| mpc_line(0, line).is_some_and(|(_, listed)| listed.site.is_ok())) {
        return Some(gather(lines().filter_map(|(number, line)| mpc_line(number, line))));
    }
    let mut stations = lines().filter_map(|(number, line)| station_line(number, line)).peekable();
    stations.peek()?;
    Some(match lines().find(|(_, line)| puts_longitude_first(line)) {
        Some((number, _)) => {
            Err(Fault::from("a list of stations gives the latitude before the longitude").on_line(number))
        }
        None => gather(stations),
    })
}

/// A fault of one site matters only once that site is used.
fn gather(all: impl IntoIterator<Item = (String, Listed)>) -> Result<BTreeMap<String, Listed>, Fault> {
    let mut sites = BTreeMap::<String, Listed>::new();
    for (code, listed) in all {
        if sites.len() >= MAX_SITES {
            return Err(format!("the list has more than the limit of {MAX_SITES} sites").into());
        }
        let earlier = sites.entry(code).or_insert_with(|| listed.clone());
        if earlier.site.is_ok() && earlier.site != listed.site {
            *earlier = listed.site.and(Err("is in the list more than once, at different places".into())).into();
        }
    }
    if sites.values().any(|listed| listed.site.is_ok()) {
        return Ok(sites);
    }
    let first = sites.iter().find_map(|(code, listed)| Some((quoted(code), listed.site.as_ref().err()?)));
    let example = first.map(|(code, cause)| format!(": {code} {cause}"));
    Err(format!("the list has no usable site{}", example.unwrap_or_default()).into())
}

fn on_ground(site: Site) -> Result<Site, String> {
    if GROUND.contains(&site.height_m()) {
        Ok(site)
    } else {
        Err(format!("is listed at a height of {:.0} m, which is not on the ground", site.height_m()))
    }
}

/// From the east longitude, and the distances from the Earth's axis and from the equator's plane in
/// equatorial radii, which have so many decimals.
fn from_parallax([lon_deg, cos, sin]: [f64; 3], decimals: usize) -> Listed {
    let coarse = || {
        let metres = EARTH_RADIUS * 1e3 / 2.0 / 10_f64.powi(decimals as i32);
        format!("has parallax constants of {decimals} decimals, which may leave it {metres:.0} m off")
    };
    if (cos, sin) == (0.0, 0.0) {
        return Err("is the Earth's centre, from which no satellite is observed".into()).into();
    }
    if !(lon_deg.abs() <= 360.0 && (0.0..2.0).contains(&cos) && sin.abs() < 2.0) {
        return Err("has an impossible longitude or parallax constant".into()).into();
    }
    if decimals < USABLE_DECIMALS {
        return Err(format!("{}: give its lat_deg, lon_deg and height_m in a TOML file", coarse())).into();
    }
    let (east, ahead) = lon_deg.to_radians().sin_cos();
    let site = on_ground(Site::from_itrf(Vector3::new(cos * ahead, cos * east, sin) * EARTH_RADIUS));
    Listed { remark: (decimals < FINE_DECIMALS).then(coarse), ..site.into() }
}

fn decimals(number: &str) -> usize {
    number.trim().split_once('.').map_or(0, |(_, fraction)| fraction.len())
}

/// A line of the MPC's list. `None` if it starts with no code.
fn mpc_line(number: usize, line: &str) -> Option<(String, Listed)> {
    let line = line.strip_prefix("<pre>").unwrap_or(line).replace('\u{a0}', " ");
    let [b'0'..=b'9' | b'A'..=b'Z', b'0'..=b'9', b'0'..=b'9', b' ' | b'\t', ..] = line.as_bytes() else { return None };
    let field = |(columns, point): (Range<usize>, usize)| {
        let text =
            line.get(columns.start..columns.end.min(line.len())).filter(|_| line.get(point..=point) == Some("."))?;
        Some((text.trim().parse().ok().filter(|x: &f64| x.is_finite())?, decimals(text)))
    };
    let layouts = MPC_LAYOUTS.map(|columns| columns.map(field));
    let listed = match layouts.into_iter().find(|numbers| numbers.iter().all(Option::is_some)) {
        Some([Some(lon), Some(cos), Some(sin)]) => from_parallax([lon.0, cos.0, sin.0], cos.1.min(sin.1)),
        _ if line.bytes().take(MPC_LAYOUTS[0][2].0.end).skip(3).all(|byte| byte == b' ') => Err(NO_PLACE.into()).into(),
        _ => Err(format!("has no three numbers in their columns, on line {number} of the list")).into(),
    };
    Some((line[..3].into(), listed))
}

/// The members of a JSON object, with any repeats.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, Listed)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("observatories by their codes")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let member = |(code, value): (String, Value)| (code, json_site(&value));
        std::iter::from_fn(|| map.next_entry().transpose()).take(MAX_SITES + 1).map(|entry| entry.map(member)).collect()
    }
}

fn json(text: &str) -> Result<Vec<(String, Listed)>, Fault> {
    let mut reader = serde_json::Deserializer::from_str(text);
    let members = reader.deserialize_map(Members).and_then(|members| reader.end().map(|()| members));
    members.map_err(|error| format!("this is not the MPC's list of observatories in JSON: {error}").into())
}

fn json_site(site: &Value) -> Listed {
    let texts = MPC_KEYS.map(|keys| {
        let value = keys.iter().find_map(|key| site.get(key)).filter(|value| !value.is_null())?;
        Some(value.as_str().map_or_else(|| value.to_string(), String::from))
    });
    let field = |text: &Option<String>| text.as_ref().and_then(|text| Some((text.parse().ok()?, decimals(text))));
    match texts.each_ref().map(field) {
        // JSON drops the zeros at a number's end, so the longer constant tells the precision.
        [Some(lon), Some(cos), Some(sin)] => from_parallax([lon.0, cos.0, sin.0], cos.1.max(sin.1)),
        _ if texts.iter().all(Option::is_none) => Err(NO_PLACE.into()).into(),
        _ => Err("lacks a number for Longitude, cos or sin".into()).into(),
    }
}

fn puts_longitude_first(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    line.find("longitude").zip(line.find("latitude")).is_some_and(|(lon, lat)| lon < lat)
}

/// A line of `sites.txt` or `stations.in`: the number, the observer's initials, the latitude, the east
/// longitude, the height in metres, and a name.
fn station_line(number: usize, line: &str) -> Option<(String, Listed)> {
    let mut words = line.split_whitespace();
    let code = words.next().filter(|code| code.len() <= 4 && code.bytes().all(|byte| byte.is_ascii_digit()))?;
    let has_initials = words.next()?.contains(char::is_alphabetic);
    let parts: Vec<_> = words.take(3).map(|word| word.replace('−', "-")).collect();
    if !parts.iter().any(|part| part.contains(|c: char| c.is_ascii_digit())) {
        return None;
    }
    // Whole numbers could be degrees and minutes.
    let part = |k: usize| {
        let text = parts.get(k).filter(|text| has_initials && (k == 2 || text.contains('.')))?;
        check_site(k, text.parse().ok()?).ok()
    };
    let site = match [0, 1, 2].map(part) {
        [Some(lat), Some(lon), Some(height)] => on_ground(Site::geodetic(lat, lon, height)),
        _ => Err(format!(
            "needs initials, a latitude and longitude such as 52.8344 and a height in metres, on line {number} of the list"
        )),
    };
    Some((format!("{code:0>4}"), site.into()))
}
