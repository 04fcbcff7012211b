//! How far each measurement pulls a fit to itself, and what the others then say of it.
//!
//! With `Q` an orthonormal basis of the Jacobian's columns, the hat matrix is `H = Q Qᵀ`. Only the share
//! `1 - H` of an error shows in the residuals; the rest moves the orbit.

use nalgebra::{DMatrix, DVector, SymmetricEigen};

use super::least_squares::Linear;

/// Where less than this share of an error's square shows, errors of the derivatives would pass for it.
const HIDDEN: f64 = 1e-5;
/// A direction in which some rows hold less than this share of the information is left to the others.
const SLIGHT: f64 = 0.05;

/// A fit's linear model, at its own minimum.
pub(crate) struct Leverage {
    basis: DMatrix<f64>,
    /// Orthogonal to the basis, however well the fit had converged.
    pub residuals: DVector<f64>,
}

/// What allowing for some fault would do to a fit.
#[derive(Clone, Copy, Default)]
pub(super) struct Remedy {
    /// The fall in chi-squared.
    pub gain: f64,
    /// How many more unknowns that takes.
    pub unknowns: f64,
    /// How many sigmas the orbit would move.
    pub shift: f64,
}

impl Leverage {
    pub fn of(linear: &Linear) -> Self {
        let basis = linear.jacobian.clone().qr().q();
        let residuals = &linear.residuals - &basis * basis.tr_mul(&linear.residuals);
        Self { basis, residuals }
    }

    /// `1 - h`: a row's share of the degrees of freedom.
    pub fn redundancy(&self, row: usize) -> f64 {
        (1.0 - self.basis.row(row).norm_squared()).max(0.0)
    }

    /// The sigma of a row's residual. Over it, the residual is the leave-one-out one in its own sigmas.
    pub(super) fn residual_sigma(&self, row: usize) -> f64 {
        self.redundancy(row).max(HIDDEN).sqrt()
    }

    /// The shares of the information on the orbit that some rows hold, by direction.
    fn shares(own: &DMatrix<f64>) -> Option<SymmetricEigen<f64, nalgebra::Dyn>> {
        own.sum().is_finite().then(|| own.tr_mul(own).try_symmetric_eigen(f64::EPSILON, 500))?
    }

    /// The greatest of those, if it is over `least`.
    pub fn share_over(&self, rows: std::ops::Range<usize>, least: f64) -> Option<f64> {
        let own = self.basis.rows_range(rows);
        (own.norm_squared() > least)
            .then(|| Some(Self::shares(&own.into())?.eigenvalues.max()))?
            .filter(|&share| share > least)
    }

    /// Of one more unknown, which changes the residuals by `column`; and its estimate.
    pub(super) fn with_column(&self, column: &DVector<f64>) -> Option<(Remedy, f64)> {
        let absorbed = self.basis.tr_mul(column).norm_squared();
        let shown = Some(column.norm_squared() - absorbed).filter(|&shown| shown > HIDDEN * absorbed)?;
        let estimate = -column.dot(&self.residuals) / shown;
        Some((
            Remedy { gain: estimate * estimate * shown, unknowns: 1.0, shift: estimate.abs() * absorbed.sqrt() },
            estimate,
        ))
    }

    /// Of letting some rows have an orbit of their own.
    pub(super) fn apart(&self, rows: &[usize]) -> Option<Remedy> {
        let own = self.basis.select_rows(rows);
        let SymmetricEigen { eigenvalues, eigenvectors } = Self::shares(&own)?;
        let (pulls, mut remedy) =
            (eigenvectors.tr_mul(&own.tr_mul(&self.residuals.select_rows(rows))), Remedy::default());
        for (share, pull) in eigenvalues.iter().zip(&pulls).filter(|(share, _)| (SLIGHT..1.0 - HIDDEN).contains(*share))
        {
            remedy.gain += pull * pull / (share * (1.0 - share));
            remedy.unknowns += 1.0;
            remedy.shift = remedy.shift.hypot(pull / (1.0 - share));
        }
        Some(remedy)
    }
}
