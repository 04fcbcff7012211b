//! CCSDS Orbit Data Messages (502.0-B-3).

use std::io::{self, Write};

use nalgebra::Matrix6;

use super::ccsds::{header, time, value};
use crate::astro::{Epoch, State};
use crate::io::ccsds::{ASSUMED, COMPONENTS, COVARIANCE, FORCES, OWN_NUMBER};
use crate::io::{Identity, Tle};

/// What drag and radiation pressure act on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spacecraft {
    /// In m²/kg.
    pub area_to_mass: f64,
    /// The drag coefficient.
    pub cd: f64,
    /// The radiation pressure coefficient.
    pub cr: f64,
    /// Whether each of the two is only a default. [`OrbitFile`](crate::io::OrbitFile) then reads it as unknown.
    pub are_assumed: [bool; 2],
}

impl Spacecraft {
    /// With neither coefficient assumed.
    pub fn new(area_to_mass_m2_kg: f64, cd: f64, cr: f64) -> Self {
        Self { area_to_mass: area_to_mass_m2_kg, cd, cr, are_assumed: [false; 2] }
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { area_to_mass, cd, cr, .. } = self;
        writeln!(out, "\nCOMMENT The mass is nominal: only each coefficient times its area per mass has a meaning.")?;
        writeln!(out, "MASS = 1.0\nSOLAR_RAD_AREA = {area_to_mass:.15e}\nSOLAR_RAD_COEFF = {cr:.15e}")?;
        writeln!(out, "DRAG_AREA = {area_to_mass:.15e}\nDRAG_COEFF = {cd:.15e}")
    }
}

/// Writes the Orbit Data Messages of one object.
///
/// ```
/// use orbitset::io::{Identity, write::OrbitMessage};
/// use orbitset::prelude::*;
///
/// let (epoch, state) = ("2022-01-23T00:00:00Z".parse()?, State::from([7000.0, 0.0, 0.0, 0.0, 6.0, 4.6]));
/// let mut text = Vec::new();
/// OrbitMessage::new(&Identity::default(), epoch).oem(&mut text, &[(epoch, state)])?;
/// assert!(String::from_utf8(text)?.contains("REF_FRAME = GCRF"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct OrbitMessage<'a> {
    object: &'a Identity,
    comments: &'a [String],
    created: Epoch,
    spacecraft: Option<Spacecraft>,
}

impl<'a> OrbitMessage<'a> {
    /// With its date of creation.
    pub fn new(object: &'a Identity, created: Epoch) -> Self {
        Self { object, comments: &[], created, spacecraft: None }
    }

    /// With these comments in the header.
    #[must_use]
    pub fn comments(self, comments: &'a [String]) -> Self {
        Self { comments, ..self }
    }

    /// With these spacecraft parameters in an OPM.
    #[must_use]
    pub fn spacecraft(self, spacecraft: Spacecraft) -> Self {
        Self { spacecraft: Some(spacecraft), ..self }
    }

    fn header(&self, out: &mut dyn Write, message: &str) -> io::Result<()> {
        header(out, &format!("CCSDS_{message}_VERS = 3.0"), self.comments, self.created)
    }

    fn metadata(&self, out: &mut dyn Write, frame: &str) -> io::Result<()> {
        let Identity { name, number, designator } = self.object;
        let id = designator.clone().or(number.map(|number| number.to_string()));
        let [name, id] = [name, &id].map(|text| value(text.as_deref().unwrap_or_default()));
        writeln!(
            out,
            "OBJECT_NAME = {name}\nOBJECT_ID = {id}\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\nTIME_SYSTEM = UTC"
        )
    }

