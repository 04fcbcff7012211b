//! An orbit set of any order that jobs offer, behind one type.

use std::sync::{Arc, OnceLock};

use super::error::MODEST;
use super::orbit_body::Orbit;
use super::splitting::Rule;
use super::unknowns::{Coefficient, bias_name};
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{Model, Multifidelity};
use crate::estimate::{Apply, Parameters};
use crate::fit::{Parameter, ParameterEstimate, Prior, Rival};
use crate::io::StoredSet;
use crate::iod::{Bounded, Compatibility, IodError, OrbitSet, Predictor};
use crate::observe::{GroundSensor, Quantity, Track};
use crate::predict::{Reentry, ReentryTimes, Sweep};
use crate::report::Plot;
use crate::runner::AnyRunner;
use crate::set::{SetKind, Spread};
use crate::taylor::{Real, Shape, Supported};

/// What carries a set, with the parameters that it applies.
pub(super) struct Carrier {
    pub predictor: Predictor<Multifidelity<Model, Model>, Rule>,
    pub parameters: Vec<Parameter<Multifidelity<Model, Model>>>,
    /// Sets the degree of gravity, if the dynamics have a field that is worth coarsening for the partials by those.
    pub set_degree: Option<Apply<Multifidelity<Model, Model>>>,
    /// Set once the times are known that the set will be wanted at.
    pub sweep: OnceLock<Arc<Sweep>>,
}

impl Carrier {
    fn parameters<H: Real>(&self) -> Parameters<'_, H> {
        Parameters::default().with_gravity(&self.predictor.dynamics, &self.parameters, self.set_degree.as_ref())
    }

    fn sweep(&self) -> Arc<Sweep> {
        self.sweep.get().cloned().unwrap_or_default()
    }
}

pub(super) trait AnySet: Send + Sync {
    fn epoch(&self) -> Epoch;
    fn nominal(&self) -> State;
    fn domains(&self) -> usize;
    fn polynomial_error(&self) -> f64;
    fn parameters(&self) -> Vec<ParameterEstimate>;
    fn kind(&self) -> SetKind;
    fn spread(&self) -> Box<dyn Spread>;
    /// With the covariance of its moments, and their mean.
    fn orbit(&self) -> (Orbit, State);
    fn reading(&self, sensor: &GroundSensor, quantity: Quantity) -> Bounded;
    fn draws(&self, seed: u64) -> Box<dyn Iterator<Item = State> + '_>;
    fn samples(&self, seed: u64, count: usize) -> Vec<State> {
        self.draws(seed).take(count).collect()
    }
    /// Its domains, and about the Earth its orbits in two planes of elements.
    fn plots(&self, orbits_earth: bool) -> Vec<Plot>;
    fn stored(&self, tracks: &[String]) -> StoredSet;
    /// As a prior, or as a further rival of one.
    fn prior(&self, of: Option<Prior>) -> Result<Prior, IodError>;
    fn carried(&self, carrier: &Carrier, to: Epoch) -> Result<(Box<dyn AnySet>, Vec<Warning>), IodError>;
    fn test(&self, carrier: &Carrier, track: &Track<Arc<GroundSensor>>) -> Result<Compatibility, IodError>;
    fn reentry(&self, reentry: &Reentry<Model>, runner: AnyRunner) -> Result<ReentryTimes, IodError>;
}

