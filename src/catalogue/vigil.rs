//! The days on which an object could have been seen.

use std::collections::HashMap;

use super::entry::{Entry, is_of_telescope, start_of};
use super::watch::Watch;
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, StandIn};
use crate::io::NamedTrack;
use crate::observe::{GroundSensor, Survey};

/// A sensor's working time is sampled no finer than this, s: less than a low pass lasts.
const SAMPLING: f64 = 180.0;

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
        entry.tracks.iter().for_each(|&k| watch.record(start_of(&all[k]), true));
        let sensors: Vec<_> = entry.tracks.iter().filter_map(|&k| all[k].track.observations().first()).collect();
        let (nominal, from) = (entry.orbit.nominal(), entry.orbit.epoch());
        // A record that is full of misses would forget that the object was ever seen.
        for &(at, sensor, is_telescope) in self.0.iter().filter(|_| entry.watch.days_lost().is_none()) {
            if watch.has_day_of(at) || sensors.iter().all(|own| own.observer.name() != sensor.name()) {
                continue;
            }
            let survey = Survey { sun_below_deg: is_telescope.then_some(Survey::DARK_DEG), ..Survey::default() };
            let state = StandIn::REAL.propagate(&nominal, from, at);
            if survey.sky(sensor, at).zip(state.ok()).is_some_and(|(sees, state)| sees(&state.position)) {
                watch.record(at, false);
            }
        }
        watch
    }
}
