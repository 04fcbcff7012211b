//! State noise compensation (Fossà et al., *A multifidelity approach to robust orbit
//! determination*, section 3.3).
//!
//! The paper adds the process noise to the set's variables, where the two can cancel. Here it stays a separate
//! covariance, so it can only widen the set.

use nalgebra::{DMatrix, Matrix6, Matrix6xX, Vector6};

use crate::Warning;
use crate::astro::{Coordinates, Epoch};
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{Dual, IodError};
use crate::set::{OrbitSet, SPAN_SIGMAS, symmetric_root};
use crate::taylor::{Shape, Supported, map};

/// Nodes of the midpoint rule for the noise's integral, in each revolution: on a circle, where the integrand has only
/// two harmonics, and from an eccentricity of a quarter on.
const NODES_PER_REVOLUTION: [f64; 2] = [8.0, 32.0];
/// Most nodes in all.
const MAX_NODES: f64 = 1e5;
/// Revolutions that a path without a period counts as, for the number of nodes.
const APERIODIC: f64 = 4.0;

/// The process noise of a set that has been carried.
#[derive(Default)]
pub(super) struct Carried {
    /// A square root of its covariance.
    pub root: Option<Matrix6<f64>>,
    /// Its cross-covariance with the parameters' remainders: their parts that are independent of the set's variables.
    pub with_parameters: Option<Matrix6xX<f64>>,
}

/// The process noise at `to`, in `coordinates`. It sums the set's existing noise, white acceleration noise of
/// `density`, km/s^1.5, a covariance that is `added` at the end, and the parameters' remainders through their sensitivities `pull`. This is Eq. 23 as an
/// integral along the nominal orbit.
pub(super) fn carried<const O: usize>(
    dynamics: &impl Dynamics,
    set: &OrbitSet<O>,
    (to, coordinates): (Epoch, Coordinates),
    (density, added): (f64, Option<Matrix6<f64>>),
    pull: Option<&DMatrix<f64>>,
) -> Result<Carried, IodError>
where
    Shape<O, 6>: Supported,
{
    let (seconds, likelihood) = (to - set.epoch(), set.likelihood.as_deref());
    let rests = likelihood.zip(pull).filter(|(likelihood, _)| !likelihood.parameters.is_empty());
    if set.noise_root.is_none() && rests.is_none() && added.is_none() && density * seconds == 0.0 {
        return Ok(Carried::default());
    }
    // No noise is added within the span of a fit's observations, which already show whatever acted on the object.
    let [first, last] = likelihood.map_or([to; 2], |likelihood| likelihood.data.span);
    let unseen =
        |at: Epoch, length: f64| length - ((last - at).min(length / 2.0) - (first - at).max(-length / 2.0)).max(0.0);
    let revolutions = body_of(dynamics)
        .and_then(|body| body.period(set.nominal()))
        .map_or(APERIODIC, |period| seconds.abs() / period);
    let ([round, most], nominal) = (NODES_PER_REVOLUTION, set.nominal());
    let is_earth = dynamics.orbits_earth() && nominal.period().is_some();
    let eccentricity = if is_earth { 1.0 - nominal.perigee_radius() * nominal.inverse_axis() } else { 1.0 };
    let nodes = ((round + (most - round) * (4.0 * eccentricity).min(1.0)) * revolutions).clamp(most, MAX_NODES);
    let (nodes, step) = (if density == 0.0 { 0 } else { nodes as usize }, seconds / nodes.floor());
    let epochs: Vec<_> = (0..nodes).map(|k| set.epoch() + (k as f64 + 0.5) * step).chain([to]).collect();

    // Each node's velocity noise is mapped back to the start, and the sum forward to the end.
    let start = set.coordinates().state(&Dual::variables(set.coordinates().of(set.nominal())));
    let (mut at_start, mut forward) = (set.process_noise().unwrap_or_default(), Matrix6::zeros());
    dynamics.trajectory(&start, set.epoch(), &epochs, &mut |k, state| {
        if k == nodes {
            forward = map::jacobian::<1, 6, 6>(&coordinates.of(state));
        } else if let Ok(back) = map::invert_matrix(&map::jacobian::<1, 6, 6>(&state.to_array())) {
            let kick = back.fixed_columns::<3>(3) * density;
            at_start += kick * kick.transpose() * unseen(epochs[k], step.abs());
        }
    })?;
    let mut covariance = forward * at_start * forward.transpose() + added.unwrap_or_default();
    let with_parameters = rests.map(|(likelihood, slopes)| {
        let (old, new) = (forward * likelihood.with_noise(), slopes * likelihood.covariance());
        covariance += &old * slopes.transpose() + slopes * old.transpose() + &new * slopes.transpose();
        new + old
    });
    Ok(Carried { root: Some(symmetric_root(&covariance).ok_or(IodError::Undetermined)?), with_parameters })
}

/// A bound on the error of a set's polynomials against the true dynamics.
pub(super) struct ModelError {
    /// The bound in each of the set's coordinates.
    pub reach: Vector6<f64>,
    /// Its size as a length, for the warning.
    pub km: f64,
}

impl ModelError {
    /// Adds this error to the process noise with square root `root`, as independent sigmas of `reach / SPAN_SIGMAS`.
    pub fn added_to(&self, root: Option<Matrix6<f64>>) -> Result<Matrix6<f64>, IodError> {
        let (old, new) = (root.unwrap_or_default(), Matrix6::from_diagonal(&(self.reach / SPAN_SIGMAS)));
        symmetric_root(&(old * old.transpose() + new * new)).ok_or(IodError::Undetermined)
    }

    pub fn warning(&self) -> Warning {
        Warning::ModelError(self.km)
    }
}
