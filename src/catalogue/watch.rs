//! Whether an object is lost: unseen for longer than its own record makes likely.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};

use super::entry::{Entry, start_of};
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::FALSE_ALARM;
use crate::io::NamedTrack;
use crate::observe::{GroundSensor, Survey};

/// The record holds this many days.
const DAYS: usize = 60;
/// A sensor's working time is sampled no finer than this, s: less than a low pass lasts.
const SAMPLING: f64 = 180.0;

/// For each recent UTC day, by its modified Julian date, on which an object could have been seen: whether it was.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watch(BTreeMap<i32, bool>);

fn day_of(epoch: Epoch) -> i32 {
    epoch.mjd().floor() as i32
}

impl Watch {
    fn note(&mut self, day: i32, was_seen: bool) {
        *self.0.entry(day).or_default() |= was_seen;
        while self.0.len() > DAYS {
            self.0.pop_first();
        }
    }

    pub(super) fn see(&mut self, epoch: Epoch) {
        self.note(day_of(epoch), true);
    }

    /// Takes in the record of another entry of the same object.
    pub fn join(&mut self, other: &Self) {
        other.0.iter().for_each(|(&day, &was_seen)| self.note(day, was_seen));
    }

    /// The days missed since it was last seen, if so many in a row are improbable. Its chance of being seen on such a day
    /// is unknown, so the probability comes from the earlier days by Laplace's rule of succession.
    pub fn days_lost(&self) -> Option<usize> {
        let run = self.0.values().rev().take_while(|&&was_seen| !was_seen).count();
        let (earlier, seen) = (self.0.len() - run, self.0.values().filter(|&&was_seen| was_seen).count());
        let chance = (0..run).map(|k| (earlier - seen + k + 1) as f64 / (earlier + k + 2) as f64).product::<f64>();
        (chance < FALSE_ALARM).then_some(run)
    }
}

/// How a sensor that made a track watches the sky: a telescope is one that measured only angles.
pub(super) fn survey_of(is_telescope: bool) -> Survey {
    Survey { sun_below_deg: is_telescope.then_some(Survey::DARK_DEG), ..Survey::default() }
}

pub(crate) fn is_of_telescope(named: &NamedTrack) -> bool {
    named.track.observations().iter().flat_map(|seen| seen.measurements()).all(|own| own.quantity.is_angle())
}

/// The times at which sensors were at work, as their tracks show.
pub(super) struct Vigil<'a>(Vec<(Epoch, &'a GroundSensor, bool)>);

impl<'a> Vigil<'a> {
    pub fn new(tracks: impl Iterator<Item = &'a NamedTrack>) -> Self {
        let mut slots = HashMap::new();
        for named in tracks {
            let Some(first) = named.track.observations().first().filter(|own| own.observer.has_site()) else {
                continue;
            };
            let slot = (((first.epoch - Epoch::J2000) / SAMPLING) as i64, first.observer.name());
            slots.entry(slot).or_insert((first.epoch, &*first.observer, is_of_telescope(named)));
        }
        Self(slots.into_values().collect())
    }

    /// An entry's record, with the days on which it was in view of a working sensor that has seen it before.
    pub fn record(&self, entry: &Entry, all: &[NamedTrack]) -> Watch {
        let mut watch = entry.watch.clone();
        entry.tracks.iter().for_each(|&k| watch.see(start_of(&all[k])));
        let sensors: Vec<_> = entry.tracks.iter().filter_map(|&k| all[k].track.observations().first()).collect();
        let (nominal, from) = (entry.orbit.nominal(), entry.orbit.epoch());
        // A record that is full of misses would forget that the object was ever seen.
        for &(at, sensor, is_telescope) in self.0.iter().filter(|_| entry.watch.days_lost().is_none()) {
            if watch.0.contains_key(&day_of(at)) || sensors.iter().all(|own| own.observer.name() != sensor.name()) {
                continue;
            }
            let (survey, state) = (survey_of(is_telescope), StandIn::REAL.propagate(&nominal, from, at));
            if survey.sky(sensor, at).zip(state.ok()).is_some_and(|(sees, state)| sees(&state.position)) {
                watch.note(day_of(at), false);
            }
        }
        watch
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lost_after(record: &[bool]) -> Option<usize> {
        let mut watch = Watch((0..).zip(record.iter().copied()).collect());
        (100..150).find_map(|day| {
            watch.note(day, false);
            watch.days_lost()
        })
    }

    #[test]
    fn an_object_is_lost_the_sooner_the_more_surely_it_was_seen() {
        // After `s` days in a row, `m` misses have the probability `1 / C(s + m + 1, m)`: 1/1365, and 1/1287.
        assert_eq!(lost_after(&[true; 10]), Some(4));
        assert_eq!(lost_after(&[true; 4]), Some(8));
        assert!(lost_after(&[true, false, false, true, false, false, true]).is_some_and(|days| days > 20));
        assert_eq!(lost_after(&[]), None);
    }
}
