//! Propagates the patches of a set to another time, in alternate equinoctial elements where those follow the orbit.

use super::forces::{Pull, Tuning};
use super::measure::inherit;
use super::route::Route;
use super::scaled::Scaled;
use super::settings::{AnyPredictor, Prediction, Predictor};
use super::sweep::Sweep;
use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::Dynamics;
use crate::estimate::{IodError, Parameter, Parameters};
use crate::set::OrbitSet;
use crate::split::{Expansion, Gauge, Limits, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

/// Half-width of a patch in true anomaly, rad, beyond which the Taylor series of J2's short-period terms errs by more
/// than those terms, some 10 km in a low orbit. An inaccurate patch that is wider is left in mean elements.
const FOLLOWED_SWEEP: f64 = 1.0;

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// The set at another time, split further where it has grown nonlinear and merged where it no longer is. Parts that
    /// decay or escape are left out, with a warning. If the nominal orbit is among them, one from the middle of the
    /// rest takes its place, except as below.
    ///
    /// An [admissible region](crate::iod::Iod::admissible_region) stays Cartesian and loses no part,
    /// and the limits on splitting count only what is added to it. See [`Warning::Dispersed`].
    ///
    /// # Errors
    /// [`IodError::Dynamics`] if the dynamics cannot carry the set to `to`, as when all of it has decayed. With [exact
    /// derivatives](Dynamics::has_exact_derivatives), or with no [tolerance](Self::model_tolerance), the loss of the
    /// nominal orbit is enough. [`IodError::Undetermined`] if the process noise has no finite covariance.
    pub fn propagate<const O: usize>(&self, set: &OrbitSet<O>, to: Epoch) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        self.propagate_with(set, to, &[])
    }

    /// As [`propagate`](Self::propagate), for a fit's set. Those of `parameters` that the fit estimated, matched by
    /// name, take their estimates, and their uncertainty widens the set. An estimated force that is not among them
    /// gives a warning.
    ///
    /// # Errors
    /// As [`propagate`](Self::propagate).
    pub fn propagate_with<const O: usize>(
        &self,
        set: &OrbitSet<O>,
        to: Epoch,
        parameters: &[Parameter<D>],
    ) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        self.propagate_in((set, &Sweep::default()), to, &Parameters::new(&self.dynamics, parameters))
    }

    /// The same as part of a sweep, which must serve only this set, this predictor and these parameters.
    pub(crate) fn propagate_in<const O: usize>(
        &self,
        set: (&OrbitSet<O>, &Sweep),
        to: Epoch,
        parameters: &Parameters<Taylor<O, 6>>,
    ) -> Result<Prediction<O>, IodError>
    where
        Shape<O, 6>: Supported,
    {
        self.erased().carry(set, to, parameters)
    }
}

