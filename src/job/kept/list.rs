//! A catalogue's objects as answers.

use super::desk::Desk;
use crate::Warning;
use crate::catalogue::{Kept, PastOrbit, Status, Store, StoreError, TrackSummary};
use crate::io::FileError;
use crate::job::answer::{Answer, Body};
use crate::job::any_set::family;
use crate::job::error::JobError;
use crate::job::findings::ManoeuvreReport;
use crate::job::kept_body::ObjectBody;
use crate::job::kept_body::{History, OrbitRecord, TrackRecord};
use crate::job::motion::Motion;
use crate::job::record::Extras;
use crate::job::source::Source;
use crate::job::writer::{Solved, Wants};

/// All that is told of an object, read at one moment.
pub(super) struct Listed {
    pub kept: Kept,
    pub tracks: Vec<TrackSummary>,
    warnings: Vec<Warning>,
    history: Option<(Vec<PastOrbit>, Vec<u32>)>,
}

impl Listed {
    pub fn read(store: &Store, objects: Vec<Kept>, has_history: bool) -> Result<Vec<Self>, StoreError> {
        let listed = |kept: Kept| {
            let history =
                has_history.then(|| Ok::<_, StoreError>((store.history(kept.number)?, store.aliases(kept.number)?)));
            let (tracks, warnings) = (store.summaries(Some(kept.number))?, store.doubts(&kept.entry)?);
            Ok(Self { kept, tracks, warnings, history: history.transpose()? })
        };
        objects.into_iter().map(listed).collect()
    }

    fn history(&self) -> Option<History> {
        let (orbits, merged) = self.history.as_ref()?;
        let track = |TrackSummary { name, first, last, sensor }: &TrackSummary| TrackRecord {
            track: name.clone(),
            start: *first,
            end: *last,
            sensor: sensor.clone(),
        };
        let orbit =
            |&PastOrbit { epoch, state, is_imported }: &PastOrbit| OrbitRecord { epoch, state, imported: is_imported };
        Some(History {
            observed: self.tracks.iter().map(track).collect(),
            orbits: orbits.iter().map(orbit).collect(),
            merged: merged.clone(),
        })
    }
}

impl Desk<'_> {
    /// An object's line, with what its files need.
    pub fn line(&self, listed: &Listed, wants: Wants) -> Result<Solved, JobError> {
        let Listed { kept: Kept { number, entry, status, .. }, tracks, warnings, .. } = listed;
        let (physics, source) = (&self.job.physics, Source::of(&entry.orbit, &entry.object));
        let stored = source.set(None, physics, self.world)?.into_owned().with_warnings(warnings);
        let sets = family(&stored).map_err(|cause| FileError::new(&self.job.file, format!("{number}: {cause}")))?;
        // Only a file that follows the orbit in time needs the tables that it was made with.
        let is_carried =
            self.job.output.oem.is_some() || self.job.output.omm.is_some() || self.job.output.tle.is_some();
        let world = physics.over(stored.dynamics(), self.world).or_else(|cause| match stored.dynamics() {
            Some(settings) if !is_carried => Ok(self.world.with_settings(settings)),
            _ => Err(cause),
        })?;
        let body = ObjectBody {
            orbit: sets[0].orbit().0,
            rivals: sets[1..].iter().map(|own| own.orbit().0).collect(),
            last_seen: tracks.iter().map(|own| own.last).max(),
            lost: entry.watch.days_lost().is_some(),
            retired: *status == Status::Retired,
            manoeuvres: entry.burns.iter().map(ManoeuvreReport::from).collect(),
            history: listed.history(),
        };
        let tracks = tracks.iter().map(|own| own.name.clone()).collect();
        let answer = Answer::new(tracks, &[], Ok::<_, String>(Body::Object(Box::new(body))));
        let answer = answer.with_inherited(&stored.coded_warnings().collect::<Vec<_>>());
        let motion = Some(Motion::new(&world, &sets[0].parameters(), &[]));
        Ok(Solved {
            answer: Answer { object: entry.object.clone(), set: wants.set.then_some(stored), ..answer },
            extras: Extras { motion, stem: Some(number.to_string()), ..Extras::default() },
        })
    }
}
