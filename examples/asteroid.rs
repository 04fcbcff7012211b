//! An orbit about the Sun: a near-Earth asteroid from four nights of astrometry, with no guess.
//!
//! A `CentralBody` is dynamics by itself. Real arcs of weeks need the planets too: `lunar_orbiter.rs` shows how.

use orbitset::astro::constants::{AU, DAY};
use orbitset::astro::{CentralBody, Ephemeris};
use orbitset::observe::Recentred;
use orbitset::prelude::*;

const SUN: CentralBody = CentralBody::SUN;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // At opposition, 0.15 au from the Earth.
    let (truth, start) =
        (State::from([1.69e8, 1.2e7, 1.1e7, -6.0, 29.0, 15.5]), "2024-09-25T00:00:00".parse::<Epoch>()?);
    let telescope = GroundSensor::new(Site::geodetic(28.3, -16.5, 2390.0)).aberration(true);
    let telescope = Recentred::on_sun(telescope, Ephemeris::default());
    let nights = [0.0, 1.0, 3.0, 6.0].map(|day| [0.0, 1800.0, 3600.0].map(|seconds| start + (day * DAY + seconds)));
    let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, 0.3 * ARCSEC));
    let track = Track::simulate(&SUN, &truth, start, &telescope, nights.as_flattened(), &sigmas)?
        .with_noise(1.0, &mut Noise::seeded(1));

    // The default tolerance of 10 m suits Earth orbits.
    let solution = Iod::new(SUN).splitter(Ads::new([100.0])).solve(&track)?;
    let (axis, eccentricity) = (solution.set.elements().semi_major_axis, solution.set.elements().eccentricity);
    println!(
        "a = {:.4} au, to {:.4} au; e is within {:.4?}",
        axis.value / AU,
        axis.bounds.width() / AU,
        eccentricity.bounds
    );
    let true_axis = (2.0 / truth.position.norm() - truth.velocity.norm_squared() / SUN.mu()).recip();
    assert!(solution.warnings.is_empty() && axis.bounds.contains(true_axis) && axis.bounds.width() < 0.2 * AU);

    let recovery = start + 30.0 * DAY;
    let predictor = Predictor::new(SUN).splitter(Ads::new([1000.0]));
    let look = predictor.propagate(&solution.set, recovery)?.set.reading(&telescope, Quantity::Declination).bounds;
    let seen = Track::simulate(&SUN, &truth, start, &telescope, &[recovery, recovery + 1800.0], &sigmas)?;
    println!("a month later its declination is known to {:.0} arcsec", look.width() / ARCSEC);
    assert!(look.contains(seen.observations()[0].measurements()[1].value));
    assert!(predictor.compatibility(&solution.set, &seen)?.compatible);
    Ok(())
}
