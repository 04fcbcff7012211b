//! One segment of a TDM: its records as written, and the measurements that they are.

use std::time::Duration;

use super::angles;
use super::frequencies::{self, Kind, Link, Tone, Transmissions};
use super::metadata::{Metadata, check_unit};
use super::ranging::{Datum, Path};
use super::route::{Route, Stations};
use crate::astro::Epoch;
use crate::astro::constants::LIGHT_SPEED;
use crate::io::ccsds::time::TimeSystem;
use crate::io::columns::{ByQuantity, check_interval, check_value};
use crate::io::error::{Fault, quoted};
use crate::io::read::Sink;
use crate::io::spelling::canonical;
use crate::observe::Quantity::{self, Frequency, Range, RangeRate};
use crate::sorting::Sorting;

/// The data keywords that are read, with their units. That of a range is in the metadata.
const KEYWORDS: [(&str, &str); 10] = [
    ("ANGLE_1", "deg"),
    ("ANGLE_2", "deg"),
    ("RANGE", ""),
    ("DOPPLER_INSTANTANEOUS", "km/s"),
    ("DOPPLER_INTEGRATED", "km/s"),
    ("CLOCK_BIAS", "s"),
    ("CLOCK_DRIFT", "s/s"),
    ("PRESSURE", "hPa"),
    ("TEMPERATURE", "K"),
    ("RHUMIDITY", "%"),
];
/// Where the weather starts among them.
const WEATHER: usize = 7;
/// Data keywords that say nothing of where an object is.
const ANCILLARY: [&str; 8] = ["MAG", "RCS", "CARRIER_POWER", "PC_N0", "PR_N0", "STEC", "TROPO_DRY", "TROPO_WET"];
/// More unused keywords than this are not listed.
const MAX_UNUSED: usize = 64;

#[derive(Default)]
pub(super) struct Segment {
    /// Where it starts.
    pub line: usize,
    pub metadata: Metadata,
    /// One list for each of the [`KEYWORDS`].
    data: [Vec<Datum>; KEYWORDS.len()],
    pub tones: Vec<Tone>,
    unused: Vec<String>,
}

/// A segment's measurements in degrees, km, km/s and Hz, corrected and in time order. Ranges and Dopplers
/// are still of whatever legs were written.
pub(super) struct Measured<'a> {
    pub line: usize,
    pub route: Route,
    pub track: Option<String>,
    pub columns: ByQuantity<Vec<Datum>>,
    /// Dopplers that are means, each tagged at the middle of this interval.
    pub means: (Vec<Datum>, Duration),
    /// The source of the frequencies, and any interval that they are means over. They too are tagged at its middle.
    pub link: (Link<'a>, Option<Duration>),
    /// What the ranges were reduced by, km.
    pub modulus: Option<f64>,
    pub is_halved: bool,
    pub is_at_transmission: bool,
    pub is_astrometric: bool,
    pub is_degraded: bool,
    pub is_atomic: bool,
}

impl Segment {
    pub fn add(
        &mut self,
        line: usize,
        keyword: &str,
        time: &str,
        value: &str,
        unit: Option<&str>,
    ) -> Result<(), Fault> {
        if let Some((kind, participant, own_unit)) = frequencies::keyword(keyword) {
            self.tones.push(Tone {
                kind,
                participant,
                datum: self.datum((keyword, own_unit), line, (time, value), unit)?,
            });
            return Ok(());
        }
        let Some(index) = KEYWORDS.iter().position(|&(known, _)| known == keyword) else {
            if self.unused.len() < MAX_UNUSED && !self.unused.iter().any(|seen| seen == keyword) {
                self.unused.push(keyword.into());
            }
            return Ok(());
        };
        match self.datum(KEYWORDS[index], line, (time, value), unit) {
            Ok(datum) => self.data[index].push(datum),
            // A flaw in the weather costs no measurement.
            Err(_) if index >= WEATHER => self.data[index].push(Datum { line, epoch: Epoch::J2000, value: f64::NAN }),
            Err(fault) => return Err(fault),
        }
        Ok(())
    }

