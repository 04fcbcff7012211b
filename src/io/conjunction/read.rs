//! Conjunction messages from either syntax. Both come down to the same keywords in the same order.

use std::path::Path;

use nalgebra::{Matrix6, Vector6};

use super::keywords::{self, COEFFICIENT_UNIT, COEFFICIENTS, METRES_IN_KM, OBJECTS, RADIUS, STATE_UNITS, VERSION};
use super::message::{ConjunctionMessage, ConjunctionObject};
use crate::astro::{EarthOrientation, Epoch};
use crate::io::budget::Budget;
use crate::io::ccsds::frame::{Frame, radial_to_gcrf};
use crate::io::ccsds::time::TimeSystem;
use crate::io::ccsds::xml::{self, Xml};
use crate::io::ccsds::{COMPONENTS, check_version, kvn};
use crate::io::error::{Fault, FileError, quoted};
use crate::io::identity::Identity;
use crate::io::orbit::block::{self, Block, NO_UNIT};
use crate::io::orbit::catalogue::check_state;
use crate::io::text::Lines;

/// Keywords that are not read are passed over, since senders add their own. A slip in one of these would change the orbit.
const OPTIONAL: [&str; 3] = [COEFFICIENTS[0], COEFFICIENTS[1], "ORBIT_CENTER"];
/// A keyword within this many edits of one of those is taken for a slip.
const MAX_EDITS: usize = 2;
/// The last number that an object needs.
const LAST_KEYWORD: &str = "CNDOT_NDOT";

impl ConjunctionMessage {
    /// Reads the one or more messages of a file, in keyword-value notation (KVN) or XML. `earth` turns Earth-fixed states
    /// into the GCRF. A covariance's radial, transverse and normal axes are those of the inertial state, and do not turn.
    ///
    /// # Errors
    /// If the file cannot be read, holds no conjunction message, or has one that is malformed, lacks a state or a
    /// covariance, or is in a frame that is not read.
    pub fn read(path: impl AsRef<Path>, earth: &EarthOrientation) -> Result<Vec<Self>, FileError> {
        let path = path.as_ref();
        Lines::open(path).and_then(|lines| read_all(lines, earth)).map_err(|fault| fault.in_file(path))
    }

    /// Whether a file begins as a conjunction message does. A pipe is not looked into, since it can be read but once.
    pub fn is_in(path: impl AsRef<Path>) -> bool {
        let has_mark = |lines: Lines| {
            let head = lines.head.to_ascii_uppercase();
            head.contains(VERSION) || head.contains("<CDM")
        };
        path.as_ref().is_file() && Lines::open(path.as_ref()).is_ok_and(has_mark)
    }
}

fn read_all(lines: Lines, earth: &EarthOrientation) -> Result<Vec<ConjunctionMessage>, Fault> {
    let messages =
        if xml::is_start(&lines.head) { read_xml(&lines.into_string()?, earth)? } else { read_kvn(lines, earth)? };
    if messages.is_empty() {
        return Err(format!("the file has no conjunction message: expected {VERSION}, or in XML <cdm>").into());
    }
    Ok(messages)
}

fn read_kvn(lines: Lines, earth: &EarthOrientation) -> Result<Vec<ConjunctionMessage>, Fault> {
    let (mut messages, mut open, mut budget) = (Vec::new(), None::<Fields>, Budget::default());
    lines.for_each(|number, line| {
        budget.keep(2 * line.len())?;
        match (kvn::split(line), &mut open) {
            (Some((keyword, version)), _) if kvn::is_first_line(line) => {
                if keyword != VERSION {
                    return Err(format!("{} begins no conjunction message; {VERSION} does", quoted(&keyword)).into());
                }
                let ended = open.replace(Fields::new(number, version.unwrap_or_default())?);
                messages.extend(ended.map(|fields| fields.message(earth)).transpose()?);
            }
            (_, None) => {}
            (None, Some(fields)) => fields.comment(line.trim_start().get("COMMENT".len()..).unwrap_or_default()),
            (Some((keyword, Some(value))), Some(fields)) => fields.insert(number, &keyword, value)?,
            // Some writers mark the metadata as in an OEM.
            (Some((keyword, None)), _) if matches!(keyword.as_str(), "META_START" | "META_STOP") => {}
            _ => return Err(format!("expected KEYWORD = value, not {}", quoted(line.trim())).into()),
        }
        Ok(())
    })?;
    if let Some(fields) = open {
        fields.check_end()?;
        messages.push(fields.message(earth)?);
    }
    Ok(messages)
}

