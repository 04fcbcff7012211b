//! A fit's set: its bounds and moments, its parameters when it is carried, and its use as a prior.

use nalgebra::{Matrix6, SMatrix, SVector, Vector6};
use orbitset::Warning;
use orbitset::dynamics::Model;
use orbitset::fit::{Parameter, Prior};
use orbitset::iod::IodError;
use orbitset::prelude::*;

use crate::support::*;

/// A constant push along x. Everything about it is linear, so the normal equations are exact.
struct Pushed(f64);

impl Dynamics for Pushed {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        let seconds = to - from;
        let mut end = State { position: state.position + state.velocity * T::from(seconds), ..*state };
        end.position.x += T::from(self.0 * seconds * seconds / 2.0);
        end.velocity.x += T::from(self.0 * seconds);
        Ok(end)
    }

    fn orbits_earth(&self) -> bool {
        false
    }
}

/// Reads each component of the position.
#[derive(Clone)]
struct Ruler;

impl Observer for Ruler {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        for (value, quantity) in values.iter_mut().zip(quantities) {
            *value = if let Quantity::Other(k) = *quantity { state.position[usize::from(k)] } else { f64::NAN.into() };
        }
    }
}

/// From the state and the push at day zero to those some seconds later.
fn transition(seconds: f64) -> SMatrix<f64, 7, 7> {
    let mut matrix = SMatrix::identity();
    (0..3).for_each(|k| matrix[(k, 3 + k)] = seconds);
    (matrix[(0, 6)], matrix[(3, 6)]) = (seconds * seconds / 2.0, seconds);
    matrix
}

#[track_caller]
fn assert_gaussian(state: &State, covariance: &Matrix6<f64>, (mean, wanted): (SVector<f64, 7>, SMatrix<f64, 7, 7>)) {
    let sigmas = wanted.diagonal().map(f64::sqrt).fixed_rows::<6>(0).into_owned();
    assert!((Vector6::from(state.to_array()) - mean.fixed_rows::<6>(0)).component_div(&sigmas).amax() < 0.02);
    let gaps = (covariance - wanted.fixed_view::<6, 6>(0, 0)).component_div(&(sigmas * sigmas.transpose()));
    assert!(gaps.amax() < 1e-4, "{gaps}");
}

#[test]
fn updates_and_predictions_of_a_linear_system_are_those_of_the_normal_equations() {
    let (sigma, push_sigma, mut noise) = (0.1, 1e-3, Noise::seeded(1));
    let (truth, guess) = (State::from([100.0, 200.0, 300.0, 1.0, 2.0, 3.0]), [101.0, 199.0, 300.5, 1.1, 2.0, 2.9]);
    let mut information = SMatrix::<f64, 7, 7>::from_diagonal(&SVector::from([
        0.25,
        0.25,
        0.25,
        25.0,
        25.0,
        25.0,
        1.0 / (push_sigma * push_sigma),
    ]));
    let mut sum = information * Vector6::from(guess).push(0.0);
    let covariance = information.fixed_view::<6, 6>(0, 0).try_inverse().unwrap();
    let mut prior = Prior::new(&OrbitSet::<2>::from_gaussian(day_zero(), &guess.into(), &covariance).unwrap()).unwrap();
    let push = [Parameter::new("push", 0.0, push_sigma, |_: &Pushed, value| Pushed(value))];
    let (fit, predictor) = (
        Fit::new(Pushed(0.0)).solve_for(push[0].clone()),
        Predictor::new(Pushed(0.0)).splitter(Ads::new([f64::INFINITY])),
    );

    for start in [10.0, 60.0, 200.0] {
        let (epochs, sigmas) = (instants(day_zero() + start, 5.0, 3), [0, 1, 2].map(|k| (Quantity::Other(k), sigma)));
        let track = Track::simulate(&Pushed(8e-4), &truth, day_zero(), Ruler, &epochs, &sigmas)
            .unwrap()
            .with_noise(1.0, &mut noise);
        for observation in track.observations() {
            for (k, measurement) in observation.measurements().iter().enumerate() {
                let row = transition(observation.epoch - day_zero()).row(k).transpose() / sigma;
                information += row * row.transpose();
                sum += row * measurement.value / sigma;
            }
        }
        let covariance = information.try_inverse().unwrap();
        let at = |seconds| {
            (transition(seconds) * covariance * sum, transition(seconds) * covariance * transition(seconds).transpose())
        };

        let fitted = fit.update(&prior, std::slice::from_ref(&track)).unwrap();
        assert!(fitted.warnings.is_empty() && fitted.residuals.len() == 9, "{:?}", fitted.warnings);
        assert_gaussian(&fitted.state, &fitted.covariance, at(start));
        for own in [&fitted.parameters[0], &fitted.set.parameters()[0]] {
            assert!(
                (own.sigma / covariance[(6, 6)].sqrt() - 1.0).abs() < 1e-4
                    && (own.value - at(0.0).0[6]).abs() < 0.02 * own.sigma
            );
        }
        // In two steps, so that the push's uncertainty is already in the set's noise.
        let halfway = predictor.propagate_with(&fitted.set, day_zero() + start + 20.0, &push).unwrap().set;
        let later = predictor.propagate_with(&halfway, day_zero() + 500.0, &push).unwrap().set.moments();
        assert_gaussian(&later.mean, &later.covariance, at(500.0));
        assert_eq!(
            predictor.propagate(&halfway, day_zero()).unwrap().warnings,
            [Warning::UnusedParameter("push".into())]
        );
        prior = Prior::new(&halfway).unwrap();
        assert!(matches!(Fit::new(Pushed(0.0)).update(&prior, &[track]), Err(IodError::Needs(_))));
    }
    assert!(matches!(fit.update(&prior, &[]), Err(IodError::Needs(_))));
}

