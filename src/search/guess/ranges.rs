//! Guesses from two lines of sight, with ranges that are measured or taken from a grid.

use std::iter::once;

use nalgebra::Vector3;

use super::Guess;
use super::roots::{CONVERGED, Grid, roots_on_grid};
use crate::astro::constants::{EARTH_RADIUS, MU_EARTH, SHORTEST_PERIOD};
use crate::astro::{Branch, CentralBody, Lambert, State, Way};
use crate::observe::Sighting;
use crate::sorting::Sorting;

/// Most whole revolutions of a Lambert arc, which bounds the number of guesses.
const MAX_REVOLUTIONS: u32 = 32;
/// Least duration of an arc that is also tried the long way round, as a fraction of the shortest period.
const LONG_WAY_FROM: f64 = 1.0 / 3.0;
/// Trial ranges along the first line of sight for an Earth satellite, km.
const RANGES: Grid = Grid { low: 100.0, high: 400_000.0, count: 36 };
/// Heights that bracket the circular orbits, km.
const HEIGHTS: Grid = Grid { count: 12, ..RANGES };
/// Trial ranges along the last line of sight, for each one along the first.
const LAST_RANGES: usize = 15;
/// Largest ratio between the two ranges in the scan about the Earth.
const MAX_RATIO: f64 = 8.0;
/// Trial first ranges about any body, in units of the observer's distance from that body.
const FROM_OBSERVER: Grid = Grid { low: 1e-3, high: 200.0, count: 42 };
/// Further first ranges, each way from the line's closest approach to the body, in units of that miss distance.
const FROM_BODY: Grid = Grid { low: 0.1, high: 20.0, count: 14 };
/// Largest change of range in the scan about any body, in units of the object's distance from that body.
const MAX_CHANGE: f64 = 2.0;

/// The period of the lowest orbit about a body, s: the Earth's, scaled by Kepler's third law.
pub(crate) fn shortest_period(body: CentralBody) -> f64 {
    SHORTEST_PERIOD * ((body.radius() / EARTH_RADIUS).powi(3) * MU_EARTH / body.mu()).sqrt()
}

/// The states at `from` of the Lambert arcs to `to`, for every number of revolutions that the time allows.
fn arcs(body: CentralBody, from: Vector3<f64>, to: Vector3<f64>, seconds: f64) -> impl Iterator<Item = State> {
    let shortest = shortest_period(body);
    let ways = if seconds > LONG_WAY_FROM * shortest { &[Way::Short, Way::Long][..] } else { &[Way::Short] };
    ways.iter().flat_map(move |&way| {
        let most = MAX_REVOLUTIONS.min((seconds / shortest) as u32);
        let turns = once((0, Branch::Left)).chain((1..=most).flat_map(|n| [(n, Branch::Left), (n, Branch::Right)]));
        let problems = turns.map(move |(n, branch)| Lambert::new(way).mu(body.mu()).revolutions(n, branch));
        problems.map_while(move |problem| problem.solve(&from, &to, seconds).ok()).map(|[start, _]| start)
    })
}

/// Every Lambert arc between two sightings with distances, at the first of them.
pub fn lambert(first: &Sighting, last: &Sighting) -> Vec<Guess> {
    let Some((from, to)) = first.position().zip(last.position()) else { return Vec::new() };
    arcs(CentralBody::EARTH, from, to, last.epoch - first.epoch).map(|state| (state, first.epoch)).collect()
}

