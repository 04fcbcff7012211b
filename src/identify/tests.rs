//! A track against a prediction that is off by a known amount.

use std::f64::consts::TAU;

use nalgebra::{Matrix6, Vector3, Vector6};

use super::tube::Tube;
use super::{ElementSet, Filter, TrackSample, matches};
use crate::astro::constants::{DAY, MU_EARTH};
use crate::astro::{Epoch, Site, State};
use crate::dynamics::{Dynamics, Kepler, MeanElements, Sgp4};
use crate::estimate::tests::{radar_track, truth};
use crate::observe::{GroundSensor, Noise, Observer, Offset, Quantity, Survey, Track};
use crate::runner::Serial;

#[test]
fn an_object_that_is_late_passes_the_filter_and_is_found_so_late() {
    let ((state, epoch), track) = (truth(), radar_track((0..9).map(|k| 10.0 * f64::from(k))));
    let (erased, filter) = (track.erased(), Filter::new(&track).unwrap());
    let ahead = |at, seconds: f64| Kepler.propagate(&state, epoch, at + seconds).unwrap();
    let passes = |seconds| filter.admits(&Tube::new(ahead(epoch, seconds), epoch, [0.01, 0.001]).unwrap());
    assert!(passes(3.0) && !passes(60.0));

    let sample = TrackSample::new(&erased).unwrap();
    let predicted: Vec<_> = sample.epochs().iter().map(|&at| ahead(at, 3.0)).collect();
    let root = Matrix6::from_diagonal(&Vector6::new(1e-7, 1e-4, 1e-4, 1e-4, 1e-4, 3e-3));
    let offsets = sample.offsets(&super::Prediction { states: predicted.to_vec(), root, growth: 0.0 }).unwrap();
    assert!((offsets.late - 3.0).abs() < 0.02 && offsets.aside < 0.1 && offsets.rms < 0.1, "{offsets:?}");
}

#[test]
fn the_gates_pass_a_doppler_curve_that_is_far_off_in_time_and_frequency_and_has_blunders() {
    let (mut noise, sgp4, epoch) = (Noise::seeded(1), Sgp4::with_bstar(0.0), Epoch::J2000);
    let radio = GroundSensor::new(Site::geodetic(50.0, 5.0, 0.0)).uncertain(Offset::Bias(Quantity::RangeRate), 1.0);
    let (survey, mut curves) = (Survey { cadence: 20.0, min_instants: 12, ..Survey::default() }, 0);
    let mut explained = [0; 3];
    for object in 0..12 {
        let angle = f64::from(object);
        let (mean_motion, eccentricity, inclination) = (1.1e-3 - 1e-5 * angle, 0.002 * angle, 1.0 + 0.07 * angle);
        let elements = MeanElements {
            mean_motion,
            eccentricity,
            inclination,
            node: angle,
            perigee: 2.0 * angle,
            mean_anomaly: 0.0,
        };
        // At its epoch an element set has sigmas of 2e-4 rad along the track and 1e-4 across it.
        let (along, across) = (4e-3 * (-1.0_f64).powi(object), 4e-4);
        let listed = MeanElements { mean_anomaly: along, inclination: inclination + across, ..elements };
        let start = sgp4.state(&elements, epoch, epoch).unwrap();
        for pass in survey.passes(&radio, &sgp4, &start, epoch, epoch..=epoch + 43_200.0).unwrap() {
            let clean = Track::simulate(&sgp4, &start, epoch, &radio, &pass, &[(Quantity::RangeRate, 1e-3)]).unwrap();
            let (mut all, count) = (clean.with_noise(1.0, &mut noise).observations().to_vec(), pass.len());
            for (k, seen) in all.iter_mut().enumerate() {
                // None, two single ones, or a tail that bends away.
                let blunder = match curves % 3 {
                    1 if k == count / 3 || k == count / 2 => 0.3,
                    2 => 0.05 * k.saturating_sub(count - 3) as f64,
                    _ => 0.0,
                };
                seen.measurements_mut()[0].value += 2.0 + 3e-3 * (seen.epoch - pass[0]) + blunder;
            }
            let track: Track<_> = all.into_iter().collect();
            let (erased, set) = (track.erased(), ElementSet { epoch, elements: listed, bstar: 0.0 });
            let both = (Filter::new(&track).unwrap(), TrackSample::new(&erased).unwrap().with_radio_rates());
            // Whatever the fit alone explains must pass the gates.
            let alone = both.1.offsets(&set.forecast().unwrap().prediction(&both.1).unwrap());
            if alone.is_some_and(|own| own.score.priors < 35.0 && own.sigmas[..5].iter().all(|own| own.abs() < 15.0)) {
                assert_eq!(matches(&Serial, &[vec![set]], &[both])[0].len(), 1, "curve {curves}, of object {object}");
                explained[curves % 3] += 1;
            }
            curves += 1;
        }
    }
    assert!(
        explained.iter().all(|&count| count > 0) && 2 * explained.iter().sum::<usize>() > curves,
        "{explained:?} of {curves}"
    );
}

