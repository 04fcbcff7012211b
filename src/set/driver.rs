//! The one driver: the state as a polynomial in six measurements, for any dynamics and sensor.
//!
//! The papers derive a chain of inversions for each kind of sensor. All compute the same unique
//! object, the expansion of the inverse of the measurement function, so one inversion serves.

use nalgebra::{Matrix6, Vector6};

use super::gaussian::{affine, symmetric_root};
use super::orbit_set::OrbitSet;
use super::reduction::{Reduction, SPAN_SIGMAS};
use super::turn::Turn;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{Dual, IodError, as_vector, stated};
use crate::observe::Observer;
use crate::split::{Domain, Expansion, Limits, Manifold, Patch, Quality, Splitter};
use crate::taylor::{Real, Shape, Supported, Taylor, map, near_diagonal};

/// Newton's method stops at this miss, in half-widths of the set; its last step squares the miss.
const MATCHED: f64 = 1e-5;
/// If it stalls, on the noise of an adaptive integrator for example, this miss is still accepted.
const STALLED: f64 = 1e-3;
/// A linear part this near the identity is taken for it, which spares the inversion half of its work.
const ROUNDING: f64 = 1e-8;
const MAX_EVALUATIONS: usize = 40;
/// A step that must be damped to this share is going nowhere.
const SHORTEST_SHARE: f64 = 1e-2;
/// The share of a set's size by which borrowed derivatives miss over one pass.
const BORROWED: f64 = 1e-5;
/// Higher terms interpolate in time worse than slopes, by up to this factor.
const ROUGHER: f64 = 10.0;
/// Slopes that interpolate worse than this share are not smooth, however small the set.
const ROUGHEST: f64 = 1e-2;

/// A state whose six measurements have given values, and its derivatives by them.
#[derive(Clone, Copy)]
struct Centre {
    state: Vector6<f64>,
    inverse_jacobian: Matrix6<f64>,
}

pub(crate) struct Driver<'a, H: Real> {
    reduction: Reduction<'a, H>,
    nominal: Centre,
    /// What the higher terms over the whole box come from, if not from all the instants.
    condensed: Option<Reduction<'a, H>>,
}

impl<'a, H: Real> Driver<'a, H> {
    /// Corrects `guess` until it matches the six measurements.
    pub fn new(reduction: Reduction<'a, H>, guess: &State) -> Result<Self, IodError> {
        let nominal = centre(&reduction, as_vector(guess), [0.0; 6])?;
        Ok(Self { reduction, nominal, condensed: None })
    }

    /// For a [projection](Reduction::projection) under dynamics with borrowed derivatives: with the higher terms over the
    /// whole box from so few instants as loses no more than those derivatives do. The centre and the slopes still come
    /// from all, and so does all of any part that is split off.
    pub fn condensed(self) -> Self {
        let (problem, axes) = (&self.reduction.problem, &self.nominal.inverse_jacobian);
        let station = problem.observations.first().and_then(|first| first.observer.station(first.epoch));
        let condensed = station.filter(|_| !problem.dynamics.has_exact_derivatives()).and_then(|station| {
            // The higher terms are smaller than the slopes by about the set's size over its distance.
            let size = axes.fixed_rows::<3>(0).norm() + axes.fixed_rows::<3>(3).norm() * problem.span();
            let bend = size / (self.nominal().position - station).norm();
            self.reduction.condensed((BORROWED / (ROUGHER * bend)).min(ROUGHEST))
        });
        Self { condensed, ..self }
    }

    pub fn nominal(&self) -> State {
        <[f64; 6]>::from(self.nominal.state).into()
    }

    pub fn covariance(&self) -> Matrix6<f64> {
        let root = self.nominal.inverse_jacobian / SPAN_SIGMAS;
        root * root.transpose()
    }

    /// By how many sigmas other dynamics change the six measurements of the nominal orbit.
    pub fn shift_under(&self, dynamics: &impl Dynamics) -> Option<f64> {
        let shift = self.reduction.measure_under(dynamics, &self.nominal()).ok()?;
        Some(Vector6::from(shift).norm() * SPAN_SIGMAS)
    }

