//! The nominal frequency of each received one: a check of those that are stated, and the mean for those that are not.

use std::collections::HashMap;
use std::sync::Arc;

use super::NamedTrack;
use super::error::quoted;
use crate::estimate::median;
use crate::observe::{GroundSensor, Observation, Quantity};
use crate::sorting::Sorting;

/// A frequency is within this fraction of its carrier. That is a speed of 90 km/s, so most of it is for the offset.
const FARTHEST: f64 = 3e-4;
/// Tracks whose frequencies differ by less than this fraction may be of one transmitter: in a low orbit, the Doppler
/// shift spans 5 parts in 100,000.
const ONE_TRANSMITTER: f64 = 6e-5;

type Seen = Observation<Arc<GroundSensor>>;

/// The frequency of an observation whose sensor has no carrier.
fn untuned(seen: &Seen) -> Option<f64> {
    seen.get(Quantity::Frequency).filter(|m| seen.observer.lacks_carrier_for(m.quantity)).map(|m| m.value)
}

/// Drops a frequency that stands unchanged beside a track's other measurements, and says so. It is a radar's own.
pub(super) fn drop_constant(tracks: &mut [NamedTrack]) -> Option<String> {
    let mut first = None;
    for NamedTrack { id, track, .. } in tracks {
        let all = track.observations();
        let Some(hz) = all.iter().find_map(untuned) else { continue };
        if all.iter().all(|seen| untuned(seen).is_none_or(|own| own == hz && seen.measurements().len() > 1)) {
            let without = |seen: &Seen| {
                let rest =
                    seen.measurements().iter().filter(|m| m.quantity != Quantity::Frequency || untuned(seen).is_none());
                rest.fold(Observation::new(seen.epoch, seen.observer.clone()), |own, m| {
                    own.with(m.quantity, m.value, m.sigma())
                })
            };
            *track = all.iter().map(without).collect();
            first.get_or_insert_with(|| quoted(id).to_string());
        }
    }
    Some(format!("a frequency that never changes, as in track {}, is taken for a radar's own, and is not used", first?))
}

/// Why a track's frequencies cannot be of the carriers that are stated for them. A few blunders are no reason.
pub(super) fn check(NamedTrack { id, track, .. }: &NamedTrack) -> Result<(), String> {
    let pairs = track
        .observations()
        .iter()
        .filter_map(|seen| Some((seen.get(Quantity::Frequency)?.value, seen.observer.signal().carrier?.hz)));
    let far: Vec<_> = pairs.clone().filter(|(hz, carrier)| (hz / carrier - 1.0).abs() > FARTHEST).collect();
    match far.first().filter(|_| 2 * far.len() > pairs.count()) {
        Some((hz, carrier)) => Err(format!(
            "track {} is at {hz:.0} Hz, which no Doppler shift makes of its carrier of {carrier:.0} Hz: correct that carrier, or leave it out",
            quoted(id)
        )),
        None => Ok(()),
    }
}

/// Tunes each sensor that lacks a carrier to the mean of the tracks near its own track's frequency, and says so.
pub(super) fn assume(tracks: &mut [NamedTrack]) -> Option<String> {
    let middle = |named: &NamedTrack| median(named.track.observations().iter().filter_map(untuned).collect());
    let mut rest: Vec<_> = tracks.iter().map(middle).enumerate().filter(|&(_, hz)| hz > 0.0).collect();
    rest.order_by_number(|&(_, hz)| hz);
    let mut means = Vec::new();
    while let Some(&(_, lowest)) = rest.first() {
        let near: Vec<_> =
            rest.drain(..rest.partition_point(|&(_, hz)| hz < lowest * (1.0 + ONE_TRANSMITTER))).collect();
        let mean = (near.iter().map(|(_, hz)| hz).sum::<f64>() / near.len() as f64).round();
        for (k, _) in near {
            let mut sensors = HashMap::new();
            let tune = |seen: &Seen| {
                let mut own = seen.clone();
                if untuned(seen).is_some() {
                    let tuned = || Arc::new(GroundSensor::clone(&seen.observer).tuned_to(mean));
                    own.observer = sensors.entry(Arc::as_ptr(&seen.observer)).or_insert_with(tuned).clone();
                }
                own
            };
            tracks[k].track = tracks[k].track.observations().iter().map(tune).collect();
        }
        means.push(mean);
    }
    let others = if means.len() > 1 { format!(", and {} others", means.len() - 1) } else { String::new() };
    Some(format!("where there is no carrier_hz, the mean frequency serves: {} Hz{others}", means.first()?))
}
