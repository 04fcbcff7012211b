//! The numerical pieces, against identities and closed forms.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use super::*;
use crate::astro::{Coordinates, Epoch, Site, State};
use crate::dynamics::{Dynamics, DynamicsError, Kepler};
use crate::observe::{GroundSensor, Noise, Offset, Quantity, Track};
use crate::taylor::Real;

pub(crate) fn truth() -> (State, Epoch) {
    ([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65].into(), "2022-01-23T00:00:00Z".parse().unwrap())
}

/// Exact angles and ranges of [`truth`], so many seconds after its epoch.
pub(crate) fn radar_track(seconds: impl IntoIterator<Item = f64>) -> Track<GroundSensor> {
    let ((state, epoch), radar) = (truth(), GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0)));
    let instants: Vec<_> = seconds.into_iter().map(|own| epoch + own).collect();
    let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
    Track::simulate(&Kepler, &state, epoch, radar, &instants, &sigmas).unwrap()
}

fn random_system(rows: usize, columns: usize) -> Linear {
    let mut noise = Noise::seeded(1);
    let jacobian = DMatrix::from_fn(rows, columns, |_, _| noise.gaussian());
    Linear { residuals: DVector::from_fn(rows, |_, _| noise.gaussian()), jacobian }
}

fn least_cost(linear: &Linear) -> f64 {
    linear.cost() - linear.triangular().cost()
}

#[test]
fn the_triangular_system_solves_the_normal_equations() {
    let linear @ Linear { residuals, jacobian } = &random_system(20, 5);
    let (covariance, root) = (jacobian.tr_mul(jacobian).try_inverse().unwrap(), linear.covariance_root().unwrap());
    assert!((linear.triangular().step().unwrap() + &covariance * jacobian.tr_mul(residuals)).norm() < 1e-13);
    assert!((&root * root.transpose() - covariance).norm() < 1e-13);
    let twice = Linear { residuals: residuals.clone(), jacobian: jacobian.select_columns(&[0, 1, 0]) };
    assert!(twice.covariance_root().is_none());
}

#[test]
fn the_solver_follows_rosenbrocks_valley_and_stops_at_a_bound() {
    let solve = |settings: Settings, scale: f64| {
        let mut linearise = |x: &DVector<f64>| {
            let residuals = DVector::from_row_slice(&[1e3 * (x[1] - scale * x[0] * x[0]), 1e2 * (2.0 - x[0])]);
            Ok(Linear { residuals, jacobian: DMatrix::from_row_slice(2, 2, &[-2e3 * scale * x[0], 1e3, -1e2, 0.0]) })
        };
        settings.minimise(DVector::from_row_slice(&[-0.9, 1.0]), &mut linearise).unwrap()
    };
    let (free, boxed) = (solve(Settings::FINE, 1.0), solve(Settings { boxed: 1, ..Settings::FINE }, 3.0));
    assert!(free.converged && (free.point[0] - 2.0).abs() < 1e-3 && (free.point[1] - 4.0).abs() < 1e-3);
    assert!((boxed.point[0] - 1.0).abs() < 1e-9 && (boxed.point[1] - 3.0).abs() < 1e-3, "{}", boxed.point);
}

#[test]
fn annealing_passes_over_blunders_that_drag_a_mean() {
    let values = DVector::from_row_slice(&[-1.0, -0.5, 0.0, 0.5, 1.0, 400.0, 900.0]);
    let mut linearise =
        |x: &DVector<f64>| Ok(Linear { residuals: (-&values).add_scalar(x[0]), jacobian: DMatrix::repeat(7, 1, 1.0) });
    let found = Annealing::between(1e3, 3.0).minimise(DVector::repeat(1, values.mean()), &mut linearise).unwrap();
    assert!(found.point[0].abs() < 0.2, "{}", found.point[0]);
}

#[test]
fn leverage_foretells_a_fit_without_a_row_or_with_one_more_unknown() {
    let linear @ Linear { residuals, jacobian } = &random_system(15, 4);
    let leverage = Leverage::of(linear);
    let without = Linear { residuals: residuals.clone().remove_row(3), jacobian: jacobian.clone().remove_row(3) };
    let gain = (leverage.residuals[3] / leverage.residual_sigma(3)).powi(2);
    assert!((least_cost(linear) - least_cost(&without) - gain).abs() < 1e-12);
    assert!(((0..15).map(|row| leverage.redundancy(row)).sum::<f64>() - 11.0).abs() < 1e-12);

    let wider = Linear { residuals: residuals.clone(), jacobian: jacobian.clone().insert_column(4, 1.0) };
    let (remedy, estimate) = leverage.with_column(&DVector::repeat(15, 1.0)).unwrap();
    assert!((least_cost(linear) - least_cost(&wider) - remedy.gain).abs() < 1e-12);
    assert!((wider.triangular().step().unwrap()[4] - estimate).abs() < 1e-12);
}

#[test]
fn a_sample_has_both_ends_and_a_mistyped_year_is_apart() {
    assert_eq!(spread(11, 3).collect::<Vec<_>>(), [0, 5, 10]);
    assert_eq!([spread(2, 5).count(), spread(0, 5).count(), spread(9, 1).count()], [2, 0, 1]);
    let stretch = |days: &[f64]| {
        super::sampling::main_stretch(&days.iter().map(|own| Epoch::J2000 + own * 86_400.0).collect::<Vec<_>>())
    };
    assert_eq!(stretch(&[-365.0, 0.0, 1.0, 2.0]), 1..4);
    assert_eq!(stretch(&[0.0, 1.0, 365.0, 366.0]), 0..4);
}

