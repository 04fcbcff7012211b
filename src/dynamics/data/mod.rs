//! Tables of coefficients.

pub mod egm96;
pub mod harris_priester;
