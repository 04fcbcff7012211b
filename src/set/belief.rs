//! One orbit of a prior, and the sensor that stands for it in a fit.

use nalgebra::{DMatrix, Matrix6, Vector6};

use crate::astro::{Coordinates, Epoch, State};
use crate::estimate::{Dual, Summary, Unknown};
use crate::observe::{Measurement, Observer, Quantity};
use crate::taylor::{Real, Shape, Supported, Taylor};

/// One orbit with its uncertainty: a Gaussian in a chart of the state, and in the parameters.
#[derive(Clone, Debug)]
pub(crate) struct Belief {
    pub epoch: Epoch,
    pub nominal: State,
    pub(super) chart: Chart,
    /// Each parameter with its own mean and sigma, and whether it is a bias.
    pub parameters: Vec<(Unknown, bool)>,
    /// The triangular root of the covariance of the chart's values and the parameters.
    pub(super) root: DMatrix<f64>,
    pub summary: Option<Summary>,
    /// Whether its chart is only roughly that of the data, and it was widened for that.
    pub is_rough: bool,
}

/// Six functions of the state that are zero on average.
#[derive(Clone, Debug)]
pub(super) struct Chart {
    coordinates: Coordinates,
    centre: [f64; 6],
    /// Takes the coordinates less the centre to the arguments of the terms.
    whitening: Matrix6<f64>,
    /// The exponents of each term, and its coefficient in each function.
    terms: Vec<([u8; 6], Vector6<f64>)>,
}

impl Chart {
    pub fn new<const O: usize>(
        coordinates: Coordinates,
        centre: [f64; 6],
        whitening: Matrix6<f64>,
        functions: &[Taylor<O, 6>; 6],
    ) -> Self
    where
        Shape<O, 6>: Supported,
    {
        let column = |(k, (exponents, _))| (exponents, Vector6::from_fn(|row, _| functions[row].coefficients()[k]));
        let terms = functions[0].terms().enumerate().map(column).filter(|(_, column)| column.norm() != 0.0);
        Self { coordinates, centre, whitening, terms: terms.collect() }
    }

    /// The coordinates themselves, less a centre.
    pub fn plain(coordinates: Coordinates, centre: [f64; 6]) -> Self {
        Self::new(coordinates, centre, Matrix6::identity(), &Dual::variables([0.0; 6]))
    }

    /// With these numbers taken from its functions.
    pub fn less(mut self, values: Vector6<f64>) -> Self {
        self.terms.push(([0; 6], -values));
        self
    }

    pub fn of<T: Real>(&self, state: &State<T>) -> [T; 6] {
        let elements = self.coordinates.near(self.coordinates.of(state), &self.centre);
        let argument = |row: usize| {
            (0..6).fold(T::zero(), |sum, k| sum + (elements[k] - self.centre[k]) * self.whitening[(row, k)])
        };
        let (arguments, mut values): ([T; 6], _) = (std::array::from_fn(argument), [T::zero(); 6]);
        for (exponents, coefficients) in &self.terms {
            let factors = arguments.iter().zip(exponents).flat_map(|(x, &power)| std::iter::repeat_n(*x, power.into()));
            let monomial = factors.reduce(|product, x| product * x).unwrap_or(T::one());
            values.iter_mut().zip(coefficients).for_each(|(value, &weight)| value.add_scaled(&monomial, weight));
        }
        values
    }
}

/// A belief as a sensor whose readings should all be zero, each with a sigma of 1.
pub(crate) struct Gauge<'a> {
    chart: &'a Chart,
    /// The derivatives of the readings by the chart's values, and by the belief's parameters.
    pub rows: DMatrix<f64>,
}

impl Belief {
    /// The least sigma that a fit may give a parameter's own prior. The gauge holds what those leave out.
    pub fn least_sigma(&self, parameter: usize) -> f64 {
        (2.0 * self.parameters.len() as f64).sqrt() * self.parameters[parameter].0.sigma
    }

    /// For a fit whose own priors have the parameters' means, and these sigmas.
    pub fn gauge(&self, sigmas: &[f64]) -> Option<Gauge<'_>> {
        let (count, size) = (self.parameters.len(), u8::try_from(self.root.nrows()).ok()?.into());
        // In the belief's whitened variables the information is the identity; this much is taken.
        let taken = DMatrix::from_fn(count, size, |k, v| self.root[(6 + k, v)] / sigmas[k]);
        let left = (DMatrix::identity(size, size) - taken.tr_mul(&taken)).cholesky()?.l().transpose();
        Some(Gauge {
            chart: &self.chart,
            rows: left * self.root.solve_lower_triangular(&DMatrix::identity(size, size))?,
        })
    }
}

impl Gauge<'_> {
    /// From the top of the numbers, away from those of a user's own sensors.
    pub fn measurements(&self) -> impl Iterator<Item = Measurement> {
        (0..self.rows.nrows()).map(|row| Measurement::new(Quantity::Other(!(row as u8)), 0.0, 1.0))
    }
}

impl Observer for Gauge<'_> {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        let own = self.chart.of(state);
        for (value, quantity) in values.iter_mut().zip(quantities) {
            let Quantity::Other(number) = *quantity else { continue };
            *value = (0..6).fold(T::zero(), |sum, k| sum + own[k] * self.rows[(usize::from(!number), k)]);
        }
    }
}
