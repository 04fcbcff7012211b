//! A TDM's received frequencies, and the transmitted ones that give them their carriers.

use std::collections::HashMap;
use std::time::Duration;

use super::metadata::Metadata;
use super::ranging::{Datum, Path};
use super::route::Route;
use crate::astro::Epoch;
use crate::io::ccsds::time::TimeSystem;
use crate::io::columns::check_carrier;
use crate::io::error::quoted;
use crate::io::spelling::canonical;
use crate::observe::Carrier;
use crate::sorting::Sorting;

/// The longest that a signal is taken to be on its way, s: to the Moon and back.
const FLIGHT: f64 = 3.0;
/// A transmitted frequency that departs from its ramp by less than this fraction, which is 3 mm/s, has not changed.
const UNCHANGED: f64 = 1e-11;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Received,
    Sent,
    /// The rate of what is sent.
    Ramp,
}

/// One record of a frequency.
#[derive(Clone, Copy)]
pub(super) struct Tone {
    pub kind: Kind,
    /// The number of its participant. `RECEIVE_FREQ` may lack it.
    pub participant: Option<u8>,
    pub datum: Datum,
}

/// The kind, the participant and the unit of a data keyword, if it is one of a frequency.
pub(super) fn keyword(keyword: &str) -> Option<(Kind, Option<u8>, &'static str)> {
    let numbered = keyword.rsplit_once('_').and_then(|(stem, number)| Some((stem, Some(number.parse().ok()?))));
    match numbered.unwrap_or((keyword, None)) {
        ("RECEIVE_FREQ", number) => Some((Kind::Received, number, "Hz")),
        ("TRANSMIT_FREQ", number @ Some(_)) => Some((Kind::Sent, number, "Hz")),
        ("TRANSMIT_FREQ_RATE", number @ Some(_)) => Some((Kind::Ramp, number, "Hz/s")),
        _ => None,
    }
}

impl Tone {
    /// The name of its participant.
    pub fn owner<'a>(&self, metadata: &'a Metadata) -> Option<&'a str> {
        metadata.text(&format!("PARTICIPANT_{}", self.participant?))
    }
}

/// What one participant sent: each carrier holds from its epoch to the next.
#[derive(Default)]
struct Schedule(Vec<(Epoch, Carrier)>);

impl Schedule {
    /// A frequency keeps the ramp that is in force, and a ramp starts from the frequency that has been reached.
    fn new(mut tones: Vec<Tone>) -> Self {
        tones.order_by_key(|tone| (tone.datum.epoch, tone.kind == Kind::Ramp));
        let (mut schedule, mut ramp) = (Self::default(), 0.0);
        for Tone { kind, datum: Datum { epoch, value, .. }, .. } in tones {
            let hz = if kind == Kind::Ramp { schedule.at(epoch, epoch).map(|own| own.hz) } else { Some(value) };
            ramp = if kind == Kind::Ramp { value } else { ramp };
            schedule.0.pop_if(|(last, _)| *last == epoch);
            schedule.0.extend(hz.map(|hz| (epoch, Carrier { hz, ramp })));
        }
        schedule
    }

    /// The carrier that is in force at `when`, carried along its ramp to `epoch`.
    fn at(&self, when: Epoch, epoch: Epoch) -> Option<Carrier> {
        let (from, Carrier { hz, ramp }) = self.0[self.0.partition_point(|own| own.0 <= when).checked_sub(1)?];
        Some(Carrier { hz: hz + ramp * (epoch - from), ramp })
    }

    /// The one carrier that can have been sent for a measurement over `interval` about a tag.
    fn for_tag(&self, tag: Epoch, interval: Duration) -> Result<Carrier, &'static str> {
        let half = interval.as_secs_f64() / 2.0;
        let [first, last] = [tag + (-half - FLIGHT), tag + half];
        let newest = self.at(last, tag).ok_or("it precedes the first TRANSMIT_FREQ")?;
        let oldest = self.at(first.max(self.0[0].0), tag).unwrap_or(newest);
        let change = (newest.hz - oldest.hz).abs() + (newest.ramp - oldest.ramp).abs() * half;
        (change < UNCHANGED * newest.hz)
            .then_some(newest)
            .ok_or("the transmitted frequency changed while it was on its way")
    }
}

