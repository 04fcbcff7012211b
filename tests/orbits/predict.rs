//! Sets at later times, against pointwise numerical propagation.

use nalgebra::{Matrix6, Vector6};
use orbitset::dynamics::Model;
use orbitset::dynamics::forces::{J2Partials, Perturbations};
use orbitset::io::{SetWriter, StoredSet};
use orbitset::prelude::*;

use crate::support::*;

fn set_of(track: &SensorTrack) -> OrbitSet {
    Iod::new(Model::default()).solve(track).unwrap().set
}

fn radar_set() -> OrbitSet {
    set_of(&load("examples/data/passes.csv")[1])
}

fn predictor() -> Predictor<Multifidelity> {
    Predictor::new(Multifidelity::default())
}

/// Prints rows of the table in `docs/accuracy.md`. The worst error must be under `share` of the set's reach.
fn compare_with_samples(name: &str, model: &Numerical, set: &OrbitSet, hours: f64, count: usize, share: f64) {
    let (later, mut noise) = (set.epoch() + hours * 3600.0, Noise::seeded(1));
    let points: Vec<_> = set.manifold().samples(|| noise.uniform()).take(count).collect();
    let truths: Vec<_> =
        points.iter().map(|&(_, start)| model.propagate(&State::from(start), set.epoch(), later).unwrap()).collect();
    let predictor = Predictor::new(Multifidelity::new(model, Sgp4::default()));
    let ads = predictor.propagate(set, later).unwrap();
    for (splitter, prediction) in
        [("ADS", ads), ("LOADS", predictor.splitter(Loads::new(0.001)).propagate(set, later).unwrap())]
    {
        let (carried, bounds) = (&prediction.set, prediction.set.bounds());
        let inside = truths.iter().filter(|truth| holds(&bounds, truth)).count() as f64 / count as f64;
        let mut errors: Vec<_> = points
            .iter()
            .zip(&truths)
            .map(|((point, _), truth)| distance(&carried.state_at(point).unwrap(), truth))
            .collect();
        errors.sort_by(f64::total_cmp);
        let (domains, reach) = (
            carried.manifold().patches().len(),
            truths.iter().map(|truth| distance(truth, carried.nominal())).fold(0.0, f64::max),
        );
        println!(
            "| {name}, {hours} h | {splitter} | {domains} | {reach:.0} | {:.2} | {:.2} | {:.1} % |",
            errors[count / 2],
            errors[count - 1],
            100.0 * inside
        );
        assert!(prediction.warnings.is_empty() && inside >= 0.995 && errors[count - 1] < share * reach);
    }
}

fn both_comparisons(count: usize) {
    let airless = Numerical::new(J2Partials(Perturbations::new(16, 0.0, 2.2, 1.3)));
    for (name, set, hours) in [("GTO", set_of(&load("tests/data/gto.csv")[0]), 101.0), ("LEO radar", radar_set(), 12.0)]
    {
        compare_with_samples(name, &Numerical::default(), &set, hours, count, 0.02);
        compare_with_samples(&format!("{name} without drag"), &airless, &set, hours, count, 0.002);
    }
}

#[test]
fn carried_sets_hold_numerically_propagated_samples() {
    both_comparisons(100);
}

#[test]
#[ignore = "takes half a minute"]
fn carried_sets_hold_a_thousand_samples() {
    both_comparisons(1000);
}

#[test]
fn process_noise_follows_the_random_walk_and_only_widens() {
    let (set, density) = (radar_set(), 1e-5);
    let noisy = predictor().process_noise(density);
    // Over a minute gravity hardly matters: the position's variance is q t³ / 3, the velocity's q t.
    let soon = set.epoch() + 60.0;
    let added = noisy.propagate(&set, soon).unwrap().set.moments().covariance
        - predictor().propagate(&set, soon).unwrap().set.moments().covariance;
    (0..6).for_each(|k| {
        assert!(
            (added[(k, k)] / (density * density * if k < 3 { 72_000.0 } else { 60.0 }) - 1.0).abs() < 0.02,
            "{added}"
        )
    });

    let (middle, end) = (set.epoch() + 9000.0, set.epoch() + 20_000.0);
    let [quiet, at_once] = [predictor(), noisy.clone()].map(|predictor| predictor.propagate(&set, end).unwrap().set);
    let in_two_steps = noisy.propagate(&noisy.propagate(&set, middle).unwrap().set, end).unwrap().set;
    for ((quiet, once), twice) in quiet.bounds().iter().zip(at_once.bounds()).zip(in_two_steps.bounds()) {
        assert!(
            once.lower < quiet.lower && quiet.upper < once.upper && (twice.width() / once.width() - 1.0).abs() < 0.02
        );
    }
}

