//! One encounter of two sets, and its probability.

use nalgebra::Matrix6;

use super::branch::{Branches, branches};
use super::cells::Cells;
use super::entries::Flyby;
use super::error::ApproachError;
use super::flight::{Flight, Pair, Point};
use super::flux::{Drawn, entry};
use super::likeliest::Node;
use super::orbiter::Hypothesis;
use super::windows::{Window, relative};
use crate::astro::State;
use crate::estimate::as_vector;
use crate::observe::Noise;
use crate::sorting::Sorting;

/// Draws come in batches of this size, and the sampling error is trusted after two.
const BATCH: usize = 500;
/// Plain Monte Carlo is tried too where the flux leaves a greater relative error than this, and the probability is large
/// enough for so many hits.
const PLAIN: (f64, f64) = (0.02, 100.0);
/// A draw is tested against so many earlier encounters on average, or with a chance of this multiple of the share that
/// has entered in them.
const TESTED: (f64, f64) = (3.0, 4.0);
/// A doubtful flux may have heavy tails, and so stands only if its error is so many times less than the plain one.
const MARGIN: f64 = 3.0;

/// A mean of random draws.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    count: f64,
    sum: f64,
    squares: f64,
    /// The draws that could not be solved.
    unsolved: f64,
}

impl Tally {
    /// Draws until the relative error is below `precision`, or at most so often. A draw of `None` is unsolved.
    fn of(precision: f64, most: usize, mut draw: impl FnMut() -> Option<f64>) -> Self {
        let mut tally = Self::default();
        for batch in 0..most.div_ceil(BATCH) {
            if batch >= 2 && tally.sum > 0.0 && tally.sigma() <= precision * tally.mean() {
                break;
            }
            for _ in 0..BATCH {
                tally.count += 1.0;
                match draw().filter(|value| value.is_finite()) {
                    Some(value) => (tally.sum, tally.squares) = (tally.sum + value, tally.squares + value * value),
                    None => tally.unsolved += 1.0,
                }
            }
        }
        tally
    }

    pub fn mean(&self) -> f64 {
        self.sum.max(0.0) / self.count.max(1.0)
    }

    pub fn sigma(&self) -> f64 {
        ((self.squares - self.sum * self.mean()).max(0.0)).sqrt() / self.count.max(1.0)
    }

    pub fn unsolved_share(&self) -> f64 {
        self.unsolved / self.count.max(1.0)
    }
}

pub(super) struct Scene<'a> {
    pub window: Window,
    pub flights: [Flight<'a>; 2],
    pub branches: Branches,
    radius: f64,
    /// The times at which a collision is possible, in order.
    spans: Vec<[f64; 2]>,
}

impl<'a> Scene<'a> {
    pub fn new(pair: [&Hypothesis<'a>; 2], window: Window, radius: f64) -> Result<Self, ApproachError> {
        let flights = [Flight::new(pair[0], &window)?, Flight::new(pair[1], &window)?];
        let ends = window.ends.map(|end| end - window.anchor);
        let branches = branches(&flights, radius, ends, window.step);
        let mut spans: Vec<_> =
            branches.all.iter().filter_map(|own| Some([own.nodes.first()?.time, own.nodes.last()?.time])).collect();
        spans.extend(branches.is_singular.then_some(ends));
        spans.order_by_number(|span| span[0]);
        spans.dedup_by(|later, earlier| {
            let overlaps = later[0] <= earlier[1];
            earlier[1] = if overlaps { earlier[1].max(later[1]) } else { earlier[1] };
            overlaps
        });
        Ok(Self { window, flights, branches, radius, spans })
    }

    pub fn ends(&self) -> [f64; 2] {
        self.window.ends.map(|end| end - self.window.anchor)
    }

    pub fn nodes(&self) -> impl Iterator<Item = (&Node, [usize; 2])> {
        self.branches.all.iter().flat_map(|branch| branch.nodes.iter().map(|node| (node, branch.balls)))
    }

    pub fn cells(&self) -> Option<Cells<'_>> {
        (!self.branches.is_singular).then(|| Cells::new(&self.flights, &self.branches.all, self.radius))?
    }

    pub fn nominal(&self, time: f64) -> Option<[State; 2]> {
        let [first, second] = self.flights.each_ref().map(|flight| flight.moved(&flight.spread.nominal(), time));
        Some([first?, second?])
    }

    /// When the nominal orbits are nearest, and whether that is a minimum of their distance.
    pub fn closest(&self) -> Option<(f64, bool)> {
        let gap = |time| self.nominal(time).map(|states| relative(&states));
        let is_closing = |time| gap(time).map(|gap| gap.position.dot(&gap.velocity) < 0.0);
        let [from, to] = self.ends();
        let (mut early, mut late) = (from.max(-self.window.step), to.min(self.window.step));
        if !is_closing(early)? || is_closing(late)? {
            return Some((if gap(early)?.position.norm() <= gap(late)?.position.norm() { early } else { late }, false));
        }
        for _ in 0..48 {
            let middle = (early + late) / 2.0;
            *(if is_closing(middle)? { &mut early } else { &mut late }) = middle;
        }
        Some((late, true))
    }

