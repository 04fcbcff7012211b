//! Geometry and input that break orbit determination elsewhere. Each has one right outcome.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nalgebra::Vector6;
use orbitset::Warning;
use orbitset::astro::constants::{EARTH_RADIUS, MU_EARTH};
use orbitset::astro::{EarthOrientation, wrap_near};
use orbitset::dynamics::Model;
use orbitset::iod::{IodError, Solution, guess};
use orbitset::observe::Regression;
use orbitset::prelude::*;

use crate::fit::{assert_within, least_sigmas};
use crate::support::*;

fn j2() -> Model {
    Model::J2(J2::default())
}

fn solve(track: &SensorTrack) -> Result<Solution, IodError> {
    Iod::new(j2()).solve(track)
}

/// A set holds the truth, its nominal orbit is as near as the data allow, and it is no wider than they need.
#[track_caller]
fn assert_sharp(set: &OrbitSet, truth: &State, least: &Vector6<f64>, name: &str) {
    assert!(holds(&set.bounds(), truth), "{name}: {} km", distance(set.nominal(), truth));
    assert_within(set.nominal(), truth, least, name);
    // A box of three sigmas in six variables reaches at most 3 sqrt(6) of them. A tenth more allows for bending.
    let reaches = Vector6::from_fn(|k, _| set.bounds()[k].width() / 2.0 / least[k]);
    assert!(reaches.max() < 1.1 * 3.0 * 6.0_f64.sqrt(), "{name}: {:?} sigmas", reaches.as_slice());
}

/// Each sensor's track, centred in time on `state`, gives a set that holds the truth with these
/// warnings, under every smoothing and as a fit. A longitude near its pole, at the sigma as written, is also a lone point.
fn assert_right(
    state: &State,
    middle: Epoch,
    sensor: &Arc<GroundSensor>,
    step: f64,
    warnings: &[Warning],
) -> [SensorTrack; 3] {
    let epochs = instants(middle + -12.0 * step, step, 25);
    let truth = j2().propagate(state, middle, epochs[0]).unwrap();
    let mut elevation = [0.0];
    sensor.measure(middle, state, &[Quantity::Elevation], &mut elevation);
    let is_overhead = elevation[0].to_degrees() > 89.0;
    KINDS.map(|(name, sigmas)| {
        let track = observed(&j2(), (&truth, epochs[0]), sensor, &epochs, sigmas, 5);
        let least = least_sigmas(&j2(), std::slice::from_ref(&track), &truth, epochs[0]);
        for smoothing in [Smoothing::Orbit, Smoothing::Polynomial(Regression::default()), Smoothing::None] {
            let found = Iod::new(j2())
                .smoothing(smoothing)
                .solve(&track)
                .unwrap_or_else(|error| panic!("{name}, {smoothing:?}: {error}"));
            assert!(
                holds(&found.set.bounds(), &truth),
                "{name}, {smoothing:?}: {} km",
                distance(found.set.nominal(), &truth)
            );
            // Overhead, the site is in the orbit's plane, and three directions from it fix no orbit.
            if name == "optical" && smoothing != Smoothing::Orbit && is_overhead {
                continue;
            }
            assert_eq!(but_lone_points(&found.warnings, &j2(), &truth, &track), warnings, "{name}, {smoothing:?}");
            if smoothing == Smoothing::Orbit {
                assert_sharp(&found.set, &truth, &least, name);
            }
            let elements = found.set.elements().keplerian();
            for (k, (element, own)) in elements.iter().zip(Coordinates::Keplerian.of(&truth)).enumerate() {
                let own = if Coordinates::Keplerian.wraps(k) { wrap_near(own, element.bounds.lower + PI) } else { own };
                assert!(element.bounds.contains(own), "{name}, {smoothing:?}: {own} is outside {element:?}");
            }
        }
        let fitted = Fit::new(j2()).solve(std::slice::from_ref(&track)).unwrap();
        let own = but_lone_points(&fitted.warnings, &j2(), &truth, &track);
        assert_eq!((&fitted.outliers[..], &own[..]), (&[][..], warnings), "{name}, fit");
        assert_sharp(&fitted.set, &truth, &least, &format!("{name}, fit"));
        track
    })
}

fn crosses_zero(track: &SensorTrack) -> bool {
    track
        .observations()
        .windows(2)
        .any(|pair| (pair[1].measurements()[0].value - pair[0].measurements()[0].value).abs() > PI)
}

#[test]
fn right_ascension_and_azimuth_cross_zero() {
    let state = Coordinates::Keplerian.state(&[7200.0, 0.001, 0.6, TAU - PI / 2.0, 0.0, PI / 2.0]);
    let tracks = assert_right(&state, day_zero(), &sensor_under(&state, day_zero(), -6.0, 0.0), 5.0, &[]);
    assert!(tracks.iter().all(crosses_zero));
}

#[test]
fn a_pass_goes_through_the_zenith() {
    for east_deg in [0.0, 0.001, 0.05] {
        let tracks =
            assert_right(&orbit("leo"), day_zero(), &sensor_under(&orbit("leo"), day_zero(), 0.0, east_deg), 5.0, &[]);
        assert!(tracks[1].observations()[12].measurements()[1].value.to_degrees() > 89.0);
    }
}

