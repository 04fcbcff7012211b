//! The CCSDS Tracking Data Message (503.0-B-1 and B-2): its two syntaxes.

mod angles;
mod clocks;
mod frequencies;
mod message;
mod metadata;
mod modulus;
mod ranging;
mod records;
mod route;
mod segment;
mod slope;

use self::message::Messages;
use self::ranging::Datum;
pub use self::ranging::{DopplerSign, Legs, TdmConventions};
pub use self::route::Station;
use self::route::Stations;
use self::segment::Segment;
use super::Sink;
use crate::io::budget::Budget;
use crate::io::ccsds::xml::{Xml, content, is, keyword};
use crate::io::ccsds::{HEADER, check_version, kvn};
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;

const VERSIONS: [&str; 2] = ["1", "2"];

/// Keyword = value notation.
pub(super) fn read_kvn(lines: Lines, stations: Stations, sink: &mut Sink) -> Result<(), Fault> {
    const MARKERS: [&str; 4] = ["META_START", "META_STOP", "DATA_START", "DATA_STOP"];
    let (mut segment, mut expected, mut has_begun) = (Segment::default(), 0, false);
    let (mut file, mut budget) = (Messages::new(stations), Budget::default());
    lines.for_each(|number, line| {
        has_begun |= kvn::is_first_line(line);
        let Some((keyword, value)) = kvn::split(line).filter(|_| has_begun) else { return Ok(()) };
        // A value waits for the end of the file, and is then sorted by its instant.
        budget.keep(if expected == 3 { 4 * size_of::<Datum>() } else { size_of::<Segment>() / 4 + line.len() })?;
        match (value, expected) {
            (None, _) if keyword == MARKERS[expected] => {
                expected = (expected + 1) % MARKERS.len();
                match expected {
                    1 => segment.line = number,
                    0 => file.add(std::mem::take(&mut segment)),
                    _ => {}
                }
            }
            (Some(version), 0) if keyword == "CCSDS_TDM_VERS" => {
                check_version("TDM", version, &VERSIONS)?;
                file.begin();
            }
            (Some(_), 0) if keyword.starts_with("CCSDS_") => {
                return Err(format!("{keyword} begins a message that holds no observations; only a TDM does").into());
            }
            (Some(_), 0) if HEADER.contains(&keyword.as_str()) => {}
            (Some(value), 1) => segment.metadata.insert(&keyword, value),
            (Some(value), 3) => {
                let mut fields = value.split_whitespace();
                let (time, value) = fields.next().zip(fields.next()).ok_or("expected KEYWORD = time value")?;
                let further = fields.next();
                let unit = further.and_then(|field| field.strip_prefix('[')?.strip_suffix(']'));
                segment.add(number, &keyword, time, value, unit)?;
                if further.is_some() && unit.is_none() {
                    sink.remark("data lines have a further column, which the standard does not define; it is not used");
                }
            }
            _ => return Err(format!("expected {} before {}", MARKERS[expected], quoted(line.trim())).into()),
        }
        Ok(())
    })?;
    if expected == 0 {
        file.emit(sink)
    } else {
        Err(format!("the file ends before {}: is it cut short?", MARKERS[expected]).into())
    }
}

pub(super) fn read_xml(xml: &Xml, stations: Stations, sink: &mut Sink) -> Result<(), Fault> {
    let (mut file, mut budget) = (Messages::new(stations), Budget::default());
    let mut messages = xml.root().descendants().filter(|node| is(node, "tdm")).peekable();
    messages.peek().ok_or("this XML is not a CCSDS TDM, nor ADES")?;
    for root in messages {
        check_version("TDM", root.attribute("version").unwrap_or("1.0"), &VERSIONS)?;
        for node in root.descendants().filter(|node| is(node, "segment")) {
            budget.keep(size_of::<Segment>())?;
            let mut segment = Segment::default();
            segment.line = xml.line_of(node);
            let metadata = node.children().filter(|child| is(child, "metadata")).flat_map(|part| part.children());
            for field in metadata.filter(|field| field.is_element() && !is(field, "COMMENT")) {
                let unit = field.attribute("units").map_or(String::new(), |unit| format!(" [{unit}]"));
                segment.metadata.insert(&keyword(field), &(content(field) + &unit));
            }
            for observation in node.descendants().filter(|node| is(node, "observation")) {
                let (line, fields) =
                    (xml.line_of(observation), observation.children().filter(|child| child.is_element()));
                let time = fields.clone().find(|field| is(field, "EPOCH")).map(content).unwrap_or_default();
                for field in fields.filter(|field| !is(field, "EPOCH") && !is(field, "COMMENT")) {
                    let added = segment.add(line, &keyword(field), &time, &content(field), field.attribute("units"));
                    added.map_err(|fault| fault.on_line(line))?;
                }
            }
            file.add(segment);
        }
        file.begin();
    }
    file.emit(sink)
}
