//! Orbit sets from radar tracklets of a few seconds, minutes apart.
//!
//! Each of the three algorithms is a choice of six regressed measurements for the driver, and of
//! further ones that prune its domains.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::solver::Solver;
use super::{Iod, IodOptions, Smoothing, Solution};
use crate::Warning;
use crate::astro::State;
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::{IodError, Minimum, Problem, unallowed};
use crate::observe::{AnyTrack, Observation, Observer, Originals, Quantity, Regression, Track};
use crate::search::{Reach, Scope, Whole, arc};
use crate::set::{Driver, Pruner, Reduction, direction_rows, row_of};
use crate::sorting::Sorting;
use crate::split::{Quality, Splitter};
use crate::taylor::{Shape, Supported, Taylor};

/// Which measurements span the set of a pair of tracklets.
///
/// A tracklet is a radar track of a few seconds; the two are minutes apart. The algorithms are numbered as in the
/// [paper](crate::study::Paper::Tracklets) on LeoLabs' radars. To *contract* the box of six measurements is to shrink
/// it about the orbits that agree with the others, and to *prune* it is to drop the domains that hold none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrackletMethod {
    /// Algorithm 1. Directions and ranges at both ends of one tracklet span a search box, which is
    /// contracted and pruned to the orbits that agree with the other ranges and rates. One tracklet
    /// is enough.
    RangeOnly,
    /// Algorithm 2. The direction, range and rate of one tracklet, and the range and rate of the
    /// other. Where those do not fix the direction of motion, as on a pass that heads straight for the
    /// radar, the set is that of Algorithm 1, with a warning.
    OneAngles,
    /// Algorithm 3. Directions and ranges of both tracklets, as in Lambert's problem, contracted
    /// and pruned by the two rates.
    BothAngles,
}

/// The rows in the problem of the measurements at one regressed instant.
#[derive(Clone, Copy)]
struct Rows {
    direction: Option<[usize; 2]>,
    range: usize,
    rate: usize,
}

/// The rows that span the set, and the rows that prune it.
fn plan(method: TrackletMethod, tracklets: &[[Rows; 3]]) -> Result<([usize; 6], Vec<usize>), IodError> {
    let with_angles = tracklets.iter().position(|rows| rows.iter().all(|r| r.direction.is_some()));
    let seen = with_angles.ok_or(IodError::Needs("directions on a tracklet"))?;
    let ([first, middle, last], other) = (tracklets[seen], tracklets.get(1 - seen).map(|rows| rows[1]));
    let positions = |from: Rows, to: Rows| {
        let ([a, b], [c, d]) =
            from.direction.zip(to.direction).ok_or(IodError::Needs("directions on both tracklets"))?;
        Ok::<_, IodError>([a, b, from.range, c, d, to.range])
    };
    if method == TrackletMethod::RangeOnly {
        let own = [first.rate, middle.range, last.rate];
        return Ok((
            positions(first, last)?,
            own.into_iter().chain(other.iter().flat_map(|rows| [rows.range, rows.rate])).collect(),
        ));
    }
    let other = other.ok_or(IodError::Needs("two tracklets"))?;
    if method == TrackletMethod::BothAngles {
        return Ok((positions(middle, other)?, vec![middle.rate, other.rate]));
    }
    let [a, b, range, ..] = positions(middle, middle)?;
    Ok(([a, b, range, middle.rate, other.range, other.rate], Vec::new()))
}

impl<D: Dynamics, S: Splitter, const ORDER: usize> Iod<D, S, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// The orbit set of one or two tracklets, by one of the three algorithms.
    ///
    /// Each tracklet is regressed, with the settings of [`Smoothing::Polynomial`] if that is
    /// chosen. Directions come from the first tracklet that has them.
    ///
    /// # Errors
    /// [`IodError::Needs`] unless there are the tracklets and directions that the method takes, each tracklet with a
    /// range and a rate at three instants. [`IodError::Inconsistent`] if pruning leaves no orbit. Otherwise as
    /// [`solve`](Self::solve), with no admissible region to fall back on.
    pub fn solve_tracklets<O: Observer + Clone>(
        &self,
        method: TrackletMethod,
        tracklets: &[Track<O>],
    ) -> Result<Solution<ORDER>, IodError> {
        self.solver().solve_tracklets(method, &Originals::of(tracklets).erased())
    }
}

