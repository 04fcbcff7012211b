//! A track with its name.

use std::sync::Arc;

use super::Identity;
use crate::Warning;
use crate::observe::{GroundSensor, Track};

/// A track from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NamedTrack {
    /// The file's name for it, or else the object's name, if any, and a number.
    pub id: String,
    /// The observations.
    pub track: Track<Arc<GroundSensor>>,
    /// What the file calls the object.
    pub object: Identity,
    /// What is suspect about its rows.
    pub warnings: Vec<Warning>,
    /// What its file left open, to be told if the track fits no orbit.
    pub assumptions: Vec<Warning>,
}

impl NamedTrack {
    /// A track with this name.
    pub fn new(id: impl Into<String>, track: Track<Arc<GroundSensor>>) -> Self {
        Self { id: id.into(), track, object: Identity::default(), warnings: Vec::new(), assumptions: Vec::new() }
    }
}
