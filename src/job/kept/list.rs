//! A catalogue's objects as answers, and as orbits for other jobs.

use std::path::Path;

use super::desk::Desk;
use crate::Warning;
use crate::catalogue::{Kept, KnownOrbit, PastOrbit, Status, Store, StoreError, TrackSummary};
use crate::io::FileError;
use crate::job::answer::{Answer, Body};
use crate::job::error::JobError;
use crate::job::findings::ManoeuvreReport;
use crate::job::kept_body::{History, ObjectBody, OrbitRecord, TrackRecord};
use crate::job::predict::Predict;
use crate::job::source::Source;
use crate::job::subject::Subject;
use crate::job::writer::{Solved, Wants};

/// All that is told of an object, read at one moment.
pub(super) struct Listed {
    pub kept: Kept,
    pub tracks: Vec<TrackSummary>,
    warnings: Vec<Warning>,
    history: Option<(Vec<PastOrbit>, Vec<u32>)>,
}

/// The doubts about an object that are not its orbit's own.
pub(super) fn warnings(store: &Store, Kept { entry, .. }: &Kept) -> Result<Vec<Warning>, StoreError> {
    let twin = entry.twin.map(|number| store.object(number)).transpose()?.flatten();
    let twin = twin.filter(|own| own.status == Status::Active).map(|own| Warning::Twin(own.entry.name()));
    let doubts = [entry.watch.days_lost().map(Warning::Lost), entry.unexplained.map(Warning::UnexplainedTrack), twin];
    Ok(doubts.into_iter().flatten().collect())
}

/// The active objects of a catalogue's file, each with those doubts.
pub(in crate::job) fn sources(path: &Path) -> Result<Vec<Source>, FileError> {
    let read = || {
        let store = Store::read(path)?;
        let source = |kept: Kept| {
            let (doubts, mut entry) = (warnings(&store, &kept)?, kept.entry);
            if let KnownOrbit::Set(set) = entry.orbit {
                entry.orbit = KnownOrbit::Set(Box::new(set.with_warnings(&doubts)));
            }
            Ok(Source::of(&entry.orbit, &entry.object))
        };
        store.objects(false)?.into_iter().map(source).collect::<Result<_, StoreError>>()
    };
    read().map_err(|cause| cause.in_file(path))
}

impl Listed {
    pub fn read(store: &Store, objects: Vec<Kept>, has_history: bool) -> Result<Vec<Self>, StoreError> {
        let listed = |kept: Kept| {
            let history =
                has_history.then(|| Ok::<_, StoreError>((store.history(kept.number)?, store.aliases(kept.number)?)));
            let (tracks, warnings) = (store.summaries(Some(kept.number))?, warnings(store, &kept)?);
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
    /// An object's line, with what its files need. `predict` has the job's dynamics and output.
    pub fn line(&self, predict: &Predict, listed: &Listed, wants: Wants) -> Result<Solved, JobError> {
        let Listed { kept: Kept { number, entry, status, .. }, tracks, warnings, .. } = listed;
        let source = Source::of(&entry.orbit, &entry.object);
        let subject = Subject::new(predict, &source, self.world, Some(&self.job.file))?;
        let forecast = subject.forecast((&[entry.orbit.epoch()], 0), None, self.workers, wants)?;
        let Solved { mut answer, samples, mut extras } = forecast.unwrap_or_else(|cause| subject.failure(&[], cause));
        answer.body = answer.body.map(|body| {
            let Body::Forecast(forecast) = body else { return body };
            Body::Object(Box::new(ObjectBody {
                orbit: forecast.orbit,
                rivals: forecast.rivals.into_iter().map(|own| own.orbit).collect(),
                last_seen: tracks.iter().map(|own| own.last).max(),
                lost: entry.watch.days_lost().is_some(),
                retired: *status == Status::Retired,
                manoeuvres: entry.burns.iter().map(ManoeuvreReport::from).collect(),
                history: listed.history(),
            }))
        });
        warnings.iter().for_each(|own| answer.warn(own));
        extras.stem = Some(number.to_string());
        let (tracks, set) = (tracks.iter().map(|own| own.name.clone()).collect(), answer.set.take());
        Ok(Solved {
            answer: Answer { tracks, set: set.map(|own| own.with_warnings(warnings)), ..answer },
            samples,
            extras,
        })
    }
}
