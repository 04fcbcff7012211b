//! Scenes that deserve a warning which the built-in dynamics and sensors do not give. `tests/command/codes.rs` has the rest.

use orbitset::Warning;
use orbitset::astro::{CentralBody, Ephemeris};
use orbitset::dynamics::Visitor;
use orbitset::observe::Recentred;
use orbitset::prelude::*;

use crate::support::*;

#[track_caller]
fn assert_has(warnings: &[Warning], code: &str) {
    assert!(warnings.iter().any(|warning| warning.code() == code), "no {code} in {warnings:?}");
}

/// Two minutes of a low object, so many hours into day zero, from a radar near its path.
fn pass(hours: f64) -> SensorTrack {
    let (truth, start) = (orbit("leo"), day_zero() + hours * 3600.0);
    let radar = sensor_under(&J2::default().propagate(&truth, day_zero(), start).unwrap(), start, 4.0, 3.0);
    observed(&J2::default(), (&truth, day_zero()), &radar, &instants(start, 10.0, 12), KINDS[1].1, hours as u64)
}

/// The J2 theory, for the states and starting times that a rule allows.
struct Restricted<F>(F);

impl<F: Fn(&State, Epoch) -> bool + Sync> Dynamics for Restricted<F> {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        if !self.0(&state.value(), from) {
            return Err(DynamicsError::Unsupported("it is outside the theory's range"));
        }
        J2::default().propagate(state, from, to)
    }
}

#[test]
fn a_set_stays_at_the_first_tag_if_the_dynamics_cannot_start_from_the_last() {
    let tracks = [0.0, 2.0, 5.0, 12.0].map(pass);
    let last = tracks[3].observations().last().unwrap().epoch;
    let fitted = |end: Epoch| {
        Fit::new(Restricted(move |_: &State, from| from < end)).set_at_last_tag(true).solve(&tracks).unwrap()
    };
    let (moved, stuck) = (fitted(last + 1.0), fitted(last));
    assert!(moved.set.epoch() == last && moved.set_warnings.is_empty(), "{:?}", moved.set_warnings);
    assert_has(&stuck.set_warnings, "set_at_first_tag");
    assert!(stuck.set.epoch() == day_zero() && holds(&stuck.set.bounds(), &orbit("leo")));
}

#[test]
fn a_fit_whose_minimum_is_beyond_the_dynamics_has_not_converged() {
    let truth = orbit("leo");
    let slower = |share: f64| State { velocity: truth.velocity * (1.0 - share), ..truth };
    let longest = slower(0.002).period();
    let dynamics = Restricted(move |state: &State, _| state.period().is_some() && state.period() < longest);
    let fitted = Fit::new(dynamics).prune(false).guess(slower(0.004), day_zero()).solve(&[pass(0.0)]).unwrap();
    assert_has(&fitted.warnings, "not_converged");
}

/// A radar that knows its ranges to be ambiguous beyond some km.
#[derive(Clone)]
struct Pulsed(GroundSensor, f64);

impl Observer for Pulsed {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        self.0.measure(epoch, state, quantities, values);
    }

    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        self.0.sighting(epoch, measurements)
    }

    fn doubt(&self, _: Epoch, measurements: &[Measurement]) -> Option<Warning> {
        let is_far = measurements.iter().any(|own| own.quantity == Quantity::Range && own.value > self.1);
        is_far.then(|| Warning::Other("the range may be short by a pulse".into()))
    }
}

#[test]
fn a_doubt_of_a_users_own_sensor_reaches_the_result() {
    let (truth, epochs) = (orbit("leo"), instants(day_zero(), 10.0, 12));
    let warnings = |reach: f64| {
        let radar = Pulsed((*sensor_under(&truth, day_zero(), 4.0, 3.0)).clone(), reach);
        let track = Track::simulate(&J2::default(), &truth, day_zero(), radar, &epochs, KINDS[1].1).unwrap();
        [
            Iod::new(J2::default()).solve(&track).unwrap().warnings,
            Fit::new(J2::default()).solve(&[track]).unwrap().warnings,
        ]
    };
    assert_eq!(warnings(1e4), [[], []]);
    warnings(100.0).iter().for_each(|warnings| assert_has(warnings, "other"));
}

/// The Moon's own pull. States are from its centre.
struct Lunar;

impl Dynamics for Lunar {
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
        let pull = |_, state: &State<T>| Ok(CentralBody::MOON.attraction(&state.position));
        Integrator::default().trajectory(state, from, epochs, visit, pull)
    }

    fn central_body(&self) -> Option<CentralBody> {
        Some(CentralBody::MOON)
    }
}

#[test]
fn a_lunar_impactor_passes_through_its_body() {
    // At its highest point, 6,000 km from the centre. Its lowest would be 1,100 km.
    let (truth, start) = (State::from([6000.0, 0.0, 0.0, 0.0, 0.3, 0.4]), time("2024-03-20T21:00:00Z"));
    let radar = Recentred::on_moon(GroundSensor::new(Site::geodetic(28.3, -16.5, 2390.0)), Ephemeris::default());
    let sigmas =
        [(Quantity::RightAscension, 0.1 * ARCSEC), (Quantity::Declination, 0.1 * ARCSEC), (Quantity::Range, 0.1)];
    let track = Track::simulate(&Lunar, &truth, start, &radar, &instants(start, 300.0, 24), &sigmas).unwrap();
    let guess = State { velocity: truth.velocity * 1.05, ..truth };
    let fitted = Fit::new(Lunar).guess(guess, start).solve(&[track.with_noise(1.0, &mut Noise::seeded(1))]).unwrap();
    assert_has(&fitted.warnings, "through_body");
    assert!(holds(&fitted.bounds, &truth));
}