#[test]
fn moments_match_monte_carlo_where_first_order_does_not() {
    let (start, later) = (orbit("leo"), day_zero() + 40_000.0);
    let sigmas = Vector6::new(1.0, 1.0, 1.0, 5e-3, 5e-3, 5e-3);
    let set =
        OrbitSet::<4>::from_gaussian(day_zero(), &start, &Matrix6::from_diagonal(&sigmas.map(|x| x * x))).unwrap();
    assert!(
        (set.moments().covariance.diagonal().component_div(&sigmas.map(|x| x * x)) - Vector6::repeat(1.0)).amax()
            < 1e-8
    );

    let (carried, mut noise) = (Predictor::new(Kepler).propagate(&set, later).unwrap().set, Noise::seeded(1));
    let mut draw = || State::from(std::array::from_fn(|k| start.to_array()[k] + sigmas[k] * noise.gaussian()));
    let samples: Vec<_> = (0..40_000).map(|_| Kepler.propagate(&draw(), day_zero(), later).unwrap()).collect();
    // The set bends towards the Earth, so the radial direction is where first order fails.
    let (moments, up) = (carried.moments(), carried.nominal().position.normalize());
    let heights: Vec<_> = samples.iter().map(|state| (state.position - carried.nominal().position).dot(&up)).collect();
    let mean = heights.iter().sum::<f64>() / 40_000.0;
    let variance = heights.iter().map(|height| (height - mean).powi(2)).sum::<f64>() / 40_000.0;
    assert!(mean < -10.0 && ((moments.mean.position - carried.nominal().position).dot(&up) / mean - 1.0).abs() < 0.03);
    assert!((up.dot(&(moments.covariance.fixed_view::<3, 3>(0, 0) * up)) / variance - 1.0).abs() < 0.08);
}

#[test]
fn compatibility_is_joint_and_pointing_bounds_hold_the_samples() {
    let set = radar_set();
    let (later, model) = (set.epoch() + 30_000.0, Numerical::default());
    let carried = predictor().propagate(&set, later).unwrap().set;
    let sensor = sensor_under(carried.nominal(), later, 9.0, 5.0);
    let seen = |point: [f64; 6]| {
        observed(&model, (&set.state_at(&point).unwrap(), set.epoch()), &sensor, &[later], KINDS[1].1, 1)
    };
    let [ahead, behind] = [0.7, -0.7].map(|x| seen([x, 0.2, -x, 0.0, 0.5, 0.0]));
    assert!([&ahead, &behind].iter().all(|track| predictor().compatibility(&set, track).unwrap().compatible));

    // The angles of one orbit with the range of another: each is within its bounds, and no orbit has both.
    let mut mixed = ahead.observations()[0].clone();
    mixed.measurements_mut()[2] = behind.observations()[0].measurements()[2];
    for measurement in mixed.measurements() {
        let reading = carried.reading(&sensor, measurement.quantity);
        assert!(
            reading.bounds.contains(reading.value - measurement.miss(reading.value)),
            "{measurement:?} outside {reading:?}"
        );
    }
    assert!(!predictor().compatibility(&set, &Track::from_iter([mixed])).unwrap().compatible);

    let far_outside = State { velocity: set.nominal().velocity * 1.01, ..*set.nominal() };
    let there = model.propagate(&far_outside, set.epoch(), later).unwrap();
    let stranger = observed(
        &model,
        (&there, later),
        &sensor_under(&there, later, 5.0, 5.0),
        &instants(later, 5.0, 10),
        KINDS[1].1,
        1,
    );
    assert!(!predictor().compatibility(&set, &stranger).unwrap().compatible);
}

#[test]
fn stored_sets_load_bit_for_bit_and_damaged_files_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("sets");
    let carried = predictor()
        .splitter(Loads::new(0.003))
        .process_noise(1e-8)
        .propagate(&radar_set(), radar_set().epoch() + 9000.0)
        .unwrap()
        .set;
    let mut writer = SetWriter::create(&file).unwrap();
    [&radar_set(), &carried]
        .iter()
        .for_each(|set| writer.write(&StoredSet::new(set, vec!["é".into()], Vec::new())).unwrap());
    assert!(!file.exists());
    writer.finish().unwrap();
    let stored = StoredSet::read(&file).unwrap();
    assert_eq!(
        (stored[0].to_set(), stored[1].to_set(), stored[0].to_set::<2>()),
        (Some(radar_set()), Some(carried), None)
    );

    let text = std::fs::read_to_string(&file).unwrap();
    let error = |damaged: &str| {
        std::fs::write(&file, damaged).unwrap();
        StoredSet::read(&file).unwrap_err().to_string()
    };
    let line_ends = text.match_indices('\n').map(|(at, _)| at + 1).filter(|&end| end < text.len());
    (0..text.len() - 2)
        .step_by(text.len() / 60)
        .chain(line_ends)
        .for_each(|end| assert!(error(&text[..text.floor_char_boundary(end)]).contains("cut short"), "{end}"));
    assert!(error(&text.replace("\"version\":1", "\"version\":3")).contains("a newer release"));
    assert!(error(&text.replace("\"order\":4", "\"order\":5")).contains("coefficients of order 5"));
}

/// Format 1 must load in every later release.
#[test]
fn a_file_of_format_one_loads() {
    let stored = StoredSet::read(path("tests/data/format-1.set")).unwrap();
    let set = stored[0].to_set::<2>().unwrap();
    assert!(
        stored[0].tracks() == ["range"]
            && set.manifold().patches().len() == 2
            && holds(&set.bounds(), &orekit_passes(1)[1].1)
    );
}
