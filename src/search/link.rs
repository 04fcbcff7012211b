//! Starting points for an orbit that is to explain one more pass, hours or days away.
//!
//! What is least known there is the position along the orbit, by as much as many revolutions. So
//! the search runs along the mean motion, under the analytical J2 theory.

use std::f64::consts::TAU;

use nalgebra::{DVector, Matrix6, Vector6};

use super::guess;
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, J2, Kepler};
use crate::estimate::{Dual, Found, IodError, Minimum, Problem, Settings};
use crate::observe::Observer;
use crate::taylor::map;

/// The search reaches this many sigmas each way.
const REACH: f64 = 4.5;
/// Up to this sigma of the longitude, rad, the known orbit is linear over the search.
const NEAR: f64 = 0.1;
/// The spacing of trial longitudes, rad.
const SPACING: f64 = 0.02;
const MAX_CELLS: usize = 120;
/// A faint prior on the eccentricity vector, for arcs too short to bound it.
const ECCENTRICITY_SIGMA: f64 = 0.5;

/// The multiple of `slope`, within `reach` each way, that takes an orbit nearest to a pass. The
/// elements are those at the pass.
fn best_phase<D: Dynamics, O: Observer>(
    pass: &Problem<D, O>,
    coordinates: Coordinates,
    elements: Vector6<f64>,
    slope: Vector6<f64>,
    reach: f64,
) -> f64 {
    let (local, steps) =
        (pass.thinned(2).under(&Kepler).on_sky(), ((slope[5] * reach).abs() / SPACING).clamp(8.0, 200.0) as i32);
    let cost = |share: f64| local.cost(&coordinates.state(&(elements + slope * share).into()));
    let shares = (-steps..=steps).map(|k| reach * f64::from(k) / f64::from(steps));
    shares.map(|share| (cost(share), share)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, share)| share)
}

/// The elements at a later time, and their derivatives by those at the start.
fn carried(
    dynamics: &impl Dynamics,
    coordinates: Coordinates,
    elements: Vector6<f64>,
    from: Epoch,
    to: Epoch,
) -> Option<(Vector6<f64>, Matrix6<f64>)> {
    let later =
        coordinates.of(&dynamics.propagate(&coordinates.state(&Dual::variables(elements.into())), from, to).ok()?);
    later.iter().all(Dual::is_finite).then(|| (later.map(|element| element.value()).into(), map::jacobian(&later)))
}

/// The one start that a well-known orbit needs; `None` if it is not known well enough. The pass's
/// problem has its epoch at the pass, and the true dynamics.
pub(crate) fn nearby<D: Dynamics, O: Observer>(known: &Minimum, epoch: Epoch, pass: &Problem<D, O>) -> Option<State> {
    let coordinates = Coordinates::alternate_equinoctial(&known.state);
    let to_elements = coordinates.of(&Dual::variables(known.state.to_array()).into());
    let (elements, root) = (
        Vector6::from(to_elements.map(|element| element.value())),
        map::jacobian(&to_elements) * known.linear.covariance_root()?.fixed_rows::<6>(0),
    );
    // Two-body motion tells well enough whether to pay for the propagation.
    (root.row(0).norm() * (pass.epoch - epoch).abs() < NEAR).then_some(())?;
    let (later, transition) = carried(pass.dynamics, coordinates, elements, epoch, pass.epoch)?;
    let longitude = transition.row(5) * &root;
    let one_sigma = &root * longitude.transpose() / longitude.norm();
    let share = best_phase(pass, coordinates, later, transition * one_sigma, REACH * known.rms().max(1.0));
    Some(coordinates.state(&(elements + one_sigma * share).into()))
}

/// Two arcs under the J2 theory, in equinoctial elements at the first one's epoch.
struct Valley<'a, O> {
    coordinates: Coordinates,
    known: Problem<'a, J2, O>,
    both: Problem<'a, J2, O>,
    pass: Problem<'a, J2, O>,
}

