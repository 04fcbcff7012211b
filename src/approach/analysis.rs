//! The encounters of two objects in a span.

use super::branch::{Branches, FAR};
use super::encounter::{ApproachError, Encounter};
use super::flight::relative;
use super::orbiter::{Hypothesis, Orbiter, size_of};
use super::plane::Plane;
use super::scene::{Scene, Tally};
use super::windows::{Window, fastest_turn, period, windows};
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
/// Operators commonly act above this probability.
const ACTION: f64 = 1e-4;
/// A collision within so many sigmas is not ruled out.
const PLAUSIBLE: f64 = 3.0;
/// A greater sampling error or share of unsolved draws gets a warning, and so does a stand-in that errs by more sigmas.
const ROUGH: (f64, f64, f64) = (0.1, 0.02, 0.2);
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
    Around(Epoch),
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
        self.of_rivals(objects, Span::Around(time))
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

    /// The windows in which the sets can meet, and the nearest; its index among them; and any early end of the span.
    fn windows(
        &self,
        pair: [&Hypothesis; 2],
        span: Span,
    ) -> Result<(Vec<Window>, usize, Option<Epoch>), ApproachError> {
        let ends = match span {
            Span::Between(ends) => ends,
            Span::Around(time) => {
                let radian = || fastest_turn(&pair[0].dynamics, &pair[0].spread.nominal()).recip();
                let half = period(pair).map_or_else(radian, |period| period / 2.0);
                half.is_normal().then_some([time + -half, time + half]).ok_or(ApproachError::EmptySpan)?
            }
        };
        let found = windows(pair, ends)?;
        let mut all = found.all;
        if let Span::Around(time) = span {
            all = Vec::from_iter(all.into_iter().find(|own| time <= own.ends[1]));
        }
        let nearest = all.iter().min_by(|a, b| a.miss.total_cmp(&b.miss)).map(|own| own.ends);
        let nearest = nearest.ok_or(DynamicsError::Decayed(found.early_end.unwrap_or(ends[0])))?;
        if all.len() > FEW_WINDOWS {
            // A set is largest at an end of the span, but for its swelling at periapsis, where it moves fastest.
            let size = |orbit: &Hypothesis, end| {
                let (spread, _) = orbit.at(end).ok()?;
                let nominal = spread.nominal();
                let turn = nominal.momentum().norm() / nominal.position.norm_squared();
                Some(size_of(&*spread, &orbit.dynamics) * (fastest_turn(&orbit.dynamics, &nominal) / turn).sqrt())
            };
            let largest = |orbit| ends.iter().map(|&end| size(orbit, end).unwrap_or(f64::INFINITY)).fold(0.0, f64::max);
            let reach = self.radius + FAR * (largest(pair[0]) + largest(pair[1]));
            all.retain(|own| own.least_miss <= reach || own.ends == nearest);
        }
        let index = all.iter().position(|own| own.ends == nearest).unwrap_or_default();
        Ok((all, index, found.early_end))
    }

    fn of_case(&self, case: &Case, span: Span) -> Result<Vec<Encounter>, ApproachError> {
        let Case { pair, .. } = *case;
        let [first, second] = pair.map(|own| body_of(&own.dynamics).map(|body| body.mu()));
        (first == second).then_some(()).ok_or(ApproachError::Centres)?;
        let (windows, nearest, early_end) = self.windows(pair, span)?;
        let (mut scenes, mut fluxes) = (Vec::new(), Vec::new());
        for (k, &window) in windows.iter().enumerate() {
            let scene = Scene::new(pair, window, self.radius)?;
            let is_nearest = k == nearest && case.rivals == [0, 0];
            if is_nearest || scene.branches.likeliest.is_some() || scene.branches.is_partial {
                // The cells of a lone encounter are made only once, below.
                let flux = || scene.cells().map_or(f64::from(scene.branches.is_singular), |cells| cells.flux);
                fluxes.push((if windows.len() == 1 { 1.0 } else { flux() }, is_nearest));
                scenes.push(scene);
            }
        }
        let outer = match span {
            Span::Between(ends) => ends,
            Span::Around(_) => windows[0].ends,
        };
        let total: f64 = fluxes.iter().map(|own| own.0).sum();
        let kept = pair[0].spread.kept() * pair[1].spread.kept();
        let mut encounters = Vec::new();
        for (k, (scene, &(flux, is_nearest))) in scenes.iter().zip(&fluxes).enumerate() {
            // Draws go where the probability is.
            let (budget, [fewest, most]) = DRAWS;
            let draws = (budget / self.precision.powi(2) * flux / total).max(fewest).min(most) as usize;
            let mut noise = Noise::seeded(self.seed).stream(k as u64);
            let tally = scene.probability(scene.cells().as_ref(), &scenes[..k], (self.precision, draws), &mut noise);
            let Branches { is_singular, is_partial, .. } = scene.branches;
            if is_nearest || is_partial || is_singular || tally.mean() / kept > LISTED {
                let mut encounter = self.encounter(case, scene, &tally, kept)?;
                encounter.warnings.extend(doubts(scene, &tally, (draws, flux / total), outer, self.radius));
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
        let of_position = (covariances[0] + covariances[1]).fixed_view::<3, 3>(0, 0).into();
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

/// The doubts about an encounter that had so many draws and such a share of the flux, in a span with these ends.
fn doubts(scene: &Scene, tally: &Tally, (draws, share): (usize, f64), ends: [Epoch; 2], radius: f64) -> Vec<Warning> {
    let (branches, mut warnings) = (&scene.branches, Vec::new());
    let (probability, sigmas) = (tally.mean(), branches.likeliest.map_or(FAR, |own| own.1));
    // Not even a direct hit of the nominal orbits would call for action.
    let widest = scene.nodes().map(|(node, _)| node.widest).fold(0.0, f64::max);
    let is_vague = widest > 10.0 * radius && probability * (sigmas * sigmas / 2.0).exp() < ACTION;
    warnings.extend((sigmas < PLAUSIBLE && is_vague).then_some(Warning::Diluted(sigmas)));

    let is_live_at = |end: &Epoch| {
        let mut there = scene.nodes().filter(|(node, _)| (node.time - (*end - scene.window.anchor)).abs() < 1e-6);
        there.any(|(node, _)| node.point.norm_squared() < sigmas * sigmas + PLAUSIBLE * PLAUSIBLE)
    };
    warnings.extend(ends.into_iter().filter(is_live_at).map(Warning::OpenEncounter));

    let has_spread = scene.flights.iter().any(|flight| flight.has_spread());
    let is_scarce = branches.is_singular && has_spread && probability * (draws as f64) < 1.0;
    let causes = [
        (is_scarce, "the covariances have no spread in some direction, and no plain draw hit"),
        (tally.sigma() * share.sqrt() > ROUGH.0 * probability, "its sampling error is large"),
        (tally.unsolved_share() > ROUGH.1, "some draws could not be made to collide, so it may be too low"),
        (branches.is_partial, "the search may have missed some ways to collide, so it may be too low"),
        (
            scene.stand_in_error().is_some_and(|error| error > ROUGH.2),
            "the forces differ too much across the sets during the encounter",
        ),
    ];
    warnings.extend(causes.into_iter().filter(|own| own.0).map(|own| Warning::RoughProbability(own.1)));
    warnings
}
