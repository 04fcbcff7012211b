//! An answer with all that its files need.

use serde::{Deserialize, Serialize};

use super::answer::{Answer, Body};
use super::any_set::{any_set, family};
use super::error::JobError;
use super::motion::Motion;
use super::orbit_body::Orbit;
use super::output::Output;
use super::physics::{Physics, World};
use super::text::Figures;
use crate::astro::{Epoch, State};
use crate::dynamics::Dynamics;
use crate::io::{Identity, StoredSet};
use crate::report::{Plot, Report};

/// What a result is called that has no track.
const NAMELESS: &str = "orbit";

pub(super) fn first_of(tracks: &[String]) -> &str {
    tracks.first().map_or(NAMELESS, String::as_str)
}

/// What a job knows of an answer beside its figures.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Extras {
    pub motion: Option<Motion>,
    /// What its samples are drawn from, if that is not its stored set. One at another epoch is carried orbit by orbit.
    pub region: Option<StoredSet>,
    /// Its orbit at those later instants of its ephemeris that have a covariance.
    #[serde(default)]
    pub later: Vec<Nominal>,
    /// What stands for `{}` in the names of its files, if that is not its first track.
    #[serde(default)]
    pub stem: Option<String>,
    pub plots: Vec<Plot>,
    /// Whether those include the ones that can be drawn from its set.
    pub has_set_plots: bool,
}

/// The best orbit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Nominal {
    pub epoch: Epoch,
    pub state: [f64; 6],
    /// The bits of each number, since JSON has no infinity.
    covariance: [[u64; 6]; 6],
}

impl Nominal {
    pub fn of(&Orbit { epoch, state, covariance, .. }: &Orbit) -> Self {
        Self { epoch, state, covariance: covariance.map(|row| row.map(f64::to_bits)) }
    }

    pub fn covariance(&self) -> [[f64; 6]; 6] {
        self.covariance.map(|row| row.map(f64::from_bits))
    }
}

/// An answer with all that its files need, so that an [`Export`](super::Export) can write them later or elsewhere.
///
/// A [`Listener`](super::Listener) can ask for these. They serialise, to pass between processes of one release; a
/// [stored set](StoredSet) is what lasts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub(super) tracks: Vec<String>,
    pub(super) object: Identity,
    pub(super) reason: Option<String>,
    pub(super) warnings: Vec<String>,
    pub(super) nominal: Option<Nominal>,
    /// The numbers of its row of CSV.
    pub(super) cells: Vec<String>,
    /// A sentence for each.
    pub(super) burns: Vec<String>,
    figures: String,
    set: Option<StoredSet>,
    pub(super) extras: Extras,
}

impl Record {
    pub(super) fn new(answer: Answer, extras: Extras) -> Self {
        let numbers =
            answer.orbit().into_iter().flat_map(Orbit::columns).flat_map(|(_, x)| [x.value, x.lower, x.upper]);
        let (nominal, cells) = (answer.orbit().map(Nominal::of), numbers.map(|x| x.to_string()).collect());
        let burns = if let Some(Body::Fit(fit)) = &answer.body { &fit.manoeuvres[..] } else { &[] };
        let (burns, figures) = (burns.iter().map(ToString::to_string).collect(), Figures(&answer).to_string());
        let warnings = answer.coded_warnings().into_iter().map(|warning| warning.text).collect();
        let object = answer.known_object();
        let Answer { tracks, reason, set, .. } = answer;
        Self { tracks, object, reason, warnings, nominal, cells, burns, figures, set, extras }
    }

    /// What stands for `{}` in the names of its files.
    pub(super) fn stem(&self) -> &str {
        self.extras.stem.as_deref().unwrap_or(first_of(&self.tracks))
    }

    /// The answer's [set](Answer::set).
    pub fn set(&self) -> Option<&StoredSet> {
        self.set.as_ref()
    }

    fn source(&self) -> Option<&StoredSet> {
        self.extras.region.as_ref().or(self.set.as_ref())
    }

    /// The set at the answer's own epoch, where that of a long fit is not. `None` if it has no orbit, or is a prediction
    /// that has spread too far for polynomials.
    pub fn region(&self) -> Option<&StoredSet> {
        self.source().filter(|set| self.nominal.is_some_and(|nominal| nominal.epoch == set.epoch()))
    }

    /// The samples that the job would have written; none if it has no orbit. `physics` gives the job's tables and
    /// forces, and `output` the count and the seed.
    ///
    /// # Errors
    /// If the count is unusable; or if the samples have to be carried, and `physics` lacks what that needs.
    pub fn samples(&self, physics: &Physics, output: &Output) -> Result<Vec<State>, JobError> {
        let (count, mut samples) = (output.checked_sample_count()?, Vec::new());
        let world = self.sample_motion().map(|own| physics.of_answer(own.settings, &physics.load()?)).transpose()?;
        let keep = |state| {
            samples.push(state);
            Ok(())
        };
        self.for_each_sample(world.as_ref(), (output.seed, count), keep).map(|()| samples)
    }

    /// What carries its samples, if their set is of another epoch.
    fn sample_motion(&self) -> Option<&Motion> {
        let is_apart = self.source().zip(self.nominal).is_some_and(|(source, nominal)| source.epoch() != nominal.epoch);
        self.extras.motion.as_ref().filter(|_| is_apart)
    }

    /// Hands over so many samples from a seed, one by one. Those that are carried in `world` and decay are left out.
    pub(super) fn for_each_sample(
        &self,
        world: Option<&World>,
        (seed, count): (u64, usize),
        visit: impl FnMut(State) -> Result<(), JobError>,
    ) -> Result<(), JobError> {
        let Some((source, nominal)) = self.source().zip(self.nominal) else { return Ok(()) };
        let model = self.sample_motion().zip(world).map(|(motion, world)| motion.model(world));
        let carry =
            |state| model.as_ref().map_or(Some(state), |own| own.propagate(&state, source.epoch(), nominal.epoch).ok());
        any_set(source).map_err(JobError::Options)?.draws(seed).take(count).filter_map(carry).try_for_each(visit)
    }

    /// With `may_draw`, the plots of its set are added where it lacks them.
    pub(super) fn add_to(&self, report: &mut Report, may_draw: bool) {
        let set = self.region().filter(|_| may_draw && !self.extras.has_set_plots).and_then(|set| family(set).ok());
        let orbits_earth = self.extras.motion.as_ref().is_none_or(|own| own.settings.orbits_earth());
        let plots = [self.extras.plots.clone(), set.map(|all| all[0].plots(orbits_earth)).unwrap_or_default()].concat();
        let (heading, figures) = self.figures.split_once('\n').unwrap_or_default();
        report.section(heading, &self.warnings, &plots, figures);
    }

    /// Its part of a report, as HTML that can stand in another page.
    pub fn html(&self) -> String {
        let mut report = Report::new("");
        self.add_to(&mut report, true);
        report.fragment()
    }
}
