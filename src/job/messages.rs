//! Each orbit in the forms that other programs read: OPM, OEM, OMM and two-line elements.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::answer::{Answer, Body};
use super::error::JobError;
use super::output::Output;
use super::paths::Claims;
use crate::Warning;
use crate::astro::constants::DAY;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, Model};
use crate::io::write::{AtomicFile, OrbitMessage, is_stream};
use crate::io::{FileError, Identity, NamedTrack, Tle};

const UNIX_EPOCH_MJD: f64 = 40_587.0;
/// Published element sets are good to a few km. One that misses by more km than this, rms, gets a warning.
const POOR_TLE: f64 = 10.0;
/// What a result is called that has no track.
const NAMELESS: &str = "orbit";

/// An element set and its rms miss in km, or why there is none.
type FittedTle = Result<(Tle, f64), String>;

/// The results that a job may give: one for each first track, or for each of those at each time.
pub(super) struct Expected<'a> {
    tracks: Vec<&'a str>,
    times: &'a [Epoch],
}

impl<'a> Expected<'a> {
    pub fn of_tracks(firsts: impl IntoIterator<Item = &'a NamedTrack>) -> Self {
        Self { tracks: firsts.into_iter().map(|named| named.id.as_str()).collect(), times: &[] }
    }

    pub fn at_times(tracks: impl Iterator<Item = &'a [String]>, times: &'a [Epoch]) -> Self {
        Self { tracks: tracks.filter(|_| !times.is_empty()).map(first_of).collect(), times }
    }
}

fn first_of(tracks: &[String]) -> &str {
    tracks.first().map_or(NAMELESS, String::as_str)
}

fn now() -> Epoch {
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    Epoch::from_mjd(UNIX_EPOCH_MJD + seconds as f64 / DAY).unwrap_or(Epoch::J2000)
}

/// The name of one orbit's own file. A track's name cannot lead out of the folder.
fn own_path(pattern: &Path, track: &str, time: Option<Epoch>) -> PathBuf {
    let mut stem = track.replace(|c: char| !(c.is_alphanumeric() || c == '-'), "_");
    stem.extend(time.map(|time| format!("_{time}").replace(['-', ':'], "").replace(".000000Z", "Z")));
    pattern.to_str().map_or_else(|| pattern.into(), |pattern| pattern.replace("{}", &stem).into())
}

pub(super) struct Messages<'a> {
    output: &'a Output,
    has_several_times: bool,
    tle: Option<AtomicFile>,
    /// Those of the patterns that are streams, where messages follow one another.
    streams: HashMap<&'a PathBuf, AtomicFile>,
}

impl<'a> Messages<'a> {
    /// Checks that each result can have its own files.
    pub fn begin(output: &'a Output, mut claims: Claims, expected: &Expected) -> Result<Self, JobError> {
        let has_several_times = expected.times.len() > 1;
        let times = if has_several_times { expected.times.iter().copied().map(Some).collect() } else { vec![None] };
        let (streams, patterns): (Vec<_>, Vec<_>) = output.patterns().partition(|pattern| is_stream(pattern));
        streams.iter().try_for_each(|stream| claims.add(stream))?;
        for pattern in patterns {
            if expected.tracks.len() * times.len() > 1 && !pattern.to_string_lossy().contains("{}") {
                let what = if has_several_times { "the track and each time" } else { "the track" };
                let cause = format!("a message holds one orbit: put {{}} in the name, to stand for {what}");
                return Err(FileError::new(pattern, cause).into());
            }
            for track in &expected.tracks {
                times.iter().try_for_each(|&time| claims.add(&own_path(pattern, track, time)))?;
            }
        }
        let streams = streams.into_iter().map(|path| Ok((path, AtomicFile::create(path)?)));
        let streams = streams.collect::<Result<_, FileError>>()?;
        Ok(Self { output, has_several_times, tle: output.tle.as_ref().map(AtomicFile::create).transpose()?, streams })
    }

