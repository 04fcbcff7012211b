//! The clock records of a message (CCSDS 503.0-B-2, 3.5.6), which the recipient is to apply.

use std::collections::HashMap;

use super::ranging::Datum;
use crate::astro::Epoch;
use crate::io::spelling::canonical;

#[derive(Default)]
struct Clock {
    /// The true time less the clock's, and its rate, in time order.
    biases: Vec<Datum>,
    drifts: Vec<Datum>,
    /// The largest offset against something that is no time scale, s.
    unplaced: f64,
}

/// By the canonical names of their stations.
#[derive(Default)]
pub(super) struct Clocks(HashMap<String, Clock>);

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
                let drifted = drifts.iter().map(|drift| drift.value * crate::astro::constants::DAY);
                let largest = biases.iter().map(|bias| bias.value).chain(drifted).fold(0.0, |a: f64, b| a.max(b.abs()));
                for name in [first, second] {
                    let clock = self.0.entry(name).or_default();
                    clock.unplaced = clock.unplaced.max(largest);
                }
                return;
            }
        };
        let clock = self.0.entry(station).or_default();
        let signed = |datum: &Datum| Datum { value: sign * datum.value, ..*datum };
        clock.biases.extend(biases.iter().map(signed));
        clock.drifts.extend(drifts.iter().map(signed));
    }

    /// To be called once all are added.
    pub fn sort(&mut self) {
        for data in self.0.values_mut().flat_map(|clock| [&mut clock.biases, &mut clock.drifts]) {
            data.sort_by_key(|datum| datum.epoch);
        }
    }

    /// How far a station's clock is known to be off, but not against what, s.
    pub fn unplaced(&self, station: &str) -> f64 {
        self.0.get(&canonical(station)).map_or(0.0, |clock| clock.unplaced)
    }

    /// What is to be added to a station's time at each instant, and the rate of that.
    pub fn of(&self, station: &str) -> impl Fn(Epoch) -> (f64, f64) + use<'_> {
        let clock = self.0.get(&canonical(station));
        move |epoch| {
            let Some(clock) = clock else { return (0.0, 0.0) };
            let (bias, drift) = (latest(&clock.biases, epoch), latest(&clock.drifts, epoch));
            let (rate, since) = (drift.map_or(0.0, |drift| drift.value), bias.or(clock.drifts.first()));
            (bias.map_or(0.0, |bias| bias.value) + since.map_or(0.0, |since| rate * (epoch - since.epoch)), rate)
        }
    }
}
