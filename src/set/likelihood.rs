//! What a confidence region has beyond other sets: Gaussian variables, a spherical boundary, and the fit's parameters
//! as functions of those variables.

use nalgebra::{DMatrix, DVector, Matrix6, Vector6};
use serde::{Deserialize, Serialize};

use crate::astro::Coordinates;
use crate::estimate::{ParameterEstimate, ParameterKind, Summary};
use crate::observe::Noise;
use crate::split::{Cut, Domain};
use crate::taylor::{Interval, Shape, Supported, Taylor};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Likelihood {
    /// The radius of a ball, in sigmas.
    pub radius: f64,
    /// Ratio of the region's sigmas to those of least squares.
    pub widening: f64,
    /// Each ball's share of the probability. With several balls, the first cut of a domain says which ball it is in.
    pub weights: Vec<f64>,
    /// The coordinates in which its residuals are most nearly linear.
    pub linear_in: Coordinates,
    /// For a single ball that was split, the order-4 coefficients of the state before splitting. They make a better
    /// prior than those of any one patch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unsplit: Option<[Vec<f64>; 6]>,
    pub data: Summary,
    pub parameters: Vec<SetParameter>,
}

/// An estimated parameter or bias: a linear function of a ball's variables, plus a Gaussian remainder. In propagation
/// the linear part enters the polynomials and the remainder the process noise, which keeps its correlation with the
/// state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SetParameter {
    pub name: String,
    #[serde(flatten)]
    pub kind: ParameterKind,
    /// Its value on the nominal orbit.
    pub value: f64,
    /// For each ball, the offset from `value` at its centre, and then the partials by its six variables.
    pub lines: Vec<[f64; 7]>,
    /// The covariance of its remainder with each parameter's remainder.
    pub covariance: Vec<f64>,
    /// The covariance of its remainder with the set's process noise, to which propagation or a clock has made it add.
    pub with_noise: [f64; 6],
}

/// A domain in the variables of its own ball.
pub(crate) struct BallPart {
    pub ball: usize,
    pub domain: Domain<6>,
}

impl BallPart {
    /// The least square of each variable over the domain.
    fn nearest(&self) -> Vector6<f64> {
        Vector6::from_fn(|v, _| (self.domain.centre()[v].abs() - self.domain.half_width()[v]).max(0.0).powi(2))
    }

    pub fn meets_ball(&self) -> bool {
        self.nearest().sum() < 1.0
    }

    /// A point in the domain's local variables, drawn towards the domain's innermost point until it is in the ball.
    pub fn within_ball(&self, local: &[f64; 6]) -> [f64; 6] {
        let innermost =
            self.nearest().zip_map(&self.domain.centre().into(), |square, side: f64| square.sqrt().copysign(side));
        let outward = Vector6::from(self.domain.to_global(local)) - innermost;
        // The root of |innermost + t outward|² = 1.
        let (a, b, room) = (outward.norm_squared(), innermost.dot(&outward), (1.0 - innermost.norm_squared()).max(0.0));
        let reach = ((b * b + a * room).sqrt() - b) / a;
        self.domain.to_local(&(innermost + outward * reach.min(1.0)).into())
    }

    /// Bounds of a polynomial in the domain's local variables, over the part of the domain inside the ball.
    pub fn range<const O: usize>(&self, function: &Taylor<O, 6>) -> Interval
    where
        Shape<O, 6>: Supported,
    {
        if !function.is_finite() {
            return Interval::EVERYTHING;
        }
        if self.domain.history().is_empty() {
            return function.ball_bounds();
        }
        let (slopes, half) = (Vector6::from(function.gradient()), Vector6::from(self.domain.half_width()));
        // Bound the linear part in two ways, and keep the tighter: over the whole ball, and over the box of the cut
        // variables times a smaller ball in the others.
        let in_ball = slopes.component_div(&half);
        let middle = -in_ball.dot(&Vector6::from(self.domain.centre()));
        let uncut = slopes.zip_map(&half, |slope, half| if half == 1.0 { slope } else { 0.0 });
        let reach = (slopes - uncut).abs().sum() + uncut.norm() * (1.0 - self.nearest().sum()).max(0.0).sqrt();
        let (Interval { lower, upper }, counted) = (function.bounds(), slopes.abs().sum());
        Interval {
            lower: lower + (counted + (middle - in_ball.norm()).max(-reach)),
            upper: upper - (counted - (middle + in_ball.norm()).min(reach)),
        }
    }
}

impl Likelihood {
    /// The domain that one of `count` balls fills.
    pub fn slot(ball: usize, count: usize) -> Domain<6> {
        let cut = (count > 1).then_some(Cut { variable: 0, parts: count as u8, index: ball as u8 });
        Vec::from_iter(cut).try_into().unwrap_or(Domain::whole())
    }

