//! Instants, read and written as UTC.

use std::cell::Cell;
use std::fmt;
use std::ops::{Add, Sub};
use std::str::FromStr;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::constants::DAY;

const NANOS: i64 = 1_000_000_000;
const DAY_NANOS: i64 = 86_400 * NANOS;
const MJD_2000: i64 = 51_544;
const MJD_OF_UNIX_EPOCH: f64 = 40_587.0;
const JD_OF_MJD_ZERO: f64 = 2_400_000.5;
const TT_MINUS_TAI: f64 = 32.184;

/// An instant, to the nanosecond. Differences are SI seconds, so they count leap seconds.
///
/// ```
/// # use orbitset::astro::Epoch;
/// let before: Epoch = "2016-12-31T23:59:59.5Z".parse()?;
/// assert_eq!((before + 1.0).to_string(), "2016-12-31T23:59:60.500000Z");
/// assert_eq!("2017-01-01T00:00:00".parse::<Epoch>()? - before, 1.5);
/// # Ok::<(), orbitset::astro::TimeError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Epoch {
    /// Since 2000-01-01T00:00:00 TAI.
    nanos: i64,
}

/// Why a time cannot be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// The text has none of the known forms.
    #[error("expected a time such as 2022-01-23T12:44:51.47Z")]
    Format,
    /// The calendar has no such day.
    #[error("there is no such date")]
    Date,
    /// The day has no such time.
    #[error("there is no such time of day")]
    TimeOfDay,
    /// Second 60 of a minute that has no leap second, or one announced after the release.
    #[error("there was no leap second at this time, or none that this release knows")]
    LeapSecond,
    /// Before UTC had whole leap seconds, or too far ahead.
    #[error("the year {0} is outside 1972 to 2199")]
    Year(i32),
}

/// The Modified Julian Day of a date.
fn day_number(year: i32, month: u32, day: u32) -> Result<i64, TimeError> {
    if !(1972..2200).contains(&year) {
        return Err(TimeError::Year(year));
    }
    let (_, mjd) = sofars::cal::cal2jd(year, month.min(99) as i32, day.min(99) as i32).map_err(|_| TimeError::Date)?;
    // SOFA accepts a day past the end of its month.
    if (1..=28).contains(&day) || date_of(mjd as i64) == (year, month, day) {
        Ok(mjd as i64)
    } else {
        Err(TimeError::Date)
    }
}

fn date_of(mjd: i64) -> (i32, u32, u32) {
    let (year, month, day, _) = sofars::cal::jd2cal(JD_OF_MJD_ZERO, mjd as f64).unwrap_or_default();
    (year, month as u32, day as u32)
}

/// TAI - UTC at the start of a day, in whole seconds; as in 1972 for earlier days.
pub(super) fn leap_seconds(mjd: i64) -> i64 {
    const FIRST: (i64, i64) = (41_317, 10);
    // A file's rows ask for one day after another.
    thread_local!(static LAST: Cell<(i64, i64)> = const { Cell::new(FIRST) });
    if LAST.get().0 != mjd {
        let (year, month, day) = date_of(mjd.max(FIRST.0));
        LAST.set((mjd, sofars::ts::dat(year, month as i32, day as i32, 0.0).map_or(FIRST.1, |seconds| seconds as i64)));
    }
    LAST.get().1
}

impl Epoch {
    /// 2000-01-01T12:00:00 TT.
    pub const J2000: Self = Self { nanos: DAY_NANOS / 2 - 32_184_000_000 };

    /// The instant with this UTC date and time. `second` may reach into a leap second.
    ///
    /// # Errors
    /// If the year is outside 1972 to 2199, or there is no such date, time of day or leap second.
    pub fn from_utc(year: i32, month: u32, day: u32, hour: u32, minute: u32, second: f64) -> Result<Self, TimeError> {
        Self::from_clock(day_number(year, month, day)?, hour, minute, second, 0)
    }

    /// The instant with this Modified Julian Date in UTC. A day's fraction is of 86,400 s.
    ///
    /// # Errors
    /// If `mjd` is no date of the years 1972 to 2199.
    pub fn from_mjd(mjd: f64) -> Result<Self, TimeError> {
        if !(0.0..1e6).contains(&mjd) {
            return Err(TimeError::Date);
        }
        let (year, month, day) = date_of(mjd as i64);
        // An `f64` of this size resolves 0.6 µs.
        Ok(Self::from_utc(year, month, day, 0, 0, 0.0)? + (mjd.fract() * DAY * 1e6).round() / 1e6)
    }

