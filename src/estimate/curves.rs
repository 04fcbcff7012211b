//! The noise of Doppler curves: a sigma for each, and one correlation from each point to the next.
//!
//! The noise is a first-order autoregression. An orbit changes a curve only smoothly, and for a smooth signal such noise
//! acts as white noise of a larger sigma. Each sigma is *inflated* to that. So the search, the weight against a prior,
//! the bounds and every test for a fault all allow for the correlation.

use std::f64::consts::PI;

use super::conventions::SPAN_SIGMAS;
use super::data::Data;
use super::estimator::Estimate;
use super::flyby;
use super::least_squares::Linear;
use super::leverage::Leverage;
use super::outliers::median;
use super::score::ONE_SIGMA;
use super::term::{Channel, Kind};
use super::transmitter::curves;
use crate::astro::constants::LIGHT_SPEED;
use crate::observe::{Observer, Quantity, THREE_SIGMA, Track, interval_factor};

/// The correlation until an orbit's residuals give one. Real curves have 0.3 to 0.8.
const USUAL_CORRELATION: f64 = 0.6;
/// The correlations that are tried are 1 less each power of this, up to [`MAX_STEPS`].
const CORRELATION_STEP: f64 = 0.8;
const MAX_STEPS: i32 = 24;
/// The sigma of a station whose curves are all too short to show one, and the least of any, km/s.
const COARSE: f64 = 0.05;
const FINEST: f64 = 1e-6;
/// Upper limit of a sigma, in multiples of the stated one, or of the scatter about a [`flyby`], which takes up much
/// of any correlated noise. Larger residuals are a misfit, and must give a warning.
const CEILING: f64 = 8.0;
/// A curve's variance is drawn towards its station's, as by so many more points.
const POOLED_POINTS: f64 = 4.0;
/// Rounds in which the sigmas and the correlation are estimated in turn.
const ROUNDS: usize = 3;

/// One station's run of points.
#[derive(Clone)]
struct Curve {
    quantity: Quantity,
    points: usize,
    /// Curves with the same number are of one station, and all state their sigmas or none does.
    station: usize,
    is_stated: bool,
    /// Of one point; if `is_stated`, as a multiple of the stated sigma.
    sigma: f64,
    /// The least and the greatest that `sigma` may be.
    limits: [f64; 2],
}

/// The Doppler curves among some data.
#[derive(Clone)]
pub(crate) struct Curves {
    curves: Vec<Curve>,
    /// For each observation, its curve and the place of its measurement.
    places: Vec<Option<(usize, usize)>>,
    /// The number of measurements of each observation.
    sizes: Vec<usize>,
    correlation: f64,
    /// Whether they change less than a crystal's drift would change them, as those of a high orbit do.
    pub is_slow: bool,
    /// Widens three sigmas to Student's interval.
    widening: f64,
}

