//! A fit of new observations and a prior, which stands for the earlier ones.

use super::doubts::doubts;
use super::fitted::Fitted;
use super::fitting::Fitting;
use super::settings::Fit;
use crate::Warning;
use crate::astro::Epoch;
use crate::dynamics::{Dynamics, body_of};
use crate::estimate::{
    Data, Estimate, Estimator, IodError, ParameterBlock, Parameters, PriorBlock, Problem, Role, Score, settle,
};
use crate::observe::{AnyTrack, Observer, Track};
use crate::search::{self, Candidate, Others, Weigher};
use crate::set::{Belief, Prior};

/// The a priori information from one of the prior's orbits: its nominal one, or a rival.
pub(super) struct Case<'a> {
    belief: &'a Belief,
    pub block: PriorBlock<'a>,
    /// The fit's parameters, with the belief's estimates as their a priori means.
    pub parameters: Parameters<'a>,
}

impl<'a> Case<'a> {
    /// Matches the belief's parameters to the fit's by name. An unmatched sensor offset is kept as dormant; an
    /// unmatched force parameter is an error.
    pub fn new(mut parameters: Parameters<'a>, belief: &'a Belief) -> Result<Self, IodError> {
        let (blocks, mut places) = (&mut parameters.blocks, Vec::new());
        for (k, (known, kind)) in belief.parameters.iter().enumerate() {
            let place = blocks.iter().position(|own| own.unknown.name == known.name).unwrap_or(blocks.len());
            if place == blocks.len() {
                kind.is_bias
                    .then_some(())
                    .ok_or(IodError::Needs("every parameter of the dynamics that the prior has"))?;
                blocks.push(ParameterBlock { unknown: known.clone(), role: Role::Dormant(*kind) });
            }
            let own = &mut blocks[place].unknown;
            *own = own.with_prior(known.mean, own.sigma.max(belief.least_sigma(k)));
            places.push((place, own.sigma));
        }
        let block = belief.block(&places, blocks.len()).ok_or(IodError::Undetermined)?;
        Ok(Self { belief, block, parameters })
    }

    /// Warns of reasons why the update may differ from one fit of the old and new observations together.
    pub fn doubts(&self, Fitted { epoch: result, residuals, .. }: &Fitted) -> impl Iterator<Item = Warning> {
        let Belief { epoch, parameters: known, summary, is_rough, is_carried, .. } = self.belief;
        // Without a summary, the earlier data are known only to include the prior's epoch, taken as their first tag.
        let [first, last] = summary.map_or([*epoch; 2], |summary| summary.span);
        let overlaps = !is_carried && residuals.iter().any(|own| (first..=last).contains(&own.epoch));
        let could_have_acted = |own: &&ParameterBlock| match &own.role {
            // Only a prior with a summary comes from a fit here, and so shows which forces were held fixed.
            Role::Force(_, force) => summary.is_some() && force.acts_within([first, last]),
            // A transmitter's terms are of the new passes alone.
            Role::Sensor(offset) if offset.term.is_some() => false,
            // If the prior has biases, a new one is taken to be a new sensor's. A stated offset may have affected even
            // a prior without a summary.
            _ => known.iter().all(|(_, kind)| !kind.is_bias) && (summary.is_some() || own.unknown.is_optional()),
        };
        let mut suspects = self.parameters.blocks.iter().filter(could_have_acted).map(|own| &own.unknown);
        let new = suspects.find(|own| known.iter().all(|(old, _)| old.name != own.name));
        let earliest = residuals.iter().map(|own| own.epoch).fold(*result, Ord::min);
        let new = new.map(|own| Warning::NewUnknown(own.name.clone()));
        [
            overlaps.then_some(Warning::PriorOverlap),
            is_rough.then_some(Warning::RoughPrior),
            new,
            summary.and_then(|own| own.doubt_at(earliest)),
        ]
        .into_iter()
        .flatten()
    }
}

