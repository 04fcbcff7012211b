//! One pass from two stations without directions. Their ranges put the object on a circle about the line
//! between them, and only its acceleration says where, so several places may fit.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};

use super::arc::{self, ROUGH_INSTANTS};
use super::passes::is_one_arc;
use super::rivals::ALLOWED;
use crate::astro::State;
use crate::dynamics::Kepler;
use crate::estimate::{Problem, Settings};
use crate::observe::{Observer, by_sensor};

/// So many places on the circle are tried.
const PLACES: usize = 16;

/// The other two-body orbits that fit such a pass about as well as one that is known; `None` for other data.
pub(super) fn others(all: &Problem, known: &State) -> Option<Vec<State>> {
    (is_one_arc(all) && all.observations.iter().all(|own| own.sighting().is_none())).then_some(())?;
    let station = |own: &Vec<usize>, seconds: f64| all.observations[own[0]].observer.station(all.epoch + seconds);
    let [first, second] = &by_sensor(&all.observations)[..] else { return None };
    let (origin, other) = (station(first, 0.0)?, station(second, 0.0)?);
    let (axis, drift) = ((other - origin).try_normalize(0.0)?, station(first, 1.0)? - origin);
    let spin = origin.cross(&drift).z / origin.xy().norm_squared() * Vector3::z();

    // Seen from the ground, these keep both ranges and both rates.
    let (line, relative) = (known.position - origin, known.velocity - spin.cross(&known.position));
    let along_circle = axis.cross(&line).try_normalize(0.0)?;
    let velocities = [relative, relative - along_circle * (2.0 * along_circle.dot(&relative))];
    let turns = (0..PLACES).map(|k| Rotation3::new(axis * (TAU * k as f64 / PLACES as f64)));
    let starts = turns.flat_map(|turn| {
        let position = origin + turn * line;
        velocities.map(|velocity| State { position, velocity: turn * velocity + spin.cross(&position) })
    });
    let rough = all.under(&Kepler).thinned(2 * ROUGH_INSTANTS);
    let minima = arc::polished(&rough, starts, Settings::ROUGH, Vec::new()).unwrap_or_default();
    let is_promising = |cost: f64| cost < rough.rows() as f64 + ALLOWED;
    Some(minima.into_iter().filter(|own| is_promising(own.cost())).map(|own| own.state).collect())
}
