//! A user's whole equations of motion, for a job.

use serde::{Deserialize, Serialize};

use super::forces::CustomForce;
use crate::astro::CentralBody;

/// Equations of motion in place of the built-in ones, for the `custom_dynamics` of a job's physics.
///
/// They are a force that gives the whole acceleration, in km/s² and in any axes. A job integrates it, and a fit estimates
/// its constants.
///
/// ```
/// use orbitset::astro::CentralBody;
/// use orbitset::dynamics::CustomDynamics;
/// use orbitset::dynamics::forces::CustomForce;
/// use orbitset::prelude::*;
///
/// struct PointMass(f64);
///
/// impl Force for PointMass {
///     fn acceleration<T: Real>(&self, _: &Environment, state: &State<T>) -> Vector3<T> {
///         state.position * (state.position.norm().powi(-3) * -self.0)
///     }
/// }
///
/// let gravity = CustomForce::new([("mu", 4902.8, Some(0.1))], |[mu]| PointMass(mu));
/// let lunar = CustomDynamics::new("a point mass", gravity).about(CentralBody::MOON);
/// ```
#[derive(Clone, Debug)]
pub struct CustomDynamics {
    #[cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job integrates it"))]
    pub(crate) acceleration: CustomForce,
    pub(crate) signature: Signature,
}

/// What a stored set keeps of a user's dynamics, to tell them from others.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Signature {
    /// A hash of their description and their constants.
    fingerprint: u32,
    /// The body that states are measured from, if there is one.
    pub centre: Option<CentralBody>,
}

/// The FNV-1a hash. Unlike the standard library's, it is the same in every release.
fn hash(bytes: impl Iterator<Item = u8>) -> u32 {
    bytes.fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

impl CustomDynamics {
    /// Dynamics with no central body: nothing is assumed about their states, and a job needs a guess.
    ///
    /// A stored set keeps a hash of the `description` and of the constants, and gets a warning under dynamics with
    /// another. So change the description whenever the formula changes.
    pub fn new(description: &str, acceleration: CustomForce) -> Self {
        let constants = acceleration.constants.iter();
        let constants = constants.flat_map(|(name, value, _)| name.bytes().chain(value.to_le_bytes()));
        let signature = Signature { fingerprint: hash(description.bytes().chain(constants)), centre: None };
        Self { acceleration, signature }
    }

    /// With states that are measured from a body, along the axes of the GCRF. First guesses and elements are then about
    /// that body, and an orbit ends inside it. The acceleration must still include the body's own pull.
    #[must_use]
    pub fn about(mut self, body: CentralBody) -> Self {
        self.signature.centre = Some(body);
        self
    }
}
