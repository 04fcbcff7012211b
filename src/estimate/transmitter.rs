//! The model of an object's own radio transmitter, as parameters of a fit.
//!
//! At time `t` of pass `p`, whose middle is `t_p`, the frequency that a station hears is off its carrier by
//!
//! `offset + step_p + (drift + drift_step_p) (t - t_p) + bend_p(t) + receiver`.
//!
//! Each of those *terms* has a Gaussian prior. The widest sigmas suit a small satellite's free-running crystal, and
//! [`steadiness`](super::steadiness) replaces them by what the data show.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::offsets::{is_sensor, stated};
use super::parameter::{ParameterEstimate, Unknown};
use super::parameters::{ParameterBlock, SensorOffset};
use super::term::{Channel, Kind, Term};
use crate::Warning;
use crate::astro::Epoch;
use crate::observe::{AnySensor, Observation, Observer, Offset, by_sensor};

/// A station's curve ends at a longer gap than this, s.
const GAP: f64 = 1200.0;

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

/// What a method that estimates no offset must allow for: the [`stated`] ones, and the [`terms`] of any transmitter.
/// Range rates are of a transmitter only `with_rates`.
pub(crate) fn considered<O: Observer>(
    observations: &[&Observation<O>],
    with_rates: bool,
) -> Vec<(Unknown, SensorOffset<'static>)> {
    stated(observations).into_iter().chain(terms(observations, with_rates)).collect()
}

/// A warning for each [`stated`] offset and for any transmitter, for a result whose uncertainty leaves them out.
pub(crate) fn unallowed<O: Observer>(observations: &[&Observation<O>]) -> Vec<Warning> {
    let transmitter = terms(observations, false).first().map(|_| "the offset in the transmitter's frequency".into());
    stated(observations)
        .into_iter()
        .map(|(unknown, _)| unknown.name)
        .chain(transmitter)
        .map(Warning::UnallowedOffset)
        .collect()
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
