//! CSV.

use std::io::{self, Write};

use crate::astro::Epoch;
use crate::io::NamedTrack;
use crate::io::columns::{COLUMNS, SIGMA_TIME, SITE};
use crate::io::read::Record;

/// A spreadsheet runs a cell that starts with one of these.
pub(in crate::io) const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The names of a state's six columns.
pub const STATE_COLUMNS: [&str; 6] = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"];

/// A name as a cell that a spreadsheet shows as text. The reader takes the apostrophe off again.
pub fn text_cell(text: &str) -> String {
    if text.starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.into() }
}

/// Writes one row, with quotes where they are needed.
pub fn csv_row(out: &mut (impl Write + ?Sized), cells: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
    let quote = |cell: &str| {
        if cell.contains([',', '"', '\n', '\r']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.into() }
    };
    writeln!(out, "{}", cells.into_iter().map(|cell| quote(cell.as_ref())).collect::<Vec<_>>().join(","))
}

/// One instant, with every number that a row can hold: values, sigmas, that of the time, and site.
pub(in crate::io) struct Row {
    pub epoch: Epoch,
    sensor: Option<String>,
    numbers: [Option<f64>; 16],
}

impl From<&Record<'_>> for Row {
    fn from(record: &Record) -> Self {
        let site = [0, 1, 2].map(|k| record.site.map(|site| site[k]));
        let sigmas = record.sigmas.iter().zip(record.values).map(|(sigma, value)| value.and(*sigma));
        let mut numbers = record.values.into_iter().chain(sigmas).chain([record.sigma_time]).chain(site);
        Self {
            epoch: record.epoch,
            sensor: record.sensor.map(String::from),
            numbers: std::array::from_fn(|_| numbers.next().flatten()),
        }
    }
}

/// Writes the columns that some row uses.
pub(in crate::io) fn rows(tracks: &[(String, Vec<Row>)], out: &mut (impl Write + ?Sized)) -> io::Result<()> {
    let names: Vec<_> = COLUMNS
        .iter()
        .map(|c| c.value.0)
        .chain(COLUMNS.iter().map(|c| c.sigma.0))
        .chain([SIGMA_TIME])
        .chain(SITE)
        .collect();
    let all = || tracks.iter().flat_map(|(id, rows)| rows.iter().map(move |row| (id, row)));
    let used: Vec<_> = (0..names.len()).filter(|&k| all().any(|(_, row)| row.numbers[k].is_some())).collect();
    csv_row(out, ["track", "time", "sensor"].into_iter().chain(used.iter().map(|&k| names[k])))?;
    all().try_for_each(|(id, row)| {
        let numbers = used.iter().map(|&k| row.numbers[k].map_or(String::new(), |number| number.to_string()));
        csv_row(
            out,
            [text_cell(id), row.epoch.to_string(), text_cell(row.sensor.as_deref().unwrap_or_default())]
                .into_iter()
                .chain(numbers),
        )
    })
}

/// Writes tracks, with their sigmas, as the CSV that [`Loader`](crate::io::Loader) reads.
pub fn observations(tracks: &[NamedTrack], out: &mut (impl Write + ?Sized)) -> io::Result<()> {
    // Ten decimals keep 0.4 µas and 0.1 µm, and hide the rounding of the units.
    let rounded = |number: f64| (number * 1e10).round() / 1e10;
    let rows_of = |named: &NamedTrack| {
        let row = |observation: &crate::observe::Observation<std::sync::Arc<crate::observe::GroundSensor>>| {
            let mut numbers = [None; 16];
            for (k, column) in COLUMNS.iter().enumerate() {
                let measurement = observation.get(column.quantity);
                numbers[k] = measurement.map(|m| rounded(m.value / column.value.1));
                numbers[6 + k] = measurement
                    .and_then(|m| m.sigma())
                    .map(|sigma| rounded(sigma / column.sigma.1))
                    .filter(|&sigma| sigma > 0.0);
            }
            Row { epoch: observation.epoch, sensor: Some(observation.observer.name().into()), numbers }
        };
        (named.id.clone(), named.track.observations().iter().map(row).collect())
    };
    rows(&tracks.iter().map(rows_of).collect::<Vec<_>>(), out)
}
