//! Telescopes, radars and radio receivers: on the ground, or by a file's word in orbit.

mod formulas;
#[cfg(feature = "catalogue")]
pub(super) mod settings;

use std::sync::Arc;
use std::time::Duration;

use nalgebra::Vector3;
use smallvec::SmallVec;

use super::corrections::Corrections;
use super::custom::Custom;
use super::platform::Platform;
use super::signal::{Carrier, Signal};
use super::{Measurement, Observer, Offset, Quantity, Sighting, Troposphere, Weather};
use crate::Warning;
use crate::astro::vector::spherical_angles;
use crate::astro::{EarthOrientation, Epoch, Site, State};
use crate::taylor::Real;

/// Lower than this, in rad, a direction is in the ground even from a mountain.
const LOWEST_ELEVATION: f64 = -0.06;
/// A range in km or a rate in km/s beyond these gets a warning.
const HUGE_RANGE: f64 = 2e5;
const HUGE_RANGE_RATE: f64 = 30.0;

/// What a range rate is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RangeRate {
    /// The relative velocity of each leg's two ends, projected on the leg.
    #[default]
    Projected,
    /// The derivative of the range by the time of reception. In low orbit it differs from the
    /// projected velocity by up to 0.3 m/s.
    Derivative,
}

#[derive(Clone, Copy, Debug)]
enum Refraction {
    None,
    Optical,
    Radio,
}

/// A telescope, a radio receiver, or a radar that is monostatic or bistatic. It measures every built-in [`Quantity`];
/// a frequency, once it is [tuned](Self::tuned_to).
///
/// Time tags are at reception. Directions are from the receiver then to the object at the bounce.
///
/// ```
/// use orbitset::astro::EarthOrientation;
/// use orbitset::prelude::*;
///
/// // An object that hangs 500 km above the site.
/// let above = Site::geodetic(44.0, 5.5, 500_000.0).state(&EarthOrientation::default().frame(Epoch::J2000));
/// let (radar, mut values) = (GroundSensor::new(Site::geodetic(44.0, 5.5, 0.0)), [0.0; 2]);
/// radar.measure(Epoch::J2000, &above, &[Quantity::Range, Quantity::Elevation], &mut values);
/// assert!((values[0] - 500.0).abs() < 1e-3 && values[1].to_degrees() > 89.99);
/// ```
#[derive(Clone, Debug)]
pub struct GroundSensor {
    name: String,
    receiver: Site,
    /// In place of that site.
    platform: Option<Platform>,
    transmitter: Option<Site>,
    earth: EarthOrientation,
    light_time: bool,
    aberration: bool,
    refraction: Refraction,
    corrections: Corrections,
    range_rate: RangeRate,
    signal: Signal,
    biases: SmallVec<[(Quantity, f64); 4]>,
    offset_sigmas: Vec<(Offset, f64)>,
    custom: Option<Arc<Custom>>,
}

impl GroundSensor {
    /// A sensor at one site, with light time and no other correction.
    pub fn new(site: Site) -> Self {
        Self {
            name: String::new(),
            receiver: site,
            platform: None,
            transmitter: None,
            earth: EarthOrientation::default(),
            light_time: true,
            aberration: false,
            refraction: Refraction::None,
            corrections: Corrections::default(),
            range_rate: RangeRate::default(),
            signal: Signal::default(),
            biases: SmallVec::new(),
            offset_sigmas: Vec::new(),
            custom: None,
        }
    }

    /// With a name for reports and files.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Its name; empty if it was given none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where it receives.
    pub fn site(&self) -> &Site {
        &self.receiver
    }

    /// The same sensor, receiving at another site.
    #[must_use]
    pub fn at(self, site: Site) -> Self {
        Self { receiver: site, platform: None, ..self }
    }

    /// Whether it transmits from another site.
    pub fn is_bistatic(&self) -> bool {
        self.transmitter.is_some()
    }

