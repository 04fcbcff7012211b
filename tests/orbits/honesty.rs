//! Faults that leave small residuals are named, and sound data get no warning.

use nalgebra::Vector3;
use orbitset::Warning;
use orbitset::astro::constants::DAY;
use orbitset::dynamics::forces::Drag;
use orbitset::fit::{Chain, Loss, Parameter};
use orbitset::observe::Regression;
use orbitset::prelude::*;
use orbitset::study::Pass;

use crate::support::*;

const TELESCOPE: [(Quantity, f64); 2] = [(Quantity::RightAscension, ARCSEC), (Quantity::Declination, ARCSEC)];
const RADAR: &[(Quantity, f64)] = KINDS[1].1;

fn codes(warnings: &[Warning]) -> Vec<&'static str> {
    warnings.iter().map(Warning::code).collect()
}

/// The geostationary object, from a site this many degrees north and east of the point under it.
fn night(site: (f64, f64), epochs: &[Epoch], seed: u64) -> SensorTrack {
    let truth = orbit("geo");
    observed(&Kepler, (&truth, day_zero()), &sensor_under(&truth, day_zero(), site.0, site.1), epochs, &TELESCOPE, seed)
}

/// A minute of a low object that has `state` at day zero, from a radar near its path.
fn pass(dynamics: &impl Dynamics, state: &State, seconds: f64, count: usize) -> SensorTrack {
    let start = day_zero() + seconds;
    let sensor = sensor_under(&dynamics.propagate(state, day_zero(), start).unwrap(), start, 4.0, 3.0);
    observed(
        dynamics,
        (state, day_zero()),
        &sensor,
        &instants(start, 60.0 / count as f64, count),
        RADAR,
        seconds as u64,
    )
}

fn spoilt(track: &SensorTrack, instant: usize, measurement: usize, sigmas: f64) -> SensorTrack {
    let mut observations = track.observations().to_vec();
    let spoilt = &mut observations[instant].measurements_mut()[measurement];
    spoilt.value += sigmas * spoilt.sigma().unwrap();
    observations.into_iter().collect()
}

fn fit<D: Dynamics>(dynamics: D) -> Fit<D, std::sync::Arc<GroundSensor>> {
    Fit::new(dynamics).chain(Chain::Never)
}

#[test]
fn an_outlier_at_any_instant_is_named_under_every_smoothing() {
    let track = pass(&Kepler, &orbit("leo"), 0.0, 300);
    for smoothing in [Smoothing::Orbit, Smoothing::Polynomial(Regression::default()), Smoothing::None] {
        let iod = Iod::new(Kepler).smoothing(smoothing);
        assert_eq!(iod.solve(&track).unwrap().warnings, []);
        // Among 300 ranges, eight sigmas raise the rms by only 10 %.
        for instant in [0, 7, 211] {
            let warnings = iod.solve(&spoilt(&track, instant, 2, 8.0)).unwrap().warnings;
            let tag = track.observations()[instant].epoch;
            assert!(
                matches!(warnings[..], [Warning::Outlier { epoch, sigmas }] | [Warning::Outlier { epoch, sigmas }, Warning::PoorSmoothing(_)] if epoch == tag && (sigmas - 8.0).abs() < 3.5),
                "{warnings:?}"
            );
        }
    }
}

#[test]
fn an_outlier_that_pulls_the_orbit_to_itself_is_rejected() {
    let (truth, tag) = (orbit("leo"), day_zero() + 120.0);
    let track = pass(&Kepler, &truth, 0.0, 20);
    let last = observed(&Kepler, (&truth, day_zero()), &track.observations()[0].observer, &[tag], &RADAR[2..], 2);
    let with = |sigmas: f64| [Track::join([&track, &spoilt(&last, 0, 0, sigmas)])];
    let own = |sigmas: f64| fit(Kepler).prune(false).solve(&with(sigmas)).unwrap().residuals.last().unwrap().sigmas;
    assert_eq!(fit(Kepler).solve(&with(0.0)).unwrap().outliers, []);

    // Of an error, this share shows in its own residual. The blunder is ten sigmas from what the others say.
    let share = (own(10.0) - own(0.0)) / 10.0;
    let blunder = 10.0 / share.sqrt();
    assert!(own(blunder).abs() < 4.5, "the blunder must hide in its own residual: {share}");
    let fitted = fit(Kepler).solve(&with(blunder)).unwrap();
    assert!(fitted.outliers == [tag] && holds(&fitted.bounds, &truth), "{:?}", fitted.outliers);
}

