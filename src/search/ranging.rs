//! Residuals of a ring (an orbit without its phase) against *blind* passes, which have no directions, such as ranges or
//! range rates alone. The object's mean longitude is fitted separately in each pass.

use nalgebra::{DVector, Vector3};

use super::evidence::{Evidence, Phase, RingMisses, pick};
use super::families::TrialOrbit;
use super::passes::in_pairs;
use super::ring::{DRIFT, Ellipse, MOTION, MeanOrbit, Moment, Precession, Ring};
use super::sample::Sample;
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::wrap_near;
use crate::estimate::{Dual, ParameterBlock, ROUGH_INSTANTS, Whitener, median};
use crate::observe::{AnyObservation, Measurement, Noise, Observer, Offset, Quantity, predict};
use crate::taylor::Real;

/// Most passes that a ring is fitted to.
pub(super) const BLIND_PASSES: usize = 10;
/// Model error of a ring in a range, km: its mean elements miss a low orbit by some kilometres.
const RANGE_ERROR: f64 = 4.0;
/// [`RANGE_ERROR`] over the slant range of a low pass. It is the model error in an angle, rad, and in any other
/// quantity as a fraction of the median absolute deviation of its measured values.
const RELATIVE_ERROR: f64 = 4e-3;
/// How far below the horizon a trial ring may put the object, as a geocentric angle, rad.
const HORIZON_MARGIN: f64 = 0.08;
/// Longitudes above the horizon that are tried as the start of a pass's fit.
const PHASES_TRIED: usize = 8;
/// Most Gauss-Newton steps in a pass's longitude.
const CORRECTIONS: usize = 6;
/// The longitude has converged when its step is below this, rad; the linearisation takes up the remainder. Also the
/// step of the finite difference in longitude.
const SETTLED: f64 = 2e-5;
/// Line search: the fractions of a Gauss-Newton step that are tried in turn, until one lowers the residuals.
const STEP_SHARES: [f64; 2] = [1.0, 0.3];
/// One pass in this many may be of another object, so a trial ring may stay below the horizon there.
const FOREIGN_ONE_IN: usize = 5;

/// A few observations of one pass, with their weights.
struct BlindPass<'a> {
    moment: Moment,
    /// The station's position at `moment`, the middle of the pass, in the axes of the [`Precession`].
    station: Vector3<f64>,
    observations: Vec<&'a AnyObservation<'a>>,
    /// Reciprocal of each residual's sigma, which includes the ring's model error.
    weights: Vec<f64>,
    /// Allows for the estimated biases, and for a transmitter's offset and drift.
    biases: Whitener,
}

/// The [`Evidence`] of passes of which some have no directions.
pub(super) struct Ranging<'a> {
    precession: &'a Precession,
    passes: Vec<BlindPass<'a>>,
}

/// Indices of a few observations from each of at most `count` passes. `None` unless one pass has no directions, and at
/// least two are from a ground station.
pub(super) fn blind_passes(sample: &Sample, count: usize) -> Option<Vec<Vec<usize>>> {
    let all = &sample.estimator.all;
    let is_blind = |pass: &Vec<usize>| pass.iter().all(|&k| all.observations[k].sighting().is_none());
    let has_station = |pass: &&Vec<usize>| all.observations[pass[0]].observer.station(all.epoch).is_some();
    let thinned = |pass: &Vec<usize>| all.thin(pass.iter().copied(), ROUGH_INSTANTS);
    let passes: Vec<_> = sample.passes.iter().filter(has_station).map(thinned).collect();
    (passes.len() > 1 && sample.passes.iter().any(is_blind)).then(|| in_pairs(passes, count))
}

impl<'a> Ranging<'a> {
    /// `None` unless [`blind_passes`] gives some, and at least two have sigmas and a station.
    pub fn new(precession: &'a Precession, sample: &Sample<'a>) -> Option<Self> {
        let (estimator, passes) = (&sample.estimator, blind_passes(sample, BLIND_PASSES)?);
        let error = |quantity: Quantity| match quantity {
            Quantity::Range => RANGE_ERROR,
            _ if quantity.is_angle() => RELATIVE_ERROR,
            _ => {
                let own = estimator.all.measurements().filter(|(_, m)| m.quantity == quantity);
                let carrier = |k: usize| {
                    estimator.all.observations[k].observer.carrier().filter(|_| quantity == Quantity::Frequency)
                };
                let values: Vec<_> = own.map(|(k, m)| m.value - carrier(k).unwrap_or(0.0)).collect();
                let middle = median(values.clone());
                RELATIVE_ERROR * median(values.iter().map(|value| (value - middle).abs()).collect())
            }
        };
        let pass =
            |indices: &Vec<usize>| {
                let problem = estimator.all.subset(indices.iter().copied());
                let middle = *problem.observations.get(indices.len() / 2)?;
                let widened = |(_, m): (_, &Measurement)| Some(m.sigma()?.hypot(error(m.quantity)).recip());
                let weights: Vec<_> = problem.measurements().map(widened).collect::<Option<_>>()?;
                let bias = |block: &ParameterBlock| {
                    let own = block.sensor().filter(|own| matches!(own.offset, Offset::Bias(_)))?;
                    Some(problem.slopes_along(own, block.unknown.sigma, &[])).filter(|column| column.norm() > 0.0)
                };
                let biases =
                    estimator.parameters.blocks.iter().filter_map(bias).map(|column| {
                        column.map_with_location(|row, _, bias| bias * weights[row] / problem.weights[row])
                    });
                Some(BlindPass {
                    moment: precession.moment(middle.epoch),
                    station: precession.axes * middle.observer.station(middle.epoch)?,
                    biases: Whitener::new(&biases.collect::<Vec<_>>())?,
                    observations: problem.observations,
                    weights,
                })
            };
        let passes: Vec<_> = passes.iter().filter_map(pass).collect();
        (passes.len() >= 2).then_some(Self { precession, passes })
    }

