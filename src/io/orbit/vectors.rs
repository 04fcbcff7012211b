//! The states and covariances of an OPM or of one segment of an OEM.

use nalgebra::{Matrix6, Vector6};

use super::block::{self, Block};
use super::catalogue::{Catalogue, Key, Object, check_state, identity};
use super::segment::{Covariance, SAME_INSTANT, Segment};
use crate::astro::{EarthOrientation, Epoch, State};
use crate::io::Identity;
use crate::io::ccsds::frame::{Axes, Frame};
use crate::io::ccsds::time::TimeSystem;
use crate::io::ccsds::{COMPONENTS, COVARIANCE};
use crate::io::error::{Fault, quoted};
use crate::sorting::Sorting;

/// The units of a state's components, and of a covariance's by how many of the two are of velocity.
const STATE_UNITS: [&str; 2] = ["km", "km/s"];
const COVARIANCE_UNITS: [&str; 3] = ["km**2", "km**2/s", "km**2/s**2"];

/// A covariance as the file gives it.
struct Stated {
    line: usize,
    epoch: Epoch,
    axes: Axes,
    matrix: Matrix6<f64>,
}

pub(super) struct Vectors<'a> {
    earth: &'a EarthOrientation,
    identity: Identity,
    line: usize,
    system: TimeSystem,
    frame: Frame,
    /// The date of a frame of date, if it is not each state's own.
    equinox: Option<Epoch>,
    /// States before the first or after the second only pad an interpolation.
    usable: [Option<Epoch>; 2],
    states: Vec<(State, Epoch)>,
    covariances: Vec<Stated>,
}

impl<'a> Vectors<'a> {
    pub fn new(metadata: &Block, earth: &'a EarthOrientation) -> Result<Self, Fault> {
        metadata.expect("CENTER_NAME", &["EARTH"])?;
        let frame = metadata.named("REF_FRAME", Frame::named)?;
        let system = metadata.named("TIME_SYSTEM", TimeSystem::named)?;
        let time = |keyword| metadata.optional_time(keyword, system);
        let equinox = if matches!(frame, Frame::OfDate(_)) { time("REF_FRAME_EPOCH")? } else { None };
        let (line, usable) = (metadata.line, [time("USEABLE_START_TIME")?, time("USEABLE_STOP_TIME")?]);
        let identity = identity(metadata)?;
        Ok(Self { earth, identity, line, system, frame, equinox, usable, states: Vec::new(), covariances: Vec::new() })
    }

    fn push(&mut self, epoch: Epoch, components: Vector6<f64>) -> Result<(), String> {
        let map = self.frame.to_gcrf(epoch, self.equinox.unwrap_or(epoch), self.earth);
        let state = check_state(<[f64; 6]>::from(map * components).into())?;
        let [start, stop] = self.usable.map(|limit| limit.map_or(0.0, |limit| epoch - limit));
        if start >= -SAME_INSTANT && stop <= SAME_INSTANT {
            self.states.push((state, epoch));
        }
        Ok(())
    }

    /// A state given by keywords.
    pub fn add_state(&mut self, block: &Block) -> Result<(), Fault> {
        let (epoch, mut components) = (block.time("EPOCH", self.system)?, Vector6::zeros());
        for (k, keyword) in COMPONENTS.iter().enumerate() {
            components[k] = block.number(keyword, STATE_UNITS[k / 3])?;
        }
        self.push(epoch, components).map_err(|cause| block.fault("X", cause))
    }

    /// A line of an ephemeris: a time, a state, and perhaps an acceleration.
    pub fn add_line(&mut self, line: &str) -> Result<(), Fault> {
        let fields: Vec<_> = line.split_whitespace().collect();
        if !matches!(fields.len(), 7 | 10) {
            return Err(format!("expected a time and 6 or 9 numbers, not {}", quoted(line.trim())).into());
        }
        let (epoch, mut components) = (block::time(fields[0], self.system)?, Vector6::zeros());
        for (k, keyword) in COMPONENTS.iter().enumerate() {
            components[k] = block::number(keyword, fields[k + 1], STATE_UNITS[k / 3])?;
        }
        for text in &fields[7..] {
            block::number("the acceleration", text, "km/s**2")?;
        }
        Ok(self.push(epoch, components)?)
    }

    pub fn add_covariance(&mut self, block: &Block) -> Result<(), Fault> {
        let (epoch, mut matrix) = (block.time("EPOCH", self.system)?, Matrix6::zeros());
        let mut lines = COVARIANCE.iter().filter(|(keyword, _)| block.has(keyword));
        let line = lines.next().map_or(block.line, |(keyword, _)| block.line_of(keyword));
        for &(ref keyword, (row, column)) in COVARIANCE.iter() {
            if !block.has(keyword) {
                let cause = format!("the covariance is partial: it needs all 21 numbers, and has no {keyword}");
                return Err(Fault::from(cause).on_line(line));
            }
            let value = block.number(keyword, COVARIANCE_UNITS[row / 3 + column / 3])?;
            (matrix[(row, column)], matrix[(column, row)]) = (value, value);
        }
        let axes =
            if block.has("COV_REF_FRAME") { block.named("COV_REF_FRAME", Axes::named)? } else { Axes::Of(self.frame) };
        self.covariances.push(Stated { line, epoch, axes, matrix });
        Ok(())
    }

    /// Gives each covariance the state at its epoch, and adds all to the object with a key.
    pub fn finish(mut self, (catalogue, key): (&mut Catalogue, Key), is_ephemeris: bool) -> Result<&mut Object, Fault> {
        if self.states.is_empty() {
            let span = if self.usable == [None; 2] { "" } else { " from USEABLE_START_TIME to USEABLE_STOP_TIME" };
            return Err(Fault::from(format!("the segment has no state{span}")).on_line(self.line));
        }
        self.states.order_by_key(|(_, epoch)| *epoch);
        catalogue.count::<Segment>()?;
        let object = catalogue.object(key, &self.identity)?;
        // Some writers list both sides of a burn in one segment.
        let segment =
            |states: &[_]| Segment { states: states.into(), covariances: Vec::new(), is_ephemeris, sigmas: None };
        let mut segments: Vec<_> = self.states.chunk_by(|a, b| b.1 - a.1 > SAME_INSTANT).map(segment).collect();
        for Stated { line, epoch, axes, matrix } in self.covariances {
            let next = self.states.get(self.states.partition_point(|(_, at)| *at - epoch < -SAME_INSTANT));
            let Some(&(state, epoch)) = next.filter(|(_, at)| *at - epoch <= SAME_INSTANT) else {
                object.lone_covariance.get_or_insert(line);
                continue;
            };
            let map = axes.to_gcrf((state, epoch), self.equinox.unwrap_or(epoch), self.earth);
            let mut turned = map * matrix * map.transpose();
            turned.fill_upper_triangle_with_lower_triangle();
            if !turned.iter().all(|x| x.is_finite()) {
                let cause = "the covariance is not finite in the GCRF: it is too large, or the orbit has no plane";
                return Err(Fault::from(cause).on_line(line));
            }
            // Rounding in the turn can change the answer for a matrix that is nearly singular.
            let matrix = matrix.cholesky().and(turned.cholesky()).map(|_| turned);
            let place = segments.partition_point(|own| own.end() < epoch);
            segments[place].covariances.push(Covariance { line, epoch, state, matrix });
        }
        segments.into_iter().for_each(|own| object.add(own));
        Ok(object)
    }
}
