//! Admissible regions, against simulated truths and against a brute-force scan of Lambert arcs.

use std::f64::consts::TAU;

use orbitset::Warning;
use orbitset::astro::constants::EARTH_RADIUS;
use orbitset::astro::{Lambert, Way};
use orbitset::dynamics::Model;
use orbitset::io::StoredSet;
use orbitset::iod::{Admissible, IodError, Solution};
use orbitset::prelude::*;
use orbitset::taylor::Interval;
use orbitset::taylor::map;

use crate::support::*;

const HORIZONTAL: [Quantity; 2] = [Quantity::Azimuth, Quantity::Elevation];

fn j2() -> Model {
    Model::J2(J2::default())
}

/// A reference orbit, some hours on.
fn truth(name: &str, hours: f64) -> (State, Epoch) {
    let epoch = day_zero() + 3600.0 * hours;
    (j2().propagate(&orbit(name), day_zero(), epoch).unwrap(), epoch)
}

/// Directions at these times after the truth's, from a site this many degrees north and east of it.
fn tracklet(
    (state, epoch): (State, Epoch),
    off_deg: f64,
    seconds: &[f64],
    angles: [Quantity; 2],
    arcsec: f64,
) -> SensorTrack {
    let (sensor, epochs) = (sensor_under(&state, epoch, off_deg, off_deg), seconds.iter().map(|&after| epoch + after));
    let sigmas = angles.map(|angle| (angle, arcsec * ARCSEC));
    observed(&truth_dynamics(), (&state, epoch), &sensor, &epochs.collect::<Vec<_>>(), &sigmas, 1)
}

fn geo_tracklet() -> SensorTrack {
    tracklet(truth("geo", 0.0), 25.0, &[0.0, 120.0], Quantity::OPTICAL, 0.3)
}

fn region(track: &SensorTrack, limits: Admissible) -> Result<Solution, IodError> {
    Iod::new(j2()).admissible(limits).solve(track)
}

#[test]
fn two_directions_hold_the_truth_in_every_regime() {
    for (name, hours, off_deg, seconds, angles, arcsec) in [
        ("leo", 0.0, 4.0, 1.0, HORIZONTAL, 100.0),
        ("leo", 1.0, 0.0, 30.0, HORIZONTAL, 2.0),
        ("sun-synchronous", 2.0, 6.0, 200.0, Quantity::OPTICAL, 0.2),
        ("gto", 5.0, 30.0, 60.0, Quantity::OPTICAL, 1.0),
        ("molniya", 3.0, -15.0, 600.0, HORIZONTAL, 20.0),
        ("geo", 0.0, 30.0, 1.0, Quantity::OPTICAL, 5.0),
        ("geo", 7.0, 0.0, 2400.0, Quantity::OPTICAL, 0.2),
    ] {
        let truth = truth(name, hours);
        let found = region(&tracklet(truth, off_deg, &[0.0, seconds], angles, arcsec), Admissible::default()).unwrap();
        assert_eq!(found.warnings, [Warning::AdmissibleRegion], "{name}, {seconds} s");
        assert!(holds(&found.set.bounds(), &truth.0), "{name}, {seconds} s");
        assert!(Admissible::default().admits(found.set.nominal()) && found.rms < 1.0, "{name}, {seconds} s");
        assert!(found.covariance.cholesky().is_some());
    }
}

#[test]
fn two_sites_or_a_range_pin_the_distance() {
    let (at, alone) = (truth("geo", 0.0), geo_tracklet());
    let elsewhere = tracklet(at, -25.0, &[1.0], Quantity::OPTICAL, 0.3);
    let first = alone.observations()[0].clone();
    let range = (at.0.position - first.sighting().unwrap().origin.position).norm();
    let ranged = [first.clone().with(Quantity::Range, range, 0.1), alone.observations()[1].clone()];
    for track in [[first].into_iter().chain(elsewhere).collect(), SensorTrack::from_iter(ranged)] {
        let bounds = region(&track, Admissible::default()).unwrap().set.bounds();
        assert!(holds(&bounds, &at.0) && bounds[..3].iter().all(|side| side.width() < 200.0), "{bounds:?}");
    }
}

