//! The `orbitset` command: arguments in, a library call, results out.

mod admissible;
mod associate;
mod convert;
mod export;
mod fit;
mod iod;
mod options;
mod output;
mod predict;
mod simulate;
mod study;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::output::{Failure, Outcome};

/// Order-6 polynomials through SGP4 or the integrator need several megabytes.
const STACK_BYTES: usize = 64 << 20;

/// Orbit sets from telescope and radar tracks: every orbit that the measurements allow.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 if all was solved, 1 if some tracks failed, 2 for unusable arguments or files."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The number of threads [default: one a core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Iod(iod::Arguments),
    Predict(predict::Arguments),
    Fit(fit::Arguments),
    Associate(associate::Arguments),
    Convert(convert::Arguments),
    Simulate(simulate::Arguments),
    Study(study::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  orbitset completions bash > orbitset.bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Iod(arguments) => iod::run(&arguments),
        Command::Predict(arguments) => predict::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Associate(arguments) => associate::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Study(arguments) => study::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "orbitset", &mut script);
            output::print(|out| out.write_all(&script)).map(|()| true)
        }
    }
}

/// Refuses a command that would write over one of its own inputs, or write one file twice.
fn check_outputs(matches: &ArgMatches) -> Result<(), Failure> {
    let Some((name, matches)) = matches.subcommand() else { return Ok(()) };
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for id in matches.ids().map(clap::Id::as_str) {
        let is_read = ["files", "set", "observations", "combine", "sensors", "ephemeris", "eop"].contains(&id)
            || (name, id) == ("simulate", "tle");
        let paths = matches.try_get_many::<PathBuf>(id).ok().flatten().into_iter().flatten();
        (if is_read { &mut inputs } else { &mut outputs })
            .extend(paths.map(|path| path.canonicalize().unwrap_or_else(|_| path.clone())));
    }
    match outputs.iter().enumerate().find(|(k, path)| inputs.contains(path) || outputs[..*k].contains(path)) {
        Some((_, path)) => Err(format!(
            "{} is named twice, and would be overwritten: choose another name for the output",
            path.display()
        )
        .into()),
        None => Ok(()),
    }
}

fn main() -> ExitCode {
    let matches = Arguments::command().get_matches();
    let Arguments { command, threads } = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).stack_size(STACK_BYTES).build();
    match check_outputs(&matches).and_then(|()| pool?.install(|| run(command))) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(failure) => {
            output::tell("error", failure);
            ExitCode::from(2)
        }
    }
}
