//! The class `Taylor`.

mod norms;
mod operators;
mod text;

use std::collections::HashMap;

use numpy::{PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

pub use self::operators::apply;
use crate::errors::refusal;
use crate::shape::{AnyTaylor, Boxed, ByVariable, SHAPES, zero};
use crate::with_stack;

/// A polynomial in several variables, whose arithmetic drops the degrees above its order: a number that carries its
/// derivatives. It takes operators and numpy's functions. Any shape of up to 30,000 coefficients is on offer, and
/// `Taylor.SHAPES` lists the fastest, each as `(order, nvars)`.
///
/// `<` and `>` see only the constant parts, and `==` every coefficient. Where a function has no expansion, every
/// coefficient is NaN. Coefficients go by degree and then by falling exponents: 1, x, y, x², xy, y², and so on.
#[pyclass(frozen, module = "orbitset")]
pub struct Taylor(pub Boxed);

fn zero_of(order: usize, nvars: usize) -> PyResult<Boxed> {
    zero((order, nvars)).map_err(refusal)
}

fn reshaped(old: &dyn AnyTaylor, (order, nvars): (usize, usize)) -> PyResult<Boxed> {
    let padded = |mut exponents: Vec<u8>| {
        exponents.resize(nvars.max(old.shape().1), 0);
        exponents
    };
    let terms: HashMap<_, _> = old.exponents().into_iter().map(padded).zip(old.numbers()).collect();
    let mut new = zero_of(order, nvars)?;
    let places = new.exponents().into_iter().map(padded);
    new.numbers_mut().iter_mut().zip(places).for_each(|(own, place)| *own = terms.get(&place).map_or(0.0, |&&old| old));
    Ok(new)
}

fn borrowed<'a>(all: &'a [PyRef<'_, Taylor>]) -> Vec<&'a dyn AnyTaylor> {
    all.iter().map(|own| &*own.0).collect()
}

impl Taylor {
    fn by_variable(&self, change: ByVariable, variable: usize) -> PyResult<Self> {
        let lacking = || format!("there is no variable {variable} in a polynomial of {}, counted from 0", self.nvars());
        with_stack(|| self.0.by_variable(change, variable)).map(Self).ok_or_else(|| refusal(lacking()))
    }
}

#[pymethods]
impl Taylor {
    #[classattr]
    #[pyo3(name = "SHAPES")]
    fn shapes(py: Python<'_>) -> PyResult<Bound<'_, PyTuple>> {
        PyTuple::new(py, SHAPES)
    }

    /// The polynomial with these first coefficients; the rest are zero.
    #[new]
    #[pyo3(signature = (order, nvars, coefficients = Vec::new()))]
    fn new(order: usize, nvars: usize, coefficients: Vec<f64>) -> PyResult<Self> {
        let mut own = zero_of(order, nvars)?;
        let most = own.numbers().len();
        let first = own.numbers_mut().get_mut(..coefficients.len());
        first
            .ok_or_else(|| refusal(format!("this shape has only {most} coefficients")))?
            .copy_from_slice(&coefficients);
        Ok(Self(own))
    }

    /// `centre[k]` plus variable `k`, for each `k`: the arguments that expand a function there.
    #[staticmethod]
    fn variables(centre: Vec<f64>, order: usize) -> PyResult<Vec<Self>> {
        let variable = |(k, &value): (usize, &f64)| {
            let mut own = zero_of(order, centre.len())?;
            (own.numbers_mut()[0], own.numbers_mut()[k + 1]) = (value, 1.0);
            Ok(Self(own))
        };
        centre.iter().enumerate().map(variable).collect()
    }

    fn __getnewargs__(&self) -> (usize, usize, Vec<f64>) {
        (self.order(), self.nvars(), self.0.numbers().into())
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<Taylor of order {} in {}: {}>", self.order(), self.nvars(), self.0)
    }

    /// The highest degree.
    #[getter]
    fn order(&self) -> usize {
        self.0.shape().0
    }

    /// The number of variables.
    #[getter]
    fn nvars(&self) -> usize {
        self.0.shape().1
    }

    /// The constant part.
    // Not `value`, which astropy would take for the whole of it.
    #[getter]
    fn constant(&self) -> f64 {
        self.0.numbers()[0]
    }

    /// All coefficients.
    #[getter]
    fn coefficients<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.0.numbers())
    }

    /// The exponents of each coefficient's monomial, one row each.
    #[getter]
    fn exponents<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<i64>>> {
        let rows: Vec<Vec<_>> =
            self.0.exponents().into_iter().map(|row| row.into_iter().map(i64::from).collect()).collect();
        Ok(PyArray2::from_vec2(py, &rows)?)
    }

    /// The first derivatives where every variable is zero.
    #[getter]
    fn gradient<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, &self.0.numbers()[1..=self.nvars()])
    }

    /// The second derivatives there.
    #[getter]
    fn hessian<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(PyArray2::from_vec2(py, &self.0.second_derivatives())?)
    }

    /// The coefficient of the monomial with these exponents; zero above the order.
    fn coefficient(&self, exponents: Vec<u8>) -> PyResult<f64> {
        if exponents.len() != self.nvars() {
            return Err(refusal(format!("expected {} exponents", self.nvars())));
        }
        Ok(self.0.coefficient_of(&exponents))
    }

    /// The partial derivative. Its terms of the highest degree are unknown, and are set to zero.
    fn derivative(&self, variable: usize) -> PyResult<Self> {
        self.by_variable(ByVariable::Derivative, variable)
    }

    /// The integral from zero in one variable.
    fn integral(&self, variable: usize) -> PyResult<Self> {
        self.by_variable(ByVariable::Integral, variable)
    }

    /// The polynomial with one variable set to a number.
    fn substitute(&self, variable: usize, value: f64) -> PyResult<Self> {
        self.by_variable(ByVariable::Substitute(value), variable)
    }

    /// The terms up to an order, in the same shape.
    fn truncate(&self, order: usize) -> Self {
        Self(self.0.up_to(order))
    }

    /// The polynomial in another shape. Degrees and variables that do not fit are set to zero.
    fn reshape(&self, order: usize, nvars: usize) -> PyResult<Self> {
        reshaped(&*self.0, (order, nvars)).map(Self)
    }

    /// The value at a point, or the values at an array of points along its last axis.
    fn evaluate<'py>(&self, points: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = points.py();
        let helpers = operators::helpers(py)?;
        let (flat, shape): (PyReadonlyArray1<f64>, Bound<PyAny>) =
            helpers.call_method1("flat_points", (points, self.nvars()))?.extract()?;
        let flat = flat.as_array().to_vec();
        let values = PyArray1::from_vec(py, py.detach(|| with_stack(|| self.0.values_at(&flat))));
        values.call_method1("reshape", (shape,))?.get_item(PyTuple::empty(py))
    }

    /// The least and the greatest value where every variable runs from -1 to 1, or a range that holds them. With a
    /// tolerance, each end is sought to within that.
    #[pyo3(signature = (tolerance = None))]
    fn bounds(&self, py: Python<'_>, tolerance: Option<f64>) -> (f64, f64) {
        let range = py.detach(|| with_stack(|| self.0.range(tolerance)));
        (range.lower, range.upper)
    }

    /// The polynomial with each variable replaced by one of the same order, in any number of variables, or by a number.
    fn compose(&self, arguments: &Bound<'_, PyAny>) -> PyResult<Self> {
        let lifted = operators::helpers(arguments.py())?.call_method1("polynomials_of", (arguments, self.0.shape()))?;
        let arguments: Vec<PyRef<'_, Self>> = lifted.extract()?;
        let (arguments, (order, nvars)) = (borrowed(&arguments), self.0.shape());
        let unfit = || refusal(format!("expected {nvars} polynomials of order {order} and of one shape"));
        let inner = arguments.first().map(|own| own.shape()).filter(|inner| inner.0 == order);
        let inner = inner.filter(|&inner| arguments.len() == nvars && arguments.iter().all(|own| own.shape() == inner));
        let inner = inner.ok_or_else(unfit)?;
        if inner.1 == nvars {
            return with_stack(|| self.0.composed(&arguments)).map(Self).ok_or_else(unfit);
        }
        // Only like shapes are compiled together, so both go into the larger.
        let both = (order, nvars.max(inner.1));
        let widened = |k: usize| arguments.get(k).map_or_else(|| zero_of(both.0, both.1), |&own| reshaped(own, both));
        let (outer, all) = (reshaped(&*self.0, both)?, (0..both.1).map(widened).collect::<PyResult<Vec<_>>>()?);
        let whole = with_stack(|| outer.composed(&all.iter().map(|own| &**own).collect::<Vec<_>>()));
        reshaped(&*whole.ok_or_else(unfit)?, inner).map(Self)
    }
}

