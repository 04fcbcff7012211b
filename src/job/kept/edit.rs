//! The changes that a user makes by hand. Each gives the objects as they then are.

use super::desk::{Desk, Failure, entries, save};
use super::list::Listed;
use crate::catalogue::{Entry, Kept, Night, Shelf, Status, Store};
use crate::io::Identity;
use crate::job::error::require;
use crate::job::fitter::Fitter;

impl Desk<'_> {
    fn finish(&self, store: Store, numbers: impl Iterator<Item = u32>) -> Result<Vec<Listed>, Failure> {
        let objects = numbers.map(|own| store.object(own)).collect::<Result<Vec<_>, _>>()?;
        let listed = Listed::read(&store, objects.into_iter().flatten().collect(), false)?;
        store.commit()?;
        Ok(listed)
    }

    pub fn rename(&self, name: &str) -> Result<Vec<Listed>, Failure> {
        /// As for a name in a file of observations, bytes.
        const LONGEST: usize = 256;
        let name = name.trim();
        require(self.job.objects.len() == 1, "one object is renamed at a time")?;
        require(name.len() <= LONGEST && !name.contains(char::is_control), "a name is one line of at most 256 bytes")?;
        require(name.parse::<u32>().is_err(), "a name cannot be a number, and an object's number never changes")?;
        let store = self.write(false)?;
        let kept = self.chosen(&store)?.remove(0);
        if let Some(other) = store.called(name)?.into_iter().find(|&own| own != kept.number) {
            return Err(format!("{other} is called {name:?} already: merge the two if they are one object").into());
        }
        let object = Identity { name: (!name.is_empty()).then(|| name.into()), ..kept.entry.object.clone() };
        store.save(&kept.with(Entry { object, ..kept.entry.clone() }, kept.status, kept.window_start))?;
        self.finish(store, [kept.number].into_iter())
    }

    pub fn set_status(&self, status: Status) -> Result<Vec<Listed>, Failure> {
        require(!self.job.objects.is_empty(), "name the objects")?;
        let store = self.write(false)?;
        let objects = self.chosen(&store)?;
        objects.iter().try_for_each(|own| store.save(&own.with(own.entry.clone(), status, own.window_start)))?;
        self.finish(store, objects.iter().map(|own| own.number))
    }

    pub fn merge(&self) -> Result<Vec<Listed>, Failure> {
        require(self.job.objects.len() == 2, "two objects are merged at a time")?;
        let (store, mut shelf) = (self.write(false)?, Shelf::new(self.sensors));
        let objects: [Kept; 2] =
            self.chosen(&store)?.try_into().map_err(|_| String::from("those are one object already"))?;
        if let Some(retired) = objects.iter().find(|own| own.status == Status::Retired) {
            return Err(format!("{} is retired: undo that first", retired.number).into());
        }
        let entries = entries(&store, &mut shelf, &objects)?;
        let world = self.job.physics.for_tracks(self.world.clone(), &shelf.tracks)?;
        let fitter = Fitter { world: &world, ..self.fitter(&shelf.tracks) };
        fitter.check(&entries)?;
        let weighted = fitter.weighted();
        let weighted: Vec<_> = weighted.iter().map(|track| track.weighted().erased()).collect();
        let mut night = Night::new(&fitter, entries, &shelf.tracks, &weighted);
        if !night.merge([0, 1]) {
            let [one, other] = objects.map(|own| own.number);
            return Err(format!(
                "no orbit explains the tracks of both {one} and {other}, even with burns: retire one instead"
            )
            .into());
        }
        save(&store, &shelf, &objects, &night)?;
        self.finish(store, [objects[0].number].into_iter())
    }
}
