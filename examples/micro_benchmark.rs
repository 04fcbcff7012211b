//! The time of one formula over orders and numbers of variables. Run it with `--release`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use orbitset::prelude::*;

fn formula<T: Real>(x: T, y: T) -> T {
    (x * y).sin() / x.hypot(y)
}

fn time<P: Polynomial>(x: P) {
    let (start, mut runs) = (Instant::now(), 0);
    while start.elapsed() < Duration::from_millis(50) {
        (0..100).for_each(|_| _ = black_box(formula(black_box(x + 1.0), black_box(x + 2.0))));
        runs += 100;
    }
    println!("{:5} {:9} {:5} {:>10.1?}", P::ORDER, P::NVARS, x.terms().count(), start.elapsed() / runs);
}

fn main() {
    println!("order variables terms       time");
    time(Taylor::<2, 2>::variable(0));
    time(Taylor::<4, 2>::variable(0));
    time(Taylor::<8, 2>::variable(0));
    time(Taylor::<2, 6>::variable(0));
    time(Taylor::<4, 6>::variable(0));
    time(Taylor::<6, 6>::variable(0));
}
