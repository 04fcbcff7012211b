//! The cheap tests of a pair of tracks, which must pass every true pair.

use nalgebra::{Matrix6, Vector6};

use super::gate::{Gated, Invariants, pairs};
use super::tracklet::Tracklet;
use crate::astro::constants::{ARCSEC, DAY};
use crate::astro::{Coordinates, Epoch, Site, State};
use crate::dynamics::{Dynamics, Kepler, Model, StandIn};
use crate::observe::{GroundSensor, Quantity, Track};

#[test]
fn the_gate_passes_one_object_days_apart_and_not_its_neighbours_under_each_dynamics() {
    let covariance = Matrix6::from_diagonal(&Vector6::new(1e-4, 1e-4, 1e-4, 1e-10, 1e-10, 1e-10));
    let (from, to) = (Epoch::J2000, Epoch::J2000 + 2.0 * DAY);
    for model in [Model::Kepler, Model::default()] {
        let later = |change: [f64; 6]| {
            let elements = Vector6::new(7100.0, 0.01, 0.9, 1.0, 2.0, 3.0) + Vector6::from(change);
            model.propagate(&Coordinates::Keplerian.state(&elements.into()), from, to).unwrap()
        };
        let first = model.propagate(&later([0.0; 6]), to, from).unwrap();
        // Higher, in another plane, and farther along.
        let others = [0, 3, 5].map(|k| later(Vector6::ith(k, [20.0, 0.03, 0.5][k / 2]).into()));
        let orbits = [(first, from), (later([0.0; 6]), to)].into_iter().chain(others.map(|own| (own, to)));
        let stand_in = StandIn::of(&model, from);
        let invariants: Vec<_> =
            orbits.map(|(state, epoch)| Invariants::of(stand_in, &state, epoch, &covariance)).collect();
        let gated: Vec<_> =
            invariants.iter().map(|own| Some(Gated { invariants: own.as_ref(), tracklet: None })).collect();
        assert_eq!(pairs(&gated), [[0, 1]]);
    }
}

#[test]
fn a_tracklet_gives_back_the_state_at_its_true_range_and_rate() {
    let (epoch, truth) =
        ("2022-01-23T00:00:00Z".parse().unwrap(), State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.1]));
    let (telescope, instants) =
        (GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0)), [-30.0, 0.0, 30.0].map(|own| epoch + own));
    let track =
        Track::simulate(&Kepler, &truth, epoch, telescope, &instants, &Quantity::OPTICAL.map(|own| (own, ARCSEC)))
            .unwrap();
    let tracklet = Tracklet::of(0, &track.erased()).unwrap();
    let [range, rate] = tracklet.ranging(&truth);
    let state = tracklet.state(range, rate);
    // Light time moves it by 0.4 km.
    assert!((state.position - truth.position).norm() < 0.5 && (state.velocity - truth.velocity).norm() < 1e-4);
    assert!((tracklet.sigmas[1] / (ARCSEC / 1800_f64.sqrt()) - 1.0).abs() < 0.01);
}
