//! Each orbit in the forms that other programs read: OPM, OEM, OMM and two-line elements.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::error::JobError;
use super::motion::Motion;
use super::output::Output;
use super::paths::Claims;
use super::physics::World;
use super::record::{Extras, Nominal, Record, first_of};
use super::run::Listener;
use crate::Warning;
use crate::astro::{Epoch, State};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::io::write::{AtomicFile, OrbitMessage, is_stream};
use crate::io::{FileError, Identity, LAST_TLE_YEAR, NamedTrack, Tle};
use crate::predict::is_down;
use crate::sorting::distinct;

/// Published element sets are good to a few km. One that misses by more km than this, rms, gets a warning.
const POOR_TLE: f64 = 10.0;

/// An element set and its rms miss in km, or why there is none.
pub(super) type FittedTle = Result<(Tle, f64), String>;

/// States in time order.
type States = Vec<(Epoch, State)>;

/// What the user is told of a file.
pub(super) struct Remark {
    text: String,
    /// Whether something is missing from the files.
    is_failure: bool,
}

impl Remark {
    pub fn new(track: &str, text: String, is_failure: bool) -> Self {
        Self { text: format!("track {}: {text}", track.escape_debug()), is_failure }
    }

    /// Tells it, and says whether the files are complete all the same.
    pub fn tell(&self, listener: &dyn Listener) -> bool {
        listener.note(if self.is_failure { "failed" } else { "warning" }, &self.text);
        !self.is_failure
    }
}

/// The results that a job may give.
pub(super) struct Expected<'a> {
    /// Each one's first track, and its time if a track has several.
    names: Vec<(&'a str, Option<Epoch>)>,
    /// If there are several, each of those is given at each of these.
    times: &'a [Epoch],
}

impl<'a> Expected<'a> {
    pub fn of_tracks(firsts: impl IntoIterator<Item = &'a NamedTrack>) -> Self {
        Self::of_stems(firsts.into_iter().map(|named| named.id.as_str()))
    }

    pub fn of_stems(stems: impl Iterator<Item = &'a str>) -> Self {
        Self { names: stems.map(|own| (own, None)).collect(), times: &[] }
    }

    pub fn at_times(tracks: impl Iterator<Item = &'a [String]>, times: &'a [Epoch]) -> Self {
        let names = tracks.filter(|_| !times.is_empty()).map(|tracks| (first_of(tracks), None)).collect();
        Self { names, times: if times.len() > 1 { times } else { &[] } }
    }

