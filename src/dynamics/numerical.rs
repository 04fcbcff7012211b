//! Numerical integration of the forces on an Earth satellite.

use nalgebra::Vector3;
use smallvec::SmallVec;

use super::forces::{Force, J2Partials, Perturbations};
use super::integrator::suits_multistep;
use super::surroundings::Surroundings;
use super::{Dynamics, DynamicsError, Integrator, Manoeuvrable, Visitor, single_epoch, through_burns};
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::vector::values;
use crate::astro::{Burn, CentralBody, EarthOrientation, Ephemeris, Epoch, State};
use crate::taylor::Real;

/// An object within this share of a body's radius is underground at any latitude, with room for the error of
/// an integrator's trial stage.
const UNDERGROUND: f64 = 6300.0 / EARTH_RADIUS;
/// The Moon's mean radius, km.
const MOON_RADIUS: f64 = 1737.4;

/// The Earth's central attraction plus a [`Force`], integrated.
///
/// The default has every force of [`Perturbations`], with the fast derivatives of [`J2Partials`].
/// `Numerical::new(Perturbations::default())` carries derivatives through all of them.
///
/// ```
/// use orbitset::prelude::*;
///
/// let start = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
/// let (from, to) = (Epoch::J2000, Epoch::J2000 + 600.0);
/// let end = Numerical::default().propagate(&start, from, to)?.position;
///
/// // In low orbit, J2 is nearly all that two-body motion lacks.
/// assert!((end - Kepler.propagate(&start, from, to)?.position).norm() > 1.0);
/// assert!((end - J2::default().propagate(&start, from, to)?.position).norm() < 0.2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Numerical<F = J2Partials<Perturbations>> {
    force: F,
    integrator: Integrator,
    earth: EarthOrientation,
    ephemeris: Ephemeris,
    burns: Vec<Burn>,
    /// The Earth, unless the force is a user's whole acceleration.
    centre: Option<CentralBody>,
}

impl Default for Numerical {
    fn default() -> Self {
        Self::new(J2Partials(Perturbations::default()))
    }
}

impl<F: Force> Numerical<F> {
    /// The central attraction and `force`.
    pub fn new(force: F) -> Self {
        Self {
            force,
            integrator: Integrator::default(),
            earth: EarthOrientation::default(),
            ephemeris: Ephemeris::default(),
            burns: Vec::new(),
            centre: Some(CentralBody::EARTH),
        }
    }

    /// With one more force.
    pub fn with<G: Force>(self, force: G) -> Numerical<(F, G)> {
        self.map_force(|own| (own, force))
    }

    /// With the same settings, and a force made from the present one.
    pub fn map_force<G: Force>(self, change: impl FnOnce(F) -> G) -> Numerical<G> {
        Numerical {
            force: change(self.force),
            integrator: self.integrator,
            earth: self.earth,
            ephemeris: self.ephemeris,
            burns: self.burns,
            centre: self.centre,
        }
    }

    /// With another tolerance or limit on the steps.
    #[must_use]
    pub fn integrator(self, integrator: Integrator) -> Self {
        Self { integrator, ..self }
    }

    /// With another table of the Earth's orientation.
    #[must_use]
    pub fn earth_orientation(self, earth: EarthOrientation) -> Self {
        Self { earth, ..self }
    }

    /// With another source for the Sun and Moon.
    #[must_use]
    pub fn ephemeris(self, ephemeris: Ephemeris) -> Self {
        Self { ephemeris, ..self }
    }

    #[cfg(feature = "job")]
    pub(crate) fn about(self, centre: Option<CentralBody>) -> Self {
        Self { centre, ..self }
    }
}

impl<F: Force + Clone> Manoeuvrable for Numerical<F> {
    fn with_burns(&self, burns: &[Burn]) -> Self {
        Self { burns: burns.into(), ..self.clone() }
    }
}

impl<F: Force> Dynamics for Numerical<F> {
    fn burns(&self) -> &[Burn] {
        &self.burns
    }

    fn central_body(&self) -> Option<CentralBody> {
        self.centre.filter(|body| !body.is_earth())
    }

    fn orbits_earth(&self) -> bool {
        self.centre.is_some_and(|body| body.is_earth())
    }

    fn has_exact_derivatives(&self) -> bool {
        self.force.has_exact_derivatives()
    }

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
        let ends = epochs.iter().fold([from; 2], |[first, last], &epoch| [first.min(epoch), last.max(epoch)]);
        ends.into_iter().try_for_each(|epoch| self.force.check(epoch))?;
        let (has_moon, ground) = (self.force.has_moon(), self.centre.map_or(0.0, |body| UNDERGROUND * body.radius()));
        // A burn of no size starts the integration afresh.
        let mut stops = SmallVec::<[Burn; 4]>::from_slice(&self.burns);
        self.force
            .breaks(&mut |at| stops.extend((ends[0] < at && at < ends[1]).then(|| Burn::new(at, Vector3::zeros()))));
        through_burns(&stops, (state, from), epochs, visit, &|state, from, epochs, visit| {
            let mut surroundings = Surroundings::new(&self.earth, &self.ephemeris);
            let is_multistep = self.centre.is_some_and(|body| suits_multistep(body, (&state.value(), from), epochs));
            self.integrator.orbit(
                (is_multistep, self.has_exact_derivatives()),
                (state, from),
                epochs,
                visit,
                &mut |epoch, state, total| {
                    if values(&state.position).norm_squared() < ground * ground {
                        return Err(DynamicsError::Decayed(epoch));
                    }
                    let environment = surroundings.at(epoch)?;
                    if has_moon
                        && (values(&state.position) - environment.moon).norm_squared() < MOON_RADIUS * MOON_RADIUS
                    {
                        return Err(DynamicsError::StruckMoon(epoch));
                    }
                    self.force.write_total(&environment, state, total);
                    Ok(if is_multistep { self.force.longest_step(&environment, &state.value()) } else { f64::INFINITY })
                },
            )
        })
    }
}
