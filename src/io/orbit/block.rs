//! Keywords with their values, whichever syntax they came in.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::astro::Epoch;
use crate::io::ccsds::time::TimeSystem;
use crate::io::error::{Fault, quoted};

/// A conjunction message, which has the most, has about 200 for each object.
const MAX_KEYWORDS: usize = 10_000;
/// The unit of a pure number.
pub(in crate::io) const NO_UNIT: &str = "n/a";

/// A unit's name without the differences of spelling.
fn plain(unit: &str) -> String {
    unit.to_lowercase().replace(['*', '^', ' '], "").replace('²', "2")
}

/// A finite number in `unit`. A unit in brackets may follow it: that one, or the same with metres.
pub(in crate::io) fn number(keyword: &str, text: &str, unit: &str) -> Result<f64, String> {
    let (digits, stated) = text.strip_suffix(']').and_then(|text| text.split_once('[')).unwrap_or((text, ""));
    let value = digits.trim().parse().ok().filter(|x: &f64| x.is_finite());
    let value = value.ok_or_else(|| format!("{keyword}: {} is not a finite number", quoted(text)))?;
    if stated.is_empty() {
        return Ok(value);
    }
    match (plain(stated), plain(unit)) {
        (stated, unit) if stated == unit => Ok(value),
        (stated, unit) if unit.strip_prefix('k') == Some(&stated) => {
            Ok(value / if unit.starts_with("km2") { 1e6 } else { 1e3 })
        }
        _ => Err(format!("{keyword}: the unit {} is not read; expected [{unit}]", quoted(stated))),
    }
}

pub(super) fn time(text: &str, system: TimeSystem) -> Result<Epoch, String> {
    text.parse().map(|tag| system.instant(tag)).map_err(|cause| format!("{}: {cause}", quoted(text)))
}

pub(in crate::io) struct Block {
    /// What it is, for errors.
    name: &'static str,
    /// Where it starts.
    pub line: usize,
    /// Each value with its line.
    fields: BTreeMap<String, (usize, String)>,
}

impl Block {
    pub fn new(name: &'static str, line: usize) -> Self {
        Self { name, line, fields: BTreeMap::new() }
    }

    /// An empty value is as good as none.
    pub fn insert(&mut self, line: usize, keyword: &str, value: &str) -> Result<(), Fault> {
        if value.is_empty() {
            return Ok(());
        }
        if self.fields.len() >= MAX_KEYWORDS {
            return Err(Fault::from(format!("the {} has more than the limit of {MAX_KEYWORDS} keywords", self.name))
                .on_line(line));
        }
        match self.fields.insert(keyword.into(), (line, value.into())) {
            Some((first, _)) => {
                Err(Fault::from(format!("{} is given twice, first on line {first}", quoted(keyword))).on_line(line))
            }
            None => Ok(()),
        }
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.fields.contains_key(keyword)
    }

    pub fn text(&self, keyword: &str) -> Option<&str> {
        self.fields.get(keyword).map(|(_, value)| value.as_str())
    }

    /// A value in capitals.
    pub fn word(&self, keyword: &str) -> Option<String> {
        self.text(keyword).map(str::to_ascii_uppercase)
    }

    /// The line of a keyword, or without it the block's.
    pub fn line_of(&self, keyword: &str) -> usize {
        self.fields.get(keyword).map_or(self.line, |(line, _)| *line)
    }

    pub fn fault(&self, keyword: &str, cause: impl Display) -> Fault {
        Fault::from(cause.to_string()).on_line(self.line_of(keyword))
    }

    /// What `interpret` makes of a value that must be there.
    fn get<T>(&self, keyword: &str, interpret: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Fault> {
        let text = self.fields.get(keyword).ok_or_else(|| format!("the {} has no {keyword}", self.name));
        text.and_then(|(_, text)| interpret(text)).map_err(|cause| self.fault(keyword, cause))
    }

    /// What `interpret` makes of a name that must be there, in capitals.
    pub fn named<T>(&self, keyword: &str, interpret: impl FnOnce(&str) -> Result<T, String>) -> Result<T, Fault> {
        self.get(keyword, |name| interpret(&name.to_ascii_uppercase()))
    }

    /// Refuses any value but these names, the first of which is the usual one.
    pub fn expect(&self, keyword: &str, names: &[&str]) -> Result<(), Fault> {
        self.named(keyword, |name| {
            let refusal = || format!("{keyword} = {} is not read; only {} is", quoted(name), names[0]);
            names.contains(&name).then_some(()).ok_or_else(refusal)
        })
    }

    pub fn number(&self, keyword: &str, unit: &str) -> Result<f64, Fault> {
        self.get(keyword, |text| number(keyword, text, unit))
    }

    pub fn time(&self, keyword: &str, system: TimeSystem) -> Result<Epoch, Fault> {
        self.get(keyword, |text| time(text, system))
    }

    pub fn optional_time(&self, keyword: &str, system: TimeSystem) -> Result<Option<Epoch>, Fault> {
        self.has(keyword).then(|| self.time(keyword, system)).transpose()
    }
}
