//! Each kind of set's moments, mixture and samples by likelihood, against its measurements and against plain orbits.

use std::hint::black_box;

use orbitset::Warning;
use orbitset::dynamics::Model;
use orbitset::io::StoredSet;
use orbitset::iod::TrackletMethod;
use orbitset::prelude::*;
use orbitset::set::GaussianError;
use orbitset::statistics::{Distribution, mean_and_covariance};

use crate::support::*;

const DRAWS: usize = 20_000;

fn particles(set: &OrbitSet) -> Vec<State> {
    set.samples_by_likelihood(1).take(DRAWS).collect()
}

/// The means of the first four powers of each component, in sigmas from the set's mean, are within five standard
/// errors.
#[track_caller]
fn assert_follow(set: &OrbitSet, states: &[State]) {
    let (moments, (skewness, kurtosis), count) = (set.moments(), set.skewness_and_kurtosis(), states.len() as f64);
    assert_eq!(states.len(), DRAWS);
    for k in 0..6 {
        let standard =
            |state: &State| (state.to_array()[k] - moments.mean.to_array()[k]) / moments.covariance[(k, k)].sqrt();
        let mean_of = |power| states.iter().map(|state| standard(state).powi(power)).sum::<f64>() / count;
        for (power, expected) in (1..).zip([0.0, 1.0, skewness[k], kurtosis[k]]) {
            let (found, error) = (mean_of(power), (mean_of(2 * power) / count).sqrt());
            assert!((found - expected).abs() < 5.0 * error, "power {power} of {k}: {found} for {expected}");
        }
    }
}

/// Of a state at the track's start.
fn chi_squared(track: &SensorTrack, state: &State) -> f64 {
    track.residuals(&Kepler, state, day_zero()).unwrap().iter().map(|residual| residual.sigmas.powi(2)).sum()
}

fn mean_chi_squared(track: &SensorTrack, states: &[State]) -> f64 {
    states.iter().map(|state| chi_squared(track, state)).sum::<f64>() / states.len() as f64
}

/// The rises of chi-squared over the nominal orbit's have six degrees of freedom, out to the tail.
#[track_caller]
fn assert_chi_squared(set: &OrbitSet, track: &SensorTrack) {
    let (states, least) = (particles(set), chi_squared(track, set.nominal()));
    let rises: Vec<f64> = states.iter().map(|state| chi_squared(track, state) - least).collect();
    for limit in [3.0_f64, 6.0, 12.0, 20.0] {
        let expected = DRAWS as f64 * (-limit / 2.0).exp() * (1.0 + limit / 2.0 + limit * limit / 8.0);
        let found = rises.iter().filter(|&&rise| rise > limit).count() as f64;
        assert!((found - expected).abs() < 4.0 * expected.sqrt(), "over {limit}: {found} for {expected}");
    }
    assert_follow(set, &states);
}

fn directions(count: usize, step: f64) -> SensorTrack {
    let (truth, sigmas) = (orbit("leo"), Quantity::OPTICAL.map(|quantity| (quantity, 1.5 * ARCSEC)));
    let sensor = sensor_under(&truth, day_zero(), 6.0, 3.0);
    observed(&Kepler, (&truth, day_zero()), &sensor, &instants(day_zero(), step, count), &sigmas, 2)
}

#[test]
fn the_samples_of_a_split_box_follow_the_likelihood() {
    let (track, iod) = (directions(3, 10.0), || Iod::new(Model::Kepler));
    for solver in [iod(), iod().smoothing(Smoothing::None), iod().smoothing(Smoothing::None).measurement_axes(true)] {
        let set = solver.solve(&track).unwrap().set;
        assert!(set.manifold().patches().len() > 1);
        assert_chi_squared(&set, &track);
        assert!(set.samples_by_likelihood(7).take(3).eq(set.samples_by_likelihood(7).take(3)));
        assert_eq!(set.extrapolated_state_at(&[0.3; 6]), set.state_at(&[0.3; 6]));
        assert_eq!(set.extrapolated_state_at(&[f64::NAN; 6]), None);
    }
}

