//! Whole jobs on one thread. Each prints its time, and its ratio to the job that it is measured against.
//! An argument keeps only the groups whose names hold it.

#[path = "../tests/support/mod.rs"]
mod support;

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use orbitset::associate::associate;
use orbitset::dynamics::Model;
use orbitset::dynamics::forces::Perturbations;
use orbitset::io::{NamedTrack, Sensors, Tle};
use orbitset::iod::TrackletMethod;
use orbitset::job::{Answer, Body, Identify, Job, Workers};
use orbitset::observe::Survey;
use orbitset::prelude::*;
use orbitset::study::Population;
use support::*;

/// The fastest run in about a second, in seconds.
fn timed<R>(name: &str, against: Option<f64>, job: impl Fn() -> R) -> f64 {
    let (first, mut least) = (Instant::now(), f64::INFINITY);
    while first.elapsed() < Duration::from_secs(1) {
        let start = Instant::now();
        black_box(job());
        least = least.min(start.elapsed().as_secs_f64());
    }
    let ratio = against.map_or(String::new(), |other| format!("{:9.1} times as long", least / other));
    println!("{name:<52}{:>10.2?}{ratio}", Duration::from_secs_f64(least));
    least
}

fn propagation() {
    let (gto, radar) = (load("tests/data/gto.csv").remove(0), load("examples/data/passes.csv").remove(1));
    for (name, track, hours) in [("GTO", gto, 101.0), ("LEO", radar, 12.0)] {
        let set = Iod::new(Model::default()).solve(&track).unwrap().set;
        let (later, model) = (set.epoch() + hours * 3600.0, Numerical::default());
        let base = timed(&format!("{name} over {hours} h, multifidelity"), None, || {
            Predictor::new(Multifidelity::default()).propagate(&set, later).unwrap()
        });
        let exact = Predictor::new(Numerical::new(Perturbations::default()));
        timed("  polynomials through every force", Some(base), || exact.propagate(&set, later).unwrap());
        let sampled = |count| {
            set.samples(1)
                .take(count)
                .map(|state| model.propagate(&state, set.epoch(), later).unwrap())
                .collect::<Vec<_>>()
        };
        timed("  1,000 numerical samples", Some(base), || sampled(1000));
    }
}

fn fits() {
    let (fit, gto) = (Fit::new(Model::default()), load("examples/data/gto.csv"));
    timed("GTO with a foreign passage", None, || fit.solve(&gto).unwrap());
    let folder = shared("real/gto-w3b-range-azel");
    if let Ok(sensors) = Sensors::read(folder.join("sensors.toml")) {
        let tracks = load_with(sensors, &folder.join("observations.csv").to_string_lossy());
        timed("W3B", None, || fit.solve(&tracks).unwrap());
    }
    let (truth, mut base) = (orbit("gto"), None);
    for count in [1000, 10_000] {
        let pass = |k: u32| {
            let start = day_zero() + f64::from(k) * 8000.0;
            let there = Model::default().propagate(&truth, day_zero(), start).unwrap();
            let epochs = instants(start, 3000.0 / count as f64, count / 10);
            observed(
                &Model::default(),
                (&there, start),
                &sensor_under(&there, start, 3.0, 3.0),
                &epochs,
                KINDS[1].1,
                k.into(),
            )
        };
        let tracks: Vec<_> = (0..10).map(pass).collect();
        base = Some(timed(&format!("ten radar passes, {count} observations"), base, || fit.solve(&tracks).unwrap()));
    }
}

fn tracklet_pairs() {
    let (iod, tracks) = (Iod::new(Model::default()), tracklets());
    timed("Algorithm 1 on a pair of tracklets", None, || {
        iod.solve_tracklets(TrackletMethod::RangeOnly, &tracks[..2]).unwrap()
    });
}

fn association() {
    let (radar, model, mut base) = (Arc::new(sensors().sensor(Some("radar")).unwrap()), Model::default(), None);
    let (mut survey, sigmas) = (Survey::default(), [KINDS[1].1, &KINDS[2].1[2..]].concat());
    (survey.min_instants, survey.max_instants) = (12, 24);
    for count in [440, 4400] {
        let object = |index: u64| {
            let state = Population::Leo.draw(&mut Noise::seeded(index));
            let passes = survey.passes(&radar, &model, &state, day_zero(), day_zero()..=day_zero() + 86_400.0).unwrap();
            let tracks = (0..)
                .zip(passes)
                .take(3)
                .map(|(k, epochs)| observed(&model, (&state, day_zero()), &radar, &epochs, &sigmas, 3 * index + k));
            tracks.collect::<Vec<_>>()
        };
        let tracks: Vec<_> = (0..).flat_map(object).take(count).collect();
        base = Some(timed(&format!("association of {count} radar tracks"), base, || {
            associate(&Fit::new(model.clone()), &tracks)
        }));
    }
}

