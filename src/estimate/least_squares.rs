//! Nonlinear least squares by Levenberg and Marquardt, with optional bounds. Every fit in the
//! crate goes through it.

use nalgebra::{DMatrix, DVector};

use super::error::IodError;
use crate::astro::{Coordinates, State};
use crate::taylor::{Taylor, map, widely};

/// A number with its gradient by the six components of a state.
pub(crate) type Dual = Taylor<1, 6>;

/// The problem is singular if a pivot of its QR factor is below this fraction of the column's norm.
const SINGULAR: f64 = 1e-13;
/// QR takes so many rows at a time, as one vector.
const QUAD: usize = 4;

/// A linearised problem: the residuals, in sigmas, and their Jacobian.
#[derive(Clone, Debug)]
pub(crate) struct Linear {
    pub residuals: DVector<f64>,
    pub jacobian: DMatrix<f64>,
}

impl Linear {
    pub fn of(rows: &[Dual]) -> Self {
        let residuals = DVector::from_iterator(rows.len(), rows.iter().map(Dual::value));
        Self { residuals, jacobian: DMatrix::from_fn(rows.len(), 6, |row, k| rows[row].coefficients()[1 + k]) }
    }

    pub fn cost(&self) -> f64 {
        self.residuals.norm_squared()
    }

    pub(super) fn is_finite(&self) -> bool {
        (self.cost() + self.jacobian.norm_squared()).is_finite()
    }

    /// Turns the first six columns from derivatives by `coordinates` into Cartesian ones.
    pub fn change_variables(&mut self, coordinates: Coordinates, state: &State) {
        if coordinates != Coordinates::Cartesian {
            let by_state = map::jacobian(&coordinates.of(&Dual::variables(state.to_array()).into()));
            let cartesian = self.jacobian.columns(0, 6) * by_state;
            self.jacobian.columns_mut(0, 6).copy_from(&cartesian);
        }
    }

    /// The square, upper-triangular system with the same least-squares solutions. QR keeps the
    /// digits that the normal equations would lose on a short arc.
    pub fn triangular(&self) -> Self {
        let (rows, columns) = self.jacobian.shape();
        let (height, mut jacobian) = (rows.max(columns).div_ceil(QUAD).max(1), DMatrix::zeros(columns, columns));
        let mut both = vec![[0.0; QUAD]; height * (columns + 1)];
        let sources = self.jacobian.as_slice().chunks(rows.max(1)).chain([self.residuals.as_slice()]);
        for (column, source) in both.chunks_mut(height).zip(sources) {
            column.as_flattened_mut()[..rows].copy_from_slice(source);
        }
        widely(
            #[inline(always)]
            || {
                for k in 0..columns {
                    let (column, rest) = both[k * height..].split_at_mut(height);
                    let above = &mut column.as_flattened_mut()[..k];
                    jacobian.as_mut_slice()[k * columns..][..k].swap_with_slice(above);
                    jacobian[(k, k)] = reflect(k, column, rest);
                }
            },
        );
        Self { residuals: DVector::from_column_slice(&both[height * columns..].as_flattened()[..columns]), jacobian }
    }

    /// The least chi-squared of the linear model, and `ln det(JᵀJ)`.
    pub fn least_cost_and_volume(&self) -> (f64, f64) {
        let triangular = self.triangular();
        (self.cost() - triangular.cost(), triangular.jacobian.diagonal().iter().map(|pivot| (pivot * pivot).ln()).sum())
    }

    /// Their sum: twice the negative logarithm of the likelihood with the variables integrated out, less a constant.
    pub fn marginal_cost(&self) -> f64 {
        let (cost, volume) = self.least_cost_and_volume();
        cost + volume
    }

    /// Multiplies one residual and its partials.
    pub fn scale_row(&mut self, row: usize, factor: f64) {
        self.residuals[row] *= factor;
        self.jacobian.row_mut(row).scale_mut(factor);
    }

