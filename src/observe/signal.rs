//! How a measurement departs from an instant's echo that is tagged at reception.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Signal {
    /// The object transmits, so that a range is the downlink alone.
    pub is_one_way: bool,
    pub is_tagged_at_transmission: bool,
    /// A range rate is the mean over this, centred on the tag.
    pub interval: Option<Duration>,
}
