//! Files: observations, sensors and orbits in, results out, and stored orbit sets both ways.
//!
//! `docs/files.md` describes each format.

mod carriers;
mod ccsds;
mod columns;
mod completion;
mod conjunction;
mod delimited;
mod error;
mod grouping;
mod identity;
mod named;
mod observation_table;
mod orbit;
mod read;
mod sensor_entry;
mod sensors;
mod sites;
mod spelling;
mod stored;
mod text;
mod tle;
mod tracks;
pub mod write;

#[cfg(feature = "job")]
pub(crate) use self::ccsds::frame::radial_to_gcrf;
pub use self::columns::column;
pub use self::conjunction::{ConjunctionMessage, ConjunctionObject};
pub use self::error::FileError;
pub use self::identity::Identity;
pub use self::named::NamedTrack;
pub use self::observation_table::{Cells, ObservationTable};
#[cfg(feature = "job")]
pub(crate) use self::orbit::AnyOrbits;
pub use self::orbit::OrbitFile;
pub use self::read::{DopplerSign, Legs, Notes, TdmConventions};
pub use self::sensors::Sensors;
pub use self::stored::{SetWriter, StoredSet};
pub use self::text::read_text;
pub use self::tle::Tle;
#[cfg(feature = "job")]
pub(crate) use self::tracks::GAP;
pub use self::tracks::{Loader, Observations};
