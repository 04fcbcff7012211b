//! How a job splits domains.

use super::custom::CustomSplitter;
use super::error::{JobError, count, positive, require};
use crate::set::InElements;
use crate::split::{Ads, Limits, Loads, Split, Splitter};
use crate::taylor::Polynomial;

/// The default threshold of LOADS.
const NONLINEARITY: f64 = 0.03;
/// At order 6 this many domains take 4 GB.
const MAX_DOMAINS: usize = 100_000;

/// A rule for splitting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SplitterKind {
    /// Automatic domain splitting ([`Ads`]), with the job's tolerance.
    #[default]
    Ads,
    /// Low-order automatic domain splitting ([`Loads`]).
    Loads,
}

/// How domains are split.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Splitting {
    /// The rule.
    pub splitter: SplitterKind,
    /// The threshold of [`Loads`].
    pub nonlinearity: f64,
    /// When splitting stops.
    pub limits: Limits,
}

impl Default for Splitting {
    fn default() -> Self {
        Self { splitter: SplitterKind::default(), nonlinearity: NONLINEARITY, limits: Limits::default() }
    }
}

impl Splitting {
    pub(super) fn check(&self, custom: Option<&CustomSplitter>) -> Result<(), JobError> {
        require(
            custom.is_none() || self.loads().is_none(),
            "a splitting rule of your own goes with no other --splitter",
        )?;
        positive("nonlinearity", self.nonlinearity)?;
        count("max-depth", self.limits.depth, 0, u8::MAX.into())?;
        count("max-domains", self.limits.domains, 1, MAX_DOMAINS)
    }

    pub(super) fn loads(&self) -> Option<Loads> {
        (self.splitter == SplitterKind::Loads).then(|| Loads::new(self.nonlinearity))
    }
}

/// The splitters that jobs offer, as one type, so that generic code is compiled once for all.
pub(super) enum Rule {
    Ads(Ads),
    Loads(Loads),
    Keplerian(InElements<Ads>),
    Custom(CustomSplitter),
}

impl Splitter for Rule {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        match self {
            Self::Ads(rule) => rule.judge(map),
            Self::Loads(rule) => rule.judge(map),
            Self::Keplerian(rule) => rule.judge(map),
            Self::Custom(rule) => rule.judge(map),
        }
    }
}
