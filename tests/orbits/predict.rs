//! Sets at later times, against pointwise numerical propagation.

use std::sync::atomic::{AtomicUsize, Ordering};

use nalgebra::{Matrix6, Vector6};
use orbitset::Warning;
use orbitset::dynamics::forces::{J2Partials, Perturbations};
use orbitset::dynamics::{Model, Visitor};
use orbitset::io::{SetWriter, StoredSet};
use orbitset::iod::{Admissible, IodError, Prediction};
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

/// The default tolerance, km.
const TOLERANCE: f64 = 0.1;
const DAY: f64 = 86_400.0;

/// A numerical model that counts its integrations of over an hour.
struct Counted(Numerical, AtomicUsize);

impl Counted {
    /// With gravity to this degree.
    fn new(degree: usize, area_to_mass: f64) -> Self {
        Self(Numerical::new(J2Partials(Perturbations::new(degree, area_to_mass, 2.2, 1.3))), AtomicUsize::new(0))
    }

    fn predictor(&self) -> Predictor<Multifidelity<&Self>> {
        Predictor::new(Multifidelity::new(self, Sgp4::default()))
    }

    /// Since it was last asked.
    fn integrations(&self) -> usize {
        self.1.swap(0, Ordering::Relaxed)
    }
}

impl Dynamics for Counted {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        let mut end = *state;
        self.trajectory(state, from, &[to], &mut |_, state| end = *state).map(|()| end)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        self.1.fetch_add(epochs.iter().any(|&epoch| (epoch - from).abs() > 3600.0).into(), Ordering::Relaxed);
        self.0.trajectory(state, from, epochs, visit)
    }
}

/// Points of a set, each with where its orbit arrives, or `None` if that decays.
type Truths = Vec<([f64; 6], Option<State>)>;

fn integrated(model: &Counted, set: &OrbitSet, later: Epoch, points: impl Iterator<Item = [f64; 6]>) -> Truths {
    let end = |point| match model.0.propagate(&set.state_at(&point).unwrap(), set.epoch(), later) {
        Err(DynamicsError::Decayed(_)) => (point, None),
        end => (point, Some(end.unwrap())),
    };
    points.map(end).collect()
}

fn evenly(set: &OrbitSet) -> impl Iterator<Item = [f64; 6]> {
    let mut noise = Noise::seeded(1);
    set.manifold().samples(move || noise.uniform()).map(|(point, _)| point)
}

/// The polynomials' errors in km, rising. Every orbit that arrives must be in a patch, and within the bounds.
fn errors_within_bounds(carried: &OrbitSet, truths: &Truths) -> Vec<f64> {
    let (bounds, elements) = (carried.bounds(), carried.elements().keplerian());
    let error = |(point, truth): &(_, Option<State>)| {
        let (truth, own) = (truth.as_ref()?, Coordinates::Keplerian.of(truth.as_ref()?));
        assert!(holds(&bounds, truth) && (0..3).all(|k| elements[k].bounds.contains(own[k])), "{point:?}");
        Some(distance(&carried.state_at(point).unwrap(), truth))
    };
    let mut errors: Vec<_> = truths.iter().filter_map(error).collect();
    errors.sort_by(f64::total_cmp);
    errors
}

/// The error that a prediction owns up to, km.
fn stated_error(prediction: &Prediction) -> f64 {
    let number = |warning: &Warning| if let Warning::ModelError(km) = *warning { Some(km) } else { None };
    prediction.warnings.iter().find_map(number).unwrap_or_else(|| panic!("{:?}", prediction.warnings))
}

/// Prints rows of the table in `docs/accuracy.md`.
fn compare_with_samples(name: &str, model: &Counted, set: &OrbitSet, hours: f64, count: usize) {
    let later = set.epoch() + hours * 3600.0;
    let truths = integrated(model, set, later, evenly(set).take(count));
    let loads = model.predictor().splitter(Loads::new(0.03)).model_tolerance(TOLERANCE);
    let ads = (model.predictor().propagate(set, later).unwrap(), model.integrations());
    for (splitter, (prediction, integrations)) in
        [("ADS", ads), ("LOADS", (loads.propagate(set, later).unwrap(), model.integrations()))]
    {
        let (carried, errors) = (&prediction.set, errors_within_bounds(&prediction.set, &truths));
        let reach = truths.iter().map(|(_, truth)| distance(&truth.unwrap(), carried.nominal())).fold(0.0, f64::max);
        let (domains, median, worst) = (carried.manifold().patches().len(), errors[count / 2], errors[count - 1]);
        println!(
            "| {name}, {hours} h | {splitter} | {domains} | {integrations} | {reach:.0} | {median:.3} | {worst:.3} |"
        );
        assert!(prediction.warnings.is_empty() && worst < TOLERANCE, "{name}: {:?}", prediction.warnings);
        // A quadratic in the three numbers that drag depends on has ten terms, and three more orbits test it.
        assert!(integrations <= 13, "{name}");
    }
}

