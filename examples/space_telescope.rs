//! A new sensor: a telescope on a satellite. It gives lines of sight, so it needs no guess.

use orbitset::prelude::*;

struct SpaceTelescope {
    state: State,
    epoch: Epoch,
}

impl SpaceTelescope {
    /// NaN where its own orbit is unknown, which makes the solution fail with a reason.
    fn at(&self, epoch: Epoch) -> State {
        J2::default().propagate(&self.state, self.epoch, epoch).unwrap_or([f64::NAN; 6].into())
    }
}

impl Observer for SpaceTelescope {
    fn measure<T: Real>(&self, epoch: Epoch, state: &State<T>, quantities: &[Quantity], values: &mut [T]) {
        let line = state.position - self.at(epoch).lift().position;
        for (value, quantity) in values.iter_mut().zip(quantities) {
            *value = match quantity {
                Quantity::RightAscension => line.y.atan2(line.x),
                Quantity::Declination => (line.z / line.norm()).asin(),
                _ => f64::NAN.into(),
            };
        }
    }

    fn sighting(&self, epoch: Epoch, measurements: &[Measurement]) -> Option<Sighting> {
        Sighting::from_ra_dec(epoch, self.at(epoch), measurements)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (dynamics, start) = (Numerical::default(), "2022-01-23T00:00:00Z".parse()?);
    let telescope = SpaceTelescope { state: [7000.0, 0.0, 0.0, 0.0, -1.0, 7.48].into(), epoch: start };
    let truth = State::from([36_000.0, 21_950.0, 100.0, -1.6, 2.625, 0.02]);
    orbitset::testing::check_observer(&telescope, &Quantity::OPTICAL, &truth, start, 1e-6)?;

    let (sigmas, mut noise, mut passes) =
        (Quantity::OPTICAL.map(|angle| (angle, 2.0 * ARCSEC)), Noise::seeded(1), Vec::new());
    for revolution in [0.0, 2.0] {
        let instants: Vec<_> = (0..20).map(|k| start + 5830.0 * revolution + 60.0 * f64::from(k)).collect();
        passes.push(
            Track::simulate(&dynamics, &truth, start, &telescope, &instants, &sigmas)?.with_noise(1.0, &mut noise),
        );
    }

    let set = Iod::new(&dynamics).solve(&passes[0])?.set;
    let verdict = Predictor::new(Multifidelity::default()).compatibility(&set, &passes[1])?;
    let fitted = Fit::new(&dynamics).solve(&passes)?;
    println!(
        "x is known to {:.1} km from one pass, and to {:.1} km from two",
        set.bounds()[0].width(),
        fitted.bounds[0].width()
    );
    assert!(verdict.compatible && fitted.bounds[0].contains(truth.position.x));
    Ok(())
}
