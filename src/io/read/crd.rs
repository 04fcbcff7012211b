//! Laser ranges in the ILRS Consolidated Ranging Data format, versions 1 and 2.

use std::collections::HashMap;

use super::air::{Air, WeatherLog};
use super::{Belonging, Record, Release, Sink};
use crate::astro::Epoch;
use crate::astro::constants::{DAY, LIGHT_SPEED};
use crate::io::budget::Budget;
use crate::io::columns::{USUAL_WAVELENGTH, WAVELENGTH, check_air, check_value};
use crate::io::error::{Fault, quoted};
use crate::io::identity::{Identity, ilrs_designator};
use crate::io::text::Lines;
use crate::io::words::Words;
use crate::observe::Quantity;

/// How far outside the times in its H4 a pass's record may be, s. Stations round them, or give those
/// of the schedule; further out, the record's day is in doubt.
const MARGIN: f64 = 3600.0;

/// Six fields of H4, from the year to the second.
fn instant(h4: &Words, first: usize, name: &str) -> Result<Epoch, String> {
    let part = |k: usize| h4.number::<u32>(first + k, name);
    Epoch::from_utc(h4.number(first, name)?, part(1)?, part(2)?, part(3)?, part(4)?, h4.number(first + 5, name)?)
        .map_err(|cause| format!("the {name} in H4: {cause}"))
}

pub(super) fn is_header(line: &str) -> bool {
    let words = Words::new(line);
    words[0].eq_ignore_ascii_case("H1") && words[1].eq_ignore_ascii_case("CRD")
}

fn version(h1: &Words) -> Result<u32, String> {
    match h1.number(2, "version")? {
        _ if !h1[1].eq_ignore_ascii_case("CRD") => Err(format!("H1 names the format {}, not CRD", quoted(&h1[1]))),
        version @ (1 | 2) => Ok(version),
        other => Err(format!("CRD version {other} is not read; 1 and 2 are")),
    }
}

/// The number of the station's pad.
fn station(h2: &Words) -> Result<String, String> {
    let pad: u16 = h2.number(2, "pad number")?;
    match h2.number::<i32>(5, "time scale")? {
        // As kept by the USNO, GPS, the BIPM, or the station itself.
        3 | 4 | 7 | 10.. => Ok(format!("{pad:04}")),
        other => Err(format!("the time scale {other} in H2 is not read; 3, 4, 7 and those from 10 on are UTC")),
    }
}

#[derive(Clone)]
struct Target {
    identity: Identity,
    /// It answers a pulse with its own, after a delay.
    is_transponder: bool,
}

impl Target {
    fn new(h3: &Words, version: u32) -> Result<Self, String> {
        let class: i32 = h3.number(6, "target type")?;
        // Version 1 has a type for the Moon, and version 2 a location that may be unknown.
        if class == 2 || (version > 1 && h3[7].parse().is_ok_and(|location: i32| location > 1)) {
            return Err("the target in H3 is on the Moon or beyond, not in Earth orbit".into());
        }
        if class == 4 {
            return Err("the target in H3 is an asynchronous transponder".into());
        }
        let is_given = |name: &&str| !["na", "-1"].iter().any(|absent| name.eq_ignore_ascii_case(absent));
        let identity = Identity {
            name: Some(&h3[1]).filter(is_given).and_then(|name| Identity::from_name(name).name),
            number: Identity::from_number(&h3[4]).and_then(|own| own.number),
            designator: ilrs_designator(&h3[2]),
        };
        Ok(Self { identity, is_transponder: class == 3 })
    }
}

/// The last H1, H2 and H3, or why they cannot be used.
struct Headers {
    version: Result<u32, String>,
    station: Result<String, String>,
    target: Result<Target, String>,
    /// Of each configuration, from the C0 records.
    wavelengths: HashMap<String, f64>,
}

impl Headers {
    fn new(version: Result<u32, String>) -> Self {
        Self {
            version,
            station: Err("no H2 names its station".into()),
            target: Err("no H3 names its target".into()),
            wavelengths: HashMap::new(),
        }
    }
}

/// A session, from H4 to H8.
struct Pass {
    track: String,
    sensor: String,
    object: Identity,
    start: Epoch,
    end: Epoch,
    /// Those that begin the day before the start, its own day and the next.
    midnights: Vec<Epoch>,
    is_air_removed: bool,
    is_to_centre_of_mass: bool,
    release: Release,
    /// These wait for the end of the pass, since its weather may come last.
    shots: Vec<Shot>,
    weather: WeatherLog,
}

/// A full-rate range or a normal point.
struct Shot {
    line: usize,
    epoch: Epoch,
    range: f64,
    wavelength: Option<f64>,
}

