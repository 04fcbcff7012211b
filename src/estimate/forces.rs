//! Dynamics with their estimated force parameters, and the orbit's partials by those parameters.

use nalgebra::{DVector, Vector6};

use super::parameter::{Differencing, Unknown};
use super::parameters::Parameters;
use super::start::Start;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{AnyDynamics, Course, Dynamics, DynamicsError, Process, StandIn, course, lead};
use crate::taylor::{Real, Standard};

pub(crate) struct Forces<'a, H: Real = Standard> {
    pub dynamics: AnyDynamics<'a, H>,
    pub parameters: &'a Parameters<'a, H>,
}

/// Whether propagation from `from` to `epoch` starts at `entry` or passes through it.
fn is_past(from: Epoch, entry: Epoch, epoch: Epoch) -> bool {
    entry == from || (epoch - entry) * (entry - from) > 0.0
}

impl<H: Real> Forces<'_, H> {
    /// Calls `work` with the dynamics, their parameters set to `extras`.
    pub fn with<R>(&self, extras: &DVector<f64>, work: impl FnOnce(AnyDynamics<H>) -> R) -> R {
        work(self.parameters.adjusted(extras).as_deref().map_or(self.dynamics, AnyDynamics))
    }

    /// The coordinates of `orbit` at each epoch, with its parameter values applied.
    pub fn course(&self, orbit: &Start, epochs: &[Epoch], coordinates: Coordinates) -> Result<Course, DynamicsError> {
        self.with(&orbit.extras, |own| course(&own.standard(), (&orbit.state, orbit.epoch), epochs, coordinates))
    }

    /// For each parameter that acts over a time span, the state and epoch at which the orbit enters it. `None` if no
    /// propagation to `epochs` reaches the span.
    fn entries(&self, orbit: &Start, epochs: &[Epoch]) -> Result<Vec<Option<(State, Epoch)>>, DynamicsError> {
        let entry = |(k, (_, own)): (usize, (_, &Differencing))| {
            let entry = own.span.map(|[first, last]| orbit.epoch.clamp(first, last))?;
            epochs.iter().any(|&epoch| is_past(orbit.epoch, entry, epoch)).then_some((entry, k))
        };
        let mut wanted: Vec<_> = self.parameters.forces().enumerate().filter_map(entry).collect();
        wanted.sort_unstable();
        let mut entries = vec![None; self.parameters.blocks.len()];
        if !wanted.is_empty() {
            let at: Vec<_> = wanted.iter().map(|&(entry, _)| entry).collect();
            let mut keep = |j: usize, state: &State| entries[wanted[j].1] = Some((*state, at[j]));
            self.with(&orbit.extras, |own| own.trajectory(&orbit.state, orbit.epoch, &at, &mut keep))?;
        }
        Ok(entries)
    }

    /// A cheap trajectory for finite differences only: integrated across a parameter's span from the entry state, then
    /// continued by the stand-in. A month of daily parameters then costs five integrations instead of thirty.
    fn through(
        &self,
        orbit: &Start,
        ([first, last], (state, entry)): ([Epoch; 2], (State, Epoch)),
        (stand_in, epochs, coordinates): (StandIn, &[Epoch], Coordinates),
    ) -> Result<Course, DynamicsError> {
        let touched: Vec<_> = (0..epochs.len()).filter(|&k| is_past(orbit.epoch, entry, epochs[k])).collect();
        let exits: Vec<_> = touched.iter().map(|&k| epochs[k].clamp(first, last)).collect();
        let (mut states, mut course) = (vec![state; exits.len()], vec![Vector6::zeros(); epochs.len()]);
        self.with(&orbit.extras, |own| own.trajectory(&state, entry, &exits, &mut |j, state| states[j] = *state))?;
        for ((k, exit), state) in touched.into_iter().zip(exits).zip(states) {
            course[k] = coordinates.of(&stand_in.propagate(&state, exit, epochs[k])?).into();
        }
        Ok(course)
    }

    /// The change of the trajectory `own` per a priori sigma of each force parameter, by finite differences. Fails if a
    /// parameter can be stepped in neither direction, since a zero partial would wrongly make it unobservable.
    pub fn slopes(
        &self,
        orbit: &Start,
        (epochs, coordinates): (&[Epoch], Coordinates),
        own: &Course,
    ) -> Result<Vec<Course>, DynamicsError> {
        // They hardly depend on the higher terms of gravity, which cost most of an integration.
        let coarse = self.parameters.before_regrading().filter(|own| own.forces().next().is_some());
        let cheap =
            coarse.and_then(|own| Forces { parameters: &own, ..*self }.own_slopes(orbit, epochs, coordinates).ok());
        cheap.map_or_else(|| self.differences(orbit, (epochs, coordinates), own), Ok)
    }

    /// The same where the orbit's own trajectory is not known yet.
    pub fn own_slopes(
        &self,
        orbit: &Start,
        epochs: &[Epoch],
        coordinates: Coordinates,
    ) -> Result<Vec<Course>, DynamicsError> {
        self.differences(orbit, (epochs, coordinates), &self.course(orbit, epochs, coordinates)?)
    }

    fn differences(
        &self,
        orbit: &Start,
        (epochs, coordinates): (&[Epoch], Coordinates),
        own: &Course,
    ) -> Result<Vec<Course>, DynamicsError> {
        let entries = self.entries(orbit, epochs)?;
        let stand_in = entries.iter().any(Option::is_some).then(|| StandIn::of(&self.dynamics, orbit.epoch));
        let one_sided = |k: usize, span: Option<[Epoch; 2]>, step: f64| {
            let mut nudged = orbit.clone();
            nudged.extras[k] += step;
            let change = match (span, entries[k].zip(stand_in)) {
                (None, _) => lead(coordinates, &self.course(&nudged, epochs, coordinates)?, own),
                (Some(span), Some((entry, stand_in))) => {
                    let through = |orbit| self.through(orbit, (span, entry), (stand_in, epochs, coordinates));
                    lead(coordinates, &through(&nudged)?, &through(orbit)?)
                }
                // No propagation reaches the parameter's span.
                (Some(_), None) => vec![Vector6::zeros(); epochs.len()],
            };
            let slopes = change.iter().map(|change| change.sum().is_finite().then_some(change / step));
            slopes.collect::<Option<Course>>().ok_or(DynamicsError::Unsupported("a parameter's effect is not finite"))
        };
        let slope = |(k, (unknown, own)): (usize, (&Unknown, &Differencing))| {
            let side = |sign: f64| one_sided(k, own.span, sign * own.step / unknown.sigma);
            // A step towards more drag may make the orbit decay; then step the other way.
            let Ok(forward) = side(1.0) else { return side(-1.0) };
            let backward = own.is_central.then(|| side(-1.0).ok()).flatten();
            Ok(backward.map(|back| forward.iter().zip(back).map(|(a, b)| (a + b) / 2.0).collect()).unwrap_or(forward))
        };
        self.parameters.forces().enumerate().map(slope).collect()
    }

    /// The forces that vary, from the [`slopes`](Self::slopes) and the root mean square value of each parameter.
    pub fn processes(&self, slopes: &[Course], strengths: &[f64]) -> Vec<Process> {
        let process = |((unknown, own), (slopes, strength)): ((&Unknown, &Differencing), (&Course, &f64))| {
            let changes = slopes.iter().map(|slope| slope * (own.step / unknown.sigma)).collect();
            Some(Process { variation: unknown.variation?, changes, strength: strength / own.step })
        };
        self.parameters.forces().zip(slopes.iter().zip(strengths)).filter_map(process).collect()
    }
}
