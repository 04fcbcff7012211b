//! The stand-in: the closed-form theory that takes the place of costly dynamics in searches, fits and predictions.
//!
//! It is two-body motion about the Earth, with J2 if the dynamics have it. [`Neglected`] says how far it drifts from
//! them, and a [`Surrogate`] corrects it by one integration.

mod neglected;
mod surrogate;
mod tides;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

pub(crate) use self::neglected::Neglected;
pub(crate) use self::surrogate::{Anchor, Course, STAGES, Surrogate, course, lead, stages};
pub(crate) use self::tides::{TidalImpulse, Tides};
use super::{Dynamics, DynamicsError, J2, Kepler, Visitor, single_epoch};
use crate::astro::constants::{self, DAY, GRAVITY_RADIUS, MU_EARTH};
use crate::astro::vector::{along, norm};
use crate::astro::{Epoch, State};
use crate::taylor::Real;

/// The cheap theory for some dynamics of an Earth orbit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StandIn {
    is_oblate: bool,
}

/// Brouwer's secular rates to first order in J2, each as a share of the mean motion.
pub(crate) struct SecularRates<T> {
    /// Of the ascending node.
    pub node: T,
    /// Of the argument of perigee.
    pub perigee: T,
    /// Of the mean anomaly, beyond the two-body mean motion of the mean semi-major axis.
    pub anomaly: T,
}

/// How far two-body motion and the J2 theory are from some dynamics, km, on a circular orbit of this radius after this
/// many seconds.
fn misses(dynamics: &impl Dynamics, epoch: Epoch, (radius, seconds): (f64, f64)) -> Option<[f64; 2]> {
    let speed = (MU_EARTH / radius).sqrt();
    let (start, to) = (State::from([radius, 0.0, 0.0, 0.0, 0.8 * speed, 0.6 * speed]), epoch + seconds);
    let end = dynamics.propagate(&start, epoch, to).ok()?;
    let miss =
        |is_oblate| Some((StandIn { is_oblate }.propagate(&start, epoch, to).ok()?.position - end.position).norm());
    Some([miss(false)?, miss(true)?])
}

/// Whether some dynamics have the pull of the Sun and Moon.
fn has_tides(dynamics: &impl Dynamics, epoch: Epoch) -> bool {
    /// The radius, km, and the flight time, s, of an orbit that J2 moves by 0.06 km, and the tides by 1 to 6 km.
    const HIGH: (f64, f64) = (1e5, DAY / 4.0);
    /// Dynamics have tides if the J2 theory misses that orbit by more than this, km.
    const TIDAL_MISS: f64 = 0.3;
    misses(dynamics, epoch, HIGH).is_none_or(|[_, oblate]| oblate > TIDAL_MISS)
}

impl StandIn {
    /// For real satellites.
    pub const REAL: Self = Self { is_oblate: true };

    /// The one that follows some dynamics better on a low orbit. If they refuse that orbit, they count as real.
    pub fn of(dynamics: &impl Dynamics, epoch: Epoch) -> Self {
        /// The orbit's radius, km, and its flight time, s. J2 moves it by 6 km.
        const LOW: (f64, f64) = (7200.0, 1000.0);
        let misses = misses(dynamics, epoch, LOW);
        Self { is_oblate: misses.is_none_or(|[round, oblate]| oblate < round) }
    }

    /// Whether it can follow the orbit through a state: one that is bound, and that the dynamics' Moon cannot seize.
    pub fn follows(dynamics: &impl Dynamics, state: &State, epoch: Epoch) -> bool {
        /// The Moon's least distance less the radius of its Hill sphere, km.
        const CISLUNAR: f64 = 300_000.0;
        let apogee = 2.0 / state.inverse_axis() - state.perigee_radius();
        state.period().is_some() && (apogee < CISLUNAR || !has_tides(dynamics, epoch))
    }

    #[cfg(feature = "job")]
    pub fn is_oblate(self) -> bool {
        self.is_oblate
    }

    /// `J2 R²`, km².
    fn quadrupole(self) -> f64 {
        if self.is_oblate { constants::J2 * GRAVITY_RADIUS * GRAVITY_RADIUS } else { 0.0 }
    }

    /// `3/4 J2 (R / p)²`: the size of the secular rates, and of the short-period terms.
    fn oblateness<T: Real>(self, semi_latus: T) -> T {
        semi_latus.powi(-2) * (0.75 * self.quadrupole())
    }

    /// For an orbit with this semi-latus rectum, `eta = sqrt(1 - e²)`, and cosine of its inclination.
    pub fn secular_rates<T: Real>(self, semi_latus: T, eta: T, cos_i: T) -> SecularRates<T> {
        let (oblateness, cos_squared) = (self.oblateness(semi_latus), cos_i * cos_i);
        SecularRates {
            node: oblateness * cos_i * -2.0,
            perigee: oblateness * (cos_squared * 5.0 - 1.0),
            anomaly: oblateness * eta * (cos_squared * 3.0 - 1.0),
        }
    }

    /// The rate of the mean anomaly, from the energy that the theory conserves. It has no short-period terms.
    pub fn mean_motion<T: Real>(self, state: &State<T>, pole: &Vector3<f64>) -> T {
        let radius = norm(&state.position);
        let potential = ((along(&state.position, pole) / radius).powi(2) * 3.0 - 1.0) * radius.powi(-3);
        ((state.inverse_axis() - potential * self.quadrupole()).powi(3) * MU_EARTH).sqrt()
    }

