//! A Python function's recorded operations, replayed for any scalar.
//!
//! A force or a sensor is called once, on values that record each operation. `compile` drops what no output needs.
//! `program` keeps all that does not depend on the state as plain numbers, and replays the rest for any `T: Real`. The
//! replay allocates nothing, up to 24 values at a time and 256 numbers in all.

mod compile;
mod program;
mod source;

use std::sync::Arc;

use orbitset::astro::State;
use pyo3::prelude::*;

pub use self::compile::{Node, program};
pub use self::program::Program;
pub use self::source::{Surroundings, Tables};
use crate::errors::{epoch, refusal};
use crate::shape::with_numbers;
use crate::taylor::Taylor;

/// A function of a state, a time and some constants.
#[pyclass(frozen, module = "orbitset._native")]
pub struct Formula(pub Arc<Program>);

#[derive(FromPyObject, IntoPyObject)]
enum Values<P> {
    Numbers(Vec<f64>),
    Polynomials(Vec<P>),
}

#[pymethods]
impl Formula {
    #[new]
    fn new(nodes: Vec<Node>, outputs: Vec<usize>, constants: usize) -> PyResult<Self> {
        program(&nodes, &outputs, constants, 6).map(|program| Self(Arc::new(program)))
    }

    /// Its outputs for six numbers, or six polynomials of one shape.
    fn evaluate(&self, state: Values<PyRef<'_, Taylor>>, time: &str, constants: Vec<f64>) -> PyResult<Values<Taylor>> {
        let (tables, epoch) = (Tables::default(), epoch(time)?);
        let not_six = || refusal("a state is six numbers, or six polynomials of one shape");
        match state {
            Values::Numbers(state) => {
                let state = State::from(<[f64; 6]>::try_from(state).map_err(|_| not_six())?);
                Ok(Values::Numbers(self.0.outputs(&state, &tables.at(epoch), &constants)))
            }
            Values::Polynomials(state) => {
                let is_sound = state.len() == 6 && state.iter().all(|own| own.0.shape() == state[0].0.shape());
                let like = is_sound.then(|| &state[0].0).ok_or_else(not_six)?;
                let (inputs, mut outputs): (Vec<_>, _) =
                    (state.iter().map(|own| own.0.numbers()).collect(), Vec::new());
                let mut keep = |_, numbers: &[f64]| outputs.push(Taylor(with_numbers(&**like, numbers)));
                crate::with_stack(|| like.replay(&self.0, &inputs, (&tables.at(epoch), &constants), &mut keep));
                Ok(Values::Polynomials(outputs))
            }
        }
    }
}
