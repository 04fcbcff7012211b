//! Sets of six raw measurements that have to be split, along turned axes and along their own.

use orbitset::Warning;
use orbitset::dynamics::Model;
use orbitset::io::{SetWriter, StoredSet};
use orbitset::prelude::*;
use orbitset::split::Quality;

use crate::support::*;

/// Three directions over 20 s, whose curvature is little above the noise.
fn short_arc() -> SensorTrack {
    let (truth, epochs) = (orbit("leo"), instants(day_zero(), 10.0, 3));
    let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, 1.5 * ARCSEC));
    observed(&Kepler, (&truth, day_zero()), &sensor_under(&truth, day_zero(), 6.0, 3.0), &epochs, &sigmas, 2)
}

fn raw() -> Iod<Model> {
    Iod::new(Model::Kepler).smoothing(Smoothing::None)
}

/// The orbit through the six measurements at a point of their box, found on its own.
fn pointwise(point: [f64; 6], near: State) -> State {
    let mut shifts = point.into_iter();
    let shift = |mut observation: Observation<_>| {
        for measurement in observation.measurements_mut() {
            measurement.value += 3.0 * measurement.sigma().unwrap() * shifts.next().unwrap();
        }
        observation
    };
    let moved: SensorTrack = short_arc().into_iter().map(shift).collect();
    *raw().guess(near).limits(Limits::new(0, 1)).solve(&moved).unwrap().set.nominal()
}

#[test]
fn both_kinds_of_axes_meet_the_tolerance_and_bound_every_corner() {
    let sets = [true, false].map(|own_axes| raw().measurement_axes(own_axes).solve(&short_arc()).unwrap().set);
    assert_eq!(sets.each_ref().map(|set| set.turn().is_some()), [false, true]);
    let [own, turned] = sets.each_ref().map(|set| set.manifold().patches().len());
    assert!(turned > 1 && own >= 4 * turned, "{own}, {turned}");

    let mut noise = Noise::seeded(3);
    let inner = (0..40).map(|_| [(); 6].map(|()| 2.0 * noise.uniform() - 1.0));
    let corners = (0..64).map(|corner| std::array::from_fn(|k| if corner >> k & 1 == 1 { 0.9999 } else { -0.9999 }));
    let bounds = sets.each_ref().map(|set| (set.bounds(), set.bounds_in(Coordinates::Keplerian)));
    for point in inner.chain(corners) {
        let exact = pointwise(point, sets[0].state_at(&point).unwrap());
        for (set, (cartesian, keplerian)) in sets.iter().zip(&bounds) {
            let found = set.state_at(&point).unwrap();
            let errors = ((found.position - exact.position).amax(), (found.velocity - exact.velocity).amax());
            assert!(set.manifold().is_accurate() && errors.0 < 0.01 && errors.1 < 1e-6, "{errors:?} at {point:?}");
            let elements = Coordinates::Keplerian.of(&exact);
            assert!(holds(cartesian, &exact) && (1..3).all(|k| keplerian[k].contains(elements[k])), "{point:?}");
        }
    }
    let limited = raw().limits(Limits::new(20, 2)).solve(&short_arc()).unwrap();
    assert!(limited.warnings.contains(&Warning::Splitting(Quality::DomainLimit)));
}

#[test]
fn a_turn_changes_neither_the_moments_nor_the_spread_of_the_samples() {
    let [own, turned] = [true, false].map(|own_axes| raw().measurement_axes(own_axes).solve(&short_arc()).unwrap().set);
    let (expected, found) = (own.moments(), turned.moments());
    let sigmas = expected.covariance.diagonal().map(f64::sqrt);
    assert!(distance(&expected.mean, &found.mean) < 1e-3 * sigmas.fixed_rows::<3>(0).norm());
    assert!((found.covariance - expected.covariance).component_div(&(sigmas * sigmas.transpose())).amax() < 1e-3);

    // An even draw from three sigmas each way has three times the variance.
    let squares: f64 = turned.samples(1).take(4000).map(|sample| distance(&sample, &found.mean).powi(2)).sum();
    let ratio = squares / 4000.0 / sigmas.fixed_rows::<3>(0).norm_squared();
    assert!((ratio - 3.0).abs() < 0.3, "{ratio}");
}

#[test]
fn a_turn_is_carried_forward_and_stored() {
    let (set, point) = (raw().solve(&short_arc()).unwrap().set, [0.5, -0.9, 0.2, 0.8, -0.1, 0.4]);
    let (later, start) = (set.epoch() + 200.0, set.state_at(&point).unwrap());
    let (carried, end) = (
        Predictor::new(Kepler).propagate(&set, later).unwrap().set,
        Kepler.propagate(&start, set.epoch(), later).unwrap(),
    );
    assert!(distance(&carried.state_at(&point).unwrap(), &end) < 0.1);

    let seen =
        observed(&Kepler, (&end, later), &sensor_under(&end, later, 4.0, 4.0), &instants(later, 5.0, 5), KINDS[1].1, 1);
    let verdict = Predictor::new(Kepler).compatibility(&set, &seen).unwrap();
    assert!(verdict.compatible && distance(&set.state_at(&verdict.point.unwrap()).unwrap(), &start) < 1.0);

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("set");
    let mut writer = SetWriter::create(&file).unwrap();
    writer.write(&StoredSet::new(&set, Vec::new(), Vec::new())).unwrap();
    writer.finish().unwrap();
    assert_eq!(StoredSet::read(&file).unwrap()[0].to_set().as_ref(), Some(&set));
    let (text, first) = (std::fs::read_to_string(&file).unwrap(), set.turn().unwrap()[0]);
    std::fs::write(&file, text.replace(&serde_json::to_string(&first).unwrap(), "7.0")).unwrap();
    assert!(StoredSet::read(&file).unwrap_err().to_string().contains("its turn"));
}

#[test]
fn the_share_that_escapes_is_one_of_the_raw_box() {
    let (truth, epochs) = (orbit("leo"), instants(day_zero(), 5.0, 3));
    let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, 3.0 * ARCSEC));
    let sensor = sensor_under(&truth, day_zero(), 6.0, 3.0);
    let track = Track::simulate(&Kepler, &truth, day_zero(), sensor, &epochs, &sigmas).unwrap();
    let set = raw().solve(&track).unwrap().set;
    let warnings =
        Predictor::new(Kepler).limits(Limits::new(0, 1)).propagate(&set, day_zero() + 60.0).unwrap().warnings;
    let Some(&Warning::PartLost(lost)) = warnings.last() else { panic!("{warnings:?}") };
    // No part of the raw box was pruned, and the patches that are lost are those with an unbound centre.
    let samples: Vec<_> = set.samples(1).take(4000).collect();
    let unbound = samples.iter().filter(|sample| sample.period().is_none()).count() as f64 / 4000.0;
    let mut noise = Noise::seeded(1);
    assert!((0..4000).all(|_| set.state_at(&[(); 6].map(|()| 2.0 * noise.uniform() - 1.0)).is_some()));
    assert!(unbound > 0.01 && (lost - unbound).abs() < 0.03, "{lost}, {unbound}");
}