    /// Bistatic: ranges and rates become sums over both legs.
    #[must_use]
    pub fn transmitter(self, site: Site) -> Self {
        Self { transmitter: Some(site), ..self }
    }

    /// With another table of the Earth's orientation.
    #[must_use]
    pub fn earth_orientation(self, earth: EarthOrientation) -> Self {
        Self { earth, ..self }
    }

    /// Whether the signal's travel time is modelled.
    #[must_use]
    pub fn light_time(self, light_time: bool) -> Self {
        Self { light_time, ..self }
    }

    /// Whether right ascension and declination were measured against catalogue stars and still
    /// hold those stars' annual aberration, of up to 20.5″.
    #[must_use]
    pub fn aberration(self, aberration: bool) -> Self {
        Self { aberration, ..self }
    }

    /// Whether elevations are as seen through the air. The model is Saemundsson's, scaled to the
    /// site's height; it is good to about 10 % for light, and radio waves bend about a tenth more.
    #[must_use]
    pub fn refraction(self, refraction: bool) -> Self {
        Self { refraction: if refraction { Refraction::Optical } else { Refraction::None }, ..self }
    }

    /// Its elevations are those of radio waves through the air. The model is Ulich's (1981), from the
    /// [`weather`](Self::weather); it is good to about 5 % above 3°, for an object above the air.
    #[must_use]
    pub fn radio_refraction(self) -> Self {
        Self { refraction: Refraction::Radio, ..self }
    }

    /// Its ranges, and their rates, hold this delay on each leg.
    #[must_use]
    pub fn troposphere(self, model: Troposphere) -> Self {
        Self { corrections: Corrections { troposphere: Some(model), ..self.corrections }, ..self }
    }

    /// With this air at the receiver, in place of the [standard](Weather::standard) one.
    #[must_use]
    pub fn weather(self, weather: Weather) -> Self {
        Self { corrections: Corrections { weather: Some(weather), ..self.corrections }, ..self }
    }

    /// Whether the solid Earth's tide moves its sites, by up to 0.4 m. The model is that of the IERS Conventions
    /// (2010), section 7.1.1, to 2 mm. The oceans' load, some centimetres at a coast, is not modelled.
    #[must_use]
    pub fn tides(self, has_tides: bool) -> Self {
        Self { corrections: Corrections { has_tides, ..self.corrections }, ..self }
    }

    /// Whether its ranges hold the delay of the Earth's gravity, which is under 2 cm up to the geostationary ring.
    #[must_use]
    pub fn relativity(self, has_relativity: bool) -> Self {
        Self { corrections: Corrections { has_relativity, ..self.corrections }, ..self }
    }

    /// Its clock, or what is left of a [`bias`](Self::bias), is off by a constant with this standard deviation.
    /// See [`Observer::offset_sigma`].
    #[must_use]
    pub fn uncertain(mut self, offset: Offset, sigma: f64) -> Self {
        self.offset_sigmas.retain(|&(own, _)| own != offset);
        self.offset_sigmas.push((offset, sigma));
        self
    }

    /// What its range rates are.
    #[must_use]
    pub fn range_rate(self, range_rate: RangeRate) -> Self {
        Self { range_rate, ..self }
    }

    /// Its range rates are means over this interval, centred on the time tag: the change of the range
    /// over the time. The object moves under J2 meanwhile, which is good to a few mm/s over minutes.
    #[must_use]
    pub fn doppler_interval(self, interval: Duration) -> Self {
        Self { signal: Signal { interval: Some(interval), ..self.signal }, ..self }
    }

    /// Its frequencies are of a signal that the object transmits at nominally so many Hz.
    #[must_use]
    pub fn tuned_to(self, carrier_hz: f64) -> Self {
        Self { signal: Signal { carrier: Some(Carrier::steady(carrier_hz)), ..self.signal }, ..self }
    }

