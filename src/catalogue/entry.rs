//! One object of a catalogue, and the recent tracks to which its orbit is fitted.

use super::watch::Watch;
use crate::associate::MIXABLE;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::fit::Manoeuvre;
use crate::identify::ElementSet;
use crate::io::{Identity, NamedTrack, StoredSet};
use crate::sorting::Sorting;

/// An orbit is fitted to the tracks of the last two days, or of eight revolutions if that is longer.
const WINDOW: Length = Length { seconds: 2.0 * DAY, revolutions: 8.0 };
/// The window reaches further back until it has this many tracks.
const LEAST_TRACKS: usize = 8;
/// Once a burn has been fitted with this many tracks after it, they fix the new orbit, and the window leaves out the
/// burn. Until then it has nearly as many from before.
const TRACKS_AFTER_BURN: usize = 5;
/// So many tracklets that fit one orbit are seldom a mixture of two neighbours.
pub(super) const SELF_CHECKING: usize = 5;
/// No orbit is carried further than this many revolutions, which is a month in a low orbit. That bounds the cost of an
/// object that is never seen again.
const MAX_REVOLUTIONS: f64 = 450.0;

struct Length {
    seconds: f64,
    revolutions: f64,
}

/// An orbit with its uncertainty, in either form that a catalogue keeps.
#[derive(Clone, Debug)]
pub(crate) enum KnownOrbit {
    Set(Box<StoredSet>),
    /// One or more, the latest last.
    Elements(Vec<ElementSet>),
}

impl KnownOrbit {
    pub fn epoch(&self) -> Epoch {
        match self {
            Self::Set(set) => set.epoch(),
            Self::Elements(all) => all.last().map_or(Epoch::J2000, |own| own.epoch),
        }
    }

    /// The state at its epoch.
    pub fn nominal(&self) -> State {
        match self {
            Self::Set(set) => set.nominal(),
            Self::Elements(all) => all.last().and_then(|own| own.state(own.epoch)).unwrap_or_default(),
        }
    }

    /// In s; a day if the orbit is unbound.
    pub fn period(&self) -> f64 {
        self.nominal().period().unwrap_or(DAY)
    }

    /// Whether a time is near enough for it to be carried there.
    pub fn reaches(&self, time: Epoch) -> bool {
        (time - self.epoch()).abs() < MAX_REVOLUTIONS * self.period()
    }
}

/// One object.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub object: Identity,
    /// Whether its number came with an imported orbit, and so names a real object.
    pub has_given_number: bool,
    pub orbit: KnownOrbit,
    /// An imported orbit. It is weighed with the tracks until they fill a window.
    pub prior: Option<KnownOrbit>,
    /// The tracks of its window, as indices in time order.
    pub tracks: Vec<usize>,
    /// Whether it has earlier tracks than those.
    pub has_earlier: bool,
    /// In time order.
    pub burns: Vec<Manoeuvre>,
    /// The start of a track after its last, which only a burn would make its own.
    pub unexplained: Option<Epoch>,
    /// The number of another entry that may be of the same object.
    pub twin: Option<u32>,
    pub watch: Watch,
}

/// What one fit of an entry takes.
pub(crate) struct Window<'a> {
    /// In time order.
    pub tracks: Vec<usize>,
    pub prior: Option<&'a KnownOrbit>,
    /// The first time tag, or the prior's epoch. Earlier burns play no part.
    pub start: Epoch,
}

/// The first time tag of a track. A catalogue has no empty one.
pub(super) fn start_of(named: &NamedTrack) -> Epoch {
    named.track.start().unwrap_or(Epoch::J2000)
}

/// Whether a track has nothing but angles.
pub(crate) fn is_of_telescope(named: &NamedTrack) -> bool {
    named.track.observations().iter().flat_map(|seen| seen.measurements()).all(|own| own.quantity.is_angle())
}

impl Entry {
    /// An object that is known by an orbit alone.
    pub fn imported(object: Identity, orbit: KnownOrbit) -> Self {
        Self { has_given_number: object.number.is_some(), prior: Some(orbit.clone()), ..Self::new(object, orbit) }
    }

