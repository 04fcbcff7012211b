//! An orbit set at a later time.

mod biases;
mod carry;
mod compatible;
mod forces;
mod noise;
mod region;
mod scaled;
mod settings;
mod surrogate;
mod verdict;

pub(crate) use self::scaled::Scaled;
#[cfg(feature = "job")]
pub(crate) use self::settings::TOLERANCE;
pub use self::settings::{Prediction, Predictor};
pub use self::verdict::Compatibility;
