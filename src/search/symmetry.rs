//! Starts for data that hardly change when the orbit is rotated about some axis. Only small effects then fix the angle
//! of that rotation, and several angles may fit.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};

use super::arc;
use super::candidate::{Candidate, is_same};
use super::proposal::Batch;
use super::sample::Sample;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{ALLOWED, GATE_SIGMAS, Minimum, Problem, ROUGH_INSTANTS, Settings};
use crate::observe::{Observer, by_sensor};

/// Equally spaced angles of rotation that are tried.
const PLACES: usize = 16;

fn turns(axis: Vector3<f64>) -> impl Iterator<Item = Rotation3<f64>> {
    (0..PLACES).map(move |k| Rotation3::new(axis * (TAU * k as f64 / PLACES as f64)))
}

/// Rotated copies of an orbit, for one pass from two stations without directions. The two ranges put the object on a
/// circle about the baseline, and only its acceleration says where on it.
fn about_baseline(all: &Problem, known: &State) -> Option<Vec<State>> {
    all.observations.iter().all(|own| own.sighting().is_none()).then_some(())?;
    let station = |own: &Vec<usize>, seconds: f64| all.observations[own[0]].observer.station(all.epoch + seconds);
    let [first, second] = &by_sensor(&all.observations)[..] else { return None };
    let (origin, other) = (station(first, 0.0)?, station(second, 0.0)?);
    let (axis, drift) = ((other - origin).try_normalize(0.0)?, station(first, 1.0)? - origin);
    let spin = origin.cross(&drift).z / origin.xy().norm_squared() * Vector3::z();

    // In the Earth-fixed frame, both velocities keep the two ranges and the two range rates.
    let (line, relative) = (known.position - origin, known.velocity - spin.cross(&known.position));
    let along_circle = axis.cross(&line).try_normalize(0.0)?;
    let velocities = [relative, relative - along_circle * (2.0 * along_circle.dot(&relative))];
    let turned = |turn: Rotation3<f64>| {
        let position = origin + turn * line;
        velocities.map(|velocity| State { position, velocity: turn * velocity + spin.cross(&position) })
    };
    Some(turns(axis).flat_map(turned).collect())
}

/// Rotated copies of an orbit whose observed positions all lie near one line through the Earth's centre, as do two that
/// are half a revolution apart. Any plane through that line then fits, so if the positions are off it by no more than
/// J2's precession of the node, several planes may join them.
fn about_diameter(sample: &Sample, known: &State) -> Option<Vec<State>> {
    let (all, axis) = (&sample.estimator.all, known.position.normalize());
    (all.coordinates(known) != Coordinates::Cartesian).then_some(())?;
    let stand_in = sample.stand_in();
    let rates = stand_in.secular_rates(known.position.norm(), 1.0, 1.0);
    let turn = rates.node.abs() * TAU * all.reach() / known.period()?;
    // Positions farther from the line than the angles tried are apart fix the plane themselves.
    let tolerance = (GATE_SIGMAS * turn).min(TAU / PLACES as f64);
    let states = all.under(&stand_in).states(known).ok()?;
    let is_near = |own: &State| own.position.normalize().cross(&axis).norm() < tolerance;
    states.iter().all(is_near).then(|| turns(axis).map(|turn| known.rotated(turn.matrix())).collect())
}

/// The rotated copies of an orbit that still fit under the stand-in; `None` if the data have no axis of symmetry.
pub(super) fn starts<'a>(sample: &Sample, known: &Candidate) -> Option<Batch<'a>> {
    let (estimator, all) = (&sample.estimator, &sample.estimator.all);
    (known.estimate.epoch == all.epoch && all.dynamics.burns().is_empty()).then_some(())?;
    let of_baseline = sample.is_one_arc.then(|| about_baseline(all, known.state())).flatten();
    // About a baseline the cost is so flat that a few trials do not rule out other angles.
    let is_exhaustive = of_baseline.as_ref().map(|_| false);
    let turned = of_baseline.or_else(|| about_diameter(sample, known.state()))?;
    let stand_in = sample.stand_in();
    let rough = all.under(&stand_in).thinned(2 * ROUGH_INSTANTS);
    let minima = arc::minima(&rough, turned, Settings::ROUGH).unwrap_or_default();
    // The orbit that was turned is known already, and fitting it again would cost integrations.
    let itself = rough.minimise(known.state(), Settings::ROUGH).ok();
    let is_new = |own: &Minimum| itself.as_ref().is_none_or(|itself| !is_same(itself, &own.state));
    let fitting = minima.iter().filter(|own| own.cost() < rough.rows() as f64 + ALLOWED && is_new(own));
    Some(Batch { is_exhaustive, ..fitting.map(|own| estimator.start(own.state, all.epoch)).collect() })
}
