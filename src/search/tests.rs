//! The pieces of the search, against the dynamics that they imitate.

use super::families::oddness;
use super::ring::{Precession, Ring};
use super::*;
use crate::astro::constants::DAY;
use crate::astro::{CentralBody, Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, Kepler, Model, StandIn};
use crate::estimate::tests::{radar_track, truth};
use crate::estimate::{Problem, Score};

fn orbit(axis: f64, eccentricity: f64, degrees: f64) -> State {
    Coordinates::Keplerian.state(&[axis, eccentricity, degrees.to_radians(), 1.0, 2.0, 0.5])
}

#[test]
fn a_ring_turns_as_an_integrated_orbit_does() {
    let (from, to) = (Epoch::J2000, Epoch::J2000 + 5.0 * DAY);
    let precession = Precession::new(&Model::default(), StandIn::REAL, [from, to]);
    for start in [orbit(7200.0, 0.01, 98.0), orbit(7500.0, 0.05, 50.0), orbit(26_560.0, 0.7, 63.0)] {
        let ring = Ring::through(&precession, &start.rotated(&precession.axes), from - precession.epoch).unwrap();
        let normal = ring.plain(&precession).unwrap().at(&precession.moment(to)).axes[2];
        let end = Model::default().propagate(&start, from, to).unwrap();
        let (miss, turn) = ((precession.axes * end.momentum()).angle(&normal), end.momentum().angle(&start.momentum()));
        assert!(miss < 0.02 * turn + 1e-3, "{miss} of {turn} rad");
    }
}

#[test]
fn the_population_orders_only_orbits_that_the_data_cannot_tell_apart() {
    let (usual, odd, sunk) = (orbit(42_164.0, 0.001, 3.0), orbit(55_000.0, 0.3, 3.0), orbit(6000.0, 0.0, 3.0));
    assert!(oddness(&usual) + 10.0 < oddness(&odd));
    let order = |orbits: &[(f64, State)]| {
        let standing = |&k: &usize| (Score { residuals: orbits[k].0, ..Score::default() }, orbits[k].1);
        contenders((0..orbits.len()).collect(), Some(CentralBody::EARTH), standing)
    };
    assert_eq!(order(&[(0.0, odd), (5.0, usual)]), [1, 0]);
    assert_eq!(order(&[(0.0, odd), (15.0, usual)]), [0, 1]);
    assert_eq!(order(&[(0.0, odd), (25.0, usual)]), [0]);
    assert_eq!(order(&[(0.0, sunk), (15.0, odd)]), [1]);
}

#[test]
fn the_screen_of_a_pass_drops_its_blunders_alone() {
    let mut track: Vec<_> = radar_track((0..20).map(|k| 5.0 * f64::from(k))).into_iter().collect();
    [0, 7, 8].into_iter().for_each(|k| track[k].measurements_mut()[2].value += 30.0);
    let track: crate::observe::Track<_> = track.into_iter().collect();
    let track = track.erased();
    let kept = passes::screened(&Problem::new(&Kepler, truth().1, track.observations()), (0..20).collect());
    assert_eq!(kept, (0..20).filter(|k| ![0, 7, 8].contains(k)).collect::<Vec<_>>());
}

#[test]
fn chosen_passes_come_in_neighbouring_pairs_and_only_once() {
    assert_eq!(passes::in_pairs((0..20).collect(), 6), [0, 1, 9, 10, 18, 19]);
    assert!(passes::in_pairs((0..11).collect::<Vec<_>>(), 10).is_sorted_by(|a, b| a < b));
}
