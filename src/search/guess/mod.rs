//! Classical two-body methods, as first guesses and as baselines.
//!
//! All ignore light time, and each returns every admissible solution with the epoch where it holds.

mod batches;
mod doppler;
mod gauss;
mod gibbs;
mod gooding;
mod ranges;
mod roots;

pub use self::batches::spanning_three;
pub(crate) use self::batches::{corners, direct};
pub use self::doppler::doppler_integration;
pub(crate) use self::gauss::MIN_RANGE;
pub use self::gauss::{gauss, laplace};
pub use self::gibbs::{gibbs, herrick_gibbs};
pub use self::gooding::gooding;
pub use self::ranges::lambert;
pub(crate) use self::ranges::{circular, scan, scan_about, shortest_period};
pub(crate) use self::roots::roots_on_grid;
use crate::astro::{Epoch, State};

/// A state and its epoch.
pub type Guess = (State, Epoch);

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;
    use crate::astro::constants::{EARTH_RADIUS, EARTH_SPIN};
    use crate::astro::{CentralBody, Coordinates};
    use crate::dynamics::{Dynamics, Kepler};
    use crate::observe::Sighting;

    fn orbit(eccentricity: f64) -> State {
        Coordinates::Keplerian.state(&[12_000.0, eccentricity, 0.9, 0.1, 2.0, 0.3])
    }

    /// Exact sightings with ranges, `step` seconds either side of J2000, from a site at 30° north.
    fn ranged(truth: &State, step: f64) -> [Sighting; 3] {
        [-step, 0.0, step].map(|seconds| {
            let position = crate::astro::vector::direction(EARTH_SPIN * seconds, 30_f64.to_radians()) * EARTH_RADIUS;
            let site = State { position, velocity: Vector3::z().cross(&position) * EARTH_SPIN };
            let line = Kepler.propagate(truth, Epoch::J2000, Epoch::J2000 + seconds).unwrap().position - position;
            Sighting {
                distance: Some(line.norm()),
                ..Sighting::new(Epoch::J2000 + seconds, site, line.normalize(), 1e-6)
            }
        })
    }

    fn angles(truth: &State, step: f64) -> [Sighting; 3] {
        ranged(truth, step).map(|sighting| Sighting { distance: None, ..sighting })
    }

    /// The relative error in position and velocity of the best guess.
    fn error(truth: &State, guesses: Vec<Guess>) -> f64 {
        let of = |(state, epoch): Guess| {
            let true_state = Kepler.propagate(truth, Epoch::J2000, epoch).unwrap();
            (state.position - true_state.position).norm() / true_state.position.norm()
                + (state.velocity - true_state.velocity).norm() / true_state.velocity.norm()
        };
        guesses.into_iter().map(of).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn the_exact_methods_recover_a_two_body_orbit() {
        let (truth, round) = (orbit(0.2), orbit(0.0));
        let (positions, [first, _, last]) = (ranged(&truth, 600.0), angles(&round, 600.0));
        assert!(error(&truth, gibbs(&positions).into_iter().collect()) < 1e-10);
        assert!(error(&truth, lambert(&positions[0], &positions[2])) < 1e-10);
        assert!(error(&truth, gooding(&angles(&truth, 600.0))) < 1e-7);
        assert!(error(&round, circular(&first, &last)) < 1e-7);
    }

    #[test]
    fn the_series_methods_converge_at_their_order() {
        let truth = orbit(0.2);
        let gains = [
            [120.0, 60.0].map(|step| error(&truth, gauss(&angles(&truth, step)))),
            [120.0, 60.0].map(|step| error(&truth, laplace(&angles(&truth, step)))),
            [120.0, 60.0].map(|step| error(&truth, herrick_gibbs(&ranged(&truth, step)).into_iter().collect())),
        ]
        .map(|[long, short]| long / short);
        for (gain, order) in gains.into_iter().zip([2.0, 2.0, 4.0]) {
            assert!((gain.log2() - order).abs() < 0.2, "{gains:?}");
        }
    }

    #[test]
    fn both_scans_pass_near_the_orbit_and_through_it_if_the_ranges_are_known() {
        let truth = orbit(0.2);
        for (three, limit) in [(angles(&truth, 600.0), 0.3), (ranged(&truth, 600.0), 1e-10)] {
            let about = scan_about(CentralBody::EARTH, &three[0], &three[2]).concat();
            let errors = [scan(&three), about.into_iter().map(|state| (state, three[0].epoch)).collect()]
                .map(|guesses| error(&truth, guesses));
            assert!(errors.iter().all(|&error| error < limit), "{errors:?}");
        }
    }
}
