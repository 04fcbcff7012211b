//! Stable sorts that share one copy of the algorithm.
//!
//! The standard sort is compiled anew for each element type and closure, which came to a tenth of this crate's code.

use std::cmp::Ordering;

use smallvec::SmallVec;

pub(crate) trait Sorting<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    #[cfg(any(feature = "orbits", test))]
    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }

    /// The least first, as [`f64::total_cmp`] has it.
    #[cfg(feature = "orbits")]
    fn order_by_number(&mut self, number: impl Fn(&T) -> f64) {
        self.order_by(|a, b| number(a).total_cmp(&number(b)));
    }
}

impl<T> Sorting<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for &(a, b) in &swaps(self.len(), &|a, b| compare(&self[a], &self[b])) {
            self.swap(a, b);
        }
    }
}

/// In rising order, and each once.
#[cfg(feature = "orbits")]
pub(crate) fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

/// The swaps that sort a list, from a comparison of its places.
#[inline(never)]
fn swaps(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> SmallVec<[(usize, usize); 16]> {
    let mut swaps = SmallVec::new();
    if (1..len).all(|k| compare(k - 1, k).is_le()) {
        return swaps;
    }
    let mut sources: SmallVec<[usize; 16]> = (0..len).collect();
    sources.sort_by(|&a, &b| compare(a, b));
    for start in 0..len {
        // Along each cycle, a place takes its element and is marked as done.
        let mut place = start;
        while sources[place] != start {
            let source = std::mem::replace(&mut sources[place], place);
            if source == place {
                break;
            }
            swaps.push((place, source));
            place = source;
        }
        sources[place] = place;
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_standard_stable_order() {
        for (len, keys) in (0..70).flat_map(|len| [1, 3, 101].map(|keys| (len, keys))) {
            let mut own: Vec<_> = (0..len).map(|k| ((k * k * 37 + k * len) % keys, k)).collect();
            let mut standard = own.clone();
            own.order_by_key(|pair| pair.0);
            standard.sort_by_key(|pair| pair.0);
            assert_eq!(own, standard);
        }
    }
}
