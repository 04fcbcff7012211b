//! An orbit's coordinates at some epochs.

use nalgebra::Vector6;

use crate::astro::{Coordinates, Epoch, State, wrap_near};
use crate::dynamics::{Dynamics, DynamicsError};

/// Six coordinates at each of some epochs, or changes of them.
pub(crate) type Course = Vec<Vector6<f64>>;

/// The coordinates that some dynamics give a state at each of some epochs.
pub(super) fn course(
    dynamics: &impl Dynamics,
    (state, from): (&State, Epoch),
    epochs: &[Epoch],
    coordinates: Coordinates,
) -> Result<Course, DynamicsError> {
    let mut course = vec![Vector6::zeros(); epochs.len()];
    dynamics.trajectory(state, from, epochs, &mut |k, state| course[k] = coordinates.of(state).into())?;
    Ok(course)
}

/// One course less another. The lead in longitude may grow past a turn, if it does so gradually.
pub(super) fn lead(coordinates: Coordinates, course: &[Vector6<f64>], other: &[Vector6<f64>]) -> Course {
    let mut previous = 0.0;
    let difference = |(own, other): (&Vector6<f64>, &Vector6<f64>)| {
        let mut difference = own - other;
        if coordinates.wraps(5) {
            previous = wrap_near(difference[5], previous);
            difference[5] = previous;
        }
        difference
    };
    course.iter().zip(other).map(difference).collect()
}
