//! What the tides of the Sun and Moon, and J3, slowly add to mean elements.

use nalgebra::{Matrix3, Vector3};

use super::has_tides;
use crate::astro::constants::{DAY, GRAVITY_RADIUS, MU_MOON, MU_SUN};
use crate::astro::{Ephemeris, Epoch, equinoctial_axes};
use crate::dynamics::Dynamics;

/// `-J3 / 2 J2`: the eccentricity vector circles a point this far from zero, times `sin i R / p`.
const FROZEN_ECCENTRICITY: f64 = 1.17e-3;
/// The tides are summed in steps of this, s, or in [`MAX_STEPS`] if that is fewer.
const STEP: f64 = DAY / 4.0;
const MAX_STEPS: f64 = 4000.0;

/// The tidal tensor `T = Σ mu d dᵀ / d⁵` of the Sun and Moon, integrated over time.
pub(crate) struct Tides {
    first: Epoch,
    /// In s.
    step: f64,
    /// From the first epoch to the end of each step.
    integrals: Vec<Matrix3<f64>>,
}

/// The integral of that tensor between two epochs.
#[derive(Clone, Copy)]
pub(crate) struct TidalImpulse(Matrix3<f64>);

impl Tides {
    /// Between two epochs, in axes that `axes` takes the GCRF to; `None` if the dynamics have no tides.
    pub fn of(dynamics: &impl Dynamics, [first, last]: [Epoch; 2], axes: &Matrix3<f64>) -> Option<Self> {
        has_tides(dynamics, first).then_some(())?;
        let steps = ((last - first) / STEP).ceil().clamp(1.0, MAX_STEPS);
        let (step, mut integrals) = ((last - first).max(1.0) / steps, vec![Matrix3::zeros()]);
        for k in 0..steps as usize {
            let bodies = Ephemeris::default().sun_and_moon(first + (k as f64 + 0.5) * step).into_iter().flatten();
            let tensor =
                |(body, mu): (Vector3<f64>, f64)| axes * body * (axes * body).transpose() * (mu / body.norm().powi(5));
            integrals.push(integrals[k] + bodies.zip([MU_SUN, MU_MOON]).map(tensor).sum::<Matrix3<f64>>() * step);
        }
        Some(Self { first, step, integrals })
    }

    pub fn between(&self, from: Epoch, to: Epoch) -> TidalImpulse {
        let integral = |epoch: Epoch| {
            let place = ((epoch - self.first) / self.step).clamp(0.0, (self.integrals.len() - 1) as f64);
            let k = (place as usize).min(self.integrals.len() - 2);
            self.integrals[k] + (self.integrals[k + 1] - self.integrals[k]) * (place - k as f64)
        };
        TidalImpulse(integral(to) - integral(from))
    }
}

impl TidalImpulse {
    /// What it and J3 add to the equinoctial f, g, h and k of an orbit with this mean motion and semi-major axis.
    ///
    /// The tides are Milankovitch's equations for the vectors `j = sqrt(1 - e²) ĥ` and `e`, averaged over a revolution,
    /// to first order: `Δj = K (5 e × T e - j × T j)` and `Δe = K (5 j × T e - e × T j - 2 tr(T) j × e)`, with `K = 3 / 2n`.
    pub fn changes(&self, [f, g, h, k]: [f64; 4], retrograde: bool, motion: f64, axis: f64) -> [f64; 4] {
        let ([x, y], north) = (equinoctial_axes(h, k), if retrograde { -1.0 } else { 1.0 });
        let axes =
            Matrix3::from_diagonal(&Vector3::new(1.0, north, north)) * Matrix3::from_columns(&[x, y, x.cross(&y)]);
        let tide = axes.transpose() * self.0 * axes * (1.5 / motion);
        let (e, eta) = (Vector3::new(f, g, 0.0), (1.0 - f * f - g * g).sqrt());
        let (j, stretch) = (Vector3::z() * eta, 1.0 + h * h + k * k);
        let normal = (e.cross(&(tide * e)) * 5.0 - j.cross(&(tide * j))) / eta;
        let shape = j.cross(&(tide * e)) * 5.0 - e.cross(&(tide * j)) - j.cross(&e) * (2.0 * tide.trace());
        // The equinoctial axes twist as the plane tilts.
        let twist = h * normal.x + k * normal.y;
        let frozen = north * FROZEN_ECCENTRICITY * GRAVITY_RADIUS / (axis * eta * eta) * 2.0 / stretch;
        [
            shape.x - g * twist - k * frozen,
            shape.y + f * twist + h * frozen,
            -normal.y * stretch / 2.0,
            normal.x * stretch / 2.0,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::Coordinates;
    use crate::dynamics::Model;

    #[test]
    fn the_averaged_tides_tilt_a_geostationary_orbit_as_an_integration_does() {
        let (from, to) = (Epoch::J2000, Epoch::J2000 + 10.0 * DAY);
        let start = Coordinates::Keplerian.state(&[42_164.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let coordinates = Coordinates::alternate_equinoctial(&start);
        let [_, _, _, h, k, _] = coordinates.of(&Model::default().propagate(&start, from, to).unwrap());
        let impulse = Tides::of(&Model::default(), [from, to], &Matrix3::identity()).unwrap().between(from, to);
        let [_, _, dh, dk] = impulse.changes([0.0; 4], false, coordinates.of(&start)[0], 42_164.0);
        assert!((dh - h).hypot(dk - k) < 0.1 * h.hypot(k), "{dh} {dk} against {h} {k}");
    }
}