    pub fn of_orbits(orbits: Vec<(&'a str, Epoch)>, are_timed: bool) -> Self {
        let names = orbits.into_iter().map(|(stem, epoch)| (stem, are_timed.then_some(epoch)));
        Self { names: names.collect(), times: &[] }
    }

    fn all(&self) -> impl Iterator<Item = (&str, Option<Epoch>)> {
        let times = move |own| (0..self.times.len().max(1)).map(move |k| self.times.get(k).copied().or(own));
        self.names.iter().flat_map(move |&(track, own)| times(own).map(move |time| (track, time)))
    }
}

/// Other programs drop the name line that gives an element set's miss, so a large one is also a warning.
pub(super) fn doubt_of(fitted: &FittedTle) -> Option<Warning> {
    fitted.as_ref().ok().map(|own| own.1).filter(|&rms| rms > POOR_TLE).map(Warning::PoorTle)
}

/// The states of an ephemeris, with both sides of each burn. That of an orbit that comes to its end stops there, and has the cause.
fn ephemeris(
    model: &impl Dynamics,
    (epoch, start): (Epoch, State),
    output: &Output,
) -> Result<(States, Option<DynamicsError>), DynamicsError> {
    let mut epochs: Vec<_> = output.ephemeris(epoch).collect();
    let last = epochs.last().copied().unwrap_or(epoch);
    let burns: Vec<_> = model.burns().iter().filter(|burn| epoch < burn.epoch && burn.epoch <= last).collect();
    epochs.extend(burns.iter().map(|burn| burn.epoch));
    let epochs = distinct(epochs);
    let mut states = vec![None; epochs.len()];
    states[0] = Some(start);
    let end = model.trajectory(&start, epoch, &epochs, &mut |k, state| states[k] = Some(*state)).err();
    // At the instant of a burn, the dynamics give the state after it.
    let sides = |(at, state): (Epoch, State)| {
        let before = burns.iter().find(|burn| burn.epoch == at).map(|burn| (at, burn.before(&state)));
        before.into_iter().chain([(at, state)])
    };
    let states: Vec<_> =
        epochs.into_iter().zip(states).map_while(|(at, state)| Some((at, state?))).flat_map(sides).collect();
    match end {
        Some(cause) if !cause.is_end() => Err(cause),
        // The dynamics go on below the height of re-entry, where they mean nothing.
        Some(cause) => match states.iter().position(|(_, state)| is_down(state)) {
            Some(0) => Err(cause),
            Some(down) => Ok((states[..down].into(), Some(DynamicsError::Decayed(states[down].0)))),
            None => Ok((states, end)),
        },
        None => Ok((states, None)),
    }
}

/// The name of one orbit's own file. A track's name cannot lead out of the folder.
fn own_path(pattern: &Path, track: &str, time: Option<Epoch>) -> PathBuf {
    let mut stem = track.replace(|c: char| !(c.is_alphanumeric() || c == '-'), "_");
    stem.extend(time.map(|time| format!("_{time}").replace(['-', ':'], "").replace(".000000Z", "Z")));
    pattern.to_str().map_or_else(|| pattern.into(), |pattern| pattern.replace("{}", &stem).into())
}

pub(super) struct Messages<'a> {
    output: &'a Output,
    world: &'a World,
    has_several_times: bool,
    tle: Option<AtomicFile>,
    has_element_sets: bool,
    /// Those of the patterns that are streams, where messages follow one another.
    streams: HashMap<&'a PathBuf, AtomicFile>,
}

