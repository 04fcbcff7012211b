//! A new sensor without lines of sight, the time difference of a signal's arrival at two sites, and
//! first guesses for it.

use orbitset::astro::EarthOrientation;
use orbitset::astro::constants::{EARTH_RADIUS, LIGHT_SPEED, MU_EARTH};
use orbitset::prelude::*;
use orbitset::search::Guesser;
use orbitset::search::guess::Guess;

/// In seconds.
const DELAY: Quantity = Quantity::Other(0);

/// Light time is left out: the sites and the satellite are taken at the same instant.
#[derive(Clone)]
struct Baseline([Site; 2]);

impl Observer for Baseline {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, _: &[Quantity], values: &mut [T]) {
        let frame = EarthOrientation::default().frame(epoch);
        let [first, second] = self.0.map(|site| (state.position - site.state(&frame).lift().position).norm());
        values.fill((second - first) / LIGHT_SPEED);
    }
}

/// Knows only that a low satellite passed near the first site.
struct Overhead;

impl Guesser<Baseline> for Overhead {
    fn guesses(&self, observations: &[&Observation<Baseline>]) -> Vec<Guess> {
        let middle = observations[observations.len() / 2];
        let (site, frame) = (middle.observer.0[0], EarthOrientation::default().frame(middle.epoch));
        let (position, to_horizon) =
            (site.state(&frame).position.normalize() * (EARTH_RADIUS + 800.0), site.horizon(&frame));
        let circular = |heading_deg: i32| {
            let (east, north) = f64::from(heading_deg).to_radians().sin_cos();
            let velocity = to_horizon.tr_mul(&Vector3::new(north, east, 0.0)) * (MU_EARTH / position.norm()).sqrt();
            (State { position, velocity }, middle.epoch)
        };
        (0..360).step_by(60).map(circular).collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (dynamics, start) = (J2::default(), "2022-01-23T00:00:00Z".parse()?);
    let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
    let instants: Vec<_> = (0..20).map(|k| start + 10.0 * f64::from(k)).collect();
    let (mut tracks, mut noise) = (Vec::new(), Noise::seeded(1));
    for (lat, lon) in [(48.0, 2.0), (41.0, 12.0), (40.0, -3.0)] {
        let baseline = Baseline([Site::geodetic(44.0, 5.5, 0.0), Site::geodetic(lat, lon, 0.0)]);
        orbitset::testing::check_observer(&baseline, &[DELAY], &truth, start, 1e-6)?;
        tracks.push(
            Track::simulate(&dynamics, &truth, start, baseline, &instants, &[(DELAY, 5e-8)])?
                .with_noise(1.0, &mut noise),
        );
    }

    let set = Iod::new(&dynamics).solve_with(&Track::join(&tracks), &Overhead)?.set;
    let fitted = Fit::new(&dynamics).solve_with(&tracks, &Overhead)?;
    println!("the fit is {:.3} km from the truth", (fitted.state.position - truth.position).norm());

    let later = Predictor::new(&dynamics).propagate(&set, start + 6000.0)?.set;
    let delay = later.reading(&tracks[0].observations()[0].observer, DELAY).bounds;
    println!("one revolution later, the first delay is between {:.3e} and {:.3e} s", delay.lower, delay.upper);
    assert!(
        fitted.warnings.is_empty()
            && later.bounds()[0].contains(dynamics.propagate(&truth, start, later.epoch())?.position.x)
    );
    Ok(())
}