#[test]
fn the_samples_of_a_fit_reach_beyond_its_region() {
    let track = directions(5, 30.0);
    assert_chi_squared(&Fit::new(Model::Kepler).solve(std::slice::from_ref(&track)).unwrap().set, &track);
}

#[test]
fn a_string_of_balls_is_sampled_by_their_weights() {
    let (truth, sigmas) = (orbit("geo"), Quantity::OPTICAL.map(|quantity| (quantity, ARCSEC)));
    let sensor = sensor_under(&truth, day_zero(), 30.0, 10.0);
    let track = observed(&Kepler, (&truth, day_zero()), &sensor, &instants(day_zero(), 120.0, 6), &sigmas, 1);
    let set = Fit::new(Model::Kepler).solve(std::slice::from_ref(&track)).unwrap().set;
    assert!(set.manifold().patches()[0].domain.history()[0].parts > 3);
    let states = particles(&set);
    assert_follow(&set, &states);
    let rise = mean_chi_squared(&track, &states) - chi_squared(&track, set.nominal());
    assert!((5.0..7.5).contains(&rise), "{rise}");
}

#[test]
fn a_set_at_a_fold_is_sampled_along_its_valley() {
    // Without azimuths, an orbit that passes nearly overhead meets its mirror image.
    let (truth, sigmas) = (orbit("leo"), [(Quantity::Elevation, 100.0 * ARCSEC), (Quantity::Range, 0.05)]);
    let sensor = sensor_under(&truth, day_zero(), 3.0, 0.5);
    let track = observed(&Kepler, (&truth, day_zero()), &sensor, &instants(day_zero(), 10.0, 3), &sigmas, 6);
    let found = Iod::new(Model::Kepler).guess(truth).limits(Limits::new(10, 32)).solve(&track).unwrap();
    assert!(found.warnings.contains(&Warning::OpenRegion));
    let states = particles(&found.set);
    assert_follow(&found.set, &states);
    // Five Gaussians, and a floor that is nearly level.
    let mean = mean_chi_squared(&track, &states);
    assert!((4.8..6.0).contains(&mean), "{mean}");
}

#[test]
fn an_admissible_region_is_sampled_over_its_ranges() {
    let track = directions(2, 5.0);
    let set = Iod::new(Model::Kepler).solve(&track).unwrap().set;
    let states = particles(&set);
    assert_follow(&set, &states);
    // Its four angles are Gaussian.
    let mean = mean_chi_squared(&track, &states);
    assert!((mean - 4.0).abs() < 0.2, "{mean}");
}

#[test]
fn a_pruned_set_has_the_covariance_of_least_squares() {
    let tracks = tracklets();
    for method in [TrackletMethod::RangeOnly, TrackletMethod::BothAngles] {
        let found = Iod::new(Model::default()).solve_tracklets(method, &tracks[..2]).unwrap();
        let ratios = found.set.moments().covariance.diagonal().component_div(&found.covariance.diagonal());
        assert!(ratios.add_scalar(-1.0).amax() < 0.1, "{method:?}: {ratios}");
        assert_follow(&found.set, &particles(&found.set));

        let stored: OrbitSet = StoredSet::new(&found.set, Vec::new(), Vec::new()).to_set().unwrap();
        let carried = Predictor::new(Kepler).propagate(&stored, stored.epoch() + 0.01).unwrap().set;
        let ratios = carried.moments().covariance.diagonal().component_div(&found.covariance.diagonal());
        assert!(ratios.add_scalar(-1.0).amax() < 0.1, "{method:?}: {ratios}");
    }
}

