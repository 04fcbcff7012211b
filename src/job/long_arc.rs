//! Nature for an initial orbit from a long track, over which the dynamics are no longer as good as exact.
//!
//! A fit finds the coefficients, the degree of gravity and the drift. The set is expanded under those, and their
//! uncertainty becomes its process noise.

use nalgebra::Matrix6;

use super::motion::Motion;
use super::physics::World;
use super::unknowns::{SolveFor, fit_for};
use crate::Warning;
use crate::astro::constants::SHORTEST_PERIOD;
use crate::io::NamedTrack;
use crate::iod::Solution;
use crate::observe::Track;
use crate::search::guess::Guess;
use crate::set::symmetric_root;
use crate::taylor::{Shape, Supported};

/// Over a shorter time, s, nature moves no orbit by as much as a sensor can see. It is longer than any low pass.
const SHORT: f64 = SHORTEST_PERIOD / 2.0;
/// Nature is left out if it adds less than this share to the variance of every component.
const SLIGHT: f64 = 0.1;

pub(super) struct LongArc {
    pub motion: Motion,
    /// What the fit's parameters add to the covariance of the state.
    covariance: Matrix6<f64>,
    /// The fit's reasons to doubt the data. Its parameters may have taken up a fault that it still saw.
    warnings: Vec<Warning>,
}

impl LongArc {
    /// `None` if nature makes no difference to these tracks, or they have no one well-determined orbit.
    pub fn of(world: &World, tracks: &[NamedTrack], guesses: &Vec<Guess>) -> Option<Self> {
        let joined = Track::join(tracks.iter().map(|named| &named.track));
        (world.nature().is_some() && joined.duration() > SHORT).then_some(())?;
        let fit = fit_for(world, tracks, &[SolveFor::Auto], &[]).set_at_last_tag(false).max_rivals(0);
        let fitted = fit.solve_with(std::slice::from_ref(&joined), guesses).ok()?;
        let shares = fitted.of_parameters.diagonal().component_div(&fitted.covariance.diagonal());
        let matters = fitted.drift.is_some() || shares.max() > SLIGHT;
        (matters && Some(fitted.epoch) == joined.start() && !fitted.warnings.contains(&Warning::OpenRegion))
            .then_some(())?;
        let motion = Motion::new(&world.at_degree(fitted.gravity_degree), &fitted.parameters, &[]);
        let is_of_data = |own: &Warning| {
            own.is_misfit()
                || matches!(own, Warning::Manoeuvre(_) | Warning::ClockOffset { .. } | Warning::ExactDynamics)
        };
        let warnings = fitted.warnings.into_iter().filter(is_of_data).collect();
        Some(Self { motion: motion.with_drift(fitted.drift), covariance: fitted.of_parameters, warnings })
    }

    /// Adds its uncertainty and its warnings to a solution under its motion.
    pub fn widen<const ORDER: usize>(&self, solution: &mut Solution<ORDER>)
    where
        Shape<ORDER, 6>: Supported,
    {
        if !solution.set.is_region() {
            solution.covariance += self.covariance;
            solution.set.noise_root =
                symmetric_root(&(solution.set.process_noise().unwrap_or_default() + self.covariance));
        }
        let is_new = |own: &&Warning| solution.warnings.iter().all(|old| old.code() != own.code());
        let new: Vec<_> = self.warnings.iter().filter(is_new).cloned().collect();
        solution.warnings.extend(new);
    }
}
