//! What every reader of observations gives, and where it sends that.

use std::path::Path;

use crate::astro::Epoch;
use crate::io::columns::check_value;
use crate::io::error::{Fault, FileError};
use crate::io::text::MAX_RECORDS;

/// The most notes of each kind that are kept.
const MAX_NOTES: usize = 200;

/// What is known of which track a record is in.
#[derive(Clone, Copy)]
pub(in crate::io) enum Belonging<'a> {
    Track(&'a str),
    /// Records of one object, which may have no name, are split into tracks at gaps in time.
    Object(&'a str),
}

/// One instant as a file gives it. Values and sigmas are in the order and units of the CSV columns.
#[derive(Clone)]
pub(in crate::io) struct Record<'a> {
    pub epoch: Epoch,
    pub belonging: Belonging<'a>,
    pub sensor: Option<&'a str>,
    pub values: [Option<f64>; 6],
    pub sigmas: [Option<f64>; 6],
    pub sigma_time: Option<f64>,
    pub site: Option<[f64; 3]>,
}

impl<'a> Record<'a> {
    pub(super) fn new(epoch: Epoch, belonging: Belonging<'a>, sensor: Option<&'a str>) -> Self {
        Self { epoch, belonging, sensor, values: [None; 6], sigmas: [None; 6], sigma_time: None, site: None }
    }

    /// Sets two angles from column `first` on, with their sigmas on the sky in arcsec.
    pub(super) fn set_direction(
        &mut self,
        first: usize,
        [longitude, latitude]: [f64; 2],
        [along, across]: [Option<f64>; 2],
    ) -> Result<(), Fault> {
        (self.values[first], self.values[first + 1]) =
            (Some(check_value(first, longitude)?), Some(check_value(first + 1, latitude)?));
        (self.sigmas[first], self.sigmas[first + 1]) =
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
    take: &'a mut dyn FnMut(&Record) -> Result<(), String>,
    records: usize,
    refused: usize,
    /// The refusals of the files before this one.
    earlier: usize,
}

impl<'a> Sink<'a> {
    pub(super) fn new(
        path: &'a Path,
        notes: &'a mut Notes,
        take: &'a mut dyn FnMut(&Record) -> Result<(), String>,
    ) -> Self {
        Self { path, earlier: notes.refusals.len(), notes, take, records: 0, refused: 0 }
    }

    pub(super) fn push(&mut self, record: &Record) -> Result<(), Fault> {
        self.records += 1;
        if self.records > MAX_RECORDS {
            return Err(format!("the file has more than the limit of {MAX_RECORDS} observations: split it").into());
        }
        Ok((self.take)(record)?)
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

    /// Fails if the file gave nothing.
    pub(super) fn finish(&mut self) -> Result<(), Fault> {
        if self.refused > MAX_NOTES {
            self.remark(format_args!("{} more refusals are not listed", self.refused - MAX_NOTES));
        }
        if self.records == 0 {
            let reasons: String =
                self.notes.refusals[self.earlier..].iter().take(5).map(|refusal| format!("\n  {refusal}")).collect();
            return Err(format!("there is no usable angle, range or range rate{reasons}").into());
        }
        Ok(())
    }
}
