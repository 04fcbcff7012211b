//! A telescope pass from a file, to an orbit set and its elements.

use orbitset::io::{Loader, Sensors};
use orbitset::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sensors = Sensors::read("examples/data/sensors.toml")?;
    let observations = Loader::new(sensors).load(&["examples/data/passes.csv"])?;
    let pass = observations.tracks.iter().find(|named| named.id == "optical").ok_or("no optical track")?;

    let solution = Iod::new(Numerical::default()).solve(&pass.track)?;
    println!("{}: residuals of {:.2} sigma", solution.set.epoch(), solution.rms);
    for (name, bounds) in ["x", "y", "z", "vx", "vy", "vz"].iter().zip(solution.set.bounds()) {
        println!("{name:>2} from {:12.6} to {:12.6}", bounds.lower, bounds.upper);
    }
    let axis = solution.set.bounds_in(Coordinates::Keplerian)[0];
    println!("the semi-major axis is between {:.2} and {:.2} km", axis.lower, axis.upper);
    assert!(solution.warnings.is_empty());
    Ok(())
}