    /// The sensor reads this much more than the truth, in the quantity's unit.
    #[must_use]
    pub fn bias(mut self, quantity: Quantity, bias: f64) -> Self {
        self.biases.push((quantity, bias));
        self
    }

    /// Whether it takes states as geocentric, as all do but a user's formula that is not on the ground.
    pub(crate) fn is_geocentric(&self) -> bool {
        self.custom.as_ref().is_none_or(|custom| custom.has_site)
    }

    /// Whether it is on the ground.
    pub(crate) fn has_site(&self) -> bool {
        self.is_geocentric() && self.platform.is_none()
    }

    /// The state of the satellite that it is on, if any; NaN at a time that its orbit does not cover.
    pub(crate) fn platform_state(&self, epoch: Epoch) -> Option<State> {
        self.platform.as_ref().map(|own| own.state(epoch))
    }

    pub(crate) fn bias_of(&self, quantity: Quantity) -> f64 {
        self.biases.iter().filter(|(biased, _)| *biased == quantity).map(|(_, bias)| bias).sum()
    }

    /// The place and the horizon's axes of the site that lights an object, and then of the receiver.
    pub(super) fn horizons(&self, epoch: Epoch) -> [(Vector3<f64>, nalgebra::Matrix3<f64>); 2] {
        let (sites, frame) =
            ([self.transmitter.as_ref().unwrap_or(&self.receiver), &self.receiver], self.earth.frame(epoch));
        sites.map(|site| (site.state(&frame).position, site.horizon(&frame)))
    }

    /// The elevation of a position from the receiver.
    pub(crate) fn receiver_elevation(&self, epoch: Epoch, position: &Vector3<f64>) -> f64 {
        let frame = self.earth.frame(epoch);
        spherical_angles(&(self.receiver.horizon(&frame) * (position - self.receiver.state(&frame).position))).1
    }
}

/// What files say of a sensor's measurements.
#[cfg(feature = "io")]
impl GroundSensor {
    pub(crate) fn with_signal(self, signal: Signal, transmitter: Option<Site>) -> Self {
        Self { signal: Signal { carrier: signal.carrier.or(self.signal.carrier), ..signal }, transmitter, ..self }
    }

    pub(crate) fn on_board(self, platform: Platform) -> Self {
        Self { platform: Some(platform), ..self }
    }

    /// Whether it has an option that needs the ground under it.
    pub(crate) fn needs_ground(&self) -> bool {
        let Corrections { troposphere, has_tides, .. } = self.corrections;
        troposphere.is_some()
            || has_tides
            || !matches!(self.refraction, Refraction::None)
            || self.signal.is_tagged_at_transmission
    }

    /// Whether it is known where it is at a time.
    #[cfg(feature = "job")]
    pub(crate) fn covers(&self, epoch: Epoch) -> bool {
        self.platform_state(epoch).is_none_or(|state| state.is_finite())
    }

    pub(crate) fn with_custom(self, custom: Option<Custom>) -> Self {
        Self { custom: custom.map(Arc::new), ..self }
    }

    pub(crate) fn custom(&self) -> Option<&Custom> {
        self.custom.as_deref()
    }

    /// Whether its formula gives a quantity.
    pub(crate) fn measures(&self, quantity: Quantity) -> bool {
        let lacks_horizon = self.platform.is_some() && Quantity::HORIZONTAL.contains(&quantity);
        let is_built_in = quantity.description().is_some() && !lacks_horizon;
        self.custom().map_or(is_built_in, |custom| custom.quantities.iter().any(|own| own.0 == quantity))
    }

    /// Whether it needs a carrier to predict a quantity, and has none.
    pub(crate) fn lacks_carrier_for(&self, quantity: Quantity) -> bool {
        quantity == Quantity::Frequency && self.custom.is_none() && self.signal.carrier.is_none()
    }

