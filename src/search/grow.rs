//! The orbit that most passes support.
//!
//! An orbit starts from a pass or a few, and takes on the others from the nearest in time outwards.
//! Where the number of revolutions to a pass is in doubt, several orbits go on side by side. If some
//! passes are left out, the search starts again with those first, in case the majority is there.

use super::link;
use super::passes::{Pass, passes};
use crate::Warning;
use crate::dynamics::Dynamics;
use crate::estimate::{Estimate, Estimator, IodError, Problem, Settings, Start, orbit_warning};
use crate::observe::Observer;
use crate::search::arc;
use crate::search::arc::RIVAL_COST;

/// A pass joins unless it adds more than this chi-squared a measurement. Real passes have biases of
/// several sigmas; another object's pass is off by hundreds.
const JOINING_COST: f64 = 36.0;
/// The most orbits that go on side by side, and how far in cost one may trail the best.
const BEAM: usize = 6;
const TRAILING: f64 = 30.0;
/// The most seeds that are fitted in each round, and that are grown in all.
const SEEDS_FITTED: usize = 16;
const SEEDS_GROWN: usize = 5;
/// The longest seed, s.
const SEED_SPAN: f64 = 30.0 * 3600.0;
const JOINING: Settings = Settings { budget: 25, ..Settings::ROUGH };

/// An orbit, and which passes it explains.
#[derive(Clone)]
struct Hypothesis {
    estimate: Estimate,
    joined: Vec<bool>,
}

impl Hypothesis {
    /// By how much the sigmas seem to be too small, squared.
    fn scale(&self) -> f64 {
        (self.estimate.cost() / (self.estimate.freedom() + 2.0)).clamp(1.0, 100.0)
    }
}

pub(crate) struct Grower<'a, D, O> {
    estimator: &'a Estimator<'a, D, O>,
    passes: Vec<Pass>,
}

impl<'a, D: Dynamics, O: Observer> Grower<'a, D, O> {
    pub fn new(estimator: &'a Estimator<'a, D, O>, tracks: &[usize]) -> Self {
        Self { estimator, passes: passes(&estimator.all, tracks) }
    }

    fn sample(&self, passes: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut sample: Vec<_> = passes.into_iter().flat_map(|p| self.passes[p].sample.iter().copied()).collect();
        sample.sort_unstable();
        sample
    }

    fn rows(&self, observations: &[usize]) -> usize {
        observations.iter().map(|&k| self.estimator.all.rows_of(k).len()).sum()
    }

    fn split(&self, hypothesis: &Hypothesis) -> (Vec<usize>, Vec<usize>) {
        (0..self.passes.len()).partition(|&p| hypothesis.joined[p])
    }

    /// Lower is better: the cost, with each measurement that is left out counted as a bad one.
    fn score(&self, hypothesis: &Hypothesis) -> f64 {
        hypothesis.estimate.cost()
            + JOINING_COST * hypothesis.scale() * self.rows(&self.sample(self.split(hypothesis).1)) as f64
    }

    /// The share of the data that an orbit explains, by measurements and by passes alike.
    fn support(&self, hypothesis: &Hypothesis) -> f64 {
        let joined = self.split(hypothesis).0;
        let rows = self.rows(&self.sample(joined.iter().copied())) as f64
            / self.rows(&self.sample(0..self.passes.len())) as f64;
        (rows + joined.len() as f64 / self.passes.len() as f64) / 2.0
    }

