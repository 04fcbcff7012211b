//! An SGP4 element set, and the one model of its error.

use nalgebra::{Matrix6, Vector6};

use crate::Warning;
use crate::astro::constants::{DAY, EARTH_RADIUS, SHORT_LIVED_HEIGHT};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{DynamicsError, MeanChart, MeanElements, Sgp4, Sgp4Theory, StandIn};
use crate::estimate::Dual;
use crate::set::OrbitSet;
use crate::taylor::map;

/// Along-track sigma of an element set, as a geocentric angle: rad at its epoch, and its growth in rad a day. In a low
/// orbit that is 1.5 km, and 2 km a day.
const ALONG: [f64; 2] = [2e-4, 3e-4];
/// The same across the track: in a low orbit 0.7 km, and 0.2 km a day.
const ACROSS: [f64; 2] = [1e-4, 3e-5];
/// Relative sigma of the air's density, and so of the along-track displacement that drag causes.
pub(crate) const OF_DRAG: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct ElementSet {
    pub epoch: Epoch,
    pub elements: MeanElements,
    pub bstar: f64,
}

/// A square root of the covariance of the osculating alternate equinoctial elements of a state that SGP4 gives, from
/// the sigmas along the track and across it.
pub(super) fn error_root(state: &State, [along, across]: [f64; 2]) -> Matrix6<f64> {
    let [motion, _, _, h, k, _] = Coordinates::alternate_equinoctial(state).of(state);
    let tilt = across * (1.0 + h * h + k * k) / 2.0;
    Matrix6::from_diagonal(&Vector6::new(across * motion, across, across, tilt, tilt, along))
}

/// An element set with SGP4 set up for it.
pub(super) struct Forecast {
    pub epoch: Epoch,
    pub theory: Sgp4Theory<f64>,
}

impl Forecast {
    /// The sigmas along the track and across it at a time, rad.
    pub fn sigmas(&self, at: Epoch) -> [f64; 2] {
        let [along, across] = [ALONG, ACROSS].map(|[at_once, daily]| at_once + daily * (at - self.epoch).abs() / DAY);
        [along + OF_DRAG * self.theory.lead_by_drag(at).abs(), across]
    }

    /// The share of the along-track sigma at a time that has grown since the epoch; negative before that.
    pub fn growth(&self, at: Epoch) -> f64 {
        (1.0 - ALONG[0] / self.sigmas(at)[0]).copysign(at - self.epoch)
    }
}

impl ElementSet {
    pub fn state(&self, at: Epoch) -> Option<State> {
        self.forecast().ok()?.theory.state(at).ok()
    }

    pub(super) fn forecast(&self) -> Result<Forecast, DynamicsError> {
        Ok(Forecast { epoch: self.epoch, theory: Sgp4::with_bstar(self.bstar).theory(&self.elements, self.epoch)? })
    }

    /// The state of an orbit that lasts until `at`, and its sigmas.
    fn lasting(&self, at: Epoch) -> Result<(State, [f64; 2]), DynamicsError> {
        /// Long after a decay, SGP4's polynomials in time raise the orbit again. So ages are tried that fall by this
        /// ratio, down to this many seconds.
        const LADDER: (f64, f64) = (0.8, 3600.0);
        let forecast = self.forecast()?;
        let states = |at: Epoch| forecast.theory.state(at);
        let younger = |age: &f64| Some(age * LADDER.0).filter(|age| age.abs() > LADDER.1);
        let ages = std::iter::successors(younger(&(at - self.epoch)), younger);
        let state = ages.filter_map(|age| states(self.epoch + age).err()).last().map_or_else(|| states(at), Err)?;
        state.period().ok_or(DynamicsError::Unsupported("SGP4 gives no bound orbit then"))?;
        Ok((state, forecast.sigmas(at)))
    }

    /// A warning if the object may be down by a time. In its last days an orbit sinks ever faster, and under SGP4 it
    /// does not.
    pub fn doubt_at(&self, at: Epoch) -> Option<Warning> {
        /// A low orbit has come down by when SGP4 has lowered it by a scale height. This is half of one, km.
        const SUNK: f64 = 10.0;
        let perigee = |bstar: f64| {
            let state = Self { bstar, ..*self }.state(at)?;
            Some(StandIn::REAL.mean(&state, at).unwrap_or(state).perigee_radius() - EARTH_RADIUS)
        };
        let height = perigee(self.bstar).filter(|&height| height < SHORT_LIVED_HEIGHT)?;
        (perigee(0.0)? - height > SUNK).then_some(Warning::MayBeDown)
    }

    /// Its set at a time, for SGP4 to carry on: the error of the mean motion is that by which the error along the
    /// track has grown.
    pub fn set(&self, at: Epoch) -> Result<OrbitSet, DynamicsError> {
        let ((state, sigmas), age) = (self.lasting(at)?, at - self.epoch);
        let (mut root, growth) = (error_root(&state, sigmas), sigmas[0] - ALONG[0]);
        root[(0, 0)] = if age.abs() < 1.0 { ALONG[1] / DAY } else { growth / age };
        (root[(5, 0)], root[(5, 5)]) = (growth, (sigmas[0].powi(2) - growth.powi(2)).sqrt());
        // Those are errors of the mean elements, and the short-period terms follow them.
        let chart = MeanChart { stand_in: StandIn::REAL, coordinates: Coordinates::alternate_equinoctial(&state) };
        let osculating = chart.coordinates.of(&chart.state(&Dual::variables(chart.of(&state, at)), at));
        let turned = Some(map::jacobian::<1, 6, 6>(&osculating) * root).filter(|own| own.sum().is_finite());
        Ok(OrbitSet::from_equinoctial_root(at, &state, &turned.unwrap_or(root)))
    }

    /// Its set at a time, for any other dynamics. These take the osculating state as it is, so its radial error is one
    /// of the mean motion too.
    pub fn osculating_set(&self, at: Epoch) -> Result<OrbitSet, DynamicsError> {
        let (state, sigmas) = self.lasting(at)?;
        Ok(OrbitSet::from_equinoctial_root(at, &state, &error_root(&state, sigmas)))
    }
}
