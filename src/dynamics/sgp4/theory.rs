//! SGP4 from mean elements to a TEME state: the zonal terms, and the order of all the steps.

use std::f64::consts::PI;

use super::constants::{KE, RADIUS_KM, ZONAL_2, ZONAL_3, ZONAL_4, polynomial};
use super::drag::{Decay, Drag};
use super::elements::{MeanElements, Rates, axis_of, is_deep_space};
use super::lunisolar::Lunisolar;
use super::resonance::Resonance;
use crate::astro::{Epoch, OnEllipse, State, gcrf_to_teme, in_orbital_plane};
use crate::dynamics::DynamicsError;
use crate::taylor::Real;

/// Everything that does not depend on the time.
pub(crate) struct Theory<T> {
    epoch: Epoch,
    /// With Brouwer's mean motion, in rad/min.
    start: MeanElements<T>,
    axis: T,
    rates: Rates<T>,
    drag: Option<Drag<T>>,
    deep_space: Option<(Lunisolar<T>, Option<Resonance<T>>)>,
}

impl<T: Real> Theory<T> {
    #[inline(never)]
    pub fn new(elements: &MeanElements<T>, bstar: f64, epoch: Epoch) -> Result<Self, DynamicsError> {
        if !(elements.mean_motion.value() > 0.0 && (0.0..1.0).contains(&elements.eccentricity.value())) {
            return Err(DynamicsError::Unsupported("SGP4 needs a positive mean motion and an eccentricity below 1"));
        }
        let (theta, beta_squared) = (elements.inclination.cos(), -elements.eccentricity.powi(2) + 1.0);
        let (theta_squared, beta) = (theta * theta, beta_squared.sqrt());
        let of_theta = |c: &[f64]| polynomial(&theta_squared, c);

        // From Kozai's mean motion to Brouwer's.
        let kozai = elements.mean_motion * 60.0;
        let (a1, flattening) = (axis_of(kozai), of_theta(&[-1.0, 3.0]) / (beta * beta_squared) * (0.75 * ZONAL_2));
        let a2 = a1 * polynomial(&(flattening / (a1 * a1)), &[1.0, -1.0 / 3.0, -1.0, -134.0 / 81.0]);
        let n = kozai / (flattening / (a2 * a2) + 1.0);
        let (start, axis) = (MeanElements { mean_motion: n, ..*elements }, axis_of(n));

        let inverse_p_squared = (axis * beta_squared).powi(-2);
        let first = n * inverse_p_squared * (1.5 * ZONAL_2);
        let second = first * inverse_p_squared * (ZONAL_2 / 32.0);
        let fourth = first * inverse_p_squared * (-0.3125 * ZONAL_4 / ZONAL_2);
        let rates = Rates {
            node: theta * (second * of_theta(&[32.0, -152.0]) + fourth * of_theta(&[6.0, -14.0]) - first),
            perigee: first * of_theta(&[-0.5, 2.5])
                + second * of_theta(&[7.0, -114.0, 395.0])
                + fourth * of_theta(&[3.0, -36.0, 49.0]),
            mean_anomaly: n + beta * (first * of_theta(&[-0.5, 1.5]) + second * of_theta(&[13.0, -78.0, 137.0])),
        };
        let drag = (bstar != 0.0).then(|| Drag::new(&start, axis, -first * theta, bstar));
        let deep_space = is_deep_space(n.value()).then(|| {
            let lunisolar = Lunisolar::new(&start, epoch);
            let resonance = Resonance::new(&start, &rates, &lunisolar.rates, epoch);
            (lunisolar, resonance)
        });
        Ok(Self { epoch, start, axis, rates, drag, deep_space })
    }

    /// In the GCRF.
    pub fn state(&self, epoch: Epoch) -> Result<State<T>, DynamicsError> {
        Ok(self.teme_state(epoch)?.rotated(&gcrf_to_teme(epoch).transpose()))
    }

    /// How much further along its orbit drag has taken the object by a time, rad, for each share by which B* grows.
    #[cfg(feature = "job")]
    pub fn lead_by_drag(&self, epoch: Epoch) -> T {
        let t = (epoch - self.epoch) / 60.0;
        self.drag.as_ref().map_or(T::zero(), |drag| self.start.mean_motion * drag.sensitivity(t))
    }

