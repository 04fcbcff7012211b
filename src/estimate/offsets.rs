//! The constant errors of sensors, or *offsets*: clocks, biases and sensor constants, and their effect on residuals.

use std::collections::BTreeSet;
use std::sync::Arc;

use nalgebra::DVector;

use super::parameter::Unknown;
use super::parameters::{ParameterBlock, Role, SensorOffset};
use super::problem::{Adjustment, Problem};
use super::term::Term;
use crate::astro::{Epoch, State};
use crate::dynamics::DynamicsError;
use crate::observe::{AnySensor, Observation, Observer, Offset, Quantity, by_sensor};
use crate::taylor::Real;

/// Step of the central difference by a clock's offset, s.
pub(super) const TIME_STEP: f64 = 0.05;
/// Step of the central difference by any other offset, in a priori sigmas.
const SIGMA_STEP: f64 = 1e-4;

/// The default name of an offset as an estimated parameter.
pub(crate) fn offset_name(sensor: &impl Observer, offset: Offset) -> String {
    let place =
        || sensor.station(Epoch::J2000).map(|at| format!("the sensor at {:.3}, {:.3}, {:.3}", at.x, at.y, at.z));
    let owner = Some(sensor.sensor_name()).filter(|name| !name.is_empty()).map(String::from).or_else(place);
    let what = match offset {
        Offset::Clock => "the clock".into(),
        Offset::Bias(quantity @ (Quantity::Other(_) | Quantity::OtherAngle(_))) => format!("{quantity:?}"),
        Offset::Bias(quantity) => format!("the {}", quantity.name()),
        Offset::Constant(k) => sensor.constants()[k].0.clone(),
    };
    format!("the offset in {what} of {}", owner.as_deref().unwrap_or("the sensor"))
}

/// A test of whether a sensor is this one.
pub(super) fn is_sensor<O: Observer>(sensor: &O) -> Arc<dyn Fn(&AnySensor) -> bool + Send + Sync> {
    let (title, place) = (sensor.sensor_name().to_owned(), sensor.station(Epoch::J2000));
    Arc::new(move |other| other.sensor_name() == title && (!title.is_empty() || other.station(Epoch::J2000) == place))
}

/// The offsets for which the observations' sensors state a sigma, each as an optional parameter.
pub(crate) fn stated<O: Observer>(observations: &[&Observation<O>]) -> Vec<(Unknown, SensorOffset<'static>)> {
    let is_stated = |seen: &&Observation<O>| seen.offsets().any(|offset| seen.observer.offset_sigma(offset).is_some());
    let observations: Vec<_> = observations.iter().copied().filter(is_stated).collect();
    let (mut stated, mut names) = (Vec::new(), BTreeSet::new());
    for own in by_sensor(&observations) {
        let sensor = &observations[own[0]].observer;
        for offset in own.iter().flat_map(|&k| observations[k].offsets()).collect::<BTreeSet<_>>() {
            let name = offset_name(sensor, offset);
            let sigma = sensor.offset_sigma(offset).filter(|&sigma| sigma != 0.0 && names.insert(name.clone()));
            let Some(sigma) = sigma else { continue };
            let unknown = Unknown::new(name, offset.nominal(sensor), sigma).optional();
            stated.push((unknown, SensorOffset { offset, is_in: is_sensor(sensor), is_stated: true, term: None }));
        }
    }
    stated
}

impl<'a> From<(Unknown, SensorOffset<'a>)> for ParameterBlock<'a> {
    fn from((unknown, offset): (Unknown, SensorOffset<'a>)) -> Self {
        Self { unknown, role: Role::Sensor(offset) }
    }
}

/// The change in each residual, in sigmas, for a change `±h` of an offset. `odd` is `(r(h) - r(-h)) / 2`, the linear
/// part; `even` is `(r(h) + r(-h)) / 2 - r(0)`, the curvature.
pub(crate) struct Effect {
    pub odd: DVector<f64>,
    pub even: DVector<f64>,
}

