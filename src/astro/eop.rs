//! Earth orientation parameters: UT1, polar motion and the celestial pole's offsets.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

use super::constants::{ARCSEC, DAY};
use super::time::{Epoch, leap_seconds};

/// UT1 - TAI in s; then xp, yp, dX and dY in rad.
pub(super) type Parameters = [f64; 5];

/// A daily table of the Earth's measured orientation. Clones share the table.
///
/// The default is embedded, and runs from 1973 to about a year after the release. Outside a table
/// its nearest values are held, and a site can then be hundreds of metres off.
#[derive(Clone)]
pub struct EarthOrientation(Arc<Table>);

struct Table {
    identity: u64,
    first_mjd: i64,
    /// The values at 0 h UTC, and TAI - UTC.
    days: Vec<(Parameters, f64)>,
}

/// Why a file of Earth orientation parameters cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EopError {
    /// A field does not hold a plausible number.
    #[error("line {line}, column {column}: expected a number in the layout of the IERS file finals2000A")]
    Field {
        /// From 1.
        line: usize,
        /// From 1.
        column: usize,
    },
    /// A line is not for the day after the line before.
    #[error("line {0}: the days are not consecutive")]
    Gap(usize),
    /// Too few days to interpolate.
    #[error("found fewer than four days in the layout of the IERS file finals2000A")]
    TooShort,
}

/// Bulletin B columns, Bulletin A columns, and the unit, for each of the [`Parameters`].
const COLUMNS: [(Range<usize>, Range<usize>, f64); 5] = [
    (154..165, 58..68, 1.0),
    (134..144, 18..27, ARCSEC),
    (144..154, 37..46, ARCSEC),
    (165..175, 97..106, ARCSEC / 1e3),
    (175..185, 116..125, ARCSEC / 1e3),
];

impl Default for EarthOrientation {
    fn default() -> Self {
        static EMBEDDED: LazyLock<EarthOrientation> = LazyLock::new(|| {
            // `tools/make_eop.py` writes the file and describes it.
            let (head, body) = include_bytes!("data/eop.bin").split_first_chunk().expect("the table has a header");
            let days = body.as_chunks::<12>().0.iter().map(|b| {
                let angle = |k: usize, unit: f64| f64::from(i16::from_le_bytes([b[k], b[k + 1]])) * unit * ARCSEC;
                let ut1 = f64::from(i32::from_le_bytes([b[0], b[1], b[2], b[3]])) * 1e-7;
                [ut1, angle(4, 2e-5), angle(6, 2e-5), angle(8, 1e-6), angle(10, 1e-6)]
            });
            EarthOrientation::new(i32::from_le_bytes(*head).into(), days)
        });
        EMBEDDED.clone()
    }
}

impl EarthOrientation {
    /// From daily values that hold UT1 - UTC.
    fn new(first_mjd: i64, days: impl Iterator<Item = Parameters>) -> Self {
        let (mut leap, mut previous) = (leap_seconds(first_mjd) as f64, None);
        let days = days.map(|mut values| {
            leap += previous.map_or(0.0, |ut1: f64| (values[0] - ut1).round());
            previous = Some(values[0]);
            values[0] -= leap;
            (values, leap)
        });
        static TABLES: AtomicU64 = AtomicU64::new(0);
        Self(Arc::new(Table { identity: TABLES.fetch_add(1, Ordering::Relaxed), first_mjd, days: days.collect() }))
    }

    /// A number that only clones of this table have.
    pub(super) fn identity(&self) -> u64 {
        self.0.identity
    }

    /// Reads the text of an IERS `finals2000A` file (`.all`, `.data` or `.daily`).
    pub fn from_finals(text: &str) -> Result<Self, EopError> {
        let (mut first_mjd, mut days) = (None, Vec::new());
        for (index, line) in text.trim_start_matches('\u{feff}').lines().enumerate() {
            let field = |columns: &Range<usize>, limit: f64| {
                let text = line.get(columns.start..columns.end.min(line.len())).unwrap_or_default().trim();
                let number = text.parse().ok().filter(|x: &f64| x.abs() < limit);
                let error = EopError::Field { line: index + 1, column: columns.start + 1 };
                if text.is_empty() { Ok(None) } else { number.map(Some).ok_or(error) }
            };
            // The file ends in dates without values.
            let (Some(mjd), Some(_)) = (field(&(7..15), 1e5)?, field(&COLUMNS[0].1, 2.0)?) else {
                continue;
            };
            if mjd as i64 != *first_mjd.get_or_insert(mjd as i64) + days.len() as i64 {
                return Err(EopError::Gap(index + 1));
            }
            let mut values = [0.0; 5];
            for (value, (final_columns, rapid_columns, unit)) in values.iter_mut().zip(&COLUMNS) {
                *value = field(final_columns, 100.0)?.or(field(rapid_columns, 100.0)?).unwrap_or(0.0) * unit;
            }
            days.push(values);
        }
        first_mjd.filter(|_| days.len() >= 4).map(|first| Self::new(first, days.into_iter())).ok_or(EopError::TooShort)
    }

    /// The instants that the table covers.
    pub fn span(&self) -> RangeInclusive<Epoch> {
        let Table { first_mjd, days, .. } = &*self.0;
        Epoch::start_of_day(*first_mjd)..=Epoch::start_of_day(first_mjd + days.len() as i64 - 1)
    }

    /// The cubic through the four nearest days.
    #[inline]
    pub(super) fn at(&self, epoch: Epoch) -> Parameters {
        let (Table { first_mjd, days, .. }, (mjd, seconds)) = (&*self.0, epoch.tai());
        let start = (mjd - first_mjd - 1).clamp(0, days.len() as i64 - 4);
        let nearest = &days[start as usize..][..4];
        let x = ((mjd - first_mjd - start) as f64 + (seconds - nearest[1].1) / DAY).clamp(0.0, 3.0);
        let (a, b, c) = (x - 1.0, x - 2.0, x - 3.0);
        let weights = [-a * b * c / 6.0, x * b * c / 2.0, -x * a * c / 2.0, x * a * b / 6.0];
        std::array::from_fn(|k| nearest.iter().zip(weights).map(|(day, weight)| day.0[k] * weight).sum())
    }
}

impl fmt::Debug for EarthOrientation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EarthOrientation({:?})", self.span())
    }
}
