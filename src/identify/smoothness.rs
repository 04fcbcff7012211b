//! How large a blunder a Doppler curve may hold, as the curve alone tells.

use std::ops::Range;

use crate::observe::{Observation, Observer};

/// At most one instant in this many may be rejected as a blunder.
pub(super) const BLUNDERS: usize = 4;
/// A larger jump, km/s, is a blunder that may lead the first steps of a fit astray.
const GROSS_JUMP: f64 = 2.0;

/// The middle half of so many instants, where any blunder shows as a jump.
pub(super) fn core(count: usize) -> Range<usize> {
    // A fit may reject a quarter of a track, and at either end that may part from the rest without a jump. A single
    // instant cannot.
    let ends = Some(count / BLUNDERS).filter(|&ends| ends > 1).unwrap_or(0);
    ends..count - ends
}

pub(super) struct Smoothness {
    /// No blunder, or end of a run of them, stands out by more than this.
    pub jump: f64,
    /// The largest sigma.
    pub noise: f64,
    /// What one km/s along one leg of the signal adds to a value.
    pub scale: f64,
}

impl Smoothness {
    pub fn has_no_gross_jump(&self) -> bool {
        self.jump < GROSS_JUMP * self.scale
    }

    /// `None` unless there are four instants or more, each with the same one Doppler measurement of one sensor.
    pub fn of<O: Observer>(curve: &[&Observation<O>]) -> Option<Self> {
        let start = curve.first().filter(|_| curve.len() >= 4)?;
        let (first, sensor) = (start.measurements().first()?, start.observer.sensor_name());
        let scale = first.doppler_scale()?.abs();
        let point = |seen: &&Observation<O>| match seen.measurements() {
            [only] if only.quantity == first.quantity && seen.observer.sensor_name() == sensor => {
                Some((seen.epoch - start.epoch, only.value, only.sigma()?))
            }
            _ => None,
        };
        let points = curve.iter().map(point).collect::<Option<Vec<_>>>()?;
        let jump = largest_jump(points.len(), |k| (points[k].0, points[k].1))?;
        Some(Self { jump, noise: points.iter().map(|own| own.2).fold(0.0, f64::max), scale })
    }
}

/// A bound on any jump among so many times and values; `None` unless the times rise.
pub(super) fn largest_jump(count: usize, point: impl Fn(usize) -> (f64, f64)) -> Option<f64> {
    // A jump adds at least its size to a third divided difference, if that is scaled to give each of its two outer
    // points a weight of 1 or more.
    (3..count).try_fold(0.0_f64, |jump, last| {
        let four: [_; 4] = std::array::from_fn(|k| point(last - 3 + k));
        four.is_sorted_by(|a, b| a.0 < b.0).then_some(())?;
        let span = |k: usize| (0..4).filter(|&j| j != k).map(|j| four[k].0 - four[j].0).product::<f64>();
        let difference: f64 = (1..4).map(|k| (four[k].1 - four[0].1) / span(k)).sum();
        Some(jump.max(difference.abs() * span(0).abs().max(span(3).abs())))
    })
}
