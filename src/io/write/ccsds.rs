//! CCSDS messages in keyword = value notation: OPM and OEM (502.0-B-3) and TDM (503.0-B-2).

use std::io::{self, Write};

use nalgebra::Matrix6;

use crate::astro::{Epoch, State};
use crate::io::NamedTrack;
use crate::io::ccsds::{COMPONENTS, COVARIANCE};
use crate::io::columns::{AZ, COLUMNS, RA, RANGE, RATE};

/// A name as the printable ASCII on one line that the standards allow.
fn value(name: &str) -> String {
    let plain: String = name
        .trim()
        .chars()
        .take(200)
        .map(|c| if c == ' ' || (c.is_ascii_graphic() && !"[]".contains(c)) { c } else { '_' })
        .collect();
    if plain.is_empty() { "UNKNOWN".into() } else { plain }
}

fn time(epoch: Epoch) -> String {
    epoch.to_string().replace('Z', "")
}

fn header(out: &mut dyn Write, version: &str, comments: &[String], created: Epoch) -> io::Result<()> {
    writeln!(out, "{version}")?;
    comments.iter().try_for_each(|comment| writeln!(out, "COMMENT {}", value(comment)))?;
    writeln!(out, "CREATION_DATE = {}\nORIGINATOR = ORBITSET\n", time(created))
}

fn orbit_metadata(out: &mut dyn Write, object: &str) -> io::Result<()> {
    writeln!(
        out,
        "OBJECT_NAME = {}\nOBJECT_ID = UNKNOWN\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC",
        value(object)
    )
}

/// An Orbit Parameter Message: a state and its covariance, with some comments.
pub fn opm(
    out: &mut dyn Write,
    object: &str,
    comments: &[String],
    created: Epoch,
    (epoch, state): (Epoch, &State),
    covariance: &Matrix6<f64>,
) -> io::Result<()> {
    header(out, "CCSDS_OPM_VERS = 3.0", comments, created)?;
    orbit_metadata(out, object)?;
    writeln!(out, "\nEPOCH = {}", time(epoch))?;
    COMPONENTS.iter().zip(state.to_array()).try_for_each(|(name, x)| writeln!(out, "{name} = {x:.15e}"))?;
    writeln!(out, "\nCOV_REF_FRAME = GCRF")?;
    COVARIANCE.iter().try_for_each(|(keyword, place)| writeln!(out, "{keyword} = {:.15e}", covariance[*place]))
}

/// An Orbit Ephemeris Message: states in time order, with some comments.
pub fn oem(
    out: &mut dyn Write,
    object: &str,
    comments: &[String],
    created: Epoch,
    states: &[(Epoch, State)],
) -> io::Result<()> {
    let (first, last) =
        states.first().zip(states.last()).ok_or_else(|| io::Error::other("an ephemeris needs a state"))?;
    header(out, "CCSDS_OEM_VERS = 3.0", comments, created)?;
    writeln!(out, "META_START")?;
    orbit_metadata(out, object)?;
    writeln!(out, "START_TIME = {}\nSTOP_TIME = {}\nMETA_STOP\n", time(first.0), time(last.0))?;
    states.iter().try_for_each(|(epoch, state)| {
        let [x, y, z, vx, vy, vz] = state.to_array();
        writeln!(out, "{} {x:.7} {y:.7} {z:.7} {vx:.10} {vy:.10} {vz:.10}", time(*epoch))
    })
}

/// A Tracking Data Message, with a segment for each track, sensor and kind of angle. Ranges are of
/// the round trip. Dopplers are one way, or for a bistatic radar of the whole path.
pub fn tdm(out: &mut dyn Write, created: Epoch, tracks: &[NamedTrack]) -> io::Result<()> {
    let convention =
        "RANGE is the whole path. DOPPLER is positive receding: one way if monostatic, else the whole path.";
    header(out, "CCSDS_TDM_VERS = 2.0", &[convention.into()], created)?;
    for NamedTrack { id, track, .. } in tracks {
        for run in track.observations().chunk_by(|a, b| a.observer.name() == b.observer.name()) {
            let sensor = &run[0].observer;
            let (name, legs) = (value(sensor.name()), if sensor.is_bistatic() { 1.0 } else { 2.0 });
            let two_way = if sensor.is_bistatic() {
                format!("PARTICIPANT_3 = {name} TRANSMITTER\nMODE = SEQUENTIAL\nPATH = 3,2,1")
            } else {
                "MODE = SEQUENTIAL\nPATH = 1,2,1".into()
            };
            let optical = [(RA, "ANGLE_1", 1.0), (RA + 1, "ANGLE_2", 1.0)];
            let radar = [
                (AZ, "ANGLE_1", 1.0),
                (AZ + 1, "ANGLE_2", 1.0),
                (RANGE, "RANGE", legs),
                (RATE, "DOPPLER_INSTANTANEOUS", 1.0),
            ];
            let kinds = [
                (
                    &optical[..],
                    "MODE = SEQUENTIAL\nPATH = 2,1\nTIMETAG_REF = RECEIVE\nANGLE_TYPE = RADEC\nREFERENCE_FRAME = GCRF"
                        .into(),
                ),
                (&radar[..], two_way + "\nTIMETAG_REF = RECEIVE\nRANGE_UNITS = km\nANGLE_TYPE = AZEL"),
            ];
            for (keywords, metadata) in kinds {
                let data = run.iter().flat_map(|observation| {
                    keywords.iter().filter_map(move |&(k, keyword, factor)| {
                        let number = observation.get(COLUMNS[k].quantity)?.value / COLUMNS[k].value.1 * factor;
                        Some(format!("{keyword} = {} {number:.10}\n", time(observation.epoch)))
                    })
                });
                let (data, id): (String, _) = (data.collect(), value(id));
                if !data.is_empty() {
                    writeln!(
                        out,
                        "META_START\nTRACK_ID = {id}\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = {name}\nPARTICIPANT_2 = {id}\n{metadata}\nMETA_STOP"
                    )?;
                    writeln!(out, "DATA_START\n{data}DATA_STOP\n")?;
                }
            }
        }
    }
    Ok(())
}
