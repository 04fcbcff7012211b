//! Some methods of [`Taylor`](super::Taylor) as functions of plain terms and norms, for a polynomial whose shape is
//! known only at run time. They serve the Python package, and are no part of the Rust API.

pub use super::dace_text::{from_dace, to_dace};
pub use super::norms::{convergence_radius, next_order_estimate};
