//! An orbit set at another time, and whether a later track can belong to it: see [`Predictor`]. When it comes down:
//! see [`Reentry`].

mod biases;
mod carry;
mod compatible;
mod correction;
mod decay;
mod features;
mod forces;
mod interpolant;
mod leg;
mod measure;
mod memo;
mod noise;
mod patch_model;
mod points;
mod reentry;
mod region;
mod route;
mod scaled;
mod secant;
mod settings;
mod sweep;
mod verdict;

#[cfg(feature = "job")]
pub(crate) use self::reentry::is_down;
pub use self::reentry::{Reentry, ReentryTimes};
pub(crate) use self::scaled::Scaled;
#[cfg(feature = "job")]
pub(crate) use self::settings::TOLERANCE;
pub use self::settings::{Prediction, Predictor};
#[cfg(feature = "job")]
pub(crate) use self::sweep::Sweep;
pub use self::verdict::Compatibility;
