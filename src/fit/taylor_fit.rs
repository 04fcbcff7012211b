//! Least squares on one arc by inverting the gradient's Taylor map (Principe, Armellin and Lewis,
//! *Confidence region of least squares solution for single-arc observations*, section 3.1).

use nalgebra::{Matrix6, Vector6};

use super::region::{ConfidenceRegion, CostedArc};
use crate::astro::{Coordinates, Epoch, State};
use crate::dynamics::Dynamics;
use crate::estimate::{IodError, MAX_ITERATIONS, Minimum, Problem, Settings};
use crate::observe::{Observer, Track};
use crate::search::{Scope, Whole};
use crate::set::{Cost, threshold};
use crate::taylor::{Shape, Supported, Taylor, map};

/// The iteration has converged when its correction is under this, in sigmas.
const CONVERGED: f64 = 1e-5;
/// A correction under this many sigmas is taken without testing the cost, whose decrease may be lost in rounding.
const TRUSTED_STEP: f64 = 0.1;

/// The least-squares solver of any order from 2 up. Unlike Gauss-Newton it has the whole Hessian,
/// so it can tell a minimum from a saddle.
///
/// ```
/// use orbitset::fit::{BoundaryMethod, TaylorFit};
/// use orbitset::prelude::*;
///
/// let epoch: Epoch = "2022-01-23T00:00:00".parse()?;
/// let truth = State::from([-7318.2, -41527.9, 0.0, 3.0277, -0.5337, 0.0]);
/// let telescope = GroundSensor::new(Site::geodetic(28.3, 130.0, 2390.0));
/// let epochs: Vec<_> = (0..15).map(|k| epoch + 120.0 * f64::from(k)).collect();
/// let sigmas = Quantity::OPTICAL.map(|quantity| (quantity, 0.5 * ARCSEC));
/// let track = Track::simulate(&Kepler, &truth, epoch, &telescope, &epochs, &sigmas)?;
/// let track = track.with_noise(1.0, &mut Noise::seeded(1));
///
/// let solver = TaylorFit::new(Kepler);
/// let fit = solver.solve(&track)?;
/// let region = fit.region(0.95);
/// let far_end = region.boundary(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0], BoundaryMethod::Polynomial).unwrap();
/// assert!(fit.is_minimum() && region.contains(&truth));
/// assert!((far_end.penalty / region.threshold() - 1.0).abs() < 1e-3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct TaylorFit<D, const ORDER: usize = 2> {
    dynamics: D,
    guess: Option<State>,
    epoch: Option<Epoch>,
    coordinates: Coordinates,
}

/// A stationary point of the cost on one arc.
pub struct ArcFit<'a, D, O> {
    arc: CostedArc<'a, D, O>,
    minimum: Minimum,
    /// The cost's Hessian, in sigmas along the covariance's principal axes.
    hessian: Matrix6<f64>,
    iterations: usize,
}

impl<D: Dynamics> TaylorFit<D> {
    /// Order 2, in Cartesian coordinates at the first time tag, from the built-in first guesses.
    pub fn new(dynamics: D) -> Self {
        Self { dynamics, guess: None, epoch: None, coordinates: Coordinates::Cartesian }
    }
}

