//! The air at a site.

/// 0 °C
pub(super) const FREEZING: f64 = 273.15;

/// The air at a site.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Weather {
    /// At the site itself, not reduced to sea level.
    pub pressure_hpa: f64,
    /// The temperature.
    pub temperature_k: f64,
    /// The relative humidity.
    pub humidity_percent: f64,
}

impl Weather {
    /// From its three fields.
    pub fn new(pressure_hpa: f64, temperature_k: f64, humidity_percent: f64) -> Self {
        Self { pressure_hpa, temperature_k, humidity_percent }
    }

    /// The International Standard Atmosphere at a height, half saturated: 1013.25 hPa and 15 °C at sea level, and
    /// 6.5 K colder each km up to 11 km.
    pub fn standard(height_m: f64) -> Self {
        const TROPOPAUSE_M: f64 = 11e3;
        const SCALE_HEIGHT_ABOVE_M: f64 = 6341.6;
        let temperature = 288.15 - 6.5e-3 * height_m.min(TROPOPAUSE_M);
        let above = (-(height_m - TROPOPAUSE_M).max(0.0) / SCALE_HEIGHT_ABOVE_M).exp();
        Self::new(1013.25 * (temperature / 288.15).powf(5.255_88) * above, temperature, 50.0)
    }

    /// The pressure of the water vapour, hPa, by Magnus's formula as Alduchov and Eskridge (1996) fit it.
    pub(super) fn vapour_hpa(&self) -> f64 {
        let celsius = self.temperature_k - FREEZING;
        self.humidity_percent / 100.0 * 6.1094 * (17.625 * celsius / (celsius + 243.04)).exp()
    }
}
