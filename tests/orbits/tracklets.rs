//! The three tracklet algorithms, on Orekit's tracklets.

use orbitset::Warning;
use orbitset::astro::EarthOrientation;
use orbitset::astro::vector::{direction, offset, rotate, scaled};
use orbitset::dynamics::Model;
use orbitset::iod::TrackletMethod::{BothAngles, OneAngles, RangeOnly};
use orbitset::observe::Regression;
use orbitset::prelude::*;
use orbitset::taylor::{Norm, map};

use crate::support::*;

fn changed(track: &SensorTrack, change: impl Fn(&mut Observation<std::sync::Arc<GroundSensor>>)) -> SensorTrack {
    let mut observations = track.observations().to_vec();
    observations.iter_mut().for_each(change);
    observations.into_iter().collect()
}

fn recognises(set: &OrbitSet, track: &SensorTrack) -> bool {
    Predictor::new(Multifidelity::default()).process_noise(1e-8).compatibility(set, track).unwrap().compatible
}

#[test]
fn each_algorithm_holds_the_truth_and_knows_the_next_pass() {
    let (iod, truths) = (Iod::new(Model::default()).limits(Limits::new(20, 128)), rows("tracklets-truth.csv"));
    for (tracks, truth) in tracklets().chunks(3).zip(truths.iter().step_by(3).map(state)) {
        let decoy = changed(&tracks[2], |o| o.measurements_mut()[2].value += 300.0);
        let sets =
            [RangeOnly, OneAngles, BothAngles].map(|method| iod.solve_tracklets(method, &tracks[..2]).unwrap().set);
        let default = iod.solve(&Track::join(&tracks[..2])).unwrap().set;
        for set in sets.iter().chain([&default]) {
            assert!(holds(&set.bounds(), &truth) && recognises(set, &tracks[2]) && !recognises(set, &decoy));
        }
        let width = |set: &OrbitSet| set.elements().semi_major_axis.bounds.width();
        assert!(width(&default) < width(&sets[2]) && width(&sets[2]) < width(&sets[1]));
        for pruned in [&sets[0], &sets[2]] {
            let kept: f64 = pruned.manifold().patches().iter().map(|patch| patch.domain.share()).sum();
            assert!(kept < 0.7, "{kept}");
        }
    }
}

#[test]
fn one_tracklet_tells_whether_a_second_can_be_the_same_object() {
    let tracks = tracklets();
    let set =
        Iod::new(Model::default()).limits(Limits::new(20, 64)).solve_tracklets(RangeOnly, &tracks[..1]).unwrap().set;
    assert!(
        recognises(&set, &tracks[1])
            && !recognises(&set, &changed(&tracks[1], |o| o.measurements_mut()[3].value += 0.05))
    );
}

#[test]
fn angles_may_be_missing_or_have_no_sigma() {
    let (tracks, truth, iod) =
        (tracklets(), state(&rows("tracklets-truth.csv")[0]), Iod::new(Model::default()).limits(Limits::new(20, 64)));
    let blind = |k: usize| changed(&tracks[k], |o| o.retain(|m| !m.quantity.is_angle()));
    let vague = |k: usize| {
        changed(&tracks[k], |o| {
            o.measurements_mut()[..2].iter_mut().for_each(|m| *m = Measurement::new(m.quantity, m.value, None))
        })
    };
    for pair in [[blind(0), vague(1)], [vague(0), blind(1)]] {
        for method in [RangeOnly, OneAngles] {
            assert!(holds(&iod.solve_tracklets(method, &pair).unwrap().set.bounds(), &truth), "{method:?}");
        }
        assert!(holds(&iod.solve(&Track::join(&pair)).unwrap().set.bounds(), &truth));
        assert_eq!(
            iod.solve_tracklets(BothAngles, &pair).unwrap_err().to_string(),
            "this method needs directions on both tracklets"
        );
    }
}