    /// A state without the short-period terms; `None` where the theory does not hold.
    pub fn mean<T: Real>(self, state: &State<T>, epoch: Epoch) -> Option<State<T>> {
        if self.is_oblate { J2::default().mean(state, epoch) } else { Some(*state) }
    }

    /// A [`mean`](Self::mean) state at another time; `None` if it is not finite.
    pub fn drifted<T: Real>(self, mean: &State<T>, from: Epoch, to: Epoch) -> Option<State<T>> {
        if self.is_oblate { J2::default().drifted(mean, from, to) } else { Kepler.propagate(mean, from, to).ok() }
    }

    /// The inverse of [`mean`](Self::mean).
    pub fn osculating<T: Real>(self, mean: &State<T>, epoch: Epoch) -> State<T> {
        if self.is_oblate { J2::default().osculating(mean, epoch) } else { *mean }
    }
}

/// An orbit too near the Earth's centre for the J2 theory moves as two bodies do.
impl Dynamics for StandIn {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        single_epoch(self, state, from, to)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        if self.is_oblate && J2::holds_for(&state.value()) {
            J2::default().trajectory(state, from, epochs, visit)
        } else {
            Kepler.trajectory(state, from, epochs, visit)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::astro::{Coordinates, EarthOrientation, wrap_near};
    use crate::dynamics::{Model, Sgp4};

    #[test]
    fn a_mean_state_drifts_as_the_orbit_moves() {
        let (own, from, to) = (StandIn::REAL, Epoch::J2000, Epoch::J2000 + 3.0 * DAY);
        for (axis, e, inclination) in [(6900.0, 0.001, 1.7), (24_400.0, 0.72, 0.1), (42_164.0, 0.0, 0.0)] {
            let start = Coordinates::Keplerian.state(&[axis, e, inclination, 1.0, 2.0, 3.0]);
            let mean = own.mean(&start, from).unwrap();
            assert!((own.osculating(&mean, from).position - start.position).norm() < 1e-9, "{axis}");
            // About the pole of the start, as the theory has it.
            let end = own.osculating(&own.drifted(&mean, from, to).unwrap(), from);
            assert!((end.position - own.propagate(&start, from, to).unwrap().position).norm() < 1e-7, "{axis}");
        }
    }

    #[test]
    fn each_model_is_found_to_have_what_it_has() {
        let found = |model: Model| {
            let tides = Tides::of(&model, [Epoch::J2000; 2], &nalgebra::Matrix3::identity());
            [StandIn::of(&model, Epoch::J2000).is_oblate, tides.is_some()]
        };
        assert_eq!(found(Model::Kepler), [false, false]);
        assert_eq!(found(Model::J2(J2::default())), [true, false]);
        assert_eq!(found(Model::Sgp4(Sgp4::default())), [true, true]);
        assert_eq!(found(Model::default()), [true, true]);
    }

    #[test]
    fn secular_rates_give_the_sun_synchronous_and_the_critical_inclination() {
        let rates = |degrees: f64| StandIn::REAL.secular_rates(7078.0, 1.0, degrees.to_radians().cos());
        let degrees_a_day = (rates(98.19).node * (MU_EARTH / 7078_f64.powi(3)).sqrt() * DAY).to_degrees();
        assert!((degrees_a_day - 0.9856).abs() < 2e-3, "{degrees_a_day}");
        assert!(rates(63.434_949).perigee.abs() < 1e-10 && rates(54.735_610).anomaly.abs() < 1e-10);
    }

    #[test]
    fn an_integrated_orbit_stays_within_what_is_neglected() {
        let (model, from) = (Model::default(), Epoch::J2000);
        let pole = EarthOrientation::default().frame(from).pole();
        for (axis, eccentricity, inclination) in [
            (6800.0, 0.001, 0.9),
            (7200.0, 0.01, 1.7),
            (24_500.0, 0.72, 0.4),
            (26_560.0, 0.01, 1.0),
            (42_164.0, 0.0, 0.1),
        ] {
            let start = Coordinates::Keplerian.state(&[axis, eccentricity, inclination, 1.0, 2.0, 3.0]);
            let (neglected, coordinates) =
                (StandIn::REAL.neglected(&start), Coordinates::alternate_equinoctial(&start));
            for seconds in [0.1 * DAY, DAY, 3.0 * DAY] {
                let to = from + seconds;
                let ends = [model.propagate(&start, from, to), StandIn::REAL.propagate(&start, from, to)];
                let [truth, rough] = ends.map(Result::unwrap);
                let lead = wrap_near(coordinates.of(&truth)[5] - coordinates.of(&rough)[5], 0.0);
                let gain = StandIn::REAL.mean_motion(&truth, &pole) - StandIn::REAL.mean_motion(&start, &pole);
                let sigmas = [
                    lead / neglected.phase(seconds),
                    gain / neglected.motion(seconds),
                    truth.momentum().angle(&rough.momentum()) / neglected.shape(seconds),
                ];
                assert!(sigmas.iter().all(|own| own.abs() < 3.0), "{axis} km, {seconds} s: {sigmas:?}");
            }
        }
    }
}
