//! The CCSDS Tracking Data Message (503.0-B-1 and B-2): its two syntaxes.

mod ranging;
mod segment;

pub use self::ranging::{DopplerSign, Legs, TdmConventions};
use self::segment::Segment;
use super::Sink;
use crate::io::ccsds::xml::{Xml, content, is, keyword};
use crate::io::ccsds::{HEADER, check_version, kvn};
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;

const VERSIONS: [&str; 2] = ["1", "2"];

type Conventions<'a> = &'a dyn Fn(&str) -> TdmConventions;

/// Keyword = value notation.
pub(super) fn read_kvn(lines: Lines, conventions: Conventions, sink: &mut Sink) -> Result<(), Fault> {
    const MARKERS: [&str; 4] = ["META_START", "META_STOP", "DATA_START", "DATA_STOP"];
    let (mut segment, mut expected, mut has_begun) = (Segment::default(), 0, false);
    lines.for_each(|number, line| {
        has_begun |= kvn::is_first_line(line);
        let Some((keyword, value)) = kvn::split(line).filter(|_| has_begun) else { return Ok(()) };
        match (value, expected) {
            (None, _) if keyword == MARKERS[expected] => {
                expected = (expected + 1) % MARKERS.len();
                match expected {
                    1 => segment.line = number,
                    0 => std::mem::take(&mut segment).emit(conventions, sink)?,
                    _ => {}
                }
            }
            (Some(version), 0) if keyword == "CCSDS_TDM_VERS" => check_version("TDM", version, &VERSIONS)?,
            (Some(_), 0) if keyword.starts_with("CCSDS_") => {
                return Err(format!("{keyword} begins a message that holds no observations; only a TDM does").into());
            }
            (Some(_), 0) if HEADER.contains(&keyword.as_str()) => {}
            (Some(value), 1) => segment.describe(&keyword, value),
            (Some(value), 3) => {
                let mut fields = value.split_whitespace();
                let (time, value) = fields.next().zip(fields.next()).ok_or("expected KEYWORD = time value")?;
                segment.add(number, &keyword, time, value)?;
                if fields.next().is_some() {
                    sink.remark("data lines have a further column, which the standard does not define; it is not used");
                }
            }
            _ => return Err(format!("expected {} before {}", MARKERS[expected], quoted(line.trim())).into()),
        }
        Ok(())
    })?;
    if expected == 0 {
        Ok(())
    } else {
        Err(format!("the file ends before {}: is it cut short?", MARKERS[expected]).into())
    }
}

pub(super) fn read_xml(text: &str, conventions: Conventions, sink: &mut Sink) -> Result<(), Fault> {
    let xml = Xml::parse(text)?;
    let mut messages = xml.root().descendants().filter(|node| is(node, "tdm")).peekable();
    messages.peek().ok_or("this XML is not a CCSDS TDM")?;
    for message in messages {
        check_version("TDM", message.attribute("version").unwrap_or("1.0"), &VERSIONS)?;
        for node in message.descendants().filter(|node| is(node, "segment")) {
            let mut segment = Segment::default();
            segment.line = xml.line_of(node);
            for field in node.children().filter(|child| is(child, "metadata")).flat_map(|metadata| metadata.children())
            {
                segment.describe(&keyword(field), &content(field));
            }
            for observation in node.descendants().filter(|node| is(node, "observation")) {
                let (line, fields) =
                    (xml.line_of(observation), observation.children().filter(|child| child.is_element()));
                let time = fields.clone().find(|field| is(field, "EPOCH")).map(content).unwrap_or_default();
                for field in fields.filter(|field| !is(field, "EPOCH")) {
                    segment.add(line, &keyword(field), &time, &content(field)).map_err(|fault| fault.on_line(line))?;
                }
            }
            segment.emit(conventions, sink)?;
        }
    }
    Ok(())
}
