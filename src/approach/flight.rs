//! Any orbit of two sets, at any time of one encounter. Times count in seconds from its anchor.
//!
//! Each set is carried to the anchor once. From there its orbits move by the stand-in, plus what one integration shows
//! that to lack on the nominal orbit.

use nalgebra::{SMatrix, SVector};

use super::error::ApproachError;
use super::orbiter::Hypothesis;
use super::windows::{Window, relative};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{AnyDynamics, Dynamics, StandIn, body_of};
use crate::estimate::as_vector;
use crate::observe::Noise;
use crate::set::{Gaussians, Sheet, Spread};

/// The unit Gaussians of both sets.
pub(super) type Point = SVector<f64, 24>;
/// The partials of a state by one set's.
pub(super) type Slopes = SMatrix<f64, 6, 12>;

/// The step of a difference, in sigmas. A sigma of a centimetre still stands far above rounding.
pub(super) const DIFFERENCE: f64 = 1e-3;

/// The cubic through two states, at a share of the time between them.
fn hermite([a, b]: [&State; 2], length: f64, s: f64) -> State {
    let chord = (b.position - a.position) / length;
    let (square, cube) = (chord * 3.0 - a.velocity * 2.0 - b.velocity, a.velocity + b.velocity - chord * 2.0);
    State {
        position: a.position + (a.velocity + (square + cube * s) * s) * (s * length),
        velocity: a.velocity + (square * 2.0 + cube * (3.0 * s)) * s,
    }
}

/// Times from one to another, both included, that are at most `step` apart.
pub(super) fn grid([from, to]: [f64; 2], step: f64) -> impl Iterator<Item = f64> {
    let steps = ((to - from) / step).ceil();
    (0..steps as usize).map(move |k| from + (to - from) * k as f64 / steps).chain([to])
}

/// One set through one encounter.
pub(super) struct Flight<'a> {
    pub spread: Box<dyn Spread>,
    pub warnings: Vec<Warning>,
    dynamics: AnyDynamics<'a>,
    anchor: Epoch,
    /// `None` for an orbit that no stand-in follows.
    stand_in: Option<StandIn>,
    /// What the stand-in lacks at some times.
    corrections: Vec<(f64, State)>,
}

impl<'a> Flight<'a> {
    pub fn new(orbit: &Hypothesis<'a>, window: &Window) -> Result<Self, ApproachError> {
        let (dynamics, anchor) = (orbit.dynamics, window.anchor);
        let (spread, warnings) = orbit.at(anchor)?;
        let nominal = spread.nominal();
        let is_followed = dynamics.orbits_earth() && StandIn::follows(&dynamics, &nominal, anchor);
        let stand_in = (is_followed && dynamics.burns().is_empty()).then(|| StandIn::of(&dynamics, anchor));
        let mut corrections = Vec::new();
        if let Some(stand_in) = stand_in {
            let [from, to] = window.ends.map(|end| end - anchor);
            let times = grid([from, 0.0], window.step / 2.0).chain(grid([0.0, to], window.step / 2.0).skip(1));
            corrections = times.map(|time| (time, State::default())).collect();
            let epochs: Vec<_> = corrections.iter().map(|own| anchor + own.0).collect();
            dynamics.trajectory(&nominal, anchor, &epochs, &mut |k, state| corrections[k].1 = *state)?;
            stand_in.trajectory(&nominal, anchor, &epochs, &mut |k, state| corrections[k].1.add_scaled(state, -1.0))?;
        }
        Ok(Self { spread, warnings, dynamics, anchor, stand_in, corrections })
    }

    pub fn has_centre(&self) -> bool {
        body_of(&self.dynamics).is_some()
    }

    pub fn has_spread(&self) -> bool {
        self.linearised(0, &[0.0; 12], 0.0).is_none_or(|(_, slopes)| slopes.amax() > 0.0)
    }

    /// Where the dynamics themselves take an orbit that is given at the anchor.
    pub fn exactly(&self, orbit: &State, time: f64) -> Option<State> {
        self.dynamics.propagate(orbit, self.anchor, self.anchor + time).ok().filter(State::is_finite)
    }

