//! How a measurement departs from an instant's echo that is tagged at reception.

use std::hash::{Hash, Hasher};
use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Signal {
    /// The object transmits, so that a range is the downlink alone.
    pub is_one_way: bool,
    /// The object returns a station's carrier, so that a frequency is shifted on both legs. Otherwise a frequency is of
    /// the object's own transmitter, whatever the path of the ranges.
    pub is_coherent: bool,
    pub is_tagged_at_transmission: bool,
    /// A range rate or a frequency is the mean over this, centred on the tag.
    pub interval: Option<Duration>,
    pub carrier: Option<Carrier>,
}

/// The frequency that would be received from an object at rest beside the sensor. For a coherent link it is the
/// uplink's times the turnaround ratio.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Carrier {
    /// At the time tag.
    pub hz: f64,
    /// The rate at which it is ramped, Hz/s.
    pub ramp: f64,
}

impl Carrier {
    pub fn steady(hz: f64) -> Self {
        Self { hz, ramp: 0.0 }
    }

    fn bits(&self) -> [u64; 2] {
        [self.hz, self.ramp].map(f64::to_bits)
    }
}

impl PartialEq for Carrier {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for Carrier {}

impl Hash for Carrier {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bits().hash(state);
    }
}
