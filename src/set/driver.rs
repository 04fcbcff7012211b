//! The driver: the state as a polynomial in six measurements, for any dynamics and sensor.
//!
//! The papers derive a sequence of inversions for each kind of sensor. Each computes the expansion of the inverse of
//! the measurement function, which is unique, so one inversion serves them all. A test builds the range radar's
//! sequence in nine variables, and finds the same coefficients.
//!
//! 1. Newton's method corrects an orbit `x0` until it matches the six measurements of a [`Reduction`].
//! 2. The measurements are expanded at `x0 + J⁻¹ δ`, where `J` is their Jacobian, and that map is inverted.
//! 3. A [`Splitter`] judges the result, and the forward model [measures](state_miss) it. Each part that is cut off is
//!    centred anew and expanded again, the worst first. A part whose centre has no orbit, or lies across a fold of the
//!    measurement function, keeps its parent's polynomials and is marked as failed.

use nalgebra::{Matrix6, Vector6};

use super::condense::is_motion_quadratic;
use super::gaussian::symmetric_root;
use super::orbit_set::OrbitSet;
use super::reduction::Reduction;
use super::turn::Turn;
use crate::astro::{Coordinates, State};
use crate::dynamics::Dynamics;
use crate::estimate::{Dual, IodError, MAX_ITERATIONS, Minimum, Problem, SPAN_SIGMAS, as_vector, considered};
use crate::observe::Observer;
use crate::split::{Domain, Expansion, Gauge, Judge, Limits, Manifold, Miss, Misser, Patch, Quality, Splitter};
use crate::taylor::{Real, Shape, Supported, Taylor, map, near_diagonal};

/// When Newton's method ends. A miss is the largest error of the six measurements, in half-widths of the set.
struct Newton {
    /// The miss at which it has converged. One last step then squares that miss.
    converged: f64,
    /// The miss that is still accepted if it stalls, on the noise of an adaptive integrator for example.
    stalled: f64,
    /// It gives up when a step must be damped to less than this fraction.
    least_damping: f64,
}

const NEWTON: Newton = Newton { converged: 1e-5, stalled: 1e-3, least_damping: 1e-2 };
/// A linear part this near the identity is taken as the identity, which halves the work of the inversion.
const IDENTITY_TOLERANCE: f64 = 1e-8;

/// A state whose six measurements have given values, and the state's derivatives by those measurements.
#[derive(Clone, Copy)]
struct Centre {
    state: Vector6<f64>,
    inverse_jacobian: Matrix6<f64>,
}

/// Expands the state over the box of six measurements, or over any domain in it.
pub(crate) struct Driver<'a, H: Real> {
    reduction: Reduction<'a, H>,
    nominal: Centre,
    /// The few instants that give the higher terms over the whole box; `None` if all instants are used.
    condensed: Option<Reduction<'a, H>>,
}

impl<'a, H: Real> Driver<'a, H> {
    /// Corrects `guess` until it matches the six measurements.
    pub fn new(reduction: Reduction<'a, H>, guess: &State) -> Result<Self, IodError> {
        let nominal = centre(&reduction, as_vector(guess), [0.0; 6])?;
        Ok(Self { reduction, nominal, condensed: None })
    }

    /// For the [projection](Reduction::projection) of a fit under the same dynamics, with no parameters but the state. If
    /// that has converged as far as Newton's method would, it spares an integration.
    pub fn of_fit(reduction: Reduction<'a, H>, fit: &Minimum) -> Result<Self, IodError> {
        let miss = reduction.sums_of(&fit.linear.residuals);
        if miss.amax() >= NEWTON.converged {
            return Self::new(reduction, &fit.stepped());
        }
        let columns: [_; 6] = std::array::from_fn(|k| reduction.sums_of(&fit.linear.jacobian.column(k).into()));
        let inverse_jacobian =
            map::invert_matrix(&Matrix6::from_columns(&columns)).map_err(|_| IodError::Undetermined)?;
        let nominal = Centre { state: as_vector(&fit.state) - inverse_jacobian * miss, inverse_jacobian };
        Ok(Self { reduction, nominal, condensed: None })
    }

    /// Takes the higher terms over the whole box from [a few instants](super::condense), if the dynamics borrow their
    /// derivatives and the pass is dense enough. The reduction must be a [projection](Reduction::projection).
    ///
    /// The centre, the slopes, the covariance and every part that is split off still use all instants.
    pub fn condensed(self) -> Self {
        let (problem, axes, start) = (&self.reduction.problem, &self.nominal.inverse_jacobian, self.nominal());
        let station = problem.observations.first().and_then(|first| first.observer.station(first.epoch));
        let condensed = station.filter(|_| !problem.dynamics.has_exact_derivatives()).and_then(|station| {
            // The higher terms are smaller than the slopes by about the set's size over its range.
            let size = axes.fixed_rows::<3>(0).norm() + axes.fixed_rows::<3>(3).norm() * problem.span();
            let mut few = self.reduction.condensed(size / (start.position - station).norm())?;
            few.is_motion_quadratic =
                problem.dynamics.orbits_earth() && is_motion_quadratic(size, &start, problem.span());
            Some(few)
        });
        Self { condensed, ..self }
    }