#[test]
fn the_mirror_root_is_a_rival_when_the_angular_rates_cannot_tell() {
    let (truth, model) = (orbit("sun-synchronous"), Model::Kepler);
    let sensor = sensor_under(&truth, day_zero(), 4.0, 8.0);
    let has_rival = |arcsec: f64| {
        let sigmas = [
            (Quantity::Azimuth, arcsec * ARCSEC),
            (Quantity::Elevation, arcsec * ARCSEC),
            (Quantity::Range, 0.015),
            (Quantity::RangeRate, 3e-5),
        ];
        let pair = [0.0, 120.0].map(|start| {
            Track::simulate(&model, &truth, day_zero(), sensor.clone(), &instants(day_zero() + start, 0.01, 5), &sigmas)
                .unwrap()
        });
        let found = Iod::new(model.clone()).limits(Limits::new(2, 4)).solve_tracklets(OneAngles, &pair).unwrap();
        assert!(holds(&found.set.bounds(), &truth));
        found.warnings.iter().any(|warning| matches!(warning, Warning::Rival { .. }))
    };
    assert!(has_rival(100.0) && !has_rival(0.5));
}

/// The paper's Eqs. 7 to 10: the two unknown rates across the line of sight, removed by a partial inversion.
#[test]
fn the_partial_inversion_of_algorithm_two_gives_the_drivers_coefficients() {
    type Six = Taylor<4, 6>;
    let radar = std::sync::Arc::new((*tracklets()[0].observations()[0].observer).clone().light_time(false));
    let pair = [0, 1].map(|k| changed(&tracklets()[k], |o| o.observer = radar.clone()));
    let set = Iod::new(Model::Kepler).limits(Limits::new(0, 1)).solve_tracklets(OneAngles, &pair).unwrap().set;
    let [first, second] =
        pair.each_ref().map(|track| Regression::default().smooth(track).unwrap().observations()[10].clone());

    let [azimuth, elevation, range, rate] = [0, 1, 2, 3]
        .map(|k| Six::variable(k) * (3.0 * first.measurements()[k].sigma().unwrap()) + first.measurements()[k].value);
    let frame = EarthOrientation::default().frame(first.epoch);
    let (site, unit) =
        (radar.site().state(&frame), |az, el| rotate(&radar.site().horizon(&frame).transpose(), &direction(az, el)));
    let relative = Kepler.propagate(set.nominal(), set.epoch(), first.epoch).unwrap().velocity - site.velocity;
    let mut velocity = scaled(&unit(azimuth, elevation), &rate);
    for (k, across) in [
        unit(azimuth + std::f64::consts::FRAC_PI_2, 0.0.into()),
        unit(azimuth, elevation + std::f64::consts::FRAC_PI_2),
    ]
    .iter()
    .enumerate()
    {
        velocity += scaled(across, &(Six::variable(4 + k) + across.map(|x| x.value()).dot(&relative)));
    }
    let state = State {
        position: offset(&scaled(&unit(azimuth, elevation), &range), &site.position),
        velocity: offset(&velocity, &site.velocity),
    };
    let mut computed = [Six::default(); 2];
    radar.measure(
        second.epoch,
        &Kepler.propagate(&state, first.epoch, second.epoch).unwrap(),
        &[Quantity::Range, Quantity::RangeRate],
        &mut computed,
    );
    let scaled_misses = [0, 1].map(|k| computed[k] / (3.0 * second.measurements()[2 + k].sigma().unwrap()));
    let mut solved = Six::variables([0.0; 6]);
    [solved[4], solved[5]] = map::invert_partially(&scaled_misses, [4, 5]).unwrap();
    let paper = Kepler
        .propagate(&State::from(map::compose(&state.to_array(), &solved)), first.epoch, set.epoch())
        .unwrap()
        .to_array();
    for (ours, paper) in set.manifold().patches()[0].map.iter().zip(paper) {
        (ours - paper)
            .order_norms(Norm::Max)
            .into_iter()
            .zip(paper.order_norms(Norm::Max))
            .for_each(|(error, size)| assert!(error < 1e-4 * size, "{error:e} of {size:e}"));
    }
}
