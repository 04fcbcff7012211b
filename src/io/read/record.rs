//! What every reader of observations gives, and where it sends that.

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use super::air::Air;
use crate::astro::Epoch;
use crate::io::columns::{ByQuantity, check_value};
use crate::io::error::{Fault, FileError, quoted};
use crate::io::identity::Identity;
use crate::io::place::OwnPlace;
use crate::observe::{Quantity, Signal};
use crate::sorting::Sorting;

/// The most notes of each kind that are kept.
const MAX_NOTES: usize = 200;
/// A name that a file gives once may be held for each of its rows.
const MAX_NAME: usize = 1024;

/// What is known of which track a record is in.
#[derive(Clone, Copy)]
pub(in crate::io) enum Belonging<'a> {
    Track(&'a str),
    /// Records of one object, which may have no name, are split into tracks at gaps in time.
    Object(&'a str),
    /// The same, under a name that holds only within the file.
    Local(&'a str),
}

/// What a file says of how a sensor measured.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::io) struct Setup {
    /// Right ascension and declination were measured against stars.
    pub is_astrometric: bool,
    /// The station that transmitted, which may be the sensor itself.
    pub transmitter: Option<Rc<str>>,
    pub signal: Signal,
    pub air: Air,
    /// A laser's station has moved its range from the reflectors to the object's centre of mass.
    pub is_to_centre_of_mass: bool,
}

/// Which issue of a laser's pass a record is of. A higher number replaces a lower one.
#[derive(Clone, Copy)]
pub(in crate::io) struct Release {
    /// Full rate, normal points or sampled: each is issued by itself.
    pub kind: i32,
    pub number: i32,
}

/// Why a record gives no observation.
pub(in crate::io) enum Unusable {
    /// It shows a fault of the whole file.
    File(String),
    /// It is not known where its sensor was. The records of other sensors still serve.
    Site(String),
}

impl From<String> for Unusable {
    fn from(cause: String) -> Self {
        Self::File(cause)
    }
}

/// What takes the records of a file.
pub(in crate::io) type Take<'a> = &'a mut dyn FnMut(&Record) -> Result<(), Unusable>;

/// What a TDM left open, and was read by default.
#[derive(Clone, Copy, Default)]
pub(in crate::io) struct Assumed {
    pub range: bool,
    pub doppler: bool,
    pub modulus: bool,
}

/// What a file says against its own record.
#[derive(Clone, Copy, Default)]
pub(in crate::io) struct Caution {
    /// The likely error of the clock, common to all records, s.
    pub sigma_clock: Option<f64>,
    pub is_degraded: bool,
    /// The tag was in a scale without leap seconds.
    pub is_atomic: bool,
    pub assumed: Assumed,
}

/// The standard deviation of a number that was rounded to a step.
pub(super) fn rounding_sigma(step: f64) -> f64 {
    step / 12_f64.sqrt()
}

/// One instant as a file gives it. Values and sigmas are in the units of the CSV columns.
#[derive(Clone)]
pub(in crate::io) struct Record<'a> {
    pub epoch: Epoch,
    pub belonging: Belonging<'a>,
    /// Records under one name are kept apart if they differ in this.
    pub scope: String,
    pub object: Identity,
    pub sensor: Option<&'a str>,
    pub values: ByQuantity<Option<f64>>,
    pub sigmas: ByQuantity<Option<f64>>,
    /// Each quantity of a user's own formula, with its value and any sigma, in the library's units.
    pub own_values: Vec<(Quantity, f64, Option<f64>)>,
    /// What the last digits of the right ascension and the declination add to their sigmas.
    pub rounding: [f64; 2],
    pub sigma_time: Option<f64>,
    pub place: Option<OwnPlace>,
    pub release: Option<Release>,
    pub setup: Setup,
    pub caution: Caution,
}

impl<'a> Record<'a> {
    pub(super) fn new(epoch: Epoch, belonging: Belonging<'a>, sensor: Option<&'a str>) -> Self {
        Self {
            epoch,
            belonging,
            scope: String::new(),
            object: Identity::default(),
            sensor,
            values: ByQuantity::default(),
            sigmas: ByQuantity::default(),
            own_values: Vec::new(),
            rounding: [0.0; 2],
            sigma_time: None,
            place: None,
            release: None,
            setup: Setup::default(),
            caution: Caution::default(),
        }
    }

    /// Keeps it apart from records whose object's name differs only in case, as those in a TDM are not.
    pub(super) fn keep_spelling(&mut self) {
        if let (Belonging::Object(name), None) = (self.belonging, &self.object.designator) {
            self.scope.extend(name.contains(|c: char| c == '_' || c.is_lowercase()).then_some(name));
        }
    }

    /// A sigma in its column's unit, with the rounding of the value.
    #[inline]
    pub fn rounded(&self, quantity: Quantity, sigma: f64) -> f64 {
        let mut all = Quantity::OPTICAL.into_iter().zip(self.rounding);
        all.find(|&(own, rounding)| own == quantity && rounding > 0.0)
            .map_or(sigma, |(_, rounding)| sigma.hypot(rounding))
    }

