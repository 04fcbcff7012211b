//! Observations sorted by the sensor that made them.

use std::collections::HashMap;

use super::{Observation, Observer};

/// A run ends at a gap this many times the sensor's usual one.
const BREAK: f64 = 10.0;

/// The indices of each sensor's observations, in the order of first appearance.
pub(crate) fn by_sensor<O: Observer>(observations: &[&Observation<O>]) -> Vec<Vec<usize>> {
    let (mut places, mut sensors) = (HashMap::new(), Vec::<Vec<usize>>::new());
    let mut last = None;
    for (k, Observation { observer, .. }) in observations.iter().enumerate() {
        let station = observer.station(observations[0].epoch).map(|place| place.map(f64::to_bits));
        let key = (observer.sensor_name(), station);
        let place = match last {
            Some((known, place)) if known == key => place,
            _ => *places.entry(key).or_insert(sensors.len()),
        };
        sensors.resize_with(sensors.len().max(place + 1), Vec::new);
        sensors[place].push(k);
        last = Some((key, place));
    }
    sensors
}

/// One sensor's observations, by index and in time order, cut where it stopped observing.
pub(crate) fn runs<'a, O>(observations: &[&Observation<O>], own: &'a [usize]) -> Vec<&'a [usize]> {
    let gap = |from: usize, to: usize| observations[to].epoch - observations[from].epoch;
    let mut gaps: Vec<_> = own.windows(2).map(|pair| gap(pair[0], pair[1])).filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    // The lower median, so that passes of two instants are told apart.
    let usual = gaps.get(gaps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    own.chunk_by(|&from, &to| gap(from, to) <= BREAK * usual).collect()
}