impl Curves {
    /// With first sigmas, which need no orbit; `None` if there are no curves. Range rates count only `with_rates`.
    pub fn new<O: Observer>(Data { observations: all, .. }: &Data<O>, with_rates: bool) -> Option<Self> {
        let (mut found, mut places, mut over_drift) = (Vec::<Curve>::new(), Vec::new(), 0.0);
        for (channel, own) in Channel::all(all, with_rates) {
            places.resize(all.len(), None);
            let quantity = channel.quantity();
            let place = |k: usize| all[k].measurements().iter().position(|m| m.quantity == quantity).unwrap_or(0);
            let read = |k: usize| &all[k].measurements()[place(k)];
            let (stated, unstated): (Vec<_>, Vec<_>) = own.iter().partition(|&&k| read(k).sigma().is_some());
            for station in [stated, unstated].iter().flat_map(|own| curves(all, own)) {
                let (number, first) = (found.len(), read(station[0][0]));
                let (is_stated, scale) = (first.sigma().is_some(), first.doppler_scale().unwrap_or(1.0));
                let scatter = |curve: &Vec<usize>| {
                    let point = |&k: &usize| (all[k].epoch - all[curve[0]].epoch, read(k).value);
                    if is_stated {
                        Some(1.0)
                    } else {
                        Some(flyby::scatter(&curve.iter().map(point).collect::<Vec<_>>())?.0)
                    }
                };
                let scatters: Vec<_> = station.iter().map(scatter).collect();
                let known: Vec<_> = scatters.iter().flatten().copied().collect();
                let usual = if known.is_empty() { COARSE * scale } else { median(known) };
                let floor = if is_stated { 1.0 } else { FINEST * scale };
                for (curve, scatter) in station.iter().zip(scatters) {
                    curve.iter().for_each(|&k| places[k] = Some((found.len(), place(k))));
                    let [start, end] = [curve[0], curve[curve.len() - 1]];
                    let drift = Kind::Drift.sigma() * LIGHT_SPEED * (all[end].epoch - all[start].epoch);
                    over_drift += (read(end).value - read(start).value).abs() / scale - drift;
                    let sigma = scatter.unwrap_or(usual).max(usual).max(floor);
                    let (points, limits) = (curve.len(), [floor, CEILING * sigma]);
                    found.push(Curve { quantity, points, station: number, is_stated, sigma, limits });
                }
            }
        }
        (!found.is_empty()).then(|| {
            let sizes = all.iter().map(|seen| seen.measurements().len()).collect();
            Self {
                curves: found,
                places,
                sizes,
                correlation: USUAL_CORRELATION,
                is_slow: over_drift < 0.0,
                widening: 1.0,
            }
        })
    }

    /// The sigma of one point of a curve, within its limits.
    fn point_sigma(curve: &Curve) -> f64 {
        curve.sigma.max(curve.limits[0]).min(curve.limits[1])
    }

    /// The sigma of white noise that has as much power as a curve's own at half a cycle over its length.
    fn inflated(&self, curve: &Curve) -> f64 {
        let (rho, cycle) = (self.correlation, PI / curve.points as f64);
        let power = (1.0 - rho * rho) / (1.0 - 2.0 * rho * cycle.cos() + rho * rho);
        Self::point_sigma(curve) * power.max(1.0).sqrt() * if curve.is_stated { 1.0 } else { self.widening }
    }

    /// The `count` tracks of the data, with the inflated sigmas.
    pub fn fill<O: Clone>(&self, data: &Data<O>, count: usize) -> Vec<Track<O>> {
        data.with_sigmas(count, |k, place, m| {
            let (curve, _) = self.places[k].filter(|own| own.1 == place)?;
            Some(m.sigma().unwrap_or(1.0) * self.inflated(&self.curves[curve]))
        })
    }

    /// See [`Data::inflations`]. A stated sigma stays that of one point, so that residuals above it are seen.
    pub fn inflations(&self) -> Vec<Option<(Quantity, f64)>> {
        let of =
            |own: &Curve| (own.quantity, self.inflated(own) / if own.is_stated { 1.0 } else { Self::point_sigma(own) });
        self.places.iter().map(|place| place.map(|(curve, _)| of(&self.curves[curve]))).collect()
    }

