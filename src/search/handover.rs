//! From a lead or a guess to a fit under the true dynamics, at the price of a few integrations.

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Vector6};

use super::fold;
use super::rivals::{Candidate, keep_pace};
use crate::astro::constants::EARTH_RADIUS;
use crate::astro::{Coordinates, Epoch, State, wrap_near};
use crate::dynamics::Dynamics;
use crate::estimate::{
    Annealing, Course, Dual, Effects, Estimate, Estimator, IodError, Linear, Misses, REJECTION_SIGMAS, Settings, Start,
    Surrogate, settle, state_at,
};

/// The error of a mean element as an osculating one, which is about J2.
const MEAN_ERROR: f64 = 1e-3;
/// An orbit that has lasted a revolution has a perigee above this height, km.
const LOWEST_PERIGEE: f64 = 70.0;
/// The last scales, in sigmas, of the annealings that look for blunders: one for honest sigmas, and
/// one for real passes with biases.
const LAST_SCALES: [f64; 2] = [3.0, 15.0];
/// With this many passes, one can bend the orbit to itself, and each is left out in turn.
const FEW_PASSES: RangeInclusive<usize> = 3..=12;
/// Fitting one observation under a surrogate, in every way, takes as long as integrating this many revolutions.
const FIT_REVOLUTIONS: f64 = 3.0;
/// For each fit under a surrogate, of which a lead takes many.
const FITTING: Settings = Settings { budget: 40, gain: 1e-3, ..Settings::FINE };
/// For matching a path of mean states, which need only bring a fit within reach.
const ALIGNING: Settings = Settings { budget: 6, gain: 1.0, ..Settings::ROUGH };
/// An integration's steps grow by this many times the eccentricity, as a share of a circular orbit's.
const ECCENTRIC_EFFORT: f64 = 3.0;
/// An annealing starts at no less than this many times its last scale.
const LEAST_COOLING: f64 = 3.0;
/// It starts at this many times the residual that this percentage of the rows stay under. That takes
/// in the start's own error, and no foreign pass.
const FIRST_SCALE: (f64, usize) = (3.0, 60);

pub(super) struct Handover<'a> {
    estimator: &'a Estimator<'a>,
    /// The observations of each pass, by index.
    passes: &'a [Vec<usize>],
    effects: Effects,
    grid: Vec<Epoch>,
    epochs: Arc<[Epoch]>,
    /// How many revolutions of a circular orbit the work so far is worth.
    pub revolutions: Cell<f64>,
}

impl<'a> Handover<'a> {
    /// Its surrogates reach `epochs`, which hold those of the estimator.
    pub fn new(estimator: &'a Estimator<'a>, passes: &'a [Vec<usize>], effects: Effects, epochs: &[Epoch]) -> Self {
        let grid = Surrogate::grid(estimator.all.epoch, estimator.all.reach());
        let epochs = Surrogate::epochs(&grid, epochs);
        Self { estimator, passes, effects, grid, epochs, revolutions: Cell::new(0.0) }
    }

    fn bare(&self, coordinates: Coordinates, near: &State) -> Surrogate {
        let mut bare =
            Surrogate::bare((self.effects, self.estimator.all.dynamics.burns()), coordinates, self.epochs.clone());
        if near.period().is_some_and(|period| period < self.estimator.all.reach()) {
            bare.lowest_perigee = EARTH_RADIUS + LOWEST_PERIGEE;
        }
        bare
    }

