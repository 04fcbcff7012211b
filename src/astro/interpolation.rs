//! Polynomials through listed positions, as ephemerides are read.

use std::ops::Range;

use nalgebra::Vector3;
use smallvec::SmallVec;

use super::State;

/// The seconds from the instant that is wanted, the position then, and the velocity if that is to be matched too.
pub(crate) type Node = (f64, Vector3<f64>, Option<Vector3<f64>>);

/// Up to `size` of `count` nodes, with as many before the one at `next` as from it on, unless an end is near.
pub(crate) fn window(count: usize, size: usize, next: usize) -> Range<usize> {
    let size = size.min(count);
    let first = next.saturating_sub(size / 2).min(count - size);
    first..first + size
}

/// The position and velocity at time zero, by Newton's divided differences. With velocities that is Hermite's
/// interpolation, and without them Lagrange's.
pub(crate) fn interpolate(nodes: impl IntoIterator<Item = Node>) -> State {
    // A node with a velocity counts twice.
    let twice = |(time, position, velocity): Node| {
        [(time, position, None)].into_iter().chain(velocity.map(|_| (time, position, velocity)))
    };
    let mut table: SmallVec<[Node; 28]> = nodes.into_iter().flat_map(twice).collect();
    for level in 1..table.len() {
        for k in (level..table.len()).rev() {
            let difference = (table[k].1 - table[k - 1].1) / (table[k].0 - table[k - level].0);
            table[k].1 = table[k].2.filter(|_| level == 1).unwrap_or(difference);
        }
    }
    table.iter().rev().fold(State::from([0.0; 6]), |sum, &(time, term, _)| State {
        position: term - sum.position * time,
        velocity: sum.position - sum.velocity * time,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_of_the_full_degree_is_met_exactly() {
        let position = |t: f64| Vector3::new(t.powi(5) - 2.0 * t + 3.0, t * t, 7.0 + t);
        let velocity = |t: f64| Vector3::new(5.0 * t.powi(4) - 2.0, 2.0 * t, 1.0);
        let hermite = interpolate([-1.5, 0.25, 2.0].map(|t| (t, position(t), Some(velocity(t)))));
        let lagrange = interpolate([-2.0, -1.5, 0.25, 1.0, 2.0, 3.0].map(|t| (t, position(t), None)));
        for found in [hermite, lagrange] {
            assert!((found.position - position(0.0)).norm() + (found.velocity - velocity(0.0)).norm() < 1e-12);
        }
        assert_eq!([window(9, 4, 0), window(9, 4, 5), window(9, 4, 9), window(3, 4, 1)], [0..4, 3..7, 5..9, 0..3]);
    }
}
