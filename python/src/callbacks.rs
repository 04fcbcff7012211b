//! Python functions that a job calls as it runs: a guesser and a splitting rule. Both branch freely on numbers, so
//! neither can be recorded.

use std::panic::resume_unwind;
use std::sync::{Arc, OnceLock};

use orbitset::job::{CustomGuesser, CustomSplitter};
use orbitset::prelude::*;
use pyo3::prelude::*;

use crate::errors::epoch;
use crate::table::columns_of_tracks;

/// The first exception that a job's Python functions raised.
pub type Fault = Arc<OnceLock<PyErr>>;

pub struct Callback {
    function: Py<PyAny>,
    fault: Fault,
}

impl Callback {
    pub fn new(function: Py<PyAny>, fault: &Fault) -> Self {
        Self { function, fault: fault.clone() }
    }

    /// An exception ends the job by unwinding, as Ctrl-C does, and so does the end of the interpreter.
    fn call<R>(&self, call: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<R>) -> R {
        let attempt =
            || Python::try_attach(|py| call(self.function.bind(py)).map_err(|error| self.fault.set(error)).ok());
        self.fault.get().is_none().then(attempt).flatten().flatten().unwrap_or_else(|| resume_unwind(Box::new(())))
    }

    /// The function takes columns, and gives states with their times. `others` name the columns that are not built in.
    pub fn into_guesser(self, others: Vec<String>) -> CustomGuesser {
        CustomGuesser::new(move |tracks| {
            let columns = columns_of_tracks(tracks, &others);
            self.call(|function| {
                let guesses: Vec<([f64; 6], String)> = function.call1((columns,))?.extract()?;
                guesses.into_iter().map(|(state, time)| Ok((state.into(), epoch(&time)?))).collect()
            })
        })
    }

    /// The function takes an order, a number of variables and each polynomial's coefficients.
    pub fn into_splitter(self) -> CustomSplitter {
        CustomSplitter::new(self)
    }

    fn verdict(&self, order: usize, variables: usize, coefficients: Vec<Vec<f64>>) -> Option<Split> {
        let cut: Option<(usize, u8, f64)> =
            self.call(|function| function.call1((order, variables, coefficients))?.extract());
        cut.map(|(variable, parts, excess)| Split::new(variable, parts, excess))
    }
}

impl Splitter for Callback {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.verdict(P::ORDER, P::NVARS, map.iter().map(|own| own.terms().map(|term| term.1).collect()).collect())
    }
}
