//! Propagate, project, prune and merge at each instant (Fossà et al., *A multifidelity approach to
//! robust orbit determination*, section 3.7).

use crate::astro::{Epoch, State};
use crate::dynamics::{Multifidelity, Sgp4};
use crate::estimate::{Estimator, Problem};
use crate::iod::Iod;
use crate::observe::AnyTrack;
use crate::predict::{Predictor, Scaled};
use crate::search::guess::Guess;
use crate::set::{OrbitSet, SPAN_SIGMAS};
use crate::split::{Limits, Loads, Manifold, Patch, Quality};
use crate::taylor::{Interval, Real, Taylor};

/// LOADS threshold on the nonlinearity index. It is finer than accuracy needs, since only small domains can be pruned.
const NONLINEARITY: f64 = 0.003;
/// A set that needs more domains than this is too wide for the chain to be worth its time.
const LIMITS: Limits = Limits::new(12, 243);
/// Limits on splitting the first track's set. If it needs more, it is too wide for the chain.
const FIRST_LIMITS: Limits = Limits::new(4, 9);
/// Time, s, that converts velocities to lengths when the first track's set is split.
const SCALE_SECONDS: f64 = 1e4;
/// Budget of revolutions, summed over the domains' centres, unless the chain was asked for. It takes about a second.
const REVOLUTIONS: f64 = 1500.0;
/// Process noise for unmodelled forces, km/s^1.5: about a kilometre a day along the track.
const PROCESS_NOISE: f64 = 2e-8;
/// Most measurements of one instant that are used for pruning.
const PROJECTED: usize = 4;

/// The number of domains after each step of the [chain](super::Chain) at one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChainStep {
    /// The time tag.
    pub epoch: Epoch,
    /// After the set was carried there.
    pub propagated: usize,
    /// After it was projected on the measurements.
    pub projected: usize,
    /// After the domains that miss them were dropped.
    pub pruned: usize,
    /// After merging.
    pub merged: usize,
    /// Whether every domain missed, so that none was dropped.
    pub is_outlier: bool,
}

/// The residuals of one observation, in sigmas.
fn project<T: Real>(all: &Problem, index: usize, state: &State<T>) -> [T; PROJECTED] {
    let (mut residuals, first) = ([T::default(); PROJECTED], all.rows_of(index).start);
    all.residuals_at(index, state, &mut |row, residual| {
        residuals.get_mut(row - first).into_iter().for_each(|slot| *slot = *residual)
    });
    residuals
}

/// Runs the chain. Returns the domain counts at each instant, and the orbit at the centre of the best domain. `None` if
/// the first track gives no accurate set, or the set outgrows the limits. `is_thrifty` applies [`REVOLUTIONS`].
pub(super) fn run(
    estimator: &Estimator,
    first: &AnyTrack,
    is_thrifty: bool,
) -> Option<(Vec<ChainStep>, Option<Guess>)> {
    let (all, loads) = (&estimator.all, Loads::new(NONLINEARITY));
    let splitter = loads.clone().scales([SCALE_SECONDS, SCALE_SECONDS, SCALE_SECONDS, 1.0]);
    let initial = Iod::new(all.dynamics)
        .order::<2>()
        .splitter(splitter)
        .limits(FIRST_LIMITS)
        .without_regions()
        .solve(first)
        .ok()
        .filter(|found| found.warnings.is_empty())?
        .set;
    let revolutions = initial.nominal().period().map_or(1.0, |period| all.reach() / period);
    let affordable = if is_thrifty { (REVOLUTIONS / revolutions) as usize } else { usize::MAX };
    let limits = Some(Limits::new(LIMITS.depth, LIMITS.domains.min(affordable))).filter(|limits| limits.domains > 0)?;
    let predictor = Predictor::new(Multifidelity::new(all.dynamics, Sgp4::default()))
        .splitter(&loads)
        .limits(limits)
        .unmeasured()
        .process_noise(PROCESS_NOISE);

    let (mut set, mut steps, mut best) = (initial.clone(), Vec::new(), [0.0; 6]);
    for (index, observation) in all.observations.iter().enumerate() {
        set = predictor.propagate(&set, observation.epoch).ok()?.set;
        let residuals = |state: &State<Taylor<2, 6>>| project(all, index, state);
        let projected = set
            .manifold()
            .try_map(&loads, limits, |patch| Ok::<_, ()>(residuals(&set.coordinates().state(&patch.map))))
            .ok()?;
        (projected.quality() == Quality::Accurate).then_some(())?;
        let mut parts: Vec<_> = projected
            .patches()
            .iter()
            .filter_map(|patch| Some((set.manifold().restricted_to(&patch.domain)?, patch)))
            .collect();
        let meets = |(part, image): &(Patch<2, 6, 6>, &Patch<2, 6, PROJECTED>)| {
            let noise = set.noise_slopes(part, |state| project(all, index, state)).unwrap_or_default();
            image.map.iter().zip(noise).all(|(residual, noise)| {
                let (Interval { lower, upper }, margin) = (residual.bounds(), SPAN_SIGMAS * noise.norm().hypot(1.0));
                lower <= margin && -margin <= upper
            })
        };
        let is_outlier = !parts.iter().any(meets);
        if !is_outlier {
            parts.retain(meets);
            let miss =
                |image: &Patch<2, 6, PROJECTED>| image.map.iter().map(|residual| residual.value().powi(2)).sum::<f64>();
            best = parts.iter().min_by(|a, b| miss(a.1).total_cmp(&miss(b.1)))?.0.domain.centre();
        }
        let (propagated, pruned) = (set.manifold().patches().len(), parts.len());
        let survivors: Manifold<2, 6, 6> = parts.into_iter().map(|(part, _)| part).collect();
        let merged = survivors.merge(&Scaled::to_lengths(set.coordinates(), set.nominal(), &loads));
        steps.push(ChainStep {
            epoch: observation.epoch,
            propagated,
            projected: projected.patches().len(),
            pruned,
            merged: merged.patches().len(),
            is_outlier,
        });
        set = OrbitSet::with_manifold(&set, merged);
    }
    Some((steps, initial.state_at(&best).map(|state| (state, initial.epoch()))))
}
