//! Reads the orbits of any file, or of a kept catalogue.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::any_set::check_usable;
use super::physics::World;
use super::run::Listener;
use super::source::Source;
use crate::io::{AnyOrbits, FileError, Identity, StoredSet, file_and_name};

pub(super) struct OrbitReader<'a> {
    pub world: &'a World,
    /// It hears what is left out.
    listener: &'a dyn Listener,
    has_lost_sets: AtomicBool,
}

impl<'a> OrbitReader<'a> {
    pub fn new(world: &'a World, listener: &'a dyn Listener) -> Self {
        Self { world, listener, has_lost_sets: AtomicBool::new(false) }
    }

    /// Whether no stored set was left out. Any public catalogue has unusable element sets, so those do not count.
    pub fn is_whole(&self) -> bool {
        !self.has_lost_sets.load(Ordering::Relaxed)
    }

    fn lose(&self, cause: &FileError) {
        self.has_lost_sets.store(true, Ordering::Relaxed);
        self.listener.note("refused", &cause.to_string());
    }

    /// The sets that a job can carry. It fails if there are only others.
    fn usable(&self, mut sets: Vec<StoredSet>, path: &Path) -> Result<Vec<StoredSet>, FileError> {
        let mut causes = Vec::new();
        sets.retain(|set| check_usable(set).map_err(|cause| causes.push((set.tracks().join(", "), cause))).is_ok());
        match causes.first() {
            Some((_, cause)) if sets.is_empty() => return Err(FileError::new(path, cause)),
            Some((tracks, cause)) => {
                let count = causes.len();
                self.lose(&FileError::new(
                    path,
                    format!("{count} of the sets cannot be used, as that of {tracks:?}: {cause}"),
                ));
            }
            None => {}
        }
        Ok(sets)
    }

    fn sources(&self, path: &Path, is_wanted: &dyn Fn(&Identity) -> bool) -> Result<Vec<Source>, FileError> {
        #[cfg(feature = "catalogue")]
        if crate::catalogue::is_catalogue(path) {
            let entries = crate::catalogue::Store::read(path).and_then(|store| store.doubted_entries(is_wanted));
            return Ok(entries
                .map_err(|cause| cause.in_file(path))?
                .iter()
                .map(|own| Source::of(&own.orbit, &own.object))
                .collect());
        }
        let mut all: Vec<_> = match AnyOrbits::read(path, &self.world.earth)? {
            AnyOrbits::Sets(sets, left_out) => {
                left_out.iter().for_each(|cause| self.lose(cause));
                self.usable(sets, path)?.into_iter().map(Source::from).collect()
            }
            AnyOrbits::Others(file) => {
                self.world.require_earth("a file of orbits").map_err(|cause| FileError::new(path, cause))?;
                file.left_out().iter().for_each(|cause| self.listener.note("refused", &cause.to_string()));
                file.into_each().map(|own| Source::of_file(own, path)).collect()
            }
        };
        all.retain(|own| is_wanted(own.object()));
        Ok(all)
    }

    /// The objects of a file, in its order: those with the name that follows any `#` in the path, and with one of some
    /// catalogue `numbers` if there are any.
    pub fn read(&self, path: &Path, numbers: &[u32]) -> Result<Vec<Source>, FileError> {
        let (file, name) = file_and_name(path);
        let has_number = |own: &Identity| numbers.is_empty() || own.number.is_some_and(|own| numbers.contains(&own));
        let all = self.sources(file, &|own| name.is_none_or(|name| own.is_called(name)) && has_number(own))?;
        match name.filter(|_| all.is_empty()) {
            Some(name) => Err(FileError::new(file, format!("no object is called {name:?}"))),
            None => Ok(all),
        }
    }

    /// The one object of a file, or the one with this catalogue number.
    pub fn only(&self, path: &Path, number: Option<u32>) -> Result<Source, FileError> {
        <[Source; 1]>::try_from(self.read(path, number.as_slice())?).map(|[only]| only).map_err(|all| {
            let hint =
                if number.is_none() { ": choose it with --object, or by # and its name after the file's" } else { "" };
            match number.filter(|_| all.is_empty()) {
                Some(number) => FileError::new(path, format!("no object has the catalogue number {number}")),
                None => {
                    FileError::new(path, format!("one object's orbit is needed, and the file has {}{hint}", all.len()))
                }
            }
        })
    }
}
