//! Cuts a span into encounters, at the greatest distances of two nominal orbits.

use super::error::ApproachError;
use super::orbiter::Hypothesis;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError, body_of};

/// The most that an orbit turns in one step, rad. Within it the distance of two orbits has one minimum.
pub(super) const STEP_ANGLE: f64 = 0.2;
const MAX_STEPS: f64 = 1e6;
/// The fewest and the most steps in a span, for dynamics with no central body to set their pace.
const FREE_STEPS: [f64; 2] = [64.0, 4096.0];
/// A rise or fall of the distance by less than this, km, may be rounding.
const FLAT: f64 = 1e-5;
/// Two objects have parted at this multiple of their least distance.
const PARTED: f64 = 2.0;

/// The time of one encounter.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub ends: [Epoch; 2],
    /// About when the nominal orbits are nearest.
    pub anchor: Epoch,
    /// About how near, and less than that, km.
    pub miss: f64,
    pub least_miss: f64,
    /// How far apart they are at each end, km.
    pub parted: [f64; 2],
    /// Whether the anchor is the epoch of both sets.
    pub is_given: bool,
    /// The step of the search, s.
    pub step: f64,
}

pub(super) struct Windows {
    pub all: Vec<Window>,
    /// When a nominal orbit comes down, if that cuts the span short.
    pub early_end: Option<Epoch>,
}

impl Windows {
    /// Takes out the window that holds a time. With `joins`, that takes in its neighbours for as long as the objects do
    /// not part, as drifting ones may not.
    pub fn take(&mut self, time: Epoch, joins: bool) -> Option<Window> {
        let mut k = self.all.iter().position(|own| time <= own.ends[1])?;
        let mut window = self.all.remove(k);
        let is_near = |window: &Window, side: usize| joins && window.parted[side] < PARTED * window.miss;
        while k < self.all.len() && is_near(&window, 1) {
            let later = self.all.remove(k);
            (window.ends[1], window.parted[1]) = (later.ends[1], later.parted[1]);
        }
        while k > 0 && is_near(&window, 0) {
            k -= 1;
            let earlier = self.all.remove(k);
            (window.ends[0], window.parted[0]) = (earlier.ends[0], earlier.parted[0]);
        }
        Some(window)
    }
}

/// The fastest that an orbit turns, rad/s: at its periapsis, or at the surface if that comes first.
pub(super) fn fastest_turn(dynamics: &impl Dynamics, state: &State) -> f64 {
    let (radius, speed) = (state.position.norm(), state.velocity.norm());
    body_of(dynamics).map_or(speed / radius, |body| {
        let lowest = body.as_earth(state).perigee_radius().max(body.radius()).max(radius / 100.0).min(radius);
        (speed * speed + 2.0 * body.mu() * (lowest.recip() - radius.recip())).sqrt() / lowest
    })
}

/// The shorter of the two periods, s.
pub(super) fn period(pair: [&Hypothesis; 2]) -> Option<f64> {
    pair.iter().filter_map(|own| body_of(&own.dynamics)?.period(&own.spread.nominal())).reduce(f64::min)
}

/// The second state less the first.
pub(super) fn relative([first, second]: &[State; 2]) -> State {
    State { position: second.position - first.position, velocity: second.velocity - first.velocity }
}

/// The time, within some limits, to the least distance along a straight line.
pub(super) fn time_to_nearest(relative: &State, [earliest, latest]: [f64; 2]) -> f64 {
    let time = -relative.position.dot(&relative.velocity) / relative.velocity.norm_squared();
    if time.is_finite() { time.max(earliest).min(latest) } else { 0.0 }
}

/// The nominal orbit at each epoch until it comes down.
fn path(orbit: &Hypothesis, epochs: &[Epoch]) -> Result<Vec<State>, DynamicsError> {
    let mut states = vec![None; epochs.len()];
    let mut keep = |k: usize, state: &State| states[k] = Some(*state);
    let outcome = match &orbit.path {
        Some(path) => epochs.iter().enumerate().try_for_each(|(k, &epoch)| path(epoch).map(|state| keep(k, &state))),
        None => orbit.dynamics.trajectory(&orbit.spread.nominal(), orbit.epoch, epochs, &mut keep),
    };
    let states: Vec<_> = states.into_iter().map_while(|state| state).collect();
    match outcome {
        Err(cause) if !cause.is_end() || states.len() < 2 => Err(cause),
        _ => Ok(states),
    }
}

