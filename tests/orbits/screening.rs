//! Screening, against brute force on made-up catalogues.

use std::f64::consts::{PI, TAU};

use orbitset::approach::screen::{Carried, Elements, GapCause, Minimum, Motion, Screen, ScreenError};
use orbitset::dynamics::MeanElements;
use orbitset::prelude::*;
use orbitset::{Runner, Serial};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::day_zero;

/// A position as a function of the seconds from the start. Its velocity is zero.
struct Formula<F>(F);

impl<F: Fn(f64) -> Option<[f64; 3]> + Sync> Motion for Formula<F> {
    fn state(&self, at: Epoch) -> Result<State, DynamicsError> {
        let position = self.0(at - day_zero()).ok_or(DynamicsError::Decayed(at))?.into();
        Ok(State { position, ..State::default() })
    }
}

fn formula(position: impl Fn(f64) -> Option<[f64; 3]> + Sync + 'static) -> Box<dyn Motion> {
    Box::new(Formula(position))
}

/// Two objects, a time from the start, and a distance.
type Event = ([usize; 2], f64, f64);

/// Every pair's distance at every second, and a ternary search about each least one.
fn brute_force(objects: &[impl Motion], seconds: i32, within: f64) -> Vec<Event> {
    let position =
        |k: usize, t: f64| objects[k].state(day_zero() + t).map_or(Vector3::repeat(f64::NAN), |s| s.position);
    let table: Vec<Vec<_>> =
        (0..objects.len()).map(|k| (-1..=seconds + 1).map(|t| position(k, t.into())).collect()).collect();
    let mut events = Vec::new();
    for (a, b) in (0..objects.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let distances: Vec<_> = table[a].iter().zip(&table[b]).map(|(a, b)| (a - b).norm()).collect();
        for (t, near) in distances.windows(3).enumerate() {
            if near[1] < near[0] && near[1] <= near[2] && 2.0 * near[1] < within + near[0].max(near[2]) {
                let distance = |t: f64| (position(a, t) - position(b, t)).norm();
                let (mut low, mut high) = (t as f64 - 1.0, t as f64 + 1.0);
                while high - low > 1e-6 {
                    let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
                    if distance(left) < distance(right) { high = right } else { low = left }
                }
                if distance(low) < within && (0.0..seconds.into()).contains(&low) {
                    events.push(([a, b], low, distance(low)));
                }
            }
        }
    }
    events
}

#[track_caller]
fn assert_same(found: &[Minimum], expected: &[Event]) {
    for (objects, time, miss) in expected {
        // A slow pair's minimum is flat.
        let is_it = |own: &&Minimum| {
            let late = (own.time - day_zero() - time).abs();
            own.objects == *objects && late < 1e-3 + 2e-3 / own.speed_km_s && (own.miss_km - miss).abs() < 1e-4
        };
        assert_eq!(found.iter().filter(is_it).count(), 1, "{objects:?} at {time} s, {miss} km");
    }
    assert_eq!(found.len(), expected.len());
}

/// A crowded low shell with trains in it, and eccentric orbits that dive through it.
fn catalogue(count: usize) -> Vec<Elements> {
    let (mut random, mut sets) = (ChaCha8Rng::seed_from_u64(7), Vec::<MeanElements>::new());
    for k in 0..count {
        let mut within = |low: f64, high: f64| random.random_range(low..high);
        let (revolutions, eccentricity, mean_anomaly) = match k % 10 {
            0 => (2.25, within(0.71, 0.73), within(-0.5, 0.0)),
            _ => (within(15.0, 15.1), within(0.0, 0.004), within(0.0, TAU)),
        };
        let (inclination, node, perigee) = (within(0.0, PI), within(0.0, TAU), within(0.0, TAU));
        let mean_motion = revolutions * TAU / 86_400.0;
        sets.push(match sets.last().filter(|_| k % 10 == 5) {
            Some(&ahead) => MeanElements { node: ahead.node + 2e-3, mean_anomaly: ahead.mean_anomaly - 1e-3, ..ahead },
            None => MeanElements { mean_motion, eccentricity, inclination, node, perigee, mean_anomaly },
        });
    }
    sets.iter().map(|set| Elements::new(set, 1e-4, day_zero())).collect()
}

