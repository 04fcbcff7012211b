//! Polynomials in time.

use orbitset::observe::{Regression, RegressionError};
use orbitset::prelude::*;

use crate::support::*;

fn without_sigmas(track: &SensorTrack) -> SensorTrack {
    let strip = |mut observation: Observation<_>| {
        observation.measurements_mut().iter_mut().for_each(|m| *m = Measurement::new(m.quantity, m.value, None));
        observation
    };
    track.clone().into_iter().map(strip).collect()
}

/// A straight line through five points, which a textbook gives in closed form.
#[test]
fn a_line_has_the_textbook_intervals() {
    let values = [1.0, 3.0, 2.0, 5.0, 4.0];
    let track = |sigma: Option<f64>| {
        (0..5)
            .map(|k| Observation::new(day_zero() + k as f64, ()).with(Quantity::Range, values[k], sigma))
            .collect::<Track<_>>()
    };
    // The line is 1.4 + 0.8 t, its scatter is sqrt(1.2), and the first point's leverage is 0.6.
    for (sigma, half_width) in [(Some(2.0), 1.959_964 * 2.0), (None, 3.182_446 * 1.2_f64.sqrt())] {
        let first = Regression::default().degree(1).confidence(0.95).smooth(&track(sigma)).unwrap().observations()[0]
            .measurements()[0];
        assert!(
            (first.value - 1.4).abs() < 1e-12
                && (3.0 * first.sigma().unwrap() / (half_width * 0.6_f64.sqrt()) - 1.0).abs() < 1e-6
        );
    }
    assert!(matches!(
        Regression::default().degree(4).smooth(&track(None)),
        Err(RegressionError::TooFewInstants { found: 5, needed: 6, .. })
    ));
}

#[test]
fn the_chosen_degree_leaves_the_ends_of_precise_arcs_unbiased() {
    let mut noise = Noise::seeded(4);
    let mut coverage = |regression: Regression, strip: bool| {
        let mut hits = Vec::new();
        for (exact, _) in orekit_passes(0).iter().cycle().take(120) {
            let noisy = exact.with_noise(1.0, &mut noise);
            let smooth =
                regression.confidence(0.95).smooth(&if strip { without_sigmas(&noisy) } else { noisy }).unwrap();
            for k in [0, exact.observations().len() - 1] {
                let pairs = smooth.observations()[k].measurements().iter().zip(exact.observations()[k].measurements());
                hits.extend(
                    pairs.map(|(fitted, truth)| fitted.miss(truth.value).abs() < 3.0 * fitted.sigma().unwrap()),
                );
            }
        }
        hits.iter().filter(|&&hit| hit).count() as f64 / hits.len() as f64
    };
    let [weighted, unweighted, cubic] = [
        coverage(Regression::default(), false),
        coverage(Regression::default(), true),
        coverage(Regression::default().degree(2), false),
    ];
    assert!(weighted > 0.9 && unweighted > 0.88 && cubic < 0.5, "{weighted}, {unweighted}, {cubic}");
}

#[test]
fn a_track_with_no_sigmas_still_gets_an_honest_set() {
    let (mut noise, mut inside) = (Noise::seeded(2), Vec::new());
    for (track, truth) in (0..3).flat_map(orekit_passes) {
        let bare = without_sigmas(&track.with_noise(1.0, &mut noise));
        for smoothing in [Smoothing::Orbit, Smoothing::Polynomial(Regression::default()), Smoothing::None] {
            inside.push(holds(
                &Iod::new(orbitset::dynamics::Model::default()).smoothing(smoothing).solve(&bare).unwrap().set.bounds(),
                &truth,
            ));
        }
    }
    assert!(inside.iter().filter(|&&hit| !hit).count() <= 3, "{inside:?}");
}