/// The two-body orbits through both lines of sight, over a grid of distances and their rates.
fn scan(track: &SensorTrack, farthest: f64) -> Vec<State> {
    let [first, last] = [0, 1].map(|k| track.observations()[k].sighting().unwrap());
    let orbit = |near: f64, rate: f64| {
        let (from, to) = (first.at(near), last.at(near + rate * track.duration()));
        Lambert::new(Way::Short).solve(&from, &to, track.duration()).ok().map(|[start, _]| start)
    };
    let grid =
        (1..=200).flat_map(|i| (-100..=100).map(move |j| (farthest * f64::from(i) / 200.0, 0.113 * f64::from(j))));
    grid.filter_map(|(near, rate)| orbit(near, rate)).collect()
}

/// Whether some point of a set's last two variables gives this orbit.
fn reaches(set: &OrbitSet, state: &State) -> bool {
    set.manifold().patches().iter().filter(|patch| holds(&patch.map.each_ref().map(Taylor::bounds), state)).any(
        |patch| {
            // Newton's method on the distance from the Earth's centre and its rate.
            let radial = |state: &State<Taylor<4, 6>>| [state.position.norm(), state.position.dot(&state.velocity)];
            let (ours, wanted) = (radial(&patch.map.into()), radial(&state.lift()));
            let mut point = patch.domain.to_local(&[0.0; 6]);
            point[4..].fill(0.0);
            for _ in 0..5 {
                let slopes = nalgebra::Matrix2::from_fn(|k, v| ours[k].derivative(4 + v).evaluate(&point));
                let step = slopes.try_inverse().unwrap()
                    * nalgebra::Vector2::from_fn(|k, _| ours[k].evaluate(&point) - wanted[k].value());
                (point[4], point[5]) = (point[4] - step.x, point[5] - step.y);
            }
            // Neighbours differ at their common face by their measured errors, and an orbit may lie in that crack.
            let [found, nearest] = [point, point.map(|x| x.clamp(-1.0, 1.0))].map(|at| map::evaluate(&patch.map, &at));
            point.iter().all(|x| x.abs() < 1.001)
                && (0..6).all(|k| (found[k] - nearest[k]).abs() <= 2.0 * patch.error()[k] + 1e-12)
        },
    )
}

#[test]
fn the_patches_hold_every_scanned_orbit_and_little_more() {
    let sensor = |(state, epoch): (State, Epoch), off_deg| {
        std::sync::Arc::new((*sensor_under(&state, epoch, off_deg, off_deg)).clone().light_time(false))
    };
    for (name, hours, off_deg, seconds, farthest) in
        [("geo", 0.0, 25.0, 120.0, 6e4), ("gto", 4.0, 20.0, 300.0, 9e4), ("leo", 0.0, 5.0, 40.0, 2e3)]
    {
        let (at, sigmas) = (truth(name, hours), Quantity::OPTICAL.map(|angle| (angle, 0.3 * ARCSEC)));
        let track = observed(&Kepler, (&at.0, at.1), &sensor(at, off_deg), &instants(at.1, seconds, 2), &sigmas, 1);
        let set = Iod::new(Model::Kepler).solve(&track).unwrap().set;
        let mut orbits = scan(&track, farthest);
        orbits.retain(|state| {
            (0.0..750_000.0).contains(&state.inverse_axis().recip()) && state.perigee_radius() > EARTH_RADIUS + 100.0
        });
        assert!(orbits.len() > 1000 && orbits.iter().all(|state| reaches(&set, state)), "{name}");
        for (k, bounds) in set.bounds().iter().enumerate() {
            let each = orbits.iter().map(|state| Interval { lower: state.to_array()[k], upper: state.to_array()[k] });
            let ratio = bounds.width() / each.reduce(Interval::hull).unwrap().width();
            assert!((1.0..1.3).contains(&ratio), "{name}, component {k}: {ratio}");
        }
        let admitted = set.samples(1).take(1000).filter(|state| Admissible::default().admits(state)).count();
        assert!(admitted > 750, "{name}: {admitted}");
    }
}

