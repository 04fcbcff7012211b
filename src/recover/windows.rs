//! The times at which a sensor can see some of a set.

use super::swarm::Swarm;
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, DynamicsError};
use crate::observe::{GroundSensor, Survey};

/// Longest gap within one pass, s. The samples of a wide set come into view at irregular times.
const GAP: f64 = 900.0;
/// A pass's best time is among those at which the samples in view reach this fraction of their peak number.
const NEARLY_MOST: f64 = 0.98;

/// Of those times, it waits for an elevation of this many rad, or for this share of the highest that the pass offers.
const GOOD_ELEVATION: (f64, f64) = (std::f64::consts::PI / 6.0, 0.95);

/// One pass of a set over a sensor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub start: Epoch,
    pub end: Epoch,
    /// When the part of the set in view is first near its peak, and at a good elevation.
    pub best: Epoch,
}

/// The passes within `seconds` after `start`, resolved to the survey's cadence.
pub(crate) fn windows<D: Dynamics>(
    swarms: &[Swarm<D>],
    (sensor, survey): (&GroundSensor, &Survey),
    (start, seconds): (Epoch, f64),
) -> Result<Vec<Window>, DynamicsError> {
    let instants = (0..=(seconds / survey.cadence) as usize).map(|k| start + k as f64 * survey.cadence);
    let (epochs, skies): (Vec<_>, Vec<_>) = instants.filter_map(|at| Some((at, survey.sky(sensor, at)?))).unzip();
    // At each instant, the number of samples in view, and the elevation of the first.
    let mut counts = vec![(0_u32, 0.0); epochs.len()];
    for swarm in swarms {
        swarm.visit((&epochs, &swarm.stops(&epochs)?), |_, k, position| {
            match (skies[k](position), &mut counts[k]) {
                (false, _) => {}
                (true, first @ (0, _)) => *first = (1, sensor.receiver_elevation(epochs[k], position)),
                (true, (count, _)) => *count += 1,
            }
        })?;
    }
    let seen: Vec<_> = epochs.into_iter().zip(counts).filter(|&(_, (count, _))| count > 0).collect();
    let window = |pass: &[(Epoch, (u32, f64))]| {
        let most = f64::from(pass.iter().map(|own| own.1.0).max()?);
        let mut fullest = pass.iter().filter(|own| f64::from(own.1.0) >= NEARLY_MOST * most);
        let highest = fullest.clone().map(|own| own.1.1).reduce(f64::max)?;
        let best = fullest.find(|own| own.1.1 >= GOOD_ELEVATION.0.min(highest).min(GOOD_ELEVATION.1 * highest))?.0;
        // The true edges lie between two instants, so widen the window by one step each way.
        let (first, last) = (pass[0].0 + -survey.cadence, pass[pass.len() - 1].0 + survey.cadence);
        Some(Window { start: first.max(start), end: last.min(start + seconds), best })
    };
    Ok(seen.chunk_by(|a, b| b.0 - a.0 <= GAP).filter_map(window).collect())
}
