//! Polynomials in time.

use orbitset::observe::{Regression, RegressionError};
use orbitset::prelude::*;
use orbitset::study::Pass;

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

/// Of so many draws that each hit with a probability, the share that does is within this of it: 3.3 sigmas.
fn scatter(probability: f64, draws: usize) -> f64 {
    3.3 * (probability * (1.0 - probability) / draws as f64).sqrt()
}

#[test]
fn the_chosen_degree_leaves_the_ends_of_precise_arcs_unbiased() {
    let mut noise = Noise::seeded(4);
    let mut coverage = |regression: Regression, strip: bool| {
        let mut hits = Vec::new();
        for (exact, _) in orekit_passes(0).iter().cycle().take(500) {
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
    let [weighted, unweighted, quadratic] = [
        coverage(Regression::default(), false),
        coverage(Regression::default(), true),
        coverage(Regression::default().degree(2), false),
    ];
    // The four values of one pass share their degree and their estimate of the noise, so a pass is one draw.
    for own in [weighted, unweighted] {
        assert!((own - 0.95).abs() < scatter(0.95, 500), "{weighted}, {unweighted}");
    }
    assert!(quadratic < 0.5, "{quadratic}");
}

/// Two telescopes, the second ten times as coarse, take turns on a low pass.
fn from_two_sites(count: usize, seed: u64) -> SensorTrack {
    let truth = orbit("leo");
    let own = |(delay, east_deg, sigma): (f64, f64, f64)| {
        let (sensor, sigmas) =
            (sensor_under(&truth, day_zero(), 4.0, east_deg), Quantity::OPTICAL.map(|q| (q, sigma * ARCSEC)));
        let epochs = instants(day_zero() + delay, 120.0 / count as f64, count);
        observed(&Kepler, (&truth, day_zero()), &sensor, &epochs, &sigmas, 2 * seed + delay as u64)
    };
    Track::join(&[(0.0, 3.0, 1.0), (1.0, 3.5, 10.0)].map(own))
}

#[test]
fn each_site_and_each_pass_is_regressed_by_itself() {
    let (truth, iod) = (orbit("leo"), Iod::new(Kepler).smoothing(Smoothing::Polynomial(Regression::default())));
    let sensor = sensor_under(&truth, day_zero(), 4.0, 3.0);
    let epochs = [instants(day_zero(), 1.0, 20), instants(day_zero() + 300.0, 1.0, 20)].concat();
    for track in [from_two_sites(20, 0), observed(&Kepler, (&truth, day_zero()), &sensor, &epochs, KINDS[1].1, 1)] {
        let solution = iod.solve(&track).unwrap();
        assert!(solution.warnings.is_empty() && holds(&solution.set.bounds(), &truth), "{:?}", solution.warnings);
    }
}

#[test]
fn a_polynomial_that_cannot_follow_the_pass_warns() {
    let line = Smoothing::Polynomial(Regression::default().degree(1));
    let (track, truth) = orekit_passes(1).into_iter().max_by_key(|(track, _)| track.observations().len()).unwrap();
    let solution = Iod::new(truth_dynamics()).smoothing(line).solve(&track).unwrap();
    assert!(!holds(&solution.set.bounds(), &truth));
    assert!(solution.warnings.iter().any(|warning| warning.code() == "poor_smoothing"), "{:?}", solution.warnings);
}

#[test]
fn the_confidence_sets_the_bounds_and_not_the_covariance() {
    let (track, _) = orekit_passes(1).remove(0);
    let solve = |confidence| {
        Iod::new(Kepler)
            .smoothing(Smoothing::Polynomial(Regression::default().confidence(confidence)))
            .solve(&track)
            .unwrap()
    };
    // One sigma, and three.
    let (narrow, wide) = (solve(0.682_689_5), solve(0.997_300_2));
    for k in 0..6 {
        assert!((narrow.covariance[(k, k)] / wide.covariance[(k, k)] - 1.0).abs() < 1e-5);
        assert!((narrow.set.moments().covariance[(k, k)] / wide.covariance[(k, k)] - 1.0).abs() < 0.01);
        assert!((3.0 * narrow.set.bounds()[k].width() / wide.set.bounds()[k].width() - 1.0).abs() < 0.01);
    }
}

#[test]
fn each_sensor_gets_its_own_sigma_from_the_residuals() {
    let track = from_two_sites(100, 1);
    let (bare, least) = (without_sigmas(&track), Pass::new(orbit("leo"), track).least_covariance(&Kepler).unwrap());
    let (solution, fitted) = (Iod::new(Kepler).solve(&bare).unwrap(), Fit::new(Kepler).solve(&[bare]).unwrap());
    assert!(solution.warnings.is_empty() && fitted.warnings.is_empty());
    // A variance from 97 degrees of freedom scatters by 14 %.
    for (covariance, k) in [solution.covariance, fitted.covariance].iter().flat_map(|own| (0..6).map(move |k| (own, k)))
    {
        assert!((covariance[(k, k)] / least[(k, k)] - 1.0).abs() < 0.45, "{covariance}{least}");
    }
}

#[test]
fn with_few_instants_and_no_sigmas_the_bounds_are_students() {
    let (truth, draws) = (orbit("leo"), 150);
    let sensor = sensor_under(&truth, day_zero(), 4.0, 3.0);
    // Two degrees of freedom, for which three estimated sigmas hold only 90 %.
    let (epochs, mut misses, mut sigmas) = (instants(day_zero(), 50.0, 4), [0, 0], Vec::new());
    for seed in 0..draws {
        let track = observed(&Kepler, (&truth, day_zero()), &sensor, &epochs, KINDS[0].1, seed as u64);
        let (bare, least) = (without_sigmas(&track), Pass::new(truth, track).least_covariance(&Kepler).unwrap());
        let (solution, fitted) = (Iod::new(Kepler).solve(&bare).unwrap(), Fit::new(Kepler).solve(&[bare]).unwrap());
        [solution.set.bounds(), fitted.bounds]
            .iter()
            .zip(&mut misses)
            .for_each(|(own, count)| *count += usize::from(!holds(own, &truth)));
        sigmas.push((solution.covariance[(0, 0)] / least[(0, 0)]).sqrt());
    }
    assert!(misses.iter().all(|&count| (count as f64 / draws as f64) < 0.0027 + scatter(0.0027, draws)), "{misses:?}");
    // The median of the estimate is sqrt(ln 2) of the truth, and half of Student's 95.45 % interval is 2.26 times that.
    sigmas.sort_by(f64::total_cmp);
    assert!((sigmas[draws / 2] / (2.263 * 2_f64.ln().sqrt()) - 1.0).abs() < 0.2, "{}", sigmas[draws / 2]);
}

#[test]
fn a_track_with_no_sigmas_gets_an_honest_set_under_every_smoothing() {
    let (mut noise, mut misses, mut draws) = (Noise::seeded(2), [0; 3], 0);
    for (track, truth) in (0..3).flat_map(orekit_passes) {
        let bare = without_sigmas(&track.with_noise(1.0, &mut noise));
        for (smoothing, count) in [Smoothing::Orbit, Smoothing::Polynomial(Regression::default()), Smoothing::None]
            .into_iter()
            .zip(&mut misses)
        {
            let solution = Iod::new(truth_dynamics()).smoothing(smoothing).solve(&bare).unwrap();
            *count += usize::from(!holds(&solution.set.bounds(), &truth));
        }
        draws += 1;
    }
    assert!(
        misses.iter().all(|&count| (count as f64) < draws as f64 * (0.0027 + scatter(0.0027, draws))),
        "{misses:?} of {draws}"
    );
}

#[test]
fn two_objects_with_no_sigmas_are_not_taken_for_one_noisy_one() {
    let (truth, sensor) = (orbit("leo"), sensor_under(&orbit("leo"), day_zero(), 4.0, 3.0));
    let other = State { position: truth.position * 1.001, ..truth };
    let own = |state, delay| {
        observed(&Kepler, (state, day_zero()), &sensor, &instants(day_zero() + delay, 1.0, 20), KINDS[1].1, 1)
    };
    let bare = without_sigmas(&Track::join(&[own(&truth, 0.0), own(&other, 60.0), own(&truth, 120.0)]));
    assert_eq!(
        Iod::new(Kepler).solve(&bare).unwrap().warnings.first().map(|warning| warning.code()),
        Some("residuals")
    );
}
