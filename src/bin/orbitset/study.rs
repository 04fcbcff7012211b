//! `orbitset study`.

use std::path::PathBuf;

use clap::ValueEnum;
use orbitset::io::write::{AtomicFile, csv_row};
use orbitset::io::{FileError, read_text};
use orbitset::study::{Paper, Sample, Study};
use serde::{Deserialize, Serialize};

use crate::options::Shard;
use crate::output::{Failure, Outcome, Threads, print};

#[derive(Clone, Copy, ValueEnum)]
enum PaperName {
    /// Fossà, Losacco and Armellin: telescope and radar passes under two-body motion and J2
    PerturbedIod,
    /// Losacco et al.: short Doppler radar passes
    DopplerIod,
    /// Principe, Armellin and Lewis: short optical arcs
    LeastSquares,
    /// Fossà et al.: five passages, one of them foreign
    RobustOd,
    /// Pairs of radar tracklets
    Tracklets,
}

/// Run a paper's experiment, and print its tables with the published figures in brackets
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset study least-squares")]
pub struct Arguments {
    /// The paper
    #[arg(required_unless_present = "combine")]
    paper: Option<PaperName>,
    /// The number of objects, or of draws of the noise [default: as in the paper]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    size: Option<u32>,
    /// The seed of the population and of the noise
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Run only the cases whose names hold this, such as "optical raw J2"
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// Run all ten noise levels, not just the five that the papers print
    #[arg(long)]
    every_level: bool,
    /// Run only part I of N, and print its samples for --combine
    #[arg(long, value_name = "I/N", conflicts_with = "csv")]
    shard: Option<Shard>,
    /// Print the tables from the outputs of all shards
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["paper", "size", "seed", "only", "every_level", "shard"])]
    combine: Vec<PathBuf>,
    /// Also write the tables as CSV, one figure a row
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

/// One shard's output: a line of JSON.
#[derive(Serialize, Deserialize)]
struct Part {
    study: Study,
    index: usize,
    count: usize,
    samples: Vec<Sample>,
}

fn combine(files: &[PathBuf]) -> Result<(Study, Vec<Sample>), Failure> {
    let mut parts = Vec::<Part>::new();
    for file in files {
        for line in read_text(file)?.lines() {
            parts.push(
                serde_json::from_str(line)
                    .map_err(|_| FileError::new(file, "this is not the whole output of `orbitset study --shard`"))?,
            );
        }
    }
    parts.sort_by_key(|part| part.index);
    let (study, count) =
        parts.first().map(|part| (part.study.clone(), part.count)).ok_or("the shards' files are empty")?;
    if parts.iter().any(|part| (&part.study, part.count) != (&study, count)) {
        return Err("the shards were not all run with the same arguments".into());
    }
    let found: Vec<_> = parts.iter().map(|part| part.index).collect();
    if !found.iter().copied().eq(1..=count) {
        return Err(format!("each of the {count} shards is needed once; found {found:?}").into());
    }
    Ok((study, parts.into_iter().flat_map(|part| part.samples).collect()))
}

pub fn run(arguments: &Arguments) -> Outcome {
    let csv = arguments.csv.as_ref().map(AtomicFile::create).transpose()?;
    let (study, samples) = match arguments.paper {
        None => combine(&arguments.combine)?,
        Some(name) => {
            let mut study = Study::new(
                [Paper::PerturbedIod, Paper::DopplerIod, Paper::LeastSquares, Paper::RobustOd, Paper::Tracklets]
                    [name as usize],
            );
            study.jobs = arguments.size.map_or(study.jobs, |size| size as usize);
            (study.seed, study.only, study.every_level) =
                (arguments.seed, arguments.only.clone().unwrap_or_default(), arguments.every_level);
            let samples = study.run(&Threads, Shard::of(arguments.shard, study.jobs));
            (study, samples)
        }
    };
    if let Some(Shard { index, count }) = arguments.shard {
        let line = serde_json::to_string(&Part { study, index, count, samples })?;
        return print(|out| writeln!(out, "{line}")).map(|()| true);
    }
    let tables = Some(study.tables(&samples))
        .filter(|tables| !tables.is_empty())
        .ok_or("no case was run: check --only, or raise --size")?;
    print(|out| tables.iter().try_for_each(|table| writeln!(out, "{table}")))?;
    let rows = |out: &mut dyn std::io::Write| {
        csv_row(out, ["table", "row", "column", "ours", "paper"])?;
        let text = |figure: Option<f64>| figure.map_or(String::new(), |figure| figure.to_string());
        for (table, row) in tables.iter().flat_map(|table| table.rows.iter().map(move |row| (table, row))) {
            table.columns.iter().zip(&row.cells).try_for_each(|(column, cell)| {
                csv_row(out, [&table.title, &row.label, column, &text(cell.ours), &text(cell.paper)])
            })?;
        }
        Ok(())
    };
    csv.map(|file| file.finish_with(rows)).transpose()?;
    Ok(true)
}