    /// The best orbit, fitted to every member of its passes, and a warning if another does as well.
    pub fn best(&self, head_starts: Vec<Estimate>) -> Result<(Estimate, Option<Warning>), IodError> {
        let mut found: Vec<Hypothesis> = Vec::new();
        for estimate in head_starts {
            let joined = self
                .passes
                .iter()
                .map(|pass| pass.sample.iter().any(|k| estimate.used.binary_search(k).is_ok()))
                .collect::<Vec<_>>();
            let used = self.sample((0..joined.len()).filter(|&p| joined[p]));
            let estimate =
                if used == estimate.used { Ok(estimate) } else { self.estimator.fit(used, &estimate.start(), JOINING) };
            found.extend(
                estimate
                    .ok()
                    .filter(|estimate| estimate.cost() < 4.0 * (estimate.freedom() + 5.0))
                    .map(|estimate| Hypothesis { estimate, joined }),
            );
        }
        let (mut tried, mut error) = (Vec::new(), IodError::NoOrbit);
        for _ in 0..SEEDS_GROWN {
            self.rank(&mut found);
            let left_out = found.first().map_or_else(|| (0..self.passes.len()).collect(), |best| self.split(best).1);
            if left_out.is_empty() {
                break;
            }
            // With a clear majority, all that is in doubt is whether a pass that joined early kept others out.
            let is_clear = found.first().is_some_and(|best| self.support(best) > 0.7);
            let wanted = if is_clear { self.split(&found[0]).0 } else { left_out.clone() };
            match self.seed(&wanted, if is_clear { &[] } else { &tried }) {
                Ok((window, beam)) => {
                    let first = if found.is_empty() { &[][..] } else { &left_out };
                    found.extend(self.grow(beam, &window, first, is_clear));
                    tried.push(window);
                }
                Err(cause) => {
                    error = cause;
                    break;
                }
            }
            if is_clear {
                break;
            }
        }
        self.rank(&mut found);
        let best = found.first().ok_or(error)?;
        let is_rival = |other: &&Hypothesis| {
            let is_level =
                other.joined == best.joined && other.estimate.cost() < best.estimate.cost() + RIVAL_COST * best.scale();
            is_level
                && other.estimate.epoch == best.estimate.epoch
                && best.estimate.minimum.sigmas_to(&other.estimate.minimum.state) > 10.0 * best.scale().sqrt()
        };
        let rival = found[1..]
            .iter()
            .find(is_rival)
            .map(|rival| arc::rival_warning(&best.estimate.minimum.state, &rival.estimate.minimum.state));
        let mut members: Vec<_> =
            self.split(best).0.into_iter().flat_map(|p| self.passes[p].members.iter().copied()).collect();
        members.sort_unstable();
        Ok((self.estimator.fit(members, &best.estimate.start(), Settings::FINE)?, rival))
    }

    fn rank(&self, hypotheses: &mut [Hypothesis]) {
        hypotheses.sort_by(|a, b| {
            self.support(b).total_cmp(&self.support(a)).then(a.estimate.cost().total_cmp(&b.estimate.cost()))
        });
    }

    /// Groups of passes that may fix an orbit by themselves: first whole tracks and single passes,
    /// and then the shortest runs of neighbours.
    fn windows(&self) -> [Vec<Vec<usize>>; 2] {
        let (count, passes) = (self.passes.len(), &self.passes);
        let span =
            |window: &[usize]| window.iter().map(|&p| passes[p].end - passes[window[0]].start).fold(0.0, f64::max);
        let rows = |window: &[usize]| self.rows(&self.sample(window.iter().copied()));
        let mut by_track: Vec<_> = (0..count).collect();
        by_track.sort_by_key(|&p| passes[p].track);
        let tracks = by_track
            .chunk_by(|&a, &b| passes[a].track == passes[b].track)
            .filter(|track| track.len() > 1 && span(track) < SEED_SPAN / 4.0);
        let mut own: Vec<_> = tracks
            .map(<[usize]>::to_vec)
            .chain((0..count).map(|p| vec![p]))
            .filter(|window| rows(window) >= 6)
            .collect();
        own.sort_by(|a, b| (span(b) * rows(b) as f64).total_cmp(&(span(a) * rows(a) as f64)));

        let from = |first: usize| {
            (first + 2..=count.min(first + 6))
                .map(|end| (first..end).collect::<Vec<_>>())
                .find(|window| rows(window) >= 8.min(self.estimator.all.rows()))
        };
        let mut runs: Vec<_> =
            (0..count).filter_map(from).filter(|window| span(window) < SEED_SPAN || window.len() == count).collect();
        runs.sort_by(|a, b| span(a).total_cmp(&span(b)));
        [own, runs]
    }

