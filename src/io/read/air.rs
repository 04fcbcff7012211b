//! What files say of the air that a signal crossed.

use std::hash::{Hash, Hasher};

use crate::astro::Epoch;
use crate::io::columns::check_air;
use crate::sorting::Sorting;

/// Within this time, s, the pressure seldom changes by more than 3 hPa, or 7 mm of delay.
const FRESH: f64 = 3.0 * 3600.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::io) struct Air {
    /// In the order of [`AIR`](crate::io::columns::AIR), and checked.
    pub values: [Option<f64>; 4],
    /// The troposphere's delay has been taken off.
    pub is_removed: bool,
}

impl Eq for Air {}

impl Hash for Air {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Adding zero makes both zeros one.
        (self.values.map(|value| value.map(|value| (value + 0.0).to_bits())), self.is_removed).hash(state);
    }
}

/// One station's pressures, temperatures and humidities over time.
#[derive(Default)]
pub(super) struct WeatherLog([Vec<(Epoch, f64)>; 3]);

impl WeatherLog {
    /// A value that cannot be right is left out, and the error is a remark on that.
    pub fn add(&mut self, kind: usize, epoch: Epoch, value: f64) -> Result<(), &'static str> {
        self.0[kind].push((epoch, check_air(kind, value).map_err(|_| "weather that is out of range is not used")?));
        Ok(())
    }

    /// Before it is read.
    pub fn sort(&mut self) {
        self.0.iter_mut().for_each(|values| values.order_by_key(|&(epoch, _)| epoch));
    }

    /// With the nearest values that are [`FRESH`].
    pub fn at(&self, epoch: Epoch) -> Air {
        let nearest = |values: &Vec<(Epoch, f64)>| {
            let next = values.partition_point(|&(own, _)| own < epoch);
            let around =
                values[next.saturating_sub(1)..].iter().take(2).map(|&(own, value)| ((own - epoch).abs(), value));
            around.filter(|&(age, _)| age <= FRESH).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, value)| value)
        };
        let [pressure, temperature, humidity] = self.0.each_ref().map(nearest);
        Air { values: [pressure, temperature, humidity, None], is_removed: false }
    }
}
