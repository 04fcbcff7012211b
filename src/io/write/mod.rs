//! Writers of observations and of results.

mod atomic;
mod ccsds;
mod table;

pub use self::atomic::AtomicFile;
pub use self::ccsds::{oem, opm, tdm};
pub(super) use self::table::{FORMULA_STARTS, Row, rows};
pub use self::table::{STATE_COLUMNS, csv_row, observations, text_cell};