fn read_xml(text: &str, earth: &EarthOrientation) -> Result<Vec<ConjunctionMessage>, Fault> {
    let document = Xml::parse(text)?;
    let read = |message: roxmltree::Node| {
        let (line, version) = (document.line_of(message), message.attribute("version").unwrap_or("1.0"));
        let mut fields = Fields::new(line, version).map_err(|fault| fault.on_line(line))?;
        for field in message.descendants().filter(|node| node.is_element()) {
            match xml::keyword(field).as_str() {
                "COMMENT" => fields.comment(&xml::content(field)),
                "USER_DEFINED" => {}
                keyword => fields.insert(document.line_of(field), keyword, &xml::value(field))?,
            }
        }
        fields.message(earth)
    };
    document.root().descendants().filter(|node| xml::is(node, "cdm")).map(read).collect()
}

/// The keywords of one message.
struct Fields {
    /// Those before the first object.
    common: Block,
    objects: Vec<Block>,
    radius_m: Option<f64>,
}

impl Fields {
    fn new(line: usize, version: &str) -> Result<Self, Fault> {
        check_version("CDM", version, &["1", "2"])?;
        Ok(Self { common: Block::new("message", line), objects: Vec::new(), radius_m: None })
    }

    /// A comment is free text, so one that gives no usable radius is no error.
    fn comment(&mut self, text: &str) {
        if let Some((keyword, Some(value))) = kvn::split(text)
            && keyword == RADIUS
            && self.objects.is_empty()
        {
            self.radius_m = block::number(RADIUS, value, "m").ok().filter(|radius| *radius > 0.0);
        }
    }

    fn insert(&mut self, line: usize, keyword: &str, value: &str) -> Result<(), Fault> {
        let refuse = |cause: String| Err(Fault::from(cause).on_line(line));
        if keyword == "OBJECT" {
            match OBJECTS.get(self.objects.len()) {
                Some(next) if next.eq_ignore_ascii_case(value) => self.objects.push(Block::new("object", line)),
                Some(next) => return refuse(format!("expected OBJECT = {next}, not {}", quoted(value))),
                None => return refuse("a conjunction message has two objects, and this is a third".into()),
            }
        }
        let is_near = |known: &&str| {
            known.len().abs_diff(keyword.len()) <= MAX_EDITS && strsim::osa_distance(known, keyword) <= MAX_EDITS
        };
        if let Some(known) = OPTIONAL.into_iter().find(is_near).filter(|_| !OPTIONAL.contains(&keyword)) {
            return refuse(format!("the standard has no keyword {}: is it {known}?", quoted(keyword)));
        }
        // Some senders write a unit without a number for what they do not know.
        let value = if value.starts_with('[') && value.ends_with(']') { "" } else { value };
        self.objects.last_mut().unwrap_or(&mut self.common).insert(line, keyword, value)
    }

    /// A file that is cut within its last number still parses, but has lost the unit.
    fn check_end(&self) -> Result<(), Fault> {
        let has_unit = |object: &Block| object.text(LAST_KEYWORD).map(|text| text.ends_with(']'));
        match &self.objects[..] {
            [first, second] if (has_unit(first), has_unit(second)) == (Some(true), Some(false)) => {
                let cause =
                    format!("{LAST_KEYWORD} lacks the unit that the first object's has: is the file cut short?");
                Err(second.fault(LAST_KEYWORD, cause))
            }
            _ => Ok(()),
        }
    }