#[test]
fn among_three_instants_a_blunder_is_not_taken_for_a_bias() {
    for instant in 0..3 {
        let track = spoilt(&pass(&Kepler, &orbit("leo"), 0.0, 3), instant, 2, 200.0);
        assert_eq!(codes(&Iod::new(Kepler).solve(&track).unwrap().warnings).first(), Some(&"residuals"));
        assert!(!codes(&fit(Kepler).solve(&[track]).unwrap().warnings).contains(&"sensor_bias"));
    }
}

#[test]
fn a_point_that_nothing_checks_is_named_until_another_does() {
    let (first, later) = (night((30.0, 10.0), &instants(day_zero(), 600.0, 12), 1), day_zero() + DAY);
    for (count, expected) in [(1, vec![Warning::LonePoint(later)]), (3, Vec::new())] {
        let tracks = [first.clone(), night((30.0, 10.0), &instants(later, 600.0, count), 2)];
        assert_eq!(fit(Kepler).solve(&tracks).unwrap().warnings, expected);
        assert_eq!(
            Iod::new(Kepler).solve(&Track::join(&tracks)).unwrap().warnings.contains(&Warning::LonePoint(later)),
            count == 1
        );
    }
}

#[test]
fn a_clock_that_the_other_sensors_contradict_is_named_with_its_offset() {
    let epochs = instants(day_zero(), 300.0, 120);
    let sites = [(30.0, 10.0), (-20.0, -25.0), (10.0, 40.0), (40.0, -30.0), (-35.0, 20.0)];
    let tracks: Vec<_> = sites.into_iter().zip(1..).map(|(site, seed)| night(site, &epochs, seed)).collect();
    assert_eq!(fit(Kepler).solve(&tracks).unwrap().warnings, []);
    // Sensors without names are numbered by their first time tags.
    for (offset, name) in [(-0.08, "sensor 1"), (0.08, "sensor 5")] {
        let mut late = tracks.clone();
        let shift = |mut observation: Observation<_>| {
            observation.epoch = observation.epoch + offset;
            observation
        };
        late[1] = tracks[1].clone().into_iter().map(shift).collect();
        // The object moves 15″ a second, so 120 instants give the offset to 0.01 s.
        for warnings in
            [fit(Kepler).solve(&late).unwrap().warnings, Iod::new(Kepler).solve(&Track::join(&late)).unwrap().warnings]
        {
            assert!(
                matches!(&warnings[..], [Warning::ClockOffset { sensor, seconds }] if sensor == name && (seconds - offset).abs() < 0.03),
                "{warnings:?}"
            );
        }
    }
}

#[test]
fn a_bias_within_the_noise_is_named_unless_it_is_estimated() {
    let epochs = instants(day_zero(), 300.0, 120);
    let biased = (0..120).fold(night((-20.0, -25.0), &epochs, 2), |track, k| spoilt(&track, k, 1, 1.0));
    let tracks = [night((30.0, 10.0), &epochs, 1), biased, night((10.0, 40.0), &epochs, 3)];
    let warnings = fit(Kepler).solve(&tracks).unwrap().warnings;
    assert!(
        matches!(&warnings[..], [Warning::SensorBias { sensor, what: "declination", sigmas }] if sensor == "sensor 2" && (sigmas - 1.0).abs() < 0.5),
        "{warnings:?}"
    );
    let estimating =
        fit(Kepler).solve_for_bias("dec", Quantity::Declination, 60.0 * ARCSEC, |own| own.site().lat_deg() < -10.0);
    assert_eq!(estimating.solve(&tracks).unwrap().warnings, []);
}

