//! Classical two-body methods, as first guesses and as baselines.
//!
//! All ignore light time, and each returns every admissible solution with the epoch where it holds.

mod batches;
mod doppler;
mod gauss;
mod gibbs;
mod gooding;
mod ranges;
mod roots;

pub use self::batches::spanning_three;
pub(crate) use self::batches::{corners, direct};
pub use self::doppler::doppler_integration;
pub use self::gauss::{gauss, laplace};
pub use self::gibbs::{gibbs, herrick_gibbs};
pub use self::gooding::gooding;
pub use self::ranges::lambert;
pub(crate) use self::ranges::{circular, scan, scan_about, shortest_period};
use crate::astro::{Epoch, State};

/// A state, and when it holds.
pub type Guess = (State, Epoch);
