//! The trait of every sensor, and its lines of sight.

use std::sync::Arc;

use nalgebra::Vector3;

use super::{Measurement, Quantity};
use crate::Warning;
use crate::astro::vector::direction;
use crate::astro::{Epoch, State};
use crate::taylor::Real;

/// A sensor: what it would read from an object in a given state. One formula serves `f64` and
/// every polynomial.
///
/// ```
/// use orbitset::prelude::*;
///
/// /// Reads the distance from the Earth's centre.
/// struct Altimeter;
///
/// impl Observer for Altimeter {
///     fn measure<T: Real>(&self, _: Epoch, state: &State<T>, _: &[Quantity], values: &mut [T]) {
///         values.fill(state.position.norm());
///     }
/// }
///
/// let (state, mut values) = (State::from([3000.0, 4000.0, 12_000.0, 0.0, 5.0, 0.0]), [0.0]);
/// Altimeter.measure(Epoch::J2000, &state, &[Quantity::Other(0)], &mut values);
/// assert_eq!(values, [13_000.0]);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a sensor",
    note = "write `impl Observer for {Self}` with one method, `measure`; for a `Site`, use `GroundSensor::new(site)`"
)]
pub trait Observer: Send + Sync {
    /// Writes the value of each of `quantities`. The object has `state` at `epoch`, the time tag;
    /// any light time is the sensor's business. A quantity that it cannot measure is NaN.
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]);

    /// The name and the value of each constant in its formula that may be off. Each is an [`Offset::Constant`], which is
    /// estimated if [`offset_sigma`](Self::offset_sigma) gives it a sigma.
    fn constants(&self) -> &[(String, f64)] {
        &[]
    }

    /// As [`measure`](Self::measure), with `changes` added to the first of those constants.
    fn measure_changed<T: Real>(
        &self,
        changes: &[f64],
        epoch: Epoch,
        state: &State<T>,
        quantities: &[Quantity],
        values: &mut [T],
    ) {
        let _ = changes;
        self.measure(epoch, state, quantities, values);
    }

    /// The line of sight that some measurements give, if any. First guesses are made from these;
    /// a sensor without them needs a [`station`](Self::station), or a guess from the user.
    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        let _ = (epoch, measurements);
        None
    }

    /// Where the sensor stands in the GCRF, if it is on the ground and sees only what is above its
    /// horizon. With this, several passes give first guesses even without lines of sight.
    fn station(&self, epoch: Epoch) -> Option<Vector3<f64>> {
        let _ = epoch;
        None
    }

    /// What warnings call it. Sensors with the same name and the same [`station`](Self::station) are
    /// taken for one, with one clock and one level of noise.
    fn sensor_name(&self) -> &str {
        ""
    }

    /// The nominal frequency, Hz, of the object's own transmitter, if its [frequencies](Quantity::Frequency) are of one.
    /// A fit can then [estimate that transmitter](crate::fit::Fit::solve_for_frequency).
    fn carrier(&self) -> Option<f64> {
        None
    }

    /// The standard deviation of a constant error that it may have, if that is known. Fits estimate each such error
    /// under that prior, and sets and verdicts allow for it.
    fn offset_sigma(&self, offset: Offset) -> Option<f64> {
        let _ = offset;
        None
    }

    /// Anything suspect about some measurements, whatever the orbit.
    fn doubt(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning> {
        let _ = (epoch, measurements);
        None
    }
}

/// A constant error that all of a sensor's observations share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Offset {
    /// The seconds by which its time tags are late.
    Clock,
    /// What it reads too high in one quantity, in that quantity's unit.
    Bias(Quantity),
    /// The error in the one of its [constants](Observer::constants) that has this index. Its estimate is of the whole value.
    Constant(usize),
}

impl Offset {
    /// What an estimate of it would be if a sensor were just as it is given.
    pub(crate) fn nominal(self, sensor: &impl Observer) -> f64 {
        if let Self::Constant(k) = self { sensor.constants().get(k).map_or(0.0, |own| own.1) } else { 0.0 }
    }
}