/// A belief whose coefficients are those at a later epoch, to which they have walked.
pub(super) fn aged(belief: &Belief, parameters: &Parameters, epoch: Epoch) -> Belief {
    belief.parameters.iter().enumerate().fold(belief.clone(), |aged, (k, (known, _))| {
        let variation = parameters.unknowns().find(|own| own.name == known.name).and_then(|own| own.variation);
        match variation {
            Some(own) => aged.loosened(k, known.mean.hypot(known.sigma) * own.walked(epoch - belief.epoch)),
            None => aged,
        }
    })
}

impl<D: Dynamics, O: Observer + Clone> Fit<D, O> {
    /// The orbit from a prior and some further observations, however few. It is what a fit of the prior's own
    /// observations and these would give, except that the former are not searched for outliers anew.
    ///
    /// The prior's parameters and biases are matched by name, and their estimates replace the priors that they have
    /// here. The prior is the only start, so guesses and the [chain](super::Chain) play no part.
    ///
    /// ```
    /// use orbitset::fit::Prior;
    /// use orbitset::prelude::*;
    ///
    /// # let start: Epoch = "2022-01-23T00:00:00Z".parse()?;
    /// # let truth = State::from([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65]);
    /// # let radar = GroundSensor::new(Site::geodetic(44.07, 5.53, 180.0));
    /// # let sigmas = [(Quantity::Azimuth, 3e-4), (Quantity::Elevation, 3e-4), (Quantity::Range, 0.02)];
    /// # let instants: Vec<_> = (0..25).map(|k| start + 5.0 * f64::from(k)).collect();
    /// # let track = Track::simulate(&Kepler, &truth, start, &radar, &instants, &sigmas)?;
    /// # let track = track.with_noise(1.0, &mut Noise::seeded(1));
    /// // `track` is a radar's pass of `truth`, as in the example of `Iod`.
    /// let (early, late): (Vec<_>, Vec<_>) = track.into_iter().partition(|seen| seen.epoch < start + 80.0);
    /// let passes = [Track::from_iter(early), Track::from_iter(late)];
    /// let fit = Fit::new(Kepler).epoch(start);
    ///
    /// // In two steps or in one, the orbit is the same, to a small part of its sigma.
    /// let prior = Prior::new(&fit.solve(&passes[..1])?.set)?;
    /// let (updated, whole) = (fit.update(&prior, &passes[1..])?, fit.solve(&passes)?);
    /// assert!((updated.state.position.x - whole.state.position.x).abs() < 0.05 * whole.covariance[(0, 0)].sqrt());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If there is no observation, if the prior has a parameter of the dynamics that this fit lacks, or if no orbit
    /// near the prior is found. [`IodError::AgainstPrior`] if every observation is rejected as an outlier. Unusable
    /// measurements, parameters and dynamics fail as in [`solve`](Self::solve).
    pub fn update(&self, prior: &Prior, tracks: &[Track<O>]) -> Result<Fitted, IodError> {
        self.erased(tracks, &(), |fitting, tracks, _| fitting.update(prior, tracks))
    }
}

