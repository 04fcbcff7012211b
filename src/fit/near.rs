//! A fit from an orbit that is already known to be the right one, which needs no search.

use std::collections::BTreeMap;

use nalgebra::DVector;

use super::doubts::doubts;
use super::fitted::Fitted;
use super::fitting::Fitting;
use super::settings::Fit;
use super::update::{Case, aged};
use crate::Warning;
use crate::astro::{Burn, Epoch, State};
use crate::dynamics::Manoeuvrable;
use crate::estimate::{Data, Estimator, IodError, Parameters, Problem, Score, Settings, Start, settle};
use crate::observe::{AnyTrack, Observer, Track};
use crate::search::burns::BurnPath;
use crate::search::burns::parameters::{EACH, parameters};
use crate::search::{Others, Weigher, screened};
use crate::set::Belief;

/// An orbit near the least-squares one, with the right count of revolutions between all the tracks.
#[derive(Clone, Debug)]
pub(crate) struct Approximation {
    pub epoch: Epoch,
    pub state: State,
    /// The values of force parameters, by name.
    pub forces: Vec<(String, f64)>,
    /// In time order, each with the burns that would fit about as well in its place.
    pub burns: Vec<(Burn, Vec<Burn>)>,
}

impl<D: Manoeuvrable, O: Observer + Clone> Fit<D, O> {
    /// The fit of some tracks, and of any prior, from an approximation. It has no rivals. A burn that the fit does not
    /// need is dropped.
    pub(crate) fn solve_near(
        &self,
        tracks: &[Track<O>],
        prior: Option<&Belief>,
        near: &Approximation,
    ) -> Result<Fitted, IodError> {
        let (fitted, needless) = self.erased(tracks, &(), |fitting, tracks, _| {
            let own = fitting.parameters_for(&tracks.iter().flat_map(Track::observations).collect::<Vec<_>>())?;
            let dynamics = self.dynamics.with_burns(&near.burns.iter().map(|own| own.0).collect::<Vec<_>>());
            if dynamics.burns().len() < near.burns.len() {
                return Err(IodError::Needs("dynamics that can make burns"));
            }
            let forces = [&self.parameters[..], &parameters(&dynamics, &near.state)].concat();
            let unknowns = own.with_gravity(&dynamics, &forces, self.set_degree.as_ref());
            let guess = Some((near.state, near.epoch));
            let weigher = Weigher { parameters: &unknowns, guess, ..Weigher::new(&dynamics) };
            fitting.solve_near(weigher, tracks, prior, near)
        })?;
        let Some(index) = needless else { return Ok(fitted) };
        let mut without = Approximation { epoch: fitted.epoch, state: fitted.state, ..near.clone() };
        without.burns.remove(index);
        self.solve_near(tracks, prior, &without)
    }
}

/// The estimator of some data and any prior, and the observations that are no blunders within their own tracks.
fn prepared<'a>(
    weigher: &Weigher<'a>,
    data: &Data<'a>,
    parameters: &'a Parameters<'a>,
    case: Option<&'a Case>,
) -> Result<(Estimator<'a>, Vec<usize>), IodError> {
    let all = Problem::new(weigher.dynamics, data.observations[0].epoch, data.observations.iter().copied());
    all.validate()?;
    let estimator =
        Estimator::new(all.with_prior(case.map(|own| &own.block)), case.map_or(parameters, |own| &own.parameters));
    let mut tracks = BTreeMap::<_, Vec<_>>::new();
    data.tracks.iter().enumerate().for_each(|(k, track)| tracks.entry(track).or_default().push(k));
    let mut used: Vec<_> = tracks.into_values().flat_map(|own| screened(&estimator.all, own)).collect();
    used.sort_unstable();
    Ok((estimator, used))
}

impl Fitting<'_> {
    /// The `weigher` has the dynamics and the parameters, both with the burns. Also gives the index of a burn that
    /// nature can explain.
    fn solve_near(
        &self,
        weigher: Weigher,
        tracks: &[AnyTrack],
        prior: Option<&Belief>,
        near: &Approximation,
    ) -> Result<(Fitted, Option<usize>), IodError> {
        let latest = tracks.iter().filter_map(Track::end).max();
        let latest = latest.ok_or(IodError::TooFewData { measurements: 0, instants: 0 })?;
        let belief = prior.map(|own| aged(own, weigher.parameters, latest));
        let calibrated = weigher.calibrated(tracks, self.may_be_steady(), &|tracks, _, parameters| {
            let case = belief.as_ref().map(|own| Case::new(parameters.clone(), own)).transpose().ok()?;
            let (estimator, used) = prepared(&weigher, &Data::new(tracks.iter()), parameters, case.as_ref()).ok()?;
            settle(&estimator, estimator.fit(used, &near.start(estimator.parameters), Settings::FINE).ok()?).ok()
        })?;
        let case = belief.as_ref().map(|own| Case::new(calibrated.parameters.clone(), own)).transpose()?;
        let data = calibrated.data();
        let (estimator, used) = prepared(&weigher, &data, &calibrated.parameters, case.as_ref())?;
        let start = near.start(estimator.parameters);
        let (mut fitted, needless) = if near.burns.is_empty() {
            let fit = estimator.fit(used, &start, Settings::FINE)?;
            (self.finish(&estimator, &data, settle(&estimator, fit)?, &Others::default())?, None)
        } else {
            let (burns, alternatives): (Vec<_>, _) = near.burns.iter().cloned().unzip();
            let extras = start.extras.clone().remove_rows(self.parameters.forces().count(), EACH * burns.len());
            let start = Start { extras, ..start };
            self.across(&estimator, &data, &BurnPath { start, burns, alternatives, used, score: Score::default() })?
        };
        // A prior could not have estimated a later burn.
        let of_prior: Vec<_> = case.iter().flat_map(|own| own.doubts(&fitted)).collect();
        let is_of_burn = |own: &Warning| matches!(own, Warning::NewUnknown(_)) && !near.burns.is_empty();
        fitted.warnings.extend(of_prior.into_iter().filter(|own| !is_of_burn(own)));
        fitted.warnings.splice(0..0, doubts(tracks));
        Warning::drop_answered(&mut fitted.warnings);
        Ok((fitted, needless))
    }
}

impl Approximation {
    fn start(&self, parameters: &Parameters) -> Start {
        let value = |name: &str| self.forces.iter().find(|own| own.0 == name).map(|own| own.1);
        let extras = parameters.unknowns().map(|own| value(&own.name).map_or(0.0, |value| own.extra_at(value)));
        Start { epoch: self.epoch, state: self.state, extras: DVector::from_vec(extras.collect()) }
    }
}
