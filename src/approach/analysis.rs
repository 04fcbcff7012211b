//! The encounters of two objects in a span.

use super::branch::{Branches, FAR};
use super::doubts::{ACTION, dilution, open_ends, roughness};
use super::encounter::Encounter;
use super::error::ApproachError;
use super::orbiter::{Hypothesis, Orbiter, size_of};
use super::plane::Plane;
use super::scene::{Scene, Tally};
use super::windows::{Window, fastest_turn, period, relative, windows};
use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::{DynamicsError, body_of};
use crate::observe::Noise;
use crate::sorting::Sorting;

/// The default sampling error, as a share of the probability.
pub(crate) const PRECISION: f64 = 0.005;
/// The most draws of a span, times the square of the precision; and the limits on those of one encounter.
const DRAWS: (f64, [f64; 2]) = (1.5, [1e3, 1e8]);
/// An encounter with a lower probability is listed only if it is the nearest.
const LISTED: f64 = 1e-15;
/// A time of closest approach may have been rounded by this much, s.
const ROUNDED: f64 = 0.1;
/// With more windows than this, it pays to bound the sets' sizes first.
const FEW_WINDOWS: usize = 3;

/// The probability that two objects collide, for fast and slow encounters and for sets of any width.
///
/// The objects' errors are independent, and each set's variables are distributed as for its
/// [`samples_by_likelihood`](crate::set::OrbitSet::samples_by_likelihood).
///
/// ```
/// use orbitset::approach::{Approach, Orbiter};
/// use orbitset::prelude::*;
///
/// // Two orbits that cross 200 m apart, each known to 100 m and 10 cm/s.
/// let covariance = Matrix6::from_diagonal(&Vector6::new(1e-2, 1e-2, 1e-2, 1e-8, 1e-8, 1e-8));
/// let set = |state: [f64; 6]| OrbitSet::<4>::try_from_gaussian(Epoch::J2000, &state.into(), &covariance);
/// let (a, b) = (set([7000.0, 0.0, 0.0, 0.0, 7.5, 0.0])?, set([7000.2, 0.0, 0.0, 0.0, 0.0, 7.6])?);
///
/// let objects = [Orbiter::new(&Kepler, &a), Orbiter::new(&Kepler, &b)];
/// let found = Approach::new(0.01).between(&objects, Epoch::J2000 + -600.0, Epoch::J2000 + 600.0)?;
/// assert!((found[0].miss() - 0.2).abs() < 1e-6);
/// assert!((found[0].probability / 9.2e-4 - 1.0).abs() < 0.02);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Approach {
    radius: f64,
    precision: f64,
    seed: u64,
    cloud: usize,
}

/// One orbit of each object.
struct Case<'a, 'b> {
    pair: [&'b Hypothesis<'a>; 2],
    rivals: [usize; 2],
    weight: f64,
}

/// Which encounters are asked for.
#[derive(Clone, Copy)]
enum Span {
    Between([Epoch; 2]),
    /// Unless it `is_alone`, the encounters beside it are answered by themselves.
    Around {
        time: Epoch,
        is_alone: bool,
    },
}

/// The times that are searched.
struct Plan {
    /// Those in which the sets can meet, and the nearest in any case.
    windows: Vec<Window>,
    /// The ends of that one, and of them all.
    nearest: [Epoch; 2],
    ends: [Epoch; 2],
    /// Those that were not asked for, but are so close that the user should hear of a risk there.
    beside: Vec<Window>,
    early_end: Option<Epoch>,
}

impl Approach {
    /// For objects whose radii add up to so many km.
    pub fn new(radius: f64) -> Self {
        Self { radius, precision: PRECISION, seed: 1, cloud: 0 }
    }

    /// With another sampling error to aim for, as a share of the probability. The default is 0.005.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// With another seed for the draws.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// With so many random orbits in each [`Plane::cloud`].
    #[must_use]
    pub fn cloud(self, cloud: usize) -> Self {
        Self { cloud, ..self }
    }

    /// The encounters of a span, in time order: each whose probability exceeds 1e-15, and the nearest in any case. Their
    /// probabilities add up to that of the span.
    ///
    /// # Errors
    /// If a setting or the span is unusable, or a set cannot be carried through it.
    pub fn between(&self, objects: &[Orbiter; 2], start: Epoch, end: Epoch) -> Result<Vec<Encounter>, ApproachError> {
        (start < end).then_some(()).ok_or(ApproachError::EmptySpan)?;
        self.of_rivals(objects, Span::Between([start, end]))
    }

