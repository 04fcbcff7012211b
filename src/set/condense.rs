//! Approximates the nonlinear terms of a dense pass from 5 to 17 of its instants.
//!
//! The terms of second and higher order vary smoothly with time, so their weighted sum over all instants can be
//! replaced by a quadrature over a few: Lagrange interpolation at Chebyshev points. The first-order terms (the slopes)
//! are known at every instant, and how well those interpolate decides how many nodes are needed.
//!
//! This is done only under dynamics with borrowed derivatives, and loses no more than those derivatives already do.

use std::f64::consts::PI;

use nalgebra::Vector6;

use crate::astro::State;
use crate::estimate::Problem;
use crate::taylor::Real;

/// The error budget of the quadrature, and the rules to choose from.
struct Quadrature {
    /// Error of borrowed derivatives over one pass, as a fraction of the set's size. The quadrature may add as much.
    error: f64,
    /// Factor by which the higher terms may interpolate worse than the slopes.
    roughness: f64,
    /// Largest relative error of the interpolated slopes. Beyond it the pass is not smooth, however small the set.
    slope_error: f64,
    /// The numbers of nodes that are tried.
    nodes: [usize; 7],
}

const QUADRATURE: Quadrature =
    Quadrature { error: 1e-5, roughness: 10.0, slope_error: 1e-2, nodes: [5, 6, 7, 8, 10, 13, 17] };

/// Whether the dynamics' own terms of third order are within the budget, for a set of this size, km, about an orbit that is
/// followed for so many seconds. They are smaller than the slopes by `(size θ / r)²`, where `θ` is the angle that is swept.
pub(super) fn is_motion_quadratic(size: f64, start: &State, seconds: f64) -> bool {
    let angle = start.velocity.norm() * seconds / start.position.norm();
    angle < 1.0 && QUADRATURE.roughness * (size * angle / start.position.norm()).powi(2) < QUADRATURE.error
}

/// Indices of `count` distinct instants nearest to the Chebyshev-Lobatto points. `times` rise from zero.
fn nodes(times: &[f64], count: usize) -> Vec<usize> {
    let (mut nodes, last) = (Vec::<usize>::with_capacity(count), times.len() - 1);
    for k in 0..count {
        let wanted = times[last] * (1.0 - (PI * k as f64 / (count - 1) as f64).cos()) / 2.0;
        let after = times.partition_point(|&time| time < wanted).clamp(1, last);
        let nearest = after - usize::from(wanted - times[after - 1] < times[after] - wanted);
        nodes.push(nearest.clamp(nodes.last().map_or(0, |before| before + 1), times.len() - (count - k)));
    }
    nodes
}

/// The Lagrange basis of `nodes` at every time, in barycentric form: `nodes.len()` values for each time in turn.
fn lagrange(times: &[f64], nodes: &[usize]) -> Vec<f64> {
    let others =
        |node: usize| nodes.iter().filter(move |&&other| other != node).map(move |&other| times[node] - times[other]);
    let barycentric: Vec<_> = nodes.iter().map(|&node| others(node).product::<f64>().recip()).collect();
    let mut all = Vec::with_capacity(times.len() * nodes.len());
    for (k, time) in times.iter().enumerate() {
        let whole: f64 = nodes.iter().map(|&node| time - times[node]).product();
        let share =
            |(&node, weight): (&usize, &f64)| if node == k { 1.0 } else { whole * weight / (time - times[node]) };
        all.extend(nodes.iter().zip(&barycentric).map(share));
    }
    all
}

