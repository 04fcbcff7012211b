//! What sensors measure: the [`Observer`] trait, ground sensors, tracks, regression and simulation.

mod corrections;
mod custom;
mod erased;
mod measurement;
mod observation;
mod observer;
mod platform;
mod quantity;
mod recentred;
mod refraction;
mod regression;
mod sensor;
mod signal;
mod simulate;
mod sources;
mod statistics;
mod survey;
mod track;
mod troposphere;
mod weather;

#[cfg(feature = "io")]
pub(crate) use self::corrections::Corrections;
#[cfg(feature = "io")]
pub(crate) use self::custom::Custom;
pub(crate) use self::erased::{AnyObservation, AnySensor, AnyTrack, Originals};
pub use self::measurement::Measurement;
pub use self::observation::Observation;
pub(crate) use self::observation::predict;
pub(crate) use self::observer::Changed;
pub use self::observer::{Either, Observer, Offset, Sighting};
#[cfg(feature = "io")]
pub(crate) use self::platform::Platform;
pub use self::quantity::Quantity;
#[cfg(feature = "io")]
pub(crate) use self::quantity::{Description, QUANTITIES};
pub use self::recentred::Recentred;
pub use self::regression::{Regression, RegressionError};
#[cfg(feature = "catalogue")]
pub(crate) use self::sensor::settings::SensorSettings;
pub use self::sensor::{GroundSensor, RangeRate};
#[cfg(feature = "io")]
pub(crate) use self::signal::{Carrier, Signal};
pub use self::simulate::Noise;
pub(crate) use self::sources::{by_sensor, runs};
pub(crate) use self::statistics::{
    THREE_SIGMA, chi_squared_ceiling, chi_squared_quantile, chi_squared_tail, f_quantile, interval_factor,
};
#[cfg(feature = "job")]
pub(crate) use self::survey::MAX_INSTANTS;
pub use self::survey::{FieldOfView, Survey};
pub use self::track::{Residual, Track};
pub use self::troposphere::Troposphere;
pub use self::weather::Weather;
