//! One object of a close approach: its set and rivals, and how they move.

use std::f64::consts::TAU;

use super::error::ApproachError;
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{AnyDynamics, Dynamics, DynamicsError, body_of};
use crate::estimate::IodError;
use crate::predict::Predictor;
use crate::set::{OrbitSet, Spread};
use crate::split::Ads;
use crate::taylor::{Shape, Supported};

/// The polynomials may err by this share of a set's size, within these limits in km.
const TOLERANCE: (f64, [f64; 2]) = (1e-3, [1e-3, 0.1]);

/// A set at some time, with the warnings of its way there.
pub(crate) type Carried = (Box<dyn Spread>, Vec<Warning>);

pub(crate) type Path<'a> = Box<dyn Fn(Epoch) -> Result<State, DynamicsError> + 'a>;

/// One of the orbits that an object may have.
pub(crate) struct Hypothesis<'a> {
    pub dynamics: AnyDynamics<'a>,
    pub epoch: Epoch,
    /// The set at that epoch.
    pub spread: Box<dyn Spread>,
    pub carry: Box<dyn Fn(Epoch) -> Result<Carried, IodError> + 'a>,
    /// Its nominal orbit, where that is known better than the dynamics would carry it.
    pub path: Option<Path<'a>>,
}

impl Hypothesis<'_> {
    pub(super) fn at(&self, epoch: Epoch) -> Result<Carried, ApproachError> {
        let (spread, warnings) = (self.carry)(epoch)?;
        let is_dispersed = warnings.iter().any(|warning| matches!(warning, Warning::Dispersed(_)));
        if is_dispersed { Err(ApproachError::Dispersed(epoch)) } else { Ok((spread, warnings)) }
    }
}

/// About the largest sigma in position that a set has within a revolution, km.
pub(super) fn size_of(spread: &dyn Spread, dynamics: &impl Dynamics) -> f64 {
    let nominal = spread.nominal();
    let radian = body_of(dynamics).and_then(|body| body.period(&nominal)).map_or(0.0, |period| period / TAU);
    let distance =
        |state: State| (state.position - nominal.position).norm() + (state.velocity - nominal.velocity).norm() * radian;
    let of_ball = |ball| {
        let sheet = spread.sheet(ball, &[0.0; 12])?;
        let moved = |v| distance((sheet.state)(&std::array::from_fn(|k| f64::from(k == v))));
        Some((0..spread.variables()).map(|v| moved(v).powi(2)).sum::<f64>().sqrt())
    };
    let sizes = (0..spread.weights().len()).filter_map(of_ball);
    sizes.map(|size| if size.is_nan() { f64::INFINITY } else { size }).fold(0.0, f64::max)
}

/// The error, km, to which a set is carried to its encounters.
pub(crate) fn tolerance_for(spread: &dyn Spread, dynamics: &impl Dynamics) -> f64 {
    let (share, [least, most]) = TOLERANCE;
    (share * size_of(spread, dynamics)).clamp(least, most)
}

/// An object for an [`Approach`](super::Approach): its orbit set, any rivals, and the dynamics of each.
///
/// Rivals are weighed by the scores of their fits, and equally if one of the sets is no fit's.
pub struct Orbiter<'a> {
    pub(crate) hypotheses: Vec<Hypothesis<'a>>,
}

impl<'a> Orbiter<'a> {
    /// With no process noise beyond the set's own.
    pub fn new<const O: usize>(dynamics: &'a impl Dynamics, set: &'a OrbitSet<O>) -> Self
    where
        Shape<O, 6>: Supported,
    {
        Self { hypotheses: Vec::new() }.with_rival(dynamics, set)
    }

    /// With one more orbit that the object may have.
    #[must_use]
    pub fn with_rival<const O: usize>(mut self, dynamics: &'a impl Dynamics, set: &'a OrbitSet<O>) -> Self
    where
        Shape<O, 6>: Supported,
    {
        let spread = set.clone().into_spread();
        let predictor = Predictor::new(dynamics).splitter(Ads::new([tolerance_for(&*spread, dynamics)]));
        let carry = move |to| predictor.propagate(set, to).map(|later| (later.set.into_spread(), later.warnings));
        self.hypotheses.push(Hypothesis {
            dynamics: dynamics.into(),
            epoch: set.epoch(),
            spread,
            carry: Box::new(carry),
            path: None,
        });
        self
    }

    /// The probability of each of its orbits.
    pub(super) fn weights(&self) -> Vec<f64> {
        let scores: Option<Vec<_>> = self.hypotheses.iter().map(|own| own.spread.score()).collect();
        let scores = scores.unwrap_or_else(|| vec![0.0; self.hypotheses.len()]);
        let best = scores.iter().copied().fold(f64::INFINITY, f64::min);
        let odds = scores.iter().map(|score| ((best - score) / 2.0).exp());
        let total: f64 = odds.clone().sum();
        odds.map(|own| own / total).collect()
    }
}
