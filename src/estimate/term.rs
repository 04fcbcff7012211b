//! One term of the [model of a transmitter](super::transmitter): its prior, and what it adds to which measurements.

use std::sync::Arc;

use crate::astro::Epoch;
use crate::astro::constants::LIGHT_SPEED;
use crate::observe::{AnySensor, Measurement, Observation, Observer, Quantity};
use crate::sorting::Sorting;

/// The duration of a low orbit's pass, s. A bend grows as the power 1.5 of the duration, as if the drift made a random walk.
const USUAL_PASS: f64 = 600.0;
/// Carriers that differ by less than this fraction are one transmitter's.
const SAME_CARRIER: f64 = 1e-6;

/// What a term stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// The transmitter's mean frequency, less its carrier.
    Offset,
    /// One pass's frequency, less that mean.
    Step,
    /// The mean drift within a pass. It need not add up from one pass to the next, since it follows the temperature
    /// around the orbit.
    Drift,
    /// One pass's drift, less that mean.
    DriftStep,
    /// How one pass's frequency departs from a straight line: a multiple of Legendre's polynomial of degree 2 or 3 over the
    /// pass. An orbit can mimic that, so it does not show in the residuals of few passes.
    Bend,
    /// The error of one station's own oscillator.
    Receiver,
}

impl Kind {
    /// The prior sigma as a fraction of the carrier; for a drift, in each second; for a bend, over a [`USUAL_PASS`].
    pub fn sigma(self) -> f64 {
        match self {
            // The mean frequency of part of a pass may stand for the carrier, and is up to 25 ppm off.
            Self::Offset => 5e-5,
            Self::Step | Self::Receiver => 3e-6,
            Self::Drift => 4e-9,
            Self::DriftStep => 2e-9,
            Self::Bend => 1e-7,
        }
    }
}

/// The sigmas of a frequency's drift in a second, and of its departure from a straight line within a pass of so many
/// seconds, as fractions of the carrier.
#[cfg(feature = "job")]
pub(crate) fn wander(seconds: f64) -> [f64; 2] {
    [Kind::Drift.sigma().hypot(Kind::DriftStep.sigma()), Kind::Bend.sigma() * (seconds / USUAL_PASS).powf(1.5)]
}

/// One term of one transmitter.
#[derive(Clone)]
pub(crate) struct Term {
    pub kind: Kind,
    /// Of its polynomial in time.
    pub(super) degree: u8,
    pub(super) channel: Channel,
    /// The first and the last time tag of each pass that it acts in.
    pub(super) passes: Arc<[[Epoch; 2]]>,
}

impl Term {
    /// From the first time tag that it acts on to the last.
    pub(super) fn span(&self) -> [Epoch; 2] {
        [self.passes[0][0], self.passes[self.passes.len() - 1][1]]
    }

    /// What one unit of it adds to the frequency at an instant.
    pub(super) fn factor(&self, epoch: Epoch) -> f64 {
        let [first, last] = self.span();
        let seconds = || since_middle(&self.passes, epoch);
        let bend = |legendre: fn(f64) -> f64| {
            if last > first {
                legendre(2.0 * seconds() / (last - first)) * ((last - first) / USUAL_PASS).powf(1.5)
            } else {
                0.0
            }
        };
        match self.degree {
            0 => 1.0,
            1 => seconds(),
            2 => bend(|x| 1.5 * x * x - 0.5),
            _ => bend(|x| (2.5 * x * x - 1.5) * x),
        }
    }
}

/// The seconds from the middle of its pass to an instant.
pub(crate) fn since_middle(passes: &[[Epoch; 2]], epoch: Epoch) -> f64 {
    let pass = passes.get(passes.partition_point(|&[_, last]| last < epoch));
    pass.map_or(0.0, |&[first, last]| ((epoch - first) + (epoch - last)) / 2.0)
}

/// The measurements of one transmitter.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Channel {
    /// Frequencies with this carrier, Hz.
    Frequencies(f64),
    /// Range rates that were worked out from frequencies.
    Rates,
}

impl Channel {
    /// The measurement that an observation has of a transmitter, if any. Range rates count only `with_rates`.
    pub fn of<O: Observer>(seen: &Observation<O>, with_rates: bool) -> Option<(Self, &Measurement)> {
        let frequency =
            seen.get(Quantity::Frequency).and_then(|m| Some((Self::Frequencies(seen.observer.carrier()?), m)));
        frequency.or_else(|| seen.get(Quantity::RangeRate).filter(|_| with_rates).map(|m| (Self::Rates, m)))
    }

    fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Frequencies(a), Self::Frequencies(b)) => (a / b - 1.0).abs() < SAME_CARRIER,
            _ => self == other,
        }
    }

    /// Each transmitter, with the indices of its observations in time order.
    pub fn all<O: Observer>(observations: &[&Observation<O>], with_rates: bool) -> Vec<(Self, Vec<usize>)> {
        let mut channels = Vec::<(Self, Vec<usize>)>::new();
        for (k, seen) in observations.iter().enumerate() {
            let Some((channel, _)) = Self::of(seen, with_rates) else { continue };
            match channels.iter_mut().find(|(known, _)| known.is_like(channel)) {
                Some((_, own)) => own.push(k),
                None => channels.push((channel, vec![k])),
            }
        }
        channels.iter_mut().for_each(|(_, own)| own.order_by_key(|&k| observations[k].epoch));
        channels
    }

    pub fn quantity(self) -> Quantity {
        if self == Self::Rates { Quantity::RangeRate } else { Quantity::Frequency }
    }

    /// How much a measurement changes with the whole frequency, to which the priors are relative.
    pub fn scale(self) -> f64 {
        if let Self::Frequencies(carrier) = self { carrier } else { LIGHT_SPEED }
    }

    pub fn hears(self, sensor: &AnySensor) -> bool {
        self == Self::Rates || sensor.carrier().is_some_and(|own| self.is_like(Self::Frequencies(own)))
    }
}
