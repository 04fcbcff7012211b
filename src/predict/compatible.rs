//! Whether one orbit of a set explains all of a later track.

use nalgebra::{DVector, Matrix6, Vector6};

use super::biases::{BiasName, Biases};
use super::correction::Correction;
use super::forces::{Pull, Tuning};
use super::patch_model::{Hold, PatchModel, in_patch};
use super::route::{Image, Route};
use super::scaled::Scaled;
use super::secant::Secant;
use super::settings::{AnyPredictor, Predictor};
use super::sweep::Sweep;
use super::verdict::{
    Compatibility, FINE_STARTS, FIRST_STEPS, MAX_ROUNDS, ROUGH_STARTS, SEARCH_INSTANTS, beyond_faces,
};
use crate::Warning;
use crate::astro::State;
use crate::dynamics::{AnyDynamics, Dynamics, Kepler, StandIn};
use crate::estimate::{
    FALSE_REFUSAL, IodError, Parameter, Parameters, Problem, Settings, has_gained, offset_name, unallowed,
};
use crate::observe::{AnyTrack, Observer, Track, chi_squared_quantile};
use crate::search::Weigher;
use crate::set::OrbitSet;
use crate::sorting::Sorting;
use crate::split::{Ads, Expansion, FEW_PROBES, Gauge, Limits, Manifold, Patch, Quality, Split, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

/// Starts that are refined when the correction missed its tolerance. The set then spans many revolutions, and each
/// needs starts.
const DOUBTFUL_STARTS: usize = 256;
/// A start is given up after this many corrections that brought no gain.
const SETBACKS: usize = 2;
/// Half-width of a patch in true anomaly, rad, beyond which J2's short-period terms are added to each orbit, since in
/// the polynomials they would err by over a metre.
const WIDEST: f64 = 0.1;
/// Most patches that are propagated by the true dynamics. More would cost far more than the search itself.
const PRECISE_PATCHES: usize = 8;
/// Tolerance of the polynomials, as a fraction of the orbit's radius. A larger error can hide the orbit that fits.
const SHARP: f64 = 1e-3;
/// Most patches that are added, by splitting to that tolerance, before a track is refused.
const FINER_PATCHES: usize = 512;

/// A trial orbit. `point` has the six variables of a patch, then six unit Gaussians of process noise.
struct Trial {
    patch: usize,
    point: DVector<f64>,
    cost: f64,
}

fn keep_best(trials: &mut Vec<Trial>, count: usize) {
    trials.order_by_number(|own| own.cost);
    trials.truncate(count);
}

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// Tests whether some one orbit of the set explains every measurement of the track.
    ///
    /// The search runs on polynomials, from starts all along the orbit. The verdict rests on
    /// single orbits carried by the true dynamics, so truncation cannot make a track compatible.
    ///
    /// ```
    /// use orbitset::prelude::*;
    ///
    /// # let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
    /// # let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
    /// # let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
    /// # let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
    /// # let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
    /// # let track = Track::simulate(&Kepler, &truth, start, &radar, &instants, &sigmas)?;
    /// # let track = track.with_noise(1.0, &mut Noise::seeded(1));
    /// // `track` is a radar's pass of `truth`, as in the example of `Iod`.
    /// let set = Iod::new(Kepler).solve(&track)?.set;
    /// let next: Vec<_> = (0..5).map(|k| start + 240.0 + 5.0 * f64::from(k)).collect();
    /// let pass_of = |state| Track::simulate(&Kepler, state, start, &radar, &next, &sigmas);
    /// let other = State { velocity: truth.velocity * 1.05, ..truth };
    ///
    /// let predictor = Predictor::new(Kepler);
    /// assert!(predictor.compatibility(&set, &pass_of(&truth)?)?.compatible);
    /// assert!(!predictor.compatibility(&set, &pass_of(&other)?)?.compatible);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the track is empty, has an unusable value or sigma, or is too short for its missing sigmas to be estimated;
    /// if the set cannot be [carried](Self::propagate) to it; or if the set is an admissible region that has
    /// [dispersed](Warning::Dispersed). A track that does not fit is no error.
    pub fn compatibility<const O: usize, B: Observer + Clone>(
        &self,
        set: &OrbitSet<O>,
        track: &Track<B>,
    ) -> Result<Compatibility, IodError>
    where
        Shape<O, 6>: Supported,
    {
        self.compatibility_with(set, track, &[])
    }

    /// As [`compatibility`](Self::compatibility), for a fit's set with the parameters that it estimated, as in
    /// [`propagate_with`](Self::propagate_with). A bias that the fit was told to estimate is not applied, and gives a
    /// warning. The [offsets that sensors state](Observer::offset_sigma) are allowed for.
    ///
    /// # Errors
    /// As [`compatibility`](Self::compatibility).
    pub fn compatibility_with<const O: usize, B: Observer + Clone>(
        &self,
        set: &OrbitSet<O>,
        track: &Track<B>,
        parameters: &[Parameter<D>],
    ) -> Result<Compatibility, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let mut verdict = self.verdict(
            (set, &Sweep::default()),
            track,
            &Parameters::new(&self.dynamics, parameters),
            &|sensor, offset| offset_name(sensor, offset),
        )?;
        let biases = set.likelihood.iter().flat_map(|likelihood| &likelihood.parameters);
        let biases = biases.filter(|own| own.kind.is_bias && !own.kind.is_stated);
        verdict.warnings.extend(biases.map(|bias| Warning::UnusedParameter(bias.name.clone())));
        Ok(verdict)
    }

    /// As [`compatibility_with`](Self::compatibility_with), and applies the estimated biases that `bias_name` matches.
    pub(crate) fn verdict<const O: usize, B: Observer + Clone>(
        &self,
        (set, sweep): (&OrbitSet<O>, &Sweep),
        track: &Track<B>,
        parameters: &Parameters<Taylor<O, 6>>,
        bias_name: BiasName,
    ) -> Result<Compatibility, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let erased = self.erased();
        let tuning = Tuning::new(erased.dynamics, parameters, set);
        tuning.with_dynamics(|dynamics| erased.judge((set, sweep), &track.erased(), (dynamics, &tuning), bias_name))
    }
}