    /// The time on the system's clock, to the second.
    pub fn now() -> Self {
        let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() as f64;
        let midnight = Self::from_mjd(MJD_OF_UNIX_EPOCH + (seconds / DAY).floor());
        midnight.map_or(Self::J2000, |midnight| midnight + seconds % DAY)
    }

    fn from_clock(mjd: i64, hour: u32, minute: u32, second: f64, zone_minutes: i64) -> Result<Self, TimeError> {
        let is_midnight = (hour, minute, second) == (24, 0, 0.0);
        if (hour > 23 && !is_midnight) || minute > 59 || !(0.0..61.0).contains(&second) {
            return Err(TimeError::TimeOfDay);
        }
        let minutes = i64::from(hour * 60 + minute) - zone_minutes;
        let (mjd, minutes) = (mjd + minutes.div_euclid(1440), minutes.rem_euclid(1440));
        if second >= 60.0 && (minutes != 1439 || leap_seconds(mjd + 1) == leap_seconds(mjd)) {
            return Err(TimeError::LeapSecond);
        }
        Ok(Self { nanos: Self::start_of_day(mjd).nanos + minutes * 60 * NANOS } + second)
    }

    /// 0 h UTC.
    pub(super) fn start_of_day(mjd: i64) -> Self {
        Self { nanos: (mjd - MJD_2000).saturating_mul(DAY_NANOS).saturating_add(leap_seconds(mjd) * NANOS) }
    }

    /// The UTC day, and the nanoseconds since it began.
    fn utc(self) -> (i64, i64) {
        let tai_day = self.nanos.div_euclid(DAY_NANOS) + MJD_2000;
        let mjd = tai_day - i64::from(self < Self::start_of_day(tai_day));
        (mjd, self.nanos - Self::start_of_day(mjd).nanos)
    }

    /// The Modified Julian Date in UTC, good to a microsecond.
    pub fn mjd(self) -> f64 {
        let (mjd, nanos) = self.utc();
        mjd as f64 + nanos.min(DAY_NANOS) as f64 / DAY_NANOS as f64
    }

    /// The UTC year, month and day.
    pub fn date(self) -> (i32, u32, u32) {
        date_of(self.utc().0)
    }

    /// TAI - UTC, in seconds.
    pub fn tai_minus_utc(self) -> f64 {
        leap_seconds(self.utc().0) as f64
    }

    /// As a difference, without its division.
    #[inline]
    pub(crate) fn nanos_since(self, earlier: Self) -> f64 {
        self.nanos.wrapping_sub(earlier.nanos) as f64
    }

    /// The TAI day as an MJD, and the seconds since it began.
    #[inline]
    pub(super) fn tai(self) -> (i64, f64) {
        (self.nanos.div_euclid(DAY_NANOS) + MJD_2000, self.nanos.rem_euclid(DAY_NANOS) as f64 / 1e9)
    }

