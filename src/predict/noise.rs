//! State noise compensation (Fossà et al., *A multifidelity approach to robust orbit
//! determination*, section 3.3).
//!
//! The paper adds the noise to the set's own variables, where the two can cancel. Here it stays a
//! covariance of its own, so it can only widen the set.

use nalgebra::Matrix6;

use crate::astro::{Coordinates, Epoch};
use crate::dynamics::Dynamics;
use crate::estimate::{Dual, IodError};
use crate::set::{OrbitSet, symmetric_root};
use crate::taylor::{Shape, Supported, map};

const NODES_PER_REVOLUTION: f64 = 32.0;

/// A root of the covariance, in `coordinates` at `to`, of the set's noise so far and of white
/// acceleration noise on the way. This is Eq. 23 as an integral along the nominal orbit.
pub(super) fn carried<const O: usize>(
    dynamics: &impl Dynamics,
    set: &OrbitSet<O>,
    to: Epoch,
    coordinates: Coordinates,
    density: f64,
) -> Result<Option<Matrix6<f64>>, IodError>
where
    Shape<O, 6>: Supported,
{
    let seconds = to - set.epoch();
    if set.noise_root.is_none() && density * seconds == 0.0 {
        return Ok(None);
    }
    let revolutions =
        set.nominal().period().filter(|_| dynamics.orbits_earth()).map_or(4.0, |period| seconds.abs() / period);
    let nodes = (NODES_PER_REVOLUTION * revolutions).clamp(32.0, 1e5) as usize;
    let step = seconds / nodes as f64;
    let epochs: Vec<_> = (0..nodes).map(|k| set.epoch() + (k as f64 + 0.5) * step).chain([to]).collect();

    // Each kick is mapped back to the start, and the sum forward to the end.
    let start = set.coordinates().state(&Dual::variables(set.coordinates().of(set.nominal())));
    let (mut at_start, mut forward) = (set.process_noise().unwrap_or_default(), Matrix6::zeros());
    dynamics.trajectory(&start, set.epoch(), &epochs, &mut |k, state| {
        if k == nodes {
            forward = map::jacobian::<1, 6, 6>(&coordinates.of(state));
        } else if let Ok(back) = map::invert_matrix(&map::jacobian::<1, 6, 6>(&state.to_array())) {
            let kick = back.fixed_columns::<3>(3) * density;
            at_start += kick * kick.transpose() * step.abs();
        }
    })?;
    symmetric_root(&(forward * at_start * forward.transpose())).map(Some).ok_or(IodError::Undetermined)
}
