//! When a ground sensor sees an object.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use nalgebra::Vector3;

use super::GroundSensor;
use crate::astro::{Ephemeris, Epoch, State};
use crate::dynamics::forces::sunlight;
use crate::dynamics::{Dynamics, DynamicsError};

/// An object is sunlit while it sees this share of the Sun.
const LIT: f64 = 0.5;
/// A receiver sees nothing below this elevation, rad, whatever its transmitter lights.
const HORIZON: f64 = -PI / 180.0;
/// A survey of more instants than this is refused: sixteen years at the default cadence.
pub(crate) const MAX_INSTANTS: usize = 100_000_000;
/// A survey propagates to this many instants at a time, which bounds its memory.
const BATCH: usize = 1 << 16;

/// The part of the sky that a sensor covers; for a bistatic radar, that its transmitter lights.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldOfView {
    azimuth_deg: RangeInclusive<f64>,
    elevation_deg: RangeInclusive<f64>,
}

impl FieldOfView {
    /// Azimuths run clockwise from the first to the second, through north if need be.
    pub fn new(azimuth_deg: RangeInclusive<f64>, elevation_deg: RangeInclusive<f64>) -> Self {
        Self { azimuth_deg, elevation_deg }
    }

    /// A test of a line in the horizon's axes. It takes no angle unless the azimuths are limited.
    fn test(&self) -> impl Fn(&Vector3<f64>) -> bool + use<> {
        let (from, to) = (*self.azimuth_deg.start(), *self.azimuth_deg.end());
        let width = if to >= from { to - from } else { to - from + 360.0 };
        let [lowest, highest] =
            [self.elevation_deg.start(), self.elevation_deg.end()].map(|own| own.clamp(-90.0, 90.0).to_radians().sin());
        move |line| {
            let length = line.norm();
            (lowest * length..=highest * length).contains(&line.z)
                && (width >= 360.0 || (line.y.atan2(line.x).to_degrees() - from).rem_euclid(360.0) <= width)
        }
    }
}

/// Everything above 10°.
impl Default for FieldOfView {
    fn default() -> Self {
        Self::new(0.0..=360.0, 10.0..=90.0)
    }
}

/// How a ground sensor watches the sky.
///
/// ```
/// use orbitset::observe::Survey;
/// use orbitset::prelude::*;
///
/// // A polar orbit passes over the pole once a revolution.
/// let state = Coordinates::Keplerian.state(&[7200.0, 0.0, 90.0_f64.to_radians(), 0.0, 0.0, 0.0]);
/// let (radar, start) = (GroundSensor::new(Site::geodetic(90.0, 0.0, 0.0)), Epoch::J2000);
/// let window = start..=start + 3.0 * state.period().unwrap();
/// assert_eq!(Survey::default().passes(&radar, &Kepler, &state, start, window)?.len(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// Where it looks.
    pub field: FieldOfView,
    /// The seconds between instants.
    pub cadence: f64,
    /// A pass with fewer instants is not seen.
    pub min_instants: usize,
    /// A pass is followed for no more instants than this.
    pub max_instants: usize,
    /// For a telescope: the object must be sunlit, and the Sun below this elevation, deg.
    pub sun_below_deg: Option<f64>,
}

/// The default field, every 5 s, for 4 instants or more, by day and night.
impl Default for Survey {
    fn default() -> Self {
        Self {
            field: FieldOfView::default(),
            cadence: 5.0,
            min_instants: 4,
            max_instants: usize::MAX,
            sun_below_deg: None,
        }
    }
}

impl Survey {
    /// The end of nautical twilight, deg: a usual [`sun_below_deg`](Self::sun_below_deg).
    pub const DARK_DEG: f64 = -12.0;

    /// Whether a sensor sees each position at an instant; `None` if its sky is too bright for any.
    pub(crate) fn sky(&self, sensor: &GroundSensor, epoch: Epoch) -> Option<impl Fn(&Vector3<f64>) -> bool> {
        let sun = match self.sun_below_deg {
            Some(limit) => {
                let [sun, _] = Ephemeris::default().sun_and_moon(epoch)?;
                Some((sensor.receiver_elevation(epoch, &sun).to_degrees() < limit).then_some(sun)?)
            }
            None => None,
        };
        let ([(site, axes), (receiver, receiver_axes)], is_in_field) = (sensor.horizons(epoch), self.field.test());
        let (zenith, lowest) = (receiver_axes.row(2).transpose(), HORIZON.sin());
        Some(
            #[inline(always)]
            move |position: &Vector3<f64>| {
                let is_up = |line: Vector3<f64>| line.dot(&zenith) >= 0.0 || line.dot(&zenith) > lowest * line.norm();
                let light = |sun: Vector3<f64>| sunlight(position, &(position - sun), (position - sun).norm());
                is_in_field(&(axes * (position - site)))
                    && is_up(position - receiver)
                    && sun.and_then(light).is_none_or(|share| share > LIT)
            },
        )
    }

    /// The instants of each unbroken stay in the field, of an object that has `state` at `epoch`.
    /// If the orbit decays, the passes before that.
    ///
    /// A reversed window, or a cadence that is not positive, has no passes.
    ///
    /// # Errors
    /// If the window has more than 100 million instants, or the dynamics fail for another reason than decay.
    pub fn passes(
        &self,
        sensor: &GroundSensor,
        dynamics: &impl Dynamics,
        state: &State,
        epoch: Epoch,
        window: RangeInclusive<Epoch>,
    ) -> Result<Vec<Vec<Epoch>>, DynamicsError> {
        let count =
            if self.cadence > 0.0 { ((*window.end() - *window.start()) / self.cadence + 1.0) as usize } else { 0 };
        if count > MAX_INSTANTS {
            return Err(DynamicsError::Unsupported(
                "the survey's window over its cadence is more than 100 million instants",
            ));
        }
        let instant = |k: usize| *window.start() + k as f64 * self.cadence;
        let (mut seen, mut from) = (Vec::new(), (*state, epoch));
        for first in (0..count).step_by(BATCH) {
            let (epochs, start): (Vec<_>, _) = ((first..count.min(first + BATCH)).map(instant).collect(), from);
            let outcome = dynamics.trajectory(&start.0, start.1, &epochs, &mut |k, state| {
                let (at, position) = (epochs[k], &state.position);
                if self.sky(sensor, at).is_some_and(|sees| sees(position)) {
                    seen.push(first + k);
                }
                if k + 1 == epochs.len() {
                    from = (*state, at);
                }
            });
            match outcome {
                Err(cause) if cause.is_end() => break,
                other => other?,
            }
        }
        seen.sort_unstable();
        let passes = seen.chunk_by(|a, b| a + 1 == *b).filter(|pass| pass.len() >= self.min_instants);
        Ok(passes.map(|pass| pass.iter().take(self.max_instants).map(|&k| instant(k)).collect()).collect())
    }
}
