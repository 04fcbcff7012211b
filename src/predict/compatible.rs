//! Whether one orbit of a set explains all of a later track.

use nalgebra::{DVector, Matrix6, Vector6};

use super::biases::{BiasName, Biases};
use super::carry::image;
use super::forces::{Pull, Tuning};
use super::noise;
use super::scaled::Scaled;
use super::settings::Predictor;
use super::surrogate::{Hold, Surrogate, in_patch};
use super::verdict::{Compatibility, ROUGH_INSTANTS, has_gained};
use crate::Warning;
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, J2, Kepler};
use crate::estimate::{IodError, Parameter, Problem, Settings};
use crate::observe::{Observer, Track, chi_squared_quantile};
use crate::search::Weigher;
use crate::set::OrbitSet;
use crate::split::{Ads, Expansion, Limits, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

/// A track of the set's own object is refused this often.
const FALSE_REFUSAL: f64 = 1e-4;
/// How many starts are corrected roughly, and how many of those with the true dynamics.
const ROUGH_STARTS: usize = 48;
const FINE_STARTS: usize = 6;
const RECENTRINGS: usize = 5;
/// Enough for a start to find its own minimum.
const FIRST_STEPS: Settings = Settings { budget: 12, ..Settings::ROUGH };
/// With more patches than this, a precise centre for each would cost far more than the search.
const PRECISE_PATCHES: usize = 8;
/// Polynomials that err by more than this share of the orbit's size can hide the orbit that explains a track.
const SHARP: f64 = 1e-3;
/// Before a track is refused on such polynomials, they are cut into up to this many more.
const FINER_PATCHES: usize = 512;

/// A point of one patch, and six unit Gaussians of process noise.
struct Trial {
    patch: usize,
    point: DVector<f64>,
    cost: f64,
}

fn keep_best(trials: &mut Vec<Trial>, count: usize) {
    trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    trials.truncate(count);
}

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// Tests whether some one orbit of the set explains every measurement of the track.
    ///
    /// The search runs on polynomials, from starts all along the orbit. The verdict rests on
    /// single orbits carried by the true dynamics, so truncation cannot make a track compatible.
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

    /// The same for a fit's set, with the parameters that it estimated, as in
    /// [`propagate_with`](Self::propagate_with). A bias that it estimated is not applied, and gives a warning.
    pub fn compatibility_with<const O: usize, B: Observer + Clone>(
        &self,
        set: &OrbitSet<O>,
        track: &Track<B>,
        parameters: &[Parameter<D>],
    ) -> Result<Compatibility, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let mut verdict = self.verdict(set, track, parameters, None)?;
        let biases = set.likelihood.iter().flat_map(|likelihood| &likelihood.parameters).filter(|own| own.is_bias);
        verdict.warnings.extend(biases.map(|bias| Warning::UnusedParameter(bias.name.clone())));
        Ok(verdict)
    }

    /// The same with the biases too, if their names are known.
    pub(crate) fn verdict<const O: usize, B: Observer + Clone>(
        &self,
        set: &OrbitSet<O>,
        track: &Track<B>,
        parameters: &[Parameter<D>],
        bias_name: Option<BiasName<B>>,
    ) -> Result<Compatibility, IodError>
    where
        Shape<O, 6>: Supported,
    {
        let (track, tuning) = (
            Weigher::new(&crate::dynamics::J2::default()).widened(track)?.0,
            Tuning::new(&self.dynamics, parameters, set),
        );
        let dynamics = tuning.dynamics();
        let epoch = track.start().ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        let problem = Problem::new(dynamics, epoch, track.observations());
        problem.validate()?;
        let variance = set.likelihood.as_ref().map_or(1.0, |likelihood| likelihood.data.variance_factor());
        let threshold = variance * chi_squared_quantile(1.0 - FALSE_REFUSAL, problem.rows() as f64);
        if set.is_region() {
            return self.search_region(set, &problem, threshold);
        }
        let nominal = dynamics.propagate(set.nominal(), set.epoch(), epoch)?;
        let coordinates = self.coordinates(&nominal);
        let pull = tuning.pull(set, epoch, coordinates)?;
        let noise = noise::carried(dynamics, set, (epoch, coordinates), self.noise_density, Some(&pull))?;
        let noise_root = &noise.root.unwrap_or_default();

        let search = Search { problem: &problem, coordinates, nominal, pull, noise_root, bias_name, threshold };

        let (mut verdict, is_sharp) = search.run(set);
        if let Some(finer) = (!verdict.compatible && !is_sharp).then(|| search.cut_finer(set)).flatten() {
            let (again, is_sharp) = search.run(&finer);
            verdict = if again.chi_squared < verdict.chi_squared { again } else { verdict };
            verdict
                .warnings
                .extend((!verdict.compatible && !is_sharp).then_some(Warning::Splitting(Quality::DomainLimit)));
        }
        verdict.warnings.extend(tuning.warnings.iter().cloned());
        Ok(verdict)
    }
}

