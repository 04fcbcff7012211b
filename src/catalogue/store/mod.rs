//! The catalogue's SQLite file. `docs/database.md` gives its schema.

mod file;
mod objects;
mod tracks;

pub(crate) use self::file::{Store, StoreError, is_catalogue};
pub(crate) use self::objects::{Kept, PastOrbit, Status};
pub(crate) use self::tracks::{Shelf, TrackSummary};
