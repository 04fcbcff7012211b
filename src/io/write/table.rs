//! CSV.

use std::io::{self, Write};
use std::sync::Arc;

use crate::astro::{Epoch, State};
use crate::io::columns::{
    AIR, AIR_REMOVED, ASTROMETRIC, AT_TRANSMISSION, ByQuantity, CARRIER, FROM_OBJECT, INTERVAL, OBJECT, OBSERVER,
    SIGMA_CLOCK, SIGMA_TIME, SIGNAL_FROM, SITE, TO_CENTRE_OF_MASS,
};
use crate::io::grouping::Gathered;
use crate::io::place::OwnPlace;
use crate::io::read::{Record, Setup};
use crate::io::{Cells, NamedTrack, ObservationTable};
use crate::observe::{GroundSensor, Observation, QUANTITIES, Quantity, Weather};

/// A spreadsheet runs a cell that starts with one of these.
pub(in crate::io) const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The names of a state's six columns.
pub const STATE_COLUMNS: [&str; 6] = ["x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s"];

/// A name as a cell that a spreadsheet shows as text. The reader takes the apostrophe off again.
pub fn text_cell(text: &str) -> String {
    if text.starts_with(FORMULA_STARTS) { format!("'{text}") } else { text.into() }
}

/// Writes one row, with quotes where they are needed.
///
/// # Errors
/// Those of `out`.
pub fn csv_row(out: &mut (impl Write + ?Sized), cells: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
    let quote = |cell: &str| {
        if cell.contains([',', '"', '\n', '\r']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.into() }
    };
    writeln!(out, "{}", cells.into_iter().map(|cell| quote(cell.as_ref())).collect::<Vec<_>>().join(","))
}

/// One instant, with all that a row can hold, in the units of the columns.
pub(in crate::io) struct Row {
    pub epoch: Epoch,
    sensor: Option<String>,
    values: ByQuantity<Option<f64>>,
    sigmas: ByQuantity<Option<f64>>,
    sigma_time: Option<f64>,
    place: Option<OwnPlace>,
    sigma_clock: Option<f64>,
    setup: Setup,
}

impl From<&Record<'_>> for Row {
    fn from(record: &Record) -> Self {
        let sigma =
            |quantity| record.values[quantity].and(record.sigmas[quantity]).map(|own| record.rounded(quantity, own));
        Self {
            epoch: record.epoch,
            sensor: record.sensor.map(String::from),
            values: record.values,
            sigmas: ByQuantity::from_fn(|row| sigma(row.quantity)),
            sigma_time: record.sigma_time,
            place: record.place,
            sigma_clock: record.caution.sigma_clock,
            setup: record.setup.clone(),
        }
    }
}

impl From<&Observation<Arc<GroundSensor>>> for Row {
    fn from(seen: &Observation<Arc<GroundSensor>>) -> Self {
        // Ten decimals keep 0.4 µas and 0.1 µm, and hide the rounding of the units.
        let (rounded, sensor) = (|number: f64| (number * 1e10).round() / 1e10, &seen.observer);
        let values = ByQuantity::from_fn(|row| Some(rounded(seen.get(row.quantity)?.value / row.unit.size)));
        let sigmas = ByQuantity::from_fn(|row| {
            Some(rounded(seen.get(row.quantity)?.sigma()? / row.error_unit.size)).filter(|&sigma| sigma > 0.0)
        });
        let is_astrometric = sensor.has_aberration() && values.has_any(&Quantity::OPTICAL);
        let mut setup = Setup { is_astrometric, signal: sensor.signal(), ..Setup::default() };
        setup.signal.carrier = setup.signal.carrier.filter(|_| values[Quantity::Frequency].is_some());
        if setup.signal.is_coherent {
            setup.transmitter = Some(transmitter_name(sensor).into());
        }
        if let Some(Weather { pressure_hpa, temperature_k, humidity_percent }) = sensor.corrections().weather {
            setup.air.values = [Some(pressure_hpa), Some(temperature_k), Some(humidity_percent), None];
        }
        let in_orbit = |state: State| OwnPlace::Geocentric(state.position.into(), Some(state.velocity.into()));
        let (epoch, place, sensor) =
            (seen.epoch, sensor.platform_state(seen.epoch).map(in_orbit), Some(sensor.name().into()));
        Self { epoch, sensor, values, sigmas, sigma_time: None, place, sigma_clock: None, setup }
    }
}

/// What a file calls the station that transmits for a sensor.
pub(super) fn transmitter_name(sensor: &GroundSensor) -> String {
    format!("{}{}", sensor.name(), if sensor.is_bistatic() { " TRANSMITTER" } else { "" })
}

/// Gives a column's cell in one row of a track.
type Getter<T> = Box<dyn Fn(&Gathered<Row>, &Row) -> Option<T>>;

enum Column {
    Numbers(Getter<f64>),
    Texts(Getter<String>),
}

fn each_row(tracks: &[Gathered<Row>]) -> impl Iterator<Item = (&Gathered<Row>, &Row)> {
    tracks.iter().flat_map(|track| track.rows.iter().map(move |row| (track, row)))
}