#[test]
fn a_catalogue_has_the_minima_that_brute_force_finds() {
    let (objects, screen) = (catalogue(150), Screen::new(day_zero(), 4000.0, 300.0).unwrap());
    let (found, expected) = (screen.run(&objects, &Serial).unwrap(), brute_force(&objects, 4000, 300.0));
    assert!(expected.len() > 200 && found.gaps.is_empty(), "{}", expected.len());
    assert_same(&found.minima, &expected);
    assert!(found.minima.is_sorted_by_key(|own| own.time) && found.minima.iter().all(|own| !own.is_erratic));
    assert!(found.minima.iter().any(|own| own.speed_km_s < 0.02));

    let of_primaries: Vec<_> = found.minima.iter().filter(|own| own.objects[0] < 5).cloned().collect();
    assert_eq!(screen.primaries(5).run(&objects, &Serial).unwrap().minima, of_primaries);
}

#[test]
fn parts_and_the_order_of_tasks_change_no_bit() {
    struct Backwards;

    impl Runner for Backwards {
        fn map<R: Send>(&self, count: usize, job: impl Fn(usize) -> R + Sync) -> Vec<R> {
            (0..count).rev().map(job).collect::<Vec<_>>().into_iter().rev().collect()
        }
    }

    let (objects, screen) = (catalogue(40), Screen::new(day_zero(), 10_001.0, 500.0).unwrap());
    let whole = screen.run(&objects, &Serial).unwrap().minima;
    assert!(whole.len() > 50 && screen.clone().max_minima(whole.len()).run(&objects, &Serial).is_ok());
    let limit = whole.len() - 1;
    assert_eq!(screen.clone().max_minima(limit).run(&objects, &Backwards), Err(ScreenError::TooMany(limit)));
    for count in [1, 3, 7, 400] {
        let parts = (0..=count).flat_map(|k| screen.clone().part(k, count).run(&objects, &Backwards).unwrap().minima);
        assert_eq!(parts.collect::<Vec<_>>(), whole, "{count} parts");
    }
}

#[test]
fn a_minimum_on_the_border_of_two_steps_or_parts_is_found_once() {
    for when in [4.0, 32.0, 1024.0, 1024.0 - 1e-9, 1024.0 + 1e-9] {
        for miss in [0.0, 4.999] {
            let objects = [formula(|_| Some([0.0; 3])), formula(move |t| Some([14.0 * (t - when), miss, 0.0]))];
            let part =
                |k| Screen::new(day_zero(), 2048.0, 5.0).unwrap().part(k, 2).run(&objects, &Serial).unwrap().minima;
            assert_same(&[part(0), part(1)].concat(), &[([0, 1], when, miss)]);
        }
    }
}

#[test]
fn integrated_and_analytical_orbits_are_screened_by_their_dynamics() {
    let (meeting, end) = (day_zero() + 1500.0, day_zero() + 3000.0);
    let state = |k: f64| State::from([6900.0 + k, 0.0, 0.0, 0.0, 7.6 * (k * k / 9.0).cos(), 7.6 * (k * k / 9.0).sin()]);
    let integrated = |k, end| Carried::new(Numerical::default(), state(k), meeting).with_checkpoints(day_zero(), end);
    let objects = |end| -> [Box<dyn Motion>; 4] {
        [
            Box::new(integrated(0.0, end)),
            Box::new(integrated(3.0, end)),
            Box::new(Carried::new(J2::default(), state(4.0), meeting)),
            Box::new(Carried::new(Kepler, state(6.0), meeting)),
        ]
    };
    let screen = Screen::new(day_zero(), 3000.0, 5.0).unwrap();
    let found = screen.run(&objects(end), &Serial).unwrap().minima;
    let pairs = [([0, 1], 3.0), ([0, 2], 4.0), ([1, 2], 1.0), ([1, 3], 3.0), ([2, 3], 2.0)];
    assert_same(&found, &pairs.map(|(objects, miss)| (objects, 1500.0, miss)));

    let parts = (0..5).map(|k| screen.clone().part(k, 5));
    let parts = parts.flat_map(|part| part.run(&objects(part.span().end), &Serial).unwrap().minima);
    assert_eq!(parts.collect::<Vec<_>>(), found);
}