impl Fitting<'_> {
    /// The best orbit near one of a prior's, for a first estimate of the noise.
    fn best_near(
        &self,
        belief: &Belief,
        tracks: &[AnyTrack],
        owners: &[usize],
        parameters: &Parameters,
    ) -> Option<Estimate> {
        let case = Case::new(parameters.clone(), belief).ok()?;
        let all = Problem::new(self.dynamics, belief.epoch, Data::new(tracks.iter()).observations);
        all.validate().ok()?;
        let estimator = Estimator::new(all.with_prior(Some(&case.block)), &case.parameters);
        let orbits = search::near_prior(&estimator, owners, belief.nominal, self.options.scope).ok()?;
        search::best_under_nature(&estimator, orbits, owners)
    }

    fn update(&self, prior: &Prior, tracks: &[AnyTrack]) -> Result<Fitted, IodError> {
        let parameters = self.parameters_for(&tracks.iter().flat_map(Track::observations).collect::<Vec<_>>())?;
        let guess = prior.orbits.first().map(|belief| (belief.nominal, belief.epoch));
        let latest = tracks.iter().filter_map(Track::end).max();
        let latest = latest.ok_or(IodError::Needs("an observation to weigh with the prior"))?;
        let beliefs: Vec<_> = prior.orbits.iter().map(|own| aged(own, &parameters, latest)).collect();
        let weigher = Weigher { guess, ..self.weigher(&parameters) };
        let calibrated = weigher.calibrated(tracks, self.may_be_steady(), &|tracks, owners, parameters| {
            let fits = beliefs.iter().filter_map(|belief| self.best_near(belief, tracks, owners, parameters));
            fits.min_by(|a, b| b.rows().cmp(&a.rows()).then(a.minimum.cost().total_cmp(&b.minimum.cost())))
        })?;
        let data = calibrated.data();
        let cases =
            beliefs.iter().map(|own| Case::new(calibrated.parameters.clone(), own)).collect::<Result<Vec<_>, _>>()?;
        let problem = |epoch| Problem::new(self.dynamics, epoch, data.observations.iter().copied());
        let estimators: Vec<_> = (cases.iter())
            .map(|own| Estimator::new(problem(own.belief.epoch).with_prior(Some(&own.block)), &own.parameters))
            .collect();
        estimators[0].all.validate()?;

        // The prior's orbits are ranked by their earlier scores only if all have one. Otherwise they start equal.
        let scores: Option<Vec<_>> = prior.orbits.iter().map(|belief| Some(belief.summary?.score)).collect();
        let (mut found, mut is_cut_short, mut error) = (Vec::<(usize, Candidate)>::new(), false, IodError::NoOrbit);
        for (k, estimator) in estimators.iter().enumerate() {
            match search::near_prior(estimator, &data.tracks, cases[k].belief.nominal, self.options.scope) {
                Ok(orbits) => {
                    is_cut_short |= orbits.others.is_cut_short;
                    found.extend(orbits.all().map(|orbit| (k, orbit)));
                }
                // An orbit whose search failed has not been ruled out, so the list of rivals may be incomplete.
                Err(cause) => (error, is_cut_short) = (cause, true),
            }
        }
        let standing = |(k, orbit): &(usize, Candidate)| {
            (
                orbit.score + Score { priors: scores.as_ref().map_or(0.0, |all| all[*k]), ..Score::default() },
                *orbit.state(),
            )
        };
        let mut orbits = search::contenders(found, body_of(&self.dynamics), standing).into_iter();
        let (k, best) = orbits.next().ok_or(error)?;
        let inliers = settle(&estimators[k], best.confirm(&estimators[k], best.estimate.used.clone())?)?;
        let refit = self.refit(&estimators[k], &data, &inliers);
        let mut fitted = self.under_nature(refit, &estimators[k], inliers, |own, fit| {
            if self.options.prune && fit.used.is_empty() {
                Err(IodError::AgainstPrior)
            } else {
                self.result(own, &data, fit)
            }
        })?;
        let refit = refit.of_rivals(fitted.gravity_degree);
        let of_prior: Vec<_> = cases[k].doubts(&fitted).collect();
        fitted.warnings.extend(of_prior);
        is_cut_short |= orbits.len() > self.options.scope.rivals;
        let mut fitted = self.with_rivals(fitted, estimators[k].all.span(), |rivals| {
            rivals.is_cut_short = is_cut_short;
            for (k, orbit) in orbits.take(self.options.scope.rivals) {
                rivals.add_under(refit, &estimators[k], &Others { candidates: vec![orbit], ..Others::default() });
            }
        });
        fitted.warnings.splice(0..0, doubts(tracks));
        Warning::drop_answered(&mut fitted.warnings);
        Ok(fitted)
    }
}
