//! A prior on the orbit: the summary that a fit keeps of its data, and the residuals that represent them in a later
//! fit.

use nalgebra::{DMatrix, Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use super::least_squares::Dual;
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::taylor::{Real, Shape, Supported, Taylor};

/// The time span of a fit's observations, and its goodness of fit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    /// The first and the last time tag.
    pub span: [Epoch; 2],
    /// The sum of squared residuals, in sigmas.
    pub cost: f64,
    /// The number of measurements, less six.
    pub freedom: f64,
    /// The orbit's score, which ranks it among its rivals: lower is better, in the unit of chi-squared.
    pub score: f64,
    /// The epoch of the last burn. The orbit is valid only from then on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_burn: Option<Epoch>,
}

impl Summary {
    /// The summary of two sets of data together.
    pub fn and(self, other: Self) -> Self {
        Self {
            span: [self.span[0].min(other.span[0]), self.span[1].max(other.span[1])],
            cost: self.cost + other.cost,
            freedom: self.freedom + other.freedom,
            score: self.score + other.score,
            last_burn: self.last_burn.max(other.last_burn),
        }
    }

    /// Warns if the orbit is used at an epoch before its last burn.
    pub fn doubt_at(&self, epoch: Epoch) -> Option<Warning> {
        self.last_burn.filter(|&burn| epoch < burn).map(Warning::BeforeBurn)
    }

    /// The a posteriori variance factor: chi-squared per degree of freedom, but at least 1.
    pub fn variance_factor(&self) -> f64 {
        (self.cost / self.freedom.max(1.0)).max(1.0)
    }
}

/// A *chart*: six polynomial functions of the state, which under the prior are Gaussian with zero mean.
#[derive(Clone, Debug)]
pub(crate) struct StateChart {
    coordinates: Coordinates,
    centre: [f64; 6],
    /// Maps the coordinates less `centre` to the polynomials' variables.
    whitening: Matrix6<f64>,
    /// The exponents of each term, and its coefficient in each function.
    terms: Vec<([u8; 6], Vector6<f64>)>,
}

impl StateChart {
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

    /// The chart whose functions are the coordinates less `centre`.
    pub fn plain(coordinates: Coordinates, centre: [f64; 6]) -> Self {
        Self::new(coordinates, centre, Matrix6::identity(), &Dual::variables([0.0; 6]))
    }

    /// Subtracts a constant from each function.
    pub fn less(mut self, values: Vector6<f64>) -> Self {
        self.terms.push(([0; 6], -values));
        self
    }

    #[inline(never)]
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

/// The a priori residuals of a fit, in sigmas: linear in a chart of the state and in the extras. They are never
/// rejected.
pub(crate) struct PriorBlock<'a> {
    pub epoch: Epoch,
    pub chart: &'a StateChart,
    /// The derivative of each residual by each of the chart's six functions, and by each extra.
    pub by_chart: DMatrix<f64>,
    pub by_extras: DMatrix<f64>,
    /// Of the observations behind the prior; `None` if those are not known.
    pub summary: Option<Summary>,
}

impl PriorBlock<'_> {
    /// Visits each residual of a state at its epoch, with every extra at zero.
    #[inline(never)]
    pub(super) fn residuals<T: Real>(&self, state: &State<T>, visit: &mut dyn FnMut(usize, &T)) {
        let values = self.chart.of(state);
        for (row, slopes) in self.by_chart.row_iter().enumerate() {
            visit(row, &values.iter().zip(&slopes).map(|(&value, &slope)| value * slope).sum());
        }
    }

    /// The a posteriori variance factor of the prior's observations; 1 if they are not known.
    pub fn variance_factor(&self) -> f64 {
        self.summary.map_or(1.0, |summary| summary.variance_factor())
    }
}