impl Pass {
    fn new(h4: &Words, headers: &Headers, sink: &mut Sink) -> Result<Self, String> {
        headers.version.clone()?;
        let (sensor, target) = (headers.station.clone()?, headers.target.clone()?);
        let start = instant(h4, 2, "start")?;
        match h4.number::<i32>(20, "range type")? {
            // In a mixed pass each record's epoch event tells.
            2 | 4 => {}
            0 => return Err("range type 0 has transmit times and no ranges".into()),
            1 => return Err("range type 1 is one-way, and only two-way ranges are read".into()),
            3 => return Err("range type 3 has receive times and no ranges".into()),
            other => return Err(format!("range type {other} is not known")),
        }
        if !h4.flag(18, "station delay flag")? {
            return Err("H4 says that the station's system delay is not applied".into());
        }
        if target.is_transponder && !h4.flag(19, "spacecraft delay flag")? {
            return Err("H4 says that the transponder's system delay is not applied".into());
        }
        let is_air_removed = h4.flag(15, "troposphere flag")?;
        let air = ["the troposphere's delay is not taken off", "the station has taken off the troposphere's delay"]
            [usize::from(is_air_removed)];
        let is_to_centre_of_mass = h4.flag(16, "centre of mass flag")?;
        let centre = ["are to the reflectors, not the centre of mass", "are to the centre of mass"]
            [usize::from(is_to_centre_of_mass)];
        // A release that is not known is the first.
        let release = Release {
            kind: h4.number(1, "data type").unwrap_or(0),
            number: h4.number(14, "data release").unwrap_or(0).max(0),
        };

        let Identity { name, number, designator } = &target.identity;
        let object = name.clone().or_else(|| designator.clone()).or_else(|| number.map(|number| number.to_string()));
        let stamp = start.to_string().replace(['-', ':'], "");
        let track = format!("{}-{sensor}-{}", object.as_deref().unwrap_or("pass"), &stamp[..15]);
        match h4.number::<i32>(21, "data quality alert")? {
            0 => {}
            1 => sink.remark(format_args!("{}: H4's data quality alert calls it suspect", track.escape_debug())),
            other => return Err(format!("H4's data quality alert {other} marks it as poor or unknown")),
        }
        sink.remark(format_args!("laser ranges {centre}, and {air}"));

        let midnights =
            [-1.0, 0.0, 1.0].into_iter().flat_map(|day| Epoch::from_mjd(start.mjd().floor() + day)).collect();
        // The end may be unknown, but a pass lasts under a day.
        let end = instant(h4, 8, "end").ok().filter(|&end| end >= start).unwrap_or(start + DAY);
        Ok(Self {
            track,
            sensor,
            object: target.identity,
            start,
            end,
            midnights,
            is_air_removed,
            is_to_centre_of_mass,
            release,
            shots: Vec::new(),
            weather: WeatherLog::default(),
        })
    }

    /// The instant of some seconds of the day, which start anew at midnight.
    fn instant(&self, seconds: f64) -> Result<Epoch, String> {
        // Some stations count on.
        if !(0.0..2.0 * DAY).contains(&seconds) {
            return Err(format!("{seconds} are no seconds of a day"));
        }
        let span = self.start + -MARGIN..=self.end + MARGIN;
        (self.midnights.iter().map(|&midnight| midnight + seconds).find(|epoch| span.contains(epoch)))
            .ok_or_else(|| format!("second {seconds} of the day is outside the pass that H4 gives"))
    }

    /// Records 10 and 11 begin alike.
    fn add_shot(&mut self, line: usize, fields: &Words, headers: &Headers) -> Result<(), String> {
        // The share of the flight that is still to come at the tag.
        let ahead = match fields.number::<i32>(4, "epoch event")? {
            0 => 0.0,
            1 => 0.5,
            2 => 1.0,
            event @ 3..=6 => return Err(format!("epoch event {event} is one-way, and only two-way ranges are read")),
            other => return Err(format!("epoch event {other} is not known")),
        };
        let flight: f64 = fields.number(2, "time of flight")?;
        let range = check_value(Quantity::Range, flight * LIGHT_SPEED / 2.0)
            .map_err(|_| format!("{} s is no time of flight", quoted(&fields[2])))?;
        let epoch = self.instant(fields.number(1, "seconds of the day")?)? + ahead * flight;
        self.shots.push(Shot { line, epoch, range, wavelength: headers.wavelengths.get(&fields[3]).copied() });
        Ok(())
    }