fn both_comparisons(count: usize) {
    for (name, set, hours) in [("GTO", set_of(&load("tests/data/gto.csv")[0]), 101.0), ("LEO radar", radar_set(), 12.0)]
    {
        compare_with_samples(name, &Counted::new(16, 0.01), &set, hours, count);
        compare_with_samples(&format!("{name} without drag"), &Counted::new(16, 0.0), &set, hours, count);
    }
}

#[test]
fn carried_sets_hold_numerically_propagated_samples() {
    both_comparisons(100);
}

#[test]
#[ignore = "slow"]
fn slow_carried_sets_hold_a_thousand_samples() {
    both_comparisons(1000);
}

#[test]
fn the_splitters_own_tolerance_holds_the_model_too() {
    let (model, set) = (Counted::new(4, 0.01), radar_set());
    let later = set.epoch() + DAY / 4.0;
    let truths = integrated(&model, &set, later, evenly(&set).take(40));
    let counts = [10.0, 0.02].map(|tolerance| {
        let prediction = model.predictor().splitter(Ads::new([tolerance])).propagate(&set, later).unwrap();
        assert!(prediction.warnings.is_empty() && errors_within_bounds(&prediction.set, &truths)[39] < tolerance);
        model.integrations()
    });
    // The nominal orbit and three tests are the least.
    assert!(counts[0] == 4 && counts[1] > 4, "{counts:?}");
}

/// The first instants of one of the example passes.
fn short_pass(index: usize, count: usize) -> SensorTrack {
    load("examples/data/passes.csv").swap_remove(index).into_iter().take(count).collect()
}

/// Each of the first `count` orbits that arrive is recognised from a radar track. Returns the most integrations.
fn recognises(model: &Counted, set: &OrbitSet, later: Epoch, truths: &Truths, count: usize) -> usize {
    let test = |truth: State| {
        let (sensor, epochs) = (sensor_under(&truth, later, 4.0, 4.0), instants(later, 10.0, 8));
        let track = observed(&model.0, (&truth, later), &sensor, &epochs, KINDS[1].1, 1);
        let verdict = model.predictor().compatibility(set, &track).unwrap();
        assert!(verdict.compatible && verdict.warnings.is_empty(), "{verdict:?}");
        model.integrations()
    };
    truths.iter().filter_map(|(_, truth)| *truth).take(count).map(test).max().unwrap()
}

/// Checks the worst of some sorted errors against the one that the warning states, and prints both.
#[track_caller]
fn assert_within_stated(case: &str, errors: &[f64], prediction: &Prediction) {
    let (worst, stated) = (errors[errors.len() - 1], stated_error(prediction));
    println!("| {case} | {} | {worst:.2} | {stated:.2} |", errors.len());
    assert!(worst < stated);
}

#[test]
#[ignore = "slow"]
fn slow_a_wide_low_fit_is_carried_a_month_by_a_few_integrations() {
    let (model, mut noise) = (Counted::new(2, 0.01), Noise::seeded(1));
    let set = Fit::new(Model::default()).solve(&[short_pass(2, 7)]).unwrap().set;
    let mut in_ball = std::iter::repeat_with(|| (Vector6::from_fn(|_, _| noise.gaussian()).normalize() * 0.9).into());

    let soon = set.epoch() + DAY / 2.0;
    let prediction = model.predictor().propagate(&set, soon).unwrap();
    let errors = errors_within_bounds(&prediction.set, &integrated(&model, &set, soon, in_ball.by_ref().take(40)));
    assert!(prediction.warnings.is_empty() && errors[39] < TOLERANCE, "{:?}, {errors:?}", prediction.warnings);
    model.integrations();

    // By now it reaches many times round the orbit. An integration for each domain would make hundreds.
    let later = set.epoch() + 30.0 * DAY;
    let prediction = model.predictor().limits(Limits::new(20, 128)).propagate(&set, later).unwrap();
    assert!(model.integrations() <= 20);
    let truths = integrated(&model, &set, later, in_ball.take(8));
    let errors = errors_within_bounds(&prediction.set, &truths);
    assert_eq!(errors.len(), 8);
    assert_within_stated("low fit, 30 days", &errors, &prediction);
    assert!(recognises(&model, &set, later, &truths, 1) <= 40);

    // It may be anywhere along its orbit, but is nowhere much above it.
    let (before, after) = (set.elements(), prediction.set.elements());
    let apogee = before.semi_major_axis.bounds.upper * (1.0 + before.eccentricity.bounds.upper);
    assert!(prediction.set.bounds()[..3].iter().all(|own| own.upper.max(-own.lower) < 1.05 * apogee));
    assert!(after.eccentricity.bounds.upper < before.eccentricity.bounds.upper + 0.03, "{before:?}, {after:?}");
}