/// The track, the time, the sensor, and the columns that some row uses.
fn used_columns(tracks: &[Gathered<Row>]) -> Vec<(&'static str, Column)> {
    fn numbers(get: impl Fn(&Row) -> Option<f64> + 'static) -> Column {
        Column::Numbers(Box::new(move |_, row| get(row)))
    }
    let texts = |get: fn(&Gathered<Row>, &Row) -> Option<String>| Column::Texts(Box::new(get));
    let flag =
        |is_set: fn(&Setup) -> bool| Column::Texts(Box::new(move |_, row| is_set(&row.setup).then(|| "true".into())));
    let source = |_: &Gathered<Row>, Row { setup, .. }: &Row| {
        setup.signal.is_one_way.then_some(FROM_OBJECT).or(setup.transmitter.as_deref()).map(String::from)
    };
    let mut optional = Vec::new();
    optional.extend(QUANTITIES.iter().map(|own| (own.column, numbers(|row| row.values[own.quantity]))));
    optional.extend(QUANTITIES.iter().map(|own| (own.sigma_key, numbers(|row| row.sigmas[own.quantity]))));
    optional.push((SIGMA_TIME, numbers(|row| row.sigma_time)));
    optional.extend((0..SITE.len()).map(|k| (SITE[k], numbers(move |row| Some(row.place?.site()?[k])))));
    optional.extend((0..OBSERVER.len()).map(|k| (OBSERVER[k], numbers(move |row| row.place?.component(k)))));
    optional.extend([
        (SIGMA_CLOCK, numbers(|row| row.sigma_clock)),
        (INTERVAL, numbers(|row| Some(row.setup.signal.interval?.as_secs_f64()))),
        (CARRIER[0], numbers(|row| Some(row.setup.signal.carrier?.hz))),
        (CARRIER[1], numbers(|row| Some(row.setup.signal.carrier?.ramp).filter(|&ramp| ramp != 0.0))),
        (ASTROMETRIC, flag(|setup| setup.is_astrometric)),
        (AT_TRANSMISSION, flag(|setup| setup.signal.is_tagged_at_transmission)),
        (SIGNAL_FROM, texts(source)),
        (AIR_REMOVED, flag(|setup| setup.air.is_removed)),
        (TO_CENTRE_OF_MASS, flag(|setup| setup.is_to_centre_of_mass)),
        (OBJECT[0], texts(|track, _| track.object.name.clone())),
        (OBJECT[1], Column::Numbers(Box::new(|track, _| track.object.number.map(f64::from)))),
        (OBJECT[2], texts(|track, _| track.object.designator.clone())),
    ]);
    optional.extend((0..AIR.len()).map(|k| (AIR[k].0, numbers(move |row| row.setup.air.values[k]))));
    optional.retain(|(_, column)| match column {
        Column::Numbers(get) => each_row(tracks).any(|(track, row)| get(track, row).is_some()),
        Column::Texts(get) => each_row(tracks).any(|(track, row)| get(track, row).is_some()),
    });
    let always = [
        ("track", texts(|track, _| Some(track.id.clone()))),
        ("time", texts(|_, row| Some(row.epoch.to_string()))),
        ("sensor", texts(|_, row| row.sensor.clone())),
    ];
    always.into_iter().chain(optional).collect()
}

/// Writes some rows as CSV.
pub(in crate::io) fn rows(tracks: &[Gathered<Row>], out: &mut (impl Write + ?Sized)) -> io::Result<()> {
    let columns = used_columns(tracks);
    csv_row(out, columns.iter().map(|(name, _)| name))?;
    each_row(tracks).try_for_each(|(track, row)| {
        let cells = columns.iter().map(|(_, column)| match column {
            Column::Numbers(get) => get(track, row).map(|number| number.to_string()),
            Column::Texts(get) => get(track, row).as_deref().map(text_cell),
        });
        csv_row(out, cells.map(Option::unwrap_or_default))
    })
}

/// The same columns, with their types.
pub(in crate::io) fn table_of(tracks: &[Gathered<Row>]) -> ObservationTable {
    let cells = |column: Column| match column {
        Column::Numbers(get) => {
            Cells::Numbers(each_row(tracks).map(|(track, row)| get(track, row).unwrap_or(f64::NAN)).collect())
        }
        Column::Texts(get) => {
            Cells::Texts(each_row(tracks).map(|(track, row)| get(track, row).unwrap_or_default()).collect())
        }
    };
    let columns = used_columns(tracks).into_iter().map(|(name, column)| (name.into(), cells(column))).collect();
    ObservationTable { columns, own_quantities: Vec::new() }
}

impl ObservationTable {
    /// The columns that [`observations`] writes, which leave out any quantity of a user's own.
    pub fn of_tracks(tracks: &[NamedTrack]) -> Self {
        table_of(&gathered(tracks))
    }
}

fn gathered(tracks: &[NamedTrack]) -> Vec<Gathered<Row>> {
    let gather = |named: &NamedTrack| Gathered {
        id: named.id.clone(),
        object: named.object.clone(),
        rows: named.track.observations().iter().map(Row::from).collect(),
        file: 0,
    };
    tracks.iter().map(gather).collect()
}

/// Writes tracks, with their sigmas, as the CSV that [`Loader`](crate::io::Loader) reads.
///
/// # Errors
/// Those of `out`.
pub fn observations(tracks: &[NamedTrack], out: &mut (impl Write + ?Sized)) -> io::Result<()> {
    rows(&gathered(tracks), out)
}
