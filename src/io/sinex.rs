//! Sites in SINEX, the format of the terrestrial reference frames. Each has a position and a velocity for some span of time,
//! and an *eccentricity*: the way from its marker to the instrument.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use nalgebra::Vector3;

use super::budget::Budget;
use super::columns::HIGHEST_SITE;
use super::error::Fault;
use super::fixed::Fixed;
use super::text::Lines;
use crate::astro::constants::{DAY, YEAR};
use crate::astro::{Epoch, Site};

/// A site is held still for so many days at a time, so that its observations share one sensor. The fastest plates then
/// leave it 1 mm off.
const STILL_DAYS: f64 = 10.0;
/// Without a velocity, a position is good to a few centimetres for so many days.
const FRESH_DAYS: f64 = 180.0;
const PARAMETERS: [&str; 6] = ["STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ"];

pub(super) fn is_first_line(line: &str) -> bool {
    line.starts_with("%=SNX")
}

/// Times are Modified Julian Dates, since some are from before 1972.
#[derive(Debug, Default)]
struct Solution {
    /// From when it holds.
    start: Option<f64>,
    epoch: f64,
    /// In the order of [`PARAMETERS`], in m and m a year.
    values: [Option<f64>; 6],
}

#[derive(Debug)]
struct Eccentricity {
    span: [Option<f64>; 2],
    /// Up, north and east, and not along the Earth's axes.
    is_local: bool,
    metres: Vector3<f64>,
}

/// All that a file says of one code.
#[derive(Debug, Default)]
pub(super) struct Marker {
    /// By the point's letter and the solution's number.
    solutions: BTreeMap<String, Solution>,
    eccentricities: Vec<Eccentricity>,
    pub is_laser: bool,
}

impl Marker {
    /// Where its instrument is at an instant, by default at its latest solution's own, and any reason to doubt that.
    pub fn site(&self, epoch: Option<Epoch>) -> Result<(Site, Option<&'static str>), String> {
        let (day, start) = (epoch.map_or(f64::INFINITY, Epoch::mjd), |own: &&Solution| own.start.unwrap_or(own.epoch));
        let all = self.solutions.values().filter(|own| own.values[..3].iter().all(Option::is_some));
        let latest = all.clone().filter(|own| start(own) <= day).max_by(|a, b| start(a).total_cmp(&start(b)));
        let solution =
            latest.or_else(|| all.min_by(|a, b| start(a).total_cmp(&start(b)))).ok_or("has no STAX, STAY and STAZ")?;
        let days = epoch.map_or(0.0, |_| ((day / STILL_DAYS).floor() + 0.5) * STILL_DAYS - solution.epoch);
        let [position, velocity] =
            [0, 3].map(|first| Vector3::from_fn(|k, _| solution.values[first + k].unwrap_or(0.0)));
        let marker = (position + velocity * (days * DAY / YEAR)) / 1e3;

        // An end is given to the second.
        let holds = |own: &&Eccentricity| {
            own.span[0].is_none_or(|first| first <= day) && own.span[1].is_none_or(|last| day < last + 1.0 / DAY)
        };
        let eccentricity =
            self.eccentricities.iter().rfind(holds).or(self.eccentricities.last().filter(|_| epoch.is_none()));
        let offset = |own: &Eccentricity| match own.metres / 1e3 {
            km if own.is_local => Site::from_itrf(marker).to_itrf(Vector3::new(km.y, km.z, km.x)),
            km => km,
        };
        let site = Site::from_itrf(marker + eccentricity.map(offset).unwrap_or_default());
        site.height_m().abs().le(&HIGHEST_SITE).then_some(()).ok_or("has a position that is not on the ground")?;
        let is_stale = solution.values[3].is_none() && days.abs() > FRESH_DAYS;
        let doubts = [
            eccentricity.is_none().then_some("its SINEX has no eccentricity for that time, which may be metres"),
            is_stale.then_some("its SINEX has no velocity, and a position of another time"),
        ];
        Ok((site, doubts.into_iter().flatten().next()))
    }
}

