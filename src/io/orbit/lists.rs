//! The keywords of OMMs as JSON or CSV, as CelesTrak and Space-Track serve them.

use serde::de::IgnoredAny;
use serde_json::{Deserializer, Map, Value};

use super::block::Block;
use super::catalogue::Catalogue;
use super::elements::{CONVENTIONS, add_omm};
use crate::io::delimited::{DELIMITERS, plain_name, with_cells};
use crate::io::error::Fault;
use crate::io::text::{LineCounter, Lines, MAX_LINE};

/// Adds one record. These lists leave out what is the same for every element set, and add keys of their own.
fn add<'a>(
    line: usize,
    fields: impl Iterator<Item = (&'a str, impl AsRef<str>)>,
    catalogue: &mut Catalogue,
) -> Result<(), Fault> {
    let mut block = Block::new("element set", line);
    for (key, value) in fields {
        block.insert(line, &key.trim().to_ascii_uppercase(), value.as_ref().trim())?;
    }
    for (keyword, name) in
        CONVENTIONS.iter().map(|(keyword, names)| (*keyword, names[0])).chain([("TIME_SYSTEM", "UTC")])
    {
        if !block.has(keyword) {
            block.insert(line, keyword, name)?;
        }
    }
    add_omm(&block, catalogue)
}

/// An array of objects, or objects one after another.
pub(super) fn read_json(text: &str, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let (lines, mut rest) = (LineCounter::new(text), text);
    let invalid = |error: serde_json::Error| {
        Fault::at_column(error.column(), format!("not valid JSON: {error}")).on_line(error.line())
    };
    // The syntax is checked as a whole, and the records are then taken singly to know their places.
    Deserializer::from_str(text).into_iter::<IgnoredAny>().try_for_each(|value| value.map(drop)).map_err(invalid)?;
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "[],".contains(c));
        let (offset, mut records) = (text.len() - rest.len(), Deserializer::from_str(rest).into_iter::<IgnoredAny>());
        if records.next().is_none() {
            return Ok(());
        }
        if records.byte_offset() > MAX_LINE {
            let cause = format!("the record is longer than the limit of {} MiB", MAX_LINE >> 20);
            return Err(Fault::at_offset(text, offset, cause));
        }
        let record: Map<_, _> = serde_json::from_str(&rest[..records.byte_offset()])
            .map_err(|_| Fault::at_offset(text, offset, "expected an object with the keywords of an OMM"))?;
        let fields = record.iter().map(|(key, value)| match value {
            Value::Null => (key.as_str(), String::new()),
            Value::String(text) => (key.as_str(), text.clone()),
            other => (key.as_str(), other.to_string()),
        });
        add(lines.line_at(offset), fields, catalogue)?;
        rest = &rest[records.byte_offset()..];
    }
}

/// What separates the cells of a line, if it names the columns of element sets.
pub(super) fn delimiter_of_header(line: &str) -> Option<u8> {
    DELIMITERS.into_iter().find(|&mark| {
        let has = |name: &str| line.split(char::from(mark)).any(|cell| plain_name(cell) == name);
        has("epoch") && has("mean_motion")
    })
}

/// No element reaches a thousand, so a comma in one is a decimal mark. Names stay as they are.
fn value(column: &str, cell: &str) -> String {
    if column.starts_with("object_") || column == "norad_cat_id" { cell.into() } else { cell.replace(',', ".") }
}

/// Rows under a header. Titles may come before it, and joined files repeat it.
pub(super) fn read_csv(lines: Lines, catalogue: &mut Catalogue) -> Result<(), Fault> {
    let (mut header, mut broken) = (None::<(u8, Vec<String>)>, None);
    lines.for_each(|number, line| {
        if let Some(delimiter) = delimiter_of_header(line) {
            let names = with_cells(line, delimiter, |cells| Ok(cells.iter().map(|cell| plain_name(cell)).collect()))?;
            header = Some((delimiter, names));
        } else if let Some((delimiter, names)) = &header {
            with_cells(line, *delimiter, |cells| match cells.len() {
                _ if cells.iter().all(|cell| cell.is_empty()) => Ok(()),
                count => {
                    catalogue.left_out.extend(broken.take());
                    if count == names.len() {
                        return add(
                            number,
                            names.iter().zip(cells).map(|(name, cell)| (name.as_str(), value(name, cell))),
                            catalogue,
                        );
                    }
                    let fault = |hint| {
                        Fault::from(format!("the row has {count} cells, and the header {}{hint}", names.len()))
                            .on_line(number)
                    };
                    broken = Some(fault(if count < names.len() { ": is it cut short?" } else { "" }));
                    Ok(())
                }
            })?;
        }
        Ok(())
    })?;
    // After a cut, all further rows are missing too.
    broken.map_or(Ok(()), Err)
}