impl<const O: usize> AnyPredictor<'_, O>
where
    Shape<O, 6>: Supported,
{
    #[inline(never)]
    fn carry(
        &self,
        (set, sweep): (&OrbitSet<O>, &Sweep),
        to: Epoch,
        parameters: &Parameters<Taylor<O, 6>>,
    ) -> Result<Prediction<O>, IodError> {
        if set.is_region() {
            return self.carry_region(set, to);
        }
        let tuning = Tuning::new(self.dynamics, parameters, set);
        let tolerance =
            self.allowed_error().filter(|_| self.dynamics.orbits_earth() && !self.dynamics.has_exact_derivatives());
        tuning.with_dynamics(|dynamics| self.carry_by(Route::new(dynamics, (set, sweep), to, tolerance)?, &tuning))
    }

    /// Propagates the patches along a route, measures their error, and adds it and the process noise to the set.
    fn carry_by(&self, route: Route<O>, tuning: &Tuning<O>) -> Result<Prediction<O>, IodError> {
        let Route { set, to, nominal, coordinates, .. } = route;
        let pull = tuning.pull(&route, self.jitter)?;
        let (mut manifold, lost) = self.patches(&route, &pull)?;
        let error = route.correction.as_ref().and_then(|own| own.excess(|point| pull.taken_from(&manifold, point)));
        if let Some(correction) = &route.correction {
            manifold.patches_mut().iter_mut().for_each(|patch| patch.add_misses(&correction.misses));
        }
        if self.is_measured {
            inherit(&mut manifold, set, |state| Some(coordinates.of(&route.flow(state)?)));
        }
        let noise = pull.noise(&route, self.noise_density)?;
        let root = error.as_ref().map_or(Ok(noise.root), |error| error.added_to(noise.root).map(Some))?;
        let mut carried = OrbitSet::from_parts(to, nominal, coordinates, manifold).under(&self.dynamics);
        (carried.turn, carried.likelihood, carried.noise_root) = (set.turn, set.likelihood.clone(), root);
        (carried.stretch, carried.valley) = (set.stretch, set.valley.clone());
        carried.likelihood.iter_mut().for_each(|likelihood| likelihood.unsplit = None);
        if let Some((likelihood, with_noise)) = carried.likelihood.as_mut().zip(noise.with_parameters) {
            for (k, (own, column)) in likelihood.parameters.iter_mut().zip(with_noise.column_iter()).enumerate() {
                own.with_noise.copy_from_slice(column.as_slice());
                own.covariance[k] += pull.walked[k];
            }
            likelihood.forget(&tuning.unused);
        }
        let lost = lost.into_iter().chain(route.decayed_share()).reduce(|a, b| (a + b).min(1.0));
        let warnings =
            [carried.warning(), error.map(|error| error.warning()), lost.map(Warning::PartLost), set.doubt_at(to)];
        Ok(Prediction {
            set: carried,
            warnings: warnings.into_iter().flatten().chain(tuning.warnings.clone()).collect(),
        })
    }

    /// The patches at the end of a route, and the fraction of the set in patches that could not be propagated, if any.
    fn patches(&self, route: &Route<O>, pull: &Pull) -> Result<(Manifold<O, 6, 6>, Option<f64>), IodError> {
        let (set, sources) = (route.set, route.set.manifold());
        let carry =
            |patch: &Patch<O, 6, 6>, widest| route.image(patch, widest).map(|image| pull.on(image.map, &patch.domain));
        let (mut starts, mut lost, mut error) = (Vec::new(), Vec::new(), IodError::NoOrbit);
        for patch in sources.patches().iter().filter(|patch| !route.loses(patch)) {
            match carry(patch, f64::INFINITY) {
                Ok(map) => starts.push(Patch::new(patch.domain.clone(), map, patch.quality)),
                Err(cause) => {
                    lost.push(&patch.domain);
                    error = cause.into();
                }
            }
        }
        let splitter = Scaled::to_lengths(route.coordinates, &route.nominal, &self.splitter);
        let miss = |patch: &Patch<O, 6, 6>, point: &[f64; 6]| {
            route.miss(&patch.domain, point, |at| pull.taken_out(map::evaluate(&patch.map, at), &patch.domain, at))
        };
        let probes = if self.is_measured { route.probes() } else { 0 };
        let judge = |map: &[Taylor<O, 6>; 6]| splitter.judge(map);
        let gauge = Gauge::new(&judge, &miss, probes).correcting_slopes(route.borrows_slopes());
        let limits = Limits::new(self.limits.depth, self.limits.domains.max(starts.len()));
        let mut manifold =
            Manifold::refine_by(&mut starts.into_iter(), &|patch| gauge.verdict(patch), limits, &mut |part| {
                let source = sources.restricted_to(&part.domain);
                if !set.reaches(&part.domain) || source.as_ref().is_some_and(|source| route.loses(source)) {
                    return Expansion::Pruned;
                }
                source.and_then(|source| carry(&source, f64::INFINITY).ok()).ok_or(()).into()
            });
        if manifold.patches().is_empty() {
            return Err(error);
        }
        for patch in manifold.patches_mut() {
            let is_wild = route.correction.is_some() && patch.quality != Quality::Accurate;
            let source = is_wild.then(|| sources.restricted_to(&patch.domain)).flatten();
            if let Some(map) =
                source.and_then(|source| carry(&source, FOLLOWED_SWEEP).ok()).filter(|map| *map != patch.map)
            {
                *patch = Patch::new(patch.domain.clone(), map, patch.quality);
            }
        }
        gauge.measure_inaccurate(manifold.patches_mut());
        // A set may be a string of ellipsoids along a valley of the cost, and merging could join two of them.
        let is_string = set.likelihood.as_ref().is_some_and(|likelihood| likelihood.weights.len() > 1);
        let manifold =
            if is_string { manifold } else { manifold.merge_by(&|parent, _| gauge.verdict(parent).is_none()) };
        Ok((manifold, (!lost.is_empty()).then(|| set.share_in(&lost))))
    }
}
