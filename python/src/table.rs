//! Columns of observations, to and from Python.

use numpy::{PyArray1, PyReadonlyArray1};
use orbitset::io::{Cells, NamedTrack, ObservationTable};
use orbitset::observe::{Measurement, Quantity};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::errors::refusal;

/// An array of floats, or a list of strings.
pub struct Column(pub Cells);

impl<'py> FromPyObject<'_, 'py> for Column {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(match given.extract::<PyReadonlyArray1<'py, f64>>() {
            Ok(numbers) => Cells::Numbers(numbers.as_array().to_vec()),
            Err(_) => Cells::Texts(given.extract()?),
        }))
    }
}

impl<'py> IntoPyObject<'py> for Column {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0 {
            Cells::Numbers(numbers) => PyArray1::from_vec(py, numbers).into_bound_py_any(py),
            Cells::Texts(texts) => texts.into_bound_py_any(py),
            _ => Err(refusal("this kind of column is not offered in Python")),
        }
    }
}

/// Each column with its name.
pub type Columns = Vec<(String, Column)>;

pub fn columns_of(table: ObservationTable) -> Columns {
    table.columns.into_iter().map(|(name, cells)| (name, Column(cells))).collect()
}

/// Those of some tracks. `others` name the quantities that are not built in.
pub fn columns_of_tracks(tracks: &[NamedTrack], others: &[String]) -> Columns {
    let mut columns = columns_of(ObservationTable::of_tracks(tracks));
    for (name, number) in others.iter().zip(0..=u8::MAX) {
        let rows = tracks.iter().flat_map(|named| named.track.observations());
        let measured: Vec<_> = rows.map(|seen| seen.get(Quantity::Other(number))).collect();
        let column = |cell: fn(&Measurement) -> Option<f64>| {
            Column(Cells::Numbers(measured.iter().map(|own| own.and_then(cell).unwrap_or(f64::NAN)).collect()))
        };
        if measured.iter().any(Option::is_some) {
            columns.push((name.clone(), column(|own| Some(own.value))));
            // A simulation without noise has sigmas of zero, which no job takes.
            columns.push((format!("sigma_{name}"), column(|own| own.sigma().filter(|&sigma| sigma > 0.0))));
        }
    }
    columns
}