#[test]
fn a_pass_goes_by_the_celestial_pole() {
    let sensor = Arc::new(GroundSensor::new(Site::geodetic(60.0, 20.0, 0.0)));
    let position =
        sensor.site().state(&EarthOrientation::default().frame(day_zero())).position + Vector3::new(0.3, 0.0, 1000.0);
    let state = State {
        position,
        velocity: position.cross(&Vector3::new(0.3, 1.0, 0.1)).normalize() * (MU_EARTH / position.norm()).sqrt(),
    };
    let tracks = assert_right(&state, day_zero(), &sensor, 5.0, &[]);
    assert!(tracks[0].observations()[12].measurements()[1].value.to_degrees() > 89.9);
}

#[test]
fn a_track_spans_a_leap_second() {
    let leap = time("2016-12-31T23:59:60.5");
    let tracks = assert_right(&orbit("leo"), leap, &sensor_under(&orbit("leo"), leap, 5.0, 4.0), 5.0, &[]);
    let stamps: Vec<_> =
        tracks[0].observations()[11..14].iter().map(|o| o.epoch.to_string()[11..21].to_owned()).collect();
    assert_eq!(stamps, ["23:59:55.5", "23:59:60.5", "00:00:04.5"]);
}

#[test]
fn a_date_is_past_the_earth_orientation_table() {
    let late = time("2080-06-01T00:00");
    assert_right(
        &orbit("leo"),
        late,
        &sensor_under(&orbit("leo"), late, 5.0, 4.0),
        5.0,
        &[Warning::EarthOrientation(late + -60.0)],
    );
}

#[test]
fn orbits_are_circular_equatorial_retrograde_or_critically_inclined() {
    for (eccentricity, inclination) in [(0.0, 0.9), (0.01, 0.0), (0.0, 0.0), (0.0, PI), (0.02, 0.2_f64.sqrt().acos())] {
        let state = Coordinates::Keplerian.state(&[7300.0, eccentricity, inclination, 1.0, 2.0, 3.0]);
        assert_right(&state, day_zero(), &sensor_under(&state, day_zero(), 7.0, 1.0), 5.0, &[]);
    }
}

#[test]
fn geo_is_seen_from_the_equator() {
    let state = Coordinates::Keplerian.state(&[42_164.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    let (sensor, epochs) = (sensor_under(&state, day_zero(), 0.0, 25.0), instants(day_zero(), 900.0, 25));
    for (name, sigmas) in KINDS {
        let track = observed(&j2(), (&state, day_zero()), &sensor, &epochs, sigmas, 1);
        let found = solve(&track).unwrap();
        let least = least_sigmas(&j2(), &[track], &state, day_zero());
        assert_eq!(found.warnings, [], "{name}");
        assert_sharp(&found.set, &state, &least, name);
    }
}

#[test]
fn of_several_gauss_roots_the_true_one_is_taken() {
    for (hour, north_deg, east_deg) in [(4.0, -60.0, 0.0), (4.0, -30.0, 30.0), (5.0, -30.0, 30.0), (7.0, -20.0, -50.0)]
    {
        let start = day_zero() + 3600.0 * hour;
        let truth = j2().propagate(&orbit("molniya"), day_zero(), start).unwrap();
        let track = observed(
            &j2(),
            (&truth, start),
            &sensor_under(&truth, start, north_deg, east_deg),
            &instants(start, 120.0, 5),
            KINDS[0].1,
            1,
        );
        let sightings: Vec<_> = track.observations().iter().filter_map(Observation::sighting).collect();
        assert_eq!(guess::gauss(&guess::spanning_three(&sightings).unwrap()).len(), 2);
        let found = Iod::new(j2()).limits(Limits::new(20, 32)).solve(&track).unwrap();
        assert!(holds(&found.set.bounds(), &truth) && found.rivals.is_empty(), "hour {hour}: {:?}", found.warnings);
        assert_within(found.set.nominal(), &truth, &least_sigmas(&j2(), &[track], &truth, start), "nominal");
    }
}

/// Short arcs whose curvature is below the noise, and on which fits run off to hyperbolas.
#[test]
fn arcs_that_barely_fix_an_orbit_hold_the_truth() {
    for (name, north_deg) in [("leo", 8.0), ("gto", 30.0), ("molniya", -40.0), ("geo", 45.0)] {
        for (seed, (step, arcsec)) in (0..).zip([(2.0, 2.0), (10.0, 5.0), (40.0, 5.0), (100.0, 30.0)].repeat(4)) {
            let (start, step) =
                (day_zero() + 7000.0 * (seed / 4) as f64, if name == "leo" { step / 4.0 } else { 2.0 * step });
            let truth = j2().propagate(&orbit(name), day_zero(), start).unwrap();
            let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, arcsec * ARCSEC));
            let track = observed(
                &j2(),
                (&truth, start),
                &sensor_under(&truth, start, north_deg / 2.0, north_deg),
                &instants(start, step, 5),
                &sigmas,
                seed,
            );

            let found = Iod::new(j2()).limits(Limits::new(20, 32)).solve(&track).unwrap();
            let (least, case) =
                (least_sigmas(&j2(), &[track], &truth, start), format!("{name} {seed}: {:?}", found.warnings));
            assert!(holds(&found.set.bounds(), &truth) && found.set.nominal().period().is_some(), "{case}");
            // With three sigmas past the speed itself, the data fix no orbit. With three under a tenth of it they do,
            // and the only doubt can be a nominal orbit that dips into the Earth.
            let doubt = 3.0 * least.fixed_rows::<3>(3).norm() / truth.velocity.norm();
            if doubt > 1.0 {
                assert_eq!(found.warnings, [Warning::AdmissibleRegion], "{case}");
            } else if doubt < 0.1 {
                let dips = found.set.nominal().perigee_radius() < EARTH_RADIUS;
                assert!(
                    matches!((dips, &found.warnings[..]), (false, []) | (true, [Warning::ThroughEarth(_)])),
                    "{case}"
                );
                assert_within(found.set.nominal(), &truth, &least, &case);
            }
        }
    }
}