#[test]
fn an_object_that_skims_the_horizon_passes_the_filter() {
    let (radio, epoch) = (GroundSensor::new(Site::geodetic(0.0, 0.0, 0.0)), Epoch::J2000);
    let up = radio.station(epoch).unwrap();
    let (east, north) = (Vector3::z().cross(&up).normalize(), Vector3::z());
    // It passes 3,000 km to the north, so many radians below the horizon.
    let passes = |dip: f64| {
        let position = up + (north - up.normalize() * dip) * 3000.0;
        let state = State { position, velocity: east * (MU_EARTH / position.norm()).sqrt() };
        let instants: Vec<_> = (-4..=4).map(|k| epoch + 5.0 * f64::from(k)).collect();
        let track = Track::simulate(&Kepler, &state, epoch, &radio, &instants, &[(Quantity::RangeRate, 1e-3)]).unwrap();
        Filter::new(&track).unwrap().admits(&Tube::new(state, epoch, [1e-4, 1e-4]).unwrap())
    };
    assert!(passes(0.01) && !passes(0.03));
}

#[test]
fn a_ramped_carrier_is_not_taken_for_the_curve_of_a_low_pass() {
    let (site, epoch) = (Site::geodetic(0.0, 0.0, 0.0), Epoch::J2000);
    let up = GroundSensor::new(site).station(epoch).unwrap().normalize();
    let state = State { position: up * 26_000.0, velocity: Vector3::z().cross(&up) * 3.9 };
    // As a range rate, the ramp is 75 m/s².
    let radios: Vec<_> = (-10..=10)
        .map(f64::from)
        .map(|k| (GroundSensor::new(site).tuned_to(4e8 + 1e3 * k), epoch + 10.0 * k))
        .collect();
    let heard = radios
        .iter()
        .map(|(radio, at)| Track::simulate(&Kepler, &state, epoch, radio, &[*at], &[(Quantity::Frequency, 1.0)]));
    let track: Track<_> = heard.flat_map(|own| own.unwrap().observations().to_vec()).collect();
    assert!(Filter::new(&track).unwrap().admits(&Tube::new(state, epoch, [1e-3, 1e-3]).unwrap()));
}

#[test]
fn the_lead_by_drag_is_what_a_change_of_bstar_gives_however_many_turns_that_is() {
    let (epoch, bstar, step) = (Epoch::J2000, 1e-3, 1e-4);
    let elements = MeanElements {
        mean_motion: 1.12e-3,
        eccentricity: 1e-3,
        inclination: 1.0,
        node: 2.0,
        perigee: 3.0,
        mean_anomaly: 4.0,
    };
    for (days, least) in [(-3.0, 0.01), (1.0, 0.001), (60.0, TAU)] {
        let (set, at) = (ElementSet { epoch, elements, bstar }, epoch + days * DAY);
        let [own, other] = [bstar, bstar * (1.0 + step)].map(|bstar| ElementSet { bstar, ..set }.state(at).unwrap());
        let expected = (other.position - own.position).norm() / own.position.norm() / step;
        let lead = set.forecast().unwrap().theory.lead_by_drag(at);
        assert!(lead > least && (lead / expected - 1.0).abs() < 0.02, "{days}: {lead} and {expected}");
    }
}
