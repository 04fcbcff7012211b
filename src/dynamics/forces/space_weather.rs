//! Solar and geomagnetic activity by the day, from CelesTrak's table.

use std::fmt;
use std::sync::Arc;

use crate::astro::Epoch;
use crate::dynamics::DynamicsError;

const COLUMNS: [&str; 12] =
    ["DATE", "AP1", "AP2", "AP3", "AP4", "AP5", "AP6", "AP7", "AP8", "AP_AVG", "F10.7_OBS", "F10.7_OBS_CENTER81"];
/// The top of the ap scale.
const MAX_AP: f64 = 400.0;
/// A 10.7 cm flux outside this is a gap, or a radio burst that heats no air. The mean takes its place.
const QUIET_FLUX: std::ops::RangeInclusive<f64> = 40.0..=400.0;
/// NRLMSISE-00 looks back over this many three-hour intervals, the present one included.
const HISTORY: usize = 20;

/// The activity that drives NRLMSISE-00. Clones share their data.
#[derive(Clone)]
pub struct SpaceWeather {
    first_mjd: f64,
    days: Arc<[Day]>,
}

#[derive(Clone, Copy)]
struct Day {
    ap: [f64; 8],
    mean_ap: f64,
    flux: f64,
    mean_flux: f64,
}

/// The model's arguments at one instant.
pub(super) struct Activity {
    /// The observed 10.7 cm flux of the day before, and its mean over the 81 days about this one.
    pub flux: f64,
    pub mean_flux: f64,
    /// The day's mean; now and 3, 6 and 9 hours ago; and the means of 12 to 33 and of 36 to 57 hours ago.
    pub ap: [f64; 7],
}

/// A table of space weather that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct SpaceWeatherError {
    line: usize,
    cause: String,
}

/// A row's MJD and its day; `None` for a month's forecast, which has no ap, and before epochs begin.
fn row(cells: &[&str; COLUMNS.len()]) -> Result<Option<(f64, Day)>, String> {
    if ("1957".."1972").contains(&cells[0]) {
        return Ok(None);
    }
    let date = format!("{}T00:00:00", cells[0].get(..10).unwrap_or_default()).parse::<Epoch>();
    let mjd = date.map_err(|_| "DATE is not a day such as 2024-05-11")?.mjd().round();
    if cells[1..10].iter().all(|cell| cell.is_empty()) && !cells[11].is_empty() {
        return Ok(None);
    }
    let number = |k: usize, allowed: std::ops::RangeInclusive<f64>| {
        let number = cells[k].replace(',', ".").parse().ok().filter(|number| allowed.contains(number));
        number.ok_or_else(|| format!("{} is not a number from {} to {}", COLUMNS[k], allowed.start(), allowed.end()))
    };
    let mut ap = [0.0; 8];
    for (k, ap) in ap.iter_mut().enumerate() {
        *ap = number(1 + k, 0.0..=MAX_AP)?;
    }
    let mean_flux = number(11, QUIET_FLUX)?;
    let flux = Some(number(10, -1.0..=1e4)?).filter(|flux| QUIET_FLUX.contains(flux)).unwrap_or(mean_flux);
    Ok(Some((mjd, Day { ap, mean_ap: number(9, 0.0..=MAX_AP)?, flux, mean_flux })))
}

impl SpaceWeather {
    /// Reads the text of CelesTrak's `SW-All.csv` or `SW-Last5Years.csv`, or any run of days from them. The daily
    /// forecasts count; the monthly ones, which have no ap, do not.
    ///
    /// # Errors
    /// If a column is missing, a cell holds no date or no plausible number, a day is skipped, or there are fewer than
    /// three days.
    pub fn from_csv(text: &str) -> Result<Self, SpaceWeatherError> {
        let mut lines = (1..).zip(text.lines()).filter(|(_, line)| line.contains(char::is_alphanumeric));
        let (header, names) = lines.find(|(_, line)| line.to_ascii_uppercase().contains("DATE")).unwrap_or((1, ""));
        let delimiter = [';', '\t'].into_iter().find(|&own| names.contains(own)).unwrap_or(',');
        let cells = |line| str::split(line, delimiter).map(|cell| cell.trim().trim_matches(['"', '\u{feff}']));
        let mut places = [0; COLUMNS.len()];
        for (place, name) in places.iter_mut().zip(COLUMNS) {
            let cause = || format!("there is no column {name}: space weather is read from CelesTrak's SW-All.csv");
            let found = cells(names).position(|cell| cell.eq_ignore_ascii_case(name));
            *place = found.ok_or_else(|| SpaceWeatherError { line: header, cause: cause() })?;
        }
        let (mut first_mjd, mut days) = (None, Vec::new());
        for (line, text) in lines {
            let all: Vec<_> = cells(text).take(places.iter().max().map_or(0, |last| last + 1)).collect();
            let own = places.map(|place| all.get(place).copied().unwrap_or_default());
            let Some((mjd, day)) = row(&own).map_err(|cause| SpaceWeatherError { line, cause })? else { continue };
            if mjd != *first_mjd.get_or_insert(mjd) + days.len() as f64 {
                return Err(SpaceWeatherError { line, cause: "this is not the day after the one before".into() });
            }
            days.push(day);
        }
        let first_mjd = first_mjd.filter(|_| 8 * days.len() > HISTORY);
        let too_short = || SpaceWeatherError { line: header, cause: "the table needs three days or more".into() };
        Ok(Self { first_mjd: first_mjd.ok_or_else(too_short)?, days: days.into() })
    }

    pub(crate) fn check(&self, epoch: Epoch) -> Result<(), DynamicsError> {
        self.at(epoch).map(drop).ok_or(DynamicsError::NoSpaceWeather(epoch))
    }

    /// `None` after the table's last day, and in its first 57 hours.
    pub(super) fn at(&self, epoch: Epoch) -> Option<Activity> {
        let now = ((epoch.mjd() - self.first_mjd) * 8.0) as usize;
        let today = self.days.get(now / 8).filter(|_| now + 1 >= HISTORY)?;
        let ago = |intervals: usize| self.days[(now - intervals) / 8].ap[(now - intervals) % 8];
        let mean = |from: usize| (from..from + 8).map(ago).sum::<f64>() / 8.0;
        let ap = [today.mean_ap, ago(0), ago(1), ago(2), ago(3), mean(4), mean(12)];
        Some(Activity { flux: self.days[now / 8 - 1].flux, mean_flux: today.mean_flux, ap })
    }
}

impl fmt::Debug for SpaceWeather {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SpaceWeather({} days from MJD {})", self.days.len(), self.first_mjd)
    }
}
