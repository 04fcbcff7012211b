//! The clock records of a file (CCSDS 503.0-B-2, 3.5.6), which the recipient is to apply.

use std::collections::BTreeMap;

use super::ranging::Datum;
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::io::error::quoted;
use crate::io::read::Sink;
use crate::io::spelling::canonical;
use crate::sorting::Sorting;

#[derive(Default)]
struct Clock {
    /// The true time less the clock's, and its rate, in time order.
    biases: Vec<Datum>,
    drifts: Vec<Datum>,
    /// The largest offset against something that is no time scale, s.
    unplaced: f64,
}

#[derive(Default)]
pub(super) struct Clocks {
    /// By the canonical names of their stations.
    by_name: BTreeMap<String, Clock>,
    /// The largest offset of a clock that is no station's, s.
    stray: f64,
}

/// A drift counts as the offset that it makes in a day.
fn largest_offset(biases: &[Datum], drifts: &[Datum]) -> f64 {
    let drifted = drifts.iter().map(|drift| drift.value * DAY);
    biases.iter().map(|bias| bias.value).chain(drifted).fold(0.0, |a: f64, b| a.max(b.abs()))
}

fn latest(data: &[Datum], epoch: Epoch) -> Option<&Datum> {
    data.get(data.partition_point(|datum| datum.epoch <= epoch).saturating_sub(1))
}

impl Clocks {
    /// Records of the second clock less the first. `scale` is the time system of the tags.
    pub fn add(&mut self, [first, second]: [&str; 2], scale: &str, biases: &[Datum], drifts: &[Datum]) {
        let (first, second) = (canonical(first), canonical(second));
        let (station, sign) = match [&first, &second].map(|name| name == scale || name == "UTC") {
            [false, true] => (first, 1.0),
            [true, false] => (second, -1.0),
            _ => {
                let largest = largest_offset(biases, drifts);
                for name in [first, second] {
                    let clock = self.by_name.entry(name).or_default();
                    clock.unplaced = clock.unplaced.max(largest);
                }
                return;
            }
        };
        let clock = self.by_name.entry(station).or_default();
        let signed = |datum: &Datum| Datum { value: sign * datum.value, ..*datum };
        clock.biases.extend(biases.iter().map(signed));
        clock.drifts.extend(drifts.iter().map(signed));
    }

    /// To be called once all are added. Clocks that are no participant's are refused.
    pub fn settle(&mut self, is_participant: impl Fn(&str) -> bool, sink: &mut Sink) {
        for (name, clock) in &mut self.by_name {
            [&mut clock.biases, &mut clock.drifts].into_iter().for_each(|data| data.order_by_key(|datum| datum.epoch));
            if let Some(first) = clock.biases.first().or(clock.drifts.first()).filter(|_| !is_participant(name)) {
                let cause = "is not applied: no station has that name";
                sink.refuse(first.line, format!("the CLOCK_BIAS or CLOCK_DRIFT of {} {cause}", quoted(name)));
                self.stray = self.stray.max(largest_offset(&clock.biases, &clock.drifts));
            }
        }
    }

    /// How far a station's clock may be off, if it goes under another name, s.
    pub fn stray_for(&self, station: &str) -> f64 {
        if self.by_name.contains_key(&canonical(station)) { 0.0 } else { self.stray }
    }

    /// How far a station's clock is known to be off, but not against what, s.
    pub fn unplaced(&self, station: &str) -> f64 {
        self.by_name.get(&canonical(station)).map_or(0.0, |clock| clock.unplaced)
    }

    /// What is to be added to a station's time at each instant, and the rate of that.
    pub fn of(&self, station: &str) -> impl Fn(Epoch) -> (f64, f64) + use<'_> {
        let clock = self.by_name.get(&canonical(station));
        move |epoch| {
            let Some(clock) = clock else { return (0.0, 0.0) };
            let (bias, drift) = (latest(&clock.biases, epoch), latest(&clock.drifts, epoch));
            let (rate, since) = (drift.map_or(0.0, |drift| drift.value), bias.or(clock.drifts.first()));
            (bias.map_or(0.0, |bias| bias.value) + since.map_or(0.0, |since| rate * (epoch - since.epoch)), rate)
        }
    }
}