    fn message(self, earth: &EarthOrientation) -> Result<ConjunctionMessage, Fault> {
        let Self { common, objects, radius_m } = self;
        let time = common.time("TCA", TimeSystem::Utc)?;
        let [first, second] = &objects[..] else {
            let cause = format!("the message has no OBJECT = {}: is it cut short?", OBJECTS[objects.len()]);
            return Err(common.fault("OBJECT", cause));
        };
        let probability = optional_number(&common, "COLLISION_PROBABILITY", NO_UNIT)?;
        if probability.is_some_and(|own| !(0.0..=1.0).contains(&own)) {
            return Err(common.fault("COLLISION_PROBABILITY", "COLLISION_PROBABILITY is not from 0 to 1"));
        }
        let [id, method] = ["MESSAGE_ID", "COLLISION_PROBABILITY_METHOD"].map(|key| common.text(key).map(String::from));
        let objects = [object(first, time, earth)?, object(second, time, earth)?];
        Ok(ConjunctionMessage { time, objects, id, probability, method, radius_m })
    }
}

/// Senders also write `NaN` or `N/A` for a number that they do not know.
fn optional_number(block: &Block, keyword: &str, unit: &str) -> Result<Option<f64>, Fault> {
    let is_unknown = |word: String| ["NAN", "N/A", "NULL"].iter().any(|mark| word.starts_with(mark));
    if block.word(keyword).is_none_or(is_unknown) { Ok(None) } else { block.number(keyword, unit).map(Some) }
}

fn identity(block: &Block) -> Identity {
    let of = |keyword| Identity::from_name(block.text(keyword).unwrap_or_default());
    let entry =
        block.text("OBJECT_DESIGNATOR").and_then(Identity::from_number).unwrap_or_else(|| of("OBJECT_DESIGNATOR"));
    let name = of("OBJECT_NAME").name;
    // An entry that is no number is still a name.
    let name = name.or(entry.name.filter(|_| entry.number.is_none()));
    Identity { name, number: entry.number, designator: of("INTERNATIONAL_DESIGNATOR").designator }
}

fn object(block: &Block, time: Epoch, earth: &EarthOrientation) -> Result<ConjunctionObject, Fault> {
    if block.has("ORBIT_CENTER") {
        block.expect("ORBIT_CENTER", &["EARTH"])?;
    }
    let (frame, mut components) = (block.named("REF_FRAME", Frame::named)?, Vector6::zeros());
    for (k, keyword) in COMPONENTS.iter().enumerate() {
        components[k] = block.number(keyword, STATE_UNITS[k / 3])?;
    }
    let state = <[f64; 6]>::from(frame.to_gcrf(time, time, earth) * components).into();
    let state = check_state(state).map_err(|cause| block.fault("X", cause))?;

    let mut stated = Matrix6::zeros();
    for (keyword, (row, column), unit) in keywords::covariance() {
        let value = block.number(&keyword, unit)? / METRES_IN_KM.powi(2);
        if row == column && value < 0.0 {
            return Err(block.fault(&keyword, format!("{keyword} is a variance, and cannot be negative")));
        }
        (stated[(row, column)], stated[(column, row)]) = (value, value);
    }
    let map = radial_to_gcrf(&state);
    let mut covariance = map * stated * map.transpose();
    covariance.fill_upper_triangle_with_lower_triangle();
    if !covariance.iter().all(|x| x.is_finite()) {
        return Err(block.fault("CR_R", "the covariance has no axes, since the orbit has no plane"));
    }

    // Senders put zero for a force that they left out, and a fit can make a coefficient negative.
    let [drag, radiation] = COEFFICIENTS.map(|keyword| optional_number(block, keyword, COEFFICIENT_UNIT));
    let coefficients = [drag?, radiation?].map(|own| own.filter(|value| *value > 0.0));
    Ok(ConjunctionObject { identity: identity(block), state, covariance, coefficients })
}
