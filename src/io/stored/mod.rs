//! Orbit sets in a file. `docs/files.md` gives the format.

mod file;
mod set;

pub use self::file::SetWriter;
pub use self::set::StoredSet;
