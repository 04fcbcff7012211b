//! Missing sigmas, from the residuals about an orbit: variance components, by Förstner's iteration.

use std::collections::BTreeMap;

use super::conventions::MAX_ITERATIONS;
use super::data::Data;
use super::estimator::Estimate;
use super::leverage::Leverage;
use super::outliers::median;
use crate::observe::{
    Measurement, Observation, Observer, Quantity, Regression, RegressionError, THREE_SIGMA, Track, by_sensor,
    interval_factor, runs,
};

/// An estimated sigma is half of Student's interval at this confidence, which is that of two sigmas.
/// Student's variance would be infinite with two degrees of freedom.
const TWO_SIGMA: f64 = 0.954_499_736_103_64;
/// Fewest observations for which a sensor's two angles get separate sigmas. With fewer they share one.
const OWN_ANGLES: usize = 15;
/// A component with fewer degrees of freedom takes the sigma pooled over all sensors, if that is larger.
const OWN_FREEDOM: f64 = 3.0;
/// With fewer pooled degrees of freedom, the residuals give no estimate.
const LEAST_FREEDOM: f64 = 0.5;
/// Upper limit of a sigma, in multiples of the scatter about a polynomial in time, which never greatly underestimates
/// the noise. Larger residuals are a misfit, and must give a warning.
const OVER_POLYNOMIAL: f64 = 2.0;
/// Lower limit of a sigma, as a fraction of its quantity's coarse sigma. The models are no more accurate than that.
const FINEST: f64 = 1e-5;
/// The iteration ends when no sigma changes by more than this fraction.
const SETTLED: f64 = 1e-3;

/// The key under which sigmas are pooled: the longitude for either angle of a direction, else the quantity itself.
fn kind(quantity: Quantity) -> Quantity {
    Quantity::PAIRS.iter().find(|pair| pair.contains(&quantity)).map_or(quantity, |pair| pair[0])
}

/// The measurements that share a sigma.
struct VarianceComponent {
    kind: Quantity,
    /// The scatter about polynomials in time.
    polynomial: Result<f64, RegressionError>,
    sigma: f64,
    floor: f64,
    /// The degrees of freedom behind `sigma`; `None` if it has not been estimated from residuals.
    freedom: Option<f64>,
}

/// The sigmas that some observations lack.
pub(crate) struct Variances {
    groups: Vec<VarianceComponent>,
    /// The index into `groups` of each measurement of each observation; `None` if its sigma is stated.
    group_of: Vec<Vec<Option<usize>>>,
}

/// The median scatter of one kind of quantity about a polynomial through each of a sensor's passes.
fn polynomial_scatter<O>(all: &[&Observation<O>], own: &[usize], of: Quantity) -> Result<f64, RegressionError> {
    let (mut sigmas, mut error) = (Vec::new(), None);
    for run in runs(all, own) {
        let wanted = |&k: &usize| {
            let mut observation = all[k].by_ref();
            observation.retain(|m| m.sigma().is_none() && kind(m.quantity) == of);
            observation
        };
        match Regression::default().fill_sigmas(&run.iter().map(wanted).collect()) {
            Ok(filled) => {
                let largest =
                    |o: &Observation<_>| o.measurements().iter().filter_map(Measurement::sigma).fold(0.0, f64::max);
                sigmas.extend(filled.observations().iter().map(largest));
            }
            Err(cause) => error = Some(cause),
        }
    }
    error.filter(|_| sigmas.is_empty()).map_or_else(|| Ok(median(sigmas)), Err)
}

impl Variances {
    /// Finds the missing sigmas, and gives them first values that are good enough for a search.
    pub fn new<O: Observer>(all: &[&Observation<O>]) -> Result<Self, RegressionError> {
        let (mut groups, mut group_of) = (Vec::new(), vec![Vec::new(); all.len()]);
        for own in by_sensor(all) {
            let mut places = BTreeMap::new();
            for &k in &own {
                for m in all[k].measurements() {
                    let (kind, is_missing) = (kind(m.quantity), m.sigma().is_none());
                    let key = if own.len() < OWN_ANGLES { kind } else { m.quantity };
                    if is_missing && !places.contains_key(&key) {
                        let polynomial = polynomial_scatter(all, &own, kind);
                        let coarse = kind.coarse_sigma().map_or(polynomial, Ok)?;
                        let floor = FINEST * coarse;
                        let sigma = polynomial.map_or(coarse, |scatter| scatter.min(coarse).max(floor));
                        places.insert(key, groups.len());
                        groups.push(VarianceComponent { kind, polynomial, sigma, floor, freedom: None });
                    }
                    group_of[k].push(places.get(&key).copied().filter(|_| is_missing));
                }
            }
        }
        Ok(Self { groups, group_of })
    }

