//! The likeliest two orbits that are within the sphere, and the linear model of all others about them.

use nalgebra::{Matrix3, SMatrix, Vector3};

use super::flight::{Pair, Point, half};
use super::windows::{relative, time_to_nearest};
use crate::astro::State;

/// Sigmas beyond which an iterate is given up. Those of a linear model overshoot, so this is far beyond what counts.
const HOPELESS: f64 = 60.0;
const MAX_ITERATIONS: usize = 50;
/// A step of fewer sigmas ends the iteration.
const SETTLED: f64 = 0.02;
/// A sigma below this share of the radius counts as none.
const SINGULAR: f64 = 1e-5;
/// Without a central body, a path's radius of curvature counts as at least this multiple of the objects' distance.
const STRAIGHTNESS: f64 = 300.0;

/// The partials of a relative position or velocity.
type Rows = SMatrix<f64, 3, 24>;
/// Three directions among the Gaussians.
pub(super) type Basis = SMatrix<f64, 24, 3>;

/// The relative state at a point and a time, with its partials.
#[derive(Clone)]
pub(super) struct Linear {
    pub time: f64,
    pub point: Point,
    gap: State,
    by_position: Rows,
    by_velocity: Rows,
    /// The lesser distance of the two from the centre, km, and the faster turn about it, rad/s.
    orbit_radius: f64,
    turn: f64,
}

/// Why there is no likeliest point.
pub(super) enum Unfound {
    Far,
    Unsettled,
}

/// The eigenvalues and eigenvectors of `rows rowsᵀ`.
fn principal_axes(rows: &Rows) -> Option<(Vector3<f64>, Matrix3<f64>)> {
    let covariance = rows * rows.transpose();
    let eigen = covariance.sum().is_finite().then(|| covariance.try_symmetric_eigen(f64::EPSILON, 200))??;
    Some((eigen.eigenvalues.map(|variance| variance.max(0.0)), eigen.eigenvectors))
}

/// The shortest `x` with `|mean + rows x| <= radius`, if there is one.
fn shortest(mean: &Vector3<f64>, rows: &Rows, radius: f64) -> Option<Point> {
    if mean.norm() <= radius {
        return Some(Point::zeros());
    }
    let (variances, axes) = principal_axes(rows)?;
    let along = axes.tr_mul(mean);
    // x = -rowsᵀ (C + ridge)⁻¹ mean leaves ridge (C + ridge)⁻¹ mean, which grows with the ridge.
    let multipliers = |ridge: f64| along.component_div(&variances.add_scalar(ridge));
    let is_inside = |ridge: f64| ridge * multipliers(ridge).norm() <= radius;
    let (mut low, mut high) = (variances.max() * 1e-24, variances.max() * 1e12);
    is_inside(low).then_some(())?;
    for _ in 0..40 {
        let middle = low.sqrt() * high.sqrt();
        *(if is_inside(middle) { &mut low } else { &mut high }) = middle;
    }
    Some(-rows.tr_mul(&(axes * multipliers(low))))
}

/// Orthonormal columns with the same span, by Gram and Schmidt.
pub(super) fn orthonormal(mut basis: Basis) -> Basis {
    for k in 0..3 {
        let mut column = basis.column(k).into_owned();
        (0..k).for_each(|earlier| column -= basis.column(earlier) * basis.column(earlier).dot(&column));
        basis.set_column(k, &column.normalize());
    }
    basis
}

impl Linear {
    fn at(pair: Pair, point: Point, time: f64) -> Option<Self> {
        let of = |k: usize| pair.flights[k].linearised(pair.balls[k], &half(&point, k), time);
        let ((first, of_first), (second, of_second)) = (of(0)?, of(1)?);
        let rows = |top: usize| {
            Rows::from_fn(|i, v| if v < 12 { -of_first[(top + i, v)] } else { of_second[(top + i, v - 12)] })
        };
        let states = [first, second];
        let [a, b] = states.map(|state| state.position.norm());
        // With no central body the origin means nothing, and paths are taken to bend little between the two objects.
        let unbent = a.max(b).max(STRAIGHTNESS * (second.position - first.position).norm());
        let orbit_radius = if pair.flights[0].has_centre() { a.min(b) } else { unbent };
        let turn = first.velocity.norm().max(second.velocity.norm()) / orbit_radius;
        Some(Self {
            time,
            point,
            gap: relative(&states),
            by_position: rows(0),
            by_velocity: rows(3),
            orbit_radius,
            turn,
        })
    }