    /// The same, quickly.
    pub fn moved(&self, orbit: &State, time: f64) -> Option<State> {
        let Some(stand_in) = self.stand_in else { return self.exactly(orbit, time) };
        let mut state = stand_in.propagate(orbit, self.anchor, self.anchor + time).ok()?;
        let later = self.corrections.partition_point(|own| own.0 < time).min(self.corrections.len() - 1).max(1);
        let ((from, before), (to, after)) = (&self.corrections[later - 1], self.corrections.get(later)?);
        state.add_scaled(&hermite([before, after], to - from, (time - from) / (to - from)), 1.0);
        Some(state).filter(State::is_finite)
    }

    /// The state at a point of a ball, and its partials.
    pub fn linearised(&self, ball: usize, point: &Gaussians, time: f64) -> Option<(State, Slopes)> {
        let sheet = self.spread.sheet(ball, point)?;
        let mut slopes = Slopes::zeros();
        for v in 0..self.spread.variables() {
            let shifted = |by: f64| {
                let mut point = *point;
                point[v] += by;
                self.moved(&(sheet.state)(&point), time).map(|state| as_vector(&state))
            };
            slopes.set_column(v, &((shifted(DIFFERENCE)? - shifted(-DIFFERENCE)?) / (2.0 * DIFFERENCE)));
        }
        Some((self.moved(&(sheet.state)(point), time)?, slopes))
    }
}

/// The part of a point that belongs to one of the sets.
pub(super) fn half(point: &Point, object: usize) -> Gaussians {
    std::array::from_fn(|v| point[12 * object + v])
}

/// One ball of each set.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub flights: &'a [Flight<'a>; 2],
    pub balls: [usize; 2],
}

/// The patches of both sets about a point.
pub(super) struct Sheets<'a>([Sheet<'a>; 2]);

impl Sheets<'_> {
    /// Both orbits at the anchor.
    pub fn orbits(&self, point: &Point) -> [State; 2] {
        [0, 1].map(|k| (self.0[k].state)(&half(point, k)))
    }

    pub fn are_possible(&self) -> bool {
        self.0.iter().all(|sheet| sheet.is_possible)
    }
}

impl<'a> Pair<'a> {
    /// Every ball of one set with every ball of the other.
    pub fn all(flights: &'a [Flight<'a>; 2]) -> impl Iterator<Item = Self> {
        let [first, second] = [0, 1].map(|k| flights[k].spread.weights().len());
        (0..first * second).map(move |k| Self { flights, balls: [k / second, k % second] })
    }

    pub fn weight(&self) -> f64 {
        (0..2).map(|k| self.flights[k].spread.weights()[self.balls[k]]).product()
    }

    pub fn sheets(&self, near: &Point) -> Option<Sheets<'a>> {
        let sheet = |k: usize| self.flights[k].spread.sheet(self.balls[k], &half(near, k));
        Some(Sheets([sheet(0)?, sheet(1)?]))
    }

    /// Both orbits at the anchor; `None` if one is impossible.
    pub fn orbits(&self, point: &Point) -> Option<[State; 2]> {
        self.sheets(point).filter(Sheets::are_possible).map(|sheets| sheets.orbits(point))
    }

    /// The relative state of two orbits that are given at the anchor.
    pub fn gap(&self, orbits: &[State; 2], time: f64) -> Option<State> {
        Some(relative(&[self.flights[0].moved(&orbits[0], time)?, self.flights[1].moved(&orbits[1], time)?]))
    }

    /// A random point.
    pub fn draw(&self, noise: &mut Noise) -> Point {
        let counts = [0, 1].map(|k| self.flights[k].spread.variables());
        Point::from_fn(|v, _| if v % 12 < counts[v / 12] { noise.gaussian() } else { 0.0 })
    }

    /// A random ball of each set.
    pub fn drawn(flights: &'a [Flight<'a>; 2], noise: &mut Noise) -> Self {
        let balls = [0, 1].map(|k| {
            let (weights, mut left) = (flights[k].spread.weights(), noise.uniform());
            let is_passed = |weight: &&f64| {
                left -= **weight;
                left >= 0.0
            };
            weights.iter().take_while(is_passed).count().min(weights.len() - 1)
        });
        Self { flights, balls }
    }
}
