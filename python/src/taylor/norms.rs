//! How large each order of a polynomial is, and what that says of the orders that were dropped.

use numpy::PyArray1;
use orbitset::taylor::{Norm, any_shape};
use pyo3::prelude::*;

use super::Taylor;
use crate::errors::refusal;

fn named(norm: &str) -> PyResult<Norm> {
    match norm {
        "max" => Ok(Norm::Max),
        "sum" => Ok(Norm::Sum),
        _ => Err(refusal(format!("the norm is \"max\" or \"sum\", not {norm:?}"))),
    }
}

impl Taylor {
    /// From order 0 up.
    fn norms(&self, norm: Norm) -> Vec<f64> {
        let (mut rest, mut terms) = (self.0.numbers(), 1);
        let of_degree = |degree: usize| {
            let own;
            (own, rest) = rest.split_at(terms);
            terms = terms * (self.nvars() + degree) / (degree + 1);
            norm.of(own)
        };
        (0..=self.order()).map(of_degree).collect()
    }
}

#[pymethods]
impl Taylor {
    /// The size of the coefficients of each order, from 0 up: their largest magnitude, or with "sum" the sum of those.
    #[pyo3(signature = (norm = "max"))]
    fn order_norms<'py>(&self, py: Python<'py>, norm: &str) -> PyResult<Bound<'py, PyArray1<f64>>> {
        Ok(PyArray1::from_vec(py, self.norms(named(norm)?)))
    }

    /// The norm of the first order that was dropped, extrapolated from those of orders 1 and up. It is `None` if fewer
    /// than two of those are non-zero.
    #[pyo3(signature = (norm = "max"))]
    fn next_order_estimate(&self, norm: &str) -> PyResult<Option<f64>> {
        Ok(any_shape::next_order_estimate(&self.norms(named(norm)?)[1..]))
    }

    /// The size of the variables at which that estimate, in the sum norm, reaches a tolerance.
    fn convergence_radius(&self, tolerance: f64) -> PyResult<Option<f64>> {
        (tolerance > 0.0).then_some(()).ok_or_else(|| refusal("the tolerance must be positive"))?;
        Ok(any_shape::convergence_radius(&self.norms(Norm::Sum)[1..], tolerance))
    }
}
