//! Association.

use std::sync::Arc;

use orbitset::associate::{Association, Loner, associate};
use orbitset::dynamics::Model;
use orbitset::prelude::*;
use orbitset::study::Population;

use crate::support::*;

fn groups(association: &Association) -> Vec<Vec<usize>> {
    association.groups.iter().map(|group| group.tracks.clone()).collect()
}

#[test]
fn orekits_radar_tracks_fall_into_their_objects() {
    let (association, truths) =
        (associate(&Fit::new(Model::default()), &load("examples/data/day.csv")), rows("day-truth.csv"));
    assert_eq!(association.groups.len(), 3);
    for group in &association.groups {
        assert!(
            group.tracks.len() == 3
                && group.tracks.iter().all(|&k| truths[k]["object"] == truths[group.tracks[0]]["object"])
        );
        let first = group.tracks.iter().map(|&k| &truths[k]).min_by_key(|row| time(&row["time"])).unwrap();
        assert!(distance(&group.fit.state, &state(first)) < 0.5);
    }
    assert!(matches!(association.loners[..], [(_, Loner::Unmatched)]));
}

#[test]
fn optical_geo_tracks_are_linked_across_nights() {
    let (model, mut noise, sigmas) =
        (Model::default(), Noise::seeded(8), Quantity::OPTICAL.map(|angle| (angle, ARCSEC)));
    // Six objects within three degrees of longitude, so that the sky position alone does not tell them apart.
    let objects: Vec<_> = (0..6)
        .map(|k| {
            let drawn = Population::Geo.draw(&mut noise);
            let (coordinates, mut elements) =
                (Coordinates::alternate_equinoctial(&drawn), Coordinates::alternate_equinoctial(&drawn).of(&drawn));
            elements[5] = 2.0 + 0.01 * f64::from(k);
            coordinates.state(&elements)
        })
        .collect();
    let telescope = Arc::new(GroundSensor::new(Site::geodetic(
        35.0,
        sensor_under(&objects[0], day_zero(), 0.0, 15.0).site().lon_deg(),
        0.0,
    )));
    let nights = [0.0, 26.5, 45.0].into_iter().flat_map(|hour| {
        objects.iter().enumerate().map(move |(k, object)| (day_zero() + (hour * 3600.0 + 900.0 * k as f64), object))
    });
    let tracks: Vec<_> = (0..)
        .zip(nights)
        .map(|(seed, (start, object))| {
            observed(&model, (object, day_zero()), &telescope, &instants(start, 60.0, 10), &sigmas, seed)
        })
        .collect();
    let association = associate(&Fit::new(model), &tracks);
    assert_eq!(
        groups(&association),
        (0..6).map(|k| vec![k, k + 6, k + 12]).collect::<Vec<_>>(),
        "{:?}",
        association.loners
    );
}

#[test]
fn a_track_that_fits_two_objects_or_none_is_reported() {
    // Two objects leave one point at 3 m/s apart, and a weak track sees them there.
    let (model, first) = (Model::J2(J2::default()), orbit("sun-synchronous"));
    let second = State { velocity: first.velocity * 1.0004, ..first };
    let pass = |object: &State, hour: f64, count: usize| {
        let start = day_zero() + hour * 3600.0;
        let there = model.propagate(object, day_zero(), start).unwrap();
        observed(
            &model,
            (&there, start),
            &sensor_under(&there, start, 6.0, 5.0),
            &instants(start, 5.0, count),
            KINDS[1].1,
            hour as u64,
        )
    };
    let blind = pass(&first, 2.0, 9)
        .into_iter()
        .map(|o| Observation::new(o.epoch, o.observer.clone()).with(Quantity::Range, o.measurements()[2].value, 0.02));
    let tracks = [
        pass(&first, 0.0, 2),
        pass(&first, 5.0, 30),
        pass(&first, 11.0, 30),
        pass(&second, 7.0, 30),
        pass(&second, 13.0, 30),
        pass(&orbit("leo"), 3.0, 30),
        blind.collect(),
    ];
    let association = associate(&Fit::new(model), &tracks);
    assert_eq!(groups(&association), [[1, 2], [3, 4]], "{:?}", association.loners);
    assert!(
        matches!(association.loners[..], [(0, Loner::Ambiguous(_)), (5, Loner::Unmatched), (6, Loner::Unusable(_))]),
        "{:?}",
        association.loners
    );
}
