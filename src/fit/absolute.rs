//! The orbit of least absolute residuals, restated as a least-squares fit so that it can have a confidence region.

use crate::Warning;
use crate::estimate::{ALLOWED, Estimate, Estimator, IodError, Leverage, Linear, Minimum, Settings, lsar};

pub(super) struct Absolute<'a> {
    /// The estimator with its residuals shifted, so that this orbit is the least-squares fit of the inliers.
    pub estimator: Estimator<'a>,
    pub estimate: Estimate,
    /// Ratio of this fit's sigmas to those of least squares.
    pub widening: f64,
    pub warning: Option<Warning>,
}

impl<'a> Absolute<'a> {
    /// Fits the observations `used`, starting from `squares`, the least-squares fit of the inliers. This loss resists
    /// outliers, so the uncertainty is that of the inliers, unless outliers have dragged the orbit out of their region.
    pub fn new(estimator: &Estimator<'a>, squares: &Estimate, used: &[usize]) -> Result<Self, IodError> {
        let orbit = lsar::minimise(estimator, used, squares.start())?;
        let there = estimator.fit(squares.used.clone(), &orbit, Settings::IN_PLACE)?;
        let Linear { residuals, jacobian } = &there.minimum.linear;
        let linear = Linear { residuals: Leverage::of(&there.minimum.linear).residuals, jacobian: jacobian.clone() };

        let (mut shifted, shifts) = (estimator.on(estimator.all.clone()), &linear.residuals - residuals);
        let mut shifts = shifts.iter().copied();
        for &block in squares.used.iter().chain(estimator.all.prior().map(|_| estimator.all.epochs.len()).as_ref()) {
            shifted.all.shift(block, shifts.by_ref().take(estimator.all.rows_of(block).len()));
        }
        let (variance, radius) = (squares.minimum.rms().max(1.0).powi(2), ALLOWED.sqrt());
        let sigmas = ((there.minimum.cost() - squares.minimum.cost()).max(0.0) / variance).sqrt();
        let is_dragged = used != squares.used && sigmas > radius * lsar::SIGMA_FACTOR;
        Ok(Self {
            estimator: shifted,
            estimate: Estimate {
                minimum: Minimum { linear, converged: squares.minimum.converged, ..there.minimum },
                ..there
            },
            // A dragged orbit's region is widened until it contains the inliers' region.
            widening: if is_dragged { 1.0 + sigmas / radius } else { lsar::SIGMA_FACTOR },
            warning: is_dragged.then_some(Warning::Dragged(sigmas)),
        })
    }
}
