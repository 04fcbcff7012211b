//! From a proposal to a fit under the true dynamics.
//!
//! Over many revolutions that costs a few integrations: each anchors a surrogate, under which the fits are made.

use std::cell::Cell;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Vector6};

use super::candidate::{Candidate, keep_pace};
use super::fold;
use super::found::FoundOrbits;
use super::passes::FEW_PASSES;
use super::proposal::Origin;
use super::sample::{FAR, Sample};
use super::scope::Rejects;
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Coordinates, Epoch, State, wrap_near};
use crate::dynamics::{Course, Dynamics, StandIn, Surrogate};
use crate::estimate::{
    Annealing, CHECKING_PASSES, Dual, Estimate, Estimator, IodError, Linear, Misses, REJECTION_SIGMAS, Settings, Start,
    settle, state_at,
};

/// Final scales, in sigmas, of the shrinking robust loss (annealing) that finds outliers: one for honest sigmas, and
/// one for real passes with biases.
const LAST_SCALES: [f64; 2] = [3.0, 15.0];
/// Fitting one observation under a surrogate, in every way, takes as long as integrating this many revolutions.
const FIT_REVOLUTIONS: f64 = 3.0;
/// Loose settings for fits under a surrogate, since each proposal takes many.
const FITTING: Settings = Settings { budget: 40, gain: 1e-3, ..Settings::FINE };
/// For matching a path of mean states, which need only bring a fit within reach.
const ALIGNING: Settings = Settings { budget: 6, gain: 1.0, ..Settings::ROUGH };
/// A revolution takes `1 + ECCENTRIC_EFFORT * e` times as many integration steps as a circular one.
const ECCENTRIC_EFFORT: f64 = 3.0;
/// An annealing's first scale, as a multiple of the [`BULK`] quantile of the residuals, or of its final scale if larger.
/// That takes in the start's own error, but not a pass of another object.
const HEADROOM: f64 = 3.0;
/// The fraction of the measurements that is assumed to be good.
const BULK: f64 = 0.6;

pub(super) struct Refiner<'a> {
    sample: &'a Sample<'a>,
    estimator: &'a Estimator<'a>,
    rejects: Rejects,
    /// The work so far, in revolutions of a circular orbit's integration.
    pub revolutions: Cell<f64>,
}

impl<'a> Refiner<'a> {
    pub fn new(sample: &'a Sample<'a>, rejects: Rejects) -> Self {
        Self { sample, estimator: &sample.estimator, rejects, revolutions: Cell::new(0.0) }
    }

    /// The fit that a proposal leads to. If it rests on only a `part` of the observations, those are trusted.
    pub fn refine(&self, origin: &Origin, part: Option<&[usize]>, known: &FoundOrbits) -> Result<Candidate, IodError> {
        match origin {
            Origin::Path(path) => self.follow(path, part, known),
            Origin::Orbit(start) if part.is_none() && self.suits_surrogate(start) => {
                self.start_at(start.clone(), part, known)
            }
            Origin::Orbit(start) => self.fit_directly(start, part),
        }
    }

    /// Whether there are revolutions to count, of an orbit that the stand-in follows.
    fn suits_surrogate(&self, start: &Start) -> bool {
        let is_across_passes = self.rejects != Rejects::Nothing && !self.sample.is_one_arc;
        is_across_passes && self.estimator.all.dynamics.orbits_earth() && start.state.inverse_axis() * FAR > 1.0
    }

    /// Under the true dynamics, with outliers rejected if that is allowed and scores better.
    fn fit_directly(&self, start: &Start, part: Option<&[usize]>) -> Result<Candidate, IodError> {
        let (estimator, rows) = (self.estimator, self.estimator.all.rows());
        let mut fit = estimator.fit(part.map_or_else(|| estimator.everything(), Into::into), start, Settings::FINE)?;
        if part.is_none() {
            fit = estimator.moved(fit, estimator.all.epoch)?;
        }
        let sorted = (self.rejects != Rejects::Nothing).then(|| settle(estimator, fit.clone()).ok()).flatten();
        best_of([fit].into_iter().chain(sorted), rows).ok_or(IodError::NoOrbit)
    }

