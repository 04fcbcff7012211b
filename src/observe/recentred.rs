//! A sensor on the Earth, for orbits about another body.

use std::sync::Arc;

use nalgebra::Vector3;

use super::{Measurement, Observer, Offset, Quantity, Sighting};
use crate::Warning;
use crate::astro::constants::LIGHT_SPEED;
use crate::astro::vector::{add_multiple, offset};
use crate::astro::{CentralBody, Ephemeris, Epoch, State};
use crate::dynamics::Dynamics;
use crate::taylor::Real;

/// Half the interval over which the body's motion gives its velocity, s.
const HALF_STEP: f64 = 10.0;

type Path = Arc<dyn Fn(Epoch) -> Option<Vector3<f64>> + Send + Sync>;

/// A sensor of geocentric states, such as a [`GroundSensor`](super::GroundSensor), made to take states about another
/// [`CentralBody`].
///
/// It allows for that body's pull on the object during the light time, but not for the Sun's bending or delay of the
/// signal. So it serves astrometry and lunar ranging, and not planetary radar.
#[derive(Clone)]
pub struct Recentred<O> {
    sensor: O,
    body: CentralBody,
    path: Path,
}

impl<O> Recentred<O> {
    /// `path` gives the body's place from the Earth's centre, km, wherever that is known.
    pub fn new(
        sensor: O,
        body: CentralBody,
        path: impl Fn(Epoch) -> Option<Vector3<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self { sensor, body, path: Arc::new(path) }
    }

    /// For orbits about the Moon. The default ephemeris misplaces it by some 10 km, or 5″, and at worst by three times
    /// that: real data need a JPL file.
    pub fn on_moon(sensor: O, ephemeris: Ephemeris) -> Self {
        Self::new(sensor, CentralBody::MOON, move |epoch| Some(ephemeris.sun_and_moon(epoch)?[1]))
    }

    /// For orbits about the Sun.
    pub fn on_sun(sensor: O, ephemeris: Ephemeris) -> Self {
        Self::new(sensor, CentralBody::SUN, move |epoch| Some(ephemeris.sun_and_moon(epoch)?[0]))
    }

    fn centre(&self, epoch: Epoch) -> Option<State> {
        let at = |seconds: f64| (self.path)(epoch + seconds);
        Some(State { position: at(0.0)?, velocity: (at(HALF_STEP)? - at(-HALF_STEP)?) / (2.0 * HALF_STEP) })
    }
}

impl<O: Observer> Observer for Recentred<O> {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.measure_changed(&[], epoch, state, quantities, values);
    }

    fn constants(&self) -> &[(String, f64)] {
        self.sensor.constants()
    }

    fn measure_changed<T: Real>(
        &self,
        changes: &[f64],
        epoch: Epoch,
        state: &State<T>,
        quantities: &[Quantity],
        values: &mut [T],
    ) {
        let Some(centre) = self.centre(epoch) else { return values.fill(f64::NAN.into()) };
        let lag = (state.value().position + centre.position - self.sensor.station(epoch).unwrap_or_default()).norm()
            / LIGHT_SPEED;
        let Ok(bounce) = self.body.propagate(state, epoch, epoch + -lag) else { return values.fill(f64::NAN.into()) };
        // The sensor goes back along a straight line, so it is given the tangent at the bounce. The body pulls the Earth too.
        let change = self.body.attraction(&-centre.position) * lag;
        let mut seen = State {
            position: offset(&bounce.position, &(centre.position + change * (lag / 2.0))),
            velocity: offset(&bounce.velocity, &(centre.velocity + change)),
        };
        add_multiple(&mut seen.position, &bounce.velocity, &lag.into());
        self.sensor.measure_changed(changes, epoch, &seen, quantities, values);
    }

    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        let mut sighting = self.sensor.sighting(epoch, measurements)?;
        sighting.origin.add_scaled(&self.centre(epoch)?, -1.0);
        Some(sighting)
    }

    fn station(&self, epoch: Epoch) -> Option<Vector3<f64>> {
        Some(self.sensor.station(epoch)? - (self.path)(epoch)?)
    }

    fn sensor_name(&self) -> &str {
        self.sensor.sensor_name()
    }

    fn carrier(&self) -> Option<f64> {
        self.sensor.carrier()
    }

    fn offset_sigma(&self, offset: Offset) -> Option<f64> {
        self.sensor.offset_sigma(offset)
    }

    fn doubt(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning> {
        // No Earth orbit limits the ranges and their rates.
        let angles: Vec<_> = measurements.iter().filter(|m| m.quantity.is_angle()).copied().collect();
        self.sensor.doubt(epoch, &angles)
    }
}
