//! Why two orbits have no probability of collision.

use crate::astro::Epoch;
use crate::dynamics::DynamicsError;
use crate::estimate::IodError;

/// Why no probability can be given.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ApproachError {
    /// The radius or the precision is no positive number.
    #[error("the radius and the precision must be positive numbers")]
    Settings,
    /// The span is empty.
    #[error("the span must end after it starts")]
    EmptySpan,
    /// The span has too many revolutions.
    #[error("the span covers more than 30,000 revolutions")]
    LongSpan,
    /// The two objects' states are not measured from the same body.
    #[error("the two orbits are about different central bodies")]
    Centres,
    /// The polynomials of a set no longer give its orbits.
    #[error("a set has spread too far along its orbits to be followed until {0}")]
    Dispersed(Epoch),
    /// A nominal orbit cannot be followed.
    #[error(transparent)]
    Dynamics(#[from] DynamicsError),
    /// A set cannot be carried to an encounter.
    #[error(transparent)]
    Carry(#[from] IodError),
}
