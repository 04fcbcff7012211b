//! The algebra in six variables, beside each peer that is installed. `tools/peers.py` runs it.

mod peers;

use std::time::{Duration, Instant};

use criterion::Criterion;
use orbitset::taylor::{Shape, Supported};
use peers::Operation::{self, *};

fn bench<const ORDER: usize>(criterion: &mut Criterion, operation: Operation, shift: usize)
where
    Shape<ORDER, 6>: Supported,
{
    let kind = if shift == 0 { "" } else { " far from diagonal" };
    let mut group = criterion.benchmark_group(format!("{operation:?} order {ORDER}{kind}").to_lowercase());
    peers::each::<ORDER, 6>(operation, shift, |name, contender| {
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|times| {
                let start = Instant::now();
                contender.run(times);
                start.elapsed()
            });
        });
    });
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(700))
        .nresamples(2000)
        .configure_from_args();
    bench::<1>(&mut criterion, Product, 0);
    bench::<2>(&mut criterion, Product, 0);
    bench::<3>(&mut criterion, Product, 0);
    for operation in [Product, Quotient, Root, Sine, Atan2, Composition, Inversion] {
        bench::<4>(&mut criterion, operation, 0);
    }
    bench::<4>(&mut criterion, Inversion, 1);
    bench::<6>(&mut criterion, Product, 0);
    criterion.final_summary();
}
