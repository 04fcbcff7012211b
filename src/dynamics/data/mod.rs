//! Tables of coefficients.

pub mod dop853;
pub mod egm96;
pub mod harris_priester;
