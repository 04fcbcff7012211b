//! The product at orders 1 to 8 in 1 to 9 variables, beside each peer that is installed, as CSV.
//! `tools/peers.py --sweep` runs it and draws the plot.

mod peers;

use std::time::{Duration, Instant};

use orbitset::taylor::{Shape, Supported, Taylor};
use peers::{Contender, Operation};

/// The fastest of several batches: the one that the machine's other work disturbed least.
fn nanoseconds(contender: &mut dyn Contender) -> f64 {
    let mut batch = |times| {
        let start = Instant::now();
        contender.run(times);
        start.elapsed()
    };
    let times = (2..).map(|power| 1 << power).find(|&times| batch(times) > Duration::from_millis(3)).unwrap_or(1);
    (0..40).map(|_| batch(times)).min().unwrap_or_default().as_secs_f64() * 1e9 / times as f64
}

fn shape<const ORDER: usize, const NVARS: usize>()
where
    Shape<ORDER, NVARS>: Supported,
{
    peers::each::<ORDER, NVARS>(Operation::Product, 0, |name, contender| {
        println!("{ORDER},{NVARS},{},{name},{:.1}", Taylor::<ORDER, NVARS>::LEN, nanoseconds(contender));
    });
}

macro_rules! orders {
    ($($order:literal)*) => { $(orders!($order: 1 2 3 4 5 6 7 8 9);)* };
    ($order:literal: $($nvars:literal)*) => { $(shape::<$order, $nvars>();)* };
}

fn main() {
    println!("order,nvars,terms,library,ns");
    // The inputs of the largest shape are megabytes.
    let sweep = std::thread::Builder::new().stack_size(256 << 20).spawn(|| {
        orders!(1 2 3 4 5 6 7 8);
    });
    sweep.expect("a thread").join().expect("the libraries agree");
}
