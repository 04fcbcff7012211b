//! Earth orientation parameters: UT1, polar motion and the celestial pole's offsets.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

use sofars::pnp;

use super::constants::{ARCSEC, DAY};
use super::time::{Epoch, leap_seconds};

/// UT1 - TAI in s; then xp, yp, dX and dY in rad.
pub(super) type Parameters = [f64; 5];

/// A daily table of the Earth's measured orientation. Clones share the table.
///
/// The default is embedded, and runs from 1973 to about a year after the release. Outside a table
/// its nearest values are held, and a site can then be hundreds of metres off.
///
/// ```
/// use orbitset::astro::{EarthOrientation, Epoch};
///
/// // In 2000 the Earth's pole was within a minute of arc of the GCRF's.
/// let earth = EarthOrientation::default();
/// assert!(earth.span().contains(&Epoch::J2000));
/// assert!(earth.frame(Epoch::J2000).pole().xy().norm() < (1.0_f64 / 60.0).to_radians());
/// ```
#[derive(Clone)]
pub struct EarthOrientation(Arc<Table>);

struct Table {
    identity: u64,
    first_mjd: i64,
    /// The values at 0 h UTC, and TAI - UTC.
    days: Vec<(Parameters, f64)>,
    /// Where UTC steps in the table but not in an [`Epoch`], and by how many seconds.
    unknown_leaps: Vec<(Epoch, f64)>,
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
    /// UT1 - UTC changes by more than the Earth's turning or a leap second explains.
    #[error("line {0}: UT1 - UTC jumps, and not by a leap second")]
    Jump(usize),
    /// The celestial pole is too far from the theory that the other lines suit.
    #[error("line {0}: the nutation columns are damaged, or mix dX and dY with the dPsi and dEps of IAU 1980")]
    Nutation(usize),
    /// The file is a table of another kind, which is named.
    #[error("this is {0}, which is not read: give the IERS file finals2000A (.all, .data or .daily)")]
    Layout(&'static str),
}

const MILLIARCSEC: f64 = ARCSEC / 1e3;
/// UT1 - UTC drifts by under 5 ms a day, and the two bulletins differ by about as much. In s.
const MAX_DRIFT: f64 = 0.05;
/// The largest published dX or dY is 20 mas, in 1973.
const MAX_POLE_OFFSET: f64 = 30.0 * MILLIARCSEC;
/// About so many days decide which theory of nutation a table refers to. Each costs a long series.
const JUDGED_DAYS: usize = 32;

/// The columns of Bulletins B and A, the unit, and a bound on the number, for each of the [`Parameters`].
const COLUMNS: [([Range<usize>; 2], f64, f64); 5] = [
    ([154..165, 58..68], 1.0, 2.0),
    ([134..144, 18..27], ARCSEC, 100.0),
    ([144..154, 37..46], ARCSEC, 100.0),
    ([165..175, 97..106], MILLIARCSEC, 1e3),
    ([175..185, 116..125], MILLIARCSEC, 1e3),
];
const MJD_COLUMNS: Range<usize> = 7..15;

/// One line of a `finals` file.
struct Day {
    line: usize,
    mjd: i64,
    /// UT1 - UTC, xp and yp.
    rotation: [f64; 3],
    /// By Bulletins B and A: dX and dY, or dPsi and dEps.
    nutation: [Option<[f64; 2]>; 2],
}

impl Day {
    /// `None` for a comment, and for the dates without values in which a file ends.
    fn read(line: usize, text: &str) -> Result<Option<Self>, EopError> {
        if text.starts_with('#') {
            return Ok(None);
        }
        let error = |index: usize| EopError::Field { line, column: index + 1 };
        if let Some(index) = text.bytes().position(|byte| !byte.is_ascii()) {
            return Err(error(index));
        }
        let field = |columns: &Range<usize>, limit: f64| {
            let part = text.get(columns.start..columns.end.min(text.len())).unwrap_or_default().trim();
            // Numbers end at their last column, so a line that ends sooner has lost digits.
            let number = part.parse().ok().filter(|x: &f64| x.abs() < limit && text.len() >= columns.end);
            if part.is_empty() { Ok(None) } else { number.map(Some).ok_or(error(columns.start)) }
        };
        let Some(mjd) = field(&MJD_COLUMNS, 1e5)? else { return Ok(None) };
        // Trimming shifts the lines of the years 2000 to 2009, which start with a blank.
        if text[MJD_COLUMNS].ends_with(' ') && text[MJD_COLUMNS].contains('.') {
            return Err(error(MJD_COLUMNS.start));
        }
        let mut values = [[None; 2]; 5];
        for (both, ([b, a], unit, limit)) in values.iter_mut().zip(&COLUMNS) {
            *both = [field(b, *limit)?, field(a, *limit)?].map(|value| value.map(|value| value * unit));
        }
        // The early years have zeros for what was not measured.
        let nutation = [0, 1].map(|k| Some([values[3][k]?, values[4][k]?]).filter(|pair| *pair != [0.0; 2]));
        let rotation = [0, 1, 2].map(|k| values[k][0].or(values[k][1]).unwrap_or(0.0));
        Ok((values[0] != [None; 2]).then_some(Self { line, mjd: mjd as i64, rotation, nutation }))
    }