    /// Appends one a priori row for each variable, with the residual `weight * offset` and the partial `weight`.
    pub fn with_priors(&self, weights: &DVector<f64>, offsets: &DVector<f64>) -> Self {
        let (rows, columns) = self.jacobian.shape();
        let mut jacobian = lengthened(&self.jacobian, columns);
        jacobian.view_mut((rows, 0), (columns, columns)).set_diagonal(weights);
        let residuals = self.residuals.iter().copied().chain(weights.iter().zip(offsets).map(|(w, x)| w * x));
        Self { residuals: DVector::from_iterator(rows + columns, residuals), jacobian }
    }

    /// Appends an a priori row, of mean 0 and sigma 1, for each of the last variables. `values` are their current
    /// values.
    pub fn with_unit_priors(self, values: &DVector<f64>) -> Self {
        let ((rows, columns), count) = (self.jacobian.shape(), values.len());
        let mut jacobian = lengthened(&self.jacobian, count);
        jacobian.view_mut((rows, columns - count), (count, count)).fill_diagonal(1.0);
        Self { residuals: DVector::from_iterator(rows + count, self.residuals.iter().chain(values).copied()), jacobian }
    }

    /// A square root `S` of the covariance `S Sᵀ`; `None` if the problem is singular.
    pub fn covariance_root(&self) -> Option<DMatrix<f64>> {
        let r = self.triangular().jacobian;
        let is_regular = r.column_iter().enumerate().all(|(k, column)| column[k].abs() > SINGULAR * column.norm());
        r.solve_upper_triangular(&DMatrix::identity(r.nrows(), r.nrows())).filter(|_| is_regular)
    }

    /// The Gauss-Newton step. The system must be [`triangular`](Self::triangular).
    pub fn step(&self) -> Option<DVector<f64>> {
        self.jacobian.solve_upper_triangular(&-&self.residuals).filter(|step| step.norm().is_finite())
    }

    /// The Gauss-Newton step within bounds that contain zero, by the active-set method of Stark and Parker 1995.
    fn bounded_step(&self, lower: &DVector<f64>, upper: &DVector<f64>) -> Option<DVector<f64>> {
        let count = lower.len();
        let (mut step, mut free) = (DVector::zeros(count), (0..count).collect::<Vec<_>>());
        for _ in 0..8 * count {
            let residuals = &self.residuals + &self.jacobian * &step;
            let change = Self { residuals, jacobian: self.jacobian.select_columns(&free) }.triangular().step()?;
            let room = |(&k, &change): (&usize, &f64)| {
                if change == 0.0 { 1.0 } else { (if change > 0.0 { upper[k] } else { lower[k] } - step[k]) / change }
            };
            let blocked = free
                .iter()
                .zip(&change)
                .map(room)
                .enumerate()
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|&(_, share)| share < 1.0);
            free.iter()
                .zip(&change)
                .for_each(|(&k, change)| step[k] += change * blocked.map_or(1.0, |(_, share)| share.max(0.0)));
            if let Some((position, _)) = blocked {
                free.remove(position);
                continue;
            }
            // Release the variable at a bound whose gradient pulls it inwards most strongly.
            let gradient = self.jacobian.tr_mul(&(&self.residuals + &self.jacobian * &step));
            let pull = |k: usize| {
                gradient[k] * (2.0 * step[k] - lower[k] - upper[k]).signum() / self.jacobian.column(k).norm()
            };
            match (0..count).filter(|k| !free.contains(k)).max_by(|&a, &b| pull(a).total_cmp(&pull(b))) {
                Some(k) if pull(k) > 1e-6 => free.push(k),
                _ => break,
            }
        }
        Some(step)
    }
}

/// With so many rows of zeros below. nalgebra's resizing moves each column twice.
fn lengthened(matrix: &DMatrix<f64>, count: usize) -> DMatrix<f64> {
    let (rows, mut longer) = (matrix.nrows(), DMatrix::zeros(matrix.nrows() + count, matrix.ncols()));
    let columns = longer.as_mut_slice().chunks_mut((rows + count).max(1));
    columns.zip(matrix.as_slice().chunks(rows.max(1))).for_each(|(own, source)| own[..rows].copy_from_slice(source));
    longer
}

