//! Whether one orbit of a set explains all of a later track.

use nalgebra::{DVector, Matrix6, Vector6};

use super::{Predictor, carry, noise};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::{Dynamics, Kepler};
use crate::estimate::{Dual, Found, IodError, Linear, Problem, Settings, with_sigmas};
use crate::observe::{Observer, Track, chi_squared_quantile};
use crate::set::OrbitSet;
use crate::split::{Patch, Splitter};
use crate::taylor::{Shape, Supported, Taylor, map};

/// A track of the set's own object is refused this often.
const FALSE_REFUSAL: f64 = 1e-4;
/// The spacing of starting points along the orbit, rad, and their greatest number a patch.
const START_SPACING: f64 = 0.15;
const MAX_STARTS: usize = 400;
/// How many starts are corrected roughly, and how many of those with the true dynamics.
const ROUGH_STARTS: usize = 48;
const FINE_STARTS: usize = 6;
const RECENTRINGS: usize = 5;

/// The verdict on a track.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Compatibility {
    /// Whether `chi_squared` is within `threshold`.
    pub compatible: bool,
    /// The least sum of squared residuals that was found for one orbit of the set, in sigmas,
    /// with that of the process noise which it needs. Infinite if no orbit reaches the track.
    pub chi_squared: f64,
    /// What noise alone exceeds once in ten thousand tracks.
    pub threshold: f64,
    /// Where in the set's box that orbit is. The search covers the whole of a
    /// [turned](OrbitSet::turn) box, so the point may then lie beyond the set's own.
    pub point: Option<[f64; 6]>,
}

/// A point of one patch, and six unit Gaussians of process noise.
struct Trial {
    patch: usize,
    point: DVector<f64>,
    cost: f64,
}

/// A patch at the time of the track: polynomials that are nearly right, and what corrects them.
struct Surrogate<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    map: &'a [Taylor<O, 6>; 6],
    coordinates: Coordinates,
    correction: Vector6<f64>,
    noise_root: &'a Matrix6<f64>,
}

impl<const O: usize> Surrogate<'_, O>
where
    Shape<O, 6>: Supported,
{
    fn elements(&self, x: &DVector<f64>) -> Vector6<f64> {
        Vector6::from(map::evaluate(self.map, &in_patch(x))) + self.correction + self.noise_root * x.fixed_rows::<6>(6)
    }

    fn minimise(
        &self,
        problem: &Problem<impl Dynamics, impl Observer>,
        start: DVector<f64>,
        settings: Settings,
    ) -> Result<Found, IodError> {
        let slopes: [[Taylor<O, 6>; 6]; 6] =
            std::array::from_fn(|v| std::array::from_fn(|k| self.map[k].derivative(v)));
        // The faint weight on the patch's variables settles directions that the track cannot see.
        let priors = DVector::from_fn(12, |k, _| if k < 6 { 1e-3 } else { 1.0 });
        Settings { boxed: 6, ..settings }.minimise(start, &mut |x| {
            let Linear { residuals, jacobian } =
                problem.linearise(&self.coordinates.state(&Dual::variables(self.elements(x).into())))?;
            let by_point = Matrix6::from_columns(
                &slopes.each_ref().map(|slope| Vector6::from(map::evaluate(slope, &in_patch(x)))),
            );
            let chain =
                nalgebra::DMatrix::from_fn(
                    6,
                    12,
                    |k, v| {
                        if v < 6 { by_point[(k, v)] } else { self.noise_root[(k, v - 6)] }
                    },
                );
            Ok(Linear { residuals, jacobian: jacobian * chain }.with_priors(&priors, x))
        })
    }

    /// Points on the diagonal along which the longitude changes fastest.
    fn starts(&self) -> impl Iterator<Item = DVector<f64>> {
        let slopes = self.map[5].gradient();
        let sweep = if self.coordinates.wraps(5) { slopes.iter().map(|slope| slope.abs()).sum() } else { 0.0 };
        let count = ((2.0 * sweep / START_SPACING) as usize + 1).min(MAX_STARTS);
        let along = move |k: usize| (2 * k + 1) as f64 / count as f64 - 1.0;
        (0..count)
            .map(move |k| DVector::from_fn(12, |v, _| slopes.get(v).map_or(0.0, |slope| slope.signum() * along(k))))
    }
}

