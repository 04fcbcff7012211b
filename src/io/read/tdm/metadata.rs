//! The metadata of a segment (CCSDS 503.0-B-2, table 3-3).

use std::collections::BTreeMap;

use crate::io::error::{nearest, quoted};

/// The keywords that are numbered by participant.
const NUMBERED: [&str; 5] = ["PARTICIPANT", "TRANSMIT_DELAY", "RECEIVE_DELAY", "EPHEMERIS_NAME", "PATH"];
/// The other keywords that bear on a measurement that is read.
const HEEDED: [&str; 25] = [
    "TRACK_ID",
    "TIME_SYSTEM",
    "MODE",
    "PATH",
    "TIMETAG_REF",
    "INTEGRATION_INTERVAL",
    "INTEGRATION_REF",
    "FREQ_OFFSET",
    "TURNAROUND_NUMERATOR",
    "TURNAROUND_DENOMINATOR",
    "RANGE_MODE",
    "RANGE_MODULUS",
    "RANGE_UNITS",
    "ANGLE_TYPE",
    "REFERENCE_FRAME",
    "DATA_QUALITY",
    "CORRECTION_ANGLE_1",
    "CORRECTION_ANGLE_2",
    "CORRECTION_DOPPLER",
    "CORRECTION_RANGE",
    "CORRECTION_RECEIVE",
    "CORRECTION_TRANSMIT",
    "CORRECTION_ABERRATION_YEARLY",
    "CORRECTION_ABERRATION_DIURNAL",
    "CORRECTIONS_APPLIED",
];
/// Those that only describe, or bear on data that are not read.
const IDLE: [&str; 12] = [
    "DATA_TYPES",
    "START_TIME",
    "STOP_TIME",
    "TRANSMIT_BAND",
    "RECEIVE_BAND",
    "INTERPOLATION",
    "INTERPOLATION_DEGREE",
    "DOPPLER_COUNT_BIAS",
    "DOPPLER_COUNT_SCALE",
    "DOPPLER_COUNT_ROLLOVER",
    "CORRECTION_MAG",
    "CORRECTION_RCS",
];
/// A keyword within so many edits of one that matters is taken for a slip of the pen.
const SLIP: usize = 2;

#[derive(Default)]
pub(super) struct Metadata {
    values: BTreeMap<String, String>,
    /// A keyword that was given two values.
    contradicted: Option<String>,
}

/// Refuses a stated unit that is not the standard's.
pub(super) fn check_unit(keyword: &str, stated: Option<&str>, expected: &str) -> Result<(), String> {
    match stated.map(str::trim).filter(|unit| !unit.eq_ignore_ascii_case(expected)) {
        Some(unit) => Err(format!("{keyword} is in {}, and must be in {expected}", quoted(unit))),
        None => Ok(()),
    }
}

impl Metadata {
    /// A keyword without a value is absent.
    pub fn insert(&mut self, keyword: &str, value: &str) {
        if value.is_empty() {
            return;
        }
        let earlier = self.values.insert(keyword.into(), value.into());
        if earlier.is_some_and(|earlier| !earlier.eq_ignore_ascii_case(value)) && !IDLE.contains(&keyword) {
            self.contradicted = Some(keyword.into());
        }
    }

    /// The keywords that are not in the standard, or why the metadata cannot be trusted.
    pub fn strangers(&self) -> Result<Vec<&str>, String> {
        if let Some(keyword) = &self.contradicted {
            return Err(format!("{} has two values", quoted(keyword)));
        }
        let is_numbered = |keyword: &str| {
            keyword.rsplit_once('_').is_some_and(|(stem, n)| NUMBERED.contains(&stem) && n.parse::<u8>().is_ok())
        };
        let is_known = |keyword: &&str| HEEDED.contains(keyword) || IDLE.contains(keyword) || is_numbered(keyword);
        let strangers = self.values.keys().map(String::as_str).filter(|keyword| !is_known(keyword));
        let check = |keyword| {
            // Short keywords are near to anything.
            let long = HEEDED.into_iter().filter(|known| known.contains('_'));
            match nearest(keyword, long.chain(["TRANSMIT_DELAY_1", "RECEIVE_DELAY_1"])) {
                Some((..=SLIP, known)) => Err(format!("{} is no keyword: did you mean {known}?", quoted(keyword))),
                _ if keyword.starts_with("CORRECTION_") => Err(format!("{} is no known correction", quoted(keyword))),
                _ => Ok(keyword),
            }
        };
        strangers.map(check).collect()
    }

    pub fn text(&self, keyword: &str) -> Option<&str> {
        self.values.get(keyword).map(String::as_str)
    }

    /// In capitals.
    pub fn word(&self, keyword: &str) -> Option<String> {
        self.text(keyword).map(str::to_ascii_uppercase)
    }

    /// What goes with the keyword's value, among those that are read.
    pub fn choice<T: Copy>(&self, keyword: &str, choices: &[(&str, T)]) -> Result<Option<T>, String> {
        let Some(text) = self.text(keyword) else { return Ok(None) };
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, choice)| choice);
        chosen.map(Some).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            format!("{keyword} = {} is not read; expected {}", quoted(text), names.join(" or "))
        })
    }

    /// Zero if absent. The unit may follow in brackets.
    pub fn number(&self, keyword: &str, unit: &str) -> Result<f64, String> {
        let Some(text) = self.text(keyword) else { return Ok(0.0) };
        let (number, stated) = text.split_once('[').map_or((text, None), |(number, rest)| (number, Some(rest)));
        check_unit(keyword, stated.map(|rest| rest.trim_end_matches(']')), unit)?;
        let number = number.trim().parse().ok().filter(|x: &f64| x.is_finite());
        number.ok_or_else(|| format!("{keyword} = {} is not a number", quoted(text)))
    }

    /// The same for a number that cannot be negative.
    pub fn size(&self, keyword: &str, unit: &str) -> Result<f64, String> {
        Some(self.number(keyword, unit)?).filter(|&size| size >= 0.0).ok_or_else(|| format!("{keyword} is negative"))
    }

    /// What is still to be added to the data.
    pub fn correction(&self, keyword: &str, unit: &str) -> Result<f64, String> {
        match self.word("CORRECTIONS_APPLIED").as_deref() {
            Some("YES") => Ok(0.0),
            Some("NO") => self.number(keyword, unit),
            _ if self.number(keyword, unit)? == 0.0 => Ok(0.0),
            _ => Err(format!("{keyword} needs CORRECTIONS_APPLIED = YES or NO")),
        }
    }

    /// Each participant's number and name.
    pub fn participants(&self) -> impl Iterator<Item = (&str, &str)> {
        self.values.iter().filter_map(|(keyword, name)| Some((keyword.strip_prefix("PARTICIPANT_")?, name.as_str())))
    }
}