    /// The element set of an answer, if one is wanted. Other programs drop the name line that gives its
    /// miss, so a large one is also a warning.
    pub fn element_set(&self, answer: &mut Answer, model: Option<&Model>) -> Option<FittedTle> {
        let (orbit, model) = answer.orbit().zip(model).filter(|_| self.tle.is_some() || self.output.omm.is_some())?;
        // No element set follows a burn, so it is of the orbit after the last.
        let epoch = model.burns().iter().map(|burn| burn.epoch).fold(orbit.epoch, Ord::max);
        let state = model.propagate(&orbit.state.into(), orbit.epoch, epoch).map_err(Into::into);
        let fitted = state.and_then(|state| Tle::fit(model, &state, epoch, self.output.seconds()));
        fitted.iter().filter(|(_, rms)| *rms > POOR_TLE).for_each(|(_, rms)| answer.warn(&Warning::PoorTle(*rms)));
        Some(fitted.map_err(|cause| cause.to_string()))
    }

    fn write(
        &mut self,
        pattern: &PathBuf,
        (track, epoch): (&str, Epoch),
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), FileError> {
        match self.streams.get_mut(pattern) {
            Some(stream) => stream.write_with(write),
            None => AtomicFile::create(own_path(pattern, track, self.has_several_times.then_some(epoch)))?
                .finish_with(write),
        }
    }

    /// Writes what is wanted of an answer, and says what could not be made.
    pub fn add(
        &mut self,
        answer: &Answer,
        model: Option<&Model>,
        tle: Option<FittedTle>,
    ) -> Result<Vec<String>, FileError> {
        let Some(orbit) = answer.orbit() else { return Ok(Vec::new()) };
        let (output, track, epoch, state) =
            (self.output, first_of(&answer.tracks), orbit.epoch, State::from(orbit.state));
        let name = answer.object.name.clone().or_else(|| answer.object.number.map(|number| number.to_string()));
        let object = Identity { name: name.or(Some(track.into())), ..answer.object.clone() };
        let burns = if let Some(Body::Fit(fit)) = &answer.body { &fit.manoeuvres[..] } else { &[] };
        let comments: Vec<_> = answer.warnings.iter().cloned().chain(burns.iter().map(ToString::to_string)).collect();
        let (message, mut problems) = (OrbitMessage::new(&object, now()).comments(&comments), Vec::new());
        if let Some(pattern) = &output.opm {
            self.write(pattern, (track, epoch), |out| message.opm(out, (epoch, &state), &orbit.covariance.into()))?;
        }
        if let Some((pattern, model)) = output.oem.as_ref().zip(model) {
            let steps = (output.seconds() / output.step) as usize;
            let epochs: Vec<_> = (0..=steps).map(|k| epoch + k as f64 * output.step).collect();
            let mut states = vec![(epoch, state); epochs.len()];
            match model.trajectory(&state, epoch, &epochs, &mut |k, state| states[k] = (epochs[k], *state)) {
                Ok(()) => self.write(pattern, (track, epoch), |out| message.oem(out, &states))?,
                Err(cause) => problems.push(format!("no OEM: {cause}")),
            }
        }
        match tle {
            Some(Ok((set, rms))) => {
                let set = set.with_object(&object);
                if let Some(pattern) = &output.omm {
                    let miss =
                        format!("The elements miss the orbit by {:.0} m rms over {} hours.", rms * 1e3, output.span);
                    let comments = [&answer.warnings[..], &[miss]].concat();
                    self.write(pattern, (track, epoch), |out| message.comments(&comments).omm(out, &set))?;
                }
                if let Some(file) = &mut self.tle {
                    file.write_with(|out| writeln!(out, "{}\n{set}", set.name_line(rms)))?;
                }
            }
            Some(Err(cause)) => problems.push(format!("no TLE: {cause}")),
            None => {}
        }
        Ok(problems.iter().map(|problem| format!("track {}: {problem}", track.escape_debug())).collect())
    }

    pub fn finish(mut self) -> Result<(), FileError> {
        let streams = self.output.patterns().filter_map(|pattern| self.streams.remove(pattern));
        streams.chain(self.tle).try_for_each(AtomicFile::finish)
    }
}