/// Selects the sensors that share an offset.
type IsIn<'a> = &'a dyn Fn(&AnySensor) -> bool;
/// An offset, the sensors that share it, and the term of a transmitter that it is, if any.
type Target<'a> = (Offset, IsIn<'a>, Option<&'a Term>);

impl SensorOffset<'_> {
    pub fn target(&self) -> Target<'_> {
        (self.offset, &*self.is_in, self.term.as_ref())
    }
}

impl<H: Real> Problem<'_, H> {
    /// The indices of the observations that an offset acts on, each with the multiple of it that applies.
    fn observations_of(&self, (_, is_in, term): Target) -> Vec<(usize, f64)> {
        let within = term.map(Term::span).map_or(0..self.epochs.len(), |[first, last]| {
            self.epochs.partition_point(|&own| own < first)..self.epochs.partition_point(|&own| own <= last)
        });
        let own = within.filter(|&k| is_in(&self.observations[k].observer.standard()));
        own.map(|k| (k, term.map_or(1.0, |term| term.factor(self.epochs[k])))).collect()
    }

    /// An observation's adjustment, with `change` added to one offset.
    fn changed(&self, observation: usize, offset: Offset, change: f64) -> Adjustment {
        let mut own = self.adjustments.get(observation).cloned().unwrap_or_default();
        match offset {
            Offset::Clock => own.lag += change,
            Offset::Bias(quantity) => own.shift(self.bias_slopes(observation, quantity).map(|slope| slope * change)),
            Offset::Constant(k) => {
                own.constants.resize(own.constants.len().max(k + 1), 0.0);
                own.constants[k] += change;
            }
        }
        own
    }

    /// Sets an offset to `value` in every observation of the sensors that share it.
    pub fn apply(&mut self, own: &SensorOffset, value: f64) {
        for (k, factor) in self.observations_of(own.target()) {
            let change = factor * (value - own.offset.nominal(&self.observations[k].observer));
            *self.adjustment_of(k) = self.changed(k, own.offset, change);
        }
    }

    /// The effect of changing an offset by `size`. `states` is the orbit at each block, and may be empty for a bias.
    pub(super) fn effect_along(&self, target @ (offset, ..): Target, states: &[State], size: f64) -> Effect {
        let [mut odd, mut even] = [(); 2].map(|()| DVector::zeros(self.rows()));
        for (k, factor) in self.observations_of(target) {
            if let Offset::Bias(quantity) = offset {
                self.rows_of(k)
                    .zip(self.bias_slopes(k, quantity))
                    .for_each(|(row, slope)| odd[row] = slope * factor * size);
                continue;
            }
            for (side, weight) in [(-1.0, 0.5), (0.0, -1.0), (1.0, 0.5)] {
                self.adjusted_residuals(
                    k,
                    Some(&self.changed(k, offset, side * size)),
                    &states[k],
                    &mut |row, value| {
                        (odd[row], even[row]) = (odd[row] + value * side / 2.0, even[row] + value * weight);
                    },
                );
            }
        }
        Effect { odd, even }
    }

    /// As [`effect_along`](Self::effect_along), for the orbit through `state`. Fails if the effect is not finite.
    pub fn effect(&self, target @ (offset, ..): Target, state: &State, size: f64) -> Result<Effect, DynamicsError> {
        let states = if let Offset::Bias(_) = offset { Vec::new() } else { self.states(state)? };
        let effect = Some(self.effect_along(target, &states, size)).filter(|own| own.odd.sum().is_finite());
        effect.ok_or(DynamicsError::Unsupported("the effect of a sensor's offset on its readings is not finite"))
    }

    /// What one sigma of an offset adds to each residual, to first order.
    pub fn slopes_along(&self, own: &SensorOffset, sigma: f64, states: &[State]) -> DVector<f64> {
        let step = if own.offset == Offset::Clock { TIME_STEP } else { SIGMA_STEP * sigma };
        self.effect_along(own.target(), states, step).odd * (sigma / step)
    }
}