    /// dX and dY from dPsi and dEps, which correct the IAU 1976 precession and 1980 nutation and hold
    /// the frame bias.
    fn offsets_from_1980(&self, [dpsi, deps]: [f64; 2]) -> [f64; 2] {
        let (day, fraction) = Epoch::start_of_day(self.mjd).julian_tt();
        let (psi, eps) = pnp::nut80(day, fraction);
        let pole = pnp::numat(pnp::obl80(day, fraction), psi + dpsi, eps + deps)[2];
        let (precession, (x, y, _)) = (pnp::pmat76(day, fraction), pnp::xys06a(day, fraction));
        let component = |k: usize| (0..3).map(|row| pole[row] * precession[row][k]).sum::<f64>();
        [component(0) - x, component(1) - y]
    }
}

/// Nothing in a file says so, but the right reading leaves the pole within a milliarcsecond of the
/// modern theory. Around 1985 both nearly do, and then either serves.
fn refers_to_1980(days: &[Day]) -> bool {
    // Bulletin A goes first, because the early dX and dY of B are poor.
    let given = days.iter().filter_map(|day| Some((day, day.nutation[1].or(day.nutation[0])?)));
    let size = |[x, y]: [f64; 2]| x.hypot(y);
    let judged = given.clone().step_by(given.count() / JUDGED_DAYS + 1);
    judged.map(|(day, pair)| size(pair) - size(day.offsets_from_1980(pair))).sum::<f64>() > 0.0
}

/// What a text is that holds Earth orientation in another layout.
fn other_layout(text: &str) -> Option<&'static str> {
    /// Enough for the longest header.
    const LINES: usize = 200;
    let name = |line: &str| {
        let words: Vec<_> = line.split_whitespace().take(5).collect();
        let numbers: Vec<f64> = words.iter().map_while(|word| word.parse().ok()).collect();
        // The year, month and day, perhaps the hour, and the MJD.
        let is_dated = numbers.len() == 5 && words[0].len() == 4 && numbers[3].max(numbers[4]) > 3e4;
        let has = |word| line.contains(word);
        [
            (has("<?xml") || line.starts_with('{'), "XML or JSON"),
            (has("MJD;") || has("MJD,"), "a table in CSV"),
            (has("BULLETIN") || has("B U L L E T I N"), "the text of an IERS bulletin"),
            (has("NUM_OBSERVED_POINTS"), "CelesTrak's table"),
            (is_dated, "a table in the layout of the IERS series C04"),
        ]
        .into_iter()
        .find_map(|(is_it, name)| is_it.then_some(name))
    };
    text.lines().take(LINES).find_map(name)
}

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
        let (mut leap, mut previous, mut unknown_leaps) = (leap_seconds(first_mjd) as f64, None, Vec::new());
        let days = days.zip(first_mjd..).map(|(mut values, mjd)| {
            // A prediction that lacks a later leap second has no step, and its UT1 - TAI is still right.
            let step = previous.map_or(0.0, |ut1: f64| (values[0] - ut1).round());
            if step != 0.0 && leap_seconds(mjd) == leap_seconds(mjd - 1) {
                unknown_leaps.push((Epoch::start_of_day(mjd), step));
            }
            (leap, previous) = (leap + step, Some(values[0]));
            values[0] -= leap;
            (values, leap)
        });
        let days = days.collect();
        static TABLES: AtomicU64 = AtomicU64::new(0);
        Self(Arc::new(Table { identity: TABLES.fetch_add(1, Ordering::Relaxed), first_mjd, days, unknown_leaps }))
    }

    /// A number that only clones of this table have.
    pub(crate) fn identity(&self) -> u64 {
        self.0.identity
    }

    /// Reads the text of an IERS `finals2000A` file (`.all`, `.data` or `.daily`), or of its IAU 1980
    /// twin `finals`.
    ///
    /// # Errors
    /// If the text has another layout or an implausible number, skips a day, or has fewer than four days. See
    /// [`EopError`].
    pub fn from_finals(text: &str) -> Result<Self, EopError> {
        let text = text.trim_start_matches('\u{feff}');
        Self::read_finals(text).map_err(|error| other_layout(text).map_or(error, EopError::Layout))
    }

    fn read_finals(text: &str) -> Result<Self, EopError> {
        let mut days = Vec::<Day>::new();
        for (line, text) in (1..).zip(text.lines()) {
            let Some(day) = Day::read(line, text)? else { continue };
            if let Some(last) = days.last() {
                if day.mjd != last.mjd + 1 {
                    return Err(EopError::Gap(line));
                }
                let change = (day.rotation[0] - last.rotation[0]).abs();
                if change.min((change - 1.0).abs()) > MAX_DRIFT {
                    return Err(EopError::Jump(line));
                }
            }
            days.push(day);
        }
        if days.len() < 4 {
            return Err(EopError::TooShort);
        }
        let is_1980 = refers_to_1980(&days);
        let parameters = |day: &Day| {
            let (given, [ut1, xp, yp]) = (day.nutation[0].or(day.nutation[1]), day.rotation);
            let [dx, dy] = given.map_or([0.0; 2], |pair| if is_1980 { day.offsets_from_1980(pair) } else { pair });
            (dx.hypot(dy) < MAX_POLE_OFFSET).then_some([ut1, xp, yp, dx, dy]).ok_or(EopError::Nutation(day.line))
        };
        Ok(Self::new(days[0].mjd, days.iter().map(parameters).collect::<Result<Vec<_>, _>>()?.into_iter()))
    }

    /// The midnight of the first leap second between two instants that the table has, but that was
    /// announced after the release.
    ///
    /// The Earth is turned rightly for a UTC tag on either side of it. But an [`Epoch`] does not count
    /// it, so the time between the two instants is a second off.
    pub fn unknown_leap_between(&self, a: Epoch, b: Epoch) -> Option<Epoch> {
        self.0.unknown_leaps.iter().map(|leap| leap.0).find(|&midnight| a.min(b) < midnight && midnight <= a.max(b))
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
        let mut values: Parameters =
            std::array::from_fn(|k| nearest.iter().zip(weights).map(|(day, weight)| day.0[k] * weight).sum());
        // After an unknown leap, the TAI that an epoch takes from its UTC tag is off by that step.
        values[0] += self.0.unknown_leaps.iter().filter(|leap| leap.0 <= epoch).map(|leap| leap.1).sum::<f64>();
        values
    }
}

impl fmt::Debug for EarthOrientation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EarthOrientation({:?})", self.span())
    }
}
