//! Readers of observation files. Each turns its format into [`Record`]s.

mod ades;
mod air;
mod cells;
mod columnar;
mod crd;
mod header;
mod iod_lines;
mod mpc;
mod record;
mod strf;
mod table;
mod tdm;

use std::path::Path;

pub(super) use self::air::Air;
pub use self::record::Notes;
pub(super) use self::record::{Assumed, Belonging, Caution, Record, Release, Setup, Unusable};
use self::record::{Sink, Take};
pub(super) use self::tdm::Station;
pub use self::tdm::{DopplerSign, Legs, TdmConventions};
use super::ObservationTable;
use super::ccsds::kvn;
use super::ccsds::xml::{self, Xml};
use super::error::Fault;
use super::text::Lines;

/// Reads a file of any known format, told by its content.
pub(super) fn read(
    lines: Lines,
    path: &Path,
    stations: &dyn Fn(&str) -> Station,
    notes: &mut Notes,
    take: Take,
) -> Result<(), Fault> {
    let (head, sink) = (lines.head.clone(), &mut Sink::new(path, notes, take));
    let any_line = |test: fn(&str) -> bool| head.lines().any(test);
    if xml::is_start(&head) {
        let text = lines.into_string()?;
        let xml = Xml::parse(&text)?;
        if xml::is(&xml.root(), "ades") { ades::read_xml(&xml, sink) } else { tdm::read_xml(&xml, stations, sink) }?;
    } else if any_line(kvn::is_first_line) {
        tdm::read_kvn(lines, stations, sink)?;
    } else if any_line(ades::is_header) {
        ades::read_psv(lines, sink)?;
    } else if any_line(crd::is_header) {
        crd::read(lines, sink)?;
    } else if let Some(header) = header::find(&head) {
        table::read(lines, header, sink)?;
    } else if any_line(mpc::is_record) {
        mpc::read(lines, sink)?;
    } else if any_line(iod_lines::is_record) {
        iod_lines::read(lines, sink)?;
    } else if any_line(strf::is_record) {
        strf::read(lines, sink)?;
    } else if head.trim().is_empty() {
        return Err(Fault::from("the file is empty").blank_if(true));
    } else {
        return Err("the format is not known: expected CSV with a `time` column, a CCSDS TDM, IOD lines, MPC 80-column lines, ADES, ILRS CRD or strf's Doppler curves".into());
    }
    sink.finish()
}

/// Reads a table in memory. `path` is its name in messages.
pub(super) fn read_table(
    table: &ObservationTable,
    path: &Path,
    measures: table::Measures,
    notes: &mut Notes,
    take: Take,
) -> Result<(), Fault> {
    let sink = &mut Sink::new(path, notes, take);
    columnar::read(table, measures, sink)?;
    sink.finish()
}
