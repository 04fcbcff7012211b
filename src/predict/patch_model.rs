//! One patch at the time of a track, and its orbit that explains the track best.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};

use super::biases::Biases;
use super::correction::Leg;
use super::secant::Secant;
use crate::astro::{Coordinates, State};
use crate::estimate::{Dual, Found, IodError, Linear, Problem, Settings};
use crate::set::{FAINT, OrbitSet};
use crate::split::Domain;
use crate::taylor::{Real, Shape, Supported, Taylor, map};

/// The spacing of starting points along the orbit, rad, and their greatest number a patch.
const START_SPACING: f64 = 0.15;
const MAX_STARTS: usize = 400;

/// A patch at the time of the track: polynomials that are nearly right, and what corrects them.
pub(super) struct PatchModel<'a, const O: usize>
where
    Shape<O, 6>: Supported,
{
    pub map: &'a [Taylor<O, 6>; 6],
    pub coordinates: Coordinates,
    /// Set if they are mean elements of this leg.
    pub mean_of: Option<&'a Leg>,
    pub correction: Secant,
    pub noise_root: &'a Matrix6<f64>,
    pub domain: &'a Domain<6>,
    pub hold: Hold,
}

/// What holds a trial to the middle of its set.
pub(super) struct Hold {
    /// Of the patch's variables, and then of the process noise.
    weights: DVector<f64>,
    middle: DVector<f64>,
    /// What the former may cost without leaving the set.
    allowance: f64,
}

impl Hold {
    /// In a box every point is as good as another. In a confidence region, the likelihood counts.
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

    /// What it costs at a point, and how much of that the set allows.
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

    /// The sum of squared residuals at a point; infinite if there is none.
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

    /// Points on the diagonal along which the longitude changes fastest.
    pub fn starts(&self) -> impl Iterator<Item = DVector<f64>> {
        let slopes = self.map[5].gradient();
        let sweep = if self.coordinates.wraps(5) { slopes.iter().map(|slope| slope.abs()).sum() } else { 0.0 };
        let count = ((2.0 * sweep / START_SPACING) as usize + 1).min(MAX_STARTS);
        let along = move |k: usize| (2 * k + 1) as f64 / count as f64 - 1.0;
        (0..count)
            .map(move |k| DVector::from_fn(12, |v, _| slopes.get(v).map_or(0.0, |slope| slope.signum() * along(k))))
    }
}

pub(super) fn in_patch(x: &DVector<f64>) -> [f64; 6] {
    std::array::from_fn(|k| x[k])
}
