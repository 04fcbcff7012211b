//! The messages of a file, whose segments bear on each other through clocks and conventions.

use std::collections::{HashMap, HashSet};

use super::clocks::Clocks;
use super::frequencies::Transmissions;
use super::modulus::{Whole, judge};
use super::ranging::{Datum, Path, Reading};
use super::records::{self, Decided};
use super::route::{Route, Stations};
use super::segment::{Measured, Segment};
use super::slope::{self, Stretch};
use crate::io::error::Fault;
use crate::io::identity::Identity;
use crate::io::read::Sink;
use crate::io::read::air::WeatherLog;
use crate::io::spelling::canonical;
use crate::observe::Quantity::{Range, RangeRate};
use crate::sorting::Sorting;

pub(super) struct Messages<'a> {
    stations: Stations<'a>,
    /// Each with the number of its message.
    segments: Vec<(usize, Segment)>,
    message: usize,
    /// By station.
    weather: HashMap<String, WeatherLog>,
}

/// What must agree, besides its name, for a segment to be in one track with another.
fn scope(segment: &Measured, message: usize, number: usize) -> String {
    let (receiver, object) = (&segment.route.receiver, &segment.route.object);
    match (&segment.track, Identity::from_name(object).is_unknown()) {
        (Some(_), false) => format!("of {}", canonical(object)),
        (Some(_), true) => format!("from {} in {message}", canonical(receiver)),
        (None, false) => String::new(),
        (None, true) => format!("segment {number}"),
    }
}

/// Whether a segment of an unknown object measures other things at the first instant of an earlier one.
fn completes(segment: &Measured, earlier: &Measured) -> bool {
    let is_nameless = |own: &Measured| own.track.is_none() && Identity::from_name(&own.route.object).is_unknown();
    let (new, old) = (segment.starts(), earlier.starts());
    [segment, earlier].into_iter().all(is_nameless)
        && canonical(&segment.route.receiver) == canonical(&earlier.route.receiver)
        && new.iter().all(|(row, start)| start.zip(old[row.quantity]).is_none())
        && new.iter().any(|(_, start)| start.is_some() && old.iter().any(|(_, earlier)| earlier == start))
}

/// For each segment, the ratio of the range's slope to the Doppler: that of its own track, whose
/// ranges and Dopplers may be in several segments, or else that of all its receiver's tracks.
fn slope_ratios(segments: &[(Measured, String)], stations: Stations) -> Vec<Option<f64>> {
    let link = |segment: &Measured| (canonical(&segment.route.receiver), segment.route.path);
    let track = |(segment, scope): &(Measured, String)| {
        (link(segment), segment.track.clone(), canonical(&segment.route.object), scope.clone())
    };
    let mut tracks = HashMap::<_, (&str, [Vec<Datum>; 2])>::new();
    for both @ (segment, _) in segments {
        let (_, [ranges, rates]) = tracks.entry(track(both)).or_insert((&segment.route.receiver, Default::default()));
        ranges.extend(&segment.columns[Range]);
        rates.extend(segment.columns[RangeRate].iter().chain(&segment.means.0));
    }
    let (mut own, mut pooled) = (HashMap::new(), HashMap::<_, (Option<f64>, Vec<Stretch>)>::new());
    for both in segments {
        let Some((receiver, mut data)) = tracks.remove(&track(both)) else { continue };
        data.iter_mut().for_each(|data| data.order_by_key(|datum| datum.epoch));
        let (sigma, all) = pooled.entry(link(&both.0)).or_insert_with(|| (stations(receiver).sigma_range, Vec::new()));
        let stretches = slope::stretches(&data[0], &data[1]);
        own.insert(track(both), slope::ratio(&stretches, *sigma));
        all.extend(stretches);
    }
    let pooled: HashMap<_, _> =
        pooled.into_iter().map(|(link, (sigma, all))| (link, slope::ratio(&all, sigma))).collect();
    segments.iter().map(|both| own[&track(both)].or(pooled[&link(&both.0)])).collect()
}

/// Drops ranges that may lack a multiple of their modulus, and says whether the rest only likely do not.
fn settle_modulus(segment: &mut Measured, reading: Reading, sink: &mut Sink) -> bool {
    let Some(modulus) = segment.modulus.filter(|_| !segment.columns[Range].is_empty()) else { return false };
    let one_way = if segment.route.path == Path::Bistatic { 0.5 } else { 1.0 };
    let rates = segment.columns[RangeRate].iter().chain(&segment.means.0);
    let mut speeds: Vec<_> = rates.map(|rate| (rate.value * reading.rate_factor() * one_way).abs()).collect();
    speeds.sort_by(f64::total_cmp);
    // The second largest, since one may be a blunder.
    let fastest = speeds.iter().rev().nth(1).copied().unwrap_or(0.0);
    let whole = judge(&segment.columns[Range], modulus, reading.range_factor() * one_way, fastest);
    if whole == Whole::Unknown {
        let count = std::mem::take(&mut segment.columns[Range]).len();
        let advice = "if the object is known to be nearer, set it to 0";
        let cause = format!(
            "{count} RANGE records are refused: a RANGE_MODULUS of {modulus} km leaves them ambiguous; {advice}"
        );
        sink.refuse(segment.line, cause);
    }
    whole == Whole::Likely
}

