//! Predictions for laser ranging, in the ILRS Consolidated Prediction Format, versions 1 and 2.

use nalgebra::Vector3;

use super::catalogue::Catalogue;
use super::positions::{self, Listed};
use crate::astro::constants::{DAY, EARTH_RADIUS};
use crate::astro::{EarthOrientation, Epoch, State};
use crate::io::ccsds::frame::Frame;
use crate::io::error::{Fault, quoted};
use crate::io::identity::{Identity, ilrs_designator};
use crate::io::text::Lines;
use crate::io::words::Words;

/// The sigmas that are assumed of a prediction, km: where drag matters, and above [`THIN_AIR`].
const SIGMAS: [f64; 2] = [1.0, 0.1];
/// A height, km.
const THIN_AIR: f64 = 800.0;

pub(super) fn is_first_line(line: &str) -> bool {
    let words = Words::new(line);
    words[0].eq_ignore_ascii_case("H1") && words[1].eq_ignore_ascii_case("CPF")
}

/// One file, of which several may be joined.
struct Prediction {
    object: Identity,
    /// From H2.
    frame: Option<Frame>,
    /// The largest error that H3 expects, km.
    expected: f64,
    run: Vec<Listed>,
}

impl Prediction {
    fn new(h1: &Words) -> Result<Self, String> {
        // Version 2 has a further number before the name.
        let name = match h1.number::<u32>(2, "version")? {
            1 => h1[9].to_owned(),
            2 => h1[10].to_owned(),
            other => return Err(format!("CPF version {other} is not read; 1 and 2 are")),
        };
        Ok(Self { object: Identity::from_label(&name), frame: None, expected: 0.0, run: Vec::new() })
    }

    fn describe(&mut self, h2: &Words) -> Result<(), String> {
        self.object.designator = ilrs_designator(&h2[1]);
        self.object.number = Identity::from_number(&h2[3]).and_then(|own| own.number);
        self.frame = Some(match h2.number::<u32>(19, "reference frame")? {
            0 => Frame::Itrf,
            1 => Frame::named("TOD")?,
            2 => Frame::Eme2000,
            other => return Err(format!("the reference frame {other} in H2 is not known")),
        });
        Ok(())
    }

    fn add(&mut self, line: usize, record: &Words, earth: &EarthOrientation) -> Result<(), String> {
        if record.number::<u32>(1, "direction")? != 0 {
            return Err("the record is of one leg of a signal to the Moon or beyond, and no orbit".into());
        }
        let midnight = Epoch::from_mjd(record.number::<u32>(2, "date")?.into()).map_err(|cause| cause.to_string())?;
        let seconds =
            Some(record.number::<f64>(3, "seconds of the day")?).filter(|own| (0.0..=DAY + 1.0).contains(own));
        // Times run on evenly through a leap second, and the flag marks those that are then ahead of UTC.
        let leap = record.number::<i32>(4, "leap second")?.signum();
        let epoch = midnight + (seconds.ok_or("there is no such time of day")? - f64::from(leap));
        if self.run.last().is_some_and(|last| epoch <= last.epoch) {
            return Err("the record is not later than the one before".into());
        }
        let metres = Vector3::new(record.number(5, "X")?, record.number(6, "Y")?, record.number::<f64>(7, "Z")?);
        let frame = self.frame.ok_or("a position comes before any H2")?;
        self.run.push(Listed::new((line, epoch), metres / 1e3, None, (frame, earth)));
        Ok(())
    }

    fn finish(self, catalogue: &mut Catalogue) -> Result<(), Fault> {
        let sigma = |states: &[(State, Epoch)]| {
            let is_high = states.iter().all(|(state, _)| state.position.norm() > EARTH_RADIUS + THIN_AIR);
            SIGMAS[usize::from(is_high)].max(self.expected)
        };
        positions::add(&self.run, &self.object, &sigma, catalogue)
    }
}

pub(super) fn read(lines: Lines, earth: &EarthOrientation, catalogue: &mut Catalogue) -> Result<(), Fault> {
    const CUT_SHORT: &str = "a prediction ends without its record 99: is the file cut short?";
    let mut open = None::<Prediction>;
    lines.for_each(|number, text| {
        let words = Words::new(text);
        match (words[0].to_ascii_uppercase().as_str(), &mut open) {
            ("H1", None) if is_first_line(text) => open = Some(Prediction::new(&words)?),
            (_, None) => {}
            ("H1", Some(_)) => return Err(CUT_SHORT.into()),
            ("H2", Some(own)) => own.describe(&words)?,
            ("H3", Some(own)) => {
                let metres = (1..=9).filter_map(|k| words[k].parse::<u32>().ok()).max();
                own.expected = f64::from(metres.unwrap_or(0)) / 1e3;
            }
            ("10", Some(own)) => catalogue.count::<[Listed; 2]>().and_then(|()| Ok(own.add(number, &words, earth)?))?,
            ("99", Some(_)) => open.take().map_or(Ok(()), |own| own.finish(catalogue))?,
            // Transponders, the centre of mass, velocities, corrections, offsets, rotations and comments.
            ("" | "H4" | "H5" | "H9" | "20" | "30" | "40" | "50" | "60" | "70" | "00", _) => {}
            _ => return Err(format!("{} is no CPF record", quoted(&words[0])).into()),
        }
        Ok(())
    })?;
    open.map_or(Ok(()), |_| Err(CUT_SHORT.into()))
}