    fn datum(
        &self,
        (keyword, own): (&str, &str),
        line: usize,
        (time, value): (&str, &str),
        unit: Option<&str>,
    ) -> Result<Datum, Fault> {
        if unit.is_some() {
            let own = Some(own).filter(|own| !own.is_empty());
            check_unit(keyword, unit, own.or(self.metadata.text("RANGE_UNITS")).unwrap_or("km"))?;
        }
        let epoch = time.parse().map_err(|cause| format!("{}: {cause}", quoted(time)))?;
        let value = value
            .parse()
            .ok()
            .filter(|x: &f64| x.is_finite())
            .ok_or_else(|| format!("{keyword}: {} is not a number", quoted(value)))?;
        Ok(Datum { line, epoch, value })
    }

    /// Whether it has no angle, range, Doppler or received frequency.
    pub fn is_idle(&self) -> bool {
        self.data[..5].iter().all(Vec::is_empty) && self.tones.iter().all(|tone| tone.kind != Kind::Received)
    }

    /// Its clock biases and drifts.
    pub fn clock(&self) -> Option<(&[Datum], &[Datum])> {
        let [.., biases, drifts, _, _, _] = &self.data;
        (biases.len() + drifts.len() > 0).then_some((biases, drifts))
    }

    /// Its pressures, temperatures and humidities.
    pub fn weather(&self) -> Option<[&[Datum]; 3]> {
        let [.., pressures, temperatures, humidities] = &self.data;
        Some([pressures, temperatures, humidities].map(Vec::as_slice))
            .filter(|all| all.iter().any(|own| !own.is_empty()))
    }

    /// What holds for all its measurements. Tags were read as UTC; this moves them if they are not.
    fn setting<'a>(&mut self, stations: Stations, sink: &mut Sink) -> Result<Measured<'a>, String> {
        let metadata = &self.metadata;
        for stranger in metadata.strangers()? {
            sink.remark(format_args!("{} is not in the standard, and is not used", quoted(stranger)));
        }
        let system = TimeSystem::named(&metadata.word("TIME_SYSTEM").ok_or("it has no TIME_SYSTEM")?)?;
        for data in &mut self.data {
            data.iter_mut().for_each(|datum| datum.epoch = system.instant(datum.epoch));
            data.order_by_key(|datum| datum.epoch);
        }
        self.tones.iter_mut().for_each(|tone| tone.datum.epoch = system.instant(tone.datum.epoch));
        // The standard has these for frequencies, yet one of its own examples has one beside angles alone.
        for (keyword, start, kind) in
            [("CORRECTION_RECEIVE", "RECEIVE_", Kind::Received), ("CORRECTION_TRANSMIT", "TRANSMIT_", Kind::Sent)]
        {
            let has_any = self.tones.iter().any(|tone| tone.kind == kind)
                || self.unused.iter().any(|name| name.starts_with(start));
            if !has_any && metadata.correction(keyword, "Hz")? != 0.0 {
                return Err(format!("{keyword} is still to be applied, and there is no frequency to apply it to"));
            }
        }
        Ok(Measured {
            line: self.line,
            route: Route::of(metadata, stations)?,
            track: metadata.text("TRACK_ID").map(String::from),
            columns: Default::default(),
            means: Default::default(),
            link: Default::default(),
            modulus: None,
            is_halved: metadata.word("RANGE_MODE").as_deref() == Some("ONE_WAY"),
            is_at_transmission: metadata.choice("TIMETAG_REF", &[("RECEIVE", false), ("TRANSMIT", true)])?
                == Some(true),
            is_astrometric: false,
            is_degraded: metadata.word("DATA_QUALITY").as_deref() == Some("DEGRADED"),
            is_atomic: matches!(system, TimeSystem::BehindTai(_)),
        })
    }

