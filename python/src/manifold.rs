//! The patches of a function that was split.

use numpy::{PyArray1, PyReadonlyArray1};
use orbitset::split::{HeapManifold, HeapPatch};
use orbitset::taylor::{AnyScalar, HeapTaylor};
use pyo3::prelude::*;

use crate::errors::refusal;
use crate::shape::{set_numbers, zero};
use crate::taylor::Taylor;

#[pyclass(frozen, module = "orbitset._native")]
pub struct Manifold(pub HeapManifold);

/// A centre, half-widths, polynomials, their measured errors, and a quality.
type Patch = (Vec<f64>, Vec<f64>, Vec<Taylor>, Vec<f64>, String);

/// In its compiled shape, if it has one.
pub fn for_python(polynomial: &HeapTaylor) -> PyResult<Taylor> {
    let mut own = zero(polynomial.dimensions()).map_err(refusal)?;
    set_numbers(own.numbers_mut(), polynomial.as_numbers());
    Ok(Taylor(own))
}

#[pymethods]
impl Manifold {
    fn patches(&self) -> PyResult<Vec<Patch>> {
        let of = |own: &HeapPatch| {
            let quality = serde_json::to_value(own.quality).map_err(refusal)?.as_str().unwrap_or_default().into();
            let map = own.map.iter().map(for_python).collect::<PyResult<_>>()?;
            Ok((own.centre.clone(), own.half_width.clone(), map, own.error(), quality))
        };
        self.0.patches().iter().map(of).collect()
    }

    /// The values at some points, both given one after another. They are NaN outside the unit box.
    fn evaluate<'py>(&self, py: Python<'py>, points: PyReadonlyArray1<f64>) -> Bound<'py, PyArray1<f64>> {
        let (points, first) = (points.as_array().to_vec(), &self.0.patches()[0]);
        let at = |point| self.0.evaluate(point).unwrap_or_else(|| vec![f64::NAN; first.map.len()]);
        PyArray1::from_vec(py, py.detach(|| points.chunks_exact(first.centre.len()).flat_map(at).collect()))
    }
}
