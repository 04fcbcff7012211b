//! The mean and covariance of a set whose measurements are Gaussian.

use nalgebra::{DMatrix, Matrix6, Vector6};

use super::orbit_set::OrbitSet;
use crate::astro::State;
use crate::estimate::{SPAN_SIGMAS, as_vector};
use crate::split::{Domain, Patch};
use crate::taylor::{Shape, Supported, Taylor, map};

/// The patches on the rim of the box are extrapolated over the Gaussian's tails, out to this many sigmas.
const TAIL_SIGMAS: f64 = 7.5;
/// Intervals of Simpson's rule across one side of a domain.
const SIMPSON_INTERVALS: usize = 200;

/// The positive nodes of the five-point Gauss-Hermite rule for a unit Gaussian, and their weights.
const HERMITE: [(f64, f64); 2] =
    [(1.355_626_179_974_266, 0.222_075_922_005_612_6), (2.856_970_013_872_806, 0.011_257_411_327_720_69)];

/// The first two moments of the Cartesian state.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The mean, which departs from the nominal orbit as the set bends.
    pub mean: State,
    /// The covariance about that mean.
    pub covariance: Matrix6<f64>,
}

/// For each variable, `∫ uᵏ exp(-s² x² / 2) dx` over a domain for `k` up to `highest`, where `x` is the box's variable
/// and `u` the domain's own. `span` gives each variable's `s`: the sigmas from the centre of the box to its rim.
///
/// The integrals lack a constant factor, which cancels in the moments.
fn power_integrals(domain: &Domain<6>, span: impl Fn(usize) -> f64, highest: usize) -> [Vec<f64>; 6] {
    std::array::from_fn(|v| {
        let (sigmas, tail) = (span(v), TAIL_SIGMAS / span(v));
        let (centre, half) = (domain.centre()[v], domain.half_width()[v]);
        let [from, to] = [centre - half, centre + half]
            .map(|edge| if edge.abs() > 1.0 - 1e-12 { tail * edge } else { edge.max(-tail).min(tail) });
        let (step, mut integrals) = ((to - from) / SIMPSON_INTERVALS as f64, vec![0.0; highest + 1]);
        for node in 0..=SIMPSON_INTERVALS {
            let x = from + step * node as f64;
            let rule = if node % SIMPSON_INTERVALS == 0 { 1.0 } else { [2.0, 4.0][node % 2] };
            let mut term = rule * step * (-0.5 * (sigmas * x).powi(2)).exp();
            for integral in &mut integrals {
                *integral += term;
                term *= (x - centre) / half;
            }
        }
        integrals
    })
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// What the bend of the process noise along the orbit adds to the first and second moments about a patch's centre.
    fn bent_noise(&self, patch: &Patch<O, 6, 6>) -> Option<(Vector6<f64>, Matrix6<f64>)> {
        let (along, centre) = (self.noise_along()?, patch.map.each_ref().map(Taylor::value));
        let own = self.sensitive_state(patch)?;
        let linear = map::jacobian::<1, 6, 6>(&own.to_array()) * along;
        let (mut first, mut second) = (Vector6::<f64>::zeros(), -linear * linear.transpose());
        for (sigmas, weight) in HERMITE.into_iter().flat_map(|(sigmas, weight)| [(sigmas, weight), (-sigmas, weight)]) {
            let moved = self.coordinates().state(&(Vector6::from(centre) + along * sigmas).into());
            let change = as_vector(&moved) - as_vector(&own.value());
            (first, second) = (first + change * weight, second + change * change.transpose() * weight);
        }
        second.sum().is_finite().then_some((first, second))
    }

    /// The mean and covariance when the six variables are independent Gaussians, to the full order
    /// of the polynomials and with any process noise. Pruned parts count as impossible.
    #[inline(never)]
    pub fn moments(&self) -> Moments {
        let origin = as_vector(self.nominal());
        let exponents: Vec<_> = Taylor::<O, 6>::default().terms().map(|(exponents, _)| exponents).collect();
        let (mut total, mut first, mut second) = (0.0, Vector6::zeros(), Matrix6::zeros());
        for patch in self.resolved().patches() {
            let (integrals, weight) = match &self.likelihood {
                Some(likelihood) => {
                    let part = likelihood.part(&patch.domain);
                    (power_integrals(&part.domain, |_| likelihood.radius, 2 * O), likelihood.weights[part.ball])
                }
                None => {
                    let span = |v| SPAN_SIGMAS * self.stretch * self.turn.map_or(1.0, |turn| turn.stretch(v));
                    (power_integrals(&patch.domain, span, 2 * O), 1.0)
                }
            };
            let state = self.coordinates().state(&patch.map).to_array();
            // The variables are independent, so the integral of a product of two monomials factorises.
            let of_product = |i: usize, j: usize| {
                (0..6).map(|v| integrals[v][usize::from(exponents[i][v] + exponents[j][v])]).product::<f64>() * weight
            };
            let gram = DMatrix::<f64>::from_fn(exponents.len(), exponents.len(), of_product);
            let coefficients = DMatrix::from_fn(exponents.len(), 6, |i, k| {
                state[k].coefficients()[i] - if i == 0 { origin[k] } else { 0.0 }
            });
            let weighted = &gram * &coefficients;
            total += gram[(0, 0)];
            first += weighted.row(0).transpose();
            second += coefficients.tr_mul(&weighted);
            if let Some(slopes) = self.noise_slopes(patch, State::to_array) {
                second += Matrix6::from_fn(|i, j| slopes[i].dot(&slopes[j])) * gram[(0, 0)];
            }
            if let Some((shift, more)) = self.bent_noise(patch) {
                let own: Vector6<f64> = weighted.row(0).transpose().fixed_rows::<6>(0).into();
                first += shift * gram[(0, 0)];
                second += more * gram[(0, 0)] + own * shift.transpose() + shift * own.transpose();
            }
        }
        let shift = first / total;
        let covariance = second / total - shift * shift.transpose();
        let mean = <[f64; 6]>::from(origin + shift).into();
        Moments { mean, covariance: (covariance + covariance.transpose()) / 2.0 }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{SQRT_2, TAU};

    use super::*;
    use crate::astro::Epoch;
    use crate::split::Cut;

    #[test]
    fn the_whole_box_has_the_moments_of_a_gaussian() {
        let [integrals, ..] = power_integrals(&Domain::whole(), |_| 3.0, 6);
        for (power, moment) in [1.0, 0.0, 1.0, 0.0, 3.0, 0.0, 15.0].into_iter().enumerate() {
            assert!((integrals[power] / integrals[0] * 3_f64.powi(power as i32) - moment).abs() < 1e-6, "{power}");
        }
    }

    #[test]
    fn a_part_has_the_probability_and_mean_of_a_truncated_gaussian() {
        // The third quarter of the first variable: from 0 to 1.5 sigmas.
        let domain = vec![Cut { variable: 0, parts: 4, index: 2 }].try_into().unwrap();
        let [part, whole, ..] = power_integrals(&domain, |_| 3.0, 1);
        let probability = libm::erf(1.5 / SQRT_2) / 2.0;
        let mean = (1.0 - (-1.5_f64 * 1.5 / 2.0).exp()) / TAU.sqrt() / probability;
        assert!((part[0] / whole[0] - probability).abs() < 1e-9);
        assert!((0.75 * (1.0 + part[1] / part[0]) - mean).abs() < 1e-9);
    }

    #[test]
    fn a_linear_set_gives_back_its_gaussian() {
        let mean = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
        let covariance = Matrix6::from_fn(|i, j| 0.01 * 0.5_f64.powi(i.abs_diff(j) as i32));
        let moments = OrbitSet::<4>::from_gaussian(Epoch::J2000, &mean, &covariance).unwrap().moments();
        assert!((as_vector(&moments.mean) - as_vector(&mean)).norm() < 1e-9);
        assert!((moments.covariance - covariance).norm() < 1e-9);
    }
}
