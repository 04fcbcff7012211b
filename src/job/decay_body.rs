//! The answer to when a set comes down, and its table.

use std::fmt::{self, Display, Formatter};

use serde::Serialize;

use super::table::{Table, number};
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::predict::ReentryTimes;

/// The probabilities whose times are listed. The first and the last bound the window.
const LEVELS: [f64; 7] = [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975];
/// The probability between those two.
const CONFIDENCE: f64 = 0.95;

/// When a set comes down. A time after the end of the search is `None`, and `null` in JSON.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DecayBody {
    /// The set's epoch, where the search begins.
    pub epoch: Epoch,
    /// The end of the search.
    pub until: Epoch,
    /// That the object is down by then.
    pub probability: f64,
    /// The median.
    pub time: Option<Epoch>,
    /// The start of the window.
    pub start: Option<Epoch>,
    /// Its end.
    pub end: Option<Epoch>,
    /// The probability that the window holds the true time.
    pub confidence: f64,
    /// In rising order.
    pub quantiles: Vec<Quantile>,
    /// The number of orbits that were followed.
    pub draws: usize,
    /// The same for each of the set's rivals.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rivals: Vec<Self>,
}

/// A time by which an object may be down.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Quantile {
    /// That it is.
    pub probability: f64,
    /// The time.
    pub time: Option<Epoch>,
}

impl DecayBody {
    pub(super) fn new(epoch: Epoch, times: &ReentryTimes, draws: usize) -> Self {
        let quantiles = LEVELS.map(|probability| Quantile { probability, time: times.quantile(probability) });
        let [first, .., last] = quantiles;
        Self {
            epoch,
            until: times.until(),
            probability: times.probability(),
            time: times.quantile(0.5),
            start: first.time,
            end: last.time,
            confidence: CONFIDENCE,
            quantiles: quantiles.into(),
            draws,
            rivals: Vec::new(),
        }
    }
}

fn to_the_minute(time: Epoch) -> String {
    format!("{:.16}Z", time.to_string())
}

impl Display for DecayBody {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let until = to_the_minute(self.until);
        match self.start.zip(self.end).map(|(start, end)| [start, end].map(to_the_minute)) {
            Some([start, end]) => writeln!(f, "comes down from {start} to {end}, with probability {}", self.confidence),
            None if self.probability == 0.0 => writeln!(f, "none of {} orbits comes down by {until}", self.draws),
            None => writeln!(f, "comes down by {until} with probability {:.2}; --days looks further", self.probability),
        }?;
        let mut table = Table::new(["down by", "days", "probability"]);
        for (time, probability) in self.quantiles.iter().filter_map(|own| Some((own.time?, own.probability))) {
            table.add([to_the_minute(time), number((time - self.epoch) / DAY, 2), number(probability, 3)]);
        }
        table.fmt(f)?;
        (1..).zip(&self.rivals).try_for_each(|(number, rival)| write!(f, "  or rival {number}: {rival}"))
    }
}
