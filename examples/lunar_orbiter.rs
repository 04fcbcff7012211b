//! Another central body: a lunar orbiter that a telescope on the Earth sees on two nights, solved with no guess.

use orbitset::astro::{CentralBody, Ephemeris};
use orbitset::dynamics::Visitor;
use orbitset::observe::Recentred;
use orbitset::prelude::*;

const MOON: CentralBody = CentralBody::MOON;

/// The Moon's own pull, and the Earth's tide. States are from the Moon's centre.
struct Lunar;

impl Dynamics for Lunar {
    fn propagate<T: Real>(&self, state: &State<T>, from: Epoch, to: Epoch) -> Result<State<T>, DynamicsError> {
        let mut end = *state;
        self.trajectory(state, from, &[to], &mut |_, state| end = *state).map(|()| end)
    }

    fn trajectory<T: Real>(
        &self,
        state: &State<T>,
        from: Epoch,
        epochs: &[Epoch],
        visit: Visitor<T>,
    ) -> Result<(), DynamicsError> {
        Integrator::default().tolerance(1e-10).trajectory(state, from, epochs, visit, |epoch, state| {
            let [_, moon] = Ephemeris::default().sun_and_moon(epoch).ok_or(DynamicsError::NoEphemeris(epoch))?;
            let (earth, moon) = (CentralBody::EARTH, moon.map(T::from));
            Ok(MOON.attraction(&state.position) + earth.attraction(&(state.position + moon)) - earth.attraction(&moon))
        })
    }

    fn central_body(&self) -> Option<CentralBody> {
        Some(MOON)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // An orbit of 5 hours, 500 to 2,900 km above the Moon.
    let (truth, start) =
        (State::from([1500.0, -900.0, 1400.0, -0.55, 1.05, 1.22]), "2024-03-20T21:00:00".parse::<Epoch>()?);
    let telescope = Recentred::on_moon(GroundSensor::new(Site::geodetic(28.3, -16.5, 2390.0)), Ephemeris::default());
    let (sigmas, mut noise) = (Quantity::OPTICAL.map(|quantity| (quantity, 0.5 * ARCSEC)), Noise::seeded(1));
    let mut nights = Vec::new();
    for night in [0.0, 89_000.0] {
        let epochs: Vec<_> = (0..12).map(|k| start + (night + 600.0 * f64::from(k))).collect();
        nights.push(Track::simulate(&Lunar, &truth, start, &telescope, &epochs, &sigmas)?.with_noise(1.0, &mut noise));
    }

    let fitted = Fit::new(Lunar).solve(&nights)?;
    let axis = fitted.elements.semi_major_axis;
    println!("about the Moon, a = {:.1} km, within {:.1?}; warnings: {:?}", axis.value, axis.bounds, fitted.warnings);
    let true_axis = (2.0 / truth.position.norm() - truth.velocity.norm_squared() / MOON.mu()).recip();
    assert!(fitted.warnings.is_empty() && axis.bounds.contains(true_axis) && axis.bounds.width() < 5.0);
    assert!(fitted.bounds.iter().zip(truth.to_array()).all(|(bounds, x)| bounds.contains(x)));

    let third_night = start + 180_000.0;
    let later = Predictor::new(Lunar).propagate(&fitted.set, third_night)?.set;
    let (look, there) =
        (later.reading(&telescope, Quantity::Declination).bounds, Lunar.propagate(&truth, start, third_night)?);
    println!("on the third night its declination is known to {:.1} arcsec", look.width() / ARCSEC);
    assert!(
        later.bounds().iter().zip(there.to_array()).all(|(bounds, x)| bounds.contains(x))
            && look.width() < 60.0 * ARCSEC
    );
    Ok(())
}
