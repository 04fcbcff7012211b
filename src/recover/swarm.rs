//! Thousands of samples of a set at thousands of instants.
//!
//! Only the nominal orbit is integrated. The samples move under a surrogate that is anchored on it, and only to a few of
//! the instants, the *nodes*. Between those their offsets from the nominal orbit are interpolated.

use nalgebra::{DVector, Vector3, Vector6};

use crate::astro::constants::{EARTH_RADIUS, MU_EARTH};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Anchor, Dynamics, DynamicsError, StandIn, Surrogate};
use crate::sorting::Sorting;

/// The fastest sample turns by at most this angle between two nodes, rad. An offset then errs by 1e-4 of itself at most.
const NODE_ANGLE: f64 = 0.6;

/// Samples of one set, with its nominal orbit and the dynamics that propagate it.
pub(crate) struct Swarm<'a, D> {
    pub dynamics: &'a D,
    pub epoch: Epoch,
    pub nominal: State,
    pub samples: Vec<State>,
}

/// An instant that the nominal orbit reaches.
pub(crate) struct Stop {
    /// Its index among the epochs that were asked for.
    pub index: usize,
    pub nominal: State,
}

/// A position, a velocity and the acceleration of two-body motion.
fn motion(state: &State) -> [Vector3<f64>; 3] {
    [state.position, state.velocity, state.position * (-MU_EARTH / state.position.norm().powi(3))]
}

/// The weights of the [`motion`] at the two ends of an interval in the quintic through them, at a share of its length.
fn hermite(share: f64, seconds: f64) -> [[f64; 3]; 2] {
    [(share, seconds), (1.0 - share, -seconds)].map(|(x, seconds)| {
        let fading = (1.0 - x).powi(3);
        [1.0 + 3.0 * x + 6.0 * x * x, (x + 3.0 * x * x) * seconds, (x * seconds).powi(2) / 2.0].map(|own| own * fading)
    })
}