    /// A root of the covariance that the sensors' stated offsets give the orbit, if there are any.
    fn spread_by_offsets(&self) -> Result<Option<Matrix6<f64>>, IodError> {
        let (problem, mut covariance) = (&self.reduction.problem, None::<Matrix6<f64>>);
        let stated = stated(&problem.observations);
        let states = if stated.is_empty() { Vec::new() } else { problem.states(&self.nominal())? };
        for (unknown, offset) in stated {
            let slopes = problem.slopes_along(&offset, unknown.sigma, &states);
            let shift = self.nominal.inverse_jacobian * self.reduction.sums_of(&slopes);
            *covariance.get_or_insert_default() += shift * shift.transpose();
        }
        covariance.map(|covariance| symmetric_root(&covariance).ok_or(IodError::Undetermined)).transpose()
    }

    /// The largest of an orbit's six measurements, in sigmas from those of the nominal one.
    pub fn largest_miss(&self, state: &State) -> Option<f64> {
        Some(Vector6::from(self.reduction.measure(state).ok()?).amax() * SPAN_SIGMAS)
    }

    /// The expansion over the whole box.
    pub fn whole<const ORDER: usize>(&self) -> Result<Patch<ORDER, 6, 6>, IodError>
    where
        Shape<ORDER, 6>: Supported,
    {
        let reduction = self.condensed.as_ref().unwrap_or(&self.reduction);
        Ok(Patch::new(Domain::whole(), expand_at(reduction, &self.nominal, &Domain::whole())?, Quality::Accurate))
    }

    /// The expansion over a domain, centred anew from a state near its centre. Nothing is allocated.
    pub fn expand<const ORDER: usize>(
        &self,
        domain: &Domain<6>,
        near: [f64; 6],
    ) -> Result<[Taylor<ORDER, 6>; 6], IodError>
    where
        Shape<ORDER, 6>: Supported,
    {
        let found = centre(&self.reduction, near.into(), domain.centre())?;
        // Across a fold lies a second orbit with the same measurements, and the opposite orientation.
        let is_positive = |centre: &Centre| centre.inverse_jacobian.determinant() > 0.0;
        if is_positive(&found) != is_positive(&self.nominal) {
            return Err(IodError::NoExactOrbit);
        }
        expand_at(&self.reduction, &found, domain)
    }

    /// If the whole box is too large for the splitter and `may_turn`, a turned box is split instead.
    pub fn orbit_set<const ORDER: usize>(
        &self,
        splitter: &impl Splitter,
        limits: Limits,
        may_turn: bool,
    ) -> Result<OrbitSet<ORDER>, IodError>
    where
        Shape<ORDER, 6>: Supported,
    {
        let whole = self.whole()?;
        let (manifold, turn) = if !may_turn || limits.depth == 0 || limits.domains < 2 {
            (self.split(whole, splitter, limits, None), None)
        } else if splitter.judge(&whole.map).is_none() {
            (Manifold::from_iter([whole]), None)
        } else if let Some(turn) = Turn::of(&whole.map) {
            let nominal = Centre { inverse_jacobian: self.nominal.inverse_jacobian * turn.inverse(), ..self.nominal };
            let turned = Self { reduction: self.reduction.combined(turn.matrix()), nominal, condensed: None };
            (turned.split(turned.whole()?, splitter, limits, Some(&turn)), Some(turn))
        } else {
            (self.split(whole, splitter, limits, None), None)
        };
        let mut set =
            OrbitSet::from_parts(self.reduction.problem.epoch, self.nominal(), Coordinates::Cartesian, manifold)
                .under(&self.reduction.problem.dynamics);
        (set.turn, set.noise_root) = (turn, self.spread_by_offsets()?);
        Ok(set)
    }

    /// Of a box that was turned, the parts that hold nothing of the first one are left out.
    fn split<const ORDER: usize>(
        &self,
        whole: Patch<ORDER, 6, 6>,
        splitter: &impl Splitter,
        limits: Limits,
        turn: Option<&Turn>,
    ) -> Manifold<ORDER, 6, 6>
    where
        Shape<ORDER, 6>: Supported,
    {
        Manifold::refine([whole], splitter, limits, |part| {
            if turn.is_some_and(|turn| turn.misses(&part.domain)) {
                return Expansion::Pruned;
            }
            self.expand(&part.domain, part.map.each_ref().map(Taylor::value)).into()
        })
    }
}

