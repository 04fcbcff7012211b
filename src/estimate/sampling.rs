//! Choosing among observations.

use std::ops::Range;

use crate::astro::Epoch;
use crate::astro::constants::DAY;

/// Least gap, s, that separates stray time tags from the [`main_stretch`].
const STRAY_GAP: f64 = 300.0 * DAY;
/// The gap must also be this many times the span of the main stretch.
const STRAY_SPANS: f64 = 10.0;

/// Up to `count` indices below `len`, evenly spread and with both ends.
pub(crate) fn spread(len: usize, count: usize) -> impl Iterator<Item = usize> {
    let count = count.min(len);
    (0..count).map(move |k| (2 * k * (len - 1) + count - 1) / (2 * (count - 1)).max(1))
}

/// The index range of the observations that a fit can use. It omits a minority that is so far in time from the rest
/// that no count of revolutions could link them. A mistyped year would otherwise cost minutes of integration.
pub(crate) fn main_stretch(epochs: &[Epoch]) -> Range<usize> {
    let stretches = epochs.chunk_by(|&a, &b| b - a < STRAY_GAP).scan(0, |end, stretch| {
        *end += stretch.len();
        Some(*end - stretch.len()..*end)
    });
    let is_apart = |main: &Range<usize>| {
        let (first, last) = (epochs[main.start], epochs[main.end - 1]);
        let before = epochs[..main.start].last().map(|&before| first - before);
        let mut gaps = before.into_iter().chain(epochs.get(main.end).map(|&after| after - last));
        3 * main.len() > 2 * epochs.len() && gaps.all(|gap| gap > STRAY_SPANS * (last - first))
    };
    stretches.max_by_key(Range::len).filter(is_apart).unwrap_or(0..epochs.len())
}
