//! What a result keeps beside its figures.

use std::ffi::OsString;

use numpy::PyArray2;
use orbitset::job;
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::errors::{of_job, refusal};
use crate::plugins::MotionSpec;
use crate::request::physics_and_output;
use crate::set::{Set, array_of};

/// An answer with all that its files need.
#[pyclass(frozen, module = "orbitset._native")]
pub struct Record(pub job::Record);

#[pymethods]
impl Record {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        let damaged = |cause| refusal(format!("the pickled result is damaged, or of another release: {cause}"));
        serde_json::from_str(text).map(Self).map_err(damaged)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.0).map_err(refusal)?,)))
    }

    /// The set that is stored and carried.
    fn set(&self) -> Option<Set> {
        self.0.set().cloned().map(Set)
    }

    /// The set at the answer's own epoch.
    fn region(&self) -> Option<Set> {
        self.0.region().cloned().map(Set)
    }

    /// With the count, the seed and the tables of the arguments of a fit.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        arguments: Vec<OsString>,
        motion: MotionSpec,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (physics, output) = physics_and_output(arguments, &motion)?;
        let samples = py.detach(|| crate::with_stack(|| self.0.samples(&physics, &output)));
        array_of(py, samples.map_err(of_job)?.into_iter().map(Some))
    }

    /// Its part of a report.
    fn html(&self, py: Python<'_>) -> String {
        py.detach(|| crate::with_stack(|| self.0.html()))
    }
}
