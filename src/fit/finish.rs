//! From a least-squares orbit of the inliers to the result that was asked for.

use nalgebra::{DMatrix, Matrix6};

use super::absolute::Absolute;
use super::fitted::Fitted;
use super::fitting::Fitting;
use super::misfits::{between_sensors, hidden, manoeuvre, misfits, rejected_pass, smooth_misfit};
use super::options::Loss;
use super::slice;
use crate::Warning;
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{
    ALLOWED, Data, Estimate, Estimator, IodError, Linear, Settings, residual_warning, warning_about,
};
use crate::observe::{Measurement, Residual};
use crate::search::{Others, Refit};
use crate::set::{Admissible, Confidence, Rivals, SPAN_SIGMAS};

/// Warn if more than one instant in this many is rejected: the ones that were kept may be those of another object.
const MANY_OUTLIERS: usize = 3;

impl Fitting<'_> {
    /// The [`result`](Self::result), with its rivals chosen from `others`, which are orbits of the same estimator.
    pub(crate) fn finish(
        &self,
        estimator: &Estimator,
        data: &Data,
        inliers: Estimate,
        others: &Others,
    ) -> Result<Fitted, IodError> {
        let refit = self.refit(estimator, data, &inliers);
        let fitted = self.under_nature(refit, estimator, inliers, |own, fit| self.result(own, data, fit))?;
        let refit = refit.of_rivals(fitted.gravity_degree);
        Ok(self.with_rivals(fitted, estimator.all.span(), |rivals| rivals.add_under(refit, estimator, others)))
    }

    /// How the best orbit and its rivals are fitted again under nature. They share one degree of gravity.
    pub(super) fn refit<'a>(&'a self, estimator: &Estimator, data: &'a Data, best: &Estimate) -> Refit<'a> {
        let jitter = estimator.jitter_for(&best.minimum.state);
        Refit { tracks: &data.tracks, epochs: self.options.epoch.as_slice(), jitter, is_best: true }
    }

    /// The `result` of a fit under nature; or if that fails, of the fit as it is, with a warning.
    pub(super) fn under_nature(
        &self,
        refit: Refit,
        estimator: &Estimator,
        fit: Estimate,
        result: impl Fn(&Estimator, Estimate) -> Result<Fitted, IodError>,
    ) -> Result<Fitted, IodError> {
        refit.of(estimator, fit.clone(), &result).or_else(|cause| {
            refit.jitter.ok_or(cause)?;
            let mut fitted = result(estimator, fit)?;
            fitted.warnings.push(Warning::ExactDynamics);
            Ok(fitted)
        })
    }

    /// Adds to a result the rivals that `add` lists, and their warnings. `span` is the length of the arc, s.
    pub(super) fn with_rivals(&self, mut fitted: Fitted, span: f64, add: impl FnOnce(&mut Rivals)) -> Fitted {
        let span = self.dynamics.orbits_earth().then_some(span);
        let mut rivals = Rivals::of((fitted.state, fitted.epoch), fitted.bounds, span);
        rivals.score = fitted.region.likelihood.as_ref().map_or(f64::INFINITY, |own| own.data.score);
        rivals.at_last_tag = self.options.set_at_last_tag;
        add(&mut rivals);
        let (mut rivals, warnings) = rivals.finish();
        rivals.iter_mut().for_each(|rival| rival.rms *= fitted.inflation);
        fitted.warnings.splice(0..0, warnings);
        Fitted { rivals, ..fitted }
    }

    /// From the least-squares fit of the inliers to the result: at the requested epoch and under the requested loss,
    /// with its confidence region, residuals and warnings.
    pub(super) fn result(&self, estimator: &Estimator, data: &Data, inliers: Estimate) -> Result<Fitted, IodError> {
        let (epochs, main) = (&estimator.all.epochs, estimator.all.main_stretch());
        let stray = (0..epochs.len()).find(|k| !main.contains(k) && inliers.used.binary_search(k).is_err());
        let first = if self.options.prune && stray.is_some() { main.start } else { 0 };
        let epoch = self.options.epoch.unwrap_or(epochs[first]);
        let used = if self.options.prune { inliers.used.clone() } else { estimator.everything() };
        let squares = if self.options.loss == Loss::Squares && used != inliers.used {
            estimator.moved(estimator.fit(used.clone(), &inliers.start(), Settings::FINE)?, epoch)?
        } else {
            estimator.moved(inliers, epoch)?
        };
        let absolute =
            (self.options.loss == Loss::Absolute).then(|| Absolute::new(estimator, &squares, &used)).transpose()?;
        let (shifted, centre, widening) =
            absolute.as_ref().map_or((estimator, &squares, 1.0), |own| (&own.estimator, &own.estimate, own.widening));
        let best = centre.start();

        let root = centre.minimum.linear.covariance_root().ok_or(IodError::Undetermined)? * widening;
        // If sigmas were estimated, widen the region until each component's bounds cover Student's interval.
        let confidence = Confidence {
            widening: widening * (data.widening * SPAN_SIGMAS / ALLOWED.sqrt()).max(1.0),
            ..Confidence::RESULT
        };
        let surrogate = shifted.surrogate_at(centre);
        let (set, of_region) = confidence.set(shifted, surrogate.as_ref(), centre, &best)?;
        let (mut bounds, mut elements) = set.extent();
        // If the confidence region of a short arc is open, widen the bounds to cover its admissible region.
        let problem = estimator.problem(&squares.used, epoch);
        let mut offsets = estimator.parameters.blocks.iter().filter(|own| own.kind().is_bias);
        let is_plain = offsets.all(|own| own.unknown.is_optional()) && problem.prior().is_none();
        let is_lost = of_region.is_some() && is_plain && problem.epochs.first() == Some(&epoch);
        let admissible = is_lost.then(|| Admissible::default().bounds(&problem, &best.state).ok()).flatten();
        if let Some((wider, of_elements)) = &admissible {
            bounds = std::array::from_fn(|k| bounds[k].hull(wider[k]));
            elements = elements.hull(of_elements);
        }

        let values = match self.options.loss {
            Loss::Squares => estimator.residuals_of(&squares)?,
            Loss::Absolute => estimator.residuals_everywhere(&best, &used)?,
        };
        let residuals = residuals(estimator, data, values.as_slice(), &used);
        let kept = || residuals.iter().filter(|residual| !residual.is_outlier);
        let rms = (kept().map(|residual| residual.sigmas.powi(2)).sum::<f64>() / kept().count() as f64).sqrt();
        let weighted: f64 = values.iter().zip(&residuals).filter(|(_, own)| !own.is_outlier).map(|(x, _)| x * x).sum();
        let inflation =
            if data.inflations.is_empty() { 1.0 } else { (rms / (weighted / kept().count() as f64).sqrt()).max(1.0) };
        let (rejected, total) = (epochs.len() - squares.used.len(), epochs.len());
        let [of_residuals, of_prior] = misfits(estimator, data, &squares);
        let left_in = || {
            let all = Linear { jacobian: DMatrix::zeros(values.len(), 0), residuals: values.clone() };
            (used != squares.used).then(|| residual_warning(&estimator.all, &all))?
        };
        let [fault, lone] = hidden(estimator, surrogate.as_ref(), &squares);
        let warnings = [
            left_in().or(of_residuals),
            absolute.as_ref().and_then(|own| own.warning.clone()),
            of_prior,
            between_sensors(estimator, &squares).or(fault),
            lone,
            smooth_misfit(&problem, data, &squares.minimum.linear),
            rejected_pass(&estimator.all, data, &used, epoch),
            stray.map(|k| Warning::StrayTime(epochs[k])),
            (MANY_OUTLIERS * rejected > total).then_some(Warning::ManyOutliers { rejected, total }),
            (!squares.minimum.converged).then_some(Warning::NotConverged),
            warning_about(body_of(&self.dynamics), &best.state),
            surrogate.as_ref().and_then(|surrogate| estimator.doubt_of(surrogate, &squares)),
            of_region,
        ];
        let negatives = estimator.negatives(&best, &(&root * squares.minimum.rms().max(1.0)));
        let warnings: Vec<_> = warnings.into_iter().flatten().chain(negatives).collect();
        let burn = self
            .dynamics
            .orbits_earth()
            .then(|| manoeuvre(estimator, data, &squares, (&residuals, &warnings)))
            .flatten();
        let slice = self.options.slice.then(|| shifted.through(&surrogate, |own| slice::trace(own, centre))).flatten();
        let last = self.options.set_at_last_tag.then(|| confidence.at_last_tag(shifted, centre)).flatten();
        let ahead =
            rejected_pass(&estimator.all, data, &used, epochs[main.end - 1]).filter(|own| !warnings.contains(own));
        Ok(Fitted {
            epoch,
            state: best.state,
            set_warnings: ahead
                .into_iter()
                .chain(last.as_ref().and_then(|last| last.as_ref().err().cloned()))
                .collect(),
            set: last.and_then(Result::ok).unwrap_or_else(|| set.clone()),
            region: set,
            covariance: root.fixed_rows::<6>(0) * root.fixed_rows::<6>(0).transpose(),
            bounds,
            elements,
            parameters: estimator.report(&best, &root),
            rms,
            inflation,
            residuals,
            outliers: (0..epochs.len()).filter(|k| used.binary_search(k).is_err()).map(|k| epochs[k]).collect(),
            chain: Vec::new(),
            slice,
            rivals: Vec::new(),
            manoeuvres: Vec::new(),
            warnings: warnings.into_iter().chain(burn).collect(),
            outgrows_set: admissible.is_some(),
            of_parameters: due_to_dynamics(estimator, &root),
            gravity_degree: estimator.parameters.jitter.map(|own| own.gravity_degree),
            drift: estimator.parameters.drift(epoch, &best.extras),
        })
    }
}

