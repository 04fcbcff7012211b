//! A fit across impulsive burns.

use std::cell::Cell;

use nalgebra::{DMatrix, Vector3};

use super::doubts::doubts;
use super::fitted::{Fitted, Manoeuvre};
use super::fitting::Fitting;
use super::settings::Fit;
use crate::Warning;
use crate::astro::{Burn, Epoch};
use crate::dynamics::Manoeuvrable;
use crate::estimate::{
    ALLOWED, Apply, Data, Estimate, Estimator, IodError, Parameter, ParameterEstimate, Settings, Start, settle,
};
use crate::observe::{AnyTrack, Observer, Track};
use crate::search::burns::parameters::{EACH, LINEAR_SHARE, changed, parameters};
use crate::search::burns::{BurnPath, find};
use crate::search::{AnyGuesser, GAP, Guesser, Reach, Rejects, Scope, Weigher};
use crate::set::SPAN_SIGMAS;
use crate::sorting::Sorting;
use crate::taylor::Interval;

/// Bounds on a burn's time and size. `root` is a square root of the covariance of its time and three components. The
/// bounds also cover `others`, the alternative burns that fit.
fn bounded(burn: Burn, root: &DMatrix<f64>, others: &[Burn]) -> Manoeuvre {
    let direction = burn.delta_v.try_normalize(0.0).unwrap_or(Vector3::y());
    let [seconds, speed] =
        [root.row(0).norm(), root.rows(1, 3).tr_mul(&direction).norm()].map(|sigma| SPAN_SIGMAS * sigma);
    // An error at a right angle to the burn can only add to its size.
    let across = SPAN_SIGMAS * (direction.cross_matrix() * root.rows(1, 3)).norm();
    let (mut window, mut size) = ([burn.epoch; 2], Interval { lower: f64::INFINITY, upper: 0.0 });
    for own in others.iter().chain([&burn]) {
        window = [window[0].min(own.epoch + -seconds), window[1].max(own.epoch + seconds)];
        size.lower = size.lower.min(own.delta_v.norm() - speed).max(0.0);
        size.upper = size.upper.max((own.delta_v.norm() + speed).hypot(across));
    }
    Manoeuvre { burn, window, size }
}

/// Whether a fit has no warning, and keeps most of each pass.
fn explains_all(fitted: &Fitted) -> bool {
    let mut passes = fitted.residuals.chunk_by(|a, b| a.track == b.track && b.epoch - a.epoch <= GAP);
    fitted.warnings.is_empty() && passes.all(|pass| 2 * pass.iter().filter(|own| own.is_outlier).count() < pass.len())
}

/// The index of the burn that a fit needs least, if it could do without. The burns' parameters start at index `first`.
fn natural_burn(estimator: &Estimator, fit: &Estimate, (first, path): (usize, &BurnPath)) -> Option<usize> {
    let root = fit.minimum.linear.covariance_root()?;
    let chi_squared = |(index, burn): (usize, &Burn)| {
        let (start, unknown) = (first + EACH * index, |k: usize| &estimator.parameters.blocks[k].unknown);
        let changes: Vec<_> = (start..start + EACH).map(|k| unknown(k).at(fit.extras[k])).collect();
        let own = DMatrix::from_fn(3, root.ncols(), |k, j| root[(7 + start + k, j)] * unknown(start + 1 + k).sigma);
        let delta_v = DMatrix::from_column_slice(3, 1, changed(burn, &changes).delta_v.as_slice());
        Some((index, (&own * own.transpose()).cholesky()?.solve(&delta_v).dot(&delta_v)))
    };
    let least = path.burns.iter().enumerate().filter_map(chi_squared).min_by(|a, b| a.1.total_cmp(&b.1));
    least.filter(|&(_, own)| own < ALLOWED * fit.minimum.rms().max(1.0).powi(2)).map(|(index, _)| index)
}

