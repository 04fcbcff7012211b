//! `orbitset study`.

use std::path::PathBuf;

use orbitset::job::{Shard, StudyPart};
use orbitset::study::{Paper, Study};

use crate::console::{Console, Outcome, print};
use crate::options::one_of;

/// Run a paper's experiment, and print its tables with the published figures in brackets
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset study least-squares")]
pub struct Arguments {
    /// The paper
    #[arg(required_unless_present = "combine", value_parser = one_of! {
        "perturbed-iod" => Paper::PerturbedIod, "Fossà, Losacco and Armellin: telescope and radar passes under two-body motion and J2";
        "doppler-iod" => Paper::DopplerIod, "Losacco et al.: short Doppler radar passes";
        "least-squares" => Paper::LeastSquares, "Principe, Armellin and Lewis: short optical arcs";
        "robust-od" => Paper::RobustOd, "Fossà et al.: five passages, one of them foreign";
        "tracklets" => Paper::Tracklets, "Pairs of radar tracklets";
    })]
    paper: Option<Paper>,
    /// The number of objects, or of draws of the noise [default: as in the paper]
    #[arg(long, value_name = "N")]
    size: Option<usize>,
    /// The seed of the population and of the noise [default: 1]
    #[arg(long)]
    seed: Option<u64>,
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

impl Arguments {
    pub fn run(self, console: &Console) -> Outcome {
        let study = self.paper.map(Study::new).map(|mut study| {
            (study.jobs, study.seed) = (self.size.unwrap_or(study.jobs), self.seed.unwrap_or(study.seed));
            (study.only, study.every_level) = (self.only.unwrap_or_default(), self.every_level);
            study
        });
        let tables = match (study, self.shard) {
            (None, _) => StudyPart::combine(&self.combine, self.csv.as_ref())?,
            (Some(study), None) => StudyPart::tables(&study, self.csv.as_ref(), &console.workers()?)?,
            (Some(study), Some(shard)) => {
                let part = StudyPart::run(&study, shard, &console.workers()?)?;
                return Ok(print(|out| writeln!(out, "{}", serde_json::to_string(&part)?)).map(|()| true)?);
            }
        };
        Ok(print(|out| tables.iter().try_for_each(|table| writeln!(out, "{table}"))).map(|()| true)?)
    }
}
