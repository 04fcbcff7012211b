//! All that a ground sensor is, as plain data that a catalogue stores. `docs/database.md` lists the keys.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{GroundSensor, RangeRate, Refraction};
use crate::astro::{EarthOrientation, Epoch, Site};
use crate::observe::corrections::Corrections;
use crate::observe::platform::Platform;
use crate::observe::signal::{Carrier, Signal};
use crate::observe::{Offset, QUANTITIES, Quantity, Troposphere, Weather};

const CLOCK: &str = "clock";

/// Sites are latitude and east longitude in degrees, and height in m. Biases and their sigmas are in km, s and rad.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SensorSettings {
    pub name: String,
    site: [f64; 3],
    /// The time and the GCRF state of a sensor in orbit, whose site then means nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    orbit: Option<(Epoch, [f64; 6])>,
    transmitter: Option<[f64; 3]>,
    light_time: bool,
    aberration: bool,
    refraction: Option<Band>,
    troposphere: Option<Band>,
    wavelength_nm: f64,
    /// In hPa, K and %.
    weather: Option<[f64; 3]>,
    tides: bool,
    relativity: bool,
    rate_is_derivative: bool,
    is_one_way: bool,
    is_coherent: bool,
    /// In Hz, with its ramp in Hz/s.
    carrier: Option<[f64; 2]>,
    is_tagged_at_transmission: bool,
    interval_ns: Option<u64>,
    biases: Vec<(String, f64)>,
    offset_sigmas: Vec<(String, f64)>,
    /// A user's formula cannot be stored, and must be given again.
    pub has_formula: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Band {
    Optical,
    Radio,
}

impl Quantity {
    /// What a catalogue calls it.
    pub(crate) fn stored_name(self) -> String {
        match self {
            Self::Other(k) => format!("other_{k}"),
            Self::OtherAngle(k) => format!("other_angle_{k}"),
            _ => self.description().map_or("", |row| row.key).into(),
        }
    }

    pub(crate) fn from_stored_name(name: &str) -> Option<Self> {
        let numbered = |prefix: &str| name.strip_prefix(prefix)?.parse().ok();
        let built_in = QUANTITIES.iter().find(|row| row.key == name).map(|row| row.quantity);
        built_in.or_else(|| numbered("other_").map(Self::Other).or(numbered("other_angle_").map(Self::OtherAngle)))
    }
}

impl SensorSettings {
    /// Those of a sensor at one of its observations.
    pub fn new(sensor: &GroundSensor, epoch: Epoch) -> Self {
        // Every field is named, so that a new one cannot be left out.
        let GroundSensor {
            name,
            receiver,
            platform,
            transmitter,
            earth: _,
            light_time,
            aberration,
            refraction,
            corrections: Corrections { troposphere, weather, has_tides, has_relativity },
            range_rate,
            signal: Signal { is_one_way, is_coherent, is_tagged_at_transmission, interval, carrier },
            biases,
            offset_sigmas,
            custom,
        } = sensor;
        let place = |site: &Site| [site.lat_deg(), site.lon_deg(), site.height_m()];
        let offset = |&(offset, sigma): &(Offset, f64)| match offset {
            Offset::Clock => Some((CLOCK.into(), sigma)),
            Offset::Bias(quantity) => Some((quantity.stored_name(), sigma)),
            Offset::Constant(_) => None,
        };
        Self {
            name: name.clone(),
            site: place(receiver),
            orbit: platform.as_ref().map(|own| (epoch, own.state(epoch).to_array())),
            transmitter: transmitter.as_ref().map(place),
            light_time: *light_time,
            aberration: *aberration,
            refraction: match refraction {
                Refraction::None => None,
                Refraction::Optical => Some(Band::Optical),
                Refraction::Radio => Some(Band::Radio),
            },
            troposphere: troposphere.map(|own| if own == Troposphere::Radio { Band::Radio } else { Band::Optical }),
            wavelength_nm: if let Some(Troposphere::Optical { wavelength_nm }) = troposphere {
                *wavelength_nm
            } else {
                0.0
            },
            weather: weather.map(|own| [own.pressure_hpa, own.temperature_k, own.humidity_percent]),
            tides: *has_tides,
            relativity: *has_relativity,
            rate_is_derivative: *range_rate == RangeRate::Derivative,
            is_one_way: *is_one_way,
            is_coherent: *is_coherent,
            carrier: carrier.map(|own| [own.hz, own.ramp]),
            is_tagged_at_transmission: *is_tagged_at_transmission,
            interval_ns: interval.map(|own| own.as_nanos() as u64),
            biases: biases.iter().map(|(quantity, bias)| (quantity.stored_name(), *bias)).collect(),
            offset_sigmas: offset_sigmas.iter().filter_map(offset).collect(),
            has_formula: custom.is_some(),
        }
    }