/// The state's covariance less what it would be if the dynamics were known. `root` is that of the state and the extras.
fn due_to_dynamics(estimator: &Estimator, root: &DMatrix<f64>) -> Matrix6<f64> {
    let places: Vec<_> =
        (6..).zip(&estimator.parameters.blocks).filter(|(_, own)| !own.kind().is_bias).map(|(k, _)| k).collect();
    if places.is_empty() {
        return Matrix6::zeros();
    }
    let own = root.fixed_rows::<6>(0) * root.select_rows(&places).transpose().qr().q();
    &own * own.transpose()
}

/// The residuals as they are reported, measured less predicted. `values` have the opposite sign, and are in sigmas.
fn residuals(estimator: &Estimator, data: &Data, values: &[f64], used: &[usize]) -> Vec<Residual> {
    let rows = estimator.all.measurements().zip(values.iter().zip(&estimator.all.weights));
    let residual = |((k, measurement), (&sigmas, weight)): ((usize, &Measurement), (&f64, &f64))| Residual {
        track: data.tracks[k],
        epoch: data.observations[k].epoch,
        quantity: measurement.quantity,
        value: -sigmas / weight,
        sigmas: -sigmas * data.inflation(k, measurement.quantity),
        is_outlier: used.binary_search(&k).is_err(),
    };
    rows.map(residual).collect()
}
