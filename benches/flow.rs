//! The Taylor map of twelve hours of a low orbit, at a tolerance of 1e-12. It prints the model, the order, the
//! seconds and the last x, as `tools/flow.py` reads them.

use std::hint::black_box;
use std::time::{Duration, Instant};

use orbitset::astro::{Epoch, State};
use orbitset::dynamics::forces::{Geopotential, Oblateness};
use orbitset::dynamics::{Dynamics, Numerical};
use orbitset::taylor::{Real, Taylor};

const START: [f64; 6] = [-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65];

/// The fastest run in about a second.
fn time<T: Real>(model: &str, dynamics: &impl Dynamics, state: [T; 6]) {
    let from: Epoch = "2000-01-01T12:00:00".parse().expect("a time");
    let (began, mut least, mut x) = (Instant::now(), f64::INFINITY, 0.0);
    while began.elapsed() < Duration::from_secs(1) {
        let start = Instant::now();
        let end = dynamics.propagate(black_box(&State::from(state)), from, from + 43_200.0).expect("an orbit");
        (least, x) = (least.min(start.elapsed().as_secs_f64()), black_box(end).position.x.value());
    }
    println!("{model} {} {least:e} {x}", T::ORDER);
}

fn main() {
    let (oblate, field) = (Numerical::new(Oblateness), Numerical::new(Geopotential::new(16)));
    time("j2", &oblate, START);
    time("j2", &oblate, Taylor::<1, 6>::variables(START));
    time("j2", &oblate, Taylor::<2, 6>::variables(START));
    time("j2", &oblate, Taylor::<4, 6>::variables(START));
    time("16x16", &field, START);
    time("16x16", &field, Taylor::<1, 6>::variables(START));
}