#[test]
fn paths_that_are_no_orbits_lose_nothing() {
    let objects = [
        formula(|_| Some([7000.0, 0.0, 0.0])),
        // A turn every two minutes at 350 km/s, a burn just before the meeting, and a body too fast for any cell.
        formula(|t| Some([7002.0 * (t / 20.0 - 1.0).cos(), 7002.0 * (t / 20.0 - 1.0).sin(), 0.0])),
        formula(|t| Some([7001.0, 0.3 * (t - 500.0).max(0.0) - 9.0, 0.0])),
        formula(|t| Some([7000.0, 1.0, 1e4 * (t - 700.25)])),
    ];
    let found = Screen::new(day_zero(), 1000.0, 5.0).unwrap().run(&objects, &Serial).unwrap();
    assert!(found.gaps.is_empty() && found.minima.len() >= 10 && found.minima.iter().all(|own| own.is_erratic));
    let expected: Vec<_> = (0..8).map(|turn| ([0, 1], 20.0 + 20.0 * TAU * f64::from(turn), 2.0)).collect();
    let expected = [expected, vec![([0, 2], 530.0, 1.0), ([0, 3], 700.25, 1.0)]].concat();
    assert_same(&found.minima.into_iter().filter(|own| own.objects[0] == 0).collect::<Vec<_>>(), &expected);
}

#[test]
fn an_object_is_left_out_only_while_it_cannot_be_followed() {
    let unbound = MeanElements {
        mean_motion: 1e-3,
        eccentricity: 2.0,
        inclination: 1.0,
        node: 0.0,
        perigee: 0.0,
        mean_anomaly: 0.0,
    };
    let objects = [
        formula(|_| Some([0.0; 3])),
        formula(|t| (!(500.0..1100.0).contains(&t)).then(|| [1.0, 100.0 * (t * PI / 400.0 - 0.1).sin(), 0.0])),
        formula(|t| Some([if t < 70.0 { 1e3 } else { 1e5 }, 0.0, 0.0])),
        formula(|_| Some([f64::NAN; 3])),
        Box::new(Elements::new(&unbound, 0.0, day_zero())),
    ];
    let found = Screen::new(day_zero(), 1600.0, 5.0).unwrap().run(&objects, &Serial).unwrap();
    assert_same(&found.minima, &[0.0, 400.0, 1200.0].map(|t| ([0, 1], t + 40.0 / PI, 1.0)));
    let gaps = found.gaps.iter().map(|gap| (gap.object, gap.from - day_zero(), gap.to - day_zero(), gap.cause));
    let gaps: Vec<_> = gaps.map(|(object, from, to, cause)| (object, from, to, cause == GapCause::Rough)).collect();
    assert_eq!(
        gaps,
        [(1, 480.0, 1120.0, false), (2, 64.0, 96.0, true), (3, 0.0, 1600.0, true), (4, 0.0, 1600.0, false)]
    );
}

#[test]
fn a_steady_distance_has_no_minimum() {
    let speed = (orbitset::astro::constants::MU_EARTH / 7000.0).sqrt();
    let state = State::from([7000.0, 0.0, 0.0, 0.0, 0.6 * speed, 0.8 * speed]);
    let objects = [0.0, 0.0, 0.3].map(|lag| Carried::new(Kepler, state, day_zero() + lag));
    assert_eq!(Screen::new(day_zero(), 7000.0, 5.0).unwrap().run(&objects, &Serial).unwrap().minima, []);
}

#[test]
fn extreme_settings_are_refused_or_harmless() {
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(Screen::new(day_zero(), bad, 1.0).unwrap_err(), ScreenError::Span);
        assert_eq!(Screen::new(day_zero(), 1.0, bad).unwrap_err(), ScreenError::Distance);
    }
    for (count, seconds, within) in [(0, 1.0, 1.0), (1, 1.0, 1.0), (9, 1e-300, 1e308), (9, 100.0, 1e-300)] {
        let screen = Screen::new(day_zero(), seconds, within).unwrap();
        for screen in [screen.clone().part(3, 0), screen.clone().primaries(99), screen] {
            assert_eq!(screen.run(&catalogue(count), &Serial).unwrap().minima, []);
        }
    }
}