#[test]
fn a_root_at_the_observer_is_not_taken() {
    // A telescope that is itself in orbit satisfies Gauss's equation with a distance of zero.
    let at = |state: &State, epoch| Kepler.propagate(state, day_zero(), epoch).unwrap();
    let sighting = |epoch| {
        let (own, other) = (at(&orbit("sun-synchronous"), epoch), at(&orbit("molniya"), epoch));
        Sighting::new(epoch, own, (other.position - own.position).normalize(), ARCSEC)
    };
    let roots = guess::gooding(&[0.0, 60.0, 120.0].map(|seconds| sighting(day_zero() + seconds)));
    assert!(roots.iter().any(|(state, _)| distance(state, &orbit("molniya")) < 1e-3));
    assert!(roots.iter().all(|(state, _)| distance(state, &orbit("sun-synchronous")) > 1.0));
}

#[test]
fn unusable_tracks_say_why() {
    let (optical, range) = (&orekit_passes(0)[0].0, &orekit_passes(1)[0].0);
    let changed = |track: &SensorTrack, change: &dyn Fn(&mut Observation<Arc<GroundSensor>>)| {
        let mut observations = track.observations().to_vec();
        observations.iter_mut().for_each(change);
        observations.into_iter().collect::<SensorTrack>()
    };
    let reason = |track: &SensorTrack| solve(track).unwrap_err().to_string();
    assert!(reason(&optical.clone().into_iter().take(1).collect()).contains("2 measurements at 1 distinct instants"));
    assert!(reason(&Track::from_iter([])).contains("too few data"));
    assert!(reason(&changed(range, &|o| o.epoch = day_zero())).contains("at 1 distinct instants"));
    assert!(reason(&changed(range, &|o| o.retain(|m| !m.quantity.is_angle()))).contains("needs directions"));
    for (value, sigma) in [(f64::NAN, 1.0), (1.0, 0.0), (1.0, -1.0), (1.0, f64::INFINITY)] {
        assert!(
            reason(&changed(range, &|o| o.measurements_mut()[2] = Measurement::new(Quantity::Range, value, sigma)))
                .contains("the range at 2022")
        );
    }
    assert!(holds(
        &solve(&[0, 20].map(|k| range.observations()[k].clone()).into_iter().collect()).unwrap().set.bounds(),
        &orekit_passes(1)[0].1
    ));

    let said = |track: SensorTrack| {
        solve(&track)
            .map_or_else(|_| track.doubts(), |found| found.warnings)
            .iter()
            .map(Warning::to_string)
            .collect::<String>()
    };
    assert!(said(changed(range, &|o| o.measurements_mut()[2].value *= 1e3)).contains("are these metres?"));
    assert!(
        said(changed(&orekit_passes(2)[0].0, &|o| o.measurements_mut()[2].value *= 1e3)).contains("metres a second")
    );
    assert!(said(changed(range, &|o| o.measurements_mut()[1].value *= -1.0)).contains("below the horizon"));
    let swapped = Arc::new(GroundSensor::new(Site::geodetic(5.515, 47.348, 180.0)));
    // Just the tracks that point into the ground there are blamed on the site.
    let (mut warned, earth) = (0, EarthOrientation::default());
    for (track, _) in orekit_passes(0) {
        let moved = changed(&track, &|o| o.observer = swapped.clone());
        let elevation = |o: &Observation<_>| {
            let up = swapped.site().state(&earth.frame(o.epoch)).position.normalize();
            o.sighting().unwrap().direction.dot(&up).asin().to_degrees()
        };
        let lowest = moved.observations().iter().map(elevation).fold(90.0, f64::min);
        let is_warned = said(moved).contains("swapped latitude and longitude");
        assert_eq!(is_warned, lowest < 0.0, "{lowest} deg");
        warned += usize::from(is_warned);
    }
    assert!(warned > 0);
}