/// One or two tracklets of a minute on each of four nights, of high objects.
fn survey() {
    let (kinds, model, mut base) =
        ([Population::Geo, Population::Meo, Population::Gto, Population::Molniya], Model::default(), None);
    let (telescope, mut survey) = (Arc::new(sensors().sensor(Some("calern")).unwrap()), Survey::default());
    (survey.cadence, survey.min_instants, survey.sun_below_deg) = (300.0, 1, Some(Survey::DARK_DEG));
    let object = |index: u64| {
        let mut noise = Noise::seeded(index);
        let (state, mut tracks) = (kinds[index as usize % 4].draw(&mut noise), Vec::new());
        for night in 0..4 {
            let noon = day_zero() + (f64::from(night) + 0.5) * 86_400.0;
            let seen = survey.passes(&telescope, &model, &state, day_zero(), noon..=noon + 86_400.0).unwrap().concat();
            for _ in 0..if noise.uniform() < 0.5 { 1 } else { 2 } {
                let Some(&start) = seen.get((noise.uniform() * seen.len() as f64) as usize) else { continue };
                let (epochs, sigmas) = (instants(start, 15.0, 5), Quantity::OPTICAL.map(|angle| (angle, ARCSEC)));
                tracks.push(observed(
                    &model,
                    (&state, day_zero()),
                    &telescope,
                    &epochs,
                    &sigmas,
                    8 * index + tracks.len() as u64,
                ));
            }
        }
        tracks
    };
    for count in [200, 2000] {
        let tracks: Vec<_> = (0..).flat_map(object).take(count).collect();
        let job = || associate(&Fit::new(model.clone()), &tracks);
        base = Some(timed(&format!("association of {count} optical tracklets"), base, job));
        println!("  at most {:.1} MB", memory::of(job).1.peak as f64 / 1e6);
    }
}

/// A day of short tracks against a catalogue of mostly low orbits, which is read each time.
fn identification() {
    let template = Tle::fit(&J2::default(), &orbit("leo"), day_zero(), 6000.0).unwrap().0;
    let made = |number: u32| {
        let kind =
            [Population::Geo, Population::Meo, Population::Gto].get(number as usize % 20).unwrap_or(&Population::Leo);
        let mut set = template.clone();
        set.elements =
            Sgp4::default().mean_elements(&kind.draw(&mut Noise::seeded(number.into())), day_zero()).unwrap();
        (set.number, set.bstar) = (number, 1e-5);
        set
    };
    let (sets, file): (Vec<_>, _) = ((1..=30_000).map(made).collect(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, sets.iter().map(|set| format!("{set}\n")).collect::<String>()).unwrap();
    let (workers, mut base) = (Workers::new(Some(1), &()).unwrap(), None);
    let kinds: [(_, &[_]); 2] = [
        ("optical", &Quantity::OPTICAL.map(|angle| (angle, 5.0 * ARCSEC))),
        ("Doppler", &[(Quantity::RangeRate, 1e-3)]),
    ];
    for (name, sigmas) in kinds {
        let track = |set: &Tle| {
            let start = day_zero() + 86.4 * f64::from(set.number);
            let state = set.state(start + 0.3).unwrap();
            let (sensor, epochs) = (sensor_under(&state, start, 4.0, 3.0), instants(start, 10.0, 7));
            NamedTrack::new("", observed(&J2::default(), (&state, start), &sensor, &epochs, sigmas, set.number.into()))
        };
        let mut job = Identify::default();
        (job.input.tracks, job.catalogue) = (sets[..1000].iter().map(track).collect(), vec![file.path().into()]);
        base = Some(timed(&format!("1000 {name} tracks against 30000 element sets"), base, || {
            job.run_on(&workers).unwrap()
        }));
        let is_right = |(answer, set): &(Answer, &Tle)| matches!(&answer.body, Some(Body::Identified(own)) if own.candidates.first().is_some_and(|best| best.object.number == Some(set.number)));
        println!(
            "  {} have their own set first",
            job.run().unwrap().answers.into_iter().zip(&sets).filter(is_right).count()
        );
    }
}

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    let groups = [
        ("propagation", propagation as fn()),
        ("fit", fits),
        ("tracklets", tracklet_pairs),
        ("association", association),
        ("survey", survey),
        ("identification", identification),
    ];
    groups.iter().filter(|(name, _)| name.contains(&filter)).for_each(|(_, run)| run());
}