#[test]
fn a_rejected_pass_warns_where_the_orbit_is_used_beyond_it() {
    let (truth, times) = (orbit("leo"), [0.0, 6000.0, 12_000.0, 18_000.0, 24_000.0]);
    let other = State { velocity: truth.velocity * 1.0003, position: truth.position * 1.0005 };
    let with_foreign =
        |place: usize| [0, 1, 2, 3, 4].map(|k| pass(&Kepler, if k == place { &other } else { &truth }, times[k], 6));
    for (place, at_epoch, ahead) in [(0, true, false), (2, false, false), (4, false, true)] {
        let fitted = fit(Kepler).solve(&with_foreign(place)).unwrap();
        assert_eq!(fitted.outliers.len(), 6);
        // Only at first is the other object so near that a burn could have made the difference.
        let expected = |is_there: bool| Vec::from_iter(is_there.then_some("rejected_pass"));
        assert_eq!(
            (codes(&fitted.warnings), codes(&fitted.set_warnings)),
            ([expected(at_epoch), Vec::from_iter((place == 0).then_some("manoeuvre"))].concat(), expected(ahead)),
            "{place}"
        );
    }
    let at_last = fit(Kepler).epoch(day_zero() + times[4]).solve(&with_foreign(4)).unwrap();
    assert_eq!(codes(&at_last.warnings), ["rejected_pass"]);
}

#[test]
fn a_coefficient_warns_only_where_it_is_negative_beyond_doubt() {
    let with_cd = |model: &Numerical, cd: f64| {
        model.clone().map_force(|mut forces| {
            forces.0.drag = Some(Drag::new(cd, 0.01));
            forces
        })
    };
    let low = State::from([6778.0, 0.0, 0.0, 0.0, 4.76, 6.01]);
    for (cd, expected) in [(-1.0, vec!["negative_parameter"]), (0.0, Vec::new())] {
        let tracks =
            [0.0, 5500.0, 11_000.0, 20_000.0].map(|seconds| pass(&with_cd(&truth_dynamics(), cd), &low, seconds, 8));
        let fitted = fit(truth_dynamics())
            .solve_for(Parameter::new("cd", 2.2, 4.4, with_cd).non_negative())
            .solve(&tracks)
            .unwrap();
        assert!((fitted.parameters[0].value - cd).abs() < 3.5 * fitted.parameters[0].sigma, "{:?}", fitted.parameters);
        assert_eq!(codes(&fitted.warnings), expected);
    }
}

#[test]
fn the_bounds_and_samples_of_least_absolute_residuals_are_about_its_own_orbit() {
    let tracks = [0.0, 6000.0, 12_000.0].map(|seconds| pass(&Kepler, &orbit("leo"), seconds, 6));
    let (squares, absolute) =
        (fit(Kepler).solve(&tracks).unwrap(), fit(Kepler).loss(Loss::Absolute).solve(&tracks).unwrap());
    assert_eq!(absolute.warnings, []);
    let (samples, mut is_apart): (Vec<_>, _) = (absolute.samples(1).take(4000).collect(), false);
    for (k, own) in absolute.state.to_array().into_iter().enumerate() {
        let (sigma, bounds) = (absolute.covariance[(k, k)].sqrt(), absolute.bounds[k]);
        let mean = samples.iter().map(|sample| sample.to_array()[k]).sum::<f64>() / 4000.0;
        // The mean of 4,000 scatters by 0.016 sigmas.
        assert!((mean - own).abs() < 0.07 * sigma && ((bounds.lower + bounds.upper) / 2.0 - own).abs() < 0.07 * sigma);
        is_apart |= (squares.state.to_array()[k] - own).abs() > 0.2 * sigma;
    }
    assert!(is_apart, "the two losses must differ for this to show anything");
}