    /// The best-determined untried window among the wanted passes, with its orbits.
    fn seed(&self, wanted: &[usize], tried: &[Vec<usize>]) -> Result<(Vec<usize>, Vec<Hypothesis>), IodError> {
        let (mut best, mut error) = (None::<(f64, Vec<usize>, Vec<Hypothesis>)>, IodError::NoOrbit);
        for windows in self.windows() {
            let is_open =
                |window: &Vec<usize>| !tried.contains(window) && window.iter().all(|p| wanted.binary_search(p).is_ok());
            for window in windows.into_iter().filter(is_open).take(SEEDS_FITTED) {
                let Ok(beam) = self.orbits_of(&window).map_err(|cause| error = cause) else { continue };
                let doubt = self.doubt(&beam[0]);
                if best.as_ref().is_none_or(|(least, ..)| doubt < *least) {
                    best = Some((doubt, window, beam));
                }
                if doubt < 1e-3 {
                    break;
                }
            }
            if best.as_ref().is_some_and(|(doubt, ..)| *doubt < 0.02) {
                break;
            }
        }
        best.map(|(_, window, beam)| (window, beam)).ok_or(error)
    }

    /// The relative sigma of the orbit's energy, made larger for a poor fit or an impossible orbit.
    fn doubt(&self, seed: &Hypothesis) -> f64 {
        let minimum = &seed.estimate.minimum;
        let energy =
            crate::astro::State::from(crate::estimate::Dual::variables(minimum.state.to_array())).inverse_axis();
        let sigma = minimum
            .linear
            .covariance_root()
            .map_or(1e3, |root| (nalgebra::RowVector6::from(energy.gradient()) * root.fixed_rows::<6>(0)).norm());
        let misfit = (seed.estimate.cost() / (seed.estimate.freedom() + 2.0) / 9.0).max(1.0);
        (sigma / energy.value().abs() + (misfit - 1.0) * 1e-2) + f64::from(orbit_warning(&minimum.state).is_some())
    }

    /// The orbits that fit a window about as well as its best one, which comes first.
    fn orbits_of(&self, window: &[usize]) -> Result<Vec<Hypothesis>, IodError> {
        let (used, epoch) = (self.sample(window.iter().copied()), self.passes[window[0]].start);
        let problem = self.estimator.problem(&used, epoch);
        problem.require_enough()?;
        let minima = arc::contenders(arc::minima(&problem, &problem.thinned(12), false)?, true);
        let joined: Vec<_> = (0..self.passes.len()).map(|p| window.contains(&p)).collect();
        let fits = minima.iter().take(BEAM).filter_map(|minimum| {
            self.estimator.fit(used.clone(), &self.estimator.start(minimum.state, epoch), JOINING).ok()
        });
        Some(fits.map(|estimate| Hypothesis { estimate, joined: joined.clone() }).collect::<Vec<_>>())
            .filter(|beam| !beam.is_empty())
            .ok_or(IodError::NoOrbit)
    }

