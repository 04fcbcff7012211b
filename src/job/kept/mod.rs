//! The jobs of a catalogue that is kept in a file.

mod add;
mod desk;
mod edit;
mod import;
mod list;
mod page;
mod plan;
mod settings;
mod tasks;

pub use self::settings::{CatalogueJob, CatalogueTask, Schedule};
