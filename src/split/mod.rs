//! Domain splitting: many polynomials where one is not accurate enough.
//!
//! The variables run from -1 to 1, which is the *unit box*. A [`Domain`] is a part of that box, a [`Patch`] is a domain
//! with its own polynomials, and a [`Manifold`] is all the patches of one function. A [`Splitter`] says where a domain
//! must be cut. Its word is only a proposal: each domain that it accepts is then measured against the function itself, at
//! the points where it is likely to be worst, and is cut if it fails there. Nothing here knows of orbits.
//!
//! ```
//! use orbitset::split::{Ads, Limits, Manifold};
//! use orbitset::taylor::Taylor;
//!
//! let sine = Manifold::of_function(&Ads::new([1e-6]), Limits::default(), |[x]: [Taylor<5, 1>; 1]| {
//!     [(x * 3.0).sin()]
//! });
//! assert!(sine.patches().len() > 1 && sine.is_accurate());
//! assert!((sine.evaluate(&[0.9]).unwrap()[0] - 2.7_f64.sin()).abs() < 1e-6);
//! ```

mod ads;
mod domain;
#[cfg(feature = "orbits")]
mod erased;
mod gauge;
mod heap;
mod loads;
mod manifold;
mod merge;
mod misses;
mod of_function;
mod patch;
mod probes;
mod refine;

pub use ads::Ads;
pub use domain::{Cut, Domain};
#[cfg(feature = "orbits")]
pub(crate) use erased::AnySplitter;
pub(crate) use gauge::{AnyGauge, AnyMiss};
#[cfg(feature = "orbits")]
pub(crate) use gauge::{Gauge, Judge, Miss, Misser, most_nonlinear};
#[doc(hidden)]
pub use heap::{HeapManifold, HeapPatch};
pub use loads::Loads;
pub use manifold::Manifold;
#[cfg(feature = "orbits")]
pub(crate) use misses::{SAFETY, WorstMisses, worst_of};
pub(crate) use patch::AnyPatch;
pub use patch::{Patch, Quality};
pub(crate) use probes::FEW_PROBES;
#[cfg(feature = "orbits")]
pub(crate) use probes::{ALL_PROBES, probes};
pub(crate) use refine::refine;
pub use refine::{Expansion, Limits};

use crate::taylor::Polynomial;

/// A rule that says whether an expansion is accurate over its domain, and if not, where to cut. [`Ads`] and [`Loads`]
/// are built in.
///
/// A rule is also asked about the error that is measured in a domain that it accepted. It is then shown the map's
/// constant parts plus a series whose every order is twice that error, so its own tolerance applies.
///
/// ```
/// use orbitset::prelude::*;
/// use orbitset::split::Manifold;
///
/// /// Halves the first variable until the first component varies by 0.6 at most.
/// struct Narrow;
///
/// impl Splitter for Narrow {
///     fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
///         let excess = map[0].bounds().width() / 0.6;
///         (excess > 1.0).then(|| Split::new(0, 2, excess))
///     }
/// }
///
/// let line = Manifold::of_function(&Narrow, Limits::default(), |x: [Taylor<2, 1>; 1]| x);
/// assert_eq!(line.patches().len(), 4);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a rule for splitting",
    note = "use `Ads::new(tolerances)` or `Loads::new(threshold)`, or write `impl Splitter for {Self}` with one method, `judge`"
)]
pub trait Splitter: Sync {
    /// Judges the components of a map, each over the box where its variables run from -1 to 1.
    /// `None` accepts it.
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split>;
}

impl<S: Splitter> Splitter for &S {
    fn judge<P: Polynomial>(&self, map: &[P]) -> Option<Split> {
        S::judge(self, map)
    }
}

/// A [`Splitter`]'s demand that a domain be cut.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The variable to cut across.
    pub variable: usize,
    /// Into how many equal parts: 2 or more.
    pub parts: u8,
    /// The error as a multiple of the tolerance. The worst domain is cut first.
    pub excess: f64,
    /// Whether the polynomials gave nothing to estimate the error from, so that a measurement overrules this.
    pub(crate) is_guess: bool,
}

impl Split {
    /// A cut across `variable` into `parts` equal parts, for an error of `excess` tolerances.
    pub fn new(variable: usize, parts: u8, excess: f64) -> Self {
        Self { variable, parts, excess, is_guess: false }
    }
}

/// The index of the largest of some sizes.
fn largest(sizes: impl Iterator<Item = f64>) -> usize {
    sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}

/// The value for a component, from a list whose last entry serves all further components.
fn for_component(values: &[f64], component: usize, default: f64) -> f64 {
    values.get(component).or(values.last()).copied().unwrap_or(default)
}