fn in_patch(x: &DVector<f64>) -> [f64; 6] {
    std::array::from_fn(|k| x[k])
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
        let track = with_sigmas(track)?;
        let epoch = track.start().ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        let problem = Problem::new(&self.dynamics, epoch, track.observations());
        problem.validate()?;
        let threshold = chi_squared_quantile(1.0 - FALSE_REFUSAL, problem.rows() as f64);
        if set.is_region() {
            return self.search_region(set, &problem, threshold);
        }
        let nominal = self.dynamics.propagate(set.nominal(), set.epoch(), epoch)?;
        let coordinates = self.coordinates(&nominal);
        let noise_root =
            &noise::carried(&self.dynamics, set, epoch, coordinates, self.noise_density)?.unwrap_or_default();

        let (patches, maps, correction) = self.rough_images(set, epoch, coordinates, &nominal);
        let surrogate = |patch: usize, correction| Surrogate { map: &maps[patch], coordinates, correction, noise_root };
        let (thinned, mut trials) = (problem.thinned(4).on_sky(), Vec::new());
        for patch in 0..patches.len() {
            let surrogate = surrogate(patch, correction);
            let cost = |point: &DVector<f64>| {
                let state = coordinates.state(&surrogate.elements(point).into());
                if self.dynamics.orbits_earth() { thinned.under(&Kepler).cost(&state) } else { thinned.cost(&state) }
            };
            trials.extend(surrogate.starts().map(|point| Trial { patch, cost: cost(&point), point }));
        }
        keep_best(&mut trials, ROUGH_STARTS.max(patches.len()));
        for trial in &mut trials {
            let (surrogate, settings) =
                (surrogate(trial.patch, correction), Settings { budget: 12, ..Settings::ROUGH });
            let found = if self.dynamics.orbits_earth() {
                surrogate.minimise(&thinned.under(&Kepler), trial.point.clone(), settings)
            } else {
                surrogate.minimise(&thinned, trial.point.clone(), settings)
            };
            (trial.cost, trial.point) =
                found.map_or((f64::INFINITY, trial.point.clone()), |found| (found.linear.cost(), found.point));
        }
        trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        trials.dedup_by(|a, b| a.patch == b.patch && (a.cost - b.cost).abs() < 0.01 * b.cost + 0.1);
        keep_best(&mut trials, FINE_STARTS);

        let mut verdict = Compatibility { compatible: false, chi_squared: f64::INFINITY, threshold, point: None };
        for Trial { patch, mut point, .. } in trials {
            for _ in 0..RECENTRINGS {
                let start = set.coordinates().state(&map::evaluate(&patches[patch].map, &in_patch(&point)));
                let Ok(exact) = self.dynamics.propagate(&start, set.epoch(), epoch) else { break };
                let corrected =
                    surrogate(patch, difference(coordinates, &exact, map::evaluate(&maps[patch], &in_patch(&point))));
                let cost = problem.cost(&coordinates.state(&corrected.elements(&point).into()))
                    + point.rows(6, 6).norm_squared();
                if cost < verdict.chi_squared {
                    let point = patches[patch].domain.to_global(&in_patch(&point));
                    let point = Some(set.turn.map_or(point, |turn| (turn.inverse() * Vector6::from(point)).into()));
                    verdict = Compatibility { compatible: cost <= threshold, chi_squared: cost, threshold, point };
                }
                match corrected.minimise(&problem, point, Settings::ROUGH) {
                    Ok(found) if found.linear.cost() < 0.99 * cost - 0.5 => point = found.point,
                    _ => break,
                }
            }
            if verdict.compatible {
                break;
            }
        }
        Ok(verdict)
    }

    /// The patches that reach `epoch`, their images there, and a correction that all share.
    ///
    /// A precise centre for each of hundreds of patches would cost far more than the search, so
    /// Earth orbits are carried by the J2 theory, and moved by its error on the nominal orbit.
    #[allow(clippy::type_complexity)]
    fn rough_images<'a, const O: usize>(
        &self,
        set: &'a OrbitSet<O>,
        epoch: Epoch,
        coordinates: Coordinates,
        nominal: &State,
    ) -> (Vec<&'a Patch<O, 6, 6>>, Vec<[Taylor<O, 6>; 6]>, Vector6<f64>)
    where
        Shape<O, 6>: Supported,
    {
        let (j2, patches) = (crate::dynamics::J2::default(), set.manifold().patches());
        let rough =
            j2.propagate(set.nominal(), set.epoch(), epoch).ok().filter(|_| coordinates.wraps(5) && patches.len() > 8);
        let image = |patch| match rough {
            Some(_) => carry(&j2, set, patch, epoch, coordinates, nominal),
            None => carry(&self.dynamics, set, patch, epoch, coordinates, nominal),
        };
        let (patches, maps) = patches.iter().filter_map(|patch| Some((patch, image(patch).ok()?))).unzip();
        (
            patches,
            maps,
            rough.map_or(Vector6::zeros(), |rough| difference(coordinates, nominal, coordinates.of(&rough))),
        )
    }
}

/// The coordinates of a state less some others, the short way round.
fn difference(coordinates: Coordinates, state: &State, others: [f64; 6]) -> Vector6<f64> {
    Vector6::from(coordinates.near(coordinates.of(state), &others)) - Vector6::from(others)
}