    /// The state and force parameters that keep a surrogate nearest to a path of mean elements. A fit to mean
    /// longitudes converges from any distance, whereas one to directions on the sky does not.
    fn align(&self, surrogate: &Surrogate, start: Start, path: &Course) -> Result<Start, IodError> {
        let (coordinates, count, grid) = (surrogate.coordinates, surrogate.amounts.len(), self.grid());
        let places: Vec<_> = grid.iter().map(|epoch| surrogate.epochs.partition_point(|own| own < epoch)).collect();
        // Mean elements are compared with osculating ones.
        let sigma = StandIn::REAL.neglected(&start.state).shape(0.0);
        let mut linearise = |x: &DVector<f64>| {
            let mut moved = surrogate.without_floor();
            moved.amounts = x.as_slice()[6..].into();
            let mut elements = vec![[Dual::default(); 6]; grid.len()];
            moved.visit_coordinates((&state_at(coordinates, x), start.epoch), &grid, &mut |k, _, own| {
                elements[k] = own
            })?;
            let (mut rows, mut lead) = (Vec::new(), 0.0);
            // The mean motions are not compared: the longitudes say more.
            for (own, target) in elements.iter().zip(path) {
                let ahead = wrap_near(own[5] - target[5], lead);
                lead = ahead.value();
                rows.extend((1..5).map(|k| own[k] - target[k]).chain([ahead]).map(|gap| gap / sigma));
            }
            let Linear { residuals, jacobian } = Linear::of(&rows);
            let by_force = |row: usize, j: usize| surrogate.slopes[j][places[row / 5]][1 + row % 5] / sigma;
            let slope = |row, k: usize| if k < 6 { jacobian[(row, k)] } else { by_force(row, k - 6) };
            let jacobian = DMatrix::from_fn(rows.len(), 6 + count, slope);
            Ok(Linear { residuals, jacobian }.with_unit_priors(&x.rows(6, count).into()))
        };
        let mut point = start.point(coordinates);
        let found = ALIGNING.minimise(point.rows(0, 6 + count).into(), &mut linearise)?;
        point.rows_mut(0, 6 + count).copy_from(&found.point);
        Ok(Start::at(start.epoch, coordinates, &point))
    }

    /// The epochs at which a path is matched.
    fn grid(&self) -> Arc<[Epoch]> {
        Surrogate::epochs(self.sample.span(), &[])
    }

    /// Anchors a surrogate on one integration, and charges the budget. If the orbit decays, tries again without the
    /// estimated forces.
    pub fn anchor(
        &self,
        near: &Surrogate,
        start: &mut Start,
        slopes: Option<Arc<[Course]>>,
    ) -> Result<Surrogate, IodError> {
        let integrations = 1 + if slopes.is_some() { 0 } else { self.estimator.parameters.forces().count() };
        let eccentricity = (1.0 - start.state.perigee_radius() * start.state.inverse_axis()).clamp(0.0, 1.0);
        let revolutions = start.state.period().map_or(1.0, |period| self.estimator.all.reach() / period);
        self.revolutions
            .update(|so_far| so_far + integrations as f64 * (1.0 + ECCENTRIC_EFFORT * eccentricity) * revolutions);
        self.estimator.anchor(near, start, slopes.clone()).or_else(|cause| {
            self.estimator.switch_off_forces(&mut start.extras).then_some(()).ok_or(cause)?;
            self.estimator.anchor(near, start, slopes)
        })
    }

    /// The bare stand-in, the state at the first time tag that keeps it nearest to a path, and that path's course.
    pub fn aligned(&self, path: impl Fn(Epoch) -> Option<State>) -> Result<(Surrogate, Start, Course), IodError> {
        let states: Vec<_> =
            self.grid().iter().map(|&epoch| path(epoch)).collect::<Option<_>>().ok_or(IodError::NoOrbit)?;
        let coordinates = Coordinates::alternate_equinoctial(&states[0]);
        let path = states.iter().map(|state| Vector6::from(coordinates.of(state))).collect();
        let bare = self.sample.bare(coordinates, &states[0]);
        let start = self.align(&bare, self.estimator.start(states[0], self.estimator.all.epoch), &path)?;
        Ok((bare, start, path))
    }

