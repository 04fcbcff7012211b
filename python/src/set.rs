//! A stored orbit set, of any order that jobs offer.

use std::path::PathBuf;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use orbitset::astro::State;
use orbitset::io::{SetWriter, StoredSet};
use orbitset::iod::OrbitSet;
use orbitset::job::Output;
use orbitset::taylor::{Shape, Supported};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::errors::{of_job, refusal};
use crate::taylor::Taylor;

/// One row a state; NaN where there is none.
pub fn array_of(py: Python<'_>, states: impl Iterator<Item = Option<State>>) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let numbers: Vec<_> = states.flat_map(|state| state.map_or([f64::NAN; 6], |state| state.to_array())).collect();
    let rows = numbers.len() / 6;
    PyArray1::from_vec(py, numbers).reshape([rows, 6])
}

/// A domain's centre and half-widths, and its polynomials.
type Patch = ([f64; 6], [f64; 6], Vec<Taylor>);

trait AnySet {
    fn states_at(&self, points: &[[f64; 6]]) -> Vec<Option<State>>;
    fn draw(&self, seed: u64, count: usize) -> Vec<State>;
    fn patches(&self) -> (String, Vec<Patch>);
    fn polynomial_error(&self) -> f64;
}

impl<const O: usize> AnySet for OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    fn states_at(&self, points: &[[f64; 6]]) -> Vec<Option<State>> {
        points.iter().map(|point| point.iter().all(|x| x.abs() <= 1.0).then(|| self.state_at(point))?).collect()
    }

    fn polynomial_error(&self) -> f64 {
        self.polynomial_error()
    }

    fn draw(&self, seed: u64, count: usize) -> Vec<State> {
        self.samples(seed).take(count).collect()
    }

    fn patches(&self) -> (String, Vec<Patch>) {
        let patches = self.manifold().patches().iter().map(|patch| {
            (
                patch.domain.centre(),
                patch.domain.half_width(),
                patch.map.iter().map(|&own| Taylor(Box::new(own))).collect(),
            )
        });
        (serde_json::to_string(&self.coordinates()).unwrap_or_default(), patches.collect())
    }
}

/// An orbit set with its rivals.
#[pyclass(frozen, module = "orbitset._native")]
pub struct Set(pub StoredSet);

impl Set {
    fn with<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&dyn AnySet) -> R + Send) -> PyResult<R> {
        let stored = &self.0;
        let outcome = py.detach(|| {
            crate::with_stack(|| match stored.order() {
                2 => stored.to_set::<2>().map(|set| work(&set)),
                4 => stored.to_set::<4>().map(|set| work(&set)),
                _ => stored.to_set::<6>().map(|set| work(&set)),
            })
        });
        outcome.ok_or_else(|| refusal(format!("the set has order {}; Python reads 2, 4 and 6", stored.order())))
    }
}

#[pymethods]
impl Set {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        serde_json::from_str(text).map(Self).map_err(refusal)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.0).map_err(refusal)?,)))
    }

    /// Every set of a file.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Vec<Self>> {
        Ok(py.detach(|| StoredSet::read(path)).map_err(refusal)?.into_iter().map(Self).collect())
    }

    /// Writes some sets as one file.
    #[staticmethod]
    fn write(path: PathBuf, sets: Vec<Py<Self>>) -> PyResult<()> {
        let mut file = SetWriter::create(path).map_err(refusal)?;
        sets.iter().try_for_each(|set| file.write(&set.get().0)).and_then(|()| file.finish()).map_err(refusal)
    }

    /// Its epoch, its best orbit, its order, its tracks and its warnings.
    fn header(&self) -> (String, [f64; 6], usize, Vec<String>, Vec<String>) {
        let set = &self.0;
        (set.epoch().to_string(), set.nominal().to_array(), set.order(), set.tracks().into(), set.warnings().into())
    }

    /// The code of each of its warnings, where that is known.
    fn warning_codes(&self) -> Vec<Option<&'static str>> {
        self.0.warning_codes()
    }

    /// The sets of its rivals, which move as it does.
    fn rivals(&self) -> Vec<Self> {
        let with_dynamics =
            |rival: &StoredSet| self.0.dynamics().into_iter().fold(rival.clone(), StoredSet::with_dynamics);
        self.0.rivals().iter().map(with_dynamics).map(Self).collect()
    }

    /// The measured error of its polynomials, km.
    fn polynomial_error(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, |set| set.polynomial_error())
    }

    /// The orbits at some points, given one after another.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let points = points.as_array().to_vec();
        array_of(py, self.with(py, |set| set.states_at(points.as_chunks().0))?.into_iter())
    }

    /// Orbits drawn from it.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        count: Option<usize>,
        seed: Option<u64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let mut output = Output::default();
        (output.sample_count, output.seed) = (count.unwrap_or(output.sample_count), seed.unwrap_or(output.seed));
        let count = output.checked_sample_count().map_err(of_job)?;
        array_of(py, self.with(py, |set| set.draw(output.seed, count))?.into_iter().map(Some))
    }

    /// Its coordinates as JSON, and its patches.
    fn patches(&self, py: Python<'_>) -> PyResult<(String, Vec<Patch>)> {
        self.with(py, |set| set.patches())
    }
}
