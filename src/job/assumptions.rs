//! What a file left open, which is told only where it may explain a poor result.

use crate::Warning;
use crate::io::NamedTrack;

pub(super) fn blame<'a>(
    tracks: impl IntoIterator<Item = &'a NamedTrack>,
    has_failed: bool,
    warnings: &mut Vec<Warning>,
) {
    if has_failed || warnings.iter().any(Warning::is_misfit) {
        for assumption in tracks.into_iter().flat_map(|named| &named.assumptions) {
            if !warnings.contains(assumption) {
                warnings.push(assumption.clone());
            }
        }
    }
}