/// `YY:DDD:SSSSS`; `None` for the zeros that leave it open.
fn date(line: &Fixed, columns: RangeInclusive<usize>) -> Result<Option<f64>, Fault> {
    let first = *columns.start();
    if [line.at(first + 2), line.at(first + 6)] != [':'; 2] {
        return Err(line.fault(columns, "expected a time such as 15:001:00000"));
    }
    let [year, day, seconds] =
        [line.digits(first..=first + 1)?, line.digits(first + 3..=first + 5)?, line.digits(first + 7..=first + 11)?];
    let new_year =
        sofars::cal::cal2jd(year as i32 + if year <= 50 { 2000 } else { 1900 }, 1, 1).map_or(f64::NAN, |(_, mjd)| mjd);
    Ok(([year, day] != [0; 2]).then(|| new_year + f64::from(day) - 1.0 + f64::from(seconds) / DAY))
}

/// A point's letter and a solution's number, however they are padded.
fn solution_key(text: &str) -> String {
    text.split_whitespace().map(|word| word.trim_start_matches('0')).collect::<Vec<_>>().join(" ")
}

/// Takes a line of a block.
fn add(block: &str, line: &Fixed, markers: &mut BTreeMap<String, Marker>) -> Result<(), Fault> {
    let code = line.text(if block == "SOLUTION/ESTIMATE" { 15..=18 } else { 2..=5 });
    let parameter = PARAMETERS.iter().position(|&own| own == line.text(8..=13));
    match (block, parameter) {
        ("SITE/ID", _) => markers.entry(code.into()).or_default().is_laser |= line.at(20) == 'L',
        ("SOLUTION/EPOCHS", _) => {
            let solutions = &mut markers.entry(code.into()).or_default().solutions;
            solutions.entry(solution_key(line.raw(7..=13))).or_default().start = date(line, 17..=28)?;
        }
        ("SITE/ECCENTRICITY", _) => {
            let axes = ["XYZ", "UNE"].iter().position(|&own| own == line.text(43..=45));
            markers.entry(code.into()).or_default().eccentricities.push(Eccentricity {
                span: [date(line, 17..=28)?, date(line, 30..=41)?],
                is_local: axes.ok_or_else(|| line.fault(43..=45, "expected UNE or XYZ"))? == 1,
                metres: Vector3::new(line.number(46..=54)?, line.number(55..=63)?, line.number(64..=72)?),
            });
        }
        ("SOLUTION/ESTIMATE", Some(k)) => {
            if !line.text(41..=44).eq_ignore_ascii_case(["m", "m/y"][k / 3]) {
                return Err(line.fault(41..=44, "expected m for a position, and m/y for a velocity"));
            }
            let solution =
                markers.entry(code.into()).or_default().solutions.entry(solution_key(line.raw(20..=26))).or_default();
            solution.values[k] = Some(line.number(47..=68)?);
            if k == 0 {
                solution.epoch = date(line, 28..=39)?.ok_or("the position has no reference epoch")?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// The markers of some files, which complete each other: the ILRS issues its eccentricities apart.
#[derive(Default)]
pub(super) struct Markers {
    pub all: BTreeMap<String, Marker>,
    budget: Budget,
}

impl Markers {
    /// Reads one file, or several that were joined. Their matrices, which may have gigabytes, are passed over.
    pub fn read(&mut self, lines: Lines) -> Result<(), Fault> {
        const READ: [&str; 4] = ["SITE/ID", "SOLUTION/EPOCHS", "SITE/ECCENTRICITY", "SOLUTION/ESTIMATE"];
        let (mut block, mut is_whole) = (None, true);
        lines.for_each(|_, text| {
            match text.as_bytes() {
                [b'%', ..] => is_whole = text.starts_with("%ENDSNX") && !text.contains("%=SNX"),
                [b'+', ..] => block = READ.into_iter().find(|&own| own == text[1..].trim()),
                [b'-', ..] => block = None,
                [b' ', ..] if !text.trim().is_empty() => {
                    let Some(block) = block else { return Ok(()) };
                    let known = self.all.len();
                    add(block, &Fixed::new(text), &mut self.all)?;
                    // A new marker's tree has room for a dozen solutions.
                    self.budget.keep(size_of::<(String, Solution)>() * (2 + 12 * (self.all.len() - known)))?;
                }
                _ => {}
            }
            Ok(())
        })?;
        if is_whole { Ok(()) } else { Err("the file is cut short: it does not end in %ENDSNX".into()) }
    }
}
