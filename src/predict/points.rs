//! Candidate orbits from all over a set, from which a few are chosen to be propagated with the true dynamics.

use nalgebra::Vector6;

use crate::astro::State;
use crate::observe::Noise;
use crate::set::OrbitSet;
use crate::taylor::{Shape, Supported};

/// Number of random points. They reach nearly all 64 corners of a box, and nine tenths of a ball's radius in any
/// direction.
const DRAWS: usize = 192;

/// A point in the variables of a set's manifold, and the state there.
pub(super) type Orbit = ([f64; 6], State);

/// Bound orbits from all over a set, the same on every call. Each random point is paired with its projection on the
/// set's rim, where errors are largest.
pub(super) fn spread_over<const O: usize>(set: &OrbitSet<O>) -> Vec<Orbit>
where
    Shape<O, 6>: Supported,
{
    let (manifold, mut noise) = (set.manifold(), Noise::seeded(0));
    let with_rim = |_| match (&set.likelihood, set.turn) {
        (Some(likelihood), _) => {
            let point = likelihood.draw(&mut noise);
            let ball = likelihood.slot_at(&point);
            Some([point, ball.to_global(&Vector6::from(ball.to_local(&point)).normalize().into())])
        }
        (None, Some(turn)) => {
            let point = Vector6::from_fn(|_, _| 2.0 * noise.uniform() - 1.0);
            Some([point, point.map(f64::signum)].map(|point| (turn.matrix() * point).into()))
        }
        (None, None) => {
            let (point, _) = manifold.samples(|| noise.uniform()).next()?;
            // Where the box's corner was pruned, the patch's own takes its place.
            let (corner, domain) = (point.map(f64::signum), &manifold.patch_at(&point)?.domain);
            let own = domain.to_global(&set.within(domain, &domain.to_local(&point).map(f64::signum)));
            Some([point, if manifold.patch_at(&corner).is_some() { corner } else { own }])
        }
    };
    let orbit = |point| Some((point, set.coordinates().state(&manifold.evaluate(&point)?)));
    (0..DRAWS).filter_map(with_rim).flatten().filter_map(orbit).filter(|(_, state)| state.period().is_some()).collect()
}