/// What the search of a set for one track needs, however the set is cut.
struct Search<'a, D, B> {
    problem: &'a Problem<'a, D, B>,
    coordinates: Coordinates,
    /// The set's nominal orbit at the track.
    nominal: State,
    pull: Pull<'a>,
    noise_root: &'a Matrix6<f64>,
    bias_name: Option<BiasName<'a, B>>,
    threshold: f64,
}

impl<D: Dynamics, B: Observer> Search<'_, D, B> {
    /// It accepts a patch's image if that is good enough to search on.
    fn splitter(&self) -> Scaled<Ads> {
        Scaled::to_lengths(self.coordinates, &self.nominal, Ads::new([SHARP * self.nominal.position.norm()]))
    }

    /// The same set, cut where its images under the J2 theory need it. `None` if that theory does not hold.
    fn cut_finer<const O: usize>(&self, set: &OrbitSet<O>) -> Option<OrbitSet<O>>
    where
        Shape<O, 6>: Supported,
    {
        self.coordinates.wraps(5).then_some(())?;
        let (sources, j2) = (set.manifold(), J2::default());
        let carry =
            |source: &Patch<O, 6, 6>| image(&j2, set, source, self.problem.epoch, self.coordinates, &self.nominal).ok();
        let starts =
            sources.patches().iter().filter_map(|own| Some(Patch::new(own.domain.clone(), carry(own)?, own.quality)));
        let limits = Limits::new(usize::MAX, sources.patches().len() + FINER_PATCHES);
        let images = Manifold::refine(starts, &self.splitter(), limits, |part| {
            let source = sources.restricted_to(&part.domain).filter(|_| set.reaches(&part.domain));
            source.and_then(|source| carry(&source)).map_or(Expansion::Pruned, Expansion::Map)
        });
        Some(
            set.with_manifold(
                images.patches().iter().filter_map(|patch| sources.restricted_to(&patch.domain)).collect(),
            ),
        )
    }

    /// The verdict, and whether the polynomials were good enough to search on.
    fn run<const O: usize>(&self, set: &OrbitSet<O>) -> (Compatibility, bool)
    where
        Shape<O, 6>: Supported,
    {
        let &Self { problem, coordinates, nominal, ref pull, noise_root, bias_name, threshold } = self;
        let (dynamics, epoch) = (problem.dynamics, problem.epoch);
        let (patches, maps, correction) = rough_images(dynamics, set, epoch, coordinates, &nominal);
        let pulled: Vec<_> = maps.iter().zip(&patches).map(|(map, patch)| pull.on(*map, &patch.domain)).collect();
        let surrogate = |patch: usize, correction| {
            let hold = Hold::new(set, &patches[patch].domain);
            Surrogate { map: &pulled[patch], coordinates, correction, noise_root, domain: &patches[patch].domain, hold }
        };
        let (thinned, mut trials) = (problem.thinned(ROUGH_INSTANTS).on_sky(), Vec::new());
        let [few_biases, biases] =
            [&thinned, problem].map(|rows| Biases::new(set.likelihood.as_ref()?, rows, bias_name?));
        let (few_biases, biases, two_body) = (few_biases.as_ref(), biases.as_ref(), thinned.under(&Kepler));
        for patch in 0..patches.len() {
            let surrogate = surrogate(patch, correction);
            let cost = |point: &DVector<f64>| {
                if dynamics.orbits_earth() {
                    surrogate.cost(&two_body, few_biases, point)
                } else {
                    surrogate.cost(&thinned, few_biases, point)
                }
            };
            trials.extend(surrogate.starts().map(|point| Trial { patch, cost: cost(&point), point }));
        }
        keep_best(&mut trials, ROUGH_STARTS.max(patches.len()));
        for trial in &mut trials {
            let (surrogate, settings) = (surrogate(trial.patch, correction), FIRST_STEPS);
            let found = if dynamics.orbits_earth() {
                surrogate.minimise(&two_body, few_biases, trial.point.clone(), settings)
            } else {
                surrogate.minimise(&thinned, few_biases, trial.point.clone(), settings)
            };
            (trial.cost, trial.point) =
                found.map_or((f64::INFINITY, trial.point.clone()), |found| (found.linear.cost(), found.point));
        }
        trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        trials.dedup_by(|later, kept| later.patch == kept.patch && !has_gained(later.cost, kept.cost));
        keep_best(&mut trials, FINE_STARTS);

        let mut verdict = Compatibility::new(f64::INFINITY, threshold, None);
        for Trial { patch, mut point, .. } in trials {
            for _ in 0..RECENTRINGS {
                let start = set.coordinates().state(&map::evaluate(&patches[patch].map, &in_patch(&point)));
                let Ok(exact) = dynamics.propagate(&start, set.epoch(), epoch) else { break };
                let corrected =
                    surrogate(patch, difference(coordinates, &exact, map::evaluate(&maps[patch], &in_patch(&point))));
                let (held, allowed) = corrected.hold.cost(&point);
                let cost = corrected.cost(problem, biases, &point) + held;
                if cost - allowed < verdict.chi_squared {
                    let point = patches[patch].domain.to_global(&in_patch(&point));
                    let point = Some(set.turn.map_or(point, |turn| (turn.inverse() * Vector6::from(point)).into()));
                    verdict = Compatibility::new(cost - allowed, threshold, point);
                }
                match corrected.minimise(problem, biases, point, Settings::ROUGH) {
                    Ok(found) if has_gained(cost, found.linear.cost()) => point = found.point,
                    _ => break,
                }
            }
            if verdict.compatible {
                break;
            }
        }
        (verdict, maps.iter().all(|map| self.splitter().judge(map).is_none()))
    }
}