    /// The sensor, without any formula of a user's. `None` if a quantity is not known.
    pub fn sensor(&self, earth: &EarthOrientation) -> Option<GroundSensor> {
        let site = |[lat, lon, height]: [f64; 3]| Site::geodetic(lat, lon, height);
        let bias = |(name, bias): &(String, f64)| Some((Quantity::from_stored_name(name)?, *bias));
        let offset = |(name, sigma): &(String, f64)| {
            Some((if name == CLOCK { Offset::Clock } else { Offset::Bias(Quantity::from_stored_name(name)?) }, *sigma))
        };
        let troposphere = |band| match band {
            Band::Optical => Troposphere::Optical { wavelength_nm: self.wavelength_nm },
            Band::Radio => Troposphere::Radio,
        };
        Some(GroundSensor {
            name: self.name.clone(),
            receiver: site(self.site),
            platform: self.orbit.map(|(epoch, state)| Platform::Passing(epoch, state.into())),
            transmitter: self.transmitter.map(site),
            earth: earth.clone(),
            light_time: self.light_time,
            aberration: self.aberration,
            refraction: match self.refraction {
                None => Refraction::None,
                Some(Band::Optical) => Refraction::Optical,
                Some(Band::Radio) => Refraction::Radio,
            },
            corrections: Corrections {
                troposphere: self.troposphere.map(troposphere),
                weather: self.weather.map(|[pressure, kelvin, humidity]| Weather::new(pressure, kelvin, humidity)),
                has_tides: self.tides,
                has_relativity: self.relativity,
            },
            range_rate: if self.rate_is_derivative { RangeRate::Derivative } else { RangeRate::Projected },
            signal: Signal {
                is_one_way: self.is_one_way,
                is_coherent: self.is_coherent,
                carrier: self.carrier.map(|[hz, ramp]| Carrier { hz, ramp }),
                is_tagged_at_transmission: self.is_tagged_at_transmission,
                interval: self.interval_ns.map(Duration::from_nanos),
            },
            biases: self.biases.iter().map(bias).collect::<Option<_>>()?,
            offset_sigmas: self.offset_sigmas.iter().map(offset).collect::<Option<_>>()?,
            custom: None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_of_a_sensor_survives_its_storage() {
        let sensor = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0))
            .named("radar")
            .transmitter(Site::geodetic(47.3, 5.5, 10.0))
            .on_board(Platform::Passing(Epoch::J2000, [7000.0, 0.0, 0.0, 0.0, 6.0, 4.6].into()))
            .light_time(false)
            .aberration(true)
            .radio_refraction()
            .troposphere(Troposphere::Optical { wavelength_nm: 532.0 })
            .weather(Weather::new(990.0, 280.0, 30.0))
            .tides(true)
            .tuned_to(437e6)
            .relativity(true)
            .range_rate(RangeRate::Derivative)
            .doppler_interval(Duration::from_millis(1500))
            .bias(Quantity::Range, 0.1)
            .bias(Quantity::OtherAngle(3), 0.2)
            .uncertain(Offset::Clock, 0.01)
            .uncertain(Offset::Bias(Quantity::Other(1)), 0.3);
        let text = serde_json::to_string(&SensorSettings::new(&sensor, Epoch::J2000)).unwrap();
        let read = serde_json::from_str::<SensorSettings>(&text).unwrap().sensor(&EarthOrientation::default());
        assert_eq!(format!("{:?}", read.unwrap()), format!("{sensor:?}"));
    }
}
