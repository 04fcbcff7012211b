//! The errors that were measured in a patch, as a few vectors of its components.

use smallvec::SmallVec;

/// Safety factor on an error that is estimated from a few samples or from the last terms of a series.
pub(crate) const SAFETY: f64 = 2.0;

/// The worst misses of a patch. They are inline for a state, so that measuring one allocates nothing.
pub(crate) type WorstMisses<const M: usize> = SmallVec<[[f64; M]; 6]>;

/// Of the items seen so far, those that are the largest in some component.
pub(super) struct Records<T, const M: usize> {
    /// For each component: the largest magnitude, and the number and the item that have it. None is zero.
    best: [Option<(f64, usize, T)>; M],
    seen: usize,
}

impl<T: Copy, const M: usize> Records<T, M> {
    pub fn new() -> Self {
        Self { best: [None; M], seen: 0 }
    }

    pub fn add(&mut self, item: T, components: [f64; M]) {
        self.seen += 1;
        for (best, size) in self.best.iter_mut().zip(components.map(f64::abs)) {
            if size > best.map_or(0.0, |(most, ..)| most) {
                *best = Some((size, self.seen, item));
            }
        }
    }

    /// Each item once.
    pub fn items(self) -> impl Iterator<Item = T> {
        let is_first = move |k: usize, number| self.best[..k].iter().flatten().all(|earlier| earlier.1 != number);
        (0..M).filter_map(move |k| self.best[k].filter(|own| is_first(k, own.1))).map(|(.., item)| item)
    }
}

/// The misses that are the largest in some component.
pub(crate) fn worst_of<const M: usize>(misses: impl IntoIterator<Item = [f64; M]>) -> WorstMisses<M> {
    let mut records = Records::new();
    misses.into_iter().for_each(|miss| records.add(miss, miss));
    records.items().collect()
}
