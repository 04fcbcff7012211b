//! The orbit of an admissible region that explains a later track best.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use crate::astro::constants::MU_EARTH;
use crate::astro::{Coordinates, State};
use crate::dynamics::{Dynamics, StandIn};
use crate::estimate::{Dual, IodError, Linear, Problem, Settings, as_vector, has_gained};
use crate::observe::Noise;
use crate::predict::verdict::{
    Compatibility, FINE_STARTS, FIRST_STEPS, MAX_ROUNDS, ROUGH_STARTS, SEARCH_INSTANTS, beyond_faces,
};
use crate::predict::{Predictor, noise};
use crate::set::{FAINT, OrbitSet, duals_at};
use crate::sorting::Sorting;
use crate::split::{Patch, Splitter};
use crate::taylor::{Shape, Supported, map};

/// Points are drawn from a patch about this far apart in mean anomaly at the track, rad.
const DRAW_SPACING: f64 = 0.02;
/// Least and greatest number of draws from a patch.
const DRAWS: (usize, usize) = (4, 256);
/// Most starts in a patch. It gets its best draw, and one more for each half revolution that it spans.
const MOST_STARTS: usize = 4;
/// Factor on the damping of a patch's variables, from 1, after a step that the true dynamics do not confirm.
const TIGHTENING: f64 = 3.0;

/// A trial orbit. `point` has the six variables of a patch, and may go on with six unit Gaussians of process noise.
#[derive(Clone)]
struct RegionTrial<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    patch: &'a Patch<O, 6, 6>,
    point: DVector<f64>,
    cost: f64,
}

impl<const O: usize> RegionTrial<'_, O>
where
    Shape<O, 6>: Supported,
{
    fn local(&self) -> [f64; 6] {
        std::array::from_fn(|k| self.point[k])
    }

    fn state(&self) -> State {
        map::evaluate(&self.patch.map, &self.local()).into()
    }
}

/// Maps the orbits of a set to the time of a track: by the stand-in, plus a constant correction and process noise.
struct Images<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    set: &'a OrbitSet<O>,
    stand_in: &'a StandIn,
    correction: Vector6<f64>,
    noise_root: Matrix6<f64>,
    /// Damping: the weight that holds a trial's variables to their starting values.
    tether: f64,
}