    /// The likeliest point of this model, and the change of time to it within some limits.
    fn solution(&self, radius: f64, limits: [f64; 2]) -> Option<(Point, f64)> {
        let (State { position, velocity }, rows) = (self.gap, &self.by_position);
        // The sphere is widened by the model's own error. Across a thin set that error would cost many sigmas.
        let sweep = time_to_nearest(&self.gap, limits) * self.turn;
        let (distance, outside) = (position.norm(), (position.norm() - radius).max(0.0));
        let error = 3.0 * outside * outside / self.orbit_radius + 2.0 * sweep * sweep * distance;
        let (reach, mean) = (radius + error.min(distance / 2.0), position - rows * self.point);
        let mut step = 0.0;
        if let Some(direction) = velocity.try_normalize(0.0).filter(|_| limits[0] < limits[1]) {
            let across = Matrix3::identity() - direction * direction.transpose();
            let point = shortest(&(across * mean), &(across * rows), reach)?;
            step = time_to_nearest(&State { position: mean + rows * point, velocity }, limits);
            if limits[0] < step && step < limits[1] {
                return Some((point, step));
            }
        }
        Some((shortest(&(mean + velocity * step), rows, reach)?, step))
    }

    /// The model at the likeliest point within an interval of time, sought from `point` and its middle.
    pub fn likeliest(pair: Pair, radius: f64, mut point: Point, [from, to]: [f64; 2]) -> Result<Self, Unfound> {
        let (mut time, mut trust, mut last_step) = ((from + to) / 2.0, to - from, 0.0);
        for iteration in 0..MAX_ITERATIONS {
            let model = Self::at(pair, point, time).ok_or(Unfound::Far)?;
            let limits = [(from - time).max(-trust), (to - time).min(trust)];
            let (next, step) =
                model.solution(radius, limits).filter(|own| own.0.norm() < HOPELESS).ok_or(Unfound::Far)?;
            let (change, distance) = (next - point, model.gap.position.norm());
            // The seam between two patches may leave a gap that no point closes.
            let is_late = iteration > MAX_ITERATIONS / 2 && distance < 1e-3 * model.orbit_radius;
            if change.norm() < if is_late { 10.0 * SETTLED } else { SETTLED } && (distance < 1.05 * radius || is_late) {
                return Ok(model);
            }
            if step * last_step < 0.0 {
                trust = step.abs() / 2.0;
            }
            // Neither object is moved by more than half a radian.
            let moved = |k: usize| (model.by_position.fixed_columns::<12>(k) * change.fixed_rows::<12>(k)).norm();
            let share = (0.5 * model.orbit_radius / moved(0).max(moved(12))).min(1.0);
            (point, time, last_step) = (point + change * share, time + step * share, step);
        }
        Err(Unfound::Unsettled)
    }
}

/// A linear model, given the relative position.
#[derive(Clone)]
pub(super) struct Node {
    pub time: f64,
    /// The likeliest point within the sphere.
    pub point: Point,
    /// The likeliest point with relative position `r` is `centre + gain r`.
    pub centre: Point,
    pub gain: Basis,
    /// The directions that move the relative position.
    pub basis: Basis,
    /// The product of that position's three sigmas, km³, and the largest, km.
    pub volume: f64,
    pub widest: f64,
    /// Its principal axes, the thinnest last.
    pub axes: Matrix3<f64>,
    /// The relative velocity has the mean `velocity + shear r`, and this covariance.
    pub velocity: Vector3<f64>,
    pub shear: Matrix3<f64>,
    pub scatter: Matrix3<f64>,
}

impl Node {
    /// `None` if the relative position has no spread in some direction.
    pub fn new(model: &Linear, radius: f64) -> Option<Self> {
        let Linear { time, point, gap, by_position, by_velocity, .. } = model;
        let (variances, axes) = principal_axes(by_position)?;
        let axes = Matrix3::from_fn(|i, k| axes[(i, (variances.imin() + 1 + k) % 3)]);
        let whitened = by_position.tr_mul(&axes);
        let basis = orthonormal(whitened);
        let root = by_position * basis;
        let gain = basis * root.try_inverse()?;
        (gain.norm() * radius * SINGULAR < 1.0).then_some(())?;
        let centre = gain * (by_position * point - gap.position);
        let free = by_velocity - by_velocity * basis * basis.transpose();
        Some(Self {
            time: *time,
            point: *point,
            centre,
            gain,
            basis,
            volume: root.determinant().abs(),
            widest: variances.max().sqrt(),
            axes,
            velocity: gap.velocity + by_velocity * (centre - point),
            shear: by_velocity * gain,
            scatter: free * free.transpose(),
        })
    }
}