impl<D: Manoeuvrable, O: Observer + Clone> Fit<D, O> {
    /// As [`solve_with`](Self::solve_with), for an Earth satellite that may have made impulsive burns between the
    /// passes. Each burn must explain more than chance would; if none does, the result is that of `solve_with`.
    ///
    /// The state is the one at the result's epoch, on whichever side of a burn that is. The [set](Fitted::set) is of
    /// the orbit after the last. No rivals are listed beside burns, but a warning says if there may be some.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and [`IodError::Needs`] unless the dynamics are of an Earth orbit, can make burns,
    /// and have none yet.
    pub fn solve_with_burns(&self, tracks: &[Track<O>], guesser: &impl Guesser<O>) -> Result<Fitted, IodError> {
        let trial = [Burn::new(Epoch::J2000, Vector3::y())];
        if !self.dynamics.orbits_earth()
            || !self.dynamics.burns().is_empty()
            || self.dynamics.with_burns(&trial).burns() != trial
        {
            return Err(IodError::Needs("dynamics of an Earth orbit that can make burns, and have none yet"));
        }
        self.erased(tracks, guesser, |fitting, tracks, guesser| {
            fitting.solve_with_burns((&self.dynamics, &self.parameters), self.set_degree.as_ref(), tracks, guesser)
        })
    }
}

