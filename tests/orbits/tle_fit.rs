//! Element sets fitted where SGP4 is singular or jumps, read back by the `sgp4` crate.

use orbitset::astro::constants::{DAY, MU_EARTH};
use orbitset::astro::gcrf_to_teme;
use orbitset::dynamics::MeanElements;
use orbitset::io::Tle;
use orbitset::prelude::*;

use crate::support::*;

/// From a in km, e, and i and the node in degrees of the equator of date.
fn in_plane([a, e, inclination, node]: [f64; 4]) -> State {
    let teme = Coordinates::Keplerian.state(&[a, e, inclination.to_radians(), node.to_radians(), 0.7, 2.0]);
    teme.rotated(&gcrf_to_teme(day_zero()).transpose())
}

/// The rms in km of a fit to one day, once the crate has confirmed it from the two lines.
fn confirmed_rms(dynamics: &impl Dynamics, state: &State) -> f64 {
    let (set, rms) = Tle::fit(dynamics, state, day_zero(), DAY).unwrap();
    let text = set.to_string();
    let (first, second) = text.split_once('\n').unwrap();
    let elements = ::sgp4::Elements::from_tle(None, first.as_bytes(), second.as_bytes()).unwrap();
    let theirs = ::sgp4::Constants::from_elements_afspc_compatibility_mode(&elements).unwrap();
    let (epochs, mut squares) = (instants(day_zero(), DAY / 95.0, 96), 0.0);
    let mut compare = |k: usize, state: &State| {
        let minutes = ::sgp4::MinutesSinceEpoch((epochs[k] - set.epoch) / 60.0);
        let position = Vector3::from(theirs.propagate_afspc_compatibility_mode(minutes).unwrap().position);
        squares += (gcrf_to_teme(epochs[k]) * state.position - position).norm_squared();
    };
    dynamics.trajectory(state, day_zero(), &epochs, &mut compare).unwrap();
    let confirmed = (squares / 96.0).sqrt();
    assert!((confirmed - rms).abs() < 1e-3, "{rms} km, and the crate finds {confirmed}:\n{text}");
    rms
}

/// A semi-major axis in km and an eccentricity: low, half-day and geostationary, round and not.
const SHAPES: [[f64; 2]; 5] = [[7000.0, 0.0], [7200.0, 0.01], [26_560.0, 0.001], [42_164.0, 0.0], [42_164.0, 3e-4]];

#[test]
fn an_orbit_of_sgp4_itself_is_found_again_in_any_plane() {
    let (mut source, _) = Tle::fit(&Kepler, &orbit("leo"), day_zero(), 60.0).unwrap();
    let planes = [0.0, 0.003, 0.01, 0.03, 11.45, 11.46, 11.47, 179.99, 180.0].map(|tilt| [[tilt, 70.0], [tilt, 200.0]]);
    for [a, eccentricity] in SHAPES {
        for &[inclination, node] in planes.as_flattened().iter().chain(&[[8.0, 359.9999], [8.0, 0.01], [8.0, 359.99]]) {
            let [inclination, node] = [inclination, node].map(f64::to_radians);
            let mean_motion = (MU_EARTH / a.powi(3)).sqrt();
            source.elements =
                MeanElements { mean_motion, eccentricity, inclination, node, perigee: 0.7, mean_anomaly: 2.0 };
            source.bstar = 0.0;
            let rms = confirmed_rms(&Follower(source.clone()), &source.state(day_zero()).unwrap());
            // The last digit of an angle. But where the Sun and Moon swing a plane past the pole of the J3
            // term at 180°, there are many minima, and one need only be under SGP4's own error, km.
            let is_rugged = a > 20_000.0 && eccentricity > 0.0 && inclination == 179.99_f64.to_radians();
            assert!(rms < if is_rugged { 0.7 } else { a * 1e-4_f64.to_radians() }, "{rms} km for\n{source}");
        }
    }
}

/// Under 0.2 rad SGP4 jumps as the node passes zero, and such a set starts on the jump.
#[test]
fn a_node_of_exactly_zero_is_on_the_same_side_as_in_the_crate() {
    let (mut set, _) = Tle::fit(&Kepler, &orbit("leo"), day_zero(), 60.0).unwrap();
    let [inclination, perigee, mean_anomaly] = [8.0, 40.0, 114.0].map(f64::to_radians);
    let mean_motion = 2.0 * std::f64::consts::TAU / DAY;
    set.elements = MeanElements { mean_motion, eccentricity: 0.001, inclination, node: 0.0, perigee, mean_anomaly };
    let text = set.to_string();
    let (first, second) = text.split_once('\n').unwrap();
    let elements = ::sgp4::Elements::from_tle(None, first.as_bytes(), second.as_bytes()).unwrap();
    let theirs = ::sgp4::Constants::from_elements_afspc_compatibility_mode(&elements).unwrap();
    let expected = theirs.propagate_afspc_compatibility_mode(::sgp4::MinutesSinceEpoch(0.0)).unwrap().position;
    let miss = (gcrf_to_teme(set.epoch) * set.state(set.epoch).unwrap().position - Vector3::from(expected)).norm();
    assert!(miss < 1e-3, "{miss} km");
}

/// The path of one element set, whatever the state.
struct Follower(Tle);

impl Dynamics for Follower {
    fn propagate<T: Real>(&self, _: &State<T>, _: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        Ok(self.0.state(to)?.to_array().map(T::from).into())
    }
}

#[test]
fn a_true_orbit_on_the_equator_is_followed_as_well_as_an_inclined_one() {
    for [a, e] in SHAPES {
        let [equatorial, inclined] =
            [0.0, 3.0].map(|tilt| confirmed_rms(&truth_dynamics(), &in_plane([a, e, tilt, 80.0])));
        // What SGP4 lacks is of one size in both planes.
        assert!(equatorial < 2.0 * inclined, "{a} {e}: {equatorial} and {inclined} km");
    }
}