/// The first and the last index, each maximum between them, and others so that none are more than `longest` apart.
fn cuts(distances: &[f64], longest: usize) -> Vec<usize> {
    let (mut maxima, mut extreme, mut is_rising) = (Vec::new(), 0, false);
    for (k, distance) in distances.iter().enumerate() {
        let gain = (distance - distances[extreme]) * if is_rising { 1.0 } else { -1.0 };
        if gain < -FLAT {
            maxima.extend(is_rising.then_some(extreme));
            (extreme, is_rising) = (k, !is_rising);
        } else if gain > 0.0 {
            extreme = k;
        }
    }
    let mut all = vec![0];
    for end in maxima.into_iter().chain([distances.len() - 1]) {
        let start = all[all.len() - 1];
        let parts = (end - start).div_ceil(longest);
        all.extend((1..=parts).map(|part| start + (end - start) * part / parts));
    }
    all
}

pub(super) fn windows(pair: [&Hypothesis; 2], [start, end]: [Epoch; 2]) -> Result<Windows, ApproachError> {
    let rate = pair.iter().map(|own| fastest_turn(&own.dynamics, &own.spread.nominal())).fold(0.0, f64::max);
    let [fewest, most] = if body_of(&pair[0].dynamics).is_some() { [2.0, f64::INFINITY] } else { FREE_STEPS };
    let steps = ((end - start) * rate / STEP_ANGLE).ceil().max(fewest).min(most);
    if steps > MAX_STEPS {
        return Err(ApproachError::LongSpan);
    }
    let step = (end - start) / steps;
    let epochs: Vec<_> = (0..steps as usize).map(|k| start + k as f64 * step).chain([end]).collect();
    let (first, second) = (path(pair[0], &epochs)?, path(pair[1], &epochs)?);
    let gaps: Vec<_> = first.into_iter().zip(second).map(|(a, b)| relative(&[a, b])).collect();
    let distances: Vec<_> = gaps.iter().map(|gap| gap.position.norm()).collect();
    let longest = period(pair).map_or(usize::MAX, |period| ((period / step).ceil() as usize).saturating_add(1));
    let window = |ends: &[usize]| {
        let nearest = (ends[0]..=ends[1]).min_by(|&a, &b| distances[a].total_cmp(&distances[b])).unwrap_or(ends[0]);
        let parted = [distances[ends[0]], distances[ends[1]]];
        let (gap, ends) = (&gaps[nearest], [epochs[ends[0]], epochs[ends[1]]]);
        let time = time_to_nearest(gap, ends.map(|end| (end - epochs[nearest]).clamp(-step, step)));
        let miss = (gap.position + gap.velocity * time).norm();
        let least_miss = miss - 2.0 * STEP_ANGLE * STEP_ANGLE * distances[nearest];
        // Where both sets hold near the encounter already, as a conjunction message's do, they are not carried.
        let (anchor, epoch) = (epochs[nearest] + time, pair[0].epoch);
        let is_given = epoch == pair[1].epoch && (epoch - anchor).abs() < step / 10.0;
        Window {
            ends,
            anchor: if is_given { epoch } else { anchor }.clamp(ends[0], ends[1]),
            miss,
            least_miss,
            parted,
            is_given,
            step,
        }
    };
    let early_end = (gaps.len() < epochs.len()).then(|| epochs[gaps.len() - 1]);
    Ok(Windows { all: cuts(&distances, longest).windows(2).map(window).collect(), early_end })
}

#[cfg(test)]
mod tests {
    use super::cuts;

    #[test]
    fn a_span_is_cut_at_maxima_and_not_at_rounding() {
        assert_eq!(cuts(&[5.0, 1.0, 3.0, 4.0, 2.0, 6.0], 10), [0, 3, 5]);
        assert_eq!(cuts(&[1.0, 2.0, 1.0], 10), [0, 1, 2]);
        assert_eq!(cuts(&[1.0, 1.0 + 1e-9, 1.0, 1.0 + 1e-9, 1.0, 1.0, 1.0], 3), [0, 3, 6]);
    }
}
