//! The three messages: which keywords each has, and what it adds to the catalogue.

use super::block::{Block, NO_UNIT};
use super::catalogue::{Catalogue, Key};
use super::elements::{EXTENDED_THEORY, add_omm};
use super::segment::Covariance;
use super::vectors::Vectors;
use crate::astro::EarthOrientation;
use crate::io::ccsds::{ASSUMED, COMPONENTS, COVARIANCE, FORCES, HEADER, OWN_NUMBER, check_version};
use crate::io::error::{Fault, nearest, quoted};

const VERSIONS: [&str; 3] = ["1", "2", "3"];
/// A keyword within this many edits of a known one is taken for a slip of the hand.
const MAX_EDITS: usize = 3;

const METADATA: &[&str] = &["OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM"];
const SPAN: &[&str] =
    &["START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME", "INTERPOLATION", "INTERPOLATION_DEGREE"];
const ELEMENTS: &[&str] =
    &["SEMI_MAJOR_AXIS", "ECCENTRICITY", "INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "GM"];
const SPACECRAFT: &[&str] = &["MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF"];
const THEORY: &[&str] = &["MEAN_ELEMENT_THEORY", "MEAN_MOTION", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT", "BSTAR"];
const BOOKKEEPING: &[&str] =
    &["EPHEMERIS_TYPE", "CLASSIFICATION_TYPE", "NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH"];

/// What one block of keywords holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Opm,
    Omm,
    OemMetadata,
    OemState,
    OemCovariance,
}

impl Part {
    /// The first part of a message, from its name in capitals.
    pub fn first_of(message: &str, version: &str) -> Result<Self, Fault> {
        let part = match message {
            "OPM" => Self::Opm,
            "OMM" => Self::Omm,
            "OEM" => Self::OemMetadata,
            other => return Err(format!("{} is not read as an orbit; OPM, OMM and OEM are", quoted(other)).into()),
        };
        check_version(message, version, &VERSIONS).map(|()| part)
    }

    pub fn new_block(self, line: usize) -> Block {
        let name = match self {
            Self::Opm => "OPM",
            Self::Omm => "OMM",
            Self::OemMetadata => "segment",
            Self::OemState => "state",
            Self::OemCovariance => "covariance",
        };
        Block::new(name, line)
    }

    fn keywords(self) -> impl Iterator<Item = &'static str> {
        let groups: &[&[&str]] = match self {
            Self::Opm => &[&HEADER, METADATA, &["EPOCH", "TRUE_ANOMALY"], &COMPONENTS, ELEMENTS, SPACECRAFT],
            Self::Omm => &[&HEADER, METADATA, &["EPOCH"], ELEMENTS, THEORY, EXTENDED_THEORY, BOOKKEEPING, SPACECRAFT],
            Self::OemMetadata => &[METADATA, SPAN],
            Self::OemState => &[&["EPOCH", "X_DDOT", "Y_DDOT", "Z_DDOT"], &COMPONENTS],
            Self::OemCovariance => &[&["EPOCH"]],
        };
        let has_covariance = matches!(self, Self::Opm | Self::Omm | Self::OemCovariance);
        let covariance = COVARIANCE.iter().map(|(keyword, _)| keyword.as_str()).chain(["COV_REF_FRAME"]);
        groups.iter().copied().flatten().copied().chain(covariance.filter(move |_| has_covariance))
    }

    /// Refuses a keyword that the standard does not have here: a misspelt `COV_REF_FRAME` must not pass for none.
    pub fn insert(self, block: &mut Block, line: usize, keyword: &str, value: &str) -> Result<(), Fault> {
        if keyword.starts_with("USER_DEFINED") {
            return if [OWN_NUMBER, ASSUMED].contains(&keyword) && !block.has(keyword) {
                block.insert(line, keyword, value)
            } else {
                Ok(())
            };
        }
        // Manoeuvres repeat their keywords, and only their presence matters.
        if self == Self::Opm && keyword.starts_with("MAN_") {
            return if block.has("MAN_") { Ok(()) } else { block.insert(line, "MAN_", value) };
        }
        if self.keywords().any(|known| known == keyword) {
            return block.insert(line, keyword, value);
        }
        let hint = nearest(keyword, self.keywords()).filter(|(edits, _)| *edits <= MAX_EDITS);
        let hint = hint.map_or(String::new(), |(_, known)| format!(": is it {known}?"));
        Err(Fault::from(format!("the standard has no keyword {} here{hint}", quoted(keyword))).on_line(line))
    }
}

/// The coefficient of a force times its area over the mass, m²/kg, if all three are given. Writers put zero for unknown.
fn coefficient(block: &Block, force: &str) -> Result<Option<f64>, Fault> {
    let read = |keyword: &str, unit| if block.has(keyword) { block.number(keyword, unit) } else { Ok(0.0) };
    let [own, area, mass] =
        [read(&format!("{force}_COEFF"), NO_UNIT)?, read(&format!("{force}_AREA"), "m**2")?, read("MASS", "kg")?];
    let is_assumed = block.text(ASSUMED).is_some_and(|forces| forces.contains(force));
    Ok((own.min(area).min(mass) > 0.0 && !is_assumed).then(|| own * area / mass))
}

/// Adds a whole OPM or OMM.
pub(super) fn add(part: Part, block: &Block, earth: &EarthOrientation, catalogue: &mut Catalogue) -> Result<(), Fault> {
    if part == Part::Omm {
        return add_omm(block, catalogue);
    }
    let mut vectors = Vectors::new(block, earth)?;
    vectors.add_state(block)?;
    if COVARIANCE.iter().any(|(keyword, _)| block.has(keyword)) {
        vectors.add_covariance(block)?;
    }
    catalogue.count::<[Covariance; 4]>()?;
    let key = Key::named(block).unwrap_or_else(|| catalogue.unnamed());
    let object = vectors.finish((catalogue, key), false)?;
    object.manoeuvre = object.manoeuvre.or(block.has("MAN_").then(|| block.line_of("MAN_")));
    object.coefficients = [coefficient(block, FORCES[0])?, coefficient(block, FORCES[1])?];
    Ok(())
}