    /// A hash, which spreads evenly spaced instants.
    #[inline]
    pub(super) fn scrambled(self) -> u32 {
        let mixed = (self.nanos as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((mixed ^ (mixed >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
    }

    /// The Julian Date in TT, in two parts.
    pub(super) fn julian_tt(self) -> (f64, f64) {
        let (mjd, seconds) = self.tai();
        (JD_OF_MJD_ZERO + mjd as f64, (seconds + TT_MINUS_TAI) / DAY)
    }
}

/// Adds seconds. The result stops at the ends of the range, 292 years from 2000.
impl Add<f64> for Epoch {
    type Output = Self;

    #[inline]
    fn add(self, seconds: f64) -> Self {
        const REACH: i64 = i64::MAX - 2 * DAY_NANOS;
        let whole = seconds as i64;
        let fraction = ((seconds - whole as f64) * 1e9 + 0.5_f64.copysign(seconds)) as i64;
        let nanos = self.nanos.saturating_add(whole.saturating_mul(NANOS)).saturating_add(fraction);
        Self { nanos: nanos.clamp(-REACH, REACH) }
    }
}

/// The seconds between two instants.
impl Sub for Epoch {
    type Output = f64;

    #[inline]
    fn sub(self, earlier: Self) -> f64 {
        seconds(self.nanos.saturating_sub(earlier.nanos))
    }
}

#[inline]
fn seconds(nanos: i64) -> f64 {
    nanos as f64 / 1e9
}

/// A number of a few digits and nothing else.
#[inline]
fn digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Result<u32, TimeError> {
    let next = |number: u32, byte: u8| byte.is_ascii_digit().then(|| 10 * number + u32::from(byte - b'0'));
    lengths.contains(&text.len()).then(|| text.bytes().try_fold(0, next)).flatten().ok_or(TimeError::Format)
}

/// `split_once` at any of some ASCII marks, without decoding characters.
#[inline]
fn cut<const K: usize>(text: &str, marks: [u8; K]) -> Option<(&str, &str)> {
    text.bytes().position(|byte| marks.contains(&byte)).map(|at| (&text[..at], &text[at + 1..]))
}

fn parse_date(text: &str) -> Result<i64, TimeError> {
    let (year, rest) = cut(text, *b"-/.").ok_or(TimeError::Format)?;
    let year = digits(year, 4..=4)? as i32;
    if let Some((month, day)) = cut(rest, *b"-/.") {
        return day_number(year, digits(month, 1..=2)?, digits(day, 1..=2)?);
    }
    let mjd = day_number(year, 1, 1)? + i64::from(digits(rest, 3..=3)?) - 1;
    if date_of(mjd).0 == year { Ok(mjd) } else { Err(TimeError::Date) }
}

/// The clock reading, and the zone's offset in minutes.
fn split_zone(text: &str) -> Result<(&str, i64), TimeError> {
    let Some(start) = text.bytes().position(|byte| !matches!(byte, b'0'..=b'9' | b':' | b'.' | b',')) else {
        return Ok((text, 0));
    };
    let (clock, zone) = text.split_at(start);
    let zone = zone.trim_start();
    let offset = ["Z", "z", "UTC", "GMT", "UT"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone);
    let (sign, offset) = match offset.as_bytes().first() {
        None => return Ok((clock, 0)),
        Some(b'+') => (1, &offset[1..]),
        Some(b'-') => (-1, &offset[1..]),
        Some(_) => return Err(TimeError::Format),
    };
    let (hours, minutes) = offset
        .split_once(':')
        .or_else(|| offset.split_at_checked(2).filter(|_| offset.len() == 4))
        .unwrap_or((offset, "00"));
    match (digits(hours, 1..=2)?, digits(minutes, 2..=2)?) {
        (hours @ 0..=14, minutes @ 0..=59) => Ok((clock, sign * i64::from(hours * 60 + minutes))),
        _ => Err(TimeError::Format),
    }
}

/// Reads ISO 8601: a calendar date or a day of the year, then `T` or a space, the time of day, and
/// a zone if it is not UTC.
impl FromStr for Epoch {
    type Err = TimeError;

    fn from_str(text: &str) -> Result<Self, TimeError> {
        let (date, time) = cut(text.trim(), *b"Tt ").ok_or(TimeError::Format)?;
        let (mjd, (clock, zone)) = (parse_date(date)?, split_zone(time.trim_start())?);
        let (hour, rest) = cut(clock, *b":").ok_or(TimeError::Format)?;
        let (minute, seconds) = cut(rest, *b":").unwrap_or((rest, "00"));
        let (hour, minute) = (digits(hour, 1..=2)?, digits(minute, 2..=2)?);
        let (whole, fraction) = cut(seconds, *b".,").unwrap_or((seconds, ""));
        if !fraction.bytes().all(|b| b.is_ascii_digit()) {
            return Err(TimeError::Format);
        }
        let nanos = fraction.bytes().chain([b'0'; 9]).take(9).fold(0, |n, b| 10 * n + u32::from(b - b'0'));
        Self::from_clock(mjd, hour, minute, f64::from(digits(whole, 2..=2)?) + f64::from(nanos) / 1e9, zone)
    }
}

/// Writes ISO 8601 in UTC, with six decimals, or nine if they are needed.
impl fmt::Display for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mjd, nanos) = self.utc();
        let ((year, month, day), minutes) = (date_of(mjd), (nanos / (60 * NANOS)).min(1439));
        let (second, fraction) = (nanos / NANOS - 60 * minutes, nanos % NANOS);
        let (fraction, places) = if fraction % 1000 == 0 { (fraction / 1000, 6) } else { (fraction, 9) };
        let (hour, minute) = (minutes / 60, minutes % 60);
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{fraction:0places$}Z")
    }
}

impl fmt::Debug for Epoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Epoch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Epoch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