impl<D: Dynamics> Swarm<'_, D> {
    /// The nominal orbit at those of `epochs` that it lasts until, in time order.
    pub fn stops(&self, epochs: &[Epoch]) -> Result<Vec<Stop>, DynamicsError> {
        let mut order: Vec<_> = (0..epochs.len()).collect();
        order.order_by_key(|&k| epochs[k]);
        let (sorted, mut states): (Vec<_>, _) = (order.iter().map(|&k| epochs[k]).collect(), vec![None; epochs.len()]);
        let outcome =
            self.dynamics.trajectory(&self.nominal, self.epoch, &sorted, &mut |k, own| states[k] = Some(*own));
        outcome.or_else(|cause| if cause.is_end() { Ok(()) } else { Err(cause) })?;
        Ok(order.into_iter().zip(states).filter_map(|(index, own)| Some(Stop { index, nominal: own? })).collect())
    }

    /// The longest time between two nodes, s.
    fn spacing(&self) -> f64 {
        // A radian takes `r² / h`, least at the perigee. No orbit is seen underground.
        let radian = |own: &State| own.perigee_radius().max(EARTH_RADIUS).powi(2) / own.momentum().norm();
        NODE_ANGLE * self.samples.iter().map(radian).fold(radian(&self.nominal), f64::min)
    }

    /// Calls `visit(sample index, epoch index, position)` for each sample at each of the [`stops`](Self::stops).
    pub fn visit(
        &self,
        (epochs, stops): (&[Epoch], &[Stop]),
        mut visit: impl FnMut(usize, usize, &Vector3<f64>),
    ) -> Result<(), DynamicsError> {
        if let [Stop { index, .. }] = *stops
            && epochs[index] == self.epoch
        {
            self.samples.iter().enumerate().for_each(|(sample, own)| visit(sample, index, &own.position));
            return Ok(());
        }
        let (spacing, time) = (self.spacing(), |k: usize| epochs[stops[k].index]);
        let next = |&last: &usize| {
            let within = (last + 1..stops.len()).take_while(|&k| k == last + 1 || time(k) - time(last) <= spacing);
            within.last()
        };
        let nodes: Vec<_> = std::iter::successors((!stops.is_empty()).then_some(0), next).collect();
        let mut weights = vec![[[0.0; 3]; 2]; stops.len()];
        for pair in nodes.windows(2) {
            let seconds = time(pair[1]) - time(pair[0]);
            (pair[0] + 1..pair[1]).for_each(|k| weights[k] = hermite((time(k) - time(pair[0])) / seconds, seconds));
        }

        let coordinates = Coordinates::alternate_equinoctial(&self.nominal);
        let truth: Vec<_> = nodes.iter().map(|&k| Vector6::from(coordinates.of(&stops[k].nominal))).collect();
        let at_nodes = nodes.iter().map(|&k| time(k)).collect();
        let bare =
            Surrogate::bare(StandIn::of(self.dynamics, self.epoch), self.dynamics.burns(), coordinates, at_nodes);
        let anchor = Anchor { epoch: self.epoch, state: self.nominal, extras: DVector::zeros(0) };
        let surrogate = bare.anchored(anchor, &truth, Default::default())?;
        let centres: Vec<_> = nodes.iter().map(|&k| motion(&stops[k].nominal)).collect();
        let mut offsets = vec![None; nodes.len()];
        for (sample, start) in self.samples.iter().enumerate() {
            offsets.fill(None);
            // A sample that the stand-in cannot propagate is not visited; an unbound one keeps its uncorrected state.
            _ = surrogate.visit_coordinates((start, self.epoch), &surrogate.epochs, &mut |node, rough, own| {
                let own = motion(Some(coordinates.state(&own)).filter(State::is_finite).as_ref().unwrap_or(rough));
                offsets[node] = Some([0, 1, 2].map(|k| own[k] - centres[node][k]));
            });
            for (node, (&first, before)) in nodes.iter().zip(&offsets).enumerate() {
                let Some(before) = before else { continue };
                visit(sample, stops[first].index, &(stops[first].nominal.position + before[0]));
                let Some(Some(after)) = offsets.get(node + 1) else { continue };
                for (stop, [early, late]) in stops.iter().zip(&weights).take(nodes[node + 1]).skip(first + 1) {
                    let term = |k: usize| before[k] * early[k] + after[k] * late[k];
                    visit(sample, stop.index, &(stop.nominal.position + term(0) + term(1) + term(2)));
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dynamics::J2;

    #[test]
    fn interpolated_samples_stay_on_their_own_orbits() {
        // Out of order, and with a gap.
        let epochs: Vec<_> = (0..1500).chain(2000..2500).rev().map(|k| Epoch::J2000 + 20.0 * f64::from(k)).collect();
        for (axis, eccentricity) in [(6900.0, 0.001), (24_500.0, 0.72), (42_164.0, 0.0)] {
            let orbit = |off: f64| {
                Coordinates::Keplerian.state(&[axis * (1.0 + off / 10.0), eccentricity, 1.0 + off, 1.0, 2.0, 3.0 + off])
            };
            let (dynamics, samples) = (J2::default(), vec![orbit(1e-5), orbit(0.05)]);
            let swarm = Swarm { dynamics: &dynamics, epoch: Epoch::J2000, nominal: orbit(0.0), samples };
            let mut visits = 0;
            let check = |sample: usize, k: usize, position: &Vector3<f64>| {
                let at = |start: &State| dynamics.propagate(start, swarm.epoch, epochs[k]).unwrap().position;
                let truth = at(&swarm.samples[sample]);
                assert!((position - truth).norm() < 1e-4 * (truth - at(&swarm.nominal)).norm(), "{axis} km, at {k}");
                visits += 1;
            };
            swarm.visit((&epochs, &swarm.stops(&epochs).unwrap()), check).unwrap();
            assert_eq!(visits, 2 * epochs.len());
        }
    }
}