/// The expansion over a domain, for six measurements that have no fold and need no nominal orbit.
pub(super) fn expand_over<const ORDER: usize, H: Real>(
    reduction: &Reduction<H>,
    domain: &Domain<6>,
    near: &State,
) -> Result<[Taylor<ORDER, 6>; 6], IodError>
where
    Shape<ORDER, 6>: Supported,
{
    expand_at(reduction, &centre(reduction, as_vector(near), domain.centre())?, domain)
}

/// With `x = x0 + J⁻¹ δ`, the measurements are `δ` plus higher terms. That map, being near the
/// identity, inverts without loss however ill-conditioned `J` is.
fn expand_at<const ORDER: usize, H: Real>(
    reduction: &Reduction<H>,
    centre: &Centre,
    domain: &Domain<6>,
) -> Result<[Taylor<ORDER, 6>; 6], IodError>
where
    Shape<ORDER, 6>: Supported,
{
    let half_width = domain.half_width();
    let axes = centre.inverse_jacobian * Matrix6::from_diagonal(&half_width.into());

    let outcome = &mut reduction.measure(&State::from(affine(centre.state.into(), &axes)));
    let measured = outcome.as_mut().map_err(|cause| *cause)?;
    for (measurement, width) in measured.iter_mut().zip(half_width).filter(|&(_, width)| width != 1.0) {
        *measurement /= width;
    }
    if reduction.is_condensed {
        for (k, measurement) in measured.iter_mut().enumerate() {
            measurement.coefficients_mut()[1..=6].copy_from_slice(Vector6::ith(k, 1.0).as_slice());
        }
    }
    let mut state = if (map::jacobian(measured) - Matrix6::identity()).norm() < ROUNDING {
        near_diagonal::times_inverse(&axes, measured)
    } else {
        map::transform(&axes, &map::invert(measured).map_err(|_| IodError::Undetermined)?)
    };
    state.iter_mut().zip(&centre.state).for_each(|(component, &value)| *component += value);
    if state.iter().all(Taylor::is_finite) { Ok(state) } else { Err(IodError::Undetermined) }
}

/// Newton's method, damped by Deuflhard's test: a step is good if the next one, taken with the old
/// Jacobian, is shorter. Unlike a test on the miss, that follows a narrow, bent valley at full speed.
fn centre<H: Real>(reduction: &Reduction<H>, guess: Vector6<f64>, target: [f64; 6]) -> Result<Centre, IodError> {
    let linearise = |state: Vector6<f64>| {
        let measured = reduction.measure(&State::from(Dual::variables(state.into())))?;
        let inverse_jacobian = map::invert_matrix(&map::jacobian(&measured)).map_err(|_| IodError::Undetermined)?;
        Ok::<_, IodError>((
            Centre { state, inverse_jacobian },
            Vector6::from_fn(|k, _| measured[k].value() - target[k]),
        ))
    };
    let sizes = Vector6::from_fn(|k, _| guess.fixed_rows::<3>(k / 3 * 3).norm().max(f64::MIN_POSITIVE));
    let ((mut here, mut miss), mut share) = (linearise(guess)?, 1.0);
    for _ in 0..MAX_EVALUATIONS {
        if miss.amax() < MATCHED || share < SHORTEST_SHARE || (share < 1.0 && miss.amax() < STALLED) {
            break;
        }
        let length = |miss: &Vector6<f64>| (here.inverse_jacobian * miss).component_div(&sizes).norm();
        match linearise(here.state - here.inverse_jacobian * miss * share) {
            Ok(next) if length(&next.1) < length(&miss) || next.1.norm() < 0.5 * miss.norm() => {
                ((here, miss), share) = (next, (2.0 * share).min(1.0))
            }
            _ => share *= 0.3,
        }
    }
    if miss.amax() < STALLED {
        Ok(Centre { state: here.state - here.inverse_jacobian * miss, ..here })
    } else {
        Err(IodError::NoExactOrbit)
    }
}
