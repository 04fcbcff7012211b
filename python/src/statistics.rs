//! Moments, as the arrays that Python's `Moments` is made of.

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use orbitset::statistics::{Distribution, SliceMap};
use pyo3::prelude::*;

use crate::errors::refusal;
use crate::taylor::Taylor;

type Vector<'py> = Bound<'py, PyArray1<f64>>;

/// Without a sigma, the variables are uniform.
fn distribution(sigma: Option<f64>) -> Distribution {
    sigma.map_or(Distribution::Uniform, |sigma| Distribution::Gaussian { sigma })
}

fn map_of(polynomials: &[Py<Taylor>]) -> PyResult<SliceMap<'_>> {
    let all = || polynomials.iter().map(|own| &*own.get().0);
    let shape = all().next().map(|first| first.shape()).filter(|&shape| all().all(|own| own.shape() == shape));
    let (order, nvars) = shape.ok_or_else(|| refusal("expected one or more polynomials, all of one shape"))?;
    SliceMap::new(order, nvars, all().map(|own| own.numbers()).collect()).map_err(refusal)
}

/// The mean and the covariance of some polynomials.
#[pyfunction]
pub fn mean_and_covariance(
    py: Python<'_>,
    polynomials: Vec<Py<Taylor>>,
    sigma: Option<f64>,
) -> PyResult<(Vector<'_>, Bound<'_, PyArray2<f64>>)> {
    let map = map_of(&polynomials)?;
    let (mean, covariance) = py.detach(|| map.mean_and_covariance(distribution(sigma)));
    let covariance = PyArray1::from_slice(py, covariance.as_slice()).reshape([mean.len(); 2])?;
    Ok((PyArray1::from_slice(py, mean.as_slice()), covariance))
}

/// The skewness and the kurtosis of each.
#[pyfunction]
pub fn skewness_and_kurtosis(
    py: Python<'_>,
    polynomials: Vec<Py<Taylor>>,
    sigma: Option<f64>,
) -> PyResult<(Vector<'_>, Vector<'_>)> {
    let map = map_of(&polynomials)?;
    let found = py.detach(|| crate::with_stack(|| map.moments(distribution(sigma)))).map_err(refusal)?;
    Ok((PyArray1::from_slice(py, found.skewness.as_slice()), PyArray1::from_slice(py, found.kurtosis.as_slice())))
}
