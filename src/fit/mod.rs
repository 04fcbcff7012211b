//! One orbit from many observations, and its confidence region.
//!
//! [`Fit`] links passes, rejects outliers and bounds the result, or updates a [`Prior`]. [`TaylorFit`]
//! is the high-order solver for one arc, with the tools to explore its [`ConfidenceRegion`].

mod absolute;
mod burns;
mod chain;
mod doubts;
mod finish;
mod fitted;
mod fitting;
mod misfits;
#[cfg(feature = "job")]
mod near;
mod options;
mod region;
mod settings;
mod slice;
mod taylor_fit;
mod update;

pub use self::chain::ChainStep;
pub use self::fitted::{Fitted, Manoeuvre};
pub(crate) use self::fitting::Fitting;
#[cfg(feature = "job")]
pub(crate) use self::near::Approximation;
#[cfg(feature = "job")]
pub(crate) use self::options::Transmitter;
pub use self::options::{Chain, Loss};
pub use self::region::{Boundary, BoundaryMethod, ConfidenceRegion, Slice};
pub use self::settings::Fit;
pub use self::taylor_fit::{ArcFit, TaylorFit};
pub use crate::estimate::{Parameter, ParameterEstimate};
pub use crate::set::{Prior, Rival};
