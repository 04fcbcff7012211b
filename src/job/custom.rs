//! A user's guesser and splitting rule, each behind one type so that a job can hold it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::io::NamedTrack;
use crate::search::guess::Guess;
use crate::split::{AnySplitter, Split, Splitter};
use crate::taylor::{Highest, Polynomial};

type Guessing = dyn Fn(&[NamedTrack]) -> Vec<Guess> + Send + Sync;

/// A function from the tracks of one arc to any number of rough orbits, each at any epoch.
///
/// ```
/// use orbitset::job::{CustomGuesser, FitJob, Guess};
/// use orbitset::prelude::*;
///
/// let rough = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let at_each_start = CustomGuesser::new(move |tracks| {
///     tracks.iter().filter_map(|named| Some((rough, named.track.start()?))).collect()
/// });
/// FitJob::default().guess = Some(Guess::Custom(at_each_start));
/// ```
#[derive(Clone)]
pub struct CustomGuesser(pub(super) Arc<Guessing>);

impl CustomGuesser {
    /// A job calls it once for each arc, on any of its threads.
    pub fn new(guesses: impl Fn(&[NamedTrack]) -> Vec<Guess> + Send + Sync + 'static) -> Self {
        Self(Arc::new(guesses))
    }
}

trait Erases: Send + Sync {
    fn erased(&self) -> AnySplitter<'_, Highest>;
}

impl<S: Splitter + Send> Erases for S {
    fn erased(&self) -> AnySplitter<'_, Highest> {
        AnySplitter(self)
    }
}

/// Any [`Splitter`], in place of those that jobs offer.
///
/// ```
/// use orbitset::job::{CustomSplitter, IodJob};
/// use orbitset::split::Ads;
///
/// IodJob::default().custom_splitter = Some(CustomSplitter::new(Ads::new([0.1, 0.1, 1e-3, 1e-6])));
/// ```
#[derive(Clone)]
pub struct CustomSplitter(Arc<dyn Erases>);

impl CustomSplitter {
    /// It is shown a state, in km and km/s, or in a prediction six coordinates that are each scaled to km.
    pub fn new(splitter: impl Splitter + Send + 'static) -> Self {
        Self(Arc::new(splitter))
    }

    pub(super) fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        self.0.erased().judge(map)
    }
}

// The library only calls these. The trait objects would otherwise take both traits from the jobs.
impl UnwindSafe for CustomGuesser {}
impl RefUnwindSafe for CustomGuesser {}
impl UnwindSafe for CustomSplitter {}
impl RefUnwindSafe for CustomSplitter {}

impl fmt::Debug for CustomGuesser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CustomGuesser")
    }
}

impl fmt::Debug for CustomSplitter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CustomSplitter")
    }
}
