//! A set as a function of independent unit Gaussians, which is how a rare event is sought in it.

use nalgebra::{Matrix6, Vector6};

use super::density::Density;
use super::gaussian::{dynamic, triangular_root};
use super::likelihood::Likelihood;
use super::orbit_set::{JUST_INSIDE, OrbitSet};
use crate::astro::State;
use crate::split::{Domain, Patch};
use crate::statistics::{Distribution, Side, upper_tail};
use crate::taylor::{Shape, Supported, map};

/// Six unit Gaussians for a set's own variables, and six for its process noise.
pub(crate) type Gaussians = [f64; 12];

/// One patch, extrapolated to any point. Unlike the whole set it has no seams, so it can be differenced.
pub(crate) struct Sheet<'a> {
    pub state: Box<dyn Fn(&Gaussians) -> State + 'a>,
    /// Whether the point that chose it is in no part that was pruned or lost.
    pub is_possible: bool,
}

/// A set of any order, as a mixture of functions of unit Gaussians: one for each ball of a confidence region.
pub(crate) trait Spread: Send + Sync {
    fn nominal(&self) -> State;
    /// The probability of each ball.
    fn weights(&self) -> &[f64];
    /// How many of the Gaussians act.
    fn variables(&self) -> usize;
    /// The probability of what pruning has left.
    fn kept(&self) -> f64;
    /// The score of its orbit among its rivals, if it has one.
    fn score(&self) -> Option<f64>;
    /// The patch that holds a point of a ball, or is nearest to it.
    fn sheet(&self, ball: usize, near: &Gaussians) -> Option<Sheet<'_>>;
}

struct Standard<const O: usize>
where
    Shape<O, 6>: Supported,
{
    set: OrbitSet<O>,
    /// The Cholesky root of the process noise. It changes smoothly in time, so one draw is much the same orbit later.
    noise: Option<Matrix6<f64>>,
}

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    pub(crate) fn into_spread(self) -> Box<dyn Spread> {
        let noise = self.noise_root.map(|root| {
            let lower = triangular_root(&dynamic(&root));
            Matrix6::from_fn(|i, j| lower[(i, j)] * lower[(j, j)].signum())
        });
        Box::new(Standard { set: self, noise })
    }
}

/// The value of a variable at the same quantile as a unit Gaussian's `z`.
fn matched(density: &Density, z: f64) -> f64 {
    match density {
        Density::Plain(Distribution::Gaussian { sigma }) => z * sigma,
        _ => density.draw_within(Side::of(&Domain::<1>::whole())[0], upper_tail(-z)),
    }
}

impl<const O: usize> Spread for Standard<O>
where
    Shape<O, 6>: Supported,
{
    fn nominal(&self) -> State {
        self.set.nominal
    }

    fn weights(&self) -> &[f64] {
        self.set.likelihood.as_ref().map_or(&[1.0], |own| &own.weights)
    }

    fn variables(&self) -> usize {
        if self.noise.is_some() { 12 } else { 6 }
    }

    fn kept(&self) -> f64 {
        if !self.set.fills_box() {
            return 1.0;
        }
        let densities = self.set.densities();
        let weight = |domain: &Domain<6>| self.set.weighed(domain, &densities).map_or(0.0, |own| own.0);
        self.set.manifold.patches().iter().map(|patch| weight(&patch.domain)).sum::<f64>() / weight(&Domain::whole())
    }

    fn score(&self) -> Option<f64> {
        self.set.likelihood.as_ref().map(|own| own.data.score).filter(|score| score.is_finite())
    }

    fn sheet(&self, ball: usize, near: &Gaussians) -> Option<Sheet<'_>> {
        let Self { set, noise } = self;
        let (densities, slot) = (set.densities(), Likelihood::slot(ball, self.weights().len()));
        let in_ball = move |z: &Gaussians| -> [f64; 6] { std::array::from_fn(|v| matched(&densities[v], z[v])) };
        let local = in_ball(near);
        let point = slot.to_global(&local.map(|x| x.clamp(-JUST_INSIDE, JUST_INSIDE)));
        let gap = |patch: &&Patch<O, 6, 6>| {
            let outside = patch.domain.to_local(&point).map(|x| (x.abs() - 1.0).max(0.0));
            Vector6::from(outside).component_mul(&Vector6::from(patch.domain.half_width())).norm_squared()
        };
        let of_ball = |patch: &&Patch<O, 6, 6>| patch.domain.history().starts_with(slot.history());
        let holder = set.manifold.patch_at(&point);
        let nearest = || set.manifold.patches().iter().filter(of_ball).min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let patch = holder.or_else(nearest)?;
        // The domains outside a ball or a turned box were dropped although they are possible.
        let is_tail = match set.turn {
            Some(turn) => (turn.inverse() * Vector6::from(local)).amax() > 1.0,
            None => set.likelihood.is_some() && Vector6::from(local).norm() > 1.0,
        };
        let state = move |z: &Gaussians| {
            let elements = map::evaluate(&patch.map, &patch.domain.to_local(&slot.to_global(&in_ball(z))));
            let kick = noise.map_or(Vector6::zeros(), |root| root * Vector6::from_column_slice(&z[6..]));
            set.coordinates.state(&(Vector6::from(elements) + kick).into())
        };
        Some(Sheet { state: Box::new(state), is_possible: holder.is_some() || is_tail })
    }
}
