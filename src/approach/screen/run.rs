//! A whole screening, window by window.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::found::{Gap, GapCause, Minimum, Screened};
use super::grid::{all_pairs, pairs_with_first};
use super::minimum::Pair;
use super::motion::Motion;
use super::path::{Path, WINDOW};
use super::steps::Steps;
use crate::Runner;
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::runner::AnyRunner;
use crate::sorting::Sorting;

/// Objects whose paths one task fits. An element set takes microseconds, and an integration milliseconds.
const CHUNK: usize = 32;
/// The windows whose paths are held at once. Each of their steps is a task.
const WINDOWS_AT_ONCE: usize = 8;
/// The longest span, in days.
const MAX_DAYS: f64 = 366.0;

/// By default no more minima are gathered, which take some 300 MB.
const MAX_MINIMA: usize = 2_000_000;

/// Why a screening cannot be done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ScreenError {
    /// The span is unusable.
    #[error("the span must be positive, and at most {MAX_DAYS} days")]
    Span,
    /// The limit on the distance is unusable.
    #[error("the distance must be positive and finite")]
    Distance,
    /// There are more minima than this limit.
    #[error("there are more than {0} approaches")]
    TooMany(usize),
}

/// The search for every local minimum of distance under a limit.
#[derive(Clone, Debug)]
pub struct Screen {
    steps: Steps,
    /// The steps to search.
    part: Range<usize>,
    within: f64,
    primaries: Option<usize>,
    max_minima: usize,
}

/// What one step adds: its minima, and the objects that it could not follow.
type Step = (Vec<Minimum>, Vec<(usize, GapCause)>);

impl Screen {
    /// All against all, for so many seconds from `start`.
    ///
    /// # Errors
    /// Unless the span and the distance are positive and finite, and the span at most 366 days.
    pub fn new(start: Epoch, seconds: f64, within_km: f64) -> Result<Self, ScreenError> {
        (seconds > 0.0 && seconds <= MAX_DAYS * DAY).then_some(()).ok_or(ScreenError::Span)?;
        (within_km > 0.0 && within_km.is_finite()).then_some(()).ok_or(ScreenError::Distance)?;
        let steps = Steps::new(start, seconds);
        Ok(Self { steps, part: 0..steps.count, within: within_km, primaries: None, max_minima: MAX_MINIMA })
    }

    /// Only the pairs that hold one of the first `count` objects.
    #[must_use]
    pub fn primaries(self, count: usize) -> Self {
        Self { primaries: Some(count), ..self }
    }

    /// Gives up beyond so many minima, by default two million, so that a slip in the distance does not fill the memory.
    #[must_use]
    pub fn max_minima(self, max_minima: usize) -> Self {
        Self { max_minima, ..self }
    }

    /// Only part `index`, from 0, of `count` nearly equal parts of the span. The parts' minima, one after another, are those
    /// of the whole to the last bit. A part beyond the count is empty.
    #[must_use]
    pub fn part(self, index: usize, count: usize) -> Self {
        let border = |k: usize| (k.min(count) as u128 * self.steps.count as u128 / count.max(1) as u128) as usize;
        Self { part: border(index)..border(index.saturating_add(1)), ..self }
    }

    /// When the part that is searched begins and ends.
    pub fn span(&self) -> Range<Epoch> {
        self.steps.time(self.part.start as f64)..self.steps.time(self.part.end as f64)
    }

    /// Screens some objects. One that cannot be followed for a time is left out for that time, which is a [`Gap`].
    ///
    /// # Errors
    /// If there are more than [`max_minima`](Self::max_minima).
    pub fn run(&self, objects: &[impl Motion], runner: &impl Runner) -> Result<Screened, ScreenError> {
        let objects: Vec<_> = objects.iter().map(|object| object as &dyn Motion).collect();
        self.run_any(&objects, AnyRunner(&|count, task| drop(runner.map(count, task))))
    }

    fn run_any(&self, objects: &[&dyn Motion], runner: AnyRunner) -> Result<Screened, ScreenError> {
        let total = AtomicUsize::new(0);
        let (mut minima, mut gaps) = (Vec::new(), BTreeMap::<usize, Vec<Gap>>::new());
        let (chunks, mut next): (Vec<_>, _) = (objects.chunks(CHUNK).collect(), self.part.start);
        while next < self.part.end {
            let first_window = next / WINDOW;
            let batch = next..self.part.end.min((first_window + WINDOWS_AT_ONCE) * WINDOW);
            // By window, and then by object.
            let paths = runner.map((batch.end.div_ceil(WINDOW) - first_window) * chunks.len(), |task| {
                let start = (first_window + task / chunks.len()) * WINDOW;
                let fit =
                    |motion: &&dyn Motion| Path::fit(*motion, &self.steps, start..self.steps.count.min(start + WINDOW));
                chunks[task % chunks.len()].iter().map(fit).collect::<Vec<_>>()
            });
            let found = runner.map(batch.len(), |task| {
                let step = batch.start + task;
                self.search(
                    objects,
                    &paths[(step / WINDOW - first_window) * chunks.len()..][..chunks.len()],
                    step,
                    &total,
                )
            });
            if self.is_over(&total) {
                return Err(ScreenError::TooMany(self.max_minima));
            }
            for (step, (own, failures)) in batch.clone().zip(found) {
                minima.extend(own);
                let [from, to] = [step, step + 1].map(|own| self.steps.time(own as f64));
                for (object, cause) in failures {
                    let known = gaps.entry(object).or_default();
                    match known.last_mut() {
                        Some(last) if last.to >= from => last.to = to,
                        _ => known.push(Gap { object, from, to, cause }),
                    }
                }
            }
            next = batch.end;
        }
        Ok(Screened { minima, gaps: gaps.into_values().flatten().collect() })
    }

    fn is_over(&self, total: &AtomicUsize) -> bool {
        total.load(Ordering::Relaxed) > self.max_minima
    }

    /// One step, given the paths of its window. `total` counts the minima of all steps.
    fn search(&self, objects: &[&dyn Motion], paths: &[Vec<Path>], step: usize, total: &AtomicUsize) -> Step {
        if self.is_over(total) {
            return Step::default();
        }
        let (mut entries, mut minima, mut failures) = (Vec::with_capacity(objects.len()), Vec::new(), Vec::new());
        for (object, path) in paths.iter().flatten().enumerate() {
            match path.at(step) {
                Ok(piece) => entries.push((object, piece.tube(step as f64 + 0.5, 0.5))),
                Err(cause) => failures.push((object, *cause)),
            }
        }
        let mut follow = |places: [usize; 2]| {
            let pieces = places.map(|k| paths[k / CHUNK][k % CHUNK].at(step));
            let ([Ok(first), Ok(second)], false) = (pieces, self.is_over(total)) else { return };
            let pair = Pair { objects: places, motions: places.map(|k| objects[k]), pieces: [first, second] };
            let before = minima.len();
            if let Err((object, cause)) = pair.add_minima(&self.steps, step, self.within, &mut minima) {
                failures.push((object, cause.into()));
            }
            total.fetch_add(minima.len() - before, Ordering::Relaxed);
        };
        match self.primaries.map(|count| entries.partition_point(|(object, _)| *object < count)) {
            Some(count) => pairs_with_first(&entries, count, self.within, &mut follow),
            None => all_pairs(entries, self.within, &mut follow),
        }
        minima.order_by_key(|own| (own.time, own.objects));
        (minima, failures)
    }
}
