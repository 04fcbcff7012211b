//! An ephemeris from listed positions, as SP3 and CPF have it.

use nalgebra::Vector3;

use super::catalogue::{Catalogue, Key, check_state};
use super::segment::Segment;
use crate::astro::interpolation::{interpolate, window};
use crate::astro::{EarthOrientation, Epoch, State};
use crate::io::ccsds::frame::Frame;
use crate::io::error::Fault;
use crate::io::identity::Identity;

/// Velocities come from a polynomial through so many positions, which is what both formats are spaced for.
const NODES: usize = 10;
/// With fewer positions, the error of a velocity cannot be told.
const LEAST_NODES: usize = 4;

/// Gives the error in km that is assumed on each axis, from the states of a run.
type Sigma<'a> = &'a dyn Fn(&[(State, Epoch)]) -> f64;

/// One instant of such a file, in the GCRF.
pub(super) struct Listed {
    pub line: usize,
    pub epoch: Epoch,
    position: Vector3<f64>,
    velocity: Option<Vector3<f64>>,
}

impl Listed {
    /// From km and km/s in a frame.
    pub fn new(
        (line, epoch): (usize, Epoch),
        position: Vector3<f64>,
        velocity: Option<Vector3<f64>>,
        (frame, earth): (Frame, &EarthOrientation),
    ) -> Self {
        let given = State { position, velocity: velocity.unwrap_or_default() }.to_array();
        let state = State::from(<[f64; 6]>::from(frame.to_gcrf(epoch, epoch, earth) * nalgebra::Vector6::from(given)));
        Self { line, epoch, position: state.position, velocity: velocity.map(|_| state.velocity) }
    }
}

/// The velocity at one of some positions, and how much it changes with two nodes fewer.
fn velocity_at(run: &[Listed], k: usize) -> (Vector3<f64>, f64) {
    let through = |count: usize| {
        let nodes = run[window(run.len(), count, k)].iter();
        interpolate(nodes.map(|own| (own.epoch - run[k].epoch, own.position, None))).velocity
    };
    let count = NODES.min(run.len());
    let velocity = through(count);
    (velocity, (velocity - through(count - 2)).norm())
}

/// A run of positions in rising time.
fn segment(run: &[Listed], sigma: Sigma) -> Result<Segment, Fault> {
    // Writers differ in the unit of their velocities, so those serve only where the positions are too few.
    let has_velocities = run.len() < NODES && run.iter().all(|own| own.velocity.is_some());
    if !has_velocities && run.len() < LEAST_NODES {
        return Err(format!("a velocity takes {LEAST_NODES} positions in a row, and it has {}", run.len()).into());
    }
    let (mut states, mut error, mut turning) = (Vec::with_capacity(run.len()), 0.0_f64, 0.0_f64);
    for (k, &Listed { line, epoch, position, velocity }) in run.iter().enumerate() {
        let (velocity, own) =
            velocity.filter(|_| has_velocities).map_or_else(|| velocity_at(run, k), |given| (given, 0.0));
        states.push((
            check_state(State { position, velocity }).map_err(|cause| Fault::from(cause).on_line(line))?,
            epoch,
        ));
        (error, turning) = (error.max(own), turning.max(velocity.norm() / position.norm()));
    }
    // An error that goes round with the orbit changes at the rate at which that turns.
    let sigma = sigma(&states);
    Ok(Segment {
        states,
        covariances: Vec::new(),
        is_ephemeris: true,
        sigmas: Some([sigma, error.hypot(sigma * turning)]),
    })
}

/// Adds a run of an object's positions as a segment, or leaves it out if it gives no states.
pub(super) fn add(run: &[Listed], object: &Identity, sigma: Sigma, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let Some(first) = run.first() else { return Ok(()) };
    let key = object.number.map_or_else(|| Key::Names([object.name.clone(), object.designator.clone()]), Key::Number);
    match segment(run, sigma) {
        Ok(segment) => catalogue.object(key, object)?.add(segment),
        Err(fault) => catalogue.left_out.add(fault.on_line(first.line)),
    }
    Ok(())
}
