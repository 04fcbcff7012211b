//! The library's errors as Python's, with the same messages.

use std::fmt::Display;

use orbitset::astro::Epoch;
use orbitset::job::JobError;
use orbitset::ode::OdeError;
use pyo3::PyErr;

pyo3::import_exception!(orbitset._errors, InputError);
pyo3::import_exception!(orbitset._errors, Failed);

pub fn refusal(cause: impl Display) -> PyErr {
    InputError::new_err(cause.to_string())
}

pub fn of_job(error: JobError) -> PyErr {
    match error {
        JobError::System(cause) => cause.into(),
        other => refusal(other),
    }
}

pub fn of_integration(error: OdeError) -> PyErr {
    if let OdeError::Invalid(cause) = error { refusal(cause) } else { Failed::new_err(error.to_string()) }
}

pub fn epoch(text: &str) -> Result<Epoch, PyErr> {
    text.parse().map_err(|cause| refusal(format_args!("the time {text:?}: {cause}")))
}
