//! Orbit Data Messages in keyword = value notation, one after another.

use super::block::Block;
use super::catalogue::{Catalogue, Key};
use super::message::{self, Part};
use super::segment::Covariance;
use super::vectors::Vectors;
use crate::astro::{EarthOrientation, Epoch, State};
use crate::io::ccsds::{COVARIANCE, HEADER, kvn};
use crate::io::error::{Fault, quoted};
use crate::io::text::Lines;

/// A segment of an OEM, past its metadata.
struct Segment<'a> {
    key: Key,
    vectors: Vectors<'a>,
}

/// A covariance of an OEM, and how many of its rows have been read.
struct Rows(Block, usize);

impl Rows {
    fn add(&mut self, number: usize, line: &str) -> Result<(), Fault> {
        let Self(block, rows) = self;
        let keywords = COVARIANCE.iter().filter(|(_, (row, _))| row == rows);
        match keywords.clone().count() {
            0 => return Err(format!("expected EPOCH or COVARIANCE_STOP before {}", quoted(line.trim())).into()),
            count if count != line.split_whitespace().count() => {
                return Err(format!("row {count} of a covariance's lower triangle needs {count} numbers").into());
            }
            _ => {}
        }
        keywords
            .zip(line.split_whitespace())
            .try_for_each(|((keyword, _), text)| block.insert(number, keyword, text))?;
        *rows += 1;
        Ok(())
    }
}

/// Where in a file the reader is.
enum Place<'a> {
    /// Before the first message.
    Outside,
    /// In an OPM or an OMM.
    Whole(Part, Block),
    OemHeader,
    Metadata(Block),
    States(Segment<'a>),
    Covariances(Segment<'a>, Option<Rows>),
}

struct Reader<'a> {
    earth: &'a EarthOrientation,
    catalogue: &'a mut Catalogue,
    /// The object of this message's segments that name none.
    unnamed: Key,
}

impl<'a> Reader<'a> {
    /// Ends a message, or a segment of an OEM.
    fn close(&mut self, place: Place) -> Result<(), Fault> {
        let missing = match place {
            Place::Outside => return Ok(()),
            Place::Whole(part, block) => return message::add(part, &block, self.earth, self.catalogue),
            Place::States(segment) => return segment.vectors.finish((self.catalogue, segment.key), true).map(drop),
            Place::OemHeader => "META_START",
            Place::Metadata(_) => "META_STOP",
            Place::Covariances(..) => "COVARIANCE_STOP",
        };
        Err(format!("the message ends before {missing}: is it cut short?").into())
    }

    fn begin(&mut self, number: usize, keyword: &str, version: &str) -> Result<Place<'a>, Fault> {
        self.unnamed = self.catalogue.unnamed();
        Ok(match Part::first_of(keyword.trim_start_matches("CCSDS_").trim_end_matches("_VERS"), version)? {
            Part::OemMetadata => Place::OemHeader,
            part => Place::Whole(part, part.new_block(number)),
        })
    }

    /// The place after one more line.
    fn step(&mut self, mut place: Place<'a>, number: usize, line: &str) -> Result<Place<'a>, Fault> {
        let Some((keyword, value)) = kvn::split(line) else { return Ok(place) };
        if kvn::is_first_line(line) {
            self.close(place)?;
            return self.begin(number, &keyword, value.unwrap_or_default());
        }
        let expected = |what: &str| Err(format!("expected {what} before {}", quoted(line.trim())).into());
        match (&mut place, keyword.as_str(), value) {
            // Some writers mark the metadata of an OPM as in an OEM.
            (Place::Outside, ..) | (Place::Whole(..), "META_START" | "META_STOP", None) => {}
            (Place::Whole(part, block), _, Some(value)) => part.insert(block, number, &keyword, value)?,
            (Place::Whole(..), ..) => {
                return Err(format!("expected KEYWORD = value, not {}", quoted(line.trim())).into());
            }
            (Place::OemHeader, _, Some(_)) if HEADER.contains(&keyword.as_str()) => {}
            (Place::OemHeader, "META_START", None) => return Ok(Place::Metadata(Part::OemMetadata.new_block(number))),
            (Place::OemHeader, ..) | (Place::States(_), _, Some(_)) => return expected("META_START"),
            (Place::Metadata(block), _, Some(value)) => Part::OemMetadata.insert(block, number, &keyword, value)?,
            (Place::Metadata(block), "META_STOP", None) => {
                let key = Key::named(block).unwrap_or_else(|| self.unnamed.clone());
                return Ok(Place::States(Segment { key, vectors: Vectors::new(block, self.earth)? }));
            }
            (Place::Metadata(_), ..) => return expected("META_STOP"),
            (Place::States(_), "META_START", None) => {
                self.close(place)?;
                return Ok(Place::Metadata(Part::OemMetadata.new_block(number)));
            }
            (Place::States(_), "COVARIANCE_START", None) => return Ok(place.across_covariance_marker()),
            (Place::States(segment), _, None) => {
                self.catalogue.count::<[(State, Epoch); 2]>().and_then(|()| segment.vectors.add_line(line))?
            }
            (Place::Covariances(segment, rows), "COVARIANCE_STOP", None)
            | (Place::Covariances(segment, rows), "EPOCH", Some(_)) => {
                if let Some(Rows(block, _)) = rows.take() {
                    self.catalogue.count::<[Covariance; 2]>().and_then(|()| segment.vectors.add_covariance(&block))?;
                }
                let Some(time) = value else { return Ok(place.across_covariance_marker()) };
                rows.insert(Rows(Part::OemCovariance.new_block(number), 0)).0.insert(number, &keyword, time)?;
            }
            (Place::Covariances(_, Some(Rows(block, _))), _, Some(value)) => {
                Part::OemCovariance.insert(block, number, &keyword, value)?;
            }
            (Place::Covariances(_, Some(rows)), _, None) => rows.add(number, line)?,
            (Place::Covariances(_, None), ..) => return expected("EPOCH"),
        }
        Ok(place)
    }
}

impl Place<'_> {
    /// From a segment's states to its covariances, or back.
    fn across_covariance_marker(self) -> Self {
        match self {
            Self::States(segment) => Self::Covariances(segment, None),
            Self::Covariances(segment, _) => Self::States(segment),
            other => other,
        }
    }
}

pub(super) fn read(mut lines: Lines, earth: &EarthOrientation, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let mut reader = Reader { earth, unnamed: catalogue.unnamed(), catalogue };
    let (mut place, mut line) = (Place::Outside, String::new());
    while lines.read(&mut line)? {
        place = reader.step(place, lines.number, &line).map_err(|fault| fault.on_line(lines.number))?;
    }
    // Any other OMM that lacks a keyword is only left out.
    if matches!(&place, Place::Whole(Part::Omm, block) if !block.has("BSTAR") && !block.has("BTERM")) {
        return Err(Fault::from("the last OMM has no BSTAR: is the file cut short?").on_line(lines.number - 1));
    }
    reader.close(place).map_err(|fault| fault.on_line(lines.number - 1))
}