/// Applies to the `others` the Householder reflection that takes a `column` to the axis `k`, and returns its component
/// there. It must be zero on the earlier axes. At these sizes nalgebra's QR spends most of its time on views.
#[inline(always)]
fn reflect(k: usize, column: &mut [[f64; QUAD]], others: &mut [[f64; QUAD]]) -> f64 {
    #[inline(always)]
    fn dot(a: &[[f64; QUAD]], b: &[[f64; QUAD]]) -> f64 {
        let mut sums = [0.0; QUAD];
        for (a, b) in a.iter().zip(b) {
            (0..QUAD).for_each(|lane| sums[lane] += a[lane] * b[lane]);
        }
        // The optimiser makes a vector of the lanes only if it sees them stored side by side.
        let sums = std::hint::black_box(sums);
        (sums[0] + sums[2]) + (sums[1] + sums[3])
    }
    let (height, (_, normal)) = (column.len(), column.split_at_mut(k / QUAD));
    let image = -dot(normal, normal).sqrt().copysign(normal[0][k % QUAD]);
    if image != 0.0 {
        normal[0][k % QUAD] -= image;
        let scales = [image.recip(), normal[0][k % QUAD].recip()];
        for other in others.chunks_exact_mut(height) {
            let factor = dot(normal, &other[k / QUAD..]) * scales[0] * scales[1];
            for (own, normal) in other[k / QUAD..].iter_mut().zip(&*normal) {
                *own = std::array::from_fn(|lane| own[lane] + factor * normal[lane]);
            }
        }
    }
    image
}

/// Approximate derivatives predict a small fall in chi-squared that no step achieves. So when steps fail or the budget
/// is spent, a predicted fall below this still counts as convergence.
const SLACK: f64 = 0.3;
/// A fit is given up once an undamped step predicts a fall of less than this share of its excess over the ceiling.
const HOPELESS: f64 = 0.25;
/// Thresholds of the trust region on the gain ratio: the actual fall in chi-squared over the predicted one.
const TRUST_REGION: GainRatios = GainRatios { shrink_below: 0.2, grow_above: 0.6 };

struct GainRatios {
    shrink_below: f64,
    grow_above: f64,
}

/// The last iterate of a minimisation, and the problem linearised there.
pub(crate) struct Found {
    pub point: DVector<f64>,
    pub linear: Linear,
    pub converged: bool,
}

pub(crate) type Lineariser<'a> = &'a mut dyn FnMut(&DVector<f64>) -> Result<Linear, IodError>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// Most evaluations of the residuals after the one at the start.
    pub budget: usize,
    /// Convergence threshold on the fall in chi-squared that an undamped step predicts.
    pub gain: f64,
    /// Number of leading variables that are bounded to `[-1, 1]`.
    pub boxed: usize,
    /// A chi-squared above which the result is of no use, so that a fit which will stay far above it may end early.
    pub ceiling: f64,
}

impl Settings {
    /// Converges to a hundredth of a sigma.
    pub const FINE: Self = Self { budget: 120, gain: 1e-4, boxed: 0, ceiling: f64::INFINITY };
    /// Enough to tell one minimum from another.
    pub const ROUGH: Self = Self { budget: 60, gain: 3e-2, ..Self::FINE };
    /// For a start that is one of many: enough to show whether it leads anywhere.
    pub const BRIEF: Self = Self { budget: 25, ..Self::ROUGH };
    /// No step: only the linear model at the start.
    pub const IN_PLACE: Self = Self { budget: 0, ..Self::FINE };

    /// The Levenberg-Marquardt step for this damping, and the fall in chi-squared that it predicts.
    fn step(
        &self,
        point: &DVector<f64>,
        triangular: &Linear,
        scales: &DVector<f64>,
        damping: f64,
    ) -> Option<(DVector<f64>, f64)> {
        let damped =
            (damping > 0.0).then(|| triangular.with_priors(&(scales * damping.sqrt()), &(point * 0.0)).triangular());
        let system = damped.as_ref().unwrap_or(triangular);
        let room = |side: f64| {
            DVector::from_fn(point.len(), |k, _| {
                if k < self.boxed { side - point[k].clamp(-1.0, 1.0) } else { side * f64::INFINITY }
            })
        };
        let step = if self.boxed == 0 { system.step()? } else { system.bounded_step(&room(-1.0), &room(1.0))? };
        let gain = triangular.cost() - (&triangular.residuals + &triangular.jacobian * &step).norm_squared();
        Some((step, gain))
    }

