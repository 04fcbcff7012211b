//! The model of an object's own radio transmitter, as parameters of a fit.
//!
//! At time `t` of pass `p`, whose middle is `t_p`, the frequency that a station hears is off its carrier by
//!
//! `offset + step_p + (drift + drift_step_p) (t - t_p) + bend_p(t) + receiver`.
//!
//! Each of those *terms* has a Gaussian prior. The sigmas here suit a small satellite's free-running crystal, and
//! [`steadiness`](super::steadiness) replaces them by what the data show.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::offsets::is_sensor;
use super::parameter::{ParameterEstimate, Unknown};
use super::parameters::{ParameterBlock, SensorOffset};
use crate::astro::Epoch;
use crate::astro::constants::LIGHT_SPEED;
use crate::observe::{AnySensor, Measurement, Observation, Observer, Offset, Quantity, by_sensor};
use crate::sorting::Sorting;

/// A station's curve ends at a longer gap than this, s.
const GAP: f64 = 1200.0;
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

/// One term of one transmitter.
#[derive(Clone)]
pub(crate) struct Term {
    pub kind: Kind,
    /// Of its polynomial in time.
    degree: u8,
    channel: Channel,
    /// The first and the last time tag of each pass that it acts in.
    passes: Arc<[[Epoch; 2]]>,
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
    fn scale(self) -> f64 {
        if let Self::Frequencies(carrier) = self { carrier } else { LIGHT_SPEED }
    }

    fn hears(self, sensor: &AnySensor) -> bool {
        self == Self::Rates || sensor.carrier().is_some_and(|own| self.is_like(Self::Frequencies(own)))
    }
}

/// For each station among the observations `own`, its *curves*: the indices of each run with no long gap.
pub(super) fn curves<O: Observer>(observations: &[&Observation<O>], own: &[usize]) -> Vec<Vec<Vec<usize>>> {
    let chosen: Vec<_> = own.iter().map(|&k| observations[k]).collect();
    let of_station = |places: Vec<usize>| {
        let runs = places.chunk_by(|&a, &b| chosen[b].epoch - chosen[a].epoch <= GAP);
        runs.map(|run| run.iter().map(|&place| own[place]).collect()).collect()
    };
    by_sensor(&chosen).into_iter().map(of_station).collect()
}

/// The passes that some spans of time make: those that overlap are one.
pub(crate) fn merged(mut spans: Vec<[Epoch; 2]>) -> Vec<[Epoch; 2]> {
    spans.sort_unstable();
    spans.dedup_by(|next, kept| {
        let overlaps = next[0] <= kept[1];
        kept[1] = if overlaps { kept[1].max(next[1]) } else { kept[1] };
        overlaps
    });
    spans
}

/// The terms of each transmitter that some observations are of, under the widest priors. Range rates count only
/// `with_rates`.
pub(crate) fn terms<O: Observer>(
    observations: &[&Observation<O>],
    with_rates: bool,
) -> Vec<(Unknown, SensorOffset<'static>)> {
    let mut terms = Vec::new();
    for (number, (channel, own)) in Channel::all(observations, with_rates).into_iter().enumerate() {
        let stations = curves(observations, &own);
        let span = |curve: &Vec<usize>| [curve[0], curve[curve.len() - 1]].map(|k| observations[k].epoch);
        let passes: Arc<[_]> = merged(stations.iter().flatten().map(span).collect()).into();
        let prefix = if number == 0 { "frequency".into() } else { format!("frequency_{}", number + 1) };
        let [level, offset, drift] = if channel == Channel::Rates {
            ["offset_m_s", "offset_m_s", "drift_m_s2"]
        } else {
            ["transmitted_hz", "offset_hz", "drift_hz_s"]
        };
        let mut add = |(kind, degree): (Kind, u8), name: String, passes: Arc<[_]>, station: Option<&O>| {
            let is_station = station.map(is_sensor);
            let is_in = Arc::new(move |sensor: &AnySensor| {
                channel.hears(sensor) && is_station.as_ref().is_none_or(|is_station| is_station(sensor))
            });
            let (offset, term) = (Offset::Bias(channel.quantity()), Some(Term { kind, degree, channel, passes }));
            let unknown = Unknown::new(format!("{prefix}.{name}"), 0.0, kind.sigma() * channel.scale());
            terms.push((unknown, SensorOffset { offset, is_in, is_stated: false, term }));
        };
        add((Kind::Offset, 0), level.into(), passes.clone(), None);
        add((Kind::Drift, 1), drift.into(), passes.clone(), None);
        for &pass in passes.iter() {
            let start = format!("{:.19}", pass[0].to_string());
            if passes.len() > 1 {
                add((Kind::Step, 0), format!("{start}.{level}"), [pass].into(), None);
                add((Kind::DriftStep, 1), format!("{start}.{drift}"), [pass].into(), None);
            }
            for degree in [2, 3] {
                add((Kind::Bend, degree), format!("{start}.bend_{degree}"), [pass].into(), None);
            }
        }
        for (place, station) in stations.iter().enumerate().filter(|_| stations.len() > 1) {
            let sensor = &observations[station[0][0]].observer;
            // A station that states the sigma of its bias has a parameter of its own.
            if sensor.offset_sigma(Offset::Bias(channel.quantity())).is_none() {
                let name = Some(sensor.sensor_name()).filter(|name| !name.is_empty());
                let name = name.map_or_else(|| format!("sensor_{}", place + 1), String::from);
                add((Kind::Receiver, 0), format!("{name}.{offset}"), passes.clone(), Some(sensor));
            }
        }
    }
    terms
}

/// The estimate of each term among `blocks` but the bends, in the unit of its name. That of a pass is its whole frequency or drift.
/// `root` is a square root of the covariance of the state and the `extras`.
pub(super) fn report(blocks: &[ParameterBlock], extras: &[f64], root: &DMatrix<f64>) -> Vec<ParameterEstimate> {
    let terms = || blocks.iter().enumerate().filter_map(|(k, block)| Some((k, block.term()?)));
    let estimate = |(k, term): (usize, &Term)| {
        let is_mean = |other: &Term| {
            other.channel == term.channel
                && matches!((term.kind, other.kind), (Kind::Step, Kind::Offset) | (Kind::DriftStep, Kind::Drift))
        };
        let parts = || terms().filter(|&(j, other)| j == k || is_mean(other)).map(|(j, _)| (j, &blocks[j].unknown));
        let value: f64 = parts().map(|(j, own)| own.at(extras[j])).sum();
        let sigma = parts().fold(root.row(0) * 0.0, |sum, (j, own)| sum + root.row(6 + j) * own.sigma).norm();
        let (origin, unit) = match term.channel {
            Channel::Frequencies(carrier) if matches!(term.kind, Kind::Offset | Kind::Step) => (carrier, 1.0),
            Channel::Frequencies(_) => (0.0, 1.0),
            Channel::Rates => (0.0, 1e-3),
        };
        ParameterEstimate { name: blocks[k].unknown.name.clone(), value: origin + value / unit, sigma: sigma / unit }
    };
    terms().filter(|(_, term)| term.kind != Kind::Bend).map(estimate).collect()
}
