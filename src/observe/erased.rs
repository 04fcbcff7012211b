//! Any sensor behind one type.

use std::borrow::Cow;
use std::ops::RangeFrom;

use nalgebra::Vector3;

use super::{Measurement, Observation, Observer, Offset, Quantity, Sighting, Track};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::taylor::{Real, Standard, Taylor, for_scalar};

/// [`Observer::measure_changed`], for one scalar.
pub(super) trait Measures<T: Real> {
    fn read(&self, changes: &[f64], epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]);
}

impl<O: Observer, T: Real> Measures<T> for O {
    fn read(&self, changes: &[f64], epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.measure_changed(changes, epoch, state, quantities, values);
    }
}

/// [`Observer`] as a trait object.
pub(super) trait Sensor<H: Real>:
    Send + Sync + Measures<f64> + Measures<Taylor<1, 6>> + Measures<Taylor<2, 6>> + Measures<Standard> + Measures<H>
{
    fn standard(&self) -> &dyn Sensor<Standard>;
    fn line(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting>;
    fn place(&self, epoch: Epoch) -> Option<Vector3<f64>>;
    fn title(&self) -> &str;
    fn nominal_frequency(&self) -> Option<f64>;
    fn own_constants(&self) -> &[(String, f64)];
    fn sigma_of(&self, offset: Offset) -> Option<f64>;
    fn warning(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning>;
}

impl<O: Observer, H: Real> Sensor<H> for O {
    fn standard(&self) -> &dyn Sensor<Standard> {
        self
    }

    fn line(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        self.sighting(epoch, measurements)
    }

    fn place(&self, epoch: Epoch) -> Option<Vector3<f64>> {
        self.station(epoch)
    }

    fn title(&self) -> &str {
        self.sensor_name()
    }

    fn nominal_frequency(&self) -> Option<f64> {
        self.carrier()
    }

    fn own_constants(&self) -> &[(String, f64)] {
        self.constants()
    }

    fn sigma_of(&self, offset: Offset) -> Option<f64> {
        self.offset_sigma(offset)
    }

    fn warning(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning> {
        self.doubt(epoch, measurements)
    }
}

/// Any sensor, for the [erased scalars](crate::taylor::pick) and `H`.
#[derive(Clone, Copy)]
pub(crate) struct AnySensor<'a, H: Real = Standard> {
    sensor: &'a dyn Sensor<H>,
    /// The place of its observation among the [`Originals`], if it is one of them.
    origin: Option<usize>,
}

pub(crate) type AnyObservation<'a, H = Standard> = Observation<AnySensor<'a, H>>;
pub(crate) type AnyTrack<'a, H = Standard> = Track<AnySensor<'a, H>>;

impl<'a, H: Real> AnySensor<'a, H> {
    /// One that made none of the caller's observations.
    pub fn of(sensor: &'a impl Observer) -> Self {
        Self { sensor, origin: None }
    }

    pub fn standard(&self) -> AnySensor<'a> {
        AnySensor { sensor: self.sensor.standard(), origin: self.origin }
    }
}

impl<H: Real> Observer for AnySensor<'_, H> {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.measure_changed(&[], epoch, state, quantities, values);
    }

    fn constants(&self) -> &[(String, f64)] {
        self.sensor.own_constants()
    }

    fn measure_changed<T: Real>(
        &self,
        changes: &[f64],
        epoch: Epoch,
        state: &State<T>,
        quantities: &[Quantity],
        values: &mut [T],
    ) {
        for_scalar!(self.sensor, Sensor<H> as Measures<T> [f64, Taylor<1, 6>, Taylor<2, 6>, Standard, H])
            .read(changes, epoch, state, quantities, values);
    }

    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        self.sensor.line(epoch, measurements)
    }

    fn station(&self, epoch: Epoch) -> Option<Vector3<f64>> {
        self.sensor.place(epoch)
    }

    fn sensor_name(&self) -> &str {
        self.sensor.title()
    }

    fn carrier(&self) -> Option<f64> {
        self.sensor.nominal_frequency()
    }

    fn offset_sigma(&self, offset: Offset) -> Option<f64> {
        self.sensor.sigma_of(offset)
    }

    fn doubt(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning> {
        self.sensor.warning(epoch, measurements)
    }
}

impl<'a, H: Real> AnyTrack<'a, H> {
    pub(crate) fn standard(&self) -> AnyTrack<'a> {
        self.with_observers(AnySensor::standard)
    }
}

/// The caller's observations, for its own functions, which must see its own type of sensor.
pub(crate) struct Originals<'a, O> {
    tracks: &'a [Track<O>],
    observations: Vec<&'a Observation<O>>,
}

impl<'a, O: Observer> Originals<'a, O> {
    pub fn of(tracks: &'a [Track<O>]) -> Self {
        Self { tracks, observations: tracks.iter().flat_map(Track::observations).collect() }
    }

    pub fn erased<H: Real>(&self) -> Vec<AnyTrack<'a, H>> {
        let mut origins = 0..;
        self.tracks.iter().map(|track| erased(track, &mut origins)).collect()
    }

    pub fn sensor(&self, erased: &AnySensor) -> Option<&'a O> {
        Some(&self.observations.get(erased.origin?)?.observer)
    }

    /// An erased observation with its own sensor again.
    pub fn restored(&self, erased: &AnyObservation) -> Option<Cow<'a, Observation<O>>>
    where
        O: Clone,
    {
        let original = *self.observations.get(erased.observer.origin?)?;
        let is_same = original.measurements() == erased.measurements();
        Some(if is_same {
            Cow::Borrowed(original)
        } else {
            Cow::Owned(erased.with_observer(original.observer.clone()))
        })
    }
}

impl<O: Observer> Track<O> {
    pub(crate) fn erased<H: Real>(&self) -> AnyTrack<'_, H> {
        erased(self, &mut (0..))
    }
}

fn erased<'a, O: Observer, H: Real>(track: &'a Track<O>, origins: &mut RangeFrom<usize>) -> AnyTrack<'a, H> {
    track.with_observers(|sensor| AnySensor { sensor, origin: origins.next() })
}