    /// An Orbit Parameter Message: a state and its covariance.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn opm(
        &self,
        out: &mut dyn Write,
        (epoch, state): (Epoch, &State),
        covariance: &Matrix6<f64>,
    ) -> io::Result<()> {
        self.header(out, "OPM")?;
        self.metadata(out, "GCRF")?;
        writeln!(out, "\nEPOCH = {}", time(epoch))?;
        COMPONENTS.iter().zip(state.to_array()).try_for_each(|(name, x)| writeln!(out, "{name} = {x:.15e}"))?;
        self.spacecraft.map_or(Ok(()), |own| own.write(out))?;
        writeln!(out, "\nCOV_REF_FRAME = GCRF")?;
        COVARIANCE.iter().try_for_each(|(keyword, place)| writeln!(out, "{keyword} = {:.15e}", covariance[*place]))?;
        let number = self.object.number.filter(|_| self.object.designator.is_some());
        number.map_or(Ok(()), |number| writeln!(out, "\n{OWN_NUMBER} = {number}"))?;
        let assumed = FORCES.into_iter().zip(self.spacecraft.map_or([false; 2], |own| own.are_assumed));
        let assumed: Vec<_> = assumed.filter_map(|(force, is_assumed)| is_assumed.then_some(force)).collect();
        if assumed.is_empty() { Ok(()) } else { writeln!(out, "\n{ASSUMED} = {}", assumed.join(" ")) }
    }

    /// An Orbit Ephemeris Message: states in time order. Two at one instant are the sides of a burn, and the second begins
    /// a new segment, so that no reader interpolates across it.
    ///
    /// # Errors
    /// If `states` is empty, and those of `out`.
    pub fn oem(&self, out: &mut dyn Write, states: &[(Epoch, State)]) -> io::Result<()> {
        self.oem_with_covariances(out, states, &[])
    }

    /// An ephemeris with covariances, in time order, each at the epoch of one of its states.
    ///
    /// # Errors
    /// As [`oem`](Self::oem).
    pub fn oem_with_covariances(
        &self,
        out: &mut dyn Write,
        states: &[(Epoch, State)],
        covariances: &[(Epoch, Matrix6<f64>)],
    ) -> io::Result<()> {
        states.first().ok_or_else(|| io::Error::other("an ephemeris needs a state"))?;
        self.header(out, "OEM")?;
        let (mut segments, mut rest) = (states.chunk_by(|a, b| a.0 != b.0).peekable(), covariances);
        while let Some(segment) = segments.next() {
            let count = segments.peek().map_or(rest.len(), |next| rest.partition_point(|own| own.0 < next[0].0));
            self.segment(out, segment, &rest[..count])?;
            rest = &rest[count..];
            segments.peek().map_or(Ok(()), |_| writeln!(out))?;
        }
        Ok(())
    }

    fn segment(
        &self,
        out: &mut dyn Write,
        states: &[(Epoch, State)],
        covariances: &[(Epoch, Matrix6<f64>)],
    ) -> io::Result<()> {
        writeln!(out, "META_START")?;
        self.metadata(out, "GCRF")?;
        writeln!(
            out,
            "START_TIME = {}\nSTOP_TIME = {}\nMETA_STOP\n",
            time(states[0].0),
            time(states[states.len() - 1].0)
        )?;
        for (epoch, state) in states {
            let [x, y, z, vx, vy, vz] = state.to_array();
            writeln!(out, "{} {x:.7} {y:.7} {z:.7} {vx:.10} {vy:.10} {vz:.10}", time(*epoch))?;
        }
        if covariances.is_empty() {
            return Ok(());
        }
        writeln!(out, "\nCOVARIANCE_START")?;
        for (epoch, covariance) in covariances {
            writeln!(out, "EPOCH = {}\nCOV_REF_FRAME = GCRF", time(*epoch))?;
            for &(_, (row, column)) in COVARIANCE.iter() {
                write!(out, "{:.15e}{}", covariance[(row, column)], if row == column { "\n" } else { " " })?;
            }
        }
        writeln!(out, "COVARIANCE_STOP")
    }

    /// An Orbit Mean-elements Message, to the digits of the set's two lines.
    ///
    /// # Errors
    /// Those of `out`.
    pub fn omm(&self, out: &mut dyn Write, set: &Tle) -> io::Result<()> {
        let (motion, eccentricity) = (set.revolutions_a_day(), set.elements.eccentricity);
        self.header(out, "OMM")?;
        self.metadata(out, "TEME")?;
        writeln!(out, "MEAN_ELEMENT_THEORY = SGP4\n\nEPOCH = {}", time(set.epoch))?;
        writeln!(out, "MEAN_MOTION = {motion:.8}\nECCENTRICITY = {eccentricity:.7}")?;
        let angles = ["INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"];
        angles.iter().zip(set.degrees()).try_for_each(|(keyword, angle)| writeln!(out, "{keyword} = {angle:.4}"))?;
        let number = self.object.number.unwrap_or(set.number);
        writeln!(out, "\nEPHEMERIS_TYPE = 0\nCLASSIFICATION_TYPE = U\nNORAD_CAT_ID = {number}\nELEMENT_SET_NO = 999")?;
        writeln!(out, "REV_AT_EPOCH = 0\nBSTAR = {:.4e}\nMEAN_MOTION_DOT = 0.0\nMEAN_MOTION_DDOT = 0.0", set.bstar)
    }
}

fn named(object: &str) -> Identity {
    Identity { name: Some(object.into()), ..Identity::default() }
}

/// [`OrbitMessage::opm`] for an object that has only a name.
///
/// # Errors
/// Those of `out`.
pub fn opm(
    out: &mut dyn Write,
    object: &str,
    comments: &[String],
    created: Epoch,
    (epoch, state): (Epoch, &State),
    covariance: &Matrix6<f64>,
) -> io::Result<()> {
    OrbitMessage::new(&named(object), created).comments(comments).opm(out, (epoch, state), covariance)
}

/// [`OrbitMessage::oem`] for an object that has only a name.
///
/// # Errors
/// If `states` is empty, and those of `out`.
pub fn oem(
    out: &mut dyn Write,
    object: &str,
    comments: &[String],
    created: Epoch,
    states: &[(Epoch, State)],
) -> io::Result<()> {
    OrbitMessage::new(&named(object), created).comments(comments).oem(out, states)
}