    /// `None` if it has no measurement, or is refused. Each keyword that cannot be used is refused by itself.
    pub fn measured<'a>(
        mut self,
        stations: Stations,
        sent: &'a Transmissions,
        sink: &mut Sink,
    ) -> Option<Measured<'a>> {
        let (line, unused) = (self.line, self.unused.join(", "));
        let is_idle = self.is_idle();
        let is_ancillary = self.unused.iter().all(|keyword| ANCILLARY.contains(&keyword.as_str()));
        let serves_others = self.clock().is_some() || self.weather().is_some() || !self.tones.is_empty();
        if is_idle && !(is_ancillary && (serves_others || !unused.is_empty())) {
            sink.refuse(line, format!("the segment has only {}", quoted(&unused)));
        } else if !unused.is_empty() {
            sink.remark(format_args!("not used: {}", unused.escape_debug()));
        }
        if is_idle {
            return None;
        }
        let setting = self.setting(stations, sink);
        let mut measured =
            setting.map_err(|cause| sink.refuse(line, format!("the segment is refused: {cause}"))).ok()?;
        self.tones.retain(|tone| tone.kind == Kind::Received);
        let (metadata, [longitudes, latitudes, ranges, rates, means, ..]) = (&self.metadata, self.data);
        let outcomes = [
            (longitudes.len() + latitudes.len(), "ANGLE", measured.set_angles(metadata, longitudes, latitudes)),
            (ranges.len(), "RANGE", measured.set_ranges(metadata, ranges)),
            (
                rates.len(),
                "DOPPLER_INSTANTANEOUS",
                measured.dopplers(metadata, rates).map(|x| measured.columns[RangeRate] = x),
            ),
            (means.len(), "DOPPLER_INTEGRATED", measured.set_means(metadata, means)),
            (self.tones.len(), "RECEIVE_FREQ", measured.set_frequencies(metadata, &self.tones, sent)),
        ];
        for (count, keyword, outcome) in outcomes {
            if let (1.., Err(cause)) = (count, outcome) {
                sink.refuse(line, format!("{count} {keyword} records are refused: {cause}"));
            }
        }
        measured.remark(metadata, sink);
        Some(measured)
    }
}

/// The interval that a segment's means are over, and the seconds from their tags to its middle.
fn integration(metadata: &Metadata) -> Result<(Duration, f64), String> {
    let seconds = metadata.number("INTEGRATION_INTERVAL", "s")?;
    let interval = check_interval(seconds).map_err(|cause| format!("an INTEGRATION_INTERVAL of {cause}"))?;
    let to_middle = metadata.choice("INTEGRATION_REF", &[("START", 0.5), ("MIDDLE", 0.0), ("END", -0.5)])?;
    Ok((interval, seconds * to_middle.ok_or("there is no INTEGRATION_REF")?))
}

impl<'a> Measured<'a> {
    fn set_angles(&mut self, metadata: &Metadata, mut first: Vec<Datum>, mut second: Vec<Datum>) -> Result<(), String> {
        let pair = angles::interpret(metadata, &mut first, &mut second)?;
        // The number has no direction, but says that the angles still hold the aberration.
        let has_aberration = metadata.correction("CORRECTION_ABERRATION_YEARLY", "deg")? != 0.0;
        if has_aberration && pair != Quantity::OPTICAL {
            return Err("CORRECTION_ABERRATION_YEARLY is still to be applied, which is done only for RADEC".into());
        }
        self.is_astrometric = has_aberration;
        (self.columns[pair[0]], self.columns[pair[1]]) = (first, second);
        Ok(())
    }

    /// Adds a correction, and then turns the unit.
    fn corrected(
        &self,
        mut data: Vec<Datum>,
        quantity: Quantity,
        correction: f64,
        unit: f64,
    ) -> Result<Vec<Datum>, String> {
        if self.route.path == Path::Relay {
            return Err("PATH runs through a relay".into());
        }
        for datum in &mut data {
            datum.value = check_value(quantity, (datum.value + correction) * unit)
                .map_err(|cause| format!("on line {} {cause}", datum.line))?;
        }
        Ok(data)
    }