    /// The fit near a path of mean states. It borrows the partials by force parameters from a similar `known` orbit.
    fn follow(
        &self,
        path: impl Fn(Epoch) -> Option<State>,
        part: Option<&[usize]>,
        known: &FoundOrbits,
    ) -> Result<Candidate, IodError> {
        let (bare, mut start, path) = self.aligned(path)?;
        let aligned = |own: &Surrogate| {
            (own.coordinates == bare.coordinates).then(|| self.align(own, start.clone(), &path).ok())?
        };
        if let Some(fit) = self.again(&start.state, aligned, part, known) {
            return Ok(fit);
        }
        let like =
            known.orbits().find(|other| feel_alike(other.state(), &start.state)).and_then(|own| own.surrogate.as_ref());
        let slopes = like.filter(|like| like.coordinates == bare.coordinates).map(|like| like.slopes.clone());
        let rough = start.clone();
        let anchored = self.anchor(&bare, &mut start, slopes.clone()).and_then(|mut surrogate| {
            surrogate.is_borrowed = slopes.is_some();
            self.fit(&surrogate, &self.align(&surrogate, start, &path)?, part)
        });
        // A path that dips into the air may still be near an orbit that does not.
        anchored.or_else(|_| {
            let (mut airless, forces) = (bare.without_floor(), self.estimator.parameters.forces().count());
            airless.slopes = vec![vec![Vector6::zeros(); bare.epochs.len()]; forces].into();
            airless.amounts.resize(forces, 0.0);
            let state = *self.fit(&airless, &rough, part)?.state();
            self.start_at(self.estimator.start(state, rough.epoch), part, known)
        })
    }

    /// Saves an integration by reusing the surrogate of a known orbit with the same count of revolutions as `state`.
    /// `None` if the fit ends too far from that surrogate's anchor.
    fn again(
        &self,
        state: &State,
        start: impl Fn(&Surrogate) -> Option<Start>,
        part: Option<&[usize]>,
        known: &FoundOrbits,
    ) -> Option<Candidate> {
        let same = known.orbits().find(|other| keep_pace(other.state(), state, self.estimator.all.reach()))?;
        let surrogate = same.surrogate.as_ref()?;
        let fit = self.fit(surrogate, &start(surrogate)?, part).ok()?;
        self.estimator.is_firm(surrogate, &fit.estimate).then_some(fit)
    }

    /// The fit near an orbit at the first time tag. Fails if its perigee is too low to have lasted through the data.
    fn start_at(&self, mut start: Start, part: Option<&[usize]>, known: &FoundOrbits) -> Result<Candidate, IodError> {
        let bare = self.sample.bare(self.estimator.all.coordinates(&start.state), &start.state);
        (start.state.perigee_radius() >= bare.lowest_perigee).then_some(()).ok_or(IodError::NoOrbit)?;
        if let Some(surrogate) = self.inherited(&bare, &mut start) {
            return self.fit(&surrogate, &start, part);
        }
        let near_anchor = |own: &Surrogate| Some(Start { extras: own.anchor_near(&start)?.extras.clone(), ..start });
        match self.again(&start.state, near_anchor, part, known) {
            Some(fit) => Ok(fit),
            None => self.fit(&self.anchor(&bare, &mut start, None)?, &start, part),
        }
    }

    /// The surrogate that an earlier fit of this orbit left with the estimator. The start takes its extras.
    fn inherited(&self, bare: &Surrogate, start: &mut Start) -> Option<Surrogate> {
        let mut known = self.estimator.surrogate.borrow().clone().filter(|own| own.epochs == bare.epochs)?;
        let anchor =
            known.anchor_near(start).filter(|own| keep_pace(&own.state, &start.state, self.estimator.all.reach()))?;
        (start.extras, known.lowest_perigee) = (anchor.extras.clone(), bare.lowest_perigee);
        Some(known)
    }

    /// A second minimum in a candidate's valley of the cost. One arc of more than six measurements has none.
    pub fn twin(&self, Candidate { estimate, surrogate, .. }: &Candidate) -> Option<Candidate> {
        (surrogate.is_some() || estimate.rows() == 6).then_some(())?;
        let start = self.estimator.through(surrogate, |own| fold::twin(own, estimate))?;
        match surrogate {
            Some(surrogate) => self.fit(surrogate, &start, Some(&estimate.used)).ok(),
            None => self.fit_directly(&start, Some(&estimate.used)).ok(),
        }
    }

    /// Anchors the surrogate anew and refits, until the orbit no longer moves.
    pub fn firm(&self, candidate: Candidate) -> Result<Candidate, IodError> {
        let Some(surrogate) = candidate.surrogate else { return Ok(candidate) };
        let (estimate, surrogate) = self.estimator.firm(
            (candidate.estimate, surrogate),
            |near, start, slopes| self.anchor(near, start, slopes),
            |cheap, start, used| Ok(best_sorting(cheap, &self.sample.passes, start, Some(used))?.estimate),
        )?;
        Ok(Candidate { surrogate: Some(surrogate), ..Candidate::new(estimate, self.estimator.all.rows()) })
    }