#[test]
fn a_score_rejects_a_blunder_but_not_a_misfit_of_all() {
    let of = |cost, rows, rejected| Score::of_residuals(cost, rows, rejected).of_data();
    assert_eq!(of(37.0, 40, 0), 37.0);
    // One residual of eight sigmas, and one of three.
    assert!(of(39.0, 39, 1) < of(39.0 + 64.0, 40, 0) && of(39.0, 39, 1) > of(39.0 + 9.0, 40, 0));
    // Sigmas that are three times too small.
    assert!(of(360.0, 40, 0) < of(20.0, 20, 20));
}

#[test]
fn a_clock_and_a_bias_are_recovered_as_blocks_of_parameters() {
    let (seconds, is_late) = (|k: i32| 5.0 * f64::from(k), |k: i32| k % 2 == 1);
    let exact = radar_track((0..30).map(|k| seconds(k) - if is_late(k) { 0.2 } else { 0.0 }));
    let spoilt = |(k, seen): (i32, &crate::observe::Observation<GroundSensor>)| {
        let mut seen = seen.clone();
        seen.epoch = truth().1 + seconds(k);
        if is_late(k) {
            seen.observer = seen.observer.named("late");
            seen.measurements_mut()[2].value += 0.3;
        }
        seen
    };
    let track: Track<_> = (0..).zip(exact.observations()).map(spoilt).collect();
    let (track, mut parameters) = (track.erased(), Parameters::default());
    for offset in [Offset::Clock, Offset::Bias(Quantity::Range)] {
        let is_in =
            Arc::new(|sensor: &crate::observe::AnySensor| crate::observe::Observer::sensor_name(sensor) == "late");
        parameters
            .blocks
            .push((Unknown::new("", 0.0, 100.0), SensorOffset { offset, is_in, is_stated: false, term: None }).into());
    }
    let estimator = Estimator::new(Problem::of_track(&Kepler, &track).unwrap(), &parameters);
    let fit = estimator.fit(estimator.everything(), &estimator.start(truth().0, truth().1), Settings::FINE).unwrap();
    assert!((fit.extras * 100.0 - DVector::from_row_slice(&[0.2, 0.3])).amax() < 1e-4);
}

#[test]
fn a_prior_adds_its_information_wherever_it_lies_among_the_observations() {
    let ((state, epoch), track) = (truth(), radar_track([-20.0, -10.0, 0.0, 10.0, 20.0]));
    let (track, sigmas) = (track.erased(), Vector6::new(0.1, 0.2, 0.3, 1e-3, 2e-3, 3e-3));
    let information = |problem: &Problem| {
        let (there, at) =
            (Kepler.propagate(&state, epoch, problem.epoch).unwrap(), problem.prior().map(|own| own.epoch));
        let linear = problem.linearise_at(&there).unwrap();
        assert!(linear.cost() < 1e-12, "a prior at {at:?}");
        linear.jacobian.tr_mul(&linear.jacobian)
    };
    for seconds in [-50.0, -15.0, 0.0, 20.0, 50.0] {
        let centre = Kepler.propagate(&state, epoch, epoch + seconds).unwrap();
        let chart = StateChart::plain(Coordinates::Cartesian, centre.to_array());
        let by_chart = DMatrix::from_fn(6, 6, |row, k| f64::from(row == k) / sigmas[k]);
        let prior = PriorBlock {
            epoch: epoch + seconds,
            chart: &chart,
            by_chart,
            by_extras: DMatrix::zeros(6, 0),
            summary: None,
        };
        let plain = Problem::new(&Kepler, prior.epoch, track.observations());
        let added = information(&plain.clone().with_prior(Some(&prior)).subset([0, 2, 3]))
            - information(&plain.subset([0, 2, 3]));
        let expected = Matrix6::from_diagonal(&sigmas.map(|sigma| sigma.powi(-2)));
        assert!((added - expected).amax() < 1e-6, "{seconds} s");
    }
}

#[test]
fn a_parameter_that_cannot_be_stepped_is_an_error() {
    /// Two-body motion at one value of its parameter, and no motion at any other.
    struct Brittle(f64);
    impl Dynamics for Brittle {
        fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
            if self.0 == 1.0 { Kepler.propagate(state, from, to) } else { Err(DynamicsError::Stalled(from)) }
        }
    }
    let (dynamics, track) = (Brittle(1.0), radar_track([0.0, 30.0, 60.0]));
    let parameters = Parameters::new(&dynamics, &[Parameter::new("brittle", 1.0, 1.0, |_, value| Brittle(value))]);
    let track = track.erased();
    let estimator = Estimator::new(Problem::of_track(&dynamics, &track).unwrap(), &parameters);
    let fit = estimator.fit(estimator.everything(), &estimator.start(truth().0, truth().1), Settings::FINE);
    assert_eq!(fit.err(), Some(IodError::Dynamics(DynamicsError::Stalled(truth().1))));
}

#[test]
fn a_ceiling_ends_only_a_fit_that_would_stay_above_it() {
    // The residuals are `x²` and a constant, so each step halves `x`.
    let fit = |constant: f64| {
        let mut count = 0;
        let found = Settings { ceiling: 10.0, ..Settings::FINE }.minimise(DVector::repeat(1, 30.0), &mut |x| {
            count += 1;
            let residuals = DVector::from_row_slice(&[x[0] * x[0], constant]);
            Ok(Linear { residuals, jacobian: DMatrix::from_row_slice(2, 1, &[2.0 * x[0], 0.0]) })
        });
        (found.unwrap(), count)
    };
    let ((sound, _), (hopeless, count)) = (fit(3.0), fit(300.0));
    assert!(sound.converged && sound.linear.cost() < 9.01);
    assert!(!hopeless.converged && count == 3, "{count}");
}
