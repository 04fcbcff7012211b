//! Python's operators and numpy's functions on a polynomial.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyFloat, PyInt, PyTuple};

use super::Taylor;
use crate::errors::refusal;
use crate::function::{Binary, Step, Unary, with_smooth_functions};
use crate::shape::Argument;
use crate::with_stack;

/// The Python code that deals with arrays.
pub fn helpers(py: Python<'_>) -> PyResult<&Bound<'_, PyModule>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    Ok(MODULE.get_or_try_init(py, || py.import("orbitset._arrays").map(Bound::unbind))?.bind(py))
}

/// `None` for an array, which takes the operation over, and for anything else that is no plain number.
fn argument<'a>(object: &'a Bound<'_, PyAny>) -> Option<Argument<'a>> {
    if let Ok(polynomial) = object.cast::<Taylor>() {
        return Some(Argument::Polynomial(&*polynomial.get().0));
    }
    let is_number = object.is_instance_of::<PyFloat>() || object.is_instance_of::<PyInt>();
    is_number.then(|| object.extract().ok().map(Argument::Number))?
}

impl Argument<'_> {
    fn value(self) -> f64 {
        match self {
            Self::Number(number) => number,
            Self::Polynomial(polynomial) => polynomial.numbers()[0],
        }
    }
}

impl Taylor {
    fn unary(&self, function: Unary) -> Self {
        Self(with_stack(|| self.0.unary(function)))
    }

    fn binary(&self, function: Binary, a: Argument, b: Argument) -> PyResult<Self> {
        let unlike = || refusal("the two polynomials differ in their order or their number of variables");
        with_stack(|| self.0.binary(function, a, b)).map(Self).ok_or_else(unlike)
    }

    fn operate(&self, function: Binary, other: &Bound<'_, PyAny>, is_first: bool) -> PyResult<Py<PyAny>> {
        let (py, own) = (other.py(), Argument::Polynomial(&*self.0));
        let Some(other) = argument(other) else { return Ok(py.NotImplemented()) };
        let (a, b) = if is_first { (own, other) } else { (other, own) };
        self.binary(function, a, b)?.into_py_any(py)
    }
}

/// numpy's function of this name, of a polynomial and perhaps a number or another.
#[pyfunction]
#[pyo3(signature = (name, *arguments))]
pub fn apply(name: &str, arguments: &Bound<'_, PyTuple>) -> PyResult<Py<PyAny>> {
    let (py, objects): (_, Vec<_>) = (arguments.py(), arguments.iter().collect());
    let lacking = || PyTypeError::new_err(format!("{name} of these arguments is not defined for a Taylor"));
    let own = objects.iter().find_map(|object| object.cast::<Taylor>().ok()).ok_or_else(lacking)?.get();
    let all: Vec<_> = objects.iter().map(argument).collect::<Option<_>>().ok_or_else(lacking)?;
    match (&all[..], Step::named(name).filter(|step| step.arity == all.len())) {
        ([_], _) if name == "isnan" => own.0.numbers().iter().any(|c| c.is_nan()).into_py_any(py),
        ([_], _) if name == "isinf" => own.0.numbers().iter().any(|c| c.is_infinite()).into_py_any(py),
        ([_], _) if name == "isfinite" => own.0.numbers().iter().all(|c| c.is_finite()).into_py_any(py),
        (&[a, b], _) if name == "equal" || name == "not_equal" => (is_equal(a, b) == (name == "equal")).into_py_any(py),
        (&[a, .., b] | &[a @ b], Some(step)) => match (step.apply)(a.value(), b.value()) {
            value if step.is_truth => (value != 0.0).into_py_any(py),
            value => Taylor::new(own.order(), own.nvars(), vec![value])?.into_py_any(py),
        },
        ([_], _) => own.unary(Unary::named(name).ok_or_else(lacking)?).into_py_any(py),
        (&[a, b], _) => own.binary(Binary::named(name).ok_or_else(lacking)?, a, b)?.into_py_any(py),
        _ => Err(lacking()),
    }
}

fn is_equal(a: Argument, b: Argument) -> bool {
    match (a, b) {
        (Argument::Polynomial(a), Argument::Polynomial(b)) => a.shape() == b.shape() && a.numbers() == b.numbers(),
        (Argument::Polynomial(own), _) | (_, Argument::Polynomial(own))
            if own.numbers()[1..].iter().any(|&c| c != 0.0) =>
        {
            false
        }
        _ => a.value() == b.value(),
    }
}

/// numpy calls these methods for each element of an array.
macro_rules! methods {
    ($x:ident: $($name:ident = $value:expr,)*) => {
        #[pymethods]
        impl Taylor {
            $(
                /// As the function of this name in numpy or scipy.special.
                fn $name(&self) -> Self {
                    self.unary(Unary::$name)
                }
            )*
        }
    };
}
with_smooth_functions!(methods);

#[pymethods]
impl Taylor {
    fn __add__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Add, other, true)
    }

    fn __radd__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Add, other, false)
    }

    fn __sub__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Subtract, other, true)
    }

    fn __rsub__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Subtract, other, false)
    }

    fn __mul__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Multiply, other, true)
    }

    fn __rmul__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Multiply, other, false)
    }

    fn __truediv__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Divide, other, true)
    }

    fn __rtruediv__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Divide, other, false)
    }

    fn __mod__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Remainder, other, true)
    }

    fn __rmod__(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Remainder, other, false)
    }

    fn arctan2(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Arctan2, other, true)
    }

    fn hypot(&self, other: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.operate(Binary::Hypot, other, true)
    }

    fn __pow__(&self, other: &Bound<'_, PyAny>, modulus: Option<&Bound<'_, PyAny>>) -> PyResult<Py<PyAny>> {
        modulus.map_or_else(|| self.operate(Binary::Power, other, true), |own| Ok(own.py().NotImplemented()))
    }

    fn __rpow__(&self, other: &Bound<'_, PyAny>, modulus: Option<&Bound<'_, PyAny>>) -> PyResult<Py<PyAny>> {
        modulus.map_or_else(|| self.operate(Binary::Power, other, false), |own| Ok(own.py().NotImplemented()))
    }

    fn __neg__(&self) -> Self {
        self.unary(Unary::negative)
    }

    fn __pos__(&self) -> Self {
        self.unary(Unary::positive)
    }

    fn __abs__(&self) -> Self {
        self.unary(Unary::absolute)
    }

    fn __bool__(&self) -> bool {
        self.constant() != 0.0
    }

    fn __richcmp__(&self, other: &Bound<'_, PyAny>, comparison: CompareOp) -> PyResult<Py<PyAny>> {
        let (py, own) = (other.py(), Argument::Polynomial(&*self.0));
        let Some(other) = argument(other) else { return Ok(py.NotImplemented()) };
        match comparison {
            CompareOp::Eq => is_equal(own, other),
            CompareOp::Ne => !is_equal(own, other),
            _ => own.value().partial_cmp(&other.value()).is_some_and(|order| comparison.matches(order)),
        }
        .into_py_any(py)
    }

    #[pyo3(signature = (*arguments, **options))]
    fn __array_ufunc__<'py>(
        &self,
        arguments: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        helpers(arguments.py())?.call_method("of_polynomials", arguments, options)
    }
}