    /// The one encounter that holds a time, as a conjunction message gives it, within half a revolution each way. Rivals
    /// may add theirs.
    ///
    /// # Errors
    /// As [`between`](Self::between).
    pub fn around(&self, objects: &[Orbiter; 2], time: Epoch) -> Result<Vec<Encounter>, ApproachError> {
        self.of_rivals(objects, Span::Around { time, is_alone: true })
    }

    /// The same for one of many minima of the distance, which takes in no other.
    #[cfg(feature = "job")]
    pub(crate) fn at_minimum(&self, objects: &[Orbiter; 2], time: Epoch) -> Result<Vec<Encounter>, ApproachError> {
        self.of_rivals(objects, Span::Around { time, is_alone: false })
    }

    fn of_rivals(&self, objects: &[Orbiter; 2], span: Span) -> Result<Vec<Encounter>, ApproachError> {
        let is_sound = [self.radius, self.precision].iter().all(|own| own.is_normal() && *own > 0.0);
        is_sound.then_some(()).ok_or(ApproachError::Settings)?;
        let ([first, second], weights) = (objects, objects.each_ref().map(Orbiter::weights));
        let (mut all, mut left_out) = (Vec::new(), Vec::new());
        for (i, a) in first.hypotheses.iter().enumerate() {
            for (j, b) in second.hypotheses.iter().enumerate() {
                let case = Case { pair: [a, b], rivals: [i, j], weight: weights[0][i] * weights[1][j] };
                match self.of_case(&case, span) {
                    Ok(found) => all.extend(found),
                    Err(cause) if case.rivals == [0, 0] => return Err(cause),
                    Err(cause) => left_out.push(Warning::OfRival(i.max(j), format!("it is left out: {cause}"))),
                }
            }
        }
        let is_small = all.iter().map(|own| own.probability).sum::<f64>() < ACTION;
        for encounter in &mut all {
            let kept = encounter.warnings.drain(..).filter(|own| is_small || !matches!(own, Warning::Diluted(_)));
            encounter.warnings = Warning::distinct(kept.chain(left_out.iter().cloned()));
        }
        all.order_by_key(|own| own.time);
        Ok(all)
    }

    /// How near two nominal orbits must come for their sets to meet, between some times. A set is largest at an end, but
    /// for its swelling at periapsis, where it moves fastest.
    fn reach(&self, pair: [&Hypothesis; 2], ends: &[Epoch]) -> f64 {
        let size = |orbit: &Hypothesis, end| {
            let (spread, _) = orbit.at(end).ok()?;
            let nominal = spread.nominal();
            let turn = nominal.momentum().norm() / nominal.position.norm_squared();
            let size = size_of(&*spread, &orbit.dynamics) * (fastest_turn(&orbit.dynamics, &nominal) / turn).sqrt();
            Some(size).filter(|size| !size.is_nan())
        };
        let largest = |orbit| ends.iter().map(|&end| size(orbit, end).unwrap_or(f64::INFINITY)).fold(0.0, f64::max);
        self.radius + FAR * (largest(pair[0]) + largest(pair[1]))
    }

    fn plan(&self, pair: [&Hypothesis; 2], span: Span) -> Result<Plan, ApproachError> {
        let ends = match span {
            Span::Between(ends) => ends,
            Span::Around { time, .. } => {
                let radian = || fastest_turn(&pair[0].dynamics, &pair[0].spread.nominal()).recip();
                let half = period(pair).map_or_else(radian, |period| period / 2.0);
                half.is_normal().then_some([time + -half, time + half]).ok_or(ApproachError::EmptySpan)?
            }
        };
        let mut found = windows(pair, ends)?;
        let early_end = found.early_end;
        if let Span::Around { time, is_alone } = span {
            let only = found.take(time, is_alone).ok_or(DynamicsError::Decayed(early_end.unwrap_or(time)))?;
            let reach = if is_alone { self.reach(pair, &[only.anchor]) } else { 0.0 };
            found.all.retain(|own| only.parted[usize::from(own.anchor > time)] < reach);
            return Ok(Plan { windows: vec![only], nearest: only.ends, ends: only.ends, beside: found.all, early_end });
        }
        let mut windows = found.all;
        let nearest = windows.iter().min_by(|a, b| a.miss.total_cmp(&b.miss)).map_or(ends, |own| own.ends);
        if windows.len() > FEW_WINDOWS {
            let reach = self.reach(pair, &ends);
            windows.retain(|own| own.least_miss <= reach || own.ends == nearest);
        }
        Ok(Plan { windows, nearest, ends, beside: Vec::new(), early_end })
    }

