//! Orbits drawn from a set by their likelihood, tails included.

use nalgebra::{DVector, Vector6};

use super::gaussian::root_of_any_size;
use super::orbit_set::{JUST_INSIDE, OrbitSet};
use super::samples::MAX_REJECTIONS;
use crate::astro::State;
use crate::observe::Noise;
use crate::split::Domain;
use crate::taylor::{Shape, Supported, map};

/// Draws the coordinates of an orbit; `None` where the draw fell in a pruned part.
type Drawer<'a> = Box<dyn Fn(&mut Noise) -> Option<[f64; 6]> + Send + 'a>;

impl<const O: usize> OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    /// An endless stream of independent orbits that follow the likelihood, with any process noise. They have equal
    /// weights, as a particle filter's do at its start, and the set's [`moments`](Self::moments).
    ///
    /// Those in the tails lie outside the set and its bounds, and are [extrapolated](Self::extrapolated_state_at). The
    /// two ranges of an admissible region are uniform. Pruned parts count as impossible, and so do points that are no
    /// orbit; the stream ends if there is nothing else.
    ///
    /// ```
    /// use orbitset::prelude::*;
    ///
    /// let mean = State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]);
    /// let set: OrbitSet = OrbitSet::try_from_gaussian(Epoch::J2000, &mean, &(Matrix6::identity() * 1e-6))?;
    /// let [x, ..] = set.bounds();
    /// let outside = set.samples_by_likelihood(1).take(20_000).filter(|orbit| !x.contains(orbit.position.x));
    /// assert!((30..80).contains(&outside.count())); // 0.27 %
    /// # Ok::<(), orbitset::set::GaussianError>(())
    /// ```
    pub fn samples_by_likelihood(&self, seed: u64) -> impl Iterator<Item = State> + '_ {
        let draw = if self.fills_box() { self.patch_by_weight() } else { self.gaussian_point() };
        let (mut points, mut kicks) = (Noise::seeded(seed), Noise::seeded(seed).stream(1));
        let mut orbit = move |_| Some(self.kicked(draw(&mut points)?, &mut kicks)).filter(State::is_finite);
        std::iter::from_fn(move || (0..MAX_REJECTIONS).find_map(&mut orbit))
    }

    /// The same, each with a value for each of the [`parameters`](Self::parameters) that is correlated with it as the
    /// fit found.
    pub(crate) fn samples_with_parameters(&self, seed: u64) -> Box<dyn Iterator<Item = (State, DVector<f64>)> + '_> {
        let Some(likelihood) = self.likelihood.as_deref() else {
            return Box::new(self.samples_by_likelihood(seed).map(|state| (state, DVector::zeros(0))));
        };
        let joint = likelihood.joint_covariance(&self.process_noise().unwrap_or_default());
        let Some(root) = root_of_any_size(&joint) else { return Box::new(std::iter::empty()) };
        let mut noise = Noise::seeded(seed);
        let mut orbit = move |_| {
            let (ball, point) =
                (likelihood.draw_slot(&mut noise), Vector6::from_fn(|_, _| noise.gaussian() / self.span()));
            let (rest, lines) =
                (&root * DVector::from_fn(root.ncols(), |_, _| noise.gaussian()), likelihood.departures(&ball));
            let elements = Vector6::from(self.extrapolated(&ball, point)?) + rest.fixed_rows::<6>(0);
            let value = |k: usize, _| {
                let linear: f64 = (0..6).map(|v| lines[(k, 1 + v)] * point[v]).sum();
                likelihood.parameters[k].value + lines[(k, 0)] + linear + rest[6 + k]
            };
            let state = Some(self.coordinates.state(&elements.into())).filter(State::is_finite)?;
            Some((state, DVector::from_fn(lines.nrows(), value)))
        };
        Box::new(std::iter::from_fn(move || (0..MAX_REJECTIONS).find_map(&mut orbit)))
    }

    /// As [`state_at`](Self::state_at), and also outside the set, where the nearest patch is extrapolated. The error
    /// was not measured there, and grows with the power of the distance that follows the order.
    pub fn extrapolated_state_at(&self, point: &[f64; 6]) -> Option<State> {
        let ball = self.likelihood.as_ref().map_or_else(Domain::whole, |likelihood| likelihood.slot_at(point));
        let elements = self.extrapolated(&ball, ball.to_local(point).into())?;
        Some(self.coordinates.state(&elements)).filter(State::is_finite)
    }

    /// Draws a patch, and then a point of it. No draw is wasted, however little of the box is left.
    fn patch_by_weight(&self) -> Drawer<'_> {
        let (densities, mut total, mut parts) = (self.densities(), 0.0, Vec::new());
        for patch in self.manifold.patches() {
            if let Some((weight, sides)) = self.weighed(&patch.domain, &densities) {
                total += weight;
                parts.push((total, sides, patch));
            }
        }
        Box::new(move |noise| {
            let drawn = noise.uniform() * total;
            let (_, sides, patch) = parts.get(parts.partition_point(|&(end, ..)| end < drawn))?;
            let local = std::array::from_fn(|v| densities[v].draw_within(sides[v], noise.uniform()));
            Some(map::evaluate(&patch.map, &local))
        })
    }

    /// Draws a point, and then finds its patch. This suits a ball or a turned box, since the domains that lie outside
    /// those were dropped although they are possible.
    fn gaussian_point(&self) -> Drawer<'_> {
        Box::new(|noise| {
            let ball = self.likelihood.as_deref().map_or_else(Domain::whole, |own| own.draw_slot(noise));
            self.extrapolated(&ball, Vector6::from_fn(|_, _| noise.gaussian() / self.span()))
        })
    }

    /// The coordinates at a point in the variables of one ball, or of the whole box.
    fn extrapolated(&self, ball: &Domain<6>, point: Vector6<f64>) -> Option<[f64; 6]> {
        let clamped = |point: [f64; 6]| point.map(|x| x.clamp(-JUST_INSIDE, JUST_INSIDE));
        let target = self.in_manifold(point.into());
        let nearest_of_set = || match self.likelihood {
            Some(_) => point.cap_magnitude(JUST_INSIDE).into(),
            None => self.in_manifold(clamped(point.into())),
        };
        let patch_at = |point| self.manifold.patch_at(&ball.to_global(&point));
        let patch = patch_at(clamped(target)).or_else(|| patch_at(nearest_of_set()))?;
        Some(map::evaluate(&patch.map, &patch.domain.to_local(&ball.to_global(&target))))
    }
}
