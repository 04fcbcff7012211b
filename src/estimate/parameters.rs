//! The blocks of parameters that a fit estimates besides the state: forces, clocks, biases and sensors' constants.
//!
//! A fit solves for each one's *extra*: its distance from the a priori mean, in a priori sigmas. A process in time,
//! such as daily drag, is a sequence of force parameters that each act over one span.

use std::sync::Arc;

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::parameter::{Apply, Differencing, Parameter, Unknown};
use super::term::Term;
use crate::astro::Epoch;
use crate::dynamics::{Departures, Drift, Dynamics, Jitter, Motion, Surrogate};
use crate::observe::{AnySensor, Offset, Quantity};
use crate::taylor::{Real, Standard};

/// One unknown with its prior, and what it acts on.
#[derive(Clone)]
pub(crate) struct ParameterBlock<'a> {
    pub unknown: Unknown,
    pub role: Role<'a>,
}

/// What a parameter acts on.
#[derive(Clone)]
pub(crate) enum Role<'a> {
    /// A parameter of the dynamics, with its index in the caller's list.
    Force(usize, Differencing),
    Sensor(SensorOffset<'a>),
    /// A parameter of the prior that no observation of this fit depends on. It is kept since its sensor may observe
    /// again.
    Dormant(ParameterKind),
    /// A mode of the [departures](Parameters::departures) from the dynamics.
    Departure,
}

/// An error that some sensors share.
#[derive(Clone)]
pub(crate) struct SensorOffset<'a> {
    pub offset: Offset,
    pub is_in: Arc<dyn Fn(&AnySensor) -> bool + Send + Sync + 'a>,
    /// Whether it is estimated only because its sensor states a sigma for it.
    pub is_stated: bool,
    /// Set for a term of a transmitter, which may change in time. Any other offset is constant.
    pub term: Option<Term>,
}

/// The part of a parameter's [`Role`] that is stored with a set. With no flag set, it is a force parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ParameterKind {
    /// Whether it is a sensor's offset: a bias, a clock or a constant.
    pub is_bias: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_clock: bool,
    /// See [`SensorOffset::is_stated`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_stated: bool,
}

impl<'a> ParameterBlock<'a> {
    pub fn sensor(&self) -> Option<&SensorOffset<'a>> {
        if let Role::Sensor(own) = &self.role { Some(own) } else { None }
    }

    pub fn term(&self) -> Option<&Term> {
        self.sensor()?.term.as_ref()
    }

    pub fn kind(&self) -> ParameterKind {
        match self.role {
            Role::Force(..) | Role::Departure => ParameterKind::default(),
            Role::Sensor(SensorOffset { offset, is_stated, .. }) => {
                ParameterKind { is_bias: true, is_clock: offset == Offset::Clock, is_stated }
            }
            // No observation of this fit depends on the clock, so the confidence region need not hold it fixed.
            Role::Dormant(kind) => ParameterKind { is_clock: false, ..kind },
        }
    }
}

/// Dynamics and the functions that set their parameters, as a trait object.
trait Adjustable<H>: Send + Sync {
    /// The dynamics with each `(index, value)` applied; `None` if `values` is empty.
    fn adjusted(&self, values: &mut dyn Iterator<Item = (usize, f64)>) -> Option<Box<dyn Motion<H> + '_>>;
}

impl<D: Dynamics, H: Real> Adjustable<H> for (&D, Vec<Apply<D>>) {
    fn adjusted(&self, values: &mut dyn Iterator<Item = (usize, f64)>) -> Option<Box<dyn Motion<H> + '_>> {
        let apply =
            |so_far: Option<D>, (k, value): (usize, f64)| Some(self.1[k](so_far.as_ref().unwrap_or(self.0), value));
        Some(Box::new(values.fold(None, apply)?))
    }
}

/// The parameter blocks of a fit, with the dynamics that they change.
#[derive(Clone, Default)]
pub(crate) struct Parameters<'a, H: Real = Standard> {
    /// The force parameters come first, and the departures' modes last. Any other block may be changed or dropped.
    pub blocks: Vec<ParameterBlock<'a>>,
    dynamics: Option<Arc<dyn Adjustable<H> + 'a>>,
    /// The white noise that the dynamics lack; `None` if they are taken as exact.
    pub jitter: Option<Jitter>,
    /// The index of the function that sets the degree of gravity, if there is one, and the degree that it is to set.
    regrade: Option<(usize, Option<usize>)>,
    pub departures: Option<Arc<Departures>>,
    /// The dynamics, if they are a surrogate. It has the partials by its own parameters, and any others are of its burns.
    pub(super) surrogate: Option<&'a Surrogate>,
}

impl Parameters<'_> {
    pub const NONE: &'static Parameters<'static> = &Parameters::EMPTY;
}

