//! Random orbits from a set.

use nalgebra::Vector6;

use super::orbit_set::OrbitSet;
use crate::astro::State;
use crate::observe::Noise;
use crate::split::Domain;
use crate::taylor::{Shape, Supported};

/// Sampling ends after this many points in a row fall in pruned domains.
pub(super) const MAX_REJECTIONS: usize = 1_000_000;
/// Sample size for the probability of part of a set, which then has a standard error of at most 0.005.
const PROBABILITY_DRAWS: usize = 10_000;

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// Whether the set is all of its patches, and not a ball or a turned box inside them.
    pub(super) fn fills_box(&self) -> bool {
        self.turn.is_none() && self.likelihood.is_none()
    }

    /// A random point of the set before any pruning, in the manifold's variables.
    #[inline(never)]
    fn draw(&self, noise: &mut Noise) -> [f64; 6] {
        match &self.likelihood {
            Some(likelihood) => likelihood.draw(noise),
            None => self.in_manifold([(); 6].map(|()| 2.0 * noise.uniform() - 1.0)),
        }
    }

    /// An endless stream of orbits, each with its own draw of any process noise. They are uniform over a box, and
    /// follow the likelihood in a confidence region. [`samples_by_likelihood`](Self::samples_by_likelihood) follows it
    /// in any set, and has the tails.
    pub fn samples(&self, seed: u64) -> impl Iterator<Item = State> + '_ {
        let (mut points, mut kicks) = (Noise::seeded(seed), Noise::seeded(seed).stream(1));
        let drawn: Box<dyn Iterator<Item = [f64; 6]> + Send> = if !self.fills_box() {
            // Rejection sampling: the patches cover more than the set, and less where they were pruned.
            let mut draw = move |_| self.manifold.evaluate(&self.draw(&mut points));
            Box::new(std::iter::from_fn(move || (0..MAX_REJECTIONS).find_map(&mut draw)))
        } else {
            Box::new(self.manifold.samples(move || points.uniform()).map(|(_, elements)| elements))
        };
        drawn.map(move |elements| self.kicked(elements, &mut kicks))
    }

    /// The state that has these coordinates, after a draw of any process noise.
    pub(super) fn kicked(&self, elements: [f64; 6], kicks: &mut Noise) -> State {
        let kick = self.noise_root.map_or(Vector6::zeros(), |root| root * Vector6::from_fn(|_, _| kicks.gaussian()));
        self.coordinates.state(&(Vector6::from(elements) + kick).into())
    }

    /// The probability that an orbit of the set lies in one of these domains.
    pub(crate) fn share_in(&self, domains: &[&Domain<6>]) -> f64 {
        if self.fills_box() {
            let total: f64 = self.manifold.patches().iter().map(|patch| patch.domain.share()).sum();
            return domains.iter().map(|domain| domain.share()).sum::<f64>() / total;
        }
        let mut noise = Noise::seeded(0);
        let points = (0..PROBABILITY_DRAWS).map(|_| self.draw(&mut noise));
        let is_inside = |point: &[f64; 6]| domains.iter().any(|domain| domain.contains(point));
        let kept: Vec<_> = points.filter(|point| self.manifold.patch_at(point).is_some()).collect();
        kept.iter().filter(|point| is_inside(point)).count() as f64 / kept.len().max(1) as f64
    }
}
