//! A bistatic Doppler radar's pass, simulated, and solved with each kind of smoothing.

use orbitset::observe::Regression;
use orbitset::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0)).transmitter(Site::geodetic(47.35, 5.52, 180.0));
    let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
    let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
    let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
    let sigmas =
        [(Quantity::Azimuth, 72.0 * ARCSEC), (Quantity::Elevation, 72.0 * ARCSEC), (Quantity::RangeRate, 2e-4)];
    let track = Track::simulate(&J2::default(), &truth, start, &radar, &instants, &sigmas)?
        .with_noise(1.0, &mut Noise::seeded(1));

    for (name, smoothing) in [
        ("raw", Smoothing::None),
        ("regressed", Smoothing::Polynomial(Regression::default())),
        ("orbit", Smoothing::Orbit),
    ] {
        let set = Iod::new(J2::default()).smoothing(smoothing).solve(&track)?.set;
        let (miss, x) = ((set.nominal().position - truth.position).norm(), set.bounds()[0]);
        println!("{name:>9}: {miss:.2} km from the truth, {:.2} km wide in x", x.width());
        assert!(x.contains(truth.position.x));
    }
    Ok(())
}
