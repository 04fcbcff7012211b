//! From a least-squares orbit of the inliers to the result that was asked for.

use nalgebra::{DMatrix, DVector};

use super::data::Data;
use super::fitted::Fitted;
use super::settings::{Fit, Loss};
use super::slice;
use crate::Warning;
use crate::dynamics::Dynamics;
use crate::estimate::{
    Estimate, Estimator, FALSE_ALARM, IodError, Linear, Settings, lsar, main_stretch, orbit_warning, residual_warning,
};
use crate::observe::{Measurement, Observer, Residual, chi_squared_tail};
use crate::search::Others;
use crate::set::{Admissible, Confidence, Rivals};

/// Beyond one instant in this many rejected, what is left may be the foreign part.
const MANY_OUTLIERS: usize = 3;

impl<D: Dynamics, O: Observer + Clone> Fit<D, O> {
    /// The result, with its rivals among some other orbits of the same estimator.
    pub(crate) fn finish(
        &self,
        estimator: &Estimator<D, O>,
        data: &Data<O>,
        inliers: Estimate,
        others: &Others,
    ) -> Result<Fitted, IodError> {
        let fitted = self.result(estimator, data, inliers)?;
        Ok(self.with_rivals(fitted, estimator.all.span(), |rivals| rivals.add(estimator, others)))
    }

    /// For data that span so many seconds.
    pub(super) fn with_rivals(&self, mut fitted: Fitted, span: f64, add: impl FnOnce(&mut Rivals)) -> Fitted {
        let span = self.dynamics.orbits_earth().then_some(span);
        let mut rivals = Rivals::of((fitted.state, fitted.epoch), fitted.bounds, span);
        rivals.at_last_tag = self.set_at_last_tag;
        add(&mut rivals);
        let (rivals, warnings) = rivals.finish();
        fitted.warnings.splice(0..0, warnings);
        Fitted { rivals, ..fitted }
    }

    pub(super) fn result<B: Observer>(
        &self,
        estimator: &Estimator<D, B>,
        data: &Data<B>,
        inliers: Estimate,
    ) -> Result<Fitted, IodError> {
        let (epochs, main) = (&estimator.all.epochs, main_stretch(&estimator.all.epochs));
        let measured: Vec<_> = (0..epochs.len()).filter(|&k| !estimator.is_prior(k)).collect();
        let stray = measured.iter().copied().find(|k| !main.contains(k) && inliers.used.binary_search(k).is_err());
        let first = measured.iter().find(|k| main.contains(k) || !self.prune || stray.is_none());
        let epoch = self.epoch.or(first.map(|&k| epochs[k])).unwrap_or(estimator.all.epoch);
        let used = if self.prune { inliers.used.clone() } else { (0..epochs.len()).collect() };
        // An absolute loss shrugs off outliers, so its uncertainty is still that of the inliers.
        let squares = if self.loss == Loss::Squares && used != inliers.used {
            estimator.moved(estimator.fit(used.clone(), &inliers.start(), Settings::FINE)?, epoch)?
        } else {
            estimator.moved(inliers, epoch)?
        };
        let (best, widening) = match self.loss {
            Loss::Squares => (squares.start(), 1.0),
            Loss::Absolute => (lsar::minimise(estimator, &used, squares.start())?, lsar::SIGMA_FACTOR),
        };

        let root = squares.minimum.linear.covariance_root().ok_or(IodError::Undetermined)? * widening;
        let (surrogate, confidence) = (estimator.surrogate_at(&squares), Confidence { widening, ..Confidence::RESULT });
        let (set, of_region) = confidence.set(estimator, surrogate.as_ref(), &squares, &best)?;
        let (mut bounds, mut elements) = (set.bounds(), set.elements());
        // Where the polynomials lose the valley of a short arc, its admissible region holds the rest.
        let problem = estimator.problem(&squares.used, epoch);
        let is_plain = estimator.biases.is_empty() && estimator.earlier.is_none();
        let is_lost = of_region.is_some() && is_plain && problem.epochs.first() == Some(&epoch);
        let admissible = is_lost.then(|| Admissible::default().bounds(&problem, &best.state).ok()).flatten();
        if let Some((wider, of_elements)) = &admissible {
            bounds = std::array::from_fn(|k| bounds[k].hull(wider[k]));
            elements = elements.hull(of_elements);
        }

        let values = match self.loss {
            Loss::Squares => estimator.residuals_of(&squares)?,
            Loss::Absolute => estimator.residuals_everywhere(&best, &used)?,
        };
        let residuals = residuals(estimator, data, values.as_slice(), &used);
        let kept = || residuals.iter().filter(|residual| !residual.is_outlier);
        let (rejected, total) = (epochs.len() - squares.used.len(), measured.len());
        let [of_residuals, of_prior] = misfits(estimator, &squares);
        let warnings = [
            of_residuals,
            of_prior,
            stray.map(|k| Warning::StrayTime(epochs[k])),
            (MANY_OUTLIERS * rejected > total).then_some(Warning::ManyOutliers { rejected, total }),
            (!squares.minimum.converged).then_some(Warning::NotConverged),
            orbit_warning(&best.state).filter(|_| self.dynamics.orbits_earth()),
            surrogate.as_ref().and_then(|surrogate| estimator.doubt_of(surrogate, &squares)),
            of_region,
        ];
        let trace = || match &surrogate {
            Some(surrogate) => estimator.through(surrogate, |cheap| slice::trace(cheap, &squares)),
            None => slice::trace(estimator, &squares),
        };
        let slice = self.slice.then(trace).flatten();
        let last = self.set_at_last_tag.then(|| confidence.at_last_tag(estimator, &squares)).flatten();
        Ok(Fitted {
            epoch,
            state: best.state,
            set: last.unwrap_or_else(|| set.clone()),
            region: set,
            covariance: root.fixed_rows::<6>(0) * root.fixed_rows::<6>(0).transpose(),
            bounds,
            elements,
            parameters: estimator.report(&best, &root),
            rms: (kept().map(|residual| residual.sigmas.powi(2)).sum::<f64>() / kept().count() as f64).sqrt(),
            residuals,
            outliers: measured.iter().filter(|k| used.binary_search(k).is_err()).map(|&k| epochs[k]).collect(),
            chain: Vec::new(),
            slice,
            rivals: Vec::new(),
            warnings: warnings.into_iter().flatten().collect(),
            outgrows_set: admissible.is_some(),
        })
    }
}