#[test]
fn a_carried_gaussian_has_the_moments_of_single_orbits() {
    let (start, later, mut noise) = (orbit("leo"), day_zero() + 40_000.0, Noise::seeded(1));
    let sigmas = Vector6::new(1.0, 1.0, 1.0, 5e-3, 5e-3, 5e-3);
    let set = OrbitSet::try_from_gaussian(day_zero(), &start, &Matrix6::from_diagonal(&sigmas.map(|x| x * x))).unwrap();
    let carried = Predictor::new(Kepler).propagate(&set, later).unwrap().set;
    let mut draw = || State::from(std::array::from_fn(|k| start.to_array()[k] + sigmas[k] * noise.gaussian()));
    assert_follow(
        &carried,
        &(0..DRAWS).map(|_| Kepler.propagate(&draw(), day_zero(), later).unwrap()).collect::<Vec<_>>(),
    );
    assert_follow(&carried, &particles(&carried));

    let (moments, mixture) = (carried.moments(), carried.mixture());
    let mean: Vector6<f64> = mixture.iter().map(|own| own.mean * own.weight).sum();
    let spread =
        mixture.iter().map(|own| (own.covariance + (own.mean - mean) * (own.mean - mean).transpose()) * own.weight);
    assert!(mixture.len() > 8 && (mean - Vector6::from(moments.mean.to_array())).amax() < 1e-8);
    assert!((spread.sum::<Matrix6<f64>>() - moments.covariance).amax() < 1e-10 * moments.covariance.amax());
    assert!(carried.skewness_and_kurtosis().0.amax() > 0.1);
}

#[test]
fn process_noise_bends_the_moments_as_it_does_the_samples() {
    let set = OrbitSet::try_from_gaussian(day_zero(), &orbit("leo"), &(Matrix6::identity() * 1e-12)).unwrap();
    let carried = Predictor::new(Kepler).process_noise(3e-5).propagate(&set, day_zero() + 40_000.0).unwrap().set;
    assert!(carried.skewness_and_kurtosis().0.amax() > 0.1);
    assert_follow(&carried, &particles(&carried));
}

#[test]
fn a_gaussian_is_given_back_or_refused_with_its_cause() {
    let mean = orbit("geo");
    let make = |mean: &State, covariance: Matrix6<f64>| OrbitSet::<2>::try_from_gaussian(day_zero(), mean, &covariance);
    let regular = Matrix6::from_fn(|i, j| 0.01 * 0.5_f64.powi(i.abs_diff(j) as i32));
    let of_position = Matrix6::from_fn(|i, j| f64::from(i < 3 && j < 3));
    for covariance in [regular, of_position, Matrix6::zeros()] {
        let moments = make(&mean, covariance).unwrap().moments();
        assert!(moments.mean == mean && (moments.covariance - covariance).amax() < 1e-14);
    }
    let (skewness, kurtosis) = make(&mean, regular).unwrap().skewness_and_kurtosis();
    assert!(skewness.amax() < 1e-14 && kurtosis.add_scalar(-3.0).amax() < 1e-13);

    let with = |places: &[(usize, usize)], value: f64| {
        make(&mean, Matrix6::from_fn(|i, j| if places.contains(&(i, j)) { value } else { regular[(i, j)] })).err()
    };
    assert_eq!(with(&[(0, 5)], f64::NAN), Some(GaussianError::NotFinite));
    assert_eq!(with(&[(0, 5)], 0.0), Some(GaussianError::Asymmetric));
    assert_eq!(with(&[(0, 1), (1, 0)], 0.011), Some(GaussianError::Indefinite));
    assert_eq!([0.0, -0.01].map(|variance| with(&[(2, 2)], variance)), [Some(GaussianError::Indefinite); 2]);
    assert_eq!(make(&[f64::NAN; 6].into(), regular).err(), Some(GaussianError::NotFinite));
}

#[test]
fn the_mean_and_covariance_of_a_map_allocate_nothing() {
    let map = Taylor::<4, 6>::variables(black_box([0.5; 6])).map(|x| x.exp());
    assert_eq!(memory::of(|| black_box(mean_and_covariance(&map, Distribution::Uniform))).1.allocations, 0);
}
