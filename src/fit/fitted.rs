//! The result of a fit.

use nalgebra::Matrix6;

use super::chain::ChainStep;
use super::region::Slice;
use crate::Warning;
use crate::astro::{Burn, Epoch, State};
use crate::dynamics::Drift;
use crate::estimate::ParameterEstimate;
use crate::observe::Residual;
use crate::set::{ElementBounds, OrbitSet, Rival};
use crate::taylor::Interval;

/// A burn that a fit has found. Its bounds are at three sigmas, and take in any other burn that would do as well.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Manoeuvre {
    /// The best estimate.
    pub burn: Burn,
    /// The earliest and the latest that it can have been.
    pub window: [Epoch; 2],
    /// Bounds of its size, km/s.
    pub size: Interval,
}

/// A fitted orbit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The epoch of the state.
    pub epoch: Epoch,
    /// The best orbit.
    pub state: State,
    /// The confidence region at 99.73 %, with the parameters. A [`Predictor`](crate::predict::Predictor)
    /// carries it, and it can be the [`Prior`](super::Prior) of a later fit. Where the last time tag is
    /// more than four revolutions or a burn from `epoch`, the set holds there, which is much better for both.
    pub set: OrbitSet,
    /// The covariance of the state, to first order, with the parameters marginalised.
    pub covariance: Matrix6<f64>,
    /// Bounds of the state over the region. With [`Warning::OpenRegion`] they may be wider.
    pub bounds: [Interval; 6],
    /// The osculating elements, with their bounds over the same region.
    pub elements: ElementBounds,
    /// The parameters and biases that were estimated.
    pub parameters: Vec<ParameterEstimate>,
    /// The burns that were [found](super::Fit::solve_with_burns), in time order.
    pub manoeuvres: Vec<Manoeuvre>,
    /// The residual of every measurement, in time order.
    pub residuals: Vec<Residual>,
    /// The time tags of the rejected instants.
    pub outliers: Vec<Epoch>,
    /// The root mean square of the residuals that were kept, in sigmas.
    pub rms: f64,
    /// The domain counts at each instant of the [chain](super::Chain); empty if it was not run.
    pub chain: Vec<ChainStep>,
    /// The region in the plane of its two weakest directions, if [asked for](super::Fit::slice).
    pub slice: Option<Slice>,
    /// The other orbits that the data allow, the best first.
    pub rivals: Vec<Rival>,
    /// Empty if the orbit can be taken at face value.
    pub warnings: Vec<Warning>,
    /// Further warnings that do not concern the orbit at `epoch`, but only predictions from `set`.
    pub set_warnings: Vec<Warning>,
    /// Whether the bounds also hold the [admissible region](crate::iod::Iod::admissible_region) of a short arc, because
    /// the set may not hold all of it. That region is then the one to carry.
    pub outgrows_set: bool,
    /// `rms` over its value in the sigmas that the fit weighed with, which for Doppler curves are larger.
    pub(crate) inflation: f64,
    /// The confidence region at `epoch`.
    pub(crate) region: OrbitSet,
    /// The degree of gravity that a fit under nature chose.
    pub(crate) gravity_degree: Option<usize>,
    /// The part of the covariance that is due to the parameters of the dynamics and to the departures from them.
    #[cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job reads it"))]
    pub(crate) of_parameters: Matrix6<f64>,
    /// How the orbit departs from the dynamics along the arc.
    #[cfg_attr(not(feature = "job"), expect(dead_code, reason = "only a job reads it"))]
    pub(crate) drift: Option<Drift>,
}

impl Fitted {
    /// An endless sequence of states at `epoch`, drawn from the likelihood within the confidence region and following
    /// its curvature. They can start a particle filter.
    pub fn samples(&self, seed: u64) -> impl Iterator<Item = State> + '_ {
        self.region.samples(seed)
    }
}
