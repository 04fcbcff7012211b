//! Readers of observation files. Each turns its format into [`Record`]s.

mod ades;
mod cells;
mod fixed;
mod iod_lines;
mod mpc;
mod record;
mod table;
mod tdm;

use std::path::Path;

pub use self::record::Notes;
use self::record::Sink;
pub(super) use self::record::{Belonging, Record};
pub use self::tdm::{DopplerSign, Legs, TdmConventions};
use super::ccsds::{kvn, xml};
use super::error::Fault;
use super::text::Lines;

/// Reads a file of any known format, told by its content.
pub(super) fn read(
    lines: Lines,
    path: &Path,
    conventions: &dyn Fn(&str) -> TdmConventions,
    notes: &mut Notes,
    take: &mut dyn FnMut(&Record) -> Result<(), String>,
) -> Result<(), Fault> {
    let (head, sink) = (lines.head.clone(), &mut Sink::new(path, notes, take));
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
    sink.finish()
}
