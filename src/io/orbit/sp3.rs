//! Precise orbits in the IGS format SP3, versions a to d.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use super::catalogue::Catalogue;
use super::positions::{self, Listed};
use crate::astro::{EarthOrientation, Epoch};
use crate::io::ccsds::frame::Frame;
use crate::io::ccsds::time::TimeSystem;
use crate::io::error::{Fault, quoted};
use crate::io::fixed::Fixed;
use crate::io::identity::Identity;
use crate::io::text::Lines;

/// The least sigma that is assumed, km. The orbits are better, but the Earth's orientation lacks its daily terms here.
const LEAST_SIGMA: f64 = 1e-3;
/// The header's accuracy is known to be hopeful, and is taken so many times.
const CAUTION: f64 = 3.0;
/// A satellite's orbit breaks off where it is missing for so many steps.
const GAP_STEPS: f64 = 2.5;
/// Velocities are in dm/s.
const VELOCITY_UNIT: f64 = 1e-4;
/// The last column of a vector, and that of the flag for a burn since the epoch before.
const VECTOR_END: usize = 46;
const BURN_FLAG: usize = 79;

pub(super) fn is_first_line(line: &str) -> bool {
    matches!(line.as_bytes(), [b'#', b'a'..=b'd', b'P' | b'V', b'1' | b'2', ..])
}

/// What holds for the records of one file, of which several may be joined.
struct Header {
    frame: Frame,
    system: Option<TimeSystem>,
    /// The seconds between epochs.
    step: f64,
    epochs_to_come: f64,
    satellites: Vec<String>,
    /// Of each of those, km; zero if it is not known.
    accuracies: Vec<f64>,
}

/// Version a has only GPS, and no letter.
fn satellite(text: &str) -> String {
    let name = text.replace(' ', "0");
    if text.starts_with(' ') { format!("G{}", &name[1..]) } else { name }
}

impl Header {
    fn new(line: &Fixed) -> Result<Self, Fault> {
        let frame = match line.text(47..=51).to_ascii_uppercase().as_str() {
            "EME00" | "EME2K" => Frame::Eme2000,
            name @ ("INERT" | "ECI" | "B1950") => {
                return Err(line.fault(47..=51, format_args!("the frame {name} is not read")));
            }
            // Each realisation of the terrestrial frame has its own name.
            name => Frame::find(name).unwrap_or(Frame::Itrf),
        };
        let (satellites, accuracies) = Default::default();
        Ok(Self {
            frame,
            system: None,
            step: f64::INFINITY,
            epochs_to_come: line.number(33..=39)?,
            satellites,
            accuracies,
        })
    }

    fn read(&mut self, line: &Fixed) -> Result<(), Fault> {
        /// Version d allows 999 satellites, in 17 to a line.
        const MAX_SLOTS: usize = 1020;
        let slots = (0..17).map(|k| line.raw(10 + 3 * k..=12 + 3 * k));
        match line.raw(1..=2) {
            "##" => self.step = Some(line.number(25..=38)?).filter(|&step| step > 0.0).unwrap_or(f64::INFINITY),
            "+ " if self.satellites.len() < MAX_SLOTS => self.satellites.extend(slots.map(satellite)),
            "++" if self.accuracies.len() < MAX_SLOTS => {
                let km = |exponent: i32| if (1..40).contains(&exponent) { 2_f64.powi(exponent) / 1e6 } else { 0.0 };
                self.accuracies.extend(slots.map(|slot| slot.trim().parse().map_or(0.0, km)));
            }
            "%c" if self.system.is_none() => {
                self.system = Some(match line.text(10..=12) {
                    "ccc" | "" | "GAL" | "QZS" | "IRN" => TimeSystem::named("GPS")?,
                    "BDT" => TimeSystem::BehindTai(33.0),
                    // Readers differ by three hours on what GLO means.
                    other => TimeSystem::named(other).map_err(|_| {
                        line.fault(10..=12, "the time system is not read; GPS, GAL, QZS, IRN, BDT, TAI and UTC are")
                    })?,
                });
            }
            _ => {}
        }
        Ok(())
    }

    fn epoch(&self, text: &str) -> Result<Epoch, Fault> {
        let numbers: Option<Vec<f64>> = text.split_whitespace().skip(1).take(7).map(|word| word.parse().ok()).collect();
        let Some([year, month, day, hour, minute, second]) = numbers.and_then(|all| <[f64; 6]>::try_from(all).ok())
        else {
            return Err(format!("{} is no epoch: is the file cut short?", quoted(text)).into());
        };
        // Some writers round up to second 60 or hour 24 without carrying.
        let midnight =
            Epoch::from_utc(year as i32, month as u32, day as u32, 0, 0, 0.0).map_err(|cause| cause.to_string())?;
        let seconds = Some((hour * 60.0 + minute) * 60.0 + second).filter(|own| (0.0..=86_401.0).contains(own));
        let system = self.system.ok_or("no %c line gives the time system")?;
        Ok(system.instant(midnight) + seconds.ok_or("there is no such time of day")?)
    }

