//! What every task on a catalogue has at hand, and the steps that they share.

use super::settings::CatalogueJob;
use crate::astro::Epoch;
use crate::catalogue::{Entry, Fate, Kept, Night, Shelf, Status, Store, StoreError};
use crate::io::{NamedTrack, Sensors};
use crate::job::error::JobError;
use crate::job::fitter::Fitter;
use crate::job::orbit_reader::OrbitReader;
use crate::job::physics::World;
use crate::job::run::Workers;
use crate::search::MAX_RIVALS;

/// A fault of the catalogue, which does not name it yet, or any other.
pub(super) enum Failure {
    Store(StoreError),
    Job(JobError),
}

impl From<StoreError> for Failure {
    fn from(cause: StoreError) -> Self {
        Self::Store(cause)
    }
}

impl From<JobError> for Failure {
    fn from(cause: JobError) -> Self {
        Self::Job(cause)
    }
}

/// A sentence about the catalogue.
impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Store(cause.into())
    }
}

pub(super) struct Desk<'a> {
    pub job: &'a CatalogueJob,
    pub workers: &'a Workers<'a>,
    pub world: &'a World,
    pub sensors: &'a Sensors,
    pub reader: &'a OrbitReader<'a>,
}

impl<'a> Desk<'a> {
    pub fn note(&self, message: &str) {
        self.workers.listener.note("note", message);
    }

    /// Begins the task's transaction.
    pub fn write(&self, may_create: bool) -> Result<Store, StoreError> {
        Store::write(&self.job.file, may_create, &|turn| {
            if turn == 1 {
                self.note("another program is changing the catalogue: waiting for it to finish");
            }
            // The listener may want to stop.
            self.workers.listener.progress(0, 0);
        })
    }

    pub fn fitter(&self, tracks: &'a [NamedTrack]) -> Fitter<'a> {
        let Self { workers, world, .. } = *self;
        Fitter { workers, physics: &self.job.physics, world, tracks, max_rivals: MAX_RIVALS, wants: None }
    }

    /// The object with a number, a name or a designator. One that was merged stands for its heir.
    fn find(&self, store: &Store, name: &str) -> Result<Kept, Failure> {
        let by_number = name.trim().parse().ok().map(|number| store.object(number)).transpose()?.flatten();
        let kept = match (by_number, &store.called(name.trim())?[..]) {
            (Some(kept), _) => Some(kept),
            (None, []) => None,
            (None, &[number]) => store.object(number)?,
            (None, several) => {
                return Err(format!("the objects {several:?} are all called {name:?}: give a number").into());
            }
        };
        let kept = kept.ok_or_else(|| format!("no object has the number or the name {name:?}"))?;
        match kept.status {
            Status::Active | Status::Retired => Ok(kept),
            Status::Merged(heir) => {
                self.note(&format!("{} is now part of {heir}", kept.number));
                let heir = store.object(heir)?.filter(|own| matches!(own.status, Status::Active | Status::Retired));
                Ok(heir.ok_or_else(|| format!("the object that {} became is no longer there", kept.number))?)
            }
            Status::Dissolved => {
                Err(format!("{} is no longer there: its tracks proved to be of other objects", kept.number).into())
            }
        }
    }

    /// The job's objects, each once; or else all that are active.
    pub fn chosen(&self, store: &Store) -> Result<Vec<Kept>, Failure> {
        if self.job.objects.is_empty() {
            return Ok(store.objects(false)?);
        }
        let (mut all, mut numbers) = (Vec::new(), std::collections::HashSet::new());
        for name in &self.job.objects {
            all.extend(Some(self.find(store, name)?).filter(|own| numbers.insert(own.number)));
        }
        Ok(all)
    }
}

/// Some objects as entries, with the tracks of their windows on the shelf.
pub(super) fn entries(store: &Store, shelf: &mut Shelf, objects: &[Kept]) -> Result<Vec<Entry>, StoreError> {
    let entry = |kept: &Kept| {
        let tracks = kept.window_start.map(|from| shelf.of_object(store, kept.number, from)).transpose()?;
        Ok(Entry { tracks: tracks.unwrap_or_default(), ..kept.entry.clone() })
    };
    objects.iter().map(entry).collect()
}

/// Stores what a night has changed of the `objects` that it began with, its new ones, and the tracks. Gives the number of
/// each track's object.
pub(super) fn save(
    store: &Store,
    shelf: &Shelf,
    objects: &[Kept],
    night: &Night<Fitter>,
) -> Result<Vec<Option<u32>>, StoreError> {
    let number = |entry: usize| night.entries[night.heir_of(entry)].object.number;
    let is_released = |track: usize| night.released.contains(&track);
    // A track that has left its window, or was read only to be compared, keeps its object.
    let owner = |track: usize| night.owners[track].map_or(shelf.rows[track].1.filter(|_| !is_released(track)), number);
    let owners: Vec<_> = (0..shelf.tracks.len()).map(owner).collect();
    shelf.save(store, &owners)?;
    let mut merged = Vec::new();
    for (index, (entry, fate)) in night.entries.iter().zip(&night.fates).enumerate() {
        let before = objects.get(index).cloned().unwrap_or_else(|| Kept::new(entry.clone()));
        let status = match fate {
            Fate::Untouched if !before.entry.differs_from(entry) => continue,
            Fate::Untouched | Fate::Updated(_) => before.status,
            Fate::Merged(_) => Status::Merged(number(index).unwrap_or_default()),
            Fate::Dissolved => Status::Dissolved,
        };
        let window_start: Option<Epoch> = entry.tracks.first().and_then(|&k| shelf.tracks[k].track.start());
        let after = before.with(entry.clone(), status, window_start);
        match status {
            Status::Merged(_) => merged.push(after),
            _ => store.save(&after)?,
        }
    }
    merged.iter().try_for_each(|own| store.save(own))?;
    Ok(owners)
}
