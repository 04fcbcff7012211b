//! A range radar's pass, and where to point the radar one revolution later.

use orbitset::io::{Loader, Sensors};
use orbitset::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sensors = Sensors::read("examples/data/sensors.toml")?;
    let radar = sensors.sensor(Some("radar"))?;
    let observations = Loader::new(sensors).load(&["examples/data/passes.csv"])?;
    let pass = observations.tracks.iter().find(|named| named.id == "range").ok_or("no range track")?;
    let set = Iod::new(Numerical::default()).solve(&pass.track)?.set;

    let period = set.nominal().period().ok_or("the orbit is unbound")?;
    let later = Predictor::new(Multifidelity::default()).propagate(&set, set.epoch() + period + 300.0)?;
    println!("at {}", later.set.epoch());
    for quantity in Quantity::RANGE_RADAR {
        let bounds = later.set.reading(&radar, quantity).bounds;
        let (factor, unit) = if quantity.is_angle() { (1.0_f64.to_degrees(), "deg") } else { (1.0, "km") };
        println!("{:>9} from {:8.2} to {:8.2} {unit}", quantity.name(), bounds.lower * factor, bounds.upper * factor);
    }
    assert!(later.warnings.is_empty());
    Ok(())
}
