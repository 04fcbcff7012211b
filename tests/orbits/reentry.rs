//! The window of a re-entry, against plain integrations through random air.

use orbitset::astro::Site;
use orbitset::astro::constants::{DAY, EARTH_RADIUS};
use orbitset::dynamics::forces::{Drag, Oblateness};
use orbitset::fit::Parameter;
use orbitset::predict::{Reentry, ReentryTimes};
use orbitset::prelude::*;
use orbitset::{Serial, Warning};

const START: Epoch = Epoch::J2000;
const AREA: f64 = 0.01;
/// The sigma of each component of the position, km, and of the velocity, km/s.
const SIGMAS: [f64; 2] = [0.2, 3e-4];

fn integrated<F: Force>(drag: F) -> Numerical<(Oblateness, F)> {
    Numerical::new((Oblateness, drag)).integrator(Integrator::default().tolerance(1e-8))
}

/// Drag times a factor that is given every five minutes.
struct RandomAir(Drag, Vec<f64>);

impl RandomAir {
    const STEP: f64 = 300.0;

    /// As `docs/physics.md` states it: 20 % over 12 hours, and a walk of 10 % in a day.
    fn new(cd: f64, noise: &mut Noise) -> Self {
        let (mut markov, mut walk, rate) = (0.2 * noise.gaussian(), 0.0, Self::STEP / (DAY / 2.0));
        let factor = |_| {
            markov += -rate * markov + 0.2 * (2.0 * rate).sqrt() * noise.gaussian();
            walk += 0.1 * (Self::STEP / DAY).sqrt() * noise.gaussian();
            f64::exp(markov + walk - 0.02)
        };
        Self(Drag::new(cd, AREA), (0..2000).map(factor).collect())
    }
}

impl Force for RandomAir {
    fn acceleration<T: Real>(&self, environment: &Environment, state: &State<T>) -> Vector3<T> {
        let place = (environment.epoch - START) / Self::STEP;
        let (before, after) = (self.1[place as usize], self.1[place as usize + 1]);
        self.0.acceleration(environment, state) * T::from(before + place.fract() * (after - before))
    }
}

/// The first minute at which one integration is under 80 km.
fn true_time(dynamics: &impl Dynamics, start: &State) -> Epoch {
    let Err(DynamicsError::Decayed(end)) = dynamics.propagate(start, START, START + 6.0 * DAY) else { panic!() };
    let (epochs, mut down): (Vec<_>, _) = ((-60..0).map(|k| end + 60.0 * f64::from(k)).collect(), end);
    _ = dynamics.trajectory(start, START, &epochs, &mut |k, state| {
        if Site::from_itrf(state.position).height_m() < 80e3 {
            down = down.min(epochs[k]);
        }
    });
    down
}

fn orbit(perigee_height: f64, e: f64) -> State {
    Coordinates::Keplerian.state(&[(EARTH_RADIUS + perigee_height) / (1.0 - e), e, 0.9, 1.0, 2.0, 3.0])
}

fn set_of(mean: &State, [position, velocity]: [f64; 2]) -> OrbitSet<2> {
    let variances = Vector6::from_fn(|k, _| if k < 3 { position } else { velocity }).map(|sigma| sigma * sigma);
    OrbitSet::from_equinoctial_gaussian(START, mean, &Matrix6::from_diagonal(&variances)).unwrap()
}

fn cd(sigma: f64) -> Parameter<Numerical<(Oblateness, Drag)>> {
    Parameter::new("cd", 2.2, sigma, |_, cd| integrated(Drag::new(cd, AREA)))
}

fn reentry() -> Reentry<Numerical<(Oblateness, Drag)>> {
    Reentry::new(integrated(Drag::new(2.2, AREA)))
}

fn share_within(truths: &[Epoch], times: &ReentryTimes, [first, last]: [f64; 2]) -> f64 {
    let window = times.quantile(first).unwrap()..=times.quantile(last).unwrap();
    truths.iter().filter(|truth| window.contains(truth)).count() as f64 / truths.len() as f64
}

