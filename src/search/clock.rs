//! The scan for the mean motions that bring an object round its ring from each pass to the next.
//!
//! A *link* is the difference between the phases that two passes imply, modulo a revolution. It is near zero for the
//! true mean motion, and for those that add or drop whole revolutions.

use std::ops::RangeInclusive;

use nalgebra::{DVector, RowVector4, Vector4};

use super::evidence::{Phase, neighbours};
use super::ring::{DRIFT, MOTION, MeanOrbit, Ring};
use crate::astro::wrap_near;
use crate::estimate::{Dual, Linear, SPAN_SIGMAS};
use crate::sorting::Sorting;

/// Least and greatest half-width of a scan, as fractions of the mean motion.
const SCANNED: (f64, f64) = (0.01, 0.15);
/// Half-width of a scan within those limits, in sigmas of the ring's mean motion.
const REACH: f64 = 8.0;
/// Limits on a link's sigma during a scan, rad. The lower one bounds how fine the scan's step gets.
const BLUR: RangeInclusive<f64> = 0.1..=1.0;
/// Most steps of a scan on each side of the ring's mean motion, to bound the run time.
const MAX_STEPS: f64 = 6000.0;
/// Rates of the mean motion (drifts) are tried out to three times the likely one, in steps that move a link by about
/// this many sigmas.
const DRIFT_STEP: f64 = 2.0;
/// The most drifts that are tried on each side of zero.
const MAX_DRIFTS: f64 = 4.0;

/// The phase at `to` less that predicted from `from`, modulo a revolution, and its sigma; both in rad.
fn link(orbit: &MeanOrbit<Dual>, (from, to): (&Phase, &Phase)) -> (Dual, f64) {
    let seconds = to.time - from.time;
    let unsteady =
        orbit.neglected.unsteady_drift() * seconds * (seconds.abs() + from.time.abs().min(to.time.abs())) / 2.0;
    // At apogee an error in position is a larger one in phase.
    let error =
        orbit.neglected.by_mean_elements(seconds) * (1.0 + orbit.eccentricity) / (1.0 - orbit.eccentricity).sqrt();
    let variance = from.sigma.powi(2) + to.sigma.powi(2) + 2.0 * error * error + unsteady * unsteady;
    (wrap_near(to.origin - from.origin, 0.0), variance.sqrt())
}

/// The links between neighbouring passes, in sigmas. Unmodelled drag builds up in absolute phases, but much less in
/// these differences.
pub(super) fn links<'a>(orbit: &'a MeanOrbit<Dual>, phases: &'a [Phase]) -> impl Iterator<Item = Dual> + 'a {
    neighbours(phases).map(|pair| link(orbit, pair)).map(|(lead, sigma)| lead / sigma)
}

/// One link, linearised in the mean motion and the drift, with f, g, h and k following their best fit.
struct Scanned {
    lead: f64,
    by_motion: f64,
    by_drift: f64,
    sigma: f64,
}

/// Up to `count` rings near `ring` whose mean motions link the passes best, one for each count of revolutions. `shape`
/// is the triangular factor of the ring's least squares without the links.
pub(super) fn peaks(ring: &Ring, orbit: &MeanOrbit<Dual>, phases: &[Phase], shape: &Linear, count: usize) -> Vec<Ring> {
    let Some(root) = shape.jacobian.fixed_view::<4, 4>(0, 0).try_inverse() else { return Vec::new() };
    // For a change δn of the mean motion, the best f, g, h and k change by `offset + valley δn`.
    let (offset, valley): (Vector4<f64>, Vector4<f64>) =
        (-root * shape.residuals.fixed_rows::<4>(0), -root * shape.jacobian.fixed_view::<4, 1>(0, MOTION));
    let (miss, stiffness) = (shape.residuals[MOTION], shape.jacobian[(MOTION, MOTION)]);
    let scanned = |pair| {
        let (lead, sigma) = link(orbit, pair);
        let slopes = lead.gradient();
        let by_shape = RowVector4::from_row_slice(&slopes[..MOTION]);
        Scanned {
            lead: lead.value() + (by_shape * offset).x,
            by_motion: slopes[MOTION] + (by_shape * valley).x,
            by_drift: slopes[DRIFT],
            sigma: sigma.hypot((by_shape * root).norm()).hypot(*BLUR.start()).min(*BLUR.end()),
        }
    };
    let scanned: Vec<_> = neighbours(phases).map(scanned).collect();
    let finest = |slope: fn(&Scanned) -> f64| scanned.iter().map(|s| s.sigma / slope(s).abs()).fold(f64::MAX, f64::min);
    let reach = (REACH / stiffness.abs()).clamp(SCANNED.0 * orbit.motion(), SCANNED.1 * orbit.motion());
    let steps = (reach / finest(|s| s.by_motion)).ceil().clamp(1.0, MAX_STEPS) as i32;
    let likely = orbit.neglected.drift();
    let drifts = (SPAN_SIGMAS / DRIFT_STEP * likely / finest(|s| s.by_drift)).min(MAX_DRIFTS) as i32;

    let best_at = |step: i32| {
        let change = reach * f64::from(step) / f64::from(steps);
        let cost = |drift: f64| {
            let each =
                scanned.iter().map(|s| wrap_near(s.lead + s.by_motion * change + s.by_drift * drift, 0.0) / s.sigma);
            // A link costs no more than at three sigmas, so that a blunder does not hide a peak.
            each.map(|sigmas| sigmas.abs().min(SPAN_SIGMAS).powi(2)).sum::<f64>() + (drift / likely).powi(2) / 2.0
        };
        let tried = (-drifts..=drifts).map(|k| SPAN_SIGMAS * likely * f64::from(k) / f64::from(drifts.max(1)));
        let (cost, drift) =
            tried.map(|drift| (cost(drift), drift)).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        // The ring's own estimate of the mean motion gets a heavy-tailed loss, since the valley of its cost is curved.
        (cost + (1.0 + (miss + stiffness * change).powi(2)).ln(), change, drift)
    };
    let costs: Vec<_> = (-steps..=steps).map(best_at).collect();
    let is_peak =
        |k: &usize| costs[k.saturating_sub(1)..costs.len().min(k + 2)].iter().all(|other| costs[*k].0 <= other.0);
    let mut peaks: Vec<_> = (0..costs.len()).filter(is_peak).map(|k| costs[k]).collect();
    peaks.order_by_number(|own| own.0);
    let moved = |(_, change, drift): (f64, f64, f64)| {
        let steps = (offset + valley * change).into_iter().copied().chain([change, drift]).collect::<Vec<_>>();
        Ring { elements: &ring.elements + DVector::from(steps), ..*ring }
    };
    peaks.into_iter().take(count).map(moved).collect()
}
