//! One patch of a set at the time of a track, and the least squares for its orbit that fits the track best.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use super::biases::Biases;
use super::leg::Leg;
use super::secant::Secant;
use crate::astro::{Coordinates, State};
use crate::estimate::{Dual, Found, IodError, Linear, Problem, Settings};
use crate::set::{FAINT, OrbitSet};
use crate::split::Domain;
use crate::taylor::{Real, Shape, Supported, Taylor, map};

/// Spacing of the starts in longitude, rad.
const START_SPACING: f64 = 0.15;
/// Most starts in one patch.
const MAX_STARTS: usize = 400;

/// A patch at the time of the track: approximate polynomials, and a local correction towards the true dynamics. Its
/// twelve unknowns are the patch's six variables, then six unit Gaussians of process noise.
pub(super) struct PatchModel<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    pub map: &'a [Taylor<O, 6>; 6],
    pub coordinates: Coordinates,
    /// Set if `map` gives mean elements, which this leg turns into osculating ones.
    pub mean_of: Option<&'a Leg>,
    pub correction: Secant,
    pub noise_root: &'a Matrix6<f64>,
    pub domain: &'a Domain<6>,
    pub hold: Hold,
}

/// The prior on a trial's twelve unknowns, centred on the middle of the set.
pub(super) struct Hold {
    /// Reciprocal sigmas of the patch's variables, and then of the process noise.
    weights: DVector<f64>,
    middle: DVector<f64>,
    /// The prior cost that the patch's variables may reach while still inside the set.
    allowance: f64,
}

impl Hold {
    /// A box gets only a faint prior, since all its points are equally good. A confidence region gets its likelihood.
    pub fn new<const O: usize>(set: &OrbitSet<O>, domain: &Domain<6>) -> Self
    where
        Shape<O, 6>: Supported,
    {
        let (weights, middle, allowance) =
            set.likelihood.as_ref().map_or(([FAINT; 6], [0.0; 6], f64::INFINITY), |own| {
                let domain = own.part(domain).domain;
                (domain.half_width().map(|half| half * own.radius), domain.to_local(&[0.0; 6]), own.radius.powi(2))
            });
        let with_noise = |own: [f64; 6], more| DVector::from_iterator(12, own.into_iter().chain([more; 6]));
        Self { weights: with_noise(weights, 1.0), middle: with_noise(middle, 0.0), allowance }
    }

    /// The prior's cost at `x`, and the part of it that is forgiven because it lies within the set.
    pub fn cost(&self, x: &DVector<f64>) -> (f64, f64) {
        let sigmas = self.weights.component_mul(&(x - &self.middle));
        (sigmas.norm_squared(), sigmas.rows(0, 6).norm_squared().min(self.allowance))
    }
}

impl<const O: usize> PatchModel<'_, O>
where
    Shape<O, 6>: Supported,
{
    fn elements(&self, x: &DVector<f64>) -> Vector6<f64> {
        Vector6::from(map::evaluate(self.map, &in_patch(x)))
            + self.correction.at(&in_patch(x))
            + self.noise_root * x.fixed_rows::<6>(6)
    }

    fn state<T: Real>(&self, elements: &[T; 6]) -> State<T> {
        self.mean_of.map_or_else(|| self.coordinates.state(elements), |leg| leg.end(elements))
    }

    /// The sum of squared residuals at `x`; infinite if they cannot be computed.
    pub fn cost(&self, problem: &Problem, biases: Option<&Biases>, x: &DVector<f64>) -> f64 {
        let state = self.state(&self.elements(x).into());
        let Some(biases) = biases else { return problem.cost(&state) };
        let biased =
            |residuals| biases.apply(Linear { residuals, jacobian: DMatrix::zeros(problem.rows(), 0) }, self.domain, x);
        problem
            .values(&state)
            .ok()
            .map(|own| biased(own).cost())
            .filter(|cost| cost.is_finite())
            .unwrap_or(f64::INFINITY)
    }

    /// Minimises the residuals and the prior from `start`, keeping the first six unknowns within the patch.
    pub fn minimise(
        &self,
        problem: &Problem,
        biases: Option<&Biases>,
        start: DVector<f64>,
        settings: Settings,
    ) -> Result<Found, IodError> {
        let slopes: [[Taylor<O, 6>; 6]; 6] =
            std::array::from_fn(|v| std::array::from_fn(|k| self.map[k].derivative(v)));
        Settings { boxed: 6, ..settings }.minimise(start, &mut |x| {
            let Linear { residuals, jacobian } =
                problem.linearise(&self.state(&Dual::variables(self.elements(x).into())))?;
            let by_point = Matrix6::from_columns(
                &slopes.each_ref().map(|slope| Vector6::from(map::evaluate(slope, &in_patch(x)))),
            ) + self.correction.slope;
            let chain =
                DMatrix::from_fn(6, 12, |k, v| if v < 6 { by_point[(k, v)] } else { self.noise_root[(k, v - 6)] });
            let mut linear = Linear { residuals, jacobian: jacobian * chain };
            if let Some(biases) = biases {
                linear = biases.apply(linear, self.domain, x);
            }
            Ok(linear.with_priors(&self.hold.weights, &(x - &self.hold.middle)))
        })
    }

    /// Starts along the diagonal of the patch on which the longitude changes fastest.
    pub fn starts(&self) -> impl Iterator<Item = DVector<f64>> {
        let slopes = self.map[5].gradient();
        let sweep = if self.coordinates.wraps(5) { slopes.iter().map(|slope| slope.abs()).sum() } else { 0.0 };
        let count = ((2.0 * sweep / START_SPACING) as usize + 1).min(MAX_STARTS);
        let along = move |k: usize| (2 * k + 1) as f64 / count as f64 - 1.0;
        (0..count)
            .map(move |k| DVector::from_fn(12, |v, _| slopes.get(v).map_or(0.0, |slope| slope.signum() * along(k))))
    }
}

/// The patch's six variables, from the twelve unknowns.
pub(super) fn in_patch(x: &DVector<f64>) -> [f64; 6] {
    std::array::from_fn(|k| x[k])
}