impl<const ORDER: usize> Solver<'_, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    #[inline(never)]
    fn solve_tracklets(
        &self,
        method: TrackletMethod,
        tracklets: &[AnyTrack<Taylor<ORDER, 6>>],
    ) -> Result<Solution<ORDER>, IodError> {
        if !(1..=2).contains(&tracklets.len()) {
            return Err(IodError::Needs("one or two tracklets"));
        }
        let regression =
            if let Smoothing::Polynomial(chosen) = self.options.smoothing { chosen } else { Regression::default() };
        let mut ordered = self.weigher().tracks(tracklets)?.0.into_owned();
        ordered.order_by_key(Track::start);
        let mut regressed = Vec::new();
        for tracklet in &ordered {
            regressed.extend(three_instants(&regression.smooth_each(tracklet)?)?);
        }
        let raw = Track::join(&ordered);
        let standard = raw.standard();
        let all = Problem::of_track(self.dynamics.standard(), &standard)?;

        let problem = Problem::new(self.dynamics, all.epoch, &regressed);
        problem.validate()?;
        let rows = |k| {
            let row = |quantity| row_of(&problem, k, quantity).unwrap_or_default();
            Rows { direction: direction_rows(&problem, k), range: row(Quantity::Range), rate: row(Quantity::RangeRate) }
        };
        let tracklet_rows: Vec<_> = (0..ordered.len()).map(|t| [0, 1, 2].map(|k| rows(3 * t + k))).collect();
        let (spanning, pruning) = plan(method, &tracklet_rows)?;

        // Algorithms 1 and 2 use the directions of one tracklet only, so the other's get zero weight.
        let mut judge = all.clone();
        if method != TrackletMethod::BothAngles {
            let seen = problem.measurements().nth(spanning[0]).map_or(0, |(k, _)| k / 3);
            let span = regressed[3 * seen].epoch..=regressed[3 * seen + 2].epoch;
            for ((k, m), weight) in all.measurements().zip(&mut judge.weights) {
                *weight *= f64::from(!m.quantity.is_angle() || span.contains(&all.observations[k].epoch));
            }
        }
        let roots: Vec<_> = roots(&judge, self.options.guess)?.iter().map(|root| (root.state, judge.epoch)).collect();
        (!roots.is_empty()).then_some(()).ok_or(IodError::NoOrbit)?;
        let Whole { best, others, warnings: mut doubts, .. } =
            Whole::search(&judge, &roots, Scope { reach: Reach::Guesses, ..self.options.scope })?.audited(&judge);
        let expand = |spanning, pruning: &[usize]| {
            let driver = Driver::new(Reduction::of_rows(&problem, spanning), &best.state)?;
            let IodOptions { limits, measurement_axes, .. } = *self.options;
            let (set, covariance) = if pruning.is_empty() {
                (driver.orbit_set(&self.splitter, limits, !measurement_axes)?, driver.covariance())
            } else {
                Pruner::new(&problem, spanning, pruning).orbit_set(&driver, &best.state, &self.splitter, limits)?
            };
            Ok::<_, IodError>((driver, set, covariance))
        };
        let mut outcome = expand(spanning, &pruning);
        // Algorithm 2 folds where an orbit meets its mirror image. Algorithm 1 has no fold, and needs no more data.
        let quality = outcome.as_ref().map_or(Quality::Failed, |(_, set, _)| set.manifold().quality());
        if method == TrackletMethod::OneAngles && quality == Quality::Failed {
            let (spanning, pruning) = plan(TrackletMethod::RangeOnly, &tracklet_rows)?;
            if let Ok(unfolded) = expand(spanning, &pruning) {
                outcome = Ok(unfolded);
                doubts.push(Warning::RangeOnly);
            }
        }
        let (driver, set, covariance) = outcome?;
        doubts.extend(unallowed(&all.observations).into_iter().filter(|_| set.noise_root.is_none()));
        let warnings = self.warnings(&raw, &driver, &set, doubts);
        let solution = Solution { set, covariance, rms: best.rms(), rivals: Vec::new(), warnings };
        Ok(solution.spanning(regression.stretch()).with_rivals(judge, &others))
    }
}

/// The first, middle and last instants that have a range and a rate.
fn three_instants<O: Clone>(tracklet: &Track<O>) -> Result<[Observation<O>; 3], IodError> {
    let has_both = |o: &&Observation<O>| o.get(Quantity::Range).and(o.get(Quantity::RangeRate)).is_some();
    let usable: Vec<_> = tracklet.observations().iter().filter(has_both).collect();
    if usable.len() < 3 {
        return Err(IodError::Needs("ranges and range rates at three instants of each tracklet"));
    }
    Ok([0, usable.len() / 2, usable.len() - 1].map(|k| usable[k].clone()))
}

/// The least-squares orbits of the tracklets. Ranges and rates allow two, left and right of the line of sight, so the
/// search starts from velocities all round that line, and then from each orbit's mirror image.
fn roots(problem: &Problem, guess: Option<State>) -> Result<Vec<Minimum>, IodError> {
    let weighted = |k: &usize| problem.weights[problem.rows_of(*k)].iter().all(|&weight| weight > 0.0);
    let mut sightings =
        (0..problem.observations.len()).filter(weighted).filter_map(|k| problem.observations[k].sighting());
    let (first, last) = sightings.next().zip(sightings.next_back()).ok_or(IodError::NoDirections)?;
    let mut minima = Vec::new();
    for (state, epoch) in super::guess::lambert(&first, &last) {
        let relative: Vector3<f64> = state.velocity - first.origin.velocity;
        for turn in 0..4 {
            let rotation = nalgebra::Rotation3::new(first.direction * (TAU * f64::from(turn) / 4.0));
            let turned = State { velocity: first.origin.velocity + rotation * relative, ..state };
            arc::correct(
                problem,
                Kepler.propagate(&turned, epoch, problem.epoch).into_iter().chain(guess).collect(),
                &mut minima,
            );
        }
    }
    let mirrored = |minimum: &Minimum| {
        let state = Kepler.propagate(&minimum.state, problem.epoch, first.epoch).ok()?;
        let sideways = first.origin.position.cross(&state.position).try_normalize(0.0)?;
        let velocity = state.velocity - sideways * (2.0 * sideways.dot(&(state.velocity - first.origin.velocity)));
        Kepler.propagate(&State { velocity, ..state }, first.epoch, problem.epoch).ok()
    };
    arc::correct(problem, minima.iter().filter_map(mirrored).collect(), &mut minima);
    Ok(minima)
}
