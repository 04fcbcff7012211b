//! How a force changes in time.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use crate::astro::Epoch;
use crate::astro::constants::DAY;

/// The share by which a force departs from its model: a first-order Gauss-Markov process, plus a random walk.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variation {
    /// The sigma of the Gauss-Markov process.
    pub share: f64,
    /// Its correlation time.
    pub seconds: f64,
    /// The sigma of the random walk after a day.
    pub walk: f64,
    /// The sigma of a part that goes once round the orbit, and so changes its eccentricity. For drag it is the error of
    /// the air's contrast between day and night.
    pub uneven: f64,
}

/// One random course of a [`Variation`], in equal steps.
pub(crate) struct History {
    variation: Variation,
    step: f64,
    markov: f64,
    walk: f64,
}

impl History {
    /// The factor on the force over the next step. The share is taken as its logarithm, which keeps it positive however
    /// far the walk goes, and the Gauss-Markov part leaves the force's mean as it is.
    pub fn next_factor(&mut self, gaussian: &mut impl FnMut() -> f64) -> f64 {
        let Variation { share, seconds, .. } = self.variation;
        let (factor, kept) = ((self.markov + self.walk - share * share / 2.0).exp(), (-self.step / seconds).exp());
        self.markov = kept * self.markov + share * (1.0 - kept * kept).sqrt() * gaussian();
        self.walk += self.variation.walked(self.step) * gaussian();
        factor
    }
}

impl Variation {
    /// Draws a course, in steps of so many seconds that each have the value at their middle. It has no uneven part.
    pub fn history(self, step: f64, gaussian: &mut impl FnMut() -> f64) -> History {
        History { variation: self, step, markov: self.share * gaussian(), walk: self.walked(step / 2.0) * gaussian() }
    }

    pub(super) fn is_sound(&self) -> bool {
        [self.share, self.walk, self.uneven].iter().all(|own| (0.0..=1.0).contains(own)) && self.seconds >= 1.0
    }

    /// The uneven part as a process of its own. It lasts while the Sun keeps its place beside the orbit.
    pub(super) fn of_uneven(&self) -> Self {
        const LASTING: f64 = 5.0 * DAY;
        Self { share: self.uneven, seconds: LASTING, walk: 0.0, uneven: 0.0 }
    }

    /// The sigma of the random walk after some seconds, either way.
    pub fn walked(&self, seconds: f64) -> f64 {
        self.walk * (seconds.abs() / DAY).sqrt()
    }

    /// The covariance of its means over the intervals between `nodes`. The walk starts at `origin`, which is one of them.
    pub(super) fn covariance(&self, nodes: &[Epoch], origin: Epoch) -> DMatrix<f64> {
        let count = nodes.len() - 1;
        let interval = |k: usize| {
            let (length, middle) =
                ((nodes[k + 1] - nodes[k]).abs(), (nodes[k] - origin) + (nodes[k + 1] - nodes[k]) / 2.0);
            // What `exp(-t / seconds)` loses over it, and the mean of that function there.
            let lost = -(-length / self.seconds).exp_m1();
            (length, middle, lost, lost * self.seconds / length)
        };
        let (intervals, mut covariance) = ((0..count).map(interval).collect::<Vec<_>>(), DMatrix::zeros(count, count));
        let of = |correlation: f64, shared: f64| self.share.powi(2) * correlation + self.walk.powi(2) * shared / DAY;
        for (i, &(length, middle, _, fading)) in intervals.iter().enumerate() {
            covariance[(i, i)] = of(2.0 * (1.0 - fading) * self.seconds / length, (middle.abs() - length / 6.0).abs());
            let mut kept = fading;
            for (j, &(_, other, lost, fading)) in intervals.iter().enumerate().skip(i + 1) {
                let shared = if middle * other > 0.0 { middle.abs().min(other.abs()) } else { 0.0 };
                covariance[(j, i)] = of(kept * fading, shared);
                kept *= 1.0 - lost;
            }
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        covariance
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_over_a_day_has_one_variance_however_the_day_is_cut() {
        let variation = Variation { share: 0.3, seconds: DAY / 2.0, walk: 0.1, uneven: 0.0 };
        // Of the integrals of the two processes over two correlation times, and over one day.
        let expected = 0.09 * (1.0 + (-2.0_f64).exp()) / 2.0 + 0.01 / 3.0;
        for (parts, day) in [(1, DAY), (7, DAY), (24, -DAY)] {
            let nodes: Vec<_> = (0..=parts).map(|k| Epoch::J2000 + day * f64::from(k) / f64::from(parts)).collect();
            assert!((variation.covariance(&nodes, Epoch::J2000).mean() - expected).abs() < 1e-9, "{parts}");
        }
    }
}
