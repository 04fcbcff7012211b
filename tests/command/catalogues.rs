//! Tracks against catalogues, and a catalogue that grows night by night.

use std::sync::Arc;

use orbitset::astro::EarthOrientation;
use orbitset::io::{NamedTrack, Tle};
use orbitset::job::{Answer, Associate, Body, Candidate, Identify, Job};
use orbitset::prelude::*;
use orbitset::study::Population;

use crate::Desk;
use crate::elements::SET;
use crate::support::{day_zero, instants, observed, sensor_under};

const OPTICAL: [(Quantity, f64); 2] = [(Quantity::RightAscension, ARCSEC), (Quantity::Declination, ARCSEC)];

/// Made-up element sets of every kind, numbered from 1.
fn catalogue(count: u32) -> Vec<Tle> {
    let kinds =
        [Population::Leo, Population::Leo, Population::Meo, Population::Geo, Population::Gto, Population::Molniya];
    let made = |number: u32| {
        let (state, mut set) =
            (kinds[number as usize % 6].draw(&mut Noise::seeded(number.into())), Tle::parse(SET[0], SET[1]).unwrap());
        (set.number, set.epoch, set.bstar) = (number, day_zero(), 0.0);
        set.elements = Sgp4::default().mean_elements(&state, day_zero()).unwrap();
        let text = set.to_string();
        Tle::parse(&text[..69], &text[70..]).unwrap()
    };
    (1..=count).map(made).collect()
}

/// A track of an object that runs late, and is off its plane by some km.
fn sighted(set: &Tle, hour: f64, [late, aside]: [f64; 2], sigmas: &[(Quantity, f64)]) -> NamedTrack {
    let start = day_zero() + hour * 3600.0;
    let mut state = set.state(start + -late).unwrap();
    state.position += state.momentum().normalize() * aside;
    let sensor = sensor_under(&state, start, 3.0, 2.0);
    let track = observed(&J2::default(), (&state, start), &sensor, &instants(start, 8.0, 9), sigmas, set.number.into());
    NamedTrack::new(set.number.to_string(), track)
}

fn identify(sets: &[Tle], tracks: Vec<NamedTrack>) -> Vec<Answer> {
    let (desk, mut job) = (Desk::new(), Identify::default());
    desk.write("known", sets.iter().map(|set| format!("{set}\n")).collect::<String>());
    (job.input.tracks, job.catalogue) = (tracks, vec![desk.0.path().join("known")]);
    job.run().unwrap().answers
}

fn candidates(answer: &Answer) -> &[Candidate] {
    let Some(Body::Identified(body)) = &answer.body else { panic!("{answer}") };
    &body.candidates
}

#[test]
fn every_kind_of_track_finds_its_object_and_a_stranger_finds_none() {
    let sets = catalogue(600);
    let radar = [(Quantity::Azimuth, 1e-4), (Quantity::Elevation, 1e-4), (Quantity::Range, 0.01)];
    for sigmas in [&OPTICAL[..], &radar, &[(Quantity::Range, 0.01)], &[(Quantity::RangeRate, 1e-5)]] {
        let tracks =
            || sets[..60].iter().map(|set| sighted(set, 0.77 * f64::from(set.number), [0.8, 0.5], sigmas)).collect();
        for (set, answer) in sets.iter().zip(identify(&sets, tracks())) {
            // Ranges and Dopplers alone may fit other high objects too.
            let listed = if sigmas.len() > 1 { 1 } else { usize::MAX };
            let mut numbers = candidates(&answer).iter().take(listed).map(|own| own.object.number);
            assert!(numbers.any(|number| number == Some(set.number)), "{answer}");
            assert!(
                candidates(&answer)[0].object.number == Some(set.number) || !answer.warnings.is_empty(),
                "{answer}"
            );
        }
        if sigmas.len() > 1 {
            for answer in identify(&sets[60..], tracks()) {
                assert!(candidates(&answer).is_empty(), "{answer}");
            }
        }
    }
}

#[test]
fn the_offsets_are_measured_and_a_shift_counts_against_a_candidate() {
    let mut sets = vec![catalogue(1).remove(0); 3];
    for (set, (number, seconds)) in sets.iter_mut().zip([(1, 0.0), (2, 9.0), (3, 600.0)]) {
        set.number = number;
        set.elements.mean_anomaly += set.elements.mean_motion * seconds;
    }
    let sigmas = [(Quantity::Azimuth, 1e-5), (Quantity::Elevation, 1e-5), (Quantity::Range, 0.01)];
    let mut blundered = sighted(&sets[0], 30.0, [1.5, 2.0], &sigmas).track.into_iter().collect::<Vec<_>>();
    blundered[4].measurements_mut()[2].value += 40.0;
    let tracks =
        vec![NamedTrack::new("a", blundered.into_iter().collect()), sighted(&sets[0], 30.0, [-4.5, 0.0], &sigmas)];
    let answers = identify(&sets, tracks);
    let [best, next] = candidates(&answers[0]) else { panic!("{}", answers[0]) };
    assert_eq!([best.object.number, next.object.number], [Some(1), Some(2)]);
    let [late, later, aside] = [best.time_error_s, next.time_error_s, best.cross_track_km].map(Option::unwrap);
    assert!((late - 1.5).abs() < 0.05 && (later - 10.5).abs() < 0.1 && (aside - 2.0).abs() < 0.2, "{}", answers[0]);
    assert!(answers[0].warnings.is_empty() && answers[1].warning_codes.contains(&"several_candidates"));
}