impl<'a> Messages<'a> {
    /// Checks that each result can have its own files.
    pub fn begin(
        (output, mut claims): (&'a Output, Claims),
        world: &'a World,
        expected: &Expected,
    ) -> Result<Self, JobError> {
        world.check_output(output)?;
        let has_several_times = expected.all().any(|(_, time)| time.is_some());
        let (streams, patterns): (Vec<_>, Vec<_>) = output.patterns().partition(|pattern| is_stream(pattern));
        streams.iter().try_for_each(|stream| claims.add(stream))?;
        for pattern in patterns {
            if expected.all().nth(1).is_some() && !pattern.to_string_lossy().contains("{}") {
                let what = if has_several_times { "the track and each time" } else { "the track" };
                let cause = format!("a message holds one orbit: put {{}} in the name, to stand for {what}");
                return Err(FileError::new(pattern, cause).into());
            }
            expected.all().try_for_each(|(track, time)| claims.add(&own_path(pattern, track, time)))?;
        }
        let streams = streams.into_iter().map(|path| Ok((path, AtomicFile::create(path)?)));
        let streams = streams.collect::<Result<_, FileError>>()?;
        Ok(Self {
            output,
            world,
            has_several_times,
            tle: output.tle.as_ref().map(AtomicFile::create).transpose()?,
            has_element_sets: false,
            streams,
        })
    }

    /// Refuses a `--span` that an orbit would take too long over, or that no time can be written for.
    fn check_span(&self, orbit: &Nominal, motion: &Motion) -> Result<(), String> {
        let end = orbit.epoch + self.output.seconds();
        let reach =
            self.world.with_settings(motion.settings).check_reach(Some(&orbit.state.into()), &[orbit.epoch, end]);
        let is_written = Epoch::from_mjd(end.mjd()).map(drop).map_err(|cause| cause.to_string());
        reach.and(is_written).map_err(|cause| format!("--span: {cause}"))
    }

    /// The element set of an orbit, if one is wanted.
    pub fn element_set(&self, orbit: Option<Nominal>, extras: &Extras) -> Option<FittedTle> {
        let orbit = orbit.filter(|_| self.tle.is_some() || self.output.omm.is_some())?;
        let motion = extras.motion.as_ref()?;
        if let Err(cause) = self.check_span(&orbit, motion) {
            return Some(Err(cause));
        }
        let model = &motion.drifting(self.world);
        // No element set follows a burn, so it is of the orbit after the last.
        let epoch = model.burns().iter().map(|burn| burn.epoch).fold(orbit.epoch, Ord::max);
        let state = model.propagate(&orbit.state.into(), orbit.epoch, epoch).map_err(Into::into);
        let fitted = state.and_then(|state| Tle::fit(model, &state, epoch, self.output.seconds()));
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

    /// Writes what is wanted of an answer, and says what could not be made, or not in full.
    pub fn add(&mut self, answer: &Record, tle: Option<FittedTle>) -> Result<Vec<Remark>, FileError> {
        let Some(orbit) = answer.nominal else { return Ok(Vec::new()) };
        let (output, track, epoch, state) = (self.output, answer.stem(), orbit.epoch, State::from(orbit.state));
        let name = answer.object.name.clone().or_else(|| answer.object.number.map(|number| number.to_string()));
        let object = Identity { name: name.or(Some(track.into())), ..answer.object.clone() };
        let comments = [&answer.warnings[..], &answer.burns].concat();
        let (message, mut remarks) = (OrbitMessage::new(&object, Epoch::now()).comments(&comments), Vec::new());
        let remark = |text: String, is_failure| Remark::new(track, text, is_failure);
        if let Some(pattern) = &output.opm {
            let spacecraft = answer.extras.motion.as_ref().and_then(Motion::spacecraft);
            let message = spacecraft.map_or(message, |own| message.spacecraft(own));
            self.write(pattern, (track, epoch), |out| message.opm(out, (epoch, &state), &orbit.covariance().into()))?;
        }
        if let Some((pattern, motion)) = output.oem.as_ref().zip(answer.extras.motion.as_ref()) {
            let carry =
                |()| ephemeris(&motion.drifting(self.world), (epoch, state), output).map_err(|cause| cause.to_string());
            match self.check_span(&orbit, motion).and_then(carry) {
                Ok((states, end)) => {
                    let end = end.map(|cause| format!("the ephemeris ends early: {cause}"));
                    let comments = [&comments[..], end.as_slice()].concat();
                    let has_state = |own: &&Nominal| states.binary_search_by_key(&own.epoch, |(at, _)| *at).is_ok();
                    let orbits = [&orbit].into_iter().chain(&answer.extras.later).filter(|_| output.covariances);
                    let covariances: Vec<_> =
                        orbits.filter(has_state).map(|own| (own.epoch, own.covariance().into())).collect();
                    let message = message.comments(&comments);
                    self.write(pattern, (track, epoch), |out| {
                        message.oem_with_covariances(out, &states, &covariances)
                    })?;
                    remarks.extend(end.map(|text| remark(text, false)));
                }
                Err(cause) => remarks.push(remark(format!("no OEM: {cause}"), true)),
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
                match &mut self.tle {
                    Some(_) if set.epoch.date().0 > LAST_TLE_YEAR => {
                        remarks.push(remark(
                            format!("no TLE: its two digits hold no year after {LAST_TLE_YEAR}, as an OMM does"),
                            true,
                        ));
                    }
                    Some(file) => {
                        file.write_with(|out| writeln!(out, "{}\n{set}", set.name_line(rms)))?;
                        self.has_element_sets = true;
                    }
                    None => {}
                }
            }
            Some(Err(cause)) => remarks.push(remark(format!("no TLE: {cause}"), true)),
            None => {}
        }
        Ok(remarks)
    }

    pub fn finish(mut self) -> Result<(), FileError> {
        let streams = self.output.patterns().filter_map(|pattern| self.streams.remove(pattern));
        // With nothing to write, an earlier file of that name is worth more than an empty one.
        streams.chain(self.tle.filter(|_| self.has_element_sets)).try_for_each(AtomicFile::finish)
    }
}
