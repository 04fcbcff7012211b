//! Whether an object is lost: unseen for longer than its own record makes likely.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[cfg(feature = "catalogue")]
use crate::{astro::Epoch, estimate::FALSE_ALARM};

/// The record holds this many days.
const DAYS: usize = 60;

/// For each recent UTC day, by its modified Julian date, on which an object could have been seen: whether it was.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watch(BTreeMap<i32, bool>);

#[cfg(feature = "catalogue")]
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

    /// Notes that it could have been seen at a time, and whether it was.
    #[cfg(feature = "catalogue")]
    pub(super) fn record(&mut self, epoch: Epoch, was_seen: bool) {
        self.note(day_of(epoch), was_seen);
    }

    #[cfg(feature = "catalogue")]
    pub(super) fn has_day_of(&self, epoch: Epoch) -> bool {
        self.0.contains_key(&day_of(epoch))
    }

    /// Takes in the record of another entry of the same object.
    pub fn join(&mut self, other: &Self) {
        other.0.iter().for_each(|(&day, &was_seen)| self.note(day, was_seen));
    }

    /// The days missed since it was last seen, if so many in a row are improbable. Its chance of being seen on such a day
    /// is unknown, so the probability comes from the earlier days by Laplace's rule of succession.
    #[cfg(feature = "catalogue")]
    pub fn days_lost(&self) -> Option<usize> {
        let run = self.0.values().rev().take_while(|&&was_seen| !was_seen).count();
        let (earlier, seen) = (self.0.len() - run, self.0.values().filter(|&&was_seen| was_seen).count());
        let chance = (0..run).map(|k| (earlier - seen + k + 1) as f64 / (earlier + k + 2) as f64).product::<f64>();
        (chance < FALSE_ALARM).then_some(run)
    }
}

#[cfg(all(test, feature = "catalogue"))]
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
