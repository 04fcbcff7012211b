//! What an association gives.

use crate::estimate::IodError;
use crate::fit::Fitted;

/// Tracks of one object, and their orbit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// The indices of two tracks or more, in ascending order.
    pub tracks: Vec<usize>,
    /// The orbit at the first time tag. Its residuals number the tracks by their place in this group.
    pub fit: Fitted,
}

/// Why a track is in no group.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loner {
    /// No other track fits it.
    Unmatched,
    /// It fits each of these sets of tracks about as well, and they do not fit each other.
    Ambiguous(Vec<Vec<usize>>),
    /// It cannot be used.
    Unusable(IodError),
    /// It fits these tracks, but so may a track of another object.
    Unconfirmed(Vec<usize>),
}

#[cfg(feature = "job")]
impl Loner {
    /// The same, where the tracks that were associated have these indices.
    pub(crate) fn renumbered(self, indices: &[usize]) -> Self {
        let among = |places: &Vec<usize>| places.iter().map(|&place| indices[place]).collect();
        match self {
            Self::Ambiguous(sides) => Self::Ambiguous(sides.iter().map(among).collect()),
            Self::Unconfirmed(side) => Self::Unconfirmed(among(&side)),
            other => other,
        }
    }
}

/// Every track, in one group or alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Association {
    /// Ordered by their first track.
    pub groups: Vec<Group>,
    /// The tracks in no group, each with its index and the reason, in order of index.
    pub loners: Vec<(usize, Loner)>,
}