#[test]
fn the_window_holds_the_truth_as_often_as_it_states() {
    const DRAWS: usize = 400;
    for (seed, mean) in [(1, orbit(185.0, 0.001)), (2, orbit(135.0, 0.02))] {
        let (mut noise, set) = (Noise::seeded(100 + seed), set_of(&mean, SIGMAS));
        let truth = |_| {
            let start = State::from(std::array::from_fn(|k| mean.to_array()[k] + SIGMAS[k / 3] * noise.gaussian()));
            // A sigma of 5 %.
            let cd = 2.2 * (0.05 * noise.gaussian()).exp();
            true_time(&integrated(RandomAir::new(cd, &mut noise)), &start)
        };
        let truths: Vec<_> = (0..DRAWS).map(truth).collect();
        let times = reentry().drag(cd(0.11)).draws(DRAWS).seed(seed).times(&set, &Serial).unwrap();
        for window in [[0.025, 0.975], [0.25, 0.75], [0.05, 0.5], [0.5, 0.95]] {
            let (stated, held) = (window[1] - window[0], share_within(&truths, &times, window));
            println!("orbit {seed}, {window:?}: held {held}");
            // The truths and the window's own draws both scatter.
            let sigma = (2.0 * stated * (1.0 - stated) / DRAWS as f64).sqrt();
            assert!((held - stated).abs() < 3.0 * sigma, "{window:?} holds {held}");
        }
        let in_still_air = reentry().parameter(cd(0.11)).draws(80).times(&set, &Serial).unwrap();
        assert!(share_within(&truths, &in_still_air, [0.025, 0.975]) < 0.75);
    }
}

#[test]
fn an_exact_orbit_comes_down_when_its_integration_does() {
    let start = orbit(170.0, 0.002);
    let (set, truth) = (set_of(&start, [0.0; 2]), true_time(&integrated(Drag::new(2.2, AREA)), &start));
    let times = reentry().draws(2).times(&set, &Serial).unwrap();
    assert!(times.all().len() == 2 && times.all().iter().all(|&time| (time - truth).abs() < 75.0), "{times:?} {truth}");

    let short = reentry().draws(2).horizon(truth - START - 600.0).times(&set, &Serial).unwrap();
    assert_eq!((short.probability(), short.quantile(0.5)), (0.0, None));
    assert_eq!((times.quantile(f64::NAN), times.warnings()), (None, &[] as &[Warning]));
}

#[test]
fn dynamics_that_know_no_ground_come_down_where_keplers_equation_says() {
    let (axis, e) = (8000.0, 0.25);
    let apogee = Coordinates::Keplerian.state(&[axis, e, 0.0, 0.0, 0.0, std::f64::consts::PI]);
    let anomaly = ((1.0 - (EARTH_RADIUS + 80.0) / axis) / e).acos();
    let seconds = apogee.period().unwrap() * (0.5 - (anomaly - e * anomaly.sin()) / std::f64::consts::TAU);
    let times = Reentry::new(Kepler).draws(1).times(&set_of(&apogee, [0.0; 2]), &Serial).unwrap();
    assert!((0.0..=15.0).contains(&(times.all()[0] - START - seconds)), "{times:?} {seconds}");
}

#[test]
fn a_gaussian_in_elements_keeps_its_covariance_at_any_inclination() {
    let root = Matrix6::from_fn(|i, j| (if i < 3 { 0.05 } else { 5e-5 }) * ((i * j + 2 * i + j) as f64).cos());
    let covariance = root * root.transpose();
    let sigmas = covariance.diagonal().map(f64::sqrt);
    for velocity in [[0.0, 7.6, 0.0], [0.0, 0.0, 7.6], [0.1, -7.6, 0.0], [0.0, 12.0, 0.0]] {
        let mean = State { position: Vector3::new(7000.0, 0.0, 0.0), velocity: velocity.into() };
        let set = OrbitSet::<2>::from_equinoctial_gaussian(START, &mean, &covariance).unwrap();
        let error = (set.moments().covariance - covariance).component_div(&(sigmas * sigmas.transpose()));
        assert!(error.amax() < 1e-4 && (set.state_at(&[0.0; 6]).unwrap().position - mean.position).norm() < 1e-8);
        assert_eq!(set.coordinates() == Coordinates::Cartesian, mean.period().is_none());
    }
    assert!(OrbitSet::<2>::from_equinoctial_gaussian(START, &orbit(500.0, 0.0), &-covariance).is_err());
}
