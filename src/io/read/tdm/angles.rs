//! The two angles of a segment, as directions (CCSDS 503.0-B-2, 3.5.4).

use super::metadata::Metadata;
use super::ranging::Datum;
use crate::astro::Epoch;
use crate::astro::vector::{direction, spherical_angles};
use crate::io::ccsds::frame::Frame;
use crate::io::error::quoted;
use crate::observe::Quantity;

/// Which two angles they are, and the frame of a right ascension.
fn kind(metadata: &Metadata) -> Result<([Quantity; 2], Frame), String> {
    let pairs = [("AZEL", Quantity::HORIZONTAL), ("RADEC", Quantity::OPTICAL)];
    let pair = metadata.choice("ANGLE_TYPE", &pairs)?.ok_or("there is no ANGLE_TYPE")?;
    let name = metadata.word("REFERENCE_FRAME").unwrap_or_default();
    match Frame::find(&name) {
        _ if pair == Quantity::HORIZONTAL => Ok((pair, Frame::Gcrf)),
        _ if name.is_empty() => Err("there is no REFERENCE_FRAME".into()),
        Some(frame @ (Frame::Gcrf | Frame::Eme2000 | Frame::OfDate(_))) => Ok((pair, frame)),
        _ => {
            Err(format!("REFERENCE_FRAME = {} is not read; ICRF, GCRF, EME2000, MOD, TOD and TEME are", quoted(&name)))
        }
    }
}

/// Brings a second angle within a quarter turn, and says whether it had passed over the pole.
fn fold(latitude: &mut f64) -> bool {
    if latitude.abs() > 180.0 {
        *latitude -= 360_f64.copysign(*latitude);
    }
    let is_over = latitude.abs() > 90.0;
    if is_over {
        *latitude = 180_f64.copysign(*latitude) - *latitude;
    }
    is_over
}

/// Whether the mount was over the pole at an instant, if the second angles around it agree.
fn is_over_at(epoch: Epoch, latitudes: &[Datum], over: &[bool]) -> Option<bool> {
    let next = latitudes.partition_point(|datum| datum.epoch < epoch);
    let is_same = latitudes.get(next).is_some_and(|datum| datum.epoch == epoch);
    let around = &over[if is_same { next } else { next.saturating_sub(1) }..over.len().min(next + 1)];
    (around.first() == around.last()).then(|| around.first() == Some(&true))
}

/// Corrects the angles, which are in time order, and says which they are.
pub(super) fn interpret(
    metadata: &Metadata,
    longitudes: &mut [Datum],
    latitudes: &mut [Datum],
) -> Result<[Quantity; 2], String> {
    let (pair, frame) = kind(metadata)?;
    for (data, keyword) in [(&mut *longitudes, "CORRECTION_ANGLE_1"), (&mut *latitudes, "CORRECTION_ANGLE_2")] {
        let correction = metadata.correction(keyword, "deg")?;
        if let Some(datum) = data.iter().find(|datum| datum.value.abs().max(correction.abs()) > 360.0) {
            return Err(format!(
                "on line {} the angle {} or its {keyword} is not within 360 deg",
                datum.line, datum.value
            ));
        }
        data.iter_mut().for_each(|datum| datum.value = (datum.value + correction) % 360.0);
    }
    let over: Vec<_> = latitudes.iter_mut().map(|datum| fold(&mut datum.value)).collect();
    for datum in longitudes.iter_mut() {
        let lone =
            || format!("on line {} ANGLE_1 has no ANGLE_2 to tell whether the mount had tipped over", datum.line);
        if is_over_at(datum.epoch, latitudes, &over).ok_or_else(lone)? {
            datum.value = (datum.value + 180.0) % 360.0;
        }
    }
    // EME2000 is 0.02 arcsec from the GCRF, and is taken as it.
    if let Frame::OfDate(from_gcrf) = frame {
        if !longitudes.iter().map(|datum| datum.epoch).eq(latitudes.iter().map(|datum| datum.epoch)) {
            return Err("a REFERENCE_FRAME of date needs both angles at each instant".into());
        }
        for (ra, dec) in longitudes.iter_mut().zip(latitudes) {
            let line = from_gcrf(ra.epoch).tr_mul(&direction(ra.value.to_radians(), dec.value.to_radians()));
            let (longitude, latitude) = spherical_angles(&line);
            (ra.value, dec.value) = (longitude.to_degrees().rem_euclid(360.0), latitude.to_degrees());
        }
    }
    Ok(pair)
}