impl<'a> Messages<'a> {
    pub fn new(stations: Stations<'a>) -> Self {
        Self { stations, segments: Vec::new(), message: 0, weather: HashMap::new() }
    }

    pub fn begin(&mut self) {
        self.message += 1;
    }

    pub fn add(&mut self, segment: Segment) {
        self.segments.push((self.message, segment));
    }

    fn clocks(&self, sink: &mut Sink) -> Clocks {
        let (mut clocks, mut names) = (Clocks::default(), HashSet::new());
        for (_, segment) in &self.segments {
            let metadata = &segment.metadata;
            if let Some((biases, drifts)) = segment.clock() {
                let pair = ["PARTICIPANT_1", "PARTICIPANT_2"].map(|keyword| metadata.text(keyword).unwrap_or(""));
                clocks.add(pair, &metadata.word("TIME_SYSTEM").unwrap_or("UTC".into()), biases, drifts);
            }
            names.extend(metadata.participants().filter(|_| !segment.is_idle()).map(|(_, name)| canonical(name)));
        }
        clocks.settle(|name| names.contains(name) || (self.stations)(name).is_known, sink);
        clocks
    }

    /// Weather is that of its segment's receiver, or else of its first participant.
    fn log_weather(&mut self, sink: &mut Sink) {
        for (_, segment) in &self.segments {
            let (Some(weather), metadata) = (segment.weather(), &segment.metadata) else { continue };
            let receiver = (!segment.is_idle())
                .then(|| Route::of(metadata, self.stations).ok())
                .flatten()
                .map(|route| route.receiver);
            let station = receiver.as_deref().or(metadata.text("PARTICIPANT_1")).unwrap_or_default();
            let log = self.weather.entry(canonical(station)).or_default();
            for (kind, data) in weather.into_iter().enumerate() {
                data.iter().for_each(|datum| {
                    log.add(kind, datum.epoch, datum.value).unwrap_or_else(|remark| sink.remark(remark))
                });
            }
        }
        self.weather.values_mut().for_each(WeatherLog::sort);
    }

    /// Sends the records of all the segments.
    pub fn emit(mut self, sink: &mut Sink) -> Result<(), Fault> {
        self.log_weather(sink);
        let (clocks, mut all) =
            (self.clocks(sink), std::mem::take(&mut self.segments).into_iter().enumerate().peekable());
        while let Some(&(_, (message, _))) = all.peek() {
            let own = std::iter::from_fn(|| all.next_if(|(_, (own, _))| *own == message));
            self.emit_one(message, own.map(|(number, (_, segment))| (number, segment)), &clocks, sink)?;
        }
        Ok(())
    }

    fn emit_one(
        &self,
        message: usize,
        numbered: impl Iterator<Item = (usize, Segment)>,
        clocks: &Clocks,
        sink: &mut Sink,
    ) -> Result<(), Fault> {
        let numbered: Vec<_> = numbered.collect();
        let sent = Transmissions::new(numbered.iter().map(|(_, own)| (&own.metadata, &own.tones[..])));
        let (mut segments, mut offsets) = (Vec::<(Measured, String)>::new(), Vec::new());
        for (number, segment) in numbered {
            let Some(segment) = segment.measured(self.stations, &sent, sink) else { continue };
            match records::check_timing(&segment, clocks, sink) {
                Ok(offset) => {
                    let last = segments.last().map(|(_, scope)| scope);
                    let mut track = segments.iter().rev().take_while(|(_, scope)| Some(scope) == last);
                    let joined = last.filter(|_| track.all(|(earlier, _)| completes(&segment, earlier))).cloned();
                    let scope = joined.unwrap_or_else(|| scope(&segment, message, number));
                    segments.push((segment, scope));
                    offsets.push(offset);
                }
                Err(cause) => sink.refuse(segment.line, format!("the segment is refused: {cause}")),
            }
        }
        let ratios = slope_ratios(&segments, self.stations);
        for (((mut segment, scope), ratio), sigma_clock) in segments.into_iter().zip(ratios).zip(offsets) {
            let given = (self.stations)(&segment.route.receiver).conventions;
            let (reading, mut assumed) = Reading::decide(segment.route.path, given, segment.is_halved, ratio);
            assumed.modulus = settle_modulus(&mut segment, reading, sink);
            if let Some(choice) = reading.describe(!segment.columns[Range].is_empty(), segment.has_rates(), ratio) {
                sink.remark(format_args!("{}: {choice}", segment.route.receiver.escape_debug()));
            }
            let weather = self.weather.get(&canonical(&segment.route.receiver));
            records::emit(&segment, &Decided { reading, assumed, scope, clocks, sigma_clock, weather }, sink)?;
        }
        Ok(())
    }
}
