//! Readers of observation files. Each turns its format into [`Record`]s.

mod ades;
mod cells;
mod fixed;
mod iod_lines;
mod mpc;
mod table;
mod tdm;

use std::path::Path;

pub use self::tdm::{DopplerSign, Legs, TdmConventions};
use super::ccsds::{kvn, xml};
use super::columns::check_value;
use super::error::{Fault, FileError};
use super::text::{Lines, MAX_RECORDS};
use crate::astro::Epoch;

/// The most notes of each kind that are kept.
const MAX_NOTES: usize = 200;

/// What is known of which track a record is in.
#[derive(Clone, Copy)]
pub(super) enum Belonging<'a> {
    Track(&'a str),
    /// Records of one object, which may have no name, are split into tracks at gaps in time.
    Object(&'a str),
}

/// One instant as a file gives it. Values and sigmas are in the order and units of the CSV columns.
#[derive(Clone)]
pub(super) struct Record<'a> {
    pub epoch: Epoch,
    pub belonging: Belonging<'a>,
    pub sensor: Option<&'a str>,
    pub values: [Option<f64>; 6],
    pub sigmas: [Option<f64>; 6],
    pub sigma_time: Option<f64>,
    pub site: Option<[f64; 3]>,
}

impl<'a> Record<'a> {
    fn new(epoch: Epoch, belonging: Belonging<'a>, sensor: Option<&'a str>) -> Self {
        Self { epoch, belonging, sensor, values: [None; 6], sigmas: [None; 6], sigma_time: None, site: None }
    }

    /// Sets two angles from column `first` on, with their sigmas on the sky in arcsec.
    fn set_direction(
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
}

impl Sink<'_> {
    fn push(&mut self, record: &Record) -> Result<(), Fault> {
        self.records += 1;
        if self.records > MAX_RECORDS {
            return Err(format!("the file has more than the limit of {MAX_RECORDS} observations: split it").into());
        }
        Ok((self.take)(record)?)
    }

    fn remark(&mut self, remark: impl std::fmt::Display) {
        let remark = FileError::new(self.path, remark).to_string();
        if self.notes.remarks.len() < MAX_NOTES && !self.notes.remarks.contains(&remark) {
            self.notes.remarks.push(remark);
        }
    }

    fn refuse(&mut self, line: usize, fault: impl Into<Fault>) {
        self.refused += 1;
        if self.refused <= MAX_NOTES {
            self.notes.refusals.push(fault.into().on_line(line).in_file(self.path));
        }
    }
}

/// Reads a file of any known format, told by its content.
pub(super) fn read(
    lines: Lines,
    path: &Path,
    conventions: &dyn Fn(&str) -> TdmConventions,
    notes: &mut Notes,
    take: &mut dyn FnMut(&Record) -> Result<(), String>,
) -> Result<(), Fault> {
    let (earlier, head) = (notes.refusals.len(), lines.head.clone());
    let sink = &mut Sink { path, notes, take, records: 0, refused: 0 };
    let any_line = |test: fn(&str) -> bool| head.lines().any(test);
    if xml::is_start(&head) {
        tdm::read_xml(&lines.into_string()?, conventions, sink)?;
    } else if any_line(kvn::is_first_line) {
        tdm::read_kvn(lines, conventions, sink)?;
    } else if any_line(ades::is_header) {
        ades::read(lines, sink)?;
    } else if let Some(header) = table::find_header(&head) {
        table::read(lines, header, sink)?;
    } else if any_line(mpc::is_record) {
        mpc::read(lines, sink)?;
    } else if any_line(iod_lines::is_record) {
        iod_lines::read(lines, sink)?;
    } else if head.trim().is_empty() {
        return Err("the file is empty".into());
    } else {
        return Err("the format is not known: expected CSV with a `time` column, a CCSDS TDM, IOD lines, MPC 80-column lines or ADES PSV".into());
    }
    if sink.refused > MAX_NOTES {
        sink.remark(format_args!("{} more refusals are not listed", sink.refused - MAX_NOTES));
    }
    if sink.records == 0 {
        let reasons: String =
            sink.notes.refusals[earlier..].iter().take(5).map(|refusal| format!("\n  {refusal}")).collect();
        return Err(format!("there is no usable angle, range or range rate{reasons}").into());
    }
    Ok(())
}
