//! Files: observations and sensors in, results out, and stored orbit sets both ways.
//!
//! `docs/files.md` describes each format.

mod columns;
mod error;
mod read;
mod sensors;
mod stored;
mod text;
mod tle;
mod tracks;
pub mod write;

pub use self::error::FileError;
pub use self::read::{DopplerSign, Legs, Notes, TdmConventions};
pub use self::sensors::Sensors;
pub use self::stored::{SetWriter, StoredSet};
pub use self::text::read_text;
pub use self::tle::Tle;
pub use self::tracks::{Loader, NamedTrack, Observations};
