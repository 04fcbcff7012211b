//! The scatter of one Doppler curve, with no orbit.
//!
//! A polynomial in time cannot follow the steep middle of a high pass. An object that flies by in a straight line has a
//! range rate that goes as `x / √(1 + x²)`, where `x` is the time from its closest approach over the time that it takes
//! to cover its least distance. A few more powers of `x` over the same root take up the bend of a real path.

use nalgebra::{DMatrix, DVector};

use super::least_squares::{Linear, Settings};
use super::leverage::Leverage;
use super::outliers::{REJECTION_SIGMAS, SIGMA_PER_MEDIAN, median};
use super::sampling::spread;

/// The powers of `x`, in the order in which a longer curve can afford them.
const POWERS: [i32; 5] = [1, 3, 2, 0, 4];
/// The other unknowns: an offset, a drift, and the two that define `x`.
const OTHERS: usize = 4;
/// Fewest points beyond the unknowns.
const LEAST_FREEDOM: usize = 3;
/// A longer curve is thinned to this many points.
const POINTS: usize = 400;
/// Starts for the time of closest approach and for the time scale of `x`, in halves of the curve's duration.
const CLOSEST: [f64; 7] = [-1.2, -0.8, -0.4, 0.0, 0.4, 0.8, 1.2];
const SCALES: [f64; 3] = [0.15, 0.5, 2.0];
/// The least time scale, s: a pass 120 km overhead. A shorter one could only follow a blunder.
const BRIEFEST: f64 = 15.0;
/// Step of the finite differences by those two.
const STEP: f64 = 1e-5;
/// Most times that blunders are dropped.
const ROUNDS: usize = 10;

/// The residuals of the best curve through some points, whose times run from -1 to 1 in units of `seconds`.
fn residuals(points: &[(f64, f64)], seconds: f64, powers: &[i32]) -> Option<DVector<f64>> {
    let about = |shape: &DVector<f64>| {
        let jacobian = DMatrix::from_fn(points.len(), 2 + powers.len(), |row, k| {
            let x = (points[row].0 - shape[0]) / shape[1].exp().hypot(BRIEFEST / seconds);
            k.checked_sub(2).map_or(x.powi(k as i32), |k| x.powi(powers[k]) / x.hypot(1.0))
        });
        let residuals = DVector::from_iterator(points.len(), points.iter().map(|own| own.1 - points[0].1));
        Leverage::of(&Linear { residuals, jacobian }).residuals
    };
    let starts = CLOSEST.iter().flat_map(|&closest| SCALES.map(|scale| DVector::from(vec![closest, scale.ln()])));
    let (size, start) = starts.map(|own| (about(&own).norm(), own)).min_by(|a, b| a.0.total_cmp(&b.0))?;
    // The solver's thresholds are in sigmas, and relative where the residuals are larger than those.
    let unit = (size * STEP).max(f64::MIN_POSITIVE);
    let linearise = &mut |shape: &DVector<f64>| {
        let residuals = about(shape) / unit;
        let slope = |step: Vec<f64>| (about(&(shape + DVector::from(step))) / unit - &residuals) / STEP;
        Ok(Linear { jacobian: DMatrix::from_columns(&[vec![STEP, 0.0], vec![0.0, STEP]].map(slope)), residuals })
    };
    Some(Settings::BRIEF.minimise(start, linearise).ok()?.linear.residuals * unit)
}

/// The scatter of some values, each with its time in seconds, in rising order; and the indices of those that it rests
/// on, which are no blunders. `None` if they are too few.
pub(crate) fn scatter(curve: &[(f64, f64)]) -> Option<(f64, Vec<usize>)> {
    let (first, last) = (curve.first()?.0, curve.last()?.0);
    let scaled = |&k: &usize| (2.0 * (curve[k].0 - first) / (last - first) - 1.0, curve[k].1);
    let (mut kept, mut found): (Vec<_>, _) = (spread(curve.len(), POINTS).collect(), None);
    for _ in 0..ROUNDS {
        let (points, spare): (Vec<_>, _) =
            (kept.iter().map(scaled).collect(), kept.len().saturating_sub(OTHERS + LEAST_FREEDOM));
        let powers = &POWERS[..spare.div_ceil(2).min(POWERS.len())];
        let Some(misses) =
            (spare > 0 && last > first).then(|| residuals(&points, (last - first) / 2.0, powers)).flatten()
        else {
            break;
        };
        let freedom = (points.len() - OTHERS - powers.len()) as f64;
        found = Some((misses.norm() / freedom.sqrt(), kept.clone()));
        let typical =
            SIGMA_PER_MEDIAN * median(misses.abs().as_slice().into()) * (points.len() as f64 / freedom).sqrt();
        // A blunder raises its neighbours' residuals too, so only the worst go at once.
        let limit = (REJECTION_SIGMAS * typical).max(misses.amax() / 2.0);
        if misses.amax() <= limit {
            break;
        }
        kept = kept.into_iter().zip(&misses).filter(|(_, miss)| miss.abs() <= limit).map(|(k, _)| k).collect();
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observe::Noise;

    /// The range rate, km/s, of a circular orbit 500 km up whose plane is `aside` rad from a site at rest.
    fn curve(aside: f64, sigma: f64) -> Vec<(f64, f64)> {
        let (mut noise, [site, radius, motion]) = (Noise::seeded(1), [6378.0_f64, 6878.0, 1.107e-3]);
        let product = site * radius * aside.cos();
        let rate = |t: f64| {
            product * motion * (motion * t).sin()
                / (site * site + radius * radius - 2.0 * product * (motion * t).cos()).sqrt()
        };
        (-25..35).map(|k| 10.0 * f64::from(k)).map(|t| (t, rate(t) + 1e-3 * t + sigma * noise.gaussian())).collect()
    }

    #[test]
    fn the_scatter_of_a_high_or_a_low_pass_is_its_noise_even_with_a_blunder() {
        for aside in [0.0, 0.1, 0.3] {
            let mut points = curve(aside, 0.003);
            assert!((0.0022..0.0038).contains(&scatter(&points).unwrap().0), "{aside}: {:?}", scatter(&points));
            points[20].1 += 2.0;
            assert!((0.0022..0.0038).contains(&scatter(&points).unwrap().0), "{aside}: {:?}", scatter(&points));
            assert!(!scatter(&points).unwrap().1.contains(&20));
        }
        assert_eq!(scatter(&curve(0.0, 0.003)[..7]), None);
    }
}