impl<'a, H: Real> Parameters<'a, H> {
    const EMPTY: Self =
        Self { blocks: Vec::new(), dynamics: None, jitter: None, regrade: None, departures: None, surrogate: None };

    pub fn new<D: Dynamics>(dynamics: &'a D, forces: &[Parameter<D>]) -> Self {
        Self::EMPTY.with_forces(dynamics, forces)
    }

    /// Replaces the dynamics and the force parameters, and keeps the other blocks.
    pub fn with_forces<D: Dynamics>(&self, dynamics: &'a D, forces: &[Parameter<D>]) -> Self {
        self.with_gravity(dynamics, forces, None)
    }

    /// The same for a surrogate, whose own parameters come first among the `forces`, and then those of any burns.
    pub fn with_surrogate(&self, surrogate: &'a Surrogate, forces: &[Parameter<Surrogate>]) -> Self {
        Self { surrogate: Some(surrogate), ..self.with_forces(surrogate, forces) }
    }

    /// As [`with_forces`](Self::with_forces), with a function that sets the degree of the dynamics' gravity.
    pub fn with_gravity<D: Dynamics>(&self, dynamics: &'a D, forces: &[Parameter<D>], set: Option<&Apply<D>>) -> Self {
        let functions: Vec<_> = forces.iter().map(|own| &own.apply).chain(set).cloned().collect();
        let block = |(index, own): (usize, &Parameter<D>)| ParameterBlock {
            unknown: own.unknown.clone(),
            role: Role::Force(index, own.differencing),
        };
        let others = self.blocks[self.forces().count()..].iter().cloned();
        Self {
            blocks: forces.iter().enumerate().map(block).chain(others).collect(),
            dynamics: Some(Arc::new((dynamics, functions))),
            jitter: self.jitter,
            regrade: set.map(|_| (forces.len(), None)),
            departures: self.departures.clone(),
            surrogate: None,
        }
    }

    pub(super) fn may_regrade(&self) -> bool {
        self.regrade.is_some()
    }

    /// With other white noise, and its degree of gravity.
    pub(super) fn regraded(&self, jitter: Jitter) -> Self {
        let degree = Some(jitter.gravity_degree).filter(|_| self.jitter != Some(jitter));
        Self { jitter: Some(jitter), regrade: self.regrade.map(|(index, _)| (index, degree)), ..self.clone() }
    }

    /// Whether the degree of gravity has been raised above the dynamics' own.
    pub(super) fn is_regraded(&self) -> bool {
        self.regrade.is_some_and(|own| own.1.is_some())
    }

    /// With this degree of gravity, if it can be set.
    pub(super) fn at_degree(&self, degree: usize) -> Option<Self> {
        Some(Self { regrade: Some((self.regrade?.0, Some(degree))), ..self.clone() })
    }

    /// The number of blocks before the departures' modes.
    pub fn named(&self) -> usize {
        self.blocks.len() - self.departures.as_ref().map_or(0, |own| own.count())
    }

    /// The drift that `extras` give an orbit whose state is given at `epoch`; `None` without departures.
    pub fn drift(&self, epoch: Epoch, extras: &DVector<f64>) -> Option<Drift> {
        self.departures.as_ref().map(|own| own.drift(epoch, &extras.rows(self.named(), own.count()).into()))
    }

    /// Whether range rates are taken to be of a transmitter.
    pub fn has_radio_rates(&self) -> bool {
        let mut offsets = self.blocks.iter().filter_map(ParameterBlock::sensor);
        offsets.any(|own| own.term.is_some() && own.offset == Offset::Bias(Quantity::RangeRate))
    }

    pub fn unknowns(&self) -> impl Iterator<Item = &Unknown> {
        self.blocks.iter().map(|block| &block.unknown)
    }

    /// The blocks that change the dynamics.
    pub fn forces(&self) -> impl Iterator<Item = (&Unknown, &Differencing)> {
        self.blocks.iter().map_while(|block| match &block.role {
            Role::Force(_, differencing) => Some((&block.unknown, differencing)),
            _ => None,
        })
    }

    /// The dynamics with their parameters set to `extras`; `None` if nothing changes them.
    pub fn adjusted(&self, extras: &DVector<f64>) -> Option<Box<dyn Motion<H> + '_>> {
        let value = |(block, &extra): (&ParameterBlock, _)| match block.role {
            Role::Force(index, _) => Some((index, block.unknown.at(extra))),
            _ => None,
        };
        let degree = self.regrade.and_then(|(index, degree)| Some((index, degree? as f64)));
        self.dynamics.as_ref()?.adjusted(&mut self.blocks.iter().zip(extras).map_while(value).chain(degree))
    }
}
