//! What one segment of a TDM means.

use std::collections::{BTreeMap, HashMap};

use super::ranging::{Datum, Path, Ranging, TdmConventions};
use crate::astro::Epoch;
use crate::astro::constants::LIGHT_SPEED;
use crate::io::ccsds::time::TimeSystem;
use crate::io::columns::{AZ, RA, RANGE, RATE, check_value};
use crate::io::error::{Fault, quoted};
use crate::io::read::{Belonging, Record, Sink};

const KEYWORDS: [&str; 5] = ["ANGLE_1", "ANGLE_2", "RANGE", "DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED"];
/// A range modulus under this, km, leaves the range of an Earth satellite ambiguous.
const SMALL_MODULUS: f64 = 1e5;

#[derive(Default)]
pub(super) struct Segment {
    /// Where it starts.
    pub line: usize,
    metadata: HashMap<String, String>,
    /// One list for each of the [`KEYWORDS`].
    data: [Vec<Datum>; 5],
    unused: Vec<String>,
}

impl Segment {
    pub fn describe(&mut self, keyword: &str, value: &str) {
        self.metadata.insert(keyword.into(), value.into());
    }

    pub fn add(&mut self, line: usize, keyword: &str, time: &str, value: &str) -> Result<(), Fault> {
        let Some(index) = KEYWORDS.iter().position(|&known| known == keyword) else {
            if self.unused.len() < 64 && !self.unused.iter().any(|seen| seen == keyword) {
                self.unused.push(keyword.into());
            }
            return Ok(());
        };
        let epoch = time.parse().map_err(|cause| format!("{}: {cause}", quoted(time)))?;
        let value = value
            .parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
            .ok_or_else(|| format!("{keyword}: {} is not a number", quoted(value)))?;
        self.data[index].push(Datum { line, epoch, value });
        Ok(())
    }

    fn word(&self, keyword: &str) -> Option<String> {
        self.metadata.get(keyword).map(|value| value.to_ascii_uppercase())
    }

    /// Zero if absent. A unit in brackets may follow.
    fn number(&self, keyword: &str) -> Result<f64, String> {
        let Some(text) = self.metadata.get(keyword) else { return Ok(0.0) };
        let number = text.split('[').next().and_then(|number| number.trim().parse().ok());
        number.filter(|x: &f64| x.is_finite()).ok_or_else(|| format!("{keyword} = {} is not a number", quoted(text)))
    }

    /// What is still to be added to the data.
    fn correction(&self, keyword: &str) -> Result<f64, String> {
        match (self.number(keyword)?, self.word("CORRECTIONS_APPLIED").as_deref()) {
            (0.0, _) | (_, Some("YES")) => Ok(0.0),
            (correction, Some("NO")) => Ok(correction),
            _ => Err(format!("{keyword} needs CORRECTIONS_APPLIED = YES or NO")),
        }
    }

    /// The receiver, the object, and the kind of path between them.
    fn participants(&self) -> Result<(String, String, Path), String> {
        let text = self.metadata.get("PATH").ok_or("the segment has no PATH, so its sensor is not known")?;
        let numbers: Vec<_> = text.split(',').map(str::trim).collect();
        let name = |number: &str| {
            self.metadata
                .get(&format!("PARTICIPANT_{number}"))
                .cloned()
                .ok_or_else(|| format!("PATH = {} names no known participant", quoted(text)))
        };
        let (object, receiver, path) = match numbers[..] {
            [object, receiver] => (object, receiver, Path::Downlink),
            [transmitter, object, receiver] => {
                (object, receiver, if transmitter == receiver { Path::Monostatic } else { Path::Bistatic })
            }
            // Directions at the end of a relay are those of the last relay.
            [_, _, .., object, receiver] => (object, receiver, Path::Relay),
            _ => return Err(format!("PATH = {} has no receiver", quoted(text))),
        };
        Ok((name(receiver)?, name(object)?, path))
    }

    /// Tags were read as UTC; this moves them if they are not.
    fn convert_times(&mut self) -> Result<(), String> {
        let system = TimeSystem::named(&self.word("TIME_SYSTEM").ok_or("the segment has no TIME_SYSTEM")?)?;
        self.data.iter_mut().flatten().for_each(|datum| datum.epoch = system.instant(datum.epoch));
        Ok(())
    }

    fn angle_column(&self) -> Result<usize, String> {
        match (self.word("ANGLE_TYPE").as_deref(), self.word("REFERENCE_FRAME").as_deref()) {
            (Some("AZEL"), _) => Ok(AZ),
            (Some("RADEC"), Some("EME2000" | "ICRF" | "GCRF" | "J2000")) => Ok(RA),
            (Some("RADEC"), frame) => Err(format!(
                "REFERENCE_FRAME = {} is not read; EME2000, ICRF and GCRF are",
                quoted(frame.unwrap_or_default())
            )),
            (kind, _) => {
                Err(format!("ANGLE_TYPE = {} is not read; AZEL and RADEC are", quoted(kind.unwrap_or_default())))
            }
        }
    }

    /// The kilometres in one unit of range.
    fn range_unit(&self) -> Result<f64, String> {
        let unit = match self.word("RANGE_UNITS").as_deref() {
            None | Some("KM") => 1.0,
            Some("S") => LIGHT_SPEED,
            Some(other) => {
                return Err(format!("RANGE_UNITS = {} is not read; km and s are", quoted(other)));
            }
        };
        // Ranges larger than the modulus have not been reduced by it.
        let modulus = self.number("RANGE_MODULUS")?;
        if modulus * unit < SMALL_MODULUS && self.data[2].iter().all(|datum| datum.value < modulus) {
            return Err(format!("RANGE_MODULUS = {modulus} leaves it ambiguous"));
        }
        Ok(unit)
    }