    /// The state, and the parameters, that keep a surrogate nearest to a path of mean states.
    /// Phases can be matched from any distance, which directions on the sky cannot.
    fn align(&self, surrogate: &Surrogate, start: Start, path: &Course) -> Result<Start, IodError> {
        let (coordinates, count) = (surrogate.coordinates, surrogate.amounts.len());
        let places: Vec<_> = self.grid.iter().map(|epoch| self.epochs.partition_point(|own| own < epoch)).collect();
        let mut linearise = |x: &DVector<f64>| {
            let moved = Surrogate { amounts: x.as_slice()[6..].into(), ..surrogate.without_floor() };
            let mut elements = vec![[Dual::default(); 6]; self.grid.len()];
            moved.visit_coordinates((&state_at(coordinates, x), start.epoch), &self.grid, &mut |k, own| {
                elements[k] = own
            })?;
            let (mut rows, mut lead) = (Vec::new(), 0.0);
            // The mean motions are not compared: the longitudes say more.
            for (own, target) in elements.iter().zip(path) {
                let ahead = wrap_near(own[5] - target[5], lead);
                lead = ahead.value();
                rows.extend((1..5).map(|k| own[k] - target[k]).chain([ahead]).map(|gap| gap / MEAN_ERROR));
            }
            let Linear { residuals, jacobian } = Linear::of(&rows);
            let slope = |row: usize, j: usize| surrogate.slopes[j][places[row / 5]][1 + row % 5] / MEAN_ERROR;
            let jacobian =
                DMatrix::from_fn(
                    rows.len(),
                    6 + count,
                    |row, k| if k < 6 { jacobian[(row, k)] } else { slope(row, k - 6) },
                );
            Ok(Linear { residuals, jacobian }.with_priors(&DVector::from_fn(6 + count, |k, _| f64::from(k >= 6)), x))
        };
        let point = start.point(coordinates).rows(0, 6 + count).into();
        let (point, mut extras) = (ALIGNING.minimise(point, &mut linearise)?.point, start.extras);
        extras.rows_mut(0, count).copy_from(&point.rows(6, count));
        Ok(Start { state: state_at(coordinates, &point).value(), extras, ..start })
    }

    /// Integrates an orbit. If it comes down, the forces that are estimated are left out.
    fn anchor(
        &self,
        near: &Surrogate,
        start: &mut Start,
        slopes: Option<Arc<[Course]>>,
    ) -> Result<Surrogate, IodError> {
        let (state, integrations) =
            (start.state, if slopes.is_some() { 1 } else { 1 + self.estimator.parameters.len() });
        let effort = 1.0 + ECCENTRIC_EFFORT * (1.0 - state.perigee_radius() * state.inverse_axis()).clamp(0.0, 1.0);
        let revolutions = state.period().map_or(1.0, |period| self.estimator.all.reach() / period);
        self.revolutions.set(self.revolutions.get() + integrations as f64 * effort * revolutions);
        self.estimator.anchor(near, start, slopes.clone()).or_else(|cause| {
            self.estimator.switch_off_parameters(&mut start.extras).then_some(()).ok_or(cause)?;
            self.estimator.anchor(near, start, slopes)
        })
    }

    /// The J2 theory, and the state at the first time tag that keeps it nearest to a path.
    fn aligned(&self, path: impl Fn(Epoch) -> Option<State>) -> Result<(Surrogate, Start, Course), IodError> {
        let states: Vec<_> =
            self.grid.iter().map(|&epoch| path(epoch)).collect::<Option<_>>().ok_or(IodError::NoOrbit)?;
        let coordinates = Coordinates::alternate_equinoctial(&states[0]);
        let path = states.iter().map(|state| Vector6::from(coordinates.of(state))).collect();
        let bare = self.bare(coordinates, &states[0]);
        let start = self.align(&bare, self.estimator.start(states[0], self.grid[0]), &path)?;
        Ok((bare, start, path))
    }

    /// That state alone.
    pub fn osculating(&self, path: impl Fn(Epoch) -> Option<State>) -> Option<State> {
        self.aligned(path).ok().map(|(_, start, _)| start.state)
    }