    fn add_weather(&mut self, fields: &Words, sink: &mut Sink) {
        let epoch = fields.number(1, "seconds of the day").and_then(|seconds| self.instant(seconds));
        let Ok(epoch) = epoch else { return sink.remark("weather from outside its pass is not used") };
        for kind in 0..3 {
            let added = self.weather.add(kind, epoch, fields[2 + kind].parse().unwrap_or(f64::NAN));
            added.unwrap_or_else(|remark| sink.remark(remark));
        }
    }

    fn emit(mut self, sink: &mut Sink) -> Result<(), Fault> {
        self.weather.sort();
        if self.shots.iter().any(|shot| shot.wavelength.is_none()) {
            sink.remark(format_args!("ranges whose configuration has no C0 are taken to be of {USUAL_WAVELENGTH} nm"));
        }
        self.shots.iter().try_for_each(|shot| {
            let mut record = Record::new(shot.epoch, Belonging::Track(&self.track), Some(&self.sensor));
            (record.values[Quantity::Range], record.object) = (Some(shot.range), self.object.clone());
            record.setup.air = Air { is_removed: self.is_air_removed, ..self.weather.at(shot.epoch) };
            record.setup.air.values[WAVELENGTH] = shot.wavelength.or(Some(USUAL_WAVELENGTH));
            (record.setup.is_to_centre_of_mass, record.release) = (self.is_to_centre_of_mass, Some(self.release));
            record.scope = format!("release {}", self.release.number);
            sink.push(shot.line, &record)
        })
    }
}

/// Where in a file the reader is.
enum Place {
    Between,
    Within(Box<Pass>),
    /// In a pass that is refused as a whole.
    Refused,
}

impl Place {
    fn leave(&mut self, sink: &mut Sink) -> Result<(), Fault> {
        if let Self::Within(pass) = std::mem::replace(self, Self::Between) { pass.emit(sink) } else { Ok(()) }
    }
}

pub(super) fn read(lines: Lines, sink: &mut Sink) -> Result<(), Fault> {
    let (mut headers, mut place) = (Headers::new(Err("no H1 gives its version".into())), Place::Between);
    let (mut noise, mut angles, mut budget) = (0_usize, 0_usize, Budget::default());
    lines.for_each(|number, text| {
        let fields = Words::new(text);
        let name = fields[0].to_ascii_uppercase();
        if matches!(name.as_str(), "H1" | "H2" | "H3" | "H4" | "H8" | "H9") {
            place.leave(sink)?;
        }
        // Ranges and weather wait for the end of their pass.
        budget.keep(size_of::<Shot>() + if name == "C0" { 2 * text.len() } else { 0 })?;
        match name.as_bytes() {
            b"H1" => headers = Headers::new(version(&fields)),
            b"H2" => headers.station = station(&fields),
            b"H3" => headers.target = headers.version.clone().and_then(|version| Target::new(&fields, version)),
            b"H4" => {
                place =
                    Pass::new(&fields, &headers, sink).map(|pass| Place::Within(pass.into())).unwrap_or_else(|cause| {
                        sink.refuse(number, format!("the pass is refused: {cause}"));
                        Place::Refused
                    });
            }
            b"10" | b"11" => match &mut place {
                Place::Between => sink.refuse(number, "this range is in no pass: an H4 must come before it"),
                Place::Refused => {}
                // The filter flag.
                Place::Within(_) if name == "10" && fields[5].parse() == Ok(1) => noise += 1,
                Place::Within(pass) => {
                    pass.add_shot(number, &fields, &headers).unwrap_or_else(|cause| sink.refuse(number, cause))
                }
            },
            b"20" => {
                if let Place::Within(pass) = &mut place {
                    pass.add_weather(&fields, sink);
                }
            }
            b"C0" => {
                let wavelength = fields.number(2, "wavelength").and_then(|nm| check_air(WAVELENGTH, nm));
                headers.wavelengths.extend(wavelength.ok().map(|nm| (fields[3].into(), nm)));
            }
            b"30" => angles += 1,
            // Predictions, equipment, supplements, calibrations, statistics and users' own records.
            b"" | b"H5" | b"H8" | b"H9" | b"12" | b"21" | b"40" | b"41" | b"42" | b"50" | b"60" => {}
            [b'C' | b'9', b'0'..=b'9'] | [b'0', b'0', ..] => {}
            _ => sink.refuse(number, format!("{} is no CRD record", quoted(&fields[0]))),
        }
        Ok(())
    })?;
    if noise > 0 {
        sink.remark(format_args!("{noise} ranges whose filter flag marks them as noise are left out"));
    }
    if angles > 0 {
        sink.remark(format_args!("{angles} angles (record 30) are not used: they tell where the mount pointed"));
    }
    if matches!(place, Place::Within(_)) {
        sink.remark("the last pass has no H8: the file may be cut short");
    }
    place.leave(sink)
}