    /// Whether it has a correction or a transmitter, which a user's formula would not apply.
    pub(crate) fn has_options(&self) -> bool {
        let is_plain = self.corrections == Corrections::default() && self.signal == Signal::default();
        let is_direct = self.light_time && !self.aberration && matches!(self.refraction, Refraction::None);
        !(is_plain && is_direct && self.range_rate == RangeRate::default() && self.transmitter.is_none())
    }

    pub(crate) fn with_corrections(self, corrections: Corrections) -> Self {
        Self { corrections, ..self }
    }

    pub(crate) fn corrections(&self) -> Corrections {
        self.corrections
    }

    pub(crate) fn feels_weather(&self) -> bool {
        self.corrections.troposphere.is_some() || matches!(self.refraction, Refraction::Radio)
    }

    pub(crate) fn signal(&self) -> Signal {
        self.signal
    }

    pub(crate) fn transmitter_site(&self) -> Option<Site> {
        self.transmitter
    }

    pub(crate) fn has_aberration(&self) -> bool {
        self.aberration
    }
}

impl Observer for GroundSensor {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.measure_changed(&[], epoch, state, quantities, values);
    }

    fn constants(&self) -> &[(String, f64)] {
        self.custom.as_ref().map_or(&[], |custom| custom.formula.own_constants())
    }

    #[inline(never)]
    fn measure_changed<T: Real>(
        &self,
        changes: &[f64],
        epoch: Epoch,
        state: &State<T>,
        quantities: &[Quantity],
        values: &mut [T],
    ) {
        let Some(custom) = &self.custom else { return self.read(epoch, state, quantities, values) };
        custom.measure(changes, (epoch, state), quantities, values);
        values.iter_mut().zip(quantities).for_each(|(value, &quantity)| *value += self.bias_of(quantity));
    }

    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        let own = self.custom.as_ref().and_then(|custom| custom.formula.line(epoch, measurements));
        own.or_else(|| self.is_geocentric().then(|| self.line_of_sight(epoch, measurements))?)
    }

    fn station(&self, epoch: Epoch) -> Option<Vector3<f64>> {
        let own = self.custom.as_ref().and_then(|custom| custom.formula.place(epoch));
        own.or_else(|| self.has_site().then(|| self.receiver.state(&self.earth.frame(epoch)).position))
    }

    fn sensor_name(&self) -> &str {
        &self.name
    }

    fn carrier(&self) -> Option<f64> {
        match &self.custom {
            Some(custom) => custom.formula.nominal_frequency(),
            None => self.signal.carrier.filter(|_| !self.signal.is_coherent).map(|carrier| carrier.hz),
        }
    }

    fn offset_sigma(&self, offset: Offset) -> Option<f64> {
        let stated = self.offset_sigmas.iter().find(|&&(own, _)| own == offset).map(|&(_, sigma)| sigma);
        stated.or_else(|| self.custom.as_ref()?.formula.sigma_of(offset))
    }

    fn doubt(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Warning> {
        let own = self.custom.as_ref().and_then(|custom| custom.formula.warning(epoch, measurements));
        if own.is_some() || !self.has_site() {
            return own;
        }
        let beyond = |quantity, limit: f64| {
            Measurement::find(measurements, quantity).map(|m| m.value).filter(|value| value.abs() > limit)
        };
        let elevation = self
            .sighting(epoch, measurements)
            .map(|s| (self.receiver.horizon(&self.earth.frame(epoch)) * s.direction).z.asin());
        (elevation.filter(|&angle| angle < LOWEST_ELEVATION).map(|angle| Warning::BelowHorizon(-angle.to_degrees())))
            .or(beyond(Quantity::Range, HUGE_RANGE).map(Warning::HugeRange))
            .or(beyond(Quantity::RangeRate, HUGE_RANGE_RATE).map(Warning::HugeRangeRate))
            .or((!self.earth.span().contains(&epoch)).then_some(Warning::EarthOrientation(epoch)))
    }
}
