//! Orbit sets from arcs that do not fix an orbit.

use super::{Admissible, Iod, Smoothing, Solution};
use crate::Warning;
use crate::astro::State;
use crate::dynamics::Dynamics;
use crate::estimate::{IodError, Problem, residual_warning, with_sigmas};
use crate::observe::{Observer, Track};
use crate::set::Region;
use crate::split::{Quality, Splitter};
use crate::taylor::{Shape, Supported};

impl<D: Dynamics, S: Splitter, const ORDER: usize> Iod<D, S, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// With narrower limits on an [admissible region](Self::admissible_region). They do not touch
    /// an orbit that the measurements fix.
    #[must_use]
    pub fn admissible(mut self, limits: Admissible) -> Self {
        self.options.admissible = limits;
        self
    }

    /// The set of all [`Admissible`] orbits that a short arc allows. [`solve`](Self::solve) falls
    /// back on it where the measurements do not fix an orbit.
    ///
    /// The track needs directions at two instants, too near in time for an admissible orbit to go
    /// the long way round: by default, up to 44 to 87 minutes, as the geometry has it. Further
    /// measurements prune the set to the orbits within 20 of the least chi-squared.
    ///
    /// The variables are the first and last directions, the distance along the first, and its
    /// growth. Patches on the rim also hold some orbits just past the limits, which
    /// [`Admissible::admits`] tells apart. The nominal orbit is the roundest that fits, and the
    /// covariance is that of orbits drawn evenly from the set.
    pub fn admissible_region<O: Observer + Clone>(&self, track: &Track<O>) -> Result<Solution<ORDER>, IodError> {
        self.valley(&*with_sigmas(track)?, None)
    }

    /// For a track with sigmas. `best`, if it is admissible, is the nominal orbit.
    pub(super) fn valley<O: Observer>(
        &self,
        track: &Track<O>,
        best: Option<&State>,
    ) -> Result<Solution<ORDER>, IodError> {
        let epoch = track.start().ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        let problem = Problem::new(&self.dynamics, epoch, track.observations());
        problem.validate()?;
        let Region { set, covariance, rms } =
            self.options.admissible.set(&problem, &self.splitter, self.options.limits, best)?;
        let mut warnings = track.doubts();
        warnings.push(Warning::AdmissibleRegion);
        // Near the zenith the region is wider in azimuth than the sigma as written.
        let problem = problem.on_sky();
        warnings.extend(problem.linearise_at(set.nominal()).ok().and_then(|fit| residual_warning(&problem, &fit)));
        warnings.extend(set.warning());
        Ok(Solution { set, covariance, rms, rivals: Vec::new(), warnings })
    }

    /// The outcome of an expansion about `best`; or where that broke down on an arc of directions
    /// alone, the admissible orbits that fit, if there are any.
    pub(super) fn or_valley<O: Observer>(
        &self,
        outcome: Result<Solution<ORDER>, IodError>,
        track: &Track<O>,
        best: Option<&State>,
    ) -> Result<Solution<ORDER>, IodError> {
        let broke_down = match &outcome {
            Ok(solution) => solution.set.manifold().quality() == Quality::Failed,
            Err(cause) => matches!(cause, IodError::NoExactOrbit | IodError::Undetermined | IodError::NoOrbit),
        };
        let measurements = || track.observations().iter().flat_map(|observation| observation.measurements());
        let is_wanted = broke_down
            && measurements().all(|measurement| measurement.quantity.is_angle())
            && (self.options.smoothing == Smoothing::Orbit || measurements().count() == 6);
        if is_wanted { self.valley(track, best).or(outcome) } else { outcome }
    }
}
