//! The files of answers that were kept.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::error::JobError;
use super::files::Files;
use super::messages::{Expected, doubt_of};
use super::output::Output;
use super::physics::Physics;
use super::record::Record;
use super::run::{Job, Workers};
use super::writer::MAX_PLOTTED;
use crate::io::StoredSet;

/// Writes the files that some earlier jobs would have written. It gives no answers.
///
/// A report lacks the plots that only the job itself can draw: the cut through a fit's region, and a sensor's sky.
///
/// ```
/// use std::sync::Mutex;
///
/// use orbitset::io::StoredSet;
/// use orbitset::job::{Export, Input, Iod, Job, Listener, Record, Workers};
///
/// #[derive(Default)]
/// struct Keeper(Mutex<Vec<Record>>);
///
/// impl Listener for Keeper {
///     fn records(&self, records: Vec<Record>) {
///         self.0.lock().unwrap().extend(records);
///     }
///
///     fn wants_records(&self) -> bool {
///         true
///     }
/// }
///
/// let (mut iod, keeper) = (Iod::default(), Keeper::default());
/// iod.input = Input::new(["examples/data/passes.csv"]).sensors("examples/data/sensors.toml");
/// iod.run_on(&Workers::new(Some(1), &keeper)?)?;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("passes.set");
/// let mut export = Export::default();
/// export.records = keeper.0.into_inner()?;
/// export.output.save = Some(path.clone());
/// assert!(export.run()?.is_complete);
/// assert_eq!(StoredSet::read(&path)?.len(), 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// The answers.
    pub records: Vec<Record>,
    /// Sets that are saved after those of the answers, as those that an association [left](super::Listener::untouched).
    pub sets: Vec<StoredSet>,
    /// The tables and the forces of those jobs. Each answer keeps its own settings.
    pub physics: Physics,
    /// The files to write.
    pub output: Output,
    /// Files that no output may replace, such as those jobs' observations.
    pub inputs: Vec<PathBuf>,
}

impl Job for Export {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.output.check(self.inputs.iter().chain(self.physics.paths()))?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            for motion in self.records.iter().filter_map(|record| record.extras.motion.as_ref()) {
                self.physics.of_answer(motion.settings, &world)?;
            }
            let orbits: Vec<_> = self.records.iter().filter_map(|own| Some((own.stem(), own.nominal?.epoch))).collect();
            let is_repeated = BTreeSet::from_iter(orbits.iter().map(|own| own.0)).len() < orbits.len();
            let expected = Expected::of_orbits(orbits, is_repeated);
            let (mut files, mut is_complete) =
                (Files::begin((&self.output, claims), &world, "orbitset", &expected)?, true);
            for (index, record) in self.records.iter().enumerate() {
                let (tle, mut record) = (files.messages.element_set(record.nominal, &record.extras), record.clone());
                for doubt in tle.iter().filter_map(doubt_of).map(|doubt| doubt.to_string()) {
                    listener.note("warning", &doubt);
                    record.warnings.extend(Some(doubt).filter(|doubt| !record.warnings.contains(doubt)));
                }
                files.report().into_iter().for_each(|report| record.add_to(report, index < MAX_PLOTTED));
                files.add(&record, tle)?.iter().for_each(|remark| is_complete &= remark.tell(listener));
                listener.progress(index + 1, self.records.len());
            }
            for set in &self.sets {
                is_complete &= files.keep(set)?.is_none_or(|remark| remark.tell(listener));
            }
            Ok(files.finish().map(|()| is_complete)?)
        })
    }
}
