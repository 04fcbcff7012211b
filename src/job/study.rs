//! A paper's experiment, whole or in parts.

use std::io::Write;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::error::{JobError, count, require};
use super::input::Shard;
use super::paths::Claims;
use super::run::Workers;
use crate::io::write::{AtomicFile, csv_row};
use crate::io::{FileError, read_text};
use crate::sorting::Sorting;
use crate::study::{Sample, Study, Table};

/// More objects or draws than this would take days.
pub(super) const MAX_SIZE: usize = 1_000_000;

/// The samples of one shard of a study. As JSON on one line, it can be combined with the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StudyPart {
    study: Study,
    index: usize,
    count: usize,
    samples: Vec<Sample>,
}

impl StudyPart {
    /// Runs one shard.
    ///
    /// # Errors
    /// If the study has no job, or over a million.
    pub fn run(study: &Study, shard: Shard, workers: &Workers) -> Result<Self, JobError> {
        count("size", study.jobs, 1, MAX_SIZE)?;
        let samples = workers.install(|| study.run(workers, shard.of(study.jobs)));
        Ok(Self { study: study.clone(), index: shard.index, count: shard.count, samples })
    }

    /// The tables of a whole study, which are also written to any `csv`, one figure a row.
    ///
    /// # Errors
    /// If no case is run, or the file cannot be written.
    pub fn tables(study: &Study, csv: Option<&PathBuf>, workers: &Workers) -> Result<Vec<Table>, JobError> {
        let csv = csv.map(AtomicFile::create).transpose()?;
        tabulate(vec![Self::run(study, Shard::default(), workers)?], csv)
    }

    /// The same from the files of all its shards.
    ///
    /// # Errors
    /// Also if a shard is missing, repeated or of another study.
    pub fn combine(files: &[PathBuf], csv: Option<&PathBuf>) -> Result<Vec<Table>, JobError> {
        Claims::new(files, csv)?;
        let (csv, mut parts) = (csv.map(AtomicFile::create).transpose()?, Vec::new());
        for file in files {
            let foreign = |_| FileError::new(file, "this is not the whole output of `orbitset study --shard`");
            for line in read_text(file)?.lines() {
                parts.push(serde_json::from_str(line).map_err(foreign)?);
            }
        }
        tabulate(parts, csv)
    }
}

fn tabulate(mut parts: Vec<StudyPart>, csv: Option<AtomicFile>) -> Result<Vec<Table>, JobError> {
    parts.order_by_key(|part| part.index);
    let first = parts.first().ok_or_else(|| JobError::options("the shards' files are empty"))?;
    let (study, count) = (first.study.clone(), first.count);
    let are_alike = parts.iter().all(|part| (&part.study, part.count) == (&study, count));
    require(are_alike, "the shards were not all run with the same arguments")?;
    let found: Vec<_> = parts.iter().map(|part| part.index).collect();
    require(
        found.iter().copied().eq(1..=count),
        &format!("each of the {count} shards is needed once; found {found:?}"),
    )?;
    let tables = study.tables(&parts.into_iter().flat_map(|part| part.samples).collect::<Vec<_>>());
    require(!tables.is_empty(), "no case was run: check --only, or raise --size")?;
    csv.map(|file| file.finish_with(|out| write_figures(&tables, out))).transpose()?;
    Ok(tables)
}

fn write_figures(tables: &[Table], out: &mut dyn Write) -> std::io::Result<()> {
    csv_row(out, ["table", "row", "column", "ours", "paper"])?;
    let text = |figure: Option<f64>| figure.map_or(String::new(), |figure| figure.to_string());
    for (table, row) in tables.iter().flat_map(|table| table.rows.iter().map(move |row| (table, row))) {
        table.columns.iter().zip(&row.cells).try_for_each(|(column, cell)| {
            csv_row(out, [&table.title, &row.label, column, &text(cell.ours), &text(cell.paper)])
        })?;
    }
    Ok(())
}
