//! What a search gives.

use super::{Candidate, Scope};

/// The orbits that some observations allow.
pub(crate) struct Orbits {
    pub best: Candidate,
    pub others: Others,
}

/// Those that did not come first.
#[derive(Clone, Default)]
pub(crate) struct Others {
    /// The best first.
    pub candidates: Vec<Candidate>,
    /// Whether a limit stopped the search while more might have fitted.
    pub is_cut_short: bool,
}

impl Orbits {
    pub(super) fn new(mut candidates: Vec<Candidate>, is_complete: bool, scope: Scope) -> Option<Self> {
        let best = (!candidates.is_empty()).then(|| candidates.remove(0))?;
        Some(Self { best, others: Others::new(candidates, is_complete, scope) })
    }
}

impl Others {
    pub(super) fn new(mut candidates: Vec<Candidate>, is_complete: bool, scope: Scope) -> Self {
        let is_cut_short = !is_complete || candidates.len() > scope.rivals;
        candidates.truncate(scope.rivals);
        Self { candidates, is_cut_short }
    }
}
