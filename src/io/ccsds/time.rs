//! The time systems of CCSDS messages.

use crate::astro::Epoch;
use crate::io::error::quoted;

#[derive(Clone, Copy)]
pub enum TimeSystem {
    Utc,
    /// A clock without leap seconds, this many seconds behind TAI.
    BehindTai(f64),
}

impl TimeSystem {
    /// From a name in capitals.
    pub fn named(name: &str) -> Result<Self, String> {
        match name {
            "UTC" => Ok(Self::Utc),
            "TAI" => Ok(Self::BehindTai(0.0)),
            "GPS" => Ok(Self::BehindTai(19.0)),
            "TT" => Ok(Self::BehindTai(-32.184)),
            other => Err(format!("TIME_SYSTEM = {} is not read; UTC, TAI, GPS and TT are", quoted(other))),
        }
    }

    /// The instant of a tag in this system that was read as UTC.
    pub fn instant(self, tag: Epoch) -> Epoch {
        match self {
            Self::Utc => tag,
            Self::BehindTai(seconds) => tag + (seconds - tag.tai_minus_utc()),
        }
    }
}