    /// The orbit at the centre of the box.
    pub fn nominal(&self) -> State {
        <[f64; 6]>::from(self.nominal.state).into()
    }

    /// The linear covariance of the nominal orbit, for a box that spans [`SPAN_SIGMAS`].
    pub fn covariance(&self) -> Matrix6<f64> {
        let root = self.nominal.inverse_jacobian / SPAN_SIGMAS;
        root * root.transpose()
    }

    /// How far other dynamics move the six measurements of the nominal orbit, as a norm in sigmas.
    pub fn shift_under(&self, dynamics: &impl Dynamics) -> Option<f64> {
        let shift = self.reduction.measure_under(dynamics, &self.nominal()).ok()?;
        Some(Vector6::from(shift).norm() * SPAN_SIGMAS)
    }

    /// A root of the covariance that the sensors' stated offsets give the orbit, if there are any.
    fn spread_by_offsets(&self) -> Result<Option<Matrix6<f64>>, IodError> {
        let (problem, mut covariance) = (&self.reduction.problem, None::<Matrix6<f64>>);
        let stated = considered(&problem.observations, false);
        let states = if stated.is_empty() { Vec::new() } else { problem.states(&self.nominal())? };
        for (unknown, offset) in stated {
            let slopes = problem.slopes_along(&offset, unknown.sigma, &states);
            let shift = self.nominal.inverse_jacobian * self.reduction.sums_of(&slopes);
            *covariance.get_or_insert_default() += shift * shift.transpose();
        }
        covariance.map(|covariance| symmetric_root(&covariance).ok_or(IodError::Undetermined)).transpose()
    }

    /// The largest difference between an orbit's six measurements and the nominal orbit's, in sigmas.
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

    /// The expansion over a domain, whose central orbit is found from the guess `near`. Nothing is allocated.
    pub fn expand<const ORDER: usize>(
        &self,
        domain: &Domain<6>,
        near: [f64; 6],
    ) -> Result<[Taylor<ORDER, 6>; 6], IodError>
    where
        Shape<ORDER, 6>: Supported,
    {
        let found = centre(&self.reduction, near.into(), domain.centre())?;
        // Across a fold lies a second orbit with the same measurements, where the Jacobian's determinant has the other
        // sign.
        let is_positive = |centre: &Centre| centre.inverse_jacobian.determinant() > 0.0;
        if is_positive(&found) != is_positive(&self.nominal) {
            return Err(IodError::NoExactOrbit);
        }
        expand_at(&self.reduction, &found, domain)
    }

    /// The [miss](state_miss) of a patch's first six components, which are the state.
    pub fn miss<const ORDER: usize, const M: usize>(&self, patch: &Patch<ORDER, 6, M>, point: &[f64; 6]) -> Miss<M>
    where
        Shape<ORDER, 6>: Supported,
    {
        state_miss(&self.reduction, patch, point)
    }

    /// The whole box, split until `splitter` accepts each part or `limits` are reached. If it needs splitting and
    /// `may_turn`, the enclosing box along the [turned axes](Turn) is split instead.
    pub fn orbit_set<const ORDER: usize>(
        &self,
        splitter: &impl Splitter,
        limits: Limits,
        may_turn: bool,
    ) -> Result<OrbitSet<ORDER>, IodError>
    where
        Shape<ORDER, 6>: Supported,
    {
        let (mut whole, judge) = (self.whole()?, |map: &[Taylor<ORDER, 6>; 6]| splitter.judge(map));
        let may_turn = may_turn && limits.depth > 0 && limits.domains > 1;
        let is_accurate =
            may_turn && gauge(&judge, &|patch, point| self.miss(patch, point)).verdict(&mut whole).is_none();
        let turn = (may_turn && !is_accurate).then(|| Turn::of(&whole.map)).flatten();
        let turned = turn.map(|turn| {
            let nominal = Centre { inverse_jacobian: self.nominal.inverse_jacobian * turn.inverse(), ..self.nominal };
            Self { reduction: self.reduction.combined(turn.matrix()), nominal, condensed: None }
        });
        let driver = turned.as_ref().unwrap_or(self);
        let mut expand = |part: &mut Patch<ORDER, 6, 6>| match turn {
            // A turned box is larger than the original one. Its parts outside that are dropped.
            Some(turn) if turn.misses(&part.domain) => Expansion::Pruned,
            _ => driver.expand(&part.domain, part.map.each_ref().map(Taylor::value)).into(),
        };
        let mut start = [turned.as_ref().map_or(Ok(whole), Self::whole)?].into_iter();
        let miss = |patch: &Patch<ORDER, 6, 6>, point: &[f64; 6]| driver.miss(patch, point);
        let gauge = gauge(&judge, &miss);
        let manifold = if is_accurate {
            start.collect()
        } else {
            Manifold::refine_measured(&mut start, &gauge, limits, &mut expand)
        };
        let Problem { epoch, dynamics, .. } = &self.reduction.problem;
        let mut set = OrbitSet::from_parts(*epoch, self.nominal(), Coordinates::Cartesian, manifold).under(dynamics);
        (set.turn, set.noise_root) = (turn, self.spread_by_offsets()?);
        Ok(set)
    }
}

