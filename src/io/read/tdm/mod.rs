//! The CCSDS Tracking Data Message (503.0-B-1 and B-2): its two syntaxes.

mod ranging;
mod segment;

pub use self::ranging::{DopplerSign, Legs, TdmConventions};
use self::segment::Segment;
use super::Sink;
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;

/// A TDM nests six deep; the parser recurses, so depth is checked before it runs.
const MAX_XML_DEPTH: usize = 32;

type Conventions<'a> = &'a dyn Fn(&str) -> TdmConventions;

pub(super) fn is_first_line(line: &str) -> bool {
    line.trim_start().get(..6).is_some_and(|start| start.eq_ignore_ascii_case("CCSDS_")) && line.contains('=')
}

fn check_version(version: &str) -> Result<(), Fault> {
    let is_known = matches!(version.split('.').next(), Some("1" | "2"));
    if is_known { Ok(()) } else { Err(format!("TDM version {} is not known; 1 and 2 are", quoted(version)).into()) }
}

/// Keyword = value notation.
pub(super) fn read_kvn(lines: Lines, conventions: Conventions, sink: &mut Sink) -> Result<(), Fault> {
    const MARKERS: [&str; 4] = ["META_START", "META_STOP", "DATA_START", "DATA_STOP"];
    let (mut segment, mut expected, mut has_begun) = (Segment::default(), 0, false);
    lines.for_each(|number, line| {
        let (keyword, value) =
            line.split_once('=').map_or((line, None), |(keyword, value)| (keyword, Some(value.trim())));
        let keyword = keyword.trim().to_ascii_uppercase();
        has_begun |= is_first_line(line);
        match (value, expected) {
            _ if !has_begun || keyword.is_empty() || keyword.starts_with("COMMENT") => {}
            (None, _) if keyword == MARKERS[expected] => {
                expected = (expected + 1) % MARKERS.len();
                match expected {
                    1 => segment.line = number,
                    0 => std::mem::take(&mut segment).emit(conventions, sink)?,
                    _ => {}
                }
            }
            (Some(version), 0) if keyword == "CCSDS_TDM_VERS" => check_version(version)?,
            (Some(_), 0) if keyword.starts_with("CCSDS_") => {
                return Err(format!("{keyword} begins a message that holds no observations; only a TDM does").into());
            }
            (Some(_), 0)
                if ["CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION"].contains(&keyword.as_str()) => {}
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

/// An upper bound on how deep the elements nest.
fn xml_depth(mut text: &str) -> usize {
    let (mut depth, mut deepest) = (0_usize, 0);
    while let Some((_, rest)) = text.split_once('<') {
        let skipped =
            [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((open, close)) = skipped {
            text = rest[open.len()..].split_once(close).map_or("", |(_, after)| after);
            continue;
        }
        // The tag ends at the first `>` that is not in quotes.
        let mut quote = None;
        let end = rest.find(|c| {
            quote = if quote == Some(c) { None } else { quote.or("'\"".contains(c).then_some(c)) };
            c == '>' && quote.is_none()
        });
        let tag = &rest[..end.unwrap_or(rest.len())];
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!tag.ends_with('/')) };
        (deepest, text) = (deepest.max(depth), &rest[tag.len()..]);
    }
    deepest
}

/// XML. A document type declaration is refused, so no entity is ever expanded or fetched.
pub(super) fn read_xml(text: &str, conventions: Conventions, sink: &mut Sink) -> Result<(), Fault> {
    if xml_depth(text) > MAX_XML_DEPTH {
        return Err(format!("the XML nests deeper than the limit of {MAX_XML_DEPTH}").into());
    }
    let (body, mut counted) = (text.trim_start(), (0, 1));
    let document = roxmltree::Document::parse(body).map_err(|error| {
        Fault::at_column(error.pos().col as usize, format!("not valid XML: {error}")).on_line(error.pos().row as usize)
    })?;
    // Nodes are met in order, so each stretch of text is counted once.
    let mut line_of = |node: roxmltree::Node| {
        let start = (text.len() - body.len() + node.range().start).max(counted.0);
        counted = (start, counted.1 + text[counted.0..start].matches('\n').count());
        counted.1
    };
    let is = |node: &roxmltree::Node, name: &str| node.tag_name().name().eq_ignore_ascii_case(name);
    let content = |node: roxmltree::Node| {
        node.children()
            .filter(|child| child.is_text())
            .filter_map(|child| child.text())
            .collect::<String>()
            .trim()
            .to_owned()
    };
    let mut messages = document.descendants().filter(|node| is(node, "tdm")).peekable();
    messages.peek().ok_or("this XML is not a CCSDS TDM")?;
    for message in messages {
        check_version(message.attribute("version").unwrap_or("1.0"))?;
        for node in message.descendants().filter(|node| is(node, "segment")) {
            let mut segment = Segment::default();
            segment.line = line_of(node);
            for field in node.children().filter(|child| is(child, "metadata")).flat_map(|metadata| metadata.children())
            {
                segment.describe(&field.tag_name().name().to_ascii_uppercase(), &content(field));
            }
            for observation in node.descendants().filter(|node| is(node, "observation")) {
                let (line, fields) = (line_of(observation), observation.children().filter(|child| child.is_element()));
                let time = fields.clone().find(|field| is(field, "EPOCH")).map(content).unwrap_or_default();
                for field in fields.filter(|field| !is(field, "EPOCH")) {
                    segment
                        .add(line, &field.tag_name().name().to_ascii_uppercase(), &time, &content(field))
                        .map_err(|fault| fault.on_line(line))?;
                }
            }
            segment.emit(conventions, sink)?;
        }
    }
    Ok(())
}