#[test]
fn the_part_of_a_set_that_decays_is_told_and_the_rest_is_kept() {
    let (set, count) = (set_of(&short_pass(1, 3)), 100);
    let later = set.epoch() + DAY / 2.0;
    // With the larger area the nominal orbit decays too.
    for (area, nominal_arrives) in [(0.01, true), (0.6, false)] {
        let model = Counted::new(2, area);
        assert_eq!(model.0.propagate(set.nominal(), set.epoch(), later).is_ok(), nominal_arrives);
        let prediction = model.predictor().limits(Limits::new(20, 128)).propagate(&set, later).unwrap();
        assert!(model.integrations() < 64);
        let truths = integrated(&model, &set, later, evenly(&set).take(count));
        let errors = errors_within_bounds(&prediction.set, &truths);
        assert_within_stated(&format!("decaying at {area} m²/kg, 12 h"), &errors, &prediction);

        let Some(&Warning::PartLost(stated)) = prediction.warnings.last() else { panic!("{:?}", prediction.warnings) };
        let (lost, scatter) =
            (1.0 - errors.len() as f64 / count as f64, (stated * (1.0 - stated) / count as f64).sqrt());
        assert!(lost > 0.0 && (lost - stated).abs() < 3.0 * scatter, "{lost}, {stated}");
        // Where most of a set decays, the search can miss an orbit of the rest.
        if nominal_arrives {
            recognises(&model, &set, later, &truths, 2);
        }
    }
}

#[test]
fn a_set_that_decays_whole_says_so_at_once() {
    let (model, set) = (Counted::new(2, 0.1), radar_set());
    let outcome = model.predictor().propagate(&set, set.epoch() + 30.0 * DAY);
    assert!(matches!(outcome, Err(IodError::Dynamics(DynamicsError::Decayed(_)))), "{outcome:?}");
    // The nominal orbit, the lowest and the highest.
    assert_eq!(model.integrations(), 3);
}

#[test]
fn a_region_owns_up_to_what_its_theory_lacks() {
    let (model, limits) = (Counted::new(4, 0.01), Limits::new(20, 64));
    let nearly_circular = Admissible::default().eccentricity(0.0..=0.01);
    let set =
        Iod::new(Model::default()).admissible(nearly_circular).limits(limits).solve(&short_pass(0, 2)).unwrap().set;
    let later = set.epoch() + DAY / 4.0;
    let prediction = model.predictor().limits(limits).propagate(&set, later).unwrap();
    let errors = errors_within_bounds(&prediction.set, &integrated(&model, &set, later, evenly(&set).take(60)));
    assert!(errors[59] > TOLERANCE, "{errors:?}");
    assert_within_stated("admissible region, 6 h", &errors, &prediction);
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
    // Along the orbit the error is Gaussian, so the height is nearly chi-squared with one degree of freedom. A mean
    // of such draws scatters by sqrt(2 / n) of itself, and their variance by sqrt(14 / n).
    let [of_mean, of_variance] = [2.0_f64, 14.0].map(|excess| 3.0 * (excess / 40_000.0).sqrt());
    assert!(
        mean < -10.0 && ((moments.mean.position - carried.nominal().position).dot(&up) / mean - 1.0).abs() < of_mean
    );
    assert!((up.dot(&(moments.covariance.fixed_view::<3, 3>(0, 0) * up)) / variance - 1.0).abs() < of_variance);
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
    assert!(error(&text.replace("\"version\":5", "\"version\":99")).contains("a newer release"));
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
