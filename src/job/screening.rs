//! A catalogue's close approaches: how each object moves, and what the user hears of those that are left out.

use std::ops::Range;

use super::error::{JobError, expect, positive, require};
use super::input::Shard;
use super::physics::{Physics, World};
use super::predict::Predict;
use super::run::Workers;
use super::source::Source;
use crate::Runner;
use crate::approach::screen::{Carried, Elements, Gap, Minimum, Motion, Screen};
use crate::astro::Epoch;
use crate::dynamics::Dynamics;

/// So many objects that are left out get a warning each, and the others share one.
const EXPLAINED_GAPS: usize = 10;

/// Which pairs to screen, and when.
pub(super) struct Screening<'a> {
    /// The primaries first.
    pub sources: &'a [Source],
    /// How many there are of those. Without any, all are screened against all.
    pub primaries: Option<usize>,
    pub start: Epoch,
    pub hours: f64,
    pub within_km: f64,
    /// Divides the span.
    pub shard: Shard,
}

/// An object's motion, and what the job must know of it.
struct Moving {
    motion: Box<dyn Motion + Send>,
    orbits_earth: bool,
    has_rivals: bool,
}

impl Screening<'_> {
    /// The minima in the order of time, with places among the sources. The shards' minima, one after another, are the whole's.
    pub fn run(&self, workers: &Workers, physics: &Physics, world: &World) -> Result<Vec<Minimum>, JobError> {
        let screen = self.screen()?;
        let moving = workers.map(self.sources.len(), |k| self.moving(&self.sources[k], screen.span(), physics, world));
        let moving = moving.into_iter().collect::<Result<Vec<_>, _>>()?;
        let is_one_centre = moving.windows(2).all(|pair| pair[0].orbits_earth == pair[1].orbits_earth);
        require(
            is_one_centre,
            "some of the orbits are about the Earth and some are not, so they cannot be screened together",
        )?;
        let with_rivals = moving.iter().filter(|own| own.has_rivals).count();
        if with_rivals > 0 {
            let message =
                format!("only the best orbit of a set is screened, and {with_rivals} of the sets have rivals");
            workers.listener.note("warning", &message);
        }

        let motions: Vec<_> = moving.into_iter().map(|own| own.motion).collect();
        let advise = |cause| JobError::Options(format!("{cause}: lower --within-km, or divide the span with --shard"));
        let mut found = screen.run(&motions, workers).map_err(advise)?;
        self.tell_of(&found.gaps, workers);
        // A primary may be in the catalogue too.
        let numbers = |own: &Minimum| own.objects.map(|k| self.sources[k].object().number);
        found.minima.retain(|own| !matches!(numbers(own), [Some(first), Some(second)] if first == second));
        Ok(found.minima)
    }

    fn screen(&self) -> Result<Screen, JobError> {
        positive("hours", self.hours)?;
        positive("within-km", self.within_km)?;
        let screen = Screen::new(self.start, self.hours * 3600.0, self.within_km);
        expect("hours", self.hours, screen.is_ok(), "a year at most")?;
        require(self.sources.len() > self.primaries.unwrap_or(1), "--catalogue has too few objects to make a pair")?;
        let screen = screen.map_err(JobError::options)?.part(self.shard.index - 1, self.shard.count);
        Ok(match self.primaries {
            Some(count) => screen.primaries(count),
            None => screen,
        })
    }

    /// Of an object's element sets or covariances, every shard takes the one nearest to the middle of the whole span.
    fn moving(
        &self,
        source: &Source,
        part: Range<Epoch>,
        physics: &Physics,
        world: &World,
    ) -> Result<Moving, JobError> {
        let middle = self.start + self.hours * 1800.0;
        if let Some(set) = source.element_set(middle) {
            let motion = Box::new(Elements::new(&set.elements, physics.bstar.unwrap_or(set.bstar), set.epoch));
            return Ok(Moving { motion, orbits_earth: true, has_rivals: false });
        }
        let stored = source.set(Some(middle), physics, world)?;
        let blame = |cause| JobError::Options(format!("{}: {cause}", name(source)));
        let object = Predict::default().object(&stored, physics.over(stored.dynamics(), world)?).map_err(blame)?;
        let nominal = object.sets().next().ok_or_else(|| blame("the set is empty".into()))?.nominal();
        let orbits_earth = object.model.orbits_earth();
        let mut motion = Carried::new(object.model, nominal, stored.epoch());
        if object.world.is_integrated() {
            motion = motion.with_checkpoints(self.start, part.end);
        }
        Ok(Moving { motion: Box::new(motion), orbits_earth, has_rivals: !stored.rivals().is_empty() })
    }

    /// One warning an object, a primary's first.
    fn tell_of(&self, gaps: &[Gap], workers: &Workers) {
        let mut objects = gaps.chunk_by(|a, b| a.object == b.object);
        for own in objects.by_ref().take(EXPLAINED_GAPS) {
            let (Gap { object, from, cause, .. }, to) = (&own[0], own[own.len() - 1].to);
            let when = if own.len() == 1 { String::new() } else { format!(" {} times", own.len()) };
            let message = format!("{} is left out{when} from {from} to {to}: {cause}", name(&self.sources[*object]));
            workers.listener.note("warning", &message);
        }
        let others: Vec<_> = objects.map(|own| name(&self.sources[own[0].object])).collect();
        if !others.is_empty() {
            let message =
                format!("{} more are left out for some or all of the span: {}", others.len(), others.join(", "));
            workers.listener.note("warning", &message);
        }
    }
}

fn name(source: &Source) -> String {
    let number = source.object().number.map(|number| number.to_string());
    number.unwrap_or_else(|| source.tracks().join(", ").escape_debug().to_string())
}