    pub fn new(object: Identity, orbit: KnownOrbit) -> Self {
        let (has_given_number, prior, tracks, has_earlier, burns, unexplained, twin, watch) = Default::default();
        Self { object, has_given_number, orbit, prior, tracks, has_earlier, burns, unexplained, twin, watch }
    }

    /// What it is called in a sentence.
    pub fn name(&self) -> String {
        match &self.orbit {
            KnownOrbit::Set(set) if self.object.is_unknown() => {
                format!("the set of {}", set.tracks().first().map_or("", String::as_str).escape_debug())
            }
            _ => self.object.label(),
        }
    }

    /// Whether it needs to be stored in place of another, although no fit has changed it.
    #[cfg(feature = "catalogue")]
    pub fn differs_from(&self, other: &Self) -> bool {
        let parts = |own: &Self| {
            (own.object.clone(), own.orbit.epoch(), own.has_earlier, own.burns.len(), own.unexplained, own.twin)
        };
        parts(self) != parts(other) || self.watch != other.watch
    }

    pub(super) fn has_only_angles(&self, all: &[NamedTrack]) -> bool {
        self.tracks.iter().all(|&k| is_of_telescope(&all[k]))
    }

    /// Whether it is known only by the few tracks that were linked to make it, and perhaps a few more.
    pub(super) fn is_young(&self) -> bool {
        self.prior.is_none() && !self.has_earlier && self.burns.is_empty() && self.tracks.len() <= MIXABLE
    }

    /// Whether those may be of two neighbours, and still fit one orbit.
    pub(super) fn may_be_mixed(&self, all: &[NamedTrack]) -> bool {
        self.is_young() && self.has_only_angles(all) && self.tracks.len() < SELF_CHECKING
    }

    /// The factor by which its fit's variance may exceed the stated ones without a foreign track, as through biases. Of
    /// a few tracklets that is not known.
    pub(super) fn usual_variance(&self, all: &[NamedTrack]) -> f64 {
        match &self.orbit {
            KnownOrbit::Set(set) if !(self.is_young() && self.has_only_angles(all)) => set.variance_factor(),
            _ => 1.0,
        }
    }

    /// Whether later tracks may still move a burn, or show it to be none.
    pub(super) fn is_open(&self, burn: &Manoeuvre, all: &[NamedTrack]) -> bool {
        self.tracks.iter().filter(|&&k| start_of(&all[k]) > burn.window[1]).count() < TRACKS_AFTER_BURN
    }

    pub(super) fn has_open_burn(&self, all: &[NamedTrack]) -> bool {
        self.burns.last().is_some_and(|burn| self.is_open(burn, all))
    }

    /// The window with some `new` tracks, all of which it holds. With `takes_all`, no old track leaves it.
    pub fn window(&self, new: &[usize], all: &[NamedTrack], takes_all: bool) -> Window<'_> {
        let mut tracks = [&self.tracks[..], new].concat();
        tracks.order_by_key(|&k| (start_of(&all[k]), k));
        tracks.dedup();
        let from = |time: Epoch| tracks.partition_point(|&k| start_of(&all[k]) < time);
        let (last, period) = (tracks.last().map_or(self.orbit.epoch(), |&k| start_of(&all[k])), self.orbit.period());

        let recent = from(last + -WINDOW.seconds.max(WINDOW.revolutions * period));
        let mut first = recent.min(tracks.len().saturating_sub(LEAST_TRACKS));
        for burn in &self.burns {
            first = match self.is_open(burn, all) {
                true => first.min(from(burn.window[0]).saturating_sub(TRACKS_AFTER_BURN - 1)),
                false => first.max(from(burn.window[1])),
            };
        }
        first = first.max(from(last + -2.0 * MAX_REVOLUTIONS * period));
        first = if takes_all { 0 } else { first.min(tracks.iter().position(|k| new.contains(k)).unwrap_or(first)) };

        let (prior, tracks) = (self.prior.as_ref().filter(|_| first == 0), tracks.split_off(first));
        let starts = tracks.first().map(|&k| start_of(&all[k])).into_iter().chain(prior.map(KnownOrbit::epoch));
        Window { start: starts.min().unwrap_or(last), tracks, prior }
    }
}
