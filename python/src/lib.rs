//! The native half of the Python package. It hands keywords to the command's parser and jobs to the library, and has
//! no defaults of its own.

mod callbacks;
mod equations;
mod errors;
mod formula;
mod function;
mod manifold;
mod plugins;
mod record;
mod request;
mod running;
mod set;
mod shape;
mod statistics;
mod table;
mod taylor;

/// Runs some work with room for polynomials of order 6, which Python's threads may lack.
fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    const NEEDED_BYTES: usize = 2 << 20;
    stacker::maybe_grow(NEEDED_BYTES, 4 * NEEDED_BYTES, work)
}

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use orbitset::{command, io};
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        equations::{integrate, split, split_flow},
        formula::Formula,
        manifold::Manifold,
        record::Record,
        running::{Running, export, start},
        set::Set,
        statistics::{mean_and_covariance, skewness_and_kurtosis},
        taylor::{Taylor, apply, invert},
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "it is Python's name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and gives its exit status.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| command::run(arguments))
    }

    /// The name of each option of a subcommand, whether it is a switch, and its help.
    #[pyfunction]
    fn flags(job: &str) -> Vec<(String, bool, String)> {
        command::flags(job).into_iter().map(|flag| (flag.name, flag.is_switch, flag.help)).collect()
    }

    /// Whether a column holds one of the built-in quantities.
    #[pyfunction]
    fn is_built_in(column: &str) -> bool {
        io::column(column).is_some()
    }

    /// How many arguments the function of this name takes; 0 if there is none.
    #[pyfunction]
    fn arity(name: &str) -> usize {
        crate::function::arity(name)
    }
}