    /// The fit near a path of mean states. It borrows the slopes of a like orbit among `others`.
    pub fn follow<'b>(
        &self,
        path: impl Fn(Epoch) -> Option<State>,
        trusted: &[usize],
        mut others: impl Iterator<Item = &'b Candidate> + Clone,
    ) -> Result<Candidate, IodError> {
        let (bare, mut start, path) = self.aligned(path)?;
        let is_same_count = |other: &&Candidate| keep_pace(other.state(), &start.state, self.estimator.all.reach());
        if let Some(again) =
            others.clone().find(is_same_count).and_then(|known| self.again(known, (&start, &path), trusted))
        {
            return Ok(again);
        }
        let like =
            others.find(|other| feel_alike(other.state(), &start.state)).and_then(|other| other.surrogate.as_ref());
        let slopes = like.filter(|like| like.coordinates == bare.coordinates).map(|like| like.slopes.clone());
        let rough = start.clone();
        let anchored = self.anchor(&bare, &mut start, slopes.clone()).and_then(|surrogate| {
            let start = self.align(&surrogate, start, &path)?;
            self.fit(Surrogate { is_borrowed: slopes.is_some(), ..surrogate }, &start, trusted)
        });
        // A path that dips into the air may still be near an orbit that does not.
        anchored.or_else(|_| {
            let unmoved = vec![vec![Vector6::zeros(); self.epochs.len()]; self.estimator.parameters.len()];
            let airless =
                Surrogate { amounts: vec![0.0; unmoved.len()].into(), slopes: unmoved.into(), ..bare.without_floor() };
            self.start_from(*self.fit(airless, &rough, trusted)?.state(), trusted)
        })
    }

    /// The fit near a path under the surrogate of an orbit that is known, if it is so near that orbit as to need no other.
    fn again(&self, known: &Candidate, (start, path): (&Start, &Course), trusted: &[usize]) -> Option<Candidate> {
        let surrogate = known
            .surrogate
            .as_ref()
            .filter(|own| own.coordinates == Coordinates::alternate_equinoctial(&start.state))?;
        let fit = self.fit(surrogate.clone(), &self.align(surrogate, start.clone(), path).ok()?, trusted).ok()?;
        self.estimator.is_firm(surrogate, &fit.estimate).then_some(fit)
    }

    /// The other fit in a candidate's valley, if there is one.
    pub fn twin(&self, candidate: &Candidate) -> Option<Candidate> {
        let surrogate = candidate.surrogate.clone()?;
        let start = self.estimator.through(&surrogate, |cheap| fold::twin(cheap, &candidate.estimate))?;
        self.fit(surrogate, &start, &candidate.estimate.used).ok()
    }

    /// The fit near a state at the first time tag.
    pub fn start_from(&self, state: State, trusted: &[usize]) -> Result<Candidate, IodError> {
        self.start_at(self.estimator.start(state, self.estimator.all.epoch), trusted)
    }

    /// The same with any extras.
    pub fn start_at(&self, mut start: Start, trusted: &[usize]) -> Result<Candidate, IodError> {
        let coordinates = self.estimator.all.coordinates(&start.state);
        let surrogate =
            self.inherited(&mut start, coordinates).map_or_else(|| self.anchored(&mut start, coordinates), Ok)?;
        self.fit(surrogate, &start, trusted)
    }

    /// The surrogate that an earlier fit of this orbit left with the estimator. The start takes its extras.
    fn inherited(&self, start: &mut Start, coordinates: Coordinates) -> Option<Surrogate> {
        let known = self.estimator.surrogate.borrow().clone()?;
        let is_alike = known.coordinates == coordinates && known.epochs == self.epochs;
        let span = self.estimator.all.reach();
        let anchor =
            known.anchor_near(start).filter(|anchor| is_alike && keep_pace(&anchor.state, &start.state, span))?;
        start.extras = anchor.extras.clone();
        Some(Surrogate { lowest_perigee: self.bare(coordinates, &start.state).lowest_perigee, ..known })
    }

    /// A surrogate that agrees with the dynamics on an orbit that can have lasted.
    pub fn anchored(&self, start: &mut Start, coordinates: Coordinates) -> Result<Surrogate, IodError> {
        let bare = self.bare(coordinates, &start.state);
        (start.state.perigee_radius() >= bare.lowest_perigee).then_some(()).ok_or(IodError::NoOrbit)?;
        self.anchor(&bare, start, None)
    }

    /// The same orbit, anchored anew until it stays where it is.
    pub fn firm(&self, candidate: Candidate) -> Result<Candidate, IodError> {
        let Some(surrogate) = candidate.surrogate else { return Ok(candidate) };
        let (estimate, surrogate) = self.estimator.firm(
            (candidate.estimate, surrogate),
            |near, start, slopes| self.anchor(near, start, slopes),
            |cheap, start, used| best_sorting(cheap, self.passes, start, used),
        )?;
        Ok(self.candidate(estimate, surrogate))
    }

    /// The fit near a start under a surrogate.
    pub fn fit(&self, surrogate: Surrogate, start: &Start, trusted: &[usize]) -> Result<Candidate, IodError> {
        self.revolutions.set(self.revolutions.get() + FIT_REVOLUTIONS * self.estimator.all.observations.len() as f64);
        let estimate = self.estimator.through(&surrogate, |cheap| best_sorting(cheap, self.passes, start, trusted))?;
        Ok(self.candidate(estimate, surrogate))
    }

    fn candidate(&self, estimate: Estimate, surrogate: Surrogate) -> Candidate {
        Candidate { surrogate: Some(surrogate), ..Candidate::new(estimate, self.estimator.all.rows()) }
    }
}