impl<const O: usize> AnyPredictor<'_, O>
where
    Shape<O, 6>: Supported,
{
    #[inline(never)]
    fn judge(
        &self,
        (set, sweep): (&OrbitSet<O>, &Sweep),
        track: &AnyTrack,
        (dynamics, tuning): (AnyDynamics<Taylor<O, 6>>, &Tuning<O>),
        bias_name: BiasName,
    ) -> Result<Compatibility, IodError> {
        let epoch = track.start().ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        let stand_in = dynamics.orbits_earth().then(|| StandIn::of(&dynamics.standard(), epoch));
        let track = Weigher::new(stand_in.as_ref().map_or(dynamics.standard(), Into::into)).widened(track)?.0;
        let problem = Problem::new(dynamics.standard(), epoch, track.observations());
        problem.validate()?;
        let variance = set.likelihood.as_ref().map_or(1.0, |likelihood| likelihood.data.variance_factor());
        let threshold = variance * chi_squared_quantile(1.0 - FALSE_REFUSAL, problem.rows() as f64);
        if set.is_region() {
            let mut verdict = self.search_region(set, &problem, threshold)?;
            verdict.warnings.extend(unallowed(&problem.observations).into_iter().filter(|_| !verdict.compatible));
            return Ok(verdict);
        }
        let is_costly = !dynamics.has_exact_derivatives() || set.manifold().patches().len() > PRECISE_PATCHES;
        let tolerance = Some(SHARP * set.nominal().position.norm()).filter(|_| is_costly && dynamics.orbits_earth());
        let route = Route::new(dynamics, (set, sweep), epoch, tolerance)?;
        let pull = tuning.pull(&route, self.jitter)?;
        let noise_root = &pull.noise(&route, self.noise_density)?.root.unwrap_or_default();

        let doubt = route.correction.as_ref().and_then(Correction::doubt);
        let rough_root = doubt.map(|error| error.added_to(Some(*noise_root))).transpose()?;
        let search =
            SetSearch { problem: &problem, stand_in, route, pull, noise_root, rough_root, bias_name, threshold };

        // Under integrated dynamics, split first: that costs less than the integrations that rough polynomials would
        // waste. Under an analytical theory, single orbits are cheaper, so split only after a refusal.
        let finer =
            (!dynamics.has_exact_derivatives() && search.route.correction.is_some()).then(|| search.cut_finer());
        let (mut verdict, mut is_sharp) = search.run(finer.as_ref().unwrap_or(set))?;
        if !verdict.compatible && !is_sharp && finer.is_none() {
            let again;
            (again, is_sharp) = search.run(&search.cut_finer())?;
            verdict = if again.chi_squared < verdict.chi_squared { again } else { verdict };
        }
        if !verdict.compatible {
            verdict.warnings.extend((!is_sharp).then_some(Warning::Splitting(Quality::DomainLimit)));
            verdict.warnings.extend(rough_root.map(|_| Warning::RoughSearch));
        }
        verdict.warnings.extend(tuning.warnings.iter().cloned().chain(set.doubt_at(epoch)));
        Ok(verdict)
    }
}