/// The patches that reach `epoch`, their images there, and a correction that all share.
///
/// Where there are many, Earth orbits are carried by the J2 theory, and moved by its error on the nominal orbit.
#[allow(clippy::type_complexity)]
fn rough_images<'a, const O: usize>(
    dynamics: &impl Dynamics,
    set: &'a OrbitSet<O>,
    epoch: Epoch,
    coordinates: Coordinates,
    nominal: &State,
) -> (Vec<&'a Patch<O, 6, 6>>, Vec<[Taylor<O, 6>; 6]>, Vector6<f64>)
where
    Shape<O, 6>: Supported,
{
    let (j2, patches) = (J2::default(), set.manifold().patches());
    let rough = j2
        .propagate(set.nominal(), set.epoch(), epoch)
        .ok()
        .filter(|_| coordinates.wraps(5) && patches.len() > PRECISE_PATCHES);
    let carried = |patch| match rough {
        Some(_) => image(&j2, set, patch, epoch, coordinates, nominal),
        None => image(dynamics, set, patch, epoch, coordinates, nominal),
    };
    let (patches, maps) = patches.iter().filter_map(|patch| Some((patch, carried(patch).ok()?))).unzip();
    (patches, maps, rough.map_or(Vector6::zeros(), |rough| difference(coordinates, nominal, coordinates.of(&rough))))
}

/// The coordinates of a state less some others, the short way round.
fn difference(coordinates: Coordinates, state: &State, others: [f64; 6]) -> Vector6<f64> {
    Vector6::from(coordinates.near(coordinates.of(state), &others)) - Vector6::from(others)
}
