//! An accurate centre with cheap derivatives (Fossà et al., *A multifidelity approach to robust
//! orbit determination*, section 3.4).

use super::{Dynamics, DynamicsError, Numerical, Sgp4, StandIn};
use crate::astro::{CentralBody, Coordinates, Epoch, State};
use crate::taylor::Real;

/// Dynamics whose constant part comes from a precise model in `f64`, and whose higher terms come
/// from a cheap one.
///
/// The two are joined in equinoctial elements (Fossà et al., *A multifidelity approach to robust orbit determination*,
/// Eq. 25), where the cheap model's drift along the orbit is a constant. No cheap model follows an orbit that is unbound,
/// reaches towards the Moon or is not about the Earth, so there the precise one gives every term.
///
/// ```
/// use orbitset::prelude::*;
///
/// let mut start: State<Taylor<2, 1>> = State::<f64>::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]).lift();
/// start.position.x += Taylor::variable(0);
///
/// let (from, to) = (Epoch::J2000, Epoch::J2000 + 600.0);
/// let end = Multifidelity::new(J2::default(), Kepler).propagate(&start, from, to)?;
/// assert_eq!(end.value(), J2::default().propagate(&start.value(), from, to)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Multifidelity<P = Numerical, C = Sgp4> {
    pub(crate) precise: P,
    pub(crate) cheap: C,
}

impl Default for Multifidelity {
    fn default() -> Self {
        Self::new(Numerical::default(), Sgp4::default())
    }
}

impl<P: Dynamics, C: Dynamics> Multifidelity<P, C> {
    /// Centres from `precise`, polynomials from `cheap`.
    pub fn new(precise: P, cheap: C) -> Self {
        Self { precise, cheap }
    }

    fn cheap_follows(&self, state: &State, epoch: Epoch) -> bool {
        self.precise.orbits_earth() && StandIn::follows(&self.precise, state, epoch)
    }
}

fn recentred<T: Real>(rough: &State<T>, centre: &State) -> State<T> {
    if centre.period().and(rough.value().period()).is_none() {
        return rough.with_value(centre);
    }
    let coordinates = Coordinates::alternate_equinoctial(centre);
    let (elements, values) = (coordinates.of(rough), coordinates.of(centre));
    coordinates.state(&std::array::from_fn(|k| elements[k].with_value(values[k]))).with_value(centre)
}

impl<P: Dynamics, C: Dynamics> Dynamics for Multifidelity<P, C> {
    fn central_body(&self) -> Option<CentralBody> {
        self.precise.central_body()
    }

    fn orbits_earth(&self) -> bool {
        self.precise.orbits_earth()
    }

    fn has_exact_derivatives(&self) -> bool {
        !self.precise.orbits_earth() && self.precise.has_exact_derivatives()
    }

    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        if T::ORDER > 0 && !self.cheap_follows(&state.value(), from) {
            return self.precise.propagate(state, from, to);
        }
        let centre = self.precise.propagate(&state.value(), from, to)?;
        if T::ORDER == 0 { Ok(centre.lift()) } else { Ok(recentred(&self.cheap.propagate(state, from, to)?, &centre)) }
    }

    /// Allocates room for the centres, unless there are few.
    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: super::Visitor<T>,
    ) -> Result<(), DynamicsError> {
        if T::ORDER == 0 {
            return self
                .precise
                .trajectory(&state.value(), from, epochs, &mut |index, centre| visit(index, &centre.lift()));
        }
        if !self.cheap_follows(&state.value(), from) {
            return self.precise.trajectory(state, from, epochs, visit);
        }
        let mut centres = smallvec::SmallVec::<[State; 64]>::from_elem(State::default(), epochs.len());
        self.precise.trajectory(&state.value(), from, epochs, &mut |index, centre| centres[index] = *centre)?;
        self.cheap.trajectory(state, from, epochs, &mut |index, rough| visit(index, &recentred(rough, &centres[index])))
    }
}