#[test]
fn an_orbit_that_outliers_have_dragged_warns_and_its_bounds_hold_the_truth() {
    let truth = orbit("geo");
    // Fewer than the others, but alone at the end of the arc.
    let foreign = (0..3).fold(night((30.0, 10.0), &instants(day_zero() + 30_000.0, 60.0, 3), 2), |track, k| {
        spoilt(&track, k, 0, 3000.0)
    });
    let tracks = [night((30.0, 10.0), &instants(day_zero(), 600.0, 25), 1), foreign];
    let (pruned, dragged) =
        (fit(Kepler).solve(&tracks).unwrap(), fit(Kepler).loss(Loss::Absolute).prune(false).solve(&tracks).unwrap());
    assert!(pruned.outliers.len() == 3 && !holds(&pruned.bounds, &dragged.state));
    assert!(codes(&dragged.warnings).starts_with(&["residuals", "dragged"]), "{:?}", dragged.warnings);
    assert!(holds(&dragged.bounds, &truth) && holds(&dragged.bounds, &dragged.state));
}

/// Right ascension and declination are regular at the zenith, so at 20″ on the sky they give the same fit.
#[test]
fn a_direction_at_the_zenith_counts_as_any_other() {
    let (truth, sigma) = (orbit("leo"), 20.0 * ARCSEC);
    for (north_deg, order_six) in [(0.0, true), (1e-4, false), (5e-3, false)] {
        let sensor = std::sync::Arc::new((*sensor_under(&truth, day_zero(), north_deg, 0.0)).clone().light_time(false));
        let seen = |epochs: &[Epoch], sigmas: &[_]| {
            Track::simulate(&Kepler, &truth, day_zero(), sensor.clone(), epochs, sigmas).unwrap()
        };
        let [horizontal, range] =
            [[(Quantity::Azimuth, sigma), (Quantity::Elevation, sigma)].to_vec(), vec![(Quantity::Range, 0.02)]];
        let rest = [
            seen(&instants(day_zero() + 100.0, 3.0, 4), &[&horizontal[..], &range].concat()),
            seen(&[day_zero()], &range),
        ];
        let declination = seen(&[day_zero()], &TELESCOPE).observations()[0].measurements()[1].value;
        let equatorial = [(Quantity::RightAscension, sigma / declination.cos()), (Quantity::Declination, sigma)];
        let with = |first: &[_]| Track::join(rest.iter().chain([&seen(&[day_zero()], first)]));

        let expected = Pass::new(truth, with(&equatorial)).least_covariance(&Kepler).unwrap();
        let solution = Iod::new(Kepler).solve(&with(&horizontal)).unwrap();
        let reference = Iod::new(Kepler).solve(&with(&equatorial)).unwrap().set.bounds();
        let mut bounds = vec![solution.set.bounds()];
        if order_six {
            let track = with(&horizontal);
            let solve = move || Iod::new(Kepler).order::<6>().solve(&track).unwrap().set.bounds();
            bounds.push(std::thread::Builder::new().stack_size(64 << 20).spawn(solve).unwrap().join().unwrap());
        }
        for k in 0..6 {
            assert!((solution.covariance[(k, k)] / expected[(k, k)] - 1.0).abs() < 1e-2, "{north_deg}");
            assert!(bounds.iter().all(|own| (own[k].width() / reference[k].width() - 1.0).abs() < 0.02), "{north_deg}");
        }
    }
}

#[test]
fn an_elevation_alone_may_be_at_the_zenith() {
    let (truth, sensor) = (orbit("leo"), sensor_under(&orbit("leo"), day_zero(), 0.0, 0.0));
    let seen = |epochs: &[Epoch], sigmas: &[_]| observed(&Kepler, (&truth, day_zero()), &sensor, epochs, sigmas, 1);
    let rest = seen(&instants(day_zero() + 100.0, 5.0, 6), RADAR);
    let both = Track::join([&seen(&[day_zero()], &RADAR[1..2]), &rest]);
    let solution = Iod::new(Kepler).solve(&both).unwrap();
    assert!(holds(&solution.set.bounds(), &truth), "{:?}", solution.warnings);
}