impl<'a, const O: usize> Images<'a, O>
where
    Shape<O, 6>: Supported,
{
    fn linearise(&self, problem: &Problem, trial: &RegionTrial<O>, x: &DVector<f64>) -> Result<Linear, IodError> {
        let start = duals_at::<O, 6>(&trial.patch.map, &std::array::from_fn(|k| x[k])).into();
        let end = self.stand_in.propagate(&start, self.set.epoch(), problem.epoch)?;
        let kick = self.noise_root * Vector6::from_fn(|k, _| x.get(6 + k).copied().unwrap_or(0.0));
        let state = as_vector(&end.value()) + self.correction + kick;
        let Linear { residuals, jacobian } = problem.linearise(&Dual::variables(state.into()).into())?;
        let by_point = map::jacobian::<1, 6, 6>(&end.to_array());
        let chain =
            DMatrix::from_fn(6, x.len(), |k, v| if v < 6 { by_point[(k, v)] } else { self.noise_root[(k, v - 6)] });
        let priors = DVector::from_fn(x.len(), |k, _| if k < 6 { self.tether } else { 1.0 });
        let offsets = DVector::from_fn(x.len(), |k, _| if k < 6 { x[k] - trial.point[k] } else { x[k] });
        Ok(Linear { residuals, jacobian: jacobian * chain }.with_priors(&priors, &offsets))
    }

    /// Minimises a trial's cost within its patch, in at most `budget` iterations.
    fn improve(&self, problem: &Problem, trial: &mut RegionTrial<'a, O>, budget: usize) {
        let settings = Settings { boxed: 6, budget, ..Settings::ROUGH };
        match settings.minimise(trial.point.clone(), &mut |x| self.linearise(problem, trial, x)) {
            Ok(found) => (trial.cost, trial.point) = (found.linear.cost(), found.point),
            Err(_) => trial.cost = f64::INFINITY,
        }
    }

    /// Minimises a trial's cost, crossing into neighbouring patches while that lowers it.
    fn follow(&self, problem: &Problem, trial: &mut RegionTrial<'a, O>) {
        self.improve(problem, trial, Settings::ROUGH.budget);
        for _ in 0..MAX_ROUNDS {
            let beyond = |global| {
                let mut next = RegionTrial { patch: self.set.manifold().patch_at(&global)?, ..trial.clone() };
                next.point.as_mut_slice()[..6].copy_from_slice(&next.patch.domain.to_local(&global));
                self.improve(problem, &mut next, Settings::ROUGH.budget);
                Some(next).filter(|next| has_gained(trial.cost, next.cost))
            };
            let Some(next) = beyond_faces(&trial.patch.domain, trial.local()).find_map(beyond) else {
                break;
            };
            *trial = next;
        }
    }

    /// A trial with its cost under the true dynamics, and these images corrected to match those dynamics at the trial.
    fn corrected(&self, problem: &Problem, trial: RegionTrial<'a, O>) -> Option<(RegionTrial<'a, O>, Self)> {
        let (start, from, kicks) = (trial.state(), self.set.epoch(), trial.point.fixed_rows::<6>(6));
        let exact = as_vector(&problem.dynamics.propagate(&start, from, problem.epoch).ok()?);
        let correction = exact - as_vector(&self.stand_in.propagate(&start, from, problem.epoch).ok()?);
        let cost = problem.cost(&<[f64; 6]>::from(exact + self.noise_root * kicks).into()) + kicks.norm_squared();
        Some((RegionTrial { cost, ..trial }, Self { correction, ..*self }))
    }

    /// The best orbit near a trial under the true dynamics.
    fn confirm(&self, problem: &Problem, mut trial: RegionTrial<'a, O>, threshold: f64) -> Option<RegionTrial<'a, O>> {
        trial.point.resize_vertically_mut(12, 0.0);
        let (mut best, mut images) = self.corrected(problem, trial)?;
        for _ in 0..MAX_ROUNDS {
            let mut next = best.clone();
            images.follow(problem, &mut next);
            let was_promising = next.cost <= threshold && threshold < best.cost;
            match images.corrected(problem, next).filter(|(next, _)| has_gained(best.cost, next.cost)) {
                Some(better) => (best, images) = better,
                // The correction holds only nearby, as where drag changes fast from orbit to orbit.
                None if was_promising => images.tether = TIGHTENING * images.tether.max(1.0),
                None => break,
            }
        }
        Some(best)
    }

    /// The starts in a patch: the best few of some random points.
    fn starts(&self, problem: &Problem, patch: &'a Patch<O, 6, 6>) -> Vec<RegionTrial<'a, O>> {
        let inverse_axis = State::from(duals_at(&patch.map, &[0.0; 6])).inverse_axis().bounds();
        let [slowest, fastest] =
            [inverse_axis.lower, inverse_axis.upper].map(|x| (MU_EARTH * x.max(0.0).powi(3)).sqrt());
        let (sweep, mut noise) = ((fastest - slowest) * (problem.epoch - self.set.epoch()).abs(), Noise::seeded(0));
        let draw = |_| {
            let point = DVector::from_fn(6, |_, _| 2.0 * noise.uniform() - 1.0);
            let trial = RegionTrial { patch, point, cost: f64::INFINITY };
            let end = self.stand_in.propagate(&trial.state(), self.set.epoch(), problem.epoch);
            RegionTrial { cost: end.map_or(f64::INFINITY, |end| problem.cost(&end)), ..trial }
        };
        let mut trials = (0..((sweep / DRAW_SPACING) as usize).clamp(DRAWS.0, DRAWS.1)).map(draw).collect();
        keep_best(&mut trials, ((sweep / PI) as usize).min(MOST_STARTS - 1) + 1);
        trials
    }
}

/// Keeps the `count` best trials. Of successive ones in the same patch with much the same cost, only one stays.
fn keep_best<const O: usize>(trials: &mut Vec<RegionTrial<O>>, count: usize)
where
    Shape<O, 6>: Supported,
{
    trials.order_by_number(|own| own.cost);
    trials.dedup_by(|later, kept| std::ptr::eq(later.patch, kept.patch) && !has_gained(later.cost, kept.cost));
    trials.truncate(count);
}

impl<D: Dynamics, S: Splitter> Predictor<D, S> {
    /// Tests a track against an admissible region. The search runs on the stand-in, from starts in every patch. The
    /// verdict rests on single orbits propagated by the true dynamics.
    pub(in crate::predict) fn search_region<const O: usize>(
        &self,
        set: &OrbitSet<O>,
        problem: &Problem,
        threshold: f64,
    ) -> Result<Compatibility, IodError>
    where
        Shape<O, 6>: Supported,
    {
        if set.manifold().patches().iter().any(Patch::is_enclosure) {
            return Err(IodError::Needs("an admissible region as it was made, before it dispersed"));
        }
        let (from, to) = (set.epoch(), problem.epoch);
        let stand_in = &StandIn::of(&self.dynamics, from);
        let rough = Images { set, stand_in, correction: Vector6::zeros(), noise_root: Matrix6::zeros(), tether: FAINT };
        let few = problem.thinned(SEARCH_INSTANTS).on_sky().under(&crate::dynamics::Kepler);
        let thinned = problem.thinned(SEARCH_INSTANTS).on_sky().under(stand_in);

        let mut trials: Vec<_> = set.manifold().patches().iter().flat_map(|patch| rough.starts(&few, patch)).collect();
        trials.iter_mut().for_each(|trial| rough.improve(&few, trial, FIRST_STEPS.budget));
        keep_best(&mut trials, ROUGH_STARTS);
        trials.iter_mut().for_each(|trial| rough.follow(&thinned, trial));
        keep_best(&mut trials, ROUGH_STARTS);

        let mut verdict = Compatibility::new(f64::INFINITY, threshold, None);
        let survives = |trial: &RegionTrial<O>| self.dynamics.propagate(&trial.state(), from, to).is_ok();
        for trial in trials.into_iter().filter(survives).take(FINE_STARTS) {
            let noise = noise::carried(
                stand_in,
                &set.about(trial.state()),
                (to, Coordinates::Cartesian),
                (self.noise_density, None),
                None,
            );
            let images = noise.ok().map(|noise| Images { noise_root: noise.root.unwrap_or_default(), ..rough });
            let found = images.and_then(|images| images.confirm(problem, trial, threshold));
            if let Some(best) = found.filter(|found| found.cost < verdict.chi_squared) {
                let point = Some(best.patch.domain.to_global(&best.local()));
                verdict = Compatibility::new(best.cost, threshold, point);
            }
            if verdict.compatible {
                break;
            }
        }
        Ok(verdict)
    }
}