/// The circular orbits that cross both lines of sight at their times, within half a revolution.
pub(crate) fn circular(first: &Sighting, last: &Sighting) -> Vec<Guess> {
    let seconds = last.epoch - first.epoch;
    // The chord between the lines' crossings of a sphere, less the chord that a circular orbit of that radius covers.
    let excess = |radius: f64| {
        let angle = (seconds * (MU_EARTH / radius.powi(3)).sqrt()).min(std::f64::consts::PI);
        (last.at_radius(radius) - first.at_radius(radius)).norm() - 2.0 * radius * (angle / 2.0).sin()
    };
    let orbit = |radius| {
        let position = first.at_radius(radius);
        let ahead = position.cross(&last.at_radius(radius)).cross(&position).normalize();
        (State { position, velocity: ahead * (MU_EARTH / radius).sqrt() }, first.epoch)
    };
    roots_on_grid(HEIGHTS.points().map(|height| EARTH_RADIUS + height), CONVERGED, excess).map(orbit).collect()
}

/// The ranges to try along a line of sight, in rising order: the measured one if there is one, or else `trials`.
fn ranges(sighting: &Sighting, trials: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut ranges = sighting.distance.map_or_else(|| trials.collect(), |known| vec![known]);
    ranges.order_by_number(|&range| range);
    ranges
}

/// The bound Earth orbits through a grid of ranges along the first and last lines of sight, and the circular and
/// Lambert orbits between neighbouring sightings. This is the most expensive batch. It serves long arcs and coplanar
/// lines of sight, where Gauss's method fails.
pub(crate) fn scan(sightings: &[Sighting]) -> Vec<Guess> {
    let [first, .., last] = sightings else { return Vec::new() };
    let between = |pair: &[Sighting]| [circular(&pair[0], &pair[1]), lambert(&pair[0], &pair[1])].concat();
    let (seconds, mut guesses) = (last.epoch - first.epoch, sightings.windows(2).flat_map(between).collect::<Vec<_>>());
    for near in ranges(first, RANGES.points()) {
        // The range changes no faster than the escape speed.
        let reach = seconds * (2.0 * MU_EARTH / first.at(near).norm()).sqrt();
        let (low, high) = ((near - reach).max(near / MAX_RATIO), (near + reach).min(near * MAX_RATIO));
        for far in ranges(last, Grid { low, high, count: LAST_RANGES }.points()) {
            let all = arcs(CentralBody::EARTH, first.at(near), last.at(far), seconds);
            guesses.extend(all.filter(|state| state.inverse_axis() > 0.0).map(|state| (state, first.epoch)));
        }
    }
    guesses
}

/// A scan of ranges for an observer anywhere, about any body. For each range along the first line of sight, from near
/// to far, it gives the states there of the bound orbits that clear the body.
pub(crate) fn scan_about(body: CentralBody, first: &Sighting, last: &Sighting) -> Vec<Vec<State>> {
    let (seconds, closest) = (last.epoch - first.epoch, -first.origin.position.dot(&first.direction));
    let miss = first.at(closest).norm().max(body.radius());
    let past_body = FROM_BODY.points().flat_map(|x| [closest - x * miss, closest + x * miss]);
    let from_observer = FROM_OBSERVER.points().map(|x| x * first.origin.position.norm());
    let trials = from_observer.chain(past_body.filter(|&x| x > 0.0 && closest > 0.0));
    let is_possible =
        |state: &State| body.period(state).is_some() && body.as_earth(state).perigee_radius() > body.radius();
    let through = |near: f64| {
        let from = first.at(near);
        let reach = (seconds * (2.0 * body.mu() / from.norm()).sqrt()).min(MAX_CHANGE * from.norm());
        // The last ranges are evenly spaced about the point of that line which is nearest to the first position.
        let abreast = (from - last.origin.position).dot(&last.direction);
        let trials = (0..LAST_RANGES).map(|k| abreast + reach * (2.0 * k as f64 / (LAST_RANGES - 1) as f64 - 1.0));
        let far = ranges(last, trials.filter(|&far| far > 0.0));
        far.into_iter().flat_map(|far| arcs(body, from, last.at(far), seconds)).filter(is_possible).collect()
    };
    ranges(first, trials).into_iter().map(through).filter(|states: &Vec<_>| !states.is_empty()).collect()
}
