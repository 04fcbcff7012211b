//! One message, whose segments bear on each other through clocks and conventions.

use std::collections::HashMap;

use super::clocks::Clocks;
use super::modulus::{Whole, judge};
use super::ranging::{Datum, Path, Reading};
use super::records::{self, Decided};
use super::route::Stations;
use super::segment::{Measured, Segment};
use super::slope::{self, Stretch};
use crate::io::columns::{RANGE, RATE};
use crate::io::error::Fault;
use crate::io::identity::Identity;
use crate::io::read::Sink;
use crate::io::spelling::canonical;

pub(super) struct Message<'a> {
    stations: Stations<'a>,
    segments: Vec<Segment>,
    /// The segments of this file's earlier messages.
    earlier: usize,
}

/// What must agree, besides its name, for a segment to be in one track with another.
fn scope(segment: &Measured, number: usize) -> String {
    let (receiver, object) = (&segment.route.receiver, &segment.route.object);
    match (&segment.track, Identity::from_name(object).is_unknown()) {
        (Some(_), false) => format!("of {}", canonical(object)),
        (Some(_), true) => format!("from {}", canonical(receiver)),
        (None, false) => String::new(),
        (None, true) => format!("segment {number}"),
    }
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
        ranges.extend(&segment.columns[RANGE]);
        rates.extend(segment.columns[RATE].iter().chain(&segment.means.0));
    }
    let (mut own, mut pooled) = (HashMap::new(), HashMap::<_, (Option<f64>, Vec<Stretch>)>::new());
    for both in segments {
        let Some((receiver, mut data)) = tracks.remove(&track(both)) else { continue };
        data.iter_mut().for_each(|data| data.sort_by_key(|datum| datum.epoch));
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
    let Some(modulus) = segment.modulus.filter(|_| !segment.columns[RANGE].is_empty()) else { return false };
    let one_way = if segment.route.path == Path::Bistatic { 0.5 } else { 1.0 };
    let rates = segment.columns[RATE].iter().chain(&segment.means.0);
    let mut speeds: Vec<_> = rates.map(|rate| (rate.value * reading.rate_factor() * one_way).abs()).collect();
    speeds.sort_by(f64::total_cmp);
    // The second largest, since one may be a blunder.
    let fastest = speeds.iter().rev().nth(1).copied().unwrap_or(0.0);
    let whole = judge(&segment.columns[RANGE], modulus, reading.range_factor() * one_way, fastest);
    if whole == Whole::Unknown {
        let count = std::mem::take(&mut segment.columns[RANGE]).len();
        let advice = "if the object is known to be nearer, set it to 0";
        let cause = format!(
            "{count} RANGE records are refused: a RANGE_MODULUS of {modulus} km leaves them ambiguous; {advice}"
        );
        sink.refuse(segment.line, cause);
    }
    whole == Whole::Likely
}

impl<'a> Message<'a> {
    pub fn new(stations: Stations<'a>) -> Self {
        Self { stations, segments: Vec::new(), earlier: 0 }
    }

    pub fn add(&mut self, segment: Segment) {
        self.segments.push(segment);
    }

    fn clocks(&self) -> Clocks {
        let mut clocks = Clocks::default();
        for (segment, (biases, drifts)) in self.segments.iter().filter_map(|segment| Some((segment, segment.clock()?)))
        {
            let names = ["PARTICIPANT_1", "PARTICIPANT_2"].map(|keyword| segment.metadata.text(keyword).unwrap_or(""));
            clocks.add(names, &segment.metadata.word("TIME_SYSTEM").unwrap_or("UTC".into()), biases, drifts);
        }
        clocks.sort();
        clocks
    }

    /// Sends the records of the segments so far, and begins the next message.
    pub fn emit(&mut self, sink: &mut Sink) -> Result<(), Fault> {
        let (clocks, mut segments, mut offsets) = (self.clocks(), Vec::new(), Vec::new());
        for segment in std::mem::take(&mut self.segments) {
            self.earlier += 1;
            let Some(segment) = segment.measured(self.stations, sink) else { continue };
            match records::check_timing(&segment, &clocks, sink) {
                Ok(offset) => {
                    let scope = scope(&segment, self.earlier);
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
            if let Some(choice) = reading.describe(!segment.columns[RANGE].is_empty(), segment.has_rates(), ratio) {
                sink.remark(format_args!("{}: {choice}", segment.route.receiver.escape_debug()));
            }
            records::emit(&segment, &Decided { reading, assumed, scope, clocks: &clocks, sigma_clock }, sink)?;
        }
        Ok(())
    }
}
