//! A low-thrust spiral with its mass: seven states, expanded in the engine's thrust and exhaust speed.

use orbitset::astro::constants::{DAY, MU_EARTH};
use orbitset::prelude::*;

/// Position, velocity and mass, in km, s and kg, under a thrust along the velocity, kN.
fn rates<T: Real>(state: &[T; 7], thrust: T, exhaust_speed: T) -> [T; 7] {
    let &[x, y, z, vx, vy, vz, mass] = state;
    let pull = (x * x + y * y + z * z).powf(T::from(-1.5)) * -MU_EARTH;
    let push = thrust / (mass * (vx * vx + vy * vy + vz * vz).sqrt());
    [vx, vy, vz, pull * x + push * vx, pull * y + push * vy, pull * z + push * vz, -thrust / exhaust_speed]
}

/// The semi-major axis and the mass after two days. The arguments run from -1 to 1.
fn spiral<T: Real>([of_thrust, of_speed]: [T; 2]) -> Result<[T; 2], orbitset::ode::OdeError> {
    // 0.5 N ± 2 %, at 16 km/s ± 5 %.
    let (thrust, exhaust_speed) = ((of_thrust * 0.02 + 1.0) * 5e-4, (of_speed * 0.05 + 1.0) * 16.0);
    let start = [7000.0, 0.0, 0.0, 0.0, 6.0, 4.6, 500.0].map(T::from);
    let [x, y, z, vx, vy, vz, mass] =
        Solver::default().integrate(|_, state| rates(state, thrust, exhaust_speed), [0.0, 2.0 * DAY], &start)?;
    let inverse_axis = (x * x + y * y + z * z).sqrt().recip() * 2.0 - (vx * vx + vy * vy + vz * vz) / MU_EARTH;
    Ok([inverse_axis.recip(), mass])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [axis, mass] = spiral(Taylor::<6, 2>::variables([0.0; 2]))?;
    println!("axis: {:.1} to {:.1} km", axis.bounds().lower, axis.bounds().upper);
    println!("mass: {:.3} to {:.3} kg", mass.bounds().lower, mass.bounds().upper);

    // One flow map stands for every engine. The mass falls evenly, which checks it.
    let [at_corner, _] = spiral([1.0, -1.0])?;
    assert!((axis.evaluate(&[1.0, -1.0]) - at_corner).abs() < 1e-3);
    assert!((mass.evaluate(&[1.0, -1.0]) - (500.0 - 5.1e-4 / 15.2 * 2.0 * DAY)).abs() < 1e-6);
    Ok(())
}