/// Two geostationary objects a tenth of a degree apart, and four others.
fn high_objects() -> Vec<State> {
    let kinds = [Population::Geo, Population::Meo, Population::Molniya, Population::Geo, Population::Meo];
    let mut objects: Vec<_> = (0..).zip(kinds).map(|(seed, kind)| kind.draw(&mut Noise::seeded(seed))).collect();
    let coordinates = Coordinates::alternate_equinoctial(&objects[0]);
    let mut elements = coordinates.of(&objects[0]);
    elements[5] += 0.1_f64.to_radians();
    objects.push(coordinates.state(&elements));
    objects
}

/// Two tracklets of a minute of each of some objects. A name starts with its object's index.
fn night(night: u32, objects: std::ops::Range<usize>) -> Vec<NamedTrack> {
    let (all, model) = (high_objects(), Numerical::default());
    let tracklet = |(object, visit): (usize, u32)| {
        let seed = u64::from(100 * night + 10 * visit) + object as u64;
        let start = day_zero() + 3600.0 * (f64::from(24 * night + 5 * visit) + 4.0 * Noise::seeded(seed).uniform());
        let state = model.propagate(&all[object], day_zero(), start).unwrap();
        let below =
            Site::from_itrf(EarthOrientation::default().frame(start).to_itrf * state.position.normalize() * 6378.0);
        let sensor =
            Arc::new(GroundSensor::new(Site::geodetic(below.lat_deg() / 3.0 + 25.0, below.lon_deg() + 15.0, 0.0)));
        let track = observed(&model, (&state, start), &sensor, &instants(start, 15.0, 5), &OPTICAL, seed);
        NamedTrack::new(format!("{object}-{night}-{visit}"), track)
    };
    objects.flat_map(|object| [(object, 0), (object, 1)]).map(tracklet).collect()
}

#[track_caller]
fn assert_of_one_object(answer: &Answer, count: usize) {
    let all: Vec<_> = answer.tracks.iter().chain(&answer.updates).collect();
    assert!(answer.is_ok() && all.len() == count && all.iter().all(|id| id[..1] == all[0][..1]), "{answer}");
}

#[test]
fn a_catalogue_grows_night_by_night() {
    let mut job = Associate::default();
    job.input.tracks = (0..3).flat_map(|k| [night(k, 0..4), night(k, 5..6)].concat()).collect();
    let first = job.run().unwrap().answers;
    assert_eq!(first.len(), 5);
    first.iter().for_each(|answer| assert_of_one_object(answer, 6));

    // Object 0 stays away, and object 4 is new.
    let desk = Desk::new();
    job.sets = first.into_iter().map(|answer| answer.set.unwrap()).collect();
    job.input.tracks = [night(3, 1..6), night(4, 1..6)].concat();
    job.output.save = Some(desk.0.path().join("all.set"));
    job.output.report = Some(desk.0.path().join("page.html"));
    let second = job.run().unwrap().answers;
    assert_eq!(second.len(), 5);
    second
        .iter()
        .for_each(|answer| assert_of_one_object(answer, if answer.tracks[0].starts_with('4') { 4 } else { 10 }));
    assert!(desk.read("page.html").contains("The tracks of each object"));

    let mut identify = Identify::default();
    (identify.input.tracks, identify.catalogue) = (night(5, 0..6), vec![desk.0.path().join("all.set")]);
    for answer in identify.run().unwrap().answers {
        assert!(matches!(candidates(&answer), [only] if only.set[0][..1] == answer.tracks[0][..1]), "{answer}");
    }
}

#[test]
fn tracks_of_element_sets_are_set_aside_and_lone_tracklets_make_no_group() {
    let (desk, sets, mut job) = (Desk::new(), catalogue(40), Associate::default());
    desk.write("known", sets[..4].iter().map(|set| format!("{set}\n")).collect::<String>());
    let high = sets.iter().filter(|set| set.number % 6 > 1);
    job.input.tracks = high.map(|set| sighted(set, f64::from(set.number), [0.0; 2], &OPTICAL)).collect();
    job.catalogue = vec![desk.0.path().join("known")];
    let solved: Vec<_> = job.run().unwrap().answers.into_iter().filter(Answer::is_ok).collect();
    assert_eq!(solved.iter().map(|own| candidates(own)[0].object.number.unwrap()).collect::<Vec<_>>(), [2, 3, 4]);
}