    /// The least damped step within the trust region of this `radius`, with its predicted gain and its damping. The
    /// dampings form a ladder, on which the search starts from the rung of the `last` one.
    fn step_within(
        &self,
        (radius, last): (f64, f64),
        point: &DVector<f64>,
        triangular: &Linear,
        scales: &DVector<f64>,
    ) -> Option<(DVector<f64>, f64, f64)> {
        const RATIO: f64 = 4.0;
        const RUNGS: i32 = 89;
        let within = |damping: f64| {
            let (step, gain) = self.step(point, triangular, scales, damping)?;
            (step.component_mul(scales).norm() <= radius).then_some((step, gain, damping))
        };
        within(0.0).or_else(|| {
            // Below the square of the weakest pivot, damping does next to nothing.
            let least = 0.05 * triangular.jacobian.diagonal().component_div(scales).amin().max(1e-12).powi(2);
            let at = |rung: i32| within(least * RATIO.powi(rung));
            let first = ((last / least).log(RATIO).round() as i32).clamp(0, RUNGS - 1);
            // More damping always shortens the step.
            (0..=first).rev().map_while(at).last().or_else(|| (first + 1..RUNGS).find_map(at))
        })
    }

    /// Minimises chi-squared from `point`. Fails only if the residuals at `point` are not finite.
    pub fn minimise(&self, mut point: DVector<f64>, linearise: Lineariser) -> Result<Found, IodError> {
        let mut linear = Some(linearise(&point)?).filter(Linear::is_finite).ok_or(IodError::NoOrbit)?;
        let (mut radius, mut spent, mut last) = (f64::INFINITY, 0, 0.0);
        let converged = loop {
            let triangular = linear.triangular();
            if triangular.cost() < HOPELESS * (linear.cost() - self.ceiling) {
                break false;
            }
            let scales = DVector::from_iterator(
                point.len(),
                triangular.jacobian.column_iter().map(|c| c.norm().max(f64::MIN_POSITIVE)),
            );
            // Scale the threshold by the mean squared residual, where that is larger than the sigmas imply.
            let small = self.gain * (linear.cost() / linear.residuals.len() as f64).max(1.0);
            let Some((step, gain, damping)) = self.step_within((radius, last), &point, &triangular, &scales) else {
                break false;
            };
            last = if damping > 0.0 { damping } else { last };
            if gain < small || spent >= self.budget {
                let full = || self.step(&point, &triangular, &scales, 0.0);
                break (gain < small && damping == 0.0)
                    || full().is_some_and(|(_, full)| full < SLACK * small / self.gain);
            }
            let mut evaluate = |point: DVector<f64>| {
                spent += 1;
                linearise(&point).ok().filter(Linear::is_finite).map(|linear| (point, linear))
            };
            let mut trial = evaluate(&point + &step);
            if let Some((ahead, there)) =
                trial.as_ref().filter(|(_, there)| there.cost() > linear.cost() - TRUST_REGION.shrink_below * gain)
            {
                // A straight step climbs out of a curved valley; a short second step may return to its floor.
                let back = self.step_within(
                    (0.5 * step.component_mul(&scales).norm(), last),
                    ahead,
                    &there.triangular(),
                    &scales,
                );
                let second = back.and_then(|(step, ..)| evaluate(ahead + step));
                trial = second.filter(|(_, better)| better.cost() < there.cost()).or(trial);
            }
            let achieved = trial.as_ref().map_or(f64::NEG_INFINITY, |(_, there)| (linear.cost() - there.cost()) / gain);
            let length = step.component_mul(&scales).norm();
            radius = if achieved > TRUST_REGION.grow_above {
                radius.max(3.0 * length)
            } else if achieved > TRUST_REGION.shrink_below {
                radius
            } else {
                0.4 * length
            };
            if let Some(better) = trial.filter(|_| achieved > 0.0) {
                (point, linear) = better;
            }
        };
        Ok(Found { point, linear, converged })
    }
}
