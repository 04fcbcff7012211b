//! Runs a prediction: puts its question to each object, and hands on the answers in order.

use std::collections::HashSet;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::error::{JobError, require};
use super::messages::Expected;
use super::object::columns_of;
use super::orbit_reader::OrbitReader;
use super::physics::sensors_of;
use super::predict::Predict;
use super::run::{Job, Workers};
use super::source::Source;
use super::subject::Subject;
use super::writer::{Solved, Wants, Writer};
use crate::astro::Epoch;
use crate::estimate::IodError;
use crate::observe::{GroundSensor, Observer};

/// Objects of a file whose sweeps are in memory at once.
const SWEPT_TOGETHER: usize = 64;

/// Each object at each time. The first so many times were `named`. The rest follow from the last of those, and end where
/// all of the set has come down.
fn list_times(
    subjects: &[(Subject, Wants)],
    (times, named): (&[Epoch], usize),
    sensor: Option<&GroundSensor>,
    workers: &Workers,
    writer: &mut Writer,
) -> Result<(), JobError> {
    let announced: Vec<_> = subjects.iter().map(|_| Once::new()).collect();
    let ends: Vec<_> = subjects.iter().map(|_| AtomicUsize::new(usize::MAX)).collect();
    let end_of = |object: usize| ends[object].load(Ordering::Relaxed);
    let forecast = |task: usize| {
        let (object, k) = (task / times.len(), task % times.len());
        let (subject, wants) = &subjects[object];
        announced[object].call_once(|| subject.expect_forecasts(times));
        let reply = (k <= end_of(object)).then(|| subject.forecast((times, k), sensor, workers, *wants))?;
        if k + 1 >= named && matches!(reply, Ok(Err(IodError::Dynamics(cause))) if cause.is_end()) {
            ends[object].fetch_min(k, Ordering::Relaxed);
        }
        Some((object, k, reply))
    };
    workers.in_order(subjects.len() * times.len(), forecast, |batch| {
        let mut answers = Vec::new();
        // A time after the end may have been begun before that was known.
        for (object, k, reply) in batch.into_iter().flatten().filter(|&(object, k, _)| k <= end_of(object)) {
            let (subject, _) = &subjects[object];
            match reply? {
                Ok(solved) => answers.push(solved),
                Err(cause) if k >= named && k == end_of(object) => {
                    workers.listener.note("warning", &format!("the times of {} end early: {cause}", subject.name()));
                }
                Err(cause) => {
                    let doubt = sensor.and_then(|own| own.doubt(times[k], &[]));
                    answers.push(subject.failure(doubt.as_slice(), cause));
                }
            }
        }
        writer.add(answers)
    })
}

impl Job for Predict {
    fn run_on(&self, workers: &Workers) -> Result<bool, JobError> {
        workers.install(|| {
            let claims = self.check()?;
            let (world, listener, times) = (self.physics.load()?, workers.listener, self.times()?);
            let reader = OrbitReader::new(&world, listener);
            let (sources, in_file) = self.sources(&reader)?;
            let observations = (!self.input.is_empty()).then(|| self.input.load(&world.earth, listener)).transpose()?;
            let sensors = self.input.read_sensors(&world.earth)?;
            let wants_sensor =
                self.sensor.is_some() || self.passes.is_some() || (!times.is_empty() && sensors.names().count() == 1);
            let sensor =
                wants_sensor.then(|| sensors.sensor(self.sensor.as_deref())).transpose().map_err(JobError::options)?;
            let has_horizon = self.passes.is_none() || sensor.iter().all(GroundSensor::has_site);
            require(has_horizon, "a sensor with no site has no horizon, and so no passes")?;
            world.check_sensors(sensor.iter().chain(observations.iter().flat_map(|own| sensors_of(&own.tracks))))?;
            let is_covered = sensor.iter().all(|own| times.iter().all(|&time| own.covers(time)));
            require(is_covered, "the sensor's orbit does not cover all of the times")?;
            let mut keys = HashSet::new();
            if let Some((key, ..)) = sensor.iter().flat_map(columns_of).find(|column| !keys.insert(column.0)) {
                listener.note(
                    "warning",
                    &format!("several quantities of the sensor have the key {key}: only the last is given"),
                );
            }
            // Where to point does not depend on what a user's formula then reads.
            let sensor = sensor.map(|own| if self.passes.is_some() { own.with_custom(None) } else { own });
            let expected = Expected::at_times(sources.iter().map(Source::tracks), &times);
            let mut writer = Writer::begin((&self.output, claims), &world, listener, "predict", &expected)?;
            let wants = Wants::new(&self.output, listener);

            let subject = |index: usize| {
                Subject::new(self, &sources[index], &world, self.file.as_ref().filter(|_| index < in_file))
            };
            // A file of messages or element sets may be a whole catalogue, whose objects then share the threads.
            let shared = sources.iter().take_while(|own| !times.is_empty() && matches!(own, Source::File(_))).count();
            let (at_times, group) =
                ((&times[..], self.at.len()), if times.len() > 1 { SWEPT_TOGETHER } else { shared.max(1) });
            for first in (0..shared).step_by(group) {
                let subjects = (first..shared.min(first + group)).map(|index| Ok((subject(index)?, wants.at(index))));
                let subjects = subjects.collect::<Result<Vec<_>, JobError>>()?;
                list_times(&subjects, at_times, sensor.as_ref(), workers, &mut writer)?;
            }

            for index in shared..sources.len() {
                let subject = subject(index)?;
                if let Some((passes, sensor)) = self.passes.as_ref().zip(sensor.as_ref()) {
                    let sensor = (sensor, sensors.is_radar(self.sensor.as_deref()));
                    subject.list_passes((passes, sensor), workers, &mut writer, (wants, index))?;
                } else if let Some(decay) = self.decay {
                    writer.add(vec![subject.decay(decay, workers)?])?;
                } else if let Some(own) = &observations {
                    subject.expect(&own.tracks.iter().filter_map(|named| named.track.start()).collect::<Vec<_>>());
                    let test = |k: usize| {
                        let solved = subject.test(&own.tracks[k], wants.at(index * own.tracks.len() + k))?;
                        Ok(Solved { answer: solved.answer.with_notes(&own.notes), ..solved })
                    };
                    workers.in_order(own.tracks.len(), test, |batch| {
                        writer.add(batch.into_iter().collect::<Result<_, JobError>>()?)
                    })?;
                } else {
                    list_times(&[(subject, wants.at(index))], at_times, sensor.as_ref(), workers, &mut writer)?;
                }
            }
            Ok(writer.finish()? && reader.is_whole())
        })
    }
}
