//! Proposals from the search over rings (orbits without their phase), fitted to the lines of sight of all the passes,
//! to passes without directions, or to subsets of the passes.

use super::evidence::Evidence;
use super::global::{Effort, Global, Lead};
use super::guess::{self, Guess};
use super::passes::{PassSubset, in_pairs};
use super::proposal::{Batch, Origin, Proposal};
use super::ranging::Ranging;
use super::ring::{Precession, Ring};
use super::sample::Sample;
use super::scope::Scope;
use super::sights::{LINES, Sights};
use crate::estimate::{Score, spread};
use crate::observe::Sighting;

/// Most passes with directions that a ring is fitted to.
const SIGHTED_PASSES: usize = 40;
/// Effort for the lines of sight of all the passes.
const FULL: Effort = Effort { starts: 150, rounds: 4, rings: 16, loose_rings: 200, peaks: 6 };
/// Effort for passes without directions, to which a ring costs ten times as much to fit.
const BLIND: Effort = Effort { starts: 80, rounds: 4, rings: 8, loose_rings: 32, peaks: 4 };
/// Effort for each subset of the passes.
const PART: Effort = Effort { starts: 60, rounds: 1, rings: 8, loose_rings: 8, ..FULL };
/// Effort when the seeds are known to be near the orbit: no random starts.
const NEAR: Effort = Effort { starts: 0, rounds: 0, rings: 2, loose_rings: 2, peaks: 4 };
/// Fraction of all measurements that the orbit of a subset is credited with, if other passes may yet join it.
const GROWN_SHARE: f64 = 0.75;

/// What the searches over rings share for one sample of observations.
pub(super) struct Rings<'a> {
    sample: &'a Sample<'a>,
    precession: Precession,
    /// The lines of sight of each pass that has any.
    lines: Vec<Vec<Sighting>>,
    /// Classical initial orbits from each pass alone.
    seeds: Vec<Guess>,
    /// Most leads whose neighbouring counts of revolutions are scanned: one for the result and one for each rival.
    walks: usize,
}

impl<'a> Rings<'a> {
    pub fn new(sample: &'a Sample<'a>, scope: Scope) -> Self {
        let (lines, precession) = (
            lines_of(sample, 0..sample.passes.len()),
            Precession::new(&sample.estimator.all.dynamics, sample.stand_in(), sample.span()),
        );
        let seeds = lines.iter().flat_map(|own| guess::direct(own)).collect();
        Self { sample, precession, lines, seeds, walks: scope.rivals.saturating_add(1) }
    }

    /// Searches from `guesses`, the passes' seeds and any random starts, and proposes each lead.
    fn batch(&self, evidence: &dyn Evidence, effort: Effort, guesses: &[Guess]) -> Batch<'_> {
        let precession = &self.precession;
        let ring = |(state, epoch): &Guess| {
            Ring::through(precession, &state.rotated(&precession.axes), *epoch - precession.epoch)
        };
        let seeds: Vec<_> = guesses.iter().chain(&self.seeds).filter_map(ring).collect();
        let (leads, is_exhaustive) = Global { precession, evidence, effort }.leads(&seeds, self.walks);
        let proposal = |lead: Lead| Proposal {
            cost: Some(lead.cost),
            origin: Origin::Path(Box::new(move |epoch| lead.state(precession, epoch))),
        };
        Batch {
            proposals: leads.into_iter().map(proposal).collect(),
            is_exhaustive: Some(is_exhaustive),
            ..Batch::default()
        }
    }

    fn by_sights(&self, lines: &[Vec<Sighting>], effort: Effort, guesses: &[Guess]) -> Option<Batch<'_>> {
        (lines.len() > 1).then(|| self.batch(&Sights::new(&self.precession, lines), effort, guesses))
    }

    fn by_ranging(&self, effort: Effort, guesses: &[Guess]) -> Option<Batch<'_>> {
        Some(self.batch(&Ranging::new(&self.precession, self.sample)?, effort, guesses))
    }

    /// The full search on lines of sight; `None` unless two passes have directions.
    pub fn through_sights(&self) -> Option<Batch<'_>> {
        self.by_sights(&self.lines, FULL, &[])
    }

    /// The search on passes without directions; `None` if every pass has directions.
    pub fn through_ranging(&self) -> Option<Batch<'_>> {
        self.by_ranging(BLIND, &[])
    }

    /// A search with no random starts: only from `guesses` and from each pass's classical orbits.
    pub fn sights_near(&self, guesses: &[Guess]) -> Option<Batch<'_>> {
        self.by_sights(&self.lines, NEAR, guesses)
    }

    /// The same on passes without directions.
    pub fn ranging_near(&self, guesses: &[Guess]) -> Option<Batch<'_>> {
        self.by_ranging(NEAR, guesses)
    }

    /// Whether two passes have directions.
    pub fn has_sights(&self) -> bool {
        self.lines.len() > 1
    }

    /// The search on a subset of the passes. `None` if even a good fit to the subset, with the rest rejected, could not
    /// beat `score`, or if too few passes have directions.
    pub fn through_part(&self, part: &PassSubset, score: f64) -> Option<Batch<'_>> {
        let mut used: Vec<_> = part.passes.iter().flat_map(|&pass| self.sample.passes[pass].clone()).collect();
        used.sort_unstable();
        let rows = self.sample.estimator.all.rows();
        let kept = self.sample.rows_of(&used).max(if part.may_grow { (GROWN_SHARE * rows as f64) as usize } else { 0 });
        (self.lines.len() > 2 && Score::of_residuals(kept as f64, kept, rows - kept).of_data() < score).then_some(())?;
        let batch = self.by_sights(&lines_of(self.sample, part.passes.iter().copied()), PART, &[])?;
        Some(Batch { part: Some(used), is_fallback: true, ..batch })
    }
}

/// Up to [`LINES`] lines of sight from each of the given passes that has directions.
fn lines_of(sample: &Sample, passes: impl IntoIterator<Item = usize>) -> Vec<Vec<Sighting>> {
    let lines = |pass: usize| {
        let lines: Vec<_> =
            sample.passes[pass].iter().filter_map(|&k| sample.estimator.all.observations[k].sighting()).collect();
        (!lines.is_empty()).then(|| spread(lines.len(), LINES).map(|k| lines[k]).collect())
    };
    in_pairs(passes.into_iter().filter_map(lines).collect(), SIGHTED_PASSES)
}