/// Whether forces change two orbits alike: they have much the same size, shape and plane, and meet the same air.
fn feel_alike(a: &State, b: &State) -> bool {
    /// The greatest distance in the logarithm of the mean motion, and in f, g, h and k.
    const LIKE: f64 = 0.2;
    /// The air is about as dense within the first of these, and counts for nothing above the second, km.
    const AIR: (f64, f64) = (30.0, 1000.0);
    let [own, other] = [a, b].map(|state| Vector6::from(Coordinates::alternate_equinoctial(a).of(state)));
    let [low, high] = [a, b].map(|state| (state.perigee_radius() - EARTH_RADIUS).min(AIR.1));
    (own[0] / other[0]).ln().hypot((own - other).rows(1, 4).norm()) < LIKE && (low - high).abs() < AIR.0
}

/// The fit near a start with the best score, among several ways to tell the blunders. If the
/// start rests on only some observations, those are `trusted`.
fn best_sorting(
    estimator: &Estimator,
    passes: &[Vec<usize>],
    start: &Start,
    trusted: &[usize],
) -> Result<Estimate, IodError> {
    let (all, count) = (&estimator.all, estimator.all.observations.len());
    let judged = |estimate: Estimate| Candidate::new(estimate, all.rows());
    let plain = estimator.fit((0..count).collect(), start, FITTING).map(judged);
    if plain.as_ref().is_ok_and(|plain| plain.is_clean(all.rows())) {
        return plain.map(|plain| plain.estimate);
    }
    let annealed = |start: &Start, first: f64, last: f64| {
        let (end, residuals) =
            estimator.anneal(start, Annealing::between(first.max(LEAST_COOLING * last), last)).ok()?;
        Some((Misses::new(all, &residuals, |_| last / LAST_SCALES[0]).within(|_| REJECTION_SIGMAS), end))
    };
    let mut sizes: Vec<_> = estimator.residuals_everywhere(start, &[])?.iter().map(|residual| residual.abs()).collect();
    let first = FIRST_SCALE.0 * *sizes.select_nth_unstable_by(all.rows() * FIRST_SCALE.1 / 100, f64::total_cmp).1;
    let from_all = LAST_SCALES.into_iter().filter_map(|last| annealed(start, first, last));
    // From a part, a narrow loss lets the other passes draw the orbit only where that part leaves it free.
    let part = (trusted.len() < count).then(|| estimator.fit(trusted.to_vec(), start, FITTING).ok()).flatten();
    let from_part = part
        .iter()
        .flat_map(|part| [Some((part.used.clone(), part.start())), annealed(&part.start(), 0.0, LAST_SCALES[0])])
        .flatten();
    let without = |pass: &Vec<usize>| ((0..count).filter(|k| !pass.contains(k)).collect::<Vec<_>>(), start.clone());
    let left_out = passes.iter().filter(|_| FEW_PASSES.contains(&passes.len())).map(without);
    let others = from_all.chain(from_part).chain(left_out).filter_map(|(used, start)| {
        estimator.fit(used, &start, FITTING).and_then(|estimate| settle(estimator, estimate)).ok()
    });
    let best = others.map(judged).chain(plain.clone()).min_by(|a, b| a.score.total_cmp(&b.score));
    best.map_or(plain, Ok).map(|best| best.estimate)
}
