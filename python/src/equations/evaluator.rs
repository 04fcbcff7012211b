//! Runs the user's functions for the integrator and the splitter, which cannot be told of an error or an interrupt. After
//! one, every value is NaN, so that they soon give up.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use orbitset::astro::Epoch;
use orbitset::taylor::{AnyScalar, HeapTaylor};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use smallvec::SmallVec;

use crate::errors::refusal;
use crate::formula::{Program, Tables};
use crate::manifold::for_python;
use crate::shape::{Boxed, set_numbers, zero};
use crate::taylor::Taylor;
use crate::with_stack;

/// The clock is read after so many coefficients have been evaluated, and Python's signals this often.
const WORK_BETWEEN_LOOKS: usize = 256;
const BETWEEN_SIGNALS: Duration = Duration::from_millis(100);

/// A number, or a polynomial, as Python gives it.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Polynomial(PyRef<'py, Taylor>),
    Number(f64),
}

impl Given<'_> {
    pub fn shape(&self) -> Option<(usize, usize)> {
        if let Self::Polynomial(own) = self { Some(own.0.shape()) } else { None }
    }

    /// Into a scalar, which must have its shape if it has one.
    pub fn write(&self, scalar: &mut impl AnyScalar) -> PyResult<()> {
        match self {
            Self::Number(number) => set_numbers(scalar.as_numbers_mut(), &[*number]),
            Self::Polynomial(own) if own.0.shape() == scalar.dimensions() => {
                set_numbers(scalar.as_numbers_mut(), own.0.numbers());
            }
            Self::Polynomial(_) => {
                return Err(refusal("the polynomials differ in their order or their number of variables"));
            }
        }
        Ok(())
    }
}

/// The scalars that a function is run on.
pub trait Scalar: AnyScalar + Send {
    fn replay(evaluator: &Evaluator, program: &Program, inputs: &[&Self], outputs: &mut [Self]);
    fn to_python(&self, py: Python<'_>) -> PyResult<Py<PyAny>>;
}

impl Scalar for f64 {
    fn replay(evaluator: &Evaluator, program: &Program, inputs: &[&f64], outputs: &mut [f64]) {
        let at = evaluator.tables.at(Epoch::J2000);
        program.replay(inputs, &at, &mut std::iter::empty(), &mut |k, output| outputs[k] = output.value());
    }

    fn to_python(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.into_py_any(py)
    }
}

impl Scalar for HeapTaylor {
    fn replay(evaluator: &Evaluator, program: &Program, inputs: &[&Self], outputs: &mut [Self]) {
        let kernels =
            evaluator.kernels.get_or_init(|| zero(inputs[0].dimensions()).unwrap_or(Box::new(inputs[0].clone())));
        let inputs: SmallVec<[_; 16]> = inputs.iter().map(|own| own.as_numbers()).collect();
        let mut write = |k: usize, numbers: &[f64]| set_numbers(outputs[k].as_numbers_mut(), numbers);
        kernels.replay(program, &inputs, (&evaluator.tables.at(Epoch::J2000), &[]), &mut write);
    }

    fn to_python(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        for_python(self)?.into_py_any(py)
    }
}

/// A record, or a Python function that could not be recorded and gives so many values.
pub enum Function {
    Recorded(Program),
    Called(Py<PyAny>, usize),
}

impl Function {
    pub fn output_count(&self) -> usize {
        match self {
            Self::Recorded(program) => program.output_count(),
            Self::Called(_, count) => *count,
        }
    }
}

pub struct Evaluator {
    /// No record here reads them.
    tables: Tables,
    /// A polynomial of the one shape in use, which has the compiled kernels if there are any.
    kernels: OnceCell<Boxed>,
    work: Cell<usize>,
    looked: Cell<Instant>,
    error: OnceCell<PyErr>,
}

impl Evaluator {
    /// Does some work without the interpreter's lock. An error of a function, or an interrupt, replaces its result.
    pub fn detached<R: Send>(py: Python<'_>, work: impl FnOnce(&Self) -> R + Send) -> PyResult<R> {
        py.detach(|| {
            let (kernels, error) = Default::default();
            let own = Self { tables: Tables::default(), kernels, work: 0.into(), looked: Instant::now().into(), error };
            let result = with_stack(|| work(&own));
            own.error.into_inner().map_or(Ok(result), Err)
        })
    }

    /// There must be as many inputs and outputs as the function has.
    pub fn evaluate<'a, S: Scalar>(
        &self,
        function: &Function,
        inputs: impl IntoIterator<Item = &'a S>,
        outputs: &mut [S],
    ) {
        let inputs: SmallVec<[_; 16]> = inputs.into_iter().collect();
        self.work.update(|work| work + inputs[0].as_numbers().len());
        if self.work.get() > WORK_BETWEEN_LOOKS && self.error.get().is_none() {
            self.work.set(0);
            if self.looked.get().elapsed() > BETWEEN_SIGNALS {
                self.note(Python::attach(|py| py.check_signals()));
                self.looked.set(Instant::now());
            }
        }
        match function {
            _ if self.error.get().is_some() => {}
            Function::Recorded(program) => S::replay(self, program, &inputs, outputs),
            Function::Called(function, _) => self.note(Python::attach(|py| call(function.bind(py), &inputs, outputs))),
        }
        if self.error.get().is_some() {
            outputs.iter_mut().for_each(|own| own.as_numbers_mut().fill(f64::NAN));
        }
    }

    fn note(&self, outcome: PyResult<()>) {
        if let Err(error) = outcome {
            _ = self.error.set(error);
        }
    }
}

fn call<S: Scalar>(function: &Bound<'_, PyAny>, inputs: &[&S], outputs: &mut [S]) -> PyResult<()> {
    let inputs = inputs.iter().map(|own| own.to_python(function.py())).collect::<PyResult<Vec<_>>>()?;
    let values: Vec<Given> = function.call1((inputs,))?.extract()?;
    if values.len() != outputs.len() {
        return Err(refusal(format!("the function gave {} values, and then {}", outputs.len(), values.len())));
    }
    values.iter().zip(outputs).try_for_each(|(value, output)| value.write(output))
}
