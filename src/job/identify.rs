//! Tracks against a catalogue.

use std::path::PathBuf;

use super::catalogue::{Catalogue, allowed, answer, joint_answer};
use super::error::{JobError, require};
use super::input::Input;
use super::orbit_reader::OrbitReader;
use super::physics::{Physics, sensors_of};
use super::record::{Extras, Record};
use super::run::{Job, Workers};
use super::unknowns::SolveFor;
use crate::io::StoredSet;

/// Gives each track the known objects that explain it, the likeliest first.
///
/// ```
/// use orbitset::job::{Body, Identify, Input, Iod, Job};
///
/// let mut iod = Iod::default();
/// iod.input = Input::new(["examples/data/passes.csv"]).sensors("examples/data/sensors.toml");
///
/// // Against the sets of all three passes, each pass is found to be its own object.
/// let mut identify = Identify::default();
/// identify.sets = iod.run()?.answers.into_iter().filter_map(|answer| answer.set).collect();
/// identify.input = iod.input;
/// for answer in identify.run()?.answers {
///     let Some(Body::Identified(found)) = answer.body else { panic!("{:?}", answer.reason) };
///     assert_eq!(found.candidates[0].set, answer.tracks);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Identify {
    /// The observations.
    pub input: Input,
    /// Files of TLEs, of OMMs or of stored sets.
    pub catalogue: Vec<PathBuf>,
    /// Sets that follow those of the files.
    pub sets: Vec<StoredSet>,
    /// What is to differ from each stored set's own dynamics.
    pub physics: Physics,
    /// Whether all the tracks are taken for one object's, and get one answer.
    pub join: bool,
    /// The unknown biases and clocks that are allowed for, besides those that the sensors state and the transmitter of
    /// any frequencies. [`SolveFor::Auto`] takes a low pass of range rates alone for a radio's. Forces play no part.
    pub solve_for: Vec<SolveFor>,
}

impl Default for Identify {
    fn default() -> Self {
        let (input, catalogue, sets, physics) = Default::default();
        Self { input, catalogue, sets, physics, join: false, solve_for: vec![SolveFor::Auto] }
    }
}

impl Job for Identify {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            require(!self.catalogue.is_empty() || !self.sets.is_empty(), "identification needs a --catalogue")?;
            let (world, listener) = (self.physics.load()?, workers.listener);
            let observations = self.input.load(&world.earth, listener)?;
            world.check_sensors(sensors_of(&observations.tracks))?;
            let reader = OrbitReader::new(&world, listener);
            let catalogue = Catalogue::of(Catalogue::orbits(&self.catalogue, &self.sets, &reader)?);
            let tracks = allowed(workers, &observations.tracks, &self.solve_for);
            let outcomes = catalogue.identify_allowed(workers, (&self.physics, &world), &tracks)?;
            let lines = match self.join {
                true => vec![joint_answer(
                    &observations.tracks,
                    &catalogue.joined(workers, (&self.physics, &world), &tracks, outcomes),
                )],
                false => observations.tracks.iter().zip(&outcomes).map(|(named, own)| answer(named, own)).collect(),
            };
            let answers: Vec<_> = lines.into_iter().map(|line| line.with_notes(&observations.notes)).collect();
            let is_solved = answers.iter().all(|line| line.is_ok());
            listener.answers(&answers)?;
            if listener.wants_records() {
                listener.records(answers.into_iter().map(|answer| Record::new(answer, Extras::default())).collect());
            }
            Ok(is_solved && reader.is_whole())
        })
    }
}
