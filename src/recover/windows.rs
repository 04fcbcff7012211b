//! The times at which a sensor can see some of a set.

use nalgebra::{DVector, Vector6};

use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Anchor, Dynamics, DynamicsError, StandIn, Surrogate};
use crate::observe::{GroundSensor, Survey};
use crate::sorting::Sorting;

/// Longest gap within one pass, s. The samples of a wide set come into view at irregular times.
const GAP: f64 = 900.0;
/// A pass's best time is among those at which the samples in view reach this fraction of their peak number.
const NEARLY_MOST: f64 = 0.98;

/// Of those times, it waits for an elevation of this many rad, or for this share of the highest that the pass offers.
const GOOD_ELEVATION: (f64, f64) = (std::f64::consts::PI / 6.0, 0.95);

/// Samples of one set, with its nominal orbit and the dynamics that propagate it.
pub(crate) struct Swarm<'a, D> {
    pub dynamics: &'a D,
    pub epoch: Epoch,
    pub nominal: State,
    pub samples: Vec<State>,
}

impl<D: Dynamics> Swarm<'_, D> {
    /// Calls `visit(sample index, epoch index, state)` for each sample at each of `epochs`. The samples move under a
    /// surrogate anchored on the nominal orbit, and stop when that orbit decays.
    pub fn visit(&self, epochs: &[Epoch], mut visit: impl FnMut(usize, usize, &State)) -> Result<(), DynamicsError> {
        let (coordinates, mut truth) = (Coordinates::alternate_equinoctial(&self.nominal), vec![None; epochs.len()]);
        let mut keep = |k: usize, state: &State| truth[k] = Some(Vector6::from(coordinates.of(state)));
        let outcome = self.dynamics.trajectory(&self.nominal, self.epoch, epochs, &mut keep);
        outcome.or_else(|cause| if cause.is_end() { Ok(()) } else { Err(cause) })?;
        let mut reached: Vec<_> = truth.into_iter().enumerate().filter_map(|(k, own)| Some((k, own?))).collect();
        reached.order_by_key(|&(k, _)| epochs[k]);
        let (places, truth): (Vec<_>, Vec<_>) = reached.into_iter().unzip();
        let reached = places.iter().map(|&k| epochs[k]).collect();
        let bare = Surrogate::bare(StandIn::of(self.dynamics, self.epoch), self.dynamics.burns(), coordinates, reached);
        let anchor = Anchor { epoch: self.epoch, state: self.nominal, extras: DVector::zeros(0) };
        let surrogate = bare.anchored(anchor, &truth, Default::default())?;
        for (index, sample) in self.samples.iter().enumerate() {
            // A sample that the stand-in cannot propagate is not visited; an unbound one keeps its uncorrected state.
            _ = surrogate.visit_coordinates((sample, self.epoch), &surrogate.epochs, &mut |k, rough, own| {
                visit(
                    index,
                    places[k],
                    Some(coordinates.state(&own)).filter(State::is_finite).as_ref().unwrap_or(rough),
                );
            });
        }
        Ok(())
    }
}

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
        swarm.visit(&epochs, |_, k, state| match (skies[k](&state.position), &mut counts[k]) {
            (false, _) => {}
            (true, first @ (0, _)) => *first = (1, sensor.receiver_elevation(epochs[k], &state.position)),
            (true, (count, _)) => *count += 1,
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
