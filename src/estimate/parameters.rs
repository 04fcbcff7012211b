//! The parameters of any dynamics, behind one type.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use nalgebra::DVector;

use super::parameter::Parameter;
use crate::dynamics::{Dynamics, Motion};
use crate::taylor::{Real, Standard};

/// Values for some of the caller's parameters, each with its index.
type Choices = Vec<(usize, f64)>;

/// Dynamics and their parameters, as a trait object.
trait Adjustable<H>: Send + Sync {
    fn adjusted(&self, choices: &Choices) -> Option<Box<dyn Motion<H> + '_>>;
}

impl<D: Dynamics, H: Real> Adjustable<H> for (&D, &[Parameter<D>]) {
    fn adjusted(&self, choices: &Choices) -> Option<Box<dyn Motion<H> + '_>> {
        let (given, parameters) = *self;
        let apply = |so_far: Option<D>, &(index, value): &(usize, f64)| {
            Some((parameters[index].apply)(so_far.as_ref().unwrap_or(given), value))
        };
        Some(Box::new(choices.iter().fold(None, apply)?))
    }
}

/// A list of parameters that knows which dynamics it changes. Its entries may be changed or dropped.
#[derive(Clone, Default)]
pub(crate) struct Parameters<'a, H: Real = Standard> {
    list: Vec<Parameter<Choices>>,
    dynamics: Option<Arc<dyn Adjustable<H> + 'a>>,
}

impl Parameters<'_> {
    pub const NONE: &'static Parameters<'static> = &Parameters { list: Vec::new(), dynamics: None };
}

impl<'a, H: Real> Parameters<'a, H> {
    pub fn new<D: Dynamics>(dynamics: &'a D, parameters: &'a [Parameter<D>]) -> Self {
        let choose = |index| move |so_far: &Choices, value| [so_far.as_slice(), &[(index, value)]].concat();
        let list = parameters.iter().enumerate().map(|(index, own)| own.applied_by(choose(index))).collect();
        Self { list, dynamics: Some(Arc::new((dynamics, parameters))) }
    }

    /// The dynamics with these extras in force; `None` if there is no parameter.
    pub fn adjusted(&self, extras: &DVector<f64>) -> Option<Box<dyn Motion<H> + '_>> {
        let choose = |so_far, (own, &extra): (&Parameter<Choices>, _)| (own.apply)(&so_far, own.unknown.at(extra));
        self.dynamics.as_ref()?.adjusted(&self.list.iter().zip(extras).fold(Choices::new(), choose))
    }
}

impl<H: Real> Deref for Parameters<'_, H> {
    type Target = Vec<Parameter<Choices>>;

    fn deref(&self) -> &Self::Target {
        &self.list
    }
}

impl<H: Real> DerefMut for Parameters<'_, H> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.list
    }
}