/// What the search of a set for one track needs, however the set is split.
struct SetSearch<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    problem: &'a Problem<'a>,
    /// `None` unless the orbits are about the Earth.
    stand_in: Option<StandIn>,
    route: Route<'a, O>,
    pull: Pull<'a>,
    /// A square root of the process noise's covariance at the track.
    noise_root: &'a Matrix6<f64>,
    /// `noise_root` with the correction's error added, if that is large enough to rank the starts wrongly.
    rough_root: Option<Matrix6<f64>>,
    bias_name: BiasName<'a>,
    threshold: f64,
}

impl<const O: usize> SetSearch<'_, O>
where
    Shape<O, 6>: Supported,
{
    /// A splitter that accepts a propagated patch if it is within [`SHARP`].
    fn splitter(&self) -> Scaled<Ads> {
        let Route { coordinates, nominal, .. } = self.route;
        Scaled::to_lengths(coordinates, &nominal, Ads::new([SHARP * nominal.position.norm()]))
    }

    /// The cut that a propagated patch needs to be within [`SHARP`]. It is measured if it is `of_route`: in osculating
    /// coordinates, and carried as the route's single orbits are.
    fn blur(&self, image: &mut Patch<O, 6, 6>, of_route: bool) -> Option<Split> {
        let miss = |patch: &Patch<O, 6, 6>, point: &[f64; 6]| {
            self.route.miss(&patch.domain, point, |at| map::evaluate(&patch.map, at))
        };
        let judge = |map: &[Taylor<O, 6>; 6]| self.splitter().judge(map);
        if of_route { Gauge::new(&judge, &miss, FEW_PROBES).verdict(image) } else { judge(&image.map) }
    }

    /// The same set, split until its images are within [`SHARP`]. Those of a bound Earth orbit come from the stand-in.
    fn cut_finer(&self) -> OrbitSet<O> {
        let (route, set, sources) = (&self.route, self.route.set, self.route.set.manifold());
        let stand_in = self.stand_in.filter(|_| route.coordinates.wraps(5));
        let carry = |source: &Patch<O, 6, 6>| match stand_in.filter(|_| route.correction.is_none()) {
            _ if route.loses(source) => None,
            Some(stand_in) => route.image_by(&stand_in, source).ok(),
            None => route.image(source, WIDEST).ok().map(|image| image.map),
        };
        let mut starts =
            sources.patches().iter().filter_map(|own| Some(Patch::new(own.domain.clone(), carry(own)?, own.quality)));
        let limits = Limits::new(usize::MAX, sources.patches().len() + FINER_PATCHES);
        let judge = |image: &mut Patch<O, 6, 6>| self.blur(image, stand_in.is_none());
        let images = Manifold::refine_by(&mut starts, &judge, limits, &mut |part| {
            let source = sources.restricted_to(&part.domain).filter(|_| set.reaches(&part.domain));
            source.and_then(|source| carry(&source)).map_or(Expansion::Pruned, Expansion::Map)
        });
        set.with_manifold(images.patches().iter().filter_map(|patch| sources.restricted_to(&patch.domain)).collect())
    }

    /// The verdict, and unless it is positive, whether every patch was propagated, and to within [`SHARP`].
    fn run(&self, set: &OrbitSet<O>) -> Result<(Compatibility, bool), IodError> {
        let &Self { problem, ref route, ref pull, noise_root, ref rough_root, bias_name, threshold, .. } = self;
        let (dynamics, epoch, coordinates) = (problem.dynamics, problem.epoch, route.coordinates);
        let kept = set.manifold().patches().iter().filter(|patch| !route.loses(patch));
        let (patches, images): (Vec<_>, Vec<Image<O>>) =
            kept.clone().filter_map(|own| Some((own, route.image(own, WIDEST).ok()?))).unzip();
        let pulled: Vec<_> =
            images.iter().zip(&patches).map(|(image, patch)| pull.on(image.map, &patch.domain)).collect();
        let model = |patch: usize, correction, noise_root| {
            let (domain, mean_of) = (&patches[patch].domain, images[patch].mean_of);
            PatchModel {
                map: &pulled[patch],
                coordinates,
                mean_of,
                correction,
                noise_root,
                domain,
                hold: Hold::new(set, domain),
            }
        };
        let rough = |patch| model(patch, Secant::default(), rough_root.as_ref().unwrap_or(noise_root));
        let (thinned, mut trials) = (problem.thinned(SEARCH_INSTANTS).on_sky(), Vec::new());
        let biases_near = |rows, state: &State| Biases::new(set.likelihood.as_deref(), rows, bias_name, state);
        let few_biases = biases_near(&thinned, &route.nominal)?;
        let (few_biases, few) =
            (few_biases.as_ref(), thinned.under(if dynamics.orbits_earth() { (&Kepler).into() } else { dynamics }));
        for patch in 0..patches.len() {
            let model = rough(patch);
            let cost = |point: &DVector<f64>| model.cost(&few, few_biases, point);
            trials.extend(model.starts().map(|point| Trial { patch, cost: cost(&point), point }));
        }
        keep_best(&mut trials, if rough_root.is_some() { DOUBTFUL_STARTS } else { ROUGH_STARTS }.max(patches.len()));
        for trial in &mut trials {
            let found = rough(trial.patch).minimise(&few, few_biases, trial.point.clone(), FIRST_STEPS);
            (trial.cost, trial.point) =
                found.map_or((f64::INFINITY, trial.point.clone()), |found| (found.linear.cost(), found.point));
        }
        trials.order_by_number(|own| own.cost);
        trials.dedup_by(|later, kept| later.patch == kept.patch && !has_gained(later.cost, kept.cost));
        keep_best(&mut trials, FINE_STARTS);

        let mut verdict = Compatibility::new(f64::INFINITY, threshold, None);
        // The polynomials' error depends on an orbit's size, shape and plane, and hardly on its longitude.
        let mut shape = Matrix6::from_diagonal(&self.splitter().0.into());
        shape[(5, 5)] *= f64::from(!coordinates.wraps(5));
        for Trial { mut patch, mut point, .. } in trials {
            let (mut least, mut setbacks, mut secant) = (f64::INFINITY, 0, Secant::default());
            if rough_root.is_some() {
                point.rows_mut(6, 6).fill(0.0);
            }
            for _ in 0..MAX_ROUNDS {
                let start = set.coordinates().state(&map::evaluate(&patches[patch].map, &in_patch(&point)));
                let Ok(end) = dynamics.propagate(&start, set.epoch(), epoch) else { break };
                let exact =
                    images[patch].mean_of.map_or(Ok(coordinates.of(&end)), |leg| leg.mean_elements(&end, epoch));
                let (Ok(exact), Ok(biases)) = (exact, biases_near(problem, &end)) else { break };
                let biases = biases.as_ref();
                let rough = map::evaluate(&images[patch].map, &in_patch(&point));
                let miss = Vector6::from(coordinates.near(exact, &rough)) - Vector6::from(rough);
                secant.update(in_patch(&point), miss, &(shape * map::jacobian(&images[patch].map)));
                let corrected = model(patch, secant, noise_root);
                let (held, allowed) = corrected.hold.cost(&point);
                let cost = corrected.cost(problem, biases, &point) + held;
                if cost - allowed < verdict.chi_squared {
                    let point = patches[patch].domain.to_global(&in_patch(&point));
                    let point = Some(set.turn.map_or(point, |turn| (turn.inverse() * Vector6::from(point)).into()));
                    verdict = Compatibility::new(cost - allowed, threshold, point);
                }
                (setbacks, least) = (setbacks + usize::from(!has_gained(least, cost)), least.min(cost));
                match corrected.minimise(problem, biases, point, Settings::ROUGH) {
                    Ok(found) if setbacks < SETBACKS && has_gained(cost, found.linear.cost()) => point = found.point,
                    _ => break,
                }
                if let Some(next) = cross_face(&patches, patch, &mut point) {
                    (patch, secant) = (next, Secant::default());
                }
            }
            if verdict.compatible {
                break;
            }
        }
        let is_sharp = |(image, source): (&Image<O>, &&Patch<O, 6, 6>)| {
            let mut patch = Patch::new(source.domain.clone(), image.map, source.quality);
            self.blur(&mut patch, image.mean_of.is_none()).is_none()
        };
        let is_sharp =
            verdict.compatible || (images.len() == kept.count() && images.iter().zip(&patches).all(is_sharp));
        Ok((verdict, is_sharp))
    }
}

/// If `point` lies on a face of patch `own`, returns the patch beyond, and converts `point` to that patch's variables.
fn cross_face<const O: usize>(patches: &[&Patch<O, 6, 6>], own: usize, point: &mut DVector<f64>) -> Option<usize>
where
    Shape<O, 6>: Supported,
{
    let holder = |global| Some((patches.iter().position(|patch| patch.domain.contains(&global))?, global));
    let (next, global) = beyond_faces(&patches[own].domain, in_patch(point)).find_map(holder)?;
    point.as_mut_slice()[..6].copy_from_slice(&patches[next].domain.to_local(&global));
    Some(next)
}