impl Fitting<'_> {
    /// `forces` are this fit's dynamics and force parameters, before their types were erased.
    fn solve_with_burns<D: Manoeuvrable>(
        &self,
        forces: (&D, &[Parameter<D>]),
        set_degree: Option<&Apply<D>>,
        tracks: &[AnyTrack],
        guesser: AnyGuesser,
    ) -> Result<Fitted, IodError> {
        let own = self.parameters_for(&tracks.iter().flat_map(Track::observations).collect::<Vec<_>>())?;
        let weigher = Weigher { guesser, ..self.weigher(&own) };
        let (mut weighted, mut widening) = weigher.tracks(tracks)?;
        let mut is_weighed = tracks.iter().all(Track::has_sigmas);
        // Where nature explains every pass there is no burn to find, and the search would only chase the air.
        let mut coasting = Vec::new();
        let mut without =
            own.jitter.and_then(|_| self.solve_noting(tracks, guesser, &mut |own| coasting.push(own.clone())).ok());
        // Those orbits serve the search for burns if they had its weights and priors, and as free a search.
        let Scope { reach, rejects, .. } = self.options.scope;
        let has_transmitter = own.blocks.iter().any(|block| block.term().is_some());
        if !is_weighed || has_transmitter || (reach, rejects) != (Reach::Everywhere, Rejects::Passes) {
            coasting.clear();
        }
        if let Some(fitted) = without.take_if(|own| explains_all(own)) {
            return Ok(fitted);
        }
        let mut kept = None;
        let mut fitted = loop {
            let data = Data { widening, ..Data::new(weighted.iter()) };
            let plain = self.estimator(&data, &own)?;
            let found =
                kept.take().or_else(|| find(&plain, forces, &data.tracks, (&weigher.guesses(&plain.all), &coasting)));
            let Some((mut path, is_alone)) = found.filter(|(path, _): &(BurnPath, _)| !path.burns.is_empty()) else {
                break without.map_or_else(|| self.solve(tracks, guesser), Ok)?;
            };
            let dynamics = forces.0.with_burns(&path.burns);
            let unknowns = [forces.1, &parameters(&dynamics, &path.start.state)].concat();
            let unknowns = own.with_gravity(&dynamics, &unknowns, set_degree);
            if std::mem::replace(&mut is_weighed, true) {
                let estimator = Estimator::new(plain.all.under(&dynamics), &unknowns);
                let (fitted, doubtful) = self.across(&estimator, &data, &path)?;
                if let Some(index) = doubtful {
                    path.burns.remove(index);
                    path.alternatives.remove(index);
                    kept = Some((path, is_alone));
                    continue;
                }
                let mut fitted =
                    self.with_rivals(fitted, estimator.all.span(), |rivals| rivals.is_cut_short = !is_alone);
                fitted.warnings.splice(0..0, doubts(tracks));
                break fitted;
            }
            // The missing sigmas were estimated from an orbit without the burns, so estimate them again.
            let guess = Some((path.start.state, path.start.epoch));
            (weighted, widening) =
                Weigher { dynamics: (&dynamics).into(), parameters: &unknowns, guess, ..weigher }.tracks(tracks)?;
        };
        // This warning only advises a search for burns, which has just been made.
        fitted.warnings.retain(|warning| !matches!(warning, Warning::Manoeuvre(_)));
        Warning::drop_answered(&mut fitted.warnings);
        Ok(fitted)
    }

    /// The final fit across the burns of `path`. The estimator's dynamics include them, and their parameters follow the
    /// other force parameters. It also gives the index of the least significant burn, if nature can explain that one.
    pub(super) fn across(
        &self,
        estimator: &Estimator,
        data: &Data,
        path: &BurnPath,
    ) -> Result<(Fitted, Option<usize>), IodError> {
        let (forces, count) = (self.parameters.forces().count(), EACH * path.burns.len());
        let start = Start { extras: path.start.extras.clone().insert_rows(forces, count, 0.0), ..path.start.clone() };
        let fit = settle(estimator, estimator.fit(path.used.clone(), &start, Settings::FINE)?)?;
        let (refit, doubtful) = (self.refit(estimator, data, &fit), Cell::new(None));
        let fitted = self.under_nature(refit, estimator, fit, |own, fit| {
            doubtful.set(own.parameters.departures.as_ref().and_then(|_| natural_burn(own, &fit, (forces, path))));
            self.with_manoeuvres(own, data, path, fit)
        })?;
        Ok((fitted, doubtful.get()))
    }

    /// The result of a fit across the burns of `path`.
    fn with_manoeuvres(
        &self,
        estimator: &Estimator,
        data: &Data,
        path: &BurnPath,
        fit: Estimate,
    ) -> Result<Fitted, IodError> {
        let (forces, count) = (self.parameters.forces().count(), EACH * path.burns.len());
        let root = fit.minimum.linear.covariance_root().ok_or(IodError::Undetermined)?;
        let mut fitted = self.result(estimator, data, fit)?;

        // The result may use another loss or more observations than `fit`. So take the sigmas from the result, and only
        // the correlations from `root`.
        let is_of_burn = |own: &mut ParameterEstimate| {
            estimator.parameters.blocks[forces..][..count].iter().any(|part| part.unknown.name == own.name)
        };
        let estimates: Vec<_> = fitted.parameters.extract_if(.., is_of_burn).collect();
        let scale = fitted.rms.max(1.0) * data.widening;
        let manoeuvre = |(index, own): (usize, &[ParameterEstimate])| {
            let row = |k: usize| root.row(6 + forces + EACH * index + k).normalize() * (own[k].sigma * scale);
            let changes: Vec<_> = own.iter().map(|own| own.value).collect();
            let root = DMatrix::from_rows(&(0..EACH).map(row).collect::<Vec<_>>());
            bounded(changed(&path.burns[index], &changes), &root, &path.alternatives[index])
        };
        let mut manoeuvres: Vec<_> = estimates.chunks(EACH).enumerate().map(manoeuvre).collect();
        manoeuvres.order_by_key(|own| own.burn.epoch);

        let (period, epoch) = (fitted.state.period().unwrap_or(f64::INFINITY), fitted.epoch);
        let is_loose =
            |[first, last]: [Epoch; 2]| last - first > LINEAR_SHARE * period || (first..last).contains(&epoch);
        fitted
            .warnings
            .extend(manoeuvres.iter().filter(|own| is_loose(own.window)).map(|own| Warning::LooseBurn(own.burn.epoch)));
        let (last_burn, set_epoch) = (manoeuvres.last().map(|own| own.burn.epoch), fitted.set.epoch());
        fitted.set_warnings.extend(last_burn.filter(|&burn| set_epoch < burn).map(Warning::Manoeuvre));
        if let Some(likelihood) = &mut fitted.set.likelihood {
            likelihood.forget(&(forces..forces + count).collect::<Vec<_>>());
            likelihood.data.last_burn = last_burn.filter(|&burn| burn <= set_epoch);
        }
        Ok(Fitted { manoeuvres, ..fitted })
    }
}
