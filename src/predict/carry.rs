//! The patches of a set at another time.

use super::forces::Tuning;
use super::noise;
use super::scaled::Scaled;
use super::settings::{Prediction, Predictor};
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::estimate::{IodError, Parameter};
use crate::set::OrbitSet;
use crate::split::{Expansion, Limits, Manifold, Patch, Splitter};
use crate::taylor::{Shape, Supported, Taylor};

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// The set at another time, split further where it has grown nonlinear and merged where it no
    /// longer is. Parts that decay or escape are left out, with a warning.
    ///
    /// An [admissible region](crate::iod::Iod::admissible_region) stays Cartesian and loses no part,
    /// and the limits on splitting count only what is added to it. See [`Warning::Dispersed`].
    pub fn propagate<const O: usize>(&self, set: &OrbitSet<O>, to: Epoch) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        self.propagate_with(set, to, &[])
    }

    /// The same for a fit's set. Those of `parameters` that it estimated, by name, take their
    /// estimates, and their uncertainty widens the set. One that is not among them gives a warning.
    pub fn propagate_with<const O: usize>(
        &self,
        set: &OrbitSet<O>,
        to: Epoch,
        parameters: &[Parameter<D>],
    ) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        if set.is_region() {
            return self.carry_region(set, to);
        }
        let tuning = Tuning::new(&self.dynamics, parameters, set);
        let dynamics = tuning.dynamics();
        let nominal = dynamics.propagate(set.nominal(), set.epoch(), to)?;
        let coordinates = self.coordinates(&nominal);
        let pull = tuning.pull(set, to, coordinates)?;
        let carry = |patch: &Patch<O, 6, 6>| {
            image(dynamics, set, patch, to, coordinates, &nominal).map(|map| pull.on(map, &patch.domain))
        };
        let (mut starts, mut lost, mut error) = (Vec::new(), Vec::new(), IodError::NoOrbit);
        for patch in set.manifold().patches() {
            match carry(patch) {
                Ok(map) => starts.push(Patch::new(patch.domain.clone(), map, patch.quality)),
                Err(cause) => {
                    lost.push(&patch.domain);
                    error = cause.into();
                }
            }
        }
        if starts.is_empty() {
            return Err(error);
        }
        let splitter = Scaled::to_lengths(coordinates, &nominal, &self.splitter);
        let limits = Limits::new(self.limits.depth, self.limits.domains.max(starts.len()));
        let manifold = Manifold::refine(starts, &splitter, limits, |part| {
            if !set.reaches(&part.domain) {
                return Expansion::Pruned;
            }
            set.manifold().restricted_to(&part.domain).and_then(|source| carry(&source).ok()).ok_or(()).into()
        });
        // Merging could join two balls of a string.
        let is_string = set.likelihood.as_ref().is_some_and(|likelihood| likelihood.weights.len() > 1);
        let manifold = if is_string { manifold } else { manifold.merge(&splitter) };
        let noise = noise::carried(dynamics, set, (to, coordinates), self.noise_density, Some(&pull))?;
        let mut carried = OrbitSet::from_parts(to, nominal, coordinates, manifold);
        (carried.turn, carried.likelihood, carried.noise_root) = (set.turn, set.likelihood.clone(), noise.root);
        carried.likelihood.iter_mut().for_each(|likelihood| likelihood.unsplit = None);
        if let Some((likelihood, with_noise)) = carried.likelihood.as_mut().zip(noise.with_parameters) {
            for (own, column) in likelihood.parameters.iter_mut().zip(with_noise.column_iter()) {
                own.with_noise.copy_from_slice(column.as_slice());
            }
            likelihood.forget(&tuning.unused);
        }
        let warnings = [carried.warning(), (!lost.is_empty()).then(|| Warning::PartLost(set.share_in(&lost)))];
        Ok(Prediction { set: carried, warnings: warnings.into_iter().flatten().chain(tuning.warnings).collect() })
    }
}

/// One patch at another time, in `coordinates`, with its longitude on the turn that the nominal
/// orbit's and its own mean motion lead to.
pub(super) fn image<const O: usize>(
    dynamics: &impl Dynamics,
    set: &OrbitSet<O>,
    patch: &Patch<O, 6, 6>,
    to: Epoch,
    coordinates: Coordinates,
    nominal: &State,
) -> Result<[Taylor<O, 6>; 6], DynamicsError>
where
    Shape<O, 6>: Supported,
{
    let map = coordinates.of(&dynamics.propagate(&set.coordinates().state(&patch.map), set.epoch(), to)?);
    if !map.iter().all(Taylor::is_finite) {
        return Err(DynamicsError::Unsupported("the orbit is unbound"));
    }
    let mut reference = coordinates.of(nominal);
    let (start, nominal_start) = (
        coordinates.of(&set.coordinates().state(&patch.map.each_ref().map(Taylor::value))),
        coordinates.of(set.nominal()),
    );
    let lead = if set.coordinates() == coordinates { patch.map[5].value() - nominal_start[5] } else { 0.0 };
    reference[5] += lead + (start[0] - nominal_start[0]) * (to - set.epoch());
    Ok(coordinates.near(map, &reference))
}