/// The gauge for the driver's patches. Each probe costs the forward model, so there are few. On a short arc the inversion
/// magnifies the least error of the dynamics' derivatives, so the slopes may be corrected.
pub(super) fn gauge<'a, const ORDER: usize, const M: usize>(
    judge: Judge<'a, ORDER, 6, M>,
    miss: Misser<'a, ORDER, 6, M>,
) -> Gauge<'a, ORDER, 6, M>
where
    Shape<ORDER, 6>: Supported,
{
    /// Both ends of the most nonlinear axis, and of two diagonals.
    const PROBES: usize = 6;
    Gauge::new(judge, miss, PROBES).correcting_slopes(true)
}

/// The error of a patch at a point in its variables. Its first six components are the state, and any others are
/// functions of that.
///
/// No orbit is solved for. The forward model gives the six measurements of the polynomials' state, which should be the
/// point itself, and the polynomials' slopes turn that difference into one of the state.
pub(super) fn state_miss<const ORDER: usize, const M: usize, H: Real>(
    reduction: &Reduction<H>,
    patch: &Patch<ORDER, 6, M>,
    point: &[f64; 6],
) -> Miss<M>
where
    Shape<ORDER, 6>: Supported,
{
    /// The longest step, in the patch's variables, over which its slopes are taken.
    const STEP: f64 = 0.01;
    let found = map::evaluate(&patch.map, point);
    let Ok(measured) = reduction.measure(&State::from(std::array::from_fn(|k| found[k]))) else {
        return Miss::UNDEFINED;
    };
    let gap = Vector6::from(patch.domain.to_local(&measured)) - Vector6::from(*point);
    let share = (STEP / gap.amax()).min(1.0);
    let moved = map::evaluate(&patch.map, &(Vector6::from(*point) + gap * share).into());
    Miss { of_map: std::array::from_fn(|k| (moved[k] - found[k]) / share), weight: 1.0 }
}

/// The expansion over a domain, for six measurements that have no fold, so that no nominal orbit is needed to detect
/// one.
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

/// Expands the measurements about a centre and inverts them.
///
/// With `x = x0 + J⁻¹ δ`, the measurements are `δ` plus higher terms. That map is near the identity, so it inverts
/// without loss of digits however ill-conditioned `J` is.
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

    let outcome = &mut reduction.expand(centre.state.into(), &axes);
    let measured = outcome.as_mut().map_err(|cause| *cause)?;
    for (measurement, width) in measured.iter_mut().zip(half_width).filter(|&(_, width)| width != 1.0) {
        *measurement /= width;
    }
    // The exact linear part is the identity, which the quadrature only approximates.
    if reduction.is_condensed {
        for (k, measurement) in measured.iter_mut().enumerate() {
            measurement.coefficients_mut()[1..=6].copy_from_slice(Vector6::ith(k, 1.0).as_slice());
        }
    }
    let mut state = if (map::jacobian(measured) - Matrix6::identity()).norm() < IDENTITY_TOLERANCE {
        near_diagonal::times_inverse(&axes, measured)
    } else {
        map::transform(&axes, &map::invert(measured).map_err(|_| IodError::Undetermined)?)
    };
    state.iter_mut().zip(&centre.state).for_each(|(component, &value)| *component += value);
    if state.iter().all(Taylor::is_finite) { Ok(state) } else { Err(IodError::Undetermined) }
}

/// The state whose six measurements equal `target`, by Newton's method from `guess`.
///
/// Steps are damped by Deuflhard's natural monotonicity test: a step is accepted if the next one, taken with the old
/// Jacobian, is shorter. Unlike a test on the miss alone, that follows a narrow, bent valley at full speed.
fn centre<H: Real>(reduction: &Reduction<H>, guess: Vector6<f64>, target: [f64; 6]) -> Result<Centre, IodError> {
    let linearise = |state: Vector6<f64>| {
        let measured = reduction.measure(&State::from(Dual::variables(state.into())))?;
        let inverse_jacobian = map::invert_matrix(&map::jacobian(&measured)).map_err(|_| IodError::Undetermined)?;
        let miss = Vector6::from_fn(|k, _| measured[k].value() - target[k]);
        Ok::<_, IodError>((Centre { state, inverse_jacobian }, miss))
    };
    let sizes = Vector6::from_fn(|k, _| guess.fixed_rows::<3>(k / 3 * 3).norm().max(f64::MIN_POSITIVE));
    let ((mut here, mut miss), mut share) = (linearise(guess)?, 1.0);
    for _ in 0..MAX_ITERATIONS {
        if miss.amax() < if share < 1.0 { NEWTON.stalled } else { NEWTON.converged } || share < NEWTON.least_damping {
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
    let last = Centre { state: here.state - here.inverse_jacobian * miss, ..here };
    if miss.amax() < NEWTON.stalled { Ok(last) } else { Err(IodError::NoExactOrbit) }
}
