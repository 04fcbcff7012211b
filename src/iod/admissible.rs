//! Orbit sets from arcs that do not fix an orbit.

use super::solver::Solver;
use super::{Admissible, Iod, Smoothing, Solution};
use crate::Warning;
use crate::astro::State;
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{ALLOWED, IodError, Problem, residual_warning, unallowed, warning_about};
use crate::observe::{AnyTrack, Observer, Track};
use crate::search::Whole;
use crate::set::{Region, fold};
use crate::split::{Quality, Splitter};
use crate::taylor::{Shape, Supported, Taylor};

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
    ///
    /// ```
    /// use orbitset::Warning;
    /// use orbitset::iod::Admissible;
    /// use orbitset::prelude::*;
    ///
    /// // Two directions, two minutes apart.
    /// let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
    /// let truth = State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.0]);
    /// let telescope = GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0));
    /// let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, ARCSEC));
    /// let track = Track::simulate(&Kepler, &truth, start, &telescope, &[start, start + 120.0], &sigmas)?;
    ///
    /// let near_geo = Admissible::default().semi_major_axis(41_000.0..=43_000.0).eccentricity(0.0..=0.05);
    /// let solution = Iod::new(Kepler).admissible(near_geo).admissible_region(&track)?;
    /// assert!(solution.warnings.contains(&Warning::AdmissibleRegion));
    /// assert!(solution.set.bounds().iter().zip(truth.to_array()).all(|(bounds, x)| bounds.contains(x)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`IodError::TooFewData`] if the track is no such arc, or the dynamics are not of an Earth orbit.
    /// [`IodError::NoAdmissibleOrbit`] if no orbit within the limits agrees with it. Unusable measurements and dynamics
    /// fail as in [`solve`](Self::solve).
    pub fn admissible_region<O: Observer + Clone>(&self, track: &Track<O>) -> Result<Solution<ORDER>, IodError> {
        self.admissible_region_about(track, None)
    }

    /// The same, whose nominal orbit is the `best` fit if that is admissible.
    pub(crate) fn admissible_region_about<O: Observer + Clone>(
        &self,
        track: &Track<O>,
        best: Option<&State>,
    ) -> Result<Solution<ORDER>, IodError> {
        let solver = self.solver();
        solver.region(&solver.weigher().widened(&track.erased())?.0, best)
    }
}

impl<const ORDER: usize> Solver<'_, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// The admissible region of a track that has all its sigmas. `best`, if it is admissible, is the nominal orbit.
    #[inline(never)]
    pub(super) fn region(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        best: Option<&State>,
    ) -> Result<Solution<ORDER>, IodError> {
        let epoch = track.start().ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        let problem = Problem::new(self.dynamics, epoch, track.observations());
        problem.validate()?;
        let Region { set, covariance, rms } =
            self.options.admissible.set(&problem, &self.splitter, self.options.limits, best)?;
        let mut warnings = track.doubts();
        warnings.push(Warning::AdmissibleRegion);
        warnings.extend(unallowed(&problem.observations));
        // Weight angles on the sky: near the zenith the region is wider in azimuth than the stated sigma.
        let problem = problem.on_sky();
        warnings.extend(problem.linearise_at(set.nominal()).ok().and_then(|fit| residual_warning(&problem, &fit)));
        warnings.extend(set.warning());
        Ok(Solution { set, covariance, rms, rivals: Vec::new(), warnings })
    }

    /// Returns `outcome`, unless its expansion broke down. The fallbacks are then the admissible region, for a track of
    /// angles only, and the set along the line of variations.
    pub(super) fn mended(
        &self,
        outcome: Result<Solution<ORDER>, IodError>,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        problem: &Problem<Taylor<ORDER, 6>>,
        found: Option<&Whole>,
    ) -> Result<Solution<ORDER>, IodError> {
        let has_failed = |solution: &Solution<ORDER>| solution.set.manifold().quality() == Quality::Failed;
        let broke_down = outcome.as_ref().map_or_else(
            |cause| matches!(cause, IodError::NoExactOrbit | IodError::Undetermined | IodError::NoOrbit),
            has_failed,
        );
        // Both fallbacks use every measurement, whereas the other kinds of smoothing must use only six.
        if !broke_down || (self.options.smoothing != Smoothing::Orbit && problem.rows() > 6) {
            return outcome;
        }
        let is_optical = problem.measurements().all(|(_, measurement)| measurement.quantity.is_angle());
        let region = is_optical.then(|| self.region(track, found.map(|found| &found.best.state)).ok()).flatten();
        let along = || {
            let solution = self.along_valley(track, &found?.as_fitted(problem), found?);
            solution.ok().filter(|solution| outcome.is_err() || (problem.rows() == 6 && !has_failed(solution)))
        };
        region.or_else(along).map_or(outcome, Ok)
    }

    /// The set along the line of variations, for when a fold breaks the expansion in the measurements.
    fn along_valley(
        &self,
        track: &AnyTrack<Taylor<ORDER, 6>>,
        problem: &Problem<Taylor<ORDER, 6>>,
        found: &Whole,
    ) -> Result<Solution<ORDER>, IodError> {
        let (driver, valley) = fold::driver(problem, &found.best, ALLOWED.sqrt() * found.best.rms().max(1.0))?;
        let mut solution = self.solution(track, &driver, found, false)?;
        // The set's centre is the middle of the valley, not the best-fitting orbit.
        solution.set.nominal = found.best.state;
        solution.set.valley = valley.map(Box::new);
        solution.warnings.retain(|warning| {
            !matches!(warning, Warning::Unbound | Warning::ThroughEarth(_) | Warning::ThroughBody(_))
        });
        solution.warnings.extend(warning_about(body_of(&self.dynamics), &found.best.state));
        solution.warnings.push(Warning::OpenRegion);
        Ok(solution)
    }
}
