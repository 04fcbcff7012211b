//! The `orbitset` command: arguments in, a job, answers out.

mod admissible;
mod associate;
mod console;
mod convert;
mod fit;
mod identify;
mod iod;
mod options;
mod predict;
mod simulate;
mod study;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::console::{Console, Outcome, print, tell};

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
    #[arg(long, global = true, value_name = "N")]
    threads: Option<usize>,
}

#[derive(Subcommand)]
enum Command {
    Iod(iod::Arguments),
    Predict(predict::Arguments),
    Fit(fit::Arguments),
    Identify(identify::Arguments),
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

fn run(command: Command, console: Console) -> Outcome {
    match command {
        Command::Iod(arguments) => arguments.run(console),
        Command::Predict(arguments) => arguments.run(console),
        Command::Fit(arguments) => arguments.run(console),
        Command::Identify(arguments) => arguments.run(console),
        Command::Associate(arguments) => arguments.run(console),
        Command::Convert(arguments) => arguments.run(&console),
        Command::Simulate(arguments) => arguments.run(&console),
        Command::Study(arguments) => arguments.run(&console),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "orbitset", &mut script);
            Ok(print(|out| out.write_all(&script)).map(|()| true)?)
        }
    }
}

fn main() -> ExitCode {
    let Arguments { command, threads } = Arguments::parse();
    match run(command, Console::new(threads)) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(failure) => {
            tell("error", failure);
            ExitCode::from(2)
        }
    }
}
