//! The sensor offsets (biases and clocks) in a later track's residuals: those that a fit estimated, and those whose
//! sigmas the sensors state. A transmitter's terms count as stated.
//!
//! An estimated offset is linear in the set's variables, plus an independent Gaussian remainder. That remainder, like a
//! stated offset, correlates all the residuals that it affects, so they are whitened together.

use nalgebra::{DMatrix, DVector};

use crate::astro::State;
use crate::estimate::{Effect, IodError, Linear, Problem, Whitener, considered};
use crate::observe::{AnySensor, Offset};
use crate::set::{Likelihood, root_of_any_size};
use crate::split::Domain;

/// Gives the name of the parameter that would estimate a sensor's offset.
pub(crate) type BiasName<'a> = &'a dyn Fn(&AnySensor, Offset) -> String;

/// The effect of the offsets on one track's residuals.
pub(super) struct Biases<'a> {
    likelihood: Option<&'a Likelihood>,
    /// The derivative of each residual by each of the set's parameters.
    columns: DMatrix<f64>,
    /// What the estimates of those parameters add to each residual.
    added: DVector<f64>,
    whitener: Whitener,
}

impl<'a> Biases<'a> {
    /// Linearised about the state `near`, at the problem's epoch. `None` if no measurement has an offset.
    pub fn new(
        likelihood: Option<&'a Likelihood>,
        problem: &Problem,
        name: BiasName,
        near: &State,
    ) -> Result<Option<Self>, IodError> {
        let mut stated = considered(&problem.observations, false);
        if stated.is_empty() && likelihood.is_none_or(|own| own.parameters.iter().all(|own| !own.kind.is_bias)) {
            return Ok(None);
        }
        let estimates = likelihood.map_or_else(Vec::new, Likelihood::estimates);
        let (mut columns, mut added) =
            (DMatrix::zeros(problem.rows(), estimates.len()), DVector::zeros(problem.rows()));
        for (place, own) in estimates.iter().enumerate() {
            let mut all =
                problem.observations.iter().flat_map(|seen| seen.offsets().map(|offset| (&seen.observer, offset)));
            let Some((sensor, offset)) = all.find(|&(sensor, offset)| name(sensor, offset) == own.name) else {
                continue;
            };
            let value = own.value - offset.nominal(sensor);
            let size = value.hypot(own.sigma);
            let Effect { odd, even } =
                problem.effect((offset, &|sensor| name(sensor, offset) == own.name, None), near, size)?;
            added += &odd * (value / size) + even * (value / size).powi(2);
            columns.set_column(place, &(odd / size));
            stated.retain(|(_, other)| other.offset != offset || other.term.is_some() || !(other.is_in)(sensor));
        }
        let of_rests = likelihood.filter(|_| columns.norm() > 0.0).and_then(|own| root_of_any_size(&own.covariance()));
        let mut spread: Vec<DVector<f64>> =
            of_rests.iter().flat_map(|root| root.column_iter().map(|own| &columns * own)).collect();
        for (unknown, own) in &stated {
            let Effect { odd, even } = problem.effect(own.target(), near, unknown.sigma)?;
            // The second-order effect goes as the square of a unit Gaussian, whose root mean square is √3.
            spread.extend([odd, even * 3_f64.sqrt()]);
        }
        if spread.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { likelihood, columns, added, whitener: Whitener::new(&spread).ok_or(IodError::Undetermined)? }))
    }

    /// Adds the offsets at `point` of a domain to the residuals, and whitens them. The Jacobian's first six columns, if
    /// it has any, are by the domain's variables.
    pub fn apply(
        &self,
        Linear { residuals, mut jacobian }: Linear,
        domain: &Domain<6>,
        point: &DVector<f64>,
    ) -> Linear {
        let lines = self.likelihood.map_or(DMatrix::zeros(0, 7), |own| own.departures(domain));
        let mut residuals =
            residuals + &self.added + &self.columns * (lines.column(0) + lines.columns(1, 6) * point.rows(0, 6));
        if jacobian.ncols() > 0 {
            let by_point = jacobian.columns(0, 6) + &self.columns * lines.columns(1, 6);
            jacobian.columns_mut(0, 6).copy_from(&by_point);
        }
        jacobian.as_mut_slice().chunks_mut(residuals.len().max(1)).for_each(|column| self.whitener.apply(column));
        self.whitener.apply(residuals.as_mut_slice());
        Linear { residuals, jacobian }
    }
}
