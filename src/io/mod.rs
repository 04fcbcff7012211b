//! Files: observations, sensors and orbits in, results out, and stored orbit sets both ways.
//!
//! `docs/files.md` describes each format.

mod budget;
mod carriers;
mod ccsds;
mod columns;
mod completion;
mod conjunction;
mod delimited;
mod error;
mod fixed;
mod grouping;
mod identity;
mod named;
mod observation_table;
mod orbit;
mod place;
mod read;
mod sensor_entry;
mod sensors;
mod sinex;
mod sites;
mod spelling;
mod stored;
mod text;
mod tle;
mod tracks;
mod words;
pub mod write;

#[cfg(feature = "job")]
pub(crate) use self::budget::reserve;
#[cfg(feature = "job")]
pub(crate) use self::ccsds::frame::radial_to_gcrf;
pub use self::columns::column;
pub use self::conjunction::{ConjunctionMessage, ConjunctionObject};
pub use self::error::FileError;
pub use self::identity::Identity;
pub use self::named::NamedTrack;
pub use self::observation_table::{Cells, ObservationTable};
pub use self::orbit::OrbitFile;
#[cfg(feature = "job")]
pub(crate) use self::orbit::{AnyOrbits, file_and_name};
pub use self::read::{DopplerSign, Legs, Notes, TdmConventions};
pub use self::sensors::Sensors;
pub use self::stored::{SetWriter, StoredSet};
#[cfg(feature = "job")]
pub(crate) use self::text::read_table;
pub use self::text::read_text;
#[cfg(feature = "job")]
pub(crate) use self::tle::LAST_TLE_YEAR;
pub use self::tle::Tle;
#[cfg(feature = "job")]
pub(crate) use self::tracks::GAP;
pub use self::tracks::{Loader, Observations};