    fn sigma(&self, name: &str) -> f64 {
        let place = self.satellites.iter().position(|own| own == name);
        (CAUTION * place.and_then(|place| self.accuracies.get(place)).unwrap_or(&0.0)).max(LEAST_SIGMA)
    }
}

/// One satellite's positions since its last break, and their sigma.
type Run = (Vec<Listed>, f64);

struct Reader<'a> {
    earth: &'a EarthOrientation,
    catalogue: &'a mut Catalogue,
    header: Option<Header>,
    epoch: Option<Epoch>,
    runs: BTreeMap<String, Run>,
    /// The satellite and the position of the last record, which a velocity may follow.
    last: Option<(String, Vector3<f64>)>,
}

fn add(name: &str, (run, sigma): Run, catalogue: &mut Catalogue) -> Result<(), Fault> {
    positions::add(&run, &Identity::from_label(name), &|_| sigma, catalogue)
}

impl Reader<'_> {
    /// Takes a position or a velocity.
    fn record(&mut self, number: usize, text: &str) -> Result<(), Fault> {
        let (header, epoch) = self.header.as_ref().zip(self.epoch).ok_or("a record comes before any epoch")?;
        if text.trim_end().len() < VECTOR_END {
            return Err("the record is cut short".into());
        }
        let line = Fixed::new(text);
        let (name, vector) = (
            satellite(line.raw(2..=4)),
            Vector3::new(line.number(5..=18)?, line.number(19..=32)?, line.number(33..=VECTOR_END)?),
        );
        let listed = |position, velocity| Listed::new((number, epoch), position, velocity, (header.frame, self.earth));
        let earlier = self.last.take().filter(|(own, _)| *own == name);
        // Zeros stand for what is not known.
        if vector == Vector3::zeros() {
            return Ok(());
        }
        let run = self.runs.entry(name.clone()).or_default();
        if line.at(1) == 'V' {
            if let Some(((_, position), last)) = earlier.zip(run.0.last_mut()) {
                *last = listed(position, Some(vector * VELOCITY_UNIT));
            }
            return Ok(());
        }
        let is_apart = |last: &Listed| epoch <= last.epoch || epoch - last.epoch > GAP_STEPS * header.step;
        if line.at(BURN_FLAG) == 'M' || run.0.last().is_some_and(is_apart) {
            add(&name, std::mem::take(run), self.catalogue)?;
        }
        run.0.push(listed(vector, None));
        (run.1, self.last) = (run.1.max(header.sigma(&name)), Some((name, vector)));
        self.catalogue.count::<[Listed; 2]>()
    }

    fn take(&mut self, number: usize, text: &str) -> Result<(), Fault> {
        if is_first_line(text) {
            (self.header, self.epoch) = (Some(Header::new(&Fixed::new(text))?), None);
            return Ok(());
        }
        let Some(header) = &mut self.header else { return Ok(()) };
        match text.as_bytes() {
            [b'*', ..] => {
                (self.epoch, self.last, header.epochs_to_come) =
                    (Some(header.epoch(text)?), None, header.epochs_to_come - 1.0)
            }
            [b'P' | b'V', ..] => self.record(number, text)?,
            [b'E', b'O', b'F', ..] => self.header = None,
            // Correlations and comments.
            [b'E', b'P' | b'V', ..] | [b'/', b'*', ..] | [b'%', b'/', ..] => {}
            [b'#' | b'+' | b'%', ..] => header.read(&Fixed::new(text))?,
            _ if text.trim().is_empty() => {}
            _ => return Err(format!("{} is no line of an SP3 file", quoted(text)).into()),
        }
        Ok(())
    }
}

pub(super) fn read(lines: Lines, earth: &EarthOrientation, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let mut reader = Reader { earth, catalogue, header: None, epoch: None, runs: BTreeMap::new(), last: None };
    lines.for_each(|number, text| reader.take(number, text))?;
    if reader.header.is_some_and(|header| header.epochs_to_come > 0.0) {
        return Err("the file is cut short: it has no EOF, and fewer epochs than its first line says".into());
    }
    reader.runs.into_iter().try_for_each(|(name, run)| add(&name, run, reader.catalogue))
}
