//! `orbitset convert`.

use std::path::PathBuf;

use crate::options::{Input, tell_notes};
use crate::output::{Outcome, print};

/// Print observation files of any known format as CSV
///
/// Reads CSV, CCSDS TDM (KVN and XML), IOD lines, MPC 80-column lines and ADES PSV. The exit status
/// is 1 if some measurements were refused.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  orbitset convert pass.tdm > pass.csv")]
pub struct Arguments {
    /// Observation files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut table = Vec::new();
    let notes = arguments.input.loader(&Default::default())?.convert(&arguments.files, &mut table)??;
    tell_notes(&notes);
    print(|out| out.write_all(&table))?;
    Ok(notes.refusals.is_empty())
}