    fn set_ranges(&mut self, metadata: &Metadata, ranges: Vec<Datum>) -> Result<(), String> {
        let unit = metadata.choice("RANGE_UNITS", &[("km", 1.0), ("s", LIGHT_SPEED)])?.unwrap_or(1.0);
        let name = metadata.text("RANGE_UNITS").unwrap_or("km");
        // Ranges larger than the modulus have not been reduced by it, unless they are few enough to be blunders.
        let modulus = metadata.size("RANGE_MODULUS", name)?;
        let larger = ranges.iter().filter(|datum| datum.value >= modulus).count();
        let is_reduced = larger < ranges.len().min((ranges.len() / 10).max(2));
        self.columns[Range] = self.corrected(ranges, Range, metadata.correction("CORRECTION_RANGE", name)?, unit)?;
        self.modulus = is_reduced.then_some(modulus * unit);
        Ok(())
    }

    fn dopplers(&self, metadata: &Metadata, rates: Vec<Datum>) -> Result<Vec<Datum>, String> {
        self.corrected(rates, RangeRate, metadata.correction("CORRECTION_DOPPLER", "km/s")?, 1.0)
    }

    fn set_frequencies(&mut self, metadata: &Metadata, tones: &[Tone], sent: &'a Transmissions) -> Result<(), String> {
        let is_receivers = |tone: &Tone| tone.owner(metadata).map(canonical) == Some(canonical(&self.route.receiver));
        if let Some(number) = tones.iter().filter(|tone| !is_receivers(tone)).find_map(|tone| tone.participant) {
            return Err(format!(
                "RECEIVE_FREQ_{number} is not of {}, where the path ends",
                quoted(&self.route.receiver)
            ));
        }
        let mean = metadata.text("INTEGRATION_INTERVAL").map(|_| integration(metadata)).transpose()?;
        let (interval, shift) = mean.unzip();
        let centred = |tone: &Tone| Datum { epoch: tone.datum.epoch + shift.unwrap_or(0.0), ..tone.datum };
        let mut data: Vec<_> = tones.iter().map(centred).collect();
        data.order_by_key(|datum| datum.epoch);
        let added = metadata.number("FREQ_OFFSET", "Hz")? + metadata.correction("CORRECTION_RECEIVE", "Hz")?;
        self.link = (sent.link(metadata, &self.route)?, interval);
        self.columns[Frequency] = self.corrected(data, Frequency, added, 1.0)?;
        Ok(())
    }

    fn set_means(&mut self, metadata: &Metadata, means: Vec<Datum>) -> Result<(), String> {
        let (interval, shift) = integration(metadata)?;
        self.means = (self.dopplers(metadata, means)?, interval);
        self.means.0.iter_mut().for_each(|datum| datum.epoch = datum.epoch + shift);
        Ok(())
    }

    /// The first tag of each column that has one.
    pub fn starts(&self) -> ByQuantity<Option<Epoch>> {
        ByQuantity::from_fn(|row| self.columns[row.quantity].first().map(|datum| datum.epoch))
    }

    pub fn has_rates(&self) -> bool {
        self.columns[RangeRate].len() + self.means.0.len() > 0
    }

    fn remark(&self, metadata: &Metadata, sink: &mut Sink) {
        let is_off_centre = matches!(metadata.word("INTEGRATION_REF").as_deref(), Some("START" | "END"));
        let is_pending = |keyword| metadata.correction(keyword, "deg") != Ok(0.0);
        let remarks = [
            (
                is_off_centre
                    && metadata.text("INTEGRATION_INTERVAL").is_some()
                    && self.means.0.is_empty()
                    && self.columns[Frequency].is_empty(),
                "INTEGRATION_REF moves only the tags of DOPPLER_INTEGRATED and RECEIVE_FREQ; other data are taken at their tags",
            ),
            (
                self.is_astrometric,
                "CORRECTION_ABERRATION_YEARLY is still to be applied, so RA and Dec are taken as astrometric",
            ),
            (
                !self.is_astrometric && is_pending("CORRECTION_ABERRATION_DIURNAL"),
                "CORRECTION_ABERRATION_DIURNAL has no direction, and is not applied; it is at most 0.32 arcsec",
            ),
            (self.is_degraded, "DATA_QUALITY is DEGRADED"),
        ];
        remarks.into_iter().filter(|&(applies, _)| applies).for_each(|(_, remark)| sink.remark(remark));
    }
}
