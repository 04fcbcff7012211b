//! Leverage, leave-one-out residuals and score tests of a linearised fit.
//!
//! With `Q` an orthonormal basis of the Jacobian's columns, the hat matrix is `H = Q Qᵀ`. Only the share
//! `1 - H` of an error shows in the residuals; the rest moves the orbit.

use nalgebra::{DMatrix, DVector, SymmetricEigen};

use super::least_squares::Linear;

/// An error is undetectable if less than this fraction of its square shows in the residuals: errors in the Jacobian
/// would mimic it.
const HIDDEN: f64 = 1e-5;
/// In a test of a group of rows, directions in which their leverage is below this are ignored.
const SLIGHT: f64 = 0.05;

/// A linearised fit, reduced to an orthonormal basis `Q` of its Jacobian's columns and its post-fit residuals.
pub(crate) struct Leverage {
    basis: DMatrix<f64>,
    /// Projected orthogonal to the basis, so they are those of the linear minimum even if the fit stopped short.
    pub residuals: DVector<f64>,
}

/// The effect on a fit of also estimating a suspected fault.
#[derive(Clone, Copy, Default)]
pub(super) struct Remedy {
    /// The fall in chi-squared.
    pub gain: f64,
    /// The number of unknowns that the fault adds.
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

    /// The redundancy number `1 - h`, with `h` the row's leverage: its share of the degrees of freedom.
    pub fn redundancy(&self, row: usize) -> f64 {
        (1.0 - self.basis.row(row).norm_squared()).max(0.0)
    }

    /// The sigma of a row's post-fit residual, `√(1 - h)`. Dividing by it gives the standardised leave-one-out
    /// residual.
    pub(super) fn residual_sigma(&self, row: usize) -> f64 {
        self.redundancy(row).max(HIDDEN).sqrt()
    }

    /// The eigendecomposition of `Qᵀ Q` over some rows of the basis. Each eigenvalue is their leverage in one
    /// direction.
    fn shares(own: &DMatrix<f64>) -> Option<SymmetricEigen<f64, nalgebra::Dyn>> {
        own.sum().is_finite().then(|| own.tr_mul(own).try_symmetric_eigen(f64::EPSILON, 500))?
    }

    /// The largest leverage of `rows` in any direction, if it exceeds `least`.
    pub fn share_over(&self, rows: std::ops::Range<usize>, least: f64) -> Option<f64> {
        let own = self.basis.rows_range(rows);
        (own.norm_squared() > least)
            .then(|| Some(Self::shares(&own.into())?.eigenvalues.max()))?
            .filter(|&share| share > least)
    }

    /// The score test of one more unknown, whose partials are `column`, and its estimate. `None` if it is unobservable.
    pub(super) fn with_column(&self, column: &DVector<f64>) -> Option<(Remedy, f64)> {
        let absorbed = self.basis.tr_mul(column).norm_squared();
        let shown = Some(column.norm_squared() - absorbed).filter(|&shown| shown > HIDDEN * absorbed)?;
        let estimate = -column.dot(&self.residuals) / shown;
        Some((
            Remedy { gain: estimate * estimate * shown, unknowns: 1.0, shift: estimate.abs() * absorbed.sqrt() },
            estimate,
        ))
    }

    /// The score test of several more unknowns, whose partials are `columns`. Those that are unobservable do not count.
    pub(super) fn with_columns(&self, columns: &DMatrix<f64>) -> Remedy {
        /// What is left of a column after this much cancellation is rounding.
        const ROUNDING: f64 = 1e-9;
        let mut shown: Vec<DVector<f64>> = Vec::new();
        for column in columns.column_iter() {
            // Twice, since most of the column cancels.
            let own = (0..2).fold(column.into_owned(), |own, _| {
                let own = &own - &self.basis * self.basis.tr_mul(&own);
                shown.iter().fold(own, |own, earlier| &own - earlier * earlier.dot(&own))
            });
            shown.extend(own.try_normalize(ROUNDING * column.norm()));
        }
        let gain = shown.iter().map(|own| own.dot(&self.residuals).powi(2)).sum();
        Remedy { gain, unknowns: shown.len() as f64, shift: 0.0 }
    }

    /// The score test of fitting `rows` with a separate orbit.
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