fn residuals<D: Dynamics, O: Observer>(
    estimator: &Estimator<D, O>,
    data: &Data<O>,
    values: &[f64],
    used: &[usize],
) -> Vec<Residual> {
    let rows = estimator.all.measurements().zip(values.iter().zip(&estimator.all.weights));
    let residual = |((k, measurement), (&sigmas, weight)): ((usize, &Measurement), (&f64, &f64))| Residual {
        track: data.tracks[k],
        epoch: data.observations[k].epoch,
        quantity: measurement.quantity,
        value: -sigmas / weight,
        sigmas: -sigmas,
        is_outlier: used.binary_search(&k).is_err(),
    };
    rows.filter(|((k, _), _)| !estimator.is_prior(*k)).map(residual).collect()
}

/// Whether the orbit fails to explain the measurements, and any prior.
fn misfits<D: Dynamics, O: Observer>(estimator: &Estimator<D, O>, fit: &Estimate) -> [Option<Warning>; 2] {
    let (problem, linear) = (estimator.problem(&fit.used, fit.epoch), &fit.minimum.linear);
    let Some((earlier, place)) = estimator.earlier.zip(fit.used.iter().position(|&k| estimator.is_prior(k))) else {
        return [residual_warning(&problem, linear), None];
    };
    let (rows, others) = (problem.rows_of(place), (0..fit.used.len()).filter(|&k| k != place));
    let residuals: DVector<f64> = linear.residuals.rows(0, fit.rows()).remove_rows(rows.start, rows.len());
    // The prior pays for the orbit, so the measurements keep all their degrees of freedom.
    let own = Linear { jacobian: DMatrix::zeros(residuals.len(), 0), residuals };
    let pull = (linear.cost() - own.cost()) / earlier.summary.map_or(1.0, |summary| summary.variance_factor());
    let conflict =
        (chi_squared_tail(pull, rows.len() as f64) < FALSE_ALARM).then(|| Warning::PriorConflict(pull.sqrt()));
    [residual_warning(&problem.subset(others), &own), conflict]
}