#[test]
fn limits_narrow_the_region() {
    let (track, all) = (geo_tracklet(), Admissible::default());
    let spread = |set: &OrbitSet| set.bounds()[..3].iter().map(Interval::width).sum::<f64>();
    let widest = spread(&region(&track, all).unwrap().set);
    for (limits, share) in [
        (all.semi_major_axis(42_000.0..=42_300.0), 0.75),
        (all.eccentricity(0.0..=0.01), 0.03),
        (all.perigee_height(35_000.0..=f64::INFINITY), 0.6),
    ] {
        let set = region(&track, limits).unwrap().set;
        assert!(holds(&set.bounds(), &orbit("geo")) && limits.admits(set.nominal()), "{limits:?}");
        assert!(spread(&set) < share * widest, "{limits:?}: {}", spread(&set) / widest);
    }
    let elements = region(&track, all.semi_major_axis(42_164.0..=42_164.0)).unwrap().set.elements();
    assert!(elements.semi_major_axis.bounds.width() < 0.01 && elements.eccentricity.value < 0.01);
}

#[test]
fn an_empty_region_says_why() {
    let (track, all) = (geo_tracklet(), Admissible::default());
    let reason = |track: &SensorTrack, limits| region(track, limits).unwrap_err().to_string();
    assert!(reason(&track, all.semi_major_axis(7000.0..=8000.0)).contains("none within the limits"));
    assert!(reason(&track, all.semi_major_axis(6e4..=7e4).eccentricity(0.0..=0.1)).contains("none within the limits"));
    for (lower, upper) in [(f64::NAN, 1e5), (0.0, f64::NAN), (0.9, 0.1), (-2.0, -1.0), (f64::INFINITY, f64::INFINITY)] {
        for limits in [Admissible::semi_major_axis, Admissible::eccentricity, Admissible::perigee_height] {
            assert!(reason(&track, limits(all, lower..=upper)).contains("holds no satellite's orbit"));
            assert!(!limits(all, lower..=upper).admits(&orbit("geo")));
        }
    }
    let mut too_fast = tracklet(truth("leo", 0.0), 3.0, &[0.0, 30.0], HORIZONTAL, 1.0).observations().to_vec();
    too_fast[1].epoch = too_fast[0].epoch + 1.0;
    assert!(reason(&too_fast.into_iter().collect(), all).contains("too fast"));
    // In two hours a low orbit could have gone round, unless the limits say otherwise.
    let long = tracklet(truth("geo", 0.0), 25.0, &[0.0, 7200.0], Quantity::OPTICAL, 1.0);
    assert!(reason(&long, all).contains("4 measurements at 2 distinct instants"));
    assert!(holds(&region(&long, all.perigee_height(3e4..=4e4)).unwrap().set.bounds(), &orbit("geo")));
}

#[test]
fn other_orders_and_few_domains_hold_the_truth() {
    let (track, iod) = (geo_tracklet(), Iod::new(j2()).limits(Limits::new(20, 24)));
    assert!(holds(&iod.clone().order::<2>().solve(&track).unwrap().set.bounds(), &orbit("geo")));
    for domains in [1, 24] {
        let set = iod.clone().limits(Limits::new(20, domains)).solve(&track).unwrap().set;
        assert!(holds(&set.bounds(), &orbit("geo")) && set.manifold().patches().len() <= domains);
    }
}

#[test]
fn three_directions_from_near_the_plane_hold_the_truth() {
    let (mut regions, sigmas) = (0, Quantity::OPTICAL.map(|angle| (angle, ARCSEC)));
    for seed in 0..24 {
        let turn = seed as f64;
        let state = Coordinates::Keplerian.state(&[42_164.0, 5e-4, 0.002 * (turn % 5.0), 1.0, 2.0, turn]);
        let sensor = sensor_under(&state, day_zero(), 0.3 * (turn % 4.0), 2.0 * turn - 25.0);
        let epochs = [0.0, 3000.0, 3800.0].map(|seconds| day_zero() + seconds / (1.0 + turn % 3.0));
        let track = observed(&j2(), (&state, day_zero()), &sensor, &epochs, &sigmas, seed);
        let found = Iod::new(j2()).limits(Limits::new(20, 128)).solve(&track).unwrap();
        assert!(holds(&found.set.bounds(), &state), "seed {seed}: {:?}", found.warnings);
        regions += usize::from(found.warnings.contains(&Warning::AdmissibleRegion));
    }
    assert!(regions > 12, "{regions}");
}

