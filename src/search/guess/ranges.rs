//! Guesses from two lines of sight, with distances that are measured or assumed.

use nalgebra::Vector3;

use super::Guess;
use super::roots::{geometric, roots_on_grid};
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH, SHORTEST_PERIOD};
use crate::astro::{Branch, CentralBody, Lambert, State, Way};
use crate::observe::Sighting;

/// The most whole revolutions of an arc, which bounds the number of guesses.
const MAX_REVOLUTIONS: u32 = 32;
/// The distances at which an object is looked for, km.
const NEAREST: f64 = 100.0;
const FARTHEST: f64 = 400_000.0;
/// Only arcs that take longer than this share of the shortest period are also tried the long way round.
const LONG_WAY_FROM: f64 = 1.0 / 3.0;
/// How many radii bracket the circular orbits.
const CIRCULAR_GRID: usize = 12;
/// How many distances a scan tries along the first line, and for each of those along the last.
const SCAN_GRID: (usize, usize) = (36, 15);
/// In a scan the two distances differ by no more than this factor.
const MAX_RATIO: f64 = 8.0;

/// About any body, a scan tries distances from the observer that are these multiples of the observer's own from the
/// body, and so many of them; and likewise each way from where the line passes the body, in units of that miss.
const FROM_OBSERVER: (f64, f64, usize) = (1e-3, 200.0, 42);
const FROM_BODY: (f64, f64, usize) = (0.1, 20.0, 14);
/// It tries so many changes of the distance each way, which reach no further than this many times that from the body.
const CHANGES: (i32, f64) = (7, 2.0);

/// That of the lowest orbit about a body, s.
pub(crate) fn shortest_period(body: CentralBody) -> f64 {
    SHORTEST_PERIOD * ((body.radius() / EARTH_RADIUS).powi(3) * MU_EARTH / body.mu()).sqrt()
}

/// The states at `from` of every two-body arc to `to` that the time allows.
fn arcs(body: CentralBody, from: Vector3<f64>, to: Vector3<f64>, seconds: f64) -> impl Iterator<Item = State> {
    let shortest = shortest_period(body);
    let ways = if seconds > LONG_WAY_FROM * shortest { &[Way::Short, Way::Long][..] } else { &[Way::Short] };
    ways.iter().flat_map(move |&way| {
        let turns = (1..=MAX_REVOLUTIONS.min((seconds / shortest) as u32))
            .flat_map(|n| [(n, Branch::Left), (n, Branch::Right)]);
        let problems = [(0, Branch::Left)]
            .into_iter()
            .chain(turns)
            .map(move |(n, branch)| Lambert::new(way).mu(body.mu()).revolutions(n, branch));
        problems.map_while(move |problem| problem.solve(&from, &to, seconds).ok()).map(|[start, _]| start)
    })
}

/// Every Lambert arc between two sightings with distances, at the first of them.
pub fn lambert(first: &Sighting, last: &Sighting) -> Vec<Guess> {
    let ends = first.position().zip(last.position());
    ends.into_iter()
        .flat_map(|(from, to)| arcs(CentralBody::EARTH, from, to, last.epoch - first.epoch))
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
            let bound = arcs(CentralBody::EARTH, first.at(near), last.at(far), seconds)
                .filter(|state| state.inverse_axis() > 0.0);
            guesses.extend(bound.map(|state| (state, first.epoch)));
        }
    }
    guesses
}

/// The same for an observer anywhere, about any body: for each distance along the first line, from near to far, the
/// states there of the bound orbits that clear the body.
pub(crate) fn scan_about(body: CentralBody, first: &Sighting, last: &Sighting) -> Vec<Vec<State>> {
    let (seconds, passing) = (last.epoch - first.epoch, -first.origin.position.dot(&first.direction));
    let grid = |(low, high, count): (f64, f64, usize), unit: f64| geometric(low * unit, high * unit, count);
    let past_body =
        grid(FROM_BODY, first.at(passing).norm().max(body.radius())).flat_map(|x| [passing - x, passing + x]);
    let mut distances: Vec<_> = match first.distance {
        Some(known) => vec![known],
        None => grid(FROM_OBSERVER, first.origin.position.norm())
            .chain(past_body.filter(|&x| x > 0.0 && passing > 0.0))
            .collect(),
    };
    distances.sort_by(f64::total_cmp);
    let is_possible =
        |state: &State| body.period(state).is_some() && body.as_earth(state).perigee_radius() > body.radius();
    let through = |near: f64| {
        let from = first.at(near);
        let reach = (seconds * (2.0 * body.mu() / from.norm()).sqrt()).min(CHANGES.1 * from.norm());
        let abreast = (from - last.origin.position).dot(&last.direction);
        let tried = (-CHANGES.0..=CHANGES.0).map(|k| abreast + reach * f64::from(k) / f64::from(CHANGES.0));
        let far = last.distance.map_or_else(|| tried.filter(|&far| far > 0.0).collect(), |known| vec![known]);
        far.into_iter().flat_map(|far| arcs(body, from, last.at(far), seconds)).filter(is_possible).collect()
    };
    distances.into_iter().map(through).filter(|states: &Vec<_>| !states.is_empty()).collect()
}
