//! Sets the noise of Doppler curves and the priors of their transmitter, from an orbit that a first search finds.

use std::borrow::Cow;

use super::Weigher;
use super::guess::Guess;
use crate::estimate::{Curves, Data, Estimate, IodError, Marginal, Parameters, Score, Steadiness};
use crate::observe::{AnyTrack, Quantity};

/// An orbit whose position has a sigma under this fraction of its radius is *well determined*: the linear model of its
/// fit holds for any orbit that the data allow.
const WELL_DETERMINED: f64 = 0.02;

/// Finds the best orbit of some tracks under some parameters, given the track of each observation.
type FirstSearch<'a> = &'a dyn Fn(&[AnyTrack], &[usize], &Parameters) -> Option<Estimate>;

/// Tracks and parameters that are ready for a fit.
pub(crate) struct Calibrated<'a, 't> {
    pub tracks: Cow<'t, [AnyTrack<'t>]>,
    pub parameters: Parameters<'a>,
    /// The orbit that the first search found, if there was one.
    pub guess: Option<Guess>,
    /// See [`Data`].
    widening: f64,
    inflations: Vec<Option<(Quantity, f64)>>,
}

impl Calibrated<'_, '_> {
    pub fn data(&self) -> Data<'_> {
        Data { widening: self.widening, inflations: self.inflations.clone(), ..Data::new(self.tracks.iter()) }
    }
}

/// A first search's orbit, and what it says of the noise and the transmitter.
struct Trial {
    curves: Curves,
    priors: Steadiness,
    guess: Guess,
    /// Its score, with Occam's factor for the orbit and the parameters.
    cost: f64,
    /// Whether no orbit with a steady transmitter need be sought.
    is_decisive: bool,
}

impl<'a> Weigher<'a> {
    /// As [`tracks`](Self::tracks). For Doppler curves, the orbit that `search` finds also sets their noise and the priors
    /// of their transmitter's terms, some of which are left out if it `may_be_steady`.
    ///
    /// The search runs under the widest priors, and unless that is decisive, again for a steady transmitter. Slow curves get
    /// only the second, since a drift could explain them whatever the orbit.
    pub fn calibrated<'t>(
        &self,
        tracks: &'t [AnyTrack<'t>],
        may_be_steady: bool,
        search: FirstSearch,
    ) -> Result<Calibrated<'a, 't>, IodError> {
        let (data, parameters) = (Data::new(tracks.iter()), self.parameters.clone());
        let Some(first) = Curves::new(&data, parameters.has_radio_rates()) else {
            let (tracks, widening) = self.filled(tracks.into())?;
            return Ok(Calibrated { tracks, parameters, guess: None, widening, inflations: Vec::new() });
        };
        let (weighted, widening) = self.filled(first.fill(&data, tracks.len()).into())?;
        let rows: usize = data.observations.iter().map(|seen| seen.measurements().len()).sum();
        let trial = |used: Steadiness| {
            let (fit, mut curves) = (search(&weighted, &data.tracks, &used.applied(&parameters))?, first.clone());
            let marginal = Marginal::new(&curves.update(&fit), &fit.extras, &parameters, used);
            let (priors, Estimate { minimum, used: kept, .. }) = (marginal.priors(may_be_steady), &fit);
            let sigma = minimum.linear.covariance_root().map_or(f64::INFINITY, |root| root.rows(0, 3).norm());
            let is_decisive =
                sigma < WELL_DETERMINED * minimum.state.position.norm() && marginal.rules_out_steady(priors);
            let rejected = rows - kept.iter().map(|&k| data.observations[k].measurements().len()).sum::<usize>();
            let cost = Score::of_fit(&fit, fit.rows() + rejected).of_data() + minimum.linear.least_cost_and_volume().1;
            Some(Trial { curves, priors, guess: (minimum.state, fit.epoch), cost, is_decisive })
        };
        let has_terms = parameters.blocks.iter().any(|block| block.term().is_some());
        let drifting = (!has_terms || !first.is_slow).then(|| trial(Steadiness::WIDEST)).flatten();
        let is_open = has_terms && !drifting.as_ref().is_some_and(|own| own.is_decisive);
        let steady = is_open.then(|| trial(Steadiness::STEADY)).flatten();
        let best = drifting.into_iter().chain(steady).min_by(|a, b| a.cost.total_cmp(&b.cost));
        let (curves, priors) = best.as_ref().map_or((&first, Steadiness::WIDEST), |own| (&own.curves, own.priors));
        // The other measurements keep the sigmas that were estimated for them.
        let (others, refilled) = (Data::new(weighted.iter()), curves.fill(&data, tracks.len()));
        let tracks = Data::new(refilled.iter()).with_sigmas(tracks.len(), |k, place, m| {
            m.sigma().or(others.observations[k].measurements()[place].sigma())
        });
        Ok(Calibrated {
            tracks: tracks.into(),
            parameters: priors.pruned(&parameters),
            guess: best.as_ref().map(|own| own.guess),
            widening,
            inflations: curves.inflations(),
        })
    }
}