/// The inverse of a map: its variables, as functions of its deviation from its constant part.
///
/// With `unknowns`, as many equations are solved for the variables of those indices, and the others stay parameters.
/// Result `k` is then variable `unknowns[k]`. In it, that same variable stands for the deviation of equation `k`.
#[pyfunction]
#[pyo3(signature = (polynomials, unknowns = None))]
pub fn invert(polynomials: Vec<PyRef<'_, Taylor>>, unknowns: Option<Vec<isize>>) -> PyResult<Vec<Taylor>> {
    let given = borrowed(&polynomials);
    let Some(unknowns) = unknowns else { return inverse_of(&given) };
    let first = polynomials.first().filter(|_| unknowns.len() == given.len());
    let first = first.ok_or_else(|| refusal("expected one or more equations, and as many unknowns"))?;
    let variables = Taylor::variables(vec![0.0; first.nvars()], first.order())?;
    let mut augmented: Vec<&dyn AnyTaylor> = variables.iter().map(|own| &*own.0).collect();
    for (k, &unknown) in unknowns.iter().enumerate() {
        let place = usize::try_from(unknown).ok().filter(|_| !unknowns[..k].contains(&unknown));
        let unfit = || refusal(format!("the unknowns must be different variables, from 0 to {}", first.nvars() - 1));
        *place.and_then(|place| augmented.get_mut(place)).ok_or_else(unfit)? = given[k];
    }
    let mut inverse: Vec<_> = inverse_of(&augmented)?.into_iter().map(Some).collect();
    Ok(unknowns.iter().filter_map(|&unknown| inverse[unknown.unsigned_abs()].take()).collect())
}

fn inverse_of(map: &[&dyn AnyTaylor]) -> PyResult<Vec<Taylor>> {
    let inverse = with_stack(|| map.first()?.inverse(map));
    let inverse = inverse.ok_or_else(|| refusal("expected one polynomial for each variable, all of one shape"))?;
    Ok(inverse.map_err(refusal)?.into_iter().map(Taylor).collect())
}
