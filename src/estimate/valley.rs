//! The line of variations: the floor of the long valley that chi-squared has along a fit's weakest direction.

use nalgebra::{DMatrix, DVector};

use super::conventions::MAX_ITERATIONS;
use super::estimator::{Estimate, Estimator};
use super::least_squares::{Linear, Settings};
use crate::astro::{Coordinates, State};

/// Longest step along the line of variations: the lesser of these two.
const STEP: StepLimit = StepLimit { sigmas: 0.7, of_size: 0.02 };

/// A distance in `sigmas`, and one as a fraction of the orbit's size.
struct StepLimit {
    sigmas: f64,
    of_size: f64,
}

/// Sigma of the constraint that fixes the position along the line while the orbit is refitted, as a fraction of a step.
const HELD: f64 = 1e-3;

/// The direction in which a fit is least certain.
pub(crate) struct Weakest {
    /// A square root of the covariance.
    pub root: DMatrix<f64>,
    /// The direction, as a unit vector that `root` takes to one sigma along it.
    pub whitened: DVector<f64>,
    /// The sigma along the direction, as a fraction of the orbit's size.
    pub length: f64,
    /// The gradient of the distance along the direction, in the unit of `length`.
    gauge: DVector<f64>,
}

impl Weakest {
    /// From a Jacobian whose columns are the `coordinates` of `state`, and then any extras.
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

    /// Appends a pseudo-measurement, with this sigma, that the component of `offset` along the direction is zero.
    /// `offset` is the current point less the target.
    fn pinned(&self, linear: &Linear, offset: &DVector<f64>, sigma: f64) -> Linear {
        let (rows, mut jacobian) =
            (linear.residuals.len(), linear.jacobian.clone().insert_row(linear.residuals.len(), 0.0));
        jacobian.set_row(rows, &(self.gauge.transpose() / sigma));
        Linear { residuals: linear.residuals.clone().insert_row(rows, self.gauge.dot(offset) / sigma), jacobian }
    }
}

/// A point on the line of variations.
pub(crate) struct FloorPoint {
    /// The coordinates, and then the extras.
    pub point: DVector<f64>,
    /// Chi-squared there, less its minimum.
    pub penalty: f64,
    /// A square root of the local covariance, narrowed along the line so that `radius` sigmas reach the next point.
    pub root: DMatrix<f64>,
}

impl Estimator<'_> {
    /// Follows the line of variations both ways from a fit, until chi-squared has risen by `radius²`. Also returns
    /// whether both ends were reached.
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
                let (length, penalty) = ((STEP.sigmas * weakest.length).min(STEP.of_size), linear.cost() - least);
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
