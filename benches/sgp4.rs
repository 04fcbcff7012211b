//! SGP4 beside the `sgp4` crate, on the element sets of the file that `ORBITSET_TLE` names, each at 1,440 times. It prints
//! the nanoseconds for one state of each library, as `tools/sgp4_speed.py` reads them.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::{Duration, Instant};

use orbitset::astro::{Epoch, State};
use orbitset::dynamics::{Dynamics, MeanElements, Sgp4};

const MINUTES: u32 = 1440;

/// The seconds of the fastest run in about a second.
fn fastest(mut run: impl FnMut()) -> f64 {
    let (began, mut least) = (Instant::now(), f64::INFINITY);
    while began.elapsed() < Duration::from_secs(1) {
        let start = Instant::now();
        run();
        least = least.min(start.elapsed().as_secs_f64());
    }
    least
}

fn main() {
    let Some(path) = std::env::var_os("ORBITSET_TLE") else { return println!("tools/sgp4_speed.py runs this") };
    let sets = sgp4::parse_2les(&std::fs::read_to_string(path).expect("a file")).expect("element sets");
    let epochs: Vec<_> = (1..=MINUTES).map(|minute| Epoch::J2000 + 60.0 * f64::from(minute)).collect();
    let ours = fastest(|| {
        for set in &sets {
            let elements = MeanElements {
                mean_motion: set.mean_motion * TAU / 86_400.0,
                eccentricity: set.eccentricity,
                inclination: set.inclination.to_radians(),
                node: set.right_ascension.to_radians(),
                perigee: set.argument_of_perigee.to_radians(),
                mean_anomaly: set.mean_anomaly.to_radians(),
            };
            let theory = Sgp4::with_bstar(set.drag_term);
            let start = theory.state(&elements, Epoch::J2000, Epoch::J2000).expect("an orbit");
            let mut visit = |_, state: &State| _ = black_box(state);
            theory.trajectory(&start, Epoch::J2000, &epochs, &mut visit).expect("a day");
        }
    });
    let theirs = fastest(|| {
        for set in &sets {
            let theory = sgp4::Constants::from_elements(set).expect("an orbit");
            (1..=MINUTES).for_each(|minute| _ = black_box(theory.propagate(sgp4::MinutesSinceEpoch(minute.into()))));
        }
    });
    let states = sets.len() as f64 * f64::from(MINUTES);
    println!("{} {}", 1e9 * ours / states, 1e9 * theirs / states);
}
