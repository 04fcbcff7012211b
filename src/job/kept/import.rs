//! Takes orbits from elsewhere into a catalogue.

use super::add::placed;
use super::desk::{Desk, Failure};
use crate::astro::Epoch;
use crate::astro::constants::DAY;
use crate::catalogue::{Entry, Kept, KnownOrbit, Status, Store, remoteness};
use crate::io::Identity;
use crate::job::answer::{Answer, Body};
use crate::job::error::{JobError, require};
use crate::job::source::Source;
use crate::job::writer::Solved;

impl Desk<'_> {
    /// Whether the job names an object, or none at all.
    fn is_wanted(&self, object: &Identity) -> bool {
        self.job.objects.is_empty() || self.job.objects.iter().any(|name| object.is_called(name))
    }

    /// The latest orbit of a source.
    fn latest(&self, source: Source) -> Result<KnownOrbit, JobError> {
        /// Later than any message.
        const NEVER: f64 = 200.0 * 365.0 * DAY;
        if !source.is_element_set() {
            let set = source.set(Some(Epoch::J2000 + NEVER), &self.job.physics, self.world)?;
            return Ok(KnownOrbit::Set(Box::new(set.into_owned())));
        }
        source.into_known().ok_or(JobError::options("the object has no orbit"))
    }

    /// Stores an imported entry under its own number. Gives the object's names, and what became of the orbit.
    fn import_numbered(
        &self,
        store: &Store,
        entry: Entry,
        number: u32,
    ) -> Result<(Identity, Result<Body, String>), Failure> {
        let Some(mut kept) = store.object(number)? else {
            store.save(&Kept::new(entry.clone()))?;
            return Ok((entry.object, placed("new", None)));
        };
        if let Status::Merged(heir) = kept.status {
            kept = store.object(heir)?.unwrap_or(kept);
        }
        let (old, new) = (&kept.entry.orbit, &entry.orbit);
        let is_ours = !kept.entry.has_given_number && kept.number == number;
        if is_ours && (kept.status == Status::Dissolved || remoteness(old, (&new.nominal(), new.epoch())).is_none()) {
            let cause = format!("the catalogue has given the number {number} to an object on another orbit");
            return Ok((entry.object, Err(cause)));
        }
        let (mut object, is_later) = (kept.entry.object.clone(), new.epoch() > old.epoch());
        object.complete_from(&Identity { number: None, ..entry.object.clone() });
        // The orbit may rest on the object's own tracks, which would then count twice. So a new window begins.
        let Entry { has_given_number, has_earlier, burns, watch, .. } = kept.entry.clone();
        let has_earlier = has_earlier || kept.window_start.is_some();
        let (entry, window_start) = match is_later {
            true => (Entry { has_given_number, has_earlier, burns, watch, ..entry }, None),
            false => (kept.entry.clone(), kept.window_start),
        };
        store.save(&kept.with(Entry { object: object.clone(), ..entry }, kept.status, window_start))?;
        Ok((object, placed(if is_later { "replaced" } else { "kept" }, None)))
    }

    /// A line for each orbit.
    pub fn import(&self) -> Result<Vec<Solved>, Failure> {
        require(!self.job.orbits.is_empty() || !self.job.sets.is_empty(), "there is nothing to import")?;
        let mut sources = Vec::new();
        for path in &self.job.orbits {
            sources.extend(self.reader.read(path, &[]).map_err(JobError::from)?);
        }
        sources.extend(self.job.sets.iter().cloned().map(Source::from));
        sources.retain(|own| self.is_wanted(own.object()));
        require(!sources.is_empty(), "none of the orbits is of an object that --object names")?;
        let entry = |source: Source| {
            let (tracks, object) = (source.tracks().to_vec(), source.object().clone());
            let entry = self.latest(source).map(|orbit| Entry::imported(object.clone(), orbit));
            (tracks, object, entry.and_then(|own| self.fitter(&[]).check(std::slice::from_ref(&own)).map(|()| own)))
        };
        let mut all: Vec<_> = sources.into_iter().map(entry).enumerate().collect();
        // A given number must not be handed out first.
        all.sort_by_key(|own| own.1.1.number.is_none());

        let (store, mut lines, mut numbers) = (self.write(true)?, Vec::new(), None);
        for (place, (tracks, object, entry)) in all {
            let (object, body) = match (entry, object.number) {
                (Err(cause), _) => (object, Err(cause.to_string())),
                (Ok(entry), Some(number)) => self.import_numbered(&store, entry, number)?,
                (Ok(entry), None) => match store.holder_of(&entry.orbit)? {
                    Some(number) => (store.names(number)?, placed("kept", None)),
                    None => {
                        let next = match &mut numbers {
                            Some(next) => next,
                            none => none.insert(store.free_numbers()?),
                        };
                        let object = Identity { number: Some(next()), ..object };
                        store.save(&Kept::new(Entry { object: object.clone(), ..entry }))?;
                        (object, placed("new", None))
                    }
                },
            };
            lines.push((place, Answer { object, ..Answer::new(tracks, &[], body) }));
        }
        store.commit()?;
        lines.sort_by_key(|own| own.0);
        Ok(lines.into_iter().map(|own| own.1.into()).collect())
    }
}
