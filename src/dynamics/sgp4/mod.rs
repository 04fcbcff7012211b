//! SGP4 for any scalar, with WGS72 constants and the conventions of the AFSPC code.
//!
//! The equations and their symbols are those of Hoots, Schumacher and Glover 2004, *History of
//! analytical orbit modeling in the U.S. space surveillance system*, with the corrections of
//! Vallado et al. 2006, *Revisiting Spacetrack Report #3*. Inside, lengths are Earth radii and
//! times are minutes.

mod constants;
mod drag;
mod elements;
mod lunisolar;
mod mean;
mod resonance;
mod theory;

pub use self::elements::MeanElements;
pub(crate) use self::theory::Theory;
use super::{Dynamics, DynamicsError, J2, Visitor, single_epoch, visit_each};
use crate::astro::{Epoch, State, gcrf_to_teme};
use crate::taylor::Real;

/// SGP4, near-Earth and deep-space, from an osculating GCRF state or from mean elements.
///
/// The theory is written in classical elements, and is not smooth where the mean eccentricity or
/// inclination is zero. A polynomial that comes too near such an orbit keeps SGP4's value, and
/// takes its higher terms from the regular [`J2`] theory.
///
/// ```
/// use orbitset::prelude::*;
///
/// // From an osculating state to mean elements, and back.
/// let (sgp4, epoch) = (Sgp4::with_bstar(1e-4), Epoch::J2000);
/// let start = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let mean = sgp4.mean_elements(&start, epoch)?;
/// assert!((sgp4.state(&mean, epoch, epoch)?.position - start.position).norm() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sgp4 {
    bstar: f64,
}

impl Sgp4 {
    /// With the drag term B* of a two-line element set, in inverse Earth radii. The default is 0.
    pub fn with_bstar(bstar: f64) -> Self {
        Self { bstar }
    }

    /// The GCRF state at `to` of mean elements that hold at `epoch`.
    ///
    /// # Errors
    /// [`DynamicsError::Unsupported`] unless the mean motion is positive and the eccentricity from 0 to below 1, and
    /// [`DynamicsError::Decayed`] if at `to` the object is underground or its elements have left the theory's range.
    pub fn state<T: Real>(
        &self,
        elements: &MeanElements<T>,
        epoch: Epoch,
        to: Epoch,
    ) -> Result<State<T>, DynamicsError> {
        self.theory(elements, epoch)?.state(to)
    }

    /// What gives their state at any number of times.
    pub(crate) fn theory<T: Real>(&self, elements: &MeanElements<T>, epoch: Epoch) -> Result<Theory<T>, DynamicsError> {
        Theory::new(elements, self.bstar, epoch)
    }

    /// The mean elements whose state at their own epoch is this GCRF state, or comes nearest to it.
    ///
    /// # Errors
    /// If the orbit is unbound or not finite, or if [`state`](Self::state) fails at `epoch` for the elements that are
    /// tried, as it does underground.
    pub fn mean_elements<T: Real>(&self, state: &State<T>, epoch: Epoch) -> Result<MeanElements<T>, DynamicsError> {
        let teme = state.rotated(&gcrf_to_teme(epoch));
        mean::Inversion::solve(&teme.value(), self.bstar, epoch)?.expand(&teme)
    }
}

impl Dynamics for Sgp4 {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        single_epoch(self, state, from, to)
    }

    #[inline(never)]
    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        let teme = state.rotated(&gcrf_to_teme(from));
        let inversion = mean::Inversion::solve(&teme.value(), self.bstar, from)?;
        if inversion.is_smooth_over(&teme) {
            let theory = Theory::new(&inversion.expand(&teme)?, self.bstar, from)?;
            return visit_each(state, from, epochs, visit, |epoch| inversion.gcrf_state(&theory, epoch));
        }
        let (theory, mut outcome) = (Theory::new(&inversion.expand(&teme.value())?, self.bstar, from)?, Ok(()));
        J2::default().trajectory(state, from, epochs, &mut |index, regular| match inversion
            .gcrf_state(&theory, epochs[index])
        {
            Ok(_) if epochs[index] == from => visit(index, state),
            Ok(centre) => visit(index, &regular.with_value(&centre)),
            Err(error) => outcome = Err(error),
        })?;
        outcome
    }
}