    /// The tracks of some data, with each missing sigma `factor` times its estimate.
    pub fn fill<O: Clone>(&self, data: &Data<O>, tracks: usize, factor: f64) -> Vec<Track<O>> {
        data.with_sigmas(tracks, |k, place, _| self.group_of[k][place].map(|group| factor * self.groups[group].sigma))
    }

    /// Estimates the sigmas from a fit that was weighted with the current ones. Returns the largest factor of change.
    pub fn update(&mut self, fit: &Estimate) -> f64 {
        let rows: Vec<_> = fit.used.iter().flat_map(|&k| &self.group_of[k]).copied().collect();
        let before: Vec<_> = self.groups.iter().map(|group| group.sigma).collect();
        let change = |from: f64, to: f64| (to / from).max(from / to);
        for _ in 0..MAX_ITERATIONS {
            let mut linear = fit.minimum.linear.clone();
            for (row, group) in rows.iter().enumerate().filter_map(|(row, group)| Some((row, (*group)?))) {
                linear.scale_row(row, before[group] / self.groups[group].sigma);
            }
            let mut largest = 1.0_f64;
            let estimates = self.estimates(&Leverage::of(&linear), &rows);
            for (group, estimate) in self.groups.iter_mut().zip(estimates) {
                group.freedom = estimate.map(|(_, freedom)| freedom);
                let ceiling = group.polynomial.map_or(f64::INFINITY, |scatter| OVER_POLYNOMIAL * scatter);
                // Rows that the orbit fits exactly have no redundancy to show their noise: use the polynomial's
                // scatter.
                let wanted = estimate.map_or(group.polynomial.unwrap_or(group.sigma), |(sigma, _)| sigma);
                let wanted = wanted.min(ceiling).max(group.floor);
                largest = largest.max(change(group.sigma, wanted));
                // Take half the step, in the logarithm: a larger sigma gains redundancy, and would then shrink again.
                group.sigma = (group.sigma * wanted).sqrt();
            }
            if largest < 1.0 + SETTLED {
                break;
            }
        }
        self.groups.iter().zip(before).map(|(group, before)| change(before, group.sigma)).fold(1.0, f64::max)
    }

    /// Each group's sigma and degrees of freedom.
    fn estimates(&self, leverage: &Leverage, rows: &[Option<usize>]) -> Vec<Option<(f64, f64)>> {
        let (mut own, mut pooled) = (vec![[0.0; 2]; self.groups.len()], BTreeMap::<Quantity, [f64; 2]>::new());
        for (row, place) in rows.iter().enumerate().filter_map(|(row, group)| Some((row, (*group)?))) {
            let group = &self.groups[place];
            for [squares, freedom] in [&mut own[place], pooled.entry(group.kind).or_default()] {
                *squares += (leverage.residuals[row] * group.sigma).powi(2);
                *freedom += leverage.redundancy(row);
            }
        }
        let estimate = |(group, &[squares, freedom]): (&VarianceComponent, &[f64; 2])| {
            let &[all_squares, all_freedom] = pooled.get(&group.kind).filter(|all| all[1] > LEAST_FREEDOM)?;
            let variance = squares / freedom.max(LEAST_FREEDOM);
            let (variance, freedom) = if freedom < OWN_FREEDOM {
                (variance.max(all_squares / all_freedom), all_freedom)
            } else {
                (variance, freedom)
            };
            Some((variance.sqrt() * interval_factor(TWO_SIGMA, Some(freedom)) / 2.0, freedom))
                .filter(|(sigma, _)| sigma.is_finite())
        };
        self.groups.iter().zip(&own).map(estimate).collect()
    }

    /// Uses the scatter about polynomials for any sigma that the residuals did not give. Returns the factor that widens
    /// three sigmas to Student's interval.
    pub fn finish(&mut self) -> Result<f64, RegressionError> {
        for group in self.groups.iter_mut().filter(|group| group.freedom.is_none()) {
            group.sigma = group.polynomial?.max(group.floor);
        }
        let fewest = self.groups.iter().filter_map(|group| group.freedom).reduce(f64::min);
        Ok(interval_factor(THREE_SIGMA, fewest) / 3.0 / (interval_factor(TWO_SIGMA, fewest) / 2.0))
    }
}