    /// Estimates the sigmas and the correlation from a fit that was weighted with the current ones, by restricted
    /// maximum likelihood: the residuals alone would understate both, since the fit takes up their smooth part. Returns
    /// the fit's linear model under the new weights.
    pub fn update(&mut self, fit: &Estimate) -> Linear {
        let (mut rows, mut first) = (vec![Vec::new(); self.curves.len()], 0);
        for &k in &fit.used {
            self.places[k].into_iter().for_each(|(curve, place)| rows[curve].push(first + place));
            first += self.sizes[k];
        }
        let before: Vec<_> = self.curves.iter().map(|curve| self.inflated(curve)).collect();
        let weighted = |sigmas: &mut dyn Iterator<Item = f64>| {
            let mut linear = fit.minimum.linear.clone();
            for ((own, before), sigma) in rows.iter().zip(&before).zip(sigmas) {
                own.iter().for_each(|&row| linear.scale_row(row, before / sigma));
            }
            linear
        };
        for round in 0..ROUNDS {
            let linear = weighted(&mut self.curves.iter().map(|curve| curve.sigma));
            if round > 0 {
                self.correlation = allowed_correlation(&linear, &rows);
            }
            self.rescale(&Leverage::of(&decorrelated(linear, &rows, self.correlation)), &rows);
        }
        weighted(&mut self.curves.iter().map(|curve| self.inflated(curve)))
    }

    /// One step of Förstner's iteration: each variance is its squared residuals over their redundancy.
    fn rescale(&mut self, leverage: &Leverage, rows: &[Vec<usize>]) {
        let sums = |(curve, rows): (&Curve, &Vec<usize>)| {
            let squares = rows.iter().map(|&row| (leverage.residuals[row] * curve.sigma).powi(2)).sum::<f64>();
            (curve.station, squares, rows.iter().map(|&row| leverage.redundancy(row)).sum::<f64>())
        };
        let sums: Vec<_> = self.curves.iter().zip(rows).map(sums).collect();
        for (curve, &(_, squares, freedom)) in self.curves.iter_mut().zip(&sums) {
            let station = sums.iter().filter(|own| own.0 == curve.station && own.2 >= 1.0);
            let variances: Vec<_> = station.clone().map(|own| own.1 / own.2).collect();
            let variance = match curve.is_stated {
                _ if variances.is_empty() => continue,
                true => station.clone().map(|own| own.1).sum::<f64>() / station.map(|own| own.2).sum::<f64>(),
                false => (squares + POOLED_POINTS * median(variances)) / (freedom + POOLED_POINTS),
            };
            curve.sigma = variance.sqrt().max(FINEST * curve.limits[0]);
        }
        let freedom = sums.iter().map(|own| own.2).sum::<f64>().max(POOLED_POINTS);
        self.widening = interval_factor(THREE_SIGMA, Some(freedom)) / SPAN_SIGMAS;
    }
}

/// With each curve's `rows` turned into the innovations of an autoregression, which are independent.
fn decorrelated(mut linear: Linear, rows: &[Vec<usize>], correlation: f64) -> Linear {
    let (gain, height) = ((1.0 - correlation * correlation).sqrt().recip(), linear.residuals.len());
    for column in linear.jacobian.as_mut_slice().chunks_mut(height).chain([linear.residuals.as_mut_slice()]) {
        for pair in rows.iter().flat_map(|own| own.windows(2).rev()) {
            column[pair[1]] = (column[pair[1]] - correlation * column[pair[0]]) * gain;
        }
    }
    linear
}

/// The largest correlation that the restricted likelihood allows, for any common factor of the sigmas. A few passes
/// fix it poorly, and one that is too small would make the bounds too narrow.
fn allowed_correlation(linear: &Linear, rows: &[Vec<usize>]) -> f64 {
    let pairs: usize = rows.iter().map(|own| own.len().saturating_sub(1)).sum();
    let freedom = linear.jacobian.nrows().saturating_sub(linear.jacobian.ncols());
    let (mut allowed, mut least) = (0.0, f64::INFINITY);
    for rho in (0..=MAX_STEPS).map(|step| 1.0 - CORRELATION_STEP.powi(step)) {
        let (squares, volume) = decorrelated(linear.clone(), rows, rho).least_cost_and_volume();
        let cost = freedom as f64 * squares.ln() + volume + pairs as f64 * (1.0 - rho * rho).ln();
        if cost.is_nan() || cost > least + ONE_SIGMA {
            break;
        }
        (allowed, least) = (rho, least.min(cost));
    }
    allowed
}
