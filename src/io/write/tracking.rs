//! The CCSDS Tracking Data Message (503.0-B-2).

use std::io::{self, Write};
use std::sync::Arc;

use super::ccsds::{header, time, value};
use super::table::transmitter_name;
use crate::astro::Epoch;
use crate::io::{Identity, NamedTrack};
use crate::observe::Quantity::{Azimuth, Declination, Elevation, Frequency, Range, RangeRate, RightAscension};
use crate::observe::{GroundSensor, Observation};

const CONVENTION: &str =
    "RANGE is the whole path. DOPPLER is positive receding: one way if monostatic, else the whole path.";

/// The one name that a participant has. A bare number would pass for one of the catalogue.
fn participant(NamedTrack { id, object, .. }: &NamedTrack) -> String {
    let label = object.designator.as_ref().or(object.name.as_ref()).unwrap_or(id);
    match (object.number, Identity::from_name(label).number) {
        (Some(number), _) => number.to_string(),
        (None, Some(_)) => format!("TRACK {label}"),
        (None, None) => value(label),
    }
}

/// The segments of some observations that one sensor made in one way.
fn segments(out: &mut dyn Write, named: &NamedTrack, run: &[Observation<Arc<GroundSensor>>]) -> io::Result<()> {
    let (sensor, downlink) = (&run[0].observer, "MODE = SEQUENTIAL\nPATH = 2,1");
    let (name, signal) = (value(sensor.name()), sensor.signal());
    let (path, legs) = match (signal.is_one_way, sensor.is_bistatic()) {
        (true, _) => (downlink.into(), 1.0),
        (_, true) => {
            (format!("PARTICIPANT_3 = {}\nMODE = SEQUENTIAL\nPATH = 3,2,1", value(&transmitter_name(sensor))), 1.0)
        }
        _ => ("MODE = SEQUENTIAL\nPATH = 1,2,1".into(), 2.0),
    };
    let (tag, light) = if signal.is_tagged_at_transmission { ("TRANSMIT", &*path) } else { ("RECEIVE", downlink) };
    let interval = signal.interval.map(|interval| interval.as_secs_f64());
    let mean = interval.map(|seconds| format!("\nINTEGRATION_INTERVAL = {seconds:?}\nINTEGRATION_REF = MIDDLE"));
    let doppler = if mean.is_some() { "DOPPLER_INTEGRATED" } else { "DOPPLER_INSTANTANEOUS" };
    let optical = [(RightAscension, "ANGLE_1", 1.0), (Declination, "ANGLE_2", 1.0)];
    let radar =
        [(Azimuth, "ANGLE_1", 1.0), (Elevation, "ANGLE_2", 1.0), (Range, "RANGE", legs), (RangeRate, doppler, 1.0)];
    let mean = mean.unwrap_or_default();
    // The carrier is written as it leaves the object, so the turnaround ratio is 1.
    let (link, source) = match signal.is_coherent {
        true => (
            format!("{path}\nTURNAROUND_NUMERATOR = 1\nTURNAROUND_DENOMINATOR = 1"),
            if sensor.is_bistatic() { 3 } else { 1 },
        ),
        false => (downlink.into(), 2),
    };
    let sent = signal.carrier.map(|carrier| {
        let at = time(run[0].epoch);
        let ramp = (carrier.ramp != 0.0).then(|| format!("TRANSMIT_FREQ_RATE_{source} = {at} {}\n", carrier.ramp));
        format!("TRANSMIT_FREQ_{source} = {at} {}\n{}", carrier.hz, ramp.unwrap_or_default())
    });
    let radio = [(Frequency, "RECEIVE_FREQ_1", 1.0)];
    let kinds = [
        (&optical[..], format!("{light}\nTIMETAG_REF = {tag}\nANGLE_TYPE = RADEC\nREFERENCE_FRAME = GCRF"), None),
        (&radar[..], format!("{path}\nTIMETAG_REF = {tag}{mean}\nRANGE_UNITS = km\nANGLE_TYPE = AZEL"), None),
        (&radio[..], format!("{link}\nTIMETAG_REF = {tag}{mean}"), sent),
    ];
    let (id, object) = (value(&named.id), participant(named));
    for (keywords, metadata, sent) in kinds {
        let data = run.iter().flat_map(|observation| {
            keywords.iter().filter_map(move |&(quantity, keyword, factor)| {
                let number = observation.get(quantity)?.value / quantity.description()?.unit.size * factor;
                Some(format!("{keyword} = {} {number:.10}\n", time(observation.epoch)))
            })
        });
        let data: String = data.collect();
        if !data.is_empty() {
            writeln!(out, "META_START\nTRACK_ID = {id}\nTIME_SYSTEM = UTC")?;
            writeln!(out, "PARTICIPANT_1 = {name}\nPARTICIPANT_2 = {object}\n{metadata}\nMETA_STOP")?;
            writeln!(out, "DATA_START\n{}{data}DATA_STOP\n", sent.unwrap_or_default())?;
        }
    }
    Ok(())
}

/// A Tracking Data Message, with a segment for each track, sensor and kind of angle. Ranges are of
/// the whole path. Dopplers are one way, or for a bistatic radar of the whole path.
///
/// # Errors
/// Those of `out`.
pub fn tdm(out: &mut dyn Write, created: Epoch, tracks: &[NamedTrack]) -> io::Result<()> {
    header(out, "CCSDS_TDM_VERS = 2.0", &[CONVENTION.into()], created)?;
    let is_alike = |a: &GroundSensor, b: &GroundSensor| {
        (a.name(), a.signal(), a.is_bistatic()) == (b.name(), b.signal(), b.is_bistatic())
    };
    tracks.iter().try_for_each(|named| {
        let mut runs = named.track.observations().chunk_by(|a, b| is_alike(&a.observer, &b.observer));
        runs.try_for_each(|run| segments(out, named, run))
    })
}