    /// Whether the fields are consistent with each other and with `domains`. Those read from a file may not be.
    #[cfg(feature = "io")]
    pub fn is_sound<'a>(&self, mut domains: impl Iterator<Item = &'a Domain<6>>) -> bool {
        let (balls, count) = (self.weights.len(), self.parameters.len());
        let is_in_a_ball = |domain: &Domain<6>| {
            balls == 1 || domain.history().first().is_some_and(|cut| (cut.variable, cut.parts.into()) == (0, balls))
        };
        let is_whole = |(k, own): (usize, &SetParameter)| {
            (own.lines.len(), own.covariance.len()) == (balls, count) && own.covariance[k] >= 0.0
        };
        let is_symmetric =
            || (self.covariance() - self.covariance().transpose()).amax() <= 1e-9 * self.covariance().amax();
        self.radius >= 1.0
            && self.widening >= 1.0
            && self.unsplit.iter().flatten().all(|own| own.len() == Taylor::<4, 6>::LEN)
            && self.data.cost >= 0.0
            && self.data.span[0] <= self.data.span[1]
            && self.weights.iter().all(|&weight| weight >= 0.0)
            && (self.weights.iter().sum::<f64>() - 1.0).abs() < 1e-9
            && self.parameters.iter().enumerate().all(is_whole)
            && is_symmetric()
            && domains.all(is_in_a_ball)
    }

    /// The ball that a domain of the set lies in, and the domain in that ball's variables.
    pub fn part(&self, domain: &Domain<6>) -> BallPart {
        match domain.history().split_first().filter(|_| self.weights.len() > 1) {
            Some((first, rest)) => {
                BallPart { ball: first.index.into(), domain: rest.to_vec().try_into().unwrap_or(Domain::whole()) }
            }
            None => BallPart { ball: 0, domain: domain.clone() },
        }
    }

    /// The slot that holds a point of the manifold's box, or is nearest to it.
    pub fn slot_at(&self, point: &[f64; 6]) -> Domain<6> {
        let balls = self.weights.len();
        Self::slot((((point[0] + 1.0) / 2.0 * balls as f64) as usize).min(balls - 1), balls)
    }

    /// The slot of a ball that is drawn by its weight.
    pub fn draw_slot(&self, noise: &mut Noise) -> Domain<6> {
        let mut left = noise.uniform();
        let is_drawn = |weight: &f64| {
            left -= weight;
            left < 0.0
        };
        Self::slot(self.weights.iter().position(is_drawn).unwrap_or(self.weights.len() - 1), self.weights.len())
    }

    /// A random point in the manifold's variables: a ball by its weight, then a Gaussian truncated to that ball.
    pub fn draw(&self, noise: &mut Noise) -> [f64; 6] {
        let slot = self.draw_slot(noise);
        let mut points = std::iter::repeat_with(|| Vector6::from_fn(|_, _| noise.gaussian() / self.radius));
        slot.to_global(&points.find(|point| point.norm() <= 1.0).unwrap_or_default().into())
    }

    /// Each parameter's departure from its nominal value, linear in a domain's local variables: one row each, with the
    /// constant and then six partials.
    pub fn departures(&self, domain: &Domain<6>) -> DMatrix<f64> {
        let BallPart { ball, domain } = self.part(domain);
        DMatrix::from_fn(self.parameters.len(), 7, |k, column| {
            let [at_centre, slopes @ ..] = self.parameters[k].lines[ball];
            match column.checked_sub(1) {
                Some(v) => slopes[v] * domain.half_width()[v],
                None => at_centre + Vector6::from(slopes).dot(&Vector6::from(domain.centre())),
            }
        })
    }

    /// Removes the parameters with these ascending indices.
    pub fn forget(&mut self, indices: &[usize]) {
        for &k in indices.iter().rev() {
            self.parameters.remove(k);
            self.parameters.iter_mut().for_each(|own| _ = own.covariance.remove(k));
        }
    }

    /// The covariance of the parameters' remainders.
    pub fn covariance(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.parameters.len(), self.parameters.len(), |k, j| self.parameters[k].covariance[j])
    }

    /// The cross-covariance of the process noise, by rows, with the parameters' remainders.
    pub fn with_noise(&self) -> DMatrix<f64> {
        DMatrix::from_fn(6, self.parameters.len(), |k, j| self.parameters[j].with_noise[k])
    }

    /// The joint covariance of the process noise, whose own is given, and the parameters' remainders.
    pub fn joint_covariance(&self, noise: &Matrix6<f64>) -> DMatrix<f64> {
        let count = self.parameters.len();
        let mut joint = DMatrix::zeros(6 + count, 6 + count);
        joint.view_mut((0, 0), (6, 6)).copy_from(noise);
        joint.view_mut((0, 6), (6, count)).copy_from(&self.with_noise());
        joint.view_mut((6, 0), (count, 6)).copy_from(&self.with_noise().transpose());
        joint.view_mut((6, 6), (count, count)).copy_from(&self.covariance());
        joint
    }

    pub fn estimates(&self) -> Vec<ParameterEstimate> {
        let estimate = |(k, own): (usize, &SetParameter)| {
            let spread = |[at_centre, slopes @ ..]: [f64; 7]| {
                at_centre.powi(2) + (Vector6::from(slopes) / self.radius).norm_squared()
            };
            let spreads = DVector::from_iterator(own.lines.len(), own.lines.iter().copied().map(spread));
            let sigma = (spreads.dot(&DVector::from_row_slice(&self.weights)) + own.covariance[k]).sqrt();
            ParameterEstimate { name: own.name.clone(), value: own.value, sigma }
        };
        self.parameters.iter().enumerate().map(estimate).collect()
    }
}
