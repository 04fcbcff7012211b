//! A polynomial in format strings, and as DACE's text.

use std::collections::HashMap;

use orbitset::taylor::any_shape;
use pyo3::prelude::*;

use super::{Taylor, zero_of};
use crate::errors::refusal;

#[pymethods]
impl Taylor {
    fn __format__(&self, py: Python<'_>, specification: &str) -> PyResult<String> {
        py.import("orbitset._formats")?.call_method1("formatted", (self.0.to_string(), specification))?.extract()
    }

    /// The polynomial as DACE and DACEyPy print it, with every digit.
    fn to_dace(&self) -> String {
        any_shape::to_dace(self.0.exponents().into_iter().zip(self.0.numbers().iter().copied()))
    }

    /// Reads one polynomial as DACE and DACEyPy print it. A term that does not fit the shape is an error.
    #[staticmethod]
    fn from_dace(text: &str, order: usize, nvars: usize) -> PyResult<Self> {
        let mut own = zero_of(order, nvars)?;
        let places: HashMap<_, _> = own.exponents().into_iter().zip(0..).collect();
        for (mut exponents, coefficient) in any_shape::from_dace(text, order, nvars).map_err(refusal)? {
            exponents.resize(nvars, 0);
            own.numbers_mut()[places[&exponents]] += coefficient;
        }
        Ok(Self(own))
    }
}
