//! The results of jobs. Each field is a key of the command's JSON, in the unit that its name gives.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::Serialize;

use super::approach_body::EncounterBody;
use super::decay_body::DecayBody;
use super::findings::{GuessReport, Identified, ManoeuvreReport, Pass};
use super::kept_body::{ObjectBody, Placement, PlannedLook};
use super::orbit_body::{Orbit, Ranged};
use super::rtn::RtnErrors;
use super::unknowns::{ParameterKinds, naming};
use crate::astro::Epoch;
use crate::fit::{ChainStep, Fitted, ParameterEstimate, Rival};
use crate::io::{Identity, NamedTrack, Notes, StoredSet};
use crate::warning::CodedWarning;
use crate::{Warning, observe};

/// Every answer repeats the notes of the reading, so only this many of them.
const MAX_NOTES: usize = 10;

/// One result: a line of the command's JSON. `Display` gives its table, and `{:#}` adds a fit's [`ChainCounts`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// The tracks that it is about.
    pub tracks: Vec<String>,
    /// What the input calls their object.
    #[serde(skip_serializing_if = "Identity::is_unknown")]
    pub object: Identity,
    /// The tracks of the stored set that it brings up to date, if any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub updates: Vec<String>,
    /// `ok` or `failed`.
    pub status: &'static str,
    /// Why it failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Empty if it can be taken at face value. A warning from a stored set or a prior is listed twice in a row: with the
    /// code `inherited`, and with the code that it had then.
    pub warnings: Vec<String>,
    /// The [code](Warning::code) of each.
    pub warning_codes: Vec<&'static str>,
    /// What was chosen or refused in reading the files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The figures, unless it failed.
    #[serde(flatten)]
    pub body: Option<Body>,
    /// Its orbit's errors in the orbit's own axes, if [`Output::rtn`](super::Output::rtn) asks for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rtn: Option<RtnErrors>,
    /// Its orbit set, for a prediction or as a prior. It is no part of the JSON.
    #[serde(skip)]
    pub set: Option<StoredSet>,
}

/// The figures of a solved answer.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Body {
    /// From [`Iod`](super::Iod).
    Set(Box<SetBody>),
    /// From [`Fit`](super::Fit) and [`Associate`](super::Associate).
    Fit(Box<FitBody>),
    /// From [`Predict`](super::Predict), for a time.
    Forecast(Box<Forecast>),
    /// From [`Predict`](super::Predict), for a track.
    Verdict(Verdict),
    /// From [`Identify`](super::Identify), and from [`Associate`](super::Associate) for a track of a catalogue's object.
    Identified(Identified),
    /// From [`Predict`](super::Predict), for a pass.
    Pass(Box<Pass>),
    /// From [`Predict`](super::Predict), for a decay.
    Decay(Box<DecayBody>),
    /// From [`Approach`](super::Approach).
    Encounter(Box<EncounterBody>),
    /// From a kept catalogue, for a track or an orbit that it was given.
    Placement(Placement),
    /// From a kept catalogue, for one of its objects.
    Object(Box<ObjectBody>),
    /// From a kept catalogue, for a look of its schedule.
    Look(Box<PlannedLook>),
}

/// Another orbit that the data allow.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RivalBody {
    /// The orbit.
    #[serde(flatten)]
    pub orbit: Orbit,
    /// Of the residuals that it keeps, in sigmas.
    pub rms: f64,
    /// The time tags of the instants that it rejects.
    pub outliers: Vec<Epoch>,
    /// Empty if its bounds can be taken at face value.
    pub warnings: Vec<String>,
    /// The [code](Warning::code) of each.
    pub warning_codes: Vec<&'static str>,
}

/// An initial orbit determination.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SetBody {
    /// The orbit.
    #[serde(flatten)]
    pub orbit: Orbit,
    /// The number of patches.
    pub domains: usize,
    /// Their [measured error](crate::set::OrbitSet::polynomial_error).
    pub polynomial_error_km: f64,
    /// Of the residuals, in sigmas.
    pub rms: f64,
    /// The best first.
    pub rivals: Vec<RivalBody>,
}

/// An estimated parameter or bias.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimated {
    /// It ends in the unit, if there is one.
    pub name: String,
    /// The estimate.
    pub value: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// For Cd and Cr, the estimate times the area-to-mass ratio, which is what the orbit feels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value_m2_kg: Option<f64>,
    /// Its standard deviation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sigma_m2_kg: Option<f64>,
}