    /// Sets a pair of angles, with their sigmas on the sky in arcsec.
    pub(super) fn set_direction(
        &mut self,
        [first, second]: [Quantity; 2],
        [longitude, latitude]: [f64; 2],
        [along, across]: [Option<f64>; 2],
    ) -> Result<(), Fault> {
        (self.values[first], self.values[second]) =
            (Some(check_value(first, longitude)?), Some(check_value(second, latitude)?));
        (self.sigmas[first], self.sigmas[second]) =
            (along.map(|sigma| sigma / latitude.to_radians().cos().max(1e-6)), across);
        Ok(())
    }
}

/// What the reading of some files leaves the user to know.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notes {
    /// The choices that were made, and what was passed over as no observation.
    pub remarks: Vec<String>,
    /// The measurements that could not be used, each with the reason.
    pub refusals: Vec<FileError>,
}

/// Where a reader sends what it finds.
pub(super) struct Sink<'a> {
    path: &'a Path,
    notes: &'a mut Notes,
    take: Take<'a>,
    records: usize,
    refused: usize,
    withdrawn: usize,
    /// By the cause, the first line and the number of the records whose sensor has no site.
    unplaced: BTreeMap<String, (usize, usize)>,
    /// The refusals of the files before this one.
    earlier: usize,
}

impl<'a> Sink<'a> {
    pub(super) fn new(path: &'a Path, notes: &'a mut Notes, take: Take<'a>) -> Self {
        Self {
            path,
            earlier: notes.refusals.len(),
            notes,
            take,
            records: 0,
            refused: 0,
            withdrawn: 0,
            unplaced: BTreeMap::new(),
        }
    }

    /// The file's name, without its folder and its extension.
    pub(super) fn stem(&self) -> String {
        self.path.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// Takes the record of a line.
    pub(super) fn push(&mut self, line: usize, record: &Record) -> Result<(), Fault> {
        let fault = |cause: String| Err(Fault::from(cause).on_line(line));
        self.records += 1;
        let (Belonging::Track(name) | Belonging::Object(name) | Belonging::Local(name)) = record.belonging;
        let names = [Some(name), record.sensor, record.object.name.as_deref(), record.setup.transmitter.as_deref()];
        if let Some(long) = names.into_iter().flatten().find(|name| name.len() > MAX_NAME) {
            return fault(format!("the name {} is longer than the limit of {MAX_NAME} bytes", quoted(long)));
        }
        match (self.take)(record) {
            Ok(()) => {}
            Err(Unusable::File(cause)) => return fault(cause),
            Err(Unusable::Site(cause)) if self.unplaced.len() < MAX_NOTES || self.unplaced.contains_key(&cause) => {
                self.unplaced.entry(cause).or_insert((line, 0)).1 += 1;
            }
            Err(Unusable::Site(cause)) => self.refuse(line, cause),
        }
        Ok(())
    }

    pub(super) fn remark(&mut self, remark: impl std::fmt::Display) {
        let remark = FileError::new(self.path, remark).to_string();
        if self.notes.remarks.len() < MAX_NOTES && !self.notes.remarks.contains(&remark) {
            self.notes.remarks.push(remark);
        }
    }

    pub(super) fn refuse(&mut self, line: usize, fault: impl Into<Fault>) {
        self.refused += 1;
        if self.refused <= MAX_NOTES {
            self.notes.refusals.push(fault.into().on_line(line).in_file(self.path));
        }
    }

    /// Counts an observation that the file keeps only for the record.
    pub(super) fn withdraw(&mut self) {
        self.withdrawn += 1;
    }

    /// Fails if the file gave nothing.
    pub(super) fn finish(&mut self) -> Result<(), Fault> {
        let mut unplaced: Vec<_> = std::mem::take(&mut self.unplaced).into_iter().collect();
        unplaced.order_by_key(|&(_, (line, _))| line);
        // They come first, since each stands for many rows.
        let refusal = |(cause, (line, count)): (String, (usize, usize))| {
            let rows = if count == 1 { "1 observation is".into() } else { format!("{count} observations are") };
            Fault::from(format!("{cause}; {rows} left out")).on_line(line).in_file(self.path)
        };
        self.notes.refusals.splice(self.earlier..self.earlier, unplaced.into_iter().map(refusal));
        if self.refused > MAX_NOTES {
            self.remark(format_args!("{} more refusals are not listed", self.refused - MAX_NOTES));
        }
        let withdrawn = self.withdrawn;
        if withdrawn > 0 {
            let remark = format!("{withdrawn} observations are marked as withdrawn (deprecated), and are left out");
            if self.records == 0 {
                return Err(format!("nothing usable is left: {remark}").into());
            }
            self.remark(remark);
        }
        if self.records == 0 {
            let reasons: String =
                self.notes.refusals[self.earlier..].iter().take(5).map(|refusal| format!("\n  {refusal}")).collect();
            return Err(Fault::from(format!("there is no usable angle, range, range rate or frequency{reasons}"))
                .blank_if(self.refused == 0));
        }
        Ok(())
    }
}
