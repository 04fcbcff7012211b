//! What a conjunction message says.

use nalgebra::Matrix6;

use crate::astro::{Epoch, State};
use crate::io::Identity;

/// A CCSDS Conjunction Data Message (CDM): two objects at their closest approach.
///
/// ```
/// use orbitset::astro::EarthOrientation;
/// use orbitset::io::{ConjunctionMessage, ConjunctionObject, Identity};
/// use orbitset::prelude::*;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("pair.cdm");
/// let states = [[7000.0, 0.0, 0.0, 0.0, 7.5, 0.0], [7000.1, 0.0, 0.0, 0.0, 0.0, 7.5]];
/// let objects = states.map(|x| ConjunctionObject::new(Identity::default(), x.into(), Matrix6::identity() * 1e-8));
/// let time = "2024-08-08T12:00:00Z".parse()?;
/// ConjunctionMessage::new(time, objects).kvn(&mut std::fs::File::create(&path)?, time)?;
///
/// let messages = ConjunctionMessage::read(&path, &EarthOrientation::default())?;
/// assert_eq!(messages[0].objects[1].state.position.x, 7000.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConjunctionMessage {
    /// The time of both states: that of closest approach, as the sender rounded it.
    pub time: Epoch,
    /// The primary and the secondary.
    pub objects: [ConjunctionObject; 2],
    /// The sender's name for the message.
    pub id: Option<String>,
    /// The sender's probability of collision.
    pub probability: Option<f64>,
    /// How the sender computed that.
    pub method: Option<String>,
    /// The sum of the objects' radii, which by custom is a comment `HBR = 10 [m]`.
    pub radius_m: Option<f64>,
}

/// One of the two objects of a [`ConjunctionMessage`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConjunctionObject {
    /// Its names.
    pub identity: Identity,
    /// In the GCRF.
    pub state: State,
    /// In the GCRF, km and km/s. It is symmetric, but real messages do not always make it positive definite.
    pub covariance: Matrix6<f64>,
    /// The coefficients of drag and of radiation pressure, each times its area over the mass, m²/kg.
    pub coefficients: [Option<f64>; 2],
}

impl ConjunctionMessage {
    /// With only the states, at `time`.
    pub fn new(time: Epoch, objects: [ConjunctionObject; 2]) -> Self {
        Self { time, objects, id: None, probability: None, method: None, radius_m: None }
    }
}

impl ConjunctionObject {
    /// Without coefficients.
    pub fn new(identity: Identity, state: State, covariance: Matrix6<f64>) -> Self {
        Self { identity, state, covariance, coefficients: [None; 2] }
    }
}