#[test]
fn further_directions_close_in_on_the_orbit() {
    let at = truth("sun-synchronous", 4.0);
    let track = tracklet(at, 5.0, &[0.0, 15.0, 30.0, 45.0, 60.0, 75.0, 90.0], Quantity::OPTICAL, 0.5);
    let (region, fixed) = (Iod::new(j2()).admissible_region(&track).unwrap(), Iod::new(j2()).solve(&track).unwrap());
    assert_eq!(fixed.warnings, []);
    assert!(holds(&region.set.bounds(), &at.0) && holds(&region.set.bounds(), fixed.set.nominal()));
    let ratio = region.set.bounds()[0].width() / fixed.set.bounds()[0].width();
    assert!(ratio < 4.0, "{ratio}");
}

#[test]
fn a_stored_region_says_where_to_look_and_knows_its_object() {
    let predictor =
        Predictor::new(Multifidelity::new(Model::Numerical(truth_dynamics()), Model::Sgp4(Sgp4::default())));
    let (predictor, all) = (predictor.process_noise(1e-8).limits(Limits::new(20, 128)), Admissible::default());
    for (name, hours, off_deg, limits, wait, is_local) in [
        ("geo", 0.0, 25.0, all, 3600.0, true),
        ("geo", 0.0, 25.0, all, 86_400.0, false),
        ("geo", 0.0, 25.0, all.eccentricity(0.0..=0.01), 86_400.0, true),
        ("gto", 4.0, 20.0, all, 600.0, true),
        ("gto", 4.0, 20.0, all, 86_400.0, false),
        ("leo", 0.0, 5.0, all, 100.0, true),
        ("leo", 0.0, 5.0, all, 5600.0, false),
        ("leo", 0.0, 5.0, all, 86_400.0, false),
    ] {
        let at = truth(name, hours);
        let track = tracklet(at, off_deg, &[0.0, 60.0], Quantity::OPTICAL, 1.0);
        let made = Iod::new(j2()).admissible(limits).limits(Limits::new(20, 128)).solve(&track).unwrap().set;
        let (set, epoch) = (StoredSet::new(&made, Vec::new(), Vec::new()).to_set::<4>().unwrap(), at.1 + wait);
        let state = truth_dynamics().propagate(&at.0, at.1, epoch).unwrap();

        let (later, sensor) = (predictor.propagate(&set, epoch).unwrap().set, sensor_under(&state, epoch, 5.0, 5.0));
        assert!(holds(&later.bounds(), &state) && later.bounds()[0].width() < 1e6, "{name}, {wait} s");
        let mut readings = [0.0; 6];
        sensor.measure(epoch, &state, &ALL, &mut readings);
        for (quantity, reading) in ALL.into_iter().zip(readings) {
            let (bounds, turn) = (later.reading(&sensor, quantity).bounds, if quantity.wraps() { TAU } else { 0.0 });
            assert!(
                [-turn, 0.0, turn].iter().any(|turn| bounds.contains(reading + turn)),
                "{name}, {wait} s, {quantity:?}"
            );
            assert!(bounds.width().is_finite());
        }
        let orbits = set.samples(1).take(2000).filter(|orbit| limits.admits(orbit));
        let orbits: Vec<_> = orbits.map(|orbit| j2().propagate(&orbit, at.1, epoch).unwrap()).collect();
        let bounds = later.bounds();
        assert!(orbits.iter().all(|orbit| holds(&bounds, orbit)), "{name}, {wait} s");
        let declinations = orbits.iter().map(|orbit| {
            sensor.measure(epoch, orbit, &[Quantity::Declination], &mut readings[..1]);
            Interval { lower: readings[0], upper: readings[0] }
        });
        let strip = later.reading(&sensor, Quantity::Declination).bounds.width();
        let ratio = strip / declinations.reduce(Interval::hull).unwrap().width();
        assert!(!is_local || ratio < 2.0, "{name}, {wait} s: {ratio}");

        let turned = state.rotated(nalgebra::Rotation3::new(state.position.normalize() * 0.5).matrix());
        for (state, is_ours) in [(state, true), (turned, false)] {
            let track = tracklet((state, epoch), 5.0, &[0.0, 20.0, 40.0], Quantity::OPTICAL, 1.0);
            let verdict = predictor.compatibility(&set, &track).unwrap();
            assert_eq!(verdict.compatible, is_ours, "{name}, {wait} s: {}", verdict.chi_squared);
        }
    }
}
