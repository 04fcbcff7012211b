//! Data that hardly change when the orbit is turned about some axis. Only small effects then say how far it is
//! turned, and several places on that circle may fit.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};

use super::arc;
use super::candidate::Candidate;
use super::proposal::Batch;
use super::sample::Sample;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{ALLOWED, GATE_SIGMAS, Problem, ROUGH_INSTANTS, Settings};
use crate::observe::{Observer, by_sensor};

/// Places on the circle that are tried.
const PLACES: usize = 16;

fn turns(axis: Vector3<f64>) -> impl Iterator<Item = Rotation3<f64>> {
    (0..PLACES).map(move |k| Rotation3::new(axis * (TAU * k as f64 / PLACES as f64)))
}

/// One pass from two stations without directions. Their ranges put the object on a circle about the line between them,
/// and only its acceleration says where.
fn about_baseline(all: &Problem, known: &State) -> Option<Vec<State>> {
    all.observations.iter().all(|own| own.sighting().is_none()).then_some(())?;
    let station = |own: &Vec<usize>, seconds: f64| all.observations[own[0]].observer.station(all.epoch + seconds);
    let [first, second] = &by_sensor(&all.observations)[..] else { return None };
    let (origin, other) = (station(first, 0.0)?, station(second, 0.0)?);
    let (axis, drift) = ((other - origin).try_normalize(0.0)?, station(first, 1.0)? - origin);
    let spin = origin.cross(&drift).z / origin.xy().norm_squared() * Vector3::z();

    // Seen from the ground, these keep both ranges and both rates.
    let (line, relative) = (known.position - origin, known.velocity - spin.cross(&known.position));
    let along_circle = axis.cross(&line).try_normalize(0.0)?;
    let velocities = [relative, relative - along_circle * (2.0 * along_circle.dot(&relative))];
    let turned = |turn: Rotation3<f64>| {
        let position = origin + turn * line;
        velocities.map(|velocity| State { position, velocity: turn * velocity + spin.cross(&position) })
    };
    Some(turns(axis).flat_map(turned).collect())
}

/// Positions that all lie near one line through the Earth's centre, as two do that are half a revolution apart. Every
/// plane holds that line, so where they are off it by no more than J2 turns the plane, several planes join them.
fn about_diameter(sample: &Sample, known: &State) -> Option<Vec<State>> {
    let (all, axis) = (&sample.estimator.all, known.position.normalize());
    (all.coordinates(known) != Coordinates::Cartesian).then_some(())?;
    let stand_in = sample.stand_in();
    let rates = stand_in.secular_rates(known.position.norm(), 1.0, 1.0);
    let turn = rates.node.abs() * TAU * all.reach() / known.period()?;
    let states = all.under(&stand_in).states(known).ok()?;
    let is_near = |own: &State| own.position.normalize().cross(&axis).norm() < GATE_SIGMAS * turn;
    states.iter().all(is_near).then(|| turns(axis).map(|turn| known.rotated(turn.matrix())).collect())
}

/// The turned copies of an orbit that fit about as well under the stand-in; `None` if the data have no such axis.
pub(super) fn starts<'a>(sample: &Sample, known: &Candidate) -> Option<Batch<'a>> {
    let (estimator, all) = (&sample.estimator, &sample.estimator.all);
    (known.estimate.epoch == all.epoch && all.dynamics.burns().is_empty()).then_some(())?;
    let of_baseline = sample.is_one_arc.then(|| about_baseline(all, known.state())).flatten();
    // On that circle the valley is so flat that a few places do not rule out the rest.
    let is_exhaustive = of_baseline.as_ref().map(|_| false);
    let turned = of_baseline.or_else(|| about_diameter(sample, known.state()))?;
    let stand_in = sample.stand_in();
    let rough = all.under(&stand_in).thinned(2 * ROUGH_INSTANTS);
    let minima = arc::minima(&rough, turned, Settings::ROUGH).unwrap_or_default();
    let fitting = minima.iter().filter(|own| own.cost() < rough.rows() as f64 + ALLOWED);
    Some(Batch { is_exhaustive, ..fitting.map(|own| estimator.start(own.state, all.epoch)).collect() })
}
