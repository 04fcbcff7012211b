//! Results that several threads share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

type Slot<V> = Arc<OnceLock<Arc<V>>>;

/// Values that are each made once, by the first thread to ask. Only the latest `LIMIT` are kept.
pub(super) struct Memo<K, V, const LIMIT: usize = { usize::MAX }>(Mutex<VecDeque<(K, Slot<V>)>>);

impl<K, V, const LIMIT: usize> Default for Memo<K, V, LIMIT> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, V, const LIMIT: usize> Memo<K, V, LIMIT> {
    pub fn get(&self, key: K, make: impl FnOnce() -> V) -> Arc<V> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let cell = all.iter().find(|own| own.0 == key).map(|own| own.1.clone()).unwrap_or_else(|| {
            if all.len() == LIMIT {
                all.pop_front();
            }
            let cell = Slot::default();
            all.push_back((key, cell.clone()));
            cell
        });
        drop(all);
        cell.get_or_init(|| Arc::new(make())).clone()
    }
}
