//! Dynamics with no central body: a halo orbit in the circular restricted problem of the Earth and the Moon.
//!
//! States are in km and km/s from their barycentre, in axes that turn with them. The search knows nothing of such
//! motion, so it needs a guess.

use orbitset::astro::constants::{DAY, MU_EARTH, MU_MOON};
use orbitset::prelude::*;

/// Between the two, km.
const DISTANCE: f64 = 384_400.0;
/// Where the Earth is along x, km.
const EARTH: f64 = -DISTANCE * MU_MOON / (MU_EARTH + MU_MOON);

/// Of the axes, rad/s.
fn spin() -> f64 {
    ((MU_EARTH + MU_MOON) / DISTANCE.powi(3)).sqrt()
}

struct ThreeBody;

impl Dynamics for ThreeBody {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        let spin = spin();
        Integrator::default().propagate(state, from, to, |_, State { position: r, velocity: v }| {
            let pull = |mu: f64, at: f64| {
                let line = Vector3::new(r.x - at, r.y, r.z);
                line * (line.norm().powi(-3) * -mu)
            };
            let turning = Vector3::new((r.x * spin + v.y * 2.0) * spin, (r.y * spin - v.x * 2.0) * spin, T::zero());
            pull(MU_EARTH, EARTH) + pull(MU_MOON, EARTH + DISTANCE) + turning
        })
    }

    fn orbits_earth(&self) -> bool {
        false
    }
}

/// Two angles, seen from the Earth's centre.
#[derive(Clone)]
struct Camera;

const LONGITUDE: Quantity = Quantity::OtherAngle(0);
const LATITUDE: Quantity = Quantity::Other(0);

impl Observer for Camera {
    fn measure<T: Real>(&self, _: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        let (x, y, z) = (state.position.x - EARTH, state.position.y, state.position.z);
        for (value, &quantity) in values.iter_mut().zip(quantities) {
            *value = if quantity == LONGITUDE { y.atan2(x) } else { z.atan2(x.hypot(y)) };
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A halo orbit about the first Lagrange point. It is given in units of the distance and of the spin.
    let (x, z, vy, period) = (0.823_385_671_2, -0.0223, 0.134_198_974_4, 2.746_344_066_5 / spin());
    let (truth, start) = (State::from([x, 0.0, z, 0.0, vy * spin(), 0.0].map(|own| own * DISTANCE)), Epoch::J2000);
    let end = ThreeBody.propagate(&truth, start, start + period)?;
    println!("after {:.2} days it is back to within {:.1} km", period / DAY, (end.position - truth.position).norm());
    assert!((end.position - truth.position).norm() < 1.0);
    orbitset::testing::check_dynamics(&ThreeBody, &truth, start, 4.0 * DAY, 1e-6)?;

    let instants: Vec<_> = (0..20).map(|k| start + 0.25 * DAY * f64::from(k)).collect();
    let sigmas = [(LONGITUDE, ARCSEC), (LATITUDE, ARCSEC)];
    let track =
        Track::simulate(&ThreeBody, &truth, start, Camera, &instants, &sigmas)?.with_noise(1.0, &mut Noise::seeded(1));
    let guess = State::from([315_000.0, 400.0, -8000.0, 0.005, 0.14, 0.0]);
    let fitted = Fit::new(ThreeBody).guess(guess, start).solve(&[track])?;
    println!("x is {:.1} km, within {:.1?}", fitted.state.position.x, fitted.bounds[0]);

    let later = Predictor::new(ThreeBody).propagate(&fitted.set, start + period)?.set;
    println!("one revolution later it is within {:.1?}", later.bounds()[0]);
    assert!(fitted.bounds[0].contains(truth.position.x) && later.bounds()[0].contains(end.position.x));
    Ok(())
}
