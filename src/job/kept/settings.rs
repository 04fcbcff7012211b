//! What a kept catalogue can be asked.

use std::path::PathBuf;

use crate::astro::Epoch;
use crate::io::StoredSet;
use crate::job::input::Input;
use crate::job::output::Output;
use crate::job::physics::Physics;
use crate::observe::Survey;

/// Does one task on a catalogue: an SQLite file of sensors, tracks, objects, and each object's orbits over time. A task
/// changes the file in one transaction, or not at all.
///
/// ```
/// use orbitset::job::{CatalogueJob, CatalogueTask, Input, Job};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("catalogue.db");
/// // Three passes each of three objects, and one of a fourth, which waits for others.
/// let mut add = CatalogueJob::new(&path, CatalogueTask::Add);
/// add.input = Input::new(["examples/data/day.csv"]).sensors("examples/data/sensors.toml");
/// assert_eq!(add.run()?.answers.iter().filter(|track| track.object.number.is_none()).count(), 1);
///
/// let objects = CatalogueJob::new(&path, CatalogueTask::List).run()?.answers;
/// let numbers: Vec<_> = objects.iter().filter_map(|own| own.object.number).collect();
/// assert_eq!(numbers, [80001, 80002, 80003]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CatalogueJob {
    /// The catalogue. Adding or importing makes it, if it is not there.
    pub file: PathBuf,
    /// What is to be done.
    pub task: CatalogueTask,
    /// The objects that it is done to, each by its number, name or designator. To list, import or plan, none means all.
    pub objects: Vec<String>,
    /// The tracks to add, and the sensors.
    pub input: Input,
    /// Files of orbits to import.
    pub orbits: Vec<PathBuf>,
    /// Sets to import after those.
    pub sets: Vec<StoredSet>,
    /// What is to differ from each object's own dynamics.
    pub physics: Physics,
    /// The files to write. The report is of the catalogue, as the task leaves it.
    pub output: Output,
}

impl CatalogueJob {
    /// A task on all the objects of a file.
    pub fn new(file: impl Into<PathBuf>, task: CatalogueTask) -> Self {
        let (objects, input, orbits, sets, physics, output) = Default::default();
        Self { file: file.into(), task, objects, input, orbits, sets, physics, output }
    }
}

/// The task of a [`CatalogueJob`]. Unless it says otherwise, each answer is an [object](crate::job::ObjectBody).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum CatalogueTask {
    /// Takes in tracks. Each answer is a track's [placement](crate::job::Placement).
    Add,
    /// Takes in element sets, orbit messages and stored sets. Each answer is an orbit's placement.
    Import,
    /// Gives the objects that are not retired, and writes their files.
    List,
    /// Gives those that are.
    ListRetired,
    /// Gives the placement of each track that has no object.
    ListWaiting,
    /// Gives objects with their histories.
    Show,
    /// Gives one object this name, or none if it is empty.
    Rename(String),
    /// Makes two objects one, which has the names of the first.
    Merge,
    /// Takes objects out of use. They keep their numbers and their tracks.
    Retire,
    /// Undoes that.
    Restore,
    /// Makes a schedule. Each answer is a [look](crate::job::PlannedLook), in time order.
    Plan(Schedule),
}

/// The time and the sensors that a plan is for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Schedule {
    /// When it begins; by default at the catalogue's last time tag, or else its latest orbit.
    pub start: Option<Epoch>,
    /// How long it is.
    pub hours: f64,
    /// The time that one look takes, with the slew to it, s.
    pub dwell: f64,
    /// The lowest elevation, deg.
    pub min_elevation: f64,
    /// A telescope sees only a sunlit object, while the Sun is below this elevation, deg.
    pub sun_below: f64,
    /// The diameter of the sensors' round field, deg. With it, a look counts only as far as it is likely to hold its object.
    pub field: Option<f64>,
    /// The names of the sensors. By default they are all those of the input, or else all that the catalogue has tracks of.
    pub sensors: Vec<String>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            start: None,
            hours: 24.0,
            dwell: 120.0,
            min_elevation: 20.0,
            sun_below: Survey::DARK_DEG,
            field: None,
            sensors: Vec::new(),
        }
    }
}