    /// From the tag of an integrated Doppler to the middle of its interval.
    fn integration_shift(&self) -> Result<f64, String> {
        let half = self.number("INTEGRATION_INTERVAL")? / 2.0;
        match self.word("INTEGRATION_REF").as_deref() {
            Some("START") => Ok(half),
            Some("MIDDLE") => Ok(0.0),
            Some("END") => Ok(-half),
            _ => Err("INTEGRATION_REF must be START, MIDDLE or END".into()),
        }
    }

    /// The data of one keyword in degrees, km or km/s, and the column that they go in.
    fn interpret(&mut self, index: usize, path: Path) -> Result<(usize, Vec<Datum>), String> {
        let (column, correction, unit, shift) = match index {
            0 | 1 => (self.angle_column()? + index, ["CORRECTION_ANGLE_1", "CORRECTION_ANGLE_2"][index], 1.0, 0.0),
            _ if path == Path::Relay => return Err("PATH runs through a relay".into()),
            2 => (RANGE, "CORRECTION_RANGE", self.range_unit()?, 0.0),
            3 => (RATE, "CORRECTION_DOPPLER", 1.0, 0.0),
            _ => (RATE, "CORRECTION_DOPPLER", 1.0, self.integration_shift()?),
        };
        let correction = self.correction(correction)?;
        let convert = |datum: Datum| {
            let value = check_value(column, (datum.value + correction) * unit)
                .map_err(|cause| format!("on line {} {cause}", datum.line))?;
            Ok(Datum { value, epoch: datum.epoch + shift, ..datum })
        };
        Ok((column, std::mem::take(&mut self.data[index]).into_iter().map(convert).collect::<Result<_, String>>()?))
    }

    fn remark_on_metadata(&self, has_ranges: bool, sink: &mut Sink) {
        if !self.unused.is_empty() {
            sink.remark(format_args!("not used: {}", self.unused.join(", ").escape_debug()));
        }
        for keyword in ["CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL"] {
            if self.correction(keyword) != Ok(0.0) {
                sink.remark(format_args!(
                    "{keyword} has no direction and is not applied; the sensor's `aberration` models it"
                ));
            }
        }
        if has_ranges
            && self.metadata.keys().any(|keyword| keyword.contains("_DELAY_") && self.number(keyword) != Ok(0.0))
        {
            sink.remark("transmit and receive delays are not applied; the sensor's `bias_range_m` can hold them");
        }
    }

    /// Sends one record an instant, and a refusal for each keyword that cannot be used.
    pub fn emit(mut self, conventions: impl Fn(&str) -> TdmConventions, sink: &mut Sink) -> Result<(), Fault> {
        if self.data.iter().all(Vec::is_empty) {
            sink.refuse(self.line, format!("the segment has only {}", quoted(&self.unused.join(", "))));
            return Ok(());
        }
        let (receiver, object, path) = match self.convert_times().and_then(|()| self.participants()) {
            Ok(participants) => participants,
            Err(cause) => {
                sink.refuse(self.line, format!("the segment is refused: {cause}"));
                return Ok(());
            }
        };
        let mut columns: [Vec<Datum>; 6] = Default::default();
        for (index, keyword) in KEYWORDS.iter().enumerate() {
            let count = self.data[index].len();
            match (count > 0).then(|| self.interpret(index, path)) {
                Some(Ok((column, data))) => columns[column].extend(data),
                Some(Err(cause)) => sink.refuse(self.line, format!("{count} {keyword} records are refused: {cause}")),
                None => {}
            }
        }
        columns.iter_mut().for_each(|data| data.sort_by_key(|datum| datum.epoch));
        self.remark_on_metadata(!columns[RANGE].is_empty(), sink);
        let ranging = Ranging::decide(path, conventions(&receiver), &columns[RANGE], &columns[RATE]);
        ranging.remark.iter().for_each(|remark| sink.remark(format_args!("{}: {remark}", receiver.escape_debug())));

        let is_at_transmission = self.word("TIMETAG_REF").as_deref() == Some("TRANSMIT");
        if is_at_transmission {
            let has_ranges = !columns[RANGE].is_empty();
            sink.remark(if has_ranges {
                "time tags are moved from transmission to reception"
            } else {
                "time tags stay at transmission, a light time early: there is no range to move them by"
            });
        }
        let flight = |epoch: Epoch| {
            let nearest = columns[RANGE]
                .get(columns[RANGE].partition_point(|range| range.epoch < epoch))
                .or(columns[RANGE].last());
            nearest
                .filter(|_| is_at_transmission)
                .map_or(0.0, |range| range.value * ranging.range_factor * path.legs() / LIGHT_SPEED)
        };

        let belonging = self.metadata.get("TRACK_ID").map_or(Belonging::Object(&object), |id| Belonging::Track(id));
        let mut records = BTreeMap::<(Epoch, usize), (usize, Record)>::new();
        for (column, data) in columns.iter().enumerate() {
            // A second value at one instant makes a second record.
            for (repeat, datum) in data.chunk_by(|a, b| a.epoch == b.epoch).flat_map(|same| same.iter().enumerate()) {
                let new = || (datum.line, Record::new(datum.epoch + flight(datum.epoch), belonging, Some(&receiver)));
                let factor = [1.0, 1.0, 1.0, 1.0, ranging.range_factor, ranging.rate_factor][column];
                records.entry((datum.epoch, repeat)).or_insert_with(new).1.values[column] = Some(datum.value * factor);
            }
        }
        records.values().try_for_each(|(line, record)| sink.push(record).map_err(|fault| fault.on_line(*line)))
    }
}