impl<O: Observer> Valley<'_, O> {
    /// With `pin`, the mean motion is held to within that much of where it starts.
    fn fit(
        &self,
        problem: &Problem<J2, O>,
        start: Vector6<f64>,
        pin: Option<f64>,
        budget: usize,
    ) -> Result<Found, IodError> {
        let weights = DVector::from_row_slice(&[
            pin.map_or(0.0, f64::recip),
            1.0 / ECCENTRICITY_SIGMA,
            1.0 / ECCENTRICITY_SIGMA,
            0.0,
            0.0,
            0.0,
        ]);
        Settings { budget, ..Settings::ROUGH }.minimise(DVector::from_row_slice(start.as_slice()), &mut |x| {
            let linear = problem.linearise(&self.coordinates.state(&Dual::variables(std::array::from_fn(|k| x[k]))))?;
            Ok(linear.with_priors(&weights, &DVector::from_fn(6, |k, _| if k == 0 { x[0] - start[0] } else { x[k] })))
        })
    }

    /// The best joint orbit that starts within half a cell of a point of the valley's floor.
    fn joint(&self, floor: Vector6<f64>, along: Vector6<f64>, cell: f64) -> Option<(State, f64)> {
        let (later, transition) =
            carried(self.known.dynamics, self.coordinates, floor, self.known.epoch, self.pass.epoch)?;
        let share = best_phase(&self.pass, self.coordinates, later, transition * along, 0.5 * cell);
        let found = self.fit(&self.both, floor + along * share, None, 30).ok()?;
        let state = self.coordinates.state(&std::array::from_fn(|k| found.point[k]));
        is_aloft(&state).then(|| (state, found.linear.cost()))
    }
}

fn is_aloft(state: &State) -> bool {
    state.perigee_radius() > EARTH_RADIUS - 100.0
}

/// The elements at a fit, the way that they follow the mean motion, and its sigma.
fn floor_of(found: &Found) -> Option<(Vector6<f64>, Vector6<f64>, f64)> {
    let root = found.linear.covariance_root()?;
    let (sigma, column) = (root.row(0).norm(), &root * root.row(0).transpose());
    Some((
        Vector6::from_row_slice(found.point.as_slice()),
        Vector6::from_row_slice(column.as_slice()) / (sigma * sigma),
        sigma,
    ))
}

/// Orbits that roughly fit both some known observations and a pass, with their costs, best first.
/// There is at most one for each number of revolutions between. `state` is at `known`'s epoch.
pub(crate) fn across_revolutions<D: Dynamics, O: Observer>(
    known: &Problem<D, O>,
    state: &State,
    pass: &Problem<D, O>,
) -> Vec<(State, f64)> {
    let j2 = J2::default();
    let mut observations = [known.observations.as_slice(), &pass.observations].concat();
    observations.sort_by_key(|observation| observation.epoch);
    let (both, seconds) =
        (Problem::new(&j2, known.epoch, observations).on_sky(), (pass.epoch - known.epoch).abs().max(1.0));
    let mut valley =
        Valley { coordinates: Coordinates::Cartesian, known: known.under(&j2).on_sky(), both, pass: pass.under(&j2) };

    // An arc too short to bind the orbit starts from a circular one.
    let sightings: Vec<_> = known.observations.iter().filter_map(|o| o.sighting()).collect();
    let circular =
        sightings.first().zip(sightings.last()).into_iter().flat_map(|(first, last)| guess::circular(first, last));
    let starts = [*state]
        .into_iter()
        .chain(circular.filter_map(|(state, epoch)| Kepler.propagate(&state, epoch, known.epoch).ok()));
    let Some(base) = starts.filter(|state| state.period().is_some() && is_aloft(state)).find_map(|state| {
        valley.coordinates = Coordinates::alternate_equinoctial(&state);
        valley.fit(&valley.known, valley.coordinates.of(&state).into(), None, 60).ok()
    }) else {
        return Vec::new();
    };
    let Some((centre, along, sigma)) = floor_of(&base) else { return Vec::new() };
    let scale = (base.linear.cost() / known.rows() as f64).max(1.0);
    let cell = (TAU / seconds).min(0.15 * centre[0]).min(2.0 * REACH * sigma * scale.sqrt());

    let mut found: Vec<_> = valley.joint(centre, along, cell).into_iter().collect();
    for side in [1.0, -1.0] {
        let (mut floor, mut along, mut cost) = (centre, along, 0.0);
        for _ in 0..MAX_CELLS {
            let Ok(pinned) = valley.fit(&valley.known, floor + along * (side * cell), Some(1e-3 * cell), 15) else {
                break;
            };
            let Some(next) = floor_of(&pinned) else { break };
            // The edge of the cell, half-way in sigmas from the last centre, must be within reach.
            let previous =
                std::mem::replace(&mut cost, ((pinned.linear.cost() - base.linear.cost()).max(0.0) / scale).sqrt());
            if (previous + cost) / 2.0 > 0.99 * REACH {
                break;
            }
            (floor, along) = (next.0, next.1);
            found.extend(valley.joint(floor, along, cell));
        }
    }
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut distinct: Vec<(State, f64)> = Vec::new();
    for (state, cost) in found {
        let motion = |state: &State| valley.coordinates.of(state)[0];
        let is_same = |(other, other_cost): &(State, f64)| {
            (motion(other) - motion(&state)).abs() * seconds < 1.0 && cost - other_cost < 1.0 + 0.05 * cost
        };
        if !distinct.iter().any(is_same) {
            distinct.push((state, cost));
        }
    }
    distinct
}