/// The instants of a quadrature, and weights for their rows that replace `weights` on all rows.
///
/// `weights` are those of a projection, so they are also the rows' slopes. `nonlinearity` is the ratio of the higher
/// terms to the slopes. `None` if the instants differ in what they measure, or if more than two thirds of them would be
/// needed.
pub(super) fn condense<H: Real>(
    problem: &Problem<H>,
    weights: &[Vector6<f64>],
    nonlinearity: f64,
) -> Option<(Vec<usize>, Vec<Vector6<f64>>)> {
    let quantities = |k: usize| problem.observations[k].measurements().iter().map(|m| m.quantity);
    let (count, width) = (problem.epochs.len(), problem.observations.first()?.measurements().len());
    (1..count).all(|k| problem.epochs[k - 1] < problem.epochs[k] && quantities(k).eq(quantities(0))).then_some(())?;
    let times: Vec<_> = problem.epochs.iter().map(|&epoch| (epoch - problem.epochs[0]) / problem.span()).collect();
    let slopes: Vec<_> = weights.iter().zip(&problem.weights).map(|(own, weight)| own / *weight).collect();
    let tolerance = (QUADRATURE.error / (QUADRATURE.roughness * nonlinearity)).min(QUADRATURE.slope_error);
    let allowed = weights.iter().map(Vector6::norm_squared).sum::<f64>() * tolerance * tolerance / 6.0;
    QUADRATURE.nodes.into_iter().take_while(|&nodes| 3 * nodes <= 2 * count).find_map(|count| {
        let nodes = nodes(&times, count);
        let (shares, mut error) = (lagrange(&times, &nodes), 0.0);
        // For each node: its row of the same quantity, that row's index among the nodes' rows, and its Lagrange weight.
        let parts = |row: usize| {
            let own = nodes.iter().zip(&shares[row / width * count..]).enumerate();
            own.map(move |(k, (node, &share))| (node * width + row % width, k * width + row % width, share))
        };
        for (row, weight) in problem.weights.iter().enumerate() {
            let interpolated: Vector6<f64> = parts(row).map(|(node, _, share)| slopes[node] * share).sum();
            error += ((interpolated - slopes[row]) * *weight).norm_squared();
            (error < allowed).then_some(())?;
        }
        let mut condensed = vec![Vector6::zeros(); count * width];
        for (row, own) in weights.iter().enumerate() {
            for (node, place, share) in parts(row) {
                condensed[place] += own * (share * problem.weights[row] / problem.weights[node]);
            }
        }
        Some((nodes.clone(), condensed))
    })
}

#[cfg(test)]
mod tests {
    use nalgebra::Matrix6;

    use super::*;
    use crate::astro::constants::ARCSEC;
    use crate::astro::{Epoch, Site, State};
    use crate::dynamics::Kepler;
    use crate::observe::{GroundSensor, Quantity, Track};

    /// Crowded towards the start, so that several Chebyshev points share a nearest instant.
    fn uneven_times() -> Vec<f64> {
        (0..20).map(|k| (f64::from(k) / 19.0).powi(3)).collect()
    }

    #[test]
    fn nodes_are_distinct_and_include_both_ends() {
        for count in QUADRATURE.nodes {
            let nodes = nodes(&uneven_times(), count);
            assert!(nodes.windows(2).all(|pair| pair[0] < pair[1]), "{nodes:?}");
            assert_eq!((nodes.len(), nodes[0], nodes[count - 1]), (count, 0, 19));
        }
    }

    #[test]
    fn the_basis_reproduces_polynomials_below_the_number_of_nodes() {
        let times = uneven_times();
        let nodes = nodes(&times, 7);
        for (time, basis) in times.iter().zip(lagrange(&times, &nodes).chunks(7)) {
            for degree in 0..7 {
                let value: f64 = nodes.iter().zip(basis).map(|(&node, weight)| weight * times[node].powi(degree)).sum();
                assert!((value - time.powi(degree)).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn the_quadrature_sums_the_slopes_as_all_instants_do() {
        let (state, sensor) =
            (State::from([20_000.0, 0.0, 9000.0, 0.0, 4.0, 1.0]), GroundSensor::new(Site::geodetic(30.0, 80.0, 0.0)));
        let epochs: Vec<_> = (0..60).map(|k| Epoch::J2000 + 20.0 * f64::from(k)).collect();
        let sigmas = Quantity::OPTICAL.map(|angle| (angle, ARCSEC));
        let track = Track::simulate(&Kepler, &state, Epoch::J2000, sensor, &epochs, &sigmas).unwrap();
        let erased = track.erased();
        let problem: Problem = Problem::of_track(&Kepler, &erased).unwrap();
        let basis = problem.linearise_at(&state).unwrap().jacobian.qr().q();
        let weights: Vec<_> = basis.row_iter().map(|row| Vector6::from_fn(|k, _| row[k])).collect();

        // The basis is orthonormal, so over all rows the sum is the identity.
        let (instants, condensed) = condense(&problem, &weights, 0.1).unwrap();
        let rows = instants.iter().flat_map(|&instant| problem.rows_of(instant));
        let sum: Matrix6<f64> = rows.zip(&condensed).map(|(row, weight)| weight * weights[row].transpose()).sum();
        assert!(instants.len() <= 10 && (sum - Matrix6::identity()).norm() < 1e-5, "{instants:?} {sum}");
        assert!(condense(&problem.subset(0..7), &weights[..14], 0.1).is_none());
    }
}
