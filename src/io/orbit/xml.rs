//! Orbit Data Messages in XML, alone or gathered in an NDM.

use roxmltree::Node;

use super::block::Block;
use super::catalogue::{Catalogue, Key};
use super::message::{self, Part};
use super::vectors::Vectors;
use crate::astro::EarthOrientation;
use crate::io::ccsds::xml::{Xml, is, keyword, value};
use crate::io::error::{Fault, quoted};

/// The elements within one, without comments.
fn children<'a, 'b>(node: Node<'a, 'b>) -> impl Iterator<Item = Node<'a, 'b>> {
    node.children().filter(|child| child.is_element() && !is(child, "COMMENT"))
}

/// All the values within an element.
fn block(xml: &Xml, node: Node, part: Part) -> Result<Block, Fault> {
    let mut block = part.new_block(xml.line_of(node));
    for field in node.descendants().filter(|field| field.is_element() && !is(field, "COMMENT")) {
        let value = value(field);
        if !value.is_empty() {
            part.insert(&mut block, xml.line_of(field), &keyword(field), &value)?;
        }
    }
    Ok(block)
}

fn add_oem_segment(
    xml: &Xml,
    segment: Node,
    unnamed: &Key,
    earth: &EarthOrientation,
    catalogue: &mut Catalogue,
) -> Result<(), Fault> {
    let metadata = children(segment).find(|child| is(child, "metadata")).ok_or("the segment has no metadata")?;
    let metadata = block(xml, metadata, Part::OemMetadata)?;
    let mut vectors = Vectors::new(&metadata, earth)?;
    for node in children(segment).filter(|child| is(child, "data")).flat_map(children) {
        if is(&node, "stateVector") {
            vectors.add_state(&block(xml, node, Part::OemState)?)?;
        } else if is(&node, "covarianceMatrix") {
            vectors.add_covariance(&block(xml, node, Part::OemCovariance)?)?;
        } else {
            let cause = format!("expected stateVector or covarianceMatrix, not {}", quoted(node.tag_name().name()));
            return Err(Fault::from(cause).on_line(xml.line_of(node)));
        }
    }
    vectors.finish((catalogue, Key::named(&metadata).unwrap_or_else(|| unnamed.clone())), true).map(drop)
}

fn add_message(xml: &Xml, node: Node, earth: &EarthOrientation, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let part = Part::first_of(&keyword(node), node.attribute("version").unwrap_or("2.0"))?;
    let (mut segments, unnamed) =
        (node.descendants().filter(|node| is(node, "segment")).peekable(), catalogue.unnamed());
    segments.peek().ok_or("the message has no segment")?;
    segments.try_for_each(|segment| match part {
        Part::OemMetadata => add_oem_segment(xml, segment, &unnamed, earth, catalogue)
            .map_err(|fault| fault.on_line(xml.line_of(segment))),
        _ => message::add(part, &block(xml, segment, part)?, earth, catalogue),
    })
}

pub(super) fn read(text: &str, earth: &EarthOrientation, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let xml = Xml::parse(text)?;
    let mut add = |node| add_message(&xml, node, earth, catalogue).map_err(|fault| fault.on_line(xml.line_of(node)));
    if is(&xml.root(), "ndm") {
        children(xml.root()).filter(|node| !is(node, "MESSAGE_ID")).try_for_each(add)
    } else {
        add(xml.root())
    }
}
