//! Who transmitted and who received in a segment, and the delays on the way.

use super::metadata::Metadata;
use super::ranging::{Path, TdmConventions};
use crate::io::error::quoted;
use crate::io::identity::Identity;
use crate::io::spelling::canonical;

/// What the user has said of a participant.
#[derive(Clone, Copy, Default)]
pub struct Station {
    /// Whether it is in the sensor file.
    pub is_known: bool,
    pub is_bistatic: bool,
    pub conventions: TdmConventions,
    /// In km.
    pub sigma_range: Option<f64>,
}

pub(super) type Stations<'a> = &'a dyn Fn(&str) -> Station;

pub(super) struct Route {
    pub receiver: String,
    pub object: String,
    /// The station at the start of a two- or three-way path, if the segment names it.
    pub transmitter: Option<String>,
    pub path: Path,
    /// From the electronics to the first antenna, through the object, and from the last antenna to the electronics, s.
    pub delays: [f64; 3],
}

/// Without a path: the numbers of the object, if there is one, and of the station.
fn ends<'a>(metadata: &'a Metadata, stations: Stations) -> Result<(&'a str, &'a str), String> {
    let all: Vec<_> = metadata.participants().collect();
    let is_object = |name: &str| {
        let identity = Identity::from_name(name);
        identity.is_unknown() || identity.designator.is_some()
    };
    let mut candidates: Vec<_> = all.iter().filter(|(_, name)| stations(name).is_known).collect();
    if candidates.is_empty() {
        candidates = all.iter().filter(|(_, name)| !is_object(name)).collect();
    }
    match (&candidates[..], all.len()) {
        ([(station, _)], ..=2) => {
            Ok((all.iter().map(|&(number, _)| number).find(|number| number != station).unwrap_or(""), station))
        }
        _ => Err("it has no PATH, so just one of two participants must be in the sensor file".into()),
    }
}

impl Route {
    pub fn of(metadata: &Metadata, stations: Stations) -> Result<Self, String> {
        metadata.choice("MODE", &[("SEQUENTIAL", ())])?;
        let name = |number: &str| metadata.text(&format!("PARTICIPANT_{number}"));
        let (first, object, receiver, path) = match metadata.text("PATH") {
            None if metadata.text("PATH_1").or(metadata.text("PATH_2")).is_some() => {
                return Err("PATH_1 and PATH_2 are of differenced data, which are not read".into());
            }
            None => {
                let (object, station) = ends(metadata, stations)?;
                let is_bistatic = name(station).is_some_and(|name| stations(name).is_bistatic);
                (None, object, station, if is_bistatic { Path::Bistatic } else { Path::Monostatic })
            }
            Some(text) => {
                let numbers: Vec<_> = text.split(',').map(str::trim).collect();
                if numbers.iter().any(|number| name(number).is_none()) {
                    return Err(format!("PATH = {} names no known participant", quoted(text)));
                }
                let is_known = |number| name(number).is_some_and(|name| stations(name).is_known);
                match numbers[..] {
                    [from, to] if is_known(from) && !is_known(to) => {
                        let (text, to) = (quoted(text), quoted(name(to).unwrap_or_default()));
                        return Err(format!(
                            "PATH = {text} is an uplink: it ends at {to}, which is not in the sensor file"
                        ));
                    }
                    [object, receiver] => (None, object, receiver, Path::Downlink),
                    [first, object, receiver] => {
                        let is_back = name(first).map(canonical) == name(receiver).map(canonical);
                        (Some(first), object, receiver, if is_back { Path::Monostatic } else { Path::Bistatic })
                    }
                    // Directions at the end of a relay are those of the last relay.
                    [_, _, .., object, receiver] => (None, object, receiver, Path::Relay),
                    _ => return Err(format!("PATH = {} has no receiver", quoted(text))),
                }
            }
        };
        let delay = |way: &str, number: &str| metadata.size(&format!("{way}_DELAY_{number}"), "s");
        let (start, through) = match path {
            Path::Downlink => (delay("TRANSMIT", object)?, 0.0),
            _ => {
                (delay("TRANSMIT", first.unwrap_or(receiver))?, delay("RECEIVE", object)? + delay("TRANSMIT", object)?)
            }
        };
        Ok(Self {
            receiver: name(receiver).unwrap_or_default().into(),
            object: name(object).unwrap_or_default().into(),
            transmitter: first.and_then(name).map(String::from),
            path,
            delays: [start, through, delay("RECEIVE", receiver)?],
        })
    }
}