    fn of_case(&self, case: &Case, span: Span) -> Result<Vec<Encounter>, ApproachError> {
        let Case { pair, .. } = *case;
        let [first, second] = pair.map(|own| body_of(&own.dynamics).map(|body| body.mu()));
        (first == second).then_some(()).ok_or(ApproachError::Centres)?;
        let Plan { windows, nearest, ends, beside, early_end } = self.plan(pair, span)?;
        let beside: Vec<_> = beside.into_iter().filter_map(|own| Scene::new(pair, own, self.radius).ok()).collect();
        let (mut scenes, mut fluxes) = (Vec::new(), Vec::new());
        for &window in &windows {
            let scene = Scene::new(pair, window, self.radius)?;
            let is_nearest = window.ends == nearest && case.rivals == [0, 0];
            if is_nearest || scene.branches.likeliest.is_some() || scene.branches.is_partial {
                // The cells of a lone encounter are made only once, below.
                let flux = || scene.cells().map_or(f64::from(scene.branches.is_singular), |cells| cells.flux);
                fluxes.push((if windows.len() == 1 { 1.0 } else { flux() }, is_nearest));
                scenes.push(scene);
            }
        }
        let total: f64 = fluxes.iter().map(|own| own.0).sum();
        let kept = pair[0].spread.kept() * pair[1].spread.kept();
        let (mut encounters, mut so_far) = (Vec::new(), 0.0);
        for (k, (scene, &(flux, is_nearest))) in scenes.iter().zip(&fluxes).enumerate() {
            // Draws go where the probability is.
            let (budget, [fewest, most]) = DRAWS;
            let draws = (budget / self.precision.powi(2) * flux / total).max(fewest).min(most) as usize;
            let mut noise = Noise::seeded(self.seed).stream(k as u64);
            let tally = scene.probability(scene.cells().as_ref(), &scenes[..k], (self.precision, draws), &mut noise);
            so_far += tally.mean();
            let Branches { is_singular, is_partial, .. } = scene.branches;
            if is_nearest || is_partial || is_singular || tally.mean() / kept > LISTED {
                let mut encounter = self.encounter(case, scene, &tally, kept)?;
                encounter.warnings.extend(dilution(scene, &tally, self.radius));
                encounter.warnings.extend(open_ends(scene, ends, &beside));
                encounter.warnings.extend(roughness(scene, &tally, draws, flux / total, so_far));
                encounter.warnings.extend(early_end.map(Warning::EarlyEnd));
                encounters.push(encounter);
            }
        }
        Ok(encounters)
    }

    /// `kept` is the probability of what pruning has left of the two sets.
    fn encounter(&self, case: &Case, scene: &Scene, tally: &Tally, kept: f64) -> Result<Encounter, ApproachError> {
        const LOST: DynamicsError = DynamicsError::Unsupported("it cannot be followed through the encounter");
        let (time, is_minimum) = scene.closest().ok_or(LOST)?;
        let states = scene.nominal(time).ok_or(LOST)?;
        let covariances = scene.covariances(&states, time);
        // As is usual, covariances that are given for a rounded time of closest approach are taken as they are.
        let given = (scene.window.is_given && time.abs() < ROUNDED).then(|| scene.nominal(0.0)).flatten();
        let [first, second] = given.map_or(covariances, |states| scene.covariances(&states, 0.0));
        let of_position = (first + second).fixed_view::<3, 3>(0, 0).into();
        let mut plane = Plane::new(&relative(&states), &of_position, self.radius).filter(|_| is_minimum);
        plane.iter_mut().for_each(|own| own.scatter(&scene.flights, (time, scene.ends()), self.cloud, self.seed));
        Ok(Encounter {
            time: scene.window.anchor + time,
            states,
            covariances,
            probability: case.weight * (tally.mean() / kept).min(1.0),
            probability_sigma: case.weight * tally.sigma() / kept,
            probability_linear: plane.as_ref().map(|plane| case.weight * plane.probability()),
            likeliest_time: scene.branches.likeliest.map(|(time, _)| scene.window.anchor + time),
            rivals: case.rivals,
            weight: case.weight,
            plane,
            warnings: scene.flights.iter().flat_map(|flight| flight.warnings.clone()).collect(),
        })
    }
}