    /// The covariance of each state about the nominal one, to first order within each ball.
    pub fn covariances(&self, nominal: &[State; 2], time: f64) -> [Matrix6<f64>; 2] {
        [0, 1].map(|k| {
            let of_ball = |(ball, weight): (usize, &f64)| {
                let (centre, slopes) = self.flights[k].linearised(ball, &[0.0; 12], time)?;
                let offset = as_vector(&centre) - as_vector(&nominal[k]);
                Some((slopes * slopes.transpose() + offset * offset.transpose()) * *weight)
            };
            self.flights[k].spread.weights().iter().enumerate().filter_map(of_ball).sum()
        })
    }

    /// Whether two orbits enter the sphere, before an entry at some time if that is given.
    fn enters(&self, balls: [usize; 2], orbits: [State; 2], before: Option<f64>) -> bool {
        let flyby = Flyby { pair: Pair { flights: &self.flights, balls }, orbits, radius: self.radius };
        let last = before.unwrap_or(f64::INFINITY);
        let spans = self.spans.iter().filter(|span| span[0] < last);
        spans.rev().any(|&[from, to]| flyby.enters([from, to.min(last)], self.window.step, last <= to))
    }

    fn has_entry(&self, balls: [usize; 2], point: &Point) -> bool {
        let pair = Pair { flights: &self.flights, balls };
        !self.spans.is_empty() && pair.orbits(point).is_some_and(|orbits| self.enters(balls, orbits, None))
    }

    /// The probability of an entry here, and of none in the `earlier` encounters.
    pub fn probability(
        &self,
        cells: Option<&Cells>,
        earlier: &[Self],
        sampling: (f64, usize),
        noise: &mut Noise,
    ) -> Tally {
        let (precision, most) = sampling;
        let is_new = |balls, point: &Point| !earlier.iter().rev().any(|scene| scene.has_entry(balls, point));
        // Where few draws have entered before, only some are tested for it, and each of those stands for the others.
        let (mut tests, mut repeats) = (3.0, 1.0);
        let mut novelty = |balls, point: &Point, uniform: f64| {
            let chance = (TESTED.0 / earlier.len() as f64).max(TESTED.1 * repeats / tests).min(1.0);
            let is_repeat = uniform < chance && !is_new(balls, point);
            (tests, repeats) = (tests + f64::from(uniform < chance), repeats + f64::from(is_repeat));
            1.0 - f64::from(is_repeat) / chance
        };
        let by_flux = cells.map(|cells| {
            Tally::of(precision, most, || {
                let aim = cells.draw(noise)?;
                match entry(Pair { flights: &self.flights, balls: aim.balls }, &aim, self.radius, noise) {
                    Drawn::Entry(entry) => {
                        let (point, orbits, flux) = *entry;
                        let is_first = !self.enters(aim.balls, orbits, Some(aim.time));
                        Some(if is_first {
                            flux * aim.weight * novelty(aim.balls, &point, noise.uniform())
                        } else {
                            0.0
                        })
                    }
                    Drawn::Nothing => Some(0.0),
                    Drawn::Unsolved => None,
                }
            })
        });
        let is_doubtful = |own: &Tally| own.sigma() > PLAIN.0 * own.mean() || own.unsolved_share() > PLAIN.0;
        let wants_plain = match &by_flux {
            Some(own) => (is_doubtful(own) || self.branches.is_partial) && own.mean() * most as f64 > PLAIN.1,
            None => self.branches.is_singular,
        };
        if !wants_plain {
            return by_flux.unwrap_or_default();
        }
        let plain = Tally::of(precision, most, || {
            let pair = Pair::drawn(&self.flights, noise);
            let point = pair.draw(noise);
            Some(f64::from(self.has_entry(pair.balls, &point) && is_new(pair.balls, &point)))
        });
        let is_whole = |own: &Tally| own.unsolved_share() <= PLAIN.0 && !self.branches.is_partial;
        by_flux.filter(|own| is_whole(own) && MARGIN * own.sigma() < plain.sigma()).unwrap_or(plain)
    }

    /// By how many sigmas the stand-in misplaces the likeliest collision, other than along the relative motion.
    pub fn stand_in_error(&self) -> Option<f64> {
        let (node, balls) = self.nodes().min_by(|a, b| a.0.point.norm().total_cmp(&b.0.point.norm()))?;
        let pair = Pair { flights: &self.flights, balls };
        let orbits = pair.sheets(&node.point)?.orbits(&node.point);
        let [first, second] = [0, 1].map(|k| self.flights[k].exactly(&orbits[k], node.time));
        let error = relative(&[first?, second?]).position - pair.gap(&orbits, node.time)?.position;
        let (whitened, ahead) = (node.gain * error, (node.gain * node.velocity).try_normalize(0.0).unwrap_or_default());
        // An error that is small beside the sphere does not matter, however sharp the sets are.
        Some((whitened - ahead * ahead.dot(&whitened)).norm().min(10.0 * error.norm() / self.radius))
    }
}
