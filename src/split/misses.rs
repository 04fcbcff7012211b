//! The errors that were measured in a patch, as a few vectors of its components.

use smallvec::SmallVec;

/// Safety factor on an error that is estimated from a few samples or from the last terms of a series.
pub(crate) const SAFETY: f64 = 2.0;

/// Measuring a map of up to so many components allocates nothing.
const INLINE: usize = 12;

/// The worst misses of a patch, each a row `V` of its components. They are inline for a state.
pub(crate) type Misses<V> = SmallVec<[V; 6]>;

pub(crate) type WorstMisses<const M: usize> = Misses<[f64; M]>;

/// Of the items seen so far, those that are the largest in some component.
pub(super) struct Records<T> {
    /// For each component: the largest magnitude, and the number and the item that have it. None is zero.
    best: SmallVec<[Option<(f64, usize, T)>; INLINE]>,
    seen: usize,
}

impl<T: Clone> Records<T> {
    pub fn new(components: usize) -> Self {
        Self { best: SmallVec::from_elem(None, components), seen: 0 }
    }

    pub fn add(&mut self, item: &T, components: impl IntoIterator<Item = f64>) {
        self.seen += 1;
        for (best, size) in self.best.iter_mut().zip(components.into_iter().map(f64::abs)) {
            if size > best.as_ref().map_or(0.0, |own| own.0) {
                *best = Some((size, self.seen, item.clone()));
            }
        }
    }

    /// Each item once.
    pub fn items(self) -> impl Iterator<Item = T> {
        (0..self.best.len()).filter_map(move |k| {
            let (_, number, item) = self.best[k].as_ref()?;
            self.best[..k].iter().flatten().all(|earlier| earlier.1 != *number).then(|| item.clone())
        })
    }
}

/// The misses that are the largest in some component.
pub(crate) fn worst_of<const M: usize>(misses: impl IntoIterator<Item = [f64; M]>) -> WorstMisses<M> {
    let mut records = Records::new(M);
    misses.into_iter().for_each(|miss| records.add(&miss, miss));
    records.items().collect()
}
