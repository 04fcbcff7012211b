//! The floor of the cost's long valley: the line of variations.

use nalgebra::{DMatrix, DVector};

use super::conventions::MAX_ITERATIONS;
use super::estimator::{Estimate, Estimator};
use super::least_squares::{Linear, Settings};
use crate::astro::{Coordinates, State};

/// A step along the floor is at most this many sigmas, and this share of the orbit's size.
const STEP: (f64, f64) = (0.7, 0.02);
/// While the orbit drops back to the floor, it is held to this share of a step along it.
const HELD: f64 = 1e-3;

/// The direction in which a fit is least certain.
pub(crate) struct Weakest {
    /// A root of the covariance.
    pub root: DMatrix<f64>,
    /// The direction, as a unit vector that `root` takes to one sigma along it.
    pub whitened: DVector<f64>,
    /// That sigma, as a share of the orbit's size.
    pub length: f64,
    /// What a change of each variable adds to the distance along it, in the same unit.
    gauge: DVector<f64>,
}

impl Weakest {
    /// From the derivatives by some coordinates of a state, and then by any extras.
    pub fn of(linear: &Linear, coordinates: Coordinates, state: &State) -> Option<Self> {
        let sizes: [f64; 6] = std::array::from_fn(|k| match coordinates {
            Coordinates::Cartesian => [state.position.norm(), state.velocity.norm()][k / 3],
            _ if k == 0 => coordinates.of(state)[0],
            _ => 1.0,
        });
        let root = linear.covariance_root()?;
        let relative = DMatrix::from_fn(6, root.ncols(), |k, j| root[(k, j)] / sizes[k]);
        let svd = relative.sum().is_finite().then(|| relative.try_svd(true, true, f64::EPSILON, 500))??;
        let (along, whitened) = (svd.u?, svd.v_t?.row(0).transpose());
        let gauge = DVector::from_fn(root.nrows(), |k, _| sizes.get(k).map_or(0.0, |size| along[(k, 0)] / size));
        Some(Self { root, whitened, length: svd.singular_values[0], gauge })
    }

    /// With a row that holds the distance along it to zero at `offset` from here, with this sigma.
    fn pinned(&self, linear: &Linear, offset: &DVector<f64>, sigma: f64) -> Linear {
        let (rows, mut jacobian) =
            (linear.residuals.len(), linear.jacobian.clone().insert_row(linear.residuals.len(), 0.0));
        jacobian.set_row(rows, &(self.gauge.transpose() / sigma));
        Linear { residuals: linear.residuals.clone().insert_row(rows, self.gauge.dot(offset) / sigma), jacobian }
    }
}

/// A place on the floor.
pub(crate) struct FloorPoint {
    /// The coordinates, and then the extras.
    pub point: DVector<f64>,
    /// The cost there above the minimum.
    pub penalty: f64,
    /// A root of the covariance about it, cut down along the floor so that `radius` of it reach the next.
    pub root: DMatrix<f64>,
}

impl Estimator<'_> {
    /// The floor both ways from a fit, to where the cost has risen by `radius` squared; and whether it
    /// could be followed so far.
    pub fn floor(&self, fit: &Estimate, coordinates: Coordinates, radius: f64) -> (Vec<FloorPoint>, bool) {
        let problem = self.problem(&fit.used, fit.epoch);
        let (mut linearise, mut stations) = (self.lineariser(&problem, coordinates), Vec::new());
        let mut follow = |side: f64| {
            let mut point = fit.start().point(coordinates);
            let (mut linear, mut heading) = (linearise(&point).ok()?, None::<DVector<f64>>);
            let least = linear.cost();
            for _ in 0..MAX_ITERATIONS {
                let weakest =
                    Weakest::of(&linear, coordinates, &coordinates.state(&std::array::from_fn(|k| point[k])))?;
                let (length, penalty) = ((STEP.0 * weakest.length).min(STEP.1), linear.cost() - least);
                if heading.is_some() || side > 0.0 {
                    let root = weakest.pinned(&linear, &(&point * 0.0), 1.5 * length / radius).covariance_root()?;
                    stations.push(FloorPoint { point: point.clone(), penalty, root });
                }
                if penalty > radius * radius {
                    return Some(());
                }
                let step = &weakest.root * &weakest.whitened * (length / weakest.length);
                let step = step * heading.as_ref().map_or(side, |last| weakest.gauge.dot(last).signum());
                let (ahead, rows) = (&point + &step, linear.residuals.len());
                let mut held = |x: &DVector<f64>| Ok(weakest.pinned(&linearise(x)?, &(x - &ahead), HELD * length));
                let found = Settings::BRIEF.minimise(ahead.clone(), &mut held).ok()?;
                linear = Linear {
                    residuals: found.linear.residuals.remove_row(rows),
                    jacobian: found.linear.jacobian.remove_row(rows),
                };
                (point, heading) = (found.point, Some(step));
            }
            None
        };
        let ends = [1.0, -1.0].map(&mut follow);
        (stations, ends.iter().all(Option::is_some))
    }
}
