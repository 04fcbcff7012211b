//! Dynamics with their estimated force parameters, and the orbit's partials by those parameters.

use nalgebra::{DVector, Vector6};

use super::parameter::{Differencing, Unknown};
use super::parameters::Parameters;
use super::start::Start;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{AnyDynamics, Course, Dynamics, DynamicsError, Process, StandIn, course, lead};
use crate::taylor::{Real, Standard};

/// The degree of gravity under which the partials by the force parameters are found.
const COARSE_DEGREE: usize = 4;
/// Beyond this semi-major axis, km, the higher terms hardly shorten an integrator's steps.
const SMOOTH_RADIUS: f64 = 10_000.0;

pub(crate) struct Forces<'a, H: Real = Standard> {
    pub dynamics: AnyDynamics<'a, H>,
    pub parameters: &'a Parameters<'a, H>,
}

/// One orbit and its [partials](Forces::slopes) at all the epochs that several callers need.
pub(crate) struct Flown {
    /// Rising, or falling.
    epochs: Vec<Epoch>,
    course: Course,
    pub slopes: Vec<Course>,
}

impl Flown {
    fn place(&self, epoch: Epoch) -> Option<usize> {
        let is_rising = self.epochs.first() <= self.epochs.last();
        self.epochs.binary_search_by(|own| if is_rising { own.cmp(&epoch) } else { epoch.cmp(own) }).ok()
    }

    pub fn reaches(&self, epochs: &[Epoch]) -> bool {
        epochs.iter().all(|&epoch| self.place(epoch).is_some())
    }

    /// An epoch that it lacks gives NaN.
    fn pick(&self, all: &Course, epochs: &[Epoch]) -> Course {
        epochs.iter().map(|&epoch| self.place(epoch).map_or(Vector6::repeat(f64::NAN), |k| all[k])).collect()
    }

    pub fn course_at(&self, epochs: &[Epoch]) -> Course {
        self.pick(&self.course, epochs)
    }

    pub fn slopes_at(&self, epochs: &[Epoch]) -> Vec<Course> {
        self.slopes.iter().map(|own| self.pick(own, epochs)).collect()
    }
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

    /// The [`course`](Self::course) and the [`slopes`](Self::slopes) at `epochs`, which must rise or fall. Slopes that are
    /// `known` for that course are not integrated again.
    pub fn flown(
        &self,
        orbit: &Start,
        (epochs, coordinates): (Vec<Epoch>, Coordinates),
        known: impl FnOnce(&[Epoch], &Course) -> Option<Vec<Course>>,
    ) -> Result<Flown, DynamicsError> {
        let course = self.course(orbit, &epochs, coordinates)?;
        let slopes = known(&epochs, &course).map_or_else(|| self.slopes(orbit, (&epochs, coordinates), &course), Ok)?;
        Ok(Flown { epochs, course, slopes })
    }

    /// The same where the course serves only to place the slopes, so that coarse gravity will do for it too.
    pub fn sketched(&self, orbit: &Start, epochs: &[Epoch], coordinates: Coordinates) -> Result<Flown, DynamicsError> {
        self.coarsely(orbit, epochs, coordinates).map_or_else(|| self.with_differences(orbit, epochs, coordinates), Ok)
    }

    /// Under gravity of [`COARSE_DEGREE`]; `None` if that cannot be set, or fails.
    fn coarsely(&self, orbit: &Start, epochs: &[Epoch], coordinates: Coordinates) -> Option<Flown> {
        let parameters = &self.parameters.at_degree(COARSE_DEGREE)?;
        Forces { parameters, ..*self }.with_differences(orbit, epochs, coordinates).ok()
    }

    /// The course and the slopes, both under the full gravity.
    pub fn with_differences(
        &self,
        orbit: &Start,
        epochs: &[Epoch],
        coordinates: Coordinates,
    ) -> Result<Flown, DynamicsError> {
        let course = self.course(orbit, epochs, coordinates)?;
        Ok(Flown { slopes: self.differences(orbit, (epochs, coordinates), &course)?, epochs: epochs.into(), course })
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
        // They hardly depend on the higher terms of gravity, which cost most of an integration. Leaving those out costs
        // one more integration, which a short arc or a high orbit does not repay.
        let period =
            orbit.state.period().filter(|_| orbit.state.inverse_axis() * SMOOTH_RADIUS > 1.0).unwrap_or(f64::INFINITY);
        let is_long = self.parameters.is_regraded() || epochs.iter().any(|&at| (at - orbit.epoch).abs() > period);
        let is_repaid = is_long && self.parameters.forces().next().is_some();
        let cheap = is_repaid.then(|| self.coarsely(orbit, epochs, coordinates)).flatten();
        cheap.map_or_else(|| self.differences(orbit, (epochs, coordinates), own), |own| Ok(own.slopes))
    }

    /// How many of the first `epochs` a surrogate reaches before any burn of two orbits, if the parameter `k` is of a burn.
    fn untouched(&self, k: usize, orbits: [&Start; 2], epochs: &[Epoch]) -> usize {
        if self.parameters.surrogate.is_none_or(|own| k < own.slopes.len()) {
            return 0;
        }
        let first_burn =
            |orbit: &Start| self.with(&orbit.extras, |own| own.burns().iter().map(|burn| burn.epoch).min());
        let first = orbits.into_iter().filter_map(first_burn).min().filter(|&first| first > orbits[0].epoch);
        first.map_or(0, |first| epochs.iter().take_while(|&&epoch| epoch < first).count())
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
                (None, _) => {
                    let first = self.untouched(k, [orbit, &nudged], epochs);
                    let rest = lead(coordinates, &self.course(&nudged, &epochs[first..], coordinates)?, &own[first..]);
                    [vec![Vector6::zeros(); first], rest].concat()
                }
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
        let is_above = |radius: f64| {
            orbit.state.perigee_radius() > radius
                && own.iter().all(|&at| coordinates.state(&at.into()).perigee_radius() > radius)
        };
        let slope = |(k, (unknown, own)): (usize, (&Unknown, &Differencing))| {
            if own.ceiling.is_some_and(is_above) {
                return Ok(vec![Vector6::zeros(); epochs.len()]);
            }
            let surrogate = self.parameters.surrogate.filter(|own| own.coordinates == coordinates);
            if let Some(known) = surrogate.and_then(|own| own.slopes_at(k, epochs)) {
                return Ok(known);
            }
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
