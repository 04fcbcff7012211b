//! What the CCSDS navigation messages have in common: two syntaxes, frames, time systems and keywords.

pub mod frame;
pub mod kvn;
pub mod time;
pub mod xml;

use std::sync::LazyLock;

use super::error::{Fault, quoted};

/// The keywords that may follow a message's version.
pub const HEADER: [&str; 4] = ["CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION"];
/// An OPM has no keyword of its own for the catalogue number.
pub const OWN_NUMBER: &str = "USER_DEFINED_NORAD_CAT_ID";
/// What the keywords of drag and of radiation pressure begin with.
pub const FORCES: [&str; 2] = ["DRAG", "SOLAR_RAD"];
/// Lists those of them whose coefficient in an OPM is only a default.
pub const ASSUMED: &str = "USER_DEFINED_ASSUMED";
/// The keywords of a state.
pub const COMPONENTS: [&str; 6] = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"];
/// The keywords of a covariance, each with its row and column: the lower triangle, by rows.
pub static COVARIANCE: LazyLock<Vec<(String, (usize, usize))>> = LazyLock::new(|| {
    let places = (0..6).flat_map(|row| (0..=row).map(move |column| (row, column)));
    places.map(|(row, column)| (format!("C{}_{}", COMPONENTS[row], COMPONENTS[column]), (row, column))).collect()
});

/// Refuses a major version that is not among the `known`.
pub fn check_version(message: &str, version: &str, known: &[&str]) -> Result<(), Fault> {
    if version.split('.').next().is_some_and(|major| known.contains(&major)) {
        return Ok(());
    }
    let list = known.join(" and ").replacen(" and", ",", known.len().saturating_sub(2));
    Err(format!("{message} version {} is not known; {list} are", quoted(version)).into())
}