/// One measurement less its prediction.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ResidualReport {
    /// Its time tag.
    pub time: Epoch,
    /// Its track.
    pub track: String,
    /// What it measures.
    pub quantity: &'static str,
    /// In `unit`.
    pub value: f64,
    /// `arcsec`, `m`, `m_s` or `hz`.
    pub unit: &'static str,
    /// The same in sigmas.
    pub sigmas: f64,
    /// Whether its instant was rejected.
    pub outlier: bool,
}

/// A [`ChainStep`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChainCounts {
    /// The time tag.
    pub time: Epoch,
    /// The domains after the set was carried there.
    pub propagated: usize,
    /// After it was projected on the measurements.
    pub projected: usize,
    /// After those that miss them were dropped.
    pub pruned: usize,
    /// After merging.
    pub merged: usize,
    /// Whether every domain missed.
    pub outlier: bool,
}

/// A fitted orbit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FitBody {
    /// The orbit.
    #[serde(flatten)]
    pub orbit: Orbit,
    /// The [measured error](crate::set::OrbitSet::polynomial_error) of the region that its bounds come from.
    pub polynomial_error_km: f64,
    /// Of the residuals that were kept, in sigmas.
    pub rms: f64,
    /// The time tags of the rejected instants.
    pub outliers: Vec<Epoch>,
    /// Those that were asked for by name, or that the data see.
    pub parameters: Vec<Estimated>,
    /// Where the guess holds several objects, the nearest few, the winner first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub guesses: Vec<GuessReport>,
    /// The burns that were found, in time order.
    pub manoeuvres: Vec<ManoeuvreReport>,
    /// In time order.
    pub residuals: Vec<ResidualReport>,
    /// Empty if the [chain](crate::fit::Chain) was not run.
    pub chain: Vec<ChainCounts>,
    /// The best first.
    pub rivals: Vec<RivalBody>,
}

/// A set at another time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The orbit.
    #[serde(flatten)]
    pub orbit: Orbit,
    /// The mean state.
    pub mean: [f64; 6],
    /// The number of patches.
    pub domains: usize,
    /// Their [measured error](crate::set::OrbitSet::polynomial_error).
    pub polynomial_error_km: f64,
    /// What the sensor would read, if there is one, by column. A quantity of a user's own has the key of its residuals.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub pointing: BTreeMap<&'static str, Ranged>,
    /// The same for each of the set's rivals that lasts until then.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rivals: Vec<Self>,
}

/// Whether a track can belong to a set.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The tracks that the set came from.
    pub set: Vec<String>,
    /// Whether one orbit of the set, or of one of its rivals, explains the track.
    pub compatible: bool,
    /// Of that orbit, or else of the best one.
    pub chi_squared: f64,
    /// What noise alone exceeds once in ten thousand tracks.
    pub threshold: f64,
    /// The number, from 1, of the rival that explains the track where the set itself does not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rival: Option<usize>,
}

fn sentences(warnings: &[Warning]) -> Vec<String> {
    warnings.iter().map(Warning::to_string).collect()
}

impl Answer {
    pub(super) fn new(tracks: Vec<String>, warnings: &[Warning], outcome: Result<Body, impl Display>) -> Self {
        let (status, reason) =
            outcome.as_ref().map_or_else(|cause| ("failed", Some(cause.to_string())), |_| ("ok", None));
        let (warnings, warning_codes) = (sentences(warnings), warnings.iter().map(Warning::code).collect());
        let (object, updates, notes, rtn, set) = Default::default();
        Self { tracks, object, updates, status, reason, warnings, warning_codes, notes, body: outcome.ok(), rtn, set }
    }

