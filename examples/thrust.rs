//! A new force: constant thrust along the velocity, whose size the fit then finds.

use orbitset::fit::Parameter;
use orbitset::prelude::*;

/// In km/s².
#[derive(Clone)]
struct Thrust(f64);

impl Force for Thrust {
    fn acceleration<T: Real>(&self, _: &Environment, state: &State<T>) -> Vector3<T> {
        state.velocity.normalize() * T::from(self.0)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let thrusting = |size| Numerical::default().with(Thrust(size));
    let (dynamics, start) = (thrusting(1e-7), "2022-01-23T00:00:00Z".parse()?);
    let truth = State::from([-12_000.0, 16_000.0, 17_000.0, -1.0, -3.1, 2.1]);
    orbitset::testing::check_dynamics(&dynamics, &truth, start, 3600.0, 1e-4)?;

    let radar = GroundSensor::new(Site::geodetic(44.0, 5.5, 180.0));
    let sigmas = [(Quantity::Azimuth, 20.0 * ARCSEC), (Quantity::Elevation, 20.0 * ARCSEC), (Quantity::Range, 0.01)];
    let (mut passes, mut noise) = (Vec::new(), Noise::seeded(1));
    for hour in [0.0, 1.5, 3.0] {
        let instants: Vec<_> = (0..15).map(|k| start + hour * 3600.0 + 60.0 * f64::from(k)).collect();
        passes.push(Track::simulate(&dynamics, &truth, start, &radar, &instants, &sigmas)?.with_noise(1.0, &mut noise));
    }

    let set = Iod::new(&dynamics).solve(&passes[0])?.set;
    let verdict = Predictor::new(&dynamics).compatibility(&set, &passes[1])?;
    println!("the second pass can belong to the first one's set: {}", verdict.compatible);

    let unknown = Parameter::new("thrust", 0.0, 1e-6, move |_, size| thrusting(size));
    let fitted = Fit::new(thrusting(0.0)).solve_for(unknown).solve(&passes)?;
    let thrust = &fitted.parameters[0];
    println!("the thrust is {:.3e} ± {:.0e} km/s²", thrust.value, thrust.sigma);
    assert!(verdict.compatible && (thrust.value - 1e-7).abs() < 3.0 * thrust.sigma && thrust.sigma < 5e-8);
    Ok(())
}