impl<D: Dynamics, const ORDER: usize> TaylorFit<D, ORDER>
where
    Shape<ORDER, 6>: Supported,
{
    /// With the cost expanded to another order.
    pub fn order<const NEW: usize>(self) -> TaylorFit<D, NEW> {
        const { assert!(NEW >= 2, "the solver needs the Hessian: an order of 2 or more") };
        TaylorFit { dynamics: self.dynamics, guess: self.guess, epoch: self.epoch, coordinates: self.coordinates }
    }

    /// With the state at this epoch.
    #[must_use]
    pub fn epoch(self, epoch: Epoch) -> Self {
        Self { epoch: Some(epoch), ..self }
    }

    /// Starts from this state, at the fit's epoch.
    #[must_use]
    pub fn guess(self, state: State) -> Self {
        Self { guess: Some(state), ..self }
    }

    /// With the cost, and so the region's straight lines and ellipsoid, in these coordinates.
    #[must_use]
    pub fn coordinates(self, coordinates: Coordinates) -> Self {
        Self { coordinates, ..self }
    }

    /// Fits a track that states its sigmas.
    ///
    /// # Errors
    /// If the track has fewer than six measurements, a single instant, or a measurement without a finite value and a
    /// positive sigma; if there is no start, or the iteration does not settle; if the data do not fix an orbit; or if a
    /// propagation fails.
    pub fn solve<'a, O: Observer>(&'a self, track: &'a Track<O>) -> Result<ArcFit<'a, D, O>, IodError> {
        let erased = track.erased();
        let problem = Problem::of_track(&self.dynamics, &erased)?;
        let epoch = self.epoch.unwrap_or(problem.epoch);
        let searched = || -> Result<State, IodError> {
            let found = Whole::search(&problem, &[], Scope::default())?;
            Ok(self.dynamics.propagate(&found.best.state, problem.epoch, epoch)?)
        };
        let mut state = self.guess.map_or_else(searched, Ok)?;
        let problem = problem.at(epoch);
        for iterations in 0..MAX_ITERATIONS {
            let minimum = Minimum { state, linear: problem.linearise_at(&state)?, converged: true };
            let cost = Cost::in_coordinates(self.coordinates, problem.rows(), &minimum)?;
            let arc = CostedArc { dynamics: &self.dynamics, track, epoch, cost };
            let expansion = arc.expansion::<ORDER>(&Vector6::zeros());
            let gradient: [Taylor<ORDER, 6>; 6] = std::array::from_fn(|v| expansion.derivative(v));
            // The gradient is known to one order less than the cost.
            let inverse = map::invert(&gradient).map_err(|_| IodError::Undetermined)?;
            let inverse = inverse.map(|component| component.truncate(ORDER - 1));
            let slope = Vector6::from(expansion.gradient());
            let step = Vector6::from(map::evaluate(&inverse, &(-slope).into()));
            if step.norm() < CONVERGED {
                return Ok(ArcFit { arc, minimum, hessian: expansion.hessian().into(), iterations });
            }
            // Far from the solution the inverse series diverges, and Levenberg-Marquardt takes over.
            state = arc.cost.state(&step);
            if step.norm() > TRUSTED_STEP && arc.cost.penalty(&problem, &state) >= 0.0 {
                state = problem.minimise(&minimum.state, Settings::FINE)?.state;
            }
        }
        Err(IodError::NoOrbit)
    }
}

impl<D: Dynamics, O: Observer> ArcFit<'_, D, O> {
    /// The orbit.
    pub fn state(&self) -> &State {
        &self.minimum.state
    }

    /// The epoch of [`state`](Self::state).
    pub fn epoch(&self) -> Epoch {
        self.arc.epoch
    }

    /// The sum of squared residuals, in sigmas.
    pub fn cost(&self) -> f64 {
        self.minimum.cost()
    }

    /// The residuals, measured less predicted, in sigmas and in the track's order.
    pub fn residuals(&self) -> impl Iterator<Item = f64> {
        self.minimum.linear.residuals.iter().map(|residual| -residual)
    }

    /// How many corrections were made.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether the Hessian is positive definite.
    pub fn is_minimum(&self) -> bool {
        self.hessian.cholesky().is_some()
    }

    /// The whole Hessian of the cost, in the fit's coordinates.
    pub fn hessian(&self) -> Matrix6<f64> {
        map::invert_matrix(&self.arc.cost.axes)
            .map_or(Matrix6::repeat(f64::NAN), |inverse| inverse.transpose() * self.hessian * inverse)
    }

    /// The Gauss-Newton covariance, in the fit's coordinates.
    pub fn covariance(&self) -> Matrix6<f64> {
        self.arc.cost.axes * self.arc.cost.axes.transpose()
    }

    /// The region that holds the truth with this probability, by the F-test, from the cost at order 4.
    /// It has no end unless there are more than six measurements. If `confidence` is not between 0 and 1,
    /// its threshold is NaN, and it holds nothing.
    pub fn region(&self, confidence: f64) -> ConfidenceRegion<'_, D, O> {
        self.region_of_order(confidence)
    }

    /// [`region`](Self::region) from the cost at another order.
    pub fn region_of_order<const ORDER: usize>(&self, confidence: f64) -> ConfidenceRegion<'_, D, O, ORDER>
    where
        Shape<ORDER, 6>: Supported,
    {
        let freedom = self.minimum.linear.residuals.len() as f64 - 6.0;
        ConfidenceRegion::new(&self.arc, threshold(self.cost(), freedom, confidence))
    }
}
