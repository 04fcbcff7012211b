//! The Doppler integration method (Yanez, Mercier and Dolado 2017, *A novel initial orbit
//! determination algorithm from Doppler and angular observations*).

use super::roots::{CONVERGED, Grid, roots_on_grid};
use super::{Guess, herrick_gibbs};
use crate::astro::{Lambert, Way};
use crate::observe::{Measurement, Observation, Observer, Quantity, Sighting, Track};

/// Trial values of the first range, km.
const RANGES: Grid = Grid { low: 200.0, high: 100_000.0, count: 40 };

/// Orbits from directions and range rates, at the middle instant.
///
/// The range is the integral of its rate plus an unknown first range. That is chosen so that the Lambert arcs over the
/// two halves of the track have the same energy. The method needs a long arc.
pub fn doppler_integration<O: Observer>(track: &Track<O>) -> Vec<Guess> {
    let usable = track.observations().iter().filter(|o| o.sighting().is_some());
    let rates: Vec<_> = usable.filter_map(|o| Some((o, o.get(Quantity::RangeRate)?.value))).collect();
    if rates.len() < 3 {
        return Vec::new();
    }
    // The change of range between two instants, by the trapezoidal rule.
    let gain = |pair: &[(&Observation<O>, f64)]| (pair[0].1 + pair[1].1) / 2.0 * (pair[1].0.epoch - pair[0].0.epoch);
    let chosen =
        [0, rates.len() / 2, rates.len() - 1].map(|k| (rates[k].0, rates[..=k].windows(2).map(gain).sum::<f64>()));
    let sightings = |first_range: f64| -> Option<[Sighting; 3]> {
        let [a, b, c] = chosen.map(|(observation, gained)| {
            let mut measurements = vec![Measurement::new(Quantity::Range, first_range + gained, None)];
            measurements.extend(observation.measurements());
            observation.observer.sighting(observation.epoch, &measurements).filter(|s| s.distance > Some(0.0))
        });
        Some([a?, b?, c?])
    };
    let energy_change = |first_range| {
        let three = sightings(first_range)?;
        let inverse_axis = |k: usize| {
            let (from, to) = (three[k], three[k + 1]);
            let arc = Lambert::new(Way::Short).solve(&from.position()?, &to.position()?, to.epoch - from.epoch);
            arc.ok().map(|[start, _]| start.inverse_axis())
        };
        Some(inverse_axis(0)? - inverse_axis(1)?)
    };
    let ranges = roots_on_grid(RANGES.points(), CONVERGED, |range| energy_change(range).unwrap_or(f64::NAN));
    ranges.filter_map(|range| herrick_gibbs(&sightings(range)?)).collect()
}