    /// The fit near a start under a surrogate.
    fn fit(&self, surrogate: &Surrogate, start: &Start, part: Option<&[usize]>) -> Result<Candidate, IodError> {
        self.revolutions.update(|so_far| so_far + FIT_REVOLUTIONS * self.estimator.all.observations.len() as f64);
        let fit = self.estimator.through(surrogate, |cheap| best_sorting(cheap, &self.sample.passes, start, part))?;
        Ok(Candidate { surrogate: Some(surrogate.clone()), ..fit })
    }
}

/// The best-scoring of fits that each use some of a total of `rows` measurements.
fn best_of(fits: impl Iterator<Item = Estimate>, rows: usize) -> Option<Candidate> {
    fits.map(|fit| Candidate::new(fit, rows)).min_by(|a, b| a.score.of_data().total_cmp(&b.score.of_data()))
}

/// Whether forces change two orbits alike: they have much the same size, shape and plane, and meet the same air.
fn feel_alike(a: &State, b: &State) -> bool {
    /// The greatest distance in the logarithm of the mean motion, and in f, g, h and k.
    const LIKE: f64 = 0.2;
    /// Perigees within this many km meet air of similar density.
    const SCALE_HEIGHT: f64 = 30.0;
    /// Above this height, km, drag is negligible.
    const AIRLESS: f64 = 1000.0;
    let [own, other] = [a, b].map(|state| Vector6::from(Coordinates::alternate_equinoctial(a).of(state)));
    let [low, high] = [a, b].map(|state| (state.perigee_radius() - EARTH_RADIUS).min(AIRLESS));
    (own[0] / other[0]).ln().hypot((own - other).rows(1, 4).norm()) < LIKE && (low - high).abs() < SCALE_HEIGHT
}

/// The fit near a start with the best score, among several ways to pick the outliers. If the start rests on only a
/// `part` of the observations, those are trusted.
fn best_sorting(
    estimator: &Estimator,
    passes: &[Vec<usize>],
    start: &Start,
    part: Option<&[usize]>,
) -> Result<Candidate, IodError> {
    let (all, count) = (&estimator.all, estimator.all.observations.len());
    let plain = estimator.fit(estimator.everything(), start, FITTING).map(|fit| Candidate::new(fit, all.rows()));
    if plain.as_ref().is_ok_and(|plain| plain.is_clean(all.rows())) {
        return plain;
    }
    let annealed = |start: &Start, bulk: f64, last: f64| {
        let (end, residuals) = estimator.anneal(start, Annealing::between(HEADROOM * bulk.max(last), last)).ok()?;
        Some((Misses::new(all, &residuals, |_| last / LAST_SCALES[0]).within(|_| REJECTION_SIGMAS), end))
    };
    let mut sizes: Vec<_> = estimator.residuals_everywhere(start, &[])?.iter().map(|residual| residual.abs()).collect();
    let bulk = *sizes.select_nth_unstable_by((BULK * all.weights.len() as f64) as usize, f64::total_cmp).1;
    let from_all = LAST_SCALES.into_iter().filter_map(|last| annealed(start, bulk, last));
    // From a part, a narrow loss lets the other passes draw the orbit only where that part leaves it free.
    let part = part.filter(|part| part.len() < count).and_then(|part| estimator.fit(part.into(), start, FITTING).ok());
    let both =
        |part: &Estimate| [Some((part.used.clone(), part.start())), annealed(&part.start(), 0.0, LAST_SCALES[0])];
    let without = |pass: &Vec<usize>| ((0..count).filter(|k| !pass.contains(k)).collect::<Vec<_>>(), start.clone());
    let left_out = passes.iter().filter(|_| (CHECKING_PASSES..=FEW_PASSES).contains(&passes.len())).map(without);
    let others = from_all.chain(part.iter().flat_map(both).flatten()).chain(left_out).filter_map(|(used, start)| {
        estimator.fit(used, &start, FITTING).and_then(|estimate| settle(estimator, estimate)).ok()
    });
    best_of(others.chain(plain.iter().map(|own| own.estimate.clone())), all.rows()).map_or(plain, Ok)
}
