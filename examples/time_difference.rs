//! A new sensor without lines of sight: the time difference of a signal's arrival at two sites.

use orbitset::astro::EarthOrientation;
use orbitset::astro::constants::LIGHT_SPEED;
use orbitset::prelude::*;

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

    let guess = State::from([-3250.0, 4450.0, 4600.0, 3.4, -3.3, 5.7]);
    let set = Iod::new(&dynamics).guess(guess).solve(&Track::join(&tracks))?.set;
    let fitted = Fit::new(&dynamics).guess(guess, start).solve(&tracks)?;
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
