//! Observations in memory, by column.

use crate::observe::Quantity;

/// The cells of one column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cells {
    /// NaN where there is no value.
    Numbers(Vec<f64>),
    /// Empty where there is none. A name is taken as it is; any other text is read as in a file.
    Texts(Vec<String>),
}

impl Cells {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.len(),
            Self::Texts(texts) => texts.len(),
        }
    }
}

/// Observations in memory, with the columns of the CSV format. They get the same checks as a file, and errors number
/// the rows as its lines: the first is 2.
///
/// ```
/// use orbitset::io::{Cells, Loader, ObservationTable, Sensors};
///
/// let texts = |texts: [&str; 2]| Cells::Texts(texts.map(String::from).into());
/// let mut table = ObservationTable::default();
/// table.columns = vec![
///     ("track".into(), texts(["NA", "NA"])),
///     ("time".into(), texts(["2022-01-23T01:12:00", "2022-01-23T01:12:10"])),
///     ("range_km".into(), Cells::Numbers(vec![950.0, 910.5])),
/// ];
/// let sensors = Sensors::parse("[radar]\nlat_deg = 44.07\nlon_deg = 5.53\nheight_m = 180", "sensors.toml")?;
/// let tracks = Loader::new(sensors).load_table(&table, "pass")?.tracks;
/// assert_eq!((tracks[0].id.as_str(), tracks[0].track.duration()), ("NA", 10.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ObservationTable {
    /// Each with its name. All have one length.
    pub columns: Vec<(String, Cells)>,
    /// The names of the columns that hold quantities of [a user's own formulas](super::Sensors::with_formula), in the
    /// library's units. Such a column may have its sigmas in one whose name has `sigma_` in front.
    pub own_quantities: Vec<(String, Quantity)>,
}
