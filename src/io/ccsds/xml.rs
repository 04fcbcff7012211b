//! CCSDS messages in XML.

use roxmltree::{Document, Node};

use crate::io::error::Fault;
use crate::io::text::LineCounter;

/// A message nests at most seven deep; the parser recurses, so depth is checked before it runs.
const MAX_XML_DEPTH: usize = 32;
/// The parser holds about 150 bytes for each tag and attribute. The public catalogue has three million.
const MAX_XML_PARTS: usize = 5_000_000;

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

pub fn is_start(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// A document that knows the lines of its elements.
pub struct Xml<'a> {
    document: Document<'a>,
    /// The bytes of white space before it, which XML does not allow.
    margin: usize,
    lines: LineCounter<'a>,
}

impl<'a> Xml<'a> {
    /// A document type declaration is refused, so no entity is ever expanded or fetched.
    pub fn parse(text: &'a str) -> Result<Self, Fault> {
        if memchr::memchr2_iter(b'<', b'=', text.as_bytes()).nth(MAX_XML_PARTS).is_some() {
            return Err(
                format!("the XML has more than the limit of {MAX_XML_PARTS} tags and attributes: split it").into()
            );
        }
        if xml_depth(text) > MAX_XML_DEPTH {
            return Err(format!("the XML nests deeper than the limit of {MAX_XML_DEPTH}").into());
        }
        let (margin, lines) = (text.len() - text.trim_start().len(), LineCounter::new(text));
        let document = Document::parse(&text[margin..]).map_err(|error| {
            Fault::at_column(error.pos().col as usize, format!("not valid XML: {error}"))
                .on_line(lines.line_at(margin) - 1 + error.pos().row as usize)
        })?;
        Ok(Self { document, margin, lines })
    }

    pub fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    pub fn line_of(&self, node: Node) -> usize {
        self.lines.line_at(self.margin + node.range().start)
    }
}

pub fn is(node: &Node, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

/// An element's name, in capitals.
pub fn keyword(node: Node) -> String {
    node.tag_name().name().to_ascii_uppercase()
}

/// An element's own text, trimmed.
pub fn content(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|child| child.text()).collect::<String>().trim().to_owned()
}

/// An element's text, and after it any `units` attribute as KVN has it. Empty if it holds other elements.
pub fn value(node: Node) -> String {
    let text = content(node);
    if text.is_empty() || node.children().any(|child| child.is_element() && !is(&child, "COMMENT")) {
        return String::new();
    }
    match node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case("units")) {
        Some(unit) => format!("{text} [{}]", unit.value()),
        None => text,
    }
}