impl<const O: usize> AnySet for OrbitSet<O>
where
    Shape<O, 6>: Supported,
{
    fn epoch(&self) -> Epoch {
        self.epoch()
    }

    fn nominal(&self) -> State {
        *self.nominal()
    }

    fn domains(&self) -> usize {
        self.manifold().patches().len()
    }

    fn polynomial_error(&self) -> f64 {
        self.polynomial_error()
    }

    fn parameters(&self) -> Vec<ParameterEstimate> {
        self.parameters()
    }

    fn kind(&self) -> SetKind {
        self.kind()
    }

    fn spread(&self) -> Box<dyn Spread> {
        self.clone().into_spread()
    }

    fn orbit(&self) -> (Orbit, State) {
        let moments = self.moments();
        let (bounds, elements) = self.extent();
        (Orbit::new((self.epoch(), self.nominal()), bounds, &moments.covariance, elements), moments.mean)
    }

    fn reading(&self, sensor: &GroundSensor, quantity: Quantity) -> Bounded {
        self.reading(sensor, quantity)
    }

    fn draws(&self, seed: u64) -> Box<dyn Iterator<Item = State> + '_> {
        Box::new(self.samples(seed))
    }

    fn plots(&self, orbits_earth: bool) -> Vec<Plot> {
        let domains = Plot::domains(self.manifold().patches().iter().map(|patch| &patch.domain));
        let elements = orbits_earth.then(|| Plot::elements(self.nominal(), self.samples(1)));
        [domains].into_iter().chain(elements.into_iter().flatten()).collect()
    }

    fn stored(&self, tracks: &[String]) -> StoredSet {
        StoredSet::new(self, tracks.into(), Vec::new()).compacted()
    }

    fn prior(&self, of: Option<Prior>) -> Result<Prior, IodError> {
        of.map_or_else(|| Prior::new(self), |prior| prior.with_rival(self))
    }

    fn carried(&self, carrier: &Carrier, to: Epoch) -> Result<(Box<dyn AnySet>, Vec<Warning>), IodError> {
        let later = carrier.predictor.propagate_in((self, &carrier.sweep()), to, &carrier.parameters())?;
        Ok((Box::new(later.set), later.warnings))
    }

    fn test(&self, carrier: &Carrier, track: &Track<Arc<GroundSensor>>) -> Result<Compatibility, IodError> {
        carrier.predictor.verdict((self, &carrier.sweep()), track, &carrier.parameters(), &|sensor, offset| {
            bias_name(sensor, offset)
        })
    }

    fn reentry(&self, reentry: &Reentry<Model>, runner: AnyRunner) -> Result<ReentryTimes, IodError> {
        reentry.times(self, &runner)
    }
}

/// Why no job can carry a set, if so.
pub(super) fn check_usable(stored: &StoredSet) -> Result<(), String> {
    let is_custom = stored.dynamics().is_some_and(|own| own.custom.is_some());
    stored.family().try_for_each(|own| {
        (is_custom || own.orbits_earth())
            .then_some(())
            .ok_or("the set is of an orbit about another body than the Earth")?;
        [2, 4, 6].contains(&own.order()).then_some(()).ok_or_else(|| unknown_order(own))?;
        let impossible = own.estimates().into_iter().find(|own| Coefficient::is_any(own) && own.value.abs() > MODEST);
        impossible.map_or(Ok(()), |own| Err(format!("the set's {} is {}, which no object has", own.name, own.value)))
    })
}

fn unknown_order(stored: &StoredSet) -> String {
    format!("the set has order {}; the command reads 2, 4 and 6", stored.order())
}

/// A stored set, without its rivals.
pub(super) fn any_set(stored: &StoredSet) -> Result<Box<dyn AnySet>, String> {
    fn of_order<const O: usize>(stored: &StoredSet) -> Option<Box<dyn AnySet>>
    where
        Shape<O, 6>: Supported,
    {
        Some(Box::new(stored.to_set::<O>()?))
    }
    of_order::<2>(stored)
        .or_else(|| of_order::<4>(stored))
        .or_else(|| of_order::<6>(stored))
        .ok_or_else(|| unknown_order(stored))
}

/// A stored set, and then its rivals.
pub(super) fn family(stored: &StoredSet) -> Result<Vec<Box<dyn AnySet>>, String> {
    check_usable(stored).and_then(|()| stored.family().map(any_set).collect())
}

pub(super) fn stored_rivals(rivals: &[Rival]) -> impl Iterator<Item = StoredSet> {
    rivals.iter().map(|rival| rival.set.stored(&[]).with_warnings(&rival.warnings))
}
