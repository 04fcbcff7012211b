//! Guesses from two lines of sight, with distances that are measured or assumed.

use nalgebra::Vector3;

use super::Guess;
use super::roots::{geometric, roots_on_grid};
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH, SHORTEST_PERIOD};
use crate::astro::{Branch, Lambert, State, Way};
use crate::observe::Sighting;

/// The most whole revolutions of an arc, which bounds the number of guesses.
const MAX_REVOLUTIONS: u32 = 32;
/// The distances at which an object is looked for, km.
const NEAREST: f64 = 100.0;
const FARTHEST: f64 = 400_000.0;
/// Only arcs that take longer than this, s, are also tried the long way round.
const LONG_WAY_FROM: f64 = SHORTEST_PERIOD / 3.0;
/// How many radii bracket the circular orbits.
const CIRCULAR_GRID: usize = 12;
/// How many distances a scan tries along the first line, and for each of those along the last.
const SCAN_GRID: (usize, usize) = (36, 15);
/// In a scan the two distances differ by no more than this factor.
const MAX_RATIO: f64 = 8.0;

/// The states at `from` of every two-body arc to `to` that the time allows.
fn arcs(from: Vector3<f64>, to: Vector3<f64>, seconds: f64) -> impl Iterator<Item = State> {
    let ways = if seconds > LONG_WAY_FROM { &[Way::Short, Way::Long][..] } else { &[Way::Short] };
    ways.iter().flat_map(move |&way| {
        let turns = (1..=MAX_REVOLUTIONS.min((seconds / SHORTEST_PERIOD) as u32))
            .flat_map(|n| [(n, Branch::Left), (n, Branch::Right)]);
        let problems = [(0, Branch::Left)]
            .into_iter()
            .chain(turns)
            .map(move |(n, branch)| Lambert::new(way).revolutions(n, branch));
        problems.map_while(move |problem| problem.solve(&from, &to, seconds).ok()).map(|[start, _]| start)
    })
}

/// Every Lambert arc between two sightings with distances, at the first of them.
pub fn lambert(first: &Sighting, last: &Sighting) -> Vec<Guess> {
    let ends = first.position().zip(last.position());
    ends.into_iter()
        .flat_map(|(from, to)| arcs(from, to, last.epoch - first.epoch))
        .map(|state| (state, first.epoch))
        .collect()
}

/// The circular orbits that cross both lines of sight at their times, within half a revolution.
pub(crate) fn circular(first: &Sighting, last: &Sighting) -> Vec<Guess> {
    let seconds = last.epoch - first.epoch;
    // The chord between the crossings, less that of the arc flown.
    let excess = |radius: f64| {
        let angle = (seconds * (MU_EARTH / radius.powi(3)).sqrt()).min(std::f64::consts::PI);
        (last.at_radius(radius) - first.at_radius(radius)).norm() - 2.0 * radius * (angle / 2.0).sin()
    };
    let orbit = |radius| {
        let position = first.at_radius(radius);
        let ahead = position.cross(&last.at_radius(radius)).cross(&position).normalize();
        (State { position, velocity: ahead * (MU_EARTH / radius).sqrt() }, first.epoch)
    };
    roots_on_grid(geometric(NEAREST, FARTHEST, CIRCULAR_GRID).map(|height| EARTH_RADIUS + height), excess)
        .into_iter()
        .map(orbit)
        .collect()
}

/// The bound orbits through a grid of distances along the first and last lines of sight. This is
/// the dear guess, for long arcs and for coplanar lines, where Gauss's method fails.
pub(crate) fn scan(sightings: &[Sighting]) -> Vec<Guess> {
    let [first, .., last] = sightings else { return Vec::new() };
    let seconds = last.epoch - first.epoch;
    let mut guesses: Vec<_> = sightings
        .windows(2)
        .flat_map(|pair| [circular(&pair[0], &pair[1]), lambert(&pair[0], &pair[1])])
        .flatten()
        .collect();
    for near in first.distance.map_or_else(|| geometric(NEAREST, FARTHEST, SCAN_GRID.0).collect(), |known| vec![known])
    {
        // The distance changes no faster than the speed of escape.
        let reach = seconds * (2.0 * MU_EARTH / first.at(near).norm()).sqrt();
        let (least, most) = ((near - reach).max(near / MAX_RATIO), (near + reach).min(near * MAX_RATIO));
        for far in last.distance.map_or_else(|| geometric(least, most, SCAN_GRID.1).collect(), |known| vec![known]) {
            let bound = arcs(first.at(near), last.at(far), seconds).filter(|state| state.inverse_axis() > 0.0);
            guesses.extend(bound.map(|state| (state, first.epoch)));
        }
    }
    guesses
}
