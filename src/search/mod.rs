//! From observations to the orbits that may explain them, with no prior orbit.
//!
//! One arc starts from the classical [`guess`]es. Passes that are hours to months apart go through a search over all
//! Earth orbits, which counts the revolutions between them. An orbit that the Moon's pull dominates, or one about
//! another body, is fitted to a short arc under the true dynamics, and then to ever more of the data. All are
//! deterministic, and run inside [`Iod`](crate::iod::Iod), [`Fit`](crate::fit::Fit) and
//! [`associate`](crate::associate). A [`Guesser`] adds starts for a sensor or dynamics of your own.

pub(crate) mod arc;
pub(crate) mod burns;
mod candidate;
mod clock;
mod evidence;
mod families;
mod fold;
mod found;
mod global;
mod growth;
pub mod guess;
mod links;
mod nature;
mod near_prior;
mod passes;
mod proposal;
mod radio;
mod ranging;
mod refine;
mod ring;
mod rings;
mod run;
mod sample;
mod scatter;
mod scope;
mod sights;
mod strategy;
mod symmetry;
#[cfg(test)]
mod tests;
mod weighted;
mod whole;

pub(crate) use self::candidate::{Candidate, contenders, keep_pace};
pub(crate) use self::found::{Orbits, Others};
use self::guess::Guess;
pub(crate) use self::links::links;
pub(crate) use self::nature::Refit;
pub(crate) use self::near_prior::near_prior;
pub(crate) use self::passes::{GAP, screened};
pub(crate) use self::proposal::may_compete;
pub(crate) use self::run::orbits;
pub use self::scope::MAX_RIVALS;
pub(crate) use self::scope::{Reach, Rejects, Scope};
pub(crate) use self::weighted::{Weigher, best_under_nature};
pub(crate) use self::whole::Whole;
use crate::observe::{AnyObservation, Observation, Observer, Originals};

/// First guesses of your own, for a sensor without lines of sight or for dynamics that name no
/// central body. `examples/time_difference.rs` has one.
///
/// A guess is only a start: each is corrected, the best wins, and others that fit are its rivals.
///
/// ```
/// use orbitset::prelude::*;
/// use orbitset::search::{Guesser, guess::Guess};
///
/// /// Where the object is expected at the first time tag.
/// struct Rough;
///
/// impl<O> Guesser<O> for Rough {
///     fn guesses(&self, observations: &[&Observation<O>]) -> Vec<Guess> {
///         let state = State::from([-3310.0, 4410.0, 4640.0, 3.5, -3.4, 5.6]);
///         observations.first().map(|first| (state, first.epoch)).into_iter().collect()
///     }
/// }
///
/// // Three radars that measure only ranges, and so have no line of sight.
/// let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
/// let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
/// let (instants, sigmas) = ([0.0, 30.0, 60.0, 90.0].map(|seconds| start + seconds), [(Quantity::Range, 0.02)]);
/// let radars = [(44.0, 5.0), (48.0, 0.0), (41.0, -3.0)].map(|(lat, lon)| Site::geodetic(lat, lon, 0.0));
/// let tracks = radars.map(|site| {
///     Track::simulate(&Kepler, &truth, start, GroundSensor::new(site), &instants, &sigmas).unwrap()
/// });
///
/// let solution = Iod::new(Kepler).solve_with(&Track::join(&tracks), &Rough)?;
/// assert!((solution.set.nominal().position - truth.position).norm() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Guesser<O> {
    /// Any number of rough orbits for some observations, which are in time order. Each may hold at any epoch.
    fn guesses(&self, observations: &[&Observation<O>]) -> Vec<Guess>;
}

/// No guess.
impl<O> Guesser<O> for () {
    fn guesses(&self, _: &[&Observation<O>]) -> Vec<Guess> {
        Vec::new()
    }
}

/// The same guesses, whatever the observations.
impl<O> Guesser<O> for Vec<Guess> {
    fn guesses(&self, _: &[&Observation<O>]) -> Vec<Guess> {
        self.clone()
    }
}

/// A [`Guesser`] for type-erased observations.
pub(crate) type AnyGuesser<'a> = &'a dyn Fn(&[&AnyObservation]) -> Vec<Guess>;

/// Adapts a guesser to type-erased observations: it is handed the originals, with any sigmas estimated since.
pub(crate) fn erased<O: Observer + Clone>(
    guesser: &impl Guesser<O>,
    originals: &Originals<O>,
) -> impl Fn(&[&AnyObservation]) -> Vec<Guess> {
    |observations| {
        let restored: Vec<_> = observations.iter().filter_map(|erased| originals.restored(erased)).collect();
        guesser.guesses(&restored.iter().map(|own| &**own).collect::<Vec<_>>())
    }
}