    /// A pass's weighted residuals, with the object at mean `longitude` in the middle of the pass. Estimated biases are
    /// marginalised in each pass separately, as if they were independent between passes.
    fn residuals<T: Real>(&self, pass: &BlindPass, ellipse: &Ellipse<T>, motion: T, longitude: T) -> Vec<T> {
        let (to_gcrf, mut residuals) = (self.precession.axes.transpose(), Vec::with_capacity(pass.weights.len()));
        for observation in &pass.observations {
            let elapsed = observation.epoch - self.precession.epoch - pass.moment.time;
            let state = ellipse.state(longitude + motion * elapsed).rotated(&to_gcrf);
            predict(&observation.observer, observation.epoch, observation.measurements(), &state, |m, value| {
                residuals.push(m.miss(*value) * pass.weights[residuals.len()]);
            });
        }
        pass.biases.apply(&mut residuals);
        residuals
    }

    /// The mean longitude that fits a pass best, sought near the part of the ring above the station's horizon.
    fn best_longitude(&self, pass: &BlindPass, ellipse: &Ellipse<f64>, motion: f64) -> f64 {
        let [x, y, _] = ellipse.axes.map(|axis| axis.dot(&pass.station));
        let reach = horizon(ellipse, pass) + HORIZON_MARGIN;
        let residuals = |longitude| DVector::from(self.residuals(pass, ellipse, motion, longitude));
        let tried = (0..PHASES_TRIED).map(|k| {
            let (sin, cos) = (y.atan2(x) + reach * ((2 * k + 1) as f64 / PHASES_TRIED as f64 - 1.0)).sin_cos();
            let longitude = ellipse.longitude(cos, sin);
            (longitude, residuals(longitude))
        });
        let mut tried: Vec<_> = tried.collect();
        let best = (0..PHASES_TRIED).min_by(|&a, &b| tried[a].1.norm().total_cmp(&tried[b].1.norm())).unwrap_or(0);
        let mut here = tried.swap_remove(best);
        for _ in 0..CORRECTIONS {
            let slopes = (residuals(here.0 + SETTLED) - &here.1) / SETTLED;
            let step = -slopes.dot(&here.1) / slopes.norm_squared();
            if step.abs() < SETTLED {
                break;
            }
            let trials = STEP_SHARES.into_iter().map(|share| here.0 + share * step).map(|x| (x, residuals(x)));
            let Some(better) = trials.into_iter().find(|trial| trial.1.norm() < here.1.norm()) else { break };
            here = better;
        }
        wrap_near(here.0, 0.0)
    }
}

/// The geocentric angle, rad, within which a station sees an object at the radius of the ring's part above it.
fn horizon(ellipse: &Ellipse<f64>, pass: &BlindPass) -> f64 {
    let ([x, y, _], [f, g, ..]) = (ellipse.axes.map(|axis| axis.dot(&pass.station)), ellipse.shape);
    (EARTH_RADIUS * (1.0 + (f * x + g * y) / x.hypot(y)) / ellipse.semi_latus).min(1.0).acos()
}

impl Evidence for Ranging<'_> {
    fn read(&self, orbit: &MeanOrbit<Dual>) -> RingMisses {
        let (mut reading, plain) = (RingMisses::default(), orbit.value());
        for pass in &self.passes {
            // The rate of the mean motion has no effect within a pass, so its variable is reused for the longitude.
            let longitude = Dual::variable(DRIFT) + self.best_longitude(pass, &plain.at(&pass.moment), plain.motion());
            let residuals = self.residuals(pass, &orbit.at(&pass.moment), orbit.elements[MOTION], longitude);
            let slope = |residual: &Dual| residual.gradient()[DRIFT];
            let square: f64 = residuals.iter().map(|residual| slope(residual).powi(2)).sum::<f64>() + 1.0;
            // Eliminate the longitude: how its best value varies with the ring's elements, to first order.
            let pull = residuals.iter().fold(Dual::default(), |sum, residual| sum + *residual * slope(residual));
            let follow = ((pull + Dual::variable(DRIFT)) / -square).with_value(0.0);
            reading.misses.extend(residuals.iter().map(|residual| *residual + follow * slope(residual)));
            let (time, sigma) = (pass.moment.time, square.sqrt().recip());
            reading.phases.push(Phase { time, origin: longitude + follow - orbit.advance(time), sigma });
        }
        reading
    }

    fn ring(&self, trial: &TrialOrbit, noise: &mut Noise) -> Option<Ring> {
        let pass = pick(&self.passes, noise)?;
        let ring = Ring::through(self.precession, &trial.above(&pass.station, noise), pass.moment.time)?;
        let orbit = ring.plain(self.precession)?;
        let is_hidden = |pass: &&BlindPass| {
            let ellipse = orbit.at(&pass.moment);
            ellipse.axes[2].dot(&pass.station.normalize()).abs().asin() > horizon(&ellipse, pass) + HORIZON_MARGIN
        };
        (self.passes.iter().filter(is_hidden).count() <= self.passes.len() / FOREIGN_ONE_IN).then_some(ring)
    }
}
