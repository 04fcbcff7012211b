//! The algebra alone, which builds with `--no-default-features`: Kepler's equation, solved for
//! every mean anomaly and eccentricity near a point at once.

use orbitset::prelude::*;
use orbitset::taylor::map;

fn mean_anomaly<T: Real>(anomaly: T, eccentricity: T) -> T {
    anomaly - eccentricity * anomaly.sin()
}

fn main() -> Result<(), map::SingularMap> {
    let [anomaly, eccentricity] = Taylor::<8, 2>::variables([1.0, 0.3]);
    let mean = mean_anomaly(anomaly, eccentricity);
    println!("M = {:.4} + ...", mean.truncate(2));

    // The eccentric anomaly, in the changes of the mean anomaly and of the eccentricity.
    let [change] = map::invert_partially(&[mean], [0])?;
    let solved = change + anomaly.value();
    let miss = mean_anomaly(solved.evaluate(&[0.05, -0.02]), 0.28) - (mean.value() + 0.05);
    println!("E = {:.4} + ..., which misses by {miss:.0e}", solved.truncate(2));

    let near = solved.rescale(0, 0.0, 0.1).rescale(1, 0.0, 0.05);
    println!("over M ± 0.1 and e ± 0.05, E is within {:.4?}", near.tight_bounds(1e-6));
    assert!(miss.abs() < 1e-10);
    Ok(())
}
