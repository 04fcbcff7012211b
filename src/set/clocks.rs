//! The contribution of estimated clock offsets to a fit's uncertainty.
//!
//! A clock offset slides the state along the orbit, often a thousand times as far as the noise would. No polynomial in
//! the measurements follows so thin a curve. So the region is computed with the clocks held fixed, and their effect is
//! added linearly, as process noise.

use nalgebra::{DMatrix, Matrix6};

use super::gaussian::symmetric_root;
use super::orbit_set::OrbitSet;
use crate::estimate::{Dual, Estimate, Estimator, IodError};
use crate::taylor::map;

/// Weight of the a priori row that holds a clock fixed, relative to the norm of its column in the Jacobian.
const HELD: f64 = 1e4;

pub(super) struct HeldClocks {
    /// The fit, with its Jacobian changed as if the clocks were known.
    pub held: Estimate,
    /// A square root of the covariance that the clocks add to the state and to the parameters, in physical units.
    root: DMatrix<f64>,
}

impl HeldClocks {
    /// `None` if the fit has no clock.
    pub fn of(estimator: &Estimator, fit: &Estimate) -> Result<Option<Self>, IodError> {
        let places: Vec<_> =
            (6..).zip(&estimator.parameters.blocks).filter(|(_, own)| own.kind().is_clock).map(|(k, _)| k).collect();
        if places.is_empty() {
            return Ok(None);
        }
        let whole = fit.minimum.linear.covariance_root().ok_or(IodError::Undetermined)?;
        let mut root = &whole * whole.select_rows(&places).transpose().qr().q();
        estimator.parameters.unknowns().enumerate().for_each(|(k, own)| root.row_mut(6 + k).scale_mut(own.sigma));
        let (mut held, rows) = (fit.clone(), fit.rows());
        let jacobian = &mut held.minimum.linear.jacobian;
        places.into_iter().for_each(|k| jacobian[(rows + k - 6, k)] = HELD * jacobian.column(k).norm());
        Ok(Some(Self { held, root }))
    }

    /// Adds the clocks' covariance, with its sigmas multiplied by `widening`, to the region of the held fit.
    pub fn add_to(&self, set: &mut OrbitSet, widening: f64) -> Result<(), IodError> {
        let root = &self.root * widening;
        let by_state = map::jacobian(&set.coordinates.of(&Dual::variables(set.nominal.to_array()).into()));
        let (noise, extras) = (by_state * root.fixed_rows::<6>(0), root.rows(6, root.nrows() - 6));
        let covariance: Matrix6<f64> = &noise * noise.transpose();
        set.noise_root = Some(symmetric_root(&covariance).ok_or(IodError::Undetermined)?);
        for (own, row) in set.likelihood.iter_mut().flat_map(|all| &mut all.parameters).zip(extras.row_iter()) {
            own.covariance.iter_mut().zip(&(extras * row.transpose())).for_each(|(sum, more)| *sum += more);
            own.with_noise = (&noise * row.transpose()).into();
        }
        Ok(())
    }
}
