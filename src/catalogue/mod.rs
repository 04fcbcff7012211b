//! A catalogue that keeps itself. `docs/catalogues.md` gives the method.
//!
//! One integration gives each object a [`flight`]: its nominal orbit, with errors that are linear in unit Gaussians. Any
//! choice of tracks near it then has a likelihood, with or without a burn, for some small matrices ([`outlook`]). That
//! decides whose each track is. A least-squares fit of the object's recent tracks confirms it, and is the new orbit.

mod assign;
mod burn;
mod entry;
mod flight;
#[cfg(feature = "catalogue")]
mod found;
mod gate;
mod junction;
mod night;
mod outlook;
#[cfg(feature = "catalogue")]
mod plan;
mod review;
mod sight;
mod solver;
#[cfg(feature = "catalogue")]
mod store;
mod twins;
mod update;
#[cfg(feature = "catalogue")]
mod vigil;
mod watch;

pub(crate) use self::assign::Bid;
pub(crate) use self::entry::{Entry, KnownOrbit, Window};
pub(crate) use self::flight::Motion;
pub(crate) use self::night::{Fate, Night};
pub(crate) use self::solver::{Refit, Solver};
#[cfg(feature = "catalogue")]
pub(crate) use self::{
    entry::is_of_telescope,
    found::{Linker, PATIENCE, Waiting},
    plan::{Look, Slots, Station, plan},
    store::{Kept, PastOrbit, Shelf, Status, Store, StoreError, TrackSummary, is_catalogue},
    twins::remoteness,
};
