//! Dynamics that are not an Earth orbit: the circular restricted three-body problem.
//!
//! States are in the frame that turns with the Earth and the Moon, in units of their distance and
//! of the time in which they turn one radian. One second of an `Epoch` stands for that time.

use orbitset::prelude::*;

/// The Moon's share of the mass.
const MOON: f64 = 0.012_150_585;

struct ThreeBody;

impl Dynamics for ThreeBody {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        Integrator::default().propagate(state, from, to, |_, State { position: r, velocity: v }| {
            let pull = |mass: f64, at: f64| {
                let line = Vector3::new(r.x - at, r.y, r.z);
                line * (line.norm().powi(-3) * -mass)
            };
            pull(1.0 - MOON, -MOON) + pull(MOON, 1.0 - MOON) + Vector3::new(r.x + v.y * 2.0, r.y - v.x * 2.0, T::zero())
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
        let (x, y, z) = (state.position.x + MOON, state.position.y, state.position.z);
        for (value, &quantity) in values.iter_mut().zip(quantities) {
            *value = if quantity == LONGITUDE { y.atan2(x) } else { z.atan2(x.hypot(y)) };
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Near a halo orbit about the first Lagrange point.
    let (truth, start) = (State::from([0.8234, 0.0, 0.0224, 0.0, 0.1343, 0.0]), Epoch::J2000);
    orbitset::testing::check_dynamics(&ThreeBody, &truth, start, 1.0, 1e-6)?;
    let instants: Vec<_> = (0..20).map(|k| start + 0.05 * f64::from(k)).collect();
    let sigmas = [(LONGITUDE, ARCSEC), (LATITUDE, ARCSEC)];
    let track =
        Track::simulate(&ThreeBody, &truth, start, Camera, &instants, &sigmas)?.with_noise(1.0, &mut Noise::seeded(1));

    let guess = State::from([0.82, 0.001, 0.02, 0.005, 0.14, 0.0]);
    let set = Iod::new(ThreeBody).guess(guess).splitter(Ads::new([1e-8])).solve(&track)?.set;
    let fitted = Fit::new(ThreeBody).guess(guess, start).solve(&[track])?;
    println!("x is {:.6}, within {:.6?}", fitted.state.position.x, fitted.bounds[0]);

    let later = Predictor::new(ThreeBody).splitter(Ads::new([1e-6])).propagate(&set, start + 3.0)?.set;
    println!("one revolution later it is within {:.6?}", later.bounds()[0]);
    assert!(fitted.bounds[0].contains(truth.position.x));
    assert!(later.bounds()[0].contains(ThreeBody.propagate(&truth, start, start + 3.0)?.position.x));
    Ok(())
}
