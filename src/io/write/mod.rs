//! Writers of observations and of results.

mod atomic;
pub(super) mod ccsds;
mod draft;
mod orbit;
mod stream;
mod table;
mod tracking;

pub use self::atomic::AtomicFile;
pub use self::orbit::{OrbitMessage, Spacecraft, oem, opm};
pub(crate) use self::stream::STANDARD;
#[cfg(feature = "job")]
pub(crate) use self::stream::is_stream;
#[cfg(feature = "job")]
pub(super) use self::table::table_of;
pub(super) use self::table::{FORMULA_STARTS, Row, rows};
pub use self::table::{STATE_COLUMNS, csv_row, observations, text_cell};
pub use self::tracking::tdm;