/// Against differences of whole trajectories, which know nothing of any derivative.
#[test]
fn near_the_moon_the_derivatives_hold_its_tide() {
    let (model, later) = (Numerical::default(), day_zero() + 4.0 * DAY);
    let [_, moon] = orbitset::astro::Ephemeris::default().sun_and_moon(day_zero()).unwrap();
    let [_, ahead] = orbitset::astro::Ephemeris::default().sun_and_moon(day_zero() + 60.0).unwrap();
    let start = State { position: moon * 0.72, velocity: (ahead - moon) / 60.0 * 1.1 };
    let expanded =
        model.propagate(&State::from(Taylor::<1, 6>::variables(start.to_array())), day_zero(), later).unwrap();
    let end = |dx: f64| {
        let moved = State { position: start.position + Vector3::x() * dx, ..start };
        model.propagate(&moved, day_zero(), later).unwrap().position
    };
    let (expected, slopes) = ((end(1.0) - end(-1.0)) / 2.0, expanded.position.map(|own| own.gradient()[0]));
    assert!((slopes - expected).norm() < 1e-3 * expected.norm(), "{slopes}{expected}");
}

#[test]
fn ranges_from_two_sites_over_one_pass_list_the_true_orbit_and_warn_of_more() {
    let truth = Coordinates::Keplerian.state(&[26_560.0, 0.01, 0.96, 0.0, 0.0, 0.5]);
    let track = |(north_deg, east_deg): (f64, f64)| {
        let sensor = sensor_under(&truth, day_zero(), north_deg, east_deg);
        observed(
            &Kepler,
            (&truth, day_zero()),
            &sensor,
            &instants(day_zero(), 60.0, 12),
            &[(Quantity::Range, 0.005)],
            north_deg as u64,
        )
    };
    let fitted = fit(Kepler).solve(&[(25.0, 10.0), (5.0, 35.0)].map(track)).unwrap();
    let mut all = [&fitted.bounds].into_iter().chain(fitted.rivals.iter().map(|rival| &rival.bounds));
    assert!(
        all.any(|own| holds(own, &truth)) && codes(&fitted.warnings).contains(&"rival_limit"),
        "{:?}",
        fitted.warnings
    );
}

#[test]
fn a_clock_so_far_off_that_a_sensor_is_rejected_is_still_named() {
    let truth = orbit("leo");
    let track = |(east_deg, count, late): (f64, usize, f64)| {
        let sensor = sensor_under(&truth, day_zero(), 4.0, east_deg);
        let own = observed(
            &Kepler,
            (&truth, day_zero()),
            &sensor,
            &instants(day_zero(), 120.0 / count as f64, count),
            RADAR,
            count as u64,
        );
        let shift = |mut observation: Observation<_>| {
            observation.epoch = observation.epoch + late;
            observation
        };
        own.into_iter().map(shift).collect::<SensorTrack>()
    };
    // The late sensor has most of the instants, and so is the one that is kept.
    let fitted = fit(Kepler).solve(&[(3.0, 60, 2.0), (-3.0, 8, 0.0)].map(track)).unwrap();
    let is_named =
        |own: &Warning| matches!(own, Warning::ClockOffset { seconds, .. } if (seconds.abs() - 2.0).abs() < 0.1);
    assert!(!fitted.outliers.is_empty() && fitted.warnings.iter().any(is_named), "{:?}", fitted.warnings);
}

#[test]
fn a_guesser_sees_only_sound_observations_with_sigmas() {
    struct Strict;
    impl<O> orbitset::search::Guesser<O> for Strict {
        fn guesses(&self, observations: &[&Observation<O>]) -> Vec<(State, Epoch)> {
            assert!(observations[0].measurements().iter().all(|m| m.value.is_finite() && m.sigma().is_some()));
            Vec::new()
        }
    }
    let track = pass(&Kepler, &orbit("leo"), 0.0, 8);
    let strip = |mut observation: Observation<_>| {
        observation.measurements_mut().iter_mut().for_each(|m| *m = Measurement::new(m.quantity, m.value, None));
        observation
    };
    let bare = track.clone().into_iter().map(strip).collect();
    for (own, is_sound) in [(bare, true), (spoilt(&track, 0, 0, f64::NAN), false), (Track::from_iter([]), false)] {
        assert_eq!(Iod::new(Kepler).solve_with(&own, &Strict).is_ok(), is_sound);
        assert_eq!(fit(Kepler).solve_with(&[own], &Strict).is_ok(), is_sound);
    }
}
