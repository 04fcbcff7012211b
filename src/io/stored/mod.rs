//! Orbit sets in a file. `docs/files.md` gives the format.

mod file;
mod set;

pub use self::file::SetWriter;
#[cfg(feature = "job")]
pub(super) use self::file::{holds_sets, sets_from_lines};
pub use self::set::StoredSet;
