//! CCSDS Conjunction Data Messages (508.0-B-1).

mod keywords;
mod message;
mod read;
mod write;

pub use self::message::{ConjunctionMessage, ConjunctionObject};