/// A line of sight in the GCRF. It need only be good enough for a first guess.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sighting {
    /// The time tag.
    pub epoch: Epoch,
    /// Where the sensor is, and how it moves.
    pub origin: State,
    /// The unit vector towards the object.
    pub direction: Vector3<f64>,
    /// The uncertainty of the direction, rad.
    pub sigma: f64,
    /// How far along the direction the object is, if that was measured, km.
    pub distance: Option<f64>,
}

impl Sighting {
    /// A line of sight without a distance.
    pub fn new(epoch: Epoch, origin: State, direction: Vector3<f64>, sigma: f64) -> Self {
        Self { epoch, origin, direction, sigma, distance: None }
    }

    /// The line of sight of a right ascension and a declination, if `measurements` hold both.
    pub fn from_ra_dec(epoch: Epoch, origin: State, measurements: &[Measurement]) -> Option<Self> {
        let [ra, dec] = Quantity::OPTICAL.map(|angle| Measurement::find(measurements, angle));
        Some(Self::new(epoch, origin, direction(ra?.value, dec?.value), dec?.sigma().unwrap_or(0.0)))
    }

    /// The point at a distance along the line.
    pub fn at(&self, distance: f64) -> Vector3<f64> {
        self.origin.position + self.direction * distance
    }

    /// The farthest point of the line at a distance from the Earth's centre; NaN if it has none.
    pub(crate) fn at_radius(&self, radius: f64) -> Vector3<f64> {
        let along = self.origin.position.dot(&self.direction);
        self.at((along * along + radius * radius - self.origin.position.norm_squared()).sqrt() - along)
    }

    /// Where the object is, if the distance was measured.
    pub fn position(&self) -> Option<Vector3<f64>> {
        self.distance.map(|distance| self.at(distance))
    }
}

/// One of two kinds of sensor, so that one track can mix them. It nests for more.
#[derive(Clone, Debug, PartialEq)]
pub enum Either<A, B> {
    /// The first kind.
    Left(A),
    /// The second kind.
    Right(B),
}

/// What a sensor measures with some changes to its constants.
pub(crate) struct Changed<'a, O>(pub &'a O, pub &'a [f64]);

impl<O: Observer> Observer for Changed<'_, O> {
    #[inline(always)]
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.0.measure_changed(self.1, epoch, state, quantities, values);
    }
}

/// Implements the trait by passing each call on to a sensor inside `self`.
macro_rules! forward {
    ([$($generics:ident),*] $type:ty, $($pattern:pat => $inner:expr),*) => {
        impl<$($generics: Observer),*> Observer for $type {
            fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
                match self { $($pattern => $inner.measure(epoch, state, quantities, values)),* }
            }

            fn constants(&self) -> &[(String, f64)] {
                match self { $($pattern => $inner.constants()),* }
            }

            fn measure_changed<T: Real>(&self, changes: &[f64], epoch: Epoch, state: &State<T>, all: &[Quantity], values: &mut [T]) {
                match self { $($pattern => $inner.measure_changed(changes, epoch, state, all, values)),* }
            }

            fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
                match self { $($pattern => $inner.sighting(epoch, measurements)),* }
            }

            fn station(&self, epoch: Epoch) -> Option<Vector3<f64>> {
                match self { $($pattern => $inner.station(epoch)),* }
            }

            fn sensor_name(&self) -> &str {
                match self { $($pattern => $inner.sensor_name()),* }
            }

            fn carrier(&self) -> Option<f64> {
                match self { $($pattern => $inner.carrier()),* }
            }

            fn offset_sigma(&self, offset: Offset) -> Option<f64> {
                match self { $($pattern => $inner.offset_sigma(offset)),* }
            }

            fn doubt(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning> {
                match self { $($pattern => $inner.doubt(epoch, measurements)),* }
            }
        }
    };
}

forward!([O] &O, inner => (**inner));
forward!([O] Arc<O>, inner => (**inner));
forward!([A, B] Either<A, B>, Self::Left(inner) => inner, Self::Right(inner) => inner);