    /// In km and km/s.
    #[inline(never)]
    pub fn teme_state(&self, epoch: Epoch) -> Result<State<T>, DynamicsError> {
        let (t, mut mean) = ((epoch - self.epoch) / 60.0, self.start);
        self.rates.advance(&mut mean, t);
        let decay = self.drag.as_ref().map(|drag| drag.advance(&mut mean, t));
        let mut axis = self.axis;
        if let Some((lunisolar, resonance)) = &self.deep_space {
            lunisolar.advance(&mut mean, t);
            if let Some(resonance) = resonance {
                resonance.advance(&mut mean, t);
                axis = axis_of(mean.mean_motion);
            }
        }
        if let Some(Decay { axis_root, eccentricity, longitude }) = decay {
            if axis_root.value() <= 0.0 {
                return Err(DynamicsError::Decayed(epoch));
            }
            axis *= axis_root * axis_root;
            mean.eccentricity -= eccentricity;
            mean.mean_anomaly.add_product(&self.start.mean_motion, &longitude);
        }
        if !(-0.001..1.0).contains(&mean.eccentricity.value()) {
            return Err(DynamicsError::Decayed(epoch));
        }
        mean.eccentricity = mean.eccentricity.with_value(mean.eccentricity.value().max(1e-6));
        if let Some((lunisolar, _)) = &self.deep_space {
            lunisolar.add_periodic(&mut mean, t);
            if mean.inclination.value() < 0.0 {
                mean = MeanElements {
                    inclination: -mean.inclination,
                    node: mean.node + PI,
                    perigee: mean.perigee - PI,
                    ..mean
                };
            }
        }
        let state = osculating(&mean, axis);
        // A NaN here comes from an eccentricity that has reached 1.
        if state.value().position.norm() >= RADIUS_KM { Ok(state) } else { Err(DynamicsError::Decayed(epoch)) }
    }
}

/// Adds the long-period terms of J3 and the short-period terms of J2.
#[inline(never)]
fn osculating<T: Real>(mean: &MeanElements<T>, axis: T) -> State<T> {
    let (e, (sin_i, theta), (sin_perigee, cos_perigee)) =
        (mean.eccentricity, mean.inclination.sin_cos(), mean.perigee.sin_cos());
    let pear = sin_i / (axis * (-(e * e) + 1.0)) * (-0.5 * ZONAL_3 / ZONAL_2);
    let (ax, ay) = (e * cos_perigee, e * sin_perigee + pear);
    let latitude =
        mean.mean_anomaly + mean.perigee + pear * ax * (theta * 2.5 + 1.5) / (theta + 1.0).max(1.5e-12.into());

    let beta_squared = -(ax * ax + ay * ay) + 1.0;
    let (beta, root_axis) = (beta_squared.sqrt(), axis.sqrt());
    let OnEllipse { place, e_cos, e_sin, .. } = OnEllipse::at(latitude, [ax, ay], beta);
    let (radius, p, nearness) = (axis * (-e_cos + 1.0), axis * beta_squared, (-e_cos + 1.0).recip());
    let [cos_u, sin_u] = place.map(|own| own * nearness);
    let (sin_2u, cos_2u) = (sin_u * cos_u * 2.0, (cos_u - sin_u) * (cos_u + sin_u));

    let k1 = p.recip() * (0.5 * ZONAL_2);
    let (k2, k_rate, speed) = (k1 / p, k1 / (axis * root_axis), root_axis / radius);
    let (sin_squared, zonal) = (sin_i * sin_i, theta * theta * 4.5 - 1.5);
    let speeds =
        [speed * e_sin - k_rate * sin_squared * sin_2u, speed * beta + k_rate * (sin_squared * cos_2u + zonal)];
    let (sin_lag, cos_lag) = (k2 * (theta * theta * 1.75 - 0.25) * sin_2u).sin_cos();
    in_orbital_plane(
        (radius * (-(k2 * beta * zonal) + 1.0) + k1 * sin_squared * cos_2u * 0.5) * RADIUS_KM,
        speeds.map(|speed| speed * (RADIUS_KM * KE / 60.0)),
        (sin_u * cos_lag - cos_u * sin_lag, cos_u * cos_lag + sin_u * sin_lag),
        mean.node + k2 * theta * sin_2u * 1.5,
        mean.inclination + k2 * theta * sin_i * cos_2u * 1.5,
    )
}