    /// Tries every other pass, those in `first` before the rest. With `only_if_first`, gives up
    /// when none of those joins.
    fn grow(&self, mut beam: Vec<Hypothesis>, seed: &[usize], first: &[usize], only_if_first: bool) -> Vec<Hypothesis> {
        let (start, end) = (self.passes[seed[0]].start, self.passes[seed[seed.len() - 1]].end);
        let distance = |p: usize| (self.passes[p].start - end).max(start - self.passes[p].end).max(0.0);
        let mut waiting: Vec<_> = (0..self.passes.len()).filter(|p| !seed.contains(p)).collect();
        waiting.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        // One urgent pass is enough to lead the orbit towards the others.
        if let Some(position) = waiting.iter().position(|p| first.contains(p)) {
            waiting[..=position].rotate_right(1);
        }
        let (mut waiting, mut batch, mut reached) = (waiting.as_slice(), 1, end - start);
        while let Some(&next) = waiting.first() {
            // Once one orbit stands, passes come in doubling batches, out to twice its arc.
            let count = waiting.iter().take(batch).take_while(|&&p| distance(p) <= 2.0 * reached).count();
            if let ([only], 2..) = (beam.as_slice(), count) {
                match self.join(only, &waiting[..count], &only.estimate.start()) {
                    Some(grown) => {
                        (beam, reached, waiting, batch) =
                            (vec![grown], reached.max(distance(waiting[count - 1])), &waiting[count..], 2 * count)
                    }
                    None => batch = 1,
                }
                continue;
            }
            beam = self.pruned(beam.iter().flat_map(|parent| self.children(parent, next)).collect());
            if beam[0].joined[next] {
                (reached, batch) = (reached.max(distance(next)), 4);
            } else if only_if_first && first.contains(&next) {
                return Vec::new();
            }
            waiting = &waiting[1..];
        }
        beam
    }

    fn pruned(&self, mut beam: Vec<Hypothesis>) -> Vec<Hypothesis> {
        beam.sort_by(|a, b| self.score(a).total_cmp(&self.score(b)));
        let (ceiling, mut kept) = (self.score(&beam[0]) + TRAILING * beam[0].scale(), Vec::<Hypothesis>::new());
        for hypothesis in beam.into_iter().take_while(|hypothesis| self.score(hypothesis) <= ceiling) {
            let is_same = |other: &Hypothesis| {
                other.joined == hypothesis.joined
                    && other.estimate.minimum.sigmas_to(&hypothesis.estimate.minimum.state) < 10.0
            };
            if kept.len() < BEAM && !kept.iter().any(is_same) {
                kept.push(hypothesis);
            }
        }
        kept
    }

    /// The orbits that also explain a pass; or, if there is none, the parent.
    fn children(&self, parent: &Hypothesis, pass: usize) -> Vec<Hypothesis> {
        let (estimate, problem) =
            (&parent.estimate, self.estimator.problem(&self.passes[pass].sample, self.passes[pass].start));
        let near = |problem: Problem<D, O>| link::nearby(&estimate.minimum, estimate.epoch, &problem);
        let starts = self.estimator.with_extras(&problem, &estimate.extras, near).map_or_else(
            || {
                let known = self.estimator.problem(&estimate.used, estimate.epoch).thinned(16);
                let links = link::across_revolutions(&known, &estimate.minimum.state, &problem.thinned(4));
                // The J2 theory's own error is in these costs, so the cut is generous.
                let ceiling = links.first().map_or(0.0, |(_, least)| 3.0 * least + 100.0);
                links.into_iter().take(BEAM).filter(|&(_, cost)| cost < ceiling).map(|(state, _)| state).collect()
            },
            |state| vec![state],
        );
        let children: Vec<_> = starts
            .into_iter()
            .filter_map(|state| self.join(parent, &[pass], &Start { state, ..estimate.start() }))
            .collect();
        if children.is_empty() { vec![parent.clone()] } else { children }
    }

    fn join(&self, parent: &Hypothesis, passes: &[usize], start: &Start) -> Option<Hypothesis> {
        let mut joined = parent.joined.clone();
        passes.iter().for_each(|&p| joined[p] = true);
        let estimate =
            self.estimator.fit(self.sample((0..joined.len()).filter(|&p| joined[p])), start, JOINING).ok()?;
        // In a batch, one foreign pass must not hide among good ones.
        let rows = passes.iter().map(|&p| self.rows(&self.passes[p].sample));
        let allowed = JOINING_COST * parent.scale() * rows.clone().max()? as f64
            + 2.0 * parent.scale() * rows.sum::<usize>() as f64;
        (estimate.cost() - parent.estimate.cost() < allowed && orbit_warning(&estimate.minimum.state).is_none())
            .then_some(Hypothesis { estimate, joined })
    }
}