    pub(super) fn of_tracks<'a>(
        tracks: impl IntoIterator<Item = &'a NamedTrack, IntoIter: Clone>,
        warnings: &[Warning],
        outcome: Result<Body, impl Display>,
    ) -> Self {
        let tracks = tracks.into_iter();
        let object = Identity::common(tracks.clone().map(|named| &named.object));
        Self { object, ..Self::new(tracks.map(|named| named.id.clone()).collect(), warnings, outcome) }
    }

    pub(super) fn warn(&mut self, warning: impl Into<CodedWarning>) {
        let CodedWarning { text, codes } = warning.into();
        self.warnings.extend(std::iter::repeat_n(text, codes.len()));
        self.warning_codes.extend(codes);
    }

    pub(super) fn with_inherited(mut self, warnings: &[CodedWarning]) -> Self {
        warnings.iter().for_each(|warning| self.warn(warning.clone()));
        self
    }

    /// Each warning once, with all the codes under which it is listed.
    pub(super) fn coded_warnings(&self) -> Vec<CodedWarning> {
        let mut all = Vec::<CodedWarning>::new();
        for (text, &code) in self.warnings.iter().zip(&self.warning_codes) {
            match all.last_mut().filter(|last| last.text == *text && !last.codes.contains(&code)) {
                Some(last) => last.codes.push(code),
                None => all.push(CodedWarning { text: text.clone(), codes: vec![code] }),
            }
        }
        all
    }

    pub(super) fn with_notes(self, notes: &Notes) -> Self {
        let refusals = notes.refusals.iter().map(ToString::to_string);
        Self { notes: notes.remarks.iter().cloned().chain(refusals).take(MAX_NOTES).collect(), ..self }
    }

    /// Its object, as far as that is known: also a track's only likely candidate, or the first track of an updated set.
    pub(super) fn known_object(&self) -> Identity {
        let is_sure = !self.warning_codes.contains(&Warning::SeveralCandidates(0).code());
        let best = if let Some(Body::Identified(found)) = &self.body { found.candidates.first() } else { None };
        let (mut object, first) = match best.filter(|_| is_sure) {
            Some(best) => (best.object.clone(), best.set.first()),
            None => (self.object.clone(), self.updates.first()),
        };
        if object.number.is_none() {
            object.name = object.name.or(first.cloned());
        }
        object
    }

    /// Whether its text is a row of a list, which needs no empty line after it.
    #[cfg(feature = "cli")]
    pub(crate) fn is_row(&self) -> bool {
        match &self.body {
            Some(Body::Object(body)) => body.history.is_none(),
            body => matches!(body, Some(Body::Placement(_) | Body::Look(_))),
        }
    }

    /// Whether it was solved.
    pub fn is_ok(&self) -> bool {
        self.body.is_some()
    }

    /// Its orbit, if it has one.
    pub fn orbit(&self) -> Option<&Orbit> {
        match self.body.as_ref()? {
            Body::Set(body) => Some(&body.orbit),
            Body::Fit(body) => Some(&body.orbit),
            Body::Forecast(body) => Some(&body.orbit),
            Body::Object(body) => Some(&body.orbit),
            Body::Verdict(_) | Body::Identified(_) | Body::Pass(_) | Body::Decay(_) | Body::Encounter(_) => None,
            Body::Placement(_) | Body::Look(_) => None,
        }
    }
}

impl RivalBody {
    pub(super) fn new(epoch: Epoch, rival: &Rival) -> Self {
        Self {
            orbit: Orbit::new((epoch, &rival.state), rival.bounds, &rival.covariance, rival.elements),
            rms: rival.rms,
            outliers: rival.outliers.clone(),
            warnings: sentences(&rival.warnings),
            warning_codes: rival.warnings.iter().map(Warning::code).collect(),
        }
    }
}

impl ResidualReport {
    /// `ids` are those of the fit's tracks.
    pub(super) fn new(own: &observe::Residual, ids: &[String]) -> Self {
        let ((quantity, unit, size), track) = (naming(own.quantity), ids[own.track].clone());
        Self {
            time: own.epoch,
            track,
            quantity,
            value: own.value / size,
            unit,
            sigmas: own.sigmas,
            outlier: own.is_outlier,
        }
    }
}

impl FitBody {
    /// `ids` are those of the fit's tracks.
    pub(super) fn new(fitted: &Fitted, ids: &[String], kinds: &ParameterKinds) -> Self {
        let parameter = |ParameterEstimate { name, value, sigma }: &ParameterEstimate| Estimated {
            name: name.clone(),
            value: value / kinds.unit_of(name),
            sigma: sigma / kinds.unit_of(name),
            value_m2_kg: kinds.area_of(name).map(|area| value * area),
            sigma_m2_kg: kinds.area_of(name).map(|area| sigma * area),
        };
        let counts = |&ChainStep { epoch, propagated, projected, pruned, merged, is_outlier }: &ChainStep| {
            ChainCounts { time: epoch, propagated, projected, pruned, merged, outlier: is_outlier }
        };
        Self {
            polynomial_error_km: fitted.region.polynomial_error(),
            orbit: Orbit::new((fitted.epoch, &fitted.state), fitted.bounds, &fitted.covariance, fitted.elements),
            rms: fitted.rms,
            outliers: fitted.outliers.clone(),
            parameters: fitted.parameters.iter().map(parameter).collect(),
            guesses: Vec::new(),
            manoeuvres: fitted.manoeuvres.iter().map(ManoeuvreReport::from).collect(),
            residuals: fitted.residuals.iter().map(|own| ResidualReport::new(own, ids)).collect(),
            chain: fitted.chain.iter().map(counts).collect(),
            rivals: fitted.rivals.iter().map(|rival| RivalBody::new(fitted.epoch, rival)).collect(),
        }
    }
}