/// What each participant of a message sent. An uplink often has a segment of its own.
pub(super) struct Transmissions(HashMap<String, Result<Schedule, String>>);

impl Transmissions {
    pub fn new<'a>(segments: impl Iterator<Item = (&'a Metadata, &'a [Tone])>) -> Self {
        let mut all = HashMap::<String, Result<Vec<Tone>, String>>::new();
        for (metadata, tones) in segments {
            let system = TimeSystem::named(&metadata.word("TIME_SYSTEM").unwrap_or_default());
            let correction = metadata.correction("CORRECTION_TRANSMIT", "Hz");
            for tone in tones.iter().filter(|tone| tone.kind != Kind::Received) {
                let Some(owner) = tone.owner(metadata) else { continue };
                let corrected = || {
                    let Datum { line, epoch, value } = tone.datum;
                    let value =
                        if tone.kind == Kind::Sent { check_carrier(value + correction.clone()?)? } else { value };
                    Ok(Tone { datum: Datum { line, epoch: system.clone()?.instant(epoch), value }, ..*tone })
                };
                match (all.entry(canonical(owner)).or_insert(Ok(Vec::new())), corrected()) {
                    (Ok(own), Ok(tone)) => own.push(tone),
                    (own, Err(cause)) => *own = Err(cause),
                    _ => {}
                }
            }
        }
        Self(all.into_iter().map(|(name, tones)| (name, tones.map(Schedule::new))).collect())
    }

    fn of(&self, name: &str) -> Result<Option<&Schedule>, String> {
        let own = self.0.get(&canonical(name)).map(Result::as_ref).transpose();
        own.map_err(|cause| format!("the TRANSMIT_FREQ of {} cannot be used: {cause}", quoted(name)))
    }

    /// The source of a segment's received frequencies.
    pub fn link(&self, metadata: &Metadata, route: &Route) -> Result<Link<'_>, String> {
        let Some(station) = &route.transmitter else {
            if route.path != Path::Downlink && self.of(&route.receiver)?.is_some() {
                return Err("the station transmits too, so PATH must say whether they are one-way".into());
            }
            return Ok(Link { schedule: self.of(&route.object)?, turnaround: None });
        };
        let schedule = self.of(station)?.ok_or_else(|| format!("there is no TRANSMIT_FREQ of {}", quoted(station)))?;
        let ratio = metadata.size("TURNAROUND_NUMERATOR", "")? / metadata.size("TURNAROUND_DENOMINATOR", "")?;
        let turnaround = Some(ratio).filter(|ratio| ratio.is_normal()).ok_or(
            "a two-way link needs TURNAROUND_NUMERATOR and TURNAROUND_DENOMINATOR, which for an echo are both 1",
        )?;
        Ok(Link { schedule: Some(schedule), turnaround: Some(turnaround) })
    }
}

/// Where received frequencies come from.
#[derive(Clone, Copy, Default)]
pub(super) struct Link<'a> {
    /// `None` if the message does not give the frequency of the object's own transmitter.
    schedule: Option<&'a Schedule>,
    /// The ratio by which the object multiplies a station's frequency; `None` if it has its own transmitter.
    turnaround: Option<f64>,
}

impl Link<'_> {
    pub fn is_coherent(&self) -> bool {
        self.turnaround.is_some()
    }

    /// The carrier of a measurement over `interval` about a tag, if the message gives it.
    pub fn carrier(&self, tag: Epoch, interval: Duration) -> Result<Option<Carrier>, &'static str> {
        let Some(schedule) = self.schedule else { return Ok(None) };
        match self.turnaround {
            Some(ratio) => schedule
                .for_tag(tag, interval)
                .map(|Carrier { hz, ramp }| Some(Carrier { hz: hz * ratio, ramp: ramp * ratio })),
            // The object's own frequency is only nominal, so the first that is given will do before its time.
            None => Ok(schedule.at(tag, tag).or(schedule.0.first().map(|first| Carrier::steady(first.1.hz)))),
        }
    }
}
