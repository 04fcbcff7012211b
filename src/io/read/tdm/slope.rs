//! What the slope of the range says of the Doppler's factor and sign.

use super::ranging::Datum;
use crate::astro::Epoch;
use crate::observe::interval_factor;

/// The ratios that halving one number or the other, or turning the sign, can give.
const RATIOS: [f64; 6] = [2.0, 1.0, 0.5, -0.5, -1.0, -2.0];
/// A slope must be within this share of a ratio, which leaves room for a coarse integral.
const NEAR: f64 = 0.2;
/// All other ratios must be ruled out at this confidence.
const CONFIDENCE: f64 = 0.9999;
/// No radar's ranges are noisier than this, km, so a few of them can still tell.
const WORST_NOISE: f64 = 1.0;
/// Steps are summed into this many stretches, so that dense ranges change by more than their noise.
const STRETCHES: usize = 16;
/// A step is left out if it is this many times longer than the usual, and than [`SHORT_STEP`] s.
const LONG_GAP: f64 = 3.0;
const SHORT_STEP: f64 = 5.0;

/// The change of the range over some time, and the integral of the Doppler, both as written.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    change: f64,
    integral: f64,
}

/// The rate at an instant, from the two nearest; `None` if none is within `reach` seconds.
fn rate_at(rates: &[Datum], epoch: Epoch, reach: f64) -> Option<f64> {
    let next = rates.partition_point(|rate| rate.epoch < epoch).clamp(1, rates.len().max(2) - 1);
    let (before, after) = (rates.get(next - 1)?, rates.get(next).or(rates.last())?);
    let share = Some((epoch - before.epoch) / (after.epoch - before.epoch)).filter(|share| share.is_finite());
    let distance = (epoch - before.epoch).abs().min((epoch - after.epoch).abs());
    (distance <= reach).then(|| before.value + share.unwrap_or(0.0) * (after.value - before.value))
}

/// From ranges and rates of one object, each in time order.
pub(super) fn stretches(ranges: &[Datum], rates: &[Datum]) -> Vec<Stretch> {
    let seconds = |pair: &[Datum]| pair[1].epoch - pair[0].epoch;
    let shortest = ranges.windows(2).map(seconds).filter(|&step| step > 0.0).fold(f64::INFINITY, f64::min);
    let longest = LONG_GAP * shortest.max(SHORT_STEP);
    let step = |pair: &[Datum]| {
        let mean = (rate_at(rates, pair[0].epoch, longest)? + rate_at(rates, pair[1].epoch, longest)?) / 2.0;
        Some(Stretch { change: pair[1].value - pair[0].value, integral: mean * seconds(pair) })
    };
    let steps: Vec<_> = ranges.windows(2).filter(|pair| seconds(pair) < longest).filter_map(step).collect();
    let sum = |steps: &[Stretch]| Stretch {
        change: steps.iter().map(|step| step.change).sum(),
        integral: steps.iter().map(|step| step.integral).sum(),
    };
    steps.chunks(steps.len().div_ceil(STRETCHES).max(1)).map(sum).collect()
}

/// The one of the [`RATIOS`] that least squares of the changes on the integrals leaves, if just one.
/// `sigma` is the stated noise of a range, km.
pub(super) fn ratio(stretches: &[Stretch], sigma: Option<f64>) -> Option<f64> {
    let sum = |term: &dyn Fn(&Stretch) -> f64| stretches.iter().map(term).sum::<f64>();
    let (weight, freedom) = (sum(&|s| s.integral.powi(2)), stretches.len().checked_sub(1)? as f64);
    let slope = sum(&|s| s.change * s.integral) / weight;
    let scatter = (sum(&|s| (s.change - slope * s.integral).powi(2)) / freedom.max(1.0)).sqrt();
    // A change is the difference of two ranges, each perhaps of the round trip.
    let of_noise = |sigma: f64| interval_factor(CONFIDENCE, None) * 2.0 * std::f64::consts::SQRT_2 * sigma;
    let student = if freedom > 0.0 { interval_factor(CONFIDENCE, Some(freedom)) * scatter } else { f64::INFINITY };
    let error = student.min(of_noise(scatter.max(sigma.unwrap_or(WORST_NOISE)))).max(sigma.map_or(0.0, of_noise));
    let is_near = |ratio: &f64| (slope / ratio - 1.0).abs() < NEAR;
    let is_ruled_out = |other: f64| (slope - other).abs() > error / weight.sqrt();
    RATIOS.into_iter().find(is_near).filter(|&near| RATIOS.iter().all(|&other| other == near || is_ruled_out(other)))
}
