//! A stored orbit set, of any order that jobs offer.

use std::path::PathBuf;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use orbitset::astro::{Epoch, State};
use orbitset::io::{SetWriter, StoredSet};
use orbitset::iod::OrbitSet;
use orbitset::job::Output;
use orbitset::prelude::{Matrix6, Vector6};
use orbitset::set::{GaussianError, Moments};
use orbitset::statistics::{Component, reduced};
use orbitset::taylor::{Shape, Supported};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::errors::{self, of_job, refusal};
use crate::taylor::Taylor;

/// One row a state; NaN where there is none.
pub fn array_of(py: Python<'_>, states: impl Iterator<Item = Option<State>>) -> PyResult<Bound<'_, PyArray2<f64>>> {
    let numbers: Vec<_> = states.flat_map(|state| state.map_or([f64::NAN; 6], |state| state.to_array())).collect();
    let rows = numbers.len() / 6;
    PyArray1::from_vec(py, numbers).reshape([rows, 6])
}

/// A domain's centre and half-widths, and its polynomials.
type Patch = ([f64; 6], [f64; 6], Vec<Taylor>);

/// A mean and a covariance.
type Gaussian = ([f64; 6], [[f64; 6]; 6]);

trait AnySet {
    fn states_at(&self, points: &[[f64; 6]], extrapolate: bool) -> Vec<Option<State>>;
    fn draw(&self, seed: u64, count: usize, by_likelihood: bool) -> Vec<State>;
    fn moments(&self) -> Moments;
    fn skewness_and_kurtosis(&self) -> (Vector6<f64>, Vector6<f64>);
    fn mixture(&self) -> Vec<Component<6>>;
    fn patches(&self) -> (String, Vec<Patch>);
    fn polynomial_error(&self) -> f64;
}

impl<const O: usize> AnySet for OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    fn states_at(&self, points: &[[f64; 6]], extrapolate: bool) -> Vec<Option<State>> {
        let inside = |point: &[f64; 6]| point.iter().all(|x| x.abs() <= 1.0).then(|| self.state_at(point))?;
        points.iter().map(|point| if extrapolate { self.extrapolated_state_at(point) } else { inside(point) }).collect()
    }

    fn polynomial_error(&self) -> f64 {
        self.polynomial_error()
    }

    fn draw(&self, seed: u64, count: usize, by_likelihood: bool) -> Vec<State> {
        match by_likelihood {
            true => self.samples_by_likelihood(seed).take(count).collect(),
            false => self.samples(seed).take(count).collect(),
        }
    }

    fn moments(&self) -> Moments {
        self.moments()
    }

    fn skewness_and_kurtosis(&self) -> (Vector6<f64>, Vector6<f64>) {
        self.skewness_and_kurtosis()
    }

    fn mixture(&self) -> Vec<Component<6>> {
        self.mixture()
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

fn stored_gaussian<const O: usize>(
    epoch: Epoch,
    (mean, rows): Gaussian,
    name: String,
    equinoctial: bool,
) -> Result<StoredSet, GaussianError>
where
    Shape<O, 6>: Supported,
{
    let make = if equinoctial { OrbitSet::<O>::from_equinoctial_gaussian } else { OrbitSet::<O>::try_from_gaussian };
    let set = make(epoch, &mean.into(), &Matrix6::from(rows).transpose())?;
    Ok(StoredSet::new(&set, vec![name], Vec::new()))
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

    /// The set of a mean and a covariance.
    #[staticmethod]
    fn from_gaussian(epoch: &str, gaussian: Gaussian, order: isize, name: String, equinoctial: bool) -> PyResult<Self> {
        let of_order = match order {
            2 => stored_gaussian::<2>,
            4 => stored_gaussian::<4>,
            6 => stored_gaussian::<6>,
            _ => return Err(refusal(format!("the order of a set is 2, 4 or 6, not {order}"))),
        };
        let epoch = errors::epoch(epoch)?;
        crate::with_stack(|| of_order(epoch, gaussian, name, equinoctial)).map(Self).map_err(refusal)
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

    /// The mean and covariance of its state.
    fn mean_and_covariance(&self, py: Python<'_>) -> PyResult<Gaussian> {
        let found = self.with(py, |set| set.moments())?;
        Ok((found.mean.to_array(), found.covariance.into()))
    }

    /// Those of each component of its state.
    fn skewness_and_kurtosis(&self, py: Python<'_>) -> PyResult<([f64; 6], [f64; 6])> {
        let (skewness, kurtosis) = self.with(py, |set| set.skewness_and_kurtosis())?;
        Ok((skewness.into(), kurtosis.into()))
    }

    /// The weight and the Gaussian of each component of its mixture, merged into at most so many.
    fn mixture(&self, py: Python<'_>, most: Option<usize>) -> PyResult<Vec<(f64, Gaussian)>> {
        let components = self.with(py, |set| reduced(&set.mixture(), most.unwrap_or(usize::MAX)))?;
        Ok(components.iter().map(|own| (own.weight, (own.mean.into(), own.covariance.into()))).collect())
    }

    /// The orbits at some points, given one after another.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray1<'py, f64>,
        extrapolate: bool,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let points = points.as_array().to_vec();
        array_of(py, self.with(py, |set| set.states_at(points.as_chunks().0, extrapolate))?.into_iter())
    }

    /// Orbits drawn from it.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        count: Option<usize>,
        seed: Option<u64>,
        by_likelihood: bool,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let mut output = Output::default();
        (output.sample_count, output.seed) = (count.unwrap_or(output.sample_count), seed.unwrap_or(output.seed));
        let count = output.checked_sample_count().map_err(of_job)?;
        let states = self.with(py, |set| set.draw(output.seed, count, by_likelihood))?;
        if by_likelihood && states.len() < count {
            return Err(refusal("the set has no orbits left where its likelihood lies"));
        }
        array_of(py, states.into_iter().map(Some))
    }

    /// Its coordinates as JSON, and its patches.
    fn patches(&self, py: Python<'_>) -> PyResult<(String, Vec<Patch>)> {
        self.with(py, |set| set.patches())
    }
}
