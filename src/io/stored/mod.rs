//! Orbit sets in a file. `docs/files.md` gives the format.

mod line;
mod read;
mod set;
mod write;

#[cfg(feature = "job")]
pub(super) use self::read::{holds_sets, sets_from_lines};
pub use self::set::StoredSet;
pub use self::write::SetWriter;
