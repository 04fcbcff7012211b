//! SGP4's drag, in a power-law atmosphere.

use super::constants::{RADIUS_KM, ZONAL_2, ZONAL_3, polynomial};
use super::elements::{MeanElements, is_deep_space};
use crate::taylor::Real;

pub(super) struct Drag<T> {
    /// Coefficients of t to t⁴ in the loss of `sqrt(a / a0)`.
    axis: [T; 4],
    /// Coefficients of t² to t⁵ in the gain of longitude, over the mean motion.
    longitude: [T; 4],
    /// Coefficient of t² in the node.
    node: T,
    /// `B* C4`
    eccentricity: T,
    /// Left out in deep space and for a perigee under 220 km.
    periodic: Option<Periodic<T>>,
}

struct Periodic<T> {
    eta: T,
    perigee_rate: T,
    anomaly_scale: T,
    /// `(1 + η cos M0)³`
    initial_cube: T,
    /// `B* C5`
    eccentricity: T,
    initial_sine: T,
}

/// What drag has done by some time, to be applied after the deep-space terms.
pub(super) struct Decay<T> {
    pub axis_root: T,
    pub eccentricity: T,
    pub longitude: T,
}

impl<T: Real> Drag<T> {
    /// `node_rate` is the first-order rate of the node.
    #[inline(never)]
    pub fn new(start: &MeanElements<T>, a: T, node_rate: T, bstar: f64) -> Self {
        let (n, e, (sin_i, theta)) = (start.mean_motion, start.eccentricity, start.inclination.sin_cos());
        let perigee_km = (a * (-e + 1.0) - 1.0) * RADIUS_KM;
        let floor_km = (perigee_km - 78.0).clamp(20.0.into(), 78.0.into());
        let s = floor_km / RADIUS_KM + 1.0;
        let xi = (a - s).recip();
        let eta = a * e * xi;
        let (eta_squared, e_eta, beta_squared) = (eta * eta, e * eta, -(e * e) + 1.0);
        let (psi_squared, zonal) = ((-eta_squared + 1.0).abs(), theta * theta * 3.0 - 1.0);
        let of_eta = |c: &[f64]| polynomial(&eta_squared, c);
        let density = ((-floor_km + 120.0) * xi / RADIUS_KM).powi(4) * bstar;
        let (strength, oblate) = (density * psi_squared.sqrt().powi(-7), xi / psi_squared * ZONAL_2);

        let c1 = strength
            * n
            * (a * (of_eta(&[1.0, 1.5]) + e_eta * of_eta(&[4.0, 1.0])) + oblate * zonal * of_eta(&[3.0, 9.0, 1.125]));
        let steady = zonal * (of_eta(&[-3.0, -4.5]) + e_eta * of_eta(&[6.0, 1.5]));
        let apsidal = sin_i * sin_i * (eta_squared * 1.5 - e_eta * of_eta(&[0.75, 0.75])) * (start.perigee * 2.0).cos();
        let eccentric = strength * a * beta_squared * 2.0;
        let c4 =
            eccentric * n * (eta * of_eta(&[2.0, 0.5]) + e * of_eta(&[0.5, 2.0]) - oblate / a * (steady + apsidal));

        let (zero, node) = (T::zero(), beta_squared * node_rate * c1 * 3.5);
        if perigee_km.value() < 220.0 || is_deep_space(n.value()) {
            return Self {
                axis: [c1, zero, zero, zero],
                longitude: [c1 * 1.5, zero, zero, zero],
                node,
                eccentricity: c4,
                periodic: None,
            };
        }
        let c1_squared = c1 * c1;
        let d2 = a * xi * c1_squared * 4.0;
        let common = d2 * xi * c1 / 3.0;
        let (d3, d4) = ((a * 17.0 + s) * common, (a * 110.5 + s * 15.5) * common * a * xi * c1);
        let longitude = [
            c1 * 1.5,
            d2 + c1_squared * 2.0,
            d3 * 0.75 + c1 * (d2 * 3.0 + c1_squared * 2.5),
            d4 * 0.6 + c1 * d3 * 2.4 + d2 * d2 * 1.2 + c1_squared * (d2 * 6.0 + c1_squared * 3.0),
        ];
        let over_e = if e.value() > 1e-4 { density / e } else { zero };
        let periodic = Periodic {
            eta,
            perigee_rate: over_e * xi * n * sin_i * start.perigee.cos() * (-2.0 * ZONAL_3 / ZONAL_2),
            anomaly_scale: if e.value() > 1e-4 { over_e / eta * (-2.0 / 3.0) } else { zero },
            initial_cube: (eta * start.mean_anomaly.cos() + 1.0).powi(3),
            eccentricity: eccentric * (of_eta(&[1.0, 2.75]) + e_eta * of_eta(&[2.75, 1.0])),
            initial_sine: start.mean_anomaly.sin(),
        };
        Self { axis: [c1, d2, d3, d4], longitude, node, eccentricity: c4, periodic: Some(periodic) }
    }

    /// The derivative of the gain of longitude, over the mean motion, by `ln B*`. The term in `tᵏ⁺¹` goes as `B*ᵏ`.
    #[cfg(feature = "job")]
    pub fn sensitivity(&self, t: f64) -> T {
        (1..=4).rev().fold(T::zero(), |sum, k| (sum + self.longitude[k - 1] * k as f64) * t) * t
    }

    /// Moves the angles, and returns what is left to apply.
    #[inline(never)]
    pub fn advance(&self, mean: &mut MeanElements<T>, t: f64) -> Decay<T> {
        let in_time = |c: &[T; 4]| c.iter().rev().fold(T::zero(), |sum, &c| (sum + c) * t);
        let mut eccentricity = self.eccentricity * t;
        mean.node.add_scaled(&self.node, t * t);
        if let Some(periodic) = &self.periodic {
            let cube = (periodic.eta * mean.mean_anomaly.cos() + 1.0).powi(3);
            let turn = periodic.perigee_rate * t + periodic.anomaly_scale * (cube - periodic.initial_cube);
            mean.mean_anomaly += turn;
            mean.perigee -= turn;
            eccentricity.add_product(&periodic.eccentricity, &(mean.mean_anomaly.sin() - periodic.initial_sine));
        }
        Decay { axis_root: -in_time(&self.axis) + 1.0, eccentricity, longitude: in_time(&self.longitude) * t }
    }
}