#[test]
fn the_bounds_hold_the_rim_of_the_ball_however_it_is_cut_and_are_not_much_wider() {
    let (truth, model, mut noise) = (orbit("geo"), Model::Kepler, Noise::seeded(2));
    let sensor = sensor_under(&truth, day_zero(), 30.0, 10.0);
    let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, ARCSEC));
    let track = observed(&model, (&truth, day_zero()), &sensor, &instants(day_zero(), 240.0, 12), &sigmas, 1);
    let fitted = Fit::new(model.clone()).solve(&[track]).unwrap();
    let later = Predictor::new(model)
        .splitter(Ads::new([1e-9]))
        .limits(Limits::new(6, 24))
        .propagate(&fitted.set, day_zero() + 40_000.0)
        .unwrap()
        .set;
    assert_eq!((fitted.warnings.as_slice(), fitted.bounds), (&[][..], fitted.set.bounds()));
    assert!(later.manifold().patches().len() > 8);

    for set in [&fitted.set, &later] {
        let rim = |_| set.state_at(&Vector6::from_fn(|_, _| noise.gaussian()).normalize().into()).unwrap();
        let (states, bounds): (Vec<_>, _) = ((0..20_000).map(rim).collect(), set.bounds());
        assert!(states.iter().all(|state| holds(&bounds, state)));
        for (k, bounds) in bounds.iter().enumerate() {
            let values = || states.iter().map(|state| state.to_array()[k]);
            let width = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
            assert!(bounds.width() < 1.3 * width, "{k}: {bounds:?} for {width}");
        }
    }
    let spread = fitted
        .set
        .samples(1)
        .take(4000)
        .map(|state| (state.position - fitted.state.position).norm_squared())
        .sum::<f64>()
        / 4000.0;
    for covariance in [fitted.covariance, fitted.set.moments().covariance] {
        assert!((covariance.fixed_view::<3, 3>(0, 0).trace() / spread - 1.0).abs() < 0.1);
    }
}

#[test]
fn a_prior_or_a_parameter_without_width_is_refused() {
    assert!(Prior::from_gaussian(day_zero(), &orbit("geo"), &Matrix6::zeros()).is_err());
    assert!(Prior::from_gaussian(day_zero(), &orbit("geo"), &Matrix6::repeat(f64::NAN)).is_err());
    let fit = Fit::new(Model::Kepler).solve_for(Parameter::new("none", 1.0, 0.0, |model: &Model, _| model.clone()));
    assert!(matches!(fit.solve(&[orekit_passes(1).remove(0).0]), Err(IodError::Needs(_))));
}
